"""Choose the method: ask each candidate for a step, and take the cheapest."""

import math

from ..methods.base.allowance import Allowance, AnalysisTooLongError, Limits
from ..methods.base.method import Method, NotApplicableError
from ..methods.base.steps import Attempt, Goal, Request, Step
from ..problem.forms import ScaledForms
from . import budget
from .decompose import Component


class Planner:
    """Chooses the steps for one component. It analyses each method at most once."""

    def __init__(self, component: Component, allowance: Allowance) -> None:
        self._problem, self._candidates = component.problem, component.methods
        self._forms, self._allowance = ScaledForms(component.problem), allowance
        self._fitted: dict[type[Method], Method] = {}
        self._failures: dict[type[Method], NotApplicableError | AnalysisTooLongError] = {}

    def next_step(self, goal: Goal, previous: Attempt | None = None) -> Step:
        """Return the cheapest step toward the goal. `previous` is an attempt that missed it."""
        best, best_seconds = None, self._seconds_to_beat(goal, previous)
        for candidate in self._candidates:
            if best is not None and candidate.min_seconds(self._problem) >= best_seconds:
                continue
            method = self._fit(candidate, best_seconds)
            if method is None:
                continue
            step = method.offer(Request(self._forms, goal, previous, best_seconds))
            if step is not None and (best is None or step.cost.score < best_seconds):
                best, best_seconds = step, step.cost.score
        if best is None:
            raise self._explain_failure()
        return best

    def _seconds_to_beat(self, goal: Goal, previous: Attempt | None) -> float:
        """Return a time that some candidate is sure to offer, or inf.

        It matters only if the step has more digits than a double, and need not be exact.
        """
        if goal.precision == "exact" or (goal.precision == "double" and previous is None):
            return math.inf
        for candidate in self._candidates:
            is_asked = candidate.sets_time_to_beat and candidate.min_seconds(self._problem) < 1
            if is_asked and (method := self._fit(candidate, math.inf)):
                return method.seconds_to_beat(Request(self._forms, goal, previous, math.inf))
        return math.inf

    def _fit(self, candidate: type[Method], best_seconds: float) -> Method | None:
        """Return the method fitted to the component, or None if its analysis fails."""
        if candidate not in self._fitted and candidate not in self._failures:
            try:
                limits = Limits(best_seconds, self._allowance)
                self._fitted[candidate] = candidate(self._problem, limits)
            except NotApplicableError as reason:
                self._failures[candidate] = reason
            except AnalysisTooLongError as reason:
                self._failures[candidate] = reason
                self._allowance.note_shortfall(candidate.name)
        return self._fitted.get(candidate)

    def _explain_failure(self) -> Exception:
        """Say why there is no step. That happens only with a method that the user has named."""
        candidate = self._candidates[0]
        reason = self._failures[candidate]
        if isinstance(reason, AnalysisTooLongError):
            return budget.analysis_refusal(candidate.name, self._allowance.max_seconds)
        return ValueError(f"method={candidate.name!r} cannot handle this input: {reason}")
