"""The derivatives by some entries of one problem: from a backward pass, and otherwise from minors.

The derivative by an entry is its *minor*, the value without the ends of that entry, times the
number of its copies. An entry of weight zero has one too, so such entries stay in the problem here.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import GaussianRational
from ...driver.context import Context
from ...driver.workers import Workers
from ...inputs.entries import EXACT, EntryType
from ...methods.base.allowance import Allowance, Limits
from ...methods.base.cost import NEVER_SECONDS, Cost
from ...methods.derivatives.base import Pass
from ...planning import budget
from ...planning.derivatives import Choice, choose_backward
from ...problem.graph import LOOP, Indices, Problem, problem_from
from ...results import Plan
from ..admission import prepare_problem
from ..options import Settings
from ..refine import Evaluation
from ..target import Target

# Takes a ball for each entry and then one for the value, and lists those that are too inaccurate.
Judge = Callable[[list[Ball]], list[int]]

# The time to plan a minor: a constant, and so much per entry, up to the entries of a planar graph.
_MINOR_SECONDS, _ENTRY_SECONDS = 2e-3, 2e-5
# The cost of a minor is predicted from so many of them.
_SAMPLED_MINORS = 3
ZERO = Ball(GaussianRational(0))


class _Minor(NamedTuple):
    plan: Plan  # on the workers of the call
    cost: Cost  # on one core, so that the choice of a method does not depend on the workers


class Derivatives:
    """Plans and computes the derivatives. The index after the last entry stands for the value."""

    def __init__(
        self,
        problem: Problem,
        wanted: Indices,
        target: Target,
        settings: Settings,
        allowance: Allowance,
        uses: int = 1,
    ) -> None:
        """`uses` says how often the caller would use the analysis for a backward pass."""
        self._uses = uses
        self.problem, self.target = problem, target
        self._wanted, self._settings, self._allowance = wanted, settings, allowance
        self._is_zero = bool(problem.order % 2 and not problem.has_loops)
        # The method and the arithmetic of the latest backward pass, and those of all minors.
        self._pass_source: set[tuple[str, str]] = set()
        self._minor_sources: set[tuple[str, str]] = set()
        # The entries that the backward pass has, and last the index of the value.
        self._covered = np.zeros(0, np.int64)
        self.choice = (
            self._choose() if len(wanted) and problem.order and not self._is_zero else None
        )

    @property
    def sources(self) -> set[tuple[str, str]]:
        """Each method that has given a result, with its arithmetic."""
        return self._pass_source | self._minor_sources

    def _choose(self) -> Choice | None:
        """Compare a pass over all entries, one without the zeros, and minors alone."""
        problem, named, best = self.problem, self._settings.named_method, None
        is_nonzero = np.isfinite(problem.log2_weights)
        best_seconds = NEVER_SECONDS
        for kept in np.ones_like(is_nonzero), is_nonzero:
            covered = np.append(np.flatnonzero(kept), len(kept))
            others = len(np.setdiff1d(self._wanted, covered))
            if not kept.any() or (kept is is_nonzero and kept.all()):
                continue
            if others * _MINOR_SECONDS >= best_seconds:
                continue
            pattern = problem.select(kept)
            choice = choose_backward(
                pattern, named, self.target.goal, self._allowance, best_seconds
            )
            if choice is None:
                continue
            seconds = choice.score + (others * self._typical_minor.cost.score if others else 0)
            if seconds < best_seconds:
                best, best_seconds, self._covered = choice, seconds, covered
        if best is not None and self._are_minors_cheaper(len(self._wanted), best_seconds):
            best, self._covered = None, self._covered[:0]
        return best

    def _are_minors_cheaper(self, count: int, seconds: float) -> bool:
        count *= self._uses
        if (count + _SAMPLED_MINORS) * _MINOR_SECONDS >= seconds:  # even to plan them takes longer
            return False
        return count * self._typical_minor.cost.score < seconds

    def _minor(self, entry: int, target: Target, settings: Settings) -> tuple[Evaluation, int]:
        """Plan the minor of an entry, and return the number of the entry's copies too."""
        problem, repeats, copies = self.problem, self.problem.repeats.copy(), 1
        if entry < len(problem.rows):
            ends = [v for v in (problem.rows[entry], problem.cols[entry]) if v != LOOP]
            np.subtract.at(repeats, ends, 1)
            copies = int(problem.multiplicities[entry])
        minor = problem_from(problem.rows, problem.cols, problem.weights, repeats)
        return prepare_problem(minor, target, settings, self._allowance), copies

    @cached_property
    def _typical_minor(self) -> _Minor:
        """Predict a minor. Some are zero, so the longest of a few is taken."""
        spaced = np.linspace(0, len(self._wanted) - 1, _SAMPLED_MINORS).astype(np.int64)
        entries = {*self._wanted[spaced].tolist(), len(self.problem.rows)}
        minors = (self._minor(k, self.target, self._settings)[0] for k in sorted(entries))
        longest = max(minors, key=lambda minor: minor.plan(Workers()).seconds)
        analysed = min(np.isfinite(self.problem.log2_weights).sum(), 3 * self.problem.vertices)
        planning = _MINOR_SECONDS + _ENTRY_SECONDS * int(analysed)
        plan, alone = longest.plan(), longest.plan(Workers())
        cost = Cost(alone.seconds + planning, alone.memory)
        return _Minor(replace(plan, seconds=plan.seconds + planning), cost)

    def _plan_of(self, first_pass: Pass | None, minors: int) -> Plan:
        costs = []
        if self.choice and first_pass:
            repeated = 2 if self._settings.verify else 1
            cost = replace(first_pass.cost, seconds=repeated * first_pass.cost.seconds)
            costs.append((self.choice.method.name, cost))
        if minors:
            one = self._typical_minor.plan
            costs.append((one.method, Cost(minors * one.seconds, one.memory)))
        return budget.plan_of(costs, self.target.precision, self._settings.workers)

    def plan(self) -> Plan:
        """Return the plan of the first attempt at each derivative."""
        minors = 0 if self._is_zero else len(np.setdiff1d(self._wanted, self._covered))
        return self._plan_of(self.choice.passes[0] if self.choice else None, minors)

    def _enforce(self, plan: Plan) -> None:
        budget.enforce(plan, self._settings.max_seconds, self._settings.workers)

    def _passes(self, choice: Choice) -> Iterator[Pass]:
        yield from choice.passes
        if choice.passes[-1].arithmetic != "exact":
            yield choice.method.exact_pass()

    def balls(self, context: Context, inaccurate: Judge | None = None) -> list[Ball]:
        """Compute until `inaccurate` lists nothing. An exact target needs no judge."""
        balls = [ZERO if self._is_zero else NO_VALUE] * (len(self.problem.rows) + 1)
        if self._is_zero:
            return balls
        covered = self._covered.tolist()
        is_covered = set(covered)
        self._by_minors([k for k in self._wanted.tolist() if k not in is_covered], balls, context)

        def missed() -> list[int]:
            listed = self._wanted.tolist() if inaccurate is None else inaccurate(balls)
            return [k for k in listed if not (balls[k].is_exact and balls[k].proved)]

        pending = covered or missed()
        for attempt, each in enumerate(self._passes(self.choice) if self.choice else ()):
            own = [k for k in pending if k in is_covered]
            if attempt and self._are_minors_cheaper(len(own), each.cost.score):
                self._by_minors(own, balls, context)
                pending = missed()
                break
            self._enforce(self._plan_of(each, 0))
            for k, ball in zip(covered, self._performed(each, context), strict=True):
                balls[k] = ball
            if is_covered.isdisjoint(pending := missed()):
                break

        # Results that have each met the target may still miss it in a sum or a quotient.
        while pending and not self.target.shows_rounding_errors:
            self._by_minors(pending, balls, context, is_exact=True)
            pending = missed()
        return balls

    def _performed(self, each: Pass, context: Context) -> list[Ball]:
        """Perform a pass. `verify` repeats it with another numbering of the vertices."""
        assert self.choice is not None
        method, balls = self.choice.method, each.perform(context)
        self._pass_source = {(method.name, each.arithmetic)}
        if self._settings.verify:
            other = method.problem.induced(np.roll(np.arange(self.problem.vertices)[::-1], 1))
            again = type(method)(other, Limits(math.inf, Allowance())).exact_pass().perform(context)
            if again != balls:
                raise ArithmeticError(
                    f"verification failed: {method.name} gave two different sets of derivatives"
                )
        return balls

    def _by_minors(
        self, entries: list[int], balls: list[Ball], context: Context, is_exact: bool = False
    ) -> None:
        """Replace the balls of these entries by minors that meet the target, or that are exact."""
        if not entries:
            return
        self._enforce(self._plan_of(None, len(entries)))
        target, settings = self.target, self._settings
        if is_exact:
            settings = settings.exact()
            target = Target(EXACT, settings)
        inner = replace(context, progress=False, is_stack=True)
        with context.reporting(len(entries)) as report:
            for done, k in enumerate(entries, 1):
                self._allowance = Allowance(settings.max_seconds)
                evaluation, copies = self._minor(k, target, settings)
                self._enforce(evaluation.plan())
                found = evaluation.accurate(inner)
                balls[k], steps = found.ball.scaled(copies), found.steps
                method = evaluation.reported_method(steps)
                self._minor_sources.update((method, step.arithmetic) for step in steps)
                report(done)


def targets_for(entry_type: EntryType, settings: Settings) -> tuple[Target, Target, Settings]:
    """Return the target of the call, and the target and the settings of its derivatives.

    A modulus is applied at the end, because only then are the derivatives multiplied and added.
    """
    inner = settings.exact() if settings.modulus else settings
    return Target(entry_type, settings), Target(entry_type, inner), inner
