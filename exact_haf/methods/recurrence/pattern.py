"""Arrange the weights of a problem as the kernels of the recurrence take them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.recurrence.pairs import pair_up, shape_of
from ...problem.graph import Problem
from ...problem.sides import two_colouring
from ..base.method import NotApplicableError

# More distinct vertices would give over 2^100 states.
_MAX_VERTICES = 200


class Pattern:
    """The pairs of a problem, and the place of each entry. It is sent with every task."""

    def __init__(self, problem: Problem) -> None:
        if problem.vertices > _MAX_VERTICES:
            raise NotApplicableError(f"it has more than {_MAX_VERTICES} distinct vertices")
        self._is_loop, vertices = problem.is_loop, problem.vertices
        is_column = None if problem.has_loops else two_colouring(problem)
        if is_column is not None and 2 * problem.repeats[is_column].sum() != problem.order:
            is_column = None

        # The kernel wants the rows before the columns, each numbered from 0.
        i, j = problem.rows[~self._is_loop], problem.cols[~self._is_loop]
        repeats, columns = problem.repeats, 0
        if is_column is not None:
            repeats, columns = np.append(repeats[~is_column], repeats[is_column]), is_column.sum()
            number = np.where(is_column, np.cumsum(is_column), np.cumsum(~is_column)) - 1
            i, j = number[np.where(is_column[i], j, i)], number[np.where(is_column[i], i, j)]
        self._edges, self._looped = (i, j), problem.rows[self._is_loop]
        self._matrix_shape = vertices - columns, columns or vertices
        pairs = pair_up(repeats, columns).copy()
        self.shape = shape_of(pairs, is_column is not None, problem.has_loops)

    def arranged(self, weights: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the complex matrix and loops, for weights whose last axis has the entries."""
        leading = weights.shape[:-1]
        matrix = np.zeros((*leading, *self._matrix_shape), complex)
        loops = np.zeros((*leading, self._matrix_shape[0]), complex)
        matrix[..., *self._edges] = weights[..., ~self._is_loop]
        loops[..., self._looped] = weights[..., self._is_loop]
        return matrix, loops
