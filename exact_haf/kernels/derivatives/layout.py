"""The workspace in which the recurrence finds its derivatives.

All numbers are real here: a complex one is two neighbouring doubles. A *vector* has a number for
each end of a pair, and then one for the loops. The workspace holds, in this order:

    columns      for each double of a vector, the vector of weights that it is multiplied by
    transposed   the same for the adjoints
    recent       for each double of a vector, its latest products with the adjoints
    vectors      the outputs of a sum, and their adjoints
    values       F[k] for each state; then its adjoint; with loops, then the G[k][a] of each step
    queues       for each pair, the numbers D of its ends; with loops, then the same for G
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..recurrence.machine import LANES
from ..recurrence.pairs import COUNT, Shape, state_count

# The products of so many steps are added up before they join the derivatives. That keeps residues
# exact, and the rounding errors of doubles small.
STEPS_PER_SUM = 64


class Layout(NamedTuple):
    """Lengths and addresses, in doubles. The columns begin at 0."""

    parts: int
    pair: int  # the doubles of the ends of one pair
    loops: int  # the place of the loops in a vector
    vector: int  # its last LANES doubles are spare, and stay zero
    transposed: int
    recent: int
    outputs: int
    adjoints: int
    values: int
    value_adjoints: int
    lone_values: int
    queues: int
    to_g: int  # the distance from a number of D to the same number of G, or 0 without loops
    length: int


def queue_lengths(shape: Shape, parts: int) -> Any:
    """Return the doubles in the queue of each pair. A state writes if it can take a copy."""
    counts = shape.pairs[:, COUNT]
    return shape.ends_per_pair * parts * (np.prod(counts + 1) // (counts + 1) * counts)


def layout_of(shape: Shape, parts: int) -> Layout:
    pair = shape.ends_per_pair * parts
    loops = len(shape.pairs) * pair
    vector = -(-(loops + parts) // LANES) * LANES + LANES
    matrix, values = (loops + parts) * vector, parts * int(state_count(shape.pairs))
    queues = int(queue_lengths(shape, parts).sum())
    lone_values, to_g = (values, queues) if shape.has_loops else (0, 0)
    lengths = matrix, matrix, matrix, vector, vector, values, values, lone_values
    starts = list(accumulate(lengths))
    return Layout._make((parts, pair, loops, vector, *starts, to_g, starts[-1] + queues + to_g))
