"""A subset sum, and the part of it that is done."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

# Exact numbers (integers or mpq) by slot. What a slot means is the method's business.
Sums = Mapping[int, Any]


class SubsetSum(Protocol):
    """Numbered pieces, each well under a second and the same on any machine. It must pickle.

    A job with much data may also offer `narrowed_to(first, stop)`: itself, with only what those
    pieces need.
    """

    @property
    def pieces(self) -> int: ...

    @property
    def piece_seconds(self) -> float:
        """A first guess; the driver goes on to measure."""

    @property
    def releases_gil(self) -> bool:
        """Whether threads would help."""

    def scheme(self) -> dict[str, Any]:
        """As JSON, everything that decides the sum of a piece."""

    def partial(self, first: int, stop: int) -> Sums:
        """The exact total of these pieces. An empty range only loads what is needed."""


@dataclass(frozen=True)
class Tally:
    """Immutable, so that Ctrl-C cannot part the sums from the list of pieces they hold."""

    done: tuple[tuple[int, int], ...] = ()  # ranges of pieces, in order and apart
    sums: Sums = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(stop - first for first, stop in self.done)

    def plus(self, first: int, stop: int, partial: Sums) -> "Tally":
        ranges: list[tuple[int, int]] = []
        for low, high in sorted([*self.done, (first, stop)]):
            ranges.append((ranges.pop()[0] if ranges and ranges[-1][1] == low else low, high))
        sums = dict(self.sums)
        for slot, value in partial.items():
            sums[slot] = sums.get(slot, 0) + value
        return Tally(tuple(ranges), sums)

    def gaps(self, pieces: int) -> Iterator[tuple[int, int]]:
        start = 0
        for first, stop in [*self.done, (pieces, pieces)]:
            if start < first:
                yield start, first
            start = stop
