"""Read Pajek's networks: "*Vertices n", then sections of edges, arcs, lists or a matrix."""

import re
from collections.abc import Iterator
from dataclasses import replace

from .. import counting, limits
from ..content import Content, Hints
from ..networks import Edge, graph_of
from ..source import Source, data_lines
from ..tables.kinds import interpret
from ..tables.rows import RawTable, Row

VERTICES = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.MULTILINE | re.IGNORECASE)
_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist")
# The words that may follow an edge, to say how it is drawn.
_DRAWING_WORDS = {
    *("w", "c", "p", "s", "a", "ap", "l", "lp", "lr", "lphi", "lc", "la", "fos", "font"),
    *("h1", "h2", "a1", "a2", "k1", "k2"),
}
# In a project file, each of these has its own line "*Vertices", and one number per vertex.
_VERTEX_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def _edges(section: str, cells: list[str], order: int, line: int) -> list[Edge]:
    """Return the edges of one line."""
    is_list, where = section.endswith("list"), f"line {line}"
    u, *ends = (limits.whole_number(cell, where) for cell in (cells if is_list else cells[:2]))
    if not (ends or is_list) or not all(1 <= v <= order for v in (u, *ends)):
        raise ValueError(f"{where}: an edge has two vertices, numbered from 1 to {order}")
    has_weight = not is_list and len(cells) > 2 and cells[2].lower() not in _DRAWING_WORDS
    return [Edge(u, v, line, {"weight": cells[2]} if has_weight else {}) for v in ends]


def _check_size(text: str, order: int) -> None:
    limits.check(order, limits.MAX_VERTICES, "vertices")
    if len(text) > counting.SHORT_TEXT and (first := re.search(r"\*(?i:edges|arcs)", text)):
        end = re.search(r"\*(?i:partition|vector|permutation)", text)
        edges = text[first.start() : end.start() if end else None]
        if edges[:10].lower().startswith(("*edgeslist", "*arcslist")):
            counting.check_neighbours(edges)
        else:
            counting.check_lines(edges, limits.MAX_EDGES, "edges", edges.count("*"))


def read_pajek(source: Source, hints: Hints) -> Iterator[Content]:
    order, section = None, ""
    is_two_mode = is_skipped = False
    edges: list[Edge] = []
    rows: list[Row] = []
    for number, line in data_lines(source.text):
        cells = line.split(None, limits.MAX_EDGES + 1)
        if line.startswith("*"):
            section = cells[0].lower()
            is_skipped = section in _VERTEX_DATA or (is_skipped and section == "*vertices")
            if section == "*vertices" and not is_skipped:
                if order is not None:
                    raise ValueError(f"line {number}: a second Pajek network cannot be read")
                order = limits.whole_number("".join(cells[1:2]), f"line {number}")
                is_two_mode = len(cells) > 2
                _check_size(source.text, order)
        elif is_skipped or section in ("", "*network", "*vertices"):
            pass
        elif section in _EDGE_SECTIONS and order is not None:
            edges += _edges(section, cells, order, number)
            limits.check(len(edges), limits.MAX_EDGES, "edges")
        elif section == "*matrix" and len(cells) == order and not is_two_mode:
            limits.check(len(cells) ** 2, limits.MAX_CELLS, "cells")
            rows.append(Row(number, cells))
        else:
            raise ValueError(
                f"line {number}: this part of Pajek's section {section[:40]} cannot be read; "
                "save the network with a section *Edges"
            )
    if order is None:
        raise ValueError("there is no line '*Vertices N', which a Pajek file must have")
    if section == "*vertices" and not (edges or rows) and not is_skipped:
        raise ValueError("this Pajek file ends without a line '*Edges'")
    if rows and (edges or len(rows) != order):
        raise ValueError(f"Pajek's *Matrix must have {order} rows, and no other edges beside it")
    if rows:
        yield from interpret(RawTable(rows, None), replace(hints, format="matrix", labels="none"))
        return
    # Arcs are read as edges, as in any list of edges, unless two of them join the same vertices.
    yield graph_of(range(1, order + 1), edges, hints)
