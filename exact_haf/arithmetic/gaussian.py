"""Exact complex numbers."""

import math
import numbers
import operator
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from gmpy2 import mpq, mpz

# gmpy2 takes these as they are. It fails on a Fraction whose numerator is no int.
_RATIONALS = (int, type(mpq()), type(mpz()))


def log2_abs(x: Any) -> float:
    """Return log2 |x| for a rational of any size, or -inf for zero."""
    if not x:
        return -math.inf
    return math.log2(abs(int(x.numerator))) - math.log2(int(x.denominator))


def plain(x: Any) -> int | Fraction:
    """Convert a rational to an int or a Fraction."""
    numerator, denominator = int(x.numerator), int(x.denominator)
    return numerator if denominator == 1 else Fraction(numerator, denominator)


def _rational(x: Any) -> Any:
    if type(x) is not float and isinstance(x, numbers.Rational):  # the second test is slow
        return mpq(int(x.numerator), int(x.denominator))
    if isinstance(x, str):
        return mpq(Fraction(x))
    if hasattr(x, "as_integer_ratio"):
        return mpq(*x.as_integer_ratio())
    raise TypeError(f"the parts of a GaussianRational are real numbers, not {type(x).__name__}")


def _with_exact(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Let an operation take rationals too. Floats are refused, as the result would be inexact."""

    def method(self: "GaussianRational", other: Any) -> Any:
        if isinstance(other, GaussianRational):
            return operation(self, other)
        if isinstance(other, numbers.Rational):
            return operation(self, GaussianRational(other))
        return NotImplemented

    return method


def _if_real(operation: Callable[..., Any]) -> Callable[..., Any]:
    """Apply an operation of real numbers to a GaussianRational whose imaginary part is zero."""

    def method(self: "GaussianRational", *others: Any) -> Any:
        operands = (self, *others)
        if any(isinstance(z, GaussianRational) and z._imag for z in operands):
            raise TypeError(
                "a GaussianRational with an imaginary part is not a real number; "
                "use its .real, or complex()"
            )
        return operation(*(z.real if isinstance(z, GaussianRational) else z for z in operands))

    return method


class GaussianRational:
    """An exact complex number, whose real and imaginary parts are rational.

    It is immutable and hashable. The operators + - * / and ** are exact, between two of these or
    with an int or a Fraction. `complex(z)` and `mpmath.mpmathify(z)` round it. If its imaginary
    part is zero, it also compares, rounds and converts as a real number does.

    Parameters
    ----------
    real, imag : int, Fraction, float or str, default 0
        The two parts. A float stands for its exact binary value, and a string may be "1/3".

    Attributes
    ----------
    real, imag : int or Fraction
        The two parts.

    Raises
    ------
    TypeError
        If a part is not a real number.

    Examples
    --------
    >>> from exact_haf import GaussianRational
    >>> z = GaussianRational(1, "1/2")
    >>> z * z
    GaussianRational(Fraction(3, 4), 1)
    >>> print(1 / z)
    4/5-2/5j
    """

    __slots__ = ("_imag", "_real")

    def __init__(self, real: Any = 0, imag: Any = 0) -> None:
        self._real = mpq(real) if isinstance(real, _RATIONALS) else _rational(real)
        self._imag = mpq(imag) if isinstance(imag, _RATIONALS) else _rational(imag)

    @property
    def real(self) -> int | Fraction:
        return plain(self._real)

    @property
    def imag(self) -> int | Fraction:
        return plain(self._imag)

    def conjugate(self) -> "GaussianRational":
        return GaussianRational(self._real, -self._imag)

    def _add(self, other: "GaussianRational") -> "GaussianRational":
        return GaussianRational(self._real + other._real, self._imag + other._imag)

    def _multiply(self, other: "GaussianRational") -> "GaussianRational":
        a, b, c, d = self._real, self._imag, other._real, other._imag
        return GaussianRational(a * c - b * d, a * d + b * c)

    def _inverse(self) -> "GaussianRational":
        norm = self._real**2 + self._imag**2
        return GaussianRational(self._real / norm, -self._imag / norm)

    __add__ = __radd__ = _with_exact(_add)
    __mul__ = __rmul__ = _with_exact(_multiply)
    __sub__ = _with_exact(lambda self, other: self + -other)
    __rsub__ = _with_exact(lambda self, other: other + -self)
    __truediv__ = _with_exact(lambda self, other: self * other._inverse())
    __rtruediv__ = _with_exact(lambda self, other: other * self._inverse())

    def __neg__(self) -> "GaussianRational":
        return GaussianRational(-self._real, -self._imag)

    def __pos__(self) -> "GaussianRational":
        return self

    def __pow__(self, exponent: int) -> "GaussianRational":
        if not isinstance(exponent, numbers.Integral):
            return NotImplemented
        base, power = self._inverse() if exponent < 0 else self, GaussianRational(1)
        for bit in bin(abs(exponent))[2:]:
            power = power * power * base if bit == "1" else power * power
        return power

    def __abs__(self) -> float:
        return abs(complex(self))

    def __bool__(self) -> bool:
        return bool(self._real or self._imag)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    __lt__, __le__ = _if_real(operator.lt), _if_real(operator.le)
    __gt__, __ge__ = _if_real(operator.gt), _if_real(operator.ge)
    __int__, __float__ = _if_real(int), _if_real(float)
    # Without their own methods, `floor` and `ceil` would go through a float and lose digits.
    __floor__, __ceil__ = _if_real(math.floor), _if_real(math.ceil)
    __trunc__, __round__ = _if_real(math.trunc), _if_real(round)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, numbers.Rational):
            other = GaussianRational(other)
        if isinstance(other, GaussianRational):
            return bool(self._real == other._real and self._imag == other._imag)
        if isinstance(other, numbers.Complex | Decimal) and hasattr(other, "imag"):
            return bool(self.real == other.real and self.imag == other.imag)
        return NotImplemented

    def __hash__(self) -> int:
        """Hash as `complex` does, so that equal numbers have equal hashes."""
        half = 2 ** (sys.hash_info.width - 1)
        mixed = hash(self._real) + sys.hash_info.imag * hash(self._imag)
        return (mixed + half) % (2 * half) - half

    def __reduce__(self) -> tuple[Any, ...]:
        return GaussianRational, (self._real, self._imag)

    def __repr__(self) -> str:
        real, imag = (
            f"{x}" if x.denominator == 1 else f"Fraction({x.numerator}, {x.denominator})"
            for x in parts(self)
        )
        return f"GaussianRational({real}, {imag})"

    def __str__(self) -> str:
        return f"{self._real}{'-' if self._imag < 0 else '+'}{abs(self._imag)}j"

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        """mpmath's hook for converting foreign numbers."""
        from mpmath import libmp, mp

        real, imag = (
            libmp.from_rational(x.numerator, x.denominator, precision, rounding)
            for x in (self.real, self.imag)
        )
        return mp.make_mpc((real, imag))

    def _sympy_(self) -> Any:
        """SymPy's hook for converting foreign numbers."""
        import sympy

        real, imag = (sympy.Rational(x.numerator, x.denominator) for x in (self.real, self.imag))
        return real + imag * sympy.I


def parts(z: GaussianRational) -> tuple[Any, Any]:
    """Return the real and imaginary parts as gmpy2's rationals, which stay fast at any size."""
    return z._real, z._imag


def log2_complex_abs(z: GaussianRational) -> float:
    """Return log2 |z| for a number of any size, or -inf for zero."""
    small, large = sorted(map(log2_abs, parts(z)))
    return large + math.log2(1 + 4.0 ** (small - large)) / 2 if z else -math.inf
