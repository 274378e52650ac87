"""The one subset-sum driver."""

from collections.abc import Callable, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from typing import Any

from .checkpoint import Checkpoint
from .progress import Callback, reporter
from .sharing import Results, on_cluster, on_threads
from .tally import SubsetSum, Sums, Tally
from .tasks import Tasks
from .workers import Workers

# Starting and feeding a thread takes about 0.3 ms.
_THREADED_SECONDS = 1e-3


@dataclass(frozen=True)
class Run:
    """Where and how the sums of one call are computed."""

    workers: Workers = field(default_factory=Workers)
    checkpoint: Checkpoint | None = None
    watcher: bool | Callback | None = False
    is_stack: bool = False  # whether the call is on a stack of matrices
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
        tasks = Tasks(job, tally)
        results = self._share(job, tasks)
        with self.progress(job.pieces) as report, closing(results):
            report(tally.count)
            try:
                for finished in results:
                    tasks.learn(finished)
                    tally = tally.plus(*finished[:3])
                    if self.checkpoint:
                        self.checkpoint.record(tally)
                    report(tally.count)
            except BrokenExecutor:
                if tally.count < job.pieces:  # otherwise the cluster was lost after its last answer
                    raise
        return tally.sums

    def _share(self, job: SubsetSum, tasks: Tasks) -> Results:
        is_shared = tasks.seconds_left > _THREADED_SECONDS and job.releases_gil
        threads = min(self.workers.threads, job.pieces) if is_shared else 1
        if cluster := self.workers.cluster:
            # The first sum is sent however short it is, so that a small trial tests the cluster.
            is_trial = not cluster.has_answered and not self.is_stack
            local_seconds, data_bytes = tasks.seconds_left / threads, getattr(job, "data_bytes", 0)
            if is_trial or self.workers.is_worth_sending(local_seconds, data_bytes):
                return on_cluster(job, tasks, cluster)
        return on_threads(job, tasks, threads)
