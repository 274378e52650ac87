"""The result of a study: to print, store, load and plot."""

import csv
import html
import io
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..extras import optional

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

# The type of each column, and its printed format. Stored files use these names, so they are fixed.
_COLUMNS: dict[str, tuple[type, str]] = {
    "family": (str, ""),
    "order": (int, ""),
    "run": (str, ""),
    "method": (str, ""),
    "error": (float, ".1e"),
    "estimate": (float, ".1e"),
    "digits_lost": (float, ".1f"),
    "cancellation": (float, ".1e"),
    "seconds": (float, ".4f"),
    "note": (str, ""),
    "condition": (float, ".1e"),
    "size": (int, ""),
    "terms": (int, ""),
    "real": (float, ".6e"),
    "imag": (float, ".6e"),
    "moduli": (float, ".6e"),
}
ERROR_COLUMNS = tuple(_COLUMNS)[:11]
# A table of version 1 has no condition number, and keeps its columns when it is written again.
_OLD_ERROR_COLUMNS = ERROR_COLUMNS[:-1]
TERM_COLUMNS = ("size", "terms", "real", "imag", "moduli", "cancellation")
# The first column of a file holds its version. Version 1 has no apostrophe before text.
_VERSION_COLUMN, _VERSION = "format_version", 2
# A spreadsheet may take text for a formula, a number, a truth value or a date, unless it begins
# with a letter and is none of these words. Such text is written with an apostrophe before it.
_TEXT_MARK = "'"
_VALUE_WORDS = re.compile(
    r"(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d", re.IGNORECASE
)


def _cell(value: Any) -> Any:
    if isinstance(value, str) and (not value[:1].isalpha() or _VALUE_WORDS.match(value)):
        return _TEXT_MARK + value
    return value


def _value(column: str, cell: str, version: str) -> Any:
    kind = _COLUMNS[column][0]
    if kind is str and version != "1":
        return cell.removeprefix(_TEXT_MARK) if cell else None
    return kind(cell) if cell else None


def _shown(column: str, value: Any) -> str:
    if value is None:
        return ""
    return "0" if value == 0 else format(value, _COLUMNS[column][1])


class Table:
    """Rows of measurements, as the studies and `read_csv` return them.

    A table prints as aligned text, and shows as HTML in a notebook. None is a missing value.

    Parameters
    ----------
    columns : sequence of str
        The names of the columns.
    rows : iterable of dict
        The values of each row, by column.

    Examples
    --------
    >>> from exact_haf import study
    >>> len(study.terms([[1] * 4] * 4))
    3
    """

    def __init__(self, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
        self._columns = tuple(columns)
        self._rows = [{column: row.get(column) for column in columns} for row in rows]

    def __len__(self) -> int:
        return len(self._rows)

    def records(self) -> list[dict[str, Any]]:
        """Return one dict per row, ready for JSON. JSON has no infinity, so that becomes "inf"."""
        return [
            {column: str(x) if x in (math.inf, -math.inf) else x for column, x in row.items()}
            for row in self._rows
        ]

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a DataFrame, with NaN for missing numbers. Raises ImportError without pandas."""
        frame = optional("pandas", "to_pandas").DataFrame(self._rows, columns=self._columns)
        return frame.astype({c: float for c in self._columns if _COLUMNS[c][0] is float})

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Write the table as CSV, with every digit.

        Parameters
        ----------
        path : str or path, optional
            The file to write. `read_csv` opens it again, in any later release.

        Returns
        -------
        str
            The CSV text.
        """
        text = io.StringIO()
        text.write(",".join([_VERSION_COLUMN, *self._columns]) + "\n")
        # All text is quoted, since a spreadsheet may also split at a semicolon or a tab.
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([_VERSION, *map(_cell, row.values())] for row in self._rows)
        if path is not None:
            Path(path).write_text(text.getvalue(), encoding="utf-8", newline="")
        return text.getvalue()

    def plot(self, y: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one column against the order, the run or the size of the subset.

        Parameters
        ----------
        y : str, optional
            The column. The default is "error", or "moduli" for a table of terms.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default, a new figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes with the plot.

        Raises
        ------
        ValueError
            If the column cannot be drawn, or has no values.
        ImportError
            If matplotlib is not installed.
        """
        is_terms = self._columns == TERM_COLUMNS
        y = y or ("moduli" if is_terms else "error")
        allowed = [
            c for c in self._columns if _COLUMNS[c][0] is float and c not in ("real", "imag")
        ]
        if y not in allowed:
            raise ValueError(f"y must be one of {', '.join(map(repr, allowed))}, not {y!r}")
        rows = [row for row in self._rows if row[y] is not None]
        if not rows:
            raise ValueError(f"no row has a value for {y!r}")
        optional("matplotlib", "plot", "plot")
        from .plots import draw

        return draw(rows, y, ax)

    def _cells(self) -> list[tuple[bool, list[str]]]:
        """Return whether it is text, and its lines, for each column that has any values."""
        return [
            (_COLUMNS[c][0] is str, [c.replace("_", " "), *(_shown(c, r[c]) for r in self._rows)])
            for c in sorted(self._columns, key=lambda column: column == "note")
            if not self._rows or any(row[c] is not None for row in self._rows)
        ]

    def __str__(self) -> str:
        columns = [
            [(str.ljust if is_text else str.rjust)(cell, max(map(len, cells))) for cell in cells]
            for is_text, cells in self._cells()
        ]
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        def element(cell: str, tag: str, is_text: bool) -> str:
            side = "left" if is_text else "right"
            return f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'

        columns = [
            [element(cell, "td" if k else "th", is_text) for k, cell in enumerate(cells)]
            for is_text, cells in self._cells()
        ]
        head, *body = (f"<tr>{''.join(line)}</tr>" for line in zip(*columns, strict=True))
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>"


def read_csv(path: str | os.PathLike[str]) -> Table:
    """Open a table that `Table.to_csv` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The CSV file.

    Returns
    -------
    Table
        The same rows that were written.

    Raises
    ------
    ValueError
        If the file is not a study, is damaged, or needs a newer release.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from exact_haf import study
    >>> table = study.terms([[1] * 4] * 4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     text = table.to_csv(pathlib.Path(folder, "terms.csv"))
    ...     study.read_csv(pathlib.Path(folder, "terms.csv")).records() == table.records()
    True
    """
    name = os.fspath(path)
    try:
        with open(path, encoding="utf-8-sig", newline="") as file:
            header, *lines = [line for line in csv.reader(file) if line] or [[""]]
    except (UnicodeError, csv.Error):
        raise ValueError(f"{name} is not a study of exact_haf: it is not CSV text") from None
    if header[0] != _VERSION_COLUMN:
        raise ValueError(f"{name} is not a study of exact_haf: it has no {_VERSION_COLUMN}")
    for version in {line[0] for line in lines} - {str(k + 1) for k in range(_VERSION)}:
        is_newer = version.isdecimal() and int(version) > _VERSION
        fault = "needs a newer exact_haf" if is_newer else "does not exist"
        raise ValueError(f"{name} has format version {version!r}, which {fault}")
    columns = tuple(header[1:])
    if columns not in (ERROR_COLUMNS, _OLD_ERROR_COLUMNS, TERM_COLUMNS):
        raise ValueError(f"{name} is damaged: a study does not have these columns")
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            cells = zip(columns, line[1:], strict=True)
            rows.append({c: _value(c, cell, line[0]) for c, cell in cells})
        except ValueError:
            raise ValueError(f"{name} is damaged: row {number} does not fit the columns") from None
    return Table(columns, rows)
