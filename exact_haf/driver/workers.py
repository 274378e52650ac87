"""How many workers there are, and how to reach them."""

import math
import os
from concurrent.futures import Executor
from functools import cache
from pathlib import Path
from typing import Any


def _control_group(name: str) -> list[str]:
    """A limit that a Linux container sets, if any."""
    try:
        fields = Path("/sys/fs/cgroup", name).read_text().split()
    except OSError:
        return []
    return fields if all(field.isdigit() for field in fields) else []


@cache
def _core_quota() -> float:
    quota = _control_group("cpu.max")
    return math.ceil(int(quota[0]) / int(quota[1])) if quota else math.inf


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _core_quota()))


@cache
def usable_memory() -> float:
    """Bytes, or inf where the system does not say."""
    limits = [math.inf, *map(int, _control_group("memory.max"))]
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits)


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, "
            f"not a {type(executor).__name__}"
        )
    return executor


def worker_count(executor: Any) -> int:
    """Executors have no common way to tell, so ask each kind in its own."""
    if hasattr(executor, "_client"):
        return max(1, sum(executor._client.nthreads().values()))
    count = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    return int(count or usable_cores())
