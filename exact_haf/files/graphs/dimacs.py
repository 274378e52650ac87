"""Read DIMACS graphs: a line "p edge n m", then a line "e u v" for each edge."""

from .. import limits
from ..content import Content, Hints
from ..networks import Edge, graph_of
from ..source import numbered_lines


def read_dimacs(text: str, hints: Hints) -> Content:
    order = stated_edges = None
    edges: list[Edge] = []
    is_directed = False
    for line, words in numbered_lines(text):
        kind, *cells = words.split(None, 5)
        kind, where = kind.lower(), f"line {line}"
        if kind == "p" and len(cells) == 3 and order is None:
            order, stated_edges = (limits.whole_number(cell, where) for cell in cells[1:])
            limits.check(order, limits.MAX_VERTICES, "vertices")
            limits.check(stated_edges, limits.MAX_EDGES, "edges")
        elif kind in ("e", "a") and len(cells) in (2, 3) and order is not None:
            u, v = (limits.whole_number(cell, where) for cell in cells[:2])
            if not (1 <= u <= order and 1 <= v <= order):
                raise ValueError(f"{where}: the vertices are numbered from 1 to {order}")
            if edges and len(cells) != 2 + len(edges[0].attributes):
                raise ValueError(f"{where}: only some of the edges have a weight")
            edges.append(Edge(u, v, line, {"weight": cells[2]} if cells[2:] else {}))
            limits.check(len(edges), limits.MAX_EDGES, "edges")
            is_directed |= kind == "a"
        elif kind[0] not in "c#%" and kind != "n":  # Comments and vertex weights are skipped.
            wanted = "'p edge VERTICES EDGES'" if order is None else "'e U V' or 'e U V WEIGHT'"
            raise ValueError(f"{where} does not have the form {wanted}")
    if order is None:
        raise ValueError("there is no line 'p edge VERTICES EDGES'")
    # A file that lists each edge in both directions may count it once or twice.
    if stated_edges not in (len(edges), len({frozenset(edge[:2]) for edge in edges})):
        raise ValueError(f"the 'p' line states {stated_edges} edges, but there are {len(edges)}")
    return graph_of(range(1, order + 1), edges, hints, is_directed=is_directed)
