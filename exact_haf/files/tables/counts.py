"""Find the number of vertices that a list of edges states, in its first row or in a comment.

That number matters, because a list of edges cannot show an isolated vertex.
"""

import re
import warnings
from collections import Counter
from typing import NamedTuple

from ..cells import vertex_number
from ..source import numbered_lines
from .rows import Row


def _stated_as(words: str) -> re.Pattern[str]:
    """Return a pattern for "8 nodes", "Nodes: 8" and a line "Nodes 8"."""
    number = r"(\d{1,3}(?:,\d{3}){1,5}|\d{1,18})\b"
    return re.compile(
        rf"(?i)(?<![\w.,]){number} +(?:{words})\b(?! *[:=])"
        rf"|(?<!\w)(?:{words}) *[:=] *{number}|^\W*(?:{words}) +{number}\s*$"
    )


_STATED_VERTICES = _stated_as(r"vertices|nodes|n|\|V\|")
_STATED_EDGES = _stated_as(r"edges|links|m|\|E\|")
_PLAIN_STATEMENT = re.compile(
    r"(?i)(?:[\W\d]|(?:vertices|nodes|edges|links|[nmve]|an?|undirected|graph|with|and|number|of)\b)*+"
)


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


class _Ends:
    """The vertices that some edges name."""

    def __init__(self, edges: list[Row]) -> None:
        names = {cell for row in edges for cell in row.cells[:2]}
        self.count = len(names)
        self.numbers = {x for x in map(vertex_number, names) if x is not None}
        self.are_numbers = len(self.numbers) == self.count

    def are_up_to(self, n: int) -> bool:
        return self.are_numbers and max(self.numbers) <= n

    def fit_order(self, n: int, pair: tuple[int, int]) -> bool:
        """Whether n, which is one of the pair in the first row, may be the number of vertices.

        If n calls for isolated vertices and does not bound the numbering, the pair must be
        unlike an edge: one of its numbers is no vertex, or both in the rarer sequence "m n".
        """
        if self.are_up_to(n):
            return n >= self.count
        numbers = self.numbers.union(pair)
        if self.are_numbers and max(numbers) <= len(numbers):
            return False  # The pair completes a numbering without gaps, so it is an edge.
        shared = len(self.numbers.intersection(pair))
        is_unlike_edge = shared < (2 if n == pair[0] else 1)
        return n == self.count or (n > self.count and is_unlike_edge)


def _closes_cycles(rows: list[Row]) -> bool:
    """Whether every vertex has two edges if the first row is an edge too."""
    return set(Counter(cell for row in rows for cell in row.cells[:2]).values()) == {2}


def counts_in_first_row(rows: list[Row]) -> Counts | None:
    """Return the counts if the first row fits the others as the numbers of vertices and edges."""
    if not (pair := _two_counts(rows)):
        return None
    top, edges, ends = rows[0].cells, rows[1:], _Ends(rows[1:])
    has_other_width = len(top) != len(edges[-1].cells)
    # As an edge, "8 8" would be a self-loop at a vertex that has no other edge. "8 8 12" is usual.
    is_odd_loop = top[0] == top[1] and (len(top) == 3 or pair[0] not in ends.numbers)
    for n, m in pair, pair[::-1]:
        fits_size = _is_edge_count(m, edges) or (n == ends.count and m == 2 * len(edges))
        if ends.are_numbers and len(edges) < (2 if n == pair[0] else 3):
            # So few edges, such as 1 2 and 3 4, often fit by chance.
            is_apart = len(edges) > 1 and ends.numbers.isdisjoint(pair)
            fits_size &= is_odd_loop or is_apart or (n == pair[0] and ends.are_up_to(n))
        # A cycle on 1 to n often begins with the edge that reads as "m n" above the other edges.
        if fits_size and ends.fit_order(n, pair) and (n == pair[0] or not _closes_cycles(rows)):
            return Counts(n, has_other_width or (is_odd_loop and n == ends.count))
    # The number of edges may be wrong. As a vertex it would leave a gap among consecutive numbers.
    n, m = sorted(pair)
    is_gap = n == ends.count > 2 and ends.are_up_to(n) and m > n + 1
    return Counts(n, False) if is_gap and not has_other_width else None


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

    It is trusted only if the right number of edges is stated beside it, and nothing else is.
    Otherwise this warns.
    """
    above = {k: line[:200] for k, line in numbered_lines(head) if k < first_line}

    def stated(pattern: re.Pattern[str]) -> dict[int, int]:
        """Return the number that each line states."""
        found = {k: pattern.search(line) for k, line in above.items()}
        return {k: int(x[x.lastindex or 0].replace(",", "")) for k, x in found.items() if x}

    orders = stated(_STATED_VERTICES)
    if not orders or min(orders.values()) <= vertices:
        return None
    line, order = min(orders.items(), key=lambda item: item[1])
    # A line that says more may speak of another graph, such as one from which this is a part.
    plain = {k for k, text in above.items() if _PLAIN_STATEMENT.fullmatch(text)}
    sizes = stated(_STATED_EDGES)
    near = plain.intersection((line - 1, line, line + 1))
    if line in plain and any(sizes.get(k) in (edges, edges / 2) for k in near):
        return order
    warnings.warn(
        f"line {line} states {order} vertices, but only the {vertices} that have an edge are "
        f"counted; to count them all, replace that line by '# Nodes: {order} Edges: {edges}'",
        stacklevel=2,
    )
    return None
