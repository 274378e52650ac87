"""The rounding error of the recurrence, on words and on limbs. docs/precision.md derives it.

Beside each floating-point number, the recurrence computes its *absolute sum*: the same sum on the
absolute values of the weights. The error of the value is at most a small multiple of that. With
limbs, the weights are scaled so that every absolute sum is at most 1.
"""

import math

from .pairs import Shape

UNIT_ROUNDOFF = 2.0**-53
MAX_WORDS = 4
# With more limbs, the unit of the last one would come near the smallest double.
MAX_LIMBS = 19

# These are added to the absolute value of every weight, and to every absolute sum. Whatever is lost
# to underflow is then negligible beside the error that the bound allows for.
WEIGHT_FLOOR = 2.0**-500
SUM_FLOOR = 2.0**-700

# This covers the terms of higher order, underflow, and the rounding of the bound itself.
_SLACK = 1.01


def _roundings(shape: Shape, words: int, parts: int) -> int:
    """Bound the number of roundings in the last word of one part of a sum, for several words."""
    return parts * shape.terms * (2 * words - 3) + 4


def word_ratio(shape: Shape, words: int, parts: int) -> float:
    """Return the ratio of the capacity of each word of a sum to that of the word before it.

    A number has one part if it is real, and two if it is complex.
    """
    return 6 * _roundings(shape, words, parts) * UNIT_ROUNDOFF


def error_bound(shape: Shape, words: int, parts: int) -> float:
    """Bound the error of the value, per unit of its absolute sum."""
    if words == 1:
        per_sum = math.sqrt(parts) * shape.terms + (parts - 1) + (1 if shape.has_repeats else 0)
    else:
        roundings = _roundings(shape, words, parts) + (2 * words if shape.has_repeats else 0)
        per_sum = math.sqrt(parts) * roundings
        for _ in range(1, words):
            per_sum *= word_ratio(shape, words, parts)
    return _SLACK * shape.degree * per_sum * UNIT_ROUNDOFF


def words_for(error: float, shape: Shape, parts: int) -> int:
    """Return the fewest words whose bound is at most `error`, or MAX_WORDS + 1 if there is none."""
    for words in range(1, MAX_WORDS + 1):
        if error_bound(shape, words, parts) <= error:
            return words
    return MAX_WORDS + 1


def _table_additions(terms: int, words: int, parts: int) -> int:
    """Bound the additions to a word other than the last, if the weights have several words too."""
    return parts * terms * (words - 1) ** 2


def table_word_ratio(terms: int, words: int, parts: int) -> float:
    """Return the same as `word_ratio`, for the sums of a full table."""
    return 6 * (_table_additions(terms, words, parts) + 5) * UNIT_ROUNDOFF


def table_error_bound(order: int, terms: int, words: int, parts: int) -> float:
    """Bound the error of an entry of a full table, per unit of its absolute sum."""
    roundings = _table_additions(terms, words, parts) + parts * terms + 6
    per_sum = math.sqrt(parts) * roundings * table_word_ratio(terms, words, parts) ** (words - 1)
    return _SLACK * order * per_sum * UNIT_ROUNDOFF


def limb_bits(shape: Shape, parts: int, weight_limbs: int) -> int:
    """Return the largest b for which the sums of one level are exact in the base B = 2^b."""
    # In units of B, these bound the multiples and the remainders of one real sum of products.
    multiples = 1 + (shape.order + 1) / 2 + (weight_limbs - 1) * shape.terms / 4
    remainders = weight_limbs * shape.terms / 2
    largest = max(4 * multiples, parts * (multiples + remainders))
    return 53 - math.frexp(_SLACK * largest)[1]


def limb_error(shape: Shape, parts: int, weight_limbs: int, omitted: float) -> float:
    """Bound the error of the value, in units of its last limb.

    `omitted` is the most that the limbs omit of a part of a weight, in the same units.
    """
    per_term = weight_limbs / 2 + (weight_limbs - 1) / 4
    per_sum = parts * shape.terms * per_term + (shape.order + 1) * omitted
    return _SLACK * shape.degree * math.sqrt(parts) * per_sum


def expected_share(shape: Shape) -> float:
    """Guess |value| divided by the absolute sum, for weights of both signs.

    It only chooses the number of words of the first attempt. It fits random complex matrices of
    order 12 to 120 within a few bits. It is a power of two, so it is the same on every machine.
    """
    ends = shape.ends_per_pair * len(shape.pairs)
    significand, exponent = math.frexp(float(ends))
    log2_ends = exponent + 2 * (significand - 1)  # linear between the powers of two
    return math.ldexp(1.0, -min(int(shape.order * log2_ends / 6), 1000))
