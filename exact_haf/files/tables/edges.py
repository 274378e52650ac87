"""Read a table as a list of edges."""

import re
import unicodedata
import warnings
from collections.abc import Hashable
from dataclasses import replace

from .. import limits
from ..cells import vertex_number
from ..content import Content, Hints
from ..networks import WEIGHT_NAMES, Edge, graph_of, with_isolated
from .counts import order_in_comments
from .dashes import are_linked
from .headers import HEADER_ADVICE, MAX_TITLES, endpoint_columns, is_column_numbering, split_header
from .labels import is_consecutive
from .rows import RawTable, Row, ragged_error, usual_width

# Names of at most this length, such as "a" and "v12", are vertices even if none occurs twice.
_SHORT_NAME = 3
_INDEX_AND_ENDS = re.compile(r"(?i)(?:id|index|edge|edge_id|unnamed: 0),(?:u,v|i,j|(\w+)1,\1[2])")
_ATTRIBUTE = re.compile(r"""\s*(['"])([^'"]*)\1:\s*('[^']*'|"[^"]*"|(?:\([^()]*\)|[^,()])++),?""")


def has_attributes(row: Row) -> bool:
    """Whether the row ends with attributes in braces, as `networkx.write_edgelist` writes them."""
    return row.cells[-1].startswith("{") and row.cells[-1].endswith("}")


def _parse_attributes(row: Row, k: int) -> dict[str, str]:
    """Parse cell k as the dictionary of attributes that `networkx.write_edgelist` writes."""
    text, start, found = row.cells[k][1:-1].strip(), 0, {}
    while start < len(text):
        if not (match := _ATTRIBUTE.match(text, start)):
            raise ValueError(f"{row.where(k)}: expected attributes such as {{'weight': 2}}")
        found[match[2]], start = match[3].strip().strip("'\""), match.end()
    return found


def _canonical_name(name: str) -> str:
    """Return a form that is equal for names that may differ only by a typing mistake.

    Examples are "Ann" and "ann", or "2" and "02". Words of one or two characters, such as "a" and
    "A", are assumed to differ on purpose.
    """
    number = vertex_number(name)
    if number is not None or len(name) < 3:
        return name if number is None else str(number)
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _vertices(rows: list[Row], ends: tuple[int, int]) -> dict[str, Hashable]:
    """Map each text in the columns `ends` to its vertex.

    The vertices are integers if every text is a whole number, and otherwise strings.
    """
    names: dict[str, Hashable] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        for k in ends:
            if (text := row.cells[k]) in names:
                continue
            if not text:
                raise ValueError(f"{row.where(k)}: the edge lacks a vertex")
            names[text] = name = unicodedata.normalize("NFC", text)
            if (other := spellings.setdefault(_canonical_name(name), name)) != name:
                both_names = f"{row.where(k)}: {name[:40]!r} and {other[:40]!r}"
                if vertex_number(name) is not None:
                    raise ValueError(
                        f"{both_names} may be one vertex or two; "
                        "write them in the same way, or add a letter to distinguish them"
                    )
                warnings.warn(f"{both_names} are treated as two different vertices", stacklevel=2)
    numbers: dict[str, Hashable] = {text: vertex_number(text) for text in names}
    return names if None in numbers.values() else numbers


def _names_index(header: Row) -> bool:
    """Whether the header marks its first column as an index: by a blank cell, or as in id,u,v."""
    return not header.cells[0] or bool(_INDEX_AND_ENDS.fullmatch(",".join(header.cells[:3])))


def _may_be_dashed(rows: list[Row], ends: tuple[int, int]) -> bool:
    """Whether a column has names such as "a-b" that seem to be whole edges."""
    first, second = ({row.cells[k] for row in rows} for k in ends)
    if not first.isdisjoint(second):
        return False
    for names in first, second, first | second:
        pairs = [name.rstrip(":").split("-") for name in names]
        if all(len(pair) == 2 for pair in pairs) and (
            are_linked(pairs) or len(rows) == 1 < len(names)
        ):
            return True
    return False


def _warn_if_no_graph(rows: list[Row], ends: tuple[int, int], hints: Hints) -> None:
    """Warn if the names in two columns seem to be something other than the ends of edges."""
    names = {unicodedata.normalize("NFC", row.cells[k]) for row in rows for k in ends}
    is_text = any(len(name) > _SHORT_NAME and vertex_number(name) is None for name in names)
    if _may_be_dashed(rows, ends):
        doubt = (
            "a name such as a-b is read as one vertex; if it is an edge, keep only edges and "
            "weights, and use format='dashes'"
        )
    elif is_text and len(names) == 2 * len(rows) > 2 and not hints.format:
        doubt = "no vertex occurs twice, so these may not be edges"
    else:
        return
    warnings.warn(f"{doubt}; a header 'source target' confirms the vertices", stacklevel=2)


def edge_list(table: RawTable, hints: Hints) -> Content:
    """Build a graph from a table that has one edge per row."""
    limits.check(len(table.rows) - MAX_TITLES, limits.MAX_EDGES, "edges")
    header, order, rows = split_header(table, hints)
    # This is the first column that is not an index.
    first = 1 if hints.labels in ("rows", "both") or (header and _names_index(header)) else 0
    if not rows:
        raise ValueError("there are no edges below the header")
    width = usual_width(rows)
    is_numbered = header and width <= first + 3 and is_consecutive(header.cells[first:], 0)
    if header and not is_numbered and len(header.cells) >= width:
        names, ends = header.cells, endpoint_columns(header.cells) or (first, first + 1)
        if hints.weight is None and any(name.lower() in WEIGHT_NAMES for name in names[width:]):
            raise ValueError(
                f"{rows[0].where(width)}: the column of weights is empty; "
                "ignore it with weight=False"
            )
    elif width <= first + 3:
        names, ends = [""] * (first + 2) + ["weight"], (first, first + 1)
    else:
        raise ValueError(
            f"{rows[0].where(first + 3)}: an edge has two vertices and at most one weight, "
            "unless a header names the columns"
        )
    for row in rows:
        if len(row.cells) != width or width <= max(ends):
            raise ragged_error(row, max(width, max(ends) + 1))
    vertex, others = _vertices(rows, ends), [k for k in range(first, width) if k not in ends]
    attribute_columns = {names[k]: k for k in others}
    if len(attribute_columns) < len(others):
        raise ValueError("two columns of the header have the same name")
    columns = {name: rows[0].margin + k + 1 for name, k in attribute_columns.items()}

    def edge(row: Row) -> Edge:
        if len(others) == 1 and has_attributes(row):
            attributes = _parse_attributes(row, width - 1)
        else:
            attributes = {name: row.cells[k] for name, k in attribute_columns.items()}
        u, v = (vertex[row.cells[k]] for k in ends)
        return Edge(u, v, row.line, attributes, columns)

    named = dict.fromkeys(vertex.values())
    if isinstance(next(iter(named)), str) and not (header and endpoint_columns(header.cells)):
        _warn_if_no_graph(rows, ends, hints)
    order = order or order_in_comments(table.head, rows[0].line, len(named), len(rows))
    stated = with_isolated(named, order) if order else []
    content = graph_of(stated, list(map(edge, rows)), hints, delimiter=table.delimiter)
    # This is only a warning, because many valid lists begin with the edge 0, 1.
    is_first_row = not (header or order or hints.labels)
    if table.delimiter and is_first_row and is_column_numbering(rows[0]):
        warnings.warn(
            f"line {rows[0].line} is read as an edge, but may be pandas' header; {HEADER_ADVICE}",
            stacklevel=2,
        )
    return replace(content, is_table=True)
