"""Read Matrix Market files. SciPy's reader is not used: it rounds decimals and long integers."""

import re
from collections.abc import Iterator
from typing import Any

from ...arithmetic.gaussian import GaussianRational
from .. import limits
from ..cells import NumberParser
from ..content import Content, Hints
from ..networks import DUPLICATES_ADVICE
from ..source import Source, data_lines
from ..sparse import Entries, dense_matrix, exact_matrix, fits_scipy

_BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\s",
    re.IGNORECASE,
)
# How many numbers make up a value in these fields. In all other fields it is one.
_PARTS = {"pattern": 0, "complex": 2}


def _stored_indices(rows: int, columns: int, symmetry: str) -> Iterator[tuple[int, int]]:
    """Yield the indices of the entries that the array layout stores, column by column."""
    for j in range(columns):
        first = {"general": 0, "skew-symmetric": j + 1}.get(symmetry, j)
        yield from ((i, j) for i in range(first, rows))


def _value(cells: list[str], numbers: NumberParser, line: int, column: int) -> Any:
    """Convert the cells of one entry: none for a pattern, one if real, and two if complex."""
    parts = [numbers.at(cell, f"line {line}, column {k}") for k, cell in enumerate(cells, column)]
    if any(isinstance(part, GaussianRational) for part in parts) or "," in "".join(cells):
        raise ValueError(
            f"line {line}: Matrix Market allows only plain real numbers, such as -1.5e3"
        )
    return GaussianRational(*parts) if len(parts) == 2 else parts[0] if parts else 1


def _from_coordinates(entries: Entries, shape: tuple[int, int], hints: Hints) -> Any:
    """Build a matrix, or a graph if the matrix is symmetric and no array can hold it exactly.

    That happens if it is too large for a dense array, and SciPy would round its entries.
    """
    fits_matrix = shape[0] * shape[1] <= limits.MAX_CELLS or fits_scipy(entries)
    if (
        fits_matrix
        or shape[0] != shape[1]
        or any(entries.get((j, i), 0) != x for (i, j), x in entries.items())
    ):
        return exact_matrix(entries, shape)
    import networkx as nx

    if hints.weight not in (None, False, "weight"):
        raise ValueError(f"a Matrix Market file has no attribute {hints.weight!r} for the weights")
    edges = [(i, j, x) for (i, j), x in entries.items() if i <= j]
    graph = nx.empty_graph(shape[0])
    if hints.weight is False:
        graph.add_edges_from((i, j) for i, j, x in edges if x)
    else:
        graph.add_weighted_edges_from(edges)
    return graph


def read_market(source: Source, hints: Hints) -> Iterator[Content]:
    text = source.text
    if not (banner := _BANNER.match(text)):
        raise ValueError(
            "line 1 is not a banner such as '%%MatrixMarket matrix coordinate integer symmetric'"
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    # The line of an entry holds this many indices, and then this many parts of the value.
    indices = 2 if layout == "coordinate" else 0
    parts = _PARTS.get(field, 1)
    lines = ((k, line.split(None, 5)) for k, line in data_lines(text))
    line, cells = next(lines, (1, []))
    if len(cells) != (3 if indices else 2) or not indices + parts:
        raise ValueError(f"line {line} does not give the size of a {field} {layout} matrix")
    rows, columns, *stated = (limits.whole_number(cell, f"line {line}") for cell in cells)
    limits.check(max(rows, columns), limits.MAX_VERTICES, "rows or columns")
    limits.check(stated[0] if stated else rows * columns, limits.MAX_CELLS, "cells")
    if symmetry != "general" and rows != columns:
        raise ValueError(f"line {line}: a {symmetry} matrix cannot be {rows} x {columns}")
    stored = {"general": rows * columns, "skew-symmetric": rows * (rows - 1) // 2}
    expected = stated[0] if stated else stored.get(symmetry, rows * (rows + 1) // 2)

    numbers, positions, count = NumberParser(), _stored_indices(rows, columns, symmetry), 0
    entries: Entries = {}
    line_of: dict[tuple[int, int], int] = {}
    for count, (line, cells) in enumerate(lines, 1):
        if count > expected:
            raise ValueError(f"line {line}: there are more entries than the {expected} stated")
        if len(cells) != indices + parts:
            raise ValueError(
                f"line {line}: an entry in this file must have {indices + parts} numbers"
            )
        i, j = (
            (limits.whole_number(c, f"line {line}") - 1 for c in cells[:2])
            if indices
            else next(positions)
        )
        if not (0 <= i < rows and 0 <= j < columns):
            raise ValueError(f"line {line}: the entry is outside the {rows} x {columns} matrix")
        x = _value(cells[indices:], numbers, line, indices + 1)
        if (i, j) in entries and hints.duplicates == "add":
            x += entries[i, j]
        elif (i, j) in entries and (not hints.duplicates or x != entries[i, j]):
            advice = "the two values differ" if hints.duplicates else DUPLICATES_ADVICE
            raise ValueError(f"line {line}: this entry is on line {line_of[i, j]} too; {advice}")
        entries[i, j], line_of[i, j] = x, line
        if symmetry != "general" and i != j:
            entries[j, i] = {"skew-symmetric": -x, "hermitian": x.conjugate()}.get(symmetry, x)
            line_of[j, i] = line
    if count < expected:
        raise ValueError(f"the file ends after {count} of the {expected} entries stated")

    def where(i: int, j: int) -> str:
        source = f"line {line_of[i, j]}" if (i, j) in line_of else "not listed in the file"
        return f"row {i + 1}, column {j + 1} ({source})"

    shape = rows, columns
    matrix = _from_coordinates(entries, shape, hints) if indices else dense_matrix(entries, shape)
    yield Content(matrix, numbers.has_decimals, where)
