"""Order the vertices of a sparse graph for elimination, and find the sizes of its fronts.

`neighbours[starts[v] : starts[v + 1]]` lists the neighbours of the vertex v.
"""

from typing import Any

import numpy as np

from ..simd.jit import inlined, kernel

# A region of at most so many vertices is not dissected. It is swept from one end.
_SMALL_REGION = 12
_UNSEEN, _OUTSIDE = -1, -2


@inlined
def _search(starts: Any, neighbours: Any, levels: Any, queue: Any, root: Any, first: Any) -> Any:
    """Search breadth first among the unseen vertices, and list them from `queue[first]` on."""
    queue[first], levels[root], head, tail = root, 0, first, first + 1
    while head < tail:
        v, head = queue[head], head + 1
        for k in range(starts[v], starts[v + 1]):
            if levels[neighbours[k]] == _UNSEEN:
                queue[tail], levels[neighbours[k]], tail = neighbours[k], levels[v] + 1, tail + 1
    return tail


@inlined
def _best_level(levels: Any, queue: Any, first: Any, stop: Any) -> Any:
    """Return the level that is smallest, compared with the two sides that it separates."""
    best, best_score, start = 0, np.inf, first
    for k in range(first + 1, stop):
        if levels[queue[k]] > levels[queue[start]]:
            score = (k - start) / ((start - first + 1e-3) * (stop - k))
            if score < best_score:
                best, best_score = levels[queue[start]], score
            start = k
    return best


@kernel("int64[::1], int64[::1]")
def dissect(starts: Any, neighbours: Any) -> Any:
    """Return an ordering by nested dissection (George and Liu, 1978).

    A level of a breadth-first search from a far vertex separates a region. It is ordered last, and
    the pieces that remain are treated in the same way.
    """
    n = len(starts) - 1
    ordering, queue = np.arange(n), np.empty(n, np.int64)
    levels = np.full(n, _OUTSIDE, np.int64)
    regions = [(0, n)]  # ranges of the ordering
    while len(regions):
        low, high = regions.pop()
        for k in range(low, high):
            levels[ordering[k]] = _UNSEEN
        first, roots = low, ordering[low:high].copy()
        for root in roots:
            if levels[root] != _UNSEEN:
                continue
            stop = first
            for _ in range(3):  # each search starts where the one before it ended
                for k in range(first, stop):
                    levels[queue[k]] = _UNSEEN
                stop = _search(starts, neighbours, levels, queue, root, first)
                root = queue[stop - 1]

            level = _best_level(levels, queue, first, stop) if stop - first > _SMALL_REGION else -1
            rest, separator = first, stop
            for k in range(first, stop):
                v, separates = queue[k], False
                if levels[v] == level:
                    for e in range(starts[v], starts[v + 1]):
                        separates |= levels[neighbours[e]] > level
                if separates:
                    separator -= 1
                    ordering[separator] = v
                else:
                    ordering[rest], rest = v, rest + 1
            for k in range(first, stop):
                levels[queue[k]] = _OUTSIDE
            if separator < stop:
                regions.append((first, separator))
            first = stop
    return ordering


@kernel("int64[::1], int64[::1], int64[::1]")
def elimination_tree(starts: Any, neighbours: Any, ordering: Any) -> tuple[Any, ...]:
    """Rearrange an ordering so that each subtree of its elimination tree is a range (Liu, 1990).

    Returns the new ordering, and three numbers for each of its positions: that of the parent, the
    later vertices in the front, and the size of the subtree. The last vertex adopts all other
    roots, and is its own parent.
    """
    n = len(ordering)
    positions = np.empty(n, np.int64)
    for t in range(n):
        positions[ordering[t]] = t
    parents, visited = np.full(n, -1, np.int64), np.full(n, -1, np.int64)
    widths, sizes = np.zeros(n, np.int64), np.ones(n, np.int64)
    for t in range(n):
        # The vertex t is in the front of each vertex on the paths from its earlier neighbours.
        visited[t] = t
        for k in range(starts[ordering[t]], starts[ordering[t] + 1]):
            s = positions[neighbours[k]]
            while s < t and visited[s] != t:
                visited[s] = t
                widths[s] += 1
                if parents[s] < 0:
                    parents[s] = t
                s = parents[s]
    for t in range(n):
        if parents[t] < 0:
            parents[t] = n - 1
        if t < n - 1:
            sizes[parents[t]] += sizes[t]

    # Going down from the root, each child takes the last free places in the range of its parent.
    new_positions, free = np.full(n, n - 1, np.int64), np.full(n, n - 2, np.int64)
    for t in range(n - 2, -1, -1):
        new_positions[t] = free[parents[t]]
        free[parents[t]] -= sizes[t]
        free[t] = new_positions[t] - 1
    old = np.empty(n, np.int64)
    for t in range(n):
        old[new_positions[t]] = t
    return ordering[old], new_positions[parents[old]], widths[old], sizes[old]
