"""The computation of `tor`, and of the probability of a pattern of clicks."""

import hashlib
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arithmetic.arb import arb_precision, log2_upper, to_arb
from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational
from ..driver.context import Context
from ..inputs.entries import EntryType
from ..methods.base.cost import Cost
from ..methods.torontonian import definition, scaling, subsets
from ..planning import budget
from ..problem.sources import Source, Weights
from ..results import Plan, Result
from . import arb_results
from .computation import Computation
from .options import Settings

Sum = subsets.Subsets | definition.Definition

# The weights are first looked at with this many bits.
_SURVEY_BITS = 128
_GUARD_BITS = 8
# Beyond this, even looking at the weights would delay the refusal.
_MAX_MODES = 100
# The exact test is made once it costs at most so many times the next attempt, or is quick.
_EXACT_COST_RATIO, _QUICK_SECONDS = 4, 0.04


class TorontonianComputation(Computation):
    """The source's factor times the torontonian of its matrix O and its loops."""

    def __init__(
        self,
        source: Source,
        modes: int,
        entry_type: EntryType,
        settings: Settings,
        is_probability: bool = False,
    ) -> None:
        """A probability has a matrix that is known to be valid, and is never negative."""
        subject = "a probability" if is_probability else "a torontonian"
        if entry_type.ball_library:
            raise TypeError("tor cannot take balls; pass their midpoints, or mpmath's numbers")
        if settings.method not in ("auto", definition.NAME):
            raise ValueError(
                f"{subject} has only the methods 'auto' and 'definition', not {settings.method!r}"
            )
        real_type = replace(entry_type, is_complex=False)
        self._target = arb_results.irrational_target(real_type, settings, subject)
        self._source, self._modes, self._settings = source, modes, settings
        self._is_probability = is_probability

    @cached_property
    def _survey(self) -> Weights:
        seconds = self._source.seconds(_SURVEY_BITS)
        budget.enforce_preparation("preparing the state", seconds, self._settings.max_seconds)
        return self._source.approximate(_SURVEY_BITS)

    @cached_property
    def _scaling(self) -> scaling.Scaling | None:
        """Also raises ValueError if I - O is not positive definite."""
        found = scaling.scaling_of(self._survey, self._source.has_loops) if self._modes else None
        if found is None and not definition.is_positive_definite(self._source.exact()):
            raise ValueError(
                "I - O is not positive definite, so a term of the torontonian is infinite or not "
                "real. For a Gaussian state with the Husimi matrix Q, pass O = I - inv(Q)"
            )
        return found

    @cached_property
    def _is_zero(self) -> bool:
        """Whether the rows of some mode are zero. Then the terms with and without it cancel."""

        def has_zero_mode(weights: Weights, is_zero: Any) -> bool:
            rows = np.concatenate([weights.matrix, weights.loops[:, :, None]], axis=2)
            by_mode = rows.reshape(len(rows), 2, self._modes, rows.shape[2]).transpose(2, 0, 1, 3)
            return any(all(map(is_zero, mode.flat)) for mode in by_mode)

        may_be = has_zero_mode(self._survey, lambda x: to_arb(x).contains(0))
        return may_be and has_zero_mode(self._source.exact(), lambda x: x == 0)

    @cached_property
    def _first_bits(self) -> float:
        lost = scaling.lost_bits(*map(scaling.in_double, self._survey[:2]))
        return math.ceil(self._goal_bits + _GUARD_BITS + lost)

    @property
    def _goal_bits(self) -> float:
        target = self._target
        is_double = target.precision == "double"
        return min(target.bits, 1 - math.log2(target.goal.rtol)) if is_double else target.bits

    def _sum_for(self, bits: float, scales: scaling.Scaling | None) -> Sum:
        source, walk = self._source, None
        is_automatic = self._settings.named_method is None
        if scales is not None and is_automatic and self._modes >= subsets.MIN_MODES:
            walk = subsets.Subsets.for_bits(scales, source.parts, bits)
        return walk or definition.Definition(self._modes, source.parts, source.has_loops, bits)

    def _plan(self, method: str, cost: Cost, weight_bits: float | None) -> Plan:
        plan = budget.plan_of([(method, cost)], self._target.precision, self._settings.workers)
        return replace(plan, seconds=plan.seconds + self._source.seconds(weight_bits))

    def _enforce(self, plan: Plan) -> None:
        budget.enforce(plan, self._settings.max_seconds, self._settings.workers)

    def plan(self) -> Plan:
        if self._modes > _MAX_MODES:
            return self._plan(subsets.NAME, Cost(1e-7 * 2.0 ** min(self._modes, 800)), 0)
        chosen = self._sum_for(self._first_bits, self._scaling)
        if self._is_zero:
            return self._plan("reduction", Cost(0), None)
        return self._plan(chosen.name, chosen.cost(), chosen.weight_bits)

    def _digest(self) -> str:
        return hashlib.sha256(f"torontonian {self._source.digest()}".encode()).hexdigest()

    def result(self) -> Result:
        self._enforce(self.plan())
        with self._settings.context(self._digest) as context:
            if self._is_zero:
                return self._of_rational(0, "reduction")
            return self._refined(context)

    def _ball(self, chosen: Sum, context: Context, rows: list[int] | None = None) -> Any:
        """Compute the value once. `rows` may permute the rows."""
        self._enforce(self._plan(chosen.name, chosen.cost(), chosen.weight_bits))
        weights = self._source.approximate(chosen.weight_bits)
        weights = weights if rows is None else weights.select(rows)
        ball = chosen.ball(weights, context) if self._modes else to_arb(1)
        with arb_precision(chosen.weight_bits):
            return ball * weights.factor.ball().real

    def _refined(self, context: Context) -> Result:
        """Follow Ziv's strategy. A value that resists is tested once for being rational."""
        bits, may_be_rational = self._first_bits, True
        while True:
            chosen = self._sum_for(bits, self._scaling)
            ball = self._ball(chosen, context)
            if isinstance(outcome := self._judged(ball, chosen.name), Result):
                if self._settings.verify and self._modes:
                    self._verify(ball, bits, context)
                return outcome
            bits = min(bits + outcome, 2 * chosen.weight_bits)
            if may_be_rational and math.isinf(outcome) and self._is_exact_test_due(bits):
                self._enforce(self._plan(definition.NAME, self._exact_cost, None))
                source = self._source
                value = definition.rational_value(source.exact(), source.has_loops, context)
                if value is not None:
                    return self._of_rational(value, definition.NAME)
                may_be_rational = False

    @cached_property
    def _exact_cost(self) -> Cost:
        bits = self._modes * self._source.exact_bits()
        return definition.Definition(self._modes, self._source.parts, True, bits).cost()

    def _is_exact_test_due(self, next_bits: float) -> bool:
        next_seconds = self._sum_for(next_bits, self._scaling).cost().seconds
        return self._exact_cost.seconds <= max(_EXACT_COST_RATIO * next_seconds, _QUICK_SECONDS)

    def _verify(self, ball: Any, bits: float, context: Context) -> None:
        """Compute the sum again with the rows in reverse, which changes every rounding."""
        rows = list(reversed(range(2 * self._modes)))
        scales = scaling.scaling_of(self._survey.select(rows), self._source.has_loops)
        second = self._ball(self._sum_for(bits, scales), context, rows)
        if not ball.overlaps(second):
            raise ArithmeticError(f"verification failed: two computations gave {ball} and {second}")

    def _judged(self, ball: Any, method: str) -> Result | float:
        """Return the result if the ball is accurate enough, and else the bits that are missing."""
        target = self._target
        if self._is_probability and ball <= 0:
            return self._of_rational(0, method)
        if target.precision == "double":
            with arb_precision(64):
                if missing := arb_results.bits_missing_for_doubles([ball], target.goal.rtol):
                    return missing
                values, errors = arb_results.to_doubles([ball], target, False, log2_upper(ball))
            arb_results.warn_if_rtol_is_too_small(target.goal.rtol)
            value, error = values.item(), errors.item()
        elif (value := arb_results.correctly_rounded(ball, target.bits, False)) is None:
            return arb_results.bits_missing_to_round(ball, target.bits, False)
        else:
            error = arb_results.rounding_error(target.bits)
        return Result(value, error, True, method, target.reported_precision(["mp"]), 0)

    def _of_rational(self, value: Any, method: str) -> Result:
        exact = GaussianRational(max(value, 0) if self._is_probability else value)
        rounded, error = self._target.rounded(Ball(exact))
        return Result(rounded, error, True, method, self._target.reported_precision(["exact"]), 0)
