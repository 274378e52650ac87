"""Choose the method whose backward pass gives the derivatives of a problem most cheaply."""

from contextlib import suppress
from typing import NamedTuple

from ..methods.base.allowance import Allowance, AnalysisTooLongError, Limits
from ..methods.base.cost import NEVER_SECONDS
from ..methods.base.method import Method, NotApplicableError
from ..methods.base.steps import Goal
from ..methods.derivatives.base import Backward, Pass
from ..methods.registry import backward_methods
from ..problem.graph import Problem


class Choice(NamedTuple):
    """A fitted method, and its passes before the exact one. Without them, that one is listed."""

    method: Backward
    passes: list[Pass]

    @property
    def score(self) -> float:
        return self.passes[0].cost.score


def choose_backward(
    problem: Problem,
    named: type[Method] | None,
    goal: Goal,
    allowance: Allowance,
    best_seconds: float = NEVER_SECONDS,
) -> Choice | None:
    """Return the cheapest choice, or None if there is none that beats `best_seconds`."""
    best = None
    for candidate in backward_methods(named):
        if candidate.min_seconds(problem) >= best_seconds:
            continue
        with suppress(NotApplicableError):
            try:
                method = candidate(problem, Limits(best_seconds, allowance))
            except AnalysisTooLongError:
                allowance.note_shortfall(candidate.name)
                continue
            if method.residue_cost.score >= best_seconds:
                continue
            may_round = goal.precision == "double" and not goal.verify
            passes = method.rounded_passes() if may_round else []
            choice = Choice(method, passes or [method.exact_pass()])
            if choice.score < best_seconds:
                best, best_seconds = choice, choice.score
    return best
