"""Perform tasks on threads or on a cluster, and yield their results as they finish."""

from collections.abc import Generator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

from .cluster import Cluster
from .tally import ChunkedSum
from .tasks import Finished, Pace, Tasks, checked, packed, perform, perform_here

T = TypeVar("T")
Results = Generator[Finished, None, None]

# A local task is short, because Ctrl-C must wait for the task of the calling thread, and then for
# those of the other threads.
_LOCAL_TASK_SECONDS = 0.1
# A task on a cluster is longer, so that its round trip of about 10 ms matters little.
_REMOTE_TASK_SECONDS = 0.5
# On a large cluster tasks are longer still, so that sending them takes only this fraction of the
# caller's time.
_DISPATCH_SHARE = 0.25
# Each worker of a cluster has one task running and one waiting.
_IN_FLIGHT_PER_WORKER = 2


def _wait(queue: SimpleQueue[T]) -> T:
    """Return the next item of the queue, or raise Empty after a short time.

    The wait is short because some systems deliver Ctrl-C only between waits.
    """
    return queue.get(timeout=0.2)


def next_item(queue: SimpleQueue[T]) -> T:
    """Return the next item of the queue, however long that takes. Ctrl-C can interrupt it."""
    while True:
        with suppress(Empty):
            return _wait(queue)


def on_threads(chunked_sum: ChunkedSum, tasks: Tasks, threads: int) -> Results:
    """Perform the tasks on this many threads, and yield their results as they finish.

    The calling thread is one of them. If it only collected results, it would take a core away from
    a working thread whenever a result arrived.
    """
    # The last item from each extra thread is None, or the exception that stopped it.
    results: SimpleQueue[Finished | BaseException | None] = SimpleQueue()
    extra_threads: list[Thread] = []
    # With this many shares, even a thread that runs at half speed finishes its task by the time the
    # other threads have done all the rest.
    pace = Pace(_LOCAL_TASK_SECONDS, shares=2 * threads - 1)

    def perform_tasks() -> None:
        tasks.attach_this_thread()
        try:
            while span := tasks.take(pace):
                results.put(perform_here(chunked_sum, *span))
            results.put(None)
        except BaseException as error:
            results.put(error)

    try:
        if threads > 1:
            # Compile the kernel in the calling thread, where Ctrl-C can interrupt it.
            chunked_sum.partial(0, 0)
        for _ in range(threads - 1):
            extra_threads.append(Thread(target=perform_tasks, name="exact_haf"))
            extra_threads[-1].start()
        busy = len(extra_threads)
        # Results that are waiting are yielded before this thread takes another task.
        while (span := tasks.take(pace) if results.empty() else None) or busy:
            result = perform_here(chunked_sum, *span) if span else next_item(results)
            if isinstance(result, BaseException):
                raise result
            if result is None:
                busy -= 1
            else:
                yield result
    finally:
        tasks.cancel()
        for thread in filter(Thread.is_alive, extra_threads):
            thread.join()


def _cluster_pace(cluster: Cluster, task_bytes: int) -> Pace:
    """Return the length of tasks that suits the current number of workers."""
    workers, overhead = cluster.size(), cluster.task_overhead(task_bytes)
    seconds = max(_REMOTE_TASK_SECONDS, workers * overhead / _DISPATCH_SHARE)
    return Pace(seconds, _IN_FLIGHT_PER_WORKER * workers if workers > 1 else 1, overhead)


def on_cluster(chunked_sum: ChunkedSum, tasks: Tasks, cluster: Cluster) -> Results:
    """Perform the tasks on a cluster, and yield their results as they finish.

    The number and the length of the pending tasks adapt as workers join or leave.
    """
    pending: set[Future[Finished]] = set()
    finished: SimpleQueue[Future[Finished]] = SimpleQueue()
    restricted_to = getattr(chunked_sum, "restricted_to", None)
    # A sum that is sent whole with every task is pickled only once. For a sum that is restricted to
    # each task, this package is used only to estimate the size of a task.
    package = packed(restricted_to(0, 0) if restricted_to else chunked_sum)
    task_bytes = len(package.data)
    try:
        while True:
            cluster.check_connection()
            pace = _cluster_pace(cluster, task_bytes)
            in_flight = _IN_FLIGHT_PER_WORKER * cluster.size()
            while len(pending) < in_flight and (span := tasks.take(pace)):
                sent = packed(restricted_to(*span)) if restricted_to else package
                pending.add(future := cluster.submit(perform, sent, *span))
                future.add_done_callback(finished.put)
            if not pending:
                return
            try:
                future = _wait(finished)
            except Empty:
                continue
            pending.remove(future)
            yield checked(cluster.result(future))
            cluster.note_answer()
    except BrokenExecutor:
        # Keep the results that have already arrived. Do not cancel the other tasks, because that
        # would wait for the lost cluster.
        arrived = [f for f in pending if f.done() and not f.cancelled() and not f.exception()]
        pending.clear()
        yield from (checked(future.result()) for future in arrived)
        raise
    finally:
        for future in pending:
            future.cancel()
