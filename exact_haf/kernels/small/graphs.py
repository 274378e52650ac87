"""The small-call path for graphs: order the vertices, and run the frontier method on integers.

methods/frontier/method.py explains the method. Here a state is a set of *slots*, and a vertex has
a slot for as long as it is in the frontier. The sums are 64-bit integers. A graph is declined
before any of them could overflow, so a result is exact.
"""

from typing import Any

import numpy as np

# What is counted.
PERFECT, ALL, BY_SIZE = range(3)
MAX_VERTICES = 128
# The absolute value of a weight must be below this.
WEIGHT_LIMIT = 2**31
# What `work` holds for a graph without a result.
DECLINED, OUT_OF_WORK = -1, -2

# The index of the states has 2 to this power entries.
_MAX_WIDTH = 18
# The most numbers in a table of sums.
_MAX_SUMS = 1 << 17


def adjacency(vertices: int, edges: Any) -> Any:
    """Return the lists of neighbours: their starts, and rows (neighbour, weight).

    A row of `edges` is (vertex, other vertex, weight).
    """
    starts = np.zeros(vertices + 2, np.int64)
    for k in range(len(edges)):
        starts[edges[k, 0] + 2] += 1
        starts[edges[k, 1] + 2] += 1
    for v in range(2, vertices + 2):
        starts[v] += starts[v - 1]
    neighbours = np.empty((2 * len(edges), 2), np.int64)
    for k in range(len(edges)):
        for side in range(2):
            at = starts[edges[k, side] + 1]
            neighbours[at, 0], neighbours[at, 1] = edges[k, 1 - side], edges[k, 2]
            starts[edges[k, side] + 1] = at + 1
    return starts, neighbours


def greedy_ordering(vertices: int, starts: Any, neighbours: Any) -> Any:
    """Always take the vertex that widens the frontier least, and among those the oldest.

    Returns the ordering, and the most vertices that need a slot at one time.
    """
    ordering, ages = np.empty(vertices, np.int64), np.full(vertices, vertices, np.int64)
    unreached = np.empty(vertices, np.int64)  # among each vertex and its neighbours
    for v in range(vertices):
        unreached[v] = starts[v + 1] - starts[v] + 1
    reached, width, taken = 0, 0, 1 << 40
    for t in range(vertices):
        v = 0
        for w in range(1, vertices):
            if unreached[w] < unreached[v] or (unreached[w] == unreached[v] and ages[w] < ages[v]):
                v = w
        ordering[t] = v
        for k in range(starts[v] - 1, starts[v + 1]):  # the extra first iteration is for v itself
            w = neighbours[k, 0] if k >= starts[v] else v
            if ages[w] == vertices:
                ages[w], reached = reached, reached + 1
                unreached[w] -= 1
                for e in range(starts[w], starts[w + 1]):
                    unreached[neighbours[e, 0]] -= 1
        unreached[v], width = taken, max(width, reached - t)
    return ordering, width


def moves_of(v: int, starts: Any, neighbours: Any, slots: Any, count: int, moves: Any) -> int:
    """List the ways to cover v, as rows (tested, wanted, flipped, weight, edges), and count them.

    `slots[w]` is the bit of the vertex w, or 0 if it has none yet, or -1 once it has been taken.
    Its last element has the bits of all slots in use.
    """
    own, slots[v] = slots[v], -1
    length = 0
    if own:
        moves[0, 0], moves[0, 1], moves[0, 2], moves[0, 3], moves[0, 4] = own, own, own, 1, 0
        length = 1
    if count != PERFECT:  # v may stay unmatched
        moves[length, 0], moves[length, 1], moves[length, 2] = own, 0, 0
        moves[length, 3], moves[length, 4], length = 1, 0, length + 1
    for k in range(starts[v], starts[v + 1]):
        w = neighbours[k, 0]
        if slots[w] == 0:
            slots[w] = ~slots[-1] & (slots[-1] + 1)  # the lowest free bit
            slots[-1] |= slots[w]
        if slots[w] > 0:
            moves[length, 0], moves[length, 1], moves[length, 2] = own | slots[w], 0, slots[w]
            moves[length, 3], moves[length, 4] = neighbours[k, 1], count == BY_SIZE
            length += 1
    slots[-1] ^= own
    return length


def count_graph(vertices: int, edges: Any, count: int, max_work: int, values: Any) -> int:
    """Write the count of one graph to `values`, or its counts by size. Returns the work."""
    if count == PERFECT and vertices % 2:
        return 1
    starts, neighbours = adjacency(vertices, edges)
    ordering, width = greedy_ordering(vertices, starts, neighbours)
    if width > _MAX_WIDTH:
        return DECLINED
    length = vertices // 2 + 1 if count == BY_SIZE else 1
    room = min(1 << width, _MAX_SUMS // length)
    states, sums = np.empty((2, room), np.int64), np.empty((2, room, length), np.int64)
    index = np.zeros(1 << width, np.int32)  # a stale entry is recognised by comparing the state
    slots, moves = np.zeros(vertices + 1, np.int64), np.empty((len(edges) + 2, 5), np.int64)

    states[0, 0], sums[0, 0, 0], size, largest = 0, 1, 1, 1
    work = vertices * vertices // 4 + len(edges) + 1
    for t in range(vertices):
        old, new, found = t % 2, 1 - t % 2, 0
        move_count = moves_of(ordering[t], starts, neighbours, slots, count, moves)
        # After t vertices, a matching has at most t edges.
        before, after = min(t + 1, length), min(t + 2, length)
        work += size * move_count * before
        if work > max_work:
            return OUT_OF_WORK
        growth = 1
        for m in range(move_count):
            growth += abs(moves[m, 3])
        if largest > (1 << 62) // growth:
            return DECLINED

        for m in range(move_count):
            tested, wanted, flipped = moves[m, 0], moves[m, 1], moves[m, 2]
            weight, shift = moves[m, 3], moves[m, 4]
            for source in range(size):
                if states[old, source] & tested != wanted:
                    continue
                state = states[old, source] ^ flipped
                target = int(index[state])
                if target >= found or states[new, target] != state:
                    if found == room:
                        return DECLINED
                    target, found = found, found + 1
                    index[state], states[new, target] = target, state
                    for k in range(after):
                        sums[new, target, k] = 0
                for k in range(min(before, after - shift)):
                    sums[new, target, k + shift] += weight * sums[old, source, k]
        size, largest = found, 0
        for target in range(size):
            for k in range(after):
                largest = max(largest, abs(sums[new, target, k]))
    for k in range(length if size else 0):
        values[k] = sums[vertices % 2, 0, k]
    return work


def count_graphs(orders: Any, starts: Any, edges: Any, count: int, max_work: int) -> Any:
    """Return a row of counts for each graph, and the work that each took.

    Graph g has the edges in `range(starts[g], starts[g + 1])`. Parallel edges may be listed apart.
    """
    values = np.zeros((len(orders), orders.max() // 2 + 1 if count == BY_SIZE else 1), np.int64)
    work = np.empty(len(orders), np.int64)
    for g in range(len(orders)):
        own_edges = edges[starts[g] : starts[g + 1]]
        work[g] = count_graph(orders[g], own_edges, count, max_work, values[g])
    return values, work
