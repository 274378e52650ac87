"""Split edges that are written with a dash, such as `1-2` or `a -- b`, into the rows of a table."""

import re

from .. import counting, limits
from ..cells import is_number, is_word
from ..content import Hints
from .headers import endpoint_columns
from .rows import RawTable, Row, split_spaced, table_lines

# A dash has a space on both sides or on neither, so that "1 -2" remains two numbers.
_EDGE = re.compile(r"(\w++)(?:[-\u2013]-?+| ++[-\u2013]-?+ ++)(\w++)([,;\s]++|$)")
# The dash of an edge, and not the sign of a weight or of its exponent.
_DASH = r"-(?:(?<=[^\WeE]-)(?=-?\w)|(?<= -)(?=-? ))"
# A title hardly has a word with a dash directly before a comma, as a list of edges has.
_EDGE_IN_TEXT = re.compile(r"\w-\w+[,;]")
_SMALL_NUMBER = re.compile(r"0|[1-9]\d{0,2}")  # The parts of a date, such as 2024-01, are not.
# This many lines above the edges may hold a title, a header or counts.
_MAX_HEADINGS = 3
# Dashes are recognised from this many lines, and from this many characters of each.
_SAMPLE_LINES = 100
_SAMPLE_LENGTH = 1000


def _edges(line: str) -> list[list[str]] | None:
    """Return the edges on a line, or None if it has another form. One edge may have a weight."""
    line, edges, end, separator = line.strip().rstrip(",;"), [], 0, ""
    while (edge := _EDGE.match(line, end)) and not is_number(line[end : edge.start(3)]):
        edges.append([edge[1], edge[2]])
        limits.check(len(edges), limits.MAX_EDGES, "edges")
        end, separator = edge.end(), edge[3]
    weight = line[end:]
    if len(edges) == 1 and is_number(weight) and not ("," in weight and "," in separator):
        return [[*edges[0], weight]]
    return None if weight else edges


def _start_of(line: str) -> str:
    """Cut a long line after one of its first edges."""
    if len(line) <= _SAMPLE_LENGTH:
        return line
    return line[
        : max((x.end() for x in _EDGE.finditer(line, 0, _SAMPLE_LENGTH) if x[3]), default=9)
    ]


def are_linked(pairs: list[list[str]]) -> bool:
    """Whether some name is before the dash in one pair, and after it in another."""
    return not {pair[0] for pair in pairs}.isdisjoint(pair[1] for pair in pairs)


def has_dashes(head: str, hints: Hints) -> bool:
    """Whether the lines are edges with dashes, and not pairs of names that contain a dash."""
    if "-" not in head and "\u2013" not in head:
        return False
    lines = [line for _, line in table_lines(head)[:_SAMPLE_LINES]]
    parsed = [_edges(_start_of(line)) for line in lines]
    first = next((k for k, edges in enumerate(parsed) if edges), len(parsed))
    found = [edges for edges in parsed[first:] if edges]
    if not found or first > _MAX_HEADINGS or 2 * len(found) <= len(parsed) - first:
        return False
    if all(re.search(r" [-\u2013]-? ", line) for line in lines[first:]):
        return True
    if all(len(edges) == 2 for edges in found[1:] or found):  # The first may be a title.
        return False
    if all(len(edges[0]) == 2 for edges in found):
        return True
    # The row "a-b 5" may also be an edge between the vertices "a-b" and "5".
    has_header = any(endpoint_columns(re.split(r"[,;\s]+", line)) for line in lines[:first])
    ends = [edges[0][:2] for edges in found]
    is_graph = are_linked(ends) or all(_SMALL_NUMBER.fullmatch(v) for pair in ends for v in pair)
    return is_graph and not has_header and hints.format != "edges"


def _may_be_data(line: str, vertices: set[str]) -> bool:
    """Whether a line above the edges may hold a vertex or an edge, and so is no title."""
    words, has_dash = re.findall(r"\w+", line), bool(re.search("[-\u2013]", line))
    if len(words) == 1 and len(words[0]) <= max(map(len, vertices)):
        return True
    names_vertex = any(word in vertices and (has_dash or is_word(word)) for word in words)
    return names_vertex or bool(_EDGE_IN_TEXT.search(line))


def _counts_above(above: list[tuple[int, str]], edges: list[Row]) -> list[Row]:
    """Return the lines of numbers above the edges, and drop the titles."""
    vertices, counts = {cell for row in edges for cell in row.cells[:2]}, []
    for number, line in above:
        cells = split_spaced(re.sub(r"[,;]", " ", line))
        if all(cell.isdigit() for cell in cells):
            counts.append(Row(number, cells))
        elif _may_be_data(line, vertices):
            raise ValueError(f"line {number} does not have the form 1-2 of the edges below it")
    return counts


def dashed_table(text: str) -> RawTable:
    """Return a table with one row for each edge."""
    counting.check_matches(text, _DASH, limits.MAX_EDGES, "edges")
    counting.check_edge_lines(text.replace("-", " "), headings=_MAX_HEADINGS)
    above: list[tuple[int, str]] = []
    rows: list[Row] = []
    for number, line in table_lines(text):
        if edges := _edges(line):
            rows += (Row(number, edge) for edge in edges)
        elif rows or len(above) == _MAX_HEADINGS or _EDGE.match(line.strip()):
            raise ValueError(f"line {number} does not have the form of an edge such as 1-2")
        else:
            above.append((number, line))
    return RawTable.of(_counts_above(above, rows) + rows if rows else [], None)
