"""Decide whether a table is a matrix or a list of edges."""

from .cells import is_number, is_word
from .content import Content, Hints
from .edges import edge_list, has_edge_header, vertex_number, without_titles
from .grids import matrix_of
from .labels import Body, find_body
from .rows import Row, Table, is_prose, usual_width

_SETTLE = "say which with format='edges' or format='matrix'"
# Up to this many rows of two or three cells can be a square matrix with labels.
_SMALL = 4


def _are_likely_edges(rows: list[Row]) -> bool:
    """Whether as edges these would have no loop and none twice."""
    pairs = {frozenset(row.cells[:2]) for row in rows}
    if pairs == {frozenset("12")} and len(rows) == len(rows[0].cells) == 2:
        return True  # one edge, both ways
    return len(pairs) == len(rows) and all(len(pair) == 2 for pair in pairs)


def _square_body(table: Table, hints: Hints) -> Body | None:
    try:
        body = find_body(table.rows, hints)
    except ValueError:
        return None
    return body if body.is_square else None


def _is_edge_list(table: Table, hints: Hints) -> bool:
    if has_edge_header(table):
        return True
    rows = without_titles(table.rows)
    width = usual_width(rows)
    if hints.triangle or hints.labels in ("rows", "both") or width not in (2, 3):
        return False
    if len(rows) > 1 and (hints.labels == "columns" or is_prose(rows[0], width)):
        if not rows[0].cells[0]:
            return False
        rows = rows[1:]
    lengths = [len(row.cells) for row in rows]
    if len(rows) > 1 and (len(set(lengths)) == len(rows) or max(lengths) > 3 >= len(rows) - 1):
        return False  # a triangle, or a small matrix with a ragged row
    ends = [(row, k) for row in rows for k in range(min(2, len(row.cells)))]
    named = [(row, k) for row, k in ends if vertex_number(row.cells[k]) is None]
    if any(not row.cells[k] or is_number(row.cells[k]) for row, k in named):
        return False
    if len(named) == len(ends):
        if len(table.rows) == 1 and is_word(rows[0].cells[-1]):
            raise ValueError(
                f"line {rows[0].line} may be a header with nothing below it; "
                "if it is an edge, say so with format='edges'"
            )
        return True
    square = _square_body(table, hints) if len(rows) <= _SMALL else None
    if named:
        row, k = named[0]
        is_corner = named == [(rows[0], 0)] and len(rows) == width
        if (square and square.header) or is_corner or not is_word(row.cells[k]):
            return False
        if square:
            raise ValueError(f"this may be {len(rows)} edges, or a matrix with labels; {_SETTLE}")
        raise ValueError(
            f"{row.where(k)}: {row.cells[k][:40]!r} is not a number, as other cells are; "
            "if it names a vertex, say so with format='edges'"
        )
    if hints.is_for_permanent:
        if len(rows) < _SMALL:
            return False
        raise ValueError(f"this may be {len(rows)} edges, or a tall matrix; {_SETTLE}")
    if square is None:
        return True
    if square.looks_symmetric and not _are_likely_edges(rows):
        return False
    if table.delimiter is None and (len(square.rows) != len(rows) or square.skip):
        return True  # it only begins as pandas' labels do, as many a list of edges does
    n, kind = len(square.rows), "weighted edges" if width == 3 else "edges"
    raise ValueError(f"this may be {len(rows)} {kind}, or a {n} x {n} matrix; {_SETTLE}")


def interpret(table: Table, hints: Hints) -> Content:
    if hints.format == "edges" or (hints.format != "matrix" and _is_edge_list(table, hints)):
        return edge_list(table, hints)
    return matrix_of(find_body(table.rows, hints), table.delimiter, hints)
