"""Timing on a noisy machine, memory, and seeded inputs."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

Call = Callable[[], Any]

# The imports of a program for `in_new_process`.
PRELUDE = """
import json
from functools import partial
from exact_haf import gradient, haf, lhaf, perm
from benchmarks.measure import *
"""


def seconds(call: Call) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def side_by_side(*calls: Call, budget: float = 2.0, least: int = 1) -> list[float]:
    """Return the best time of each warm call.

    The calls are interleaved, so that all meet the same noise. Each gets about `budget` seconds at
    most, and at least `least` rounds.
    """
    times: list[list[float]] = [[] for _ in calls]
    rounds = 0
    while rounds < least or min(map(sum, times)) < budget / len(calls):
        for call, own in zip(calls, times, strict=True):
            if rounds < least or sum(own) < budget:
                # A short call is repeated at once, or it would always start from a cold cache.
                end = time.perf_counter() + 0.02
                while time.perf_counter() < end:
                    own.append(seconds(call))
        rounds += 1
    return [min(own) for own in times]


def memory() -> float:
    """Return this process's peak memory in MB. It works on Linux only."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000


def in_new_process(program: str, environment: Mapping[str, str] = {}) -> Any:
    """Run a program, and return its last line of output, which must be JSON."""
    command = [sys.executable, "-c", program]
    done = subprocess.run(
        command, env={**os.environ, **environment}, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def symmetric(n: int, kind: str, seed: int = 0) -> Any:
    """Return a seeded random symmetric matrix: "0/1", "real" or "complex"."""
    rng = np.random.default_rng([n, seed])
    A = rng.integers(0, 2, (n, n)) if kind == "0/1" else rng.normal(size=(n, n))
    if kind == "complex":
        A = A + 1j * rng.normal(size=(n, n))
    return np.triu(A) + np.triu(A, 1).T
