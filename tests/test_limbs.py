"""The recurrence on limbs: its error bound, and the correctly rounded values that rest on it."""

import itertools
import math
import threading
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from oracles import (
    correctly_rounded,
    double_factorial,
    hafnian,
    random_entries,
    random_symmetric,
    relative_error,
    with_pair,
)
from scipy.sparse import csr_array
from test_recurrence import structured_problems

from exact_haf import GaussianRational, haf, lhaf, perm
from exact_haf.inputs.matrices import symmetric_problem
from exact_haf.kernels.recurrence import interpreter, machine
from exact_haf.kernels.recurrence.bounds import MAX_LIMBS, limb_error
from exact_haf.kernels.recurrence.formats import limb_format
from exact_haf.kernels.recurrence.pairs import pair_up, shape_of
from exact_haf.methods.base.cost import Cost
from exact_haf.methods.recurrence import sweeps
from exact_haf.methods.recurrence.pattern import Pattern
from exact_haf.methods.recurrence.rounded import RoundedSteps


def share_of_bound(problem, truth, limbs, weight_limbs):
    """Return the error of one sweep divided by its bound, or None if the sweep gives no value."""
    pattern, weights = Pattern(problem), problem.weights.astype(float)
    weights = weights[0] + 1j * weights[1] if problem.is_complex else weights[0]
    form = limb_format(pattern.shape, len(problem.weights), limbs, weight_limbs)
    ball = sweeps.Sweep(pattern.shape, form).on_limbs(
        *pattern.arranged(weights[None]), lambda _: None
    )
    if math.isinf(ball.log2_error):
        return None
    whole_bits = math.floor(ball.log2_error)
    scaled_error = abs((ball.mid - truth) / ball.mid / Fraction(2) ** whole_bits)
    return scaled_error / 2 ** (ball.log2_error - whole_bits)


@pytest.mark.parametrize(
    ("limbs", "weight_limbs"), [(2, 1), (2, 2), (3, 2), (4, 3), (7, 2), (6, 6), (MAX_LIMBS,) * 2]
)
def test_the_bound_holds_on_structured_input(limbs, weight_limbs):
    shares = [share_of_bound(*case, limbs, weight_limbs) for case in structured_problems()]
    judged = [share for share in shares if share is not None]
    assert max(judged) <= 1 and len(judged) > 0.6 * len(shares)


def test_limbs_come_near_their_bound():
    """At order 4 the first of the two sums is exact, so at most half of the bound is reached."""
    rng, worst = np.random.default_rng(1), 0
    for _ in range(1500):
        A = np.triu(rng.uniform(1, 2, (4, 4)), 1)
        problem, _ = symmetric_problem(A + A.T)
        worst = max(worst, share_of_bound(problem, hafnian(A + A.T), 2, 2))
    assert 0.25 < worst <= 0.5


def error_of_fullest_sum(repeats, parts, limbs, extra_bits):
    """Fill one cell from limbs that are all as large as they can be, with signs that add up.

    Returns its error, as a share of the bound for one sum.
    """
    shape = shape_of(pair_up(np.array(repeats), 0), False, False)
    form = limb_format(shape, parts, limbs, limbs)
    base, copies = 2 ** (form.limb_bits + extra_bits), max(repeats)
    rng, width, sign = np.random.default_rng(0), 4 // parts, [1, -1][:parts]
    workspace = np.zeros(8 + (2 * shape.terms + 1) * 4 * limbs)
    workspace[[machine.BASE, machine.BASE_INVERSE]] = base, 1 / base
    workspace[[machine.LIMBS, machine.WEIGHT_LIMBS]] = limbs
    places = workspace[8:].reshape(-1, limbs, parts, width)

    def put(place, first_limb, signs):
        digits = base // 2 - rng.integers(0, base // 1000, (limbs, parts))
        digits[0] = first_limb - rng.integers(0, base // 10**6, parts)
        places[place] = (digits * signs)[..., None]
        values = (
            sum(Fraction(x, base**k) for k, x in enumerate(d, 1))
            for d in (digits * signs).T.tolist()
        )
        return GaussianRational(*values)

    truth = sum(
        put(1 + 2 * k, base // (shape.order * parts), sign)
        * put(2 + 2 * k, copies * base * 7 // 10, 1)
        for k in range(shape.terms)
    )
    terms = 8 + 4 * limbs * np.arange(1, 2 * shape.terms + 1).reshape(-1, 2)
    interpreter.fill(form.number_type, workspace, np.array([[0, 8]]), 1, terms, shape.terms)
    found = (sum(Fraction(x) / base**k for k, x in enumerate(d, 1)) for d in places[0, ..., 0].T)
    error = abs((GaussianRational(*found) - truth) * base**limbs)
    return error / (limb_error(shape, parts, limbs, 0) / shape.degree)


@pytest.mark.parametrize("repeats", [[1] * 8, [1] * 30, [40] * 4])
@pytest.mark.parametrize("parts", [1, 2])
def test_the_fullest_sums_are_exact_and_four_more_bits_would_break_that(repeats, parts):
    assert all(error_of_fullest_sum(repeats, parts, limbs, 0) <= 1 for limbs in (2, 3, 8))
    assert error_of_fullest_sum(repeats, parts, 8, 4) > 1000


def seeded_calls():
    """Calls as (function, matrix, keywords), of every kind that the recurrence takes."""
    rng = np.random.default_rng(2)
    for k, kind in enumerate(("float", "complex", "fraction", "gaussian", "big", "int") * 12):
        function, n = (haf, lhaf, perm)[k // 6 % 3], int(rng.integers(2, 7))
        draw = random_entries if function is perm else random_symmetric
        A = draw(rng, (n, n) if function is perm else n, kind, rng.choice([1, 0.7]))
        if kind in ("float", "complex") and k % 4 < 2:
            scales = 2.0 ** rng.integers(-40, 40, n)
            A = A * np.outer(scales, scales)
        total = (
            int(rng.integers(3, 9)) * (1 if function is perm else 2) + (function is lhaf) * k % 2
        )
        names = ["row_repeats", "col_repeats"] if function is perm else ["repeats"]
        yield function, A, {name: rng.multinomial(total, np.ones(n) / n) for name in names}


@pytest.fixture
def limb_sweeps(monkeypatch):
    """Make limbs look free, so that the planner takes them. Returns the list of their sweeps."""
    done, on_limbs = [], sweeps.Sweep.on_limbs
    monkeypatch.setattr(RoundedSteps, "_cost", lambda *_: Cost(1e-9))
    monkeypatch.setattr(sweeps.Sweep, "on_limbs", lambda *x: done.append(x[0]) or on_limbs(*x))
    return done


def by_both_paths(function, A, dps, **keywords):
    """Any request for progress takes the general path."""
    for progress in None, lambda *_: None:
        yield function(A, dps=dps, method="recurrence", progress=progress, **keywords)


def as_expected(value, truth, dps):
    bits = mpmath.libmp.dps_to_prec(dps)
    return value == correctly_rounded(truth, bits)


@pytest.mark.parametrize("dps", [3, 33, 50, 100, 200])
def test_values_are_the_rounded_exact_ones_bit_for_bit(limb_sweeps, dps):
    for function, A, keywords in seeded_calls():
        truth = function(A, "exact", method="differences", **keywords)
        assert all(as_expected(x, truth, dps) for x in by_both_paths(function, A, dps, **keywords))
    assert len(limb_sweeps) > 72


@pytest.mark.parametrize("nudge", [0, 1, -1])
@pytest.mark.parametrize("last_bit", [0, 1])
@pytest.mark.parametrize("depth", [130, 400, 1000])
def test_ties_and_near_ties(limb_sweeps, nudge, last_bit, depth):
    """The three matchings of order 4 give 1, half a unit in the last place, and the nudge."""
    A = np.zeros((4, 4))
    A[0, 1:], A[1, 2:], A[2, 3] = (1, 2.0**-113, nudge * 2.0**-depth), (1, 1 + 2 * last_bit), 1
    A += A.T
    truth = hafnian(A)
    without_nudge = truth - nudge * Fraction(2) ** -depth
    assert (without_nudge * 2**112).denominator == 2
    for progress in None, lambda *_: None:
        assert haf(A, "quad", method="recurrence", progress=progress) == correctly_rounded(
            truth, 113
        )
    assert limb_sweeps


def test_exact_zeros_and_parts_that_are_zero_or_tiny(limb_sweeps):
    rng = np.random.default_rng(3)
    B, C = random_symmetric(rng, 5, "complex"), random_entries(rng, (5, 5), "complex")
    mixed_state = np.block([[B, C + C.conj().T], [(C + C.conj().T).T, B.conj()]])
    assert hafnian(mixed_state).imag == 0
    cases = [
        with_pair(np.ones((10, 10)), -8.0) * 0.75,
        with_pair(np.ones((10, 10)), -8.0) * (0.75 + 0.3125j),
        with_pair(np.ones((10, 10)), -8.0 + 2.0**-49) * 0.1,
        mixed_state,
        mixed_state * 1j,
        mixed_state * (1 + 2.0**-52 * 1j),
        random_symmetric(rng, 10, "float") + 1e-200j,
        random_symmetric(rng, 10, "float") + 0j,
    ]
    assert hafnian(cases[0]) == hafnian(cases[1]) == 0
    for A, dps in itertools.product(cases, (15, 50)):
        assert all(as_expected(x, hafnian(A), dps) for x in by_both_paths(haf, A, dps))


def test_real_values_of_a_complex_type_need_no_second_attempt(limb_sweeps):
    A = random_symmetric(np.random.default_rng(3), 10, "float") + 0j
    values = list(by_both_paths(haf, A, 50))
    assert [type(x) for x in values] == [mpmath.mpc] * 2 and len(limb_sweeps) == 2


@pytest.mark.parametrize("exponent", [-1070, -980, -500, 500, 980, 1022])
def test_entries_at_the_ends_of_the_range(limb_sweeps, exponent):
    A = np.ldexp(np.triu(np.random.default_rng(4).uniform(-1, 1, (8, 8))), exponent)
    A += np.triu(A, 1).T
    for function in haf, lhaf:
        truth = hafnian(A, function is lhaf)
        assert all(as_expected(x, truth, 40) for x in by_both_paths(function, A, 40))


def test_entries_of_many_digits_take_one_sweep(limb_sweeps):
    with mpmath.workdps(100):
        x = [mpmath.sqrt(k + 2) * mpmath.expj(k) for k in range(16)]
    exact = [
        GaussianRational(*(Fraction(*mpmath.libmp.to_rational(p._mpf_)) for p in (z.real, z.imag)))
        for z in x
    ]
    result = haf(np.outer(exact, exact), dps=100, method="recurrence", full_output=True)
    assert as_expected(result.value, double_factorial(15) * math.prod(exact), 100)
    assert result.proved and len(limb_sweeps) == 3  # two of them only found the weights too long


@pytest.mark.parametrize("digits", [8, 14])
def test_a_double_that_cancels_is_repaired_without_primes(monkeypatch, digits):
    A = random_symmetric(np.random.default_rng(5), 30, "complex")
    A[0, 1] = A[1, 0] = A[0, 1] - (1 - 10.0**-digits) * haf(A) / haf(A[2:, 2:])
    truth = haf(A, "exact")
    monkeypatch.setattr("exact_haf.arithmetic.primes.primes_for", lambda *_: pytest.fail("primes"))
    result = haf(A, full_output=True)
    assert (result.method, result.proved, type(result.value)) == ("recurrence", True, complex)
    assert relative_error(result.value, truth) <= result.error <= 1e-10


@pytest.mark.parametrize("function", [haf, lhaf, perm])
@pytest.mark.parametrize("repeats", [(1,) * 12, (3, 1, 2, 2, 1, 3), (9, 9, 7, 7)])
def test_threads_change_no_bit(monkeypatch, function, repeats):
    """Every pipeline that fits the states is tried, on words, on limbs and on residues."""
    n = len(repeats)
    names = ["row_repeats", "col_repeats"] if function is perm else ["repeats"]
    options = dict.fromkeys(names, repeats) | {"method": "recurrence", "full_output": True}
    Z = random_symmetric(np.random.default_rng(6), n, "complex")
    calls = [(Z, "double", {}), (Z, "quad", {}), (Z.real, "quad", {})]
    calls += [((Z.real * 9).astype(int), "exact", {"modulus": 10007})]

    def outcomes(threads, low_pairs):
        def pipeline(shape, *_):
            strides = sweeps.strides_of(shape.pairs)[:-1].tolist()
            return sweeps.Pipeline(threads, strides[min(low_pairs, len(strides) - 1)])

        monkeypatch.setattr(sweeps, "_pipeline", pipeline)
        results = (function(csr_array(A), p, **options, **more) for A, p, more in calls)
        return [(result.value, result.error) for result in results]

    alone = outcomes(1, 0)
    for threads, low_pairs in (2, 99), (3, 99), (2, 4), (5, 3), (3, 1 if n < 12 else 5):
        assert outcomes(threads, low_pairs) == alone


def test_a_long_sweep_takes_the_threads_and_ctrl_c_stops_them_all():
    seen = []

    def interrupt(done, total):
        seen.append(sum(thread.name == "exact_haf" for thread in threading.enumerate()))
        if done > total / 20:
            raise KeyboardInterrupt

    A = random_symmetric(np.random.default_rng(7), 34, "complex")
    with pytest.raises(KeyboardInterrupt):
        haf(A, "mp", method="recurrence", threads=3, progress=interrupt)
    assert max(seen) == 2
    assert not any(thread.name == "exact_haf" for thread in threading.enumerate())
