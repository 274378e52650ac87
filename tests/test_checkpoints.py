"""Saving and resuming."""

import errno
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import jobs
import numpy as np
import pytest
from oracles import double_factorial

from exact_haf import TooExpensiveError, atomic, haf, lhaf, perm
from exact_haf.driver import checkpoint, lock, sharing
from exact_haf.methods.sieve import mod64

DATA = Path(__file__).parent / "data"
A = jobs.zero_one(36)
Z = A * 0.37 + jobs.zero_one(36, 1) * 0.81j + np.eye(36)
HEAVY = np.array([2**15] + [1] * 35)  # mod64 and one prime are then one bit short

# Each has a half-done file of version 1 in tests/data, which every release must resume.
STORED = {
    "exact": lambda **options: haf(A, **options),
    "words": lambda **options: haf(jobs.zero_one(38), **options),
    "words-eight": lambda **options: haf(A * np.outer(HEAVY, HEAVY), **options),
    "double": lambda **options: lhaf(Z, **options),
    "truncated": lambda **options: haf(A[:26, :26].astype(object) * 3**900 + 1, "quad", **options),
    "glynn": lambda **options: perm(A[:22, :22], **options),
    "differences": lambda **options: haf(A[:8, :8] + 1, repeats=[9] * 8, **options),
    "powertrace": lambda **options: haf(A[:18, :18], method="powertrace", **options),
    "powertrace-double": lambda **options: haf(
        Z[:20, :20], "double", method="powertrace", rtol=1e-3, **options
    ),
}
# These files of version 1 hold sums that the planner would not begin today.
REPLANNED = {
    "repeated-double": lambda **options: haf(Z[:8, :8], repeats=[5] * 8, **options),
    "repeated-exact": lambda **options: lhaf(A[:12, :12] + 1, repeats=[3] * 12, **options),
    "permanent-double": lambda **options: perm(
        Z[:4, :4].real + 1, row_repeats=[12] * 4, col_repeats=[12] * 4, **options
    ),
}
# The planner would take the recurrence, which has too few chunks for some tests.
by_elimination = partial(haf, method="elimination")
RESCALED_RTOL = 1e-14
# The kinds of sum that version 2 has added, each with a half-done file of that version.
STORED_2 = {
    "recurrence": lambda **options: haf(
        A[:8, :8] + 1, repeats=[7] * 8, method="recurrence", **options
    ),
    "compared": lambda **options: haf(Z[:32, :32], method="elimination", **options),
    "dense": lambda **options: haf(A * 1000, **options),
    "wide": lambda **options: perm(A[:24, :24], **options),
}


@pytest.fixture(autouse=True)
def one_chunk_per_task(monkeypatch):
    monkeypatch.setattr(sharing.Pace, "task_seconds", lambda *_: 0)
    with jobs.sending_every_sum():
        yield


def interrupt_half_way(call, path):
    def interrupt(done, total):
        if 2 * done >= total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        call(checkpoint=path, progress=interrupt, threads=2)


@pytest.fixture
def half_done(tmp_path):
    interrupt_half_way(STORED["exact"], tmp_path / "run.json")
    return tmp_path / "run.json"


@pytest.mark.parametrize(
    ("name", "version"),
    [
        *((name, 1) for name in STORED),
        *((name, 2) for name in STORED_2),
        *((name, None) for name in STORED | STORED_2),
    ],
)
def test_resumes_without_repeating_work(tmp_path, name, version):
    path, calls, call = tmp_path / "run.json", [], (STORED | STORED_2)[name]
    if version:
        shutil.copy(DATA / f"checkpoint-{version}-{name}.json", path)
    else:
        if name == "truncated":  # the planner would take limbs, which store nothing
            call = partial(call, method="elimination")
        interrupt_half_way(call, path)
    value = call(checkpoint=path, threads=3, progress=lambda *report: calls.append(report))
    if version and name == "powertrace-double":  # LAPACK rounds differently on each CPU
        assert value == pytest.approx(call(), rel=1e-9)
    else:
        assert value == call()
    assert calls[0][1] > calls[0][0] >= calls[0][1] / 2

    executor = jobs.Eager()
    assert call(checkpoint=str(path), executor=executor) == value
    assert not executor.ranges
    assert [file.name for file in tmp_path.iterdir()] == ["run.json"]
    assert json.loads(path.read_text())["version"] == (version or checkpoint.VERSION)


@pytest.mark.parametrize("name", REPLANNED)
def test_a_job_of_version_1_keeps_its_method(tmp_path, name):
    path, calls = shutil.copy(DATA / f"checkpoint-1-{name}.json", tmp_path), []
    [stored] = json.loads(Path(path).read_text())["sums"]
    call = partial(REPLANNED[name], full_output=True)
    result, fresh = call(checkpoint=path, progress=lambda *c: calls.append(c)), call()
    assert (result.method, fresh.method) == (stored["scheme"]["method"], "recurrence")
    assert result.value == pytest.approx(fresh.value, rel=1e-10)
    assert calls[0] == (sum(stop - first for first, stop in stored["done"]), stored["pieces"])


def test_a_half_done_check_of_version_1_gives_way_to_the_present_one(tmp_path):
    """The file has a finished double, and half of a second double on rescaled weights."""
    path, calls = shutil.copy(DATA / "checkpoint-1-rescaled.json", tmp_path), []
    value = haf(
        Z[:30, :30], rtol=RESCALED_RTOL, checkpoint=path, progress=lambda *c: calls.append(c)
    )
    assert calls[0][0] == calls[0][1]
    assert value == pytest.approx(complex(haf(Z[:30, :30], "quad")), rel=RESCALED_RTOL)


@pytest.mark.parametrize("mod64_is_fast", [False, True])
@pytest.mark.parametrize("name", ["exact", "words", "words-eight"])
def test_a_sum_continues_in_its_own_arithmetic(tmp_path, monkeypatch, name, mod64_is_fast):
    """One file was begun on primes alone, the others with mod64. Any CPU finishes each."""
    monkeypatch.setattr(mod64, "is_fast", lambda: mod64_is_fast)
    path, calls = shutil.copy(DATA / f"checkpoint-1-{name}.json", tmp_path), []
    assert STORED[name](checkpoint=path, progress=lambda *c: calls.append(c)) == STORED[name]()
    assert calls[0][1] > calls[0][0] >= calls[0][1] / 2
    assert ("words" in Path(path).read_text()) == (name != "exact")


def test_the_types_of_the_entries_do_not_matter(half_done):
    assert haf(A.astype(str).tolist(), checkpoint=half_done) == haf(A)


def _edited(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("spoil", "call", "message"),
    [
        (lambda path: None, lambda **o: haf(jobs.zero_one(36, 1), **o), "another problem"),
        (lambda path: None, lambda **o: haf(A[::-1, ::-1], **o), "another problem"),
        (lambda path: None, lambda **o: haf([[0, 1], [1, 0]], **o), "another problem"),
        (lambda path: None, lambda **o: haf(A, "double", **o), "another scheme.*arithmetic"),
        (lambda path: None, lambda **o: haf(A, modulus=101, **o), "another scheme.*moduli"),
        (lambda path: _edited(path, version=3), STORED["exact"], "newer"),
        (lambda path: _edited(path, sums=[]), STORED["exact"], "checksum"),
        (lambda path: path.write_bytes(path.read_bytes()[:99]), STORED["exact"], "damaged"),
        (lambda path: path.write_text("[" * 100_000), STORED["exact"], "damaged"),
        (lambda path: path.write_text("[1, 2]"), STORED["exact"], "not a checkpoint"),
    ],
)
def test_a_wrong_file_is_refused_and_left_alone(half_done, spoil, call, message):
    spoil(half_done)
    before = half_done.read_bytes()
    with pytest.raises(ValueError, match=message):
        call(checkpoint=half_done)
    assert half_done.read_bytes() == before


def test_an_unwritable_path_fails_before_the_work(tmp_path):
    executor = jobs.Eager()
    with pytest.raises(OSError, match="cannot write checkpoint"):
        haf(A, checkpoint=tmp_path / "missing" / "run.json", executor=executor)
    with pytest.raises(ValueError, match="not a checkpoint"):
        haf(A, checkpoint=tmp_path, executor=executor)
    assert not executor.ranges


def test_a_workers_error_reaches_the_caller_and_spares_the_checkpoint(tmp_path):
    def fail_later(result):
        if result[0] == 5:
            raise MemoryError("on a worker")
        return result

    path, executor = tmp_path / "run.json", jobs.Eager()
    with pytest.raises(MemoryError, match="on a worker"):
        by_elimination(A, checkpoint=path, executor=jobs.Eager(fail_later))
    assert by_elimination(A, checkpoint=path, executor=executor) == haf(A)
    assert executor.ranges[0] == (5, 6)


def test_several_sums_share_a_file(tmp_path):
    path, executor = tmp_path / "run.json", jobs.Eager()
    stack = np.array([jobs.zero_one(24, seed) for seed in range(3)])
    values = haf(stack, checkpoint=path, verify=True)
    assert (haf(stack, checkpoint=path, verify=True, executor=executor) == values).all()
    assert not executor.ranges


@pytest.mark.slow
def test_killed_at_random_moments(tmp_path):
    """benchmarks/clusters.py does this twenty times over, at the real saving interval."""
    chance, reached = random.Random(0), [0]
    for threads in 1, 2, 3, 2, 1:
        command = [
            sys.executable,
            jobs.__file__,
            "resume",
            "48",
            str(threads),
            tmp_path / "run.json",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            assert int(child.stdout.readline().split()[0]) >= reached[-1]
            reached.append(int(child.stdout.readline().split()[0]))
            time.sleep(chance.uniform(0, 0.1))
            child.kill()
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert int(lines[0].split()[0]) >= reached[-1] > 0
    assert int(lines[-1]) == double_factorial(47)


def test_small_doubles_keep_their_bits_and_check_the_file(tmp_path, half_done):
    stack = np.array([Z[:24, :24], Z[:24, :24] * 1e200])
    for B in stack[0], stack:
        for _ in range(2):
            assert np.all(haf(B, checkpoint=tmp_path / f"{B.ndim}.json") == haf(B))
        with pytest.raises(ValueError, match="another problem"):
            haf(B, checkpoint=half_done)


def test_a_refused_job_writes_no_file(tmp_path):
    with pytest.raises(TooExpensiveError):
        haf(A, checkpoint=tmp_path / "run.json", max_seconds=1e-6)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("fails_until", [0.6, 2])
def test_a_failed_write_warns_once_and_the_job_goes_on(tmp_path, monkeypatch, fails_until):
    """The disk is full from a third of the job on, for a while or to the end."""
    path, share, sync = tmp_path / "run.json", [0], os.fsync

    def sync_unless_full(descriptor):
        if 0.3 < share[-1] < fails_until:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0)
    monkeypatch.setattr(os, "fsync", sync_unless_full)
    with pytest.warns(UserWarning, match="cannot write checkpoint.*No space") as caught:
        value = by_elimination(
            A, checkpoint=path, progress=lambda done, total: share.append(done / total)
        )
    assert (value, len(caught), caught[0].filename) == (haf(A), 1, __file__)
    assert [file.name for file in tmp_path.iterdir()] == ["run.json"]

    monkeypatch.setattr(os, "fsync", sync)
    calls = []
    assert by_elimination(A, checkpoint=path, progress=lambda *call: calls.append(call)) == value
    done, total = calls[0]
    assert done == total if fails_until < 1 else 0.2 < done / total < 0.5


def test_a_stack_keeps_its_values_if_the_file_fails_between_its_two_paths(tmp_path, monkeypatch):
    """The entries of the second matrix are too long for the small-call path."""
    stack, write, writes = np.array([A[:24, :24], A[:24, :24] * 2**60]), atomic.write, []

    def write_only_once(path, data):
        if path.suffix == ".json":
            writes.append(path)
            if len(writes) > 1:
                raise OSError(errno.EIO, "Input/output error")
        write(path, data)

    monkeypatch.setattr(atomic, "write", write_only_once)
    with pytest.warns(UserWarning, match="cannot write checkpoint"):
        assert (haf(stack, checkpoint=tmp_path / "run.json") == haf(stack)).all()


def test_a_second_call_in_the_same_process_is_refused(tmp_path):
    path, alias, refusals = tmp_path / "run.json", tmp_path / "alias.json", []
    alias.symlink_to(path)

    def start_another(done, total):
        if done < total:
            with pytest.raises(ValueError, match="in use") as refusal:
                haf(A, checkpoint=alias)
            refusals.append(refusal)

    value = by_elimination(A, checkpoint=path, progress=start_another)
    assert value == by_elimination(A, checkpoint=alias)
    assert len(refusals) > 2


def test_several_calls_may_read_a_finished_file_at_once(tmp_path):
    path, values = tmp_path / "run.json", []

    def start_others(done, total):
        values.append(haf(A, checkpoint=path))
        with pytest.raises(ValueError, match="in use"):  # this one has a sum to add
            haf(A, checkpoint=path, verify=True)

    assert [haf(A, checkpoint=path)] == [haf(A, checkpoint=path, progress=start_others)] == values


WITH_FORKED_WORKER = """
import multiprocessing, os, sys, time, jobs
from concurrent.futures import ProcessPoolExecutor
from exact_haf import haf

def wait(done, total):
    if done:
        print(pool.submit(os.getpid).result(), flush=True)
        time.sleep(600)

pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
haf(jobs.zero_one(36), checkpoint=sys.argv[1], executor=pool, progress=wait)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_second_job_is_refused_until_the_first_is_killed(tmp_path):
    """The worker of the first job outlives it, and must not keep the lock."""
    path = tmp_path / "run.json"
    command = [sys.executable, "-c", WITH_FORKED_WORKER, path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=DATA.parent) as first:
        worker = int(first.stdout.readline())
        try:
            before = path.read_bytes()
            assert (tmp_path / ".run.json.lock").stat().st_mode & 0o777 == 0o666  # for any user
            with pytest.raises(ValueError, match="in use by another job"):
                haf(A, checkpoint=path)
            assert path.read_bytes() == before
            first.kill()
            first.wait()
            (tmp_path / ".run.json.0123456789ab.writing").write_text("as if killed in a write")
            assert haf(A, checkpoint=path) == haf(A)
        finally:
            first.kill()
            os.kill(worker, signal.SIGKILL)
    assert [file.name for file in tmp_path.iterdir()] == ["run.json"]


def test_a_file_system_without_locks_gets_a_warning(tmp_path, monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(lock, "_lock", unsupported)
    with pytest.warns(UserWarning, match="cannot lock.*No locks available"):
        assert haf(A, checkpoint=tmp_path / "run.json") == haf(A)
    executor = jobs.Eager()
    assert haf(A, checkpoint=tmp_path / "run.json", executor=executor) == haf(A)
    assert not executor.ranges


@contextmanager
def read_only_copy(path):
    """Permissions do not bind root, who therefore becomes another user for the while."""
    user = os.geteuid()
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(path, folder)
        os.chmod(copy, 0o444)
        os.chmod(folder, 0o555)
        os.seteuid(user or 65534)
        try:
            yield copy
        finally:
            os.seteuid(user)
            os.chmod(folder, 0o700)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.filterwarnings("error")
def test_a_read_only_folder_answers_only_if_the_file_is_finished(half_done):
    executor = jobs.Eager()
    with read_only_copy(half_done) as copy, pytest.raises(PermissionError, match="cannot write"):
        haf(A, checkpoint=copy, executor=executor)
    value = haf(A, checkpoint=half_done)
    with read_only_copy(half_done) as copy:
        assert haf(A, checkpoint=copy, executor=executor) == value
    assert not executor.ranges


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.filterwarnings("error")
def test_a_file_without_sums_is_finished_only_for_a_method_that_stores_none(tmp_path):
    path = tmp_path / "run.json"
    value = haf(A[:16, :16], method="frontier", checkpoint=path)
    assert haf(A[:16, :16], method="elimination") == value
    with read_only_copy(path) as copy:
        assert haf(A[:16, :16], method="frontier", checkpoint=copy) == value
        with pytest.raises(PermissionError, match="cannot write"):
            haf(A[:16, :16], method="elimination", checkpoint=copy)
