"""What the methods with a backward pass have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic import primes
from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import GaussianRational
from ...driver.context import Context
from ...driver.loops import Tick
from ...driver.tally import Sums
from ...driver.tasks import check_cancelled
from ...driver.workers import usable_memory
from ...problem import scaling
from ...problem.bounds import log2_derivative_bound
from ...problem.forms import ScaledForms
from ...problem.graph import Indices, Problem
from ..base.allowance import Limits
from ..base.cost import Cost
from ..base.modular import Residues, from_residues

# On absolute values, a weight or a sum that is not zero is at least this. So no product underflows,
# and what a signed run loses to underflow is negligible beside its rounding.
FLOOR = 2.0**-400
# The time in Python to turn one result into a ball, and what each of its residues adds to that.
RESULT_SECONDS, _RESIDUE_SECONDS = 2e-5, 8e-7


@dataclass(frozen=True)
class Pass:
    """One way to compute all derivatives. It gives a ball for each entry, and then the value."""

    arithmetic: str  # "double" or "exact"
    cost: Cost
    perform: Callable[[Context], list[Ball]]


class Backward(ABC):
    """A method with a backward pass, fitted to the pattern of a problem. Weights may be zero.

    The constructor analyses the pattern, or raises NotApplicableError.
    """

    name: ClassVar[str]

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem = problem

    @classmethod
    @abstractmethod
    def min_seconds(cls, problem: Problem) -> float:
        """Return a quickly computed lower bound on the time to analyse and compute."""

    @property
    @abstractmethod
    def residue_cost(self) -> Cost:
        """The cost of one call of `residues`."""

    @abstractmethod
    def largest_prime(self, integers: Problem) -> int:
        """Return the limit on the moduli for these integer weights."""

    @abstractmethod
    def residues(self, weights: Indices, modulus: int, tick: Tick) -> NDArray[Any]:
        """Return the derivatives and the value modulo a prime, for centred residues as weights."""

    @abstractmethod
    def load_kernels(self) -> None: ...

    @abstractmethod
    def rounded_passes(self) -> list[Pass]:
        """List the passes in floating point, in the sequence in which they are worth trying."""

    @cached_property
    def forms(self) -> ScaledForms:
        return ScaledForms(self.problem)

    @property
    def _shifts(self) -> Indices:
        """The powers of two that turn the results for the balanced weights into the true ones."""
        exponents = self.forms.exponents
        return np.append(self.problem.at_ends(exponents), 0) - exponents @ self.problem.repeats

    def unbalanced(self, balls: list[Ball], exponent: int = 0) -> list[Ball]:
        """Undo the balancing, and multiply by 2 to the exponent."""
        shifts = (self._shifts + exponent).tolist()
        factors = {shift: mpq(2) ** shift for shift in set(shifts)}
        return [ball.scaled(factors[shift]) for ball, shift in zip(balls, shifts, strict=True)]

    def balls_of(
        self, values: NDArray[Any], radii: NDArray[np.float64], proved: bool, exponent: int = 0
    ) -> list[Ball]:
        """Do the same for doubles. A radius of zero means that a result has no terms at all."""
        if not (np.isfinite(values).all() and np.isfinite(radii).all()):
            return [NO_VALUE] * len(values)
        # A ball holds a relative error, so it cannot have its midpoint at zero.
        is_lost = (values == 0) & (radii > 0)
        mids, radii = np.where(is_lost, radii, values), np.where(is_lost, 2 * radii, radii)
        parts, shifts = np.array([mids.real, mids.imag]), self._shifts + exponent
        with np.errstate(all="ignore"):
            errors = np.where(radii > 0, np.log2(radii) - np.log2(np.abs(mids)), -np.inf)
            scaled = np.ldexp(parts, shifts)
            is_in_range = (np.ldexp(scaled, -shifts) == parts).all()  # then doubles scale faster
        numbers = map(GaussianRational, *(scaled if is_in_range else parts).tolist())
        balls = [Ball(x, error, proved) for x, error in zip(numbers, errors.tolist(), strict=True)]
        return balls if is_in_range else self.unbalanced(balls, exponent)

    def integer_cost(self, bits: float, limit: int, results: int) -> Cost:
        """Predict `of_integers`, for results of so many bits and primes up to this limit."""
        if bits > primes.capacity(limit, 2, self.problem.is_complex):
            return Cost(math.inf)
        one = self.residue_cost
        instances = len(self.problem.weights) * math.ceil((bits + 1) / math.log2(limit))
        seconds = instances * (one.seconds + _RESIDUE_SECONDS * results) + RESULT_SECONDS * results
        memory = one.memory + 60 * instances * results
        return Cost(seconds, memory, is_parallel=True, most_workers=instances)

    def of_integers(
        self, integers: Problem, wanted: Indices, context: Context
    ) -> list[GaussianRational]:
        """Return some of the results, for the same pattern with integer weights."""

        def compute(weights: Residues) -> list[list[int]]:
            fits = self.residue_cost.memory * context.workers.threads <= usable_memory() / 2
            instances = _Instances(self, weights, wanted, releases_gil=fits)
            sums = replace(context, checkpoint=None).sum(instances)
            return list(np.array([sums[r] for r in range(instances.chunks)]).T.tolist())

        bits, limit = log2_derivative_bound(integers), self.largest_prime(integers)
        moduli = primes.primes_for(bits, limit, 2, integers.is_complex)
        return from_residues(integers, moduli, compute)

    def exact_pass(self) -> Pass:
        problem, scales = self.problem, scaling.integer_scales(self.problem)
        factors = scaling.entry_factors(problem, scales)
        integers, results = scaling.integer_multiples(problem, factors), len(factors) + 1

        def perform(context: Context) -> list[Ball]:
            growth = math.prod(scales ** problem.repeats.astype(object))
            values = self.of_integers(integers, np.arange(results), context)
            pairs = zip(values, [*factors, 1], strict=True)
            return [Ball(value * (factor / growth)) for value, factor in pairs]

        bits, limit = log2_derivative_bound(integers), self.largest_prime(integers)
        return Pass("exact", self.integer_cost(bits, limit, results), perform)


@dataclass(frozen=True, eq=False)
class _Instances:
    """The passes modulo all primes, as a chunked sum. Key r has the residues of instance r."""

    method: Backward
    weights: Residues
    wanted: Indices
    releases_gil: bool  # False makes the passes run one at a time, to save memory

    @property
    def chunks(self) -> int:
        return len(self.weights.moduli)

    @property
    def chunk_seconds(self) -> float:
        return self.method.residue_cost.seconds

    def fingerprint(self) -> dict[str, Any]:
        raise TypeError("a backward pass is not checkpointed")

    def partial(self, first: int, stop: int) -> Sums:
        if first == stop:
            self.method.load_kernels()
        sums = {}
        for r, weights in enumerate(self.weights.take(first, stop) if first < stop else [], first):
            modulus = int(self.weights.moduli[r])
            results = self.method.residues(weights, modulus, lambda _: check_cancelled())
            sums[r] = results[self.wanted].astype(np.int64)
        return sums


def floored(problem: Problem, sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Raise the sizes of the weights to the floor, except where a weight is truly zero."""
    return np.where(np.isfinite(problem.log2_weights), np.maximum(sizes, FLOOR), 0.0)
