"""Find the number of vertices that a list of edges states, in its first row or in a comment.

That number matters, because a list of edges cannot show an isolated vertex.
"""

import re
import warnings
from typing import NamedTuple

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


class Counts(NamedTuple):
    """What the first row states, if it is a row of counts."""

    order: int
    is_certain: bool  # whether it cannot be an edge as well


def _two_counts(rows: list[Row]) -> tuple[int, int] | None:
    """Return the two numbers of a first row such as "n m", "m n" or "n n m"."""
    counts = [vertex_number(cell) for cell in rows[0].cells]
    if len(counts) == 3 and counts[0] == counts[1]:
        del counts[0]
    elif len(counts) == 3 and len(rows[-1].cells) == 2:
        del counts[2]  # a further parameter
    if len(counts) != 2 or counts[0] is None or counts[1] is None or len(rows) < 2:
        return None
    return counts[0], counts[1]


def _is_edge_count(m: int, edges: list[Row]) -> bool:
    """Whether there are m edges, each listed once or each in both directions."""
    if 2 * m != len(edges):
        return m == len(edges)
    arcs = {tuple(row.cells[:2]) for row in edges}
    return all(arc[::-1] in arcs for arc in arcs)


def counts_in_first_row(rows: list[Row]) -> Counts | None:
    """Return the counts if the first row fits the others as the numbers of vertices and edges."""
    if not (pair := _two_counts(rows)):
        return None
    top, edges = rows[0].cells, rows[1:]
    ends = {cell for row in edges for cell in row.cells[:2]}
    if max(pair) < len(ends):
        return None
    numbers = {x for x in map(vertex_number, ends) if x is not None}
    highest, are_numbers = max(numbers, default=0), len(numbers) == len(ends)
    is_loop = top[0] == top[1] and (len(top) == 3 or pair[0] not in numbers)
    for n, m in pair, pair[::-1]:
        is_exact, is_range = n == len(ends), are_numbers and highest <= n
        is_apart = not numbers.issuperset(pair) if n == pair[0] else numbers.isdisjoint(pair)
        fits_order = is_exact or (n > len(ends) and (is_range or is_apart))
        fits_size = _is_edge_count(m, edges) or (is_exact and m == 2 * len(edges))
        # Two numbered edges, such as 1 2 and 3 4, fit too often by chance.
        is_chance = len(edges) == 1 and are_numbers and not (is_loop or (is_range and m == pair[1]))
        if fits_order and fits_size and not is_chance:
            return Counts(n, len(top) != len(edges[-1].cells) or (is_loop and is_exact))
    # The number of edges may be wrong. As a vertex it would leave a gap among consecutive numbers.
    if min(pair) == len(ends) > 2 and are_numbers and highest <= min(pair) < max(pair) - 1:
        return Counts(len(ends), False) if len(top) == len(edges[-1].cells) else None
    return None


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
