"""Entries that are balls: find a ball that contains the value for every choice of points in them.

The value f is a polynomial in the entries, and has no negative coefficient. So if the entries have
the midpoints M and the radii R, then f moves from f(M) by at most the *spread*

    f(|M| + R) - f(|M|).

The three values are ordinary problems, which any method can compute.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..arithmetic import intervals, rounding
from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import log2_abs, log2_complex_abs, parts
from ..driver.context import Context
from ..inputs.entries import EntryType
from ..methods.base.cost import Cost
from ..planning import budget
from ..problem.weights import rationals
from ..results import Plan, Result
from .options import Settings
from .refine import Evaluation
from .target import significand_bits

# The errors of the three values may widen the spread by this share.
_SPREAD_SHARE = mpq(1, 64)


class BallTarget:
    """The ball that the caller gets. Its midpoint has the requested precision."""

    precision = "mp"

    def __init__(self, entry_type: EntryType, settings: Settings) -> None:
        if settings.precision == "exact":
            option = "modulus" if settings.modulus else "precision='exact'"
            raise ValueError(
                f"{option} needs exact entries, but some are balls; leave it out to get a ball"
            )
        method = settings.named_method
        if method is not None and not method.rounds_correctly:
            raise ValueError(
                f"method={method.name!r} does not prove its error, so it cannot take balls"
            )
        self._library, self._is_complex = entry_type.ball_library, entry_type.is_complex
        if settings.precision == "auto":
            self.bits = max(entry_type.bits, intervals.working_bits(self._library))
        else:
            self.precision = settings.precision
            self.bits = significand_bits(settings.precision, settings.dps)
        self.settings = replace(settings, precision="mp", dps=math.ceil(self.bits * math.log10(2)))

    def is_met(self, balls: Sequence[Ball]) -> bool:
        """Whether the errors of f(M), f(|M|) and f(|M| + R) are too small to matter."""
        if any(ball.log2_error >= 0 for ball in balls):
            return False
        error = sum(ball.radius for ball in balls)
        is_below_last_bit = log2_abs(error) <= log2_complex_abs(balls[0].mid) - self.bits
        return bool(is_below_last_bit or error <= _SPREAD_SHARE * _spread(balls))

    def rounded(self, balls: Sequence[Ball], is_real: bool) -> tuple[Any, float]:
        """Return the library's ball and its relative error. `is_real` holds if every point is."""
        mid, radius = balls[0].mid, _spread(balls) + sum(ball.radius for ball in balls)
        radii = radius, mpq(0) if is_real else radius
        value = intervals.to_library(self._library, mid, radii, self.bits, self._is_complex)
        whole = Ball.around(mid, log2_abs(radius), proved=True)
        return value, rounding.relative_error(whole, self.bits)


def _spread(balls: Sequence[Ball]) -> Any:
    return parts(balls[2].mid - balls[1].mid)[0] if len(balls) > 1 else mpq(0)


def point_weights(weights: NDArray[Any]) -> tuple[list[NDArray[Any]], bool]:
    """Return M, |M| and |M| + R, or only M if there is no radius; and whether all points are real.

    The parts of `weights` are those of the midpoints, and then any radii. Rounding |M| up is safe,
    since the spread grows with it.
    """
    values = np.zeros((4, weights.shape[1]), object)
    values[: len(weights)] = rationals(weights)
    is_real = not (values[1::2] != 0).any()
    midpoints = values[: 1 if is_real else 2]
    if not (values[2:] != 0).any():
        return [midpoints], is_real
    sizes, radii = np.frompyfunc(intervals.upper_absolute_value, 2, 1)(values[::2], values[1::2])
    return [midpoints, sizes[None], (sizes + radii)[None]], is_real


class Enclosure:
    """The same as an `Evaluation`, for weights that are balls."""

    def __init__(
        self,
        weights: NDArray[Any],
        target: BallTarget,
        prepare: Callable[[NDArray[Any], Settings], Evaluation],
    ) -> None:
        """`prepare` plans the problem for one array of `point_weights`."""
        points, self._is_real = point_weights(weights)
        self.target, self.evaluations = target, [prepare(x, target.settings) for x in points]

    def plan(self) -> Plan:
        plans = (evaluation.plan() for evaluation in self.evaluations)
        costs = ((plan.method, Cost(plan.seconds, plan.memory)) for plan in plans)
        return budget.plan_of(costs, self.target.precision, self.target.settings.workers)

    def result(self, context: Context) -> Result:
        """Refine the value with the largest error, until the errors are too small to matter."""
        sequences = [evaluation.approximations(context) for evaluation in self.evaluations]
        latest = [next(sequence) for sequence in sequences]
        while not self.target.is_met(balls := [each.ball for each in latest]):
            worst = max(range(len(balls)), key=lambda k: balls[k].log2_radius)
            latest[worst] = next(sequences[worst])
        value, error = self.target.rounded(balls, self._is_real)
        method = self.evaluations[0].reported_method(latest[0].steps)
        return Result(value, error, True, method, self.target.precision, 0)
