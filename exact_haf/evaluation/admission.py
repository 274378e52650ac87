"""Plan all problems of one call, and admit the call or refuse it with advice that works."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from operator import or_
from typing import Any

from ..driver.progress import announcing_compilations
from ..inputs.entries import EXACT, check_denominators
from ..inputs.matrices import TypedProblem
from ..methods.base.allowance import Allowance
from ..methods.base.cost import Cost
from ..methods.base.integer import TYPICAL_PRIME
from ..planning import budget
from ..planning.schedule import schedule_problem
from ..problem.graph import Problem, problem_from
from ..results import Plan, TooExpensiveError
from .enclosures import BallTarget, Enclosure
from .options import Settings
from .refine import Evaluation
from .target import Target

Prepared = Evaluation | Enclosure
# Plans the problems of a call under some settings. A refused call is planned again under others.
Prepare = Callable[[Settings, Allowance], list[Prepared]]

# The time to check and plan one small matrix.
MATRIX_SECONDS = 4e-4
# A refusal must be quick, so the analyses for its advice get no more time than this.
_ADVICE_SECONDS = 2.0


def prepare_problems(
    problems: Sequence[TypedProblem], settings: Settings, allowance: Allowance
) -> list[Prepared]:
    """Plan each problem. All results get the same type, as the matrices of a stack must."""
    entry_type = reduce(or_, (entry_type for _, entry_type in problems), EXACT)
    if not entry_type.ball_library:
        target = Target(entry_type, settings)
        return [prepare_problem(problem, target, settings, allowance) for problem, _ in problems]

    def prepare_point(problem: Problem, weights: Any, own: Settings) -> Evaluation:
        point = problem_from(problem.rows, problem.cols, weights, problem.repeats)
        return prepare_problem(point, Target(EXACT, own), own, allowance)

    ball_target = BallTarget(entry_type, settings)
    return [Enclosure(x.weights, ball_target, partial(prepare_point, x)) for x, _ in problems]


def prepare_problem(
    problem: Problem, target: Target, settings: Settings, allowance: Allowance
) -> Evaluation:
    """Plan one problem whose weights are numbers."""
    if settings.modulus:
        check_denominators(problem.weights, settings.modulus)
    schedule = schedule_problem(problem, settings.named_method, target.goal, allowance)
    return Evaluation(schedule, target, settings, is_real=not problem.is_complex)


def total_plan(evaluations: Sequence[Prepared], settings: Settings) -> Plan:
    """Add up the plans of all evaluations, and the time that it takes to make them."""
    target = evaluations[0].target if evaluations else Target(EXACT, settings)
    plans = (evaluation.plan() for evaluation in evaluations)
    costs = ((plan.method, Cost(plan.seconds, plan.memory)) for plan in plans)
    total = budget.plan_of(costs, target.precision, settings.workers)
    return replace(total, seconds=total.seconds + len(evaluations) * MATRIX_SECONDS)


def _planned(
    prepare: Prepare, settings: Settings, allowance: Allowance
) -> tuple[list[Prepared], Plan]:
    with announcing_compilations(settings.progress):
        evaluations = prepare(settings, allowance)
    return evaluations, total_plan(evaluations, settings)


def plan_call(prepare: Prepare, settings: Settings, max_seconds: float | None = None) -> Plan:
    """Return the plan of a call, however long it is. `max_seconds` limits only the analyses.

    Raises TooExpensiveError if a method that the user has named cannot be analysed in that time.
    """
    return _planned(prepare, settings, Allowance(max_seconds))[1]


def admit(
    prepare: Prepare, settings: Settings, may_advise_precision: bool = True
) -> list[Prepared]:
    """Return the evaluations of a call, ready to run, or raise TooExpensiveError.

    A refusal advises another option only if the call has been planned with it and would run.
    `may_advise_precision` says whether that option may be another precision or a modulus.
    """
    allowance, plan = Allowance(settings.max_seconds), None
    try:
        evaluations, plan = _planned(prepare, settings, allowance)
        budget.enforce(plan, settings.max_seconds, settings.workers)
        return evaluations
    except TooExpensiveError as refusal:
        reason = refusal
    if allowance.unfinished:  # the plan may then be far from the cheapest
        reason = budget.analysis_refusal(allowance.unfinished, allowance.max_seconds)

    message, allowance = str(reason), Allowance(min(allowance.seconds_left, _ADVICE_SECONDS))
    for option, other in _alternatives(settings, plan, may_advise_precision):
        with suppress(TooExpensiveError, ValueError):
            _, other_plan = _planned(prepare, other, allowance)
            message += budget.advice(option, other_plan, other.max_seconds, other.workers)
    raise TooExpensiveError(message)


def _alternatives(
    settings: Settings, plan: Plan | None, may_advise_precision: bool
) -> Iterator[tuple[str, Settings]]:
    """Yield options that might let a refused call run, each with the settings that it gives."""
    if settings.named_method is not None:
        yield "method='auto'", replace(settings, method="auto")
    has_too_many_digits = (
        plan is not None and math.isinf(plan.seconds) and plan.precision == "exact"
    )
    if has_too_many_digits and may_advise_precision:
        if not settings.modulus:
            yield "precision='mp'", replace(settings, precision="mp")
        yield f"modulus={TYPICAL_PRIME}", replace(settings, modulus=TYPICAL_PRIME)
