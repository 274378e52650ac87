"""The full table T[k] = lhaf(A, repeats=k), in n + 1 products per entry for n axes.

Let i be the first axis with k_i > 0. One copy of vertex i takes its loop or one partner, so

    T[k + e_i] = loop_i T[k] + sum over j >= i of k_j A[i, j] T[k - e_j].

The entries that share k_i form a *slab*, and depend only on the two slabs before it. Each step from
k_j - 1 to k_j copies also multiplies by a power of two, `steps[k_j]`, which keeps the stored
numbers near T[k] / sqrt(k!).
"""

from typing import Any

import numpy as np

from ..simd.jit import inlined, kernel
from .bounds import UNIT_ROUNDOFF
from .machine import CONSTANTS, LANES, WORD_RATIO
from .table_rows import ROW_SCALE, fill_row


@inlined
def _put_number(workspace: Any, plane: int, address: int, fields: Any) -> None:
    for field in range(len(fields)):
        workspace[address + field * plane] = fields[field]


@inlined
def _export(
    workspace: Any, plane: int, slab: int, words: int, bound: float, values: Any, radii: Any
) -> None:
    """Add up the words of a slab into `values[entry, part]`, and bound their errors."""
    count, parts = values.shape
    absolute_sums = workspace[slab : slab + count]
    for k in range(count):
        radii[k] = bound * absolute_sums[k]
    for part in range(parts):
        for word in range(words):
            start = slab + (1 + part * words + word) * plane
            run, rounding = workspace[start : start + count], 1.01 * UNIT_ROUNDOFF
            if word == 0:
                for k in range(count):
                    values[k, part] = run[k]
            else:
                for k in range(count):
                    values[k, part] += run[k]
                    radii[k] += rounding * abs(values[k, part])


@kernel(
    "float64[:, ::1], float64[:, :, ::1], int64[::1], float64[::1], float64, float64, "
    "int64, int64, float64[:, ::1], float64[::1]"
)
def fill_slabs(
    planes: Any,
    weights: Any,
    cutoffs: Any,
    steps: Any,
    word_ratio: float,
    bound: float,
    first: int,
    stop: int,
    values: Any,
    radii: Any,
) -> None:
    """Compute the slabs in range(first, stop) of the first axis, into `values` and `radii`.

    `planes` starts as zeros, and keeps the state between calls. `weights[i, j]` has the fields of
    A[i, j], and `weights[i, n]` those of loop i. `bound` is the error per unit of absolute sum.
    """
    n, plane, workspace, parts = len(cutoffs), planes.shape[1], planes.ravel(), values.shape[1]
    words = (len(planes) - 1) // parts
    number_type = 2 * (words - 2) + parts - 1
    strides, multiples = np.ones(n, np.int64), np.empty(n, np.int64)
    for j in range(n - 1, 0, -1):
        strides[j - 1] = strides[j] * cutoffs[j]

    # Each plane holds the weights of one vertex i; the scaled counts k steps[k]; for each axis j,
    # those counts times A[i, j]; and three slabs of the first axis.
    counts = CONSTANTS + n + 1
    free = counts + len(steps) + LANES
    for j in range(n):
        multiples[j], free = free, free + cutoffs[j] + LANES
    origin, slab_distance = free + 1, strides[0] + LANES
    workspace[WORD_RATIO] = word_ratio
    if first == 0:
        for k in range(len(steps)):
            planes[0, counts + k] = planes[1, counts + k] = k * steps[k]
        planes[0, origin] = planes[1, origin] = 1.0

    terms, digits = np.empty((n + 2, 2), np.int64), np.zeros(n, np.int64)
    for i in range(n - 1 if first == 0 else 0, -1, -1):
        workspace[ROW_SCALE] = 1.0
        for j in range(i, n + 1):
            _put_number(workspace, plane, CONSTANTS + j, weights[i, j])
        for j in range(i, n):
            terms[0, 0], terms[0, 1] = CONSTANTS + j, counts
            fill_row(number_type, workspace, plane, multiples[j], cutoffs[j], terms, 1, 0)

        # The slabs of the first axis take turns in three places. Those of the other axes are all
        # kept, because together they form its slab 0.
        places, distance = (3, slab_distance) if i == 0 else (cutoffs[i], strides[i])
        row_length = cutoffs[-1] if i < n - 1 else 1
        for k in range(first if i == 0 else 1, stop if i == 0 else cutoffs[i]):
            slab, previous = origin + k % places * distance, origin + (k - 1) % places * distance
            before_previous = origin + (k - 2) % places * distance
            workspace[ROW_SCALE] = steps[k]
            for row in range(0, strides[i] if k > 0 else 0, row_length):
                terms[0, 0], terms[0, 1], count = CONSTANTS + n, previous + row, 1
                if k > 1:
                    terms[1, 0], terms[1, 1], count = multiples[i] + k - 1, before_previous + row, 2
                for j in range(i + 1, n - 1):
                    terms[count, 0] = multiples[j] + digits[j]
                    terms[count, 1] = previous + row - strides[j]
                    count += digits[j] > 0
                # Along the last axis, the first entry of the row has the weight zero.
                terms[count, 0], terms[count, 1] = multiples[-1], previous + row - 1
                own = 1 if i < n - 1 else 0
                fill_row(number_type, workspace, plane, slab + row, row_length, terms, count, own)
                for j in range(n - 2, i, -1):
                    digits[j] = digits[j] + 1 if digits[j] + 1 < cutoffs[j] else 0
                    if digits[j] > 0:
                        break
            if i == 0:
                low, high = k * strides[0], (k + 1) * strides[0]
                _export(workspace, plane, slab, words, bound, values[low:high], radii[low:high])
