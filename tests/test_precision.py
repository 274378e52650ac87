"""The promise of each precision."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from oracles import double_factorial, hafnian, random_entries, random_symmetric, relative_error

from benchmarks import calibration
from exact_haf import GaussianRational, PrecisionWarning, haf, lhaf, perm


def rounded(x, bits):
    """Correctly, by way of integers alone."""
    if isinstance(x, GaussianRational):
        with mpmath.workprec(bits):
            return mpmath.mpc(rounded(x.real, bits), rounded(x.imag, bits))
    x = Fraction(x)
    exponent = x.numerator.bit_length() - x.denominator.bit_length() - bits
    exponent += abs(x) >= Fraction(2) ** (exponent + bits)
    with mpmath.workprec(bits):
        return mpmath.ldexp(round(x / Fraction(2) ** exponent), exponent)


def with_pair(A, x, i=0, j=1):
    A = np.array(A, object if not isinstance(x, float) else None)
    A[i, j] = A[j, i] = x
    return A


def test_ones_with_a_million():
    A = with_pair(np.ones((8, 8)), 1e6)
    assert haf(A) == haf(A, "double") == haf(A, "mp") == 15000090
    assert haf(A, "double", method="elimination") == pytest.approx(15000090, rel=1e-14)


@pytest.mark.parametrize("function", [haf, lhaf, perm])
@pytest.mark.parametrize("is_complex", [False, True])
def test_long_entries_are_truncated_and_still_round_correctly(function, is_complex):
    rng = np.random.default_rng(0)
    for n in 10, 12:
        A = random_symmetric(rng, n, "gaussian" if is_complex else "fraction")
        A = A * 3**1500 + random_symmetric(rng, n, "big")
        truth = function(A)
        assert function(A, "quad") == rounded(truth, 113)
        for dps in 1, 30, 200:
            assert function(A, dps=dps) == rounded(truth, mpmath.libmp.dps_to_prec(dps))


def test_default_digits_follow_mpmath():
    A = [["1/3"]]
    assert lhaf(A, "mp") == rounded(Fraction(1, 3), 169)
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
    assert (value.real, value.imag) == (0, rounded(-haf(A), 113))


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


def test_a_second_double_settles_a_narrow_miss():
    A = random_symmetric(np.random.default_rng(5), 30, "complex")
    first = haf(A, full_output=True)
    second = haf(A, rtol=first.error / 2, full_output=True)
    assert (second.value, second.precision) == (first.value, "double")
    assert relative_error(second.value, haf(A, "exact")) < second.error <= first.error / 2
    assert haf(A, rtol=first.error / 40, full_output=True).proved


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
        haf(A, "double", rtol=3e-16)


@pytest.mark.parametrize("function", [haf, lhaf, perm])
@pytest.mark.parametrize("kind", ["float", "complex", "int"])
def test_stacks(function, kind):
    rng = np.random.default_rng(6)
    for n in 1, 2, 5, 8, 11:
        stack = np.array([random_symmetric(rng, n, kind, 0.8) for _ in range(18)])
        result = function(stack.reshape(2, 9, n, n), full_output=True)
        assert result.value.shape == result.error.shape == (2, 9)
        assert result.value.dtype == (object if kind == "int" else stack.dtype)
        for value, error, A in zip(result.value.flat, result.error.flat, stack, strict=True):
            assert (
                relative_error(
                    value,
                    function(A, "exact", method="definition") if n < 11 else function(A, "exact"),
                )
                <= error
                <= 1e-10
            )


def test_stack_with_hard_members():
    ones = np.ones((12, 12))
    stack = np.array([ones, 0 * ones, with_pair(ones, 1e30), ones * 1e-100, with_pair(ones, -10.0)])
    truths = [10395, 0, 945 * (10 + Fraction(1e30)), 10395 * Fraction(1e-100) ** 6, 0]
    assert all(relative_error(x, y) < 1e-10 for x, y in zip(haf(stack), truths, strict=True))
    assert haf(stack[[0, 1, 2, 4]]).dtype == float
    assert haf(np.zeros((0, 4, 4), complex)).shape == (0,)


def test_large_stack_is_the_same_on_any_threads():
    rng = np.random.default_rng(7)
    stack = rng.normal(size=(700, 12, 12)) + 1j * rng.normal(size=(700, 12, 12))
    stack += stack.swapaxes(1, 2)
    values = haf(stack, threads=1)
    assert (values == haf(stack, threads=2)).all()
    assert relative_error(values[-1], hafnian(stack[-1])) < 1e-10


def test_stack_with_loops():
    rng = np.random.default_rng(8)
    stack = np.array([random_symmetric(rng, 7, "float") for _ in range(3)])
    loops = random_entries(rng, (3, 7), "float")
    for given in loops, loops[0], loops.tolist():
        values = lhaf(stack, loops=given)
        for value, A, v in zip(values, stack, np.broadcast_to(given, (3, 7)), strict=True):
            B = A.copy()
            np.fill_diagonal(B, v)
            assert relative_error(value, hafnian(B, True)) < 1e-10


def test_many_factors():
    blocks = [random_symmetric(np.random.default_rng(k), 14, "complex") for k in range(6)]
    A = np.zeros((84, 84), complex)
    for k, block in enumerate(blocks):
        A[k::6, k::6] = block
    truth = math.prod(haf(block, "exact", method="definition") for block in blocks)
    assert relative_error(haf(A), truth) < 1e-10
    assert haf(A, "quad") == rounded(truth, 113)


@pytest.mark.parametrize("family", calibration.FAMILIES, ids=lambda family: family.name)
def test_calibration_slice(family):
    score = calibration.score(family, 21, range(4, 23))
    assert score.misses == 0
    assert score.tightest < 1
    assert not (family.is_everyday and score.recomputed)


def test_auto_recomputes_a_formula_that_overflows():
    A = np.ones((8, 8)) * 1e100
    assert relative_error(haf(A, method="powertrace"), 105 * Fraction(1e100) ** 4) < 1e-10
