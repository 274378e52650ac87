"""The one form that every input takes: a weighted graph, as a list of entries."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.gaussian import log2_abs
from .weights import concatenate

# The second end of a loop. As an index, it picks a neutral element appended to a vertex array.
LOOP = -1

Indices = NDArray[np.int64]


def log2_sizes(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return log2 of the absolute value of each entry of `values[part, entry]`; -inf for 0."""
    if values.dtype == object:
        logs = np.array([[log2_abs(x) for x in part] for part in values], float)
    else:
        with np.errstate(divide="ignore"):
            logs = np.log2(np.abs(values.astype(float)))
    return np.logaddexp2(2 * logs[0], 2 * logs[1]) / 2 if len(values) == 2 else logs[0]


@dataclass(frozen=True, eq=False)
class Problem:
    """A weighted graph with loops and repeats.

    Its value is a sum over the ways to cover every vertex once with edges and loops. Each way adds
    the product of its weights.

    Vertex i stands for `repeats[i]` >= 1 copies. Entry k is an edge if rows[k] < cols[k], an edge
    between any two copies of one vertex if they are equal, and a loop if cols[k] is LOOP. No pair
    of ends occurs twice. The weights are [part, entry], with a second part if they are complex.
    They are int64, float64 or objects (integers and mpq). Weights that are balls have four parts,
    and `evaluation/enclosures.py` turns them into numbers before any method sees them.
    """

    rows: Indices
    cols: Indices
    weights: NDArray[Any]
    repeats: Indices

    @property
    def vertices(self) -> int:
        return len(self.repeats)

    @cached_property
    def order(self) -> int:
        """The number of vertices, counting every copy."""
        return int(self.repeats.sum())

    @property
    def is_complex(self) -> bool:
        return len(self.weights) == 2

    @cached_property
    def is_loop(self) -> NDArray[np.bool_]:
        return self.cols == LOOP

    @cached_property
    def has_loops(self) -> bool:
        return bool(self.is_loop.any())

    @cached_property
    def multiplicities(self) -> Indices:
        """How many entries of the expanded problem each entry stands for."""
        left, right = self.repeats[self.rows], np.append(self.repeats, 1)[self.cols]
        return np.where(self.rows == self.cols, left * (left - 1) // 2, left * right)

    @cached_property
    def log2_weights(self) -> NDArray[np.float64]:
        """log2 of the absolute value of each weight, however large or small; -inf for zero."""
        return log2_sizes(self.weights)

    def at_ends(self, exponents: NDArray[Any]) -> NDArray[Any]:
        """For each entry, add up a quantity of the vertices over its one or two ends."""
        return exponents[self.rows] + np.append(exponents, 0)[self.cols]

    def with_weights(self, weights: NDArray[Any]) -> "Problem":
        return replace(self, weights=weights)

    def with_unit_loops(self) -> "Problem":
        """Give each vertex a loop of weight 1, so that the value sums over all matchings."""
        n = self.vertices
        return Problem(
            np.append(self.rows, np.arange(n)),
            np.append(self.cols, np.full(n, LOOP)),
            concatenate(self.weights, np.ones((1, n), self.weights.dtype)),
            self.repeats,
        )

    def select(self, entries: NDArray[Any]) -> "Problem":
        """Keep only these entries."""
        return Problem(
            self.rows[entries], self.cols[entries], self.weights[:, entries], self.repeats
        )

    def induced(self, vertices: NDArray[Any]) -> "Problem":
        """Keep only these vertices, and number them in this sequence."""
        label = np.full(self.vertices + 1, -2)
        label[vertices], label[LOOP] = np.arange(len(vertices)), LOOP
        i, j = label[self.rows], label[self.cols]
        kept = (i >= 0) & (j >= LOOP)
        return _ordered(i[kept], j[kept], self.weights[:, kept], self.repeats[vertices])

    def expanded(self) -> "Problem":
        """Write out the repeats, which keeps the value.

        The sequence of the new entries depends only on the pattern, and not on the weights.
        """
        if self.order == self.vertices and not (self.rows == self.cols).any():
            return self
        first = np.append(np.cumsum(self.repeats) - self.repeats, LOOP)
        width = np.append(self.repeats, 1)[self.cols]
        count = self.repeats[self.rows] * width
        source = np.repeat(np.arange(len(count)), count)
        down, across = np.divmod(
            np.arange(len(source)) - (np.cumsum(count) - count)[source], width[source]
        )
        i, j = first[self.rows[source]] + down, first[self.cols[source]] + across
        kept = (i < j) | (j == LOOP)
        return Problem(
            i[kept], j[kept], self.weights[:, source[kept]], np.ones(self.order, np.int64)
        )

    def digest(self) -> str:
        """Identify the problem for checkpoints, whatever the types of its numbers."""
        digest = hashlib.sha256(repr(self.repeats.tolist()).encode())
        for k in np.lexsort((self.cols, self.rows)).tolist():
            ratios = (x.as_integer_ratio() for x in self.weights[:, k].tolist())
            weight = ",".join(f"{int(p):x}/{int(q):x}" for p, q in ratios)
            digest.update(f";{self.rows[k]},{self.cols[k]},{weight}".encode())
        return digest.hexdigest()


def _ordered(i: Indices, j: Indices, weights: NDArray[Any], repeats: Indices) -> Problem:
    """Make a problem in which each edge has its lower end first."""
    swap = (j < i) & (j != LOOP)
    return Problem(np.where(swap, j, i), np.where(swap, i, j), weights, repeats)


def problem_from(i: Indices, j: Indices, weights: NDArray[Any], repeats: Indices) -> Problem:
    """Make a problem, and drop zeros, vertices with no copies, and imaginary parts of zero."""
    problem = _ordered(np.asarray(i, np.int64), np.asarray(j, np.int64), weights, repeats)
    problem = problem.select((weights != 0).any(axis=0) & (problem.multiplicities > 0))
    if problem.is_complex and not (problem.weights[1] != 0).any():
        problem = problem.with_weights(problem.weights[:1])
    return problem if repeats.all() else problem.induced(np.flatnonzero(repeats))
