"""Pair up the copies of the vertices. The pairs decide the states of the recurrence."""

from typing import Any, NamedTuple

import numpy as np

# The columns of a table of pairs: `COUNT` copies of the pair of vertices (`FIRST`, `SECOND`).
COUNT, FIRST, SECOND = range(3)
# The vertex that completes an odd order. It has no edge, and a loop of weight 1.
PADDING = -1


def pair_up(repeats: Any, columns: int) -> Any:
    """Return a table of pairs that uses every copy once. The highest counts come last.

    For a bipartite graph, the last `columns` vertices are its columns. Each pair is then a row and
    a column, both numbered from 0, and the two sides must have equally many copies. For any other
    graph, `columns` is 0.

    Always pairing the two most repeated vertices keeps the number of distinct pairs low.
    """
    left = repeats.copy()
    firsts = left[: len(left) - columns]
    seconds = left[len(left) - columns :] if columns else left
    pairs = np.empty((len(left) + 1, 3), np.int64)
    row = len(pairs)
    while True:
        a = firsts.argmax()
        most = firsts[a]
        if most == 0:
            return pairs[row:]
        firsts[a] = 0
        b = seconds.argmax()
        if seconds[b] > 0:
            count = min(most, seconds[b])
            firsts[a] = most - count
            seconds[b] -= count
        elif most > 1:  # only copies of `a` are left
            count, b = most // 2, a
            firsts[a] = most % 2
        else:
            count, b = 1, PADDING
        row -= 1
        pairs[row, COUNT], pairs[row, FIRST], pairs[row, SECOND] = count, a, b


def state_count(pairs: Any) -> float:
    """Return the number of ways to take some copies of each pair."""
    states = 1.0
    for q in range(len(pairs)):
        states *= float(pairs[q, COUNT] + 1)
    return states


class Shape(NamedTuple):
    """What the cost and the error of the recurrence depend on, apart from the number type."""

    pairs: Any
    ends_per_pair: int
    has_loops: bool
    has_repeats: bool
    order: int  # rounded up to an even number
    terms: int  # the most terms in one sum
    degree: int  # the most weights in one matching


def shape_of(pairs: Any, is_bipartite: bool, has_loops: bool) -> Shape:
    ends_per_pair, copies = 1 if is_bipartite else 2, 0
    for q in range(len(pairs)):
        copies += pairs[q, COUNT]
    # If the last pair has one copy, only the final state uses it, and that state has no sum.
    usable_pairs = len(pairs) - (1 if pairs[-1, COUNT] == 1 else 0)
    terms = ends_per_pair * usable_pairs + (2 if has_loops else 1)
    degree = 2 * copies if has_loops else copies
    return Shape(pairs, ends_per_pair, has_loops, copies > len(pairs), 2 * copies, terms, degree)


def copies_of(shape: Shape) -> Any:
    """Return the number of copies of each vertex. A bipartite graph has its rows first."""
    rows = columns = 0
    for q in range(len(shape.pairs)):
        rows = max(rows, shape.pairs[q, FIRST] + 1)
        columns = max(columns, shape.pairs[q, SECOND] + 1)
    first_column = rows if shape.ends_per_pair == 1 else 0
    copies = np.zeros(max(rows, first_column + columns), np.int64)
    for q in range(len(shape.pairs)):
        copies[shape.pairs[q, FIRST]] += shape.pairs[q, COUNT]
        if shape.pairs[q, SECOND] != PADDING:
            copies[first_column + shape.pairs[q, SECOND]] += shape.pairs[q, COUNT]
    return copies
