"""Any table as the states of one sweep of the recurrence, on limbs.

An axis of two vertices is a pair. An axis of one vertex is a pair whose second vertex is padding.
The fixed copies are the later pairs, so the last states of the sweep are the table.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic.arb import arb_precision, sums_of_doubles, to_arb
from ...kernels.recurrence.bounds import MAX_LIMBS, UNIT_ROUNDOFF
from ...kernels.recurrence.formats import limb_format_for
from ...kernels.recurrence.pairs import PADDING, shape_of
from ...problem.sources import Weights
from ..base.cost import Cost
from ..recurrence.costs import sweep_memory, sweep_seconds
from ..recurrence.limbs import GUARD_BITS
from ..recurrence.sweeps import MAX_THREADS, LimbValues, Sweep
from .doubles import ScaledTable
from .grid import Grid

# The weights should have this many bits more than the limbs, since their scales may be large.
_SPARE_WEIGHT_BITS = 60
# Limbs have hardly more bits than this. Arb's balls need them only if the entries do cancel.
_MAX_LOST_BITS = 600
_STEP_SECONDS, _WEIGHT_SECONDS = 3e-4, 5e-6


def lost_bits(grid: Grid) -> float:
    """Guess how far the last entry lies below 1, once the weights are scaled for limbs."""
    per_copy = math.log2(math.e) / 2 + math.log2(len(grid.fixed) + 1) / 6
    return min(grid.order, _MAX_LOST_BITS / per_copy) * per_copy + GUARD_BITS


class LimbTable:
    """The sweep whose error is at most 2^-bits, on the scale of the limbs."""

    def __init__(self, grid: Grid, parts: int, has_loops: bool, bits: float) -> None:
        """The grid must have a vertex, and fewer than 2^50 states."""
        pairs = [[cutoff - 1, a, b] for cutoff, a, b in reversed(grid.axes)] + grid.fixed_pairs
        self._has_loops = has_loops
        has_loops = has_loops or any(b == PADDING for _, _, b in pairs)
        # The sweep never reaches the last pair.
        self._shape = shape_of(np.array([*pairs, [1, 0, PADDING]], np.int64), False, has_loops)
        self._form = limb_format_for(self._shape, parts, bits, MAX_LIMBS)
        self._grid, self.weight_bits = grid, bits + _SPARE_WEIGHT_BITS

    def cost(self) -> Cost | None:
        """Return the cost, or None if the bits are too many for limbs."""
        if self._form is None:
            return None
        grid, form = self._grid, self._form
        seconds = sweep_seconds(self._shape._replace(pairs=self._shape.pairs[:-1]), form)
        seconds += _STEP_SECONDS + _WEIGHT_SECONDS * form.parts * len(grid.fixed) ** 2
        memory = sweep_memory(self._shape, form) + 8 * grid.size * (form.fields + 6)
        return Cost(seconds, memory, is_parallel=True, most_workers=MAX_THREADS, is_local=True)

    def _sweep(
        self, weights: Weights, threads: int, report: Callable[[int], None]
    ) -> LimbValues | None:
        assert self._form is not None
        whole = np.concatenate([weights.matrix, weights.loops[:, :, None]], axis=2)
        terms, omitted = sums_of_doubles(whole, math.ceil(self.weight_bits / 53))
        if not np.isfinite(terms).all():
            return None
        terms = terms[:, 0] + 1j * (terms[:, 1] if len(whole) == 2 else 0)
        matrices, loops = terms[:, :, :-1].copy(), terms[:, :, -1].copy()
        sweep = Sweep(self._shape, self._form, threads, is_table=True)
        return sweep.table_on_limbs(matrices, loops, report, omitted.max(), self._grid.size)

    def _unscaling(self, scales: list[float]) -> tuple[list[Any], Any]:
        """Return the rational ratio of each axis, and the constant for the fixed copies."""
        inverses = [*(1 / mpq(scale) for scale in scales), mpq(1)]  # the last is for padding
        ratios = [inverses[a] * inverses[b] for _, a, b in self._grid.axes]
        return ratios, math.prod(map(pow, inverses, self._grid.fixed))

    def _is_odd(self) -> NDArray[np.bool_]:
        return self._grid.orders().ravel() % 2 == 1

    def scaled_table(
        self, weights: Weights, threads: int, report: Callable[[int], None]
    ) -> ScaledTable | None:
        """Return the table in doubles, or None if the weights are too large or too small."""
        if (found := self._sweep(weights, threads, report)) is None:
            return None
        assert self._form is not None
        base, grid = 2.0**self._form.limb_bits, self._grid
        values = np.zeros(found.limbs.shape[1:])
        for limb in found.limbs[::-1]:
            values += limb
            values /= base
        # No limb cancels more than half of the one before it, so a part errs by at most 4 u.
        radii = found.error / base ** len(found.limbs) + 4 * UNIT_ROUNDOFF * abs(values).sum(axis=1)
        if not self._has_loops:
            radii[self._is_odd()] = 0
        ratios, constant = self._unscaling(found.scales)
        per_axis = np.array([float(ratio) for ratio in ratios] or [1.0])
        per_step = np.repeat(per_axis[:, None], max(grid.cutoffs, default=1), axis=1)
        return ScaledTable(grid, values, radii, per_step, constant)

    def balls(
        self, weights: Weights, threads: int, report: Callable[[int], None]
    ) -> NDArray[Any] | None:
        """Return the table as Arb's balls, or None in the same case."""
        from flint import acb, arb

        if (found := self._sweep(weights, threads, report)) is None:
            return None
        assert self._form is not None
        bits, grid = self._form.limb_bits, self._grid
        integers = np.zeros(found.limbs.shape[1:], object)
        for limb in found.limbs:
            integers = (integers << bits) + limb.astype(np.int64).astype(object)

        ratios, constant = self._unscaling(found.scales)
        with arb_precision(bits * (len(found.limbs) + 1)):
            parts = np.frompyfunc(arb, 1, 1)(integers) + arb(0, found.error)
            if not self._has_loops:
                parts[self._is_odd()] = arb(0)
            table = parts[:, 0] if parts.shape[1] == 1 else np.frompyfunc(acb, 2, 1)(*parts.T)
            scales = np.array([to_arb(constant / 2 ** (bits * len(found.limbs)))], object)
            for ratio, cutoff in zip(map(to_arb, ratios), grid.cutoffs, strict=True):
                scales = np.multiply.outer(scales, [ratio**k for k in range(cutoff)]).ravel()
            return np.asarray(table * scales).reshape(grid.cutoffs)
