"""The computation of `sample_perfect_matchings`. Every choice is made with exact integers.

A narrow graph is sampled from the sums of the frontier method, going from the last to the first.
In any other graph, a vertex draws its edge in proportion to weight times derivative, and the rest
of the graph is sampled given that edge. A planar graph draws the vertices of a separator first, so
that it falls into independent pieces.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpz

from ...arithmetic.gaussian import GaussianRational, parts
from ...driver.context import Context
from ...inputs.entries import EXACT
from ...inputs.graphs import LabelledGraph
from ...methods.base.allowance import Allowance, AnalysisTooLongError, Limits
from ...methods.base.cost import Cost, product_seconds
from ...methods.base.method import NotApplicableError
from ...methods.derivatives.frontier import BackwardFrontier, QuickBackwardFrontier
from ...methods.derivatives.pfaffian import BackwardPfaffian
from ...methods.frontier.method import Frontier
from ...methods.pfaffian.drawings import is_planar
from ...planning import budget
from ...problem import scaling
from ...problem.bounds import log2_bound
from ...problem.graph import Indices, Problem
from ...problem.weights import rationals
from ...results import Plan, Result
from ..computation import Computation
from ..options import Settings, checked_generator
from ..target import Target
from .entries import Derivatives
from .probabilities import NO_MATCHING, admit, parts_of, settings_for

# The time in Python for one edge of one sample, and its memory.
_EDGE_SECONDS, _EDGE_BYTES = 3e-6, 150
# The time in Python to plan and reduce one piece.
_PIECE_SECONDS = 5e-3
# All pieces of a planar graph together take so many times as long as its first separator.
_PIECES_FACTOR = 3
# A separator has some ten vertices at least, and they all use the same analysis.
_USES = 10


class _Piece(NamedTuple):
    """A part of the graph that some samples have still to match. Its weights are integers."""

    problem: Problem
    entries: Indices  # of the whole graph
    samples: list[int]


class _Way(NamedTuple):
    """How a piece is sampled: from all sums of the frontier method, or vertex by vertex."""

    method: BackwardFrontier | Derivatives
    name: str
    cost: Cost


def _at_vertex(problem: Problem, vertex: Any) -> Indices:
    return np.flatnonzero((problem.rows == vertex) | (problem.cols == vertex))


class MatchingSamples(Computation):
    """A list of sets of edges."""

    def __init__(self, graph: LabelledGraph, size: int, seed: Any, settings: Settings) -> None:
        if settings.precision not in ("auto", "exact") or settings.modulus:
            raise ValueError("samples are always exact, so they take no precision, dps or modulus")
        if settings.checkpoint is not None:
            raise ValueError("samples of matchings take no checkpoint; use several calls instead")
        if graph.entry_type.ball_library or len(graph.weights) > 1 or (graph.weights < 0).any():
            raise ValueError("sampling needs weights that are real numbers, and not negative")
        self._graph, self._size, self._rng = graph, size, checked_generator(seed)
        self._settings = settings.exact()
        self._target = Target(EXACT, self._settings)
        self._parts = []
        for entries, part in parts_of(graph.problem, settings):
            factors = scaling.entry_factors(part, scaling.integer_scales(part))
            self._parts.append((entries, scaling.integer_multiples(part, factors)))

    def _way(self, problem: Problem, count: int, allowance: Allowance) -> _Way:
        """Choose how to draw so many samples of a piece."""
        named, best = settings_for(problem, self._settings).named_method, None
        may_sweep = named is None or issubclass(named, Frontier)
        if may_sweep:
            best = self._sweep(QuickBackwardFrontier, problem, count, Limits(math.inf, allowance))
        if best is None or best.cost.score > count * (
            _PIECE_SECONDS + _EDGE_SECONDS * problem.order
        ):
            other = self._by_vertices(problem, count, allowance)
            best = other if best is None or other.cost.score < best.cost.score else best
        if may_sweep and BackwardFrontier.min_seconds(problem) < best.cost.score:
            limits = Limits(best.cost.score / 10, allowance)
            swept = self._sweep(BackwardFrontier, problem, count, limits)
            best = swept if swept and swept.cost.score < best.cost.score else best
        return best

    def _sweep(
        self, candidate: type[BackwardFrontier], problem: Problem, count: int, limits: Limits
    ) -> _Way | None:
        try:
            method = candidate(problem, limits)
        except (NotApplicableError, AnalysisTooLongError):
            return None
        bits, ordering = log2_bound(problem), method.ordering
        term = product_seconds(bits / 2, float(problem.log2_weights.mean()))
        seconds = ordering.pass_seconds(1) + term * (ordering.terms + 2 * count * problem.order)
        memory = 24 * ordering.terms + (80 + bits / 16) * float(ordering.states.sum())
        return _Way(method, method.name, Cost(seconds, memory))

    def _by_vertices(self, problem: Problem, count: int, allowance: Allowance) -> _Way:
        wanted = _at_vertex(problem, 0)
        first = Derivatives(problem, wanted, self._target, self._settings, allowance, uses=_USES)
        plan, method = first.plan(), first.choice and first.choice.method
        if isinstance(method, BackwardPfaffian):
            steps = _PIECES_FACTOR * int((2 * method.tree.sizes > problem.order).sum())
            seconds = count * (steps * plan.seconds + _PIECE_SECONDS * problem.order / 50)
        else:  # each vertex halves the cost, and multiplies the number of different pieces
            levels = range(problem.order // 2)
            pieces = [min(count, len(wanted) ** min(level, 64)) for level in levels]
            seconds = sum(
                x * (plan.seconds * 0.5**k + _PIECE_SECONDS) for k, x in enumerate(pieces)
            )
        return _Way(first, plan.method, Cost(seconds, plan.memory))

    def _plan_of(self, ways: Sequence[_Way]) -> Plan:
        edges = min(self._size, 10**100) * (1 + self._graph.problem.order / 2)
        plan = budget.plan_of(((x.name, x.cost) for x in ways), "exact", self._settings.workers)
        seconds, memory = plan.seconds + _EDGE_SECONDS * edges, plan.memory + _EDGE_BYTES * edges
        return replace(plan, seconds=seconds, memory=memory)

    def _ways(self, allowance: Allowance) -> list[_Way]:
        return [self._way(part, min(self._size, 10**100), allowance) for _, part in self._parts]

    def plan(self) -> Plan:
        return self._plan_of(self._ways(Allowance()))

    def result(self) -> Result:
        graph, settings = self._graph, self._settings
        ways = self._ways(Allowance(settings.max_seconds))
        plan = self._plan_of(ways)
        admit(plan, graph.problem, settings)

        self._drawn: list[list[int]] = [[] for _ in range(self._size)]  # the entries of each sample
        pieces = (_Piece(part, entries, [*range(self._size)]) for entries, part in self._parts)
        waiting: list[tuple[_Piece, _Way | None]] = list(zip(pieces, ways, strict=True))
        total, done = self._size * graph.problem.order, 0
        with settings.context(str, True) as context, context.reporting(total) as report:
            while waiting and self._size:
                piece, way = waiting.pop()
                way = way or self._way(piece.problem, len(piece.samples), Allowance())
                rest = list(self._draw(piece, way.method, replace(context, progress=False)))
                waiting += ((each, None) for each in rest)
                done += piece.problem.order * len(piece.samples)
                done -= sum(each.problem.order * len(each.samples) for each in rest)
                report(done)

        edges_of_entry, weights = graph.edges_by_entry(), rationals(graph.weights)[0]

        def edge_of(entry: int) -> Any:
            """Choose among parallel edges."""
            edges = edges_of_entry[entry]
            if len(edges) == 1:
                return graph.edges[edges[0]]
            own = weights[edges] * scaling.common_denominator(weights[edges])
            return graph.edges[edges[self._choose(own.tolist(), 1)[0]]]

        samples = [set(map(edge_of, entries)) for entries in self._drawn]
        return Result(samples, 0.0, True, plan.method, "exact", 0)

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

    def _choose(self, weights: list[Any], count: int) -> list[int]:
        """Draw indices in proportion to integer weights."""
        totals = list(accumulate(weights))
        return [bisect_right(totals, x) for x in self._below(totals[-1], count)]

    def _draw(
        self, piece: _Piece, method: BackwardFrontier | Derivatives, context: Context
    ) -> Iterator[_Piece]:
        """Draw some or all edges of a piece, and yield the pieces that are left."""
        if isinstance(method, BackwardFrontier):
            self._draw_from_sums(piece, method)
        elif method.choice and isinstance(method.choice.method, BackwardPfaffian):
            yield from self._draw_separator(piece, method.choice.method, context)
        else:
            wanted, balls = _at_vertex(piece.problem, 0), method.balls(context)
            for each in self._given_edge(piece, wanted, [balls[k].mid for k in wanted]):
                yield from self._remainder(each, [0])

    def _draw_from_sums(self, piece: _Piece, method: BackwardFrontier) -> None:
        """Number the matchings, each as often as its weight says, and look up random numbers."""
        terms, layers, _ = method.terms
        weights = np.array([*map(mpz, piece.problem.weights[0].tolist()), 1], object)
        sums = np.zeros(method.terms.states, object)
        sums[0] = 1
        for first, stop in zip(layers[:-1, 0], layers[1:, 0], strict=True):
            own = terms[first:stop]
            np.add.at(sums, own[:, 0], sums[own[:, 1]] * weights[own[:, 2]])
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
                    self._drawn[sample].append(piece.entries.item(entry))

    def _given_edge(self, piece: _Piece, wanted: Indices, derivatives: list[Any]) -> list[_Piece]:
        """Let each sample draw one of the edges at a vertex.

        Returns a piece for each edge that was drawn. The edges that touch it have the weight zero.
        """
        problem = piece.problem
        groups: dict[int, list[int]] = {}
        pairs = zip(problem.weights[0, wanted].tolist(), derivatives, strict=True)
        choices = self._choose([weight * parts(x)[0] for weight, x in pairs], len(piece.samples))
        for sample, k in zip(piece.samples, choices, strict=True):
            groups.setdefault(wanted[k], []).append(sample)
        pieces = []
        for entry, samples in groups.items():
            weights = problem.weights.copy()
            for vertex in problem.rows[entry], problem.cols[entry]:
                weights[0, _at_vertex(problem, vertex)] = 0
            weights[0, entry] = 1
            pieces.append(_Piece(problem.with_weights(weights), piece.entries, samples))
        return pieces

    def _remainder(self, piece: _Piece, vertices: Any) -> list[_Piece]:
        """Note the one edge that is left at each of these vertices, and split up the other ones."""
        problem = piece.problem
        is_kept = problem.weights[0] != 0
        is_drawn = is_kept & (np.isin(problem.rows, vertices) | np.isin(problem.cols, vertices))
        for sample in piece.samples:
            self._drawn[sample] += piece.entries[is_drawn].tolist()
        entries, rest = _without(problem, is_drawn)
        found = parts_of(rest, self._settings)
        return [_Piece(part, piece.entries[entries[own]], piece.samples) for own, part in found]

    def _draw_separator(
        self, whole: _Piece, method: BackwardPfaffian, context: Context
    ) -> Iterator[_Piece]:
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
            wanted = _at_vertex(piece.problem, vertices[done])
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
