"""Read GML.

NetworkX's reader is not used: it rounds weights, and reads 1e-5 as the number 1 and a key.
"""

import re
from collections.abc import Hashable, Iterator

from .. import counting, limits
from ..content import Content, Hints
from ..networks import Edge, check_declared, declare, graph_of
from ..source import Source

START = re.compile(r"^[ \t]*graph\s*\[\s*(?:[a-z#]|\]\s*\Z)", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'#.*|"[^"]*"|[\[\]"]|[^\s\[\]"]+|\n')
_KEY = re.compile(r"[A-Za-z_][\w.]*")
_RELEVANT_PATHS = (["graph"], ["graph", "node"], ["graph", "edge"])


def _lists(text: str) -> Iterator[tuple[str, int, dict[str, str]]]:
    """Yield the list of each node, each edge and the graph, when its closing bracket is reached.

    An item consists of the list's key, its first line, and those of its values that are not lists.
    """
    path: list[str] = []
    opened: list[tuple[int, dict[str, str]]] = [(1, {})]
    line, key = 1, None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "#\n":
            pass
        elif key is None and token == "]" and path:
            start, values = opened.pop()
            if path in _RELEVANT_PATHS:
                yield path[-1], start, values
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is None or token in ("]", '"'):
            raise ValueError(f"line {line}: {token[:40]!r} is not expected here in GML")
        elif token == "[":
            path.append(key.lower())
            limits.check(len(path), limits.MAX_DEPTH, "levels of nesting")
            opened.append((line, {}))
            key = None
        else:
            key = key.lower() if key.lower() in ("id", "source", "target", "directed") else key
            if (
                key in opened[-1][1]
                and path[1:]
                and key.lower() in ("id", "source", "target", "weight")
            ):
                raise ValueError(f"line {line}: {key!r} is given twice")
            opened[-1][1][key], key = token.strip('"'), None
        line += token.count("\n")
    if path or key:
        raise ValueError(f"line {line}: the file ends inside {key or path[-1]!r}")


def read_gml(source: Source, hints: Hints) -> Iterator[Content]:
    text = source.text
    counting.check_matches(text, r"edge\s*\[", limits.MAX_EDGES, "edges")
    counting.check_matches(text, r"node\s*\[", limits.MAX_VERTICES, "vertices")
    vertices: dict[Hashable, int] = {}
    edges: list[Edge] = []
    graph = None
    for key, line, values in _lists(text):
        if graph is not None:
            raise ValueError(f"line {line}: a second graph cannot be read")
        if key == "graph":
            graph = values
        elif key == "node":
            declare(vertices, values.get("id"), line)
        elif "source" in values and "target" in values:
            ends = values.pop("source"), values.pop("target")
            # Graphviz writes an empty string where an edge lacks an attribute.
            edges.append(Edge(*ends, line, {name: x for name, x in values.items() if x}))
            limits.check(len(edges), limits.MAX_EDGES, "edges")
        else:
            raise ValueError(f"line {line}: the edge lacks its source or target")
    if graph is None:
        raise ValueError("the file contains no 'graph [ ... ]'")
    check_declared(vertices, edges)
    is_directed, is_multigraph = (graph.get(key, "0") != "0" for key in ("directed", "multigraph"))
    yield graph_of(vertices, edges, hints, is_directed=is_directed, is_multigraph=is_multigraph)
