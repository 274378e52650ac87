"""Simplify a problem before any method sees it. No weight is changed."""

import itertools
from typing import Any

import numpy as np

from .graph import LOOP, Indices, Problem

# NetworkX's blossom algorithm takes up to a second on this many entries.
_MAX_BLOSSOM_ENTRIES = 4000


def is_dense(problem: Problem) -> bool:
    """Whether each vertex is adjacent to over half of all, so nothing can be dropped or split."""
    edge = ~problem.is_loop
    i, j = problem.rows[edge], problem.cols[edge]
    degrees = np.bincount(i, problem.repeats[j] - (i == j), problem.vertices)
    degrees += np.bincount(j, problem.repeats[i] * (i != j), problem.vertices)
    return bool(2 * degrees.min() > problem.order)


def is_well_connected(problem: Problem) -> bool:
    """Whether any two vertices share a neighbour, and together are adjacent to 2/5 of all.

    Such a graph is connected, and is neither bipartite nor narrow. Random graphs of density 1/2 are
    well connected.
    """
    n = problem.vertices
    A = np.zeros((n + 1, n + 1))
    A[problem.rows, problem.cols] = A[problem.cols, problem.rows] = 1
    shared = A[:n, :n] @ A[:n, :n]
    degrees = shared.diagonal()
    joint_neighbours = degrees + degrees[:, None] - shared + np.eye(n) * n
    return bool(shared.min() > 0 and 5 * joint_neighbours.min() >= 2 * n)


def _csgraph() -> Any:
    """Import csgraph through its parent. A direct import can deadlock with another thread's."""
    from scipy.sparse import csgraph

    return csgraph


def _adjacency(i: Indices, j: Indices, size: int, weights: Any = 1) -> Any:
    from scipy.sparse import csr_array

    ends = i.astype(np.int32), j.astype(np.int32)
    return csr_array((np.broadcast_to(weights, len(i)).astype(np.int32), ends), shape=(size, size))


def dulmage_mendelsohn(problem: Problem) -> Problem | None:
    """Drop the entries that lie in no cover by edges, loops and cycles. None if there is no cover.

    These covers are the perfect matchings of the bipartite double graph, so this is the
    decomposition of Dulmage and Mendelsohn. Forced edges become components of their own. The
    entries that remain are exactly those on which Sinkhorn's iteration converges.
    """
    # SciPy's own bipartite matching takes minutes on a shuffled grid, and cannot use repeats.
    csgraph = _csgraph()
    n = problem.vertices
    i, j = problem.rows, np.where(problem.is_loop, problem.rows, problem.cols)
    left, right, source, sink = np.append(i, j), np.append(j, i) + n, 2 * n, 2 * n + 1
    tails = np.concatenate([left, np.full(n, source), np.arange(n, 2 * n)])
    heads = np.concatenate([right, np.arange(n), np.full(n, sink)])
    capacities = np.concatenate([problem.repeats[left], problem.repeats, problem.repeats])
    best = csgraph.maximum_flow(_adjacency(tails, heads, sink + 1, capacities), source, sink)
    if best.flow_value < problem.order:
        return None
    # An entry lies in some cover if and only if it lies on a cycle of the residual graph.
    flow = best.flow.tocoo()
    is_used = (flow.data > 0) & (flow.row < n)
    residual = _adjacency(
        np.append(left, flow.col[is_used]), np.append(right, flow.row[is_used]), 2 * n
    )
    _, cycle = csgraph.connected_components(residual, connection="strong")
    return problem.select(cycle[i] == cycle[j + n])


def split(problem: Problem, small: int) -> tuple[Problem, list[Problem]] | None:
    """Return the components of order up to `small` as one problem, and a list of the others.

    Returns None if a component has an odd order and no loops, so that the value is zero.
    """
    edge = ~problem.is_loop
    graph = _adjacency(problem.rows[edge], problem.cols[edge], problem.vertices)
    count, label = _csgraph().connected_components(graph, directed=False)
    orders = np.bincount(label, problem.repeats)
    has_loops = np.bincount(label[problem.rows[problem.is_loop]], minlength=count) > 0
    if ((orders % 2 == 1) & ~has_loops).any():
        return None

    group = np.where(orders <= small, 0, np.cumsum(orders > small))[label]
    problem = problem.induced(np.lexsort((label, group)))
    problem = problem.select(np.argsort(problem.rows, kind="stable"))
    vertices = np.append(0, np.cumsum(np.bincount(group)))
    entries = np.searchsorted(problem.rows, vertices)
    components = []
    for (first, stop), span in zip(
        itertools.pairwise(vertices), itertools.pairwise(entries), strict=True
    ):
        component = problem.select(np.arange(*span))
        cols = np.where(component.is_loop, LOOP, component.cols - first)
        components.append(
            Problem(component.rows - first, cols, component.weights, problem.repeats[first:stop])
        )
    return components[0], components[1:]


def independent_components(problem: Problem, small: int) -> list[tuple[Indices, Problem]] | None:
    """Apply both reductions above. Each component comes with the indices of its entries.

    Returns None if they show that there is no cover.
    """
    if not problem.order:
        return []
    reduced = dulmage_mendelsohn(problem.with_weights(np.arange(len(problem.rows))[None]))
    if reduced is None or (separated := split(reduced, small)) is None:
        return None
    found = (each for each in (separated[0], *separated[1]) if each.order)
    return [(x.weights[0], x.with_weights(problem.weights[:, x.weights[0]])) for x in found]


def lacks_perfect_matching(problem: Problem) -> bool:
    """Whether the blossom algorithm finds no perfect matching. False if the graph is too large.

    Odd cycles can hide the lack of one from `dulmage_mendelsohn`.
    """
    if (
        problem.has_loops
        or problem.multiplicities.sum() > _MAX_BLOSSOM_ENTRIES
        or is_dense(problem)
    ):
        return False
    import networkx

    graph = problem.expanded()
    edges = zip(graph.rows.tolist(), graph.cols.tolist(), strict=True)
    return 2 * len(networkx.max_weight_matching(networkx.Graph(edges))) < problem.order
