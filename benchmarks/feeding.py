"""How many workers one driver can keep busy. Needs the extras `mpi` and `dask`.

No large cluster is needed. The driver is told that there are many workers, and sends its real tasks
through a real executor to one worker, which answers at once without computing. The figure is then
a model: a task's length over what one task costs the caller and the scheduler.
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Executor, Future, wait
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from exact_haf import haf

from .measure import side_by_side, symmetric
from .tables import duration, markdown

_JOBS = {
    "order 90, exact 0/1": partial(haf, symmetric(90, "0/1")),
    'order 90, complex, `"mp"`': partial(haf, symmetric(90, "complex"), "mp"),
}


class _EnoughError(Exception):
    pass


def _answer_at_once(package: Any, first: int, stop: int) -> Any:
    return first, stop, {0: 2**40}, (stop - first) * package.piece_seconds


class _ManyWorkers(Executor):
    """Passes each task to the real executor, and returns the answers in random order.

    The finished pieces then lie in as many separate ranges as they would on a large cluster.
    """

    def __init__(self, real: Executor, workers: int) -> None:
        self._real, self.num_workers = real, workers
        self.sent: list[Future[Any]] = []
        self._waiting: list[tuple[Future[Any], Any]] = []

    def submit(self, function: Any, package: Any, first: int, stop: int) -> Future[Any]:
        # The first tasks fill the queue. The next ones are sent as answers come, and are measured.
        if len(self.sent) == 3 * self.num_workers:
            self._start = time.perf_counter()
        if len(self.sent) == 5 * self.num_workers:
            self.overhead = (time.perf_counter() - self._start) / (2 * self.num_workers)
            self.task_seconds = (stop - first) * package.piece_seconds
            self.task_bytes = len(package.data)
            raise _EnoughError
        answer: Future[Any] = Future()
        answer.set_running_or_notify_cancel()
        self.sent.append(self._real.submit(_answer_at_once, package, first, stop))
        self.sent[-1].add_done_callback(lambda done: self._hold_back(answer, done.result()))
        return answer

    def _hold_back(self, answer: Future[Any], result: Any) -> None:
        self._waiting.append((answer, result))
        if len(self._waiting) > self.num_workers:
            answer, result = self._waiting.pop(random.randrange(len(self._waiting)))
            answer.set_result(result)


class _ManyRanks(_ManyWorkers):
    __module__ = "mpi4py.futures"  # by which the driver knows an MPI executor


def _rows(name: str, kind: type[_ManyWorkers], real: Executor, workers: int) -> list[list[str]]:
    rows = []
    for title, job in _JOBS.items():
        executor = kind(real, workers)
        with tempfile.TemporaryDirectory() as folder:
            try:
                job(executor=executor, max_seconds=None, checkpoint=Path(folder, "run.json"))
            except _EnoughError:
                wait(executor.sent)
        rows.append(
            [
                f"{workers:,} {name}",
                title,
                f"{duration(executor.task_seconds)}, {executor.task_bytes / 1000:.0f} kB",
                duration(executor.overhead),
                f"{float(f'{executor.task_seconds / executor.overhead:.2g}'):,.0f}",
            ]
        )
    return rows


def _stack_times(executor: Any) -> str:
    stack = np.array([symmetric(16, "0/1", seed) for seed in range(100)])
    here, there = side_by_side(partial(haf, stack), partial(haf, stack, executor=executor), least=9)
    return f"{duration(there)} against {duration(here)}"


def on_mpi() -> None:
    from mpi4py.futures import MPICommExecutor

    # An idle rank 0 would sleep between polls, which it has no time for on a large cluster.
    with MPICommExecutor(backoff=0) as pool:
        if pool:
            print(json.dumps([_stack_times(pool), _rows("MPI ranks", _ManyRanks, pool, 10_000)]))


def feeding() -> str:
    from distributed import Client, LocalCluster

    shape = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **shape) as cluster, Client(cluster) as client:
        dask_stack = _stack_times(client)
        rows = _rows("Dask workers", _ManyWorkers, client.get_executor(pure=False), 1000)
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    program = f"from {__name__} import on_mpi; on_mpi()"
    output = subprocess.check_output([mpiexec, "-n", "2", sys.executable, "-c", program])
    mpi_stack, mpi_rows = json.loads(output)
    header = ["cluster", "job", "one task", "its cost (measured)", "workers fed (modelled)"]
    return (
        f"{markdown(header, rows + mpi_rows)}\n\nA stack of 100 exact matrices of order 16, with "
        f"the executor against without it: {dask_stack} on Dask, and {mpi_stack} on MPI."
    )
