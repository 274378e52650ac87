"""The objects of libraries that are no dependencies, and advice that must work when followed."""

import re
from fractions import Fraction
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
import rustworkx
import scipy.sparse
from command import printed, refusal

from exact_haf import (
    count_matchings,
    count_perfect_matchings,
    haf,
    haf_low_rank,
    lhaf,
    matching_polynomial,
    perm,
    plan,
)


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.mark.slow
def test_views_of_tensors(torch):
    U = torch.tensor([[1, 2j], [3, 4 + 1j]], dtype=torch.complex128)
    assert (perm(U), perm(U.mH), perm(U.conj().imag)) == (4 + 7j, 4 - 7j, 0)
    assert perm(list(U.mH)) == perm([list(row) for row in U.conj()]) == 4 - 7j
    assert perm(torch.stack([U, U * 2]).mH).tolist() == [4 - 7j, 16 - 28j]
    assert haf_low_rank(U.conj()) == 3 - 8j - 2
    assert lhaf([[0, 1], [1, 0]], loops=U[1].conj()) == 13 - 3j
    assert haf([[0, U.conj().imag[0, 1]], [-2, 0]]) == -2


@pytest.mark.slow
def test_tensors_as_single_numbers(torch):
    large = torch.tensor(2**62 + 1)
    assert perm([[large, 0], [0, torch.tensor(0.5)]], "exact") == Fraction(2**62 + 1, 2)
    assert (
        haf([[1]], repeats=list(torch.tensor([6]))) == haf([[1]], repeats=torch.tensor([6])) == 15
    )
    assert count_perfect_matchings(nx.Graph([(0, 1, {"w": large})]), weight="w") == 2**62 + 1
    assert count_perfect_matchings(torch.ones(4, 4, dtype=torch.bool)) == 3
    third = torch.tensor([[1 / 3]], dtype=torch.bfloat16)
    assert perm(third, "exact") == Fraction(171, 512)
    with pytest.raises(ValueError, match=r"W\[0, 0\]: it is nan"):
        perm([[torch.tensor(np.nan)]])


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_tensor_that_requires_a_gradient(torch):
    W = torch.nn.Parameter(torch.ones(3, 3))
    for given in W, [list(row) for row in W]:
        with pytest.warns(UserWarning, match=r"tensor\.detach\(\)") as caught:
            assert perm(given) == 6
        assert caught[0].filename == __file__
    assert perm(W.detach()) == 6


def test_igraph():
    G = igraph.Graph.Famous("Petersen")
    assert matching_polynomial(G) == [1, 15, 75, 145, 90, 6]
    assert count_perfect_matchings(G.get_adjacency()) == haf(G.get_adjacency()) == 6
    assert plan(G).precision == "exact"
    # Parallel edges, a self-loop, a missing weight and an isolated vertex.
    G = igraph.Graph(3, [(0, 1), (1, 0), (0, 0), (0, 1)], edge_attrs={"w": ["1/2", 3, 7, None]})
    assert (count_perfect_matchings(G), count_matchings(G)) == (0, 4)
    assert count_matchings(G, weight="w") == Fraction(11, 2)
    with pytest.raises(ValueError, match="no edge has the attribute"):
        count_matchings(G, weight="x")


def test_rustworkx():
    assert count_perfect_matchings(rustworkx.generators.grid_graph(8, 8)) == 12988816
    G = rustworkx.PyGraph()
    G.add_nodes_from(["same"] * 3)
    G.add_edges_from([(0, 2, 5), (2, 0, {"weight": "1/2"}), (0, 2, None), (0, 0, 9), (0, 1, 9)])
    assert count_perfect_matchings(G) == 0
    G.remove_node(1)  # leaves a gap in the indices
    assert count_perfect_matchings(G) == 3
    assert count_perfect_matchings(G, weight="weight") == Fraction(13, 2)
    assert plan(G).precision == "exact"


def directed_graphs():
    """The path 0 - 1 - 2, with one of its edges in both directions."""
    edges = [(0, 1), (1, 0), (1, 2)]
    G = rustworkx.PyDiGraph()
    G.extend_from_edge_list(edges)
    return [nx.DiGraph(edges), igraph.Graph(edges, directed=True), G]


@pytest.mark.parametrize("G", directed_graphs())
def test_the_advice_for_a_directed_graph(G):
    with pytest.raises(TypeError, match="undirected") as error:
        count_matchings(G)
    assert count_matchings(eval(str(error.value).partition("; pass ")[2])) == 3
    with pytest.raises(TypeError, match="use count_perfect_matchings"):
        haf(G)


@pytest.mark.parametrize(
    ("board", "rooks"), [([[1, 1], [0, 1]], [1, 3, 1]), ([[1, 1, 1], [1, 1, 1]], [1, 6, 6])]
)
@pytest.mark.parametrize("function", [matching_polynomial, count_perfect_matchings, haf, lhaf])
def test_a_board_is_pointed_to_its_bipartite_form(function, board, rooks):
    with pytest.raises(ValueError, match=r"bipartite form.*use perm") as error:
        function(board)
    advised = re.search(r"scipy\.sparse\..*\)", str(error.value))[0]
    for B in np.array(board), scipy.sparse.csr_array(board):
        assert matching_polynomial(eval(advised, {"scipy": scipy, "B": B})) == rooks


@pytest.mark.parametrize(
    "board", ["[[1, 1], [0, 1]]", "[[1, 2], [3, 4]]", "[[1, 1, 1], [1, 1, 1]]"]
)
def test_the_command_points_a_board_to_its_bipartite_form(board):
    assert re.search("bipartite form.*use --permanent", refusal(board, "--matchings"))
    assert printed(board, "--permanent") in ("1", "10", "6")


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda A: haf(A, loop=True), r"lhaf\(A\)"),
        (lambda A: lhaf(A, loop=True), r"lhaf\(A\)"),
        (lambda A: haf(A, True), r"lhaf\(A\)"),
        (lambda A: haf(A, loops=[1, 1]), r"lhaf\(A, loops="),
        (lambda A: lhaf(A, reps=[1, 1]), "take repeats"),
        (lambda A: perm(A, repeats=[1, 1]), "row_repeats"),
        (lambda A: count_perfect_matchings("c1ccccc1"), "a graph of NetworkX"),
    ],
)
def test_a_wrong_call_is_pointed_to_the_right_one(call, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        call(np.ones((2, 2)))


def test_only_what_has_a_value_is_told_to_evaluate():
    sympy = pytest.importorskip("sympy")
    x = sympy.Symbol("x")
    for entry in x, sympy.sqrt(2) * x, sympy.Function("f")(1), sympy.oo, sympy.nan, sympy.zoo:
        with pytest.raises((TypeError, ValueError), match=r"\.subs|finite") as error:
            perm([[entry]])
        assert "evalf" not in str(error.value)
    for entry in sympy.sqrt(2), sympy.exp(sympy.I), sympy.pi:
        with pytest.raises(TypeError, match=r"\.evalf\(50\)"):
            perm([[entry]])
        assert complex(perm([[entry.evalf(50)]])) == pytest.approx(complex(entry))


@pytest.mark.parametrize("dtype", ["float64", "complex128"])
def test_the_manual_s_recipe_for_autograd(dtype):
    torch = pytest.importorskip("torch")
    page = (Path(__file__).parent.parent / "docs" / "derivatives.md").read_text("utf-8")
    names = {}
    exec(page.split("```py\n")[1].split("```")[0], names)
    assert names["X"].grad.abs().sum() > 0
    torch.manual_seed(0)
    for shape in (6, 6), (2, 4, 4):
        X = torch.randn(shape, dtype=getattr(torch, dtype), requires_grad=True)
        assert torch.autograd.gradcheck(lambda X: names["Hafnian"].apply(X + X.mT), X)
