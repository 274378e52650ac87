"""The promise of each precision."""

import math
from fractions import Fraction
from unittest import mock

import mpmath
import numpy as np
import pytest
from oracles import (
    correctly_rounded,
    double_factorial,
    hafnian,
    random_symmetric,
    relative_error,
    with_pair,
)

from exact_haf import GaussianRational, PrecisionWarning, haf, lhaf, perm
from exact_haf.problem import scaling


def test_ones_with_a_million():
    A = with_pair(np.ones((8, 8)), 1e6)
    assert haf(A) == haf(A, "double") == haf(A, "mp") == 15000090
    assert haf(A, "double", method="elimination") == pytest.approx(15000090, rel=1e-14)


@pytest.mark.parametrize("function", [haf, lhaf, perm])
@pytest.mark.parametrize("is_complex", [False, True])
def test_long_entries_go_to_fixed_point_and_still_round_correctly(
    monkeypatch, function, is_complex
):
    spy = mock.Mock(wraps=scaling.fixed_point)
    monkeypatch.setattr(scaling, "fixed_point", spy)
    rng = np.random.default_rng(0)
    for n in 10, 12:
        A = random_symmetric(rng, n, "gaussian" if is_complex else "fraction")
        A = A * 3**1500 + random_symmetric(rng, n, "big")
        truth = function(A)
        spy.reset_mock()
        assert function(A, "quad") == correctly_rounded(truth, 113)
        assert function(A, "quad", method="differences") == correctly_rounded(truth, 113)
        assert spy.called
        for dps in 1, 30, 200:
            assert function(A, dps=dps) == correctly_rounded(truth, mpmath.libmp.dps_to_prec(dps))


def test_default_digits_follow_mpmath():
    A = [["1/3"]]
    assert lhaf(A, "mp") == correctly_rounded(Fraction(1, 3), 169)
    with mpmath.workdps(80):
        assert lhaf(A, "mp") == mpmath.mpf(1) / 3


def test_a_tiny_entry_that_decides_a_tie():
    tiny = Fraction(1, 10**3000)
    # haf = 13!! (14 + x) is made to lie half way between two quads, then pushed to either side.
    middle = 2**113 + 1
    for push, expected in (tiny, middle + 1), (-tiny, middle - 1), (0, middle - 1):
        x = Fraction(middle, double_factorial(13)) - 14 + push
        A = with_pair(np.ones((16, 16), int), x)
        assert int(haf(A, "quad", method="elimination")) == expected


@pytest.mark.slow
@pytest.mark.parametrize("tiny", ["1e-100000", mpmath.mpf("1e-100000")])
def test_exponents_far_apart(tiny):
    ones = np.ones((16, 16), int)
    assert haf(with_pair(ones, tiny), dps=30) == 14 * double_factorial(13)
    # Here every matching needs the tiny entry, and no scaling can make it large.
    ones[:7, 7:] = ones[7:, :7] = 0
    ratio = haf(with_pair(ones, tiny, 0, 15), dps=30) / mpmath.mpf("1e-100000")
    assert ratio == pytest.approx(15 * 105, rel=1e-14)


def test_exact_zero_by_cancellation():
    A = random_symmetric(np.random.default_rng(1), 14, "float")
    A[2:, :2] = A[:2, 2:] = 0
    A[0, 2:] = A[2:, 0] = A[1, 2:] = A[2:, 1] = 1
    A[2:, 2:], A[0, 1], A[1, 0] = 0.5, -24, -24  # 11!! (-24 / 2^6 + 12 / 2^5)
    assert haf(A, "exact") == 0
    assert haf(A) == haf(A, "mp") == haf(A, method="elimination") == 0
    with pytest.warns(PrecisionWarning, match="no correct digit") as caught:
        haf(A, "double", method="elimination")
    assert caught[0].filename == __file__


def test_a_part_that_is_exactly_zero():
    A = random_symmetric(np.random.default_rng(2), 14, "big") * 7**400
    value = haf(A * GaussianRational(0, 1), "quad", method="elimination")
    assert (value.real, value.imag) == (0, correctly_rounded(-haf(A), 113))


@pytest.mark.parametrize("n", [4, 12, 28])
def test_outside_the_range_of_doubles(n):
    A = random_symmetric(np.random.default_rng(3), n, "complex")
    for scale in 2.0**600, 2.0**-600:
        value = haf(A * scale)
        assert isinstance(value, mpmath.mpc)
        assert relative_error(value, haf(A, "exact") * Fraction(scale) ** (n // 2)) < 1e-10
    with pytest.raises(OverflowError, match="range"):
        haf(A * 2.0**600, "double")
    with pytest.warns(PrecisionWarning, match="underflows"):
        assert haf(A * 2.0**-600, "double") == 0


def test_scales_that_cancel():
    A = random_symmetric(np.random.default_rng(4), 12, "float")
    d = 2.0 ** np.array([500, -500] * 6)
    assert relative_error(haf(A * np.outer(d, d), "double"), hafnian(A)) < 1e-12


def test_a_double_that_misses_is_repaired_with_a_proof():
    A = random_symmetric(np.random.default_rng(5), 30, "complex")
    first = haf(A, full_output=True)
    second = haf(A, rtol=first.error / 2, full_output=True)
    assert (first.proved, second.proved, second.method) == (False, True, "recurrence")
    assert relative_error(second.value, haf(A, "exact")) < second.error <= first.error / 2


@pytest.mark.parametrize("n", [8, 12, 28])
def test_cancellation_that_leaves_no_large_leaf(n):
    A = random_symmetric(np.random.default_rng(n), n, "float")
    A[:, -2:] *= 1e-18
    A[:2, -2:] = [[0.1, 0.1 * 0.7], [0.3, -0.3 * 0.7]]
    A = np.triu(A) + np.triu(A, 1).T
    assert relative_error(haf(A, rtol=1e-4, method="elimination"), haf(A, "exact")) < 1e-4


def test_rtol():
    A = random_symmetric(np.random.default_rng(5), 20, "complex")
    truth = haf(A, "exact")
    for rtol, kind in (3e-16, complex), (1e-25, mpmath.mpc):
        assert isinstance(haf(A, rtol=rtol), kind)
        assert relative_error(haf(A, rtol=rtol), truth) <= rtol
    with pytest.warns(PrecisionWarning):
        haf(A, "double", rtol=3e-16, method="elimination")
    with pytest.warns(PrecisionWarning):  # no double can meet this
        assert relative_error(haf(A, "double", rtol=1e-25), truth) < 3e-16


def test_many_components():
    blocks = [random_symmetric(np.random.default_rng(k), 14, "complex") for k in range(6)]
    A = np.zeros((84, 84), complex)
    for k, block in enumerate(blocks):
        A[k::6, k::6] = block
    truth = math.prod(haf(block, "exact", method="definition") for block in blocks)
    assert relative_error(haf(A), truth) < 1e-10
    assert haf(A, "quad") == correctly_rounded(truth, 113)


def test_auto_recomputes_a_formula_that_overflows():
    A = np.ones((8, 8)) * 1e100
    assert relative_error(haf(A, method="powertrace"), 105 * Fraction(1e100) ** 4) < 1e-10
