"""Timing on a noisy machine, memory, and seeded inputs."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

Call = Callable[[], Any]

# The imports of a program for `in_new_process`.
PRELUDE = """
import json
from functools import partial
from exact_haf import haf, lhaf, perm
from benchmarks.measure import *
"""


def seconds(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def side_by_side(*calls: Call, budget: float = 2.0, least: int = 1) -> list[float]:
    """The best time of each warm call. They take turns, so that all meet the same noise."""
    times: list[list[float]] = [[] for _ in calls]
    rounds = 0
    while rounds < least or min(map(sum, times)) < budget / len(calls):
        for call, own in zip(calls, times, strict=True):
            if rounds < least or sum(own) < budget:
                # Short calls come in bursts: alone they would each start from a cold cache.
                end = time.perf_counter() + 0.02
                while time.perf_counter() < end:
                    own.append(seconds(call))
        rounds += 1
    return [min(own) for own in times]


def memory(field: str = "VmHWM") -> float:
    """In MB, on Linux: this process's peak, or with "VmRSS" its present size."""
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def added_memory(call: Call) -> tuple[Any, float]:
    """The call's value, and by how many MB it raised the process's size at its peak."""
    Path("/proc/self/clear_refs").write_text("5")
    before = memory("VmRSS")
    return call(), max(0.0, memory() - before)


def in_new_process(program: str, environment: Mapping[str, str] = {}) -> Any:
    """Runs a program whose last line of output is JSON."""
    command = [sys.executable, "-c", program]
    done = subprocess.run(
        command, env={**os.environ, **environment}, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confines this thread and those it starts."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def symmetric(n: int, kind: str, seed: int = 0) -> Any:
    """A random matrix: "0/1", "real" or "complex"."""
    rng = np.random.default_rng([n, seed])
    A = rng.integers(0, 2, (n, n)) if kind == "0/1" else rng.normal(size=(n, n))
    if kind == "complex":
        A = A + 1j * rng.normal(size=(n, n))
    return np.triu(A) + np.triu(A, 1).T
