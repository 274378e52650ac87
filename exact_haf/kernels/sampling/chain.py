"""The chain rule of Bulmer and others (arXiv:2108.01622), for a run of samples.

A sample starts from a heterodyne outcome for every mode. Each detector in turn then gives up its
outcome, and draws a photon number given everything else. The amplitudes for that are loop hafnians
of the photons so far, and they form a polynomial in the detector's own variable.
"""

import math
from typing import Any

import numpy as np

from ..recurrence.bounds import MAX_WORDS, UNIT_ROUNDOFF, error_bound, word_ratio
from ..recurrence.formats import word_format
from ..recurrence.layout import (
    ONE_THREAD,
    allocate,
    final_field,
    layout_of,
    put_weights,
    start_floats,
)
from ..recurrence.pairs import COUNT, FIRST, PADDING, SECOND, Shape, pair_up, shape_of, state_count
from ..recurrence.sweep import sweep
from .distribution import UNDECIDED, photon_number

# The kernel returns to Python after about this much work, and leaves a longer step to Python.
SLICE_WORK = 5e7
_STEP_WORK = 2000


def normal(uniforms: Any, k: int) -> complex:
    """Return two independent standard normal numbers as parts, by the method of Box and Muller."""
    radius, angle = math.sqrt(-2 * math.log(uniforms[2 * k])), 2 * math.pi * uniforms[2 * k + 1]
    return complex(radius * math.cos(angle), radius * math.sin(angle))


def start_samples(
    mixing: Any,
    offsets: Any,
    modes: Any,
    couplings: Any,
    uniforms: Any,
    loops: Any,
    outcomes: Any,
) -> None:
    """Draw each sample's loops, and the share of each detector in its mode's heterodyne outcome.

    The loops, and then the conjugate outcomes of the modes, are `offsets` plus `mixing` times a
    vector of normal numbers. Detector d sees mode `modes[d]` with the coupling `couplings[d]`.
    """
    count = loops.shape[1]
    normals, noise = np.empty(4 * count), np.empty(count, np.complex128)
    for s in range(len(uniforms)):
        for k in range(2 * count):
            z = normal(uniforms[s], k)
            normals[2 * k], normals[2 * k + 1] = z.real, z.imag
        drawn = offsets.copy()
        for i in range(2 * count):
            for k in range(4 * count):
                drawn[i] += mixing[i, k] * normals[k]
        # The beam splitters add vacuum, which is orthogonal to the mode itself.
        noise[:] = 0
        for d in range(len(modes)):
            if couplings[d] < 1:
                outcomes[s, d] = couplings[d] * math.sqrt(0.5) * normal(uniforms[s], 2 * count + d)
                noise[modes[d]] += outcomes[s, d]
        for d in range(len(modes)):
            outcomes[s, d] += couplings[d] ** 2 * (drawn[count + modes[d]] - noise[modes[d]])
        for i in range(count):
            loops[s, i] = drawn[i]


def step_problem(
    B: Any, groups: Any, loops: Any, pattern: Any, mode: int, coupling: float
) -> tuple[Any, Any, Any]:
    """Return the matrix, loops and repeats of the modes that have photons and are linked to `mode`.

    A last vertex, with no copy yet, stands for the detector. With j copies of it, the loop hafnian
    is j! times coefficient j of the polynomial.
    """
    linked, n = np.empty(len(pattern), np.int64), 0
    for i in range(len(pattern)):
        if pattern[i] > 0 and groups[i] == groups[mode]:
            linked[n], n = i, n + 1
    matrix, own_loops = np.zeros((n + 1, n + 1), np.complex128), np.zeros(n + 1, np.complex128)
    repeats = np.zeros(n + 1, np.int64)
    for i in range(n):
        own_loops[i], repeats[i] = loops[linked[i]], pattern[linked[i]]
        matrix[i, n] = matrix[n, i] = coupling * B[linked[i], mode]
        for j in range(n):
            matrix[i, j] = B[linked[i], linked[j]]
    return matrix, own_loops, repeats


def step_shape(repeats: Any, photons: int) -> Shape:
    """Return the shape whose last pair adds the copies of the detector, one at a time."""
    earlier = pair_up(repeats, 0)
    pairs = np.empty((len(earlier) + 1, 3), np.int64)
    for q in range(len(earlier)):
        for column in range(3):
            pairs[q, column] = earlier[q, column]
    pairs[-1, COUNT], pairs[-1, FIRST], pairs[-1, SECOND] = photons, len(repeats) - 1, PADDING
    return shape_of(pairs, False, True)


def step_scale(photons: int) -> float:
    """Return a scale for all vertices that keeps the loop hafnians within the range of doubles."""
    return math.ldexp(1.0, -math.frexp(math.sqrt(photons) / 2)[1])


def polynomial(
    shape: Shape, matrix: Any, loops: Any, words: int, coefficients: Any, errors: Any
) -> None:
    """Write the coefficients and bounds on their errors, with a common factor left out."""
    layout = layout_of(shape, word_format(words, 2), ONE_THREAD, np.int64(0))
    workspace, scale = allocate(layout.length), step_scale(len(coefficients) - 1)
    put_weights(workspace, shape, layout, matrix, loops, scale)
    start_floats(workspace, layout, word_ratio(shape, words, 2))
    stride, factor, largest = layout.strides[-2], 1.0, 0.0
    for j in range(len(coefficients)):
        sweep(workspace, shape, layout, max(np.int64(1), j * stride), (j + 1) * stride)
        value = 0j
        error = final_field(workspace, layout, np.int64(0)) * error_bound(shape, words, 2)
        for word in range(words):
            real = final_field(workspace, layout, 1 + word)
            value += complex(real, final_field(workspace, layout, 1 + words + word))
            error += (2 * j + 4) * UNIT_ROUNDOFF * abs(value)
        coefficients[j], errors[j] = value * factor, error * factor
        largest, factor = max(largest, abs(coefficients[j]) + errors[j]), factor / (scale * (j + 1))
    # The floor stands for what the products with the factor may have lost to underflow.
    for j in range(len(coefficients)):
        coefficients[j] /= largest
        errors[j] = (errors[j] + 1e-300) / largest + 1e-300 if factor > 1e-290 else math.inf


def continue_samples(
    B: Any,
    groups: Any,
    modes: Any,
    couplings: Any,
    uniforms: Any,
    loops: Any,
    outcomes: Any,
    patterns: Any,
    first_step: int,
) -> tuple[int, bool]:
    """Take the steps from `first_step` on. Step k is detector k % D of sample k // D.

    `uniforms[sample, -1 - detector]` decides the photon number. Returns the step at which the
    kernel has stopped, and whether Python must finish that step. Its loops are then up to date.
    """
    work = 0.0
    for step in range(first_step, outcomes.size):
        s, d = divmod(step, len(modes))
        mode, coupling = modes[d], couplings[d]
        if work > SLICE_WORK:
            return step, False
        if patterns[s, mode] > 0:  # an earlier detector of this mode has clicked
            continue
        for i in range(len(B)):
            loops[s, i] -= B[i, mode] * outcomes[s, d]
        matrix, own_loops, repeats = step_problem(B, groups, loops[s], patterns[s], mode, coupling)
        photons = 0
        for count in repeats:
            photons += count
        shape = step_shape(repeats, photons)
        step_work = _STEP_WORK + state_count(shape.pairs) * shape.terms**2
        if step_work > SLICE_WORK:
            return step, True

        b, c = coupling**2 * B[mode, mode], coupling * loops[s, mode]
        coefficients, errors = np.ones(photons + 1, np.complex128), np.zeros(photons + 1)
        number, words = UNDECIDED, 1
        while number == UNDECIDED and words <= MAX_WORDS:
            if photons > 0:
                polynomial(shape, matrix, own_loops, words, coefficients, errors)
            number = photon_number(coefficients, errors, b, c, uniforms[s, -1 - d])
            work, words = work + step_work * words**2, 2 * words
        if number == UNDECIDED:
            return step, True
        patterns[s, mode] = number
    return outcomes.size, False
