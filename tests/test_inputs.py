"""Entry types, edge cases and errors."""

import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import flint
import gmpy2
import mpmath
import numpy as np
import pandas
import pytest
import scipy.sparse
from oracles import hafnian, random_symmetric, relative_error

from exact_haf import GaussianRational, Result, haf, lhaf, perm

BIG = 2**70 + 1


def pair(x):
    return [[0, x], [x, 0]]


@pytest.mark.parametrize(
    ("entry", "value"),
    [
        (True, 1),
        (np.bool_(True), 1),
        (np.int8(-128), -128),
        (np.uint64(2**64 - 1), 2**64 - 1),
        (-(2**63), -(2**63)),
        (BIG, BIG),
        (Fraction(1, 3), Fraction(1, 3)),
        (Decimal("0.1"), Fraction(1, 10)),
        (Decimal("1E+30"), 10**30),
        ("1/3", Fraction(1, 3)),
        ("-0.1e-1", Fraction(-1, 100)),
        ("1/2-0.25j", GaussianRational("1/2", "-1/4")),
        (gmpy2.mpz(BIG), BIG),
        (gmpy2.mpq(2, 7), Fraction(2, 7)),
        (flint.fmpz(BIG), BIG),
        (flint.fmpq(2, 7), Fraction(2, 7)),
        (GaussianRational(1, 2), GaussianRational(1, 2)),
    ],
)
def test_exact_entries(entry, value):
    result = haf(pair(entry))
    assert result == value
    assert type(result) is type(value)
    if isinstance(result, Fraction):
        assert type(result.numerator) is int


@pytest.mark.parametrize(
    ("entry", "stored", "returned"),
    [
        (0.1, Fraction(0.1), float),
        (np.float32(0.1), Fraction(float(np.float32(0.1))), float),
        (np.float16(0.5), Fraction(1, 2), float),
        (np.longdouble(1) / 3, Fraction(*(np.longdouble(1) / 3).as_integer_ratio()), float),
        (5e-324, Fraction(5e-324), mpmath.mpf),
        (1 + 0j, GaussianRational(1), complex),
        (np.clongdouble(1j), GaussianRational(0, 1), complex),
        (mpmath.mpf(0.1), Fraction(0.1), mpmath.mpf),
        (mpmath.mpc(1, -0.5), GaussianRational(1, -0.5), mpmath.mpc),
        (gmpy2.mpfr(BIG, 100), BIG, mpmath.mpf),
        (gmpy2.mpc(1, 2), GaussianRational(1, 2), mpmath.mpc),
        (flint.arb(0.25), Fraction(1, 4), mpmath.mpf),
        (flint.acb(1, 2), GaussianRational(1, 2), mpmath.mpc),
    ],
)
def test_floating_entries(entry, stored, returned):
    for A in pair(entry), np.array(pair(entry)):
        assert haf(A, "exact") == stored
        assert type(haf(A)) is returned
        assert relative_error(haf(A), stored) < 2e-16


def test_sympy():
    sympy = pytest.importorskip("sympy")
    assert haf(sympy.Matrix(pair(sympy.Rational(1, 3)))) == Fraction(1, 3)
    assert haf(pair(2 + sympy.I / 3)) == GaussianRational(2, "1/3")
    assert relative_error(haf(pair(sympy.Float("0.1", 40))), Fraction(1, 10)) < 1e-40
    with pytest.raises(TypeError, match="evalf"):
        haf(pair(sympy.sqrt(2)))


def test_containers():
    A = random_symmetric(np.random.default_rng(0), 6, "int")
    rows = A.tolist()
    for B in (
        tuple(map(tuple, rows)),
        list(A),
        A.astype(str),
        A.astype(object),
        np.asfortranarray(A),
        A.astype(">i4"),
        pandas.DataFrame(A),
        flint.fmpz_mat(rows),
        flint.fmpq_mat(rows),
        mpmath.matrix(rows),
        scipy.sparse.csr_array(A),
        scipy.sparse.dok_matrix(A),
    ):
        assert haf(B) == hafnian(A)


def test_mixed_types_lose_nothing():
    n = 2**62 + 1
    assert perm([[n, 0], [0, 0.5]], "exact") == Fraction(n, 2)
    assert perm([np.array([n, 0]), np.array([0, 0.5])], "exact") == Fraction(n, 2)
    assert perm(pandas.DataFrame({"a": [n, 0], "b": [0, 0.5]}), "exact") == Fraction(n, 2)
    assert lhaf(np.array(pair(n)), "exact", loops=[0.5, 1.0]) == n + Fraction(1, 2)


@pytest.mark.parametrize("x", [np.int8(100), np.int64(2**62), np.uint64(2**63)])
def test_sparse_duplicates_do_not_overflow(x):
    assert haf(scipy.sparse.coo_array((np.full(4, x), ([0, 0, 1, 1], [1, 1, 0, 0])))) == 2 * int(x)


def test_edge_cases():
    for empty in [], np.zeros((0, 0), int):
        assert haf(empty) == lhaf(empty) == perm(empty) == 1
    assert repr(haf(np.zeros((0, 0)))) == "1.0"
    assert repr(haf(np.ones((201, 201), complex))) == "0j"
    assert lhaf([[7]]) == 7
    assert haf([[np.nan, 2.0], [2.0, np.inf]]) == haf(np.array([[np.nan, 2], [2, np.inf]])) == 2
    assert haf([[None, 2], [2, "x"]]) == 2
    assert haf(np.array(pair(1e-12))) == 1e-12
    assert repr(haf(np.zeros((4, 4)))) == "0.0"


@pytest.mark.parametrize(
    ("A", "options", "error", "message"),
    [
        ([[0, 1], [2, 0]], {}, ValueError, r"A\[0, 1\] = 1 but A\[1, 0\] = 2"),
        ([[0, BIG], [BIG + 1, 0]], {}, ValueError, "not symmetric"),
        ([[0, 10**5000], [1, 0]], {}, ValueError, "not symmetric"),
        (np.array([[0, 1j], [-1j, 0]]), {}, ValueError, "not symmetric"),
        (np.array([[0, 1e-8], [0, 0]]), {}, ValueError, "not symmetric"),
        (np.array([[0, 1e308], [-1e308, 0]]), {}, ValueError, "not symmetric"),
        (np.array([[1e8, 1.0], [2, 0]]), {}, ValueError, "not symmetric"),
        (np.array([[0, 1.0], [np.nan, 0]]), {}, ValueError, r"A\[1, 0\]: it is nan"),
        (pair(np.inf), {}, ValueError, r"A\[0, 1\]: it is inf"),
        (pair(mpmath.inf), {}, ValueError, "finite"),
        (pair(Decimal("nan")), {}, ValueError, "not a number"),
        (pair(None), {}, TypeError, r"A\[0, 1\]: None"),
        (pair("__import__('os')"), {}, ValueError, "not a number"),
        (pair("1/0"), {}, ValueError, "zero"),
        (pair("1e999999999"), {}, ValueError, "limit"),
        (pair(mpmath.mpf("1e999999999")), {}, ValueError, "limit"),
        ([[0, 1], [1]], {}, ValueError, "ragged"),
        ([[0, 1], 1], {}, TypeError, r"A\[1\]"),
        ([1, 2], {}, ValueError, "must be a matrix"),
        (np.ones((2, 3)), {}, ValueError, "square"),
        (np.ma.masked_equal(pair(1), 1), {}, ValueError, "masked"),
        ("matrix.csv", {}, TypeError, "nested list"),
        (np.array([pair(1.0), [[0, 1], [2, 0]]]), {}, ValueError, r"A\[1\]\[0, 1\]"),
        (pair(1), {"repeats": [1]}, ValueError, "length 2"),
        (pair(1), {"repeats": [1, -1]}, ValueError, r"repeats\[1\]"),
        (pair(1), {"repeats": [1.5, 1]}, ValueError, r"repeats\[0\]"),
        (pair(1), {"repeats": [10**30, 2]}, ValueError, "limit"),
        (pair(1), {"precision": "single"}, ValueError, "'quad'"),
        (pair(1), {"method": "ryser"}, ValueError, "'glynn'"),
        (pair(1), {"precision": "double", "dps": 30}, ValueError, "dps goes with"),
        (pair(1), {"precision": "mp", "modulus": 7}, ValueError, "modulus goes with"),
        (pair(1), {"modulus": 1}, ValueError, "at least 2"),
        (pair(1), {"dps": 2.5}, TypeError, "integer"),
        (pair(1), {"threads": 0}, ValueError, "threads"),
        (pair(1), {"rtol": float("nan")}, ValueError, "rtol"),
        (pair(1), {"executor": "mpi"}, TypeError, "Executor"),
        (pair(1), {"loop": True}, TypeError, "no option 'loop'"),
        (np.ones((6, 6)), {"method": "glynn"}, ValueError, "not bipartite"),
    ],
)
def test_errors_name_the_cause(A, options, error, message):
    with pytest.raises(error, match=message):
        haf(A, **options)


def test_nothing_is_changed():
    A = random_symmetric(np.random.default_rng(2), 12, "complex")
    B = random_symmetric(np.random.default_rng(2), 12, "fraction")
    A.flags.writeable = B.flags.writeable = False
    before = mpmath.mp.prec, flint.ctx.prec, flint.ctx.threads, repr(gmpy2.get_context().precision)
    for precision in "auto", "exact", "mp", "quad", "double":
        lhaf(A, precision), lhaf(B, precision)
    assert before == (
        mpmath.mp.prec,
        flint.ctx.prec,
        flint.ctx.threads,
        repr(gmpy2.get_context().precision),
    )


def test_full_output():
    A = random_symmetric(np.random.default_rng(3), 28, "float")
    exact, double = haf(A, "exact", full_output=True), haf(A, full_output=True)
    assert isinstance(exact, Result)
    assert (exact.error, exact.proved, exact.method, exact.precision) == (
        0,
        True,
        "elimination",
        "exact",
    )
    assert (double.proved, double.method, double.precision) == (False, "elimination", "double")
    assert relative_error(double.value, exact.value) < double.error < 1e-10
    assert double.seconds > 0


def test_small_calls_load_neither_numba_nor_scipy():
    program = """
import sys, numpy as np, exact_haf as e
A = np.arange(64).reshape(8, 8) % 5
for B in A + A.T, (A + A.T) * 0.3j:
    e.haf(B), e.lhaf(B), e.haf(B, "mp"), e.perm(B)
assert not {"numba", "scipy", "networkx", "flint"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_gaussian_rationals():
    z, w = GaussianRational(1, 2), GaussianRational("1/2", -3)
    assert complex(z * w - 1) == (1 + 2j) * (0.5 - 3j) - 1
    assert (z / w) * w == z == z**-2 * z**3
    assert 2 - z == z.conjugate()
    assert {z, 1 + 2j, GaussianRational(3), 3} == {z, 3}
    assert pickle.loads(pickle.dumps(w)) == w
    assert (str(w), repr(w)) == ("1/2-3j", "GaussianRational(Fraction(1, 2), -3)")
    assert mpmath.mpmathify(w) == mpmath.mpc(0.5, -3)
    with pytest.raises(TypeError):
        z + 0.1


def test_a_hermitian_permanent_behaves_as_a_real_number():
    z = GaussianRational(BIG, "1/2")
    value, truth = perm([[3, z], [z.conjugate(), 5]]), 15 + BIG**2 + Fraction(1, 4)
    assert type(value) is GaussianRational
    for below in truth - Fraction(1, 10**9), BIG**2, 1e42, Decimal(1), np.float64(1), value - 1:
        assert below < value and below <= value and value > below and value >= below
        assert not (value < below or value <= below or value == below)
    assert (
        value <= truth <= value and GaussianRational(2) > mpmath.mpf(1) and gmpy2.mpq(1, 3) < value
    )
    for convert in int, float, round, math.floor, math.ceil, math.trunc, lambda x: round(x, 1):
        assert (convert(value), convert(-value)) == (convert(truth), convert(-truth))
        assert type(convert(value)) is type(convert(truth))
    assert sorted([value, 0, -value]) == [-truth, 0, truth]
    assert GaussianRational("1/2") == Decimal("0.5")


@pytest.mark.parametrize(
    "use", [int, float, round, math.floor, lambda z: z < 2, lambda z: GaussianRational(2) >= z]
)
def test_an_imaginary_part_is_never_dropped(use):
    with pytest.raises(TypeError, match="imaginary part"):
        use(GaussianRational(1, Fraction(1, 10**400)))


def test_gaussian_rationals_go_back_to_sympy():
    sympy = pytest.importorskip("sympy")
    z = GaussianRational(Fraction(BIG, 3), -(10**5000))
    assert sympy.sympify(z, strict=True) == sympy.Rational(BIG, 3) - sympy.I * 10**5000
    assert haf(pair(sympy.sympify(z))) == z
    value = perm(sympy.Matrix([[3, 2 - sympy.I], [2 + sympy.I, 3]]))
    assert sympy.sympify(value).is_Integer
    assert value == sympy.Integer(14) == value and value < sympy.Rational(29, 2)
    assert value * sympy.Symbol("x") == 14 * sympy.Symbol("x")
