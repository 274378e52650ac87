"""Any problem, by a recurrence that only adds up true partial matchings.

Let the copies form P distinct pairs, which occur c_1, c_2, ... times. Then there are
(c_1 + 1) (c_2 + 1) ... states. Each takes O(P^2) operations and about one number of memory. This
is the form with exponential space of the argument of Cygan and Pilipczuk (arXiv:1302.3763).

Nothing cancels that does not cancel in the definition, so a rounded value has a proved error.
kernels/recurrence/sweep.py states the recurrence.
"""

import math
from dataclasses import replace

import numpy as np

from ...driver.context import Context
from ...driver.workers import usable_memory
from ...kernels.recurrence.formats import RESIDUES
from ...problem.graph import Problem
from ..base.allowance import NO_LIMITS, Limits
from ..base.cost import Cost, OperandSizes, exp2
from ..base.modular import ModularMethod, Residues
from ..base.steps import Request, Step
from .costs import STEP_SECONDS, min_state_seconds, sweep_memory, sweep_seconds
from .dense import DenseSweep, suits_dense_sweep
from .pattern import Pattern
from .residues import ResidueSweeps
from .rounded import RoundedSteps
from .sweeps import MAX_THREADS, Sweep

# A sweep can be neither sent to a cluster nor stored. So one that exceeds any of these limits must
# be _MIN_GAIN_IF_LARGE times faster than every other way.
_MODEST_BYTES, _MODEST_MEMORY_SHARE, _MODEST_SECONDS = 2**29, 1 / 4, 10
_MIN_GAIN_IF_LARGE = 30
# Once limbs have failed, the value may be a tie or have a part that is zero. Only exact arithmetic
# can decide those, so another attempt must be this many times faster.
_MIN_GAIN_OF_RETRY = 2

# A sieve keeps one core busy for each time of this length that it takes.
_SECONDS_PER_CORE = 3e-3

# A single sweep on residues that is longer than this reports its own progress.
_MAX_SILENT_SECONDS = 0.15
# The time in Python for one sweep on residues.
_SWEEP_SECONDS = 6e-5
# The residue of one weight in one instance, and what each bit of the weight adds to that.
_ENTRY_SECONDS, _ENTRY_BIT_SECONDS = 1e-8, 6e-12


def _is_modest(sweep: Cost, side_by_side: float = 1) -> bool:
    """Whether a sweep is short, and so many of them at a time fit with room to spare."""
    room = min(2 * _MODEST_BYTES, _MODEST_MEMORY_SHARE * usable_memory())
    fits = sweep.memory <= min(_MODEST_BYTES, room / side_by_side)
    return fits and sweep.seconds <= _MODEST_SECONDS


def _idle_factor(cost: Cost, request: Request) -> float:
    """Return how many times as many cores a sieve could keep busy as a step of this cost."""
    return max(
        1, min(request.goal.cores, request.best_seconds / _SECONDS_PER_CORE) / cost.most_workers
    )


class Recurrence(ModularMethod):
    """The method for repeated rows, for many digits, and for doubles with a proved error."""

    name = "recurrence"
    needs_twins_merged = True
    checkpoint_version = 2
    sets_time_to_beat = True

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        super().__init__(problem)
        self._pattern = Pattern(problem)
        self._rounded = RoundedSteps(self.name, problem, self._pattern)
        shape = self._pattern.shape
        self._dense = DenseSweep(shape) if suits_dense_sweep(shape) else None
        if self._dense:
            self._residue_sweep = Cost(self._dense.seconds, self._dense.memory)
        else:
            self._residue_sweep = Cost(
                sweep_seconds(shape, RESIDUES), sweep_memory(shape, RESIDUES)
            )
        # A sum has at most `terms` products of residues, each at most p/2 + 2. A residue times
        # a number of copies, which is below 2^24, is smaller still.
        self.prime_limit = 2 * math.isqrt(2**53 // (shape.terms + 1)) - 5

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        states = exp2(float(np.log2(problem.repeats + 1).sum()) / 2)
        return STEP_SECONDS + states * min_state_seconds(problem)

    def largest_modulus(self, sizes: OperandSizes) -> int:
        """A residue is only ever multiplied by a weight, so small weights allow a wide modulus."""
        factor = max(sizes.largest_row_sum, self.problem.repeats.max())
        if factor >= self.prime_limit:
            return self.prime_limit
        return max(self.prime_limit, 2**54 // (int(factor) + 2) - 4)

    def seconds_to_beat(self, request: Request) -> float:
        step, previous = self._rounded.offer(request), request.previous
        if step is None or (previous is not None and previous.step.arithmetic == "mp"):
            return math.inf
        is_sure = _is_modest(step.cost) and _idle_factor(step.cost, request) == 1
        return step.cost.seconds if is_sure else math.inf

    def offer(self, request: Request) -> Step | None:
        """Offer a sweep on words or limbs, or else an integer step if that is better."""
        rounded = self._rounded.offer(request)
        if rounded is None or rounded.cost.memory > usable_memory():
            return self._integer_step(request)

        gain = 1 if _is_modest(rounded.cost) else _MIN_GAIN_IF_LARGE
        if request.previous is not None and request.previous.step.arithmetic == "mp":
            gain = max(gain, _MIN_GAIN_OF_RETRY)
        seconds = gain * rounded.cost.seconds
        if seconds * _idle_factor(rounded.cost, request) > request.best_seconds:
            return self._integer_step(request)
        if rounded.arithmetic == "double" and gain == 1:
            return rounded  # no integer step is as fast as one or two words
        integer = self._integer_step(replace(request, best_seconds=seconds))
        return integer if integer is not None and integer.cost.score < seconds else rounded

    def _integer_step(self, request: Request) -> Step | None:
        step = super().offer(request)
        if step is None:
            return None
        cost, sweep = step.cost, self._residue_sweep
        side_by_side = 1 if cost.is_local else min(request.goal.cores, cost.most_workers)
        gain = 1 if _is_modest(sweep, side_by_side) else _MIN_GAIN_IF_LARGE
        if gain * cost.seconds * _idle_factor(cost, request) > request.best_seconds:
            return None
        memory = sweep.memory * (side_by_side if self._fit_side_by_side(side_by_side) else 1)
        return replace(step, cost=replace(cost, memory=memory))

    def _fit_side_by_side(self, sweeps: float) -> bool:
        return self._residue_sweep.memory * sweeps <= usable_memory() / 2

    def cost(self, sizes: OperandSizes) -> Cost:
        sweep, instances = self._residue_sweep, self.instance_count(sizes)
        entry = _ENTRY_SECONDS + _ENTRY_BIT_SECONDS * sizes.entry_bits
        seconds = instances * (sweep.seconds + _SWEEP_SECONDS + entry * len(self.problem.rows))
        if instances == 1 and not self._dense:  # the threads share the one sweep
            return Cost(STEP_SECONDS + seconds, sweep.memory, True, MAX_THREADS, is_local=True)
        return Cost(STEP_SECONDS + seconds, sweep.memory, True, most_workers=instances)

    def residues(self, weights: Residues, context: Context) -> list[int]:
        """The threads take one sweep each if memory allows, and otherwise share every sweep."""
        instances, threads = len(weights.moduli), context.workers.threads
        fits = self._fit_side_by_side(min(threads, instances))
        is_shared = (instances == 1 or not fits) and context.workers.cluster is None
        sweep = self._dense or Sweep(self._pattern.shape, RESIDUES, threads if is_shared else 1)
        chunked_sum = ResidueSweeps(self._pattern, sweep, weights, releases_gil=fits)
        if instances == 1 and sweep.seconds > _MAX_SILENT_SECONDS:
            with context.reporting(sweep.states) as report:
                return [chunked_sum.residue(0, report)]
        sums = context.sum(chunked_sum)
        return [int(sums[r]) for r in range(instances)]
