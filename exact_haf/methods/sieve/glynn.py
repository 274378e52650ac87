"""Bipartite problems by Glynn's formula: O(m 2^m) for an m x m permanent, and less with repeats."""

import math
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...driver.context import Context
from ...problem.graph import Problem
from ...problem.sides import two_colouring
from ..base.allowance import NO_LIMITS, Limits
from ..base.cost import OperandSizes
from ..base.method import NotApplicableError
from ..base.modular import Residues
from . import wide
from .chunks import residue_values
from .method import FloatingSieve
from .row_sum import RowSum

# A residue times the sum of two, each at most p/2 + 2, stays below 2^53 - p.
_PRIME_LIMIT = 2**27 - 8
# Products of this many balanced column sums and binomials stay well within double's range.
_MAX_DOUBLE_COLUMNS = 100


def _sides(problem: Problem) -> NDArray[np.bool_]:
    """Colour the graph, and return whether each vertex is a column. Those with loops must be."""
    is_column = two_colouring(problem)
    if is_column is None:
        raise NotApplicableError("the graph is not bipartite")
    if not is_column[problem.rows[problem.is_loop]].all():
        raise NotApplicableError("there are loops on both sides of the graph")
    return is_column


class Glynn(FloatingSieve):
    """The method for dense permanents. Either side may supply the signs, if neither has loops."""

    name = "glynn"
    prime_limit = _PRIME_LIMIT
    signed_sum: RowSum

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        super().__init__(problem)
        is_column = _sides(problem)
        signed_sums = [RowSum(problem, is_column)]
        if not problem.has_loops:
            signed_sums.append(RowSum(problem, ~is_column))
        self.signed_sum = min(
            signed_sums, key=lambda signed_sum: sum(map(math.log, signed_sum.radices))
        )
        self.prime_floor = max(2, self.signed_sum.extra_rows)
        self.has_double = self.signed_sum.column_count <= _MAX_DOUBLE_COLUMNS

    def largest_modulus(self, sizes: OperandSizes) -> int:
        is_small = math.isfinite(wide.group_count(self.signed_sum, sizes.largest_row_sum))
        return wide.WIDE_LIMIT if is_small else self.prime_limit

    def handles_modulus_directly(self, sizes: OperandSizes) -> bool:
        is_between_kernels = self.prime_limit < (sizes.modulus or 0) <= wide.WIDE_LIMIT // 2
        return not is_between_kernels and super().handles_modulus_directly(sizes)

    def seconds_per_leaf(self, sizes: OperandSizes, dtype: type) -> float:
        groups = wide.group_count(self.signed_sum, sizes.largest_row_sum)
        is_narrow = (
            self.handles_modulus_directly(sizes) and (sizes.modulus or 0) <= self.prime_limit
        )
        if math.isinf(groups) or is_narrow:
            return super().seconds_per_leaf(sizes, dtype)
        return wide.leaf_seconds(self.signed_sum, groups, self.instance_count(sizes))

    def residues(self, weights: Residues, context: Context) -> list[int]:
        if weights.moduli[0] <= self.prime_limit:
            return super().residues(weights, context)
        sums = context.sum(wide.WideSum.of(self.signed_sum, weights))
        return residue_values(self.signed_sum, weights, sums)

    def double(self, weights: NDArray[Any], context: Context) -> Ball:
        # The loops form the extra row, so they are balanced like a row, to sum to about 1.
        _, shift = math.frexp(np.abs(weights[self.problem.is_loop]).sum())
        shift = max(shift, -1000)
        value = super().double(np.where(self.problem.is_loop, 2.0**-shift, 1) * weights, context)
        return value.scaled(mpq(2) ** (shift * self.signed_sum.extra_rows))
