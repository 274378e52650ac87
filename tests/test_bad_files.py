"""An ambiguous, damaged or oversized file is refused with one line that names the cause."""

import bz2
import gzip
import lzma
import pickle
import random
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from command import printed, refusal, run
from writers import mat_version_4, npy, written

from exact_haf.files.content import CHOICES

MARKET = "%%MatrixMarket matrix coordinate integer general\n"
GRAPHML = '<graphml><graph edgedefault="{}"><node id="a"/><node id="b"/>{}</graph></graphml>'
ARC = '<edge source="a" target="b"/>'
GML = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 value 7 ] ]"


@pytest.mark.parametrize(
    ("text", "cause", "readings"),
    [
        (
            "1 2 3\n2 4 5\n3 5 6",
            "3 weighted edges, or a 3 x 3",
            {"--format edges": "0", "--format matrix": "0"},
        ),
        ("0 1 5\n1 2 7\n2 3 2", "3 weighted edges, or a 3 x 3", {"--format edges": "10"}),
        ("1 2\n2 3", "2 edges, or a 2 x 2", {"--format edges": "0", "--format matrix": "2"}),
        ("0,1\n1,2\n2,3", "3 edges, or a 2 x 2", {"--format matrix": "2"}),
        ("a b\nb a", "both directions", {"--duplicates once": "1", "--duplicates add": "2"}),
        ("1 2\n2 1", "2 x 2 matrix", {"--format matrix": "2"}),
        ("a b 3\na b 4", "twice", {"--duplicates add": "7"}),
        ("p edge 2 2\ne 1 2\ne 2 1", "both directions", {"--duplicates once": "1"}),
        (MARKET + "2 2 3\n1 2 3\n1 2 4\n2 1 7", "line 3 too", {"--duplicates add": "7"}),
        (GRAPHML.format("directed", ARC), "directed", {"--duplicates once": "1"}),
        (GML, "'value'", {"--weight value": "7", "--unweighted": "1"}),
        (
            "1 2 3\n4 5\n6",
            "upper triangle",
            {"--triangle upper": "0", "--triangle strict-upper": "28"},
        ),
        ("0 1 2 3\n0 0 4 5\n0 0 0 6\n0 0 0 0", "upper triangle", {"--triangle upper": "28"}),
        (MARKET + "2 2 1\n2 1 7", "lower triangle", {"--triangle lower": "7"}),
        ("0;1,234\n1,234;0", "thousands", {"--decimal ','": "1.234", "--decimal '.'": "1234"}),
        ("0;1.234\n1.234;0", "thousands", {"--decimal ','": "1234", "--decimal '.'": "1.234"}),
        ("6 3\n0 1\n1 2\n2 3", "numbers of vertices", {"--labels columns": "0"}),
        ("left right\na b\nb c\nc d", "a header", {"--labels columns": "1", "--labels none": "1"}),
        ("1 2\n2 3\n3 4\n4 5\n5 x", "line 5, column 2", {"--format edges": "1"}),
        ("0,1\n0,1\n1,2\n2,3\n3,0", "numbers of the columns", {"--labels columns": "2"}),
        ("[(1, 2), (2, 3)]", "tuples", {"--format edges": "0", "--format matrix": "2"}),
        ("[('a', 'b', 5)]", "tuples", {"--format edges": "5"}),
        (",0.5,1.5\n0.5,0,7\n1.5,7,0", "line 1, column 1", {"--labels both": "7"}),
        ("source,target,weight\na,b,\nc,d,", "weights is empty", {"--unweighted": "1"}),
        ("id,1,2\n1,0,5\n2,5,0", "line 1, column 1", {"--labels both": "5"}),
    ],
)
def test_the_flag_in_the_message_resolves_the_ambiguity(text, cause, readings):
    message = refusal(text)
    assert cause in message
    for flags, value in readings.items():
        assert flags in message
        assert printed(text, *flags.replace("'", "").split()) == value


def test_labels_are_ambiguous_for_a_permanent_since_any_shape_is_valid():
    text = "0,1,2,3\n1,1,1,1\n1,1,1,1\n1,1,1,1\n1,1,1,2\n"
    assert "--labels columns" in refusal(text, "--permanent")
    assert printed(text, "--permanent", "--labels", "columns") == "30"
    assert "--format matrix" in refusal("1 2\n2 3\n3 4\n4 1", "--permanent")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("", "no matrix or graph"),
        ("# c\n\n0,1,2,3\n1,0,4\n2,4,0,6\n3,5,6,0", "line 4, column 4: the rows are ragged"),
        ("0,1,2,3\n1,0,4,5\n2,4,O,6\n3,5,6,0", "line 3, column 3: 'O' is not a number"),
        ("0,1,2,3\n1,0,,5\n2,4,0,6\n3,5,6,0", "line 2, column 3: the cell is empty"),
        ("0,1,2,3\n1,0,4,5\n2,4,0,6\n3,9,6,0", "line 2, column 4 differs from line 4, column 2"),
        (",a,b\na,0,1\nb,2,0", "line 2, column 3 differs from line 3, column 2"),
        ("[[0, 1],\n [2, 0]]", "line 1, column 6 differs from line 2, column 3"),
        ("[[0, 1],\n [1,, 0]]", "line 2, column 5"),
        ("[[0, 1], [1, 0]", "ends before its ]"),
        ("[[0, 1], [1, 0]] / 2", "outside the rows"),
        ("[[0, 1], [1, 0]]\n[[0, 2], [2, 0]]", "second matrix"),
        ("[[0, 1 2], [1, 0]]", "commas"),
        ('{"0":{"0":0,"1":1},"1":{"0":1,"1":0}}', "JSON object"),
        ("0 (5)\n(5) 0", "negative"),
        ("0 1/0\n1/0 0", "divides by zero"),
        ("1.0e+03 *\n0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0", "line 1"),
        (",a,b,Total\na,0,1,1\nb,1,0,1\nTotal,1,1,2", "totals"),
        ("1 2 3 4 5\n6 7 8 9 1", "2 x 5, not square"),
        ("a b 1\nb c\nc d 1\nd e 1", "line 2, column 3"),
        ("a b 1\nb c x\nc d 1\nd e 1", "line 2, column 3"),
        ("x y\na b 1\nb c 1\nc d 1", "line 1 may be an edge"),
        (",a,b", "header with nothing below"),
        (",a,b\na,about 0,1.5\nb,1.5,0", "line 2, column 2"),
        (",a,b,c\na,0,1,\nb,1,0,\nc,1,1,", "line 2, column 4"),
        ("sqrt(2) pi\n1 2.5\n2.5 1", "line 1, column 1"),
        ("1 2\n02 3\n3 4\n4 5", "one vertex or two"),
        ("p edge 4 3\ne 1 2\ne 3 4", "states 3 edges"),
        ("p edge 2 1\ne 0 1", "from 1 to 2"),
        (MARKET + "2 2 2\n1 2 1", "ends after 1 of the 2"),
        (MARKET + "2 2 2\n1 2 1\n2 1 5", "(line 3) differs"),
        (GRAPHML.format("undirected", ARC.replace('"b"', '"c"')), "no node 'c'"),
        (GML + GML, "second graph"),
        (npy(np.ones((2, 2)))[:-1], "takes 32 bytes"),
        (npy(np.ones(4)), "not a matrix"),
        (npy(np.array([[0, 1], [1, 0]], object)), "pickled"),
        (pickle.dumps([[0, 1], [1, 0]]), "a pickle"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        # These files exceed a limit.
        ("0 1e999999999\n1e999999999 0", "exponent above the limit"),
        (" ".join(f"{k}e999999" for k in range(1, 99)), "digits from exponents"),
        ("[" * 100_000, "nested too deep"),
        ("graph [ " + "a [ " * 100_000, "nesting"),
        ("<graphml>" + "<a>" * 100_000, "nesting"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        (MARKET + "1000000000 1000000000 0", "too many rows"),
        ("%%MatrixMarket matrix array real general\n100000 100000", "too many cells"),
        ("p edge 1000000000 0", "too many vertices"),
        (":~~?~~~~~", "too many vertices"),
        (
            npy(np.ones((2, 2))).replace(b"(2, 2), }" + b" " * 9, b"(1000000000, 2), }"),
            "too many rows",
        ),
        ("1" * 100_001, "characters in one number"),
        ("1," * 5_000_000, "too many cells"),
    ],
    ids=lambda data: ascii(data[:24]),
)
def test_the_cause_is_named(data, cause):
    assert cause in refusal(data)


@pytest.mark.parametrize("cell", ["x", "", "nan", "#N/A", "#DIV/0!", "1.2.3", "5%"])
@pytest.mark.parametrize("mark", ",\t ")
def test_a_bad_cell_is_never_mistaken_for_a_label_a_title_or_a_comment(cell, mark):
    for i, j in np.ndindex(4, 4):
        cells = [[str(11 + 3 * a + 20 * b) for b in range(4)] for a in range(4)]
        cells[i][j] = cell
        assert f"line {i + 1}, column" in refusal("\n".join(map(mark.join, cells)), "--permanent")


@pytest.mark.slow
def test_the_size_limit_applies_after_decompression():
    assert "too many bytes" in refusal(gzip.compress(b"0" * (2**26 + 1), 1))
    packed = zlib.compress(bytes(2**26 + 1), 1)
    head = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + (15).to_bytes(4, "little")
    assert "too many bytes" in refusal(head + len(packed).to_bytes(4, "little") + packed)


SEEDS = [
    "Title\n,a,b\na,0,1/2\nb,1/2,0\n",
    "0;1,5;2;3\n1,5;0;4;5\n2;4;0;6\n3;5;6;0\n",
    "0 1 + 2i\n1 + 2i 0\n",
    "1 2 3\n4 5\n6\n",
    "A = np.array([[0, 1e2], [1e2, 0]])",
    "{{0, 2 I}, {2 I, 0}}",
    "source,target,weight\na,b,2\nc,d,0.5\n",
    "4 3\n0 1 {'weight': 2}\n1 2 {}\n2 3 {}\n",
    MARKET + "2 2 2\n1 2 3\n2 1 3\n",
    "%%MatrixMarket matrix array complex hermitian\n2 2\n0 0\n1 0\n0 0\n",
    "c x\np edge 4 2\ne 1 2 5\ne 3 4 6\n",
    "C~\n:Fa@x^\n",
    GRAPHML.format("undirected", '<edge source="a" target="b"><data key="weight">2</data></edge>'),
    GML,
    npy(np.ones((2, 2), np.int8)),
    npy(np.array([[0, 1], [1, 2], [2, 3]], np.int8)),
    written(np.savez, A=np.ones((2, 2), np.int8)),
    written(scipy.sparse.save_npz, scipy.sparse.csr_array(np.ones((2, 2))), compressed=False),
    written(scipy.io.savemat, {"P": {"A": scipy.sparse.csc_array(np.ones((2, 2))), "s": "x"}}),
    mat_version_4(np.ones((2, 2)), ">"),
    bz2.compress(b"1 2\n3 4\n"),
    lzma.compress(b"1 2\n3 4\n"),
    b">>planar_code<<\3\2\3\0\1\3\0\1\2\0\0\0\2\0\2\0\0\0\1\0\0",
    "1: 2 3\n2: 1\n3: 1\n\n1: 2\n2: 1\n",
    "Graph 1, order 2.\n 0 : 1;\n 1 : 0;\n",
    "4\n2 4\n1 3\n2 4\n1 3\n",
    "4 3 11\n9 2 5\n9 1 5 3 9\n9 2 9 4 7\n9 3 7\n",
    "p tw 4 2\n1 2\n3 4\n",
    "% bip weighted\n% 2 2 2\n1 1 5\n2 2 7\n",
    '*Vertices 4\n1 "a"\n*Edges\n1 2 5\n*Arcslist\n3 4 1\n',
    "*Vertices 2\n*Matrix\n0 1\n1 0\n",
    '{"nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1, "target": [2], "weight": 1.5}]}',
    "4 3\n1-2\n2 - 3, 3--4\n",
    "# Nodes: 6 Edges: 3\n3\n1 2\n2 3\n3 4\n",
    "011\n101\n110\n\n01\n10\n",
    "name,graph6\nK4,C~\nedge,A_\n",
    "c1ccccc1 benzene\nO=S(=O)(C)c1cc[nH]c1 sulfone\n",
    "\n\n\n  2  1  0  0  0  0  0  0  0  0999 V2000\n"
    + "    0.0000    0.0000    0.0000 C   0  0\n" * 2
    + "  1  2  2  0\nM  END\n$$$$\n",
]
FRAGMENTS = [
    *"[]{}(),;:\"'#%|\t\n\r -+./0129eijx~\0\xff",
    "\n\n",
    "1e99",
    ",,",
    "]]",
    "\xef\xbb\xbf",
]
FLAGS = [
    *["", "", "", "--permanent", "--loop", "--matchings", "--format edges", "--format matrix"],
    *["--labels both", "--labels rows", "--labels columns", "--labels none", "--decimal ,"],
    *[
        "--triangle upper",
        "--triangle strict-lower",
        "--duplicates add",
        "--format edges --labels both",
    ],
]


def mutated(rng, seed):
    """Return the seed after one to four random insertions, deletions or replacements."""
    data = seed.encode() if isinstance(seed, str) else seed
    for _ in range(rng.randint(1, 4)):
        k, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        fragment = rng.choice(
            [b"", data[other : other + 9], *[rng.choice(FRAGMENTS).encode("latin-1")] * 3]
        )
        data = data[:k] + fragment + data[k + rng.choice([0, 0, 1, 1, 3, 12, 999]) :]
    return data


@pytest.mark.slow
@pytest.mark.parametrize("number", range(len(SEEDS)))
def test_fuzz(number, rounds=150):
    rng = random.Random(number)
    for _ in range(rounds):
        data, flags = mutated(rng, SEEDS[number]), rng.choice(FLAGS).split()
        if not flags and rng.random() < 0.5:
            flags = ["--format", rng.choice(CHOICES["format"])]
        status, _, err = run("-", "--plan", *flags, stdin=data)
        errors = [line for line in err.splitlines() if not line.startswith("exact-haf: warning")]
        assert (status, len(errors)) in ((0, 0), (2, 1)), (data, flags)
        # These words would reveal a bug in a reader that happens to raise ValueError or TypeError.
        for symptom in (
            "unpack",
            "NoneType",
            "invalid literal",
            "argument",
            "zip()",
            "broadcast",
            "operand",
            "empty sequence",
            "not supported between",
            "hashable",
        ):
            assert symptom not in err, (data, flags)
