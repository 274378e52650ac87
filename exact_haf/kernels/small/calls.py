"""Check each problem of a small call, and pass it to a method.

A problem that is invalid, too large, or too badly scaled or conditioned is only declined here. The
general path then explains the fault, or computes the value.
"""

import math
from typing import Any

import numpy as np

from .by_glynn import by_glynn
from .by_recurrence import by_recurrence
from .results import ERROR, GLYNN, METHOD, RECORD_LENGTH, RECURRENCE, REDUCTION, VALUE, largest_part

# What is computed. With DIAGONAL_LOOPS, the loops are the diagonal of the matrix.
HAFNIAN, DIAGONAL_LOOPS, GIVEN_LOOPS, PERMANENT, PERMANENT_BY_RECURRENCE = range(5)

# A few vertices with more copies than this have few states, but a value far outside any range.
MAX_ORDER = 2**13

# A double holds every integer below this, so no such entry was rounded on its way here.
INTEGER_LIMIT = 2.0**53


def small_values(
    matrices: Any,
    indices: Any,
    loops: Any,
    repeats: Any,
    function: int,
    tolerance: float,
    rtol: float,
) -> Any:
    """Return a record for each problem k, which has the matrix `matrices[indices[k]]`.

    `loops` and `repeats` have one row for each problem, or one for all. For a permanent, a row of
    `repeats` has those of the rows and then those of the columns. `tolerance` is the asymmetry that
    counts as rounding, and is 0 for a matrix of integers.
    """
    records = np.zeros((len(indices), RECORD_LENGTH))
    columns = matrices.shape[2] if function >= PERMANENT else 0
    has_loops = function in (DIAGONAL_LOOPS, GIVEN_LOOPS)
    own_loops = np.empty(matrices.shape[1] if has_loops else 0, np.complex128)
    checked_index, is_valid = -1, False
    for k in range(len(indices)):
        matrix, own_repeats = matrices[indices[k]], repeats[min(k, len(repeats) - 1)]
        if problem_size(own_repeats, columns) > max_size(function):
            records[k, ERROR] = math.inf
            continue
        if indices[k] != checked_index:
            checked_index, is_valid = (
                indices[k],
                is_valid_matrix(matrix, function < PERMANENT, tolerance),
            )
        has_valid_loops = True
        for i in range(len(own_loops)):
            if function == DIAGONAL_LOOPS:
                own_loops[i] = matrix[i, i]
            else:
                own_loops[i] = loops[min(k, len(loops) - 1), i]
                has_valid_loops &= is_below(own_loops[i], INTEGER_LIMIT)
        if not (
            is_valid
            and has_valid_loops
            and _solve(matrix, own_loops, own_repeats, function, rtol, records[k])
        ):
            records[k, ERROR] = math.inf
    return records


def is_below(z: complex, limit: float) -> bool:
    """Test the absolute values of both parts. The answer is False for a nan."""
    return abs(z.real) < limit and abs(z.imag) < limit


def is_valid_matrix(matrix: Any, must_be_symmetric: bool, tolerance: float) -> bool:
    """Test that all entries are finite, and that the general path would accept them in silence."""
    rows, columns = matrix.shape
    row_sizes = np.zeros(rows)
    for i in range(rows):
        for j in range(columns):
            if not is_below(matrix[i, j], math.inf if tolerance else INTEGER_LIMIT):
                return False
            row_sizes[i] = max(row_sizes[i], largest_part(matrix[i, j]))
    for i in range(rows if must_be_symmetric else 0):
        for j in range(i):
            # |z| is less than twice its largest part, so this test is the stricter one.
            asymmetry = 2 * largest_part(matrix[i, j] - matrix[j, i])
            if asymmetry > tolerance * max(row_sizes[i], row_sizes[j]):
                return False
    return True


def problem_size(repeats: Any, columns: int) -> float:
    """Return a lower bound on the number of states, or inf if the kernel cannot take the repeats.

    `columns` is the number of columns of a permanent, and 0 for a hafnian.
    """
    subsets, order, column_copies = 1.0, 0.0, 0.0
    for vertex in range(len(repeats)):
        copies = float(repeats[vertex])
        if copies < 0:
            return math.inf
        subsets, order = subsets * (copies + 1), order + copies
        if vertex >= len(repeats) - columns:
            column_copies += copies
    is_rectangular = columns > 0 and 2 * column_copies != order
    return math.inf if is_rectangular or order > MAX_ORDER else math.sqrt(subsets)


def max_size(function: int) -> float:
    """Return the largest `problem_size`: that of order 26, or for Glynn's formula of 16 x 16.

    Beyond that, planning takes a small share of the time, and may find a better method.
    """
    return 2.0**16 if function == PERMANENT else 2.0**13


def _solve(matrix: Any, loops: Any, repeats: Any, function: int, rtol: float, record: Any) -> bool:
    """Fill in the record of one valid problem and return True, or decline it."""
    order = 0
    for vertex in range(len(repeats)):
        order += repeats[vertex]
    if order == 0 or (order % 2 == 1 and len(loops) == 0):
        record[METHOD], record[VALUE] = REDUCTION, 1.0 if order == 0 else 0.0
        return True
    record[METHOD] = GLYNN
    if function == PERMANENT and by_glynn(matrix, repeats, order // 2, rtol, record):
        return True
    record[METHOD] = RECURRENCE
    columns = matrix.shape[1] if function >= PERMANENT else 0
    return by_recurrence(matrix, loops, repeats, columns, order, rtol, record)
