"""Jobs that are too expensive: the refusal comes before the analysis too, and its advice works."""

import random
import re

import networkx as nx
import numpy as np
import pytest
from oracles import double_factorial, random_symmetric

from exact_haf import (
    GaussianRational,
    TooExpensiveError,
    count_matchings,
    count_perfect_matchings,
    haf,
    haf_low_rank,
    matching_polynomial,
    plan,
)
from exact_haf.evaluation import low_rank, polynomial
from exact_haf.methods.base import cost, ordering
from exact_haf.methods.pfaffian import pfaffians
from exact_haf.planning import budget

A = random_symmetric(np.random.default_rng(7), 200, "float")


def refusal(function, *arguments, **options):
    with pytest.raises(TooExpensiveError) as error:
        function(*arguments, **options)
    return str(error.value)


def forbid(monkeypatch, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: pytest.fail(f"{name} was reached"))


@pytest.fixture
def little_memory(monkeypatch):
    for module in budget, cost:
        monkeypatch.setattr(module, "usable_memory", lambda: 1e7)


def test_too_expensive():
    assert re.search(r"years.*max_seconds=None", refusal(haf, A[:100, :100]))
    for n in 20, 36:
        assert "max_seconds=1e-07" in refusal(haf, A[:n, :n], max_seconds=1e-7)
    assert "planning alone" in refusal(haf, np.ones((100_000, 2, 2)), "mp", max_seconds=1)


@pytest.mark.parametrize("max_seconds", [1, None])
def test_max_seconds_is_not_advised_where_it_cannot_help(little_memory, max_seconds):
    hopeless = refusal(haf, A, max_seconds=max_seconds)
    too_large = refusal(haf, A[:40, :40], method="definition", max_seconds=max_seconds)
    assert "no max_seconds allows" in hopeless and "GB of memory" in too_large
    assert "Raise" not in hopeless + too_large


@pytest.mark.slow
def test_another_method_is_advised_only_if_it_would_run(little_memory):
    assert "With method='auto'" in refusal(haf, A[:30, :30], method="definition")
    assert "With method='auto'" in refusal(haf, np.ones((90, 90), int), method="elimination")
    assert haf(np.ones((90, 90), int)) == double_factorial(89)
    for message in (
        refusal(haf, A[:90, :90], method="definition"),
        refusal(haf, A[:50, :50], method="definition", max_seconds=1e-2),
        refusal(count_matchings, nx.grid_2d_graph(24, 24)),
    ):
        assert "GB of memory" in message or "no max_seconds" in message
        assert message.count("method=") == 1


@pytest.mark.slow
def test_fewer_digits_are_advised_only_if_they_would_do():
    B = (A[:24, :24] * 1e6).astype(int).astype(object) + (1 << 3_000_000)
    message = refusal(haf, B, method="elimination", max_seconds=10)
    assert re.search(
        "too many digits for the primes.*With precision='mp'.*With modulus=1000033", message
    )
    assert haf(B, method="elimination", modulus=1000033) == haf(B % 1000033) % 1000033
    assert "With" not in refusal(haf, B, method="elimination", max_seconds=1e-4)
    # The coefficients of a polynomial always come from one exact value.
    graph = nx.complete_graph(14)
    nx.set_edge_attributes(graph, 1 << 1_000_000, "w")
    message = refusal(matching_polynomial, graph, weight="w", method="elimination", max_seconds=60)
    assert "too many digits for the primes" in message
    assert "precision=" not in message and "modulus=" not in message


@pytest.mark.parametrize(("rank", "is_advised"), [(1, True), (12, False)])
def test_lowrank_is_advised_only_if_it_would_run(rank, is_advised):
    with pytest.raises(ValueError, match="not formed") as error:
        haf_low_rank(np.ones((2002, rank), int), method="elimination")
    assert ("method='lowrank'" in str(error.value)) == is_advised


def test_the_search_for_a_low_rank_is_abandoned():
    """Without a limit it takes minutes, as the fractions grow."""
    draw = random.Random(0).getrandbits
    B = np.triu([[GaussianRational(draw(400), draw(400)) for _ in range(18)] for _ in range(18)])
    assert "analysing" in refusal(haf, B + B.T, method="lowrank", max_seconds=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "pfaffian"])
def test_a_long_test_for_planarity_is_not_begun(monkeypatch, method):
    grid = nx.grid_2d_graph(100, 100)
    assert plan(grid, method=method, max_seconds=0.2).method == "pfaffian"
    forbid(monkeypatch, pfaffians, "drawing")
    message = refusal(count_perfect_matchings, grid, method=method, max_seconds=0.2)
    assert "analysing this input for method='pfaffian'" in message


@pytest.mark.slow
def test_a_long_search_for_a_vertex_ordering_is_not_begun(monkeypatch):
    forbid(monkeypatch, ordering.Graph, "_sweep")
    ladder = nx.ladder_graph(30_000)
    assert "analysing" in refusal(count_matchings, ladder, method="frontier", max_seconds=0.1)


@pytest.mark.slow
def test_the_analyses_of_all_components_add_up(monkeypatch):
    grids, analysed = nx.disjoint_union_all([nx.grid_2d_graph(10, 10)] * 100), []
    drawing = pfaffians.drawing
    monkeypatch.setattr(pfaffians, "drawing", lambda g: analysed.append(g) or drawing(g))
    assert "analysing" in refusal(
        count_perfect_matchings, grids, method="pfaffian", max_seconds=0.2
    )
    assert 10 < len(analysed) < 30


def test_a_long_product_is_not_formed(monkeypatch):
    forbid(monkeypatch, low_rank, "problem_from")
    G = np.random.default_rng(0).integers(0, 9, (1000, 50))
    assert "forming G G^T" in refusal(haf_low_rank, G, max_seconds=1)


def test_the_long_weights_of_a_polynomial_are_not_made(monkeypatch):
    forbid(monkeypatch, polynomial._Packing, "packed")
    assert "planning alone" in refusal(matching_polynomial, nx.path_graph(30_000), max_seconds=0.1)


def test_a_quick_product_is_formed():
    G = np.random.default_rng(0).integers(-3, 4, (24, 2000))
    assert haf_low_rank(G, max_seconds=1) == haf(G @ G.T)


def test_a_search_that_was_cut_short_is_named_as_the_cause():
    """The best ordering so far needs far more time and memory than the best of a full search."""
    graph = nx.random_regular_graph(3, 240, 5)
    message = refusal(count_perfect_matchings, graph, method="frontier", max_seconds=0.1)
    assert "analysing this input for method='frontier'" in message
