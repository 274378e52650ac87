"""Read a sheet of an Excel workbook as a table."""

import io
import math
import warnings
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from typing import Any

from ..extras import optional
from . import limits
from .cells import is_number
from .content import Hints, choose
from .graphs.notations import GRAPH6, SMILES
from .source import Source, archive_of, as_invalid_file
from .tables.headers import MAX_TITLES, endpoint_columns
from .tables.rows import RawTable, Row

# Excel keeps 15 digits of a typed number, so integers from this size on may have been rounded.
_EXCEL_EXACT_LIMIT = 10**15
# A sheet with fewer numbers than a 2 x 2 matrix may be the one that holds the notes.
_MIN_NUMBERS = 4
_DOCTYPES = [b"<!DOCTYPE", "<!DOCTYPE".encode("utf-16-le")[:-1]]


@dataclass(slots=True)
class _SheetRow(Row):
    """A row of a sheet. Messages name its columns by letters, as Excel does."""

    def where(self, k: int) -> str:
        from openpyxl.utils import get_column_letter

        return f"row {self.line}, column {get_column_letter(self.margin + k + 1)}"


def _check_archive(source: Source) -> None:
    """Refuse an archive that is not a workbook, is too large, or may define XML entities."""
    archive = archive_of(source, ".xlsx")
    if "[Content_Types].xml" not in archive.namelist():
        raise ValueError(
            "this archive is not an .xlsx workbook; extract it, or save the data as .npy or CSV"
        )
    for member in archive.infolist():
        with as_invalid_file(".xlsx"):
            part = archive.read(member)
        if any(doctype in part for doctype in _DOCTYPES):
            raise ValueError("XML entities are refused, because expanding them can fill the memory")


def _cells(sheet: Any) -> list[tuple[Any, ...]]:
    """Return the values of a sheet, row by row."""
    sheet.reset_dimensions()  # A wrong stated size would truncate the table.
    rows: list[tuple[Any, ...]] = []
    count, lines = 0, sheet.iter_rows(values_only=True)
    while True:
        with as_invalid_file(".xlsx"):
            some = list(map(tuple, islice(lines, 100)))
        if not some:
            return rows
        rows += some
        count += sum(map(len, some))
        limits.check(count, limits.MAX_CELLS, "cells")
        limits.check(len(rows), limits.MAX_LINES, "rows")


def _sheets(data: bytes, *, data_only: bool) -> dict[str, list[tuple[Any, ...]]]:
    """Return the rows of each sheet. With `data_only`, formulas give their stored values."""
    openpyxl = optional("openpyxl", "reading .xlsx", "xlsx")
    with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles and extensions.
        with as_invalid_file(".xlsx"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        return {sheet.title: _cells(sheet) for sheet in book.worksheets}


def _text(value: Any, formula: Any, row: Row) -> str:
    """Return the text of the next cell of `row`.

    A number becomes the shortest decimal that rounds to its double, which is the number that was
    typed. `formula` is the same cell as read without `data_only`.
    """
    if isinstance(value, str) or (value is None and formula is None):
        return (value or "").strip()
    where = row.where(len(row.cells))
    if value is None:
        raise ValueError(f"{where}: the formula has no stored value; save the file from Excel")
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if not isinstance(value, int | float):
        raise ValueError(
            f"{where}: this is a date or a time; enter a fraction as text, such as '1/3"
        )
    if abs(value) >= _EXCEL_EXACT_LIMIT:
        warnings.warn(
            f"{where}: Excel keeps 15 digits of a number; store longer ones as text", stacklevel=2
        )
    elif value == int(value):
        return str(int(value))
    # Write no decimal mark, because the text cells of the sheet may use either one.
    is_negative, digits, exponent = Decimal(repr(value)).as_tuple()
    mantissa = ("-" if is_negative else "") + "".join(map(str, digits))
    return f"{mantissa}e{exponent}" if isinstance(value, float) else mantissa


def _count_numbers(rows: list[tuple[Any, ...]]) -> int:
    """Count the numbers and formulas of a sheet. A date does not count."""
    return sum(
        isinstance(x, int | float) or (isinstance(x, str) and (is_number(x) or x[:1] == "="))
        for row in rows
        for x in row
    )


def _may_hold_graphs(rows: list[tuple[Any, ...]]) -> bool:
    """Whether a sheet of words has a header of edges, a name in two pairs, SMILES or graph6."""
    texts = [[str(x) for x in row if x is not None] for row in rows]
    names = [name for row in texts if len(row) > 1 for name in row[:2]]
    has_notation = any(x.is_evident(cell) for x in (GRAPH6, SMILES) for r in texts for cell in r)
    return has_notation or any(map(endpoint_columns, texts)) or len(set(names)) < len(names)


def _chosen(sheets: dict[str, list[tuple[Any, ...]]], wanted: str | None) -> str:
    """Return the wanted sheet, the only filled one, or the only one with numbers beside notes."""
    filled = [name for name, rows in sheets.items() if any(x is not None for r in rows for x in r)]
    if wanted is None and len(filled) > 1:
        numbers = {name: _count_numbers(sheets[name]) for name in filled}
        data = [name for name in filled if numbers[name] or _may_hold_graphs(sheets[name])]
        if len(data) == 1 and numbers[data[0]] >= _MIN_NUMBERS:
            return data[0]
    return choose(filled, wanted, "sheet")


def read_sheet(source: Source, hints: Hints) -> RawTable:
    """Read the sheet named by `hints.name`, or otherwise the only one that is more than notes."""
    _check_archive(source)
    values, formulas = (_sheets(source.data, data_only=x) for x in (True, False))
    name, rows = _chosen(formulas, hints.name), list[Row]()
    for line, pair in enumerate(zip(values[name], formulas[name], strict=True), 1):
        row = _SheetRow(line, [])
        for value, formula in zip(*pair, strict=True):
            row.cells.append(_text(value, formula, row))
        rows.append(row)
    table = RawTable.of(rows, "\t")
    return replace(table, head=RawTable(table.rows[:MAX_TITLES], "\t").as_text())
