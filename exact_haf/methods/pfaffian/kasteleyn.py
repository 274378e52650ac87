"""Signs for the edges of a drawn graph that turn its hafnian into one Pfaffian, or into four.

Number the vertices as a walk around a spanning tree first meets them. From each vertex, draw a ray
back along the walk and out of the drawing. Then an edge gets the sign (-1)^(rays that it crosses).

1. The rays are disjoint, and leave the drawing in the sequence of their vertices. So cutting the
   plane along them gives a disc with the vertices on its rim.
2. If the edges of a perfect matching are drawn as chords of that disc, the Pfaffian gives the
   matching the sign (-1)^(crossings of its chords).
3. To make an edge a chord, pull it over each other vertex whose ray it crosses. That vertex has
   exactly one edge of the matching, so each pull changes the number of crossings by one.
4. In a planar drawing there were no crossings. So every perfect matching counts +1.

This is a Kasteleyn orientation whose overall sign is known without finding a matching.

A drawing on a torus is flattened first. Two edges outside the tree then cross if their ends
alternate along the walk. That relation is the intersection form of the torus, which has rank 2
modulo 2. So choose two edges that cross, and let x and y say whether an edge crosses each of them.
Then e crosses f if x_e y_f + x_f y_e is odd. With X and Y for the sums over a matching, it has

    X Y - (the sum of x_e y_e)

crossings, modulo 2. The second term goes into the signs of the edges. For the first, 2 (-1)^(X Y)
is 1 + (-1)^X + (-1)^Y - (-1)^(X + Y), and each of these terms is one Pfaffian (Tesler, 2000).
"""

from typing import NamedTuple

import numpy as np

from ...problem.graph import Indices, Problem
from .drawings import Rotations

End = tuple[int, int]  # of an edge: the vertex that it is at, and the other vertex


class Orientations(NamedTuple):
    """The hafnian is the sum of `coefficients[t]` Pf K_t, divided by `divisor`.

    K_t is skew-symmetric, with K_t[numbers[rows], numbers[cols]] = signs[t] * weights.
    """

    numbers: Indices
    signs: Indices
    coefficients: tuple[int, ...]
    divisor: int


def permutation_sign(permutation: Indices) -> int:
    """Return the sign of a permutation, by sorting it with swaps."""
    images, sign = permutation.tolist(), 1
    for i in range(len(images)):
        while (j := images[i]) != i:
            images[i], images[j], sign = images[j], j, -sign
    return sign


def _walk(rotations: Rotations) -> tuple[dict[int, int], dict[End, int]]:
    """Walk around a depth-first spanning tree. Returns the number of each vertex, and the ends.

    The ends of the edges outside the tree come in the sequence of the walk. Each has the number of
    vertices that the walk has met by then. The rays of all other vertices cross the edge there.
    """
    numbers: dict[int, int] = {}
    met: dict[End, int] = {}
    for root in rotations:
        if root in numbers:
            continue
        numbers[root] = len(numbers)
        path = [(root, iter(rotations[root]))]
        while path:
            v, ahead = path[-1]
            w = next(ahead, None)
            if w is None:
                path.pop()
            elif w in numbers:
                met[v, w] = len(numbers)
            else:
                numbers[w] = len(numbers)
                k = rotations[w].index(v)
                path.append((w, iter(rotations[w][k + 1 :] + rotations[w][:k])))
    return numbers, met


def _crossing_pair(ends: dict[End, int]) -> tuple[End, End] | None:
    """Return two edges whose ends alternate. Without such a pair, the ends nest like brackets."""
    unclosed: dict[End, None] = {}
    for v, w in ends:
        if (w, v) not in unclosed:
            unclosed[v, w] = None
        elif (last := unclosed.popitem()[0]) != (w, v):
            return last, (w, v)
    return None


def orientations(graph: Problem, rotations: Rotations) -> Orientations:
    """Find the signs for a drawing of genus 0 or 1."""
    numbers, met = _walk(rotations)
    # The walk is depth-first, so it meets both vertices of an edge outside the tree before either
    # end: the edge does not cross their own rays.
    edges = list(zip(graph.rows.tolist(), graph.cols.tolist(), strict=True))
    crossed = np.array([met.get((i, j), 0) + met.get((j, i), 0) for i, j in edges], np.int64)
    labels = np.array([numbers[v] for v in range(graph.vertices)])
    directions = np.sign(labels[graph.cols] - labels[graph.rows])
    if (pair := _crossing_pair(met)) is None:
        return Orientations(labels, directions * (-1) ** crossed[None], (1,), 1)

    time = {end: t for t, end in enumerate(met)}
    times = np.array([(time.get((i, j), -1), time.get((j, i), -1)) for i, j in edges])
    spans = (sorted((time[v, w], time[w, v])) for v, w in pair)
    x, y = (((low < times) & (times < high)).sum(axis=1) % 2 for low, high in spans)
    powers = crossed + x * y + np.array([0 * x, x, y, x + y])
    return Orientations(labels, directions * (-1) ** powers, (1, 1, 1, -1), 2)
