"""Read lists that have one graph per line, as graph6 or SMILES, perhaps beside names.

Neither notation contains a space, a comma, a semicolon or a quote. But both use brackets and other
marks that mean something else in a table of numbers, so these lists are split here.
"""

import csv
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

from ..cells import is_number, is_word
from ..content import Content, Hints
from ..source import Source, arriving_lines, numbered_lines
from ..tables.headers import endpoint_columns
from .graph6 import HEADERS, graphs_of_lines, is_graph6
from .molecules import is_smiles, molecule_of_smiles

SMILES_EXTENSIONS = ("smi", "smiles")
# The column is chosen from this many lines, and among this many columns and the last one.
_SAMPLE_LINES = 100
_MAX_COLUMNS = 40
_SYMBOL = re.compile(r"[A-Z][A-Za-z]{0,2}")  # such as that of an element or a country


class Notation(NamedTuple):
    """A way to write a whole graph as one word."""

    title: str
    is_valid: Callable[[str], bool]
    # A valid word with one of these marks is hardly a name, as the valid "CO" or "Cu" may be.
    mark: re.Pattern[str]
    header: re.Pattern[str]  # the usual names of its column


GRAPH6 = Notation(
    "graph6",
    lambda word: is_graph6(word.encode()),
    re.compile(r".[?@\[-^`{-~]"),
    re.compile(r"(?i)graph[ _]?6|sparse6|g6|s6"),
)
SMILES = Notation("SMILES", is_smiles, re.compile(r"[=#(\[\d]"), re.compile(r"(?i).*smiles"))


def _cells(line: str, delimiter: str | None) -> list[str]:
    cells = line.split(delimiter)
    if delimiter and '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip('"') for cell in cells]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that have a cell, and are no comments."""
    for number, line in numbered_lines(text):
        start = line.strip(" \t,;")
        if start and start[0] not in "#%" and start.encode() not in HEADERS:
            yield number, line


class _Column(NamedTuple):
    """A column, and the evidence in the first lines that it holds a notation."""

    notation: Notation
    delimiter: str | None
    place: int  # the index of its cell in a line; -1 is the last one
    rows: list[list[str]]  # the cells of the first lines
    valid: list[str]
    is_named: bool
    is_marked: bool

    @property
    def strength(self) -> tuple[bool, bool, bool, int]:
        is_most = 2 * len(self.valid) >= len(self.rows) - self.is_named
        return is_most, self.is_named, self.is_marked, len(self.valid)

    @property
    def other_format(self) -> str | None:
        """The kind of table that the lines would be if the column held names, if there is any."""
        rows = self.rows[1:] or self.rows  # The first may be a header.
        if len({len(row) for row in rows}) > 1:
            return None
        if len(rows[0]) > 2 and all(is_number(cell) for row in rows for cell in row[1:]):
            return "matrix"
        is_weighted = len(rows[0]) == 3 and all(is_number(row[2]) for row in rows)
        return "edges" if len(rows[0]) == 2 or is_weighted else None

    def cell(self, row: list[str]) -> str:
        return row[self.place] if self.place < len(row) else ""


def _columns(head: str, notation: Notation) -> list[_Column]:
    """Return the different columns that have a valid cell, beginning with the likeliest."""
    lines = [line for _, line in islice(_lines(head), _SAMPLE_LINES)]
    found: dict[tuple[str, ...], _Column] = {}
    is_valid = cache(notation.is_valid)
    for delimiter in "\t", ",", ";", None:
        if not any(delimiter is None or delimiter in line for line in lines):
            continue
        rows = [_cells(line, delimiter) for line in lines]
        # A name may contain the delimiter, which moves all columns but the first and the last.
        for k in 0, -1, *range(1, min(max(map(len, rows)), _MAX_COLUMNS)):
            cells = [row[k] if k < len(row) else "" for row in rows]
            if valid := list(filter(is_valid, cells)):
                is_named = bool(notation.header.fullmatch(cells[0]))
                is_marked = any(map(notation.mark.search, valid))
                column = _Column(notation, delimiter, k, rows, valid, is_named, is_marked)
                known = found.setdefault(tuple(valid), column)
                found[tuple(valid)] = column if is_named > known.is_named else known
    return sorted(found.values(), key=lambda column: column.strength, reverse=True)


def _is_list(column: _Column, rivals: list[_Column]) -> bool | None:
    """Weigh a column against edges and labelled matrices. None means that it may be either."""
    rows = [row for row in column.rows if column.cell(row) in column.valid]
    others = [[cell for cell in row if cell and cell != column.cell(row)] for row in rows]
    if not any(others):
        are_edges = not column.is_marked and all("-" in word for word in column.valid)
        return not (are_edges or any(is_number(row[0]) for row in column.rows))
    if endpoint_columns(column.rows[0]) or any(x in column.valid for row in others for x in row):
        return False  # The words are vertices, or they label both the rows and the columns.
    if column.is_named:
        return True
    names = column.valid + [row[0] for row in others if row and is_word(row[0])]
    are_distinct = len(set(names)) == len(names)
    if column.other_format == "matrix":
        return None if column.is_marked and len(others[-1]) != len(rows) else False
    if column.is_marked:
        is_plain = are_distinct or column.other_format is None
        return (is_plain and not any(rival.is_marked for rival in rivals)) or None
    if all(row and _SYMBOL.fullmatch(row[0]) for row in others):
        return False  # Both columns have symbols, of which some are valid by chance.
    is_whole = all(row in rows for row in column.rows[1:])
    return None if are_distinct and is_whole and max(map(len, column.valid)) > 1 else False


def listed_notation(source: Source, hints: Hints) -> Notation | None:
    """Return the notation of a list. Raise ValueError if it may also be a table of another kind."""
    if hints.is_for_permanent or hints.labels or hints.triangle:
        return None
    columns = [x for notation in (GRAPH6, SMILES) for x in _columns(source.head, notation)]
    columns = sorted((x for x in columns if x.strength[0]), key=lambda x: x.strength, reverse=True)
    if not columns:
        return None
    best = columns[0]
    rivals = [x for x in columns if set(x.valid).isdisjoint(best.valid)]
    if (verdict := _is_list(best, rivals)) is not None:
        return best.notation if verdict else None
    titles = dict.fromkeys(x.notation.title for x in columns if x.strength == best.strength)
    formats = " or ".join(f"format={title.lower()!r}" for title in titles)
    otherwise = f", or with format={best.other_format!r}" if best.other_format else ""
    raise ValueError(
        f"{max(best.valid, key=len)[:40]!r} and the rest of its column may be "
        f"{' or '.join(titles)}, or names; choose with {formats}{otherwise}"
    )


def _words(source: Source, notation: Notation) -> Iterator[tuple[int, str]]:
    """Yield each cell of the notation's column, with its line number."""
    columns = _columns(source.head, notation)
    column = columns[0] if columns else _Column(notation, None, 0, [], [], False, False)
    lines = _lines(source.text)
    if column.is_named:
        next(lines)
    for number, line in lines:
        cells = _cells(line, column.delimiter)
        if column.place > 0 and len(cells) != len(column.rows[0]):
            raise ValueError(
                f"line {number} has {len(cells)} cells, and the first line has "
                f"{len(column.rows[0])}; put the {notation.title} first, or quote the names"
            )
        if not column.cell(cells):
            raise ValueError(f"line {number}: the cell for the {notation.title} is empty")
        yield number, column.cell(cells)


def _leading_graph6(source: Source) -> Iterator[bytes | None]:
    """Yield the first lines of data as they arrive, with None for one that is not graph6."""
    for line in map(bytes.strip, source.first_lines()):
        if line and not line.startswith(b"#") and line not in HEADERS:
            yield line if is_graph6(line) else None


def begins_as_graph6(source: Source) -> bool:
    """Whether the first two lines are graph6. One line is too few, since it may be a title.

    A few words such as "CC" are both graph6 and SMILES. Then further lines decide.
    """
    if source.extension in SMILES_EXTENSIONS:
        return False
    count, may_be_smiles = 0, source.extension not in ("g6", "graph6")
    for count, line in enumerate(_leading_graph6(source), 1):
        if line is None:
            return False
        may_be_smiles = may_be_smiles and is_smiles(line.decode())
        if count > 1 and not may_be_smiles:
            return True
    if count and may_be_smiles:
        warnings.warn(
            "this is read as graph6, but may be SMILES; choose with format='graph6' or "
            "format='smiles'",
            stacklevel=2,
        )
    return count > 0


def _spread(words: Iterator[tuple[int, str]]) -> Iterator[list[bytes]]:
    """Put numbered words back on their lines, a thousand at a time."""
    done = 0
    while some := dict(islice(words, 1000)):
        yield [some.get(k, "").encode() for k in range(done + 1, max(some) + 1)]
        done = max(some)


def read_graph6(source: Source, _: Hints) -> Iterator[Content]:
    """Yield the graphs as they arrive, unless the text must be decoded or has other columns."""
    if source.is_streaming and next(_leading_graph6(source), None):
        return graphs_of_lines(arriving_lines(source.pieces()))
    return graphs_of_lines(_spread(_words(source, GRAPH6)))


def read_smiles(source: Source, _: Hints) -> Iterator[Content]:
    return (molecule_of_smiles(word, line) for line, word in _words(source, SMILES))
