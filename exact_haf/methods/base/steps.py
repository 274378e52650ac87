"""What the planner asks of a method, and what the method offers in return."""

from collections.abc import Callable
from dataclasses import dataclass

from ...arithmetic.balls import Ball
from ...driver.context import Context
from ...problem.forms import ScaledForms
from .cost import Cost

# Up to this order, a double has a proved error, even if an estimated one would be faster.
MAX_PROVED_ORDER = 24


@dataclass(frozen=True)
class Goal:
    """The accuracy that the value of one component must reach."""

    precision: str  # "exact", "mp", "quad" or "double"
    result_bits: int  # the length of the significand that the result is rounded to
    correct_bits: float  # the relative error should be at most 2^-this
    is_checked_double: bool  # whether the result is a double that must be refined to meet `rtol`
    rtol: float  # the relative error that any double should meet
    modulus: int | None  # set if an exact value is wanted only modulo this number
    verify: bool  # whether the value must pass an independent check
    checkpoint_version: int  # a job that resumes from an older checkpoint keeps its methods
    cores: int  # that the choice of a method may count on


@dataclass(frozen=True)
class Step:
    """One way to compute the value of a component. Nothing is computed until `perform` is called.

    A method can subclass this to recognise its own steps, and to remember facts about them.
    """

    method: str
    arithmetic: str  # "exact", "double", or "mp" for anything between, such as fixed point
    cost: Cost
    perform: Callable[[Context], Ball]
    is_final: bool = False  # whether the ball is accepted even if it misses the goal


@dataclass(frozen=True)
class Attempt:
    """A step that has been performed, and the ball that it gave."""

    step: Step
    ball: Ball


@dataclass(frozen=True)
class Request:
    """Everything that a method is told when it is asked for a step."""

    forms: ScaledForms  # the scaled forms of the component, which all methods share
    goal: Goal
    previous: Attempt | None  # the last attempt by any method, if it missed the goal
    best_seconds: float  # the score of the best step that another method has offered
