"""Split edges that are written with a dash, such as `1-2` or `a -- b`, into the rows of a table."""

import re

from .. import counting, limits
from ..cells import is_number, is_word
from ..content import Hints
from .rows import RawTable, Row, split_spaced, table_lines

# A dash has a space on both sides or on neither, so that "1 -2" remains two numbers.
_EDGE = re.compile(r"(\w++)(?:[-\u2013]-?+| ++[-\u2013]-?+ ++)(\w++)(?:[,;\s]++|$)")
# The dash of an edge, and not the sign of a weight or of its exponent.
_DASH = r"-(?:(?<=[^\WeE]-)(?=-?\w)|(?<= -)(?=-? ))"
# This many lines above the edges may hold a title, a header or counts.
_MAX_HEADINGS = 3


def _edges(line: str) -> list[list[str]] | None:
    """Return the edges on a line, or None if it has another form. A lone edge may have a weight."""
    line, edges, end = line.strip().rstrip(",;"), [], 0
    while (edge := _EDGE.match(line, end)) and not is_number(edge[0].rstrip(",; \t")):
        edges.append([edge[1], edge[2]])
        limits.check(len(edges), limits.MAX_EDGES, "edges")
        end = edge.end()
    if len(edges) == 1 and is_number(line[end:]) and "," not in line[end:]:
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
        is_lone = all(len(edges[0]) == 2 for edges in found)
        return (is_lone and not is_pairs) or " - " in lines[-1] or " -- " in lines[-1]
    return not is_pairs or len(found) == 1


def dashed_table(text: str) -> RawTable:
    """Return a table with one row for each edge."""
    counting.check_matches(text, _DASH, limits.MAX_EDGES, "edges")
    counting.check_edge_lines(text.replace("-", " "), headings=_MAX_HEADINGS)
    above: list[Row] = []
    rows: list[Row] = []
    for number, line in table_lines(text):
        if edges := _edges(line):
            rows += (Row(number, edge) for edge in edges)
        elif rows:
            raise ValueError(f"line {number} does not have the form 1-2 of the edges above it")
        else:
            above.append(Row(number, split_spaced(re.sub(r"[,;]", " ", line))))
    # A title is dropped. Counts are kept, and so is what may be an edge that lacks its dash.
    vertices = {cell for row in rows for cell in row.cells[:2] if is_word(cell)}
    kept = [x for x in above if not any(map(is_word, x.cells)) or vertices.issuperset(x.cells[:2])]
    return RawTable.of(kept + rows, None)
