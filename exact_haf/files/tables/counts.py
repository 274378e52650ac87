"""Find the number of vertices that a list of edges states, in its first row or in a comment.

That number matters, because a list of edges cannot show an isolated vertex.
"""

import re
import warnings

from ..cells import vertex_number
from ..source import numbered_lines
from .rows import Row


def _stated_as(words: str) -> re.Pattern[str]:
    """Return a pattern for "8 nodes", "Nodes: 8" and a line "Nodes 8"."""
    return re.compile(
        rf"(?i)(?<![\w.,])(\d{{1,18}}) +(?:{words})\b(?! *[:=])"
        rf"|\b(?:{words}) *[:=] *(\d{{1,18}})\b|^\W*(?:{words}) +(\d{{1,18}})\s*$"
    )


_STATED_VERTICES = _stated_as("vertices|nodes|n")
_STATED_EDGES = _stated_as("edges|links|m")


def order_in_first_row(rows: list[Row]) -> int | None:
    """Return n if the first row fits the others as "n m", "m n" or "n n m".

    Here m counts the edges, or both ends of each, and n is at least the number of vertices.
    """
    counts = [vertex_number(cell) for cell in rows[0].cells]
    if len(counts) == 3 and counts[0] == counts[1]:
        del counts[0]
    elif len(counts) == 3 and len(rows[-1].cells) == 2:
        del counts[2]  # a further parameter
    if len(counts) != 2 or counts[0] is None or counts[1] is None or len(rows) < 2:
        return None
    first, second, listed = counts[0], counts[1], len(rows) - 1
    ends = {cell for row in rows[1:] for cell in row.cells[:2]}
    if max(first, second) < len(ends):
        return None
    numbers = {vertex_number(end) for end in ends}
    highest = max((x for x in numbers if x is not None), default=0)
    are_consecutive = None not in numbers and highest - len(ends) in (-1, 0)
    sizes = {listed, 2 * listed}
    if listed // 2 in (first, second):
        arcs = {tuple(row.cells[:2]) for row in rows[1:]}
        sizes |= {listed // 2} if all(arc[::-1] in arcs for arc in arcs) else set()
    fitting = [
        n
        for n, m in ((first, second), (second, first))
        if n >= len(ends)
        and (
            (m in sizes and listed > 1)
            or ((n, m) == (first, listed) and highest <= n and None not in numbers)
            # The count of edges is wrong, but as a vertex it would leave a gap in the numbers.
            or (n == len(ends) > 2 and are_consecutive and m > highest + 1)
        )
    ]
    return min(fitting, default=None)


def is_shape_of_matrix(rows: list[Row]) -> bool:
    """Whether the first row is "rows columns entries", as in Matrix Market, and not square."""
    if len(rows) < 4 or rows[0].cells[2:] != [str(len(rows) - 1)]:
        return False
    shape = [vertex_number(cell) or 0 for cell in rows[0].cells[:2]]
    highest = [
        max(vertex_number(row.cells[k % len(row.cells)]) or 0 for row in rows[1:]) for k in (0, 1)
    ]
    return shape == highest and shape[0] != shape[1]


def order_in_comments(head: str, first_line: int, vertices: int, edges: int) -> int | None:
    """Return the order that the lines above the edges state, if it exceeds the named vertices.

    It is trusted only if the number of edges is stated too, and is right. Otherwise this warns.
    """
    above = [(k, line) for k, line in numbered_lines(head) if k < first_line]

    def stated(pattern: re.Pattern[str]) -> tuple[int, int]:
        found = ((k, x) for k, line in above if (x := pattern.search(line[:200])))
        return next(((k, int(x[x.lastindex or 0])) for k, x in found), (0, 0))

    line, order = stated(_STATED_VERTICES)
    if order <= vertices:
        return None
    if stated(_STATED_EDGES)[1] in (edges, edges / 2):
        return order
    warnings.warn(
        f"line {line} states {order} vertices, but only the {vertices} that have an edge are "
        f"counted; to count them all, put a line 'p edge {order} {edges}' above numbered edges",
        stacklevel=2,
    )
    return None
