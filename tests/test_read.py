"""`read` returns exactly the numbers and graphs that other programs wrote."""

import gzip
import io
import json
import pprint
import sys
import zipfile
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from writers import workbook, written

from exact_haf import GaussianRational, read

A = [[7, 5, -2, 3], [5, 0, 4, 11], [-2, 4, 1, 6], [3, 11, 6, 0]]
CSV = "".join(",".join(map(str, row)) + "\n" for row in A)
SPACED = CSV.replace(",", " ")
LONG = 10**39 + 7
Z = GaussianRational


@pytest.fixture
def reading(tmp_path):
    """A function that writes text or bytes to a file, and returns what `read` makes of it."""

    def reading(data, name="data.txt", /, **options):
        (path := tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read(path, **options)

    return reading


def labelled(header, labels, mark=","):
    """Return the matrix A as text, with a header line and a label in front of each row."""
    rows = [mark.join(map(str, [label, *row])) for label, row in zip(labels, A, strict=True)]
    return "\n".join([header, *rows])


def edges_of(graph):
    """Return the weighted edges in a form that can be compared between graphs."""
    return sorted(
        (*sorted(map(str, (u, v))), w) for u, v, w in graph.edges(data="weight", default=1)
    )


@pytest.mark.parametrize(
    "data",
    [
        *[
            CSV.replace(",", mark)
            for mark in (",", ", ", "\t", ";", " ", "   ", "|", ",\t", "\xa0")
        ],
        *[CSV.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")],
        *[CSV.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", " # note\n", ";\n")],
        *[
            title + text
            for text in (CSV, SPACED)
            for title in (
                "My matrix\n\n",
                "Matrix 4\n",
                "Run 3, taken in 2024\n",
                "A matrix of weights\n",
                "# 1 2\n",
                "% 1\n",
                "4\n",
                "Title\n=====\n",
            )
        ],
        ("Matrice pondérée\n" + CSV).encode("cp1252"),
        CSV.replace("-", "\N{MINUS SIGN}"),
        CSV.replace("11", '"11"'),
        SPACED.replace(" ", "\t", 7),
        "sep=;\n" + CSV.replace(",", ";"),
        "Title,,,,\n,,,,\n" + "".join(f",{line}\n" for line in CSV.split()),
        "a,b,c,d\n" + CSV,
        "0,1,2,3\n" + CSV,
        "1 2 3 4\n" + SPACED,
        labelled("", "abcd"),
        labelled("", "0123"),
        labelled(",0,1,2,3", "0123"),
        labelled("id,0,1,2,3", "0123"),
        labelled(",a,b,c,d", "0123"),
        labelled(",h,i,j,k", "hijk"),
        labelled("Title\nname,a,b,c,d", "abcd"),
        labelled(",9,5,7,2", "9572"),
        labelled('"","V1","V2","V3","V4"', ['"1"', '"2"', '"3"', '"4"']),
        labelled("  0 1 2 3", "0123", " "),
        labelled("  a b c d", "abcd", " "),
        ",d,b,c,a\na,3,5,-2,7\nb,11,0,4,5\nc,6,4,1,-2\nd,0,11,6,3",
        labelled(',"(0, 0)","(0, 1)","(1, 0)","(1, 1)"', [f'"{x}"' for x in np.ndindex(2, 2)]),
        labelled("  [,1] [,2] [,3] [,4]", ["[1,]", "[2,]", "[3,]", "[4,]"], " "),
        "4\xd74 Matrix{Int64}:\n" + SPACED,
        str(list(map(tuple, A))),
        json.dumps(A),
        "My matrix, of order 4\n\n" + json.dumps(A),
        json.dumps({"matrix": A}, indent=2),
        json.dumps([[str(x) for x in row] for row in A]),
        "A = " + pprint.pformat(A, width=20) + "  # rows",
        str(np.array(A)),
        repr(np.array(A, np.int8)),
        "(* m *) m = " + str(A).replace("[", "{").replace("]", "}") + ";",
        "A = [" + "; ".join(SPACED.splitlines()) + "];",
        f"[\n{CSV}]",
        "\n".join(map(str, A)),
        gzip.compress(CSV.encode(), mtime=0),
        written(np.savetxt, A, header="title"),
        written(np.save, np.asfortranarray(A, ">i4")),
        written(scipy.io.savemat, {"A": np.array(A, float), "n": 4}, do_compression=True),
        written(scipy.io.mmwrite, np.array(A)),
        written(scipy.io.mmwrite, np.array(A), symmetry="general"),
    ],
    ids=lambda data: ascii(data[:24]),
)
def test_one_matrix_in_many_forms(reading, data):
    assert reading(data).tolist() == A


@pytest.mark.parametrize("order", [2, 3, 4, 9])
@pytest.mark.parametrize("mark", ",\t;")
def test_what_pandas_writes(reading, order, mark):
    pandas = pytest.importorskip("pandas")
    B = np.random.default_rng(order).integers(1, 40, (order, order)) * 2 + 1
    B = (B + B.T + 1) / 4
    frame, decimal = pandas.DataFrame(B), "," if mark == ";" else "."
    for index in True, False:
        for header in True, False:
            text = frame.to_csv(sep=mark, decimal=decimal, index=index, header=header)
            assert reading(text).tolist() == B.tolist(), text
    assert reading(frame.to_string()).tolist() == B.tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (str(LONG), LONG),
        ("1/3", Fraction(1, 3)),
        ("0.1", Fraction(1, 10)),
        ("-1.5D+02", -150),
        ("1e-400", Fraction(1, 10**400)),
        ("(1.0e+00+2.5e-01j)", Z(1, "1/4")),
        ("(1.0+-2.0j)", Z(1, -2)),
        ("1+2i", Z(1, 2)),
        ("1.0000 - 2.0000i", Z(1, -2)),
        ("1.0 + 2.0im", Z(1, 2)),
        ("1//2 - 1//3*im", Z("1/2", "-1/3")),
        ("-i", Z(0, -1)),
        ("1.5`20*^-3", Fraction(3, 2000)),
        ("1/2 + (3*I)/4", Z("1/2", "3/4")),
        ("2 - I/3", Z(2, "-1/3")),
        ("True", 1),
    ],
)
@pytest.mark.parametrize("form", ["0,{0}\n{0},0", "0 {0}\n{0} 0", "{{{{0, {0}}}, {{{0}, 0}}}}"])
def test_numbers_are_exact(reading, form, text, value):
    assert reading(form.format(text), format="matrix").tolist() == [[0, value], [value, 0]]


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        ("0;1,5\n1,5;0", {}, Fraction(3, 2)),
        ("0,0 1,5\n1,5 0,0", {}, Fraction(3, 2)),
        ('0,"1,5"\n"1,5",0', {}, Fraction(3, 2)),
        ("0;1.234,5\n1.234,5;0", {}, Fraction(2469, 2)),
        ("0,5;1,234\n1,234;0", {}, Fraction(1234, 1000)),
        ("0;1,234\n1,234;0", {"decimal": ","}, Fraction(1234, 1000)),
        ("0;1,234\n1,234;0", {"decimal": "."}, 1234),
        ("0;1.234\n1.234;0", {"decimal": ","}, 1234),
        ("0,1.234\n1.234,0", {}, Fraction(1234, 1000)),
        ('0,"1,234,567"\n"1,234,567",0', {}, 1234567),
        ("[[0, Fraction(1, 3)], [Fraction(1, 3), 0]]", {}, Fraction(1, 3)),
        ("{{0, 2 + 3 I}, {2 + 3 I, 0}}", {}, Z(2, 3)),
        ("{{0, 123\\\n456}, {123456, 0}}", {}, 123456),
        (str(np.array([[0.25, 1 + 2j], [1 + 2j, 0.5j]])), {}, Z(1, 2)),
    ],
)
def test_decimal_marks_and_notations(reading, text, options, value):
    matrix = reading(text, **options)
    assert matrix.shape == (2, 2)
    assert matrix[0, 1] == matrix[1, 0] == value


@pytest.mark.parametrize(
    ("text", "triangle", "diagonal"),
    [
        ("7 5 -2 3\n0 4 11\n1 6\n0", "upper", True),
        ("7,5,-2,3\n,0,4,11\n,,1,6\n,,,0", "upper", True),
        ("7\n5 0\n-2 4 1\n3 11 6 0", "lower", True),
        ("7 0 0 0\n5 0 0 0\n-2 4 1 0\n3 11 6 0", "lower", True),
        ("5 -2 3\n4 11\n6", "strict-upper", False),
        (",,,\n5,,,\n-2,4,,\n3,11,6,", "strict-lower", False),
        (",a,b,c,d\na,,5,-2,3\nb,,,4,11\nc,,,,6\nd,,,,", "strict-upper", False),
        ("[[5], [-2, 4], [3, 11, 6]]", "strict-lower", False),
    ],
)
def test_triangles(reading, text, triangle, diagonal):
    expected = np.array(A) - (0 if diagonal else np.diag(np.diag(A)))
    assert reading(text, triangle=triangle).tolist() == expected.tolist()


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
def test_matrix_market_as_scipy_writes_it(reading, symmetry, sparse):
    B = np.random.default_rng(1).integers(-9, 9, (5, 5, 2)) @ [1, 0.25j]
    B = (
        B
        + {"general": 0, "symmetric": B.T, "skew-symmetric": -B.T, "hermitian": B.conj().T}[
            symmetry
        ]
    )
    data = written(scipy.io.mmwrite, scipy.sparse.coo_array(B) if sparse else B, symmetry=symmetry)
    assert reading(data).tolist() == B.tolist()


def test_large_sparse_matrices_stay_sparse_and_exact(reading):
    head = "%%MatrixMarket matrix coordinate real symmetric\n100000 100000 1\n"
    assert reading(head + "3 1 5\n").tocsr()[0, 2] == 5
    graph = reading(head + f"3 1 {LONG}.1\n")
    assert (len(graph), edges_of(graph)) == (100000, [("0", "2", LONG + Fraction(1, 10))])


def test_mat_variables(reading):
    data = written(scipy.io.savemat, {"A": A, "S": scipy.sparse.csc_array(np.eye(2) / 3)})
    with pytest.raises(ValueError, match="choose from A, S, for example with name='A'"):
        reading(data)
    assert reading(data, name="S").toarray().tolist() == [[1 / 3, 0], [0, 1 / 3]]
    assert reading(written(scipy.io.savemat, {"A": A}, format="4"), "A.MAT").tolist() == A


def test_a_damaged_mat_file_does_not_reach_scipy(reading):
    data = written(scipy.io.savemat, {"A": np.full((2, 2), 0.5)})
    with pytest.raises(ValueError, match="damaged"):
        reading(data.replace(b"\x09\0\0\0\x20", b"\x0e\0\0\0\x20"))  # the type of the values


def test_a_row_of_consecutive_numbers_is_dropped_only_from_a_symmetric_matrix(reading):
    text = written(np.savetxt, np.arange(20).reshape(5, 4), "%d")
    with pytest.raises(ValueError, match="labels='none'"):
        reading(text)
    assert reading(text, labels="none").tolist() == np.arange(20).reshape(5, 4).tolist()


def test_workbooks(reading):
    rows = [["Title"], [], [None, "a", "b"], ["a", 0.1, str(LONG)], ["b", "1/3", 2.0]]
    assert reading(workbook(M=rows)).tolist() == [[Fraction(1, 10), LONG], [Fraction(1, 3), 2]]
    assert reading(workbook(M=rows, N=A), name="N").tolist() == A
    with pytest.raises(ValueError, match="more than one sheet"):
        reading(workbook(M=rows, N=A))
    with pytest.raises(ValueError, match="row 5, column A: the formula has no stored value"):
        reading(workbook(M=[*A, ["=A1"] * 4]))
    mixed = reading(workbook(M=[[1.234, "1.234"], ["0,5", 0]]), decimal=",")
    assert mixed.tolist() == [[Fraction(1234, 1000), 1234], [Fraction(1, 2), 0]]
    with pytest.warns(UserWarning, match="15 digits"):
        reading(workbook(M=[[1e20]]))


def test_a_missing_extra_is_named(reading, monkeypatch):
    data = workbook(M=A)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"exact_haf\[xlsx\]"):
        reading(data)


@pytest.mark.parametrize(
    ("part", "message"),
    [(b" " * 2**26, "too many bytes"), (b"<!DOCTYPE a []>", "entities")],
    ids=["size", "entity"],
)
def test_workbooks_that_would_expand_too_much(reading, part, message):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        z.writestr("[Content_Types].xml", "<a/>")
        z.writestr("xl/sharedStrings.xml", part)
    with pytest.raises(ValueError, match=message):
        reading(stream.getvalue())


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "write", [nx.write_edgelist, nx.write_weighted_edgelist, nx.write_graphml, nx.write_gml]
)
def test_graphs_as_networkx_writes_them(reading, write, weighted):
    graph = nx.convert_node_labels_to_integers(nx.petersen_graph())
    for k, (_, _, attributes) in enumerate(graph.edges(data=True)):
        attributes.update({"weight": k / 8 - 1} if weighted else {})
    assert edges_of(reading(written(lambda stream: write(graph, stream)))) == edges_of(graph)


@pytest.mark.parametrize(
    "text",
    [
        "a b 2\nb c 1/3\nc d 1\n",
        "My graph\n\na b 2\nb c 1/3\nc d 1\n",
        "one;other;weight\na;b;2\nb;c;1/3\nc;d;1\n",
        "weight,target,source\n2,a,b\n1/3,b,c\n1,c,d\n",
        ",source,target,weight\n0,a,b,2\n1,b,c,1/3\n2,c,d,1\n",
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,c,Undirected,1,,1/3\nc,d,Undirected,2,,1\n",
        "a b {'weight': 2, 'colour': 'red'}\nb c {'weight': Fraction(1, 3)}\nc d {}\n",
        'graph [ node [id "a"] node [id "b"] node [id "c"] node [id "d"]'
        ' edge [source "a" target "b" weight 2e0]'
        ' edge [source "b" target "c" weight "1/3" graphics [width 3]]'
        ' edge [source "c" target "d"]]',
        '<graphml><key id="k" for="edge" attr.name="weight"><default>2</default></key><graph>'
        '<node id="a"/><node id="b"/><node id="c"/><node id="d"/><edge source="a" target="b"/>'
        '<edge source="b" target="c"><data key="k">1/3</data></edge>'
        '<edge source="c" target="d"><data key="k">1.0</data></edge></graph></graphml>',
    ],
)
def test_one_weighted_path_in_many_forms(reading, text):
    assert edges_of(reading(text)) == [("a", "b", 2), ("b", "c", Fraction(1, 3)), ("c", "d", 1)]


@pytest.mark.parametrize("names", [None, ["u", "v", "weight"]])
@pytest.mark.parametrize("vertices", [range(1, 7), range(6), "abcdef"])
@pytest.mark.parametrize("width", [2, 3])
def test_edges_as_pandas_writes_them(reading, width, vertices, names):
    rows = [(u, v, 7)[:width] for u, v in nx.cycle_graph(vertices).edges]
    frame = pytest.importorskip("pandas").DataFrame(rows, columns=names and names[:width])
    expected = sorted((str(u), str(v), *(w or [1])) for u, v, *w in rows)
    is_plain = names or vertices == "abcdef"
    assert edges_of(reading(frame.to_csv(), format=None if is_plain else "edges")) == expected
    assert edges_of(reading(frame.to_csv(index=False), labels="columns")) == expected


def test_a_first_line_that_may_number_the_columns(reading):
    assert list(reading("0,1\na,b\nb,c\nc,d\n")) == list("abcd")
    with pytest.warns(UserWarning, match="may be pandas' header"):
        assert len(reading("0,1\n1,2\n2,3\n3,4\n")) == 5
    assert len(reading("0,1\n1,2\n2,3\n3,4\n", labels="none")) == 5


def test_small_tables_that_are_not_ambiguous(reading):
    assert list(reading("0 1 {}\n1 2 {}\n2 3 {}\n").edges) == [(0, 1), (1, 2), (2, 3)]
    assert reading("A =\n\n  0  3\n  3  0\n").tolist() == [[0, 3], [3, 0]]


def test_vertices(reading):
    grid = nx.grid_2d_graph(3, 3)
    assert edges_of(reading(written(lambda stream: nx.write_edgelist(grid, stream)))) == edges_of(
        grid
    )
    assert list(reading(written(np.savetxt, [[10, 2], [2, 3], [3, 4], [4, 5]]))) == [10, 2, 3, 4, 5]
    assert list(reading("c title\np edge 4 1\ne 1 2\n")) == [1, 2, 3, 4]
    assert list(reading("6 3\n0 1\n1 2\n2 3\n", labels="columns")) == [0, 1, 2, 3, 4, 5]
    assert list(reading("New York,Oslo\nOslo,Rome\n")) == ["New York", "Oslo", "Rome"]
    assert list(reading("Cu Co\nCo Cr\n")) == ["Cu", "Co", "Cr"]
    assert list(reading("a Zo\xeb\nZoe\u0308 b\n")) == ["a", "Zo\xeb", "b"]
    with pytest.warns(UserWarning, match="'ann' and 'Ann' are treated as two"):
        reading("Bob Ann\nann Bob\n")
    assert list(reading("1 2\n3 4\n", "G.EDGES")) == [1, 2, 3, 4]
    assert list(reading("[[1, 2], [3, 4]]", format="edges")) == [1, 2, 3, 4]


@pytest.mark.parametrize("encode", [nx.to_graph6_bytes, nx.to_sparse6_bytes])
def test_graph6(reading, encode):
    graphs = [nx.gnp_random_graph(n, 0.4, seed=n) for n in (1, 2, 4, 8, 16, 62, 63, 70)]
    data = b"".join(encode(graph, header=not k) for k, graph in enumerate(graphs))
    for form in data, data.decode().replace("\n", "\r\n").encode("utf-16"):
        assert all(nx.utils.graphs_equal(*pair) for pair in zip(reading(form), graphs, strict=True))
    assert nx.utils.graphs_equal(reading(encode(graphs[3])), graphs[3])


def test_options_are_checked(reading):
    with pytest.raises(ValueError, match="format must be one of 'matrix'"):
        reading(CSV, format="csv")
    with pytest.raises(ValueError, match=r"data\.txt: .*format='edges' or format='matrix'"):
        reading("0 1 5\n1 2 7\n2 3 1\n")
