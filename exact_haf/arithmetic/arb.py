"""Arrays of Arb's balls: their working precision, and conversions to and from other numbers."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

# At this precision, sums and products of exact balls are exact.
UNLIMITED_BITS = 1 << 30

# The precision of python-flint is one setting for the whole process, so threads take turns.
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def arb_precision(bits: float) -> Iterator[None]:
    """Set the precision within this block, which must not wait for another thread."""
    import flint

    with _lock:
        before, flint.ctx.prec = flint.ctx.prec, math.ceil(bits)
        try:
            yield
        finally:
            flint.ctx.prec = before


def to_arb(x: Any) -> Any:
    """Return a ball around a float or a rational. Only a fraction may get a radius."""
    from flint import arb

    if isinstance(x, float | arb):
        return arb(x)
    numerator = arb(int(x.numerator))
    return numerator if x.denominator == 1 else numerator / int(x.denominator)


def arb_array(values: NDArray[Any]) -> NDArray[Any]:
    """Apply `to_arb` to each element."""
    from flint import arb

    is_plain = values.dtype != object or all(type(x) is arb for x in values.flat)
    return np.frompyfunc(arb if is_plain else to_arb, 1, 1)(values)


def joined_parts(values: NDArray[Any]) -> NDArray[Any]:
    """Convert an array [part, ...] to real or complex balls."""
    from flint import acb

    balls = arb_array(values)
    return balls[0] if len(values) == 1 else np.frompyfunc(acb, 2, 1)(*balls)


def mantissa_and_exponent(exact_ball: Any) -> tuple[int, int]:
    mantissa, exponent = exact_ball.man_exp()
    return int(mantissa), int(exponent)


def to_rational(exact_ball: Any) -> Any:
    mantissa, exponent = mantissa_and_exponent(exact_ball)
    return mantissa * mpq(2) ** exponent


def fixed_point(x: Any, fraction_bits: int, multiplier: int = 1) -> int:
    """Round the midpoint, times the multiplier and 2^fraction_bits, to the nearest integer."""
    mantissa, exponent = x.mid().man_exp()
    product, shift = int(mantissa) * multiplier, int(exponent) + fraction_bits
    return product << shift if shift >= 0 else ((product >> -shift - 1) + 1) >> 1


def exponent_above(x: Any) -> int:
    """Return an integer e with |x| < 2^e, for a finite ball. It may have any number of digits."""
    mantissa, exponent = mantissa_and_exponent(x.abs_upper())
    return mantissa.bit_length() + exponent


def log2_upper(x: Any) -> float:
    """Return log2 of the upper end of |x|, or -inf for zero. Beyond ±2^20, it is only rounded."""
    if not x.is_finite():
        return math.inf
    mantissa, exponent = mantissa_and_exponent(x.abs_upper())
    if not mantissa:
        return -math.inf
    return math.log2(mantissa) + max(-1e300, min(exponent, 1e300)) + 1e-9


def largest_radius(balls: NDArray[Any]) -> Any:
    """Return the largest radius of some real balls, as an exact ball."""
    from flint import arb

    return max((x.rad() for x in balls.flat), default=arb(0))


def sums_of_doubles(balls: NDArray[Any], count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Split each real ball into `count` doubles, of which each is a rounding error of the last.

    Returns them along a new first axis, and a bound on what they omit, which is zero only if they
    omit nothing. An array of floats may take the place of the balls.
    """
    terms, omitted = np.zeros((count, *balls.shape)), np.zeros(balls.shape)
    if balls.dtype != object:
        terms[0] = balls
        return terms, omitted
    with arb_precision(53 * count + 64):
        for position, rest in np.ndenumerate(balls):
            for k in range(0 if rest.contains(0) else count):
                terms[k, *position] = term = float(rest)
                rest -= term
            if not rest.is_zero():
                omitted[position] = float(rest.abs_upper()) * (1 + 2.0**-50) + math.ulp(0.0)
    return terms, omitted


def rounded_ball(x: Any, bits: int) -> Any:
    """Return the tuple of mpmath to which every point of a real ball rounds, or None."""
    from mpmath import libmp

    if x.is_exact():
        return libmp.from_man_exp(*mantissa_and_exponent(x), bits, "n")
    if not x.is_finite() or x.rel_accuracy_bits() < bits - 2:
        return None
    mid, radius = (libmp.from_man_exp(*mantissa_and_exponent(y)) for y in (x.mid(), x.rad()))
    low = libmp.mpf_sub(mid, radius, bits, "n")
    return low if low == libmp.mpf_add(mid, radius, bits, "n") else None
