"""Decide what a table holds: edges, neighbours, one matrix or several."""

from collections.abc import Iterator
from dataclasses import replace

from ..cells import is_number, is_word, vertex_number
from ..content import Content, Hints
from .counts import counts_in_first_row
from .digits import has_digit_rows, split_digits
from .edges import edge_list, has_attributes
from .grids import matrix_of
from .headers import has_edge_header, has_index, is_column_numbering, without_titles
from .labels import Body, find_body
from .neighbours import check_not_neighbours, neighbour_table
from .rows import RawTable, Row, is_heading, usual_width
from .several import check_one_matrix, square_blocks

FORMAT_ADVICE = "choose with format='edges' or format='matrix'"
# A table with two or three columns can be a labelled square matrix only up to this many rows.
_MAX_SQUARE_ROWS = 4


def _are_likely_edges(rows: list[Row]) -> bool:
    """Whether the rows, read as edges, would have no self-loop and no repeated edge."""
    pairs = {frozenset(row.cells[:2]) for row in rows}
    if pairs == {frozenset("12")} and len(rows) == len(rows[0].cells) == 2:
        return True  # This is one edge, listed in both directions.
    return len(pairs) == len(rows) and all(len(pair) == 2 for pair in pairs)


def _square_body(table: RawTable, hints: Hints) -> Body | None:
    """Return the body of the table if it can be read as a square matrix, and otherwise None."""
    try:
        body = find_body(table.rows, hints)
    except ValueError:
        return None
    return body if body.is_square else None


def _are_indexed_edges(rows: list[Row], hints: Hints) -> bool:
    """Whether the table is not square, and has pandas' index beside pairs of vertices."""
    columns = len(rows[0].cells) - 1
    if hints.is_for_permanent or hints.triangle or hints.labels or not has_index(rows):
        return False
    if columns not in (2, 3) or columns == len(rows) - 1:
        return False
    ends = [cell for row in rows[1:] for cell in row.cells[1:3]]
    if all(map(is_word, ends)):
        return True
    # Require a word in the header: with numbers alone, pandas writes any tall matrix in this way.
    return any(map(is_word, rows[0].cells)) and None not in map(vertex_number, ends)


def is_edge_list(table: RawTable, hints: Hints) -> bool:
    """Whether the table lists edges and is not a matrix. Raise ValueError if it may be either."""
    rows = without_titles(table.rows)
    if has_edge_header(table) or _are_indexed_edges(rows, hints):
        return True
    if all(len(row.cells) == 3 and has_attributes(row) for row in rows):
        return True
    width = usual_width(rows)
    if hints.triangle or hints.labels in ("rows", "both") or width not in (2, 3):
        return False
    is_numbering_above_names = is_column_numbering(rows[0]) and all(
        map(is_word, rows[-1].cells[:2])
    )
    if len(rows) > 1 and (
        hints.labels == "columns" or is_numbering_above_names or is_heading(rows[0], width)
    ):
        if not rows[0].cells[0]:
            return False
        rows = rows[1:]
    elif vertex_number(rows[-1].cells[0]) is None:  # The only numbers may be counts above names.
        is_single = [len(row.cells) == 1 and row.cells[0].isdigit() for row in rows[:2]]
        rows = rows[1 if counts_in_first_row(rows) else sum(is_single) * is_single[0] :] or rows
    lengths = [len(row.cells) for row in rows]
    if len(rows) > 1 and (len(set(lengths)) == len(rows) or max(lengths) > 3 >= len(rows) - 1):
        return False  # This is a triangle, or a small matrix with a ragged row.
    ends = [(row, k) for row in rows for k in range(min(2, len(row.cells)))]
    named = [(row, k) for row, k in ends if vertex_number(row.cells[k]) is None]
    if any(not row.cells[k] or is_number(row.cells[k]) for row, k in named):
        return False
    if len(named) == len(ends):
        if len(table.rows) == 1 and is_word(rows[0].cells[-1]):
            raise ValueError(
                f"line {rows[0].line} may be a header with nothing below it; "
                "if it is an edge, use format='edges'"
            )
        return True
    square = _square_body(table, hints) if len(rows) <= _MAX_SQUARE_ROWS else None
    if named:
        row, k = named[0]
        is_corner = named == [(rows[0], 0)] and len(rows) == width
        if (square and square.header) or is_corner or not is_word(row.cells[k]):
            return False
        if square:
            raise ValueError(
                f"this may be {len(rows)} edges, or a matrix with labels; {FORMAT_ADVICE}"
            )
        raise ValueError(
            f"{row.where(k)}: {row.cells[k][:40]!r} is not a number, unlike other cells; "
            "if it names a vertex, use format='edges'"
        )
    if hints.is_for_permanent:
        if len(rows) < _MAX_SQUARE_ROWS:
            return False
        raise ValueError(f"this may be {len(rows)} edges, or a tall matrix; {FORMAT_ADVICE}")
    if square is None:
        return True
    if square.looks_symmetric and not _are_likely_edges(rows):
        return False
    if table.delimiter is None and (len(square.rows) != len(rows) or square.label_columns):
        return True  # Many lists of edges begin with numbers that look like pandas' labels.
    n, kind = len(square.rows), "weighted edges" if width == 3 else "edges"
    raise ValueError(f"this may be {len(rows)} {kind}, or a {n} x {n} matrix; {FORMAT_ADVICE}")


def _matrices(table: RawTable, hints: Hints) -> list[Content]:
    """Return the one matrix of a table, or the square matrices that gaps separate."""
    may_be_several = hints.format != "matrix"
    if may_be_several and (bodies := square_blocks(table.rows, hints)):
        return [matrix_of(body, table.delimiter, hints) for body in bodies]
    if hints.format is None and has_digit_rows(table.rows):
        return _matrices(split_digits(table), replace(hints, format="digits"))
    body = find_body(table.rows, hints)
    matrix = matrix_of(body, table.delimiter, hints)
    if may_be_several:
        check_one_matrix(body, hints)
    return [matrix]


def _kind(table: RawTable, hints: Hints) -> str:
    """Return "edges", "digits" or "matrix". Raise ValueError if the table may be several things."""
    blocks = square_blocks(table.rows, hints)
    # Pairs of edges, with blank lines between them, often look like symmetric 2 x 2 matrices.
    are_symmetric = all(body.looks_symmetric and len(body.rows) > 2 for body in blocks)
    if blocks and (hints.is_for_permanent or (are_symmetric and not _are_likely_edges(table.rows))):
        return "matrix"
    if hints.is_for_permanent and has_digit_rows(table.rows):
        return "digits"
    is_edges = is_edge_list(table, hints)
    if is_edges:
        if not has_edge_header(table):
            check_not_neighbours(table, may_be_edges=True)
    elif not (hints.is_for_permanent or hints.triangle or blocks or _square_body(table, hints)):
        check_not_neighbours(table, may_be_edges=False)
    return "edges" if is_edges else "matrix"


def interpret(table: RawTable, hints: Hints) -> Iterator[Content]:
    """Yield the graph or the matrices of a table, according to `hints.format` or to its cells."""
    kind = hints.format or _kind(table, hints)
    if kind == "edges":
        yield edge_list(table, hints)
    elif kind == "neighbours":
        yield neighbour_table(table, hints)
    else:
        yield from _matrices(split_digits(table) if kind == "digits" else table, hints)
