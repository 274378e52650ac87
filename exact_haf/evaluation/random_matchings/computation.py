"""The computation of `sample_perfect_matchings`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...inputs.graphs import LabelledGraph
from ...methods.base.allowance import Allowance
from ...planning import budget
from ...problem import scaling
from ...problem.weights import rationals
from ...results import Plan, Result
from ..computation import Computation
from ..derivatives.components import components_of, enforce_budget
from ..options import Settings, checked_generator
from .draws import Draws, Piece
from .ways import Way, choose_way

# The time in Python for one edge of one sample, and its memory.
_EDGE_SECONDS, _EDGE_BYTES = 3e-6, 150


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
        self._settings = settings
        self._components = []
        for entries, component in components_of(graph.problem, settings):
            factors = scaling.entry_factors(component, scaling.integer_scales(component))
            self._components.append((entries, scaling.integer_multiples(component, factors)))

    def _plan_of(self, ways: Sequence[Way]) -> Plan:
        edges = min(self._size, 10**100) * (1 + self._graph.problem.order / 2)
        plan = budget.plan_of(((x.name, x.cost) for x in ways), "exact", self._settings.workers)
        seconds, memory = plan.seconds + _EDGE_SECONDS * edges, plan.memory + _EDGE_BYTES * edges
        return replace(plan, seconds=seconds, memory=memory)

    def _ways(self, allowance: Allowance) -> list[Way]:
        count = min(self._size, 10**100)
        return [choose_way(x, count, self._settings, allowance) for _, x in self._components]

    def plan(self) -> Plan:
        return self._plan_of(self._ways(Allowance()))

    def result(self) -> Result:
        graph, settings = self._graph, self._settings
        ways = self._ways(Allowance(settings.max_seconds))
        plan = self._plan_of(ways)
        enforce_budget(plan, graph.problem, settings)

        draws = Draws(self._size, self._rng, settings)
        pieces = (
            Piece(component, entries, [*range(self._size)])
            for entries, component in self._components
        )
        waiting: list[tuple[Piece, Way | None]] = list(zip(pieces, ways, strict=True))
        total, done = self._size * graph.problem.order, 0
        with settings.context(str, True) as context, context.reporting(total) as report:
            while waiting and self._size:
                piece, way = waiting.pop()
                way = way or choose_way(piece.problem, len(piece.samples), settings, Allowance())
                rest = list(draws.draw(piece, way.method, replace(context, progress=False)))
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
            return graph.edges[edges[draws.choose(own.tolist(), 1)[0]]]

        samples = [set(map(edge_of, entries)) for entries in draws.drawn]
        return Result(samples, 0.0, True, plan.method, "exact", 0)
