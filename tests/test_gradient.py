"""Gradients against the minors of the definition."""

import functools
import itertools
import json
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import networkx as nx
import numpy as np
import pytest
from lattices import shuffled, triangulation, weighted
from oracles import (
    KINDS,
    bipartite,
    correctly_rounded,
    hafnian,
    permanent,
    random_entries,
    random_symmetric,
    relative_error,
)

from exact_haf import TooExpensiveError, gradient, haf, lhaf, perm, plan
from exact_haf.evaluation.derivatives.entries import Derivatives
from exact_haf.methods.derivatives import base
from exact_haf.methods.registry import METHOD_NAMES


def minors(A, of=haf, repeats=None, loops=None):
    """The derivatives of the matrix with its repeats written out, added up by element."""
    copies = np.repeat(np.arange(len(A)), 1 if repeats is None else repeats)
    B = A[copies][:, copies].astype(object)
    if loops is not None:
        np.fill_diagonal(B, loops[copies])
    D = np.zeros(A.shape, object)
    for a, b in itertools.combinations_with_replacement(range(len(B)), 2):
        if a < b or (of is lhaf and loops is None):
            rest = np.delete(np.delete(B, [a, b], 0), [a, b], 1)
            D[copies[a], copies[b]] += hafnian(rest, loops=of is lhaf)
    return D + np.triu(D, 1).T


def permanent_minors(W, rows=None, cols=None):
    i, j = (
        np.repeat(np.arange(n), 1 if x is None else x)
        for n, x in zip(W.shape, (rows, cols), strict=True)
    )
    D = np.zeros(W.shape, object)
    for a, b in np.ndindex(len(i), len(j)):
        D[i[a], j[b]] += permanent(W[np.delete(i, a)][:, np.delete(j, b)])
    return D


@functools.cache
def cases(kind):
    """Return (name, matrix, keywords, derivatives)."""
    rng, found = np.random.default_rng(KINDS.index(kind)), []

    def symmetric(name, A, **keywords):
        found.append((name, A, keywords, minors(A, **keywords)))

    for of, n, density in itertools.product((haf, lhaf), (0, 1, 2, 5, 6), (1.0, 0.5)):
        symmetric(f"{of.__name__} {n} {density}", random_symmetric(rng, n, kind, density), of=of)
    for of, repeats in itertools.product((haf, lhaf), ([4], [2, 0, 3, 1], [3, 3, 1], [5, 2, 1])):
        A = random_symmetric(rng, len(repeats), kind, 0.7)
        symmetric(f"{of.__name__} {repeats}", A, of=of, repeats=repeats)
    loops = random_entries(rng, (3,), kind, 0.7)
    symmetric("own loops", random_symmetric(rng, 3, kind), of=lhaf, repeats=[2, 1, 4], loops=loops)
    symmetric("planar", weighted(triangulation(rng, 8), rng, kind))
    symmetric("no matching", weighted(nx.star_graph(3), rng, kind))
    for shape, rows, cols in [
        *((shape, None, None) for shape in ((0, 2), (1, 1), (4, 4), (2, 5), (4, 3))),
        ((2, 3), [3, 2], [1, 0, 4]),
        ((2, 2), [1, 2], [3, 2]),
    ]:
        W = random_entries(rng, shape, kind, 0.7)
        keywords = {"of": perm, "row_repeats": rows, "col_repeats": cols}
        found.append((f"perm {shape}", W, keywords, permanent_minors(W, rows, cols)))
    return found


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.parametrize(
    "kind", ["int", *(pytest.param(k, marks=pytest.mark.slow) for k in ("big", "gaussian"))]
)
def test_every_method_gives_the_minors(method, kind):
    handled = set()
    for name, A, keywords, truth in cases(kind):
        try:
            result = gradient(A, "exact", method=method, full_output=True, **keywords)
        except ValueError as error:
            assert f"method={method!r} cannot handle" in str(error)
            continue
        assert result.value.tolist() == truth.tolist(), name
        assert result.proved and not result.error.any()
        if truth.any():
            handled.add(any(np.max(keywords.get(x) or 1) > 1 for x in ("repeats", "row_repeats")))
    assert handled == {False, True}  # without repeats, and with them


@pytest.mark.parametrize("method", ["auto", "frontier", "definition"])
@pytest.mark.parametrize("kind", ["fraction", "float", "complex"])
@pytest.mark.slow
def test_every_precision(method, kind):
    for name, A, keywords, truth in cases(kind):
        call = functools.partial(gradient, A, method=method, **keywords)
        assert call("exact").tolist() == truth.tolist(), name
        assert list(call("quad").flat) == [correctly_rounded(x, 113) for x in truth.flat], name
        result = call("double", rtol=1e-12, full_output=True)
        assert result.value.dtype == (complex if kind == "complex" else float)
        for value, error, x in zip(result.value.flat, result.error.flat, truth.flat, strict=True):
            assert relative_error(value, x) <= error <= 1e-12 and result.proved, name


def test_zeros_and_unused_entries_have_derivatives():
    path = nx.to_numpy_array(nx.path_graph(4), dtype=int)  # the middle edge lies in no matching
    assert gradient(path).tolist() == [[0, 1, 0, 1], [1, 0, 0, 0], [0, 0, 0, 1], [1, 0, 1, 0]]
    triangles = nx.to_numpy_array(nx.disjoint_union(*[nx.cycle_graph(3)] * 2), dtype=int)
    assert gradient(triangles).tolist() == bipartite(np.ones((3, 3), int)).tolist()


@pytest.mark.parametrize("method", ["frontier", "pfaffian"])
def test_a_sparse_matrix_takes_a_backward_pass_and_minors(method, monkeypatch):
    rng = np.random.default_rng(3)
    A = np.sign(weighted(triangulation(rng, 16), rng, "int"))
    truth, original, as_minors = gradient(A, method="recurrence"), Derivatives._by_minors, []

    def by_minors(self, entries, *arguments):
        as_minors.extend(entries)
        original(self, entries, *arguments)

    monkeypatch.setattr(Derivatives, "_by_minors", by_minors)
    assert gradient(A, method=method).tolist() == truth.tolist()
    assert len(as_minors) <= np.triu(A == 0, 1).sum() < 16 * 15 / 2
    assert as_minors or method == "frontier"  # which can also take the complete graph


@pytest.mark.slow
def test_a_long_ladder_in_a_sparse_matrix():
    A = shuffled(nx.ladder_graph(24))
    D, dense = gradient(A), A.toarray()
    for i, j in (0, 1), (5, 40), (7, 8), *np.argwhere(dense)[:3]:
        assert D[i, j] == haf(np.delete(np.delete(dense, [i, j], 0), [i, j], 1))


def check_doubles(A, **keywords):
    """Check each double against its own error, and against the promise. The rows are balanced."""
    result, truth = gradient(A, full_output=True, **keywords), gradient(A, "exact", **keywords)
    floor = 2.0**-53 * max(map(abs, truth.flat))
    for value, error, x in zip(result.value.flat, result.error.flat, truth.flat, strict=True):
        assert relative_error(value, x) <= error
        assert error <= 1e-10 or abs(value - complex(x)) <= floor
    return result


def structured(name, rng, n):
    A = random_symmetric(rng, n, "complex")
    signs = np.sign(A.real)
    block = np.zeros((n, n))
    block[0, 1] = block[2, 3] = block[0, 2] = 1
    block[1, 3], block[0, 3], block[1, 2] = -1, 1e-10, 1e-10
    block[4:, 4:] = np.triu(A.real[4:, 4:])
    return {
        "complex": A,
        "positive": np.abs(A),
        "signs": signs * 0.1,
        "near signs": signs + 1e-18 * (signs[::-1, ::-1] > 0) * 1j,
        "bipartite": bipartite(A[: n // 2, n // 2 :]),
        "rank one": np.outer(*[np.exp(2j * np.pi * np.arange(n) / n)] * 2),
        "cancelling block": block + block.T + 1e-25 * signs,
    }[name]


@pytest.mark.slow
@pytest.mark.parametrize("n", [12, 26])
@pytest.mark.parametrize(
    "name",
    ["complex", "positive", "signs", "near signs", "bipartite", "rank one", "cancelling block"],
)
def test_doubles_on_structured_input(name, n):
    A = structured(name, np.random.default_rng(4), n)
    result = check_doubles((A + A.T) / 2)
    assert result.proved or n > 24
    if name in ("complex", "positive"):
        assert (result.precision, result.proved) == ("double", n < 24 or name == "positive")


@pytest.mark.slow
def test_one_derivative_whose_large_positive_sums_cancel():
    """Its own gap is all that shows this, and that gap is small by chance in about 1 case of 80."""
    for seed in range(300, 360):
        rng = np.random.default_rng(seed)
        A = rng.uniform(0.5, 1.5, (26, 26))
        A = (A + A.T) / 2
        rest = A[2:, 2:].copy()
        rest[0, 1:12] = rest[1:12, 0] = 0
        share = haf(rest) / (haf(A[2:, 2:]) - haf(rest))
        A[2, 3:14] = A[3:14, 2] = -share * A[2, 3:14] * (1 - 10 ** -rng.uniform(6.5, 8))
        A[2, :2] = A[:2, 2] = 5
        result = gradient(A, rtol=1e-3, full_output=True)
        assert not result.proved
        assert relative_error(result.value[0, 1], haf(A[2:, 2:], "exact")) <= result.error[0, 1]


@pytest.mark.parametrize("method", ["recurrence", "frontier"])
def test_the_proved_bound_is_approached(method):
    rng, ratios = np.random.default_rng(5), []
    for _ in range(20):
        A = 1 + np.triu(rng.random((6, 6)), 1) * 2.0**-26
        A = np.triu(A, 1) + np.triu(A, 1).T
        result, truth = gradient(A, method=method, full_output=True), minors(A)
        i, j = np.triu_indices(6, 1)
        ratios += [
            relative_error(result.value[x], truth[x]) / result.error[x]
            for x in zip(i, j, strict=True)
        ]
    assert 0.01 < max(ratios) <= 1


def test_many_photons():
    A = random_symmetric(np.random.default_rng(6), 3, "complex")
    check_doubles(A, of=lhaf, repeats=[20, 31, 12])
    huge = gradient(np.ones((1, 1)) * 1e30, repeats=[40])[0, 0]
    truth = 20 * math.prod(range(1, 40, 2)) * Fraction(1e30) ** 19
    assert relative_error(huge, truth) < 1e-10
    with pytest.raises(OverflowError):
        gradient(np.ones((1, 1)) * 1e30, "double", repeats=[40])


def test_stacks_broadcast():
    rng = np.random.default_rng(7)
    stack, repeats = (
        np.array([random_symmetric(rng, 3, "int") for _ in range(2)]),
        [[[2, 1, 1]], [[0, 2, 2]], [[1, 1, 1]]],
    )
    D = gradient(stack, of=lhaf, repeats=repeats)
    assert D.shape == (3, 2, 3, 3)
    for r, k in np.ndindex(3, 2):
        assert D[r, k].tolist() == minors(stack[k], lhaf, repeats[r][0]).tolist()
    assert gradient(np.zeros((0, 2, 2))).shape == (0, 2, 2)


def test_balls_enclose_the_derivatives():
    A = random_symmetric(np.random.default_rng(8), 6, "int")
    D = gradient([[flint.arb(int(x), 1e-6) for x in row] for row in A])
    for ball, low, high in zip(
        D.flat,
        minors(A - Fraction(9, 10**7)).flat,
        minors(A + Fraction(9, 10**7)).flat,
        strict=True,
    ):
        assert all(ball.contains(flint.fmpq(x.numerator, x.denominator)) for x in (low, high))
        assert ball.rad() < 1e-3


def test_the_shared_options(tmp_path):
    A = random_symmetric(np.random.default_rng(9), 10, "big")
    truth, calls = minors(A), []
    assert gradient(A, modulus=1000).tolist() == (truth % 1000).tolist()
    with ThreadPoolExecutor(2) as executor:
        assert gradient(A, executor=executor, verify=True).tolist() == truth.tolist()
    for _ in range(2):
        D = gradient(
            A,
            method="elimination",
            checkpoint=tmp_path / "job",
            progress=lambda *x: calls.append(x),
        )
        assert D.tolist() == truth.tolist()
    assert calls[-1] == (45, 45)
    assert len(json.loads((tmp_path / "job").read_text())["sums"]) == 45


def test_verify_catches_a_fault(monkeypatch):
    original = base.Backward.of_integers

    def faulty(self, integers, wanted, context):
        weights = integers.weights.copy()
        weights[0, np.lexsort((integers.cols, integers.rows))[0]] += 1
        return original(self, integers.with_weights(weights), wanted, context)

    monkeypatch.setattr(base.Backward, "of_integers", faulty)
    with pytest.raises(ArithmeticError, match="verification failed"):
        gradient(np.ones((8, 8), int), verify=True)


def test_plans_and_refusals():
    A = random_symmetric(np.random.default_rng(10), 20, "float")
    assert plan(A, of=gradient).method == gradient(A, full_output=True).method == "recurrence"
    assert plan(A, of=functools.partial(gradient, of=perm)).seconds > plan(A, of=gradient).seconds
    for large in (
        random_symmetric(np.random.default_rng(10), 90, "float"),
        shuffled(nx.path_graph(10**5)),
    ):
        with pytest.raises(TooExpensiveError):
            gradient(large)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"of": gradient}, "of must be haf, lhaf or perm"),
        ({"loops": [1, 1]}, "haf takes repeats, not loops"),
        ({"of": perm, "repeats": [1, 1]}, "perm takes row_repeats and col_repeats, not repeats"),
    ],
)
def test_wrong_keywords(keywords, message):
    with pytest.raises(TypeError, match=message):
        gradient(np.ones((2, 2)), **keywords)
