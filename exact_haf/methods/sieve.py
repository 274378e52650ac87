"""Signed sums over a box of digits, on SIMD lanes: what elimination, Glynn and differences share.

A leaf is one value of all digits. A task fixes the outer digits and sums over the inner ones, in
one lane. A piece for the driver is eight tasks, whatever the vector unit.
"""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import invert, mpq
from numpy.typing import NDArray

from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational
from ..arithmetic.problem import Indices
from ..driver.run import Run
from ..driver.tally import Sums
from .estimates import estimated_error
from .modular import ModularScheme, Residues
from .scheme import Cost, Work, exp2

PIECE = 8
_SLOT_BYTES = 128  # eight lanes of complex numbers
# Vector operations in the longest piece: 20 to 80 ms.
_PIECE_SIZE = 2**26
# The Python around a sum, and for each run its prime, its share of the CRT and each weight's
# residue; then one 16-bit limb of one weight in one run. See the benchmark `overhead`.
_CALL_SECONDS, _RUN_SECONDS, _ENTRY_SECONDS, _LIMB_SECONDS = 3e-4, 5e-6, 1e-8, 1e-10

# Weights count as generic if this share of all places hold distinct ones above 2^_NEGLIGIBLE.
_GENERIC_SHARE, _NEGLIGIBLE = 0.9, -20


class Sieve(ABC):
    """The shape of a sum, apart from the weights. It travels to the workers."""

    radices: tuple[int, ...]  # of the digits, innermost first
    # Rough counts of vector operations: in a leaf, and in a task before its first leaf. They fix
    # the pieces, and so must not change while checkpoints of version 1 are to resume.
    leaf_size: int
    start_size: int
    has_vanishing_leaves = False  # as a rule, on everyday input
    places: int  # how many weights the kernel would take, were none absent
    slots: int  # about how many numbers a lane holds

    @abstractmethod
    def choices(self) -> dict[str, Any]:
        """For checkpoints: what decides a leaf's value."""

    @abstractmethod
    def leaf_seconds(self, dtype: type) -> float:
        """For one lane, with weights of type int (residues), float or complex."""

    def task_seconds(self, dtype: type) -> float:
        """What a task costs before its first leaf."""
        return self.leaf_seconds(dtype) * self.start_size / self.leaf_size

    @abstractmethod
    def divisor(self, dtype: type) -> int:
        """The sum of all leaves over the value."""

    @abstractmethod
    def sums(
        self, weights: NDArray[Any], moduli: Indices, runs: Indices, tasks: Indices, inner: int
    ) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """For each task, on `weights[its run]`: the sum of its leaves, and of their magnitudes."""

    def residues(self, sums: Sums, moduli: list[int]) -> list[int]:
        """The value in each run, from the sums of all its leaves."""
        divisor = self.divisor(int)
        return [sums[r].numerator * invert(divisor, p) for r, p in enumerate(moduli)]

    def inner_digits(self, runs: int) -> int:
        """Long tasks repay their start, and many share out well: aim between the two."""
        log2_leaves = sum(map(math.log2, self.radices))
        whole = log2_leaves + math.log2(runs / PIECE)  # would give a single piece
        start = math.log2(self.start_size / self.leaf_size)
        longest = math.log2(_PIECE_SIZE / self.leaf_size)
        aim = min(whole, (whole + start + 2) / 2, longest) + 1e-6
        return int(np.searchsorted(np.log2(self.radices).cumsum(), aim))


@dataclass(frozen=True, eq=False)
class LaneSum:
    """With residues, slot r is run r. With doubles: both parts, magnitudes, their squares."""

    sieve: Sieve
    weights: Residues | NDArray[Any]
    runs: int
    dtype: type
    inner: int
    releases_gil = True

    @property
    def tasks(self) -> int:
        """In one run."""
        return math.prod(self.sieve.radices[self.inner :])

    @property
    def pieces(self) -> int:
        return -(-self.runs * self.tasks // PIECE)

    @property
    def piece_seconds(self) -> float:
        leaves = math.prod(self.sieve.radices[: self.inner])
        sieve, dtype = self.sieve, self.dtype
        return PIECE * (leaves * sieve.leaf_seconds(dtype) + sieve.task_seconds(dtype))

    def scheme(self) -> dict[str, Any]:
        if isinstance(self.weights, Residues):
            numbers = {"arithmetic": "residues", **self.weights.description()}
        else:
            data = (self.weights + 0.0).astype("<c16").tobytes()
            numbers = {"arithmetic": "double", "weights": hashlib.sha256(data).hexdigest()}
        return self.sieve.choices() | numbers | {"inner_digits": self.inner}

    def partial(self, first: int, stop: int) -> Sums:
        end = min(stop * PIECE, self.runs * self.tasks)
        runs, tasks = np.divmod(np.arange(first * PIECE, end), self.tasks)
        if not isinstance(self.weights, Residues):
            sums, sizes = self.sieve.sums(self.weights[None], runs, runs, tasks, self.inner)
            slots = enumerate((sums.real, sums.imag, sizes, sizes**2))
            return {slot: sum(map(mpq, values.tolist())) for slot, values in slots}
        low, high = (int(runs[0]), int(runs[-1]) + 1) if len(runs) else (0, 0)
        weights, moduli = self.weights.take(low, high), self.weights.moduli[low:high]
        sums, _ = self.sieve.sums(weights, moduli, runs - low, tasks, self.inner)
        totals = np.bincount(runs - low, sums).astype(np.int64)
        return dict(enumerate(totals.tolist(), low))


class SieveScheme(ModularScheme):
    """A method that is a sieve."""

    sieve: Sieve

    def cost(self, work: Work) -> Cost:
        dtype = (complex if work.is_complex else float) if work.in_double else int
        runs, entries = self.runs(work), len(self.problem.rows)
        leaves = exp2(sum(map(math.log2, self.sieve.radices)))
        seconds = leaves * self.sieve.leaf_seconds(dtype) + self.sieve.task_seconds(dtype)
        seconds += _RUN_SECONDS + entries * (_ENTRY_SECONDS + work.entry_bits / 16 * _LIMB_SECONDS)
        return Cost(_CALL_SECONDS + runs * seconds, self.sieve.slots * _SLOT_BYTES, True)

    def _job(self, weights: Residues | NDArray[Any], runs: int, dtype: type) -> LaneSum:
        return LaneSum(self.sieve, weights, runs, dtype, self.sieve.inner_digits(runs))

    def residues(self, weights: Residues, run: Run) -> list[int]:
        moduli = weights.moduli.tolist()
        return self.sieve.residues(run.sum(self._job(weights, len(moduli), int)), moduli)

    def _independent_leaves(self, weights: NDArray[Any], tasks: int, sums: Sums) -> float:
        """Leaves repeat one another's roundings only if weights are equal, absent or negligible."""
        significands, exponents = np.frexp(np.abs(weights))
        distinct = np.unique(np.round(significands[exponents > _NEGLIGIBLE], 8))
        if len(distinct) < _GENERIC_SHARE * self.sieve.places or tasks == 1 or not sums[3]:
            return 1
        # A few tasks may hold most of the magnitude. The leaves are taken to be as uneven.
        evenness = math.log(sums[2] ** 2 / sums[3]) / math.log(tasks)
        return float(math.prod(self.sieve.radices) ** evenness)

    def double(self, weights: NDArray[Any], run: Run) -> Ball:
        dtype = complex if weights.dtype.kind == "c" else float
        job = self._job(weights, 1, dtype)
        sums, divisor = run.sum(job), self.sieve.divisor(dtype)
        mid = GaussianRational(sums[0], sums[1])
        independent = self._independent_leaves(weights, job.tasks, sums)
        error = estimated_error(
            self.sieve, weights[None], complex(mid), float(sums[2]), independent
        )
        total = Ball.around(mid, math.log2(error[0]), proved=False)
        return total.scaled(mpq(1, divisor))
