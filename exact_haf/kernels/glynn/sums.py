"""The kernel for doubles and for residues modulo one prime per lane."""

from typing import Any

import numpy as np

from .. import digits
from ..simd import lanes
from ..simd.cpu import WIDTH
from ..simd.jit import kernel
from ..simd.numbers import Index, Variable
from ..simd.rings import FIRST_FREE_SLOT, Ring
from .levels import INTERLEAVED, slots_of, start_subtrees, update_levels

_TOTAL = FIRST_FREE_SLOT  # the slot for the sum of the leaves
_MAGNITUDE = FIRST_FREE_SLOT + 1  # the slot for the sum of their magnitudes


@lanes.lanewise
def _add_leaves(ring: Ring, level: Index, table: Index, count: Index, columns: Index) -> None:
    """Add `count` leaves to the totals: one for each row of the table, combined with `level`.

    The level and each row of the table hold `columns` column sums, followed by a weight. `count` is
    in effect rounded up to a multiple of `INTERLEAVED`, so the unused rows must be zero.
    """
    reduced, stride = ring.reducer(), columns + 1
    total, magnitude = Variable(ring.constant(0.0)), Variable(ring.constant(0.0))
    with ring.loop(ring.index(0), count, INTERLEAVED) as first:
        rows = [table + stride * (first + r) for r in range(INTERLEAVED)]
        products = [Variable(ring[row + columns]) for row in rows]
        with ring.loop(ring.index(0), columns) as j:
            for product, row in zip(products, rows, strict=True):
                product.value = reduced(product.value * (ring[level + j] + ring[row + j]))
        for product in products:
            total.value += product.value
            if not ring.is_modular:
                magnitude.value = magnitude.value.plus_magnitude(
                    product.value, ring[level + columns]
                )
    slot = ring.index(_TOTAL)
    ring[slot] = reduced(ring[slot].plus_product(reduced(total.value), ring[level + columns]))
    ring[ring.index(_MAGNITUDE)] += magnitude.value


@kernel(
    "{dtype}[:, :, ::1], int64[::1], int64[::1], int64[::1], int64[::1], int64[::1], int64",
    dtypes=("int64", "float64", "complex128"),
)
def glynn_sums(
    matrices: Any, moduli: Any, instances: Any, subtrees: Any, counts: Any, radices: Any, inner: int
) -> Any:
    """For each i, sum the leaves of subtree `subtrees[i]` of instance `instances[i]`.

    Digit d belongs to row d of a matrix, which has `counts[d]` copies. A subtree covers all values
    of the lowest `inner` digits. Returns the sums of the leaves, and the sums of their magnitudes,
    which are zero for residues.
    """
    _, rows, columns = matrices.shape
    slots = slots_of(columns, radices, inner, _MAGNITUDE + 1)
    workspace = lanes.allocate(slots.stop, matrices)
    ring = lanes.ring_of(workspace, matrices)

    sums, magnitudes = np.empty(len(instances), matrices.dtype), np.empty(len(instances))
    position = np.zeros(rows, np.int64)
    for first in range(0, len(instances), WIDTH):
        if lanes.is_modular(ring):
            for lane in range(WIDTH):
                lanes.put_modulus(
                    workspace, lane, moduli[instances[min(first + lane, len(instances) - 1)]]
                )
        start_subtrees(
            workspace, ring, slots, matrices, instances[first:], subtrees[first:],
            counts, radices, inner, position,
        )  # fmt: skip

        digits.clear(ring, _TOTAL, 2)
        changed = rows - 1
        while True:
            level = update_levels(ring, slots, counts, inner, position, changed)
            _add_leaves(ring, level, slots.table, slots.filled, columns)
            changed = digits.advance(position, radices, slots.tabulated, inner)
            if changed == inner:
                break

        for lane in range(min(WIDTH, len(instances) - first)):
            lanes.get(workspace, _TOTAL, lane, sums, first + lane)
            magnitudes[first + lane] = workspace[_MAGNITUDE, 0, lane]
    return sums, magnitudes
