"""Turn a user's graph into a problem."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..extras import comes_from
from ..kernels.small.graphs import MAX_VERTICES, WEIGHT_LIMIT
from ..problem.graph import Indices, Problem, problem_from
from ..problem.weights import rationals
from .entries import EXACT, EntryType, as_array, downcast, exact_values, is_sparse
from .matrices import TypedProblem, symmetric_problem
from .molecules import ATOMS, is_molecule, kekule_graph

# The labels of the two ends of an edge, and its attributes.
_Edge = tuple[Any, Any, Mapping[Any, Any]]
# The labels of the vertices, and the edges.
_Listing = tuple[list[Any], Sequence[_Edge]]

_EXPECTED = "a graph of NetworkX, igraph or rustworkx, a molecule of RDKit, or an adjacency matrix"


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


class LabelledGraph(NamedTuple):
    """A problem, and the user's edges that its entries consist of.

    Parallel edges share one entry, whose weight is zero if they cancel.
    """

    problem: Problem
    entry_type: EntryType
    edges: list[tuple[Any, ...]]
    weights: NDArray[Any]  # [part, edge]
    entries: Indices  # the entry of each edge, or -1 for a self-loop or a weight of zero

    def edges_by_entry(self) -> list[list[int]]:
        edges: list[list[int]] = [[] for _ in range(len(self.problem.rows) + 1)]
        for edge, entry in enumerate(self.entries.tolist()):
            edges[entry].append(edge)
        return edges[:-1]


def _weights_of(edges: Sequence[_Edge], weight: Hashable | None) -> NDArray[Any]:
    """Return the user's own numbers for some edges, none of which is a self-loop."""
    if weight is None:
        return np.ones(len(edges), np.int64)
    if edges and not any(weight in data for _, _, data in edges):
        raise ValueError(f"no edge has the attribute {weight!r}; pass weight=None to count")
    return np.fromiter((data.get(weight, 1) for _, _, data in edges), object, len(edges))


def _from_listing(listing: _Listing, weight: Hashable | None) -> LabelledGraph:
    labels, all_edges = listing
    number, n = {label: k for k, label in enumerate(labels)}, len(labels)
    i, j = (np.array([number[edge[side]] for edge in all_edges], np.int64) for side in (0, 1))
    proper = np.flatnonzero(i != j)
    edges = [all_edges[k] for k in proper.tolist()]
    values, entry_type = exact_values(
        _weights_of(edges, weight), lambda k: f"the weight of edge {edges[k][:2]!r}"
    )
    if len(values) == 2 and not (values[1] != 0).any():
        values = values[:1]
    weights = np.zeros((len(values), len(i)), values.dtype)
    weights[:, proper] = values

    used = np.flatnonzero((weights != 0).any(axis=0))
    keys, inverse = np.unique((np.minimum(i, j) * n + np.maximum(i, j))[used], return_inverse=True)
    values = weights[:, used]
    if len(keys) < len(used):  # parallel edges add up, without rounding
        values = rationals(values)
    sums, entries = np.zeros((len(keys), len(values)), values.dtype), np.full(len(i), -1)
    np.add.at(sums, inverse, values.T)
    entries[used] = inverse
    problem = Problem(*np.divmod(keys, max(n, 1)), sums.T, np.ones(n, np.int64))
    return LabelledGraph(problem, entry_type, [edge[:2] for edge in all_edges], weights, entries)


def labelled_graph(G: Any, weight: Hashable | None = None) -> LabelledGraph:
    """Return the same as `graph_problem`, with a name for each edge.

    An edge is a pair of vertices. In a multigraph, it also has a key to tell it from parallel ones.
    The edges of a molecule are pairs of atoms.
    """
    if is_molecule(G):
        G = kekule_graph(G)
        return labelled_graph(G, weight)._replace(edges=[x for _, _, x in G.edges(data=ATOMS)])
    if not is_graph(G):
        problem, entry_type = graph_problem(G, weight)
        problem = problem.select(np.lexsort((problem.cols, problem.rows)))
        pairs = list(zip(problem.rows.tolist(), problem.cols.tolist(), strict=True))
        return LabelledGraph(problem, entry_type, pairs, problem.weights, np.arange(len(pairs)))
    graph = _from_listing(_listing(G), weight)
    if _is_networkx(G):
        return graph._replace(edges=list(G.edges))
    seen: Counter[frozenset[Any]] = Counter()
    keyed = []
    for edge in graph.edges:
        keyed.append((*edge, seen[frozenset(edge)]))
        seen[frozenset(edge)] += 1
    return graph._replace(edges=keyed) if len(seen) < len(keyed) else graph


def graph_problem(G: Any, weight: Hashable | None = None) -> TypedProblem:
    """Return the problem whose value is the weighted number of perfect matchings of a graph.

    G is a graph object or an adjacency matrix. Self-loops are left out, as no matching has one.
    """
    if is_graph(G):
        x, entry_type, *_ = _from_listing(_listing(G), weight)
        return TypedProblem(problem_from(x.rows, x.cols, x.weights, x.repeats), entry_type)
    problem, entry_type = symmetric_problem(G if is_sparse(G) else as_array(G, "G", _EXPECTED), "G")
    is_real_number = not (entry_type.is_complex or entry_type.ball_library)
    if weight is None and is_real_number and not (problem.weights % 1 != 0).any():
        # NetworkX and SciPy return unweighted adjacency matrices as floats.
        if problem.weights.dtype == float and np.abs(problem.weights).max(initial=0) < 2**53:
            problem = problem.with_weights(problem.weights.astype(np.int64))
        return TypedProblem(problem, EXACT)
    return TypedProblem(problem, entry_type)


def graph_list(G: Any) -> list[Any] | None:
    """Return the graphs if G holds several, and None if it is meant as one graph or matrix."""
    if isinstance(G, Iterator) or (isinstance(G, np.ndarray) and G.ndim == 3):
        return list(G)
    if not isinstance(G, list | tuple) or not G:
        return None
    first = G[0]
    if isinstance(first, list | tuple):
        is_several = bool(first) and isinstance(first[0], list | tuple | np.ndarray)
    else:
        is_several = is_graph(first) or is_molecule(first) or len(getattr(first, "shape", ())) == 2
    return list(G) if is_several else None


def small_graph(G: Any, weight: Hashable | None) -> tuple[int, Indices] | None:
    """Return the order and the rows (vertex, other vertex, weight), for the small-call path.

    The answer is None unless the graph is small and valid, and its weights are small integers.
    """
    if is_graph(G):
        if (G.vcount() if _is_igraph(G) else len(G)) > MAX_VERTICES:
            return None
        labels, all_edges = _listing(G)
        number = {label: k for k, label in enumerate(labels)}
        edges = [edge for edge in all_edges if number[edge[0]] != number[edge[1]]]
        weights = _weights_of(edges, weight).tolist()
        if not all(isinstance(x, int | np.integer) and abs(int(x)) < WEIGHT_LIMIT for x in weights):
            return None
        rows = [(number[u], number[v], x) for (u, v, _), x in zip(edges, weights, strict=True)]
        return len(labels), np.array(rows, np.int64).reshape(-1, 3)

    if is_sparse(G):
        if max(G.shape) > MAX_VERTICES or not getattr(G, "has_canonical_format", False):
            return None
        G = G.toarray()
    if isinstance(G, list | tuple) and len(G) > MAX_VERTICES:
        return None
    A = as_array(G, "G", _EXPECTED)
    A = downcast(A) if A.size <= MAX_VERTICES**2 else A
    if (
        A.ndim != 2
        or len(A) > MAX_VERTICES
        or A.dtype.kind not in ("biuf" if weight is None else "biu")
    ):
        return None
    if not (np.array_equal(A, A.T) and A.min(initial=0).item() > -WEIGHT_LIMIT):
        return None
    if not (A.max(initial=0).item() < WEIGHT_LIMIT and np.array_equal(A, A.astype(np.int64))):
        return None
    i, j = np.nonzero(np.triu(A, 1))
    return len(A), np.stack([i, j, A[i, j].astype(np.int64)], axis=1)
