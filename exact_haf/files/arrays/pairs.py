"""Read an array of numbers as a list of edges, or as a table of neighbours."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..content import Content, Hints
from ..networks import Edge, graph_of
from ..tables.neighbours import neighbour_table
from ..tables.rows import RawTable, Row


def _edges(array: NDArray[Any], hints: Hints) -> Content:
    """Build a graph from rows (u, v) or (u, v, weight), or from two rows of vertices."""
    if array.shape == (2, 3):
        raise ValueError(
            "a 2 x 3 array may be two weighted edges, or three edges in its columns; "
            "save the edges as text"
        )
    unit = "column" if array.ndim == 2 and len(array) == 2 < array.shape[1] else "row"
    table = array.T if unit == "column" else array
    if table.shape[1:] not in ((2,), (3,)):
        raise ValueError(
            f"an array of shape {array.shape} is no list of edges, which has two vertices and "
            "at most one weight in each row"
        )
    if table.dtype != object and table.dtype.kind != "c" and len(table) > limits.MAX_VERTICES // 2:
        ends = np.sort(table[:, :2], axis=None)
        limits.check(int((ends[1:] != ends[:-1]).sum()) + 1, limits.MAX_VERTICES, "vertices")
    # From this size on, a float may be another vertex that was rounded.
    limit = 2 ** (np.finfo(table.dtype).nmant + 1) if table.dtype.kind in "fc" else 2**64
    edges = []
    for k, (u, v, weight) in enumerate([*row, 1][:3] for row in table.tolist()):
        if not all(x.imag == 0 and 0 <= x.real < limit and x.real % 1 == 0 for x in (u, v)):
            raise ValueError(f"{unit} {k + 1}: the vertices must be whole numbers, from 0 on")
        attributes = {"weight": weight} if table.shape[1] == 3 else {}
        edges.append(Edge(int(u.real), int(v.real), k + 1, attributes, unit=unit))
    return graph_of([], edges, hints)


def _neighbours(array: NDArray[Any], hints: Hints) -> Content:
    if array.ndim != 2 or not array.size:
        raise ValueError(f"an array of shape {array.shape} is no table of neighbours")
    limits.check(array.size - len(array), limits.MAX_EDGES, "edges")
    rows = [Row(k, list(map(str, row))) for k, row in enumerate(array.tolist(), 1)]
    return neighbour_table(RawTable(rows, None), hints)


def graph_of_array(content: Content, hints: Hints) -> Content:
    """Read a matrix in the way that `hints.format` says, which is "edges" or "neighbours"."""
    array = content.value
    # Matrix Market and Pajek give arrays of objects. If one is square, it is what they declare.
    if not isinstance(array, np.ndarray) or (array.dtype == object and len(array) == len(array.T)):
        raise ValueError(f"this file holds a matrix, so format={hints.format!r} does not apply")
    graph = _edges(array, hints) if hints.format == "edges" else _neighbours(array, hints)
    return Content(graph.value, content.has_decimals)
