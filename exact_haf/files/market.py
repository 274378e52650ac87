"""Matrix Market. SciPy's reader would round decimals and long integers."""

import re
from collections.abc import Iterator
from typing import Any

from ..arithmetic.gaussian import GaussianRational
from . import limits
from .cells import Numbers
from .content import Content, Hints
from .networks import DUPLICATES
from .source import numbered_lines
from .sparse import Entries, dense_matrix, exact_matrix, fits_scipy

_BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\s",
    re.IGNORECASE,
)
_PARTS = {"pattern": 0, "complex": 2}


def _by_columns(rows: int, columns: int, symmetry: str) -> Iterator[tuple[int, int]]:
    for j in range(columns):
        first = {"general": 0, "skew-symmetric": j + 1}.get(symmetry, j)
        yield from ((i, j) for i in range(first, rows))


def _value(cells: list[str], numbers: Numbers, line: int, column: int) -> Any:
    parts = [numbers.at(cell, f"line {line}, column {k}") for k, cell in enumerate(cells, column)]
    if any(isinstance(part, GaussianRational) for part in parts) or "," in "".join(cells):
        raise ValueError(f"line {line}: Matrix Market has only plain real numbers, such as -1.5e3")
    return GaussianRational(*parts) if len(parts) == 2 else parts[0] if parts else 1


def _assembled(entries: Entries, shape: tuple[int, int]) -> Any:
    """A large symmetric matrix that SciPy would round becomes a graph."""
    is_held = shape[0] * shape[1] <= limits.MAX_CELLS or fits_scipy(entries)
    if (
        is_held
        or shape[0] != shape[1]
        or any(entries.get((j, i), 0) != x for (i, j), x in entries.items())
    ):
        return exact_matrix(entries, shape)
    import networkx as nx

    graph = nx.empty_graph(shape[0])
    graph.add_weighted_edges_from((i, j, x) for (i, j), x in entries.items() if i <= j)
    return graph


def read_market(text: str, hints: Hints) -> Content:
    if not (banner := _BANNER.match(text)):
        raise ValueError(
            "line 1 is not a banner such as '%%MatrixMarket matrix coordinate integer symmetric'"
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    indices, parts = 2 * (layout == "coordinate"), _PARTS.get(field, 1)
    lines = (
        (k, line.split(None, 5)) for k, line in numbered_lines(text) if line.lstrip()[0] not in "%#"
    )
    line, cells = next(lines, (1, []))
    if len(cells) != 2 + bool(indices) or not indices + parts:
        raise ValueError(f"line {line} does not give the size of a {field} {layout} matrix")
    rows, columns, *stated = (limits.whole(cell, f"line {line}") for cell in cells)
    limits.check(max(rows, columns), limits.MAX_VERTICES, "rows or columns")
    limits.check(stated[0] if stated else rows * columns, limits.MAX_CELLS, "cells")
    if symmetry != "general" and rows != columns:
        raise ValueError(f"line {line}: a {symmetry} matrix cannot be {rows} x {columns}")
    stored = {"general": rows * columns, "skew-symmetric": rows * (rows - 1) // 2}
    expected = stated[0] if stated else stored.get(symmetry, rows * (rows + 1) // 2)

    numbers, places, count = Numbers(), _by_columns(rows, columns, symmetry), 0
    entries: Entries = {}
    found: dict[tuple[int, int], int] = {}
    for count, (line, cells) in enumerate(lines, 1):
        if count > expected:
            raise ValueError(f"line {line}: there are more entries than the {expected} stated")
        if len(cells) != indices + parts:
            raise ValueError(f"line {line}: an entry here has {indices + parts} numbers")
        i, j = (limits.whole(c, f"line {line}") - 1 for c in cells[:2]) if indices else next(places)
        if not (0 <= i < rows and 0 <= j < columns):
            raise ValueError(f"line {line}: the entry is outside the {rows} x {columns} matrix")
        x = _value(cells[indices:], numbers, line, indices + 1)
        if (i, j) in entries and hints.duplicates == "add":
            x += entries[i, j]
        elif (i, j) in entries and (not hints.duplicates or x != entries[i, j]):
            mend = "the two differ" if hints.duplicates else DUPLICATES
            raise ValueError(f"line {line}: this entry is on line {found[i, j]} too; {mend}")
        entries[i, j], found[i, j] = x, line
        if symmetry != "general" and i != j:
            entries[j, i] = {"skew-symmetric": -x, "hermitian": x.conjugate()}.get(symmetry, x)
            found[j, i] = line
    if count < expected:
        raise ValueError(f"the file ends after {count} of the {expected} entries stated")

    def where(i: int, j: int) -> str:
        source = f"line {found[i, j]}" if (i, j) in found else "on no line"
        return f"row {i + 1}, column {j + 1} ({source})"

    matrix = (_assembled if indices else dense_matrix)(entries, (rows, columns))
    return Content(matrix, numbers.has_decimals, where)
