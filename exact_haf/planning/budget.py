"""Add up costs, and refuse a job that would take too long or too much memory."""

import math
from collections.abc import Iterable

from ..driver.workers import Workers, usable_memory
from ..methods.base.allowance import Allowance
from ..methods.base.cost import NEVER_SECONDS, Cost
from ..results import Plan, TooExpensiveError

_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def duration(seconds: float) -> str:
    """Write a time for a message, such as "3.2 hours"."""
    if seconds < 0.1:
        return f"{max(seconds * 1000, 0.1):.2g} ms"
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("seconds", 1))
    return f"{seconds / size:.3g} {unit}"


def _predicted(seconds: float) -> str:
    """Write a predicted time. Costs are capped, so the largest are only lower bounds."""
    return f"about {duration(seconds)}" if seconds < 1e110 else "more than 1e+100 years"


def _sharers(cost: Cost, workers: Workers) -> float:
    """Return the number of workers that would share a step."""
    if not cost.is_parallel:
        return 1
    return min(workers.threads if cost.is_local else workers.count(cost.seconds), cost.most_workers)


def plan_of(costs: Iterable[tuple[str, Cost]], precision: str, workers: Workers) -> Plan:
    """Add up the costs of steps that run one after another, each given with its method's name.

    The plan is named after the method of the longest step, or "reduction" if there is no step.
    """
    steps = [(cost.seconds / _sharers(cost, workers), cost.memory, name) for name, cost in costs]
    seconds, memory, methods = zip(*steps or [(0.0, 0.0, "reduction")], strict=True)
    return Plan(methods[seconds.index(max(seconds))], precision, sum(seconds), max(memory))


def enforce_preparation(activity: str, seconds: float, max_seconds: float | None) -> None:
    """Refuse work that must come before the plan, if that work alone would take too long."""
    if seconds > Allowance(max_seconds).seconds_left:
        raise TooExpensiveError(
            f"{activity} alone would take {_predicted(seconds)}, which exceeds "
            f"max_seconds={max_seconds:g}. Raise max_seconds to learn what the whole job would cost"
        )


def analysis_refusal(method: str, max_seconds: float) -> TooExpensiveError:
    """Return the error for a call that had no time to finish the analysis of a method."""
    return TooExpensiveError(
        f"analysing this input for method={method!r} would make the call exceed "
        f"max_seconds={max_seconds:g}. Raise max_seconds to learn what that method would cost"
    )


def enforce(plan: Plan, max_seconds: float | None, workers: Workers) -> None:
    """Raise TooExpensiveError if the plan exceeds a limit.

    `max_seconds` is tested last, so that the user is told to raise it only if that would help.
    """
    job = f"this job, by method={plan.method!r},"
    if math.isinf(plan.seconds):
        raise TooExpensiveError(
            f"the value has too many digits for the primes of method={plan.method!r}"
        )
    if plan.seconds * workers.count(plan.seconds) > NEVER_SECONDS:
        raise TooExpensiveError(
            f"{job} would take {_predicted(plan.seconds)}, which no max_seconds allows"
        )
    if plan.memory > usable_memory():
        raise TooExpensiveError(
            f"{job} would need about {plan.memory / 1e9:.3g} GB of memory and "
            f"{_predicted(plan.seconds)}, and this process may use {usable_memory() / 1e9:.3g} GB"
        )
    if max_seconds is not None and plan.seconds > max_seconds:
        raise TooExpensiveError(
            f"{job} would take {_predicted(plan.seconds)}, which exceeds "
            f"max_seconds={max_seconds:g}. "
            "Raise max_seconds, or pass max_seconds=None, to run it anyway"
        )


def advice(option: str, plan: Plan, max_seconds: float | None, workers: Workers) -> str:
    """Return a sentence that recommends an option, or "" if its plan would be refused too."""
    try:
        enforce(plan, max_seconds, workers)
    except TooExpensiveError:
        return ""
    return f". With {option} it takes about {duration(plan.seconds)}"
