"""All coefficients of a matching polynomial, from one loop hafnian.

This is Kronecker substitution. If every edge is multiplied by a large power of two y, then the
k-edge matchings add up to digit k of the value, written in base y.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gmpy2 import mpq, mpz

from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational, parts
from ..arithmetic.kronecker import digits_of
from ..inputs.entries import EntryType, check_denominators
from ..inputs.matrices import TypedProblem
from ..problem.bounds import log2_bound
from ..problem.graph import Problem, problem_from
from ..problem.scaling import common_denominator
from ..problem.weights import rationals
from ..results import Result
from .enclosures import BallTarget, point_weights
from .options import Settings
from .target import Target

# The time to make one bit of a multiplied weight, and to plan with it. Measured on long paths.
_PACKING_SECONDS = 5e-10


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
        real, imag = (digits_of(x.numerator, self._digit_bits, self._count) for x in parts(value))
        return [
            Ball(GaussianRational(x, y) * mpq(1, self._denominator**k))
            for k, (x, y) in enumerate(zip(real, imag, strict=True))
        ]


class Polynomial:
    """The list of the coefficients of a matching polynomial, from some exact values.

    If the weights are balls, each coefficient is enclosed by those of three polynomials.
    """

    def __init__(self, graph: TypedProblem, settings: Settings) -> None:
        problem, entry_type = graph
        self.target: Target | BallTarget
        if entry_type.ball_library:
            self.target = BallTarget(entry_type, settings)
            points, self._is_real = point_weights(problem.weights)
            graphs = [problem_from(problem.rows, problem.cols, x, problem.repeats) for x in points]
        else:
            self.target, graphs = Target(entry_type, settings), [problem]
        if settings.modulus:
            check_denominators(problem.weights, settings.modulus)
        self._packings = [_Packing(each) for each in graphs]
        self.seconds = sum(packing.seconds for packing in self._packings)  # for `problems`

    def problems(self) -> list[TypedProblem]:
        """Return the problems whose exact values `result` needs."""
        return [packing.packed() for packing in self._packings]

    def result(self, results: Sequence[Result]) -> Result:
        target, pairs = self.target, zip(self._packings, results, strict=True)
        polynomials = [packing.coefficients(result.value) for packing, result in pairs]
        if isinstance(target, BallTarget):
            rounded = [target.rounded(x, self._is_real) for x in zip(*polynomials, strict=True)]
            precision = target.precision
        else:
            rounded = [target.rounded(coefficient) for coefficient in polynomials[0]]
            precision = target.reported_precision(["exact"])
        values, errors = zip(*rounded, strict=True)
        return replace(results[0], value=list(values), error=max(errors), precision=precision)
