"""Refuse a table that is too large, before its text is split: a cell takes 30 times more memory."""

import re
from contextlib import suppress

from .. import counting, limits
from ..cells import is_number, vertex_number
from ..content import Hints
from .headers import MAX_TITLES, endpoint_columns, has_index, without_titles
from .kinds import is_edge_list
from .labels import is_consecutive
from .neighbours import check_neighbours_size
from .rows import RawTable, split_lines, table_lines

# The first rows are a sample of the table, unless they are so long that it has few of them.
_MIN_SAMPLE_ROWS = 20
# Titles may have this many cells.
_TITLE_CELLS = 1000
_LONG_NUMBER = re.compile(rf"[0-9./]{{{limits.MAX_CHARACTERS + 1}}}")


def _may_have_index(sample: RawTable | None) -> bool:
    """Whether the rows seem to begin with words, or with consecutive numbers."""
    firsts = [row.cells[0] for row in sample.rows[-3:]] if sample else [""]
    return not all(map(is_number, firsts)) or is_consecutive(firsts, vertex_number(firsts[0]) or 0)


def _has_leading_zero(sample: RawTable | None) -> bool:
    """Whether some row is a single cell such as 0110, which is a row of digits."""
    rows = sample.rows if sample else []
    return any(re.fullmatch("0[01]+", " ".join(row.cells[:2])) for row in rows)


def _check_cells(text: str, sample: RawTable | None, delimiter: str | None, hints: Hints) -> None:
    cells = lines = 0
    for block in counting.uncommented(text):
        lines += counting.line_count(block)
        cells += counting.word_count(block) if delimiter is None else block.count(delimiter)
        # This stops early, when there are too many even if every possible line has a label.
        limits.check(cells - limits.MAX_LINES, limits.MAX_CELLS, "cells")
    cells += lines if delimiter else 0
    labels = _TITLE_CELLS + min(cells // max(lines, 1), limits.MAX_CELLS // 100)
    if hints.labels or _may_have_index(sample):
        labels += lines
    limits.check(cells - labels, limits.MAX_CELLS, "cells")


def _check_edges(text: str, sample: RawTable) -> None:
    rows = without_titles(sample.rows)
    ends = endpoint_columns(rows[0].cells) or ((1, 2) if has_index(rows) else (0, 1))
    counting.check_edge_lines(text, sample.delimiter, ends, MAX_TITLES)


def check_number_lengths(text: str) -> None:
    """Probe the text at regular steps, which finds any number of twice the allowed length."""
    for start in range(0, len(text), limits.MAX_CHARACTERS):
        if number := _LONG_NUMBER.match(text, start):
            line = text.count("\n", 0, start) + 1
            limits.check(
                len(number[0]), limits.MAX_CHARACTERS, f"characters in one number, on line {line}"
            )


def check_table_size(text: str, head: str, delimiter: str | None, hints: Hints) -> None:
    if len(text) <= counting.SHORT_TEXT:
        return
    sample, has_edges = None, False
    with suppress(ValueError):  # A fault in the first rows is reported later, with its cause.
        sample = split_lines(table_lines(head), delimiter)
        if len(sample.rows) >= _MIN_SAMPLE_ROWS and hints.format in (None, "edges"):
            has_edges = hints.format == "edges" or is_edge_list(sample, hints)
    if sample and (hints.format == "neighbours" or (has_edges and not hints.format)):
        check_neighbours_size(text, sample, is_certain=hints.format == "neighbours")
    if sample and has_edges:
        _check_edges(text, sample)
    elif hints.format == "digits" or _has_leading_zero(sample):
        limits.check(text.count("0") + text.count("1") - _TITLE_CELLS, limits.MAX_CELLS, "cells")
    _check_cells(text, sample, delimiter, hints)
