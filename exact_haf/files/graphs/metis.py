"""Read the graphs of METIS and Chaco: a line of counts, then the neighbours of each vertex.

The first line is "n m", then optionally a code of three binary digits and a number of vertex
weights. The digits say whether there are vertex sizes, vertex weights and edge weights.
"""

import re
from collections.abc import Iterator
from itertools import chain

from .. import counting, limits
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


def is_metis(source: Source, hints: Hints) -> bool:
    """Whether the first line states how many lines and numbers follow.

    A list of m edges after the line "m m" passes that test. So does the METIS file of a cycle,
    which is therefore left to the reader of tables, unless its extension is that of METIS.
    """
    lines = [line for _, line in _lines(source.head)]
    if hints.is_for_permanent or not (counts := _COUNTS.fullmatch(lines[0])):
        return False
    order, edges = int(counts[1]), int(counts[2])
    skipped, step = _fields(counts)
    widths = {len(line.split()) for line in lines[1:] if line.strip()}
    if widths <= {2} and (source.extension != "graph" or order == edges):
        return source.extension == "graph" and _is_symmetric(lines[1:])
    if widths == {len(lines[0].split())} and source.extension != "graph":
        return False
    words = sum(map(counting.word_count, counting.uncommented(source.text)))
    return words - len(lines[0].split()) == order * skipped + 2 * edges * step and edges > 0


def _is_symmetric(lines: list[str]) -> bool:
    """Whether the vertices on these lines list one another."""
    arcs = {(str(u), v) for u, line in enumerate(lines, 1) for v in line.split()}
    known = {u for u, _ in arcs}
    return bool(arcs) and all(u != v and ((v, u) in arcs or v not in known) for u, v in arcs)


def read_metis(source: Source, hints: Hints) -> Iterator[Content]:
    lines = _lines(source.text)
    first, line = next(lines)
    if not (counts := _COUNTS.fullmatch(line)):
        raise ValueError(f"line {first} does not have the form 'VERTICES EDGES' of a METIS file")
    order, stated_edges = int(counts[1]), int(counts[2])
    limits.check(order, limits.MAX_VERTICES, "vertices")
    limits.check(2 * stated_edges, limits.MAX_EDGES, "edges")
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
