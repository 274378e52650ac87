"""Text that could be taken for a list of edges, or for one matrix, never is in silence."""

import random

import networkx as nx
import numpy as np
import pytest
from command import printed, refusal, run
from lattices import buckminsterfullerene
from oracles import perfect_matchings
from writers import lines, neighbours

from exact_haf import read

C60 = nx.convert_node_labels_to_integers(buckminsterfullerene())
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4))  # It has 11 perfect matchings.


def decided(text, flags, *others):
    """Check that the text is refused with this advice, and return the result of following it."""
    assert flags in refusal(text, *others)
    return printed(text, *flags.replace(" and ", " ").split(), *others)


def padded(rows, filler):
    return [row + [filler] * (max(map(len, rows)) - len(row)) for row in rows]


@pytest.mark.parametrize(
    ("graph", "value"),
    [(nx.cycle_graph(6), "2"), (nx.path_graph(6), "1"), (GRID, "11"), (C60, "12500")],
    ids=["cycle", "path", "grid", "C60"],
)
@pytest.mark.parametrize("first", [0, 1])
def test_tables_of_neighbours(graph, value, first):
    rows = neighbours(graph, first)
    for text in (
        lines(rows),
        lines(padded(rows, first - 1), ","),
        f"{len(rows)}\n" + lines(rows),
        "Neighbours\n" + lines([[u, *row] for u, row in enumerate(padded(rows, -1), first)], "\t"),
    ):
        assert decided(text, "--format neighbours") == value


def test_a_table_of_neighbours_with_a_fault_or_a_blank_line():
    rows = neighbours(C60)
    rows[40][0] = 1
    assert "neighbours of a vertex" in refusal(lines(rows))
    assert "is not listed in the same way" in refusal(lines(rows), "--format", "neighbours")
    rows = neighbours(
        nx.disjoint_union_all([nx.cycle_graph(6), nx.empty_graph(2), nx.cycle_graph(6)])
    )
    assert decided(lines(rows), "--format neighbours") == "0"


def test_a_table_of_neighbours_can_be_read_as_edges():
    assert decided(lines(neighbours(nx.cycle_graph(6))), "--format edges") == "0"  # two triangles
    assert printed(lines(neighbours(nx.cycle_graph(5))), "--matchings") == "11"  # either way


def test_adjacency_lists_without_a_sign_of_their_format():
    assert decided("\n".join(nx.generate_adjlist(GRID)), "--format adjacency") == "11"
    assert decided("1: 1 2\n2: 1 2\n", "--format adjacency") == "1"
    assert decided("12 17\n" + lines(neighbours(GRID, 0)), "--format neighbours") == "11"
    assert decided("1: 3 4\n2: 3 4\n", "--format adjacency") == "2"
    assert (
        printed("a: 0 1 1 1\nb: 1 0 1 1\nc: 1 1 0 1\nd: 1 1 1 0\n") == "3"
    )  # These are labels of a matrix.


@pytest.mark.parametrize("name", [lambda v: v, lambda v: 100 + 7 * v, "v{}".format, "{}x".format])
@pytest.mark.parametrize("counts", ["12 17", "17 12", "12 34"])
def test_a_line_of_counts(counts, name, tmp_path):
    edges = [(name(u), name(v)) for u, v in GRID.edges]
    assert decided(f"{counts}\n{lines(edges)}", "--labels columns") == "11"
    (path := tmp_path / "graph.txt").write_text(f"{counts}\n{lines(edges)}")
    assert read(path, labels="none").size() == 18
    both_ways = f"{counts}\n{lines(edges + [edge[::-1] for edge in edges])}"
    assert decided(both_ways, "--labels columns", "--duplicates", "once") == "11"


def test_a_first_edge_that_fits_the_counts_by_chance():
    assert printed("2 3\n1 3\n1 2\n", "--matchings") == "4"
    assert printed("5 4\n5 1\n5 2\n5 3\n5 6\n", "--matchings") == "6"


def test_counts_that_do_not_fit_exactly():
    edges = lines(GRID.edges)
    assert decided("14 17\n" + edges, "--labels columns") == "0"
    assert decided("14\n" + edges, "--labels columns") == "0"
    assert decided("17\n" + edges, "--labels columns") == "11"
    assert decided("12 18\n" + edges, "--labels columns") == "11"
    assert "accept that number" not in refusal("17\nsource target\n" + edges)
    assert decided("2 4\n10 20\n30 40\n", "--labels columns", "--format", "edges") == "1"
    assert "Matrix Market" in refusal("3 4 4\n1 1 5\n2 2 5\n3 3 5\n3 4 5\n")


@pytest.mark.parametrize(
    ("text", "flags", "warning", "value"),
    [
        ("# 14 vertices\n" + lines(GRID.edges), "", "states 14 vertices", "11"),
        ("# from a graph of 99 nodes\n# 17 edges\n" + lines(GRID.edges), "", "states 99", "11"),
        ("# G(n=20, p=0.1), largest component, m=3\n1 2\n2 3\n3 4\n", "", "states 20", "1"),
        ("% sym unweighted\n% 3 2 2\n1 2\n", "", "states 3 edges", "1"),
        ("benzene liquid\nphenol solid\n", "", "no vertex occurs twice", "1"),
        ("1-2, 2-3\n3-4, 4-1\n", "", "--format dashes", "1"),
        ("1-2 single\n2-3 double\n3-4 single\n", "", "read as one vertex", "0"),
        ("1-2 2\n2-3 1\n3-4 3\n", "--format edges", "--format dashes", "1"),
        ("1 5\n5 2\n\n3 7\n7 4\n", "", "--format matrices", "0"),
        ("CC\nCF\n", "", "may be SMILES", "0\n0"),
        ("1 1\n\n1 1\n1 1\n", "--permanent", "as one matrix", "6"),
    ],
)
def test_warnings(text, flags, warning, value):
    status, out, err = run("-", *flags.split(), stdin=text)
    assert (status, out) == (0, value + "\n") and warning in err


@pytest.mark.parametrize(
    "form",
    ["{1} {0}\n", "{0} {1}\n", "{0},{1}\n", "7\t{0}\t{1}\tyes\n", "the {0};{1}\n", "{1} 2\n"],
)
def test_names_beside_graph6(form):
    graphs = {"K4": "C~", "square": "Cr", "K33": "EFz_", "Petersen": "IheA@GUAo"}
    text = "".join(form.format(*item) for item in graphs.items())
    assert printed(text) == "3\n2\n6\n6"


def test_words_that_may_be_graph6_by_chance():
    assert decided("Cr square\nBw triangle\n", "--format graph6") == "2\n0"
    assert decided("Cr square\nBw triangle\n", "--format edges") == "1"
    assert decided("C~ cubic\nIheA@GUAo cubic\n", "--format graph6") == "3\n6"
    assert decided("Cr connected\nCh connected\n", "--format graph6") == "2\n1"
    assert printed("Cu Fe\nCo Ni\n") == "1"


@pytest.mark.parametrize(
    "text",
    [
        "source,target\nc1ccccc1,benzene\nC=C,ethene\n",
        "C=C CC=C\nCC=C CCC=C\nCCC=C C#C\n",
        ",C=C,C#C\nC=C,0,1\nC#C,1,0\n",
        "C=C 0 1 0 0\nC#C 1 0 0 0\nC=O 0 0 0 1\nC=N 0 0 1 0\n",
        "source,target\nIL-6,3570\nTNF-a,7132\n",
        "# a part of a graph with 100 nodes\n# Nodes: 4 Edges: 3\n0 1\n1 2\n2 3\n",
        "id,u,v\n0,5,6\n1,6,7\n2,7,8\n3,5,7\n",
        "C1 C2\nC11 C22\n",
        "0-0 0-1\n0-1 1-1\n1-1 1-0\n",
        "1 2\n2 3\n\n3 4\n4 5\n\n5 6\n",
    ],
)
def test_edges_and_matrices_whose_names_look_like_more(text):
    assert printed(text) == "1"


def test_rows_of_digits():
    assert printed("011\n101\n110\n", "--permanent") == "2"
    assert printed("a 011\nb 101\nc 110\n", "--permanent") == "2"
    for text, digits, numbers in ("111\n111\n111", "6", "333"), ("12\n34", "10", "46"):
        assert decided(text, "--format digits", "--permanent") == digits
        assert decided(text, "--format matrix", "--permanent") == numbers
    assert printed("12\n34\n56", "--permanent") == "102"


@pytest.mark.parametrize("gap", ["\n", "\n\n", "# the next one\n", "\nSecond matrix\n"])
@pytest.mark.parametrize("mark", [" ", ",", ""])
def test_several_square_matrices(gap, mark, tmp_path):
    for orders, values in ((3, 3), "2\n2"), ((4, 4, 5), "9\n9\n44"):
        matrices = [1 - np.eye(n, dtype=int) for n in orders]
        text = gap.join(lines(A, mark) for A in matrices)
        assert printed(text, "--permanent") == values
        (path := tmp_path / "several.txt").write_text(text)
        assert [A.tolist() for A in read(path)] == [A.tolist() for A in matrices]


def test_matrices_that_may_be_one():
    assert decided("1 1 1 1\n1 1 1 1\n\n" * 3, "--format matrix", "--permanent") == "360"
    assert decided("1 1 1 1\n1 1 1 1\n\n" * 3, "--format matrices", "--permanent") == "12\n12\n12"
    assert printed("0 1 1\n1 0 1\n1 1 0\n\n" * 2, "--matchings") == "4\n4"
    assert printed("1 5\n5 2\n\n3 7\n7 4\n", "--format", "matrices") == "5\n7"
    assert printed("1 2\n3 4\n\n5 6\n7 8\n", "--permanent") == "10\n82"
    for text in "[1 2; 3 4]\n[5 6; 7 8]", "[1, 2]\n[3, 4]\n\n[5, 6]\n[7, 8]":
        assert "second matrix" in refusal(text, "--permanent")


@pytest.mark.slow
def test_ordinary_lists_of_edges_are_rarely_doubted():
    rng, refused = random.Random(0), 0
    for seed in range(300):
        graph = nx.gnm_random_graph(n := rng.randint(6, 10), rng.randint(n, 2 * n), seed)
        graph.remove_nodes_from(list(nx.isolates(graph)))
        names = rng.choice([range(n), range(1, n + 1), rng.sample(range(99), n)])
        edges = [rng.sample([names[u], names[v]], 2) for u, v in graph.edges]
        rng.shuffle(edges)
        status, out, _ = run("-", stdin=lines(edges))
        assert status == 2 or int(out) == len(list(perfect_matchings(graph)))
        refused += status == 2
    assert refused <= 3


def test_advice_that_must_work():
    assert printed("1-2, 2-3\n3-4, 4-1\n", "--format", "dashes") == "2"
    assert decided("C~\nC~ K4\n", "--format graph6") == "3\n3"
    assert decided("Title,Code\nK4,C~\nedge,A_\n", "--format graph6 and --labels columns") == "3\n1"
    assert decided("1: 0 1 1 1\n2: 1 0 1 1\n3: 1 1 0 1\n4: 1 1 1 0\n", "--labels rows") == "3"
    _, _, warning = run("-", stdin="# 6 vertices\n0 1 5\n1 2 5\n2 3 5\n3 0 5\n")
    assert printed(warning.split("'")[1] + "\n0 1 5\n1 2 5\n2 3 5\n3 0 5\n") == "0"
    assert decided("W-1,10\nW-2,20\nW-3,30\n", "--format edges") == "1"
    assert decided("a-b 5\nc-d 7\ne-f 1\n", "--format dashes") == "35"


@pytest.mark.parametrize("header", ['"from" "to"', '"V1" "V2"'])
def test_a_header_without_a_cell_for_the_index(header):
    text = f'{header}\n"1" 5 6\n"2" 6 7\n"3" 7 8\n"4" 8 5\n'
    assert decided(text, "--labels both", "--format", "edges") == "2"
    assert decided(text, "--labels columns", "--format", "edges") == str(6 * 7 * 8 * 5)
    assert "one column too few" in refusal(text)


def test_rows_that_r_prints():
    text = "     [,1] [,2]\n[1,]  5  6\n[2,]  6  7\n[3,]  7  8\n[4,]  8  5\n"
    assert decided(text, "--labels both", "--format", "edges") == "2"


MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
PATH = "1 2\n2 3\n3 4\n"


def markdown(rows):
    return "".join(f"| {lines([row], ' | ').strip(chr(10))} |\n" for row in rows)


def with_labels(labels):
    return [[label, *row] for label, row in zip(labels.split(), MATRIX, strict=True)]


@pytest.mark.parametrize(
    ("text", "flags", "value"),
    [
        *[
            (markdown([["", *labels.split()], ["---"] * 5, *with_labels(labels)]), "", "28")
            for labels in ("Co Cr Cu Cl", "CO NO CN CS", "C=C C=O C#N CC")
        ],
        (markdown(with_labels("C=C C=O C#N CC")), "", "28"),
        ("smiles,a,b,c,d\n" + lines(with_labels("CCO CCN CCC CO"), ","), "", "28"),
        ("ligand,protein,weight\nCC=O,P1,2\nCC#N,P2,3\nCC=O,P2,1\n", "", "6"),
        ("C=C a\nC=O b\n", "--duplicates once", "1"),
        ("id,partner,score\nann,bob,5\ncid,dee,7\n", "--weight score", "35"),
        (",x,y\na,1,2\nb,3,4\n\nc,5,6\nd,7,8\n", "--permanent", "220"),
        ("0\n3 0\n\n1 1 0\n2 2 3 0\n", "--triangle lower", "13"),
        ("a 10\nb 11\n", "--permanent --labels rows", "21"),
        ("0-9,5\n10-19,7\n", "--permanent --labels rows", "12"),
        ("Ring-4\nC-1 C-2\nC-2 C-3\nC-3 C-4\nC-4 C-1\n", "", "2"),
        ("5 6\n6 1\n1 2\n2 3\n3 4\n4 5\n", "", "2"),
        ("atom1 atom2 order\n0 1 2 3\n1 2 3 1\n2 3 4 5\n", "--labels both", "15"),
        ("C~\nCr\n", "--labels columns", "3\n2"),
        ("# from InChI=1S/C4H6/c1-3-4-2\n" + PATH, "", "1"),
        ("# see <gexf> export\n" + PATH, "", "1"),
        ("Graph G {butadiene}\n\n" + PATH, "", "1"),
        ("% bip unweighted\na x\nb y\n", "", "1"),
    ],
    ids=lambda x: ascii(x[:16]),
)
def test_tables_that_no_other_format_may_claim(text, flags, value):
    assert printed(text, *flags.split()) == value
