"""Which repeats a table runs through."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.recurrence.pairs import PADDING, pair_up


class Axis(NamedTuple):
    """Index k of an axis takes k copies of one vertex, or of each of two."""

    cutoff: int
    first: int
    second: int = PADDING

    @property
    def vertices(self) -> int:
        return 1 if self.second == PADDING else 2


@dataclass(frozen=True)
class Grid:
    """The axes of a table, and the copies of each vertex that all of its entries take."""

    axes: tuple[Axis, ...]
    fixed: tuple[int, ...]

    def reduced(self) -> tuple["Grid", list[int]]:
        """Drop the axes and vertices that take no copy. Also returns the vertices that stay."""
        axes = [axis for axis in self.axes if axis.cutoff > 1]
        on_axes = {vertex for axis in axes for vertex in axis[1:]}
        used = [v for v, copies in enumerate(self.fixed) if copies or v in on_axes]
        number = {v: k for k, v in enumerate(used)} | {PADDING: PADDING}
        renumbered = (Axis(cutoff, number[a], number[b]) for cutoff, a, b in axes)
        return Grid(tuple(renumbered), tuple(self.fixed[v] for v in used)), used

    @cached_property
    def cutoffs(self) -> tuple[int, ...]:
        return tuple(axis.cutoff for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.cutoffs)

    @property
    def order(self) -> int:
        """The order of the last entry."""
        return sum(self.fixed) + sum((axis.cutoff - 1) * axis.vertices for axis in self.axes)

    @property
    def is_full(self) -> bool:
        """Whether every vertex has an axis to itself."""
        return len(self.axes) == len(self.fixed) > 0

    @cached_property
    def fixed_pairs(self) -> list[list[int]]:
        """The fixed copies, as rows (count, first vertex, second vertex)."""
        return list(pair_up(np.array(self.fixed, np.int64), 0).tolist()) if any(self.fixed) else []

    @property
    def states(self) -> int:
        """The number of loop hafnians that the recurrence goes through."""
        return self.size * math.prod(count + 1 for count, _, _ in self.fixed_pairs)

    def orders(self) -> NDArray[np.int64]:
        """Return the order of each entry."""
        along_axes = [np.arange(axis.cutoff) * axis.vertices for axis in self.axes]
        return np.asarray(sum(np.ix_(*along_axes), sum(self.fixed)))

    def factorials(self, position: Sequence[int]) -> Any:
        """Return the product of the factorials of the repeats of one entry."""
        from gmpy2 import fac

        on_axes = (fac(k) ** axis.vertices for axis, k in zip(self.axes, position, strict=True))
        return math.prod(on_axes) * math.prod(map(fac, self.fixed))
