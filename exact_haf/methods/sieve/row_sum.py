"""The signed sum of Glynn's formula.

One side may have loops, which is how a rectangular permanent is expressed. With c columns and r
rows, c - r columns take their loops. They are matched instead to c - r copies of one extra row,
which can be done in (c - r)! ways.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem.graph import Indices, Problem
from ..base.method import NotApplicableError
from .signed_sum import FloatingSum, Kernel

# The time of a vector operation, per lane. Measured at orders 24 and 30 on one Zen 4 core.
_OPERATION_SECONDS = {int: 5e-11, float: 2.4e-11, complex: 8e-11}


class RowSum(FloatingSum):
    """Glynn's sum, in which digit d says how many copies of row d have the sign -1."""

    def __init__(self, problem: Problem, is_column: NDArray[np.bool_]) -> None:
        self._ends = problem.rows, problem.cols
        self._columns = np.repeat(np.flatnonzero(is_column), problem.repeats[is_column])
        self.column_count = len(self._columns)
        self.padded_order = 2 * self.column_count
        self.extra_rows = 2 * self.column_count - problem.order
        if self.extra_rows < 0 or (self.extra_rows and not problem.has_loops):
            raise NotApplicableError("the two sides of the graph differ in size")
        counts = np.append(problem.repeats * ~is_column, self.extra_rows)
        self._vertices = problem.vertices
        self._rows = np.flatnonzero(counts)[np.argsort(counts[counts > 0], kind="stable")]
        self.counts = counts[self._rows]
        self.radices = (int(self.counts[0]), *(self.counts[1:] + 1).tolist())
        # If the innermost digits do not fit in the kernel's table, each leaf is computed alone.
        self.idle_factor = 5 if max(self.radices[:2]) > 16 else 1
        self.leaf_operations = 4 * self.column_count * self.idle_factor
        self.entry_count = self.column_count**2
        self.slots = (2 * len(self.radices) + 20) * self.column_count
        self.start_operations = 40 * (len(self.radices) + 8) * self.column_count + 2 * sum(
            r * r for r in self.radices
        )

    def fingerprint(self) -> dict[str, Any]:
        return {"method": "glynn", "rows": self._rows.tolist(), "radices": list(self.radices)}

    def leaf_seconds(self, dtype: type) -> float:
        return _OPERATION_SECONDS[dtype] * self.leaf_operations

    def divisor(self, dtype: type) -> int:
        return math.factorial(self.extra_rows) << (self.column_count - 1)

    @cached_property
    def _sources(self) -> Indices:
        """For each [row, column] of the kernel's matrix, the index of its weight, or -1 for 0."""
        digit = np.full(self._vertices + 1, len(self._rows))  # LOOP is the last vertex
        digit[self._rows] = np.arange(len(self._rows))
        sources, (i, j) = np.full((len(self._rows) + 1, len(digit)), -1), self._ends
        sources[digit[i], j] = sources[digit[j], i] = np.arange(len(i))
        return sources[:-1, self._columns]

    def end_counts(self) -> Indices:
        return np.full(self._sources.shape, 2)  # the loops have become the edges of the extra row

    def arranged(self, weights: NDArray[Any]) -> NDArray[Any]:
        padded = np.concatenate([weights, np.zeros((len(weights), 1), weights.dtype)], axis=1)
        return padded.take(self._sources, axis=1)

    def kernel(self, arranged: NDArray[Any], moduli: Indices, inner: int) -> Kernel:
        from ...kernels.glynn.sums import glynn_sums

        shape = self.counts, np.array(self.radices), inner
        return lambda instances, subtrees: glynn_sums(arranged, moduli, instances, subtrees, *shape)
