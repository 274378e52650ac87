"""Look at H = I - O in double: prove it positive definite, and choose the scales for the kernel.

The loops g form one more row of H, the *border*. Its diagonal entry is the *corner*.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.recurrence.bounds import UNIT_ROUNDOFF
from ...kernels.torontonian.layout import MAX_SIZE
from ...problem.sources import Weights

# The scale of a row is a multiple of 2^-this.
SCALE_BITS = 7
# What is computed in double must be right to this relative error. The margins are 16 times that.
MAX_RELATIVE_ERROR = 2.0**-12
_MARGIN = 1 + 2.0**-8
# The corner of the scaled matrix is at most this, so that the Taylor series is short.
MAX_CORNER = 2.0**-6
_MAX_EXPONENT = 2.0**40


class Scaling(NamedTuple):
    """Row i of H is multiplied by scales[i] / 2^SCALE_BITS, and the border also by 2^-halvings."""

    scales: list[int]
    largest: float  # an upper bound on the entries of the scaled H and of its Schur complements
    eigenvalue: float  # a lower bound on its smallest eigenvalue
    exponent: float  # an upper bound on g* H^-1 g, with few bits; 0 without loops
    halvings: int


def in_double(values: NDArray[Any]) -> NDArray[Any]:
    """Round an array [part, ...] of floats or balls."""
    doubles = values.astype(float)
    return np.asarray(doubles[0] + 1j * doubles[1] if len(doubles) == 2 else doubles[0])


def rows_by_mode(modes: int) -> list[int]:
    """Return the rows of O in the sequence in which the kernel eliminates them."""
    return [row for mode in range(modes) for row in (mode, mode + modes)]


def lost_bits(O: NDArray[Any], loops: NDArray[Any]) -> float:
    """Guess log2 of the largest term divided by the value. A weak mode nearly cancels."""
    with np.errstate(all="ignore"):
        by_row = abs(O.diagonal()) / 2 + (abs(O) ** 2).sum(axis=1) + abs(loops) ** 2 / 2
        by_mode = np.nan_to_num(by_row.reshape(2, -1).sum(axis=0), nan=1)
    return float(np.log2(1 + 1 / np.maximum(by_mode, 2.0**-200)).sum())


def _round_up(x: float, bits: int) -> float:
    significand, exponent = math.frexp(x)
    return math.ldexp(math.ceil(significand * 2**bits), exponent - bits)


def scaling_of(weights: Weights, has_loops: bool) -> Scaling | None:
    """Return the scaling of the rows in that sequence, or None if the kernel cannot take them.

    If Cholesky's method succeeds in double, the matrix is within 4 n^2 u of a positive definite
    one, relative to its largest entry (Higham, Accuracy and Stability, theorem 10.3).
    """
    rows = rows_by_mode(weights.matrix.shape[1] // 2)
    n = len(rows)
    with np.errstate(all="ignore"):
        O, border = in_double(weights.matrix)[np.ix_(rows, rows)], in_double(weights.loops)[rows]
        if not (abs(O).max() < MAX_SIZE and abs(border).max() < _MAX_EXPONENT):
            return None
    H = np.eye(n) - O
    try:
        # No subset has a smaller pivot than the set of all modes has.
        roots = np.linalg.cholesky(H).diagonal().real
        scales = np.ceil(np.maximum(_MARGIN / roots, 1) * 2**SCALE_BITS) / 2**SCALE_BITS
        H, border = H * scales * scales[:, None], border.conj() * scales
        # Rounding O has an absolute error, which the scales multiply.
        largest = _round_up(_MARGIN * H.diagonal().real.max(), 4)
        slack = 8 * n**2 * UNIT_ROUNDOFF * (largest + scales.max() ** 2)
        eigenvalue = -_round_up(-0.9 * np.linalg.eigvalsh(H)[0], 4)
        if not (largest <= MAX_SIZE and slack <= MAX_RELATIVE_ERROR * eigenvalue):
            return None
        np.linalg.cholesky(H - _MARGIN * eigenvalue * np.eye(n))
    except np.linalg.LinAlgError:
        return None

    exponent, halvings = 0.0, 0
    if has_loops:
        from scipy.linalg import solve_triangular

        solved = solve_triangular(np.linalg.cholesky(H), border, lower=True)
        exponent = _round_up(max(_MARGIN * float((abs(solved) ** 2).sum()), MAX_CORNER), 12)
        if exponent > _MAX_EXPONENT:
            return None
        halvings = max(1, math.ceil(math.log2(exponent / MAX_CORNER) / 2))
    integers = [int(scale * 2**SCALE_BITS) for scale in scales]
    return Scaling(integers, largest, eigenvalue, exponent, halvings)
