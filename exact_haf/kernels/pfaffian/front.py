"""The front: a dense skew-symmetric matrix on some vertices, of which the lower triangle is stored.

A vertex is *complete* once all its entries have been added to the front. Two complete vertices
can be eliminated together, if the entry between them, the pivot, is large enough. That costs O(s^2)
in a front of s vertices. A complete vertex without such a partner *waits*.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from . import layout
from .layout import (
    BLOCKS,
    EXPONENT,
    NULLITY,
    PIVOTS,
    RANDOM,
    SIZE,
    STACKED_DOUBLES,
    STACKED_MEMBERS,
    Form,
    cell_length,
    in_row,
    pivot_row,
    row_length,
    single,
    triangle_length,
)
from .numbers import (
    add,
    add_multiple,
    clear,
    copy,
    copy_doubles,
    invert,
    magnitude,
    multiply,
    prepare_factor,
)

# The position of a vertex that is not in the front.
ABSENT = -1
# In floating point, a pivot must be at least this share of the largest entry in its row.
_PIVOT_THRESHOLD = 1 / 32


class State(NamedTuple):
    """The arrays that carry an elimination from one call of the kernel to the next."""

    workspace: Any
    counters: Any
    members: Any  # the vertices of the front
    positions: Any  # the index of each vertex in `members`
    stacked_members: Any  # the vertices of the fronts on the stack
    stacked_sizes: Any
    pivots: Any  # the eliminated vertices, pair by pair
    # The factor, which is empty unless derivatives are wanted. For each pivot it has a record, and
    # the other members of the front. Row t of `starts` says where those of pivot t begin.
    records: Any
    recorded_members: Any
    starts: Any


def place(form: Form, x: int, y: int) -> int:
    """Return the address of entry (x, y) if x > y, and otherwise that of its negative."""
    return layout.front_start(form) + triangle_length(form, max(x, y)) + in_row(form, min(x, y))


def position_of(state: State, form: Form, vertex: int) -> Any:
    """Return the position of a vertex, after inserting it if it is new."""
    if state.positions[vertex] == ABSENT:
        size = state.counters[SIZE]
        clear(state.workspace, place(form, size, 0), row_length(form, size + 1))
        state.members[size], state.positions[vertex] = vertex, size
        state.counters[SIZE] = size + 1
    return state.positions[vertex]


def add_entry(state: State, form: Form, x: int, y: int, source: Any, start: int) -> None:
    add(state.workspace, place(form, x, y), source, start, form, 1.0 if x > y else -1.0)


def push(state: State, form: Form) -> None:
    """Move the front to the stack, and begin an empty one."""
    workspace, counters, size = state.workspace, state.counters, state.counters[SIZE]
    top, length = layout.stack_start(form) + counters[STACKED_DOUBLES], triangle_length(form, size)
    copy_doubles(workspace, top, workspace, layout.front_start(form), length)
    for x in range(size):
        state.stacked_members[counters[STACKED_MEMBERS] + x] = state.members[x]
        state.positions[state.members[x]] = ABSENT
    state.stacked_sizes[counters[BLOCKS]] = size
    counters[BLOCKS] += 1
    counters[STACKED_DOUBLES] += length
    counters[STACKED_MEMBERS] += size
    counters[SIZE] = 0


def merge(state: State, form: Form) -> None:
    """Take the top front from the stack, and add it to the current one."""
    counters = state.counters
    counters[BLOCKS] -= 1
    size = state.stacked_sizes[counters[BLOCKS]]
    counters[STACKED_DOUBLES] -= triangle_length(form, size)
    counters[STACKED_MEMBERS] -= size
    top, first = layout.stack_start(form) + counters[STACKED_DOUBLES], counters[STACKED_MEMBERS]
    for x in range(size):
        i = position_of(state, form, state.stacked_members[first + x])
        state.stacked_members[first + x], row = i, top + triangle_length(form, x)
        for y in range(x):
            if magnitude(state.workspace, row + in_row(form, y), form):
                j = state.stacked_members[first + y]
                add_entry(state, form, i, j, state.workspace, row + in_row(form, y))


def _remove(state: State, form: Form, i: int) -> None:
    """Remove a position from the front and from the pivot rows, by moving the last vertex there."""
    workspace, last = state.workspace, state.counters[SIZE] - 1
    for j in range(last):
        if j != i:
            sign = 1.0 if j < i else -1.0
            copy(workspace, place(form, i, j), workspace, place(form, last, j), form, sign)
    for row in pivot_row(form, layout.ROW_A), pivot_row(form, layout.ROW_B):
        copy(workspace, row + in_row(form, i), workspace, row + in_row(form, last), form, 1.0)
        copy(workspace, row + in_row(form, last), workspace, row + in_row(form, last), form, 0.0)
    state.members[i] = state.members[last]
    state.positions[state.members[i]] = i
    state.counters[SIZE] = last


def prepare_row(state: State, form: Form, row: int, size: Any) -> None:
    """In floating point, make the numbers of a row ready to be multiplied."""
    if form.words > 1:
        random, floor = state.counters[RANDOM], layout.floor_of(form.words)
        for x in range(size):
            random = prepare_factor(state.workspace, row + in_row(form, x), form, floor, random)
        state.counters[RANDOM] = random


def _take_row(state: State, form: Form, row: int, i: int) -> None:
    """Copy row i of the front to one of the pivot rows."""
    workspace, size = state.workspace, state.counters[SIZE]
    clear(workspace, row, row_length(form, size))
    for x in range(size):
        if x != i:
            sign = 1.0 if x < i else -1.0
            copy(workspace, row + in_row(form, x), workspace, place(form, i, x), form, sign)
    prepare_row(state, form, row, size)


def _multiply_product(state: State, form: Form) -> None:
    """Multiply the product by the pivot. In floating point, keep its exponent apart."""
    workspace, product = state.workspace, single(form, layout.PRODUCT)
    multiply(workspace, form, product, single(form, layout.PIVOT))
    if form.words > 1:
        exponent = math.frexp(magnitude(workspace, product, form))[1]
        copy(workspace, product, workspace, product, form, math.ldexp(1.0, -exponent))
        state.counters[EXPONENT] += exponent


def record(state: State, form: Form, v: int, w: int) -> None:
    """Note a pivot. For the factor, store its inverse and the rows -a/d and b/d."""
    workspace, t, size = state.workspace, state.counters[PIVOTS], state.counters[SIZE]
    state.pivots[2 * t], state.pivots[2 * t + 1] = v, w
    state.counters[PIVOTS] = t + 1
    if not len(state.starts):
        return
    start, first = state.starts[t, 0], state.starts[t, 1]
    state.starts[t + 1, 0] = start + layout.record_length(form, size)
    state.starts[t + 1, 1] = first + size
    for x in range(size):
        state.recorded_members[first + x] = state.members[x]
    cell, length = cell_length(form), row_length(form, size)
    inverted, spare = single(form, layout.INVERTED), pivot_row(form, layout.ROW_A)
    copy_doubles(state.records, start, workspace, inverted, cell)
    for k in range(length):
        state.records[start + cell + k] = -workspace[pivot_row(form, layout.ROW_C) + k]
    clear(workspace, spare, length)
    add_multiple(workspace, form, spare, inverted, pivot_row(form, layout.ROW_B), size)
    prepare_row(state, form, spare, size)
    copy_doubles(state.records, start + cell + length, workspace, spare, length)


def eliminate_pair(state: State, form: Form, i: int, j: int) -> None:
    """Remove the rows a and b at the positions i and j, and form the Schur complement.

    With the pivot d = a[j], entry (x, y) grows by (b[x] a[y] - a[x] b[y]) / d.
    """
    workspace, v, w = state.workspace, state.members[i], state.members[j]
    a, b = pivot_row(form, layout.ROW_A), pivot_row(form, layout.ROW_B)
    minus_b, c = pivot_row(form, layout.MINUS_B), pivot_row(form, layout.ROW_C)
    pivot, inverted = single(form, layout.PIVOT), single(form, layout.INVERTED)
    _take_row(state, form, a, i)
    _take_row(state, form, b, j)
    copy(workspace, pivot, workspace, a + in_row(form, j), form, 1.0)
    _multiply_product(state, form)
    invert(workspace, form, inverted, pivot)
    _remove(state, form, max(i, j))
    _remove(state, form, min(i, j))

    size = state.counters[SIZE]
    length = row_length(form, size)
    clear(workspace, c, length)
    add_multiple(workspace, form, c, inverted, a, size)
    prepare_row(state, form, c, size)
    for k in range(length):
        workspace[np.uint64(minus_b + k)] = -workspace[np.uint64(b + k)]
    for x in range(1, size):
        row, at = place(form, x, 0), in_row(form, x)
        if magnitude(workspace, b + at, form):
            add_multiple(workspace, form, row, b + at, c, x)
        if magnitude(workspace, c + at, form):
            add_multiple(workspace, form, row, c + at, minus_b, x)
    record(state, form, v, w)


def best_partner(state: State, form: Form, i: int, complete: int) -> tuple[int, float, float]:
    """Search row i. The vertices below `complete` are complete.

    Returns the complete position with the largest entry, that entry's magnitude, and the largest
    magnitude in the whole row.
    """
    partner, best, largest = ABSENT, 0.0, 0.0
    for j in range(state.counters[SIZE]):
        size = magnitude(state.workspace, place(form, i, j), form) if j != i else 0.0
        largest = max(largest, size)
        if size > best and state.members[j] < complete:
            partner, best = j, size
    return partner, best, largest


def pair_if_stable(state: State, form: Form, vertex: int) -> None:
    """Eliminate a vertex that has just become complete, if it has a partner."""
    i = state.positions[vertex]
    partner, best, largest = best_partner(state, form, i, vertex + 1)
    if partner != ABSENT and (form.words == 1 or best >= _PIVOT_THRESHOLD * largest):
        eliminate_pair(state, form, i, partner)


def settle(state: State, form: Form, complete: int) -> None:
    """While the waiting vertices outnumber the others, eliminate the pair with the largest entry.

    If all their entries with one another are zero, the excess is a lower bound on the nullity.
    """
    while True:
        size, waiting = state.counters[SIZE], 0
        for i in range(size):
            waiting += state.members[i] < complete
        if 2 * waiting <= size:
            return
        first, second, best = ABSENT, ABSENT, 0.0
        for i in range(size):
            if state.members[i] < complete:
                partner, entry, _ = best_partner(state, form, i, complete)
                if entry > best:
                    first, second, best = i, partner, entry
        if first == ABSENT:
            state.counters[NULLITY] = max(state.counters[NULLITY], 2 * waiting - size)
            return
        eliminate_pair(state, form, first, second)
