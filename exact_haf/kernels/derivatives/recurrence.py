"""The recurrence of kernels/recurrence/sweep.py, forward and then backward, with all numbers kept.

Step s computes F[s], from the state k = s - e_p of the stage p. The number of an end in the pair q
is written at the state k, and read at the state k + e_q. These states come in the same sequence, so
each pair has a queue. The backward pass moves back through the queues, and replaces each number
that it reads by its adjoint.

A pair has at most LANES doubles. Loops over them have that fixed length, so that they are unrolled.
Indices are made unsigned where that matters, so that Numba need not test their sign.
"""

import sys
from typing import Any, NamedTuple

import numpy as np

from ..recurrence.machine import LANES
from ..simd.jit import helpers, kernel
from .layout import STEPS_PER_SUM, Layout
from .numbers import finished
from .products import add_products, set_sums

# The columns of the table of pairs: its copies, the addresses at which its queue is next written
# and read, its digit in the state k, and whether a later state reads its numbers for k.
COPIES, WRITE, READ, DIGIT, IS_READ = range(5)


class Tables(NamedTuple):
    """The integers that a pass keeps track of."""

    pairs: Any
    used: Any  # the pairs of which the state k takes a copy
    unused: Any  # those of which it leaves one, if their numbers are needed
    terms: Any  # the arguments of the vector operations
    cells: Any


class Step(NamedTuple):
    number: int
    stage: int
    state: int
    used: int  # the lengths of the two lists
    unused: int


def tables_for(pairs: Any) -> Tables:
    rows = len(pairs) + 2
    used, unused = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    return Tables(
        pairs, used, unused, np.empty((LANES * rows, 2), np.int64), np.empty((rows, 2), np.int64)
    )


def locate(layout: Layout, tables: Tables, number: int) -> Step:
    """Set the digits of a step's state, and list its pairs."""
    pairs, stage, stride = tables.pairs, 0, 1
    while number >= stride * (pairs[np.uint64(stage), COPIES] + 1):
        stage, stride = stage + 1, stride * (pairs[np.uint64(stage), COPIES] + 1)
    rest, used, unused = number - stride, 0, 0
    for q in range(stage + 1):
        copies = pairs[q, COPIES]
        if copies == 1:  # this is far quicker than a division
            digit, rest = rest & 1, rest >> 1
        else:
            digit, rest = rest % (copies + 1), rest // (copies + 1)
        pairs[q, DIGIT], pairs[q, IS_READ] = digit, digit + (q == stage) < copies
        tables.used[np.uint64(used)] = tables.unused[np.uint64(unused)] = q
        used, unused = used + (digit > 0), unused + (digit < copies)
    # With the last copy of the last pair, only the final state's F is read. Until then, that pair
    # needs no numbers, unless there are loops.
    if stage == len(pairs) - 1 and unused > 1 and not (pairs[stage, IS_READ] or layout.to_g):
        unused -= 1
    return Step(number, stage, number - stride, used, unused)


def move_queues(tables: Tables, step: Step, distance: int) -> None:
    for i in range(step.used):
        tables.pairs[np.uint64(tables.used[i]), READ] += distance
    for i in range(step.unused):
        q = np.uint64(tables.unused[i])
        tables.pairs[q, WRITE] += distance * tables.pairs[q, IS_READ]


def list_cells(layout: Layout, tables: Tables, pairs: Any, count: int) -> int:
    """List the cells that hold the first pairs of a list, and return the rows of that table."""
    found, last = 0, -1
    for i in range(count):
        cell = pairs[i] * layout.pair & -LANES
        tables.cells[np.uint64(found >> 1), np.uint64(found & 1)] = cell
        found, last = found + (cell != last), cell
    tables.cells[found >> 1, found & 1] = layout.vector - LANES
    return (found + 1) >> 1


def put_terms(layout: Layout, tables: Tables, row: int, vector: int, address: int) -> None:
    """Write the terms for consecutive vectors and doubles. The caller keeps those that it needs."""
    for k in range(LANES):
        at = np.uint64(row + k)
        tables.terms[at, 0], tables.terms[at, 1] = vector + k * layout.vector, address + k


def list_inputs(layout: Layout, tables: Tables, step: Step, to_g: int, matrix: Any) -> int:
    """List the terms of the sum for D, or for G if `to_g` is not 0, with one matrix's vectors."""
    parts, pair, vector, count = layout.parts, layout.pair, layout.vector, 0
    for i in range(step.used):
        q = tables.used[i]
        address = tables.pairs[np.uint64(q), READ] + to_g
        put_terms(layout, tables, count, matrix + q * pair * vector, address)
        count += pair
    loops, last_end = matrix + layout.loops * vector, (step.stage + 1) * pair - parts
    value = layout.values + step.state * parts
    put_terms(layout, tables, count, loops if to_g else matrix + last_end * vector, value)
    if to_g == layout.to_g:
        return count + parts
    put_terms(layout, tables, count + parts, loops, layout.lone_values + step.number * parts)
    return count + 2 * parts


def sum_terms(workspace: Any, layout: Layout, tables: Tables, count: int, cells: int) -> None:
    """Set the listed cells of the outputs to the sum of the listed terms."""
    tables.terms[count, 0], tables.terms[count, 1] = 0, layout.vector - 1  # a spare zero
    set_sums(workspace, layout.outputs, tables.terms, count, tables.cells, cells)


def put(workspace: Any, target: int, source: int, count: int, digit: Any, limits: Any) -> None:
    """Finish some doubles, multiply them by one more than a digit, and store them."""
    is_plain = not (digit or limits[0] or limits[1])
    for k in range(LANES):
        if k < count:
            x = workspace[np.uint64(source + k)]
            if not is_plain:
                x = finished(x, *limits)
                x = finished(x * (digit + 1), *limits) if digit else x
            workspace[np.uint64(target + k)] = x


def add(workspace: Any, target: int, source: int, count: int, limits: Any) -> None:
    for k in range(count):
        total = workspace[target + k] + finished(workspace[source + k], *limits)
        workspace[target + k] = finished(total, *limits)


def take_sum(
    workspace: Any, layout: Layout, tables: Tables, step: Step, to_g: int, limits: Any
) -> None:
    """Compute D for a step, or G if `to_g` is not 0."""
    parts, pair, outputs, no_digit = layout.parts, layout.pair, layout.outputs, np.int64(0)
    count = list_inputs(layout, tables, step, to_g, np.int64(0))
    cells = list_cells(layout, tables, tables.unused, step.unused)
    sum_terms(workspace, layout, tables, count, cells)
    for i in range(step.unused):
        q, source = np.uint64(tables.unused[i]), outputs + tables.unused[i] * pair
        if tables.pairs[q, IS_READ]:
            put(
                workspace,
                tables.pairs[q, WRITE] + to_g,
                source,
                pair,
                tables.pairs[q, DIGIT],
                limits,
            )
    # G[k][a] is for the first end of the stage's pair, and D[k][b] for its last.
    target = (layout.lone_values if to_g else layout.values) + step.number * parts
    source = outputs + step.stage * pair + (0 if to_g else pair - parts)
    put(workspace, target, source, parts, no_digit, limits)


def undo_sum(
    workspace: Any, layout: Layout, tables: Tables, step: Step, to_g: int, limits: Any
) -> None:
    """Pass the adjoints of D, or of G if `to_g` is not 0, back to the inputs and the weights."""
    parts, pair, outputs, adjoints = layout.parts, layout.pair, layout.outputs, layout.adjoints
    last_end, no_digit = (step.stage + 1) * pair - parts, np.int64(0)
    for k in range(layout.vector):
        workspace[np.uint64(adjoints + k)] = 0.0
    for i in range(step.unused):
        q, target = np.uint64(tables.unused[i]), adjoints + tables.unused[i] * pair
        if tables.pairs[q, IS_READ]:
            put(
                workspace,
                target,
                tables.pairs[q, WRITE] + to_g,
                pair,
                tables.pairs[q, DIGIT],
                limits,
            )
    if to_g:  # the adjoint of G[k][a] is left from the sum for D
        add(workspace, adjoints + step.stage * pair, outputs + layout.loops, parts, limits)
    else:
        add(
            workspace,
            adjoints + last_end,
            layout.value_adjoints + step.number * parts,
            parts,
            limits,
        )

    count = list_inputs(layout, tables, step, to_g, layout.recent)
    cells = list_cells(layout, tables, tables.unused, step.unused)
    add_products(workspace, adjoints, tables.terms, count, tables.cells, cells)

    # The inputs are at the used pairs, at the pair of the stage, and at the loops.
    for i in range(step.unused):
        first = tables.unused[i] * pair
        put_terms(
            layout, tables, i * pair, layout.transposed + first * layout.vector, adjoints + first
        )
    tables.used[step.used], tables.used[step.used + 1] = step.stage, len(tables.pairs)
    cells = list_cells(layout, tables, tables.used, step.used + (2 if layout.to_g else 1))
    sum_terms(workspace, layout, tables, step.unused * pair, cells)
    for i in range(step.used):
        target = tables.pairs[np.uint64(tables.used[i]), READ] + to_g
        put(workspace, target, outputs + tables.used[i] * pair, pair, no_digit, limits)
    source = outputs + (layout.loops if to_g else last_end)
    add(workspace, layout.value_adjoints + step.state * parts, source, parts, limits)


def take_steps(
    workspace: Any, layout: Layout, tables: Tables, limits: Any, first: int, stop: int
) -> None:
    for number in range(first, stop):
        step = locate(layout, tables, number)
        for is_g in range(1 if layout.to_g else 0, -1, -1):
            take_sum(workspace, layout, tables, step, is_g * layout.to_g, limits)
        move_queues(tables, step, layout.pair)


def undo_steps(
    workspace: Any, layout: Layout, tables: Tables, limits: Any, first: int, stop: int
) -> None:
    for number in range(stop - 1, first - 1, -1):
        step = locate(layout, tables, number)
        move_queues(tables, step, -layout.pair)
        for is_g in range(2 if layout.to_g else 1):
            undo_sum(workspace, layout, tables, step, is_g * layout.to_g, limits)


helpers(
    [sys.modules[__name__]],
    innermost=[
        *(locate, move_queues, list_cells, put_terms, list_inputs, sum_terms, put, add),
        *(take_sum, undo_sum, take_steps, undo_steps),
    ],
)
_ARGUMENTS = "float64[::1], UniTuple(int64, 14), int64[:, ::1], UniTuple(float64, 2), int64, int64"


@kernel(_ARGUMENTS)
def forward(workspace: Any, layout: Any, pairs: Any, limits: Any, first: int, stop: int) -> None:
    """Take the steps in range(first, stop). `limits` has the modulus and the floor."""
    take_steps(workspace, Layout(*layout), tables_for(pairs), limits, first, stop)


@kernel(f"float64[::1], {_ARGUMENTS}")
def backward(
    products: Any, workspace: Any, layout_tuple: Any, pairs: Any, limits: Any, first: int, stop: int
) -> None:
    """Undo the steps in range(first, stop), and add to `products`, a matrix like `recent`."""
    layout, tables = Layout(*layout_tuple), tables_for(pairs)
    for end in range(stop, first, -STEPS_PER_SUM):
        undo_steps(workspace, layout, tables, limits, max(first, end - STEPS_PER_SUM), end)
        for k in range(len(products)):
            recent = np.uint64(layout.recent + k)
            products[k], workspace[recent] = (
                finished(products[k] + workspace[recent], limits[0], 0.0),
                0.0,
            )
