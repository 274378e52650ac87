"""Run a few long loops that are no chunked sums, with a progress report and on several threads."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from .context import Context

# A loop calls this often, with the predicted seconds of the work since its last call.
Tick = Callable[[float], None]
Outcome = TypeVar("Outcome")

# Progress is reported in this many steps.
_TOTAL = 1000
# Shorter work uses only the calling thread.
_THREADED_SECONDS = 5e-3
_POLL_SECONDS = 0.1


@contextmanager
def ticking(seconds: float, context: Context) -> Iterator[Tick]:
    """Yield the function by which work of this predicted length reports its progress."""
    done = 0.0
    with context.reporting(_TOTAL) as report:

        def tick(more: float) -> None:
            nonlocal done
            done += more
            report(min(int(_TOTAL * done / seconds), _TOTAL - 1))

        yield tick
        report(_TOTAL)


def side_by_side(
    function: Callable[..., Outcome],
    arguments: Sequence[tuple[Any, ...]],
    seconds: float,
    context: Context,
) -> list[Outcome]:
    """Call `function(*each, tick)` for each tuple of arguments. `seconds` is for all together.

    The kernels must be loaded, because Ctrl-C cannot interrupt a compilation in another thread.
    """
    threads = min(context.workers.threads, len(arguments)) if seconds > _THREADED_SECONDS else 1
    with ticking(seconds, context) as tick:
        if threads == 1:
            return [function(*each, tick) for each in arguments]

        unreported: list[float] = []
        is_cancelled = threading.Event()

        def note(more: float) -> None:
            if is_cancelled.is_set():
                raise CancelledError
            unreported.append(more)

        with ThreadPoolExecutor(threads, "exact_haf") as pool:
            try:
                futures = [pool.submit(function, *x, note) for x in arguments]
                while wait(futures, _POLL_SECONDS).not_done:
                    tick(sum(unreported.pop() for _ in range(len(unreported))))
                return [future.result() for future in futures]
            finally:
                is_cancelled.set()
