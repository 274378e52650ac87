"""Perform tasks on threads or on an executor, and yield them as they finish."""

from collections.abc import Generator
from concurrent.futures import Executor, Future
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

from .tally import SubsetSum
from .tasks import Finished, Tasks, perform

T = TypeVar("T")
Results = Generator[Finished, None, None]


def _next(queue: SimpleQueue[T]) -> T:
    while True:
        try:
            return queue.get(timeout=0.2)  # some systems deliver Ctrl-C only between waits
        except Empty:
            continue


def on_threads(job: SubsetSum, tasks: Tasks, threads: int) -> Results:
    """The caller is one of them. Were it only to collect, each result would take a core away."""
    # Each helper ends with None, or with what went wrong.
    results: SimpleQueue[Finished | BaseException | None] = SimpleQueue()
    helpers: list[Thread] = []

    def help_out() -> None:
        try:
            while span := tasks.take():
                results.put(perform(job, *span))
            results.put(None)
        except BaseException as fault:
            results.put(fault)

    try:
        if threads > 1:
            job.partial(0, 0)  # compile here, where Ctrl-C can reach
        for _ in range(threads - 1):
            helpers.append(Thread(target=help_out, name="exact_haf"))
            helpers[-1].start()
        busy = len(helpers)
        while (span := tasks.take() if results.empty() else None) or busy:
            result = perform(job, *span) if span else _next(results)
            if isinstance(result, BaseException):
                raise result
            if result is None:
                busy -= 1
            else:
                yield result
    finally:
        tasks.cancel()
        for helper in filter(Thread.is_alive, helpers):
            helper.join()


def on_executor(job: SubsetSum, tasks: Tasks, executor: Executor, in_flight: int) -> Results:
    pending: set[Future[Finished]] = set()
    finished: SimpleQueue[Future[Finished]] = SimpleQueue()
    try:
        while True:
            while len(pending) < in_flight and (span := tasks.take()):
                sent = job.narrowed_to(*span) if hasattr(job, "narrowed_to") else job
                future = executor.submit(perform, sent, *span)
                pending.add(future)
                future.add_done_callback(finished.put)
            if not pending:
                return
            pending.remove(future := _next(finished))
            yield future.result()
    finally:
        for future in pending:
            future.cancel()
