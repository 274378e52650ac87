"""GraphML. NetworkX's reader would round weights, skip their defaults and expand entities."""

from xml.parsers import expat

from . import limits
from .content import Content, Hints
from .networks import Edge, check_declared, declare, graph_of


def _refuse_entities(*_: object) -> None:
    raise ValueError("XML entities are refused: a few lines of them can fill the memory")


class _Reader:
    def __init__(self) -> None:
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = _refuse_entities
        self.path: list[str] = []
        self.names: dict[str, str] = {}  # of the attributes of edges, by key
        self.defaults: dict[str, str] = {}
        self.key, self.text = "", list[str]()
        self.vertices: dict[str, int] = {}
        self.edges: list[Edge] = []
        self.graphs, self.directed_default, self.is_directed = 0, False, False

    def start(self, tag: str, given: dict[str, str]) -> None:
        tag, line = tag.rpartition(" ")[2], self.parser.CurrentLineNumber
        parent = self.path[-1] if self.path else None
        self.path.append(tag)
        limits.check(len(self.path), limits.MAX_DEPTH, "levels of nesting")
        self.text = []
        if parent is None and tag != "graphml":
            raise ValueError(f"this XML is <{tag[:40]}>, not GraphML")
        if "data" in self.path[:-1]:
            return
        if tag == "hyperedge" or (tag == "graph" and self.graphs):
            what = "a hyperedge" if tag == "hyperedge" else "a second or nested graph"
            raise ValueError(f"line {line}: {what} cannot be read")
        if tag == "graph":
            self.graphs, self.directed_default = 1, given.get("edgedefault") == "directed"
        elif tag == "key":
            self.key = given.get("id", "")
            if given.get("for", "all") in ("edge", "all"):
                self.names[self.key] = given.get("attr.name", self.key)
        elif tag == "data":
            self.key = given.get("key", "")
        elif tag == "node":
            declare(self.vertices, given.get("id"), line)
        elif tag == "edge":
            if "source" not in given or "target" not in given:
                raise ValueError(f"line {line}: the edge lacks its source or target")
            directed = given.get("directed")
            self.is_directed |= directed in ("true", "1") if directed else self.directed_default
            own = {"weight": given["weight"]} if "weight" in given else {}
            self.edges.append(Edge(given["source"], given["target"], line, self.defaults | own))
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


def read_graphml(text: str, hints: Hints) -> Content:
    reader = _Reader()
    reader.parser.buffer_text = True
    body = text.lstrip()
    if body.startswith("<?xml"):  # decoded already, whatever it declares; the lines stay in place
        text = "\n" * text.count("\n", 0, text.find("?>")) + body.partition("?>")[2]
    try:
        reader.parser.Parse(text, True)
    except expat.ExpatError as fault:
        raise ValueError(
            f"line {fault.lineno}, column {fault.offset + 1}: "
            f"this is not valid XML: {expat.ErrorString(fault.code)}"
        ) from None
    if not reader.graphs:
        raise ValueError("there is no <graph> in it")
    check_declared(reader.vertices, reader.edges)
    # Some programs write an undirected edge once for each direction.
    pairs = {edge[:2] for edge in reader.edges}
    is_two_way = all((v, u) in pairs for u, v in pairs)
    return graph_of(
        reader.vertices,
        reader.edges,
        hints,
        is_directed=reader.is_directed,
        is_multigraph=not is_two_way,
    )
