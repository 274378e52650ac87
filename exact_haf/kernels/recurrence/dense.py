"""The recurrence modulo one number, for a problem without repeats, with eight states per vector.

sweep.py states the recurrence. There, the lanes are the ends of one state, and listing
the terms of a state takes longer than adding them up for residues. Here, a *row* holds one number
for eight states, which differ only in the first three pairs, the *lane pairs*. One list of terms
then serves eight states, and the sums are a small matrix product.

The eight states depend on one another through the numbers of the lane pairs. So each step finds
those first, and then uses them as six more terms for the other pairs.

A state is a set of the other pairs, written as a bit mask. The two rows of pair q are written by
the states without bit q, and read by the states with it. So they are stored at the position that
the lower bits give.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..simd.jit import helpers, inlined, kernel
from . import dense_layout as places
from .dense_layout import LANE_PAIRS, LANE_ROWS, OWN_D, OWN_G, PAIR, ROW, UNUSED, WEIGHTS
from .emitter import Emitter, emitting
from .machine import INVERSE, MODULUS, Address, Vector
from .numbers import reduced

# The sums of this many pairs fill the registers of AVX2.
_TILE_PAIRS = 3

helpers([places])


def _sums(machine: Emitter, ends: Sequence[Address], terms: Any, count: Any) -> list[Vector]:
    """Return the unreduced sums for some ends. A term is a column of weights and a row."""
    sums = [machine.variable(machine.constant(0.0)) for _ in ends]
    for column, row in machine.rows(terms, count):
        x = machine.load(row)
        for total, end in zip(sums, ends, strict=True):
            total.value = machine.broadcast(column + end).multiply_add(x, total.value)
    return [total.value for total in sums]


def _emit_lane_pairs(machine: Emitter, terms: Any, count: Any, column_length: Any) -> None:
    """Compute the rows of the lane pairs from the terms of the other pairs.

    At first, only the lane that uses no lane pair is right. Each round adds the terms of the lane
    pairs themselves, and so corrects the lanes that use one more of them.
    """
    ends = range(2 * LANE_PAIRS)

    def moved(end: int, total: Vector) -> Vector:
        bit = 1 << end // 2
        sources = [lane - bit if lane & bit else None for lane in range(ROW)]
        return reduced(machine, total).shuffled(sources)

    outer_sums = _sums(machine, ends, terms, count)
    rows = [moved(end, outer_sums[end]) for end in ends]
    for _ in range(LANE_PAIRS - 1):
        before = rows.copy()  # so that the sums of a round need not wait for one another
        for end in ends:
            total = outer_sums[end]
            for other in ends:
                if other // 2 != end // 2:
                    weight = machine.broadcast(column_length * other + (WEIGHTS + end))
                    total = weight.multiply_add(before[other], total)
            rows[end] = moved(end, total)
    for end in ends:
        machine.store(LANE_ROWS + end * ROW, rows[end])


def _emit_other_pairs(
    machine: Emitter, terms: Any, count: Any, targets: Any, in_short_tiles: Any, in_tiles: Any
) -> None:
    """Compute the rows of some pairs. A target is the first end of a pair, and its address.

    The first targets go in tiles that are one pair short, so that the last tile is full.
    """
    runs = (0, in_short_tiles, _TILE_PAIRS - 1), (in_short_tiles, in_tiles, _TILE_PAIRS)
    for start, length, size in runs:
        for first in machine.range(length, size):
            tile = [machine.row(targets, first + start + k) for k in range(size)]
            sums = _sums(machine, [end + k for end, _ in tile for k in (0, 1)], terms, count)
            addresses = [address + k * ROW for _, address in tile for k in (0, 1)]
            for address, total in zip(addresses, sums, strict=True):
                machine.store(address, reduced(machine, total))


@intrinsic
def _fill_lane_pairs(_context: Any, workspace: Any, terms: Any, count: Any, length: Any) -> Any:
    return types.void(workspace, terms, count, length), emitting(_emit_lane_pairs, ROW)


@intrinsic
def _fill_other_pairs(
    _context: Any, workspace: Any, terms: Any, count: Any, targets: Any, short: Any, full: Any
) -> Any:
    signature = types.void(workspace, terms, count, targets, short, full)
    return signature, emitting(_emit_other_pairs, ROW)


@inlined
def _start(workspace: Any, columns: Any, modulus: int, values: int) -> None:
    """Write the constants, the weights, and F for the subsets of the lane pairs."""
    workspace[MODULUS], workspace[INVERSE] = modulus, 1.0 / modulus
    for k in range(columns.size):
        workspace[WEIGHTS + k] = columns.flat[k]

    # In a set of ends, the lowest one takes its loop or is matched to another.
    small = np.ones(1 << 2 * LANE_PAIRS, np.int64)
    for subset in range(1, len(small)):
        u = 0
        while not subset >> u & 1:
            u += 1
        rest = subset - (1 << u)
        total = columns[-1, u] * small[rest]
        for v in range(u + 1, 2 * LANE_PAIRS):
            if rest >> v & 1:
                total += columns[v ^ 1, u] * small[rest - (1 << v)]
        small[subset] = (total + modulus // 2) % modulus - modulus // 2
    for lane in range(ROW):
        subset = 0
        for q in range(LANE_PAIRS):
            subset += (lane >> q & 1) * 3 << 2 * q
        workspace[values + lane] = small[subset]


@kernel("float64[::1], int64[:, ::1], boolean, int64, int64, int64")
def advance_dense(
    workspace: Any, columns: Any, has_loops: bool, modulus: int, first: int, stop: int
) -> float:
    """Compute F for the states in range(first, stop), and return it for all pairs of the last one.

    `columns[v, u]` is the weight between the end u and the other end of the pair of v, and
    `columns[-1, u]` is the loop of u. The call with `first` = 1 sets up the workspace.
    """
    ends = columns.shape[1]
    stages, loops, values, rows_of_d, to_g, _ = places.dense_layout(ends, has_loops)
    if first == 1:
        _start(workspace, columns, modulus, values)

    terms = np.empty((ends + 2, 2), np.int64)
    targets = np.empty((stages + _TILE_PAIRS, 2), np.int64)
    stage = 0
    for following in range(first, stop):
        while following >> stage > 1:
            stage += 1
        state, end_a = following - (1 << stage), 2 * (LANE_PAIRS + stage)
        value = values + state * ROW

        for is_d in range(0 if has_loops else 1, 2):
            first_row = rows_of_d if is_d else rows_of_d + to_g
            # To avoid a branch, each pair is written to both lists, but only one of them grows.
            count, target_count = np.uint64(0), np.uint64(0)
            for q in range(stage):
                bit, end = 1 << q, 2 * (LANE_PAIRS + q)
                rows = first_row + places.pair_offset(q) + (state & bit - 1) * PAIR
                column, is_used = WEIGHTS + end * ends, np.uint64(state >> q & 1)
                terms[count, 0], terms[count, 1] = column, rows
                terms[count + np.uint64(1), 0] = column + ends
                terms[count + np.uint64(1), 1] = rows + ROW
                targets[target_count, 0], targets[target_count, 1] = end, rows
                count += is_used + is_used
                target_count += np.uint64(1) - is_used
            term, target = np.int64(count), np.int64(target_count)

            targets[target, 0], targets[target, 1] = end_a, OWN_D if is_d else OWN_G
            targets[1 + target, 0], targets[1 + target, 1] = end_a, UNUSED  # if it would be alone
            pairs = max(int(target) + 1, 2)
            short = (_TILE_PAIRS - 1) * (-pairs % _TILE_PAIRS)
            if is_d:
                terms[term, 0], terms[term, 1] = WEIGHTS + (end_a + 1) * ends, value
                term += 1
            if has_loops:
                terms[term, 0], terms[term, 1] = loops, OWN_G if is_d else value
                term += 1

            _fill_lane_pairs(workspace, terms, term, ends)
            for end in range(2 * LANE_PAIRS):
                terms[term + end, 0] = WEIGHTS + end * ends
                terms[term + end, 1] = LANE_ROWS + end * ROW
            _fill_other_pairs(
                workspace, terms, term + 2 * LANE_PAIRS, targets, short, pairs - short
            )

        if stage < stages - 1:
            for lane in range(ROW):
                workspace[values + following * ROW + lane] = workspace[OWN_D + ROW + lane]
    return workspace[OWN_D + PAIR - 1]
