"""Judge and round the numbers of a result that has many, such as a gradient."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arithmetic import rounding
from ...arithmetic.balls import Ball
from ...methods.base.cost import Cost
from ...planning import budget
from ...results import Plan, Result
from ..enclosures import BallTarget
from ..options import Settings
from ..target import Target
from .entries import ZERO, Derivatives


def is_accurate(ball: Ball, target: Target, is_real: bool) -> bool:
    """Judge one number. A double that may miss `rtol` is refined, even with an estimate."""
    if target.precision != "double":
        return target.is_met(ball, is_real)
    tolerance = max(target.goal.rtol, 2.0 ** (1 - target.bits))
    return rounding.relative_error(ball, target.bits) <= tolerance


def rounded(ball: Ball, target: Target) -> tuple[Any, float]:
    """Return the number for the caller, and its error. A ball around zero gives zero."""
    if ball.log2_error >= 0 and not target.shows_rounding_errors:
        return target.rounded(ZERO)[0], math.inf
    return target.rounded(ball)


def as_array(values: Sequence[Any]) -> NDArray[Any]:
    """Return an array of doubles if all values are such, and otherwise one of objects."""
    types = set(map(type, values))
    return np.fromiter(values, types.pop() if types in ({float}, {complex}) else object)


def total_plan(computed: Iterable[Derivatives], precision: str, settings: Settings) -> Plan:
    plans = (each.plan() for each in computed)
    costs = ((plan.method, Cost(plan.seconds, plan.memory)) for plan in plans)
    return budget.plan_of(costs, precision, settings.workers)


def result_of(
    value: Any,
    errors: Any,
    proved: bool,
    computed: Sequence[Derivatives],
    settings: Settings,
    target: Target | BallTarget,
) -> Result:
    """Describe how a value was computed."""
    sources = sorted(source for each in computed for source in each.sources)
    method = "+".join(sorted({method for method, _ in sources})) or "reduction"
    if settings.named_method is not None:
        method = settings.named_method.name
    precision = target.precision
    if isinstance(target, Target):
        precision = target.reported_precision([arithmetic for _, arithmetic in sources])
    return Result(value, errors, proved, method, precision, 0)
