"""The small-call path for the most common call: one NumPy array, and none of the shared options.

This runs the same kernel as `SmallCalls`, without the objects that options and stacks need.
Building those takes several times as long as a whole call of order 8. Each public function here
returns the value, or None if the call must be built in full.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.rounding import to_mp
from ..driver.workers import usable_cores
from ..kernels.small.calls import DIAGONAL_LOOPS, GIVEN_LOOPS, HAFNIAN, PERMANENT
from ..kernels.small.results import ERROR, EXACT
from ..problem.graph import Indices
from .options import Settings
from .small_digits import MANY_DIGITS, SmallProblem
from .small_kernel import DTYPES, MAX_ROWS, SMALL_KERNEL, number_type, value_of
from .target import significand_bits

_FIRST_MATRIX = np.zeros(1, np.int64)
_NO_LOOPS = np.zeros((1, 0), complex)


def direct_haf(A: Any, precision: Any, repeats: Any) -> Any:
    if not _is_small_matrix(A) or A.shape[0] != A.shape[1]:
        return None
    return _value(HAFNIAN, A, precision, _repeat_table(repeats, len(A)))


def direct_lhaf(A: Any, precision: Any, repeats: Any, loops: Any) -> Any:
    if not _is_small_matrix(A) or A.shape[0] != A.shape[1]:
        return None
    copies = _repeat_table(repeats, len(A))
    if loops is None:
        return _value(DIAGONAL_LOOPS, A, precision, copies)
    loops = _vector(loops, len(A))
    if loops is None or loops.dtype.char not in DTYPES:
        return None
    loop_type = DTYPES[loops.dtype.char].number
    return _value(GIVEN_LOOPS, A, precision, copies, loops[None].astype(complex), loop_type)


def direct_perm(W: Any, precision: Any, row_repeats: Any, col_repeats: Any) -> Any:
    if not _is_small_matrix(W):
        return None
    rows, columns = W.shape
    if row_repeats is None and col_repeats is None:
        return _value(PERMANENT, W, precision, _single_copies(rows + columns))
    left, right = _repeat_table(row_repeats, rows), _repeat_table(col_repeats, columns)
    if left is None or right is None:
        return None
    return _value(PERMANENT, W, precision, np.concatenate((left, right), axis=1))


def _is_small_matrix(A: Any) -> bool:
    if type(A) is not np.ndarray or A.ndim != 2 or A.dtype.char not in DTYPES:
        return False
    rows, columns = A.shape
    return bool(0 < rows <= MAX_ROWS and 0 < columns <= MAX_ROWS)


@cache
def _single_copies(vertices: int) -> Indices:
    return np.ones((1, vertices), np.int64)


def _vector(x: Any, length: int) -> NDArray[Any] | None:
    """Return an array as it is, and a list of `int` as an array. Anything else gives None."""
    if type(x) in (list, tuple) and set(map(type, x)) == {int}:
        x = np.array(x)
        if x.dtype.kind != "i":  # NumPy has rounded or boxed a large integer
            return None
    return x if type(x) is np.ndarray and x.shape == (length,) else None


def _repeat_table(x: Any, length: int) -> Indices | None:
    """Return a vector of repeats as the one row of a table, or None if it is of another kind."""
    if x is None:
        return _single_copies(length)
    x = _vector(x, length)
    return None if x is None or x.dtype.kind != "i" else x[None].astype(np.int64)


def _value(
    function: int,
    A: NDArray[Any],
    precision: Any,
    repeats: Indices | None,
    loops: NDArray[Any] = _NO_LOOPS,
    loop_type: type = int,
) -> Any:
    entry_type, tolerance = DTYPES[A.dtype.char]
    if repeats is None or type(precision) is not str:
        return None
    number = number_type(precision, entry_type, loop_type)
    if number is None:
        return _many_digits(
            function, A, precision, repeats, loops, complex in (entry_type, loop_type)
        )
    matrices, rtol = A[None].astype(complex, "C"), EXACT if number is int else Settings.rtol
    arguments = matrices, _FIRST_MATRIX, loops, repeats, function, tolerance, rtol
    [record] = SMALL_KERNEL.run(arguments).tolist()
    return None if record[ERROR] == math.inf else value_of(record, number)


def _many_digits(
    function: int, A: Any, precision: str, repeats: Indices, loops: Any, is_complex: bool
) -> Any:
    if precision not in MANY_DIGITS:
        return None
    bits = significand_bits(precision, None)
    problem = SmallProblem.of(function, A, loops[0], repeats[0], bits)
    ball = None if problem is None else problem.ball(usable_cores())
    return None if ball is None else to_mp(ball.mid, bits, is_complex)
