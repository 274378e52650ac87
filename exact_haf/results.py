"""What a call gives back, warns of or raises."""

import inspect
import warnings
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Result:
    """A value and what is known of it. For a stack, `value` and `error` are arrays."""

    value: Any
    error: Any  # relative to the true value; 0 if exact, inf if no digit is known
    proved: bool  # whether `error` is a proved bound or an estimate
    method: str
    precision: str  # as asked; for a double under "auto", the arithmetic that gave it
    seconds: float


@dataclass(frozen=True)
class Plan:
    """What a call would do. A double that has to be recomputed costs more than this."""

    method: str
    precision: str
    seconds: float
    memory: float  # bytes, beyond Python and its libraries


class PrecisionWarning(UserWarning):
    """A floating-point result may miss `rtol` or has underflowed, or its input is ambiguous."""


class TooExpensiveError(RuntimeError):
    """A job would pass `max_seconds` or the machine's memory. It was not started."""


def warn(message: str, category: type[Warning] = PrecisionWarning) -> None:
    """Give a warning that points at the caller's own line."""
    frame, level = inspect.currentframe(), 1
    ours = (f"{__package__}.", "contextlib", "functools")  # the last two run our code for us
    while frame and frame.f_globals.get("__name__", "").startswith(ours):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
