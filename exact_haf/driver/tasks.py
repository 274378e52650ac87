"""Cut the pieces of a sum into tasks. A task is a range of pieces."""

import time
from threading import Lock

from .tally import SubsetSum, Sums, Tally

Span = tuple[int, int]
# A task's first piece and stop, their total, and the seconds it took.
Finished = tuple[int, int, Sums, float]


def perform(job: SubsetSum, first: int, stop: int) -> Finished:
    start = time.perf_counter()
    return first, stop, job.partial(first, stop), time.perf_counter() - start


class Tasks:
    """They take about `seconds`, and shrink toward the end so that no worker idles.

    None holds more than one of `shares` equal parts of what is left. Threads may share this.
    """

    def __init__(self, job: SubsetSum, tally: Tally, shares: int, seconds: float) -> None:
        self._gaps, self._left = list(tally.gaps(job.pieces)), job.pieces - tally.count
        self._shares, self._seconds, self._size = shares, seconds, seconds / job.piece_seconds
        self._lock = Lock()

    def take(self) -> Span | None:
        with self._lock:
            if not self._gaps:
                return None
            first, end = self._gaps.pop(0)
            stop = min(end, first + max(1, min(int(self._size), self._left // self._shares)))
            if stop < end:
                self._gaps.insert(0, (stop, end))
            self._left -= stop - first
            return first, stop

    def learn(self, finished: Finished) -> None:
        first, stop, _, seconds = finished
        # Growth is capped, because pieces may differ in cost.
        self._size = min(2 * self._size + 1, self._seconds * (stop - first) / max(seconds, 1e-6))

    def cancel(self) -> None:
        with self._lock:
            self._gaps.clear()
