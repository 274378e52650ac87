"""Cut delimited text into rows of cells."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from . import limits
from .cells import is_word
from .source import numbered_lines

# Enough lines to outvote a title.
_SAMPLE = 25
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|%|//)")
_END_COMMENT = re.compile(r"\s[#%]\s|(?<=\d)\s#(?![A-Z])")
_RULE = re.compile(r"[\s|+:]*[-=_]{3}[-=_\s|+:]*|\s*```\w*\s*")  # and Markdown's fences
# What MATLAB and Julia print above a matrix.
_CAPTION = re.compile(r"\s*(?:\w++ =|\d++\xd7\d+ \w[\w.]*\{.*\}:)\s*")
_GROUP = r"\"[^\"]*\"|\([^()]*\)|\{[^{}]*\}"
_ENCLOSED = re.compile(_GROUP)
# A sign with a space on each side joins the parts of a complex number.
_SPACED_CELL = re.compile(rf"(?:{_GROUP}|\S)++(?:\s[+\u2212-]\s+[^\s,]*(?:[ijIm]|I\)?/\d+)(?!\S))?")
_IS_SIMPLE = re.compile(r"[\"({]|\s[+\u2212-]\s")
# Two numbers with only space between them. Before three digits, a space may mark thousands.
_GAP = re.compile(r"\d (?: +|(?!\d{3}\b))[-\u2212]?\d")
_SPACED_THOUSANDS = re.compile(r"\d[\xa0\u2009\u202f]\d{3}\b")


@dataclass(slots=True)
class Row:
    line: int
    cells: list[str]  # stripped; the last is not blank
    margin: int = 0  # blank columns to the left of the table

    def where(self, k: int) -> str:
        return f"line {self.line}, column {self.margin + k + 1}"


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    delimiter: str | None  # None for white space

    @classmethod
    def of(cls, rows: list[Row], delimiter: str | None) -> "Table":
        """Without the blank cells around it."""
        for row in rows:
            while row.cells and not row.cells[-1]:
                row.cells.pop()
        rows = [row for row in rows if row.cells]
        if not rows:
            raise ValueError("there is no matrix or graph in it")
        # A line of one cell may be a title, and need not keep the margin.
        wide = [row for row in rows if not is_word(row.cells[-1]) or any(row.cells[:-1])] or rows
        if margin := min(next(k for k, cell in enumerate(row.cells) if cell) for row in wide):
            for row in rows:
                row.margin = min(margin, len(row.cells) - 1)
                del row.cells[: row.margin]
        return cls(rows, delimiter)


def usual_width(rows: list[Row]) -> int:
    """In a tie the last row decides, as titles come first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def ragged(row: Row, width: int) -> ValueError:
    count = len(row.cells)
    return ValueError(
        f"{row.where(min(count, width))}: the rows are ragged: "
        f"this one has {count} cell{'s' * (count != 1)} where others have {width}"
    )


def is_prose(row: Row, width: int, has_row_labels: bool = False) -> bool:
    """Whether a row above the table is a title or a header, and not data with a bad cell."""
    filled = [cell for cell in row.cells if cell]
    words = sum(map(is_word, filled))
    figures = len(filled) - words
    if not words or not figures:
        return bool(words)
    if len(row.cells) == width or (words == 1 and has_row_labels):
        return words > figures + 1 + has_row_labels and is_word(filled[0])
    return is_word(filled[0]) or words > figures


def _delimiter(lines: list[str], decimal: str | None) -> str | None:
    sample = [_ENCLOSED.sub("x", line[:4096]).strip().rstrip(";") for line in lines[-_SAMPLE:]]
    numeric = [line for line in sample if re.search(r"\d", line) and not is_word(line)]
    sample = numeric if 2 * len(numeric) >= len(sample) else sample
    for mark in "\t;|,":
        marked = [line for line in sample if mark in line]
        if 2 * len(marked) < len(sample) or not marked:
            continue
        if mark == "\t" and all(re.search(r"[,;] *\t|\t *[,;]", line) for line in marked):
            continue
        are_decimal = mark == "," and not any(re.search(r",\D|\D,|,\d+,", x) for x in numeric)
        if (mark == "\t" or are_decimal) and any(map(_GAP.search, numeric)):
            return None  # spaces among the tabs, or between numbers with decimal commas
        if mark == decimal == "," and not any('"' in line for line in lines[-_SAMPLE:]):
            return None
        return mark
    return None


def split_spaced(line: str) -> list[str]:
    if not _IS_SIMPLE.search(line):
        return line.split()
    return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]


def _split(number: int, line: str, delimiter: str | None) -> list[str]:
    line = line.rstrip().rstrip(";")
    if delimiter is None:
        if _SPACED_THOUSANDS.search(line) and " " in line:
            raise ValueError(f"line {number}: a space may part cells or thousands; use semicolons")
        return split_spaced(line)
    if '"' in line:
        try:
            line = re.sub(r'" +(?=[,;|\t])', '"', line)
            cells = next(
                csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error as fault:
            raise ValueError(f"line {number}: the quotes do not match ({fault})") from None
    elif line.endswith("}") and "{" in line:  # the attributes that NetworkX gives an edge
        start = line.index("{")
        cells = [*line[:start].split(delimiter)[:-1], line[start:]]
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _before_comment(line: str) -> str:
    comment = _END_COMMENT.search(line, line.rfind('"') + 1)
    return line[: comment.start()] if comment else line


def _uncommented(text: str) -> list[tuple[int, str]]:
    return [
        (number, _before_comment(line) if "#" in line or "%" in line else line)
        for number, line in numbered_lines(text)
        if not _COMMENT.match(line) and not _RULE.fullmatch(line) and not _CAPTION.fullmatch(line)
    ]


def split_table(text: str, decimal: str | None) -> Table:
    lines = _uncommented(text)
    delimiter = _delimiter([line for _, line in lines], decimal)
    # Counted before they are made, with room for labels: a cell takes 30 times its size in memory.
    most = limits.MAX_CELLS + limits.MAX_CELLS // 100
    count = 0
    for _, line in lines:
        count += line.count(delimiter) + 1 if delimiter else len(line.split(None, most))
        if count > most:
            limits.check(count, limits.MAX_CELLS, "cells")
    return Table.of([Row(k, _split(k, line, delimiter)) for k, line in lines], delimiter)
