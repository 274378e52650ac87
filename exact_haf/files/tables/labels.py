"""Separate the numbers of a table from its title and labels."""

from dataclasses import dataclass

from ..cells import is_number, is_word
from ..content import Hints
from .rows import Row, is_heading, ragged_error, usual_width

_TOTALS = {"total", "totals", "sum", "grand total"}


def is_symmetric(rows: list[list[str]]) -> bool:
    """Whether the rows of cells are equal to their columns."""
    return rows == [list(column) for column in zip(*rows, strict=False)]


@dataclass(frozen=True)
class Body:
    """The rows of a table that hold the numbers, without the title and the header."""

    rows: list[Row]
    label_columns: int  # 1 if each row begins with its label, and otherwise 0
    header: list[str]  # the labels of the columns, if any

    @property
    def is_square(self) -> bool:
        return all(len(row.cells) - self.label_columns == len(self.rows) for row in self.rows)

    @property
    def looks_symmetric(self) -> bool:
        """Whether the cells are symmetric in their first ten characters, which ignores rounding."""
        if not self.is_square:
            return False
        cells = [[cell[:10] for cell in row.cells[self.label_columns :]] for row in self.rows]
        return is_symmetric(cells)


def is_consecutive(cells: list[str], *starts: int) -> bool:
    """Whether the cells are consecutive integers that begin at one of `starts`."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _first_cells(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows]


def _are_names(cells: list[str]) -> bool:
    """Whether all cells are words, and not all of them could be the imaginary unit."""
    return all(map(is_word, cells)) and not all(cell.lstrip("+-") in "ijI" for cell in cells)


def _split_heading(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the cells of the last heading above the data, and the rows of data.

    A line that only states the order of a square matrix is dropped.
    """
    width, has_row_labels = usual_width(rows), is_word(rows[-1].cells[0])

    def is_data(row: Row) -> bool:
        is_imaginary_units = all(cell.lstrip("+-") in ("i", "I") for cell in row.cells)
        return is_imaginary_units or not is_heading(row, width, has_row_labels)

    first = next((k for k, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise ValueError(
            f"{rows[0].where(0)}: neither this row nor any later one is a row of numbers"
        )
    top, rest = rows[first].cells, rows[first + 1 :]
    is_order = top in ([str(len(rest))], [str(len(rest))] * 2) and len(top) < len(rest)
    if is_order and Body(rest, 0, []).is_square:
        return [], rest
    return rows[first - 1].cells if first else [], rows[first:]


def _with_row_and_column_labels(rows: list[Row]) -> Body | None:
    """Recognise a header of numbers by its corner cell, which is blank, missing or a word.

    Return None if the first row is not such a header, and raise ValueError if that is ambiguous.
    """
    top, rest = rows[0].cells, rows[1:]
    if not rest:
        return None
    first_cells, width = _first_cells(rest), max(len(row.cells) for row in rest)
    are_labels = is_consecutive(first_cells, 0, 1) or _are_names(first_cells)
    is_short = len(rest) > 1 and all(len(row.cells) == len(top) + 1 for row in rest)
    if is_short and are_labels and is_consecutive(top, 0, 1):
        return Body(rest, 1, top)
    corner, header = top[0], top[1:]
    if len(top) < width or not header or len(set(header)) < len(header):
        return None
    are_the_same = sorted(header) == sorted(first_cells) and all(header)
    are_numbered = are_labels and is_consecutive(header, 0, 1)
    # The first row also equals the first column in a symmetric matrix whose first cell is missing.
    may_be_entries = any(is_number(cell) and not cell.isalnum() for cell in header)
    if not corner and (are_numbered or (are_the_same and not may_be_entries)):
        return Body(rest, 1, header)
    if not corner and are_the_same and all(all(row.cells) for row in rest):
        raise ValueError(
            f"{rows[0].where(0)}: the cell is empty; write 0 if it is zero, or "
            "use labels='both' if the first row and the first column are labels"
        )
    if is_word(corner) and corner not in "ijI":
        if is_consecutive(header, 0) and is_consecutive(first_cells, 0):
            return Body(rest, 1, header)
        if (are_the_same or is_consecutive(header, 1)) and not _are_names(first_cells):
            raise ValueError(
                f"{rows[0].where(0)}: {corner[:40]!r} is not a number; "
                "use labels='both' if the first row and the first column are labels"
            )
    return None


def _without_numbering(body: Body, hints: Hints) -> Body:
    """Handle a first row or column such as 0, 1, 2 in a table that is not square.

    It is dropped as labels if a symmetric matrix remains, unless a permanent is wanted. Otherwise
    it is ambiguous, and ValueError is raised.
    """
    rows, label_columns = body.rows, body.label_columns
    if body.is_square or len(rows) < 2 or len({len(row.cells) for row in rows}) > 1:
        return body
    top = rows[0].cells[label_columns:]
    for side, what, cells, inner in (
        ("columns", "row", [] if body.header else top, Body(rows[1:], label_columns, top)),
        (
            "rows",
            "column",
            [] if label_columns else _first_cells(rows),
            Body(rows, 1, body.header[1:]),
        ),
    ):
        if len(cells) > 1 and (
            is_consecutive(cells, 0) or (is_consecutive(cells, 1) and inner.is_square)
        ):
            if inner.looks_symmetric and not hints.is_for_permanent:
                return inner
            has_words = label_columns or body.header
            dropped = "both" if has_words else side
            kept = ("rows" if label_columns else "columns") if has_words else "none"
            raise ValueError(
                f"{rows[0].where(label_columns)}: the first {what} is "
                f"{cells[0]}, {cells[1]} and so on, and may be labels or entries; "
                f"drop it with labels={dropped!r}, or keep it with labels={kept!r}"
            )
    return body


def _with_given_labels(rows: list[Row], labels: str) -> Body:
    """Find the body of a table whose labels the user has specified."""
    label_columns = 1 if labels in ("rows", "both") else 0
    width = usual_width(rows)
    while (
        len(rows) > 1
        and len(rows[0].cells) != width
        and is_heading(rows[0], width, bool(label_columns))
    ):
        if labels in ("columns", "both") and len(rows[0].cells) == width - label_columns:
            break
        rows = rows[1:]
    if labels in ("none", "rows"):
        return Body(rows, label_columns, [])
    if len(rows) == 1:
        raise ValueError(f"{rows[0].where(0)}: there is no row below the labels")
    return Body(rows[1:], label_columns, rows[0].cells[-(width - label_columns) :])


def find_body(rows: list[Row], hints: Hints) -> Body:
    """Find the body of a table. The labels are detected, unless `hints.labels` specifies them."""
    if hints.labels:
        return _with_given_labels(rows, hints.labels)
    above, rows = _split_heading(rows)
    body = _with_row_and_column_labels(rows)
    if body is None:
        width, first_cells = max(len(row.cells) for row in rows), _first_cells(rows)
        is_header = len(above) == width and not any(map(is_number, above))
        has_corner = is_header and not above[0] and all(above[1:]) and all(first_cells)
        if len(above) > width > 1 and not above[0] and all(above[1:]):
            raise ragged_error(rows[0], len(above))
        label_columns = 1 if width > 1 and (has_corner or _are_names(first_cells)) else 0
        header = (
            above[-(width - label_columns) :]
            if len(above) in (width, width - label_columns)
            else []
        )
        body = _without_numbering(Body(rows, label_columns, header), hints)
    last = body.rows[-1]
    for label in last.cells[: body.label_columns] + body.header[-1:]:
        if label.lower() in _TOTALS:
            raise ValueError(
                f"the last row or column, {label!r}, holds totals; delete it, or keep it by "
                "specifying the labels with labels='both', labels='rows' or labels='columns'"
            )
    return body
