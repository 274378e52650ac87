"""The end of a call: each part of the value is rounded once, to nearest."""

import math
from typing import Any

from .balls import Ball
from .gaussian import GaussianRational, log2_complex_abs, parts, plain

DOUBLE_BITS, QUAD_BITS = 53, 113
# The decimal digits of precision="mp", unless `dps` is given or mpmath's own setting is larger.
DEFAULT_DPS = 50


def bits_for(dps: int) -> int:
    """Return the bits that mpmath uses for this many decimal digits."""
    from mpmath import libmp

    return int(libmp.dps_to_prec(dps))


def rounded(x: Any, bits: int, direction: str = "n") -> Any:
    """Round a rational to one of mpmath's tuples: to nearest, or with "f" down and with "c" up."""
    from mpmath import libmp

    return libmp.from_rational(libmp.MPZ(x.numerator), libmp.MPZ(x.denominator), bits, direction)


def to_mp(z: GaussianRational, bits: int, is_complex: bool) -> Any:
    """Round to an mpf or mpc. mpmath's constructors would round again, to the global precision."""
    from mpmath import mp

    real, imag = (rounded(x, bits) for x in parts(z))
    return mp.make_mpc((real, imag)) if is_complex else mp.make_mpf(real)


def to_exact(z: GaussianRational, is_complex: bool) -> Any:
    return z if is_complex else plain(parts(z)[0])


def to_double(z: GaussianRational, is_complex: bool) -> float | complex:
    """Round to a float or complex. Raises OverflowError outside the range of doubles."""
    real, imag = (int(x.numerator) / int(x.denominator) for x in parts(z))
    return complex(real, imag) if is_complex else real


def underflows(z: GaussianRational) -> bool:
    """Whether a double would hold fewer than its 53 bits of z."""
    return bool(z) and log2_complex_abs(z) < -1022


def can_round(ball: Ball, bits: int, is_complex: bool) -> bool:
    """Whether every value in the ball rounds to the same number."""
    if ball.is_exact or ball.log2_error > -bits:
        return ball.is_exact
    radius = ball.radius
    return all(
        rounded(x - radius, bits) == rounded(x + radius, bits)
        for x in parts(ball.mid)[: 2 if is_complex else 1]
    )


def relative_error(ball: Ball, bits: int) -> float:
    """Bound the relative error of the ball's midpoint after it is rounded to `bits`.

    The error is relative to the true value.
    """
    if ball.is_exact and not ball.mid:
        return 0.0
    if ball.log2_error >= 0:
        return math.inf
    error = 2.0**ball.log2_error
    return max((error + 2.0**-bits) / (1 - error), math.ulp(0.0))
