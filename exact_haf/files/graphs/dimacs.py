"""Read DIMACS graphs: a line "p edge n m", then a line "e u v" for each edge.

The PACE challenge has the same first line, with another word, and writes an edge as "u v".
"""

import re
from collections.abc import Iterator

from .. import counting, limits
from ..content import Content, Hints
from ..networks import Edge, graph_of
from ..source import Source, data_lines

PROBLEM = re.compile(
    r"^[ \t]*p[ \t]+(?:[a-z]+|ocr[ \t]+\d+)[ \t]+\d+[ \t]+\d+[ \t]*$", re.MULTILINE
)
# These lines hold the weights or positions of vertices, or the parameters of a generator.
_SKIPPED = ("n", "v", "d", "x")


def _counts(cells: list[str], where: str) -> tuple[int, int]:
    """Return the vertices and edges that a "p" line states. PACE's "ocr" states two sides."""
    *sides, edges = (limits.whole_number(cell, where) for cell in cells[1:])
    limits.check(sum(sides), limits.MAX_VERTICES, "vertices")
    limits.check(edges, limits.MAX_EDGES, "edges")
    return sum(sides), edges


def read_dimacs(source: Source, hints: Hints) -> Iterator[Content]:
    counting.check_matches(source.text, r"\n[ea\d]", limits.MAX_EDGES, "edges")
    order, stated_edges = None, 0
    edges: list[Edge] = []
    is_directed = False
    for line, words in data_lines(source.text, "#%cC"):
        kind, *cells = words.split(None, 5)
        kind, where = kind.lower(), f"line {line}"
        if kind.isdigit() and len(cells) == 1:
            kind, cells = "e", [kind, *cells]
        if kind == "p" and len(cells) == 3 + (cells[:1] == ["ocr"]) and order is None:
            order, stated_edges = _counts(cells, where)
        elif kind in ("e", "a") and len(cells) in (2, 3) and order is not None:
            u, v = (limits.whole_number(cell, where) for cell in cells[:2])
            if not (1 <= u <= order and 1 <= v <= order):
                raise ValueError(f"{where}: the vertices are numbered from 1 to {order}")
            if edges and len(cells) != 2 + len(edges[0].attributes):
                raise ValueError(f"{where}: only some of the edges have a weight")
            edges.append(Edge(u, v, line, {"weight": cells[2]} if cells[2:] else {}))
            limits.check(len(edges), limits.MAX_EDGES, "edges")
            is_directed |= kind == "a"
        elif kind not in _SKIPPED:
            wanted = "'p edge VERTICES EDGES'" if order is None else "'e U V' or 'e U V WEIGHT'"
            raise ValueError(f"{where} does not have the form {wanted}")
    if order is None:
        raise ValueError("there is no line 'p edge VERTICES EDGES'")
    # Some files count each edge at both of its ends, and some list it at both ends.
    distinct = len({frozenset(edge[:2]) for edge in edges})
    if stated_edges not in (len(edges), distinct, 2 * distinct):
        raise ValueError(f"the 'p' line states {stated_edges} edges, but there are {len(edges)}")
    yield graph_of(range(1, order + 1), edges, hints, is_directed=is_directed)
