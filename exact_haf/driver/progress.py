"""Tell the user how far a job has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Callback = Callable[[int, int], object]

_QUIET_SECONDS = 2.0
_FORMAT = "{l_bar}{bar}| {elapsed} spent, {remaining} left"


def _is_watched() -> bool:
    """Whether standard error is a terminal, or we run in a notebook."""
    if "ipykernel" in sys.modules and type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return bool(getattr(sys.stderr, "isatty", bool)())


@contextmanager
def reporter(progress: bool | Callback | None, total: int) -> Iterator[Callable[[int], None]]:
    """Yields report(done). A bar is made only when due, so quick jobs do not import tqdm."""
    bar: Any = None
    due = time.monotonic() + (0 if progress else _QUIET_SECONDS)

    def report(done: int) -> None:
        nonlocal bar, progress
        if callable(progress):
            progress(done, total)
        elif bar is not None:
            bar.update(done - bar.n)
        elif progress is not False and time.monotonic() >= due:
            if not progress and not _is_watched():
                progress = False
                return
            from tqdm import tqdm

            class Bar(tqdm):
                monitor_interval = 0  # tqdm's monitor is a thread that would outlive the call

            bar = Bar(
                total=total, initial=done, bar_format=_FORMAT, leave=bool(progress), miniters=1
            )

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()
