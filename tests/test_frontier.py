"""The frontier method, its vertex orderings and its count of states."""

import itertools
import math
from fractions import Fraction

import gmpy2
import networkx as nx
import numpy as np
import pytest
from lattices import buckminsterfullerene, domino_tilings, shuffled, weighted
from oracles import hafnian, random_entries, random_symmetric, relative_error, telephone

from exact_haf import TooExpensiveError, haf, lhaf, perm, plan
from exact_haf.methods.base.cost import Cost
from exact_haf.methods.base.ordering import Graph
from exact_haf.methods.frontier import method as frontier
from exact_haf.methods.frontier import states
from exact_haf.methods.frontier.method import Frontier
from exact_haf.problem.graph import LOOP, problem_from

FRONTIER = {"method": "frontier"}


def hosoya(graph, **options):
    return lhaf(shuffled(graph), loops=np.ones(len(graph), int), **options)


def pattern(graph, looped=()):
    i, j = np.array([*graph.edges, *((v, LOOP) for v in looped)]).T
    return problem_from(i, j, np.ones((1, len(i)), np.int64), np.ones(len(graph), np.int64))


@pytest.mark.parametrize("kind", ["int", "fraction", "gaussian"])
def test_tables_longer_than_a_call_and_instances_in_several_passes(kind, monkeypatch):
    monkeypatch.setattr(states, "_TERMS_PER_CALL", 32)
    monkeypatch.setattr(frontier, "_MAX_INSTANCES_PER_PASS", 3)
    A = random_symmetric(np.random.default_rng(2), 14, kind, 0.7)
    for function in haf, lhaf:
        truth = function(A, method="definition")
        assert function(A, **FRONTIER) == truth
        assert relative_error(function(A, "double", **FRONTIER), truth) < 1e-10


def test_published_counts():
    assert haf(shuffled(nx.hypercube_graph(6)), **FRONTIER) == 16332454526976  # A005271
    assert haf(shuffled(buckminsterfullerene()), **FRONTIER) == 12500
    assert hosoya(nx.grid_2d_graph(13, 13), verify=True) == (  # A028420
        59956919824257750508655631107474672284499736089
    )


@pytest.mark.slow
def test_closed_forms():
    assert haf(shuffled(nx.grid_2d_graph(12, 30)), **FRONTIER) == domino_tilings(12, 30)
    assert hosoya(nx.complete_graph(21), **FRONTIER) == telephone(21)
    assert hosoya(nx.path_graph(10_000)) == gmpy2.fib(10_001)
    assert haf(shuffled(nx.ladder_graph(5000))) == gmpy2.fib(5001)
    # The hub stays single, or takes a vertex of the rim and leaves a path.
    assert hosoya(nx.wheel_graph(501), **FRONTIER) == gmpy2.lucas(500) + 500 * gmpy2.fib(500)


def test_a_large_tree():
    tree = nx.balanced_tree(3, 7)
    whole, rootless = 1, 1
    for _ in range(7):
        whole, rootless = whole**3 + 3 * rootless * whole**2, whole**3
    assert hosoya(tree, **FRONTIER) == whole


def test_repeats_and_rectangular_permanents():
    rng = np.random.default_rng(3)
    A, W = random_symmetric(rng, 4, "gaussian"), random_entries(rng, (5, 30), "int")
    options = {"repeats": [3, 1, 4, 2]}
    for function in haf, lhaf:
        assert function(A, **options, **FRONTIER) == function(A, method="definition", **options)
    assert perm(W, **FRONTIER) == perm(W, method="glynn")


@pytest.mark.parametrize("kind", ["float", "complex"])
@pytest.mark.parametrize("spread", [0, 5, 100])
def test_the_error_in_double_is_a_bound(kind, spread):
    rng = np.random.default_rng(5)
    for graph in nx.grid_2d_graph(4, 10), nx.circulant_graph(24, [1, 2, 5]):
        A = weighted(graph, rng, kind)
        exponents = rng.integers(-spread, spread + 1, A.shape)
        A = A * 2.0 ** ((exponents + exponents.T) // 4)
        for function in haf, lhaf:
            result = function(A, "double", rtol=1e-6, full_output=True, **FRONTIER)
            assert result.proved
            assert relative_error(result.value, function(A, "exact")) <= result.error < 1e-8


@pytest.mark.parametrize("weight", [1.0, 2.0**-40])
def test_double_neither_overflows_nor_underflows_on_the_way(weight):
    result = haf(shuffled(nx.ladder_graph(4000)) * weight, full_output=True, **FRONTIER)
    truth = int(gmpy2.fib(4001)) * Fraction(weight) ** 4000
    assert result.precision == "double"
    assert relative_error(result.value, truth) <= result.error < 1e-10


def test_cancellation_in_double_is_noticed():
    A = nx.to_numpy_array(nx.cycle_graph(4)) * (1 + 2.0**-30)
    A[0, 1] = A[1, 0] = -1 - 2.0**-30 - 2.0**-50
    for precision in "auto", "double":
        assert relative_error(haf(A, precision, **FRONTIER), hafnian(A)) < 1e-15


@pytest.mark.parametrize("looped", [(), range(0, 24, 5), range(12), range(24)])
def test_the_states_are_bounded_closely(looped):
    rng = np.random.default_rng(6)
    for graph in nx.random_regular_graph(4, 24, 1), nx.bipartite.random_graph(12, 12, 0.4, 1):
        problem = pattern(graph, looped)
        for ordering in itertools.islice(Graph(problem).orderings(rng), 4):
            all_moves = states.moves_of(problem, ordering)
            sizes = [1, *(t.size for t in states.tables(all_moves, np.zeros(1), lambda *_: None))]
            bounds = states.state_bounds(Graph(problem), ordering)
            assert (bounds >= sizes).all()
            assert bounds.sum() < 8 * sum(sizes)


def test_annealing_narrows_an_ordering():
    graph, rng = Graph(pattern(nx.random_regular_graph(3, 100, 1))), np.random.default_rng(7)
    first = next(graph.orderings(rng))
    ordering = graph.annealed(first, 200_000, rng)
    assert sorted(ordering) == list(range(100))
    assert graph.widths(ordering).max() < graph.widths(first).max()


def test_plans_are_repeatable():
    A = shuffled(nx.random_regular_graph(3, 130, 1))
    assert plan(A).method == "frontier"
    assert plan(A) == plan(A)


@pytest.mark.slow
def test_wide_graphs_are_refused():
    A = shuffled(nx.random_regular_graph(3, 2000, 1))
    with pytest.raises(ValueError, match="no vertex order"):
        haf(A, **FRONTIER)
    with pytest.raises(TooExpensiveError):
        haf(A)


def test_progress_reaches_its_total():
    calls = []
    value = hosoya(nx.cycle_graph(40), progress=lambda *call: calls.append(call), **FRONTIER)
    assert value == sum(math.comb(40 - k, k) * 40 // (40 - k) for k in range(21))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1]


def test_long_integers_agree_with_primes(monkeypatch):
    graph, rng = nx.ladder_graph(40), np.random.default_rng(9)
    A = weighted(graph, rng, "big") * 10**300
    long_values = haf(A, method="frontier"), lhaf(A, method="frontier")
    monkeypatch.setattr(Frontier, "_long_cost", lambda *_: Cost(math.inf))
    assert (haf(A, method="frontier"), lhaf(A, method="frontier")) == long_values
    monkeypatch.undo()
    monkeypatch.setattr(Frontier, "residues", None)  # the first values needed no primes
    assert haf(A, method="frontier") == long_values[0] != 0
