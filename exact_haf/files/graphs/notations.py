"""Find the column that holds graph6 or SMILES, in a text that may also have names.

Neither notation contains a space, a comma, a semicolon or a quote. But both use brackets and other
marks that mean something else in a table of numbers, so these lines are split here.
"""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import islice
from typing import Literal, NamedTuple

from ..cells import is_number, is_word
from ..content import Hints, choose
from ..networks import WEIGHT_NAMES
from ..source import HEAD_LENGTH, Source, numbered_lines
from ..tables.headers import endpoint_columns
from ..tables.labels import is_symmetric
from .graph6 import HEADERS, is_graph6
from .molecules import is_smiles

# The column is chosen from this many lines, and among this many columns and the last one.
_SAMPLE_LINES = 100
_MAX_COLUMNS = 40
_SYMBOL = re.compile(r"[A-Z][A-Za-z]{0,2}")  # such as that of an element or a country
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')
_MARKUP = re.compile(r"```\w{0,20}|[|: ]*---[-|: ]*")  # a code fence, or a rule in a table


class Notation(NamedTuple):
    """A way to write a whole graph as one word."""

    title: str
    is_valid: Callable[[str], bool]
    # A valid word with one of these marks is hardly a name, as the valid "CO" or "Cu" may be.
    mark: re.Pattern[str]
    header: re.Pattern[str]  # the usual names of its column
    delimiters: str  # those that may separate the columns, apart from white space

    def is_evident(self, word: str) -> bool:
        return bool(self.mark.search(word)) and self.is_valid(word)


GRAPH6 = Notation(
    "graph6",
    lambda word: is_graph6(word.encode()),
    re.compile(r".[?@\[-^`{-~]"),
    re.compile(r"(?i)(?:graph|sparse|g|s)[ _]?6"),
    "\t,;",
)
SMILES = Notation(
    "SMILES", is_smiles, re.compile(r"[=#(\[\d]"), re.compile(r"(?i).*smiles"), "\t,;|"
)


def _cells(line: str, delimiter: str | None) -> list[str]:
    if line.lstrip().startswith("| "):  # This is a table in Markdown.
        line = line.strip().strip("|") if delimiter else line.replace("| ", " ").rstrip(" |")
    cells = line.split(delimiter)
    if delimiter and '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("\"'") for cell in cells]


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines that have a cell, and are no comments."""
    for number, line in numbered_lines(text):
        start = line.strip(" \t,;")
        if start[:1] not in "#%" and start.encode() not in HEADERS and not _MARKUP.fullmatch(start):
            yield number, line


class _Column(NamedTuple):
    """A column, and what the first lines say about whether it holds a notation."""

    notation: Notation
    delimiter: str | None
    place: int  # the index of its cell in a line; -1 is the last one
    name: str  # its cell in the header, if that names the notation
    above: list[list[str]]  # the cells of the titles and the header
    rows: list[list[str]]  # the cells of the lines below them
    valid: list[str]

    def cell(self, row: list[str]) -> str:
        return row[self.place] if self.place < len(row) else ""

    @property
    def first_row(self) -> list[str]:
        """The header, if there is one."""
        return self.above[-1] if self.above else self.rows[0]

    @property
    def is_mostly_valid(self) -> bool:
        return 2 * len(self.valid) >= len(self.rows)

    @property
    def is_marked(self) -> bool:
        return any(map(self.notation.mark.search, self.valid))

    def strength(self) -> tuple[bool, bool, bool, int]:
        """Return a key by which the likelier of two columns is the greater."""
        return self.is_mostly_valid, bool(self.name), self.is_marked, len(self.valid)

    def other_format(self) -> str | None:
        """Return the kind of table that the lines would be if the column held names, if any."""
        if endpoint_columns(self.first_row):
            return "edges"
        rows = self.rows[1:] or self.rows  # The first may be a header.
        if len({len(row) for row in rows}) > 1:
            return None
        if len(rows[0]) > 2 and all(is_number(cell) for row in rows for cell in row[1:]):
            return "matrix"
        is_weighted = len(rows[0]) == 3 and all(is_number(row[2]) for row in rows)
        return "edges" if len(rows[0]) == 2 or is_weighted else None


def _columns(head: str, notation: Notation, hints: Hints) -> list[_Column]:
    """Return the different columns that have a valid cell, beginning with the likeliest."""
    lines = [line for _, line in islice(_lines(head), _SAMPLE_LINES)]
    found: dict[tuple[str, ...], _Column] = {}
    is_valid = cache(notation.is_valid)
    for delimiter in *notation.delimiters, None:
        if not any(delimiter is None or delimiter in line for line in lines):
            continue
        rows = [_cells(line, delimiter) for line in lines]
        # A name may contain the delimiter, which moves all columns but the first and the last.
        for place in 0, -1, *range(1, min(max(map(len, rows)), _MAX_COLUMNS)):
            cells = [row[place] if place < len(row) else "" for row in rows]
            if (first := next((k for k, x in enumerate(cells) if is_valid(x)), None)) is None:
                continue
            named = [k for k in range(first) if notation.header.fullmatch(cells[k])]
            start = named[-1] + 1 if named else int(hints.labels == "columns" and first > 0)
            name, valid = cells[start - 1] if named else "", list(filter(is_valid, cells[start:]))
            if valid and (tuple(valid) not in found or (name and not found[tuple(valid)].name)):
                column = _Column(
                    notation, delimiter, place, name, rows[:start], rows[start:], valid
                )
                found[tuple(valid)] = column
    return sorted(found.values(), key=_Column.strength, reverse=True)


def _holds_notation(
    column: _Column, has_rival: bool, hints: Hints
) -> Literal["yes", "no", "perhaps"]:
    """Weigh a column against the vertices of edges, and the labels of a matrix.

    `has_rival` says that another column is evidently in a notation too.
    """
    rows = [row for row in column.rows if column.cell(row) in column.valid]
    others = [[cell for cell in row if cell and cell != column.cell(row)] for row in rows]
    if not any(others):
        are_dashed = not column.is_marked and all("-" in word for word in column.valid)
        return "no" if are_dashed or any(is_number(row[0]) for row in column.rows) else "yes"
    if hints.expects_table or (len(others) > 1 and is_symmetric(others)):
        return "no"
    if ends := endpoint_columns(column.first_row):
        is_end = column.place % len(column.first_row) in ends
        return "perhaps" if column.name and not is_end else "no"
    header = [] if column.first_row in rows else column.first_row
    are_distinct = len(set(column.valid)) == len(column.valid)
    if column.name and set(header).isdisjoint(column.valid):
        return "yes" if are_distinct or column.other_format() != "edges" else "perhaps"
    if any(cell in column.valid for row in (header, *others) for cell in row):
        return "no"  # The words are vertices, or they label both the rows and the columns.
    if len(header) == 3 and header[2].lower() in WEIGHT_NAMES:
        return "no"
    if column.other_format() == "matrix":
        return "perhaps" if column.is_marked and len(others[-1]) != len(rows) else "no"
    if column.is_marked:
        names = column.valid + [row[0] for row in others if row and is_word(row[0])]
        is_clear = len(set(names)) == len(names) or column.other_format() is None
        return "yes" if is_clear and not has_rival else "perhaps"
    if all(row and _SYMBOL.fullmatch(row[0]) for row in others):
        return "no"  # Both columns have symbols, of which some are valid by chance.
    are_valid = all(row in rows for row in column.rows[1:])
    return "perhaps" if are_distinct and are_valid and max(map(len, column.valid)) > 1 else "no"


@lru_cache(1)  # The table of formats asks once for each notation.
def notation_of(head: str, hints: Hints) -> Notation | None:
    """Return the notation of a column. Raise ValueError if that may hold mere names instead."""
    found = (x for notation in (GRAPH6, SMILES) for x in _columns(head, notation, hints))
    if not (columns := [column for column in found if column.is_mostly_valid]):
        return None
    best = max(columns, key=_Column.strength)
    has_rival = any(x.is_marked and set(x.valid).isdisjoint(best.valid) for x in columns)
    if (verdict := _holds_notation(best, has_rival, hints)) != "perhaps":
        return best.notation if verdict == "yes" else None
    titles = dict.fromkeys(x.notation.title for x in columns if x.strength() == best.strength())
    formats = " or ".join(f"format={title.lower()!r}" for title in titles)
    otherwise = f", or with format={other!r}" if (other := best.other_format()) else ""
    raise ValueError(
        f"{max(best.valid, key=len)[:40]!r} and the rest of its column may be "
        f"{' or '.join(titles)}, or names; choose with {formats}{otherwise}"
    )


def _chosen_column(source: Source, notation: Notation, hints: Hints) -> _Column:
    """Return the likeliest column. If a header names several, the user must choose."""
    columns = _columns(source.head, notation, hints)
    if not columns or not columns[0].name:
        return columns[0] if columns else _Column(notation, None, 0, "", [], [], [])
    best = columns[0]
    named = {
        x.cell(best.first_row): best._replace(place=x.place)
        for x in reversed(columns)
        if x.delimiter == best.delimiter and x.is_mostly_valid and (x.name or x.is_marked)
    } | {best.name: best}
    usual = next((name for name in named if name.lower() == notation.title.lower()), None)
    return named[choose(sorted(named), hints.name or usual, f"column of {notation.title}")]


def words_of(source: Source, notation: Notation, hints: Hints) -> Iterator[tuple[int, str]]:
    """Yield each cell of the notation's column, with its line number."""
    column = _chosen_column(source, notation, hints)
    lines = islice(_lines(source.text), len(column.above), None)
    for k, (number, line) in enumerate(lines):
        cells = _cells(line, column.delimiter)
        word = column.cell(cells)
        may_be_header = k == 0 and column.valid and not column.above and len(word) < HEAD_LENGTH
        if may_be_header and not notation.is_valid(word):
            raise ValueError(
                f"line {number} has no valid {notation.title}; if it is a header, "
                f"drop it with format={notation.title.lower()!r} and labels='columns'"
            )
        if column.place > 0 and len(cells) != len(column.first_row):
            raise ValueError(
                f"line {number} does not have as many cells as the first line; "
                f"put the {notation.title} first, or quote the names"
            )
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            raise ValueError(f"line {number}: a quoted cell must end on the same line")
        if not word:
            raise ValueError(f"line {number}: the cell for the {notation.title} is empty")
        yield number, word
