"""The kernel cache: no file is ever loaded under another key, and no fault of it stops a call."""

import errno
import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import jobs
import numba
import numpy as np
import pytest
from command import run

import exact_haf
from exact_haf import haf, lhaf, release
from exact_haf.kernels.elimination import tree
from exact_haf.kernels.simd import cache, cpu, jit
from exact_haf.kernels.simd.notices import compilation_notice

TESTS = Path(__file__).parent
REAL_FOLDERS = cache.folders
INTEGERS, FLOATS = np.array([2**60 + 1]), np.array([0.25])


def tripled(x):
    return 3 * x[0]


def new_kernel():
    """The kernel as a new process would find it."""
    return jit.kernel("{dtype}[::1]", dtypes=("int64", "float64"))(tripled)


def compilations():
    """Calls a new kernel on both types, checks the values, and counts what had to be compiled."""
    notices, kernel = [], new_kernel()
    token = compilation_notice.set(lambda: nullcontext(notices.append(None)))
    try:
        assert (kernel(INTEGERS), kernel(FLOATS)) == (3 * 2**60 + 3, 0.75)
    finally:
        compilation_notice.reset(token)
    assert len(notices) == kernel._dispatcher.stats.cache_misses.total()
    return len(notices)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "kernels"])
    return tmp_path / "kernels"


def test_a_kernel_is_compiled_once(folder):
    assert [compilations(), compilations()] == [2, 0]
    assert len(list(folder.iterdir())) == 2


def test_a_file_under_another_name_is_not_loaded(folder):
    compilations()
    first, second = folder.iterdir()
    contents = first.read_bytes(), second.read_bytes()
    first.write_bytes(contents[1])
    second.write_bytes(contents[0])
    assert [compilations(), compilations()] == [2, 0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-1],
        lambda data: bytes(len(data)),
        lambda data: data[:3000] + bytes([data[3000] ^ 1]) + data[3001:],
    ],
)
def test_a_damaged_file_costs_one_compilation(folder, damage):
    compilations()
    path = next(folder.iterdir())
    path.write_bytes(damage(path.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


@pytest.mark.parametrize(
    ("owner", "name", "other"),
    [
        (exact_haf, "__version__", "99.0"),
        (release, "source_digest", lambda folder: "edited"),
        (numba, "__version__", "99.0"),
        (cpu, "WIDTH", 64),
        (numba.core.codegen.JITCPUCodegen, "magic_tuple", lambda self: ("x86_64", "other", "")),
    ],
)
def test_releases_and_cpus_share_a_folder_but_no_file(folder, monkeypatch, owner, name, other):
    compilations()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, other)
        assert compilations() == 2
    assert compilations() == 0


def test_a_full_disk_costs_only_compilations(folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert [compilations(), compilations()] == [2, 2]
    assert not list(folder.iterdir())
    with pytest.raises(OSError, match=r"cannot store.*NUMBA_CACHE_DIR"):
        new_kernel().build("(int64[::1],)")


def test_every_folder_is_read_and_the_first_that_allows_it_is_written(tmp_path, monkeypatch):
    """So the kernels in a read-only image are used, and others go to the user's own folder."""
    image, blocked, own = tmp_path / "image", tmp_path / "file" / "kernels", tmp_path / "own"
    blocked.parent.touch()
    monkeypatch.setattr(cache, "folders", lambda: [image])
    new_kernel()(INTEGERS)
    monkeypatch.setattr(cache, "folders", lambda: [blocked, own, image])
    assert [compilations(), compilations()] == [1, 0]
    assert len(list(own.iterdir())) == 1


RACER = """
import sys, numpy as np, test_cache
from exact_haf import atomic

write = atomic.write
def write_when_all_are_ready(path, data):
    print(flush=True)
    sys.stdin.read()
    for _ in range(100):
        write(path, data)
atomic.write = write_when_all_are_ready
assert test_cache.new_kernel()(np.array([2], sys.argv[1])) == 6
"""


@pytest.mark.slow
def test_processes_that_write_at_once(tmp_path):
    options = {"cwd": TESTS, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    racers = [
        subprocess.Popen([sys.executable, "-c", RACER, dtype], **pipes, **options)
        for dtype in ("int64", "float64", "int64")
    ]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        racer.stdin.close()
    assert [racer.wait() for racer in racers] == [0, 0, 0]
    later = "import test_cache; assert test_cache.compilations() == 0"
    subprocess.run([sys.executable, "-c", later], check=True, **options)


@pytest.mark.slow
def test_an_upgrade_under_a_running_process_is_refused(tmp_path):
    """Its new kernels would meet the old methods, and be stored under the old key."""
    jobs.copy_of_package(tmp_path)
    program = """
import exact_haf, numpy
with open("exact_haf/kernels/elimination/series.py", "a") as file:
    file.write("# another release")
exact_haf.haf(numpy.ones((20, 20)))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert b"restart Python" in done.stderr.splitlines()[-1]
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("progress", "is_terminal", "is_shown"),
    [(None, True, True), (None, False, False), (True, False, True), (False, True, False)],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda **options: haf(np.ones((10, 10)), method="elimination", **options),
        lambda **options: lhaf(np.ones((20, 20), int), method="elimination", **options),
    ],
)
def test_a_compilation_says_so_where_a_bar_would_show(
    folder, monkeypatch, call, progress, is_terminal, is_shown
):
    def with_a_compilation(*arguments):
        small(FLOATS)
        return real(*arguments)

    with monkeypatch.context() as patch:  # load the real kernel from the real cache
        patch.setattr(cache, "folders", REAL_FOLDERS)
        call()
    small, real = new_kernel(), tree.subtree_sums
    monkeypatch.setattr(tree, "subtree_sums", with_a_compilation)
    for is_first_call in True, False:
        monkeypatch.setattr(sys, "stderr", jobs.Stream(is_terminal))
        call(progress=progress)
        assert ("compiling" in sys.stderr.getvalue()) == (is_shown and is_first_call)


EVERY_KERNEL = """
import jobs, networkx as nx, numpy as np, exact_haf as e
from exact_haf.kernels.simd import build

jobs.every_sum()
jobs.every_sum(executor=jobs.Eager())
assert abs(e.perm(np.ones((12, 12)), method="glynn") - 479001600) < 1e-3
assert e.perm(np.ones((12, 12), int), method="glynn", modulus=101) == 479001600 % 101
assert e.haf(np.ones((16, 16)), "quad") == 2027025
for method in "frontier", "pfaffian":
    assert e.count_perfect_matchings(nx.grid_2d_graph(8, 8), method=method) == 12988816
for method in "frontier", "pfaffian", "recurrence":
    assert e.edge_probabilities(nx.cycle_graph(6), method=method)[0, 1] == 0.5
assert e.gradient(np.ones((4, 4)) * 1j, method="frontier")[0, 1] == 1j
assert e.count_perfect_matchings([nx.complete_graph(14)] * 99) == [135135] * 99
assert e.count_matchings(nx.path_graph(30), "double", method="frontier") == 1346269
assert e.haf_table([[1.0]], 5)[4] == 3
e.plan(nx.random_regular_graph(3, 150, seed=0))
e.methods.sieve.mod64.is_fast = lambda: True
e.haf(jobs.zero_one(38), method="elimination")
for kernel in build._all_kernels():
    stats = kernel._dispatcher.stats
    assert (stats.cache_hits.total(), stats.cache_misses.total()) == (len(kernel.signatures), 0)
"""


@pytest.mark.slow
def test_compile_builds_just_the_kernels_that_calls_use_even_with_jit_disabled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-m", "exact_haf", "--compile"]
    listed = subprocess.check_output(command, env=environment, text=True).splitlines()
    assert set(map(Path, listed)) == set(tmp_path.rglob("*.nbc"))
    subprocess.run([sys.executable, "-c", EVERY_KERNEL], env=environment, cwd=TESTS, check=True)


@pytest.mark.parametrize(
    ("flags", "message"), [([], "required: FILE"), (["--compile", "A.csv"], "takes no file")]
)
def test_the_command_takes_either_a_file_or_compile(flags, message):
    status, _, error = run(*flags)
    assert status == 2 and message in error
