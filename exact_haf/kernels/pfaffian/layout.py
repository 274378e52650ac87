"""The number types of the elimination, and the places of the numbers in its workspace.

A number is a residue, or has several words for each of its parts. Each of these doubles is a
*field*. A *cell* holds four numbers: first one field of each, then the next, and so on. A *row* is
a run of cells. The address of a number is that of its first field.
"""

import math
from typing import NamedTuple

from ..recurrence.machine import CONSTANTS, LANES

# The numbers of words that floating point is compiled for. Each pair is one attempt: the first
# run measures the error of the second.
WORD_PAIRS = ((2, 3), (4, 5), (8, 9))
WORD_COUNTS = tuple(words for pair in WORD_PAIRS for words in pair)

# The noise of a run that measures the error is so many bits above the rounding of its last word.
NOISE_BITS = 30
# The smallest factor that a run keeps is so many bits below that rounding, relative to 1.
FLOOR_BITS = 20

# The addresses of the constants 1 and -1, which follow those of the modulus.
PLUS, MINUS = 2, 3
# The cells for single numbers, which follow the constants.
PRODUCT, PIVOT, INVERTED, FIRST_SPARE, SECOND_SPARE = range(5)
_SINGLE_CELLS = 5
# The rows for the two vertices of a pivot, which come next.
ROW_A, ROW_B, MINUS_B, ROW_C = range(4)
_PIVOT_ROWS = 4

# The counters that carry an elimination from one call of the kernel to the next.
SIZE = 0  # the number of vertices in the front
PIVOTS = 1  # the number of pairs that have been eliminated
BLOCKS = 2  # the number of fronts on the stack
STACKED_DOUBLES, STACKED_MEMBERS = 3, 4  # what those fronts take up
EXPONENT = 5  # the product of the pivots is its stored value times 2 to this power
RANDOM = 6  # the state of the generator of noise
NULLITY = 7  # a lower bound on the dimension of the null space; in the end, that dimension
COUNTERS = 8


class Form(NamedTuple):
    """A number type, and the most vertices that a front may hold."""

    parts: int
    words: int  # 1 stands for residues
    capacity: int


def floor_of(words: int) -> float:
    return math.ldexp(1.0, -53 * words - FLOOR_BITS)


def cell_length(form: Form) -> int:
    return LANES * form.parts * form.words


def row_length(form: Form, count: int) -> int:
    """Return the doubles that a row of so many numbers takes."""
    return (count + LANES - 1) // LANES * cell_length(form)


def in_row(form: Form, index: int) -> int:
    """Return the offset of a number from the start of its row."""
    return (index >> 2) * cell_length(form) + (index & 3)


def single(form: Form, name: int) -> int:
    return CONSTANTS + name * cell_length(form)


def pivot_row(form: Form, name: int) -> int:
    return single(form, _SINGLE_CELLS) + name * row_length(form, form.capacity)


def front_start(form: Form) -> int:
    return pivot_row(form, _PIVOT_ROWS)


def triangle_length(form: Form, size: int) -> int:
    """Return the doubles in the first rows of a lower triangle, where row x has x + 1 numbers."""
    return ((size >> 2) + 1) * (2 * (size >> 2) + (size & 3)) * cell_length(form)


def stack_start(form: Form) -> int:
    return front_start(form) + triangle_length(form, form.capacity)


def record_length(form: Form, size: int) -> int:
    """Return the doubles that the factor keeps for a pivot: one cell, and two rows of this size."""
    return cell_length(form) + 2 * row_length(form, size)
