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
from .arrays.pairs import edges_of_array
from .content import Content, Format, Hints
from .graphs import (
    adjacency,
    dimacs,
    gml,
    graphml,
    konect,
    lists,
    metis,
    molecules,
    node_link,
    pajek,
    planar_code,
)
from .source import Source
from .symmetry import mirrored
from .tables.kinds import interpret
from .tables.sheets import read_sheet
from .tables.text import read_table
from .unread import UNREAD, Unread

_Reader = Callable[[Source, Hints], Iterator[Content]]
_TABLES = ("matrix", "digits", "edges", "neighbours")
_LISTS = ("graph6", "sparse6", "smiles")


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


def _lists(notation: lists.Notation) -> Callable[[Source, Hints], bool]:
    return lambda source, hints: lists.listed_notation(source, hints) is notation


def _refuse(unread: Unread, *_: object) -> Iterator[Content]:
    raise ValueError(f"{unread.title} cannot be read; {unread.conversion}")


def _refused(unread: Unread) -> _Format:
    def has_start(source: Source) -> object:
        return re.match(unread.start, source.start(512))

    signature = has_start if unread.start else _has(unread.text) if unread.text else None
    holds = _TABLES if unread.start else ()
    return _Format(None, partial(_refuse, unread), signature, unread.extensions, holds=holds)


def _read_workbook(source: Source, hints: Hints) -> Iterator[Content]:
    """Read a sheet as a table, unless its cells have another format, such as a column of SMILES."""
    table = read_sheet(source, hints)
    hints = replace(hints, format=None) if hints.format == "xlsx" else hints
    cells = Source(io.BytesIO(table.as_text().encode()))
    chosen = _choose(cells, hints) if hints.format in _LISTS else _by_layout(cells, hints)
    if chosen is None or chosen.name not in _LISTS:
        return interpret(table, hints)
    return chosen.read(cells, hints)


# The sequence matters. The formats of streams come first, since they are recognised before their
# end has arrived. A signature of text needs the decoded file, so it follows all binary formats.
_FORMATS = [
    _Format("planar_code", planar_code.read_planar_code, planar_code.is_planar_code),
    _Format(
        "graph6",
        lists.read_graph6,
        lists.begins_as_graph6,
        ("g6", "graph6", "s6", "sparse6"),
        _lists(lists.GRAPH6),
    ),
    _Format("sparse6", lists.read_graph6),
    _Format("npy", npy.read_npy, _starts(npy.MAGIC), ("npy",), holds=("matrix", "edges")),
    _Format("npz", npy.read_npz, npy.is_npz, holds=("matrix", "edges")),
    _Format("mat", mat.read_mat, mat.is_mat, holds=("matrix", "edges")),
    _Format("xlsx", _read_workbook, _starts(b"PK\3\4"), holds=_TABLES + _LISTS),
    *map(_refused, UNREAD),
    _Format(
        "mtx",
        market.read_market,
        _has(r"(?i)\A\s*%%?MatrixMarket"),
        ("mtx",),
        holds=("matrix", "edges"),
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
    _Format("smiles", lists.read_smiles, None, lists.SMILES_EXTENSIONS, _lists(lists.SMILES)),
    _Format("metis", metis.read_metis, None, ("metis",), metis.is_metis),
    _Format(
        "adjacency", adjacency.read_adjacency, None, ("adjlist",), adjacency.has_adjacency_lists
    ),
    _Format("edges", read_table, None, ("edges", "edgelist", "edge", "el")),
    _Format("neighbours", read_table),
    _Format("digits", read_table),
    _Format("matrix", read_table),
]


def _by_layout(source: Source, hints: Hints) -> _Format | None:
    if hints.format:
        return None
    return next((x for x in _FORMATS if x.layout and x.layout(source, hints)), None)


def _choose(source: Source, hints: Hints) -> _Format | None:
    """Return the format of the file, or None for a table whose kind is still open."""
    possible = [x for x in _FORMATS if hints.format is None or hints.format in x.holds]
    if declared := next((x for x in possible if x.signature and x.signature(source)), None):
        return declared
    if hints.format:
        return next(x for x in _FORMATS if x.name == hints.format)
    by_extension = next((x for x in _FORMATS if source.extension in x.extensions), None)
    return by_extension or _by_layout(source, hints)


def load(stream: IO[bytes], name: str, hints: Hints) -> Iterator[Content]:
    """Yield each matrix, graph or batch of a file. Those of a stream come as they arrive.

    `name` is the name of the file, of which only the extension is used.
    """
    source = Source(stream, name)
    chosen = _choose(source, hints)
    if chosen and source.extension in chosen.extensions and chosen.name in ("edges", "adjacency"):
        hints = replace(hints, format=chosen.name)
    for content in (chosen.read if chosen else read_table)(source, hints):
        if hints.format == "edges" and not content.is_graph:
            content = edges_of_array(content, hints)
        yield mirrored(content, hints.triangle) if hints.triangle else content
