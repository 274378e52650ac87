"""Judge whether a matrix is symmetric. Floats may differ from their mirror images by rounding.

The gap of a pair is the difference between an entry and its mirror image. The verdict depends only
on the matrix as it was passed, and not on which of its entries a call goes on to use.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem.graph import log2_sizes
from .coo import CooEntries
from .entries import EntryType

# The matrices of Gaussian states come from an inverse, and have gaps of up to 2e-11.
_TOLERANCE = 1e-9


def tolerance(bits: int) -> float:
    """Return the relative gap that counts as rounding. Short floats may lose 1/5 of their bits."""
    return max(_TOLERANCE, math.exp2(-0.8 * bits))


@dataclass(frozen=True)
class Asymmetry:
    """A pair whose gap is more than rounding on the scale of its own two rows."""

    row: int
    column: int
    # Whether every gap is rounding on the scale of 1, or on that of the whole matrix.
    is_tolerable: bool


def _numbers_on_diagonal(entries: CooEntries) -> CooEntries:
    """Select the diagonal entries that are finite numbers. An ignored one may be anything."""

    def is_number(k: int) -> bool:
        try:
            diagonal.select(slice(k, k + 1)).values()
        except (TypeError, ValueError):
            return False
        return True

    diagonal = entries.select(entries.i == entries.j)
    if diagonal.raw.dtype.kind in "biufc":
        return diagonal.select(np.isfinite(diagonal.raw))
    return diagonal.select(np.array([is_number(k) for k in range(len(diagonal.raw))], bool))


def asymmetry(
    entries: CooEntries,
    values: NDArray[Any],
    entry_type: EntryType,
    whole: CooEntries,
    bits: int = 0,
) -> Asymmetry | None:
    """Find a pair of entries that differ by more than rounding, on the scale of their own rows.

    Returns None if there is none. `values` and `entry_type` are those of `entries`, which is
    `whole` with or without its diagonal. Set `bits` for exact entries that were floats of that many
    bits before they were written as text.
    """
    n, i, j = entries.shape[0], entries.i, entries.j
    keys, inverse = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)
    upper, lower = np.zeros((2, len(values), len(keys)), values.dtype)
    upper[:, inverse[i <= j]], lower[:, inverse[i >= j]] = values[:, i <= j], values[:, i >= j]
    if entry_type.ball_library:  # two balls only have to share a point
        differs = np.flatnonzero((abs(upper - lower)[:2] > (upper + lower)[2:]).any(axis=0))
    else:
        differs = np.flatnonzero((upper != lower).any(axis=0))
    if not len(differs):
        return None
    rows, columns = np.divmod(keys[differs], n)
    if entry_type.ball_library:
        return Asymmetry(rows[0], columns[0], is_tolerable=False)

    if entries.raw.dtype == object:  # the entries may differ in type, so leave out the diagonal's
        _, entry_type = entries.select(i != j).values()
    if not (bits := bits or entry_type.bits):
        return Asymmetry(rows[0], columns[0], is_tolerable=False)

    # All sizes are logarithms, since the entries may lie outside the range of doubles.
    largest, diagonal = np.full(n, -np.inf), _numbers_on_diagonal(whole)
    largest[diagonal.i] = log2_sizes(diagonal.values()[0][:2])
    np.maximum.at(largest, i, log2_sizes(values))
    with np.errstate(over="ignore"):
        gaps = log2_sizes(upper[:, differs] - lower[:, differs])
    scale_needed = gaps - math.log2(tolerance(bits))
    for is_tolerable, scale in (
        (False, max(0.0, largest.max())),
        (True, np.maximum(largest[rows], largest[columns])),
    ):
        if len(too_large := np.flatnonzero(scale_needed > scale)):
            return Asymmetry(rows[too_large[0]], columns[too_large[0]], is_tolerable)
    return None
