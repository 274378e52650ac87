"""Read a table as a list of edges."""

import re
import unicodedata
import warnings
from collections.abc import Hashable
from itertools import pairwise

from .. import limits
from ..cells import is_number, is_word
from ..content import Content, Hints
from ..networks import WEIGHT_NAMES, Edge, graph_of
from .labels import is_consecutive
from .rows import RawTable, Row, is_heading, ragged_error, usual_width

# The usual names of the two columns that hold the vertices of an edge.
_ENDPOINT_HEADERS = [
    *[("source", "target"), ("from", "to"), ("src", "dst"), ("start", "end"), ("tail", "head")],
    *[(f"{word}1", f"{word}2") for word in ("node", "vertex", "atom")],
    ("source", "destination"),
]
# The number of rows that is allowed for the titles and the header above the edges.
_MAX_TITLES = 10
_HEADER_ADVICE = "keep it as an edge with labels='none', or drop it with labels='columns'"
# A whole number, also in the forms 3.0 and 3.000e+00 that pandas and numpy.savetxt write.
_WHOLE = re.compile(r"\d{1,18}(?:\.0*)?|\d\.\d{1,30}[eE]\+?0?\d", re.ASCII)
_ATTRIBUTE = re.compile(r"""\s*(['"])([^'"]*)\1:\s*('[^']*'|"[^"]*"|(?:\([^()]*\)|[^,()])++),?""")


def vertex_number(text: str) -> int | None:
    """Return the non-negative integer that the text denotes, or None if it denotes none."""
    if not _WHOLE.fullmatch(text):
        return None
    if "e" not in text.lower():
        return int(text.partition(".")[0])
    return int(float(text)) if float(text).is_integer() else None


def _endpoint_columns(row: Row) -> tuple[int, int] | None:
    """Return the columns of the two vertices, if the row is a header such as "source, target"."""
    if any(map(is_number, row.cells)):
        return None
    column = {re.sub(r"[ _]", "", cell.lower()): k for k, cell in enumerate(row.cells)}
    return next(
        ((column[u], column[v]) for u, v in _ENDPOINT_HEADERS if u in column and v in column), None
    )


def has_edge_header(table: RawTable) -> bool:
    """Whether the table has a header such as "source, target".

    The header does not count if the same words also label the rows, as they do in a matrix.
    """
    header = next((row for row in table.rows[:_MAX_TITLES] if _endpoint_columns(row)), None)
    if header is None:
        return False
    return [row.cells[0] for row in table.rows[1 - len(header.cells) :]] != header.cells[1:]


def has_attributes(row: Row) -> bool:
    """Whether the row ends with attributes in braces, as `networkx.write_edgelist` writes them."""
    return row.cells[-1].startswith("{") and row.cells[-1].endswith("}")


def has_index(rows: list[Row]) -> bool:
    """Whether the first column is pandas' index: a blank cell, then 0, 1, 2 and so on."""
    top, rest = rows[0], rows[1:]
    return not top.cells[0] and bool(rest) and is_consecutive([row.cells[0] for row in rest], 0)


def is_column_numbering(row: Row) -> bool:
    """Whether the row is 0, 1, 2 and so on: the header that pandas gives to unnamed columns."""
    return len(row.cells) > 1 and is_consecutive(row.cells, 0)


def without_titles(rows: list[Row]) -> list[Row]:
    """Drop the title lines above a list of edges. A header that names the columns is kept."""
    width = usual_width(rows)
    vertices = {cell for row in rows if len(row.cells) == width for cell in row.cells[:2]}
    for k, (row, below) in enumerate(pairwise(rows)):
        is_title = (
            len(row.cells) != width and is_heading(row, width) and _endpoint_columns(row) is None
        )
        # Directly above named vertices, two words may be an edge with a missing or extra weight.
        edge_width = 3 if is_number(row.cells[-1]) else 2
        if len(row.cells) == edge_width and below.line == row.line + 1:
            is_title &= not is_word(below.cells[0]) or _endpoint_columns(below) is not None
        if not is_title or any(is_word(cell) and cell in vertices for cell in row.cells):
            return rows[k:]
    return rows[-1:]


def _stated_order(rows: list[Row]) -> int | None:
    """Return n if the first row could be "n m", the numbers of vertices and of edges."""
    n, *m = map(vertex_number, rows[0].cells)
    ends = {vertex_number(cell) for row in rows[1:] for cell in row.cells[:2]}
    if n is None or m != [len(rows) - 1] or None in ends or not ends:
        return None
    return n if len(ends) <= n and all(end is not None and end <= n for end in ends) else None


def _has_header(rows: list[Row], hints: Hints, is_delimited: bool) -> bool:
    """Whether the first row is a header and not an edge. Raise ValueError if it may be either."""
    top, rest = rows[0], rows[1:]
    if hints.labels:
        return hints.labels in ("columns", "both")
    others = {cell for row in rest for cell in row.cells[:2]}
    if has_index(rows) or (is_column_numbering(top) and rest and all(map(is_word, others))):
        return True
    unused_words = [cell for cell in top.cells[:2] if is_word(cell) and cell not in others]
    if _endpoint_columns(top) is not None and (len(top.cells) > 2 or len(unused_words) == 2):
        return True
    is_above_weights = rest and len(top.cells) > 2 and is_number(rest[0].cells[-1])
    is_words = all(map(is_word, filter(None, top.cells)))
    if is_above_weights and is_words and others.isdisjoint(top.cells[:2]):
        return True
    are_numbered = bool(rest) and not any(map(is_word, others))
    if len(unused_words) == 2 and are_numbered:
        return True
    is_isolated_edge = (
        len(unused_words) == 2 and len(others) < 2 * len(rest) and len(top.cells) == 2
    )
    if _stated_order(rows) is not None:
        alternative = "the numbers of vertices and edges"
    elif (
        is_isolated_edge
        or _endpoint_columns(top)
        or (unused_words and are_numbered and len(top.cells) == 2)
    ):
        alternative = "a header"
    elif is_delimited and is_column_numbering(top) and any(r.cells[:2] == ["0", "1"] for r in rest):
        alternative = "the numbers of the columns"
    else:
        return False
    raise ValueError(f"line {top.line} may be an edge, or {alternative}; {_HEADER_ADVICE}")


def _parse_attributes(row: Row, k: int) -> dict[str, str]:
    """Parse cell k as the dictionary of attributes that `networkx.write_edgelist` writes."""
    text, start, found = row.cells[k][1:-1].strip(), 0, {}
    while start < len(text):
        if not (match := _ATTRIBUTE.match(text, start)):
            raise ValueError(f"{row.where(k)}: expected attributes such as {{'weight': 2}}")
        found[match[2]], start = match[3].strip().strip("'\""), match.end()
    return found


def _canonical_name(name: str) -> str:
    """Return a form that is equal for names that may differ only by a typing mistake.

    Examples are "Ann" and "ann", or "2" and "02". Words of one or two characters, such as "a" and
    "A", are assumed to differ on purpose.
    """
    number = vertex_number(name)
    if number is not None or len(name) < 3:
        return name if number is None else str(number)
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _vertices(rows: list[Row], ends: tuple[int, int]) -> dict[str, Hashable]:
    """Map each text in the columns `ends` to its vertex.

    The vertices are integers if every text is a whole number, and otherwise strings.
    """
    names: dict[str, Hashable] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        for k in ends:
            if (text := row.cells[k]) in names:
                continue
            if not text:
                raise ValueError(f"{row.where(k)}: the edge lacks a vertex")
            names[text] = name = unicodedata.normalize("NFC", text)
            if (other := spellings.setdefault(_canonical_name(name), name)) != name:
                both_names = f"{row.where(k)}: {name[:40]!r} and {other[:40]!r}"
                if vertex_number(name) is not None:
                    raise ValueError(
                        f"{both_names} may be one vertex or two; "
                        "write them in the same way, or add a letter to distinguish them"
                    )
                warnings.warn(f"{both_names} are treated as two different vertices", stacklevel=2)
    numbers: dict[str, Hashable] = {text: vertex_number(text) for text in names}
    return names if None in numbers.values() else numbers


def edge_list(table: RawTable, hints: Hints) -> Content:
    """Build a graph from a table that has one edge per row."""
    limits.check(len(table.rows) - _MAX_TITLES, limits.MAX_EDGES, "edges")
    rows, header, order = without_titles(table.rows), None, None
    first = 1 if hints.labels in ("rows", "both") else 0  # the first column that is not an index
    is_delimited = table.delimiter is not None
    if _has_header(rows, hints, is_delimited):
        order, header, rows = _stated_order(rows), rows[0], rows[1:]
        if not header.cells[0]:
            first = 1
    if not rows:
        raise ValueError("there are no edges below the header")
    width = usual_width(rows)
    is_numbered = header and width <= first + 3 and is_consecutive(header.cells[first:], 0)
    if header and not is_numbered and order is None and len(header.cells) >= width:
        names, ends = header.cells, _endpoint_columns(header) or (first, first + 1)
        if hints.weight is None and any(name.lower() in WEIGHT_NAMES for name in names[width:]):
            raise ValueError(
                f"{rows[0].where(width)}: the column of weights is empty; "
                "ignore it with weight=False"
            )
    elif width <= first + 3:
        names, ends = [""] * (first + 2) + ["weight"], (first, first + 1)
    else:
        raise ValueError(
            f"{rows[0].where(first + 3)}: an edge has two vertices and at most one weight, "
            "unless a header names the columns"
        )
    for row in rows:
        if len(row.cells) != width or width <= max(ends):
            raise ragged_error(row, max(width, max(ends) + 1))
    vertex, others = _vertices(rows, ends), [k for k in range(first, width) if k not in ends]
    attribute_columns = {names[k]: k for k in others}
    if len(attribute_columns) < len(others):
        raise ValueError("two columns of the header have the same name")
    columns = {name: rows[0].margin + k + 1 for name, k in attribute_columns.items()}

    def edge(row: Row) -> Edge:
        if len(others) == 1 and has_attributes(row):
            attributes = _parse_attributes(row, width - 1)
        else:
            attributes = {name: row.cells[k] for name, k in attribute_columns.items()}
        u, v = (vertex[row.cells[k]] for k in ends)
        return Edge(u, v, row.line, attributes, columns)

    limits.check(order or 0, limits.MAX_VERTICES, "vertices")
    lowest = 0 if 0 in vertex.values() else 1
    if order and lowest == 0 and order in vertex.values():
        raise ValueError(
            f"the vertices are numbered from 0 to {order}, but the header states {order} vertices"
        )
    stated = range(lowest, lowest + (order or 0))
    content = graph_of(stated, list(map(edge, rows)), hints, delimiter=table.delimiter)
    # This is only a warning, because many valid lists begin with the edge 0, 1.
    if is_delimited and not (header or hints.labels) and is_column_numbering(rows[0]):
        warnings.warn(
            f"line {rows[0].line} is read as an edge, but may be pandas' header; {_HEADER_ADVICE}",
            stacklevel=2,
        )
    return content
