"""Ziv's strategy: compute the value, and refine it until it is accurate enough.

The methods estimate or bound their own errors, and offer the next step. `Target.is_met` judges
whether the product of the components is accurate enough.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..arithmetic import balls
from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational
from ..driver.context import Context
from ..driver.workers import Workers
from ..methods.base.steps import Attempt, Step
from ..planning import budget
from ..planning.schedule import Schedule
from ..results import Plan, Result, TooExpensiveError
from .options import Settings
from .target import Target


class Approximation(NamedTuple):
    """A ball around the value, and the last attempt at each component."""

    ball: Ball
    attempts: Sequence[Attempt]

    @property
    def steps(self) -> list[Step]:
        return [attempt.step for attempt in self.attempts]


class Evaluation:
    """One problem that has been planned, and that `result` computes."""

    def __init__(
        self, schedule: Schedule, target: Target, settings: Settings, is_real: bool = False
    ) -> None:
        """`is_real` says that no weight has an imaginary part."""
        self._is_real = is_real
        self.schedule, self.target, self._settings = schedule, target, settings

    def plan(self, workers: Workers | None = None) -> Plan:
        """Return the plan of the first steps. It does not count any refinement."""
        return self._plan_of(self.schedule.first_steps, workers or self._settings.workers)

    def approximations(self, context: Context) -> Iterator[Approximation]:
        """Yield ever more accurate values. The caller must stop at one that is exact."""
        attempts = [Attempt(step, step.perform(context)) for step in self.schedule.first_steps]
        while True:
            yield Approximation(self._product(attempts), attempts)
            attempts = self._refined(attempts, context)

    def accurate(self, context: Context) -> Approximation:
        """Return the first approximation that meets the target, or else the last one allowed."""
        approximations = self.approximations(context)
        latest = next(approximations)
        while not self._is_accepted(latest):
            try:
                latest = next(approximations)
            except TooExpensiveError:
                if self.target.may_be_missed:
                    break
                raise
        return latest

    def _is_accepted(self, latest: Approximation) -> bool:
        """An estimate for one component is no reason to accept a proved miss in another."""
        if any(step.is_final for step in latest.steps):
            return True
        proved = [attempt.ball for attempt in latest.attempts if attempt.ball.proved]
        is_mixed = 0 < len(proved) < len(latest.attempts)
        judged = [latest.ball, balls.product(proved)] if is_mixed else [latest.ball]
        return all(self.target.is_met(ball, self._is_real) for ball in judged)

    def result(self, context: Context) -> Result:
        """Compute the value to the target's accuracy. `Result.seconds` is left at 0."""
        latest = self.accurate(context)
        ball, steps = latest.ball, latest.steps
        value, error = self.target.rounded(ball)
        self.target.warn_if_inaccurate(ball)
        precision = self.target.reported_precision([step.arithmetic for step in steps])
        return Result(value, error, ball.proved, self.reported_method(steps), precision, 0)

    def _product(self, attempts: Sequence[Attempt]) -> Ball:
        if self.schedule.is_zero:
            return Ball(GaussianRational(0))
        return balls.product([attempt.ball for attempt in attempts])

    def _refined(self, attempts: Sequence[Attempt], context: Context) -> list[Attempt]:
        """Take the next step for each component that misses its goal, or else for the worst."""
        goal, choosers, settings = self.schedule.goal, self.schedule.choosers, self._settings
        worst = max(attempt.ball.log2_error for attempt in attempts)
        threshold = min(worst, -goal.correct_bits)
        next_steps = {
            k: choosers[k].next_step(goal, attempt)
            for k, attempt in enumerate(attempts)
            if attempt.ball.log2_error >= threshold
        }
        plan = self._plan_of(list(next_steps.values()), settings.workers)
        budget.enforce(plan, settings.max_seconds, settings.workers)

        refined = list(attempts)
        for k, step in next_steps.items():
            refined[k] = Attempt(step, step.perform(context))
        return refined

    def _plan_of(self, steps: Sequence[Step], workers: Workers) -> Plan:
        costs = ((step.method, step.cost) for step in steps)
        return budget.plan_of(costs, self.target.precision, workers)

    def reported_method(self, steps: Sequence[Step]) -> str:
        """Return the method that the user named, or otherwise the method of the longest step."""
        if self._settings.named_method is not None:
            return self._settings.named_method.name
        # A cluster is not asked for its size here. It may be gone, and the value is finished.
        return self._plan_of(steps, Workers(self._settings.workers.threads)).method
