"""Read text as a table: in brackets, with dashes, or with delimiters."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..content import Content, Hints
from ..source import Source
from .brackets import bracketed_rows, has_tuples, is_bracketed
from .dashes import dashed_table, has_dashes
from .grids import matrix_of
from .kinds import FORMAT_ADVICE, interpret
from .labels import Body
from .rows import RawTable, detect_delimiter, split_lines, table_lines
from .sizes import check_number_lengths, check_table_size

# R prints [,1] above a column and [1,] beside a row.
_R_LABEL = re.compile(r"\[,?(\d+),?\]")
_OCTAVE_TYPE = re.compile(r"# type: (?<![^\n]# type: )(.*)")


def _in_brackets(text: str, head: str, hints: Hints) -> Iterator[Content]:
    are_tuples = has_tuples(text)
    rows = bracketed_rows(text, is_edges=hints.format == "edges" or are_tuples)
    if are_tuples and len(rows[0].cells) <= 3 and not hints.format:
        raise ValueError(f"these tuples may be edges, or the rows of a matrix; {FORMAT_ADVICE}")
    table = RawTable(rows, ",", head)
    if not rows:
        yield Content(np.zeros((0, 0), object))
    elif hints.format == "edges":
        yield from interpret(table, replace(hints, labels=hints.labels or "none"))
    elif hints.labels or hints.format in ("neighbours", "digits"):
        yield from interpret(table, replace(hints, format=hints.format or "matrix"))
    else:
        yield matrix_of(Body(rows, 0, []), ",", hints)


def read_table(source: Source, hints: Hints) -> Iterator[Content]:
    text, head = source.text, source.head
    check_number_lengths(text)
    if re.match(r"\s*\[,1\]", head):
        text = _R_LABEL.sub(r"V\1", text)
    if hints.format != "dashes" and is_bracketed(text):
        return _in_brackets(text, head, hints)
    if types := _OCTAVE_TYPE.findall(text):
        if types not in (["matrix"], ["bool matrix"]):
            raise ValueError(
                "an Octave text file must hold one dense real matrix; use save -v7 for other data"
            )
        hints = replace(hints, format=hints.format or "matrix")
    is_matrix = hints.is_for_permanent or hints.triangle or hints.labels in ("rows", "both")
    may_be_edges = hints.format in (None, "edges") and not is_matrix
    if hints.format == "dashes" or (may_be_edges and has_dashes(head, hints)):
        table, hints = dashed_table(text), replace(hints, format="edges")
    else:
        delimiter = detect_delimiter(text, hints.decimal)
        check_table_size(text, head, delimiter, hints)
        table = split_lines(table_lines(text), delimiter)
    return interpret(replace(table, head=head), hints)
