"""The cores and the memory that a process may use, and the first use from several threads."""

import math
import os
import subprocess
import sys

import psutil
import pytest

from exact_haf.driver import cgroups, workers

JOB = "system.slice/slurmstepd.scope/job_7"
NO_LIMIT_V1 = "9223372036854771712"


@pytest.mark.parametrize(
    ("memberships", "files", "cores", "memory"),
    [
        pytest.param(None, {}, math.inf, math.inf, id="not Linux"),
        pytest.param(
            "0::/\n", {"cpu.max": "max 100000", "memory.max": "max"}, math.inf, math.inf, id="none"
        ),
        pytest.param(
            "0::/\n", {"cpu.max": "150000 100000", "memory.max": "5000"}, 2, 5000, id="v2 container"
        ),
        pytest.param(
            f"0::/{JOB}/step_0/task_3\n",
            {
                f"{JOB}/step_0/task_3/memory.max": "max",
                f"{JOB}/step_0/memory.max": "9000",
                f"{JOB}/memory.max": "7000",
                f"{JOB}/cpu.max": "800000 100000",
                "system.slice/cpu.max": "300000 100000",
                "user.slice/memory.max": "1",
            },
            3,
            7000,
            id="v2 Slurm",
        ),
        pytest.param(
            "0::/a:b.service\n",
            {"a:b.service/memory.high": "6000"},
            math.inf,
            6000,
            id="v2 systemd",
        ),
        pytest.param(
            "5:memory:/docker/1f\n4:cpuset:/\n3:cpu,cpuacct:/docker/1f\n1:name=systemd:/\n0::/\n",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "50000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "4000",
            },
            1,
            4000,
            id="v1 container",
        ),
        pytest.param(
            "5:memory:/slurm/job_7/step_0\n3:cpu:/\n",
            {
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": NO_LIMIT_V1,
                "memory/slurm/job_7/memory.limit_in_bytes": "8000",
                "memory/slurm/job_7/step_0/memory.limit_in_bytes": NO_LIMIT_V1,
            },
            math.inf,
            8000,
            id="v1 Slurm",
        ),
    ],
)
def test_control_groups(tmp_path, monkeypatch, memberships, files, cores, memory):
    monkeypatch.setattr(cgroups, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path / "mount")
    if memberships:
        (tmp_path / "cgroup").write_text(memberships)
    for name, text in files.items():
        path = tmp_path / "mount" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert (cgroups.core_limit(), cgroups.memory_limit()) == (cores, memory)
    assert workers.usable_memory.__wrapped__() == min(memory, psutil.virtual_memory().total)


@pytest.mark.parametrize("lacks", ["the function", "the name"])
def test_memory_is_found_without_sysconf(monkeypatch, lacks):
    def unknown(name):
        raise ValueError("unrecognized configuration name")

    total = psutil.virtual_memory().total
    monkeypatch.setattr(os, "sysconf", unknown, raising=False)
    if lacks == "the function":
        monkeypatch.delattr(os, "sysconf")
    assert workers._physical_memory() == total


THREADS = """
import os, numpy as np
os.sched_getaffinity = lambda _: range(64)
from exact_haf import plan
from exact_haf.driver import workers
workers._core_limit = lambda: 48
os.environ["OMP_NUM_THREADS"] = "1"  # as Dask does when it starts local workers
A = np.random.default_rng(0).normal(size=(60, 60))
one, default, five = (plan(A + A.T, threads=k).seconds for k in (1, None, 5))
print(round(one / default), round(one / five))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "threads"),
    [
        ({}, 48),
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"NUMBA_NUM_THREADS": "2", "OMP_NUM_THREADS": "6"}, 2),
        ({"NUMBA_NUM_THREADS": "100", "OMP_NUM_THREADS": "many"}, 48),
        ({"OMP_NUM_THREADS": "0"}, 48),
    ],
)
def test_variables_limit_the_default_threads_only(variables, threads):
    others = {name: x for name, x in os.environ.items() if not name.endswith("_NUM_THREADS")}
    output = subprocess.check_output([sys.executable, "-c", THREADS], env=others | variables)
    assert list(map(int, output.split())) == [threads, 5]


FIRST_USE = """
import importlib, math, random, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np, exact_haf as e

ring = np.roll(np.eye(40, dtype=int), 1, 0)
ring += ring.T
ones = np.ones((14, 14), int)
calls = [
    lambda: e.haf(ring) == 2,
    lambda: e.haf(ring, method="pfaffian") == 2,
    lambda: e.lhaf(ring, loops=[1] * 40, method="frontier") == 228826127,
    lambda: e.haf(ones, method="elimination") == 135135,
    lambda: e.haf(np.ones((36, 36), int), method="elimination") == math.prod(range(1, 36, 2)),
    lambda: e.haf(ones, method="lowrank") == 135135,
    lambda: e.haf(ones * 0.5, "mp") == 135135 / 128,
    lambda: e.perm(ones, method="glynn") == math.factorial(14),
    lambda: round(e.haf(ones[:6, :6], "double", method="powertrace")) == 15,
    lambda: e.haf(ones[:6, :6], method="powertrace") == 15,
    lambda: e.study.terms(ones[:4, :4]) and e.read,
    lambda: importlib.import_module("scipy.sparse"),  # the user's own import
]
random.Random(sys.argv[1]).shuffle(calls)
# Each of these is the first to import Numba in some call. It meets the user's own import.
entry = ["exact_haf.kernels.simd.cpu", "exact_haf.kernels.frontier", "exact_haf.kernels.glynn.sums"]
calls[:0] = [
    lambda: importlib.import_module("numba"),
    lambda: importlib.import_module(entry[int(sys.argv[1]) % 3]),
]
sys.setswitchinterval(1e-4)
with ThreadPoolExecutor(len(calls)) as pool:
    futures = [pool.submit(call) for call in calls]
    while not all(future.done() for future in futures):
        assert e.haf([[0, 1], [1, 0]]) == 1
        time.sleep(1e-3)
assert all(future.result() for future in futures)
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_first_use_from_several_threads(seed):
    subprocess.run([sys.executable, "-c", FIRST_USE, str(seed)], check=True, timeout=300)
