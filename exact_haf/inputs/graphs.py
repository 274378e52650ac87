"""Turn a user's graph into a problem."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..extras import comes_from
from ..problem.graph import problem_from
from ..problem.weights import rationals
from .entries import EXACT, as_array, exact_values, is_sparse
from .matrices import TypedProblem, symmetric_problem

# The labels of the vertices; and for each edge, the labels of its two ends and its attributes.
_Listing = tuple[list[Any], Sequence[tuple[Any, Any, Mapping[Any, Any]]]]

_EXPECTED = "a graph of NetworkX, igraph or rustworkx, or an adjacency matrix"


def _is_networkx(G: Any) -> bool:
    return hasattr(G, "is_directed") and hasattr(G, "nodes")


def _is_igraph(G: Any) -> bool:
    return comes_from("igraph", G) and hasattr(G, "get_edgelist")


def _is_rustworkx(G: Any) -> bool:
    return comes_from("rustworkx", G) and hasattr(G, "weighted_edge_list")


def is_graph(G: Any) -> bool:
    """Whether G is a graph object of NetworkX, igraph or rustworkx."""
    return _is_networkx(G) or _is_igraph(G) or _is_rustworkx(G)


def _directed(conversion: str) -> TypeError:
    """Return the error for a directed graph."""
    return TypeError(f"matchings need an undirected graph; pass {conversion}")


def _networkx_listing(G: Any) -> _Listing:
    if G.is_directed():
        raise _directed("G.to_undirected()")
    return list(G), list(G.edges(data=True))


def _igraph_listing(G: Any) -> _Listing:
    """List a graph of igraph. There every edge has every attribute, and None means missing."""
    if G.is_directed():
        raise _directed("G.as_undirected(combine_edges='first')")
    edges = [
        (e.source, e.target, {name: x for name, x in e.attributes().items() if x is not None})
        for e in G.es
    ]
    return list(range(G.vcount())), edges


def _rustworkx_listing(G: Any) -> _Listing:
    """List a graph of rustworkx, in which each edge holds one object.

    A dict holds the attributes of the edge. Any other object is its attribute "weight".
    """

    def attributes(data: Any) -> Mapping[Any, Any]:
        if isinstance(data, Mapping):
            return data
        return {} if data is None else {"weight": data}

    if hasattr(G, "to_undirected"):
        raise _directed("G.to_undirected(multigraph=False)")
    edges = [(u, v, attributes(data)) for u, v, data in G.weighted_edge_list()]
    return list(G.node_indices()), edges


def _listing(G: Any) -> _Listing:
    if _is_igraph(G):
        return _igraph_listing(G)
    return _rustworkx_listing(G) if _is_rustworkx(G) else _networkx_listing(G)


def _from_graph(G: Any, weight: Hashable | None) -> TypedProblem:
    labels, all_edges = _listing(G)
    number = {label: k for k, label in enumerate(labels)}
    edges = [edge for edge in all_edges if number[edge[0]] != number[edge[1]]]
    if weight is not None and edges and not any(weight in data for _, _, data in edges):
        raise ValueError(f"no edge has the attribute {weight!r}; pass weight=None to count")
    raw = (1 if weight is None else data.get(weight, 1) for _, _, data in edges)
    weights, entry_type = exact_values(
        np.fromiter(raw, object, len(edges)), lambda k: f"the weight of edge {edges[k][:2]!r}"
    )
    n = len(number)
    ends = np.array([sorted((number[u], number[v])) for u, v, _ in edges], np.int64).reshape(-1, 2)
    keys, inverse = np.unique(ends[:, 0] * n + ends[:, 1], return_inverse=True)
    if len(keys) < len(edges):  # parallel edges add up, without rounding
        weights = rationals(weights)
    sums = np.zeros((len(keys), len(weights)), weights.dtype)
    np.add.at(sums, inverse, weights.T)
    i, j = np.divmod(keys, max(n, 1))
    return TypedProblem(problem_from(i, j, sums.T, np.ones(n, np.int64)), entry_type)


def graph_problem(G: Any, weight: Hashable | None = None) -> TypedProblem:
    """Return the problem whose value is the weighted number of perfect matchings of a graph.

    G is a graph object or an adjacency matrix. Self-loops are left out, as no matching has one.
    """
    if is_graph(G):
        return _from_graph(G, weight)
    problem, entry_type = symmetric_problem(G if is_sparse(G) else as_array(G, "G", _EXPECTED), "G")
    is_real_number = not (entry_type.is_complex or entry_type.ball_library)
    if weight is None and is_real_number and not (problem.weights % 1 != 0).any():
        # NetworkX and SciPy return unweighted adjacency matrices as floats.
        if problem.weights.dtype == float and np.abs(problem.weights).max(initial=0) < 2**53:
            problem = problem.with_weights(problem.weights.astype(np.int64))
        return TypedProblem(problem, EXACT)
    return TypedProblem(problem, entry_type)
