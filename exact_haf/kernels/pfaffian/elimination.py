"""The kernels of the elimination. Each takes a `State` and a `Form` as tuples.

The vertices are numbered so that each subtree of the elimination tree is a range, with its root
last. A leaf puts the current front on a stack, and begins its own. Any other vertex goes on with
the front of its last child, and adds those of its other children to it.

Row v of the upper triangle has the entries k in `range(starts[v], starts[v + 1])`, and entry k is
in column later[k].
"""

from typing import Any

import numpy as np

from ..recurrence.machine import LANES
from ..simd.jit import helpers, kernel
from . import front, inverse, layout, numbers, rows
from .front import ABSENT, State
from .layout import NULLITY, PIVOTS, SIZE, STACKED_MEMBERS, Form, in_row, single

_INLINED = (
    *(layout.cell_length, layout.row_length, layout.in_row, layout.single, layout.pivot_row),
    *(layout.front_start, layout.triangle_length, layout.stack_start, layout.record_length),
    *(numbers.clear, numbers.copy_doubles, numbers.copy, numbers.add, numbers.magnitude),
    *(numbers.normalise, numbers.prepare_factor, rows.two_sum),
    *(front.place, front.position_of, front.add_entry),
)
helpers([front, inverse, layout, numbers, rows], innermost=_INLINED, allocates=False)

_INTEGERS = "int64[::1], " * 6
_STATE = f"Tuple((float64[::1], {_INTEGERS}float64[::1], int64[::1], int64[:, ::1]))"
_ARGUMENTS = f"{_STATE}, UniTuple(int64, 3), int64[::1], int64[::1]"


@kernel(f"{_ARGUMENTS}, int64[::1], float64[::1], int64, int64")
def eliminate(
    arrays: Any,
    form_tuple: Any,
    starts: Any,
    later: Any,
    children: Any,
    weights: Any,
    first: int,
    stop: int,
) -> int:
    """Complete the vertices in range(first, stop), and eliminate them where possible.

    `weights` is a row with all entries. Returns the next vertex, which is below `stop` if the
    factor needs more room. After the last vertex, PRODUCT holds the product of the nonzero pivots
    times the sign of the permutation in `pivots`. That is the Pfaffian if the nullity is 0. Once
    the nullity exceeds 2, the Pfaffian and all its derivatives are zero, and the work stops. An odd
    order has an odd nullity.
    """
    state, form = State(*arrays), Form(*form_tuple)
    counters, vertices = state.counters, len(children)
    for v in range(first, stop):
        if counters[NULLITY] > 2:  # the front may then be too large for the stack
            return stop
        if len(state.starts):
            most_pivots = (counters[STACKED_MEMBERS] + counters[SIZE]) // 2 + 2
            used, listed = state.starts[counters[PIVOTS]]
            if used + most_pivots * layout.record_length(form, form.capacity) > len(state.records):
                return v
            if listed + most_pivots * form.capacity > len(state.recorded_members):
                return v

        if children[v] == 0:
            front.push(state, form)
        for _ in range(children[v] - 1):
            if counters[NULLITY] <= 2:
                front.merge(state, form)
                front.settle(state, form, v)
        if counters[NULLITY] > 2:
            return stop
        i = front.position_of(state, form, v)
        for k in range(starts[v], starts[v + 1]):
            j = front.position_of(state, form, later[k])
            front.add_entry(state, form, i, j, weights, in_row(form, k))
        front.pair_if_stable(state, form, v)
        front.settle(state, form, v + 1)

    if stop == vertices and first < stop:
        counters[NULLITY] = counters[SIZE]
        if counters[NULLITY] not in (0, 2):
            return stop
        if counters[NULLITY]:  # the two vertices that are left count as a pivot of 1
            counters[SIZE], inverted = 0, single(form, layout.INVERTED)
            numbers.clear(state.workspace, inverted, layout.cell_length(form))
            state.workspace[inverted] = 1.0
            front.record(state, form, state.members[0], state.members[1])
        images, product = state.pivots.copy(), single(form, layout.PRODUCT)
        for i in range(vertices):  # sort the permutation by swaps
            while images[i] != i:
                j = images[i]
                images[i], images[j] = images[j], j
                numbers.copy(state.workspace, product, state.workspace, product, form, -1.0)
    return stop


@kernel(f"{_ARGUMENTS}, float64[:, ::1], int64, int64")
def differentiate(
    arrays: Any, form_tuple: Any, starts: Any, later: Any, derivatives: Any, first: int, stop: int
) -> None:
    """Invert the pivots in range(first, stop), from the last. All later ones must be done.

    After pivot 0, row k of `derivatives` has the fields of the derivative by entry k. The workspace
    must have room for a square front.
    """
    state, form = State(*arrays), Form(*form_tuple)
    ranks = np.empty(len(state.pivots), np.int64)
    for rank in range(len(ranks)):
        ranks[state.pivots[rank]], state.positions[rank] = rank, ABSENT
    for t in range(stop - 1, first - 1, -1):
        inverse.invert_pivot(state, form, ranks, t)
    if first == 0 and stop > 0:
        for v in range(len(ranks)):
            for k in range(starts[v], starts[v + 1]):
                inverse.derivative(state, form, ranks, v, later[k])
                for field in range(derivatives.shape[1]):
                    address = single(form, layout.PIVOT) + LANES * field
                    derivatives[k, field] = state.workspace[address]
