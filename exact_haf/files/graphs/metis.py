"""Read the graphs of METIS and Chaco: a line of counts, then the neighbours of each vertex.

The first line is "n m", then optionally a code of three binary digits and a number of vertex
weights. The digits say whether there are vertex sizes, vertex weights and edge weights.
"""

import re
from collections.abc import Iterator
from itertools import chain

from .. import counting, limits
from ..cells import vertex_number
from ..content import Content, Hints
from ..networks import Edge, check_both_ways, graph_of, paired
from ..source import Source, all_lines

_COUNTS = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,3}))?)?\s*")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines from the counts on. A blank line is kept: it is an isolated vertex."""
    data = ((k, line) for k, line in all_lines(text) if not line.lstrip().startswith("%"))
    first = next(((k, line) for k, line in data if line.strip()), (1, ""))
    return chain([first], data)


def _fields(counts: re.Match[str]) -> tuple[int, int]:
    """Return how many numbers come before the neighbours, and how many each neighbour has."""
    has_size, has_weights, has_edge_weights = map(int, (counts[3] or "").zfill(3))
    return has_size + has_weights * int(counts[4] or 1), 1 + has_edge_weights


def _list_one_another(lines: list[str], order: int) -> bool:
    """Whether the first lines of a file have valid neighbours, and these list them in turn."""
    arcs = {(u, vertex_number(v) or 0) for u, line in enumerate(lines, 1) for v in line.split()}
    return bool(arcs) and all(
        u != v and ((v, u) in arcs or len(lines) < v <= order) for u, v in arcs
    )


def is_metis(source: Source, hints: Hints) -> bool:
    """Whether the first line states how many lines and numbers follow.

    If all lines are equally long, they may also be a list of edges, such as the m edges below
    the line "n m". Then the file is left to the reader of tables, unless it is named .graph.
    """
    first, *lines = (line for _, line in _lines(source.head))
    counts = _COUNTS.fullmatch(first)
    if not counts or hints.is_for_permanent or hints.triangle or hints.labels:
        return False
    order, edges = int(counts[1]), int(counts[2])
    widths = [len(line.split()) for line in lines if line.strip()]
    if len(widths) > order or not edges:
        return False
    if set(widths) <= {2}:
        return source.extension == "graph" and _list_one_another(lines, order)
    if set(widths) == {len(first.split())} and source.extension != "graph":
        return False
    skipped, step = _fields(counts)
    words = sum(map(counting.word_count, counting.uncommented(source.text)))
    return words - len(first.split()) == order * skipped + 2 * edges * step


def read_metis(source: Source, hints: Hints) -> Iterator[Content]:
    lines = _lines(source.text)
    first, line = next(lines)
    if not (counts := _COUNTS.fullmatch(line)):
        raise ValueError(f"line {first} does not have the form 'VERTICES EDGES' of a METIS file")
    order, stated_edges = int(counts[1]), int(counts[2])
    limits.check(order, limits.MAX_VERTICES, "vertices")
    limits.check(2 * stated_edges, limits.MAX_EDGES, "edges, counted at both ends")
    skipped, step = _fields(counts)
    arcs: list[Edge] = []
    for u, (number, line) in enumerate(lines, 1):
        cells = line.split(None, skipped + step * limits.MAX_EDGES)[skipped:]
        if len(cells) % step or (u > order and line.strip()):
            problem = "lacks a weight" if u <= order else f"is beyond the {order} vertices stated"
            raise ValueError(f"line {number} of this METIS file {problem}")
        limits.check(len(arcs) + len(cells) // step, limits.MAX_EDGES, "edges")
        for k in range(0, len(cells), step):
            v = limits.whole_number(cells[k], f"line {number}")
            if not 1 <= v <= order:
                advice = "; if they begin at 0, use format='neighbours'" if v == 0 else ""
                raise ValueError(
                    f"line {number}: METIS numbers the vertices from 1 to {order}{advice}"
                )
            arcs.append(Edge(u, v, number, {"weight": cells[k + 1]} if step > 1 else {}))
    check_both_ways(arcs)
    if len(arcs) != 2 * stated_edges:
        raise ValueError(
            f"line {first} of this METIS file states {stated_edges} edges, "
            f"but there are {len(arcs) // 2}"
        )
    yield graph_of(range(1, order + 1), paired(arcs), hints)
