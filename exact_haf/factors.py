"""The ways to evaluate one factor of a problem: exactly, truncated or in double."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arithmetic import scaling
from .arithmetic.balancing import balance
from .arithmetic.balls import Ball
from .arithmetic.bounds import log2_bound, log2_sensitivity
from .arithmetic.gaussian import log2_modulus
from .arithmetic.problem import Indices, Problem
from .driver.run import Run
from .methods.scheme import Cost, Scheme, Work
from .planner import Planner
from .verification import verify

# Making a weight an integer, in Python.
_CONVERSION_SECONDS = 4e-6
# Truncation may have to be repeated, so it must be this much cheaper than the exact value.
_TRUNCATION_GAIN = 1.5
# Beyond the bits asked for: so many that a rounding is left open once in thousands of calls.
_GUARD_BITS = 12
# The sensitivity bound passes a random complex value by about this many bits a vertex.
_LOSS_PER_VERTEX = 1.5
# Stands for the check's prime in a cost.
_TYPICAL_PRIME = 1_000_033
# What the bound on sensitivity assumes.
_MIN_TRUNCATION = 20


@dataclass(frozen=True)
class Step:
    """One run of a method."""

    method: str
    arithmetic: str  # "exact", "mp" (truncated) or "double"
    cost: Cost
    perform: Callable[[Run], Ball]


def _work(problem: Problem) -> Work:
    logs = np.maximum(problem.log2_weights, 0)
    return Work(problem.is_complex, log2_bound(problem), float(logs.mean()) if len(logs) else 0)


class Factor:
    def __init__(self, planner: Planner, verifies: bool) -> None:
        self._planner, self._verifies = planner, verifies
        self.problem = planner.problem
        self._kept_bits = 0  # by the last truncation

    @cached_property
    def _exponents(self) -> Indices:
        return balance(self.problem)

    @cached_property
    def _integral(self) -> tuple[Problem, Any, Work]:
        problem, scale = scaling.integral(self.problem)
        return problem, scale, _work(problem)

    @cached_property
    def _log2_sensitivity(self) -> float:
        logs = self.problem.log2_weights + self.problem.at_ends(self._exponents)
        return log2_sensitivity(self.problem, logs)

    def _cost(self, scheme: Scheme, work: Work) -> Cost:
        cost = scheme.cost(work)
        if self._verifies:
            check = scheme.cost(replace(work, modulus=work.modulus or _TYPICAL_PRIME))
            cost = replace(cost, seconds=cost.seconds + check.seconds)
        return cost

    def _integer(self, scheme: Scheme, problem: Problem, work: Work, run: Run) -> Any:
        value = scheme.exact(problem, work, run)
        if self._verifies:
            verify(scheme, problem, work, value, run)
        return value

    def _exact(self, scheme: Scheme, modulus: int | None = None) -> Step:
        problem, scale, work = self._integral
        if modulus and math.gcd(scale.denominator, modulus) == 1:
            work = replace(work, modulus=modulus)

        def perform(run: Run) -> Ball:
            run = run.with_choices(truncation=None, vertex_order="given")
            return Ball(self._integer(scheme, problem, work, run) * scale)

        return Step(scheme.name, "exact", self._cost(scheme, work), perform)

    def _truncated(self, scheme: Scheme, bits: int) -> Step:
        """Round the balanced weights to `bits` binary places."""
        # A loop has one end and an edge two, so with loops the edges keep twice the places.
        shift = bits if self.problem.has_loops else (bits + 1) // 2
        exponents = self._exponents + shift
        work = Work(self.problem.is_complex, (shift + 0.5) * self.problem.order, 2 * shift)

        def perform(run: Run) -> Ball:
            self._kept_bits = bits
            problem = scaling.truncated(self.problem, exponents)
            run = run.with_choices(truncation=bits, vertex_order="given")
            value = self._integer(scheme, problem, _work(problem), run)
            radius = self._log2_sensitivity - bits + shift * problem.order
            return Ball.around(value, radius, True).scaled(scaling.unscaling(problem, exponents))

        return Step(scheme.name, "mp", self._cost(scheme, work), perform)

    def _double(self, scheme: Scheme) -> Step:
        def perform(run: Run) -> Ball:
            run = run.with_choices(truncation=None, vertex_order="given")
            value = scheme.double(scaling.doubles(self.problem, self._exponents), run)
            return value.scaled(scaling.unscaling(self.problem, self._exponents))

        cost = scheme.cost(Work(self.problem.is_complex, in_double=True))
        return Step(scheme.name, "double", cost, perform)

    def _places(self, bits: float, previous: Ball | None) -> int:
        """The binary places to keep of the weights, for `bits` good bits of the value."""
        if previous is not None and previous.log2_error < -1:
            balanced = log2_modulus(previous.mid) + int(self._exponents @ self.problem.repeats)
            loss = self._log2_sensitivity - balanced + 1
        else:
            loss = _LOSS_PER_VERTEX * self.problem.order
        return math.ceil(max(bits + loss + _GUARD_BITS, 2 * self._kept_bits, _MIN_TRUNCATION))

    def _cheapest(self, offer: Callable[[Scheme, float], Step | None]) -> Step:
        return self._planner.cheapest(offer, lambda step: step.cost.rank)

    def exact(self, modulus: int | None = None) -> Step:
        """With a modulus, the value is only congruent to the true one."""
        return self._cheapest(lambda scheme, _: self._exact(scheme, modulus))

    def approximate(
        self, bits: float, previous: Ball | None = None, in_double: bool = False
    ) -> Step:
        """The cheapest try for `bits` good bits. Each further try keeps twice the places."""

        def offer(scheme: Scheme, rival_seconds: float) -> Step | None:
            if in_double and scheme.has_double and not self._verifies:
                return self._double(scheme)
            # Do not convert the weights for a method that would lose even on tiny integers.
            least = scheme.cost(Work(self.problem.is_complex)).seconds
            if least + _CONVERSION_SECONDS * len(self.problem.rows) >= rival_seconds:
                return None
            step = self._exact(scheme)
            if scheme.survives_rounding:
                short = self._truncated(scheme, self._places(bits, previous))
                if _TRUNCATION_GAIN * short.cost.rank < step.cost.rank:
                    return short
            return step

        return self._cheapest(offer)
