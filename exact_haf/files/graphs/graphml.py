"""Read GraphML.

NetworkX's reader is not used: it rounds weights, ignores their defaults and expands entities.
"""

from collections.abc import Hashable, Iterator
from xml.parsers import expat

from .. import counting, limits
from ..content import Content, Hints
from ..networks import Edge, check_declared, declare, graph_of
from ..source import Source


def _refuse_entities(*_: object) -> None:
    raise ValueError("XML entities are refused, because expanding them can fill the memory")


class _Reader:
    """Collects the vertices and edges from the events of an Expat parser."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = _refuse_entities
        self.path: list[str] = []  # the tags of the open elements
        self.names: dict[str, str] = {}  # the name of each edge attribute, by the id of its key
        self.defaults: dict[str, str] = {}  # the default of each edge attribute, by name
        self.key = ""  # the id in the latest <key> or <data>
        self.text: list[str] = []  # the text since the latest tag
        self.vertices: dict[Hashable, int] = {}  # the line on which each vertex is declared
        self.edges: list[Edge] = []
        self.has_graph = False
        self.directed_default = False
        self.is_directed = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, line = tag.rpartition(" ")[2], self.parser.CurrentLineNumber
        parent = self.path[-1] if self.path else None
        self.path.append(tag)
        limits.check(len(self.path), limits.MAX_DEPTH, "levels of nesting")
        self.text = []
        if parent is None and tag != "graphml":
            raise ValueError(f"this XML is not GraphML: its root element is <{tag[:40]}>")
        if "data" in self.path[:-1]:
            return
        if tag == "hyperedge" or (tag == "graph" and self.has_graph):
            what = "a hyperedge" if tag == "hyperedge" else "a second or nested graph"
            raise ValueError(f"line {line}: {what} cannot be read")
        if tag == "graph":
            self.has_graph = True
            self.directed_default = attributes.get("edgedefault") == "directed"
        elif tag == "key":
            self.key = attributes.get("id", "")
            if attributes.get("for", "all") in ("edge", "all"):
                self.names[self.key] = attributes.get("attr.name", self.key)
        elif tag == "data":
            self.key = attributes.get("key", "")
        elif tag == "node":
            declare(self.vertices, attributes.get("id"), line)
        elif tag == "edge":
            if "source" not in attributes or "target" not in attributes:
                raise ValueError(f"line {line}: the edge lacks its source or target")
            directed = attributes.get("directed")
            self.is_directed |= directed in ("true", "1") if directed else self.directed_default
            inline = {"weight": attributes["weight"]} if "weight" in attributes else {}
            self.edges.append(
                Edge(attributes["source"], attributes["target"], line, self.defaults | inline)
            )
            limits.check(len(self.edges), limits.MAX_EDGES, "edges")

    def characters(self, text: str) -> None:
        self.text.append(text)

    def end(self, _: str) -> None:
        if self.path[-2:] == ["key", "default"] and self.key in self.names:
            self.defaults[self.names[self.key]] = "".join(self.text).strip()
        elif self.path[-2:] == ["edge", "data"] and self.path.count("data") == 1:
            name = self.names.get(self.key, self.key)
            self.edges[-1].attributes[name] = "".join(self.text).strip()
        self.path.pop()
        self.text = []


def read_graphml(source: Source, hints: Hints) -> Iterator[Content]:
    text = source.text
    counting.check_matches(text, r"<edge\s", limits.MAX_EDGES, "edges")
    counting.check_matches(text, r"<node\s", limits.MAX_VERTICES, "vertices")
    reader = _Reader()
    reader.parser.buffer_text = True
    body = text.lstrip()
    # The text is already decoded, so drop the declaration of its encoding. Keep the line numbers.
    if body.startswith("<?xml"):
        text = "\n" * text.count("\n", 0, text.find("?>")) + body.partition("?>")[2]
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.offset + 1}: "
            f"this is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    if not reader.has_graph:
        raise ValueError("the file contains no <graph>")
    check_declared(reader.vertices, reader.edges)
    # Some programs write an undirected edge once for each direction.
    pairs = {edge[:2] for edge in reader.edges}
    has_both_directions = all((v, u) in pairs for u, v in pairs)
    yield graph_of(
        reader.vertices,
        reader.edges,
        hints,
        is_directed=reader.is_directed,
        is_multigraph=not has_both_directions,
    )
