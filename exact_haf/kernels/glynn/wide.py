"""The kernel for small integer weights, which serves all moduli in one pass.

The column sums are then small integers, the same for every modulus. A *group* of them is multiplied
exactly, and only the products of the groups are reduced. Fused multiply-adds give the exact product
of two numbers up to 2^49, so the moduli lie between 2^48 and 2^49. See docs/precision.md.
"""

from typing import Any

import numpy as np

from .. import digits
from ..simd import lanes
from ..simd.cpu import WIDTH
from ..simd.jit import kernel
from ..simd.numbers import Index, Number, Variable
from ..simd.rings import FIRST_FREE_SLOT, ROUNDER, Ring
from .levels import INTERLEAVED, TABLE_ROWS, slots_of, start_subtrees, update_levels

# Each modulus has these three slots.
_MODULUS, _INVERSE, _TOTAL = range(3)
_MODULUS_SLOTS = 3


@lanes.lanewise
def _multiply_columns(
    ring: Ring, out: Index, level: Index, table: Index, count: Index, stride: Index,
    first: Index, stop: Index, start: Index, start_step: Index,
) -> None:  # fmt: skip
    """Set out[r] to the product of the column sums in range(first, stop), for each table row r.

    The product begins with the number in the slot `start` + r `start_step`.
    """
    with ring.loop(ring.index(0), count, INTERLEAVED) as first_row:
        rows = [first_row + r for r in range(INTERLEAVED)]
        products = [Variable(ring[start + start_step * r]) for r in rows]
        with ring.loop(first, stop) as j:
            for product, r in zip(products, rows, strict=True):
                product.value *= ring[level + j] + ring[table + stride * r + j]
        for product, r in zip(products, rows, strict=True):
            ring[out + r] = product.value


@lanes.lanewise
def _add_leaves(
    ring: Ring, own: Index, products: Index, groups: Index, count: Index, weight: Index
) -> None:
    """Add `count` leaves, times the slot `weight`, to the total of the modulus at `own`."""
    modulus, inverse, rounder = ring[own + _MODULUS], ring[own + _INVERSE], ring.constant(ROUNDER)

    def reduced(x: Number) -> Number:
        return x.fused(rounder - rounder.fused(x, inverse), modulus)

    def times(x: Number, y: Number) -> Number:
        rounded = x * y
        return reduced(rounded) + (-rounded).fused(x, y)

    total = Variable(ring.constant(0.0))
    with ring.loop(ring.index(0), count, INTERLEAVED) as first_row:
        rows = [products + first_row + r for r in range(INTERLEAVED)]
        leaves = [Variable(ring[row]) for row in rows]
        with ring.loop(ring.index(1), groups) as group:
            for leaf, row in zip(leaves, rows, strict=True):
                leaf.value = times(leaf.value, ring[row + group * TABLE_ROWS])
        for leaf in leaves:
            total.value += leaf.value
    ring[own + _TOTAL] = reduced(ring[own + _TOTAL] + times(reduced(total.value), ring[weight]))


@kernel("float64[:, :, ::1], int64[::1], int64[::1], int64[::1], int64[::1], int64[::1], int64")
def wide_sums(
    matrices: Any, moduli: Any, bounds: Any, subtrees: Any, counts: Any, radices: Any, inner: int
) -> Any:
    """Return the sum of the leaves of each subtree, as residues [modulus, subtree].

    There is one matrix. Group g has the columns in range(bounds[g], bounds[g + 1]), and the first
    group also has the weight of the table's row. The other arguments are those of `glynn_sums`.
    """
    _, rows, columns = matrices.shape
    groups, products = len(bounds) - 1, FIRST_FREE_SLOT + _MODULUS_SLOTS * len(moduli)
    slots = slots_of(columns, radices, inner, products + groups * TABLE_ROWS)
    workspace = lanes.allocate(slots.stop, matrices)
    ring = lanes.ring_of(workspace, matrices)
    table, count, stride = slots.table, slots.filled, columns + 1

    sums, instances = np.empty((len(moduli), len(subtrees)), np.int64), np.zeros_like(subtrees)
    position = np.zeros(rows, np.int64)
    for first in range(0, len(subtrees), WIDTH):
        start_subtrees(
            workspace, ring, slots, matrices, instances[first:], subtrees[first:],
            counts, radices, inner, position,
        )  # fmt: skip
        for k in range(len(moduli)):
            own = FIRST_FREE_SLOT + _MODULUS_SLOTS * k
            for lane in range(WIDTH):
                lanes.put(workspace, own + _MODULUS, lane, float(moduli[k]))
                lanes.put(workspace, own + _INVERSE, lane, 1.0 / moduli[k])
            lanes.store(ring, own + _TOTAL, lanes.zero(ring))

        changed = rows - 1
        while True:
            level = update_levels(ring, slots, counts, inner, position, changed)
            for g in range(groups):
                start, step = (table + columns, stride) if g == 0 else (slots.empty + columns, 0)
                out = products + g * TABLE_ROWS
                _multiply_columns(
                    ring, out, level, table, count, stride, bounds[g], bounds[g + 1], start, step
                )
            for own in range(FIRST_FREE_SLOT, products, _MODULUS_SLOTS):
                _add_leaves(ring, own, products, groups, count, level + columns)
            changed = digits.advance(position, radices, slots.tabulated, inner)
            if changed == inner:
                break

        for k in range(len(moduli)):
            own = FIRST_FREE_SLOT + _MODULUS_SLOTS * k
            for lane in range(min(WIDTH, len(subtrees) - first)):
                sums[k, first + lane] = workspace[own + _TOTAL, 0, lane]
    return sums
