"""A run that is the user's own function of the matrix."""

import inspect
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from .subjects import Subject

# A shorter run is done twice and timed the second time, because loading a library or a kernel takes
# up to a second.
MAX_REPEATED_SECONDS = 0.5
# The same holds for the first call of a function, which may spend this long on compiling.
_MAX_COMPILING_SECONDS = 60


def _parameter_names(function: Callable[..., Any]) -> set[str]:
    try:
        return set(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # some compiled functions have no signature
        return set()


class OwnFunction:
    """Calls and times one function. It cannot be planned, so it remembers how long it has taken."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._seconds_by_order = function, dict[int, float]()
        named = function.func if isinstance(function, partial) else function
        self.name = str(getattr(named, "__name__", type(named).__name__))

    def seconds_up_to(self, order: int) -> float:
        """Return the longest time that a call has taken at this order or a smaller one."""
        return max((t for n, t in self._seconds_by_order.items() if n <= order), default=0.0)

    def _timed_once(self, subject: Subject) -> tuple[Any, float]:
        if subject.repeats.keys() <= _parameter_names(self._function):
            A, repeats = subject.array(), {name: x.copy() for name, x in subject.repeats.items()}
        else:
            A, repeats = subject.written_out(), {}
        start = time.perf_counter()
        return self._function(A, **repeats), time.perf_counter() - start

    def timed(self, subject: Subject) -> tuple[Any, float]:
        """Return the function's value and its time."""
        value, seconds = self._timed_once(subject)
        if seconds < (MAX_REPEATED_SECONDS if self._seconds_by_order else _MAX_COMPILING_SECONDS):
            value, seconds = self._timed_once(subject)
        self._seconds_by_order[subject.order] = seconds
        return value, seconds
