"""Excel workbooks."""

import io
import math
import warnings
import zipfile
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..extras import optional
from . import limits
from .content import Hints, choose
from .rows import Row, Table
from .source import check_size, damage

# Excel keeps 15 digits of what is typed.
_EXCEL_EXACT = 10**15
_DOCTYPES = [b"<!DOCTYPE", "<!DOCTYPE".encode("utf-16-le")[:-1]]


@dataclass(slots=True)
class _SheetRow(Row):
    def where(self, k: int) -> str:
        from openpyxl.utils import get_column_letter

        return f"row {self.line}, column {get_column_letter(self.margin + k + 1)}"


def _check_archive(data: bytes) -> None:
    with damage(".xlsx"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if "[Content_Types].xml" not in archive.namelist():
        raise ValueError("this archive is not an .xlsx workbook; unpack it, or save as .npy or CSV")
    check_size(sum(member.file_size for member in archive.infolist()))  # zipfile reads no further
    for member in archive.infolist():
        with damage(".xlsx"):
            part = archive.read(member)
        if any(doctype in part for doctype in _DOCTYPES):
            raise ValueError("XML entities are refused: a few lines of them can fill the memory")


def _cells(sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the stated size may be wrong, and would cut the table short
    rows: list[tuple[Any, ...]] = []
    count, lines = 0, sheet.iter_rows(values_only=True)
    while True:
        with damage(".xlsx"):
            row = next(lines, None)
        if row is None:
            return rows
        rows.append(tuple(row))
        count += len(row)
        limits.check(count, limits.MAX_CELLS, "cells")
        limits.check(len(rows), limits.MAX_LINES, "rows")


def _sheets(data: bytes, *, data_only: bool) -> dict[str, list[tuple[Any, ...]]]:
    openpyxl = optional("openpyxl", "reading .xlsx", "xlsx")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        with damage(".xlsx"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        return {sheet.title: _cells(sheet) for sheet in book.worksheets}


def _text(value: Any, written: Any, row: Row) -> str:
    """A number as the shortest decimal that gives its double, which is what was typed."""
    if isinstance(value, str) or (value is None and written is None):
        return (value or "").strip()
    where = row.where(len(row.cells))
    if value is None:
        raise ValueError(f"{where}: the formula has no stored value; save the file from Excel")
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if not isinstance(value, int | float):
        raise ValueError(f"{where}: this is a date or a time; type a fraction as text, as '1/3")
    if abs(value) >= _EXCEL_EXACT:
        warnings.warn(
            f"{where}: Excel keeps 15 digits of a number; store longer ones as text", stacklevel=2
        )
    elif value == int(value):
        return str(int(value))
    sign, digits, exponent = Decimal(repr(value)).as_tuple()  # with no mark, whichever the text has
    return "-" * sign + "".join(map(str, digits)) + f"e{exponent}" * isinstance(value, float)


def read_sheet(data: bytes, hints: Hints) -> Table:
    _check_archive(data)
    values, formulas = _sheets(data, data_only=True), _sheets(data, data_only=False)
    filled = [
        name
        for name, rows in formulas.items()
        if any(cell is not None for row in rows for cell in row)
    ]
    name, rows = choose(filled, hints.name, "sheet"), list[Row]()
    for line, pair in enumerate(zip(values[name], formulas[name], strict=True), 1):
        row = _SheetRow(line, [])
        for value, written in zip(*pair, strict=True):
            row.cells.append(_text(value, written, row))
        rows.append(row)
    return Table.of(rows, "\t")
