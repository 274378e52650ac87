"""The balls of other libraries: python-flint's arb and acb, and the intervals of mpmath.iv."""

from typing import Any

from gmpy2 import mpq

from .gaussian import GaussianRational, parts
from .rounding import rounded

FLINT, MPMATH = "python-flint", "mpmath.iv"

# The significant bits of a radius.
RADIUS_BITS = 24


def working_bits(library: str) -> int:
    """Return the precision that the library is set to."""
    if library == FLINT:
        import flint

        return int(flint.ctx.prec)
    from mpmath import iv

    return int(iv.prec)


def _mantissa_and_exponent(number: Any) -> tuple[int, int]:
    sign, mantissa, exponent, _ = number
    return int(-mantissa if sign else mantissa), int(exponent)


def _rational(number: Any) -> Any:
    mantissa, exponent = _mantissa_and_exponent(number)
    return mantissa * mpq(2) ** exponent


def upper_absolute_value(real: Any, imag: Any) -> Any:
    """Return a short rational that is at least |real + i imag|, and zero only if that is."""
    from mpmath import libmp

    square = rounded(mpq(real) ** 2 + mpq(imag) ** 2, 2 * RADIUS_BITS, "c")
    return _rational(libmp.mpf_sqrt(square, RADIUS_BITS, "c"))


def _arb(mid: Any, radius: Any, bits: int) -> Any:
    import flint

    nearest = rounded(mid, bits, "n")
    radius = rounded(radius + abs(mid - _rational(nearest)), RADIUS_BITS, "c")
    return flint.arb(_mantissa_and_exponent(nearest), _mantissa_and_exponent(radius))


def to_library(
    library: str, mid: GaussianRational, radii: tuple[Any, Any], bits: int, is_complex: bool
) -> Any:
    """Return a ball of the library that contains each part of `mid`, plus or minus its radius."""
    pairs = zip(parts(mid), radii, strict=True)
    if library == FLINT:
        import flint

        real, imag = (_arb(x, radius, bits) for x, radius in pairs)
        return flint.acb(real, imag) if is_complex else real
    from mpmath import iv

    real, imag = ((rounded(x - r, bits, "f"), rounded(x + r, bits, "c")) for x, r in pairs)
    return iv.make_mpc((real, imag)) if is_complex else iv.make_mpf(real)
