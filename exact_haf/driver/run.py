"""The one subset-sum driver."""

import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field, replace
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

from .checkpoint import Checkpoint
from .progress import Callback, reporter
from .tally import SubsetSum, Sums, Tally

# A task is a range of pieces. Here it is short, because Ctrl-C waits for it. Sent elsewhere it is
# longer, to repay a round trip of some 10 ms.
_LOCAL_TASK_SECONDS, _REMOTE_TASK_SECONDS = 0.1, 0.5
# Starting and feeding two threads takes about 0.3 ms.
_THREADED_SECONDS = 1e-3
# One task running and one waiting, for each worker.
_IN_FLIGHT = 2

_Finished = tuple[int, int, Sums, float]


def _task(job: SubsetSum, first: int, stop: int) -> _Finished:
    start = time.perf_counter()
    return first, stop, job.partial(first, stop), time.perf_counter() - start


class _Tasks:
    """Cuts the pieces left into tasks, which shrink toward the end so that no worker idles."""

    def __init__(self, job: SubsetSum, tally: Tally, workers: int, seconds: float) -> None:
        self._gaps, self._left = list(tally.gaps(job.pieces)), job.pieces - tally.count
        self._shares = _IN_FLIGHT * workers if workers > 1 else 1
        self._seconds, self._size = seconds, seconds / job.piece_seconds

    def __bool__(self) -> bool:
        return self._left > 0

    def take(self) -> tuple[int, int]:
        first, end = self._gaps.pop(0)
        stop = min(end, first + max(1, min(int(self._size), self._left // self._shares)))
        if stop < end:
            self._gaps.insert(0, (stop, end))
        self._left -= stop - first
        return first, stop

    def learn(self, finished: _Finished) -> None:
        first, stop, _, seconds = finished
        # Growth is capped, because pieces may differ in cost.
        self._size = min(2 * self._size + 1, self._seconds * (stop - first) / max(seconds, 1e-6))


def _inline(job: SubsetSum, tasks: _Tasks) -> Iterator[_Finished]:
    while tasks:
        yield _task(job, *tasks.take())


def _spread(job: SubsetSum, tasks: _Tasks, executor: Executor, workers: int) -> Iterator[_Finished]:
    pending: set[Future[_Finished]] = set()
    finished: SimpleQueue[Future[_Finished]] = SimpleQueue()
    try:
        while tasks or pending:
            while tasks and len(pending) < _IN_FLIGHT * workers:
                span = tasks.take()
                sent = job.narrowed_to(*span) if hasattr(job, "narrowed_to") else job
                future = executor.submit(_task, sent, *span)
                pending.add(future)
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=0.2)  # some systems deliver Ctrl-C only between waits
            except Empty:
                continue
            pending.remove(future)
            yield future.result()
    finally:
        for future in pending:
            future.cancel()


@dataclass(frozen=True)
class Run:
    """Where and how the sums of one call are computed."""

    workers: int = 1  # of the executor, or else threads
    executor: Executor | None = None
    checkpoint: Checkpoint | None = None
    watcher: bool | Callback | None = False
    # What decides a sum before its method does, for checkpoints.
    choices: Mapping[str, Any] = field(default_factory=dict)

    def with_choices(self, **choices: Any) -> "Run":
        return replace(self, choices={**self.choices, **choices})

    def _scheme(self, job: SubsetSum) -> dict[str, Any]:
        return job.scheme() | dict(self.choices)

    def has_begun(self, job: SubsetSum) -> bool:
        return self.checkpoint is not None and self.checkpoint.holds(self._scheme(job))

    def progress(self, total: int) -> AbstractContextManager[Callable[[int], None]]:
        """For methods that are no subset sum: yields report(done)."""
        return reporter(self.watcher, total)

    def sum(self, job: SubsetSum) -> Sums:
        """The exact total of all pieces, so the same bits however they were shared out."""
        tally = Tally()
        if self.checkpoint:
            tally = self.checkpoint.resume(self._scheme(job), job.pieces)
        with ExitStack() as stack:
            report = stack.enter_context(self.progress(job.pieces))
            report(tally.count)
            tasks, results = self._start(job, tally, stack)
            for finished in stack.enter_context(closing(results)):  # type: ignore[type-var]
                tasks.learn(finished)
                tally = tally.plus(*finished[:3])
                if self.checkpoint:
                    self.checkpoint.record(tally)
                report(tally.count)
        return tally.sums

    def _start(
        self, job: SubsetSum, tally: Tally, stack: ExitStack
    ) -> tuple[_Tasks, Iterator[_Finished]]:
        if self.executor:
            tasks = _Tasks(job, tally, self.workers, _REMOTE_TASK_SECONDS)
            return tasks, _spread(job, tasks, self.executor, self.workers)
        is_long = job.pieces * job.piece_seconds > _THREADED_SECONDS
        threads = min(self.workers, job.pieces) if is_long and job.releases_gil else 1
        tasks = _Tasks(job, tally, threads, _LOCAL_TASK_SECONDS)
        if threads == 1:
            return tasks, _inline(job, tasks)
        job.partial(0, 0)  # compile here, where Ctrl-C can reach
        pool = ThreadPoolExecutor(threads, "exact_haf")
        stack.callback(pool.shutdown, cancel_futures=True)
        # Start all threads before any has work: a busy one delays the next by a time slice.
        started = Event()
        try:
            for _ in range(threads):
                pool.submit(started.wait)
        finally:
            started.set()
        return tasks, _spread(job, tasks, pool, threads)
