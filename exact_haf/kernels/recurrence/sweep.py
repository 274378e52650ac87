"""The recurrence over the sub-multisets of the pairs, in O(P^2) operations per state for P pairs.

A state k takes k_q copies of each pair q. Call that multiset of vertices M(k). The states are
numbered as mixed-radix numbers with the digits k_q. Stage p, with the pair (a, b), goes through the
states that use no later pair and could take one more copy of pair p. It uses

    F[k] = lhaf(M(k)),    G[k][u] = lhaf(M(k) + u),    D[k][u] = lhaf(M(k) + a + u).

The vertex u takes its loop, or is matched to a, or is matched to one of the k_q copies of a vertex
v in a pair q. In the last case the other vertex v' of that pair is left over. So

    G[k][u] = loop_u F[k]                   + sum over v of A[u, v] k_q G[k - e_q][v']
    D[k][u] = A[u, a] F[k] + loop_u G[k][a] + sum over v of A[u, v] k_q D[k - e_q][v']
    F[k + e_p] = D[k][b].

Without loops, G is zero. The number of an end in pair q is read only by the state k + e_q. So it is
multiplied by that state's digit in advance, and kept in a ring buffer until then.

In the loop over the states, indices are made unsigned, so that Numba need not test their sign.
"""

from typing import Any, NamedTuple

import numpy as np

from .interpreter import fill, multiply
from .layout import START, STOP, Layout, column_address, lane_offset
from .pairs import COUNT, Shape

# The columns of a table with one row per pair q, at the state k.
_DIGIT = 0  # k_q
_COLUMN = 1  # the address of the column of weights of the pair's first end
_BLOCK = 2  # the block of its ends
_NEAR = 3  # from that block's cell for k to the pair's first number for k - e_q
_FAR = 4  # the same, if the start of the ring buffer lies between the two
_WAIT = 5  # the lowest address of the block's cell at which `_NEAR` applies


class _Tables(NamedTuple):
    """The integers that a sweep keeps track of."""

    pairs: Any  # the table described above
    used: Any  # the pairs with k_q > 0, from the last to the first
    current: Any  # for each block, the address of its cell for the state k
    exhausted: Any  # for each block, the number of its pairs of which k takes all copies
    terms: Any  # the arguments of `fill`
    cells: Any


def sweep(workspace: Any, shape: Shape, layout: Layout, first: Any, stop: int) -> None:
    """Compute F for the states in range(first, stop). It must be known for all earlier states."""
    strides, count, blocks = layout.strides, len(shape.pairs), len(layout.rings)
    tables = _Tables(
        np.empty((count, 6), np.int64),
        np.empty(count, np.int64),
        np.empty(blocks, np.int64),
        np.empty(blocks, np.int64),
        np.empty((2 * count + 3, 2), np.int64),
        np.empty((count + 1, 2), np.int64),
    )
    for stage in range(count):
        stride = strides[stage]
        low, high = max(first, stride) - stride, min(stop, strides[stage + 1]) - stride
        if low < high:
            run_stage(workspace, shape, layout, tables, stage, low, high)


def start_stage(
    workspace: Any, shape: Shape, layout: Layout, tables: _Tables, stage: int, k: int
) -> int:
    """Set up the tables for the state k, and return the number of pairs that it uses."""
    rings, width, used_count = layout.rings, layout.width, 0
    cell_length = width * layout.fields
    for block in range(len(tables.exhausted)):
        tables.exhausted[block] = 0
    for q in range(stage, -1, -1):
        end, row = shape.ends_per_pair * q, tables.pairs[q]
        block, distance = end // width, layout.strides[q] * cell_length
        ring_length = rings[block, STOP] - rings[block, START]
        # The position follows the state that is computed, so it runs on from stage to stage.
        position = (k + layout.strides[stage]) * cell_length % ring_length
        tables.current[block] = rings[block, START] + position
        row[_COLUMN], row[_BLOCK] = column_address(layout, end), block
        row[_NEAR], row[_WAIT] = end % width - distance, rings[block, START] + distance
        row[_FAR] = row[_NEAR] + ring_length
        set_digit(
            workspace,
            shape,
            layout,
            tables,
            q,
            k // layout.strides[q] % (shape.pairs[q, COUNT] + 1),
        )
        if row[_DIGIT] > 0:
            tables.used[used_count], used_count = q, used_count + 1
    return used_count


def run_stage(
    workspace: Any, shape: Shape, layout: Layout, tables: _Tables, stage: int, first: int, stop: int
) -> None:
    """Compute F[k + e_p] for the states k in range(first, stop), in the stage p."""
    pairs, ends_per_pair, number_type = shape.pairs, shape.ends_per_pair, layout.number_type
    rings, width, fields = layout.rings, layout.width, layout.fields
    cell_length, column_length = width * fields, layout.column_length
    rows, used, current, exhausted, terms, cells = tables
    end_a, end_b = ends_per_pair * stage, ends_per_pair * (stage + 1) - 1
    blocks = end_b // width + 1
    loops = column_address(layout, ends_per_pair * len(pairs))
    weight_cell, factors, to_g = width * layout.weight_fields, layout.factors, layout.to_g
    is_last_stage = stage == len(pairs) - 1
    # In the last stage, F[k + e_p] takes the place of F[k], which is not read again.
    to_following = 0 if is_last_stage else layout.strides[stage]
    stored_values = layout.strides[-2]
    new_values = layout.last_values if is_last_stage else layout.values
    # When the last copy of the last pair is added, only the last state's F is wanted. Until then,
    # the pair's own numbers are not read, unless there are loops.
    last_state = layout.strides[-1] - stored_values - 1
    unread_from = last_state + 1 - stored_values if is_last_stage and not shape.has_loops else stop
    lane_a, lane_b = end_a % width, end_b % width
    earlier_pairs_in_block = lane_a // ends_per_pair

    used_count = start_stage(workspace, shape, layout, tables, stage, first)
    k = first % stored_values
    for state in range(first, stop):
        value = (layout.values if state == k else new_values) + lane_offset(k, width, fields)
        following = new_values + lane_offset(k + to_following, width, fields)
        own_cell = current[blocks - 1]

        # List the terms. In a bipartite graph, each second one is overwritten or ignored.
        for i in range(used_count):
            q, row = np.uint64(used[i]), np.uint64(ends_per_pair * i)
            cell, near, far = current[np.uint64(rows[q, _BLOCK])], rows[q, _NEAR], rows[q, _FAR]
            column, number = rows[q, _COLUMN], cell + (near if cell >= rows[q, _WAIT] else far)
            terms[row, 0], terms[row, 1] = column, number
            row += np.uint64(1)
            terms[row, 0], terms[row, 1] = column + column_length, number + 1
        term_count = ends_per_pair * used_count

        # List the cells that a later state will read, and advance all ring buffers. To avoid a
        # branch, any other cell is listed too, and then overwritten.
        count = 0
        for block in range(blocks):
            cell, row = current[block], np.uint64(count)
            cells[row, 0], cells[row, 1] = block * weight_cell, cell
            count += exhausted[block] * ends_per_pair < width
            cell += cell_length
            current[block] = cell if cell < rings[block, STOP] else rings[block, START]
        if unread_from <= state < last_state:
            count -= exhausted[blocks - 1] == earlier_pairs_in_block

        if shape.has_loops:
            shift(terms, term_count, cells, count, to_g)
            terms[term_count, 0], terms[term_count, 1] = loops, value
            fill(number_type, workspace, cells, count, terms, term_count + 1)
            shift(terms, term_count, cells, count, -to_g)
            terms[term_count, 1] = own_cell + to_g + lane_a
            term_count += 1
        terms[term_count, 0], terms[term_count, 1] = column_address(layout, end_b), value
        fill(number_type, workspace, cells, count, terms, term_count + 1)
        result = own_cell + lane_b
        for offset in range(0, cell_length, width):
            workspace[np.uint64(following + offset)] = workspace[np.uint64(result + offset)]

        if shape.has_repeats:
            multiply(number_type, workspace, cells, count, factors)
            if shape.has_loops:
                shift(terms, 0, cells, count, to_g)
                multiply(number_type, workspace, cells, count, factors)

        k = k + 1 if k + 1 < stored_values else 0
        carry = 0
        while carry < stage and rows[carry, _DIGIT] == pairs[carry, COUNT]:
            exhausted[rows[carry, _BLOCK]] = 0
            set_digit(workspace, shape, layout, tables, carry, 0)
            carry += 1
        used_count -= carry + (rows[carry, _DIGIT] > 0)
        used[used_count], used_count = carry, used_count + 1
        set_digit(workspace, shape, layout, tables, carry, rows[carry, _DIGIT] + 1)


def set_digit(
    workspace: Any, shape: Shape, layout: Layout, tables: _Tables, q: int, digit: int
) -> None:
    """Set k_q and the factor k_q + 1 of the pair's ends, and count the pair if it is exhausted."""
    tables.pairs[q, _DIGIT] = digit
    tables.exhausted[tables.pairs[q, _BLOCK]] += digit == shape.pairs[q, COUNT]
    if shape.has_repeats:
        address = layout.factors + lane_offset(
            shape.ends_per_pair * q, layout.width, layout.weight_fields
        )
        workspace[address] = workspace[address + shape.ends_per_pair - 1] = digit + 1


def shift(terms: Any, term_count: int, cells: Any, count: int, distance: int) -> None:
    """Move the listed numbers and cells between the ring buffers of D and those of G."""
    for row in range(term_count):
        terms[row, 1] += distance
    for row in range(count):
        cells[row, 1] += distance
