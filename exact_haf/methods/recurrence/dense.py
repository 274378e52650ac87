"""Run the kernel for residues without repeats."""

import math
from typing import Any

import numpy as np

from ...kernels.recurrence.dense_layout import LANE_PAIRS, dense_layout
from ...kernels.recurrence.layout import allocate
from ...kernels.recurrence.pairs import FIRST, PADDING, Shape, state_count
from .costs import dense_seconds
from .sweeps import SLICE_SECONDS, Report

# The addresses in a workspace must fit in 64 bits.
_MAX_PAIRS = 50


def suits_dense_sweep(shape: Shape) -> bool:
    """Whether `DenseSweep` can take this shape. It cannot use repeats or two sides."""
    is_plain = shape.ends_per_pair == 2 and not shape.has_repeats
    return is_plain and LANE_PAIRS < len(shape.pairs) <= _MAX_PAIRS


class DenseSweep:
    """The same as a `Sweep` on residues, but three times as fast. It uses one thread."""

    def __init__(self, shape: Shape) -> None:
        self._shape, self.states = shape, int(state_count(shape.pairs))
        self._length = dense_layout(2 * len(shape.pairs), shape.has_loops).length
        self.seconds, self.memory = dense_seconds(shape), 8.0 * self._length

    @staticmethod
    def load_kernels() -> None:
        from ...kernels.recurrence.dense import advance_dense

        advance_dense.load()

    def _columns(self, matrix: Any, loops: Any) -> Any:
        """Return the weights by ends, as the kernel takes them."""
        whole = np.zeros((len(matrix) + 2, len(matrix) + 1), np.int64)
        whole[:-2, :-1] = matrix.real + np.triu(matrix.real, 1).T
        whole[-2, :-1], whole[-2, PADDING] = loops.real, 1  # row -1 belongs to the padding
        ends = self._shape.pairs[:, FIRST:]
        return np.ascontiguousarray(whole[np.append(ends[:, ::-1], -2)][:, ends.ravel()])

    def residue(self, matrix: Any, loops: Any, modulus: int, report: Report) -> int:
        """Return the value modulo a number, for weights that are centred residues."""
        from ...kernels.recurrence.dense import advance_dense

        arguments = allocate(self._length), self._columns(matrix, loops), self._shape.has_loops
        steps = self.states >> LANE_PAIRS
        steps_per_slice = math.ceil(SLICE_SECONDS * steps / self.seconds)
        for first in range(1, steps, steps_per_slice):
            stop = min(first + steps_per_slice, steps)
            value = advance_dense(*arguments, modulus, first, stop)
            report(stop << LANE_PAIRS)
        return int(value)
