"""The computation of `edge_probabilities`: weight times derivative, divided by the value.

The components of a graph are independent, and an edge that the reductions drop is in no matching.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...arithmetic import balls
from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import GaussianRational
from ...arithmetic.rounding import DOUBLE_BITS
from ...driver.context import Context
from ...driver.progress import announcing_compilations
from ...inputs.graphs import LabelledGraph
from ...inputs.matrices import TypedProblem
from ...methods.base.allowance import Allowance
from ...problem.weights import rationals
from ...results import Plan, Result
from ..computation import Computation, digest_of
from ..options import Settings
from ..target import Target
from . import results
from .components import NO_MATCHING, components_of, enforce_budget, settings_for
from .entries import ZERO, Derivatives


def _quotient(top: Ball, bottom: Ball) -> Ball:
    if bottom.log2_error >= -1 or not bottom.mid:
        return NO_VALUE
    if top.is_exact and (bottom.is_exact or not top.mid):
        return Ball(top.mid / bottom.mid, proved=top.proved and bottom.proved)
    # With relative errors r and s, the quotient errs by at most (r + s) / (1 - s).
    log2_sum = float(np.logaddexp2(top.log2_error, bottom.log2_error))
    error = log2_sum - math.log2(1 - 2**bottom.log2_error) + balls.LOG_SLACK
    return Ball(top.mid / bottom.mid, error, top.proved and bottom.proved)


class ProbabilityComputation(Computation):
    """A dict from the edges of a graph to their probabilities."""

    def __init__(self, graph: LabelledGraph, settings: Settings) -> None:
        if graph.entry_type.ball_library:
            raise TypeError("the weights of edge_probabilities must be numbers, not balls")
        if settings.modulus:
            raise ValueError("a probability is a quotient, so modulus does not go with it")
        self._graph, self._settings = graph, settings
        self._target = Target(graph.entry_type, settings)
        self._components = components_of(graph.problem, settings)
        self._weights = [GaussianRational(*x) for x in rationals(graph.weights).T]

    def _prepare(self, allowance: Allowance) -> list[Derivatives]:
        prepared = []
        with announcing_compilations(self._settings.progress):
            for _, component in self._components:
                wanted = np.arange(len(component.rows) + 1)
                settings = settings_for(component, self._settings)
                prepared.append(Derivatives(component, wanted, self._target, settings, allowance))
        return prepared

    def plan(self) -> Plan:
        return results.total_plan(
            self._prepare(Allowance()), self._target.precision, self._settings
        )

    def _of_component(
        self, component: Derivatives, edges: list[tuple[int, int]], context: Context
    ) -> list[Ball]:
        """Return the probabilities of some edges, each given with its entry in the component."""
        value, is_real = len(component.problem.rows), len(self._graph.weights) == 1
        probabilities: list[Ball] = []
        log2_floor = -DOUBLE_BITS - 2 if self._target.precision == "double" else -math.inf

        def inaccurate(derivatives: Sequence[Ball]) -> list[int]:
            total = derivatives[value]
            if total.is_exact and total.proved and not total.mid:
                may_cancel = not is_real or (self._graph.weights < 0).any()
                cancels = ", or the weights of its perfect matchings add up to zero"
                raise ValueError(NO_MATCHING + (cancels if may_cancel else ""))
            probabilities[:] = [
                _quotient(derivatives[k].scaled(self._weights[edge]), total) for edge, k in edges
            ]
            missed = [
                k
                for (_, k), ball in zip(edges, probabilities, strict=True)
                if not results.is_accurate(ball, self._target, is_real)
                and ball.log2_radius > log2_floor
            ]
            return [*set(missed), value] if missed else []

        inaccurate(component.balls(context, inaccurate))
        return probabilities

    def result(self) -> Result:
        graph, settings, target = self._graph, self._settings, self._target
        components = self._prepare(Allowance(settings.max_seconds))
        enforce_budget(
            results.total_plan(components, target.precision, settings), graph.problem, settings
        )

        edges_of_entry = graph.edges_by_entry()
        probabilities = [ZERO] * len(graph.edges)
        typed = TypedProblem(graph.problem, graph.entry_type)
        with settings.context(lambda: digest_of([typed], "probabilities"), True) as context:
            for (entries, _), component in zip(self._components, components, strict=True):
                edges = [(e, k) for k, entry in enumerate(entries) for e in edges_of_entry[entry]]
                found = self._of_component(component, edges, context)
                for (edge, _), ball in zip(edges, found, strict=True):
                    probabilities[edge] = ball
        if target.shows_rounding_errors and probabilities:
            target.warn_if_inaccurate(max(probabilities, key=lambda ball: ball.log2_error))

        numbers = [results.rounded(ball, target) for ball in probabilities]
        values = {edge: value for edge, (value, _) in zip(graph.edges, numbers, strict=True)}
        errors = np.array([error for _, error in numbers], float)
        proved = all(ball.proved for ball in probabilities)
        return results.result_of(values, errors, proved, components, settings, target)
