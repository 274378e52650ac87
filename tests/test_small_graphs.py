"""The small-call path for graphs, lists of graphs, and streams of them."""

import math
import subprocess
import sys
from fractions import Fraction

import gmpy2
import networkx as nx
import numpy as np
import pytest
from command import run
from lattices import buckminsterfullerene, with_weights
from oracles import hafnian

from exact_haf import count_matchings, count_perfect_matchings, matching_polynomial, plan, read
from exact_haf.evaluation import small_graphs
from exact_haf.kernels.small import compiled, graphs

FUNCTIONS = [count_perfect_matchings, count_matchings, matching_polynomial]
ATLAS = nx.graph_atlas_g()


@pytest.mark.slow
def test_every_graph_up_to_seven_vertices():
    matrices = [nx.to_numpy_array(graph, dtype=int) for graph in ATLAS]
    perfect = [hafnian(A) for A in matrices]
    every = [hafnian(A + np.eye(len(A), dtype=int), loops=True) for A in matrices]
    assert count_perfect_matchings(ATLAS) == count_perfect_matchings(matrices) == perfect
    assert count_matchings(iter(ATLAS)) == every == list(map(sum, matching_polynomial(ATLAS)))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_it_agrees_with_the_general_path(function):
    rng = np.random.default_rng(1)
    for n in range(2, 40, 3):
        graph = nx.MultiGraph(rng.integers(n, size=(2 * n, 2)).tolist())
        graph = with_weights(graph, rng.integers(-3, 4, 2 * n))
        for keywords in {}, {"weight": "w"}:
            assert function(graph, **keywords) == function(graph, verify=True, **keywords)


@pytest.mark.parametrize("count", [graphs.PERFECT, graphs.ALL, graphs.BY_SIZE])
def test_plain_python_and_the_kernel_agree(count):
    edges = np.array([(u, v, u - 3) for u, v in nx.petersen_graph().edges])
    arguments = np.array([10]), np.array([0, 15]), edges, count, 10**6
    for plain, fast in zip(
        graphs.count_graphs(*arguments), compiled.count_graphs(*arguments), strict=True
    ):
        assert plain.tolist() == fast.tolist() and plain.any()


def test_molecules_take_it():
    for function in FUNCTIONS:
        assert function(buckminsterfullerene(), full_output=True).method == "frontier"
        assert plan(buckminsterfullerene(), of=function).seconds == small_graphs.GRAPH_SECONDS
    assert count_matchings(buckminsterfullerene()) == 1417036634543488


def test_counts_around_the_limit_of_machine_integers():
    for n in range(85, 100):
        assert count_matchings(nx.path_graph(n)) == gmpy2.fib(n + 1)
    for weight in 2**20, -(2**21), 2**31 - 1, 2**31, -(2**63), 2**64:
        graph = with_weights(nx.cycle_graph(6), [weight] * 6)
        assert count_perfect_matchings(graph, weight="w") == 2 * weight**3
    assert matching_polynomial(nx.path_graph(128)) == [math.comb(128 - k, k) for k in range(65)]


def test_matrices_keep_their_types_and_their_errors():
    A = np.array([[0, 2.0], [2.0, 0]])
    assert [
        type(count_perfect_matchings(x, weight=w)) for x, w in ((A, None), (A, "w"), (A / 4, None))
    ] == [int, float, float]
    assert count_perfect_matchings(np.array([[0, 255], [255, 0]], np.uint8)) == 255
    for bad in [[0, 1], [2, 0]], [[0, np.nan], [np.nan, 0]], [[0, np.inf], [np.inf, 0]], [[0, 1]]:
        with pytest.raises(ValueError):
            count_perfect_matchings(np.array(bad))


def test_a_list_gives_a_list():
    half = with_weights(nx.path_graph(2), [Fraction(1, 2)])
    mixed = [half, with_weights(nx.path_graph(2), [0.25]), [[0, 3], [3, 0]]]
    result = count_perfect_matchings(mixed, weight="w", full_output=True)
    assert [(x, type(x)) for x in result.value] == [
        (Fraction(1, 2), Fraction),
        (0.25, float),
        (3, int),
    ]
    assert result.error.shape == (3,) and "frontier" in result.method.split("+")
    assert matching_polynomial((half, half), weight="w") == [[1, Fraction(1, 2)]] * 2
    assert count_matchings([nx.path_graph(3), nx.path_graph(4)], modulus=2) == [1, 1]
    assert plan([nx.grid_2d_graph(30, 30), half]).method == "pfaffian"
    assert (count_perfect_matchings([]), count_perfect_matchings(iter([]))) == (1, [])
    with pytest.raises(TypeError, match=r"graph 1 of the list: .* undirected"):
        count_matchings([half, nx.DiGraph()])


def lines(some_graphs):
    return b"".join(nx.to_graph6_bytes(graph, header=False) for graph in some_graphs)


@pytest.mark.slow
def test_a_file_of_many_graphs(tmp_path):
    """The complete graph is declined, in the middle of its batch."""
    many = [
        *ATLAS,
        nx.cycle_graph(24),
        nx.complete_graph(24),
        nx.cycle_graph(24),
        nx.path_graph(70),
    ]
    (path := tmp_path / "many.g6").write_bytes(lines(many))
    for found, graph in zip(read(path), many, strict=True):
        truth = nx.from_graph6_bytes(lines([graph]).strip())
        assert (list(found), list(found.edges)) == (list(truth), list(truth.edges))
    for flags, function in ([], count_perfect_matchings), (["--matchings"], count_matchings):
        status, output, _ = run(str(path), *flags)
        assert (status, list(map(int, output.split()))) == (0, function(many))


@pytest.mark.parametrize("bad", [b"D?~", b"C\x7f", b"Dh", b"E??"])
def test_the_lines_before_a_bad_one_are_answered(tmp_path, bad):
    (path := tmp_path / "bad.g6").write_bytes(b"C~\nDhc\nDhc\n" + bad + b"\nDhc\n")
    status, output, error = run(str(path), "--matchings")
    assert (status, output.split()) == (2, ["10", "11", "11"]) and "line 4" in error


@pytest.mark.slow
def test_a_stream_is_answered_as_it_arrives():
    command = [sys.executable, "-m", "exact_haf", "-"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        for text, answers in (
            (b"C~\nCl\nC", [b"3\n", b"2\n"]),
            (b"~\n", [b"3\n"]),
            (b"A_\r\n", [b"1\n"]),
        ):
            process.stdin.write(text)
            assert [process.stdout.readline() for _ in answers] == answers
        process.stdin.close()
    assert process.returncode == 0


@pytest.mark.slow
def test_a_few_graphs_do_not_load_numba():
    program = (
        "import sys, networkx, exact_haf; G = networkx.dodecahedral_graph()\n"
        "print(exact_haf.count_perfect_matchings(G), exact_haf.matching_polynomial(G)[-1])\n"
        "assert 'numba' not in sys.modules"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "36 36\n"
