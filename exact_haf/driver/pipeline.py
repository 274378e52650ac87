"""Share work among threads when each part of it needs results of the part before."""

from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread

from .sharing import next_item


def run_pipeline(
    perform: Callable[[int, int, int], None], segments: int, slices: int, threads: int
) -> None:
    """Call `perform(thread, segment, slice)` for every slice of every segment.

    The threads take turns at the segments, and the calling thread is thread 0. A slice begins only
    when the slice before it is done, and so is the same slice of the segment before.
    """
    # A thread gets a permit for each slice that it may begin, and one to wake it after a failure.
    permits: list[SimpleQueue[bool]] = [SimpleQueue() for _ in range(threads)]
    failures: list[BaseException] = []

    def work(thread: int) -> None:
        try:
            for segment in range(thread, segments, threads):
                for k in range(slices):
                    if segment:
                        next_item(permits[thread])
                    if failures:
                        return
                    perform(thread, segment, k)
                    permits[(thread + 1) % threads].put(True)
        except BaseException as error:
            stop(error)

    def stop(error: BaseException) -> None:
        failures.append(error)
        for queue in permits:
            queue.put(True)

    others = [Thread(target=work, args=(k,), name="exact_haf") for k in range(1, threads)]
    try:
        for thread in others:
            thread.start()
        work(0)
        for thread in others:
            thread.join()
    except BaseException as error:
        stop(error)
        for thread in filter(Thread.is_alive, others):
            thread.join()
    if failures:
        raise failures[0]
