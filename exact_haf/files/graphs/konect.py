"""Read the networks of KONECT, the Koblenz Network Collection.

The first line is a comment such as "% bip unweighted". A second comment may state the numbers of
edges and of the vertices on each side. An edge is "u v", then optionally a weight and a time.
"""

import re
import warnings
from collections.abc import Hashable, Iterator

from .. import counting, limits
from ..content import Content, Hints
from ..networks import Edge, graph_of, with_isolated
from ..source import Source, data_lines

HEADER = re.compile(
    r"\A\s*%[ \t]*(?=bip\b|\w+[ \t]+\w)(?P<structure>sym|asym|bip)[ \t]*"
    r"(?P<weights>(?:multi)?(?:(?:un|pos)?weighted|signed)|positive|dynamic)?[ \t]*$"
    r"(?:\s*%[ \t]*(?P<counts>\d{1,18}[ \t]+\d{1,18}(?:[ \t]+\d{1,18})?)[ \t]*$)?",
    re.MULTILINE,
)


def _edges(text: str) -> Iterator[Edge]:
    width = None
    for number, line in data_lines(text):
        cells, where = line.replace(",", " ").split(None, 4), f"line {number}"
        width = width or min(len(cells), 3)
        if not 2 <= len(cells) <= 4 or min(len(cells), 3) != width:
            raise ValueError(f"{where} is not two vertices, with a weight if line 1 has one")
        u, v = (limits.whole_number(cell, where) for cell in cells[:2])
        yield Edge(u, v, number, {"weight": cells[2]} if cells[2:] else {})


def read_konect(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield the graph. The vertices of a bipartite one are ("left", k) and ("right", k)."""
    if not (header := HEADER.match(source.head)):
        raise ValueError("line 1 is not a comment of KONECT, such as '% sym unweighted'")
    if header["weights"] == "dynamic":
        raise ValueError("this KONECT network changes with time; list the edges of one moment")
    stated_edges, *orders = map(int, (header["counts"] or "0 0").split())
    is_bipartite = header["structure"] == "bip"
    limits.check(sum(orders) if is_bipartite else max(orders), limits.MAX_VERTICES, "vertices")
    counting.check_edge_lines(source.text, is_bipartite=is_bipartite)
    edges = list(_edges(source.text))
    if header["counts"] and stated_edges != len(edges):
        warnings.warn(f"the file states {stated_edges} edges, but has {len(edges)}", stacklevel=2)

    vertices: list[Hashable] = []
    if is_bipartite:
        for k, (side, order) in enumerate(zip(("left", "right"), [*orders, 0], strict=False)):
            vertices += [(side, v) for v in with_isolated([edge[k] for edge in edges], order)]
        edges = [edge._replace(u=("left", edge.u), v=("right", edge.v)) for edge in edges]
    else:
        vertices = with_isolated([end for edge in edges for end in edge[:2]], max(orders))
    allows_parallel = (header["weights"] or "").startswith(("multi", "positive"))
    is_multigraph = allows_parallel and header["structure"] != "asym"
    yield graph_of(vertices, edges, hints, is_multigraph=is_multigraph)
