"""Turn a user's graph into a problem."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .arithmetic.entries import EXACT, Kind, exact_values, joined, rationals
from .arithmetic.problem import LOOP, Problem, problem_from
from .matrices import symmetric_problem


def is_graph(G: Any) -> bool:
    return hasattr(G, "is_directed") and hasattr(G, "nodes")


def _from_networkx(G: Any, weight: Hashable | None) -> tuple[Problem, Kind]:
    if G.is_directed():
        raise TypeError("matchings need an undirected graph; pass G.to_undirected()")
    number = {label: k for k, label in enumerate(G)}
    edges = [edge for edge in G.edges(data=True) if number[edge[0]] != number[edge[1]]]
    if weight is not None and edges and not any(weight in data for _, _, data in edges):
        raise ValueError(f"no edge has the attribute {weight!r}; pass weight=None to count")
    raw = (1 if weight is None else data.get(weight, 1) for _, _, data in edges)
    weights, kind = exact_values(
        np.fromiter(raw, object, len(edges)), lambda k: f"the weight of edge {edges[k][:2]!r}"
    )
    n = len(number)
    ends = np.array([sorted((number[u], number[v])) for u, v, _ in edges], np.int64).reshape(-1, 2)
    keys, slot = np.unique(ends[:, 0] * n + ends[:, 1], return_inverse=True)
    if len(keys) < len(edges):  # parallel edges add up, without rounding
        weights = rationals(weights)
    sums = np.zeros((len(keys), len(weights)), weights.dtype)
    np.add.at(sums, slot, weights.T)
    return problem_from(keys // max(n, 1), keys % max(n, 1), sums.T, np.ones(n, np.int64)), kind


def graph_problem(G: Any, weight: Hashable | None = None) -> tuple[Problem, Kind]:
    """Self-loops are left out: no matching holds one."""
    if is_graph(G):
        return _from_networkx(G, weight)
    problem, kind = symmetric_problem(G, "G")
    if weight is None and not kind.is_complex and not (problem.weights % 1 != 0).any():
        # NetworkX and SciPy hand out unweighted adjacency matrices as floats.
        if problem.weights.dtype == float and np.abs(problem.weights).max(initial=0) < 2**53:
            problem = problem.with_weights(problem.weights.astype(np.int64))
        return problem, EXACT
    return problem, kind


def with_unit_loops(problem: Problem) -> Problem:
    """Then a vertex may stay single, and the value sums over all matchings."""
    n = problem.vertices
    return Problem(
        np.append(problem.rows, np.arange(n)),
        np.append(problem.cols, np.full(n, LOOP)),
        joined(problem.weights, np.ones((1, n), problem.weights.dtype)),
        problem.repeats,
    )
