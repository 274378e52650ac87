"""The computation of the three counts of matchings, on one graph or on a list of graphs."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ..inputs.graphs import graph_list, graph_problem, small_graph
from ..inputs.matrices import TypedProblem
from ..inputs.molecules import heavy_atom_graph, is_molecule, kekule_graph
from ..kernels.small.graphs import ALL, BY_SIZE, PERFECT
from ..methods.base.allowance import Allowance
from ..methods.base.cost import Cost
from ..planning import budget
from ..results import Plan, Result
from . import small_graphs
from .admission import MATRIX_SECONDS, Prepare, Prepared, admit, plan_call, prepare_problems
from .computation import Computation, digest_of
from .options import Settings
from .polynomial import Polynomial


def _preparing(groups: Sequence[list[TypedProblem]]) -> Prepare:
    """Plan the problems of each graph by themselves, so that its type depends on no other graph."""

    def prepare(settings: Settings, allowance: Allowance) -> list[Prepared]:
        return [x for group in groups for x in prepare_problems(group, settings, allowance)]

    return prepare


class GraphComputation(Computation):
    """Small graphs with integer weights take the small-call path, and the rest the general one.

    `count` is one of PERFECT, ALL and BY_SIZE.
    """

    def __init__(self, G: Any, weight: Hashable | None, count: int, settings: Settings) -> None:
        graphs = graph_list(G)
        self._graphs, self._is_list = [G] if graphs is None else graphs, graphs is not None
        self._weight, self._count, self._settings = weight, count, settings
        for k, graph in enumerate(self._graphs):
            if is_molecule(graph):
                with self._naming(k):
                    to_graph = kekule_graph if count == PERFECT else heavy_atom_graph
                    self._graphs[k] = to_graph(graph)

    @contextmanager
    def _naming(self, k: int) -> Iterator[None]:
        """Say which graph of a list a message is about."""
        try:
            yield
        except (TypeError, ValueError) as error:
            if not self._is_list:
                raise
            raise type(error)(f"graph {k} of the list: {error}") from None

    def _small_values(self) -> list[Any]:
        """Return the value of each graph, or None where the small-call path gives none."""
        values: list[Any] = [None] * len(self._graphs)
        if not small_graphs.allows_small_graphs(self._settings):
            return values
        seconds = small_graphs.GRAPH_SECONDS * len(values)
        budget.enforce_preparation("reading the graphs", seconds, self._settings.max_seconds)
        small = {}
        for k, G in enumerate(self._graphs):
            with self._naming(k):
                if (found := small_graph(G, self._weight)) is not None:
                    small[k] = found
        counts = small_graphs.counts_of_edges(
            [*small.values()], self._count, self._settings.progress
        )
        for k, value in zip(small, counts, strict=True):
            values[k] = value
        return values

    def _problems(self, indices: Sequence[int]) -> list[TypedProblem]:
        problems = []
        for k in indices:
            with self._naming(k):
                problem, entry_type = graph_problem(self._graphs[k], self._weight)
            is_looped = self._count == ALL
            problems.append(
                TypedProblem(problem.with_unit_loops() if is_looped else problem, entry_type)
            )
        return problems

    def plan(self) -> Plan:
        """A small graph is simply counted, which is quicker than predicting its method."""
        settings, values = self._settings, self._small_values()
        rest = [k for k, value in enumerate(values) if value is None]
        seconds = small_graphs.GRAPH_SECONDS * (len(values) - len(rest))
        if not rest:
            return Plan(small_graphs.METHOD, "exact", seconds, 0)
        problems = self._problems(rest)
        if self._count == BY_SIZE:
            polynomials = [Polynomial(problem, settings) for problem in problems]
            plan = plan_call(_preparing([x.problems() for x in polynomials]), settings.exact())
            plan = replace(plan, precision=polynomials[0].target.precision)
        else:
            plan = plan_call(_preparing([[problem] for problem in problems]), settings)
        costs = (plan.method, Cost(plan.seconds, plan.memory)), (small_graphs.METHOD, Cost(seconds))
        return budget.plan_of(costs, plan.precision, settings.workers)

    def result(self) -> Result:
        values = self._small_values()
        rest = [k for k, value in enumerate(values) if value is None]
        results = self._by_general_path(rest) if rest else []
        small = Result(values[0] if values else None, 0.0, True, small_graphs.METHOD, "exact", 0)
        if not self._is_list:
            return results[0] if rest else small

        errors = np.zeros(len(values))
        for k, result in zip(rest, results, strict=True):
            values[k], errors[k] = result.value, result.error
        sources = results + [small] * (len(rest) < len(values))
        method = "+".join(sorted({result.method for result in sources}))
        precision = "+".join(sorted({result.precision for result in sources}))
        return Result(values, errors, all(x.proved for x in sources), method, precision, 0)

    def _by_general_path(self, indices: Sequence[int]) -> list[Result]:
        settings = self._settings
        budget.enforce_preparation("planning", len(indices) * MATRIX_SECONDS, settings.max_seconds)
        problems = self._problems(indices)
        if self._count != BY_SIZE:
            return [x for [x] in self._values([[problem] for problem in problems], settings)]
        polynomials = [Polynomial(problem, settings) for problem in problems]
        seconds = sum(polynomial.seconds for polynomial in polynomials)
        budget.enforce_preparation("planning", seconds, settings.max_seconds)
        groups = self._values(
            [polynomial.problems() for polynomial in polynomials], settings.exact()
        )
        return [x.result(group) for x, group in zip(polynomials, groups, strict=True)]

    def _values(self, groups: list[list[TypedProblem]], settings: Settings) -> list[list[Result]]:
        """Admit all problems together, and compute them."""
        evaluations = admit(_preparing(groups), settings, self._count != BY_SIZE)
        problems = [problem for group in groups for problem in group]
        with settings.context(lambda: digest_of(problems), self._is_list) as context:
            results = iter([evaluation.result(context) for evaluation in evaluations])
        return [list(islice(results, len(group))) for group in groups]
