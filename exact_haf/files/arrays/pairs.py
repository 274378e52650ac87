"""Read an array of numbers as a list of edges."""

import numpy as np

from .. import limits
from ..content import Content, Hints
from ..networks import Edge, graph_of


def edges_of_array(content: Content, hints: Hints) -> Content:
    """Build a graph from rows (u, v) or (u, v, weight), or from two rows of vertices."""
    array = content.value
    if not isinstance(array, np.ndarray):
        raise ValueError("this file holds a sparse matrix, so it does not need format='edges'")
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
    return Content(graph_of([], edges, hints).value, content.has_decimals)
