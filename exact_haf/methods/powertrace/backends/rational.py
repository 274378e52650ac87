"""Exact arithmetic, with FLINT's characteristic and minimal polynomials."""

from typing import Any

import numpy as np

from ....arithmetic.gaussian import GaussianRational, parts
from ....problem.weights import from_fmpq, to_fmpq
from . import series
from .backend import Array, Backend

# No power of this is real, so Re tr (z B)^k and Re tr B^k together give Im tr B^k.
_ROTATION = GaussianRational(2, 1)

# These two were calibrated on random matrices of size s = 4 to 32, with entries of 1 to 1000 bits.
_ENTRY_SECONDS = 2.5e-7  # converting one entry
_OPERATION_SECONDS = 9e-10  # each of the s^4 operations, on entries of up to 64 bits
# One multiply-add of short rationals.
_PRODUCT_SECONDS = 3e-7
# One multiply-add of short GaussianRationals.
_COMPLEX_SECONDS = 4e-6


def _by_charpoly(B: Any, count: int) -> list[Any]:
    return series.newton(B.charpoly().coeffs()[-2::-1], count)


def _by_minpoly(B: Any, count: int) -> list[Any]:
    minpoly, identity = B.minpoly().coeffs()[:-1], B * 0
    for i in range(B.nrows()):
        identity[i, i] = 1
    powers = [identity]
    for _ in range(min(len(minpoly), count)):
        powers.append(powers[-1] * B)
    first = [sum(power[i, i] for i in range(B.nrows())) for power in powers]
    if len(minpoly) >= count:
        return first[1:]
    # python-flint 0.9 can give a wrong polynomial if the degree drops modulo one of its primes.
    remainder = sum((power * c for power, c in zip(powers, minpoly, strict=False)), powers[-1])
    if any(remainder.entries()):
        return _by_charpoly(B, count)
    return series.continued(minpoly[::-1], first[:-1], count)


def _real_traces(B: Array, count: int, source: str) -> Array:
    from flint import fmpq_mat

    traces, size = _by_charpoly if source == "charpoly" else _by_minpoly, B.shape[-1]
    matrices = (fmpq_mat(size, size, entries.ravel().tolist()) for entries in B)
    return np.array([traces(matrix, count) for matrix in matrices], object).T


def _real_parts_of_traces(x: Array, y: Array, count: int, source: str) -> Array:
    """Return Re tr (x + iy)^k.

    FLINT has no matrices of Gaussian rationals, but a real block matrix has twice these traces.
    """
    return from_fmpq(_real_traces(np.block([[x, -y], [y, x]]), count, source)) / 2


class Rational(Backend):
    """The back end whose numbers are FLINT's fmpq, or GaussianRationals if they are complex."""

    name = "rational"

    def numbers(self, parts: Array) -> Array:
        if self.is_complex:
            return np.asarray(np.frompyfunc(GaussianRational, 2, 1)(*parts))
        return to_fmpq(parts[0])

    def parts(self, numbers: Array) -> Array:
        if self.is_complex:
            return np.array(np.frompyfunc(parts, 1, 2)(numbers))
        return from_fmpq(numbers)[None]

    def traces(self, B: Array, count: int, source: str) -> Array:
        if not self.is_complex:
            return _real_traces(B, count, source)
        x, y = to_fmpq(self.parts(B))
        p, q = _ROTATION.real, _ROTATION.imag
        real = _real_parts_of_traces(x, y, count, source)
        rotated = _real_parts_of_traces(x * p - y * q, y * p + x * q, count, source)
        a, b = self.parts(np.array([[_ROTATION**k] for k in range(1, count + 1)]))
        return self.numbers(np.array([real, (real * a - rotated) / b]))

    def trace_seconds(self, size: int, count: int, source: str, entry_bits: float) -> float:
        repetitions, size = (2, 2 * size) if self.is_complex else (1, size)
        operations = size**4 * (1 + entry_bits / 16) * (1 + entry_bits / 4000) ** 0.5
        operations *= 2 if source == "minpoly" else 1
        return float(
            repetitions * (_ENTRY_SECONDS * (size + count) ** 2 + _OPERATION_SECONDS * operations)
        )

    def product_seconds(self, bits: float) -> float:
        short, long = (_COMPLEX_SECONDS, 4) if self.is_complex else (_PRODUCT_SECONDS, 1)
        return float(short + long * _PRODUCT_SECONDS * (bits / 500) ** 1.3)
