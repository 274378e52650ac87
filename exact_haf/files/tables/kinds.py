"""Decide what a table holds: edges, neighbours, one matrix or several."""

import warnings
from collections.abc import Iterator
from itertools import takewhile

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
from .several import SEVERAL_ADVICE, check_one_matrix, sections, square_sections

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


def _below_counts(rows: list[Row]) -> list[Row]:
    """Drop a first row of counts, or one or two rows that each hold a single whole number."""
    if counts_in_first_row(rows):
        return rows[1:]
    singles = takewhile(lambda row: len(row.cells) == 1 and row.cells[0].isdigit(), rows[:2])
    return rows[len(list(singles)) :] or rows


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
        rows = _below_counts(rows)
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
        as_edge = ", and if it is an edge, format='dashes'" if "-" in row.cells[k] else ""
        raise ValueError(
            f"{row.where(k)}: {row.cells[k][:40]!r} is not a number, unlike other cells; "
            f"if it names a vertex, use format='edges'{as_edge}"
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


def _kind(table: RawTable, hints: Hints) -> str:
    """Return the format of a table. Raise ValueError if it may have several."""
    squares = [] if hints.duplicates else square_sections(table.rows, hints)
    may_be_digits = not hints.labels
    if hints.is_for_permanent and (squares or (may_be_digits and has_digit_rows(table.rows))):
        return "matrices" if squares else "digits"
    are_symmetric = bool(squares) and all(body.looks_symmetric for body in squares)
    if are_symmetric and len(squares[0].rows) > 2 and not _are_likely_edges(table.rows):
        return "matrices"
    if is_edge_list(table, hints):
        if not has_edge_header(table):
            check_not_neighbours(table, may_be_edges=True)
        if are_symmetric:
            warnings.warn(
                f"the rows are read as edges, but may be {len(squares)} matrices; "
                f"{SEVERAL_ADVICE}, or choose format='edges'",
                stacklevel=2,
            )
        return "edges"
    if squares:
        return "matrices"
    if not (hints.is_for_permanent or hints.triangle or _square_body(table, hints)):
        check_not_neighbours(table, may_be_edges=False)
    return "digits" if may_be_digits and has_digit_rows(table.rows) else "matrix"


def interpret(table: RawTable, hints: Hints) -> Iterator[Content]:
    """Yield the graph or the matrices of a table, according to `hints.format` or to its cells."""
    kind = hints.format or _kind(table, hints)
    if kind == "edges":
        yield edge_list(table, hints)
        return
    if kind == "neighbours":
        yield neighbour_table(table, hints)
        return
    if kind == "digits":
        table = split_digits(table)
        kind = "matrices" if square_sections(table.rows, hints) else "matrix"
    for rows in sections(table.rows) if kind == "matrices" else [table.rows]:
        body = find_body(rows, hints)
        matrix = matrix_of(body, table.delimiter, hints)
        if hints.format is None:
            check_one_matrix(body, hints)
        yield matrix
