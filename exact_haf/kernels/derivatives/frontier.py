"""The sums of the frontier method, forward and then backward, from a stored list of their terms.

A row of `terms` is (sum, number, weight): two indices of states, and one of a weight. Layer t has
the terms for vertex t, from `layers[t, 0]` on, and it computes the states from `layers[t, 1]` on.
The sums of each layer are multiplied by `scales[t]`, which keeps doubles in range.
"""

import math
from typing import Any

from ..simd.jit import kernel
from .numbers import finished

_TYPES = ("float64", "complex128")
_ARGUMENTS = "int32[:, ::1], int64[:, ::1], float64[::1], {dtype}[::1], {dtype}[::1]"


@kernel(f"{_ARGUMENTS}, float64, float64, int64, int64", _TYPES)
def forward(
    terms: Any,
    layers: Any,
    scales: Any,
    weights: Any,
    sums: Any,
    modulus: float,
    floor: float,
    first: int,
    stop: int,
) -> None:
    """Compute the layers in range(first, stop). A run with a floor also chooses their scales."""
    for t in range(first, stop):
        for k in range(layers[t, 0], layers[t + 1, 0]):
            total = sums[terms[k, 0]] + weights[terms[k, 2]] * sums[terms[k, 1]]
            sums[terms[k, 0]] = finished(total, modulus, 0.0)
        if floor:
            largest = 0.0
            for state in range(layers[t, 1], layers[t + 1, 1]):
                largest = max(largest, sums[state].real)
            scales[t] = math.ldexp(1.0, -math.frexp(largest)[1])
        if not modulus:
            for state in range(layers[t, 1], layers[t + 1, 1]):
                sums[state] = finished(sums[state] * scales[t], 0.0, floor)


@kernel(f"{_ARGUMENTS}, {{dtype}}[::1], {{dtype}}[:, ::1], float64, float64, int64, int64", _TYPES)
def backward(
    terms: Any,
    layers: Any,
    scales: Any,
    weights: Any,
    sums: Any,
    adjoints: Any,
    derivatives: Any,
    modulus: float,
    floor: float,
    first: int,
    stop: int,
) -> None:
    """Add the layers in range(first, stop) to the derivatives, beginning with the last.

    A derivative may have millions of terms. So its row has their sum, and then the sum of the
    rounding errors of that.
    """
    for t in range(stop - 1, first - 1, -1):
        if not modulus:
            for state in range(layers[t, 1], layers[t + 1, 1]):
                adjoints[state] = finished(adjoints[state] * scales[t], 0.0, floor)
        for k in range(layers[t, 0], layers[t + 1, 0]):
            adjoint, number, weight = adjoints[terms[k, 0]], terms[k, 1], terms[k, 2]
            adjoints[number] = finished(adjoints[number] + weights[weight] * adjoint, modulus, 0.0)
            before, term = derivatives[weight, 0], sums[number] * adjoint
            total = before + term
            share = total - before
            derivatives[weight, 0] = finished(total, modulus, 0.0)
            derivatives[weight, 1] += (before - (total - share)) + (term - share)
