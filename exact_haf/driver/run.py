"""The one subset-sum driver."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from typing import Any

from .checkpoint import Checkpoint
from .progress import Callback, reporter
from .sharing import Results, on_executor, on_threads
from .tally import SubsetSum, Sums, Tally
from .tasks import Tasks

# Here a task is short, because Ctrl-C waits for the caller's and then for a helper's. Sent
# elsewhere it is longer, to repay a round trip of some 10 ms.
_LOCAL_TASK_SECONDS, _REMOTE_TASK_SECONDS = 0.1, 0.5
# Starting and feeding a thread takes about 0.3 ms.
_THREADED_SECONDS = 1e-3
# On an executor, one task running and one waiting, for each worker.
_IN_FLIGHT = 2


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
        tasks, results = self._share(job, tally)
        with self.progress(job.pieces) as report, closing(results):
            report(tally.count)
            for finished in results:
                tasks.learn(finished)
                tally = tally.plus(*finished[:3])
                if self.checkpoint:
                    self.checkpoint.record(tally)
                report(tally.count)
        return tally.sums

    def _share(self, job: SubsetSum, tally: Tally) -> tuple[Tasks, Results]:
        if self.executor:
            in_flight = _IN_FLIGHT * self.workers
            tasks = Tasks(job, tally, in_flight if self.workers > 1 else 1, _REMOTE_TASK_SECONDS)
            return tasks, on_executor(job, tasks, self.executor, in_flight)
        is_long = job.pieces * job.piece_seconds > _THREADED_SECONDS
        threads = min(self.workers, job.pieces) if is_long and job.releases_gil else 1
        # Even a thread at half the speed of the others is then done with its task in time.
        tasks = Tasks(job, tally, 2 * threads - 1, _LOCAL_TASK_SECONDS)
        return tasks, on_threads(job, tasks, threads)
