"""The small-call path: against the general path, against the definition, and between its tiers."""

import math
import warnings
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from oracles import permanent, random_entries, random_symmetric, relative_error, with_pair

from exact_haf import PrecisionWarning, haf, lhaf, perm, plan
from exact_haf.evaluation import direct_calls, matrices, small_kernel
from exact_haf.kernels.small import calls, compiled


@cache
def seeded_calls():
    """Calls as (function, matrix, keywords), with zeros, repeats, loops and many dtypes."""
    rng, found = np.random.default_rng(0), []
    dtypes = {"int": ["i8", "i1", "u2", "?"], "float": ["f8", "f4"], "complex": ["c16", "c8"]}
    for k in range(360):
        kind, function, n = list(dtypes)[k % 3], (haf, lhaf, perm)[k // 3 % 3], rng.integers(1, 7)
        draw = random_entries if function is perm else random_symmetric
        A = draw(rng, (n, n) if function is perm else n, kind, rng.choice([1, 0.6]))
        A, keywords = A.astype(rng.choice(dtypes[kind])), {}
        if k // 9 % 2:
            total = rng.integers(0, 7 if function is perm else 13)
            for name in ["row_repeats", "col_repeats"] if function is perm else ["repeats"]:
                repeats = rng.multinomial(total, np.ones(n) / n)
                keywords[name] = repeats.tolist() if rng.random() < 0.5 else repeats
        if function is lhaf and rng.random() < 0.5:
            keywords["loops"] = random_entries(rng, (n,), rng.choice(list(dtypes)), 0.8)
        found.append((function, A.T if k % 2 else A, keywords))
    return found


@pytest.fixture
def general_path(monkeypatch):
    """Return a function that makes a call with the small-call path turned off."""

    def call(function, *arguments, **keywords):
        with monkeypatch.context() as patch:
            patch.setattr(matrices.SmallCalls, "of", lambda *_: None)
            patch.setattr(matrices.SmallDigits, "of", lambda *_: None)
            return function(*arguments, full_output=True, **keywords)

    return call


@pytest.mark.parametrize("precision", ["auto", "double"])
def test_both_paths_agree(general_path, precision):
    for function, A, keywords in seeded_calls():
        truth = general_path(function, A, "exact", **keywords).value
        general = general_path(function, A, precision, **keywords)
        small = function(A, precision, full_output=True, **keywords)
        assert repr(function(A, precision, **keywords)) == repr(small.value)
        assert (type(small.value), small.proved) == (type(general.value), True)
        if isinstance(small.value, int):
            assert (small.value, small.error) == (truth, 0)
        else:
            assert relative_error(small.value, truth) <= small.error <= 1e-10


@pytest.mark.parametrize("precision", ["mp", "quad"])
def test_both_paths_give_the_same_digits(general_path, precision):
    methods = []
    for function, A, keywords in seeded_calls():
        general = general_path(function, A, precision, **keywords)
        small = function(A, precision, full_output=True, **keywords)
        for value in small.value, function(A, precision, **keywords):
            assert (type(value), value) == (type(general.value), general.value)
        assert (small.precision, small.proved) == (precision, True)
        assert small.error <= 2.0**-112
        methods.append(small.method)
    assert methods.count("recurrence") > len(methods) / 2


def test_many_digits_for_a_stack_with_a_zero_and_a_large_problem():
    A, repeats = with_pair(ONES, -2.0) * 0.75, [[1, 1, 1, 1], [2, 2, 0, 2], [300] * 4, [0] * 4]
    values = haf(A, dps=30, repeats=repeats[:2] + repeats[3:])
    assert values.tolist() == [haf(A, dps=30, repeats=k, verify=True) for k in repeats[:2]] + [1]
    assert values[0] == 0
    assert (
        plan(A, dps=30, repeats=repeats).seconds > 100 * plan(A, dps=30, repeats=repeats[1]).seconds
    )


def test_plain_python_and_the_compiled_kernel_give_the_same_bits(monkeypatch):
    declined = []

    def both_tiers(arguments, progress=None):
        with np.errstate(all="ignore"):
            records = calls.small_values(*arguments)
        assert records.tobytes() == compiled.small_values(*arguments).tobytes()
        declined.append(math.isinf(records[0, 0]))
        return records

    monkeypatch.setattr(small_kernel.SMALL_KERNEL, "run", both_tiers)
    for function, A, keywords in seeded_calls():
        function(A, full_output=True, **keywords)
    for loop in 3, 5.0, 7j, 9.0:  # these take two to four words
        lhaf(np.array([[0, 1], [1, 0]]), loops=[loop, -loop.conjugate()], repeats=[30, 31])
    assert sum(declined) < len(declined) / 20


def outcome(call):
    """Return the text of a call's error, or else its warnings and its value."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PrecisionWarning)
        try:
            value = call()
        except (TypeError, ValueError, OverflowError) as error:
            return repr(error)
    digits = f"{value:.9e}" if isinstance(value, float | complex) else value
    return [str(warning.message) for warning in caught], type(value), digits


ONES = np.ones((4, 4))


def lopsided(x, dtype=float):
    A = ONES.astype(dtype)
    A[2, 1] = x
    return A


@pytest.mark.parametrize("precision", ["auto", "double", "exact", "quad", "single", None])
@pytest.mark.parametrize("function", [haf, lhaf, perm])
def test_both_paths_treat_doubtful_matrices_alike(general_path, function, precision):
    for A in [
        *(lopsided(x) for x in (np.nan, np.inf, 2, 1 + 1e-12, 1 + 0.9e-9, 1 + 1.1e-9)),
        lopsided(1 + 0.8e-9 + 0.8e-9j, complex),
        lopsided(1 + 1e-7, np.float32),
        lopsided(2, int),
        lopsided(1 + 1e-4) * 1e-6,
        np.where(np.eye(4), np.nan, 1),
        with_pair(ONES, -2.0),
        *(ONES * x for x in (0, -0.0, 1e-160, 1e160, 5e-324, 1.7e308)),
        *(
            ONES.astype(dtype) * dtype(x)
            for dtype, x in ((np.int64, 2**53 + 1), (np.uint64, 2**63 + 1))
        ),
        ONES[:3],
        ONES[:0, :0],
        ONES.astype(">f8"),
        ONES.astype(np.float16),
        np.ma.masked_array(ONES, np.eye(4)[::-1]),
    ]:
        expected = outcome(lambda A=A: general_path(function, A, precision).value)
        assert outcome(lambda A=A: function(A, precision)) == expected


@pytest.mark.parametrize(
    "keywords",
    [
        *(
            {"repeats": k}
            for k in ([1, -1, 1, 1], [1, 1], [1.5, 1, 1, 1], [2.0, 1, 1, 0], [True] * 4)
        ),
        *({"repeats": [x, 1, 1, 1]} for x in (2**62, 2**63, 2**70)),
        {"repeats": np.array([2**64 - 1, 1, 1, 1], np.uint64)},
        *({"loops": [x, 1, 1, 1]} for x in (np.nan, 2**53 + 1, 2**63 + 1, 1e300, "1/3", None)),
    ],
)
def test_both_paths_treat_doubtful_vectors_alike(general_path, keywords):
    for A in ONES, ONES.astype(int):
        expected = outcome(lambda A=A: general_path(lhaf, A, **keywords).value)
        assert outcome(lambda A=A: lhaf(A, **keywords)) == expected
        expected = outcome(lambda A=A: general_path(lhaf, A, "quad", **keywords).value)
        assert outcome(lambda A=A: lhaf(A, "quad", **keywords)) == expected


@pytest.fixture
def no_planning(monkeypatch):
    monkeypatch.setattr(matrices, "admit", lambda *_: pytest.fail("the general path was taken"))


@pytest.mark.parametrize(("function", "n"), [(haf, 6), (haf, 26), (lhaf, 25), (perm, 16)])
@pytest.mark.parametrize("kind", ["complex", "int"])
def test_small_matrices_are_not_planned(request, general_path, function, n, kind):
    A = random_symmetric(np.random.default_rng(n), n, kind)
    A = A % 2 if kind == "int" else A
    truth = general_path(function, A, "exact").value
    request.getfixturevalue("no_planning")
    for value in function(A), function(np.array([A, A]))[1]:
        assert value == truth if kind == "int" else relative_error(value, truth) < 1e-10


def test_integers_of_several_words_are_exact(no_planning):
    for x in 10**3, -(10**5) - 3, 10**7 + 19:
        assert haf(np.full((12, 12), x)) == 10395 * x**6
        assert perm(np.full((6, 6), x)) == 720 * x**6


def test_a_pattern_without_a_matching_is_an_exact_zero(no_planning):
    squeezer = np.array([[0, 0.3 + 0.1j], [0.3 + 0.1j, 0]])
    result = haf(squeezer, repeats=[6, 4], full_output=True)
    assert (result.value, result.error) == (0, 0)


def test_underflow_is_not_taken_for_a_zero():
    A = np.diag([1.0, 0, 2.0**-540, 0, 2.0**-540], 1)
    assert relative_error(haf(A + A.T), Fraction(2) ** -1080) < 1e-10


def test_the_bound_of_glynn_holds_and_is_nearly_attained():
    rng, worst = np.random.default_rng(1), 0
    for k in range(900):
        n = 1 + k % 4
        W = random_entries(rng, (n, n), "complex" if k % 2 else "float")
        W = (W, np.abs(W) / 50 + np.eye(n), W * 2.0 ** rng.integers(-70, 1, (n, n)))[k % 3]
        result = perm(W, full_output=True)
        ratio = relative_error(result.value, permanent(W)) / result.error
        assert ratio <= 1
        worst = max(worst, ratio if result.method == "glynn" else 0)
    assert worst > 0.1


def test_a_large_matrix_does_not_load_the_kernel(monkeypatch):
    fresh = type(small_kernel.SMALL_KERNEL)()
    monkeypatch.setattr(direct_calls, "SMALL_KERNEL", fresh)
    assert haf(np.kron(np.eye(100, dtype=int), [[0, 2], [2, 0]])) == 2**100
    assert (fresh._compiled, fresh._interpreted_work) == (None, 0)
