"""The steps of the recurrence that round: on one or two words for a double, and else on limbs."""

import math
from dataclasses import dataclass
from functools import partial

from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import log2_complex_abs
from ...driver.context import Context
from ...kernels.recurrence.bounds import MAX_LIMBS, UNIT_ROUNDOFF, error_bound, words_for
from ...kernels.recurrence.formats import Format, limb_format_for, word_format
from ...kernels.recurrence.pairs import state_count
from ...problem import scaling
from ...problem.forms import ScaledForms
from ...problem.graph import Problem
from ..base.cost import Cost
from ..base.steps import Attempt, Request, Step
from .costs import STEP_SECONDS, sweep_memory, sweep_seconds
from .limbs import (
    DOUBLE_LIMBS,
    GUARD_BITS,
    LimbSweeps,
    expected_log2_absolute_sum,
    expected_log2_value,
    missing_bits,
)
from .pattern import Pattern
from .sweeps import MAX_THREADS, Sweep

# Balanced weights give an absolute sum near e^(-order/2), which soon reaches the floor of the sums.
_MAX_ORDER = 1000
# Limbs are faster than more words than this.
_MAX_WORDS = 2
# If an attempt gave no digit, the value is guessed to lie this many bits below its error.
_UNSEEN_BITS = 30
# Long weights are cut off this many bits below the error that limbs are to reach.
_SPARE_WEIGHT_BITS = 60
# The time to cut one long weight into doubles, in Python.
_CONVERSION_SECONDS = 4e-6


@dataclass(frozen=True)
class _WordStep(Step):
    words: int = 1


@dataclass(frozen=True)
class _LimbStep(Step):
    bits: float = 0


class RoundedSteps:
    """Offers these steps for one problem."""

    def __init__(self, method: str, problem: Problem, pattern: Pattern) -> None:
        self._method, self._problem, self._pattern = method, problem, pattern
        self._shape, self._parts = pattern.shape, len(problem.weights)

    def offer(self, request: Request) -> Step | None:
        """Return the next step, or None if only the integer steps can meet the goal."""
        goal, previous = request.goal, request.previous
        if goal.precision == "exact" or goal.verify or self._problem.order > _MAX_ORDER:
            return None
        if previous is not None and previous.step.arithmetic != "double":
            if not isinstance(previous.step, _LimbStep):
                return None  # the integer steps have begun
            return self._limb_step(request, self._more_bits(request, previous.step, previous.ball))

        log2_value = self._log2_balanced_value(request)
        if goal.precision == "double" and request.forms.has_exact_doubles:
            words = self._words(goal.rtol, log2_value, previous)
            if words <= _MAX_WORDS:
                perform = partial(self._on_words, request.forms, words)
                cost = self._cost(word_format(words, self._parts))
                return _WordStep(self._method, "double", cost, perform, words=words)
        return self._limb_step(request, self._correct_bits(request) + GUARD_BITS - log2_value)

    @staticmethod
    def _correct_bits(request: Request) -> float:
        goal = request.goal
        if goal.precision == "double":
            return min(1 - math.log2(goal.rtol), goal.correct_bits)
        return goal.correct_bits

    def _log2_balanced_value(self, request: Request) -> float:
        """Take the size of the value from the previous attempt, or else guess it."""
        problem, previous = self._problem, request.previous
        may_cancel = problem.is_complex or bool((problem.weights < 0).any())
        guess = expected_log2_value(self._shape, may_cancel)
        if previous is None or previous.ball.log2_error == math.inf:
            return guess if previous is None else guess - _UNSEEN_BITS
        log2_scale = int(request.forms.exponents @ problem.repeats)
        found = min(log2_complex_abs(previous.ball.mid) + log2_scale, 0)
        return found if previous.ball.log2_error < -1 else min(found, guess) - _UNSEEN_BITS

    def _words(self, rtol: float, log2_value: float, previous: Attempt | None) -> int:
        """Return the number of words for a double."""
        shape, parts, fewest = self._shape, self._parts, 1
        share = 2.0 ** min(log2_value - expected_log2_absolute_sum(shape), 0)
        if previous is not None and isinstance(previous.step, _WordStep):
            fewest = previous.step.words + 1
            if previous.ball.log2_error < -1:  # the absolute sum is known too
                share = error_bound(shape, fewest - 1, parts) / 2 ** (previous.ball.log2_error + 1)
        return max(fewest, words_for(max(rtol / 2, UNIT_ROUNDOFF) * share, shape, parts))

    def _more_bits(self, request: Request, step: _LimbStep, ball: Ball) -> float:
        """Return the bits for another attempt on limbs. Those after the second at least double."""
        rounded_parts = 0 if request.goal.precision == "double" else self._parts
        missing = missing_bits(ball, self._correct_bits(request), rounded_parts)
        if missing is None or -ball.log2_error > self._correct_bits(request) + step.bits / 2:
            return 2 * step.bits
        return step.bits + missing

    def _limb_step(self, request: Request, bits: float) -> Step | None:
        is_short = request.forms.has_exact_doubles
        form = limb_format_for(
            self._shape, self._parts, bits, DOUBLE_LIMBS if is_short else MAX_LIMBS
        )
        if form is None:
            return None
        cost = self._cost(form, 0 if is_short else _CONVERSION_SECONDS * self._problem.weights.size)
        perform = partial(self._on_limbs, request.forms, bits)
        return _LimbStep(self._method, "mp", cost, perform, bits=bits)

    def _cost(self, form: Format, conversion_seconds: float = 0) -> Cost:
        seconds = STEP_SECONDS + conversion_seconds + sweep_seconds(self._shape, form)
        memory = sweep_memory(self._shape, form)
        return Cost(seconds, memory, is_parallel=True, most_workers=MAX_THREADS, is_local=True)

    def _on_words(self, forms: ScaledForms, words: int, context: Context) -> Ball:
        sweep = Sweep(self._shape, word_format(words, self._parts), context.workers.threads)
        with context.reporting(sweep.states) as report:
            ball = sweep.on_words(*self._pattern.arranged(forms.doubles), report)
        return ball.scaled(forms.unscaling)

    def _on_limbs(self, forms: ScaledForms, bits: float, context: Context) -> Ball:
        fraction_bits = math.ceil(bits) + _SPARE_WEIGHT_BITS
        if forms.has_exact_doubles:  # they are rounded only by underflow
            terms = forms.doubles[None]
        else:
            terms = scaling.sums_of_doubles(self._problem, forms.exponents, fraction_bits)
        weights, sweeps = self._pattern.arranged(terms), LimbSweeps(self._shape, self._parts)
        with context.reporting(int(state_count(self._shape.pairs))) as report:
            ball = sweeps.ball(*weights, bits, context.workers.threads, report, 2.0**-fraction_bits)
        return ball.scaled(forms.unscaling)
