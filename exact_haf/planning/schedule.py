"""Plan a whole problem: its components, and the first step for each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from ..methods.base.allowance import Allowance
from ..methods.base.method import Method
from ..methods.base.steps import MAX_PROVED_ORDER, Attempt, Goal, Step
from ..methods.recurrence.method import Recurrence
from ..problem.graph import Problem
from ..problem.reductions import lacks_perfect_matching
from .decompose import Component, decompose
from .planner import Planner

# Before a step that takes longer than this, it is worth testing for any perfect matching.
MATCHING_TEST_SECONDS = 2.0
# Up to this order, the recurrence is asked first for many digits. Its step on limbs often takes
# less time than the other methods need to predict their cost.
_MAX_LIMBS_FIRST_ORDER = 34


class StepChooser(Protocol):
    """Anything that gives the steps for one component. As a rule it is a `Planner`."""

    def next_step(self, goal: Goal, previous: Attempt | None = None) -> Step: ...


@dataclass(frozen=True)
class Schedule:
    """The value is zero if `is_zero`, and otherwise the product over the components."""

    goal: Goal  # of each component
    choosers: Sequence[StepChooser] = ()  # one per component
    first_steps: Sequence[Step] = ()  # one per component
    is_zero: bool = False


def schedule_components(choosers: Sequence[StepChooser], goal: Goal) -> Schedule:
    """Choose the first step of each component, so that their product can reach the goal."""
    if len(choosers) > 1:  # the relative errors of the components add up
        correct_bits = goal.correct_bits + math.log2(len(choosers))
        goal = replace(goal, correct_bits=correct_bits, rtol=goal.rtol / len(choosers))
    return Schedule(goal, choosers, [chooser.next_step(goal) for chooser in choosers])


def _eligible_methods(component: Component, goal: Goal) -> list[type[Method]]:
    """Select the candidates that method="auto" may use for this goal."""
    methods = [m for m in component.methods if m.checkpoint_version <= goal.checkpoint_version]
    is_small_double = goal.precision == "double" and component.problem.order <= MAX_PROVED_ORDER
    # A job that resumes from version 1 keeps the estimating methods, to find its stored sums.
    if is_small_double and goal.checkpoint_version > 1:
        return [method for method in methods if not method.estimates_error]
    if goal.precision in ("mp", "quad") and component.problem.order <= _MAX_LIMBS_FIRST_ORDER:
        return sorted(methods, key=lambda method: method is not Recurrence)
    return methods


def schedule_problem(
    problem: Problem, method: type[Method] | None, goal: Goal, allowance: Allowance
) -> Schedule:
    """Plan a problem for a method that the user has named, or for "auto" if that is None."""
    decomposition = decompose(problem, method)
    if decomposition.is_zero:
        return Schedule(goal, is_zero=True)
    components = decomposition.components
    if method is None:
        components = [replace(each, methods=_eligible_methods(each, goal)) for each in components]
    schedule = schedule_components(
        [Planner(component, allowance) for component in components], goal
    )
    if method is None and any(
        step.cost.seconds > MATCHING_TEST_SECONDS and lacks_perfect_matching(component.problem)
        for component, step in zip(components, schedule.first_steps, strict=True)
    ):
        return Schedule(goal, is_zero=True)
    return schedule
