"""The recurrence: its number types, its error bound, and its conduct as a long job."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from oracles import double_factorial, hafnian, random_symmetric, relative_error, telephone
from scipy.sparse import csr_array

from exact_haf import GaussianRational, TooExpensiveError, haf, lhaf, perm, plan
from exact_haf.inputs.matrices import bipartite_problem, symmetric_problem
from exact_haf.kernels.recurrence.bounds import MAX_WORDS, error_bound
from exact_haf.kernels.recurrence.formats import word_format
from exact_haf.methods.recurrence import sweeps
from exact_haf.methods.recurrence.method import Recurrence
from exact_haf.methods.recurrence.pattern import Pattern

every_word_count = pytest.mark.parametrize("words", range(1, MAX_WORDS + 1))


def swept(problem, words):
    """Return the value of one sweep, and its bound on the absolute error."""
    pattern, weights = Pattern(problem), problem.weights.astype(float)
    weights = weights[0] + 1j * weights[1] if problem.is_complex else weights[0]
    sweep = sweeps.Sweep(pattern.shape, word_format(words, len(problem.weights)))
    absolute_sum, *fields = sweep._fields(
        sweep._started(*pattern.arranged(weights)), lambda _: None
    )
    parts = [sum(map(Fraction, fields[k : k + words])) for k in range(0, len(fields), words)]
    return GaussianRational(*parts), absolute_sum * error_bound(pattern.shape, words, len(parts))


def written_out(problem):
    graph = problem.expanded()
    A = np.zeros((graph.order, graph.order), complex)
    weights = graph.weights[0] + 1j * (graph.weights[1] if graph.is_complex else 0)
    A[graph.rows, np.where(graph.is_loop, graph.rows, graph.cols)] = weights
    return A


@cache
def structured_problems():
    """Seeded problems with zeros, equal entries, wide ranges and underflow, and their values."""
    rng, cases = np.random.default_rng(0), []
    spoilers = [
        lambda A: A,
        lambda A: np.abs(A) + 0 * A,
        lambda A: A * (rng.random(A.shape) < 0.6),
        lambda A: np.sign(A.real) * (1 + 2.0**-52) + 0 * A,
        lambda A: A * 2.0 ** rng.integers(-60, 1, A.shape),
        lambda A: A * 2.0 ** rng.choice([0, -300, -530, -1060], A.shape),
    ]
    for k in range(120):
        n, kind = int(rng.integers(1, 9)), ("float", "complex")[k // 6 % 2]
        A = np.triu(spoilers[k % 6](random_symmetric(rng, n, kind)))
        repeats = rng.multinomial(rng.integers(2, 12), np.ones(n) / n) if k % 5 < 3 else [1] * n
        if k // 12 % 3 == 2:
            repeats = np.minimum(repeats, 3)
            problem, _ = bipartite_problem((A + A.T)[:5, :5], "W", repeats[:5], repeats[:5][::-1])
        else:
            problem, _ = symmetric_problem(A + A.T, repeats=repeats, has_loops=k // 12 % 3 == 1)
        if problem.order and (problem.has_loops or problem.order % 2 == 0):
            cases.append((problem, hafnian(written_out(problem), loops=True)))
    return cases


@every_word_count
def test_the_bound_holds_on_structured_input(words):
    for problem, truth in structured_problems():
        value, bound = swept(problem, words)
        assert abs((value - truth) / Fraction(bound)) <= 1


def test_one_word_comes_near_its_bound():
    """One product is rounded down by nearly half a unit, and two terms of that size are then lost.

    That is half of the bound at order 4, whose first sum happens to be exact.
    """
    x, y, tiny, worst = 1 + 2.0**-26, 1 + 2.0**-27 - 2.0**-52, 2.0**-53 - 2.0**-70, 0
    A = np.array([[0, x, tiny, tiny], [x, 0, 1, 1], [tiny, 1, 0, y], [tiny, 1, y, 0]])
    for order in map(list, itertools.permutations(range(4))):
        value, bound = swept(symmetric_problem(A[order][:, order])[0], 1)
        worst = max(worst, abs((value - hafnian(A)) / Fraction(bound)))
    assert 0.49 < worst <= 1


@pytest.mark.parametrize(("words", "nearness"), [(2, 2.0**-9), (3, 2.0**-17), (4, 2.0**-25)])
def test_several_words_come_near_their_bound(words, nearness):
    """The bound assumes that every word is full, so each further word adds slack."""
    worst = 0
    for x in np.random.default_rng(2).uniform(1, 2, 300):
        problem, _ = bipartite_problem([[x]], "W", [6], [6])
        value, bound = swept(problem, words)
        worst = max(worst, abs((value - 720 * Fraction(x) ** 6) / Fraction(bound)))
    assert nearness < worst <= 1


def test_residues_at_the_largest_modulus_and_entries():
    for n, has_loops in (4, False), (11, True), (16, False):
        ones = np.ones((n, n), int)
        modulus = (Recurrence(symmetric_problem(ones, has_loops=has_loops)[0]).prime_limit - 1) | 1
        function, A = lhaf if has_loops else haf, ones * (modulus // 2)
        assert function(A, modulus=modulus, method="recurrence") == hafnian(A, has_loops) % modulus


def test_a_double_that_one_word_gets_wrong():
    """The value is 51! 7^9 times a Laguerre polynomial at 49."""
    terms = (
        math.comb(60, k) * math.comb(51, k) * math.factorial(k) * 7 ** (60 - k) * (-7) ** (51 - k)
        for k in range(52)
    )
    truth, options = sum(terms), {"loops": [7.0, -7.0], "repeats": [60, 51]}
    for A in np.array([[0, 1.0], [1, 0]]), csr_array([[0, 1.0], [1, 0]]):
        for precision in "auto", "double":
            result = lhaf(A, precision, full_output=True, **options)
            assert relative_error(result.value, truth) <= result.error <= 1e-10


@pytest.mark.parametrize("scale", [1.0, 2.0**-9, 2.0**300])
@pytest.mark.parametrize("photons", [170, 400, 3000])
def test_values_beyond_the_range_of_doubles(scale, photons):
    options = {"repeats": [photons], "method": "recurrence"}
    factor = Fraction(scale) ** photons
    assert (
        relative_error(haf([[scale**2]], **options), double_factorial(photons - 1) * factor) < 1e-10
    )
    value = lhaf([[scale**2]], loops=[scale], **options)
    assert relative_error(value, telephone(photons) * factor) < 1e-10


def test_few_distinct_rows_of_a_large_permanent():
    """A matrix of rank one has the permanent n! times the product of its factors."""
    x, y = np.repeat([0.5, 0.75, 0.625, 0.875], 25), np.repeat([0.25, 0.375, 1.125, 1.5], 25)
    result = perm(np.outer(x, y), full_output=True)
    truth = math.factorial(100) * math.prod(map(Fraction, [*x, *y]))
    assert relative_error(result.value, truth) <= result.error <= 1e-10
    assert (
        plan(np.kron(np.random.default_rng(1).random((4, 4)), np.ones((25, 25))), of=perm).seconds
        < 0.1
    )


def test_entries_that_are_no_doubles_are_not_rounded_in_silence():
    """Rounded to doubles, these entries would give exactly zero."""
    ones = np.ones((14, 14), object)
    ones[0, 1] = ones[1, 0] = -12 + Fraction(1, 3 * 10**20)
    result = haf(ones, "double", rtol=1e-3, method="recurrence", full_output=True)
    assert relative_error(result.value, Fraction(10395, 3 * 10**20)) <= result.error


@pytest.fixture
def short_slices(monkeypatch):
    monkeypatch.setattr(sweeps, "SLICE_SECONDS", 2e-6)


@pytest.mark.parametrize("function", [haf, lhaf, perm])
def test_a_sweep_reports_its_progress_and_its_slices_change_no_bit(request, function):
    A = csr_array(random_symmetric(np.random.default_rng(3), 6, "complex"))
    names = ["row_repeats", "col_repeats"] if function is perm else ["repeats"]
    options = dict.fromkeys(names, (5, 1, 4, 3, 2, 7)) | {"method": "recurrence"}
    whole, reports = function(A, **options), []
    request.getfixturevalue("short_slices")
    assert function(A, progress=lambda *report: reports.append(report), **options) == whole
    assert len(reports) > 2 and reports == sorted(reports) and reports[-1][0] == reports[-1][1]


def test_ctrl_c_stops_a_sweep_between_two_slices(short_slices):
    def interrupt(done, total):
        assert done < total / 10
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        haf(
            random_symmetric(np.random.default_rng(4), 30, "float"),
            method="recurrence",
            progress=interrupt,
        )


def test_a_sweep_that_exceeds_the_memory_is_refused_with_advice():
    A = random_symmetric(np.random.default_rng(5), 76, "float")
    with pytest.raises(TooExpensiveError, match=r"GB of memory.*method='auto'"):
        haf(A, method="recurrence", max_seconds=None)
