"""The Pfaffian method against the definition and closed forms."""

import itertools
import threading

import gmpy2
import networkx as nx
import numpy as np
import pytest
from lattices import (
    aztec_diamond,
    buckminsterfullerene,
    domino_tilings,
    shuffled,
    triangulation,
    weighted,
)
from oracles import KINDS, hafnian

from exact_haf import haf, lhaf, plan
from exact_haf.driver.context import Context
from exact_haf.methods.base.cost import OperandSizes
from exact_haf.methods.pfaffian import elimination, tree
from exact_haf.methods.pfaffian import method as pfaffian
from exact_haf.problem.bounds import log2_bound
from exact_haf.problem.graph import problem_from

PFAFFIAN = {"method": "pfaffian"}


def unreduced(A):
    """The method alone: no component or forced edge is split off first."""
    i, j = np.triu_indices(len(A), 1)
    problem = problem_from(i, j, A[i, j][None], np.ones(len(A), np.int64))
    return pfaffian.Pfaffian(problem).exact(
        problem, OperandSizes(False, log2_bound(problem)), Context()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_random_triangulations(kind):
    rng = np.random.default_rng(1)
    for n, density in itertools.product(range(4, 15, 2), (1.0, 0.9, 0.7)):
        A = weighted(triangulation(rng, n, density), rng, kind)
        assert haf(A, "exact", verify=True, **PFAFFIAN) == hafnian(A)


@pytest.mark.slow
def test_every_small_planar_graph():
    rng = np.random.default_rng(2)
    for graph in nx.graph_atlas_g()[1:209]:  # up to six vertices
        if nx.is_planar(graph):
            A = weighted(graph, rng, "int")
            assert unreduced(A) == hafnian(A)


AWKWARD = {
    "bridge": nx.barbell_graph(3, 4),
    "cut vertex": nx.Graph([*nx.windmill_graph(3, 3).edges, (0, 7), (7, 8), (8, 9), (9, 0)]),
    "odd cycles apart": nx.disjoint_union(nx.cycle_graph(5), nx.cycle_graph(3)),
    "components": nx.disjoint_union_all([nx.cycle_graph(6), nx.wheel_graph(4), nx.path_graph(2)]),
    "tree": nx.binomial_tree(4),
    "no matching": nx.complete_bipartite_graph(2, 10),
    "hub": nx.wheel_graph(14),
    "nested triangles": nx.cartesian_product(nx.cycle_graph(3), nx.path_graph(4)),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_graphs(name):
    rng = np.random.default_rng(3)
    for _ in range(10):
        A = weighted(AWKWARD[name], rng, "int")
        assert unreduced(A) == haf(A, **PFAFFIAN) == hafnian(A)


@pytest.mark.slow
def test_pivots_that_cancel():
    rng = np.random.default_rng(4)
    for density in [1.0, 0.8, 0.6] * 15:
        A = np.sign(weighted(triangulation(rng, 40, density), rng, "int"))
        assert unreduced(A) == haf(A, method="frontier")


def test_known_counts():
    grid = shuffled(nx.grid_2d_graph(32, 32))
    assert plan(grid).method == "pfaffian"
    assert haf(grid) == domino_tilings(32, 32)
    assert haf(shuffled(buckminsterfullerene()), **PFAFFIAN) == 12500
    assert haf(shuffled(nx.ladder_graph(2000)), **PFAFFIAN) == gmpy2.fib(2001)
    assert haf(-shuffled(nx.wheel_graph(1002)), **PFAFFIAN) == -1001


def test_the_aztec_diamond():
    assert haf(shuffled(aztec_diamond(20)), **PFAFFIAN) == 2 ** (20 * 21 // 2)  # A006125


@pytest.mark.slow
def test_graphs_of_small_diameter_and_many_pieces(monkeypatch):
    """Each face of a triangulation gets a new vertex, seven times over."""
    graph, faces = nx.cycle_graph(3), [(0, 1, 2)]
    for _ in range(7):
        centres = dict(enumerate(faces, len(graph)))
        graph.add_edges_from((v, w) for v, face in centres.items() for w in face)
        faces = [(v, *pair) for v, f in centres.items() for pair in itertools.combinations(f, 2)]
    prism = nx.Graph(((v, 0), (v, 1)) for v in graph)
    prism.add_edges_from(((u, 0), (v, 0)) for u, v in graph.edges)
    assert unreduced(shuffled(graph).toarray()) == 0  # most vertices are in the last round
    assert unreduced(shuffled(prism).toarray()) == 1
    monkeypatch.setattr(tree, "_MESH_WORK", 0)  # always compare with the minimum degree
    assert unreduced(shuffled(prism).toarray()) == 1
    assert unreduced(shuffled(nx.grid_2d_graph(10, 12)).toarray()) == domino_tilings(10, 12)


@pytest.mark.slow
def test_the_stack_has_room_for_graphs_without_a_matching(monkeypatch):
    """The kernel does not check its indices, so each array gets a margin that must stay unused."""
    original, margins = elimination.Elimination._state, []

    def with_margins(*arguments):
        state = original(*arguments)
        for k in 0, 2, 4:  # the workspace, the members, and the members on the stack
            longer = np.append(state[k], np.full(64, 77))
            state[k] = longer[:-64]
            margins.append(longer[-64:])
        return state

    monkeypatch.setattr(elimination.Elimination, "_state", with_margins)
    rng = np.random.default_rng(5)
    for _ in range(400):
        graph = triangulation(rng, 14, 0.35)
        A = shuffled(graph).toarray()
        assert unreduced(A) == hafnian(A)
    assert (np.array(margins) == 77).all()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("options", [{}, {"modulus": 2**31 - 1}, {"precision": "double"}], ids=str)
def test_short_calls_of_the_kernel(threads, options, monkeypatch):
    monkeypatch.setattr(elimination, "_CALL_SECONDS", 1e-5)
    monkeypatch.setattr(pfaffian, "_MIN_GAIN_OF_ESTIMATE", 0)
    calls, before, truth = [], threading.active_count(), domino_tilings(24, 26)
    A = shuffled(nx.grid_2d_graph(24, 26))
    value = haf(
        A, threads=threads, progress=lambda *call: calls.append(call), **PFAFFIAN, **options
    )
    assert value == type(value)(truth % options.get("modulus", truth + 1))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1] > 1
    assert threading.active_count() == before


def test_repeats():
    assert haf([[0, 3], [3, 5]], repeats=[2, 2], **PFAFFIAN) == 2 * 3 * 3


def test_says_why_it_does_not_apply():
    for graph in nx.petersen_graph(), nx.complete_graph(10):
        with pytest.raises(ValueError, match="not planar"):
            haf(shuffled(graph), **PFAFFIAN)
    with pytest.raises(ValueError, match="loops"):
        lhaf(shuffled(nx.cycle_graph(6)), loops=[1] * 6, **PFAFFIAN)
