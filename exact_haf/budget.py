"""Add up costs, and refuse a job that would take too long or too much memory."""

import math
from collections.abc import Iterable

from .driver.workers import usable_memory
from .methods.scheme import NEVER_SECONDS, Cost
from .results import Plan, TooExpensiveError

_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return f"{max(seconds * 1000, 0.1):.2g} ms"
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("seconds", 1))
    return f"{seconds / size:.3g} {unit}"


def _estimate(seconds: float) -> str:
    """Costs are capped to stay finite, so the largest are only lower bounds."""
    return f"about {duration(seconds)}" if seconds < 1e110 else "more than 1e+100 years"


def plan_of(costs: Iterable[tuple[str, Cost]], precision: str, workers: int) -> Plan:
    """The runs follow one another. The plan is named after the method of the longest."""
    runs = [
        (cost.seconds / (workers if cost.is_parallel else 1), cost.memory, method)
        for method, cost in costs
    ]
    seconds, memory, methods = zip(*runs or [(0.0, 0.0, "reduction")], strict=True)
    return Plan(methods[seconds.index(max(seconds))], precision, sum(seconds), max(memory))


def enforce_limit(job: str, seconds: float, max_seconds: float | None) -> None:
    if max_seconds is not None and seconds > max_seconds:
        raise TooExpensiveError(
            f"{job} would take {_estimate(seconds)}, past max_seconds={max_seconds:g}. "
            "Raise max_seconds, or pass max_seconds=None, to run it anyway"
        )


def enforce(plan: Plan, max_seconds: float | None, workers: int) -> None:
    job = f"the cheapest way, by method={plan.method!r},"
    if math.isinf(plan.seconds):
        raise TooExpensiveError(
            f"the value is too long for the primes of method={plan.method!r}; "
            "ask for fewer digits with precision='mp', or for a residue with modulus="
        )
    enforce_limit(job, plan.seconds, max_seconds)
    if plan.memory > usable_memory():
        raise TooExpensiveError(
            f"{job} would need about {plan.memory / 1e9:.3g} GB of memory and "
            f"{_estimate(plan.seconds)}, and this machine has {usable_memory() / 1e9:.3g} GB. "
            "Use a larger machine, or method='elimination', which needs little"
        )
    if plan.seconds * workers > NEVER_SECONDS:
        raise TooExpensiveError(
            f"{job} would take {_estimate(plan.seconds)}, which no max_seconds allows"
        )
