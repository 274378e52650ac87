"""The workspace of the kernel in dense.py. The planner reads its length without loading Numba.

It begins with a row of constants, and the rows that are used within one step. Then come the
weights, the values F, the rows of D for each pair, and with loops the same for G.
"""

from typing import NamedTuple

LANE_PAIRS = 3
ROW = 1 << LANE_PAIRS
PAIR = 2 * ROW  # the length of the two rows of a pair

LANE_ROWS = ROW  # the numbers of the lane pairs, each moved to the lanes that read it
OWN_D = LANE_ROWS + LANE_PAIRS * PAIR  # D for the pair of the stage
OWN_G = OWN_D + PAIR
UNUSED = OWN_G + PAIR  # for the sums that only fill up a tile
WEIGHTS = UNUSED + PAIR


class DenseLayout(NamedTuple):
    """Addresses and lengths, in doubles."""

    stages: int  # the number of pairs other than the lane pairs
    loops: int
    values: int
    rows_of_d: int
    to_g: int  # the distance from a row of D to the same row of G
    length: int


def dense_layout(ends: int, has_loops: bool) -> DenseLayout:
    stages = ends // 2 - LANE_PAIRS
    loops = WEIGHTS + ends * ends
    values = (loops + ends + ROW - 1) // ROW * ROW
    rows_of_d = values + (ROW << stages - 1)
    to_g = pair_offset(stages - 1)
    length = rows_of_d + (2 if has_loops else 1) * to_g
    return DenseLayout(stages, loops, values, rows_of_d, to_g, length)


def pair_offset(q: int) -> int:
    """Return where the 2^q places of pair q begin. Spare places spread them over cache sets."""
    return ((1 << q) + q) * PAIR
