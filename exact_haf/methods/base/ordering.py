"""Find vertex orderings with a narrow frontier, for the method `frontier`.

The frontier after t vertices is the set of later vertices that are adjacent to one of those t.
"""

import heapq
import itertools
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...problem.graph import Indices, Problem

# The settings of the annealing. On regular graphs and meshes of 40 to 400 vertices, changing any
# of the three by a factor of 3 in either direction gained nothing.
_MAX_SHIFT = 24
_FIRST_TEMPERATURE = 0.02  # a temperature is a relative change in the cost
_LAST_TEMPERATURE = 0.002
# The most trials in one call of the kernel.
_TRIALS_PER_CALL = 1 << 15


class Graph:
    """The adjacency structure of a problem without repeats."""

    def __init__(self, problem: Problem) -> None:
        self.size = problem.vertices
        self.has_loop = np.bincount(problem.rows[problem.is_loop], minlength=self.size) > 0
        i, j = problem.rows[~problem.is_loop], problem.cols[~problem.is_loop]
        tails, heads = np.concatenate([i, j]), np.concatenate([j, i])
        by_tail = np.argsort(tails, kind="stable")
        self._tails, self._heads = tails[by_tail], heads[by_tail]
        self.degrees = np.bincount(tails, minlength=self.size)
        self._starts = np.append(0, np.cumsum(self.degrees))

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        heads = self._heads.tolist()
        return [heads[a:b] for a, b in itertools.pairwise(self._starts.tolist())]

    @cached_property
    def _forest(self) -> tuple[list[int], list[int]]:
        """The vertices in breadth-first sequence, and their parents. A root has parent `size`."""
        parents, ordering = [-1] * self.size, []
        for root in range(self.size):
            if parents[root] < 0:
                parents[root], queue = self.size, [root]
                for v in queue:
                    for w in self._neighbours[v]:
                        if parents[w] < 0:
                            parents[w] = v
                            queue.append(w)
                ordering += queue
        return ordering, parents

    @cached_property
    def sides(self) -> NDArray[np.bool_] | None:
        """The side of each vertex if the graph is bipartite, and otherwise None."""
        ordering, parents = self._forest
        colours = [False] * (self.size + 1)
        for v in ordering:
            colours[v] = not colours[parents[v]]
        sides = np.array(colours[:-1], bool)
        return sides if (sides[self._tails] != sides[self._heads]).all() else None

    def spans(self, ordering: Indices) -> tuple[Indices, Indices]:
        """For each position, return the first and last among it and its neighbours' positions."""
        position = np.argsort(ordering)
        first, last = np.arange(self.size), np.arange(self.size)
        tails, heads = position[self._tails], position[self._heads]
        np.minimum.at(first, tails, heads)
        np.maximum.at(last, tails, heads)
        return first, last

    def widths(self, ordering: Indices) -> Indices:
        """Return the size of the frontier after 0, 1, ..., n vertices."""
        reached = np.bincount(self.spans(ordering)[0], minlength=self.size)
        return np.append(0, np.cumsum(reached - 1))

    def _by_subtrees(self) -> Indices:
        """Put children before their parents, and the largest subtree first.

        That gives a tree a width of at most log2 n.
        """
        ordering, parents = self._forest
        sizes = [1] * (self.size + 1)
        for v in reversed(ordering):
            sizes[parents[v]] += sizes[v]
        free, positions = [0] * (self.size + 1), [0] * self.size
        for v in sorted(ordering, key=lambda v: -sizes[v]):
            free[v] = free[parents[v]]
            free[parents[v]] += sizes[v]
            positions[v] = free[v] + sizes[v] - 1
        return np.argsort(positions)

    def _sweep(self, start: int) -> Indices:
        """Order greedily: always take the vertex that widens the frontier least.

        Among equally good vertices, take the one that has been in the frontier longest.
        """
        neighbours, n = self._neighbours, self.size
        unreached = (self.degrees + 1).tolist()  # among each vertex and its neighbours
        ages, is_taken = [n] * n, [False] * n
        ordering: list[int] = []
        heap: list[tuple[int, int, int]] = []
        clock, unconnected = itertools.count(), itertools.chain([start], range(n))
        while len(ordering) < n:
            v = heapq.heappop(heap)[2] if heap else next(unconnected)
            if is_taken[v]:
                continue
            is_taken[v] = True
            ordering.append(v)
            changed = set()
            for w in v, *neighbours[v]:
                if ages[w] == n:
                    ages[w] = next(clock)
                    for x in w, *neighbours[w]:
                        unreached[x] -= 1
                        changed.add(x)
            for x in changed:
                if not is_taken[x]:
                    heapq.heappush(heap, (unreached[x], ages[x], x))
        return np.array(ordering)

    def orderings(self, rng: np.random.Generator) -> Iterator[Indices]:
        """Yield an endless sequence of orderings, the most promising first."""
        # The vertices that a breadth-first search reaches last lie at an end of the graph. The
        # first sweep starts at the last one of least degree, which in a mesh is a corner.
        far = np.array(self._forest[0][::-1])
        ordering = self._sweep(int(far[self.degrees[far].argmin()]))
        yield ordering
        yield self._by_subtrees()
        for k in itertools.count():
            ordering = self._sweep(int(ordering[-1] if k < 2 else rng.integers(self.size)))
            yield ordering

    @property
    def sweep_seconds(self) -> float:
        """The time for one of `orderings`. Measured on paths, grids and complete graphs."""
        return 2e-6 * self.size + 4e-7 * len(self._tails)

    @property
    def trial_seconds(self) -> float:
        """The time for one trial of `annealed`. Measured on regular graphs of degree 3 to 12."""
        return 9e-8 + 4e-9 * float(np.mean((self.degrees + 1) ** 2))

    def annealed(self, ordering: Indices, trials: int, rng: np.random.Generator) -> Indices:
        """Return an ordering that is likely to have a smaller sum of 2^width."""
        from ...kernels.ordering import anneal

        n, ordering, widths = self.size, ordering.copy(), self.widths(ordering)
        near = np.insert(self._heads, self._starts[:-1], np.arange(n))
        starts = self._starts + np.arange(n + 1)
        costs = np.ldexp(1.0, np.minimum(np.arange(n + 1), 900))
        rounds = max(16, trials // _TRIALS_PER_CALL)
        for temperature in np.geomspace(_FIRST_TEMPERATURE, _LAST_TEMPERATURE, rounds):
            p = rng.integers(n, size=trials // rounds)
            q = np.clip(p + rng.integers(-_MAX_SHIFT, _MAX_SHIFT + 1, len(p)), 0, n - 1)
            thresholds = 1 + temperature * rng.standard_exponential(len(p))
            anneal(starts, near, ordering, widths, costs, np.stack([p, q], axis=1), thresholds)
        return ordering
