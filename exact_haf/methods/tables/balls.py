"""Any table in Arb's balls, which carry their own errors. On exact balls it is exact.

This is the recurrence of `kernels/recurrence/sweep.py`, in which every number is a whole array over
the axes that have one vertex. NumPy then runs the inner loops.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ...arithmetic.arb import UNLIMITED_BITS, arb_precision, joined_parts
from ...problem.scaling import common_denominator
from ...problem.sources import Weights
from ..base.cost import Cost, product_seconds
from .grid import Axis, Grid

# The time of one real or complex multiply-add from Python, and of one operation on an array.
_OPERATION_SECONDS, _ARRAY_SECONDS = (2.5e-7, 4e-7), 2e-6
_BALL_BYTES = 80


def cost(grid: Grid, parts: int, number_bits: float, weight_bits: float) -> Cost:
    singles = [axis.cutoff for axis in grid.axes if axis.vertices == 1]
    ends = 2 * (len(grid.axes) - len(singles) + len(grid.fixed_pairs))
    products = 2 * ends * (ends + len(singles) + 1) if ends else len(singles) + 1
    seconds = _OPERATION_SECONDS[parts - 1] + parts**2 * (
        product_seconds(number_bits, weight_bits) - product_seconds(0, 0)
    )
    arrays = 20 * (grid.states // math.prod(singles)) + 4 * len(singles) * sum(singles)
    numbers = grid.states * (2 + ends)
    memory = numbers * parts * (_BALL_BYTES + number_bits / 8)
    return Cost(grid.states * products * seconds + arrays * _ARRAY_SECONDS, memory)


class _Recurrence:
    """The weights of one table, with one more vertex for padding."""

    def __init__(self, grid: Grid, weights: Weights, report: Callable[[int], None]) -> None:
        n, parts = len(grid.fixed), len(weights.matrix)
        padded = np.zeros((parts, n + 1, n + 2), weights.matrix.dtype)
        padded[:, :n, :n], padded[:, :n, -1], padded[0, n, -1] = weights.matrix, weights.loops, 1
        whole = joined_parts(padded)
        self._matrix, self._loops, self._report = whole[:, :-1], whole[:, -1], report
        self._singles = [axis for axis in grid.axes if axis.vertices == 1]

    def _extended(self, vertices: list[int], table: NDArray[Any], axes: list[Axis]) -> NDArray[Any]:
        """Add one of the vertices to each entry, which takes its loop or a partner on an axis.

        The result has a new first axis for the vertices. `table` may have leading axes of length 1.
        """
        spread = (slice(None), *[None] * table.ndim)
        total = self._loops[vertices][spread] * table
        for position, axis in enumerate(axes):
            later: Any = [slice(None)] * (len(axes) - 1 - position)
            counts = np.arange(1, axis.cutoff).astype(object).reshape(-1, *[1] * len(later))
            weights = self._matrix[vertices, axis.first][spread] * counts
            earlier: Any = (..., slice(None, -1), *later)
            total[..., 1:, *later] += weights * table[earlier]
        return np.asarray(total)

    def without_pairs(self, is_reported: bool) -> NDArray[Any]:
        """Return the table over the axes of one vertex, with a leading axis of length 1."""
        table = self._loops[-1:]
        for position in reversed(range(len(self._singles))):
            (cutoff, vertex, _), later = self._singles[position], self._singles[position + 1 :]
            slabs = [table]
            for k in range(1, cutoff):
                slabs.append(self._extended([vertex], slabs[-1], later)[0])
                if k > 1:
                    slabs[-1] += slabs[-3] * (self._matrix[vertex, vertex] * (k - 1))
                if is_reported and position == 0:
                    self._report((k + 1) * table.size)
            table = np.stack(slabs, axis=1)
        return np.asarray(table)

    def add_pair(self, values: list[NDArray[Any]], pairs: list[list[int]]) -> None:
        """Append the states that use the last of the pairs to `values`, which has all others."""
        ends = [vertex for _, a, b in pairs for vertex in (a, b)]
        weights, counts = self._matrix[np.ix_(ends, ends)], [count for count, _, _ in pairs]
        strides = np.cumprod([1, *(count + 1 for count in counts[:-1])]).tolist()
        # These hold G and D for the states that a later one will read.
        with_one: dict[int, NDArray[Any]] = {}
        with_two: dict[int, NDArray[Any]] = {}

        def plus_pairs(total: Any, earlier: dict[int, Any], state: int, digits: Any) -> Any:
            """Add the terms in which the extra vertex takes a copy of an end."""
            used = [end for end in range(len(ends)) if digits[end // 2]]
            numbers = [earlier[state - strides[e // 2]][e ^ 1] * digits[e // 2] for e in used]
            earlier[state] = total + np.tensordot(weights[:, used], numbers, 1) if used else total
            earlier.pop(state - strides[-1], None)
            return earlier[state]

        ranges = [range(counts[-1]), *(range(count + 1) for count in reversed(counts[:-1]))]
        for state, from_last in enumerate(product(*ranges)):
            value, digits = values[state], from_last[::-1]
            first = plus_pairs(self._extended(ends, value, self._singles), with_one, state, digits)
            second = self._extended(ends, first[-2], self._singles)
            second += np.multiply.outer(weights[:, -2], value)
            values.append(plus_pairs(second, with_two, state, digits)[-1])
            self._report(len(values) * value.size)


def ball_table(
    grid: Grid, weights: Weights, bits: float, report: Callable[[int], None]
) -> NDArray[Any]:
    """Compute the table at this precision. `report` is told the number of states that are done."""
    paired = [axis for axis in grid.axes if axis.vertices == 2]
    singles = [axis for axis in grid.axes if axis.vertices == 1]
    pairs = [[cutoff - 1, a, b] for cutoff, a, b in reversed(paired)] + grid.fixed_pairs
    with arb_precision(bits):
        recurrence = _Recurrence(grid, weights, report)
        values = [recurrence.without_pairs(is_reported=not pairs)]
        for stage in range(len(pairs)):
            recurrence.add_pair(values, pairs[: stage + 1])
    table = np.concatenate(values[-math.prod(axis.cutoff for axis in paired) :])
    axes = paired + singles
    return table.reshape([x.cutoff for x in axes]).transpose([axes.index(x) for x in grid.axes])


def integer_weights(weights: Weights) -> tuple[Weights, Any]:
    """Turn exact weights into integers, by scaling every vertex alike.

    Also returns a rational s. Multiplying an entry of order n by s^(n/2) undoes the scaling.
    """
    matrix = weights.matrix / mpq(weights.loop_square)
    scale = common_denominator(np.concatenate([matrix, weights.loops[:, :, None]], axis=2))
    to_integer = np.frompyfunc(mpz, 1, 1)
    integers = Weights(to_integer(matrix * scale**2), to_integer(weights.loops * scale))
    return integers, mpq(weights.loop_square) / scale**2


def integer_table(grid: Grid, integers: Weights, report: Callable[[int], None]) -> NDArray[Any]:
    """Return the table for integer weights, as exact balls."""
    return ball_table(grid, integers, UNLIMITED_BITS, report)
