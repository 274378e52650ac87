"""The workspace of the torontonian's kernel, and the error of its arithmetic.

A number is x_0 / B + x_1 / B^2 + ... + x_(k-1) / B^k. Each *limb* is an integer stored as a double,
and all but the first are at most B/2 in absolute value. B is near 2^24, so the product of two limbs
is exact. A *slot* holds one number for each lane: first their limbs x_0, and so on.
"""

import math

# The lanes take the subsets of this many modes. Each operation then keeps four registers busy.
LANE_MODES = 4
LANES = 1 << LANE_MODES

# Addresses count doubles from the start of the workspace, which begins with these constants.
BASE, BASE_INVERSE, LIMBS = range(3)
# The addresses of the multipliers that `multiply_add` can take.
PLUS_ONE, MINUS_ONE, PLUS_TWO, MINUS_TWO = range(3, 7)
CONSTANTS = 8

# The first guess of an inverse square root fills this many limbs. Its relative error r is at most
# 3 u, and a step of Newton's iteration squares 1.5 r, which thus starts below 2^-GUESS_BITS.
MIN_LIMBS, GUESS_BITS = 4, 50
# With more limbs, Arb is faster.
MAX_LIMBS = 64
# Beyond this size of the numbers, the limbs would be too short for that first guess.
MAX_SIZE = 2.0**19


def limb_bits(largest: float, limbs: int) -> int:
    """Return the largest b for which all sums are exact in the base B = 2^b.

    No operand and no product may exceed `largest`, which is at least 1.
    """
    return (53 - math.frexp(1.01 * (2 * largest + limbs / 2 + 1))[1]) // 2


def operation_error(limbs: int) -> float:
    """Bound the error of one `multiply_add`, in units of the last limb."""
    return 1.001 * limbs / 2
