"""The small-call path for graphs: exact counts from one kernel, without any planning.

The first few small graphs of a process are counted in plain Python, so that a short script need not
load Numba. A graph that the kernel declines is left to the general path.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..driver.progress import Callback, announcing_compilations
from ..kernels.small import graphs
from ..kernels.small.graphs import BY_SIZE, OUT_OF_WORK
from ..problem.graph import Indices
from .options import Settings

METHOD = "frontier"
# The time for a typical graph.
GRAPH_SECONDS = 1e-4

# A unit of work is about one term of a sum. A graph with more work takes about as long as planning.
_MAX_WORK = 2_000_000
# Plain Python takes about a microsecond per unit. This limit is for all graphs of a process.
_MAX_INTERPRETED_WORK = 200_000
# So many graphs at once would exceed it.
_MAX_INTERPRETED_GRAPHS = 400
# A call of the kernel has so many graphs. That keeps it short, even if all have the most work.
_GRAPHS_PER_CALL = 64


def allows_small_graphs(settings: Settings) -> bool:
    """Whether the options ask for nothing but the exact count."""
    is_plain = settings.named_method is None and not (settings.verify or settings.modulus)
    return is_plain and settings.precision in ("auto", "exact") and settings.is_local_and_silent


class _Kernel:
    def __init__(self) -> None:
        self._compiled: Callable[..., Any] | None = None
        self._work_left = _MAX_INTERPRETED_WORK

    def load(self, progress: bool | Callback | None) -> Callable[..., Any]:
        from ..kernels.small.compiled import count_graphs

        with announcing_compilations(progress):
            count_graphs.load()
        self._compiled = count_graphs
        return count_graphs

    def run(
        self, orders: Indices, starts: Indices, edges: Indices, count: int, progress: Any
    ) -> tuple[Indices, Indices]:
        """Return what `graphs.count_graphs` returns."""
        if self._compiled is None:
            limit = self._work_left // len(orders)
            values, work = graphs.count_graphs(orders, starts, edges, count, limit)
            self._work_left -= int(np.where(work > 0, work, orders**2).sum())
            if not (work == OUT_OF_WORK).any() and self._work_left > 0:
                return values, work
        compiled = self._compiled or self.load(progress)
        values, work = compiled(orders, starts, edges, count, _MAX_WORK)
        return values, work


_KERNEL = _Kernel()


def _counts(
    orders: Indices, starts: Indices, edges: Indices, count: int, progress: bool | Callback | None
) -> Iterator[list[Any]]:
    """Yield the counts of a few graphs at a time. A graph that is declined has None."""
    if len(orders) > _MAX_INTERPRETED_GRAPHS:
        _KERNEL.load(progress)
    for first in range(0, len(orders), _GRAPHS_PER_CALL):
        own = orders[first : first + _GRAPHS_PER_CALL]
        values, work = _KERNEL.run(own, starts[first:], edges, count, progress)
        if count == BY_SIZE:
            found = [
                row[: n // 2 + 1] for row, n in zip(values.tolist(), own.tolist(), strict=True)
            ]
        else:
            found = values[:, 0].tolist()
        yield [x if done >= 0 else None for x, done in zip(found, work.tolist(), strict=True)]


def counts_of_edges(
    small: Sequence[tuple[int, Indices]], count: int, progress: bool | Callback | None
) -> list[Any]:
    """Count the graphs that `inputs.graphs.small_graph` has returned."""
    if not small:
        return []
    orders, edges = zip(*small, strict=True)
    starts = np.array([0, *map(len, edges)]).cumsum()
    lists = _counts(np.array(orders), starts, np.concatenate(edges), count, progress)
    return [value for values in lists for value in values]


def counts_of_stack(adjacency: NDArray[np.bool_], count: int) -> Iterator[list[Any]]:
    """Count the simple graphs in an array [graph, vertex, vertex], a few at a time."""
    graph, i, j = np.nonzero(np.triu(adjacency, 1))
    starts = np.searchsorted(graph, np.arange(len(adjacency) + 1))
    edges = np.stack([i, j, np.ones_like(i)], axis=1)
    return _counts(np.full(len(adjacency), adjacency.shape[1]), starts, edges, count, None)
