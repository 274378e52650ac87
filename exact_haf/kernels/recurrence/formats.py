"""The list of the number types, and the formats in which a sweep can compute."""

import math
from typing import NamedTuple

from .bounds import MAX_LIMBS, MAX_WORDS, limb_bits, limb_error
from .limbs import Limbs
from .machine import LANES, NumberType
from .numbers import WEIGHT_FIELDS, OneWord, Residues, SeveralWords
from .pairs import Shape

# A kernel selects a number type by its index in this list.
NUMBER_TYPES: list[NumberType] = [
    Residues(),
    *(OneWord(parts) for parts in (1, 2)),
    *(SeveralWords(parts, words) for words in range(2, MAX_WORDS + 1) for parts in (1, 2)),
    *(Limbs(parts) for parts in (1, 2)),
]


class Format(NamedTuple):
    """A number type, with the lengths of its numbers and weights."""

    number_type: int
    parts: int  # 1 for real numbers, and 2 for complex ones
    fields: int
    weight_fields: int
    limb_bits: int  # 0 unless the numbers consist of limbs


def numbers_per_cell(form: Format) -> int:
    return LANES // form.parts if form.limb_bits else LANES


RESIDUES = Format(0, 1, 1, WEIGHT_FIELDS, 0)


def word_format(words: int, parts: int) -> Format:
    """Return the format of floating-point numbers."""
    return Format(2 * (words - 1) + parts, parts, 1 + parts * words, WEIGHT_FIELDS, 0)


def limb_format(shape: Shape, parts: int, limbs: int, weight_limbs: int) -> Format:
    """Return the format with these numbers of limbs, each as wide as the shape allows."""
    bits = limb_bits(shape, parts, weight_limbs)
    return Format(2 * MAX_WORDS + parts, parts, parts * limbs, parts * weight_limbs, bits)


def limb_format_for(shape: Shape, parts: int, bits: float, exact_limbs: int) -> Format | None:
    """Return the shortest format whose error is at most 2^-bits, or None if there is none.

    `exact_limbs` is the number of limbs that hold every scaled weight exactly, or else MAX_LIMBS.
    """
    for limbs in range(2, MAX_LIMBS + 1):
        weight_limbs = min(limbs, exact_limbs)
        omitted = 0.5 if weight_limbs == limbs else 0.0
        units = limb_error(shape, parts, weight_limbs, omitted)
        if limbs * limb_bits(shape, parts, weight_limbs) - math.log2(units) >= bits:
            return limb_format(shape, parts, limbs, weight_limbs)
    return None
