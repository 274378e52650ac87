"""The machine's multiply-add rate, and how many multiply-adds elimination needs."""

from functools import cache
from typing import Any

import numba
import numpy as np

from exact_haf.kernels import lanes
from exact_haf.kernels.cpu import WIDTH
from exact_haf.kernels.numbers import Index, Variable
from exact_haf.kernels.rings import Ring

from .measure import side_by_side

# Independent sums: enough for two units with a latency of five cycles, and for 16 registers.
_CHAINS, _ROUNDS = 12, 1_000_000


@lanes.lanewise
def _spin(ring: Ring, rounds: Index) -> None:
    sums = [Variable(ring[ring.index(k)]) for k in range(_CHAINS)]
    x = ring[ring.index(_CHAINS)]
    with ring.loop(ring.index(0), rounds):
        for total in sums:
            total.value = total.value.plus_product(x, x)
    for k, total in enumerate(sums):
        ring[ring.index(k)] = total.value


@numba.njit
def _burn(like: Any, rounds: int) -> float:
    workspace = lanes.allocate(_CHAINS + 1, like)
    workspace[:] = like[0]
    _spin(lanes.ring_of(workspace, like), rounds)
    return workspace.sum()


@cache
def peak_rate() -> float:
    """Multiply-adds a second, on one core."""
    _burn(np.ones(1), 1)
    return _CHAINS * WIDTH * _ROUNDS / side_by_side(lambda: _burn(np.ones(1), _ROUNDS))[0]


def multiply_adds(order: int, dtype: type, has_loops: bool) -> float:
    """In the products of series of one run. Additions, reductions and padding do not count."""
    rows = max(order, 8) + has_loops
    bottom, total = (rows - 5) // 2, 0.0
    for depth in range(bottom + 1):
        kept = rows - 2 * depth - 2
        if depth == bottom:
            products = 6 if has_loops else 10 if dtype is int else 15
        elif dtype is int:
            products = kept * (kept - 1) // 2 + 2 * kept - 1
        else:
            products = kept * (kept - 1) + kept - 1 + has_loops
        total += 2 ** max(depth - 1, 0) * products * (depth + 1) * (depth + 2) / 2
    return total * (3 if dtype is complex else 1)
