"""Find the titles and the header above a list of edges."""

import re
from itertools import pairwise
from typing import NamedTuple

from ..cells import is_number, is_word, vertex_number
from ..content import Hints
from .counts import counts_in_first_row, is_shape_of_matrix
from .labels import is_consecutive
from .rows import RawTable, Row, is_heading, usual_width

# The usual names of the two columns that hold the vertices of an edge.
_ENDPOINT_HEADERS = [
    *[("source", "target"), ("from", "to"), ("src", "dst"), ("start", "end"), ("tail", "head")],
    *[(f"{word}1", f"{word}2") for word in ("node", "vertex", "atom")],
    ("source", "destination"),
]
_SHORT_HEADER = re.compile(r"[A-Za-z]\d?")  # such as "u", or R's "V1"
# The number of rows that is allowed for the titles and the header above the edges.
MAX_TITLES = 10
HEADER_ADVICE = "keep it as an edge with labels='none', or drop it with labels='columns'"


def endpoint_columns(cells: list[str]) -> tuple[int, int] | None:
    """Return the columns of the two vertices, if the cells are a header like "source, target"."""
    if any(map(is_number, cells)):
        return None
    column = {re.sub(r"[ _]", "", cell.lower()): k for k, cell in enumerate(cells)}
    return next(
        ((column[u], column[v]) for u, v in _ENDPOINT_HEADERS if u in column and v in column), None
    )


def has_edge_header(table: RawTable) -> bool:
    """Whether the table has a header such as "source, target".

    The header does not count if the same words also label the rows, as they do in a matrix.
    """
    header = next((row for row in table.rows[:MAX_TITLES] if endpoint_columns(row.cells)), None)
    if header is None:
        return False
    return [row.cells[0] for row in table.rows[1 - len(header.cells) :]] != header.cells[1:]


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
            len(row.cells) != width
            and is_heading(row, width)
            and endpoint_columns(row.cells) is None
        )
        # Directly above named vertices, two words may be an edge with a missing or extra weight.
        edge_width = 3 if is_number(row.cells[-1]) else 2
        if len(row.cells) == edge_width and below.line == row.line + 1:
            is_title &= not is_word(below.cells[0]) or endpoint_columns(below.cells) is not None
        if not is_title or any(is_word(cell) and cell in vertices for cell in row.cells):
            return rows[k:]
    return rows[-1:]


def _has_header(rows: list[Row], hints: Hints, is_delimited: bool, has_counts: bool) -> bool:
    """Whether the first row is a header and not an edge. Raise ValueError if it may be either."""
    top, rest = rows[0], rows[1:]
    if hints.labels:
        return hints.labels in ("columns", "both")
    others = {cell for row in rest for cell in row.cells[:2]}
    if has_index(rows) or (is_column_numbering(top) and rest and all(map(is_word, others))):
        return True
    unused_words = [cell for cell in top.cells[:2] if is_word(cell) and cell not in others]
    if endpoint_columns(top.cells) is not None and (len(top.cells) > 2 or len(unused_words) == 2):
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
    if is_shape_of_matrix(rows):
        raise ValueError(
            f"line {top.line} may be an edge, or the size of a sparse matrix; keep it as an edge "
            "with labels='none', or put the banner of Matrix Market above it"
        )
    if has_counts:
        alternative = "the numbers of vertices and edges"
    elif (
        is_isolated_edge
        or endpoint_columns(top.cells)
        or (unused_words and are_numbered and len(top.cells) == 2)
    ):
        alternative = "a header"
    elif is_delimited and is_column_numbering(top) and any(r.cells[:2] == ["0", "1"] for r in rest):
        alternative = "the numbers of the columns"
    else:
        return False
    raise ValueError(f"line {top.line} may be an edge, or {alternative}; {HEADER_ADVICE}")


class EdgeRows(NamedTuple):
    """The parts of a table that lists edges."""

    header: Row | None  # the names of the columns
    order: int | None  # the stated number of vertices
    rows: list[Row]


def _single_counts(rows: list[Row], hints: Hints) -> EdgeRows | None:
    """Interpret the one or two lines above the edges that each hold a single whole number."""
    lines = 2 if len(rows) > 2 and len(rows[1].cells) == 1 else 1
    counts, rest = [vertex_number(row.cells[0]) for row in rows[:lines]], rows[lines:]
    has_header = is_word(rest[0].cells[0]) and not is_word(rest[-1].cells[0])
    if None in counts or has_header or endpoint_columns(rest[0].cells):
        return None
    named = len({cell for row in rest for cell in row.cells[:2]})
    if len(rest) in counts and (lines == 2 or len(rest) <= named):
        counts.remove(len(rest))  # This is the number of edges.
    elif lines == 2:
        return None
    order = counts[0] if counts else named
    if order is None or order < named:
        return None
    if order == len(rest) > named and lines == 1:
        if not hints.labels:
            raise ValueError(
                f"line {rows[0].line} may be the number of edges, or of vertices if some are "
                "isolated; drop it with labels='columns', or write both numbers on it"
            )
        order = named
    elif order > named and lines == 1 and not hints.labels:
        raise ValueError(
            f"line {rows[0].line} may be an edge that lacks a vertex, or state {order} vertices, "
            f"of which {named} have an edge; accept that number with labels='columns'"
        )
    return EdgeRows(None, order, rest)


def _below_short_header(table: RawTable, rows: list[Row], hints: Hints) -> EdgeRows | None:
    """Interpret a header that has no cell above the index, as R's write.table leaves it.

    `rows` are those below the titles. A header such as "V1 V2" may have been taken for one.
    """
    is_among_titles = len(rows[0].cells) == len(rows[-1].cells)
    start = len(table.rows) - len(rows) - is_among_titles
    header, edges = table.rows[start], table.rows[start + 1 :]
    if start < 0 or len(edges) < 2 or not 2 <= len(header.cells) == len(edges[0].cells) - 1:
        return None
    is_header = endpoint_columns(header.cells) or all(
        map(_SHORT_HEADER.fullmatch, header.cells[:2])
    )
    index = [vertex_number(row.cells[0].removeprefix("V")) for row in edges]  # R's [1,] is V1.
    if not (
        is_header and all(a is not None and b is not None and a < b for a, b in pairwise(index))
    ):
        return None
    if hints.labels == "both":
        is_in_order = len(header.cells) <= 3 and endpoint_columns(header.cells) in (None, (0, 1))
        needs_names = not is_in_order or hints.weight in header.cells
        return EdgeRows(Row(header.line, ["", *header.cells]) if needs_names else None, None, edges)
    if hints.labels:
        return EdgeRows(None, None, edges)
    raise ValueError(
        f"line {header.line} names one column too few; use format='edges', with labels='both' "
        "if the first column is an index, or with labels='columns' if the last one is a weight"
    )


def split_header(table: RawTable, hints: Hints) -> EdgeRows:
    """Separate the edges from the rows above them. Raise ValueError if the first may be either."""
    rows = without_titles(table.rows)
    if found := _below_short_header(table, rows, hints):
        return found
    is_single = len(rows[0].cells) == 1 < len(rows[-1].cells) and hints.labels != "none"
    if is_single and (found := _single_counts(rows, hints)):
        return found
    counts = counts_in_first_row(rows)
    is_dropped = counts and counts.is_certain and hints.labels != "none"
    if not (is_dropped or _has_header(rows, hints, table.delimiter is not None, bool(counts))):
        return EdgeRows(None, None, rows)
    return EdgeRows(None, counts.order, rows[1:]) if counts else EdgeRows(rows[0], None, rows[1:])
