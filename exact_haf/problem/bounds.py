"""Proved bounds on the absolute value of a result. docs/precision.md derives them."""

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.balls import LOG_SLACK
from .balancing import balance
from .graph import Problem

# Weights within this many bits of one another gain almost nothing from balancing.
_NARROW_RANGE = 4
# Doubles add up integers of this many bits exactly, with room to spare.
_MAX_SUM_BITS = 49


def log2_vertex_bounds(problem: Problem, logs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return log2 s_i, where the product of the s_i bounds the value on any subset of the vertices.

    s_i = |loop| + sqrt(sum of w_k (g(k) - g(k - 1))), where w are the row's absolute weights from
    the largest down, and g(k) = (k!)^(1/k). For 0/1 weights this is the bound of Kahn and Lovász.
    """
    edge = ~problem.is_loop & np.isfinite(logs)
    i, j, both = problem.rows[edge], problem.cols[edge], (problem.rows != problem.cols)[edge]
    row, log = np.concatenate([i, j[both]]), np.concatenate([logs[edge], logs[edge][both]])
    count = np.concatenate([problem.repeats[j] - ~both, problem.repeats[i[both]]])

    bounds = np.full(problem.vertices, -np.inf)
    if len(row):
        by_weight = np.lexsort((-log, row))
        row, log, count = row[by_weight], log[by_weight], count[by_weight]
        first = np.searchsorted(row, row)
        rank = np.cumsum(count)
        rank -= (rank - count)[first]
        k = np.arange(1, rank.max() + 1)
        g = np.append(0.0, np.exp(np.cumsum(np.log(k)) / k))
        sums = np.bincount(row, np.exp2(log - log[first]) * (g[rank] - g[rank - count]))
        bounds[row] = (np.log2(sums[row]) + log[first]) / 2
    looped = problem.rows[problem.is_loop]
    bounds[looped] = np.logaddexp2(bounds[looped], logs[problem.is_loop])
    return bounds + LOG_SLACK


def log2_bound(problem: Problem) -> float:
    """Return an upper bound on log2 |value|, which is at least 0."""
    logs = problem.log2_weights
    bound = log2_vertex_bounds(problem, logs) @ problem.repeats
    finite = logs[np.isfinite(logs)]
    if len(finite) and np.ptp(finite) > _NARROW_RANGE:
        exponents = balance(problem)
        bounds = log2_vertex_bounds(problem, logs + problem.at_ends(exponents))
        bound = min(bound, (bounds - exponents) @ problem.repeats)
    return max(0.0, float(bound))


def log2_derivative_bound(problem: Problem) -> float:
    """Bound log2 |value|, and the same for the derivative by any entry. The bound is at least 0."""
    bounds = log2_vertex_bounds(problem, problem.log2_weights)
    most_copies = int(problem.multiplicities.max(initial=1))
    return float(np.maximum(bounds, 0) @ problem.repeats + np.log2(most_copies))


def log2_sensitivity(problem: Problem, logs: NDArray[np.float64]) -> float:
    """Return log2 C: moving each weight by at most d <= 2^-20 moves the value by at most C d."""
    bounds = log2_vertex_bounds(problem, np.logaddexp2(logs, -20.0))
    if np.isinf(bounds).any():  # a vertex without entries: the value stays zero
        return -np.inf
    # An entry's derivative is the value without its ends.
    terms = np.log2(problem.multiplicities) - problem.at_ends(bounds)
    return float(bounds @ problem.repeats + np.logaddexp2.reduce(terms)) + LOG_SLACK


def largest_row_sum(problem: Problem) -> float:
    """Return the largest sum of the absolute weights at one copy of a vertex, for integer weights.

    The answer is inf if the weights are complex, or if a sum might not be exact in a double.
    """
    if problem.is_complex or problem.log2_weights.max(initial=0) > _MAX_SUM_BITS:
        return np.inf
    i, j, sizes = problem.rows, problem.cols, np.abs(problem.weights[0].astype(float))
    is_edge = j > i
    sums = np.bincount(i, sizes * (np.append(problem.repeats, 1)[j] - (i == j)), problem.vertices)
    sums += np.bincount(j[is_edge], (sizes * problem.repeats[i])[is_edge], problem.vertices)
    largest = float(sums.max(initial=0))
    return largest if largest <= 2**_MAX_SUM_BITS else np.inf
