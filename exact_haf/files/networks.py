"""Build a graph from the edges that a reader has found."""

from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import count, islice
from typing import Any, NamedTuple

from ..inputs.text import shorten
from . import limits
from .cells import NumberParser, detect_decimal_mark, is_number
from .content import Content, Hints

# These attributes may hold numbers, but are never assumed to be weights.
_NEVER_WEIGHTS = {"id", "key", "label", "name"}
WEIGHT_NAMES = ("weight", "weights", "w")
DUPLICATES_ADVICE = "count it once with duplicates='once', or each time with duplicates='add'"


class Edge(NamedTuple):
    """An edge as it is listed, whose attributes are still text unless the file is binary."""

    u: Hashable
    v: Hashable
    line: int
    attributes: dict[str, Any]
    columns: dict[str, int] | None = None  # the column of each attribute, if in a table
    unit: str = "line"  # what `line` counts, in a format that has no lines

    @property
    def place(self) -> str:
        return f"{self.unit} {self.line}"

    def where(self, attribute: str) -> str:
        """Describe the location of an attribute in the file, for messages."""
        column = (self.columns or {}).get(attribute)
        return self.place + (f", column {column}" if column else "")

    def __str__(self) -> str:
        return f"the edge {shorten(str(self.u))} - {shorten(str(self.v))}"


def _weight_name(edges: list[Edge], hints: Hints) -> str | None:
    """Return the name of the attribute that holds the weights, or None for an unweighted graph."""
    if hints.weight is False:
        return None
    names = dict.fromkeys(name for edge in edges for name in edge.attributes)
    if hints.weight is not None:
        if edges and hints.weight not in names:
            known = (
                f"the edges have {', '.join(map(repr, names))}"
                if names
                else "they have no attributes"
            )
            raise ValueError(f"no edge has the attribute {hints.weight!r}; {known}")
        return hints.weight
    weights = [name for name in names if name.lower() in WEIGHT_NAMES]
    if len(weights) == 1:
        return weights[0]
    for edge in edges:
        for name, text in edge.attributes.items():
            if name.lower() not in _NEVER_WEIGHTS and is_number(text):
                raise ValueError(
                    f"{edge.where(name)}: the edges have the numeric attribute {name!r}; use it as "
                    f"the weight with weight={name!r}, or ignore it with weight=False"
                )
    return None


def graph_of(
    vertices: Iterable[Hashable],
    edges: list[Edge],
    hints: Hints,
    *,
    is_directed: bool = False,
    is_multigraph: bool = False,
    delimiter: str | None = None,
) -> Content:
    """Build a NetworkX graph: convert the weights, and handle edges that are listed again.

    `is_multigraph` means that the format itself defines an edge listed twice as two edges.
    `delimiter` is that of the table, and helps to infer the decimal mark.
    """
    limits.check(len(edges), limits.MAX_EDGES, "edges")
    if is_directed and not hints.duplicates:
        raise ValueError(
            "the graph is directed, and matchings need an undirected one; drop the directions with "
            "duplicates='once' (opposite arcs are one edge) or duplicates='add' (they are two)"
        )
    name = _weight_name(edges, hints)
    values = {edge.attributes.get(name, 1) for edge in edges} if name else set()
    texts = (value for value in values if isinstance(value, str))
    numbers = NumberParser(hints.decimal or detect_decimal_mark(texts, delimiter == ";"))
    kept: list[tuple[Hashable, Hashable, dict[str, Any]]] = []
    seen: dict[tuple[Hashable, Hashable], tuple[Edge, Any]] = {}
    for edge in edges:
        weight = edge.attributes.get(name, 1) if name else 1
        if name and isinstance(weight, str):
            weight = numbers.at(weight, edge.where(name))
        pair = (edge.v, edge.u) if (edge.v, edge.u) in seen else (edge.u, edge.v)
        first, first_weight = seen.setdefault(pair, (edge, weight))
        if first is not edge and hints.duplicates == "once":
            if weight != first_weight:
                raise ValueError(
                    f"{edge.place}: {edge} has a different weight on {first.place}, "
                    "so duplicates='once' cannot keep both"
                )
            continue
        if first is not edge and not (hints.duplicates or is_multigraph):
            how = "twice" if first.u == edge.u else "in both directions"
            raise ValueError(
                f"{edge.place}: {edge} is listed {how} (see {first.place}); {DUPLICATES_ADVICE}"
            )
        kept.append((edge.u, edge.v, {"weight": weight} if name else {}))

    import networkx as nx

    graph = nx.MultiGraph() if len(kept) > len(seen) else nx.Graph()
    graph.add_nodes_from(vertices)
    graph.add_edges_from(kept)
    limits.check(len(graph), limits.MAX_VERTICES, "vertices")
    return Content(graph, numbers.has_decimals)


def check_declared(vertices: dict[Hashable, int], edges: list[Edge]) -> None:
    """Raise ValueError if an edge uses a node that the file does not declare."""
    for edge in edges:
        for end in edge.u, edge.v:
            if end not in vertices:
                raise ValueError(f"{edge.place}: there is no node {shorten(str(end))!r}")


def declare(vertices: dict[Hashable, int], name: Hashable, line: int) -> None:
    """Add a node to `vertices`, which maps each declared node to its line."""
    if name is None:
        raise ValueError(f"line {line}: the node has no id")
    if name in vertices:
        raise ValueError(
            f"line {line}: the node {shorten(str(name))!r} is on line {vertices[name]} too"
        )
    vertices[name] = line
    limits.check(len(vertices), limits.MAX_VERTICES, "vertices")


def with_isolated(ends: Iterable[Any], order: int) -> list[Any]:
    """Return the ends of the edges, and as many further vertices as a stated order requires.

    The further vertices get the lowest numbers that are free, from 1 on.
    """
    limits.check(order, limits.MAX_VERTICES, "vertices")
    named = dict.fromkeys(ends)
    free = (k for k in count(1) if k not in named and str(k) not in named)
    vertices = [*named, *islice(free, max(0, order - len(named)))]
    return sorted(vertices) if all(isinstance(v, int) for v in vertices) else vertices


def one_way_arc(arcs: list[Edge]) -> Edge | None:
    """Return an arc that is listed more often than its reverse with the same weight, if any."""
    keys = [(arc.u, arc.v, arc.attributes.get("weight")) for arc in arcs]
    counts = Counter(keys)
    pairs = zip(arcs, keys, strict=True)
    return next((arc for arc, (u, v, x) in pairs if counts[u, v, x] > counts[v, u, x]), None)


def check_both_ways(arcs: list[Edge]) -> None:
    """Raise ValueError unless each edge is listed alike at both of its ends."""
    if arc := one_way_arc(arcs):
        raise ValueError(f"{arc.place}: {arc} is not listed in the same way at vertex {arc.v}")


def paired(arcs: list[Edge]) -> list[Edge]:
    """Return one arc for each edge, if every edge is listed at both of its ends."""
    first_end: dict[frozenset[Hashable], Hashable] = {}
    return [arc for arc in arcs if first_end.setdefault(frozenset(arc[:2]), arc.u) == arc.u]
