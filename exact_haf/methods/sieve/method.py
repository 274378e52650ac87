"""What all sieves share: their cost, their residues and their double."""

import math
from dataclasses import replace
from typing import Any

from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import GaussianRational
from ...driver.context import Context
from ...problem.forms import ScaledForms
from ..base.cost import NEVER_SECONDS, Cost, OperandSizes, exp2
from ..base.modular import ModularMethod, Residues
from . import error
from .chunks import ResidueSum, residue_values
from .doubles import IMAG, REAL, ComparedSum, DoubleSum
from .signed_sum import FloatingSum, SignedSum

_SLOT_BYTES = 128  # eight lanes of complex numbers

# The time spent outside the kernel, as the benchmark `overhead` measures it.
_SUM_SECONDS = 3e-4  # the Python code around one sum
_INSTANCE_SECONDS = 5e-6  # finding one prime, and its share of the reconstruction
_ENTRY_SECONDS = 1e-8  # the residue of one weight in one instance
_LIMB_SECONDS = 1e-10  # what each 16 bits of the weight add to that


class SieveMethod(ModularMethod):
    """A method that adds up a `SignedSum`, which the constructor of a subclass must set."""

    signed_sum: SignedSum

    def cost(self, sizes: OperandSizes) -> Cost:
        dtype = (complex if sizes.is_complex else float) if sizes.in_double else int
        signed_sum, entries = self.signed_sum, len(self.problem.rows)
        leaves = exp2(sum(map(math.log2, signed_sum.radices)))
        entry_seconds = _ENTRY_SECONDS + sizes.entry_bits / 16 * _LIMB_SECONDS
        per_instance = signed_sum.subtree_start_seconds(dtype)
        per_instance += _INSTANCE_SECONDS + entries * entry_seconds
        seconds = _SUM_SECONDS + self.instance_count(sizes) * per_instance
        seconds += leaves * self.seconds_per_leaf(sizes, dtype)
        return Cost(seconds, signed_sum.slots * _SLOT_BYTES, is_parallel=True)

    def seconds_per_leaf(self, sizes: OperandSizes, dtype: type) -> float:
        """Predict the time per leaf, for all instances together."""
        return self.instance_count(sizes) * self.signed_sum.leaf_seconds(dtype)

    def residues(self, weights: Residues, context: Context) -> list[int]:
        sums = context.sum(ResidueSum.of(self.signed_sum, weights))
        return residue_values(self.signed_sum, weights, sums)


class FloatingSieve(SieveMethod):
    """A sieve that also has a form in double, whose error is estimated."""

    signed_sum: FloatingSum
    estimates_error = True

    def double_cost(self, forms: ScaledForms) -> Cost:
        cost = super().double_cost(forms)
        if self._could_allow_sample and (
            cost.seconds > NEVER_SECONDS or error.is_generic(self.signed_sum, forms.doubles)
        ):
            return cost
        return replace(cost, seconds=2 * cost.seconds - _SUM_SECONDS)

    @property
    def _could_allow_sample(self) -> bool:
        return error.could_allow_sample(self.signed_sum, self.problem)

    def double(self, weights: NDArray[Any], context: Context) -> Ball:
        signed_sum = self.signed_sum
        uncompared, radius = DoubleSum.of(signed_sum, weights), None
        allows_sample = self._could_allow_sample and error.is_generic(signed_sum, weights)
        # A checkpoint of version 1 holds the uncompared sum for any weights.
        if allows_sample or context.has_begun(uncompared):
            sums = context.sum(uncompared)
            radius = error.from_sample(uncompared, sums) if allows_sample else None
        is_sampled = radius is not None
        if radius is None:
            sums = context.sum(ComparedSum.of(signed_sum, weights))
            radius = error.from_all_gaps(signed_sum, sums)
        radius += error.unseen_error(self.problem, uncompared, sums, is_sampled)
        total = GaussianRational(sums[REAL], sums[IMAG])
        ball = Ball.around(total, math.log2(radius), proved=False)
        return ball.scaled(mpq(1, signed_sum.divisor(uncompared.dtype)))
