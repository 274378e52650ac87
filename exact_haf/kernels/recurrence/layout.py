"""The workspace of the recurrence: where everything lies in it, and how the weights get there.

An *end* is one of the two vertices of a pair. In a bipartite graph only the column counts as an
end, because the row is never left over. The ends are numbered pair by pair, and each run of ends
whose numbers share one cell is a *block*. The workspace holds, in this order:

    constants   those that the number types read
    factors     for each thread, a column with the integer that multiplies the number of each end
    columns     for each end, the weights from the other vertex of its pair to all ends; then a
                column with the loops of all ends
    values      F[k] for the states k that do not use the last pair
    rings       for each block, a ring buffer with the cells of the latest states; with loops, all
                ring buffers come twice

Several threads can share a sweep as a `Pipeline`. A ring buffer whose numbers are read within
their own segment then exists once per thread. The others are shared, and are long enough that no
segment in progress loses a number.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .bounds import WEIGHT_FLOOR
from .formats import Format, numbers_per_cell
from .machine import CONSTANTS, INVERSE, LANES, MODULUS, WORD_RATIO
from .numbers import ABSOLUTE, IMAG, REAL
from .pairs import COUNT, FIRST, PADDING, SECOND, Shape

# This many doubles separate the areas of two threads, so that they share no cache line.
_GAP = 16
_ALIGNMENT = 8  # the doubles in a cache line

# The columns of the table of ring buffers.
START, STOP = range(2)


class Pipeline(NamedTuple):
    """The threads take turns at *segments* of states, each of which fixes the later pairs."""

    threads: int
    segment: int  # the number of states in one; it is one of the strides


ONE_THREAD = Pipeline(1, 1)


class Layout(NamedTuple):
    """Addresses and lengths in the workspace, in doubles, as one thread sees them."""

    number_type: int
    strides: Any  # the number of the state that has one copy of pair q; last, the count of states
    width: int  # the numbers in a cell, which is a power of two
    fields: int
    weight_fields: int
    column_length: int
    factors: int
    columns: int
    values: int
    last_values: int  # where the last stage keeps its F[k]; as a rule it overwrites `values`
    rings: Any  # where the ring buffer of each block starts and stops
    to_g: int  # the distance from a number of D to the same number of G
    length: int


def strides_of(pairs: Any) -> Any:
    strides = np.ones(len(pairs) + 1, np.int64)
    for q in range(len(pairs)):
        strides[q + 1] = strides[q] * (pairs[q, COUNT] + 1)
    return strides


def layout_of(shape: Shape, form: Format, pipeline: Pipeline, thread: Any) -> Layout:
    pairs, ends = shape.pairs, shape.ends_per_pair * len(shape.pairs)
    strides, width = strides_of(pairs), numbers_per_cell(form)
    blocks = -(-ends // width)
    cell_length, column_length = form.fields * width, blocks * form.weight_fields * width
    factors = CONSTANTS + _GAP + thread * (column_length + _GAP)
    columns = CONSTANTS + _GAP + pipeline.threads * (column_length + _GAP)
    values = columns + (ends + 1) * column_length
    # The last stage must not overwrite a value while the first segment may still read it.
    values_length = -(-strides[-2] // width) * cell_length
    last_values = values + (
        values_length if strides[-2] < pipeline.threads * pipeline.segment else 0
    )

    free = first_ring = last_values + values_length
    rings = np.empty((blocks, 2), np.int64)
    for block in range(blocks):
        # The numbers of pair q are read strides[q] states after they were written.
        longest_wait = 0
        for end in range(block * width, min((block + 1) * width, ends)):
            q = end // shape.ends_per_pair
            if q < len(pairs) - 1 or pairs[q, COUNT] > 1:
                longest_wait = strides[q]
        if longest_wait < pipeline.segment:
            length = (longest_wait + 1) * cell_length
            rings[block, START] = free + thread * (length + _GAP)
            free += pipeline.threads * (length + _GAP)
        else:
            length = (longest_wait + pipeline.threads * pipeline.segment) * cell_length
            rings[block, START] = free
            free += length
        rings[block, STOP] = rings[block, START] + length
    to_g = free - first_ring
    lengths = width, form.fields, form.weight_fields, column_length
    end_of_all = free + (to_g if shape.has_loops else 0)
    addresses = factors, columns, values, last_values
    return Layout(form.number_type, strides, *lengths, *addresses, rings, to_g, end_of_all)


def column_address(layout: Layout, end: int) -> int:
    """Return the address of the column of an end. The loops come after the last end."""
    return layout.columns + end * layout.column_length


def lane_offset(index: int, width: int, fields: int) -> int:
    """Return the offset of a number in a run of cells."""
    lane = index & (width - 1)
    return (index - lane) * fields + lane


def end_vertex(shape: Shape, end: int) -> Any:
    """Return the vertex of an end. In a bipartite graph, that is a column."""
    if shape.ends_per_pair == 1:
        return shape.pairs[end, SECOND]
    return shape.pairs[end // 2, FIRST + end % 2]


def partner_vertex(shape: Shape, end: int) -> Any:
    """Return the other vertex of the pair of an end."""
    if shape.ends_per_pair == 1:
        return shape.pairs[end, FIRST]
    return shape.pairs[end // 2, SECOND - end % 2]


def allocate(length: int) -> Any:
    """Return an uninitialised workspace whose vectors do not straddle cache lines."""
    raw = np.empty(length + _ALIGNMENT)
    skip = -np.int64(raw.ctypes.data // 8) % _ALIGNMENT
    return raw[skip : skip + length]


def put_weight(workspace: Any, address: int, real: float, imag: float) -> None:
    workspace[address + REAL], workspace[address + IMAG] = real, imag
    workspace[address + ABSOLUTE] = math.sqrt(real * real + imag * imag) + WEIGHT_FLOOR


def put_weights(
    workspace: Any, shape: Shape, layout: Layout, matrix: Any, loops: Any, scale: float
) -> None:
    """Clear the workspace up to the first value, and write the weights.

    `matrix` is [row, column] for a bipartite graph. Otherwise its upper triangle is read. Every
    vertex is scaled by `scale`, which is a power of two.
    """
    pairs, is_bipartite = shape.pairs, shape.ends_per_pair == 1
    ends, edge_scale = shape.ends_per_pair * len(pairs), scale * scale
    workspace[: layout.values + layout.width * layout.fields] = 0.0
    for end in range(ends):
        u, offset = end_vertex(shape, end), lane_offset(end, layout.width, layout.weight_fields)
        for other in range(ends):
            v = partner_vertex(shape, other)
            if u != PADDING and v != PADDING:
                weight = matrix[v, u] if is_bipartite or v < u else matrix[u, v]
                address = column_address(layout, other) + offset
                put_weight(workspace, address, weight.real * edge_scale, weight.imag * edge_scale)
        if shape.has_loops:
            address = column_address(layout, ends) + offset
            if u == PADDING:
                put_weight(workspace, address, 1.0, 0.0)
            else:
                put_weight(workspace, address, loops[u].real * scale, loops[u].imag * scale)


def start_floats(workspace: Any, layout: Layout, word_ratio: float) -> None:
    """Write the constant of a floating-point type, and the value 1 of the empty state."""
    workspace[WORD_RATIO] = word_ratio
    workspace[layout.values] = 1.0  # its absolute sum
    workspace[layout.values + LANES] = 1.0


def start_residues(workspace: Any, layout: Layout, modulus: int) -> None:
    """Write the constants of residues, and the value 1 of the empty state."""
    workspace[MODULUS], workspace[INVERSE] = modulus, 1.0 / modulus
    workspace[layout.values] = 1.0


def final_field(workspace: Any, layout: Layout, field: Any) -> Any:
    """Return one or several fields of the value, after the sweep has reached the last state."""
    address = layout.last_values + lane_offset(layout.strides[-2] - 1, layout.width, layout.fields)
    return workspace[address + field * layout.width]
