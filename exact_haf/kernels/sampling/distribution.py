"""Invert the distribution of one detector, in double, if the rounding cannot change the outcome.

The detector sees the state P(a†) g, for a polynomial P and g = exp(b a†^2 / 2 + c a†) |0>. Its norm
has a closed form, so the photon numbers need no cutoff: their probabilities are added up until they
pass the uniform number. With m = (1 - |b|^2)^(-1/2),

    |g|^2 = m exp(m^2 (|c|^2 + Re(conj(b) c^2))).

The operator d = m (a - b a† - c) annihilates g, and

    a† = m d† + m conj(b) d + m^2 (conj(c) + conj(b) c).

So Horner's rule gives P(a†) g in the number states of d, as a vector of finite length.

Each sum is also computed on absolute values, which bounds its error.
"""

import math
from typing import Any

import numpy as np

from ..recurrence.bounds import UNIT_ROUNDOFF

UNDECIDED = -1
# The relative error of one step of any recurrence here is below this, divided by 1 - |b|^2.
_STEP_ERROR = 32 * UNIT_ROUNDOFF
_MIN_GAP = 1e-6
# Within these limits nothing overflows, and what underflows does not matter.
_MAX_EXPONENT, _MIN_TARGET = 400.0, 1e-150
_MAX_PHOTONS = 1 << 16


def polynomial_norm(
    coefficients: Any, errors: Any, b: complex, c: complex, gap: float
) -> tuple[float, float]:
    """Return |P(a†) g| / |g|, and a bound on its error."""
    count = len(coefficients)
    up, rounding = 1 / math.sqrt(gap), (count + 1) * _STEP_ERROR / gap
    down, stay = up * b.conjugate(), (c.conjugate() + b.conjugate() * c) / gap
    down_size, stay_size = abs(down), abs(c) * (1 + abs(b)) / gap
    roots = np.sqrt(np.arange(count + 1.0))
    x, bounds = np.zeros(count + 1, np.complex128), np.zeros(count + 1)
    for j in range(count - 1, -1, -1):
        below, below_bound = 0j, 0.0
        for n in range(count - j):
            value = up * roots[n] * below + stay * x[n] + down * roots[n + 1] * x[n + 1]
            bound = up * roots[n] * below_bound + stay_size * bounds[n]
            bound += down_size * roots[n + 1] * bounds[n + 1]
            below, below_bound, x[n], bounds[n] = x[n], bounds[n], value, bound
        x[0] += coefficients[j]
        bounds[0] += errors[j] + rounding * abs(coefficients[j])
    squares, bound_squares = 0.0, 0.0
    for n in range(count):
        squares += x[n].real ** 2 + x[n].imag ** 2
        bound_squares += bounds[n] ** 2
    return math.sqrt(squares), 1.01 * math.sqrt(bound_squares)


def photon_number(coefficients: Any, errors: Any, b: complex, c: complex, uniform: float) -> int:
    """Return the smallest n for which the probability of at most n photons exceeds `uniform`.

    `errors` bounds those of the coefficients of P, the largest of which is near 1. The answer is
    UNDECIDED if the errors, or the range of doubles, leave any doubt.
    """
    gap = 1 - (b.real**2 + b.imag**2)
    if not (gap > _MIN_GAP and 2 * abs(c) ** 2 < _MAX_EXPONENT * gap):
        return UNDECIDED
    norm, norm_error = polynomial_norm(coefficients, errors, b, c, gap)
    exponent = (abs(c) ** 2 + (b.conjugate() * c * c).real) / gap
    share = uniform * math.exp(exponent) / math.sqrt(gap)
    rounding = _STEP_ERROR / gap * (1 + abs(c) ** 2 / gap + _MAX_PHOTONS)
    low_target = share * (1 - rounding) * max(norm - norm_error, 0.0) ** 2
    high_target = share * (1 + rounding) * (norm + norm_error) ** 2
    if not (low_target > _MIN_TARGET and high_target < 1 / _MIN_TARGET**2):
        return UNDECIDED

    # These hold a†^j g at the photon number n, and the same on absolute values.
    raised, sizes = np.zeros(len(coefficients), np.complex128), np.zeros(len(coefficients))
    g, earlier, size, earlier_size = 1 + 0j, 0j, 1.0, 0.0
    low, high = 0.0, 0.0
    for n in range(_MAX_PHOTONS):
        root, next_root = math.sqrt(n), math.sqrt(n + 1)
        for j in range(min(n, len(raised) - 1), 0, -1):
            raised[j], sizes[j] = root * raised[j - 1], root * sizes[j - 1]
        raised[0], sizes[0] = g, size
        amplitude, error, rounding = 0j, 0.0, (n + len(raised)) * _STEP_ERROR
        for j in range(min(n + 1, len(raised))):
            amplitude += coefficients[j] * raised[j]
            error += 1.01 * (errors[j] + rounding * abs(coefficients[j])) * sizes[j]
        low += max(abs(amplitude) - error, 0.0) ** 2
        high += (abs(amplitude) + error) ** 2
        if not high < low_target:
            return n if math.isfinite(high) and low > high_target else UNDECIDED
        g, earlier = (c * g + root * b * earlier) / next_root, g
        size, earlier_size = (abs(c) * size + root * abs(b) * earlier_size) / next_root, size
    return UNDECIDED
