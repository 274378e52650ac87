"""Recognise a file's format and call its reader. The content decides first, then the extension."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import IO

import numpy as np

from . import limits
from .arrays.market import read_market
from .arrays.mat import read_mat
from .arrays.npy import read_npy
from .content import Content, Format, Hints
from .graphs.dimacs import read_dimacs
from .graphs.gml import read_gml
from .graphs.graph6 import is_graph6, read_graph6
from .graphs.graphml import read_graphml
from .source import arriving_lines, decode, read_all
from .symmetry import mirrored
from .tables.brackets import bracketed_rows, has_tuples, is_bracketed
from .tables.edges import edge_list
from .tables.grids import matrix_of
from .tables.kinds import FORMAT_ADVICE, interpret
from .tables.labels import Body
from .tables.rows import RawTable, split_table
from .tables.sheets import read_sheet

_EXTENSIONS: dict[str, Format] = {
    **dict.fromkeys(["edges", "edgelist", "edge", "el"], "edges"),
    **dict.fromkeys(["g6", "graph6", "s6", "sparse6"], "graph6"),
    **dict.fromkeys(["dimacs", "col", "clq"], "dimacs"),
    "mtx": "mtx",
    "npy": "npy",
    "graphml": "graphml",
    "gml": "gml",
}
# Files with these extensions are refused, because they could be mistaken for lists of edges.
_UNSUPPORTED = {"adjlist": "adjacency lists", "metis": "METIS files", "net": "Pajek files"}
# The first bytes of each binary format.
_MAGIC: dict[bytes, Format] = {
    b"\x93NUMPY": "npy",
    b"MATLAB 5": "mat",
    b"MATLAB 7": "mat",
    b"PK\3\4": "xlsx",
}
# A pattern that identifies each text format.
_SIGNATURES: dict[Format, re.Pattern[str]] = {
    "mtx": re.compile(r"\A\s*%%?MatrixMarket", re.IGNORECASE),
    "graphml": re.compile(r"\A\s*<(?:\?xml|!|graphml)"),
    "gml": re.compile(r"^[ \t]*graph\s*\[\s*(?:[a-z#]|\]\s*\Z)", re.MULTILINE | re.IGNORECASE),
    "dimacs": re.compile(r"^[ \t]*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE),
}
_TEXT_READERS = {
    "mtx": read_market,
    "graphml": read_graphml,
    "gml": read_gml,
    "dimacs": read_dimacs,
}
# A text format is recognised from this many characters at the start, including comments.
_HEAD_LENGTH = 65536
# R prints [,1] above a column and [1,] beside a row.
_R_LABEL = re.compile(r"\[,?(\d+),?\]")
_OCTAVE_TYPE = re.compile(r"^# type: (.*)", re.MULTILINE)


def _read_table(text: str, hints: Hints) -> Content:
    """Read delimited or bracketed text as a matrix or a list of edges."""
    if re.match(r"\s*\[,1\]", text):
        text = _R_LABEL.sub(r"V\1", text)
    if is_bracketed(text):
        rows = bracketed_rows(text)
        if has_tuples(text) and len(rows[0].cells) <= 3 and not hints.format:
            raise ValueError(f"these tuples may be edges, or the rows of a matrix; {FORMAT_ADVICE}")
        if not rows:
            return Content(np.zeros((0, 0), object))
        if hints.format == "edges":
            return edge_list(RawTable(rows, ","), replace(hints, labels=hints.labels or "none"))
        if hints.labels:
            return interpret(RawTable(rows, ","), replace(hints, format="matrix"))
        return matrix_of(Body(rows, 0, []), ",", hints)
    if types := _OCTAVE_TYPE.findall(text):
        if types not in (["matrix"], ["bool matrix"]):
            raise ValueError(
                "an Octave text file must hold one dense real matrix; use save -v7 for other data"
            )
        hints = replace(hints, format=hints.format or "matrix")
    return interpret(split_table(text, hints.decimal), hints)


def _contents(stream: IO[bytes], extension: str, hints: Hints) -> Iterator[Content]:
    """Detect the format of the stream, and yield what its reader returns."""
    lines = iter(partial(stream.readline, limits.MAX_BYTES + 1), b"")
    head = list(islice(lines, 1))
    if hints.format in (None, "graph6", "sparse6") and is_graph6(head):
        head += islice(lines, 1)  # Check a second line, since a title may be valid graph6.
        if is_graph6(head):
            yield from read_graph6(chain([head], arriving_lines(stream)))
            return
    data = read_all(stream, b"".join(head))
    del head

    magic = next((name for start, name in _MAGIC.items() if data.startswith(start)), None)
    if extension == "mat" and b"\0" in data[:4] and data[:4].count(0) != 2:
        magic = "mat"  # Version 4 has no magic number.
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("an .xls or locked workbook cannot be read; save it as .xlsx or CSV")
    is_table = hints.format in ("matrix", "edges")
    binary = magic if hints.format is None or is_table else hints.format
    if binary == "xlsx":
        yield interpret(read_sheet(data, hints), hints)
        return
    if binary in ("npy", "mat"):
        yield (read_npy if binary == "npy" else read_mat)(data, hints)
        return

    text = decode(data)
    del data
    detected = next(
        (name for name, signature in _SIGNATURES.items() if signature.search(text[:_HEAD_LENGTH])),
        None,
    )
    if detected is None and is_graph6(text[:_HEAD_LENGTH].strip().encode().split(b"\n")[:2]):
        detected = "graph6"
    name = (detected if detected == "mtx" and is_table else hints.format) or detected
    name = name or _EXTENSIONS.get(extension)
    if name is None and extension in _UNSUPPORTED:
        raise ValueError(
            f"{_UNSUPPORTED[extension]} cannot be read; save the graph as a list of edges"
        )
    if name in ("graph6", "sparse6"):
        yield from read_graph6(arriving_lines(io.BytesIO(text.encode())))
    elif name in _TEXT_READERS:
        yield _TEXT_READERS[name](text, hints)
    elif name == "npy":
        raise ValueError("this is text, not an .npy file; read it with format='matrix'")
    else:
        yield _read_table(text, replace(hints, format=name))


def load(stream: IO[bytes], name: str, hints: Hints) -> Iterator[Content]:
    """Yield the content of a file: one item, or for graph6 the graphs as they arrive.

    `name` is the name of the file, of which only the extension is used.
    """
    extension = name.lower().removesuffix(".gz").rpartition(".")[2] if "." in name else ""
    for content in _contents(stream, extension, hints):
        if hints.format == "edges" and not content.is_graph:
            raise ValueError("this file holds a matrix, and format='edges' is for tables of text")
        yield mirrored(content, hints.triangle) if hints.triangle else content
