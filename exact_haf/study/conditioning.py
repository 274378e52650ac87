"""The condition number of a study's input, from the derivatives by its entries."""

import math

import numpy as np

from ..arithmetic import balls
from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational, log2_complex_abs
from ..evaluation.derivatives.entries import Derivatives
from ..evaluation.options import Settings
from ..evaluation.target import Target
from ..inputs.entries import EntryType
from ..methods.base.allowance import Allowance
from ..problem.graph import LOOP
from ..problem.weights import rationals
from ..results import TooExpensiveError
from .subjects import Subject

# The terms of the condition number are computed to within this share of the largest.
_TOLERANCE = 1e-6


def log2_absolute_condition(subject: Subject, max_seconds: float) -> float | None:
    """Return log2 of the sum of |a df/da| over the elements a, or None if that takes too long.

    An element and its mirror image are one variable.
    """
    problem = subject.typed.problem
    # The loops of a permanent are not part of its matrix. Those of a loop hafnian are its diagonal.
    wanted = np.flatnonzero(~problem.is_loop | (not subject.is_permanent))
    columns = np.where(problem.cols == LOOP, problem.rows, problem.cols)
    elements: dict[tuple[int, int], list[int]] = {}
    for k in wanted.tolist():
        elements.setdefault((problem.rows[k], columns[k]), []).append(k)
    weights = [GaussianRational(*x) for x in rationals(problem.weights).T]

    def terms(derivatives: list[Ball]) -> list[Ball]:
        sums = (balls.total([derivatives[k] for k in own]) for own in elements.values())
        return [x.scaled(weights[own[0]]) for x, own in zip(sums, elements.values(), strict=True)]

    def inaccurate(derivatives: list[Ball]) -> list[int]:
        found = terms(derivatives)
        sizes = (log2_complex_abs(ball.mid) for ball in found if ball.log2_error < -1)
        limit = max(sizes, default=-math.inf) + math.log2(_TOLERANCE / max(len(found), 1))
        pairs = zip(found, elements.values(), strict=True)
        return [k for ball, own in pairs if ball.log2_radius > limit for k in own]

    settings = Settings(rtol=_TOLERANCE, max_seconds=max_seconds)
    target = Target(EntryType("double", problem.is_complex), settings)
    try:
        derivatives = Derivatives(problem, wanted, target, settings, Allowance(max_seconds))
        if derivatives.plan().seconds > max_seconds:
            return None
        with settings.context(str) as context:
            found = terms(derivatives.balls(context, inaccurate))
    except TooExpensiveError:
        return None
    return float(np.logaddexp2.reduce([-math.inf, *(log2_complex_abs(x.mid) for x in found)]))
