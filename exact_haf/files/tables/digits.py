"""Read a matrix whose entries are single digits without spaces, such as 0110."""

from .. import limits
from ..cells import is_digits, is_word
from .rows import RawTable, Row


def has_digit_rows(rows: list[Row]) -> bool:
    """Whether a table of one column is rows of digits. Raise ValueError if it may be numbers.

    Titles, labels and a first line with the order do not count.
    """
    width = len(rows[-1].cells)
    if width > 2 or (width == 2 and not is_word(rows[-1].cells[0])):
        return False
    rows = [row for row in rows if len(row.cells) == width and not is_word(row.cells[-1])]
    rows = rows[1:] if len(rows) > 2 and rows[0].cells == [str(len(rows) - 1)] else rows
    cells = [row.cells[-1] for row in rows]
    if not all(map(is_digits, cells)) or max(map(len, cells), default=0) < 2:
        return False
    has_leading_zero = any(cell[0] == "0" and len(cell) > 1 for cell in cells)
    is_binary = set("".join(cells)) <= {"0", "1"}
    is_even = len(set(map(len, cells))) == 1
    if has_leading_zero and is_binary and len(cells) > 1:
        return True
    if has_leading_zero or (
        is_even and len(cells) > 1 and (is_binary or len(cells[0]) == len(cells))
    ):
        raise ValueError(
            f"{rows[0].where(width - 1)}: {cells[0][:40]} may be one number, or a "
            "row of digits; choose with format='matrix' or format='digits'"
        )
    return False


def _split(row: Row) -> Row:
    """Make each digit a cell, if the row holds only digits after an optional label."""
    labels = 0 if is_digits(row.cells[0]) else 1
    digits = "".join(row.cells[labels:])
    is_title = labels and len(row.cells[-1]) < 2
    return (
        Row(row.line, [*row.cells[:labels], *digits]) if is_digits(digits) and not is_title else row
    )


def split_digits(table: RawTable) -> RawTable:
    """Return the table with one digit per cell, without a first line that states the order."""
    rows, order = table.rows, len(table.rows) - 1
    if set(rows[0].cells) == {str(order)} and len(rows[-1].cells[-1]) == order > 2:
        rows = rows[1:]
    limits.check(sum(len(row.cells[-1]) for row in rows), limits.MAX_CELLS + len(rows), "cells")
    return RawTable(list(map(_split, rows)), None)
