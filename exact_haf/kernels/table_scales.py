"""Undo the scaling of a table of doubles, and measure its errors against the promise.

A *scale* is a product of one factor per axis. It is given by `ratios[axis, k]`, the ratio of the
factor for k to that for k - 1. Its exponent is kept apart, since a double may not hold it.
"""

import math
from typing import Any

import numpy as np

from .simd.jit import inlined, kernel

_MIN_EXPONENT, _MAX_EXPONENT = -1022, 1023
_POWERS = np.ldexp(1.0, np.arange(_MIN_EXPONENT, _MAX_EXPONENT + 1))
_SMALLEST_NORMAL = 2.0**_MIN_EXPONENT


@inlined
def _factors(ratios: Any, cutoffs: Any) -> tuple[Any, Any]:
    """Return the significands and the exponents of the factors [axis, k]."""
    significands, exponents = np.ones(ratios.shape), np.zeros(ratios.shape, np.int64)
    for axis in range(len(cutoffs)):
        for k in range(1, cutoffs[axis]):
            significand, exponent = math.frexp(significands[axis, k - 1] * ratios[axis, k])
            significands[axis, k] = significand
            exponents[axis, k] = exponents[axis, k - 1] + exponent
    return significands, exponents


@inlined
def _row_scale(significands: Any, exponents: Any, digits: Any) -> tuple[float, int]:
    """Return the product of the factors of all axes but the last."""
    significand, exponent = 1.0, 0
    for axis in range(len(digits)):
        significand *= significands[axis, digits[axis]]
        exponent += exponents[axis, digits[axis]]
    return significand, exponent


@inlined
def _next_row(digits: Any, cutoffs: Any) -> None:
    axis = len(digits) - 1
    while axis >= 0 and digits[axis] == cutoffs[axis] - 1:
        digits[axis], axis = 0, axis - 1
    if axis >= 0:
        digits[axis] += 1


@inlined
def _times_power(x: float, exponent: int) -> float:
    """Return x 2^exponent. In the usual range, a table is far faster than the C library."""
    if _MIN_EXPONENT <= exponent <= _MAX_EXPONENT:
        return float(x * _POWERS[np.uint64(exponent - _MIN_EXPONENT)])
    return math.ldexp(x, min(max(exponent, -4000), 4000))


@kernel(
    "float64[:, ::1], float64[::1], int64[::1], float64[:, ::1], float64[:, ::1], complex128, "
    "int64, float64, float64, float64"
)
def unscale(
    values: Any,
    radii: Any,
    cutoffs: Any,
    normalized_ratios: Any,
    output_ratios: Any,
    constant: complex,
    exponent: int,
    rounding: float,
    rtol: float,
    share: float,
) -> tuple[float, float]:
    """Multiply `values[entry, part]` by the output scale and by constant 2^exponent.

    `radii` become relative errors, to which `rounding` is added. An entry may have a relative error
    of `rtol`, or on the normalised scale an error of `share` times the largest entry. Returns the
    most by which an error exceeds that, as a factor, and a lower bound on that largest entry. The
    factor is inf or nan if anything has overflowed.
    """
    length, digits = cutoffs[-1], np.zeros(len(cutoffs) - 1, np.int64)
    significands, exponents = _factors(normalized_ratios, cutoffs)
    output_significands, output_exponents = _factors(output_ratios, cutoffs)
    is_complex, constant_size = values.shape[1] == 2, abs(constant)

    # The larger part of a number stands in for its absolute value, as a lower bound.
    largest = 0.0
    for row in range(0, len(radii), length):
        significand, power = _row_scale(significands, exponents, digits)
        for k in range(length):
            size = max(abs(values[row + k, 0]), abs(values[row + k, -1])) - radii[row + k]
            size *= constant_size * significand * significands[-1, k]
            largest = max(largest, _times_power(size, exponent + power + exponents[-1, k]))
        _next_row(digits, cutoffs)

    excess, check = 0.0, 0.0 * largest
    for row in range(0, len(radii), length):
        significand, power = _row_scale(significands, exponents, digits)
        output_significand, output_power = _row_scale(output_significands, output_exponents, digits)
        for k in range(length):
            real, imag = values[row + k, 0], values[row + k, -1] if is_complex else 0.0
            size, radius = max(abs(real), abs(imag)), radii[row + k]
            radius += rounding * (size + radius)
            error = radius / (size - radius) if size > radius else math.inf
            if radius == 0:
                error = 0.0
            elif not error <= rtol:
                absolute = radius * constant_size * significand * significands[-1, k]
                absolute = _times_power(absolute, exponent + power + exponents[-1, k])
                excess = max(excess, min(absolute / (share * largest), error / rtol))

            z = complex(real, imag) * constant * (output_significand * output_significands[-1, k])
            shift = exponent + output_power + output_exponents[-1, k]
            real, imag = _times_power(z.real, shift), _times_power(z.imag, shift)
            if max(abs(real), abs(imag)) < _SMALLEST_NORMAL and radius > 0:
                error = math.inf
            values[row + k, -1], values[row + k, 0], radii[row + k] = imag, real, error
            check += 0.0 * real + 0.0 * imag + 0.0 * radius
        _next_row(digits, cutoffs)
    return excess + check, largest
