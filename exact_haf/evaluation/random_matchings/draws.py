"""Draw the edges of random perfect matchings. Every choice is made with exact integers.

A narrow graph is sampled from the sums of the frontier method, going from the last to the first.
In any other graph, a vertex draws its edge in proportion to weight times derivative, and the rest
of the graph is sampled given that edge. A planar graph draws the vertices of a separator first, so
that it falls into independent pieces.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpz

from ...arithmetic.gaussian import GaussianRational, parts
from ...driver.context import Context
from ...methods.derivatives.frontier import BackwardFrontier
from ...methods.derivatives.pfaffian import BackwardPfaffian
from ...methods.pfaffian.drawings import is_planar
from ...problem.graph import Indices, Problem
from ..derivatives.components import NO_MATCHING, components_of
from ..derivatives.entries import Derivatives
from ..options import Settings
from .ways import at_vertex


class Piece(NamedTuple):
    """A component of what is left of the graph, and the samples that have still to match it.

    Its weights are integers.
    """

    problem: Problem
    entries: Indices  # of the whole graph
    samples: list[int]


class Draws:
    """The random choices of one call. `drawn` lists the entries that each sample has so far."""

    def __init__(self, size: int, rng: np.random.Generator, settings: Settings) -> None:
        self.drawn: list[list[int]] = [[] for _ in range(size)]
        self._rng, self._settings = rng, settings

    def _below(self, limit: Any, count: int) -> list[int]:
        """Draw integers from range(limit), exactly uniformly, by rejection."""
        if not limit:
            raise ValueError(NO_MATCHING)
        limit = int(limit)
        length = -(-limit.bit_length() // 8)
        numbers: list[int] = []
        while missing := count - len(numbers):
            data = self._rng.bytes(missing * length)
            words = (int.from_bytes(data[k : k + length]) for k in range(0, len(data), length))
            numbers += (x for word in words if (x := word >> -limit.bit_length() % 8) < limit)
        return numbers

    def choose(self, weights: list[Any], count: int) -> list[int]:
        """Draw indices in proportion to integer weights."""
        totals = list(accumulate(weights))
        return [bisect_right(totals, x) for x in self._below(totals[-1], count)]

    def draw(
        self, piece: Piece, method: BackwardFrontier | Derivatives, context: Context
    ) -> Iterator[Piece]:
        """Draw some or all edges of a piece, and yield the pieces that are left."""
        if isinstance(method, BackwardFrontier):
            self._draw_from_sums(piece, method)
        elif method.choice and isinstance(method.choice.method, BackwardPfaffian):
            yield from self._draw_separator(piece, method.choice.method, context)
        else:
            wanted, balls = at_vertex(piece.problem, 0), method.balls(context)
            for each in self._given_edge(piece, wanted, [balls[k].mid for k in wanted]):
                yield from self._remainder(each, [0])

    def _draw_from_sums(self, piece: Piece, method: BackwardFrontier) -> None:
        """Number the matchings, each as often as its weight says, and look up random numbers."""
        terms = method.terms.terms
        weights = np.array([*map(mpz, piece.problem.weights[0].tolist()), 1], object)
        sums = method.terms.exact_sums(weights)
        starts = np.searchsorted(terms[:, 0], np.arange(len(sums), dtype=np.int32))

        total = sums[-1] if method.terms.has_final_state else 0
        for sample, number in zip(
            piece.samples, self._below(total, len(piece.samples)), strict=True
        ):
            state = len(sums) - 1
            while state:
                k = starts.item(state)
                while number >= (share := sums[terms.item(k, 1)] * weights[terms.item(k, 2)]):
                    number, k = number - share, k + 1
                state, entry = terms.item(k, 1), terms.item(k, 2)
                if entry >= 0:
                    number //= weights[entry]
                    self.drawn[sample].append(piece.entries.item(entry))

    def _given_edge(self, piece: Piece, wanted: Indices, derivatives: list[Any]) -> list[Piece]:
        """Let each sample draw one of the edges at a vertex.

        Returns a piece for each edge that was drawn. The edges that touch it have the weight zero.
        """
        problem = piece.problem
        groups: dict[int, list[int]] = {}
        pairs = zip(problem.weights[0, wanted].tolist(), derivatives, strict=True)
        choices = self.choose([weight * parts(x)[0] for weight, x in pairs], len(piece.samples))
        for sample, k in zip(piece.samples, choices, strict=True):
            groups.setdefault(wanted[k], []).append(sample)
        pieces = []
        for entry, samples in groups.items():
            weights = problem.weights.copy()
            for vertex in problem.rows[entry], problem.cols[entry]:
                weights[0, at_vertex(problem, vertex)] = 0
            weights[0, entry] = 1
            pieces.append(Piece(problem.with_weights(weights), piece.entries, samples))
        return pieces

    def _remainder(self, piece: Piece, vertices: Any) -> list[Piece]:
        """Note the one edge that is left at each of these vertices, and split up the other ones."""
        problem = piece.problem
        is_kept = problem.weights[0] != 0
        is_drawn = is_kept & (np.isin(problem.rows, vertices) | np.isin(problem.cols, vertices))
        for sample in piece.samples:
            self.drawn[sample] += piece.entries[is_drawn].tolist()
        entries, rest = _without(problem, is_drawn)
        found = components_of(rest, self._settings)
        return [Piece(each, piece.entries[entries[own]], piece.samples) for own, each in found]

    def _draw_separator(
        self, whole: Piece, method: BackwardPfaffian, context: Context
    ) -> Iterator[Piece]:
        """Draw at the top of the elimination tree, until what is left is planar and in pieces."""
        by_size = np.argsort(-method.tree.sizes, kind="stable")
        sizes, vertices = method.tree.sizes[by_size], method.tree.ordering[by_size]
        count = int((2 * sizes > len(sizes)).sum())
        while method.is_toroidal and not is_planar(whole.problem.induced(vertices[count:])):
            count += 1 + count // 4

        waiting = [(whole, 0)]
        while waiting:
            piece, done = waiting.pop()
            if done >= min(count, len(vertices)):
                yield from self._remainder(piece, vertices[:count])
                continue
            wanted = at_vertex(piece.problem, vertices[done])
            wanted = wanted[piece.problem.weights[0, wanted] != 0]
            if len(wanted) == 1 and done:  # the edge is forced, or has been drawn already
                derivatives: list[Any] = [GaussianRational(1)]
            else:
                derivatives = method.of_integers(piece.problem, wanted, context)
            waiting += ((each, done + 1) for each in self._given_edge(piece, wanted, derivatives))


def _without(problem: Problem, is_drawn: Any) -> tuple[Indices, Problem]:
    """Remove the ends of some edges. Returns the entries that are left, and their problem."""
    ends = np.append(problem.rows[is_drawn], problem.cols[is_drawn])
    pattern = problem.with_weights(np.arange(len(problem.rows))[None])
    rest = pattern.induced(np.setdiff1d(np.arange(problem.vertices), ends))
    return rest.weights[0], rest.with_weights(problem.weights[:, rest.weights[0]])
