"""The interface between a method and the planner."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from ...problem.graph import Problem
from .allowance import NO_LIMITS, Limits
from .steps import Request, Step

# Writing out the copies of repeated vertices takes about 100 bytes per entry.
_MAX_EXPANDED_ENTRIES = 5_000_000


class NotApplicableError(ValueError):
    """A method cannot handle a problem. The message says why."""


class Method(ABC):
    """An algorithm, fitted to one problem.

    The constructor analyses the problem, or raises NotApplicableError. Most methods subclass
    `IntegerMethod`, which implements `offer`.
    """

    name: ClassVar[str]  # as the user writes it in `method=`

    # How the problem is prepared when the user asks for this method by name.
    takes_whole_problem: ClassVar[bool] = False  # it is neither reduced nor split
    needs_twins_merged: ClassVar[bool] = False  # equal rows are turned into repeats

    # Whether the error of its double is only an estimate.
    estimates_error: ClassVar[bool] = False
    # The first version of the checkpoint format whose jobs were planned with this method in view.
    checkpoint_version: ClassVar[int] = 1
    # Whether "mp" and "quad" give the correctly rounded value.
    rounds_correctly: ClassVar[bool] = True
    # Whether the user has asked to see the method's own rounding errors. Then precision="auto"
    # does not mean "exact" for exact entries, and a double is never recomputed.
    shows_rounding_errors: ClassVar[bool] = False

    # Whether it overrides `seconds_to_beat`.
    sets_time_to_beat: ClassVar[bool] = False

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        self.problem = problem

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        """Return a time such that the planner skips this method if it has a step at least as fast.

        As a rule, this is a quickly computed lower bound on the time to analyse and compute.
        """
        return 0.0

    def seconds_to_beat(self, request: Request) -> float:
        """Return the time of a step that this method offers unless a rival is faster, or inf.

        The rivals are told this first. They then need not convert the weights to price their steps.
        """
        return math.inf

    @abstractmethod
    def offer(self, request: Request) -> Step | None:
        """Return this method's next step toward the goal, or None if it cannot beat the best one.

        If the step misses the goal, the method is asked again and is shown that attempt. Its
        steps must then grow more accurate, and must reach any goal in the end.
        """


def expanded(problem: Problem) -> Problem:
    """Write out the repeats, for a method that cannot use them."""
    if problem.order > problem.vertices and problem.multiplicities.sum() > _MAX_EXPANDED_ENTRIES:
        raise NotApplicableError(f"with its repeats written out, the order is {problem.order}")
    return problem.expanded()
