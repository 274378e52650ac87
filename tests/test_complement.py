"""A constant matrix plus a sparse one."""

import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from oracles import KINDS, double_factorial, hafnian, permanent, random_entries, random_symmetric

from exact_haf import (
    count_matchings,
    count_perfect_matchings,
    haf,
    lhaf,
    matching_polynomial,
    perm,
    plan,
)
from exact_haf.methods.frontier.search import OrderingSearch

COMPLEMENT = {"method": "complement"}


@pytest.mark.parametrize("kind", KINDS)
def test_hafnians_are_the_definition(kind):
    rng = np.random.default_rng(1)
    for n in range(1, 13):
        A = random_symmetric(rng, n, kind, 0.2) + random_entries(rng, (1,), kind)
        A[0, -1] = A[-1, 0] = 0
        assert haf(A, "exact", verify=True, **COMPLEMENT) == hafnian(A)
        assert lhaf(A, "exact", verify=True, **COMPLEMENT) == hafnian(A, loops=True)


@pytest.mark.parametrize("kind", KINDS)
def test_permanents_are_the_definition(kind):
    rng = np.random.default_rng(2)
    for shape in (1, 1), (1, 5), (5, 5), (6, 6), (3, 7), (6, 4), (2, 2):
        W = random_entries(rng, shape, kind, 0.3) + random_entries(rng, (1,), kind)
        W[0, 0] = 0
        assert perm(W, "exact", verify=True, **COMPLEMENT) == permanent(W)


def test_two_sides_with_loops_that_are_no_permanent():
    rng = np.random.default_rng(3)
    block = np.block(
        [
            [np.zeros((4, 4), int), np.ones((4, 6), int)],
            [np.ones((6, 4), int), np.zeros((6, 6), int)],
        ]
    )
    for loops in [0] * 4 + [3] * 6, [3] * 4 + [0] * 6, [0] * 5 + [3] * 5, rng.integers(1, 5, 10):
        A = 2 * block + np.diag(loops)
        assert lhaf(A, **COMPLEMENT) == hafnian(A, loops=True)


def derangements(n):
    return sum((-1) ** k * math.perm(n, n - k) for k in range(n + 1))


def test_derangements_and_the_menage_problem():
    W = 1 - np.eye(52, dtype=int)
    assert plan(W, of=perm).method == "complement"
    assert perm(W) == derangements(52)
    assert perm(W * Fraction(1, 3)) == Fraction(derangements(52), 3**52)
    assert perm(W * 0.5) == derangements(52) / 2**52
    W = 1 - np.eye(60, dtype=int) - np.roll(np.eye(60, dtype=int), 1, axis=0)
    touchard = (
        (-1) ** k * 120 * math.comb(120 - k, k) // (120 - k) * math.factorial(60 - k)
        for k in range(61)
    )
    assert perm(W) == sum(touchard)


def test_a_rectangle_with_forbidden_positions():
    truth = sum((-1) ** k * math.comb(45, k) * math.perm(200 - k, 45 - k) for k in range(46))
    assert perm(1 - np.eye(45, 200, dtype=int)) == perm(1 - np.eye(200, 45, dtype=int)) == truth


@pytest.mark.parametrize("n", [60, 400])
def test_the_complement_of_a_cycle(n):
    graph = nx.complement(nx.cycle_graph(n))
    cycle_matchings = [n * math.comb(n - k, k) // (n - k) for k in range(n // 2 + 1)]
    terms = ((-1) ** k * m * double_factorial(n - 2 * k - 1) for k, m in enumerate(cycle_matchings))
    result = count_perfect_matchings(graph, full_output=True)
    assert (result.value, result.method) == (sum(terms), "complement")


def test_all_matchings_of_a_complement():
    graph = nx.complement(nx.random_regular_graph(3, 20, seed=1))
    assert count_matchings(graph, **COMPLEMENT) == count_matchings(graph, method="recurrence")
    assert matching_polynomial(graph, **COMPLEMENT) == matching_polynomial(
        graph, method="recurrence"
    )


def test_twins_do_not_hide_the_constant():
    party = nx.complement(nx.Graph((2 * k, 2 * k + 1) for k in range(50)))  # OEIS A053871
    terms = ((-1) ** k * math.comb(50, k) * double_factorial(99 - 2 * k) for k in range(51))
    assert count_perfect_matchings(party) == sum(terms)


def test_a_random_matrix_gets_no_long_search(monkeypatch):
    monkeypatch.setattr(OrderingSearch, "anneal", None)
    A = np.triu(np.random.default_rng(5).random((44, 44)) < 0.6, 1) * 1
    assert plan(A + A.T).method != "complement" != plan((A + A.T)[:28, 16:], of=perm).method


def test_says_why_it_does_not_apply():
    with pytest.raises(ValueError, match="not a constant matrix plus a sparse one"):
        haf(random_symmetric(np.random.default_rng(4), 140, "float"), **COMPLEMENT)
    with pytest.raises(ValueError, match="without its constant, no vertex ordering"):
        haf(random_symmetric(np.random.default_rng(4), 100, "float"), **COMPLEMENT)
