"""Read the networks of KONECT, the Koblenz Network Collection.

They begin with a comment such as "% bip unweighted". A second comment may state the numbers of
edges and of the vertices on each side. An edge is "u v", then optionally a weight and a time.
"""

import re
import warnings
from collections.abc import Hashable, Iterator

from .. import counting, limits
from ..cells import is_word, vertex_number
from ..content import Content, Hints
from ..networks import Edge, graph_of, with_isolated
from ..source import Source
from ..tables.headers import MAX_TITLES, without_titles
from ..tables.rows import RawTable, detect_delimiter, ragged_error, split_lines, table_lines

HEADER = re.compile(
    r'^[ \t"]*%[ \t]*(?=bip\b|\w+[ \t]+\w)(?P<structure>sym|asym|bip)[ \t]*'
    r'(?P<weights>(?:multi)?(?:(?:un|pos)?weighted|signed)|positive|dynamic)?[ \t",;]*$'
    r'(?:[\s"]*%[ \t]*(?P<counts>\d{1,18}[ \t]+\d{1,18}(?:[ \t]+\d{1,18})?)[ \t",;]*$)?',
    re.MULTILINE,
)


def _edges(table: RawTable) -> Iterator[Edge]:
    rows = without_titles(table.rows)
    width = min(max(len(rows[0].cells), 2), 3)  # A time may be missing, and is not needed.
    are_named = [is_word(cell) for cell in rows[0].cells[:2]]
    for row in rows:
        if min(len(row.cells), 3) != width or len(row.cells) > 4:
            raise ragged_error(row, width)
        ends = [cell if is_word(cell) else vertex_number(cell) for cell in row.cells[:2]]
        for k, end in enumerate(ends):
            if end is None or isinstance(end, str) != are_named[k]:
                raise ValueError(
                    f"{row.where(k)}: the vertices of a column must all be whole numbers, or all "
                    f"names, and this one or that on line {rows[0].line} is not"
                )
        yield Edge(ends[0], ends[1], row.line, {"weight": row.cells[2]} if width == 3 else {})


def read_konect(source: Source, hints: Hints) -> Iterator[Content]:
    """Yield the graph. The vertices of a bipartite one are ("left", k) and ("right", k)."""
    if not (header := HEADER.search(source.head)):
        raise ValueError("there is no comment of KONECT, such as '% sym unweighted'")
    if header["weights"] == "dynamic":
        raise ValueError("this KONECT network changes with time; list the edges of one moment")
    stated_edges, *orders = map(int, (header["counts"] or "0 0").split())
    is_bipartite = header["structure"] == "bip"
    limits.check(sum(orders) if is_bipartite else max(orders), limits.MAX_VERTICES, "vertices")
    text, delimiter = source.text, detect_delimiter(source.text, hints.decimal)
    counting.check_edge_lines(text, delimiter, headings=MAX_TITLES, is_bipartite=is_bipartite)
    skipped = range(text.count("\n", 0, header.start()) + 1, text.count("\n", 0, header.end()) + 2)
    lines = [(number, line) for number, line in table_lines(text) if number not in skipped]
    edges = list(_edges(split_lines(lines, delimiter)))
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
    yield graph_of(vertices, edges, hints, is_multigraph=is_multigraph, delimiter=delimiter)
