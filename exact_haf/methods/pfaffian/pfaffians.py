"""The value of a drawn graph from its one or four Pfaffians, modulo a prime or in floating point.

Floating point is computed twice, the second time with one more word. The first run also has random
noise in every factor, and a coarser floor for tiny numbers. So each of its errors is far larger
than the same error of the second run, and the gap between the runs serves as the estimate.
"""

import math
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import GaussianRational, log2_complex_abs
from ...driver.context import Context
from ...driver.loops import Tick, side_by_side
from ...kernels.pfaffian.layout import floor_of
from ...problem import scaling
from ...problem.graph import Indices, Problem
from ...problem.weights import rationals
from ..base.allowance import Allowance
from ..base.cost import Cost
from ..base.method import NotApplicableError, expanded
from .drawings import drawing
from .elimination import Elimination
from .kasteleyn import orientations, permutation_sign

# The time per entry for NetworkX's planarity test and the ordering. Measured on grids and ladders.
ANALYSIS_SECONDS = 5e-5
# The time in Python per floating-point result, and per word of a weight that is no double.
_RESULT_SECONDS, _WORD_SECONDS = 2e-5, 2e-6


def obstacle(problem: Problem) -> str | None:
    """Return a quickly visible reason why Pfaffians cannot give the value, or None."""
    if problem.has_loops:
        return "a Pfaffian cannot count loops"
    if problem.multiplicities.sum() > 3 * problem.order:  # by Euler's formula
        return "the graph is not planar, and has too many edges for a torus"
    return None


def largest_prime(largest_row_sum: float) -> int:
    """Return the limit for the moduli. Long weights can only be reduced modulo short primes."""
    return 2**50 if largest_row_sum < 2**47 else 2**31 - 1


class Pfaffians:
    """The analysis of one problem. With derivatives, a result lists them before the value."""

    def __init__(self, problem: Problem, allowance: Allowance, has_derivatives: bool) -> None:
        if reason := obstacle(problem):
            raise NotApplicableError(reason)
        allowance.spend(ANALYSIS_SECONDS * int(problem.multiplicities.sum()))
        graph = expanded(problem.with_weights(np.arange(len(problem.rows))[None]))
        numbers, self._signs, coefficients, self._divisor = orientations(graph, drawing(graph))
        self.elimination = Elimination(graph)
        sign = permutation_sign(numbers[self.elimination.tree.ordering])
        self._coefficients = [sign * coefficient for coefficient in coefficients]
        self._sources, self._entries = graph.weights[0], len(problem.rows)
        self._has_derivatives, self.is_toroidal = has_derivatives, len(coefficients) > 1

    @property
    def residue_cost(self) -> Cost:
        """The cost of one call of `residues`."""
        seconds = len(self._signs) * self.elimination.seconds(1, 1, self._has_derivatives)
        return Cost(seconds, self.elimination.memory(1, 1, self._has_derivatives))

    def _total(self, terms: list[NDArray[Any]]) -> NDArray[Any]:
        """Combine the numbers of the Pfaffians, but do not divide them yet."""
        total = np.zeros((self._entries * self._has_derivatives + 1, *terms[0].shape[1:]), object)
        for coefficient, signs, numbers in zip(self._coefficients, self._signs, terms, strict=True):
            total[-1] += coefficient * numbers[-1]
            if self._has_derivatives:
                np.add.at(
                    total, self._sources, (numbers[:-1].T * (coefficient * signs).astype(object)).T
                )
        return total

    def residues(self, weights: Indices, modulus: int, tick: Tick) -> NDArray[Any]:
        """Compute modulo an odd prime below 2^50, for weights that are centred residues."""
        terms = [
            self.elimination.run(
                (weights[self._sources] * signs)[:, None, None],
                tick,
                modulus=modulus,
                has_derivatives=self._has_derivatives,
            ).numbers[:, 0, 0]
            for signs in self._signs
        ]
        total = self._total([numbers.astype(np.int64).astype(object) for numbers in terms])
        return total * pow(self._divisor, -1, modulus) % modulus

    def rounded_cost(self, problem: Problem, words: tuple[int, int]) -> Cost:
        """Predict the cost of `rounded`."""
        run, parts = self.elimination, len(problem.weights)
        seconds = sum(run.seconds(parts, k, self._has_derivatives) for k in words)
        seconds += _RESULT_SECONDS * self._entries * self._has_derivatives
        seconds *= len(self._signs)
        if problem.weights.dtype != np.float64:
            seconds += _WORD_SECONDS * problem.weights.size * words[1]
        return Cost(1e-3 + seconds, 2 * run.memory(parts, words[1], self._has_derivatives))

    def rounded(
        self, problem: Problem, exponents: Indices, words: tuple[int, int], context: Context
    ) -> list[Ball]:
        """Compute with two numbers of words, for the problem as the exponents balance it."""
        all_words = scaling.words(problem, exponents, words[1])
        log2_sizes = problem.log2_weights + problem.at_ends(exponents)

        def run(count: int, signs: Indices, tick: Tick) -> Any:
            weights, floor = all_words[..., :count].copy(), floor_of(count)
            is_tiny = np.isfinite(log2_sizes) & (log2_sizes < math.log2(floor))
            # Equal floors could cancel one another.
            weights[is_tiny, 0, 0] = floor * np.random.default_rng(0).uniform(1, 3, is_tiny.sum())
            return self.elimination.run(
                weights[self._sources] * signs[:, None, None],
                tick,
                is_noisy=count == words[0],
                has_derivatives=self._has_derivatives,
            )

        self.elimination.load_kernels(self._has_derivatives)  # here, Ctrl-C can interrupt that
        arguments = [(count, signs) for count in words[::-1] for signs in self._signs]
        runs = side_by_side(run, arguments, self.rounded_cost(problem, words).seconds, context)
        if not all(np.isfinite(numbers).all() for numbers, _ in runs):
            return [NO_VALUE] * len(runs[0].numbers)

        # The power of two that all runs share is kept apart, so that the numbers stay short.
        shared = max(exponent for _, exponent in runs)
        terms = [rationals(x).sum(axis=2) * mpq(2) ** (exponent - shared) for x, exponent in runs]
        fine, coarse = (
            self._total(terms[: len(self._signs)]),
            self._total(terms[len(self._signs) :]),
        )
        unit, balls = mpq(2) ** shared / self._divisor, []
        for value, other in zip(fine, coarse, strict=True):
            mid, gap = GaussianRational(*value), GaussianRational(*(value - other))
            # A relative error is kept even without a gap, because the value is not known exactly.
            log2_radius = max(log2_complex_abs(gap), log2_complex_abs(mid) - 53 * words[0])
            balls.append(Ball.around(mid or gap, log2_radius, proved=False).scaled(unit))
        return balls
