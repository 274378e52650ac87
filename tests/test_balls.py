"""Entries that are balls: the result contains every value, and is not much too wide."""

from fractions import Fraction

import flint
import mpmath
import networkx as nx
import numpy as np
import pytest
from mpmath import iv
from oracles import double_factorial, hafnian, permanent

from exact_haf import (
    GaussianRational,
    TooExpensiveError,
    count_matchings,
    count_perfect_matchings,
    haf,
    haf_low_rank,
    lhaf,
    matching_polynomial,
    perm,
    plan,
    study,
)

both_libraries = pytest.mark.parametrize("library", ["flint", "iv"])


@pytest.fixture(autouse=True)
def working_precision(monkeypatch):
    monkeypatch.setattr(flint.ctx, "prec", 120)
    monkeypatch.setattr(iv, "prec", 120)


def real_ball(library, mid, radius):
    if library == "flint":
        return flint.arb(mid, radius)
    return iv.mpf(mid) + iv.mpf([-radius, radius])


def ends(x):
    """The exact ends of a real ball."""
    if isinstance(x, flint.arb):
        mid, radius = (
            int(m) * Fraction(2) ** int(e) for m, e in (x.mid().man_exp(), x.rad().man_exp())
        )
        return mid - radius, mid + radius
    return tuple(Fraction(*map(int, mpmath.libmp.to_rational(end))) for end in x._mpi_)


def contains(ball, value):
    value = GaussianRational(0) + value
    pairs = (ends(ball.real), value.real), (ends(ball.imag), value.imag)
    return all(low <= part <= high for (low, high), part in pairs)


def half_width(x):
    low, high = ends(x.real)
    return (high - low) / 2


def random_balls(rng, library, shape, is_complex, radius):
    def part():
        mid = rng.normal() * (rng.random() < 0.85)
        return real_ball(library, mid, radius * rng.random() * (rng.random() < 0.8))

    make = flint.acb if library == "flint" else iv.mpc
    balls = np.empty(shape, object)
    for index in np.ndindex(shape):
        balls[index] = make(part(), part()) if is_complex else part()
    balls.flat[1] = balls.flat[1] + real_ball(library, 0.0, radius)  # at least one is no point
    return balls


def mirrored(A):
    i, j = np.triu_indices(len(A))
    A[j, i] = A[i, j]
    return A


def points(rng, balls):
    """Draw one point from each ball. Most of them are corners."""

    def pick(x):
        low, high = ends(x)
        return low + (high - low) * Fraction(int(rng.choice([0, 16, rng.integers(17)])), 16)

    return np.frompyfunc(lambda z: GaussianRational(pick(z.real), pick(z.imag)), 1, 1)(balls)


def absolute_bound(function, balls):
    """Return f(|M| + R) - f(|M|), up to the rounding of |M| and R to doubles."""

    def size(z, sign):
        (a, b), (c, d) = ends(z.real), ends(z.imag)
        return Fraction(abs(complex((b + sign * a) / 2, (d + sign * c) / 2)))

    sizes, radii = (np.frompyfunc(size, 2, 1)(balls, sign) for sign in (1, -1))
    return function(sizes + radii) - function(sizes)


@both_libraries
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("radius", [0.3, 1e-6, 1e-25])
def test_the_ball_contains_every_point_and_is_tight(library, is_complex, radius):
    rng = np.random.default_rng(0)
    for function, truth, shape in [
        (haf, hafnian, (6, 6)),
        (haf, hafnian, (8, 8)),
        (lhaf, lambda A: hafnian(A, True), (5, 5)),
        (perm, permanent, (4, 4)),
        (perm, permanent, (3, 5)),
    ]:
        balls = random_balls(rng, library, shape, is_complex, radius)
        fix = (lambda A: A) if function is perm else mirrored
        ball = function(fix(balls))
        assert type(ball) is type(balls[0, 1])
        assert all(contains(ball, truth(fix(points(rng, balls)))) for _ in range(6))
        assert half_width(ball) <= 1.05 * absolute_bound(truth, balls)


@both_libraries
def test_positive_entries_attain_the_bound(library):
    x = real_ball(library, 1.5, 2.0**-30)
    ball = haf([[x]], repeats=[20])
    largest = double_factorial(19) * ends(x)[1] ** 10
    assert 0 <= ends(ball)[1] - largest < half_width(ball) / 20


@both_libraries
@pytest.mark.parametrize("method", ["auto", "recurrence", "elimination", "frontier"])
def test_square_roots_give_a_proof(library, method):
    """The matrix has rank one, so its hafnian is (n - 1)!! times the product of the factors."""
    sqrt = (lambda k: flint.arb(k).sqrt()) if library == "flint" else iv.sqrt
    factors = [sqrt(2 + k // 2) for k in range(16)]
    A = mirrored(np.outer(factors, factors))
    result = haf(A, method=method, full_output=True)
    truth = double_factorial(15) * 362880
    assert contains(result.value, truth) and half_width(result.value) < truth * 2.0**-110
    assert result.proved and half_width(result.value) / truth <= 1.1 * result.error < 2.0**-109
    assert contains(haf_low_rank([[x] for x in factors]), truth)


@both_libraries
def test_a_value_that_may_be_zero(library):
    """The permanent of a balanced beam splitter is zero."""
    c = flint.arb(0.5).sqrt() if library == "flint" else iv.sqrt(0.5)
    result = perm([[c, c], [c, -c]], full_output=True)
    assert contains(result.value, 0) and half_width(result.value) < 2.0**-115
    assert result.error == np.inf


@both_libraries
def test_a_radius_that_no_matching_uses_does_not_widen_the_result(library):
    A = np.zeros((4, 4), object)
    A[0, 1], A[2, 3], A[0, 2] = 3, 5, real_ball(library, 1.0, 0.5)
    assert ends(haf(mirrored(A))) == (15, 15)
    assert ends(haf(A[:3, :3])) == (0, 0)


def test_one_small_radius_among_entries_that_cancel():
    """The spread is far below the value on absolute entries, and must not be lost in its error."""
    A = np.array(np.random.default_rng(1).normal(size=(14, 14)), object)
    A[0, 1] = flint.arb(0.7, 2.0**-100)
    minor = abs(hafnian(np.abs(mirrored(A)[2:, 2:].astype(float))))
    assert 0.99 < half_width(haf(A)) / (minor * Fraction(2) ** -100) < 1.05


@both_libraries
def test_graphs_loops_and_stacks(library):
    x, G = real_ball(library, 0.5, 0.125), nx.MultiGraph(nx.cycle_graph(6))
    nx.set_edge_attributes(G, x, "weight")
    G.add_edge(0, 1, weight=x)
    for point in ends(x):
        H = G.copy()
        nx.set_edge_attributes(H, point, "weight")
        for function in count_perfect_matchings, count_matchings:
            assert contains(function(G, weight="weight"), function(H, weight="weight"))
        pairs = zip(*(matching_polynomial(X, weight="weight") for X in (G, H)), strict=True)
        assert all(contains(*pair) for pair in pairs)
        assert contains(lhaf([[0, 2], [2, 0]], loops=[x, 3]), 2 + 3 * point)
        assert contains(count_perfect_matchings([[0, x], [x, 0]]), point)
    stack = haf([[[0, x], [x, 0]], [[0, 7], [7, 0]]])
    assert contains(stack[0], Fraction(5, 8)) and ends(stack[1]) == (7, 7)


def test_the_precision_sets_the_midpoint():
    x = flint.arb(2).sqrt()
    A = [[x] * 4] * 4
    widths = [
        half_width(haf(A, **options)) for options in ({"precision": "double"}, {"dps": 25}, {})
    ]
    assert widths[0] < 2.0**-48 and widths[1] < 1e-24 and widths[2] < 1e-34
    flint.ctx.prec = 53  # the digits of the entries still count
    assert half_width(haf(A)) < 1e-34 and contains(haf(A), 6)
    assert plan(A).precision == "mp"


def test_types():
    x = flint.arb(2).sqrt()
    real_acb = haf([[0, flint.acb(x)], [flint.acb(x), 0]])
    assert type(real_acb) is flint.acb and ends(real_acb.imag) == (0, 0)
    assert type(perm([[x, 1j], [2, 0.5]])) is flint.acb
    assert type(perm([[flint.arb(2)]])) is mpmath.mpf  # an exact arb is a number
    assert ends(perm(iv.matrix([[1, 2], [3, 4]]))) == (10, 10)
    assert contains(perm(flint.arb_mat([[x, 1], [1, x]])), 3)
    assert contains(perm([[iv.pi]]), Fraction(*mpmath.libmp.to_rational(mpmath.libmp.mpf_pi(300))))


def test_mirror_images_must_only_overlap():
    assert contains(haf([[0, flint.arb(1, 0.25)], [flint.arb(1.5, 0.25), 0]]), Fraction(5, 4))
    with pytest.raises(ValueError, match="not symmetric"):
        haf([[0, flint.arb(1, 1e-20)], [flint.arb(1 + 2.0**-50, 1e-20), 0]])


def test_a_checkpoint_tells_radii_apart(tmp_path):
    path, x, y = tmp_path / "run.json", flint.arb(1, 0.25), flint.arb(1, 0.5)
    options = {"repeats": [14], "method": "elimination", "checkpoint": path}
    assert ends(haf([[x]], **options)) == ends(haf([[x]], **options))
    with pytest.raises(ValueError, match="another problem"):
        haf([[y]], **options)


def test_refusals():
    x = flint.arb(2).sqrt()
    A = [[x, x], [x, x]]
    for error, message, call in [
        (ValueError, "'exact' needs exact entries", lambda: haf(A, "exact")),
        (ValueError, "modulus needs exact entries", lambda: haf(A, modulus=7)),
        (ValueError, "modulus needs exact entries", lambda: haf_low_rank(A, modulus=2)),
        (ValueError, "exact entries", lambda: matching_polynomial(A, modulus=2)),
        (ValueError, "does not prove", lambda: haf(A, method="powertrace")),
        (TypeError, "both python-flint and mpmath.iv", lambda: perm([[x, iv.pi]])),
        (TypeError, "not balls", lambda: haf(A, repeats=[x, 1])),
        (ValueError, r"W\[0, 0\].*finite", lambda: perm([[flint.arb(1, "inf")]])),
        (ValueError, r"W\[0, 0\].*finite", lambda: perm([[iv.mpf([1, "inf"])]])),
        (TypeError, "cannot be balls", lambda: study.matrix(A)),
        (
            TooExpensiveError,
            "would take",
            lambda: perm(np.random.default_rng(0).random((60, 60)) * x),
        ),
    ]:
        with pytest.raises(error, match=message):
            call()
