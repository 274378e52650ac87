"""Workers, progress, interruption and verification."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import jobs
import numpy as np
import pytest
from oracles import double_factorial

from exact_haf import haf
from exact_haf.driver import progress, sharing
from exact_haf.driver.pipeline import run_pipeline


@pytest.fixture(scope="module")
def alone():
    return jobs.every_sum(threads=1)


def test_threads_give_the_same_bits(alone):
    assert jobs.every_sum(threads=2) == jobs.every_sum(threads=5) == alone


@pytest.mark.slow
def test_processes_give_the_same_bits(alone):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert jobs.every_sum(executor=pool) == alone


@pytest.mark.slow
def test_mpi_gives_the_same_bits(alone):
    pytest.importorskip("mpi4py")
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if not mpiexec:
        pytest.skip("no mpiexec")
    command = [mpiexec, "-n", "3", sys.executable, "-m", "mpi4py.futures", jobs.__file__, "mpi"]
    output = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
    assert output.stdout.strip() == repr(alone)


@pytest.mark.slow
def test_dask_gives_the_same_bits_and_survives_a_killed_worker(alone):
    distributed = pytest.importorskip("distributed")
    shape = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **shape) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert jobs.every_sum(executor=client) == alone
        victims = list(client.run(os.getpid).values())[:1]

        def kill_once(done, total):
            if 0 < done < total / 2 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        options = {"executor": client.get_executor(), "progress": kill_once}
        assert haf(np.ones((46, 46), int), method="elimination", **options) == double_factorial(45)
        assert not victims


def test_tasks_in_flight_are_bounded(monkeypatch):
    monkeypatch.setattr(sharing.Pace, "task_seconds", lambda *_: 0)
    executor, ahead = jobs.Eager(), []
    haf(
        jobs.zero_one(40), method="elimination", executor=executor, threads=3,
        progress=lambda done, total: ahead.append(len(executor.ranges) - done),
    )  # fmt: skip
    assert len(executor.ranges) > 20
    assert max(ahead) <= 6


def test_the_users_executor_stays_open():
    with ThreadPoolExecutor(2) as pool:
        assert haf(jobs.zero_one(30), executor=pool) == haf(jobs.zero_one(30), executor=pool)


def test_callback_counts_up_to_the_total():
    calls = []
    haf(
        jobs.zero_one(40),
        method="elimination",
        threads=2,
        progress=lambda *call: calls.append(call),
    )
    done, totals = zip(*calls, strict=True)
    assert len(done) > 3
    assert list(done) == sorted(done)
    assert (done[0], {done[-1]}) == (0, set(totals))


@pytest.mark.parametrize(
    ("option", "is_terminal", "quiet_seconds", "is_shown"),
    [
        (None, True, 0, True),
        (None, True, 1e3, False),
        (None, False, 0, False),
        (False, True, 0, False),
        (True, False, 1e3, True),
    ],
)
def test_when_the_bar_appears(monkeypatch, option, is_terminal, quiet_seconds, is_shown):
    monkeypatch.setattr(sys, "stderr", jobs.Stream(is_terminal))
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    before = set(threading.enumerate())
    haf(jobs.zero_one(34), progress=option)
    assert ("left" in sys.stderr.getvalue()) == is_shown
    assert set(threading.enumerate()) <= before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "order"), [("elimination", 60), ("powertrace", 44), ("definition", 36)]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_leaves_no_thread(method, order, threads):
    before = set(threading.enumerate())
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)

    def arm(done, total):
        if timer.ident is None:
            timer.start()

    try:
        with pytest.raises(KeyboardInterrupt):
            haf(jobs.zero_one(order) + 1.5, "double", method=method, threads=threads, progress=arm)
    finally:
        signal.signal(signal.SIGINT, handler)
    timer.join()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize(
    "options", [{}, {"precision": "mp"}, {"precision": "double"}, {"modulus": 1009}]
)
def test_verify_catches_a_corrupted_partial_sum(options):
    def corrupt_the_first(result):
        first, stop, sums, seconds = result
        if len(executor.ranges) == 1:
            sums = sums | {0: sums[0] + 1}
        return first, stop, sums, seconds

    executor = jobs.Eager(corrupt_the_first)
    with pytest.raises(ArithmeticError, match="verification failed"):
        haf(jobs.zero_one(30), executor=executor, verify=True, **options)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_pipeline_keeps_its_order(threads):
    done = []

    def perform(thread, segment, k):
        assert thread == segment % threads
        assert not k or (segment, k - 1) in done
        assert not segment or (segment - 1, k) in done
        done.append((segment, k))

    run_pipeline(perform, 7, 4, threads)
    assert sorted(done) == [(segment, k) for segment in range(7) for k in range(4)]


@pytest.mark.parametrize("failing_segment", [0, 1, 5])
def test_a_failure_in_any_thread_ends_a_pipeline(failing_segment):
    begun = []

    def perform(thread, segment, k):
        begun.append(segment)
        if (segment, k) == (failing_segment, 1):
            raise MemoryError

    with pytest.raises(MemoryError):
        run_pipeline(perform, 50, 3, 3)
    assert max(begun) < failing_segment + 3
