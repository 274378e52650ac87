"""Split delimited text into rows of cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from .. import limits
from ..cells import is_word
from ..source import HEAD_LENGTH, numbered_lines

# The delimiter is inferred from this many lines at the end, so that a title is in the minority.
_SAMPLE_LINES = 25
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//)")
_END_COMMENT = re.compile(r"\s[#%]\s|(?<=\d)\s#(?![A-Z])")
# A horizontal rule, or a code fence of Markdown.
_RULED_LINE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*|\s*```\w*\s*")
# The line that MATLAB or Julia prints above a matrix.
_CAPTION = re.compile(r"\s*(?:\w++ =|\d++\xd7\d+ \w[\w.]*\{.*\}:)\s*")
# Text in quotes, parentheses or braces, which may contain spaces.
_GROUP = r"\"[^\"]*\"|\([^()]*\)|\{[^{}]*\}"
_ENCLOSED = re.compile(_GROUP)
# A sign with a space on each side joins the parts of a complex number.
_SPACED_CELL = re.compile(rf"(?:{_GROUP}|\S)++(?:\s[+\u2212-]\s+[^\s,]*(?:[ijIm]|I\)?/\d+)(?!\S))?")
_GROUP_OR_SPACED_SIGN = re.compile(r"[\"({]|\s[+\u2212-]\s")
# Two numbers with only space between them. Before three digits, a space may separate thousands.
_SPACED_NUMBERS = re.compile(r"\d (?: +|(?!\d{3}\b))[-\u2212]?\d")
_SPACED_THOUSANDS = re.compile(r"\d[\xa0\u2009\u202f]\d{3}\b")


@dataclass(slots=True)
class Row:
    """The cells of one line of a table, as text."""

    line: int
    cells: list[str]  # Each cell is stripped of spaces, and the last cell is not blank.
    margin: int = 0  # the number of blank columns that were removed on the left

    def where(self, k: int) -> str:
        """Describe the location of cell k in the file, for messages."""
        return f"line {self.line}, column {self.margin + k + 1}"


@dataclass(frozen=True)
class RawTable:
    """The rows of a text or sheet, before they are interpreted as a matrix or as edges."""

    rows: list[Row]
    delimiter: str | None  # None means white space.
    head: str = ""  # the start of the text, with its comments

    def as_text(self) -> str:
        """Return the cells with tabs between them, and each row on its own line."""
        lines = {row.line: "\t".join(row.cells).replace("\n", " ") for row in self.rows}
        return "\n".join(lines.get(k, "") for k in range(1, self.rows[-1].line + 1))

    @classmethod
    def of(cls, rows: list[Row], delimiter: str | None) -> "RawTable":
        """Make a table, dropping blank rows, blank leading columns and blank trailing cells."""
        for row in rows:
            while row.cells and not row.cells[-1]:
                row.cells.pop()
        rows = [row for row in rows if row.cells]
        if not rows:
            raise ValueError("the file contains no matrix or graph")
        # A line with a single word cell may be a title, so it does not determine the margin.
        wide = [row for row in rows if not is_word(row.cells[-1]) or any(row.cells[:-1])] or rows
        if margin := min(next(k for k, cell in enumerate(row.cells) if cell) for row in wide):
            for row in rows:
                row.margin = min(margin, len(row.cells) - 1)
                del row.cells[: row.margin]
        return cls(rows, delimiter)


def usual_width(rows: list[Row]) -> int:
    """Return the most common number of cells per row.

    In a tie the later rows decide, because the first rows may be titles.
    """
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def ragged_error(row: Row, width: int) -> ValueError:
    """Make the error for a row that does not have `width` cells."""
    count = len(row.cells)
    noun = "cell" if count == 1 else "cells"
    return ValueError(
        f"{row.where(min(count, width))}: the rows are ragged: "
        f"this one has {count} {noun} where others have {width}"
    )


def is_heading(row: Row, width: int, has_row_labels: bool = False) -> bool:
    """Whether a row above the table is a title or a header, and not data with a bad cell."""
    filled = [cell for cell in row.cells if cell]
    words = sum(map(is_word, filled))
    others = len(filled) - words
    if not words or not others:
        return bool(words)
    if len(row.cells) == width or (words == 1 and has_row_labels):
        excess = 2 if has_row_labels else 1
        return words > others + excess and is_word(filled[0])
    return is_word(filled[0]) or words > others


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    """Infer the delimiter from the last lines. None means white space."""
    sample = [
        _ENCLOSED.sub("x", line[:4096]).strip().rstrip(";") for line in lines[-_SAMPLE_LINES:]
    ]
    numeric = [line for line in sample if re.search(r"\d", line) and not is_word(line)]
    sample = numeric if 2 * len(numeric) >= len(sample) else sample
    for candidate in "\t;|,":
        containing = [line for line in sample if candidate in line]
        if 2 * len(containing) < len(sample) or not containing:
            continue
        if candidate == "\t" and all(re.search(r"[,;] *\t|\t *[,;]", line) for line in containing):
            continue
        are_decimal = candidate == "," and not any(re.search(r",\D|\D,|,\d+,", x) for x in numeric)
        if (candidate == "\t" or are_decimal) and any(map(_SPACED_NUMBERS.search, numeric)):
            return None  # Spaces are mixed with tabs, or separate numbers with decimal commas.
        if candidate == decimal == "," and not any('"' in line for line in lines[-_SAMPLE_LINES:]):
            return None
        return candidate
    return None


def split_spaced(line: str) -> list[str]:
    """Split a line at white space, but not inside a `_GROUP` or a complex number."""
    if not _GROUP_OR_SPACED_SIGN.search(line):
        return line.split()
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


def _split(number: int, line: str, delimiter: str | None) -> list[str]:
    """Split a line into cells. `number` is its line number, for messages."""
    line = line.rstrip().rstrip(";")
    if delimiter is None:
        if _SPACED_THOUSANDS.search(line) and " " in line:
            raise ValueError(
                f"line {number}: a space may separate cells or thousands; "
                "put semicolons between the cells"
            )
        return split_spaced(line)
    if '"' in line:
        try:
            line = re.sub(r'" +(?=[,;|\t])', '"', line)
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as error:
            raise ValueError(f"line {number}: the quotes do not match ({error})") from None
    elif line.endswith("}") and "{" in line:  # the attributes that NetworkX gives an edge
        start = line.index("{")
        cells = [*line[:start].split(delimiter)[:-1], line[start:]]
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _before_comment(line: str) -> str:
    comment = _END_COMMENT.search(line, line.rfind('"') + 1)
    return line[: comment.start()] if comment else line


def table_lines(text: str) -> list[tuple[int, str]]:
    """Return the lines with their numbers, without comments, horizontal rules and captions."""
    return [
        (number, _before_comment(line) if "#" in line or "%" in line else line)
        for number, line in numbered_lines(text)
        if not _COMMENT.match(line)
        and not _RULED_LINE.fullmatch(line)
        and not _CAPTION.fullmatch(line)
    ]


def detect_delimiter(text: str, decimal: str | None) -> str | None:
    """Infer the delimiter. `decimal` is the decimal mark, if the user has given it."""
    length = HEAD_LENGTH
    while True:
        start = text.find("\n", len(text) - length) + 1 if length < len(text) else 0
        lines = table_lines(text[start:]) if start or length >= len(text) else []
        if len(lines) >= _SAMPLE_LINES or length >= len(text):
            return _delimiter([line for _, line in lines], decimal)
        length *= 8


def split_lines(lines: list[tuple[int, str]], delimiter: str | None) -> RawTable:
    """Split numbered lines into rows of cells."""
    rows, count = [], 0
    for number, line in lines:
        rows.append(Row(number, _split(number, line, delimiter)))
        count += len(rows[-1].cells) - 1
        limits.check(count - limits.MAX_CELLS // 100, limits.MAX_CELLS, "cells")  # 1% are labels.
    return RawTable.of(rows, delimiter)
