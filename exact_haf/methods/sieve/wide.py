"""Glynn's sum for small integer weights, modulo wide primes that all share one pass."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...driver.tally import Sums
from ...problem.graph import Indices
from ..base.modular import Residues
from .chunks import SieveSum
from .row_sum import RowSum
from .signed_sum import SUBTREES_PER_CHUNK

# The kernel multiplies integers up to this, modulo numbers in the upper half of that range.
WIDE_LIMIT = 2**49
# The kernel tabulates at most 16 leaves, whose weights are at most this binomial coefficient.
_MAX_TABLE_WEIGHT = math.comb(15, 7)
# The vector operations for one more group and modulus, in a leaf.
_PRODUCT_OPERATIONS = 6
# The time of such an operation per lane, and of the two for a column. Measured at side 28.
_OPERATION_SECONDS, _COLUMN_SECONDS = 2.4e-11, 7e-11


def _largest_weight(row_sum: RowSum) -> float:
    """Return the largest product of the binomial coefficients in a leaf, or inf if it is huge."""
    if sum(row_sum.radices) - len(row_sum.radices) > 4 * WIDE_LIMIT.bit_length():
        return math.inf
    return math.prod(math.comb(radix - 1, (radix - 1) // 2) for radix in row_sum.radices)


def group_count(row_sum: RowSum, largest_row_sum: float) -> float:
    """Predict the number of groups of columns, or return inf if the weights are too large."""
    column_sum = max(largest_row_sum, 2) * max(row_sum.extra_rows, 1)
    if column_sum > WIDE_LIMIT or _largest_weight(row_sum) > WIDE_LIMIT:
        return math.inf
    return math.ceil(row_sum.column_count / (math.log2(WIDE_LIMIT) // math.log2(column_sum)))


def leaf_seconds(row_sum: RowSum, groups: float, moduli: float) -> float:
    """Predict the time per leaf, for all moduli together."""
    products = _OPERATION_SECONDS * _PRODUCT_OPERATIONS * groups * moduli
    return (_COLUMN_SECONDS * row_sum.column_count + products) * row_sum.idle_factor


@dataclass(frozen=True, eq=False)
class WideSum(SieveSum):
    """Key r holds the sum modulo modulus r. For the chunks, there is only one instance."""

    signed_sum: RowSum
    weights: Residues
    matrices: NDArray[np.float64]  # the kernel's one matrix
    bounds: Indices  # of the groups of columns

    @classmethod
    def of(cls, row_sum: RowSum, weights: Residues) -> "WideSum":
        matrices = row_sum.arranged(weights.problem.weights.astype(float))
        bounds, product = [0], min(_largest_weight(row_sum), _MAX_TABLE_WEIGHT)
        for j, column_sum in enumerate((row_sum.counts @ np.abs(matrices[0])).tolist()):
            size = max(int(column_sum), 1)
            if product * size > WIDE_LIMIT:
                bounds, product = [*bounds, j], 1
            product *= size
        bounds.append(row_sum.column_count)
        products = _PRODUCT_OPERATIONS * (len(bounds) - 1) * len(weights.moduli)
        inner = row_sum.inner_digits(1, extra_leaf_operations=products)
        return cls(row_sum, float, 1, inner, weights, matrices, np.array(bounds))

    @cached_property
    def chunk_seconds(self) -> float:
        leaf = leaf_seconds(self.signed_sum, len(self.bounds) - 1, len(self.weights.moduli))
        subtree = leaf * math.prod(self.signed_sum.radices[: self.inner])
        return SUBTREES_PER_CHUNK * (subtree + self.signed_sum.subtree_start_seconds(float))

    def fingerprint(self) -> dict[str, Any]:
        return self._fingerprint(arithmetic="wide residues", **self.weights.fingerprint())

    def partial(self, first: int, stop: int) -> Sums:
        from ...kernels.glynn.wide import wide_sums

        _, subtrees = self._instances_and_subtrees(first, stop)
        shape = self.signed_sum.counts, np.array(self.signed_sum.radices), self.inner
        sums = wide_sums(self.matrices, self.weights.moduli, self.bounds, subtrees, *shape)
        return dict(enumerate(map(sum, sums.tolist())))
