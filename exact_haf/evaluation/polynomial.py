"""The computation of `matching_polynomial`: all coefficients from one loop hafnian.

This is Kronecker substitution. If every edge is multiplied by a large power of two y, then the
k-edge matchings add up to digit k of the value, written in base y.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational, parts
from ..inputs.entries import EntryType, check_denominators
from ..inputs.matrices import TypedProblem
from ..planning import budget
from ..problem.bounds import log2_bound
from ..problem.graph import Problem, problem_from
from ..problem.scaling import common_denominator
from ..problem.weights import rationals
from ..results import Plan, Result
from .admission import admit, plan_call, prepare_problems
from .computation import Computation, digest_of
from .enclosures import BallTarget, point_weights
from .options import Settings
from .target import Target

# The time to make one bit of a multiplied weight, and to plan with it. Measured on long paths.
_PACKING_SECONDS = 5e-10


def _digits(x: Any, digit_bits: int, count: int) -> list[Any]:
    """Return `count` digits of x in base 2^digit_bits, lowest first, each centred on zero.

    Splitting x in halves keeps the time quasi-linear.
    """
    if count == 1:
        return [x]
    low_count = count // 2
    shift = digit_bits * low_count
    high = (x + (mpz(1) << (shift - 1))) >> shift
    low = x - (high << shift)
    return _digits(low, digit_bits, low_count) + _digits(high, digit_bits, count - low_count)


class _Packing:
    """All coefficients of one graph, as the digits of one exact value."""

    def __init__(self, graph: Problem) -> None:
        weights, self._count = rationals(graph.weights), graph.order // 2 + 1
        self._denominator = common_denominator(weights)
        weights = np.frompyfunc(lambda x: mpz(x * self._denominator), 1, 1)(weights)
        self._integers = graph.with_weights(weights)
        self._digit_bits = math.ceil(log2_bound(self._integers.with_unit_loops())) + 2
        self.seconds = _PACKING_SECONDS * weights.size * self._digit_bits

    def packed(self) -> TypedProblem:
        """Return the problem whose value holds the coefficients."""
        problem = self._integers.with_weights(self._integers.weights << self._digit_bits)
        return TypedProblem(problem.with_unit_loops(), EntryType(is_complex=True))

    def coefficients(self, value: GaussianRational) -> list[Ball]:
        real, imag = (_digits(x.numerator, self._digit_bits, self._count) for x in parts(value))
        return [
            Ball(GaussianRational(x, y) * mpq(1, self._denominator**k))
            for k, (x, y) in enumerate(zip(real, imag, strict=True))
        ]


class PolynomialComputation(Computation):
    """The list of the coefficients of a matching polynomial.

    If the weights are balls, each coefficient is enclosed by those of three polynomials.
    """

    def __init__(self, graph: TypedProblem, settings: Settings) -> None:
        problem, entry_type = graph
        self._target: Target | BallTarget
        if entry_type.ball_library:
            self._target = BallTarget(entry_type, settings)
            points, self._is_real = point_weights(problem.weights)
            graphs = [problem_from(problem.rows, problem.cols, x, problem.repeats) for x in points]
        else:
            self._target, graphs = Target(entry_type, settings), [problem]
        if settings.modulus:
            check_denominators(problem.weights, settings.modulus)
        self._packings = [_Packing(each) for each in graphs]
        self._exact_settings = replace(settings, precision="exact", dps=None, modulus=None)

    def plan(self) -> Plan:
        prepare = partial(prepare_problems, [packing.packed() for packing in self._packings])
        return replace(plan_call(prepare, self._exact_settings), precision=self._target.precision)

    def result(self) -> Result:
        settings, target = self._exact_settings, self._target
        seconds = sum(packing.seconds for packing in self._packings)
        budget.enforce_preparation("planning", seconds, settings.max_seconds)
        problems = [packing.packed() for packing in self._packings]
        prepare = partial(prepare_problems, problems)
        evaluations = admit(prepare, settings, may_advise_precision=False)
        with settings.context(lambda: digest_of(problems)) as context:
            results = [evaluation.result(context) for evaluation in evaluations]

        pairs = zip(self._packings, results, strict=True)
        polynomials = [packing.coefficients(result.value) for packing, result in pairs]
        if isinstance(target, BallTarget):
            rounded = [target.rounded(x, self._is_real) for x in zip(*polynomials, strict=True)]
            precision = target.precision
        else:
            rounded = [target.rounded(coefficient) for coefficient in polynomials[0]]
            precision = target.reported_precision(["exact"])
        values, errors = zip(*rounded, strict=True)
        return replace(results[0], value=list(values), error=max(errors), precision=precision)
