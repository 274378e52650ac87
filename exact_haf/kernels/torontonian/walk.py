"""Add up (-1)^(modes left out) det(H_Z)^(-1/2) exp(g_Z* H_Z^-1 g_Z / 2) over the subsets Z.

Taking a mode eliminates its two rows, as in Cholesky's method. So subsets that agree on the modes
decided so far share one Schur complement, and a subset costs about 40 operations whatever the size.

Row 0 of the matrix is the border g, and rows 2m + 1 and 2m + 2 belong to mode m. The modes are
decided from the last to the first. Each pivot adds the square of its entry of the border to the
exponent, which is kept as its distance from an upper bound, in the corner of the matrix.

The caller has scaled the rows so that every pivot is at least 1, and no term exceeds 1. Leaving a
mode out multiplies by its `omissions`, which is minus the inverse of the scales of its two rows.
"""

from typing import Any, NamedTuple

import numpy as np

from ..recurrence import compiled  # noqa: F401  (it lets kernels call `allocate`)
from ..recurrence.layout import allocate
from ..simd.jit import inlined, kernel
from .layout import (
    BASE,
    BASE_INVERSE,
    CONSTANTS,
    GUESS_BITS,
    LANE_MODES,
    LANES,
    LIMBS,
    MINUS_ONE,
    MINUS_TWO,
    PLUS_ONE,
    PLUS_TWO,
)
from .operations import guess_half_inverse_root, multiply_add


class _Slots(NamedTuple):
    """The addresses in the workspace, and the numbers that fix the work."""

    length: int  # of one slot
    parts: int
    first_row: int  # 0 with a border, and 1 without
    newton_steps: int
    zero: int
    half: int
    root: int  # half the inverse square root of the pivot
    spare: int
    total: int
    factor_row: int  # the latest row of the Cholesky factor


@inlined
def _entry(slots: _Slots, matrix: int, i: int, j: int) -> int:
    """Return the address of an entry with j <= i. Any imaginary part follows the real one."""
    return matrix + (i * (i + 1) // 2 + j) * slots.parts * slots.length


@inlined
def _put(workspace: Any, slot: int, limbs: Any) -> None:
    """Write the same number into every lane."""
    for k in range(len(limbs) * LANES):
        workspace[np.uint64(slot + k)] = limbs[k // LANES]


@inlined
def _find_root(workspace: Any, slots: _Slots, pivot: int) -> None:
    """Set `slots.root` by Newton's iteration z + z (1/2 - 2 pivot z^2)."""
    root, spare = slots.root, slots.spare
    guess_half_inverse_root(workspace, root, pivot)
    for _ in range(slots.newton_steps):
        multiply_add(workspace, spare, slots.zero, PLUS_ONE, pivot, root)
        multiply_add(workspace, spare, slots.half, MINUS_TWO, spare, root)
        multiply_add(workspace, root, root, PLUS_ONE, root, spare)


@inlined
def _eliminate(workspace: Any, slots: _Slots, source: int, target: int, k: int) -> None:
    """Write the Schur complement of row k, given `slots.root`."""
    length, first = slots.length, slots.first_row
    step, row = slots.parts * length, _entry(slots, source, k, 0)
    for offset in range(first * step, k * step, length):
        multiply_add(
            workspace, slots.factor_row + offset, slots.zero, PLUS_TWO, row + offset, slots.root
        )
    for i in range(first, k):
        a = slots.factor_row + i * step
        for j in range(first, i + 1):
            b, old = slots.factor_row + j * step, _entry(slots, source, i, j)
            new = old - source + target
            multiply_add(workspace, new, old, MINUS_ONE, a, b)
            if slots.parts == 2:
                multiply_add(workspace, new, new, MINUS_ONE, a + length, b + length)
                if j < i:
                    multiply_add(workspace, new + length, old + length, MINUS_ONE, a, b + length)
                    multiply_add(workspace, new + length, new + length, PLUS_ONE, a + length, b)


@inlined
def _add_term(
    workspace: Any, slots: _Slots, weight: int, corner: int, taylor: int, terms: int, squarings: int
) -> None:
    """Add weight exp(-corner)^(2^squarings) to the total. Without a border, only the weight."""
    if slots.first_row == 1:
        for k in range(slots.length):
            workspace[np.uint64(slots.total + k)] += workspace[np.uint64(weight + k)]
        return
    power = taylor + (terms - 1) * slots.length
    for k in range(terms - 2, -1, -1):
        multiply_add(workspace, slots.spare, taylor + k * slots.length, MINUS_ONE, corner, power)
        power = slots.spare
    for _ in range(squarings):
        multiply_add(workspace, power, slots.zero, PLUS_ONE, power, power)
    multiply_add(workspace, slots.total, slots.total, PLUS_ONE, weight, power)


@inlined
def _copy_lane(workspace: Any, slots: _Slots, target: int, source: int, lane: int) -> None:
    for offset in range(lane, slots.length, LANES):
        workspace[target + offset] = workspace[source + offset]


@kernel("float64[:, :, ::1], float64[:, ::1], float64[:, ::1], int64, int64, int64, int64")
def chunk_sum(
    entries: Any,
    omissions: Any,
    coefficients: Any,
    squarings: int,
    limb_bits: int,
    depth: int,
    chunk: int,
) -> Any:
    """Return the limbs [limb, lane] of the sum over the subsets of the first `depth` modes.

    Each lane makes one choice for the next modes, and the bits of `chunk` decide the rest.
    `entries[entry, part, limb]` has the lower triangle, row by row. `coefficients[k]` has the limbs
    of 1 / k!, and is empty if there is no border.
    """
    (_, parts, limbs), modes, terms = entries.shape, len(omissions), len(coefficients)
    length, newton_steps = limbs * LANES, 0
    while GUESS_BITS << newton_steps < limbs * limb_bits:
        newton_steps += 1

    zero, half, root, spare, total, omission = np.arange(6) * length + CONSTANTS
    factor_row = omission + modes * length
    taylor = factor_row + (2 * modes + 1) * parts * length
    # A node of the walk is known by the number of modes that it has yet to decide.
    weights = taylor + terms * length
    free, matrices = weights + (depth + 1) * length, np.empty(depth + 1, np.int64)
    for node in range(depth + 1):
        rows = 2 * modes + 1 if node == depth else 2 * node + 2
        matrices[node], free = free, free + rows * (rows + 1) // 2 * parts * length
    first_row = 0 if terms else 1
    slots = _Slots(
        length, parts, first_row, newton_steps, zero, half, root, spare, total, factor_row
    )

    workspace, base = allocate(free), 2.0**limb_bits
    workspace[:factor_row] = 0.0
    workspace[BASE], workspace[BASE_INVERSE], workspace[LIMBS] = base, 1 / base, limbs
    workspace[PLUS_ONE], workspace[MINUS_ONE] = 1.0, -1.0
    workspace[PLUS_TWO], workspace[MINUS_TWO] = 2.0, -2.0
    workspace[half : half + LANES] = base / 2
    for k in range(modes):
        _put(workspace, omission + k * length, omissions[k])
    for k in range(terms):
        _put(workspace, taylor + k * length, coefficients[k])
    matrix, weight = matrices[depth], weights + depth * length
    for k in range(len(entries) * parts):
        _put(workspace, matrix + k * length, entries[k // parts, k % parts])
    workspace[weight : weight + length] = 0.0
    workspace[weight : weight + LANES] = base

    # In the lanes that leave a mode out, a root of zero keeps the matrix as it is.
    omitted = weights  # this slot is not yet in use
    for mode in range(modes - 1, depth - 1, -1):
        multiply_add(workspace, omitted, zero, PLUS_ONE, weight, omission + mode * length)
        choices = (chunk * LANES + np.arange(LANES)) >> (mode - depth) & 1
        for k in range(2 * mode + 2, 2 * mode if choices.any() else 2 * mode + 2, -1):
            _find_root(workspace, slots, _entry(slots, matrix, k, k))
            for lane in range(LANES if mode < depth + LANE_MODES else 0):
                if not choices[lane]:
                    _copy_lane(workspace, slots, root, zero, lane)
            multiply_add(workspace, weight, zero, PLUS_TWO, weight, root)
            _eliminate(workspace, slots, matrix, matrix, k)
        for lane in range(LANES):
            if not choices[lane]:
                _copy_lane(workspace, slots, weight, omitted, lane)

    # A node takes each of its modes in turn as the next one, having left out those before it.
    parents, left = np.empty(depth + 1, np.int64), np.empty(depth + 1, np.int64)
    node, left[depth] = depth, depth
    while True:
        matrix, weight = matrices[node], weights + node * length
        if left[node] == 0:
            _add_term(workspace, slots, weight, matrix, taylor, terms, squarings)
            if node == depth:
                return workspace[total : total + length].copy().reshape(limbs, LANES)
            node = parents[node]
            continue
        child = left[node] = left[node] - 1
        source, old_weight, new_weight = matrix, weight, weights + child * length
        for k in range(2 * child + 2, 2 * child, -1):
            _find_root(workspace, slots, _entry(slots, source, k, k))
            multiply_add(workspace, new_weight, zero, PLUS_TWO, old_weight, root)
            _eliminate(workspace, slots, source, matrices[child], k)
            source, old_weight = matrices[child], new_weight
        multiply_add(workspace, weight, zero, PLUS_ONE, weight, omission + child * length)
        parents[child], left[child], node = node, child, child
