"""A user's executor: how many workers it has, what a task costs it, and whether it is still there.

Executors have no common way to tell these things, so each kind is asked in its own way.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from ..extras import comes_from

T = TypeVar("T")

# The time that one task takes from the caller and the scheduler, and what each of its bytes adds.
# The benchmark `feeding` measures Dask and MPI. Any other executor is taken to be like Dask.
_TASK_OVERHEAD, _MPI_TASK_OVERHEAD = 5e-3, 1e-3
BYTE_OVERHEAD = 4e-9
# Workers may join or leave, so they are counted again after this time.
_RECOUNT_SECONDS = 1.0

# The executors and Dask clients that have answered a task, by their id.
_answered: WeakValueDictionary[int, Any] = WeakValueDictionary()


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, "
            f"not a {type(executor).__name__}"
        )
    return executor


def _lost(cause: object) -> BrokenExecutor:
    reason = str(cause).partition("\n")[0].rstrip(".")
    return BrokenExecutor(f"the cluster was lost: {reason or 'a task was cancelled'}")


class Cluster:
    """Its methods raise BrokenExecutor if the executor can no longer run tasks."""

    def __init__(self, executor: Executor, stated_size: int | None, default_size: int) -> None:
        """The user's `stated_size` overrides the executor's. The default is for one without any."""
        self._executor = executor
        self._dask_client: Any = None
        if comes_from("distributed", executor):
            self._dask_client = getattr(executor, "_client", None)
        self._stated_size, self._size, self._counted_at = stated_size, default_size, -math.inf

    @property
    def _identity(self) -> Any:
        """A Dask client makes a new executor for each call."""
        return self._executor if self._dask_client is None else self._dask_client

    @property
    def has_answered(self) -> bool:
        """Whether a task has come back from this executor, in this call or an earlier one."""
        return id(self._identity) in _answered

    def note_answer(self) -> None:
        _answered[id(self._identity)] = self._identity

    def check_connection(self) -> None:
        """When Dask's scheduler closes, the client's futures may stay pending for ever."""
        if (client := self._dask_client) is not None:
            stream = client.scheduler_comm
            if client.status != "running" or stream is None or stream.comm.closed():
                raise _lost("the connection to the Dask scheduler is closed")

    @contextmanager
    def _noticing_loss(self, *signs: type[Exception]) -> Iterator[None]:
        """An error is a sign of loss if it has one of these types, or is one of Dask's own."""
        try:
            yield
        except Exception as fault:
            self.check_connection()
            if isinstance(fault, signs) or comes_from("distributed", fault):
                raise _lost(fault) from fault
            raise

    def _count(self) -> int:
        if self._dask_client is not None:
            self.check_connection()
            with self._noticing_loss(OSError):
                return max(1, sum(self._dask_client.nthreads().values()))
        executor = self._executor
        count = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        return int(count or self._size)

    def size(self) -> int:
        """The number of workers."""
        if self._stated_size:
            return self._stated_size
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            self._size, self._counted_at = self._count(), time.monotonic()
        return self._size

    def task_overhead(self, task_bytes: int) -> float:
        """In seconds. Tasks are sent one after another, so this limits the busy workers."""
        is_mpi = comes_from("mpi4py", self._executor)
        return (_MPI_TASK_OVERHEAD if is_mpi else _TASK_OVERHEAD) + BYTE_OVERHEAD * task_bytes

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        with self._noticing_loss():
            return self._executor.submit(function, *arguments)

    def result(self, future: Future[T]) -> T:
        """The result of a finished task. An error of the task itself is raised unchanged."""
        with self._noticing_loss(CancelledError):
            return future.result()
