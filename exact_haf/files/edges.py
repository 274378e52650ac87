"""A table as a list of edges."""

import re
import unicodedata
import warnings
from collections.abc import Hashable
from itertools import pairwise

from . import limits
from .cells import is_number, is_word
from .content import Content, Hints
from .labels import counts
from .networks import WEIGHT_NAMES, Edge, graph_of
from .rows import Row, Table, is_prose, ragged, usual_width

_ENDS = [
    *[("source", "target"), ("from", "to"), ("src", "dst"), ("start", "end"), ("tail", "head")],
    *[(f"{word}1", f"{word}2") for word in ("node", "vertex", "atom")],
    ("source", "destination"),
]
_MAX_TITLES = 10
_KEEP = "keep it as an edge with labels='none', or not with labels='columns'"
# As numpy.savetxt and pandas write whole numbers too.
_WHOLE = re.compile(r"\d{1,18}(?:\.0*)?|\d\.\d{1,30}[eE]\+?0?\d", re.ASCII)
_ATTRIBUTE = re.compile(r"""\s*(['"])([^'"]*)\1:\s*('[^']*'|"[^"]*"|(?:\([^()]*\)|[^,()])++),?""")


def vertex_number(text: str) -> int | None:
    if not _WHOLE.fullmatch(text):
        return None
    if "e" not in text.lower():
        return int(text.partition(".")[0])
    return int(float(text)) if float(text).is_integer() else None


def _named_ends(row: Row) -> tuple[int, int] | None:
    """The columns of the two ends, if this is a header such as "source, target"."""
    if any(map(is_number, row.cells)):
        return None
    column = {re.sub(r"[ _]", "", cell.lower()): k for k, cell in enumerate(row.cells)}
    return next(((column[u], column[v]) for u, v in _ENDS if u in column and v in column), None)


def has_edge_header(table: Table) -> bool:
    """Not if the same words label the rows too, as those of a matrix."""
    header = next((row for row in table.rows[:_MAX_TITLES] if _named_ends(row)), None)
    if header is None:
        return False
    return [row.cells[0] for row in table.rows[1 - len(header.cells) :]] != header.cells[1:]


def has_attributes(row: Row) -> bool:
    """Whether it ends in the braces that `networkx.write_edgelist` writes."""
    return row.cells[-1].startswith("{") and row.cells[-1].endswith("}")


def has_index(rows: list[Row]) -> bool:
    """Whether this is a header with a blank corner, above rows that pandas has numbered."""
    top, rest = rows[0], rows[1:]
    return not top.cells[0] and bool(rest) and counts([row.cells[0] for row in rest], 0)


def numbers_columns(row: Row) -> bool:
    """Whether this is the header that pandas gives to unnamed columns."""
    return len(row.cells) > 1 and counts(row.cells, 0)


def without_titles(rows: list[Row]) -> list[Row]:
    width = usual_width(rows)
    vertices = {cell for row in rows if len(row.cells) == width for cell in row.cells[:2]}
    for k, (row, below) in enumerate(pairwise(rows)):
        is_title = len(row.cells) != width and is_prose(row, width) and _named_ends(row) is None
        # Right above named vertices, two words may be an edge with a weight too few or too many.
        if len(row.cells) == 2 + is_number(row.cells[-1]) and below.line == row.line + 1:
            is_title &= not is_word(below.cells[0]) or _named_ends(below) is not None
        if not is_title or any(is_word(cell) and cell in vertices for cell in row.cells):
            return rows[k:]
    return rows[-1:]


def _stated_order(rows: list[Row]) -> int | None:
    """n, if the first row could be "n m": the numbers of vertices and of edges."""
    n, *m = map(vertex_number, rows[0].cells)
    ends = {vertex_number(cell) for row in rows[1:] for cell in row.cells[:2]}
    if n is None or m != [len(rows) - 1] or None in ends or not ends:
        return None
    return n if len(ends) <= n and all(end is not None and end <= n for end in ends) else None


def _has_header(rows: list[Row], hints: Hints, is_delimited: bool) -> bool:
    top, rest = rows[0], rows[1:]
    if hints.labels:
        return hints.labels in ("columns", "both")
    others = {cell for row in rest for cell in row.cells[:2]}
    if has_index(rows) or (numbers_columns(top) and rest and all(map(is_word, others))):
        return True
    strangers = [cell for cell in top.cells[:2] if is_word(cell) and cell not in others]
    if _named_ends(top) is not None and (len(top.cells) > 2 or len(strangers) == 2):
        return True
    heads_weights = rest and len(top.cells) > 2 and is_number(rest[0].cells[-1])
    is_words = all(map(is_word, filter(None, top.cells)))
    if heads_weights and is_words and others.isdisjoint(top.cells[:2]):
        return True
    are_numbered = bool(rest) and not any(map(is_word, others))
    if len(strangers) == 2 and are_numbered:
        return True
    is_alone = len(strangers) == 2 and len(others) < 2 * len(rest) and len(top.cells) == 2
    if _stated_order(rows) is not None:
        doubt = "the numbers of vertices and edges"
    elif is_alone or _named_ends(top) or (strangers and are_numbered and len(top.cells) == 2):
        doubt = "a header"
    elif is_delimited and numbers_columns(top) and any(r.cells[:2] == ["0", "1"] for r in rest):
        doubt = "the numbers of the columns"
    else:
        return False
    raise ValueError(f"line {top.line} may be an edge, or {doubt}; {_KEEP}")


def _dictionary(row: Row, k: int) -> dict[str, str]:
    """The attributes that `networkx.write_edgelist` writes."""
    text, start, found = row.cells[k][1:-1].strip(), 0, {}
    while start < len(text):
        if not (match := _ATTRIBUTE.match(text, start)):
            raise ValueError(f"{row.where(k)}: these are not attributes such as {{'weight': 2}}")
        found[match[2]], start = match[3].strip().strip("'\""), match.end()
    return found


def _likeness(name: str) -> str:
    """The same for names that differ as by a slip. Short ones, such as a and A, are meant to."""
    number = vertex_number(name)
    if number is not None or len(name) < 3:
        return name if number is None else str(number)
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())


def _vertices(rows: list[Row], ends: tuple[int, int]) -> dict[str, Hashable]:
    """The vertex of each spelling. They are integers if all of them are."""
    names: dict[str, Hashable] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        for k in ends:
            if (text := row.cells[k]) in names:
                continue
            if not text:
                raise ValueError(f"{row.where(k)}: the edge lacks a vertex")
            names[text] = name = unicodedata.normalize("NFC", text)
            if (other := spellings.setdefault(_likeness(name), name)) != name:
                doubt = f"{row.where(k)}: {name[:40]!r} and {other[:40]!r}"
                if vertex_number(name) is not None:
                    raise ValueError(
                        f"{doubt} may be one vertex or two; "
                        "spell them alike, or tell them apart with a letter"
                    )
                warnings.warn(f"{doubt} are taken for two vertices", stacklevel=2)
    numbers: dict[str, Hashable] = {text: vertex_number(text) for text in names}
    return names if None in numbers.values() else numbers


def edge_list(table: Table, hints: Hints) -> Content:
    limits.check(len(table.rows) - _MAX_TITLES, limits.MAX_EDGES, "edges")
    rows, header, order = without_titles(table.rows), None, None
    first = int(hints.labels in ("rows", "both"))
    is_delimited = table.delimiter is not None
    if _has_header(rows, hints, is_delimited):
        order, header, rows = _stated_order(rows), rows[0], rows[1:]
        first = first or int(not header.cells[0])
    if not rows:
        raise ValueError("there are no edges below the header")
    width = usual_width(rows)
    is_numbered = header and width <= first + 3 and counts(header.cells[first:], 0)
    if header and not is_numbered and order is None and len(header.cells) >= width:
        names, ends = header.cells, _named_ends(header) or (first, first + 1)
        if hints.weight is None and any(name.lower() in WEIGHT_NAMES for name in names[width:]):
            raise ValueError(
                f"{rows[0].where(width)}: the column of weights is empty; "
                "ignore it with weight=False"
            )
    elif width <= first + 3:
        names, ends = [""] * (first + 2) + ["weight"], (first, first + 1)
    else:
        raise ValueError(
            f"{rows[0].where(first + 3)}: an edge is two vertices and at most a weight, "
            "unless a header names the columns"
        )
    for row in rows:
        if len(row.cells) != width or width <= max(ends):
            raise ragged(row, max(width, max(ends) + 1))
    vertex, others = _vertices(rows, ends), [k for k in range(first, width) if k not in ends]
    places = {names[k]: k for k in others}
    if len(places) < len(others):
        raise ValueError("two columns of the header have one name")
    columns = {name: rows[0].margin + k + 1 for name, k in places.items()}

    def edge(row: Row) -> Edge:
        if len(others) == 1 and has_attributes(row):
            attributes = _dictionary(row, width - 1)
        else:
            attributes = {name: row.cells[k] for name, k in places.items()}
        u, v = (vertex[row.cells[k]] for k in ends)
        return Edge(u, v, row.line, attributes, columns)

    limits.check(order or 0, limits.MAX_VERTICES, "vertices")
    lowest = int(0 not in vertex.values())
    if order and lowest == 0 and order in vertex.values():
        raise ValueError(f"the vertices run from 0 to {order}, but are said to be {order} in all")
    stated = range(lowest, lowest + (order or 0))
    content = graph_of(stated, list(map(edge, rows)), hints, delimiter=table.delimiter)
    # Too many lists begin with the edge 0, 1 to refuse them all.
    if is_delimited and not (header or hints.labels) and numbers_columns(rows[0]):
        warnings.warn(
            f"line {rows[0].line} is taken for an edge, but may be pandas' header; {_KEEP}",
            stacklevel=2,
        )
    return content
