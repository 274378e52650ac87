"""How the kernel scales, and what surrounds it."""

import importlib
import math
import os
import random
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from exact_haf import api, factors, haf, lhaf
from exact_haf.arithmetic import primes, rounding, scaling
from exact_haf.arithmetic.bounds import log2_bound
from exact_haf.kernels import elimination
from exact_haf.matrices import symmetric_problem
from exact_haf.methods.modular import Residues

from .measure import in_new_process, on_cores, seconds, side_by_side, symmetric
from .tables import duration, markdown

_PRELUDE = """
import json, sys, time
from exact_haf import haf, lhaf, perm
from benchmarks.measure import *
"""


def baseline(path: str) -> str:
    """Beside another exact hafnian: a Python file with haf(rows, bound) -> (value, primes)."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(sys, "path", [folder, *sys.path]),
    ):
        shutil.copy(path, f"{folder}/baseline.py")  # so that its caches are not written beside it
        return _beside(importlib.import_module("baseline").haf)


def _beside(other: Any) -> str:
    A = symmetric(44, "0/1")
    rival = partial(other, A.tolist(), math.ceil(2 ** log2_bound(symmetric_problem(A)[0])))
    assert rival()[0] == haf(A)
    rows = []
    for cores in 1, 2:
        with on_cores(cores):
            ours, theirs = side_by_side(partial(haf, A), rival, least=15)
        rows.append([cores, duration(ours), duration(theirs), f"{theirs / ours:.2f}"])
    return markdown(["cores", "exact_haf", "baseline", "ratio"], rows)


def scaling_up() -> str:
    """Two threads against one, and the growth for each added pair.

    Medians: a best time needs one quiet core for one thread but two for two, which is rarer.
    """
    orders, columns = range(40, 51, 2), {}
    for name, kind, options in (
        ("one prime", "0/1", {"modulus": 1_000_003}),
        ("exact 0/1", "0/1", {}),
        ("complex", "complex", {"precision": "double", "rtol": 1e-6}),
    ):
        calls = [
            partial(haf, symmetric(n, kind), threads=t, **options) for n in orders for t in (1, 2)
        ]
        calls[0]()
        times = side_by_side(*calls, budget=0, least=7, pick=statistics.median)
        one, two = times[::2], times[1::2]
        columns[name] = [
            f"{duration(two[k])}, {one[k] / two[k]:.2f}"
            + (f", {two[k] / two[k - 1]:.2f}" if k else "")
            for k in range(len(orders))
        ] + [f"{(two[-1] / two[0]) ** (1 / (len(orders) - 1)):.2f}"]
    return markdown(
        ["order", *columns], zip([*orders, "mean growth"], *columns.values(), strict=True)
    )


def overhead() -> str:
    """The Python around the kernel, on one thread."""
    stages = {
        "conversion": [
            (api, "symmetric_problem"),
            (scaling, "integral"),
            (scaling, "truncated"),
            (scaling, "doubles"),
            (rounding, "to_mp"),
        ],
        "bounds": [(factors, "log2_bound"), (factors, "log2_sensitivity"), (factors, "balance")],
        "primes": [(primes, "primes_for")],
        "reduction": [(Residues, "of"), (Residues, "take")],
        "kernel": [(elimination, "subtree_sums")],
        "CRT": [(primes, "reconstruct")],
    }
    draw = random.Random(0).randrange
    long = np.triu(np.array([[draw(-(10**1000), 10**1000) for _ in range(24)] for _ in range(24)]))
    rows = []
    for title, call in {
        "0/1, order 36": partial(haf, symmetric(36, "0/1")),
        "complex, order 36": partial(haf, symmetric(36, "complex")),
        "complex, order 24, `dps=50`": partial(haf, symmetric(24, "complex"), dps=50),
        "1000 digits, order 24, `dps=1000`": partial(haf, long + long.T, dps=1000),
    }.items():
        total, spent = min(
            (_staged(partial(call, threads=1), stages) for _ in range(20)), key=lambda x: x[0]
        )
        shares = [spent[stage] / total for stage in stages]
        rows.append([title, duration(total), *(f"{x:.0%}" for x in (*shares, 1 - sum(shares)))])
    return markdown(["matrix", "time", *stages, "rest"], rows)


def _staged(call: Any, stages: Any) -> tuple[float, dict[str, float]]:
    spent: dict[str, float] = defaultdict(float)

    def timed(stage: str, function: Any) -> Any:
        def wrapper(*arguments: Any) -> Any:
            start = time.perf_counter()
            value = function(*arguments)
            spent[stage] += time.perf_counter() - start
            return value

        return wrapper

    with ExitStack() as stack:
        for stage, places in stages.items():
            for owner, name in places:
                stack.enter_context(
                    mock.patch.object(owner, name, timed(stage, getattr(owner, name)))
                )
        return seconds(call), spent


def vector_units() -> str:
    """The same CPU, with its wider vector units switched off."""
    cpus = {
        "this CPU": {},
        "AVX2": {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"},
        "generic": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
    }
    program = f"""{_PRELUDE}
calls = [lambda f=f, A=symmetric(36, kind): f(A, threads=1)
         for kind in ("0/1", "real", "complex") for f in (haf, lhaf)]
[call() for call in calls]
print(json.dumps(side_by_side(*calls, budget=1.5, least=2)))"""
    best = np.min(
        [[in_new_process(program, cpu) for cpu in cpus.values()] for _ in range(3)], axis=0
    )
    header = [
        f"{kind}{loops}" for kind in ("exact", "real", "complex") for loops in ("", ", loops")
    ]
    rows = [
        [
            name,
            *(
                f"{duration(t)} ({widest / t:.0%})"
                for t, widest in zip(times, best[0], strict=True)
            ),
        ]
        for name, times in zip(cpus, best, strict=True)
    ]
    return markdown(["compiled for", *header], rows)


def start_up() -> str:
    """New processes: the first answer, compilation, and peak memory."""
    small = (
        "import exact_haf, sys; exact_haf.haf([[1] * 8] * 8); print(int('numba' in sys.modules))"
    )
    assert not in_new_process(small)
    rows = [
        [
            "new process, 8 x 8, without Numba",
            duration(side_by_side(partial(in_new_process, small))[0]),
        ]
    ]
    for title, call in {
        "exact": 'haf(symmetric(20, "0/1"), method="elimination")',
        "real": 'haf(symmetric(20, "real"))',
        "complex": 'haf(symmetric(20, "complex"))',
        "complex permanent": 'perm(symmetric(14, "complex"))',
        "repeats": 'haf([[1]], repeats=[50], method="differences")',
        "frontier": 'haf(symmetric(20, "0/1"), method="frontier")',
    }.items():
        with tempfile.TemporaryDirectory() as cache:
            program = f"{_PRELUDE}print(seconds(lambda: {call}))"
            cold, warm = (in_new_process(program, {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
        rows.append(
            [f"first call, {title}: compiling, then cached", f"{duration(cold)}, {duration(warm)}"]
        )
    with tempfile.TemporaryDirectory() as cache:
        program = f'{_PRELUDE}haf(symmetric(50, "0/1")); print(memory())'
        cold, warm = (in_new_process(program, {"NUMBA_CACHE_DIR": cache}) for _ in range(2))
    rows.append(
        ["peak memory, exact, order 50: compiling, then cached", f"{cold:.0f} MB, {warm:.0f} MB"]
    )
    return markdown(["", "measured"], rows)


def extremes() -> str:
    """Entries that are very long or very far apart, and the paper's largest case."""
    draw = random.Random(0).randrange
    long = np.triu(np.array([[draw(10**10_000) for _ in range(16)] for _ in range(16)]))
    tiny = symmetric(16, "real").astype(object) / 100 + 1
    tiny[0, 1] = tiny[1, 0] = "1e-100000"
    rows = []
    for title, call in {
        "order 16, one entry 1e-100000, `dps=30`": partial(haf, tiny, dps=30),
        "the same with loops": partial(lhaf, tiny, dps=30),
        "order 16, entries of 10,000 digits, `dps=30`": partial(haf, long + long.T, dps=30),
    }.items():
        rows.append([title, duration(side_by_side(call, budget=0.5, least=2)[0])])
    result = haf(np.ones((54, 54), int), method="elimination", full_output=True)
    assert result.value == math.prod(range(1, 54, 2))
    threads = len(os.sched_getaffinity(0))
    rows.append(
        [
            f"complete graph on 54 vertices, by elimination, {threads} threads",
            duration(result.seconds),
        ]
    )
    return markdown(["", "time"], rows)
