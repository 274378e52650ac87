"""Graphs with known counts, as shuffled matrices."""

import itertools

import mpmath
import networkx as nx
import numpy as np
from oracles import random_entries


def shuffled(graph, seed=0):
    """The sparse adjacency matrix, with the vertices in a random order."""
    order = np.random.default_rng(seed).permutation(len(graph))
    return nx.to_scipy_sparse_array(graph, dtype=np.int64)[order][:, order]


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
