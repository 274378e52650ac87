"""What a method gets for being a sieve: its cost, its residues and its double."""

import math
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational
from ..driver.run import Run
from ..driver.tally import Sums
from .estimates import estimated_error
from .modular import ModularScheme, Residues
from .scheme import Cost, Work, exp2
from .sieve import Sieve
from .sieve_sums import DoubleSum, ResidueSum

_SLOT_BYTES = 128  # eight lanes of complex numbers
# The Python around a sum, and for each run its prime, its share of the CRT and each weight's
# residue; then one 16-bit limb of one weight in one run. See the benchmark `overhead`.
_CALL_SECONDS, _RUN_SECONDS, _ENTRY_SECONDS, _LIMB_SECONDS = 3e-4, 5e-6, 1e-8, 1e-10

# Weights count as generic if this share of all places hold distinct ones above 2^_NEGLIGIBLE.
_GENERIC_SHARE, _NEGLIGIBLE = 0.9, -20


class SieveScheme(ModularScheme):
    sieve: Sieve

    def cost(self, work: Work) -> Cost:
        dtype = (complex if work.is_complex else float) if work.in_double else int
        runs, entries = self.runs(work), len(self.problem.rows)
        leaves = exp2(sum(map(math.log2, self.sieve.radices)))
        seconds = leaves * self.sieve.leaf_seconds(dtype) + self.sieve.task_seconds(dtype)
        seconds += _RUN_SECONDS + entries * (_ENTRY_SECONDS + work.entry_bits / 16 * _LIMB_SECONDS)
        return Cost(_CALL_SECONDS + runs * seconds, self.sieve.slots * _SLOT_BYTES, True)

    def residues(self, weights: Residues, run: Run) -> list[int]:
        job = ResidueSum.of(self.sieve, weights)
        return job.values(run.sum(job))

    def _independent_leaves(self, weights: NDArray[Any], tasks: int, sums: Sums) -> float:
        """Leaves repeat one another's roundings only if weights are equal, absent or negligible."""
        significands, exponents = np.frexp(np.abs(weights))
        distinct = set(np.rint(significands[exponents > _NEGLIGIBLE] * 1e8).tolist())
        if len(distinct) < _GENERIC_SHARE * self.sieve.places or tasks == 1 or not sums[3]:
            return 1
        # A few tasks may hold most of the magnitude. The leaves are taken to be as uneven.
        evenness = math.log(sums[2] ** 2 / sums[3]) / math.log(tasks)
        return float(math.prod(self.sieve.radices) ** evenness)

    def double(self, weights: NDArray[Any], run: Run) -> Ball:
        job = DoubleSum.of(self.sieve, weights)
        sums, divisor = run.sum(job), self.sieve.divisor(job.dtype)
        mid = GaussianRational(sums[0], sums[1])
        independent = self._independent_leaves(weights, job.tasks, sums)
        error = estimated_error(
            self.sieve, weights[None], complex(mid), float(sums[2]), independent
        )
        total = Ball.around(mid, math.log2(error[0]), proved=False)
        return total.scaled(mpq(1, divisor))
