"""Read the node-link JSON of NetworkX and D3: an object with lists of nodes and of edges."""

import json
import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

from .. import counting, limits
from ..content import Content, Hints
from ..networks import WEIGHT_NAMES, Edge, check_declared, graph_of
from ..source import Source

_START = re.compile(r'\s*\{\s*"')
_EDGE_KEYS = ("edges", "links")


def is_node_link(source: Source) -> bool:
    if not _START.match(source.head) or '"nodes"' not in source.text:
        return False
    return any(f'"{key}"' in source.text for key in (*_EDGE_KEYS, "adjacency"))


def _parse(text: str) -> Any:
    """Parse JSON. Decimals and long integers stay text, so that they are converted exactly."""
    try:
        return json.loads(
            text,
            parse_float=str,
            parse_constant=str,
            parse_int=lambda digits: int(digits) if len(digits) <= 18 else digits,
        )
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise ValueError("the JSON has too many levels of nesting") from None


def _vertex(value: Any, where: str, depth: int = 0) -> Hashable:
    """Convert an id. NetworkX writes a tuple as a list."""
    limits.check(depth, limits.MAX_DEPTH, "levels of nesting")
    if isinstance(value, list):
        return tuple(_vertex(x, where, depth + 1) for x in value)
    if not isinstance(value, str | int):
        raise ValueError(f"{where}: the id of a node is missing, or is not a name or a number")
    return value


def _vertices(nodes: list[Any]) -> dict[Hashable, int]:
    """Map each node to its number in the list. Without ids, the edges refer to nodes by index."""
    ids = [node.get("id") if isinstance(node, dict) else node for node in nodes]
    vertices: dict[Hashable, int] = {}
    for k, value in enumerate(range(len(ids)) if ids.count(None) == len(ids) else ids, 1):
        if (first := vertices.setdefault(_vertex(value, f"node {k}"), k)) != k:
            raise ValueError(f"node {k} has the same id as node {first}")
    return vertices


def _edge(item: Any, number: int) -> Edge:
    where = f"edge {number}"
    if not isinstance(item, dict) or not {"source", "target"} <= item.keys():
        raise ValueError(f'{where} is not an object with a "source" and a "target"')
    u, v = (_vertex(item.pop(end), where) for end in ("source", "target"))
    # Some libraries keep the weight in an inner object, such as "data" or "properties".
    inner = {
        name: x for part in item.values() if isinstance(part, dict) for name, x in part.items()
    }
    attributes = {name: x for name, x in inner.items() if name.lower() in WEIGHT_NAMES} | item
    texts = {name: json.dumps(x) if x is None else str(x) for name, x in attributes.items()}
    return Edge(u, v, number, texts, unit="edge")


def read_node_link(source: Source, hints: Hints) -> Iterator[Content]:
    counting.check_matches(source.text, '"target"', limits.MAX_EDGES, "edges")
    if len(source.text) > counting.SHORT_TEXT:  # The graph and each edge may have an id too.
        objects = source.text.count('"id"') - source.text.count('"target"')
        limits.check(objects - 1, limits.MAX_VERTICES, "vertices")
    graph = _parse(source.text)
    keys = [key for key in _EDGE_KEYS if key in graph] if isinstance(graph, dict) else []
    if len(keys) != 1 or not all(isinstance(graph.get(key), list) for key in ("nodes", *keys)):
        raise ValueError(
            'node-link JSON is an object with a list "nodes", and a list "edges" or "links"; '
            "write it with networkx.node_link_data"
        )
    vertices = _vertices(graph["nodes"])
    edges = [_edge(item, k) for k, item in enumerate(graph[keys[0]], 1)]
    check_declared(vertices, edges)
    is_directed, is_multigraph = (bool(graph.get(key)) for key in ("directed", "multigraph"))
    hints = replace(hints, decimal=".")  # JSON has no other decimal mark.
    yield graph_of(vertices, edges, hints, is_directed=is_directed, is_multigraph=is_multigraph)
