"""Read adjacency lists, in which a line is a vertex and then its neighbours: `1: 2 3 4`.

The House of Graphs and nauty's showg write the colon, and NetworkX leaves it out.
"""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

from ...inputs.text import shorten
from .. import counting, limits
from ..cells import is_number
from ..content import Content, Hints
from ..networks import Edge, declare, graph_of, one_way_arc, paired
from ..source import Source, data_lines

_NAME = r"[\w.'+-]++"
_LINE = re.compile(rf"(?:(?P<vertex>{_NAME})\s*+:)?(?P<rest>[\w.'+\s,;\[\]-]*+)")
_NAMES = re.compile(_NAME)
# The heading that showg prints above each graph.
_HEADING = re.compile(r"Graph \d+, order (\d{1,18})\.")
# The second of the comments that NetworkX writes above its lists.
_NETWORKX = re.compile(r"\A#.*\n# GMT \w{3} \w{3} ")
# The format is recognised from this many lines.
_SAMPLE_LINES = 1000


def _check_not_plain_lists(lines: list[str]) -> None:
    """Raise ValueError if ragged lines without colons look like the lists of NetworkX."""
    rows = [line.split() for line in lines]
    vertices, lengths = {row[0] for row in rows}, {len(row) for row in rows}
    # NetworkX lists each edge at its first end, so the last vertex stands alone. If all lengths
    # differ, the rows are rather a triangle of a matrix.
    is_ragged = 1 < len(lengths) < len(rows) and len(rows[-1]) == 1
    are_vertices = all(name in vertices and name != row[0] for row in rows for name in row[1:])
    if is_ragged and are_vertices and len(vertices) == len(rows):
        raise ValueError(
            "the rows are ragged; if each is a vertex and then its neighbours, "
            "use format='adjacency'"
        )


def has_adjacency_lists(source: Source, hints: Hints) -> bool:
    """Whether NetworkX wrote the lists, or they have colons after labels that are vertices."""
    if hints.is_for_permanent or hints.triangle or hints.labels:
        return False
    if _NETWORKX.search(source.head):
        return True
    lines = [line for _, line in islice(data_lines(source.head), _SAMPLE_LINES)]
    _check_not_plain_lists(lines)
    lists = [x for line in lines if (x := _LINE.fullmatch(line)) and x["vertex"]]
    if not lists or (2 * len(lists) <= len(lines) and not _HEADING.fullmatch(lines[0])):
        return False
    vertices = {x["vertex"] for x in lists}
    neighbours = {name for x in lists for name in _NAMES.findall(x["rest"])}
    return all(map(is_number, vertices)) or not vertices.isdisjoint(neighbours)


@dataclass
class _Lists:
    """The lists of one graph."""

    stated_order: int | None = None
    vertices: dict[Hashable, int] = field(default_factory=dict)  # the line of each vertex
    arcs: list[Edge] = field(default_factory=list)

    def graph(self, hints: Hints) -> Content:
        if self.stated_order not in (None, len(self.vertices)):
            raise ValueError(
                f"a graph states {self.stated_order} vertices, but lists {len(self.vertices)}"
            )
        for arc in self.arcs if hints.format is None else ():
            if arc.v not in self.vertices or arc.v == arc.u:
                problem = "lists itself" if arc.v == arc.u else "has no line of its own"
                raise ValueError(
                    f"{arc.place}: the vertex {shorten(str(arc.v))} {problem}; use "
                    "format='adjacency' if these are the complete lists of one set of vertices, "
                    "or labels='rows' if they are the rows of a matrix"
                )
        # The edges are listed at both ends or at one. A mixture is like an edge listed twice.
        edges = self.arcs if one_way_arc(self.arcs) else paired(self.arcs)
        return graph_of(self.vertices, edges, hints)


def _vertex(name: str) -> Hashable:
    return int(name) if limits.is_whole_number(name) else name


def _has_several(source: Source) -> bool:
    """Whether the first vertex has a second line, so that there may be many small graphs."""
    labels = (x["vertex"] for _, line in data_lines(source.head) if (x := _LINE.fullmatch(line)))
    first = next(filter(None, labels), None)
    again = re.finditer(rf"\n[ \t]*+{re.escape(first)} *:", source.text) if first else iter(())
    return len(list(islice(again, 2))) == 2


def read_adjacency(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield each graph. The next one begins at a heading, or at a blank line and a known vertex."""
    text = source.text
    has_colons = any(":" in line for _, line in data_lines(source.head))
    if not _has_several(source):
        without_vertex = text.count("\n") - text.count(":") if has_colons else 0
        counting.check_lines(text, limits.MAX_VERTICES, "vertices", max(without_vertex, 0))
        counting.check_neighbours(text)
    lists, previous, is_open = _Lists(), 0, False
    vertex: Hashable = None
    for number, line in data_lines(text):
        if heading := _HEADING.fullmatch(line):
            if lists.vertices:
                yield lists.graph(hints)
            lists, is_open = _Lists(int(heading[1])), False
            continue
        match = _LINE.fullmatch(line.partition(" #")[0])
        if not match or (has_colons and not match["vertex"] and not is_open):
            form = "1: 2 3 4" if has_colons else "1 2 3 4"
            raise ValueError(f"line {number} is not a vertex with its neighbours, such as {form!r}")
        names = chain(filter(None, [match["vertex"]]), _NAMES.findall(match["rest"]))
        ends = map(_vertex, names)
        if match["vertex"] or not has_colons:
            vertex = next(ends, None)
            if vertex in lists.vertices and number > previous + 1 and has_colons:
                yield lists.graph(hints)
                lists = _Lists()
            declare(lists.vertices, vertex, number)
        lists.arcs += (Edge(vertex, end, number, {}) for end in ends)
        limits.check(len(lists.arcs), limits.MAX_EDGES, "edges")
        # showg continues a long list on further lines, up to a semicolon.
        previous, is_open = number, lists.stated_order is not None and not line.endswith(";")
    if lists.vertices:
        yield lists.graph(hints)
