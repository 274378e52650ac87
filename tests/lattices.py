"""Graphs with known counts, as shuffled matrices."""

import itertools

import mpmath
import networkx as nx
import numpy as np
from oracles import random_entries
from scipy.spatial import Delaunay


def shuffled(graph, seed=0, weight="weight"):
    """The sparse adjacency matrix, with the vertices in a random order."""
    order = np.random.default_rng(seed).permutation(len(graph))
    return nx.to_scipy_sparse_array(graph, dtype=np.int64, weight=weight)[order][:, order]


def weighted(graph, rng, kind):
    """A dense shuffled matrix with random weights, and loops on the diagonal."""
    pattern = shuffled(graph, rng.integers(1000)).toarray() + np.eye(len(graph), dtype=int)
    i, j = np.nonzero(np.triu(pattern))
    weights = random_entries(rng, i.shape, kind)
    A = np.zeros(pattern.shape, weights.dtype)
    A[i, j] = A[j, i] = weights
    return A


def domino_tilings(rows, columns):
    """The product formula of Kasteleyn, Temperley and Fisher, for even sides."""
    with mpmath.workdps(rows * columns // 6 + 20):
        a, b = (
            [4 * mpmath.cospi(mpmath.mpf(k) / (n + 1)) ** 2 for k in range(1, n // 2 + 1)]
            for n in (rows, columns)
        )
        return int(mpmath.nint(mpmath.fprod(x + y for x, y in itertools.product(a, b))))


def buckminsterfullerene():
    """The truncated icosahedron: a vertex for each end of an edge."""
    solid, graph = nx.icosahedral_graph(), nx.Graph()
    for u, v in solid.to_directed().edges:
        graph.add_edge((u, v), (v, u))
        graph.add_edges_from(((u, v), (u, w)) for w in nx.common_neighbors(solid, u, v))
    return graph


def triangulation(rng, n, density=1.0):
    """Some of the edges of a random planar triangulation."""
    triangles = Delaunay(rng.random((n, 2))).simplices.tolist()
    edges = {pair for t in triangles for pair in itertools.combinations(sorted(t), 2)}
    graph = nx.empty_graph(n)
    graph.add_edges_from(edge for edge in sorted(edges) if rng.random() < density)
    return graph


def aztec_diamond(order):
    grid, centre = nx.grid_2d_graph(2 * order, 2 * order), order - 0.5
    return nx.Graph(
        grid.subgraph(v for v in grid if abs(v[0] - centre) + abs(v[1] - centre) <= order)
    )


def torus(lattice, rows, columns, twist=0):
    """A "square", "triangular" or "hexagonal" lattice. The last needs even numbers."""
    steps = [(0, 1), (1, 0), (1, 1)] if lattice == "triangular" else [(0, 1), (1, 0)]
    graph = nx.Graph()
    for (x, y), (dx, dy) in itertools.product(np.ndindex(rows, columns), steps):
        if lattice != "hexagonal" or not dx or (x + y) % 2:
            graph.add_edge((x, y), ((x + dx) % rows, (y + dy + twist * (x + dx == rows)) % columns))
    return graph


def with_weights(graph, weights):
    """A copy of the graph in which the edges have the attribute "w", from an iterable."""
    graph = graph.copy()
    for (*_, data), weight in zip(graph.edges(data=True), weights, strict=False):
        data["w"] = weight
    return graph
