"""Split edges that are written with a dash, such as `1-2` or `a -- b`, into the rows of a table."""

import re

from .. import counting, limits
from ..cells import is_number
from ..content import Hints
from .rows import RawTable, Row, split_spaced, table_lines

# A dash has a space on both sides or on neither, so that "1 -2" remains two numbers.
_EDGE = re.compile(r"(\w++)(?:[-\u2013]-?+| ++[-\u2013]-?+ ++)(\w++)(?:[,;\s]++|$)")
# This many lines above the edges may hold a title, a header or counts.
_MAX_HEADINGS = 3


def _edges(line: str) -> list[list[str]] | None:
    """Return the edges on a line, or None if it has another form. A lone edge may have a weight."""
    line, edges, end = line.strip().rstrip(",;"), [], 0
    while (edge := _EDGE.match(line, end)) and not is_number(edge[0].rstrip(",; \t")):
        edges.append([edge[1], edge[2]])
        limits.check(len(edges), limits.MAX_EDGES, "edges")
        end = edge.end()
    if len(edges) == 1 and is_number(line[end:]):
        return [[*edges[0], line[end:]]]
    return edges if end == len(line) else None


def has_dashes(head: str, hints: Hints) -> bool:
    """Whether the lines are edges with dashes, and not pairs of names that contain a dash."""
    if "-" not in head and "\u2013" not in head:
        return False
    lines = [line for _, line in table_lines(head)[:100]]
    parsed = [
        _edges(line[:1000].rpartition(" ")[0] if len(line) > 1000 else line) for line in lines
    ]
    first = next((k for k, edges in enumerate(parsed) if edges), len(parsed))
    found = [edges for edges in parsed[first:] if edges]
    if not found or first > _MAX_HEADINGS or 2 * len(found) <= len(parsed) - first:
        return False
    is_pairs = all(len(edges) == 2 for edges in found)
    if hints.format == "edges":  # Two cells are then two vertices.
        return not is_pairs and all(len(edges[0]) == 2 for edges in found)
    return not is_pairs or len(found) == 1


def dashed_table(text: str) -> RawTable:
    """Return a table with one row for each edge."""
    counting.check_matches(text, r"-(?<=[\w ]-)(?=[-\w ])", 2 * limits.MAX_EDGES, "edges")
    counting.check_edge_lines(text, "-", headings=_MAX_HEADINGS)
    rows: list[Row] = []
    has_begun = False
    for number, line in table_lines(text):
        edges = _edges(line)
        if edges is None and has_begun:
            raise ValueError(f"line {number} does not have the form 1-2 of the edges above it")
        has_begun |= edges is not None
        cells = edges or [split_spaced(re.sub(r"[,;]", " ", line))]
        rows += (Row(number, edge) for edge in cells)
    return RawTable.of(rows, None)
