"""Planar graphs in floating point, against their exact values."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from lattices import aztec_diamond, domino_tilings, shuffled, triangulation, with_weights
from oracles import relative_error

from exact_haf import count_perfect_matchings
from exact_haf.methods.pfaffian import method


@pytest.fixture
def always_floating(monkeypatch):
    """Small graphs would take the primes."""
    monkeypatch.setattr(method, "_MIN_GAIN_OF_ESTIMATE", 0)


def checked(graph, precision="auto", **options):
    """Return the Result, after checking it against the exact value."""
    options |= {"weight": "w", "method": "pfaffian"}
    result = count_perfect_matchings(graph, precision, full_output=True, **options)
    truth = count_perfect_matchings(graph, "exact", **options)
    assert relative_error(result.value, truth) <= result.error <= options.get("rtol", 1e-10)
    return result


WEIGHTS = {
    "positive": lambda rng: rng.random(),
    "signed": lambda rng: rng.normal(),
    "complex": lambda rng: complex(*rng.normal(size=2)),
    "signs": lambda rng: float(rng.choice([-1, 1])),
    "far apart": lambda rng: 10.0 ** rng.uniform(-40, 40),
    "three scales": lambda rng: float(rng.choice([1, 1e-20, 1e-45])),
    "near underflow": lambda rng: float(rng.choice([1, 1e-200, 5e-324])),
    "fractions": lambda rng: Fraction(int(rng.integers(1, 9)), 7),
}


@pytest.mark.usefixtures("always_floating")
@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.slow
def test_a_double_is_within_its_error(name):
    rng, estimated = np.random.default_rng(1), 0
    graphs = [nx.grid_2d_graph(6, 8), nx.hexagonal_lattice_graph(4, 4), nx.wheel_graph(30)]
    for graph in graphs + [triangulation(rng, 40, density) for density in (1, 0.8, 0.7)]:
        graph = with_weights(graph, (WEIGHTS[name](rng) for _ in graph.edges))
        estimated += not checked(graph, "double" if name == "fractions" else "auto").proved
    assert estimated


@pytest.mark.usefixtures("always_floating")
@pytest.mark.parametrize("small", [1e-10, 1e-30, 1e-60, 1e-150])
def test_large_terms_that_cancel_exactly_do_not_hide_small_ones(small):
    """Triangles of weight 1 in a ring: every matching needs small edges, whatever the scaling."""
    graph = nx.Graph()
    for k in range(12):
        nx.add_cycle(graph, [(k, 0), (k, 1), (k, 2)], w=1.0)
        graph.add_edge((k, 0), ((k + 1) % 12, 1), w=small)
        graph.add_edge((k, 2), ((k + 1) % 12, 2), w=small * small)
    checked(graph)


@pytest.mark.usefixtures("always_floating")
def test_numbers_that_are_raised_to_the_floor_do_not_cancel():
    """Odd cycles of weight 1 and -1. Balancing cannot enlarge the tiny edges between them."""
    graph = nx.empty_graph(26)
    long_path = [17, 19, 18, 10, 3, 1, 0, 14, 16, 4, 9, 24, 22, 25, 20, 11, 13]
    for path in long_path, [2, 6, 23, 2], [12, 5, 15], [8, 7, 21]:
        nx.add_path(graph, path, w=1.0)
    graph.add_edges_from([(8, 21), (12, 15), (13, 17), (17, 19), (21, 23)], w=-1.0)
    for u, v, sign, bits in (
        (2, 13, 1, 80),
        (6, 21, 1, 78),
        (6, 11, -1, 78),
        (7, 17, 1, 100),
        (8, 15, -1, 87),
    ):
        graph.add_edge(u, v, w=sign * 2.0**-bits)
    for bits in range(170, 190):
        graph.add_edge(12, 13, w=2.0**-bits)
        checked(graph, "double")


@pytest.mark.usefixtures("always_floating")
def test_a_product_that_would_underflow_still_counts():
    """Both matchings of this cycle have the same weight, but each is tiny on one half."""
    weights = [1.0, 0.125] * 500 + [0.125, 1.0] * 500
    graph = nx.Graph((k, (k + 1) % 2000, {"w": weight}) for k, weight in enumerate(weights))
    checked(graph)


@pytest.mark.usefixtures("always_floating")
def test_a_value_of_zero_is_proved():
    graph = with_weights(nx.cycle_graph(40), [-0.1, *[0.1] * 39])
    result = checked(graph, "double")
    assert (result.value, result.proved) == (0, True)


@pytest.mark.usefixtures("always_floating")
def test_one_component_is_refined_while_another_is_estimated():
    cancelling = with_weights(nx.cycle_graph(40), [-0.1, *[0.1] * 39])
    cancelling.add_edge(0, 3, w=1e-40)
    grid = with_weights(nx.grid_2d_graph(6, 6), itertools.repeat(0.3))
    assert checked(nx.disjoint_union(cancelling, grid), "double").value


@pytest.mark.slow
def test_only_large_graphs_are_estimated():
    rng = np.random.default_rng(2)
    small, large = (with_weights(nx.grid_2d_graph(n, n), rng.random(999)) for n in (4, 20))
    assert checked(small).proved
    result = checked(large, rtol=1e-15)
    assert (result.proved, result.precision) == (False, "double")
    assert checked(large, verify=True).proved
    assert checked(large, "quad").proved


@pytest.mark.slow
def test_closed_forms():
    """The matrix of an Aztec diamond is ill-conditioned: its inverse grows exponentially."""
    for graph, truth in (
        (aztec_diamond(70), 2 ** (70 * 71 // 2)),
        (nx.grid_2d_graph(90, 90), domino_tilings(90, 90)),
    ):
        A = shuffled(graph) * 1.0
        result = count_perfect_matchings(A, weight="weight", full_output=True)
        assert (result.method, result.proved) == ("pfaffian", False)
        assert relative_error(result.value, truth) <= result.error <= 1e-10


@pytest.mark.usefixtures("always_floating")
def test_the_bits_do_not_depend_on_the_threads():
    graph = with_weights(nx.grid_2d_graph(30, 30), itertools.cycle([0.3, 0.7, 1.1]))
    results = [
        count_perfect_matchings(graph, weight="w", threads=k, full_output=True) for k in (1, 3)
    ]
    assert len({(result.value, result.error) for result in results}) == 1
