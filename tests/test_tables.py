"""`haf_table`, and the four ways in which any table is computed."""

import math
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from oracles import KINDS, correctly_rounded, exact, random_entries, random_symmetric
from states import keeps_promise, loop_hafnians, mp_number, nearest

from exact_haf import GaussianRational, PrecisionWarning, TooExpensiveError, haf_table, lhaf, plan
from exact_haf.arithmetic.arb import to_rational
from exact_haf.kernels.recurrence.bounds import table_error_bound
from exact_haf.methods.tables import balls, words
from exact_haf.methods.tables.grid import Axis, Grid
from exact_haf.methods.tables.limbs import LimbTable
from exact_haf.problem.sources import Weights


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(120):
        yield


def exact_table(A, cutoffs, loops=None):
    loops = [0] * len(A) if loops is None else [exact(x) for x in np.asarray(loops).tolist()]
    value = loop_hafnians([[exact(x) for x in row] for row in np.asarray(A).tolist()], loops)
    table = np.empty(cutoffs, object)
    for k in np.ndindex(*cutoffs):
        table[k] = value(k)
    return table


def roots_of_factorials(cutoffs):
    roots = [mpmath.sqrt(math.prod(map(math.factorial, k))) for k in np.ndindex(*cutoffs)]
    return np.array(roots, object).reshape(cutoffs)


def in_mpmath(table):
    return np.frompyfunc(mp_number, 1, 1)(table)


def ignore(done):
    pass


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cutoffs", [(9,), (5, 6), (3, 1, 7), (2, 4, 3, 2), (1, 1), (2,) * 6])
def test_every_precision_against_the_definition(kind, cutoffs):
    rng = np.random.default_rng([KINDS.index(kind), *cutoffs])
    A = random_symmetric(rng, len(cutoffs), kind, density=0.8)
    for loops in None, random_entries(rng, (len(cutoffs),), kind):
        truth, roots = exact_table(A, cutoffs, loops), roots_of_factorials(cutoffs)
        assert (haf_table(A, cutoffs, "exact", loops=loops) == truth).all()
        found = haf_table(A, cutoffs, "quad", loops=loops)
        assert [*found.flat] == [correctly_rounded(x, 113) for x in truth.flat]

        normalized = in_mpmath(truth) / roots
        found = haf_table(A, cutoffs, "quad", loops=loops, normalized=True)
        assert [*found.flat] == [nearest(x, 113) for x in normalized.flat]
        if kind != "big":
            result = haf_table(A, cutoffs, "double", loops=loops, normalized=True, full_output=True)
            assert keeps_promise(result, normalized) and result.error.shape == cutoffs
            plain = haf_table(A, cutoffs, "double", loops=loops)
            assert np.allclose(plain / roots.astype(float), result.value, rtol=1e-13, atol=0)


def test_types_follow_those_of_lhaf():
    assert haf_table([[1]], 8).tolist() == [1, 0, 1, 0, 3, 0, 15, 0]
    assert haf_table([[1.0]], 8).tolist() == [1, 0, 1, 0, 3, 0, 15, 0]
    assert haf_table([["1/2"]], 3)[2] == Fraction(1, 2)
    assert haf_table([["1+2j"]], 3)[2] == GaussianRational(1, 2)
    assert haf_table([[1.0]], 3).dtype == haf_table([[1]], 3, normalized=True).dtype == float
    assert haf_table([[1.0]], 3, loops=[1 + 0j]).dtype == complex
    assert isinstance(haf_table([[mpmath.mpf(2)]], 3)[2], mpmath.mpf)
    assert isinstance(haf_table([[2.0]], 3, rtol=1e-20)[2], mpmath.mpf)
    assert haf_table([[1]], 12, loops=[1], modulus=7).tolist() == [
        lhaf([[1]], repeats=[k]) % 7 for k in range(12)
    ]
    assert haf_table(np.zeros((0, 0)), 5).shape == () and haf_table(np.zeros((0, 0)), 5) == 1


@pytest.mark.parametrize("alpha", [5, 7, 3 - 6j])
def test_the_displacement_operator_is_given_by_laguerre_polynomials(alpha):
    alpha = complex(alpha)
    loops = [alpha, -alpha.conjugate()]
    result = haf_table([[0, 1], [1, 0]], 100, loops=loops, normalized=True, full_output=True)

    def entry(m, n):
        low, high, z = min(m, n), max(m, n), mpmath.mpc(loops[m < n])
        size = Fraction(alpha.real**2 + alpha.imag**2)
        laguerre = sum(
            math.comb(high, low - k) * (-size) ** k / math.factorial(k) for k in range(low + 1)
        )
        ratio = mpmath.mpf(math.factorial(low)) / math.factorial(high)
        return mpmath.sqrt(ratio) * z ** (high - low) * mp_number(laguerre)

    picked = np.ix_(*[[0, 1, 24, 25, 49, 58, 59, 80, 98, 99]] * 2)
    truth = np.frompyfunc(entry, 2, 1)(*picked)
    part = type(result)(result.value[picked], result.error[picked], result.proved, "", "", 0)
    assert keeps_promise(part, truth)
    if alpha == 5:
        assert abs(result.value[59, 58]) * math.exp(-12.5) == pytest.approx(0.0635, abs=5e-5)


HARD = {
    "near a root of a Hermite polynomial": ([[-2.0]], [2 * 0.7071067811865476], (120,)),
    "exact zeros by interference": (
        [[0, 0, 1, 1], [0, 0, 1, -1], [1, 1, 0, 0], [1, -1, 0, 0]],
        None,
        (7,) * 4,
    ),
    "scales far apart": ([[1e-40, 1.0], [1.0, 1e12]], [1e-200, -3e5], (14, 14)),
    "subnormal weights": ([[5e-324, 0.5], [0.5, 0]], [1e-310, 1], (8, 9)),
    "a row of zeros": ([[0, 0], [0, -0.9]], [0, 4], (4, 90)),
    "heavy cancellation": (
        [[-0.6, 0.3, 0.2], [0.3, -0.7, 0.1], [0.2, 0.1, -0.5]],
        [3, -4, 2],
        (22, 18, 20),
    ),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("rtol", [1e-10, 1e-15])
def test_structured_input_keeps_the_promise(name, rtol):
    A, loops, cutoffs = HARD[name]
    A = np.array(A, float)
    truth = in_mpmath(haf_table(A, cutoffs, "exact", loops=loops)) / roots_of_factorials(cutoffs)
    options = {"normalized": True, "rtol": rtol, "full_output": True}
    assert keeps_promise(haf_table(A, cutoffs, loops=loops, **options), truth, rtol)
    reverse = haf_table(A[::-1, ::-1], cutoffs[::-1], loops=loops and loops[::-1], **options)
    assert keeps_promise(reverse, truth.T, rtol)


def test_zeros_and_ties_are_correctly_rounded():
    A, _, _ = HARD["exact zeros by interference"]
    table = haf_table(np.array(A, object) * Fraction(1, 3), 3, dps=30, normalized=True)
    assert table[1, 1, 1, 1] == 0 and table[2, 0, 1, 1] != 0
    # The entry for k = 2 is a tie, although no ball around 1/3 is exact.
    tie = Fraction(2**113 + 1)
    A, loops = [[tie - Fraction(1, 9)]], [Fraction(1, 3)]
    assert haf_table(A, 3, "quad", loops=loops)[2] == 2**113
    # So is an entry that is divided by sqrt(1! 1!), or by sqrt(2! 2!).
    A, loops = [[0, tie - 1], [tie - 1, 0]], [Fraction(1, 3), 3]
    assert haf_table(A, 2, "quad", loops=loops, normalized=True)[1, 1] == 2**113
    A = [[Fraction(1, 3), 0], [0, 6 * (tie + 2)]]
    assert haf_table(A, 3, "quad", normalized=True)[2, 2] == 2**113 + 4


def test_values_outside_the_range_of_doubles():
    table = haf_table([[1.0]], 400)
    assert table.dtype == object and table[399] == 0
    assert abs(table[398] / math.prod(range(397, 0, -2)) - 1) < 1e-10
    with pytest.raises(OverflowError, match="largest entry"):
        haf_table([[1.0]], 400, "double")
    assert haf_table([[1.0]], 400, normalized=True).dtype == float
    tiny = haf_table([[1e-200]], 6, full_output=True)
    assert tiny.value.tolist() == [1, 0, 1e-200, 0, 0, 0] and tiny.error[4] == math.inf
    with pytest.warns(PrecisionWarning, match="may miss rtol"):
        haf_table([[0.1]], 4, "double", rtol=1e-17)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("parts", [1, 2])
def test_the_bound_on_words_holds_and_is_approached(count, parts):
    """The entry for k = 2 is loop^2 + A. It cancels, so its own rounding hides no error."""
    rng, grid, shares = np.random.default_rng(count), Grid((Axis(3, 0),), (0,)), []
    bound = table_error_bound(2, 2, count, parts)
    for _ in range(300):
        real, imag = (Fraction(int(x), 3**37) for x in rng.integers(2**57, 2**59, 2))
        loop = GaussianRational(real, imag if parts == 2 else 0)
        square = -loop * loop
        with flint.ctx.workprec(400):
            matrix, loops = (
                np.array([flint.arb(x.numerator) / x.denominator for x in (z.real, z.imag)][:parts])
                for z in (square, loop)
            )
        weights = Weights(matrix.reshape(parts, 1, 1), loops.reshape(parts, 1))
        table = words.table_on_words(grid, weights, count, ignore)
        error = math.hypot(*table.values[2])
        assert error <= table.radii[2]
        shares.append(error * table.ratios[0].prod() / (bound * 2 * abs(complex(square))))
    assert {2: 2e-3, 3: 1e-5, 4: 1e-8}[count] / parts**count < max(shares) <= 1


@pytest.mark.parametrize("seed", range(25))
def test_limbs_and_balls_on_any_grid(seed):
    """Axes of one or two vertices and fixed copies, in any mixture and sequence."""
    rng = np.random.default_rng(seed)
    n, parts, has_loops = int(rng.integers(1, 7)), int(rng.integers(1, 3)), bool(seed % 3)
    A = random_symmetric(rng, n, "complex" if parts == 2 else "float", density=0.9)
    loops = random_entries(rng, (n,), "complex" if parts == 2 else "float") * has_loops
    vertices, axes, fixed = rng.permutation(n).tolist(), [], [0] * n
    while vertices:
        kind = rng.integers(3)
        if kind == 0:
            fixed[vertices.pop()] = int(rng.integers(1, 4))
        else:
            own = [vertices.pop() for _ in range(min(kind, len(vertices)))]
            axes.append(Axis(int(rng.integers(2, 5)), *own))
    grid = Grid(tuple(axes), tuple(fixed))
    weights = Weights(
        np.array([A.real, A.imag])[:parts], np.array([loops.real, loops.imag])[:parts]
    )

    value = loop_hafnians(
        [[exact(x) for x in row] for row in A.tolist()], [*map(exact, loops.tolist())]
    )
    limbs = LimbTable(grid, parts, has_loops, 120)
    exactly, on_limbs = balls.integer_table(grid, weights, ignore), limbs.balls(weights, 2, ignore)
    for position in np.ndindex(*grid.cutoffs):
        repeats = [*fixed, 0]
        for axis, k in zip(axes, position, strict=True):
            repeats[axis.first] = repeats[axis.second] = k
        x, ball = exactly[position], on_limbs[position]
        assert GaussianRational(to_rational(x.real), to_rational(x.imag)) == value(
            tuple(repeats[:n])
        )
        assert ball.contains(x) and ball.rad() < 1e-12 * (1 + abs(x))


def test_balls_as_entries():
    with flint.ctx.workprec(100):
        root = flint.arb(2).sqrt()
        table = haf_table([[root]], 9, loops=[root], verify=True)
    hermite = haf_table([[mpmath.sqrt(2)]], 9, loops=[mpmath.sqrt(2)])
    for ball, truth in zip(table, hermite, strict=True):
        assert (
            abs(mp_number(Fraction(*map(int, to_rational(ball.mid()).as_integer_ratio()))) - truth)
            <= float(ball.rad()) + 1e-100
        )
        assert ball.rad() < 1e-24
    wide = haf_table([[mpmath.iv.mpf([1, 2])]], 5)[4]
    assert 3 in wide and 12 in wide


def test_progress_plans_and_refusals():
    A, reports = np.ones((4, 4)), []
    haf_table(A, 30, progress=lambda *report: reports.append(report))
    assert reports[-1] == (30**4, 30**4)
    found = plan(A, of=haf_table, cutoff=100)
    assert found.method == "recurrence" and 8e8 < found.memory < 1e10
    for precision in "double", "exact", "mp":
        for size, cutoff in (4, 1000), (40, 10), (1, 10**12), (60, 10**9):
            with pytest.raises(TooExpensiveError, match=r"memory|no max_seconds"):
                haf_table(np.ones((size, size)), cutoff, precision)


def test_verify_compares_two_computations(monkeypatch):
    A = random_symmetric(np.random.default_rng(1), 3, "complex")
    for precision in "double", "quad", "exact":
        assert haf_table(A, (3, 4, 5), precision, verify=True).shape == (3, 4, 5)
    original = words._fields
    monkeypatch.setattr(words, "_fields", lambda *arguments: original(*arguments) * 1.001)
    with pytest.raises(ArithmeticError, match="verification failed"):
        haf_table(A, 4, verify=True)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([[1, 2], [3, 4]], 3), {}, ValueError, "A is not symmetric"),
        (([[1, 2]], 3), {}, ValueError, "must be square"),
        (([[1]], 0), {}, ValueError, "cutoff must be at least 1"),
        (([[1]], 2.5), {}, TypeError, "cutoff must be an integer"),
        (([[1]], [2, 2]), {}, ValueError, "cutoff must be a vector of length 1"),
        ((np.eye(2), [2, -1]), {}, ValueError, r"cutoff\[1\] must be a whole number"),
        (([[1]], 3), {"loops": [1, 2]}, ValueError, "loops must be a vector of length 1"),
        (([[math.nan]], 3), {}, ValueError, r"A\[0, 0\]"),
        (([[1]], 3, "exact"), {"normalized": True}, ValueError, "irrational"),
        (([[1]], 3), {"normalized": "no"}, TypeError, "True or False"),
        (([[1]], 3), {"renorm": True}, TypeError, "normalized=True"),
        (([[1]], 3), {"method": "glynn"}, ValueError, "only method='recurrence'"),
        (([["1/7"]], 3), {"modulus": 7}, ValueError, "no inverse"),
        ((np.eye(65), 1), {}, ValueError, "65 axes"),
    ],
)
def test_bad_input(arguments, options, error, message):
    with pytest.raises(error, match=message):
        haf_table(*arguments, **options)
