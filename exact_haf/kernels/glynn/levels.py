"""The column sums of the leaves, which both kernels of Glynn's formula multiply."""

from typing import Any, NamedTuple

from .. import digits
from ..simd import lanes
from ..simd.cpu import WIDTH
from ..simd.jit import inlined
from ..simd.numbers import Index
from ..simd.rings import Ring

# The column sums are tabulated for all values of the innermost digits. A table with more rows would
# not fit in the L1 cache.
TABLE_ROWS = 16
# The products of this many leaves are interleaved, to hide the latency of a multiplication. The
# rows that fill up the last group have the weight zero.
INTERLEAVED = 4


class Slots(NamedTuple):
    """Where things lie in the workspace. A level holds the column sums, followed by a weight."""

    columns: int
    tabulated: int  # the number of digits that go into the table
    filled: int  # the number of its rows that they fill
    starts: Any  # the table of binomial weights of each digit
    coefficients: int  # the current coefficient and weight of each digit
    weights: int
    matrix: int  # it is stored by rows
    levels: int  # level d belongs to the rows from d on
    empty: int  # the last level, which has no rows: zero sums and the weight 1
    table: int  # the same as a level, for each value of the tabulated digits
    stop: int


@inlined
def slots_of(columns: int, radices: Any, inner: int, first_free: int) -> Slots:
    rows, stride, tabulated, count = len(radices), columns + 1, 0, 1
    while tabulated < inner and count * radices[tabulated] <= TABLE_ROWS:
        tabulated, count = tabulated + 1, count * radices[tabulated]
    starts = digits.table_starts(radices, first_free)
    coefficients = starts[rows]
    weights, matrix = coefficients + rows, coefficients + 2 * rows
    levels = matrix + rows * columns
    empty, table = levels + rows * stride, levels + (rows + 1) * stride
    stop = table + TABLE_ROWS * stride
    return Slots(
        columns, tabulated, count, starts, coefficients, weights, matrix, levels, empty, table, stop
    )


@lanes.lanewise
def _add_row(
    ring: Ring,
    out: Index,
    level: Index,
    row: Index,
    columns: Index,
    coefficient: Index,
    weight: Index,
) -> None:
    """Set the level `out` to `level` plus a multiple of one row, and multiply in the row's weight.

    `out`, `level`, `row`, `coefficient` and `weight` are slots.
    """
    reduced, c = ring.reducer(), ring[coefficient]
    with ring.loop(ring.index(0), columns) as j:
        ring[out + j] = reduced(ring[level + j].plus_product(c, ring[row + j]))
    ring[out + columns] = reduced(ring[level + columns] * ring[weight])


@inlined
def start_subtrees(
    workspace: Any, ring: Any, slots: Slots, matrices: Any, instances: Any, subtrees: Any,
    counts: Any, radices: Any, inner: int, position: Any,
) -> None:  # fmt: skip
    """Give each lane the matrix and the outer digits of one of the first subtrees; fill the table.

    `position` holds the current value of each inner digit. It is zero before and after this.
    """
    columns, tabulated, count, starts, coefficients, weights, matrix, _, empty, table, stop = slots
    digits.clear(ring, empty, stop - empty)
    lanes.store(ring, empty + columns, digits.integer(ring, 1))
    digits.fill_binomials(ring, starts)
    for lane in range(WIDTH):
        i = min(lane, len(instances) - 1)
        digits.put_outer_digits(
            workspace, lane, subtrees[i], inner, counts, starts, coefficients, weights
        )
        for d in range(len(radices)):
            for j in range(columns):
                lanes.put(workspace, matrix + d * columns + j, lane, matrices[instances[i], d, j])

    for entry in range(table, table + count * (columns + 1), columns + 1):
        lanes.store(ring, entry + columns, digits.integer(ring, 1))
        for d in range(tabulated):
            k = position[d]
            lanes.store(ring, coefficients + d, digits.integer(ring, counts[d] - 2 * k))
            row = matrix + d * columns
            _add_row(ring, entry, entry, row, columns, coefficients + d, starts[d] + k)
        digits.advance(position, radices, 0, tabulated)


@inlined
def update_levels(
    ring: Any, slots: Slots, counts: Any, inner: int, position: Any, changed: int
) -> int:
    """Recompute the levels from the highest changed digit down, and return the lowest level."""
    columns, stride = slots.columns, slots.columns + 1
    for d in range(changed, slots.tabulated - 1, -1):
        level, coefficient, weight = (
            slots.levels + d * stride,
            slots.coefficients + d,
            slots.weights + d,
        )
        if d < inner:
            lanes.store(ring, coefficient, digits.integer(ring, counts[d] - 2 * position[d]))
            weight = slots.starts[d] + position[d]
        _add_row(
            ring, level, level + stride, slots.matrix + d * columns, columns, coefficient, weight
        )
    return slots.levels + slots.tabulated * stride
