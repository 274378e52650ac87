"""Exact values for small integer entries, modulo primes of up to 53 bits."""

import math
import threading
import time

import jobs
import numpy as np
import pytest
from oracles import double_factorial, hafnian, permanent, telephone
from scipy.sparse import csr_array

from exact_haf import haf, lhaf, perm, plan
from exact_haf.methods.base.modular import Residues
from exact_haf.methods.recurrence import dense

SIZES = [1, 3, 100, 10**4, 10**7, 10**10, 2**43, 2**47, 2**50]


@pytest.fixture
def moduli(monkeypatch):
    """Collect the moduli of each modular computation."""
    seen, of = [], Residues.of
    monkeypatch.setattr(Residues, "of", lambda *x: seen.append(x[1]) or of(*x))
    return seen


def draw(rng, shape, size, style):
    """Entries of both signs, of one sign, or all as large as they may be."""
    low = {"signed": -size, "positive": 0, "full": size}[style]
    return rng.integers(low, size + 1, shape)


@pytest.mark.parametrize("style", ["signed", "positive", "full"])
@pytest.mark.parametrize("function", [haf, lhaf])
def test_hafnians_agree_with_the_definition(moduli, function, style):
    rng = np.random.default_rng(0)
    for k, size in enumerate(SIZES * 2):
        n = 7 + k % 8
        A = np.triu(draw(rng, (n, n), size, style))
        A += np.triu(A, 1).T
        repeats = np.ones(n, int) if k < len(SIZES) else rng.multinomial(12, np.ones(n) / n)
        truth = hafnian(A.repeat(repeats, 0).repeat(repeats, 1), function is lhaf)
        assert function(csr_array(A), repeats=repeats, method="recurrence") == truth
    assert max(map(max, moduli)) > 2**49 and min(map(max, moduli)) < 2**27


@pytest.mark.parametrize("style", ["signed", "positive", "full"])
def test_permanents_agree_with_the_definition(moduli, style):
    rng = np.random.default_rng(1)
    for k, size in enumerate(SIZES * 3):
        W = draw(rng, (3 + k % 4, 3 + k % 5), size, style)
        rows = np.ones(len(W), int) if k < len(SIZES) else rng.multinomial(6, [1 / len(W)] * len(W))
        truth = permanent(W.repeat(rows, 0))
        assert perm(W, row_repeats=rows, method="glynn", verify=True) == truth
    assert max(map(max, moduli)) > 2**48 and min(map(max, moduli)) < 2**27


@pytest.mark.parametrize("entry", [1, -1, 2, 7, 180, 2**19, 2**44])
def test_column_sums_that_reach_their_bound(entry):
    """With equal entries, the first leaf has the largest product that a group may have."""
    for side in 11, 16:
        assert (
            perm(np.full((side, side), entry), method="glynn") == math.factorial(side) * entry**side
        )


@pytest.mark.parametrize("copies", [15, 16, 17, 30, 52, 53, 54, 70])
def test_binomial_weights_up_to_and_beyond_the_wide_limit(copies):
    W, repeats = (
        np.array([[1, 2], [3, -1]]),
        {"row_repeats": [copies, 2], "col_repeats": [3, copies - 1]},
    )
    assert perm(W, method="glynn", **repeats) == perm(W, method="differences", **repeats)


def test_derangements_and_rectangular_boards():
    derangements = sum((-1) ** k * math.perm(22, 22 - k) for k in range(23))
    assert perm(1 - np.eye(22, dtype=int), method="glynn") == derangements
    assert perm(np.ones((9, 30), int), method="glynn") == math.perm(30, 9)


@pytest.mark.parametrize(
    "modulus", [2**27 + 29, 2**40 + 15, 2**48 - 59, 2**48 + 1, 2**49 - 1, 2**49 + 1, 2**52 - 1]
)
def test_a_users_modulus_of_any_width(modulus):
    A = jobs.zero_one(18) * 5 - 2
    assert perm(A, method="glynn", modulus=modulus) == perm(A, method="recurrence") % modulus
    assert haf(A, method="recurrence", modulus=modulus) == haf(A, method="elimination") % modulus


@pytest.mark.parametrize("function", [haf, lhaf])
def test_the_widest_modulus_with_residues_near_its_half(moduli, function):
    """In a complete graph with one heavy vertex, the terms of a sum are equal, so they add up."""
    for heavy in range(1, 40):
        A = np.ones((30 if heavy == 1 else 14,) * 2, int) * 977
        A[0, 1:] = A[1:, 0] = 977 * heavy
        n, loops = len(A), {"loops": [5] * len(A)} if function is lhaf else {}
        truth = function(A, method="elimination", **loops)
        assert function(csr_array(A), method="recurrence", **loops) == truth
        assert max(moduli[-1]) * (n - 1) * 977 * heavy > 0.9 * 2**54


def test_closed_forms_in_the_dense_kernel_in_many_slices(monkeypatch):
    monkeypatch.setattr(dense, "SLICE_SECONDS", 1e-6)
    scales = np.arange(1, 26)  # they keep equal rows from being merged
    A = np.outer(scales, scales)
    assert haf(A[1:, 1:], method="recurrence", verify=True) == double_factorial(
        23
    ) * math.factorial(25)
    assert lhaf(A, loops=scales, method="recurrence", verify=True) == telephone(
        25
    ) * math.factorial(25)


def test_small_entries_need_half_as_many_moduli(moduli):
    A = jobs.zero_one(36)
    assert haf(A, threads=2) == haf(A, method="elimination")
    assert len(moduli[0]) == 2 and min(moduli[0]) > 2**49


def test_long_jobs_stay_with_a_method_that_needs_little_memory():
    assert plan(jobs.zero_one(44), threads=2).method == "recurrence"
    assert plan(jobs.zero_one(44), threads=2).memory < 2e8
    for order, precision in (54, "exact"), (64, "exact"), (48, "mp"), (56, "quad"):
        A = jobs.zero_one(order) * (1 if precision == "exact" else 0.1 + 0.3j)
        found = plan(A + A[::-1, ::-1], precision, threads=2)
        assert found.memory <= 2**29
        assert found.method == "elimination" or order == 48


def test_many_cores_prefer_a_sieve_unless_the_job_must_resume_anywhere(tmp_path):
    A = jobs.zero_one(48)
    assert plan(A, threads=64).method == plan(A, threads=2, modulus=101).method == "elimination"
    assert plan(A, threads=64, checkpoint=tmp_path / "run.json").method == "recurrence"


@pytest.mark.slow
def test_ctrl_c_does_not_wait_for_the_sweep_of_another_thread(monkeypatch):
    slices, check = [], dense.DenseSweep.residue

    def interrupted_in_the_calling_thread(sweep, matrix, loops, modulus, report):
        if threading.current_thread() is threading.main_thread():
            while not slices:
                time.sleep(0.001)
            raise KeyboardInterrupt
        return check(
            sweep, matrix, loops, modulus, lambda done: slices.append(done) or report(done)
        )

    monkeypatch.setattr(dense.DenseSweep, "residue", interrupted_in_the_calling_thread)
    with pytest.raises(KeyboardInterrupt):
        haf(jobs.zero_one(50), method="recurrence", threads=2)
    assert slices[-1] < 2**25
