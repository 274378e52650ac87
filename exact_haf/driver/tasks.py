"""Group the chunks of a sum into tasks, and perform a task. A task is a range of chunks."""

import math
import pickle
import time
import zlib
from collections import deque
from concurrent.futures import CancelledError
from dataclasses import dataclass
from threading import Lock, local
from types import SimpleNamespace

from .. import release
from .tally import ChunkedSum, Sums, Tally

# The half-open range (first, stop) of the chunks in a task.
Span = tuple[int, int]
# The result of a task: (first, stop, the total of its chunks, the seconds that it took).
Finished = tuple[int, int, Sums, float]

# The only release that neither states its version nor checks that of its caller.
_UNCHECKED_RELEASE = "0.1.0"

# In an extra thread of a sum, `tasks` is the `Tasks` that the thread works on.
_this_thread = local()


def check_cancelled() -> None:
    """End the task of an extra thread if its sum has been given up. A long chunk calls this."""
    if hasattr(_this_thread, "tasks") and _this_thread.tasks.is_cancelled:
        raise CancelledError


def perform_here(chunked_sum: ChunkedSum, first: int, stop: int) -> Finished:
    """Perform a task in the current thread, and measure its time."""
    start = time.perf_counter()
    return first, stop, chunked_sum.partial(first, stop), time.perf_counter() - start


def packed(chunked_sum: ChunkedSum) -> SimpleNamespace:
    """Pack a sum for `perform`, in standard types only, so that any release can unpickle it.

    Release 0.1.0 mistakes the package for the sum itself, and calls its `partial`. Such a worker
    therefore returns a slice instead of the sums, which is how `checked` detects it.
    """
    # The lists of indices in a sum compress severalfold, but the floats of a stack do not.
    level = zlib.Z_NO_COMPRESSION if hasattr(chunked_sum, "data_bytes") else zlib.Z_BEST_SPEED
    # Other releases read these fields, so their names are fixed like those of a stored format.
    return SimpleNamespace(
        release=release.description(),
        data=zlib.compress(pickle.dumps(chunked_sum, pickle.HIGHEST_PROTOCOL), level),
        piece_seconds=chunked_sum.chunk_seconds,
        partial=slice,
    )


def _other_release(worker: str, caller: str) -> RuntimeError:
    """Return the error for a worker whose release differs from that of the caller."""
    return RuntimeError(
        f"a worker has exact_haf {worker}, but the calling process has {caller}. "
        "Install the same release everywhere, and restart the workers"
    )


def perform(package: SimpleNamespace, first: int, stop: int) -> Finished:
    """Perform a task on a worker of an executor, after checking that the releases are the same.

    The sums of two releases may follow different conventions, so they must never be added. The
    module, name and arguments of this function must stay the same in all releases.
    """
    caller = getattr(package, "release", _UNCHECKED_RELEASE)
    if caller != release.description():
        raise _other_release(release.description(), caller)
    return perform_here(pickle.loads(zlib.decompress(package.data)), first, stop)


def checked(finished: Finished) -> Finished:
    """Return a worker's result, or raise RuntimeError if it comes from release 0.1.0."""
    _, _, sums, _ = finished
    if isinstance(sums, slice):
        raise _other_release(_UNCHECKED_RELEASE, release.description())
    return finished


@dataclass(frozen=True)
class Pace:
    """The rule that determines how long a task should be."""

    seconds: float  # the usual length of a task
    shares: int  # near the end, a task gets the fraction 1 / shares of the remaining work
    overhead: float = 0  # the seconds that it takes to hand out one task

    def task_seconds(self, seconds_left: float) -> float:
        """Return the length of the next task, given the remaining work in seconds on one core."""
        # With tasks of length t, the last one takes t to run, and handing all of them out takes
        # overhead * seconds_left / t. The sum of these times is smallest at the t below, so shorter
        # tasks would only lose time.
        shortest = math.sqrt(seconds_left * self.overhead)
        return min(self.seconds, max(seconds_left / self.shares, shortest))


class Tasks:
    """The chunks that have not yet been handed out. Several threads may share this object."""

    def __init__(self, chunked_sum: ChunkedSum, tally: Tally) -> None:
        self._gaps = deque(tally.gaps(chunked_sum.chunks))
        self._left = chunked_sum.chunks - tally.count
        self._chunk_seconds = chunked_sum.chunk_seconds
        self._lock = Lock()
        self.is_cancelled = False

    def attach_this_thread(self) -> None:
        """Make `check_cancelled` refer to these tasks, for the rest of this thread's life."""
        _this_thread.tasks = self

    @property
    def seconds_left(self) -> float:
        """The estimated time that one core would need for these chunks."""
        return self._left * self._chunk_seconds

    def take(self, pace: Pace) -> Span | None:
        """Remove and return the range of the next task, or return None if no chunks are left."""
        with self._lock:
            if not self._gaps:
                return None
            first, end = self._gaps.popleft()
            size = round(pace.task_seconds(self.seconds_left) / self._chunk_seconds)
            stop = min(end, first + max(1, size))
            if stop < end:
                self._gaps.appendleft((stop, end))
            self._left -= stop - first
            return first, stop

    def learn(self, finished: Finished) -> None:
        """Update the estimated time per chunk from a finished task."""
        first, stop, _, seconds = finished
        measured = max(seconds, 1e-6) / (stop - first)
        with self._lock:
            # Chunks may differ in cost, so one measurement may at most double the size of tasks.
            self._chunk_seconds = max(measured, self._chunk_seconds / 2)

    def cancel(self) -> None:
        """Discard the remaining chunks, so that `take` returns None from here on."""
        with self._lock:
            self._gaps.clear()
            self.is_cancelled = True
