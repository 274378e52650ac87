"""The table of formats, and the choice of one for a file.

A format is chosen by the first of these that applies:

1. the user's option `format`;
2. a *signature*, by which the content declares its format;
3. the extension;
4. a *layout* that no other format would have by chance.

What remains is a table. A test for a layout raises ValueError if its evidence is thin.
"""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from .arrays import market, mat, npy
from .arrays.pairs import graph_of_array
from .content import Content, Format, Hints
from .graphs import (
    adjacency,
    dimacs,
    gml,
    graphml,
    konect,
    metis,
    molecules,
    node_link,
    notations,
    one_per_line,
    pajek,
    planar_code,
)
from .sheets import read_sheet
from .source import Source
from .symmetry import mirrored
from .tables.kinds import interpret
from .tables.text import read_table
from .unread import UNREAD, Unread

_Reader = Callable[[Source, Hints], Iterator[Content]]
_TABLES = ("matrix", "matrices", "digits", "edges", "dashes", "neighbours")
_ARRAYS = ("matrix", "edges", "neighbours")
_NOTATIONS = ("graph6", "sparse6", "smiles")


@dataclass(frozen=True)
class _Format:
    name: Format | None  # None if the format is only recognised, and then refused
    read: _Reader
    signature: Callable[[Source], object] | None = None
    extensions: tuple[str, ...] = ()
    layout: Callable[[Source, Hints], bool] | None = None
    # These values of `format` describe what such a file holds, so its signature still counts.
    holds: tuple[str, ...] = ()


def _starts(*starts: bytes) -> Callable[[Source], bool]:
    return lambda source: source.starts_with(*starts)


def _has(pattern: str | re.Pattern[str]) -> Callable[[Source], object]:
    """Return a test for a pattern in the head of a text. `^` and `$` match at each line."""
    flags = re.MULTILINE if isinstance(pattern, str) else 0
    return lambda source: re.search(pattern, source.head, flags)


def _has_column(notation: notations.Notation) -> Callable[[Source, Hints], bool]:
    return lambda source, hints: notations.notation_of(source.head, hints) is notation


def _refuse(unread: Unread, *_: object) -> Iterator[Content]:
    raise ValueError(f"{unread.title} cannot be read; {unread.conversion}")


def _refused(unread: Unread) -> _Format:
    def has_start(source: Source) -> object:
        return re.match(unread.start, source.start(512))

    refused = _Format(None, partial(_refuse, unread), extensions=unread.extensions)
    if unread.start:
        return replace(refused, signature=has_start, holds=_TABLES)
    if not unread.is_declared:
        return replace(refused, layout=lambda source, _: bool(_has(unread.text)(source)))
    return replace(refused, signature=_has(unread.text) if unread.text else None)


def _read_workbook(source: Source, hints: Hints) -> Iterator[Content]:
    """Read a sheet as a table, unless it has a column of SMILES or graph6."""
    table = read_sheet(source, hints)
    hints = replace(hints, format=None) if hints.format == "xlsx" else hints
    cells = Source(io.BytesIO(table.as_text().encode()))
    notation = None if hints.format else notations.notation_of(cells.head, hints)
    if notation is notations.SMILES or hints.format == "smiles":
        return one_per_line.read_smiles(cells, hints)
    if notation or hints.format in _NOTATIONS:
        return one_per_line.read_graph6(cells, hints)
    return read_table(cells, hints) if hints.format == "dashes" else interpret(table, hints)


# The sequence matters. The formats of streams come first, since they are recognised before their
# end has arrived. A signature of text needs the decoded file, so it follows all binary formats.
_FORMATS = [
    _Format("planar_code", planar_code.read_planar_code, planar_code.is_planar_code),
    _Format(
        "graph6",
        one_per_line.read_graph6,
        one_per_line.begins_as_graph6,
        one_per_line.GRAPH6_EXTENSIONS,
        _has_column(notations.GRAPH6),
    ),
    _Format("sparse6", one_per_line.read_graph6),
    _Format("npy", npy.read_npy, _starts(npy.MAGIC), ("npy",), holds=_ARRAYS),
    _Format("npz", npy.read_npz, npy.is_npz, holds=_ARRAYS),
    _Format("mat", mat.read_mat, mat.is_mat, holds=_ARRAYS),
    _Format("xlsx", _read_workbook, _starts(b"PK\3\4"), holds=_TABLES + _NOTATIONS),
    _Format(
        "smiles",
        one_per_line.read_smiles,
        None,
        one_per_line.SMILES_EXTENSIONS,
        _has_column(notations.SMILES),
    ),
    *map(_refused, UNREAD),
    _Format(
        "mtx",
        market.read_market,
        _has(r"(?i)\A\s*%%?MatrixMarket"),
        ("mtx",),
        holds=_ARRAYS,
    ),
    _Format("graphml", graphml.read_graphml, _has(r"\A\s*<(?:\?xml|!|graphml)"), ("graphml",)),
    _Format("gml", gml.read_gml, _has(gml.START), ("gml",)),
    _Format("node-link", node_link.read_node_link, node_link.is_node_link),
    _Format("sdf", molecules.read_sdf, _has(r"^M  END|^[ \d]{6}.*V[23]000 *$")),
    _Format(
        "dimacs",
        dimacs.read_dimacs,
        _has(dimacs.PROBLEM),
        ("dimacs", "col", "clq"),
        holds=("edges",),
    ),
    _Format("konect", konect.read_konect, _has(konect.HEADER), holds=("edges",)),
    _Format("pajek", pajek.read_pajek, _has(pajek.VERTICES), ("net",), holds=("edges",)),
    _Format("metis", metis.read_metis, None, ("metis",), metis.is_metis),
    _Format(
        "adjacency", adjacency.read_adjacency, None, ("adjlist",), adjacency.has_adjacency_lists
    ),
    _Format("edges", read_table, None, ("edges", "edgelist", "edge", "el")),
    _Format("neighbours", read_table),
    _Format("dashes", read_table),
    _Format("digits", read_table),
    _Format("matrices", read_table),
    _Format("matrix", read_table),
]


def _choose(source: Source, hints: Hints) -> tuple[_Reader, Hints]:
    """Return the reader of a file. A format that its extension names is added to the hints."""
    possible = [x for x in _FORMATS if hints.format is None or hints.format in x.holds]
    if declared := next((x for x in possible if x.signature and x.signature(source)), None):
        return declared.read, hints
    for named in _FORMATS:
        if named.name == hints.format if hints.format else source.extension in named.extensions:
            return named.read, replace(hints, format=named.name)
    suggested = (x.read for x in _FORMATS if x.layout and x.layout(source, hints))
    return next(suggested, read_table), hints


def load(stream: IO[bytes], name: str, hints: Hints) -> Iterator[Content]:
    """Yield each matrix, graph or batch of a file. Those of a stream come as they arrive.

    `name` is the name of the file, of which only the extension is used.
    """
    source = Source(stream, name)
    read, hints = _choose(source, hints)
    content = None
    for content in read(source, hints):
        if hints.format in ("edges", "neighbours") and not content.is_graph:
            content = graph_of_array(content, hints)
        yield mirrored(content, hints.triangle) if hints.triangle else content
    # A generator of graphs may rightly find none.
    if content is None and read not in (one_per_line.read_graph6, planar_code.read_planar_code):
        raise ValueError("the file contains no matrix or graph")
