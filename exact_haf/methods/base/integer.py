"""The default error control: every precision, derived from an exact value for integer weights.

A method has up to three kinds of step, from the fastest to the most accurate:

    double        the balanced weights as doubles, if the method has a floating-point form
    fixed point   the balanced weights rounded to some fraction bits, and then computed exactly
    exact         the weights with their denominators cleared

docs/precision.md derives the error of the second.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import GaussianRational, log2_complex_abs, parts
from ...driver.context import Context
from ...problem import scaling
from ...problem.bounds import log2_bound
from ...problem.forms import ScaledForms
from ...problem.graph import Problem
from .cost import NEVER_SECONDS, Cost, OperandSizes
from .method import Method
from .steps import Request, Step

# Any one prime costs the same as this one, which every modular method handles directly.
TYPICAL_PRIME = 1_000_033
# `verify` uses this prime with a method that uses no primes itself.
_CHECK_PRIME = 2**61 - 1

# The time to convert one weight to an integer, in Python.
_CONVERSION_SECONDS = 4e-6
# A step that is shorter than this is compared with a guess, so that no weight need be converted.
_MAX_GUESSED_SECONDS = 1.0
# A double is never this many times faster than the same method on small integers.
_MAX_DOUBLE_SPEEDUP = 100

# A fixed-point step may have to be repeated, so it must be this much cheaper than the exact one.
_MIN_FIXED_POINT_GAIN = 1.5
# With so many bits beyond the goal, the rounding is undecided once in thousands of calls.
_GUARD_BITS = 12
# The bits that the first fixed-point step expects to lose. For random complex matrices of order 12
# to 32, the bound on the sensitivity exceeds the value by 1.2 to 1.3 bits per vertex.
_LOST_BITS_PER_VERTEX = 1.5
# The bound on the sensitivity holds only if each weight moves by at most 2^-20.
_MIN_FRACTION_BITS = 20


@dataclass(frozen=True)
class _FixedPointStep(Step):
    fraction_bits: int = 0


class IntegerMethod(Method):
    """A method that computes exactly on integer weights.

    It is run on the entries that it was fitted to, in the same sequence, with scaled weights.
    """

    has_double: bool = False  # whether `double` is implemented and useful for this problem
    # Whether the method still works on rounded weights, some of which may be zero.
    allows_fixed_point: ClassVar[bool] = True

    @abstractmethod
    def cost(self, sizes: OperandSizes) -> Cost:
        """Predict the cost of `exact`, or of `double` if `sizes.in_double` is set."""

    @abstractmethod
    def exact(self, problem: Problem, sizes: OperandSizes, context: Context) -> GaussianRational:
        """Return the value for integer weights, or one congruent to it modulo `sizes.modulus`."""

    def double(self, weights: NDArray[Any], context: Context) -> Ball:
        """Return the value and its error, for balanced weights of dtype float64 or complex128.

        The error must allow for each weight being off by one unit in the last place.
        """
        raise NotImplementedError

    def double_cost(self, forms: ScaledForms) -> Cost:
        """Predict the cost of `double`. A method overrides this if that depends on the weights."""
        return self.cost(OperandSizes(self.problem.is_complex, in_double=True))

    def refitted(self, problem: Problem) -> "IntegerMethod":
        """Fit this method to the same problem with another vertex ordering, for `verify`."""
        return type(self)(problem)

    def check_prime(self, sizes: OperandSizes) -> int:
        """Return a prime that `exact` does not use, for `verify`."""
        return _CHECK_PRIME

    def offer(self, request: Request) -> Step | None:
        goal = request.goal
        lowest_cost = self.cost(OperandSizes(self.problem.is_complex))

        # A step that could never finish will be refused, so the weights are not converted for it.
        if lowest_cost.seconds > _MAX_DOUBLE_SPEEDUP * NEVER_SECONDS:
            return Step(self.name, "exact", lowest_cost, partial(self._perform_exact, request))

        if goal.precision == "exact":
            return self._exact_step(request)

        is_first_double = goal.precision == "double" and request.previous is None
        if is_first_double and self.has_double and not goal.verify:
            return self._double_step(request.forms)

        # Converting the weights, only to learn the cost, would take longer than it could save.
        if request.best_seconds < _MAX_GUESSED_SECONDS and goal.checkpoint_version > 1:
            lowest_cost = self.cost(guessed_sizes(request))
        largest_saving = request.best_seconds - lowest_cost.seconds
        if largest_saving <= _CONVERSION_SECONDS * len(self.problem.rows):
            return None

        exact = self._exact_step(request)
        if not self.allows_fixed_point:
            return exact
        fixed_point = self._fixed_point_step(request)
        is_much_cheaper = _MIN_FIXED_POINT_GAIN * fixed_point.cost.score < exact.cost.score
        return fixed_point if is_much_cheaper else exact

    def _double_step(self, forms: ScaledForms) -> Step:
        return Step(
            self.name, "double", self.double_cost(forms), partial(self._perform_double, forms)
        )

    def _perform_double(self, forms: ScaledForms, context: Context) -> Ball:
        return self.double(forms.doubles, with_step_keys(context)).scaled(forms.unscaling)

    def _exact_step(self, request: Request) -> Step:
        cost = self._integer_cost(_exact_sizes(request), request.goal.verify)
        return Step(self.name, "exact", cost, partial(self._perform_exact, request))

    def _perform_exact(self, request: Request, context: Context) -> Ball:
        (problem, scale), sizes = request.forms.integers, _exact_sizes(request)
        return Ball(self._integer_value(problem, sizes, request, with_step_keys(context)) * scale)

    def _fixed_point_step(self, request: Request) -> Step:
        bits = _fraction_bits(request)
        shift = _shift_per_vertex(self.problem, bits)
        sizes = OperandSizes(self.problem.is_complex, (shift + 0.5) * self.problem.order, 2 * shift)
        cost = self._integer_cost(sizes, request.goal.verify)
        perform = partial(self._perform_fixed_point, request, bits)
        return _FixedPointStep(self.name, "mp", cost, perform, fraction_bits=bits)

    def _perform_fixed_point(self, request: Request, bits: int, context: Context) -> Ball:
        shift = _shift_per_vertex(self.problem, bits)
        exponents = request.forms.exponents + shift
        problem = scaling.fixed_point(self.problem, exponents)
        sizes = _sizes(problem, log2_bound(problem))
        value = self._integer_value(problem, sizes, request, with_step_keys(context, bits))
        log2_radius = request.forms.log2_sensitivity - bits + shift * problem.order
        ball = Ball.around(value, log2_radius, proved=True)
        return ball.scaled(scaling.unscaling(problem, exponents))

    def _integer_cost(self, sizes: OperandSizes, verify: bool) -> Cost:
        """Predict the cost of `_integer_value`."""
        cost = self.cost(sizes)
        if not verify:
            return cost
        check = self.cost(replace(sizes, modulus=sizes.modulus or TYPICAL_PRIME))
        return replace(cost, seconds=cost.seconds + check.seconds)

    def _integer_value(
        self, problem: Problem, sizes: OperandSizes, request: Request, context: Context
    ) -> GaussianRational:
        """Call `exact`, and verify its value if the goal asks for that."""
        value = self.exact(problem, sizes, context)
        if request.goal.verify:
            self._verify(problem, sizes, value, context)
        return value

    def _verify(
        self, problem: Problem, sizes: OperandSizes, value: GaussianRational, context: Context
    ) -> None:
        """Compute the value again with another vertex ordering, modulo a prime that was not used.

        A value that is known only modulo `sizes.modulus` is checked modulo that number.
        """
        # Reversing and then rotating by one gives each vertex another partner in the methods that
        # pair vertices, and a band matrix stays a band matrix.
        other = problem.induced(np.roll(np.arange(problem.vertices)[::-1], 1))
        modulus = sizes.modulus or self.check_prime(sizes)
        context = context.with_checkpoint_keys(vertex_order="reversed, last first")
        again = self.refitted(other).exact(other, replace(sizes, modulus=modulus), context)
        if any(part % modulus for part in parts(value - again)):
            raise ArithmeticError(
                f"verification failed: {self.name} gave two values that differ modulo {modulus}. "
                "A partial sum, a worker or a checkpoint is faulty; run again without the "
                "checkpoint"
            )


def with_step_keys(context: Context, fraction_bits: int | None = None) -> Context:
    """Add the keys by which a checkpoint tells the sums of different steps apart."""
    return context.with_checkpoint_keys(truncation=fraction_bits, vertex_order="given")


def _sizes(problem: Problem, log2_value_bound: float) -> OperandSizes:
    """Describe a problem with integer weights."""
    logs = np.maximum(problem.log2_weights, 0)
    entry_bits = float(logs.mean()) if len(logs) else 0
    return OperandSizes(problem.is_complex, log2_value_bound, entry_bits)


def guessed_sizes(request: Request) -> OperandSizes:
    """Make a low guess for the cheaper of the exact and the fixed-point step."""
    problem = request.forms.problem
    bits = min(request.forms.typical_significand_bits, request.goal.correct_bits)
    return OperandSizes(problem.is_complex, max(bits - 1, 0) * problem.order / 2, bits)


def _exact_sizes(request: Request) -> OperandSizes:
    """Describe the exact step. It uses the goal's modulus if the scale can be divided out."""
    (problem, scale), modulus = request.forms.integers, request.goal.modulus
    sizes = _sizes(problem, request.forms.log2_integer_bound)
    # The sums in a checkpoint of version 1 have no wide moduli.
    if request.goal.checkpoint_version > 1:
        sizes = replace(sizes, largest_row_sum=request.forms.largest_integer_row_sum)
    if modulus and math.gcd(scale.denominator, modulus) == 1:
        return replace(sizes, modulus=modulus)
    return sizes


def _fraction_bits(request: Request) -> int:
    """Choose how many fraction bits of the balanced weights to keep."""
    forms, previous = request.forms, request.previous
    if previous is not None and previous.ball.log2_error < -1:  # the size of the value is known
        log2_scale = int(forms.exponents @ forms.problem.repeats)
        log2_balanced_value = log2_complex_abs(previous.ball.mid) + log2_scale
        lost_bits = forms.log2_sensitivity - log2_balanced_value + 1
    else:
        lost_bits = _LOST_BITS_PER_VERTEX * forms.problem.order
    bits = max(request.goal.correct_bits + lost_bits + _GUARD_BITS, _MIN_FRACTION_BITS)

    # Each repetition at least doubles the bits, so the exact step soon becomes the cheaper one.
    if previous is not None and isinstance(previous.step, _FixedPointStep):
        bits = max(bits, 2 * previous.step.fraction_bits)
    elif previous is not None and previous.step.arithmetic == "mp":  # limbs were not enough
        bits = 2 * max(bits, lost_bits - previous.ball.log2_error)
    return math.ceil(bits)


def _shift_per_vertex(problem: Problem, fraction_bits: int) -> int:
    """Return the power of two per vertex that leaves every weight so many fraction bits.

    An edge is scaled at both of its ends, but a loop only at one.
    """
    return fraction_bits if problem.has_loops else (fraction_bits + 1) // 2
