"""Planar graphs and lattices on a torus, without loops: O(n^1.5) per prime or per double.

Kasteleyn's signs turn the hafnian into one Pfaffian, or into four on a torus. Sparse elimination
computes those modulo primes, or in floating point with an estimated error.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...arithmetic import primes
from ...arithmetic.balls import NO_VALUE, Ball
from ...driver.context import Context
from ...driver.loops import Tick, ticking
from ...driver.tally import Sums
from ...driver.tasks import check_cancelled
from ...kernels.pfaffian.layout import WORD_PAIRS
from ...problem.graph import Problem
from ..base.allowance import NO_LIMITS, Limits
from ..base.cost import Cost, OperandSizes
from ..base.integer import guessed_sizes
from ..base.modular import ModularMethod, Residues
from ..base.steps import MAX_PROVED_ORDER, Request, Step
from .elimination import Elimination
from .pfaffians import ANALYSIS_SECONDS, Pfaffians, largest_prime, obstacle

# These two were measured on weighted grids.
_RESIDUE_SECONDS = 1.5e-8  # the residue of one weight in one instance
_RESIDUE_BIT_SECONDS = 1e-11  # what each bit of the weight adds to that
# An estimate must be this many times faster than a proof by primes.
_MIN_GAIN_OF_ESTIMATE = 4


@dataclass(frozen=True)
class _WordStep(Step):
    attempt: int = 0  # an index into WORD_PAIRS


@dataclass(frozen=True, eq=False)
class _Instances:
    """The values modulo all primes, as a chunked sum. Chunk r and key r belong to instance r."""

    pfaffians: Pfaffians
    weights: Residues
    releases_gil = True

    @property
    def chunks(self) -> int:
        return len(self.weights.moduli)

    @property
    def chunk_seconds(self) -> float:
        return self.pfaffians.residue_cost.seconds

    def fingerprint(self) -> dict[str, Any]:
        return {"method": "pfaffian", **self.weights.fingerprint()}

    def residue(self, instance: int, tick: Tick) -> int:
        [weights] = self.weights.take(instance, instance + 1)
        return int(self.pfaffians.residues(weights, int(self.weights.moduli[instance]), tick)[-1])

    def partial(self, first: int, stop: int) -> Sums:
        if first == stop:
            Elimination.load_kernels()
        return {r: self.residue(r, lambda _: check_cancelled()) for r in range(first, stop)}


class Pfaffian(ModularMethod):
    """The method for planar graphs, and for lattices on a torus."""

    name = "pfaffian"
    prime_limit = largest_prime(math.inf)
    prime_floor = math.isqrt(prime_limit)

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        super().__init__(problem)
        self._pfaffians = Pfaffians(problem, limits.allowance, has_derivatives=False)

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        return math.inf if obstacle(problem) else 1e-3 + ANALYSIS_SECONDS * len(problem.rows)

    def largest_modulus(self, sizes: OperandSizes) -> int:
        return largest_prime(sizes.largest_row_sum)

    def handles_modulus_directly(self, sizes: OperandSizes) -> bool:
        """Elimination divides, so a modulus must be prime."""
        return super().handles_modulus_directly(sizes) and primes.is_prime(sizes.modulus or 0)

    def offer(self, request: Request) -> Step | None:
        """Offer floating point for a double, unless primes are nearly as fast."""
        goal, previous = request.goal, request.previous
        attempt = 0
        if previous is not None and isinstance(previous.step, _WordStep):
            attempt = previous.step.attempt + 1
        elif previous is not None and previous.step.arithmetic != "double":
            attempt = len(WORD_PAIRS)
        may_estimate = goal.precision == "double" and self.problem.order > MAX_PROVED_ORDER
        if not may_estimate or goal.verify or attempt == len(WORD_PAIRS):
            return super().offer(request)

        cost = self._pfaffians.rounded_cost(self.problem, WORD_PAIRS[attempt])
        seconds = _MIN_GAIN_OF_ESTIMATE * cost.seconds
        if self.cost(guessed_sizes(request)).seconds < seconds:
            integer = super().offer(request)
            if integer is None or integer.cost.seconds < seconds:
                return integer
        perform = partial(self._in_floating_point, request, WORD_PAIRS[attempt])
        return _WordStep(self.name, "double", cost, perform, attempt=attempt)

    def _in_floating_point(
        self, request: Request, words: tuple[int, int], context: Context
    ) -> Ball:
        """An estimate that misses the goal is not returned, so that the work always goes on."""
        forms = request.forms
        [ball] = self._pfaffians.rounded(self.problem, forms.exponents, words, context)
        is_met = ball.mid and ball.log2_error <= max(math.log2(request.goal.rtol) - 1, -55)
        return ball.scaled(forms.unscaling) if is_met else NO_VALUE

    def cost(self, sizes: OperandSizes) -> Cost:
        one, instances = self._pfaffians.residue_cost, self.instance_count(sizes)
        residue = _RESIDUE_SECONDS + _RESIDUE_BIT_SECONDS * sizes.entry_bits
        seconds = instances * (one.seconds + residue * self.problem.weights.size)
        return Cost(seconds, one.memory, is_parallel=True, most_workers=instances)

    def residues(self, weights: Residues, context: Context) -> list[int]:
        instances = _Instances(self._pfaffians, weights)
        if instances.chunks == 1:
            with ticking(instances.chunk_seconds, context) as tick:
                return [instances.residue(0, tick)]
        sums = context.sum(instances)
        return [int(sums[r]) for r in range(instances.chunks)]
