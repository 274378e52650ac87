"""The derivatives of a Pfaffian by its entries: the inverse matrix, where the factor has entries.

Let G[x, y] be the derivative of log Pf by entry (x, y). It is entry (y, x) of the inverse. If the
pair (i, j) was eliminated with the rows a and b and the pivot d, then the chain rule gives

    G[i, y] = sum over x of (b[x] / d) G[x, y],     G[j, y] = sum over x of (-a[x] / d) G[x, y],
    G[i, j] = 1 / d + sum over y of (-a[y] / d) G[i, y].

Here x and y are the other members of that front. They were eliminated later, so the pivots are
taken from the last to the first (Takahashi's recurrence). Each record is replaced by its G.

If the nullity is 2, the last pivot is zero. In the limit of Pf times G, its own 1 / d becomes 1,
and those of the other pivots drop out.
"""

from typing import Any

import numpy as np

from . import layout
from .front import ABSENT, State, prepare_row
from .layout import NULLITY, Form, cell_length, in_row, pivot_row, row_length, single
from .numbers import add_multiple, clear, copy, copy_doubles, magnitude


def _row_of(state: State, form: Form, rank: int) -> Any:
    """Return where the records have the row of G for the vertex `pivots[rank]`."""
    t = rank // 2
    length = row_length(form, state.starts[t + 1, 1] - state.starts[t, 1])
    return state.starts[t, 0] + cell_length(form) + rank % 2 * length


def _gather(state: State, form: Form, ranks: Any, t: int, block: Any) -> None:
    """Fill the square matrix at the start of the front with G on the other members of pivot t."""
    first, size = state.starts[t, 1], state.starts[t + 1, 1] - state.starts[t, 1]
    square, length = layout.front_start(form), row_length(form, size)
    clear(block, square, size * length)
    for x in range(size):
        state.positions[state.recorded_members[first + x]] = x

    for x in range(size):
        rank = ranks[state.recorded_members[first + x]]
        later, row = state.starts[rank // 2, 1], _row_of(state, form, rank)
        # The extra first iteration is for the partner, whose entry is in the record's own cell.
        for k in range(rank % 2 - 1, state.starts[rank // 2 + 1, 1] - later):
            vertex = state.recorded_members[later + k] if k >= 0 else state.pivots[rank + 1]
            y = state.positions[vertex]
            if y != ABSENT:
                source = row + in_row(form, k) if k >= 0 else state.starts[rank // 2, 0]
                copy(block, square + x * length + in_row(form, y), state.records, source, form, 1.0)
                copy(
                    block, square + y * length + in_row(form, x), state.records, source, form, -1.0
                )
    for x in range(size):
        state.positions[state.recorded_members[first + x]] = ABSENT


def invert_pivot(state: State, form: Form, ranks: Any, t: int) -> None:
    """Replace the record of pivot t by its entries of G. `ranks` is the inverse of `pivots`."""
    workspace, records, start = state.workspace, state.records, state.starts[t, 0]
    size, cell = state.starts[t + 1, 1] - state.starts[t, 1], cell_length(form)
    square, length = layout.front_start(form), row_length(form, size)
    _gather(state, form, ranks, t, workspace)

    by_a, by_b = pivot_row(form, layout.ROW_C), pivot_row(form, layout.MINUS_B)
    row_i, row_j = pivot_row(form, layout.ROW_A), pivot_row(form, layout.ROW_B)
    copy_doubles(workspace, by_a, records, start + cell, length)
    copy_doubles(workspace, by_b, records, start + cell + length, length)
    for target, factors in (row_i, by_b), (row_j, by_a):
        clear(workspace, target, length)
        for x in range(size):
            if magnitude(workspace, factors + in_row(form, x), form):
                factor = factors + in_row(form, x)
                add_multiple(workspace, form, target, factor, square + x * length, size)
        prepare_row(state, form, target, size)

    own, spare = single(form, layout.INVERTED), single(form, layout.FIRST_SPARE)
    copy_doubles(workspace, own, records, start, cell)
    if state.counters[NULLITY] and 2 * (t + 1) < len(state.pivots):
        clear(workspace, own, cell)
    for y in range(size):
        copy(workspace, spare, workspace, row_i + in_row(form, y), form, 1.0)
        add_multiple(workspace, form, own, by_a + in_row(form, y), spare, np.int64(1))
    prepare_row(state, form, own, np.int64(1))

    copy_doubles(records, start, workspace, own, cell)
    copy_doubles(records, start + cell, workspace, row_i, length)
    copy_doubles(records, start + cell + length, workspace, row_j, length)


def derivative(state: State, form: Form, ranks: Any, v: int, w: int) -> None:
    """Set the cell PIVOT to the product of the pivots times G[v, w], for an entry of the matrix."""
    workspace, spare = state.workspace, single(form, layout.FIRST_SPARE)
    rank, other = min(ranks[v], ranks[w]), v if ranks[v] > ranks[w] else w
    source = state.starts[rank // 2, 0]
    if ranks[other] // 2 != rank // 2:
        first, k = state.starts[rank // 2, 1], 0
        while state.recorded_members[first + k] != other:
            k += 1
        source = _row_of(state, form, rank) + in_row(form, k)
    copy(workspace, spare, state.records, source, form, 1.0 if other == w else -1.0)
    target, cell = single(form, layout.PIVOT), cell_length(form)
    clear(workspace, target, cell)
    add_multiple(workspace, form, target, single(form, layout.PRODUCT), spare, np.int64(1))
