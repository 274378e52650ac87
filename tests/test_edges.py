"""The probabilities of edges, and random perfect matchings, against lists of all matchings."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
from lattices import aztec_diamond, buckminsterfullerene, torus, triangulation, with_weights
from oracles import (
    KINDS,
    correctly_rounded,
    exact,
    perfect_matchings,
    random_entries,
    relative_error,
)
from scipy import stats

from exact_haf import TooExpensiveError, edge_probabilities, plan, sample_perfect_matchings
from exact_haf.methods.registry import METHOD_NAMES


def matching_weights(graph):
    return {
        m: math.prod(exact(graph.edges[edge].get("w", 1)) for edge in m)
        for m in perfect_matchings(graph)
    }


def shares(graph):
    weights = matching_weights(graph)
    total = sum(weights.values()) * Fraction(1)
    return {edge: sum(x for m, x in weights.items() if edge in m) / total for edge in graph.edges}


def test_the_bond_orders_of_naphthalene():
    orders = edge_probabilities(nx.hexagonal_lattice_graph(1, 2))
    assert Counter(orders.values()) == {Fraction(2, 3): 4, Fraction(1, 3): 7}


def test_the_bond_orders_of_c60():
    """Klein, Schmalz, Hite and Seitz (1986) give 11/25 between hexagons, and 7/25 in a pentagon."""
    assert Counter(edge_probabilities(buckminsterfullerene()).values()) == {
        Fraction(11, 25): 30,
        Fraction(7, 25): 60,
    }


@pytest.mark.parametrize("method", METHOD_NAMES)
@pytest.mark.slow
def test_every_method(method):
    graph = nx.disjoint_union(nx.grid_2d_graph(3, 4), nx.path_graph(4))
    graph = with_weights(graph, itertools.cycle([2, Fraction(-1, 3), 5]))
    assert edge_probabilities(graph, "exact", weight="w", method=method, verify=True) == shares(
        graph
    )


@pytest.mark.parametrize("method", ["auto", "frontier", "pfaffian", "recurrence", "definition"])
@pytest.mark.parametrize("kind", ["big", "float", "complex"])
def test_every_precision(method, kind):
    rng = np.random.default_rng(KINDS.index(kind))
    graph = with_weights(triangulation(rng, 12), random_entries(rng, (40,), kind).tolist())
    truth, options = shares(graph), {"weight": "w", "method": method}
    assert edge_probabilities(graph, "exact", **options) == truth
    assert edge_probabilities(graph, "quad", **options) == {
        e: correctly_rounded(x, 113) for e, x in truth.items()
    }
    result = edge_probabilities(graph, "double", full_output=True, **options)
    for (edge, value), error in zip(result.value.items(), result.error, strict=True):
        assert relative_error(value, truth[edge]) <= error <= 1e-10 and result.proved


@pytest.mark.parametrize(
    "shape",
    [
        ("square", 4, 6),
        ("square", 6, 6),
        ("hexagonal", 6, 8),
        ("hexagonal", 6, 12),
        ("triangular", 4, 6),
    ],
    ids=str,
)
@pytest.mark.parametrize("weights", [[1], [1, -1, 1, 1, 2]], ids=str)
@pytest.mark.slow
def test_tori_with_singular_pfaffians(shape, weights):
    graph = with_weights(torus(*shape), itertools.cycle(weights))
    truth = edge_probabilities(graph, weight="w", method="frontier")
    assert edge_probabilities(graph, weight="w", method="pfaffian") == truth
    for edge, x in edge_probabilities(graph, "double", weight="w", method="pfaffian").items():
        assert abs(x - truth[edge]) <= max(1e-10 * abs(truth[edge]), 2.0**-53)


@pytest.mark.slow
def test_the_aztec_diamond():
    """A corner's domino lies along the boundary in all but one of 2^order tilings."""
    graph = aztec_diamond(24)
    truth, result = edge_probabilities(graph), edge_probabilities(graph, "double", full_output=True)
    assert min(truth.values()) == Fraction(1, 2**24)
    assert all(sum(x for edge, x in truth.items() if v in edge) == 1 for v in list(graph)[::50])
    assert (result.method, result.proved) == ("pfaffian", False)
    for (edge, value), error in zip(result.value.items(), result.error, strict=True):
        assert relative_error(value, truth[edge]) <= error <= 1e-10


@pytest.mark.slow
def test_a_long_ladder_stays_in_range():
    result = edge_probabilities(
        with_weights(nx.ladder_graph(2000), itertools.repeat(1e10)), weight="w", full_output=True
    )
    assert result.value[1000, 3000] == pytest.approx(5**-0.5, rel=1e-10)
    assert result.precision == "double"


def test_the_names_of_edges():
    multigraph = nx.MultiGraph(
        [(0, 1, {"w": 2}), (1, 0, {"w": -2}), (2, 3), (1, 2), (3, 0), (0, 0), (0, 2, {"w": 0})]
    )
    assert edge_probabilities(multigraph, weight="w") == shares(multigraph)
    assert shares(multigraph)[0, 1, 1] == -2
    assert edge_probabilities(igraph.Graph([(0, 1), (1, 0)])) == {(0, 1, 0): 0.5, (0, 1, 1): 0.5}
    assert (
        edge_probabilities(igraph.Graph([(0, 1)]))
        == edge_probabilities([[7, 3], [3, 0]])
        == {(0, 1): 1}
    )
    assert edge_probabilities(nx.Graph()) == {}
    assert sample_perfect_matchings(nx.Graph(), 2) == [set(), set()]


THREE_TRIANGLES = nx.Graph(
    [(9, k) for k in (0, 3, 6)]
    + [(k + a, k + b) for k in (0, 3, 6) for a, b in ((0, 1), (1, 2), (0, 2))]
)


@pytest.mark.parametrize("method", ["auto", "pfaffian", "recurrence", "definition"])
@pytest.mark.parametrize(
    "graph", [nx.path_graph(3), nx.star_graph(3), nx.empty_graph(2), THREE_TRIANGLES], ids=str
)
def test_no_perfect_matching(graph, method):
    for precision in "auto", "double":
        with pytest.raises(ValueError, match=r"no perfect matching$"):
            edge_probabilities(graph, precision, method=method)
    with pytest.raises(ValueError, match="no perfect matching"):
        sample_perfect_matchings(graph, 1, method=method)


def test_bad_input():
    square = with_weights(nx.cycle_graph(4), [-0.1, 0.1, 0.1, 0.1])
    with pytest.raises(ValueError, match="add up to zero"):
        edge_probabilities(square, weight="w")
    with pytest.raises(ValueError, match="modulus"):
        edge_probabilities(square, modulus=7)
    for keywords, message in (
        ({"weight": "w"}, "not negative"),
        ({"seed": -1}, "seed"),
        ({"dps": 5}, "always exact"),
        ({"checkpoint": "job"}, "no checkpoint"),
    ):
        with pytest.raises(ValueError, match=message):
            sample_perfect_matchings(square, 1, **keywords)
    with pytest.raises(ValueError, match="size"):
        sample_perfect_matchings(square, -1)
    dense = nx.gnp_random_graph(100, 0.5, seed=1)
    for call in (
        lambda: edge_probabilities(dense),
        lambda: sample_perfect_matchings(dense, 1),
        lambda: sample_perfect_matchings(square, 10**15),
    ):
        with pytest.raises(TooExpensiveError):
            call()


SAMPLED = {
    "grid": nx.grid_2d_graph(4, 4),
    "weights": with_weights(nx.wheel_graph(8), [0, *[0.3, 1, Fraction(5, 3), 2] * 4]),
    "parallel edges": with_weights(
        nx.MultiGraph([*nx.ladder_graph(3).edges, (0, 1), (0, 3), (2, 2)]), [1, 2.5] * 9
    ),
    "components": nx.disjoint_union_all(
        [nx.cycle_graph(14), nx.ladder_graph(7), nx.cycle_graph(4)]
    ),
    "torus": torus("square", 3, 6),
}


@pytest.mark.parametrize("method", ["auto", "pfaffian", "recurrence", "definition"])
@pytest.mark.parametrize("name", SAMPLED)
@pytest.mark.slow
def test_samples_pass_a_chi_squared_test(name, method):
    graph, size = SAMPLED[name], 6000
    weights = {m: x for m, x in matching_weights(graph).items() if x}
    weight = "w" if nx.get_edge_attributes(graph, "w") else None
    samples = sample_perfect_matchings(graph, size, weight=weight, seed=1, method=method)
    counts = Counter(map(frozenset, samples))
    assert counts.keys() <= weights.keys()
    expected = [float(size * x / sum(weights.values())) for x in weights.values()]
    assert stats.chisquare([counts[m] for m in weights], expected).pvalue > 1e-3
    # The sequence is random too: two neighbouring samples are equal as often as chance says.
    equal = sum(a == b for a, b in zip(samples[::2], samples[1::2], strict=True))
    assert stats.binomtest(equal, size // 2, sum(x * x for x in expected) / size**2).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "graph", [aztec_diamond(16), torus("square", 16, 16), nx.complete_graph(32)], ids=str
)
def test_a_large_sample_is_a_perfect_matching(graph):
    calls = []
    samples = sample_perfect_matchings(graph, 2, seed=2, progress=lambda *x: calls.append(x))
    assert all(nx.is_perfect_matching(graph, sample) for sample in samples)
    assert samples[0] != samples[1] and calls[-1][0] == calls[-1][1]


def test_a_seed_decides_the_samples():
    draw = lambda seed: sample_perfect_matchings(nx.grid_2d_graph(6, 6), 3, seed=seed)  # noqa: E731
    assert draw(1) == draw(np.random.default_rng(1)) != draw(2)
    assert sample_perfect_matchings(nx.path_graph(2), 0) == []
    assert plan(nx.grid_2d_graph(6, 6), of=sample_perfect_matchings, size=10).method == "frontier"


@pytest.mark.slow
def test_the_samples_do_not_depend_on_the_threads():
    grid = nx.grid_2d_graph(20, 20)
    first, second = (sample_perfect_matchings(grid, 1, seed=1, threads=k) for k in (1, 16))
    assert first == second
