"""Tell the numbers of a table from its title and labels."""

from dataclasses import dataclass

from .cells import is_number, is_word
from .content import Hints
from .rows import Row, is_prose, ragged, usual_width

_TOTALS = {"total", "totals", "sum", "grand total"}


@dataclass(frozen=True)
class Body:
    rows: list[Row]
    skip: int  # 1 if each row begins with its label
    header: list[str]  # the labels of the columns, if any

    @property
    def is_square(self) -> bool:
        return all(len(row.cells) - self.skip == len(self.rows) for row in self.rows)

    @property
    def looks_symmetric(self) -> bool:
        """By the first digits of its text, so that rounding does not matter."""
        if not self.is_square:
            return False
        cells = [[cell[:10] for cell in row.cells[self.skip :]] for row in self.rows]
        return cells == [list(column) for column in zip(*cells, strict=True)]


def counts(cells: list[str], *starts: int) -> bool:
    """Whether the cells count up from one of these numbers."""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _firsts(rows: list[Row]) -> list[str]:
    return [row.cells[0] for row in rows]


def _are_names(cells: list[str]) -> bool:
    return all(map(is_word, cells)) and not all(cell.lstrip("+-") in "ijI" for cell in cells)


def _without_prose(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The last line of words above the table, and the table."""
    width, has_row_labels = usual_width(rows), is_word(rows[-1].cells[0])

    def is_data(row: Row) -> bool:
        is_units = all(cell.lstrip("+-") in ("i", "I") for cell in row.cells)
        return is_units or not is_prose(row, width, has_row_labels)

    first = next((k for k, row in enumerate(rows) if is_data(row)), None)
    if first is None:
        raise ValueError(f"{rows[0].where(0)}: there is no row of numbers from here on")
    top, rest = rows[first].cells, rows[first + 1 :]
    is_order = top in ([str(len(rest))], [str(len(rest))] * 2) and len(top) < len(rest)
    if is_order and Body(rest, 0, []).is_square:
        return [], rest
    return rows[first - 1].cells if first else [], rows[first:]


def _labelled_both_ways(rows: list[Row]) -> Body | None:
    """A header of numbers, known by its corner: one that is blank, missing or a word."""
    top, rest = rows[0].cells, rows[1:]
    if not rest:
        return None
    firsts, width = _firsts(rest), max(len(row.cells) for row in rest)
    are_labels = counts(firsts, 0, 1) or _are_names(firsts)
    is_short = len(rest) > 1 and all(len(row.cells) == len(top) + 1 for row in rest)
    if is_short and are_labels and counts(top, 0, 1):
        return Body(rest, 1, top)
    corner, header = top[0], top[1:]
    if len(top) < width or not header or len(set(header)) < len(header):
        return None
    are_the_same = sorted(header) == sorted(firsts) and all(header)
    are_counted = are_labels and counts(header, 0, 1)
    # A symmetric matrix that has lost its first cell also begins alike both ways.
    may_be_entries = any(is_number(cell) and not cell.isalnum() for cell in header)
    if not corner and (are_counted or (are_the_same and not may_be_entries)):
        return Body(rest, 1, header)
    if not corner and are_the_same and all(all(row.cells) for row in rest):
        raise ValueError(
            f"{rows[0].where(0)}: the cell is empty; write 0 if it is zero, or "
            "if it heads a row and a column of labels, say so with labels='both'"
        )
    if is_word(corner) and corner not in "ijI":
        if counts(header, 0) and counts(firsts, 0):
            return Body(rest, 1, header)
        if (are_the_same or counts(header, 1)) and not _are_names(firsts):
            raise ValueError(
                f"{rows[0].where(0)}: {corner[:40]!r} is not a number; "
                "if it heads a row and a column of labels, say so with labels='both'"
            )
    return None


def _without_counters(body: Body, hints: Hints) -> Body:
    """A first row or column of 0, 1, 2 in a table that is not square may be labels."""
    rows, skip = body.rows, body.skip
    if body.is_square or len(rows) < 2 or len({len(row.cells) for row in rows}) > 1:
        return body
    top = rows[0].cells[skip:]
    for side, what, cells, inner in (
        ("columns", "row", [] if body.header else top, Body(rows[1:], skip, top)),
        ("rows", "column", [] if skip else _firsts(rows), Body(rows, 1, body.header[1:])),
    ):
        if len(cells) > 1 and (counts(cells, 0) or (counts(cells, 1) and inner.is_square)):
            if inner.looks_symmetric and not hints.is_for_permanent:
                return inner
            has_words = skip or body.header
            dropped = "both" if has_words else side
            kept = ("rows" if skip else "columns") if has_words else "none"
            raise ValueError(
                f"{rows[0].where(skip)}: the first {what} counts {cells[0]}, {cells[1]} and so on, "
                f"and may be labels or entries; drop it with labels={dropped!r}, "
                f"or keep it with labels={kept!r}"
            )
    return body


def _as_told(rows: list[Row], labels: str) -> Body:
    skip, width = int(labels in ("rows", "both")), usual_width(rows)
    while len(rows) > 1 and len(rows[0].cells) != width and is_prose(rows[0], width, bool(skip)):
        if labels in ("columns", "both") and len(rows[0].cells) == width - skip:
            break
        rows = rows[1:]
    if labels in ("none", "rows"):
        return Body(rows, skip, [])
    if len(rows) == 1:
        raise ValueError(f"{rows[0].where(0)}: there is no row below the labels")
    return Body(rows[1:], skip, rows[0].cells[-(width - skip) :])


def find_body(rows: list[Row], hints: Hints) -> Body:
    if hints.labels:
        return _as_told(rows, hints.labels)
    above, rows = _without_prose(rows)
    body = _labelled_both_ways(rows)
    if body is None:
        width, firsts = max(len(row.cells) for row in rows), _firsts(rows)
        is_header = len(above) == width and not any(map(is_number, above))
        has_corner = is_header and not above[0] and all(above[1:]) and all(firsts)
        if len(above) > width > 1 and not above[0] and all(above[1:]):
            raise ragged(rows[0], len(above))
        skip = int(width > 1 and (has_corner or _are_names(firsts)))
        header = above[-(width - skip) :] if len(above) in (width, width - skip) else []
        body = _without_counters(Body(rows, skip, header), hints)
    last = body.rows[-1]
    for label in last.cells[: body.skip] + body.header[-1:]:
        if label.lower() in _TOTALS:
            raise ValueError(
                f"the last row or column, {label!r}, holds totals; delete it, or name the labels "
                "with labels='both', labels='rows' or labels='columns' to keep it"
            )
    return body
