"""Executors: other releases, very many workers, late workers, small jobs, and a lost cluster."""

import io
import json
import multiprocessing
import os
import pickle
import random
import re
import signal
import subprocess
import sys
import time
import zlib
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor

import jobs
import networkx as nx
import numpy as np
import pytest
from oracles import double_factorial, random_symmetric

import exact_haf
from exact_haf import count_perfect_matchings, haf, plan
from exact_haf.driver import cluster, tasks
from exact_haf.driver.tally import Tally

VERSION = re.escape(exact_haf.__version__)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "addition", "theirs"),
    [
        ("__init__.py", '__version__ = "99.0"', r"99\.0"),
        ("methods/sieve/glynn.py", "# edited", VERSION),
    ],
)
def test_a_worker_with_other_code_is_refused(tmp_path, monkeypatch, file, addition, theirs):
    with (jobs.copy_of_package(tmp_path) / file).open("a") as source:
        source.write(addition)
    monkeypatch.syspath_prepend(tmp_path)  # a spawned worker gets this path
    message = rf"worker has exact_haf {theirs} \(source \w+\).* has {VERSION} \(source \w+\)"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for _ in range(2):
            with pytest.raises(RuntimeError, match=message):
                haf(jobs.zero_one(20), executor=pool, checkpoint=tmp_path / "run.json")
    assert json.loads((tmp_path / "run.json").read_text())["sums"] == []


def test_release_0_1_0_is_refused_as_worker_and_as_caller():
    """It sends the job itself to `driver.tasks.perform`, which there only calls `job.partial`."""

    class StandardTypesOnly(pickle.Unpickler):
        def find_class(self, module, name):
            assert module in sys.stdlib_module_names
            return super().find_class(module, name)

    class OldWorker(jobs.Eager):
        def submit(self, function, job, first, stop):
            assert (function.__module__, function.__name__) == ("exact_haf.driver.tasks", "perform")
            job = StandardTypesOnly(io.BytesIO(pickle.dumps(job))).load()
            return super().submit(tasks.perform_here, job, first, stop)

    class OldCaller(jobs.Eager):
        def submit(self, function, job, first, stop):
            return super().submit(function, pickle.loads(zlib.decompress(job.data)), first, stop)

    with pytest.raises(RuntimeError, match=rf"worker has exact_haf 0\.1\.0.* has {VERSION}"):
        haf(jobs.zero_one(20), executor=OldWorker())
    with pytest.raises(RuntimeError, match=rf"worker has exact_haf {VERSION}.* has 0\.1\.0"):
        haf(jobs.zero_one(20), executor=OldCaller())


class EnoughError(Exception):
    pass


class Simulated(jobs.Eager):
    """Its tasks take just the time that was predicted, and compute nothing."""

    def __init__(self, workers, most_tasks):
        super().__init__()
        self.num_workers, self.most_tasks, self.seconds, self.packages = workers, most_tasks, [], []

    def submit(self, function, package, first, stop):
        if len(self.seconds) == self.most_tasks:
            raise EnoughError
        self.packages.append(package)
        self.seconds.append((stop - first) * package.piece_seconds)
        return super().submit(lambda *_: (first, stop, {}, self.seconds[-1]), None, first, stop)


class SimulatedMpi(Simulated):
    __module__ = "mpi4py.futures"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "workers", "overhead"), [(Simulated, 1000, 5e-3), (SimulatedMpi, 10_000, 1e-3)]
)
@pytest.mark.parametrize("precision", ["double", "mp"])
def test_tasks_grow_with_the_cluster(kind, workers, overhead, precision):
    """The overhead of one task is about what the benchmark `feeding` measures."""
    A, executor = (
        random_symmetric(np.random.default_rng(0), 90, "float"),
        kind(workers, 3 * workers),
    )
    with pytest.raises(EnoughError):
        haf(A, precision, executor=executor, max_seconds=None)
    assert 2 * workers * overhead < min(executor.seconds) <= max(executor.seconds) < 60
    assert len(set(map(id, executor.packages))) == 1  # pickled once
    assert b"gmpy2" not in zlib.decompress(executor.packages[0].data)


def test_a_small_job_is_not_cut_into_tasks_that_cost_more_than_they_take():
    executor = Simulated(1000, most_tasks=None)
    with pytest.raises(KeyError):  # at the end, for the sums that were not computed
        haf(jobs.zero_one(50) * 1.0 + 0j, "mp", executor=executor)
    assert len(executor.seconds) < 3 * (sum(executor.seconds) / 5e-3) ** 0.5


def test_workers_that_join_late_get_tasks(monkeypatch):
    """No task ever ends here, so the driver must notice the new workers by itself."""

    class Growing(jobs.Eager):
        num_workers = 1

        def submit(self, function, package, first, stop):
            self.ranges.append((first, stop))
            if len(self.ranges) == 2:
                self.num_workers = 500
            if len(self.ranges) == 1000:
                raise EnoughError
            return Future()

    monkeypatch.setattr(cluster, "_RECOUNT_SECONDS", 0.01)
    executor = Growing()
    with pytest.raises(EnoughError):
        haf(jobs.zero_one(76), executor=executor, max_seconds=None)
    sizes = [stop - first for first, stop in executor.ranges]
    assert sizes[-1] > 10 * sizes[0]


def test_a_tally_holds_the_same_ranges_in_any_order():
    chance = random.Random(0)
    edges = sorted(chance.sample(range(1, 1000), 200))
    spans = chance.sample(list(zip([0, *edges], [*edges, 1000], strict=True)), 201)
    tally, done = Tally(), set()
    for first, stop in spans:
        tally, done = tally.plus(first, stop, {0: stop - first}), done | set(range(first, stop))
        assert tally.count == tally.sums[0] == len(done)
        assert {k for span in tally.done for k in range(*span)} == done
        assert len(tally.done) == sum(k - 1 not in done for k in done)


class Untouched(jobs.Eager):
    @property
    def num_workers(self):
        pytest.fail("the workers were counted")

    def submit(self, *task):
        pytest.fail("a task was sent")


@pytest.mark.slow
def test_a_stack_of_small_matrices_does_not_wait_for_the_cluster():
    stack = np.array([jobs.zero_one(20, seed) for seed in range(30)])
    for given, precision in (stack, "exact"), (stack * 0.5, "mp"), (stack * 0.5, "double"):
        assert (haf(given, precision, executor=Untouched()) == haf(given, precision)).all()
    assert plan(stack, executor=Untouched()) == plan(stack)


@pytest.mark.slow
def test_after_a_first_trial_only_long_sums_are_sent():
    executor, blocks = jobs.Eager(), [nx.Graph(jobs.zero_one(20, seed)) for seed in range(9)]
    count_perfect_matchings(nx.disjoint_union_all(blocks), executor=executor, threads=1)
    haf(jobs.zero_one(30), executor=executor, threads=1)
    assert len(executor.ranges) == 1
    haf(np.array([jobs.zero_one(46)]), executor=executor, threads=1)
    assert len(executor.ranges) > 1


@pytest.mark.slow
def test_a_lost_cluster_leaves_all_that_arrived_in_the_checkpoint(tmp_path):
    class Failing(jobs.Eager):
        def submit(self, *task):
            if len(self.ranges) == 3:
                raise BrokenExecutor("no workers are left")
            return super().submit(*task)

    path, executor, calls = tmp_path / "run.json", Failing(), []
    options = {"method": "elimination", "checkpoint": path}
    with pytest.raises(BrokenExecutor):
        haf(jobs.zero_one(42), executor=executor, threads=8, **options)
    value = haf(jobs.zero_one(42), **options, progress=lambda *call: calls.append(call))
    assert (value, calls[0][0]) == (haf(jobs.zero_one(42)), executor.ranges[-1][1])


@pytest.mark.slow
def test_a_cluster_that_is_lost_after_the_last_answer_costs_nothing(monkeypatch):
    def lost(*_):
        raise BrokenExecutor("no workers are left")

    def lose_at_the_end(done, total):
        if done == total:
            monkeypatch.setattr(cluster.Cluster, "size", lost)

    options = {"executor": jobs.Eager(), "progress": lose_at_the_end}
    assert haf(jobs.zero_one(44), **options) == haf(jobs.zero_one(44))


SCHEDULER = """
import sys
from distributed import LocalCluster
if __name__ == "__main__":
    shape = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **shape) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
"""


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [False, True])
def test_losing_a_dask_scheduler_gives_one_line_and_a_valid_checkpoint(tmp_path, is_killed):
    pytest.importorskip("distributed")
    np.savetxt(tmp_path / "A.csv", np.ones((50, 50)), "%d", ",")
    path, calls = tmp_path / "run.json", []
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], text=True, **pipes) as scheduler:
        flags = ["--dask", scheduler.stdout.readline().strip(), "--checkpoint", path]
        command = [sys.executable, "-m", "exact_haf", "A.csv", "--method", "elimination", *flags]
        job = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        try:
            while job.poll() is None and not (path.exists() and "partial" in path.read_text()):
                time.sleep(0.05)
            if is_killed:
                os.kill(scheduler.pid, signal.SIGKILL)
            scheduler.stdin.close()
            error = job.communicate(timeout=120)[1]
        finally:
            job.kill()
    assert (job.returncode, error.count("\n")) == (1, 1), error
    assert "the cluster was lost" in error

    options = {"checkpoint": path, "progress": lambda *call: calls.append(call)}
    assert haf(np.ones((50, 50), int), method="elimination", **options) == double_factorial(49)
    assert 0 < calls[0][0] < calls[0][1]
