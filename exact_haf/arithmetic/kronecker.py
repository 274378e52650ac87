"""Kronecker substitution: a polynomial's value at a large power of two shows its coefficients."""

from typing import Any

from gmpy2 import mpz


def digits_of(x: Any, digit_bits: int, count: int) -> list[Any]:
    """Return `count` digits of x in base 2^digit_bits, lowest first, each centred on zero.

    Splitting x in halves keeps the time quasi-linear.
    """
    if count == 1:
        return [x]
    low_count = count // 2
    shift = digit_bits * low_count
    high = (x + (mpz(1) << (shift - 1))) >> shift
    low = x - (high << shift)
    return digits_of(low, digit_bits, low_count) + digits_of(high, digit_bits, count - low_count)
