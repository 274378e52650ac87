"""Read matrices and graphs from the files people have, exactly or not at all."""

import os
from typing import Any, Literal

from .content import DecimalMark, Duplicates, Format, Hints, Labels, Triangle
from .formats import load

__all__ = ["read"]


def read(
    path: str | os.PathLike[str],
    format: Format | None = None,
    *,
    labels: Labels | None = None,
    triangle: Triangle | None = None,
    duplicates: Duplicates | None = None,
    decimal: DecimalMark | None = None,
    weight: str | Literal[False] | None = None,
    name: str | None = None,
) -> Any:
    """The matrix or the NetworkX graph in a file; a list, if graph6 holds other than one graph.

    Numbers written as text become int, Fraction or GaussianRational. The weights of a graph, if it
    has any, are its edges' attribute "weight".

    The options are needed only where a file can be read two ways, and the ValueError then names
    the one that settles it. docs/files.md has the formats and the limits.

    format: "matrix" or "edges" for a table, or the name of another format.
    labels: which of a table's "rows" and "columns" have labels, or "both" or "none".
    triangle: mirror this half: "upper" or "lower", or with "strict-" if it lacks the diagonal.
    duplicates: an edge listed again, either way round, counts "once", or each time ("add").
    decimal: the decimal mark, "." or ",".
    weight: the attribute or column with the weights of the edges; False for none.
    name: the sheet of a workbook, or the variable of a .mat file.
    """
    hints, path = (
        Hints(format, labels, triangle, duplicates, decimal, weight, name),
        os.fspath(path),
    )
    with open(path, "rb") as stream:
        try:
            values = [content.value for content in load(stream, path, hints)]
        except ValueError as fault:
            raise ValueError(f"{path}: {fault}") from None
    return values[0] if len(values) == 1 else values
