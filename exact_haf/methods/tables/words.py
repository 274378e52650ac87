"""A full table on two to four words, with a proved error. docs/optics-errors.md derives it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.arb import sums_of_doubles
from ...kernels.recurrence.bounds import table_error_bound, table_word_ratio
from ...kernels.recurrence.machine import CONSTANTS, LANES
from ...problem.sources import Weights
from ..base.cost import Cost
from ..recurrence.sweeps import SLICE_SECONDS
from .doubles import ScaledTable
from .grid import Grid

# This is added to the absolute value of every weight that is not zero.
_WEIGHT_FLOOR = 2.0**-300
# The time of an entry is a constant, plus one per term for each real product of two words.
_ENTRY_SECONDS, _PRODUCT_SECONDS = 8e-9, 1e-10
_STEP_SECONDS = 1e-4


def _plane_length(grid: Grid) -> int:
    """Return the length that `fill_slabs` needs. The planes start in different cache sets."""
    n, slab = len(grid.axes), grid.size // grid.cutoffs[0]
    weights = CONSTANTS + n + 1 + max(grid.cutoffs) + sum(grid.cutoffs) + LANES * (n + 1)
    return (weights + 1 + 3 * (slab + LANES)) // 512 * 512 + 512 + 40


def cost(grid: Grid, parts: int, words: int) -> Cost:
    row = grid.cutoffs[-1] if len(grid.axes) > 1 else 1
    lanes_per_entry = -(-row // LANES) * LANES / row
    products = (len(grid.axes) + 3) * parts**2 * words**3 / 4 * lanes_per_entry
    seconds = _STEP_SECONDS + grid.size * (_ENTRY_SECONDS + _PRODUCT_SECONDS * products)
    return Cost(seconds, 8.0 * ((1 + parts * words) * _plane_length(grid) + 3 * grid.size))


def _fields(weights: Weights, words: int) -> NDArray[np.float64]:
    """Return [row, column, field], with the loops as a last column.

    What the words omit is at most 2^(1 - 53 words) times the first field, the absolute value.
    """
    whole = np.concatenate([weights.matrix, weights.loops[:, :, None]], axis=2)
    terms, omitted = sums_of_doubles(whole, words)
    with np.errstate(over="ignore"):
        sizes = np.hypot(terms[0, 0], terms[0, 1]) if len(whole) == 2 else abs(terms[0, 0])
        sizes = sizes + np.maximum(np.ldexp(omitted.sum(axis=0), 53 * words) - 2 * sizes, 0)
    sizes += _WEIGHT_FLOOR * (sizes > 0)
    fields = np.concatenate([sizes[None], *terms.swapaxes(0, 1)])
    return np.ascontiguousarray(fields.transpose(1, 2, 0))


def _steps(cutoff: int) -> NDArray[np.float64]:
    """Return powers of two whose product up to k is within a factor 1.5 of 1 / sqrt(k!)."""
    halves = np.log2(np.maximum(np.arange(cutoff), 1)).cumsum() / 2
    # With this odd offset there are no ties, which machines could break differently.
    return np.ldexp(1.0, -np.diff(np.floor(halves + 0.4877).astype(np.int64), prepend=0))


def table_on_words(
    grid: Grid, weights: Weights, words: int, report: Callable[[int], None]
) -> ScaledTable:
    """Compute a full table. `report` is told the number of entries that are done."""
    from ...kernels.recurrence.table import fill_slabs

    weights = weights.select([axis.first for axis in grid.axes])
    parts, terms, slabs = len(weights.matrix), len(grid.axes) + 1, grid.cutoffs[0]
    planes = np.zeros((1 + parts * words, _plane_length(grid)))
    values, radii = np.empty((grid.size, parts)), np.empty(grid.size)
    steps, cutoffs = _steps(max(grid.cutoffs)), np.array(grid.cutoffs, np.int64)
    ratio = table_word_ratio(terms, words, parts)
    bound = table_error_bound(grid.order, terms, words, parts)
    arguments = planes, _fields(weights, words), cutoffs, steps, ratio, bound

    slabs_per_call = max(1, int(slabs * SLICE_SECONDS / cost(grid, parts, words).seconds))
    for first in range(0, slabs, slabs_per_call):
        stop = min(first + slabs_per_call, slabs)
        fill_slabs(*arguments, first, stop, values, radii)
        report(grid.size // slabs * stop)
    return ScaledTable(grid, values, radii, np.tile(1 / steps, (len(cutoffs), 1)))
