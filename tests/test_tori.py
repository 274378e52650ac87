"""Lattices on a torus, by four Pfaffians."""

import itertools
from fractions import Fraction

import mpmath
import networkx as nx
import numpy as np
import pytest
from lattices import shuffled, torus, weighted, with_weights
from oracles import KINDS, hafnian, relative_error

from exact_haf import count_perfect_matchings, haf, plan
from exact_haf.methods.pfaffian import drawings

PFAFFIAN = {"method": "pfaffian"}
SHAPES = [
    *(("square", *sides) for sides in [(3, 6), (4, 5), (5, 6), (6, 6), (4, 8), (7, 6), (5, 8, 2)]),
    *(("triangular", *sides) for sides in [(4, 4), (4, 5), (5, 6), (6, 6), (4, 7, 3)]),
    *(("hexagonal", *sides) for sides in [(4, 8), (6, 8), (6, 10), (4, 10, 2)]),
]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_signed_weights_agree_with_the_frontier(shape):
    rng, graph = np.random.default_rng(1), torus(*shape)
    assert not nx.is_planar(graph)
    for _ in range(4):
        A = shuffled(with_weights(graph, rng.choice([-7, -2, 1, 3, 5], 200)), weight="w")
        assert haf(A, verify=True, **PFAFFIAN) == haf(A, method="frontier") != 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_torus_is_the_definition(kind):
    A = weighted(torus("triangular", 4, 4), np.random.default_rng(5), kind)
    assert haf(A, "exact", **PFAFFIAN) == hafnian(A)


@pytest.mark.parametrize("lattice", ["square", "triangular", "hexagonal"])
def test_missing_edges_and_vertices(lattice):
    rng = np.random.default_rng(2)
    for _ in range(5):
        graph = torus(lattice, 6, 10)
        edges = list(graph.edges)
        first, second = (edges[k] for k in rng.choice(len(edges), 2, replace=False))
        graph.remove_edge(*first)
        graph.remove_nodes_from(second)
        A = weighted(graph, rng, "big")
        assert haf(A, **PFAFFIAN) == haf(A, method="frontier")


def square_torus_tilings(side):
    """Kasteleyn's formula for an even side. One of its four products is zero."""
    with mpmath.workdps(side * side // 6 + 20):

        def pfaffian(a, b):
            sines = [
                [4 * mpmath.sinpi(mpmath.mpf(2 * k + x) / side) ** 2 for k in range(side)]
                for x in (a, b)
            ]
            return mpmath.root(mpmath.fprod(x + y for x, y in itertools.product(*sines)), 4)

        return int(mpmath.nint((2 * pfaffian(0, 1) + pfaffian(1, 1)) / 2))


def test_published_counts():
    A = shuffled(torus("square", 18, 18))
    assert plan(A).method == "pfaffian"
    assert haf(A) == 256955886436135671144699761794930161483776  # OEIS A335586
    assert haf(A, modulus=10**9 + 7) == 256955886436135671144699761794930161483776 % (10**9 + 7)
    assert haf(shuffled(torus("square", 32, 32))) == square_torus_tilings(32)


def test_doubles_on_a_torus_with_a_singular_pfaffian():
    graph = with_weights(torus("square", 24, 24), itertools.repeat(0.1))
    result = count_perfect_matchings(graph, weight="w", full_output=True)
    assert (result.method, result.proved) == ("pfaffian", False)
    truth = square_torus_tilings(24) * Fraction(0.1) ** 288
    assert relative_error(result.value, truth) <= result.error < 1e-15


def test_a_wrong_drawing_is_not_trusted():
    """On a Klein bottle, every edge lies in two squares, just as on a torus."""
    bottle = nx.grid_2d_graph(6, 8, periodic=(False, True))
    bottle.add_edges_from(((5, y), (0, -y % 8)) for y in range(8))
    with pytest.raises(ValueError, match="no drawing on a torus"):
        count_perfect_matchings(bottle, **PFAFFIAN)


def test_euler_s_formula_gives_the_genus():
    triangle = {0: [1, 2], 1: [2, 0], 2: [0, 1], 3: []}
    k7 = {v: [(v + k) % 7 for k in (1, 3, 2, 6, 4, 5)] for v in range(7)}  # Heawood's map
    twice = k7 | {v + 7: [w + 7 for w in around] for v, around in k7.items()}
    assert [drawings.genus(x) for x in (triangle, k7, twice)] == [0, 1, 2]
