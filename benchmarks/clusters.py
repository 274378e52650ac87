"""Long runs: other workers, kills, Ctrl-C and memory. Needs the extras `mpi` and `dask`."""

import math
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from exact_haf import haf

from .measure import in_new_process, seconds, side_by_side, symmetric
from .tables import duration, markdown

_PRELUDE = """
import json, sys, time, numpy as np, networkx as nx
from functools import partial
from exact_haf import *
from benchmarks.measure import *
"""

_MPI = f"""{_PRELUDE}
from mpi4py.futures import MPICommExecutor
with MPICommExecutor() as pool:
    if pool:
        haf(symmetric(44, "0/1"), method="elimination", executor=pool)
        haf(symmetric(30, "0/1"), method="elimination")
        call = partial(haf, symmetric(50, "0/1"), method="elimination")
        print(*side_by_side(partial(call, executor=pool), partial(call, threads=2), least=3))
"""

_RESUMED = f"""{_PRELUDE}
print(haf(np.ones((56, 56), int), method="elimination", threads=int(sys.argv[2]),
          checkpoint=sys.argv[1], progress=lambda done, _: print(done, time.time(), flush=True)))
"""

_MINUTE = f"""{_PRELUDE}
sizes, start = [], time.time()
def watch(done, total):
    if time.time() - start > 10 * (len(sizes) + 1):
        sizes.append(memory())
    if len(sizes) == 6:
        print(json.dumps(sizes))
        sys.exit()
haf(symmetric(70, "0/1"), max_seconds=None, progress=watch)
"""


def _workers() -> list[list[str]]:
    from distributed import Client, LocalCluster

    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [mpiexec, "-n", "3", sys.executable, "-c", _MPI]
    times = {"MPI": list(map(float, subprocess.check_output(command).split()))}
    shape = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **shape) as cluster, Client(cluster) as client:
        (
            haf(symmetric(44, "0/1"), method="elimination", executor=client),
            haf(symmetric(30, "0/1"), method="elimination"),
        )
        call = partial(haf, symmetric(50, "0/1"), method="elimination")
        times["Dask"] = side_by_side(
            partial(call, executor=client), partial(call, threads=2), least=3
        )
    return [
        [
            f"order 50, two {name} workers against two threads",
            f"{duration(a)}, {duration(b)}: {a / b:.2f}",
        ]
        for name, (a, b) in times.items()
    ]


def _kills() -> list[str]:
    chance, reports, lost = random.Random(0), [], []
    with tempfile.TemporaryDirectory() as folder:
        for kill in range(21):
            command = [
                sys.executable,
                "-c",
                _RESUMED,
                f"{folder}/run.json",
                str(chance.randint(1, 3)),
            ]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
                assert child.stdout
                lines = [child.stdout.readline()]
                if kill < 20:
                    time.sleep(chance.uniform(0, 4.5))
                    child.kill()
                lines += child.stdout.readlines()
            resumed = int(lines[0].split()[0])
            undone = [moment for done, moment in reports if done >= resumed]
            lost.append(max(undone, default=0) - min(undone, default=0))
            reports = [(int(x[0]), float(x[1])) for x in map(str.split, lines) if len(x) == 2]
            assert kill == 20 or len(reports) == len(lines), "it ended before the kill"
    assert int(lines[-1]) == math.prod(range(1, 56, 2))
    return [
        "order 56, killed 20 times, on 1 to 3 threads",
        f"right; at most {max(lost):.1f} s repeated",
    ]


def _ctrl_c() -> list[str]:
    delays = []
    for call in (
        'haf(symmetric(60, "0/1"))',
        'perm(symmetric(40, "complex"))',
        'haf(symmetric(10, "complex"), repeats=[20] * 10)',
        'haf(symmetric(42, "complex"), "mp")',
        'haf(symmetric(50, "complex"), "exact", method="recurrence")',
        'haf(symmetric(40, "0/1") + 1, method="definition")',
        'haf(symmetric(30, "complex"), "mp", method="powertrace")',
        "count_matchings(nx.grid_2d_graph(22, 22))",
        "count_perfect_matchings(nx.grid_2d_graph(150, 150))",
        "haf_low_rank(np.random.default_rng(0).integers(1, 9, (100, 6)))",
    ):
        command = [sys.executable, "-c", f"{_PRELUDE}{call}"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=_default_ctrl_c) as child:
            time.sleep(6)
            child.send_signal(signal.SIGINT)
            delays.append(seconds(child.wait))
            assert child.returncode == -signal.SIGINT, call
    return ["from Ctrl-C to exit, the slowest of all methods", duration(max(delays))]


def _default_ctrl_c() -> None:
    """A process started in the background inherits a Ctrl-C that is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def clusters() -> str:
    """MPI and Dask against threads, kills, Ctrl-C, and the first minute of order 70."""
    ctrl_c = _ctrl_c()
    sizes = ", ".join(f"{size:.0f}" for size in in_new_process(_MINUTE))
    minute = ["order 70, peak memory after 10, 20, ... 60 s", f"{sizes} MB"]
    return markdown(["", "measured"], [*_workers(), _kills(), ctrl_c, minute])
