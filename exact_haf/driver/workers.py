"""The cores and memory that this process may use, and which workers a sum runs on."""

import math
import os
from dataclasses import dataclass
from functools import cache

from . import cgroups
from .cluster import BYTE_OVERHEAD, Cluster

# A sum that the local threads finish within this time stays here. On a cluster it would wait for
# several round trips of some 10 ms, and perhaps for workers to load the kernel.
_LOCAL_SUM_SECONDS = 0.25


def _thread_limit(variable: str) -> float:
    """OpenMP's variable may list a number for each level of nesting. The first one counts."""
    first = os.environ.get(variable, "").partition(",")[0].strip()
    return int(first) if first.isdecimal() and int(first) else math.inf


# Read at import, as OpenMP and Numba do. Dask sets OMP_NUM_THREADS=1 in the calling process when
# it starts local workers, and that is not meant for us.
_THREAD_LIMIT = min(_thread_limit("OMP_NUM_THREADS"), _thread_limit("NUMBA_NUM_THREADS"))
_core_limit = cache(cgroups.core_limit)


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, _core_limit(), _THREAD_LIMIT))


def _physical_memory() -> int:
    """psutil knows every system, but its import would delay a small call where sysconf suffices."""
    try:
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        pass
    import psutil

    return int(psutil.virtual_memory().total)


@cache
def usable_memory() -> float:
    """In bytes."""
    return min(_physical_memory(), cgroups.memory_limit())


@dataclass(frozen=True)
class Workers:
    """The threads of this process, and the user's cluster if there is one."""

    threads: int = 1
    cluster: Cluster | None = None

    def is_worth_sending(self, local_seconds: float, data_bytes: int = 0) -> bool:
        """Whether a cluster should do a sum that takes this long here, and has so much data."""
        return local_seconds > _LOCAL_SUM_SECONDS + BYTE_OVERHEAD * data_bytes

    def count(self, core_seconds: float) -> int:
        """How many workers would share a sum that takes one core this long."""
        if self.cluster and self.is_worth_sending(core_seconds / self.threads):
            return self.cluster.size()
        return self.threads
