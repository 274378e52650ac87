"""Each format gives the graph that was written, and is recognised without help."""

import bz2
import gzip
import io
import json
import lzma
import re
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from command import printed, refusal, run
from lattices import buckminsterfullerene
from writers import lines, mat_version_4, neighbours, npy, planar_code, workbook, written

from exact_haf import read
from exact_haf.files import counting, limits
from exact_haf.files.content import CHOICES, Hints
from exact_haf.files.formats import load

# The Petersen graph has 6 perfect matchings, and 332 matchings of any size.
PETERSEN = nx.petersen_graph()
A = nx.to_numpy_array(PETERSEN, dtype=int)
EDGES = [(u + 1, v + 1) for u, v in PETERSEN.edges]
PLAIN = lines(EDGES)
LISTS = "".join(f"{u}: {lines([row])}" for u, row in enumerate(neighbours(PETERSEN), 1))
G6 = nx.to_graph6_bytes(PETERSEN, header=False).decode().strip()
CODE = b">>planar_code<<"
SPARSE = scipy.sparse.csc_array(A * 1.0)


def each(form, rows=EDGES):
    return "".join(form.format(*row) for row in rows)


# The format, and a file that is recognised without it.
FORMS = [
    ("adjacency", LISTS),
    ("adjacency", "# a comment\n" + LISTS.replace(" ", ", ").replace(":,", " :")),
    (
        "adjacency",
        each("v{}: [{}, {}, {}]\n", [(u, *map("v{}".format, PETERSEN[u])) for u in PETERSEN]),
    ),
    ("adjacency", "\nGraph 1, order 10.\n" + LISTS.replace("\n", ";\n").replace(" 10", "\n  10")),
    ("adjacency", written(lambda stream: nx.write_adjlist(PETERSEN, stream))),
    ("dimacs", "c PACE\np tw 10 15\n" + PLAIN),
    ("dimacs", "p ocr 4 6 15\n" + PLAIN),
    ("dimacs", "p edge 10 30\n" + each("e {} {}\n")),
    ("dimacs", "p col 10 15\nd 2\nv 1 0.5 7\nv 2 3 1\nx SEED 4\n" + each("e {} {}\n")),
    ("konect", "% sym unweighted\n" + PLAIN),
    ("konect", "% sym posweighted\n% 15 10 10\n" + each("{}\t{}\t1\t1234567890\n")),
    ("metis", "% a comment\n10 15\n" + lines(neighbours(PETERSEN))),
    ("metis", "10 15 11 2\n" + each("8 9 {} 1 {} 1 {} 1\n", neighbours(PETERSEN))),
    ("pajek", "*Vertices 10\n*Edges\n" + PLAIN),
    ("pajek", written(lambda stream: nx.write_pajek(PETERSEN, stream)).replace(b"1.0", b"1")),
    (
        "pajek",
        "*Network N\n*Vertices 10\n*Edgeslist\n" + PLAIN + "*Partition P\n*Vertices 10\n1\n2",
    ),
    ("pajek", '*Vertices 10\n1 "a b"\n*Matrix\n' + lines(A)),
    ("node-link", json.dumps(nx.node_link_data(nx.relabel_nodes(PETERSEN, lambda v: (v, "x"))))),
    (
        "node-link",
        json.dumps(
            {
                "links": [{"source": u - 1, "target": v - 1} for u, v in EDGES],
                "nodes": [{"name": "any"}] * 10,
            },
            indent=1,
        ),
    ),
    ("edges", each("{}-{}\n")),
    ("edges", "My graph\n\n" + each("n{} -- n{};\n")),
    ("edges", each("{}-{}, ")),
    ("edges", each("{} - {} 1\n")),
    ("edges", "10\n" + PLAIN),
    ("edges", "10\n15\n" + each("x{} x{}\n")),
    ("edges", "15 10\n" + each("{}00 {}00 1\n")),
    ("edges", "10 10 15\n" + each("{} {} 1\n")),
    ("digits", lines(A, "")),
    ("digits", "Graph 1, order 10.\n" + lines(A, "")),
    ("digits", "10\n" + lines(A, "")),
    ("graph6", f"# a comment\n{G6}\n"),
    ("graph6", f"{G6} the Petersen graph\n"),
    ("graph6", f'id,graph6,name\n7,{G6},"Petersen, J."\n'),
    ("planar_code", CODE + planar_code(PETERSEN)),
    ("planar_code", CODE + planar_code(PETERSEN, "<H")),
    ("planar_code", CODE + planar_code(PETERSEN, ">H")),
    ("planar_code", CODE + planar_code(PETERSEN, ">I")),
    ("planar_code", b">>planar_code le<<" + planar_code(PETERSEN, "<H")),
    ("npz", written(np.savez_compressed, A=A, order=10, names=list("abc"))),
    *[
        ("npz", written(scipy.sparse.save_npz, scipy.sparse.csr_array(A).asformat(layout)))
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    ],
    ("mat", mat_version_4(A, ">")),
    ("mat", mat_version_4(A, "<")),
    ("mat", written(scipy.io.savemat, {"S": {"title": "x", "inner": {"M": A, "n": 10}}})),
    (
        "mat",
        written(
            scipy.io.savemat,
            {"Problem": {"Zeros": 2 * SPARSE, "A": SPARSE, "aux": {"coord": A[:, :2]}}},
            do_compression=True,
        ),
    ),
    *[("edges", pack(PLAIN.encode())) for pack in (bz2.compress, lzma.compress)],
    ("planar_code", gzip.compress(CODE + planar_code(PETERSEN))),
]


@pytest.mark.parametrize(("name", "data"), FORMS, ids=[name for name, _ in FORMS])
def test_one_graph_in_many_formats(name, data):
    assert printed(data) == printed(data, "--format", name) == "6"
    assert printed(data, "--matchings") == "332"


@pytest.mark.parametrize("name", CHOICES["format"])
def test_every_format_refuses_what_it_cannot_hold(name):
    message = refusal("=!= what ?? is this\n", "--format", name)
    assert re.search("line 1|graph 1|not a|there is no|contains no", message)


DECLARED = [
    "p tw 12 15\n" + PLAIN,
    "% sym unweighted\n% 15 12 12\n" + PLAIN,
    "```\n% sym unweighted\n% 15 12 12\n" + PLAIN + "```\n",
    "*Vertices 12\n*Edges\n" + PLAIN,
    "# Nodes: 12 Edges: 15\n" + PLAIN,
    "A graph with 12 vertices and 15 edges\n\n" + each("v{} v{}\n"),
    "12 15\n" + each("{} {} 1\n"),
    "12\n15\n" + PLAIN,
    "# |V|=12 |E|=15\n" + PLAIN,
]


@pytest.mark.parametrize(
    "data",
    [
        *DECLARED,
        "12 15\n" + lines(neighbours(PETERSEN)) + "\n\n",
        LISTS + "11:\n12:\n",
        json.dumps(nx.node_link_data(nx.disjoint_union(PETERSEN, nx.empty_graph(2)))),
    ],
    ids=lambda data: ascii(data[:16]),
)
def test_isolated_vertices_are_kept(data):
    assert (printed(data), printed(data, "--matchings")) == ("0", "332")


@pytest.mark.parametrize("data", [*DECLARED, f"# Nodes: 12 Edges: 15\n{EDGES}"])
def test_a_stated_order_counts_in_a_file_that_is_called_edges(data, tmp_path):
    (path := tmp_path / "graph.edges").write_text(data)
    assert len(read(path)) == len(read(path, "edges")) == 12


def test_the_sides_of_a_bipartite_network_are_distinct():
    pairs = [(u, v) for u in range(1, 5) for v in range(1, 5) if u != v]
    assert printed("% bip unweighted\n" + lines(pairs)) == "9"  # the derangements of four items
    assert printed("% bip unweighted\n% 12 4 4\n" + lines(pairs), "--format", "edges") == "9"
    assert printed("% bip unweighted\n% 12 4 6\n" + lines(pairs)) == "0"
    assert printed("% bip positive\n1 1\n1 1\n2 2\n") == "2"  # with parallel edges


@pytest.mark.parametrize(
    "data",
    [
        "% sym weighted\n1 2 0.1\n3 4 -3\n",
        "*Vertices 4\n*Edges\n1 2 0.1 c Blue\n3 4 -3\n",
        "% sym weighted\n1 2 0,1\n3 4 -3\n",
        "1-2 0.1\n3-4 -3\n",
        "1-2 0,1\n3-4 -3\n",
        '{"nodes": [1, 2, 3, 4], "edges": [{"source": 1, "target": 2, "weight": 0.1},'
        '{"source": 3, "target": 4, "properties": {"weight": -3}}]}',
    ],
)
def test_weights_are_exact(data):
    assert printed(data, "--precision", "exact") == "-3/10"
    assert printed(data, "--unweighted") == "1"


def test_weights_of_metis():
    assert printed("4 3 1\n2 5\n1 5 3 9\n2 9 4 7\n3 7\n") == "35"


def test_several_graphs_in_adjacency_lists():
    assert printed(f"{LISTS}\n1: 2\n2: 1\n\n{LISTS}") == "6\n1\n6"


@pytest.mark.parametrize(
    "array",
    [np.array(EDGES), np.array(EDGES, float), np.array(EDGES, "u1").T, np.c_[EDGES, [1] * 15]],
    ids=["rows", "floats", "columns", "weights"],
)
def test_an_array_of_edges(array):
    for data in npy(array), written(np.savez, array), written(scipy.io.savemat, {"E": array}):
        assert "--format edges" in (message := refusal(data))
        assert "--labels" not in message
        assert printed(data, "--format", "edges") == "6"


def test_an_array_of_neighbours():
    rows = neighbours(PETERSEN, 0)
    for data in npy(rows), json.dumps(rows), "0,1,2\n" + lines(rows, ","):
        assert "--format neighbours" in refusal(data)
        assert printed(data, "--format", "neighbours") == "6"


def test_arrays_beside_the_edges_are_not_dropped_in_silence():
    data = written(np.savez, edges=EDGES, weights=range(15))
    assert "--name edges" in refusal(data, "--format", "edges")
    assert printed(data, "--format", "edges", "--name", "edges") == "6"


def test_binary_weights_are_not_turned_into_decimals():
    data = npy([[0, 1, 0.1], [1, 2, 5], [2, 3, 1], [4, 5, 1]])
    assert printed(data, "--format", "edges", "--precision", "exact") == str(Fraction(0.1))


def test_named_arrays():
    for data, name in (
        (written(np.savez, A=A, B=2 * A), "B"),
        (written(scipy.io.savemat, {"S": {"A": A, "B": 2 * A}}), "S.B"),
    ):
        assert name in refusal(data)
        assert printed(data, "--name", name) == str(6 * 2**5)
    assert printed(written(scipy.io.savemat, {"S": {"A": 2 * A}, "B": A})) == "6"


def test_the_only_sheet_with_data_is_read():
    notes = [["The Petersen graph"], ["drawn by", "hand"]]
    assert printed(workbook(Notes=notes, M=A.tolist())) == "6"
    named = [(f"v{u}", f"v{v}") for u, v in EDGES]
    for other in named, [["Petersen", G6]], [["benzene", "c1ccccc1"]]:
        assert "--name" in refusal(workbook(Notes=[["years", 2023, 2024], [1, 2]], Data=other))
    assert printed(workbook(E=[["Nodes: 12 Edges: 15"], *EDGES])) == "0"
    assert printed(workbook(D=[["a-b", 2], ["c-d", 3]]), "--format", "dashes") == "6"
    assert printed(workbook(G=[["name", "graph6"], ["Petersen", G6]])) == "6"
    assert printed(workbook(N=neighbours(PETERSEN)), "--format", "neighbours") == "6"


class Trickle(io.RawIOBase):
    """A stream that gives one byte at a time, and counts them."""

    def __init__(self, data):
        self.data, self.given = data, 0

    def readable(self):
        return True

    def readinto(self, buffer):
        byte = self.data[self.given : self.given + 1]
        buffer[: len(byte)], self.given = byte, self.given + len(byte)
        return len(byte)


def test_a_graph_of_planar_code_is_yielded_as_soon_as_it_has_arrived():
    multigraph = nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 3)])
    graphs = [PETERSEN, multigraph, nx.cycle_graph(62), nx.path_graph(512), nx.cycle_graph(200)]
    codes = [planar_code(graph, ">H" if len(graph) > 255 else "B") for graph in graphs]
    codes[2] = CODE + codes[2]  # as if two files were joined
    stream, length = Trickle(CODE + b"".join(codes)), len(CODE)
    contents = load(io.BufferedReader(stream), "-", Hints())
    for graph, code, content in zip(graphs, codes, contents, strict=True):
        [found], length = content.unbatched(), length + len(code)
        assert stream.given == length
        assert sorted(map(sorted, found.value.edges())) == sorted(map(sorted, graph.edges()))


@pytest.mark.slow
def test_a_census_in_planar_code():
    c60 = nx.convert_node_labels_to_integers(buckminsterfullerene())
    prisms = [nx.circular_ladder_graph(n) for n in (3, 4, 5, 6)]
    data = CODE + b"".join(planar_code(graph) * 400 for graph in prisms) + planar_code(c60)
    # A prism has a Lucas number of perfect matchings, and two more if its cycles are even.
    assert printed(data).split() == [x for x in ("4", "9", "11", "20") for _ in range(400)] + [
        "12500"
    ]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(b"\2\2\0", "ends before"), (b"\2\2\0\0", "only one of its ends"), (b"\2\3\0\1\0", "above")],
)
def test_damaged_planar_code_stops_after_the_results_before_it(damage, cause):
    status, out, err = run("-", stdin=CODE + planar_code(PETERSEN) + damage)
    assert (status, out) == (2, "6\n")
    assert "graph 2" in err and cause in err


def test_the_second_line_of_graph6_may_be_a_comment_or_a_mistake():
    assert printed(f"{G6}\n# K4\nC~\n") == "6\n3"
    for first in G6, "Cr":
        status, out, err = run("-", stdin=f"{first}\nnot a graph\nC~\n")
        assert (status, out.count("\n")) == (2, 1) and "line 2" in err


def test_edges_below_counts_are_not_taken_for_metis(tmp_path):
    for edges in PLAIN, "10 20\n20 30\n30 40\n40 10\n":
        graph = nx.parse_edgelist(edges.splitlines())
        (path := tmp_path / "edges.graph").write_text(f"{len(graph)} {graph.size()}\n{edges}")
        assert read(path, labels="columns").size() == graph.size()
        assert "METIS" not in run(path)[2]


def test_extensions(tmp_path):
    square = lines(neighbours(nx.cycle_graph(6)))
    for name, data, value in (
        ("cycle.graph", f"6 6\n{square}".encode(), "2"),
        ("edges.graph", PLAIN.encode(), "6"),
        ("edges.gr", PLAIN.encode(), "6"),
        ("matrix.xyz", lines(A).encode(), "6"),
        ("lists.adjlist.xz", lzma.compress(b"a b c\nd b c\n"), "2"),
        ("bare.plc", planar_code(PETERSEN), "6"),
    ):
        (path := tmp_path / name).write_bytes(data)
        assert run(path) == (0, value + "\n", "")


@pytest.mark.parametrize(
    ("data", "name", "conversion"),
    [
        ("strict graph G\n{\n 1 -- 2;\n}", "DOT", "gv2gml"),
        ("/* title */\ndigraph { a -> b }", "DOT", "gv2gml"),
        ("2\nhydrogen\nH 0.0 0.0 0.0\nH 0.74 0.0 0.0\n", ".xyz", "obabel"),
        ("@<TRIPOS>MOLECULE\nx\n", ".mol2", "obabel"),
        ("HETATM    1  C   UNL     1       0.000   0.000   0.000\n", "PDB", "obabel"),
        ("ethene InChI=1S/C2H4/c1-2/h1-2H2\nwater InChI=1S/H2O/h1H2\n", "InChI", "obabel"),
        (written(lambda stream: nx.write_gexf(PETERSEN, stream)), "GEXF", "read_gexf"),
        ("LEDA.GRAPH\nvoid\nvoid\n", "LEDA", "read_leda"),
        ("1 Ann\n2 Bob\n#\n1 2\n", "Trivial Graph Format", "p edge"),
        ("NAME : g\nEDGE_DATA_SECTION\n1 2\n-1\n", "TSPLIB", "p edge"),
        ("SECTION Graph\nNodes 2\nEdges 1\nE 1 2 1\n", "SteinLib", "p edge"),
        ("dl n=4 format=nodelist1\ndata:\n1 2 3\n4 2 3\n", "UCINET", "p edge"),
        ("p cnf 2 1\n1 2 0\n", "clauses", "p edge"),
        ("&C?_O\n", "digraph6", "underlyingg"),
        ("4 bcd,adc,abd,acb\n", "plantri", "-a"),
        (b">>edge_code<<\3\0", "edge_code", "planar_code"),
        (bytes(257) + b"ustar\0", "tar", "tar -xf"),
    ],
    ids=lambda x: ascii(x[:12]),
)
def test_other_formats_are_refused_by_name(data, name, conversion):
    message = refusal(data)
    assert name in message and conversion in message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("p tw 10 16\n" + PLAIN, "states 16 edges"),
        (
            "10 15\n" + lines(neighbours(PETERSEN)).replace("2 5 6", "2 5 7"),
            "line 2: the edge 1 - 7",
        ),
        ("*Vertices 9\n*Edges\n" + PLAIN, "from 1 to 9"),
        ("*Vertices 2 1\n*Matrix\n0 1\n1 0\n", "*matrix"),
        ("% sym dynamic\n1 2 +1 5\n", "changes with time"),
        (LISTS + "3: 1\n", "on line 3 too"),
        ("1: 2 3\n2: 1\n3:\n", "both directions"),
        ("1: 2(5)\n2: 1(5)\n3: 4\n4: 3\n5:\n", "line 1"),
        ("1-2\n2-3\n3 4\n4-1\n", "line 3"),
        ("New York - Boston\nBoston - Chicago\nChicago - Denver\n", "line 1"),
        ("Edges: a-b, b-c,\nd-e, e-f, f-g\n", "line 1"),
        ("1-2 (bridge)\n2-3\n3-4\n", "line 1"),
        ("*Vertices 4\n1 2\n3 4\n", "*Edges"),
        ("e\nf\na-b\nb-c\nc-d\n", "line 1"),
        ("2024-01 5\n2024-02 6\n2024-03 7\n", "not a number"),
        ("% bip unweighted\n1\t1\nabout 1\t2\n2\t1\n", "line 3, column 1"),
        ("a b\nb-c\nc-d\n", "line 1"),
        ("*Vertices 4\n*Edges\n1 2 NA\n3 4 2\n", "'NA' is not a number"),
        ("% bip unweighted\n#DIV/0!\t1\n1\t2\n2\t1\n", "line 2, column 1"),
        (json.dumps(nx.node_link_data(nx.DiGraph(PETERSEN))), "directed"),
        (json.dumps(nx.adjacency_data(PETERSEN)), "node_link_data"),
        ('{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 2}]}', "edge 1: there is no"),
        (written(np.savez, np.array([[0, 1], [1, 0]], object)), "pickled"),
        (
            written(
                np.savez, format=b"csr", shape=[2, 2], data=[1], indices=[99], indptr=[0, 1, 1]
            ),
            "not a valid .npz",
        ),
        (bz2.compress(PLAIN.encode())[:-9], "not a valid bzip2"),
        (lzma.compress(PLAIN.encode())[:-9], "not a valid xz"),
    ],
    ids=lambda x: ascii(x[:12]),
)
def test_damaged_files(data, cause):
    assert cause in refusal(data)


@pytest.mark.parametrize(("name", "data"), FORMS, ids=[name for name, _ in FORMS])
def test_every_format_has_limits(name, data, monkeypatch):
    # The quick counts apply even to this short text, and do not refuse it at the limits.
    monkeypatch.setattr(counting, "SHORT_TEXT", 0)
    for limit, value in ("MAX_CELLS", 120), ("MAX_EDGES", 32), ("MAX_VERTICES", 10):
        monkeypatch.setattr(limits, limit, value)
    assert printed(data) == "6"
    for limit in "MAX_CELLS", "MAX_EDGES", "MAX_VERTICES":
        monkeypatch.setattr(limits, limit, 9)
    if name not in ("graph6", "planar_code"):  # A batch has only small graphs.
        assert "too many" in refusal(data)
    monkeypatch.undo()
    monkeypatch.setattr(limits, "MAX_BYTES", 20)
    assert "too many bytes" in refusal(
        gzip.compress(data if isinstance(data, bytes) else data.encode())
    )


@pytest.mark.slow
@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_the_limit_on_the_unpacked_size_is_exact(pack, monkeypatch):
    comments = np.random.default_rng(0).integers(10**8, size=(100_000, 1))
    data = (PLAIN + each("# {}\n", comments)).encode()
    packed = pack(data, 1) if pack is bz2.compress else pack(data, preset=0)
    monkeypatch.setattr(limits, "MAX_BYTES", len(data))
    assert printed(packed) == "6"
    for size in len(data) - 1, len(data) * 3 // 4:
        monkeypatch.setattr(limits, "MAX_BYTES", size)
        assert "too many bytes" in refusal(packed)


@pytest.mark.parametrize(
    ("head", "form", "cause"),
    [
        ("", "{0} {1}\n", "edges"),
        ("source,target\n", "a{0},b{1}\n", "edges"),
        ("", "{0}-{1}\n", "edges"),
        ("", "{0}: {0} {1} {1}\n", "vertices"),
        ("p edge 9 9\n", "e {0} {1}\n", "edges"),
        ("% sym unweighted\n", "{0} {1}\n", "edges"),
        ("*Vertices 9\n*Edges\n", "{0} {1}\n", "edges"),
        ("graph [ ", "edge [ source {0} target {1} ] ", "edges"),
        ("<graphml>", '<node id="{0}"/>', "vertices"),
        ('{"nodes": [], "edges": [', '{{"source": {0}, "target": {1}}}, ', "edges"),
        ("", "{0},{1}," * 25 + "1\n", "cells"),
        ("[", "[{0}, {1}" + ", 1" * 50 + "], ", "cells"),
    ],
)
def test_a_long_text_is_refused_before_it_is_parsed(head, form, cause, monkeypatch):
    """A table must not be split, and any other text must not be parsed up to its damaged item."""
    for parser in "text.split_lines", "brackets._Parser", "dashes.Row":
        monkeypatch.setattr(f"exact_haf.files.tables.{parser}", None)
    monkeypatch.setattr(counting, "SHORT_TEXT", 0)
    for limit in "MAX_CELLS", "MAX_EDGES", "MAX_VERTICES":
        monkeypatch.setattr(limits, limit, 10_000 if limit == "MAX_CELLS" else 200)
    items = [form.format(3 * k + 1, 3 * k + 2) for k in range(300)]
    if head and cause != "cells" and "source," not in head:
        items[150] = form.format("1 <", "2 ]")
    assert f"too many {cause}" in refusal(head + "".join(items))
