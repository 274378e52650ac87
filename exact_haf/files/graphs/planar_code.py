"""Read planar_code, the binary format of plantri and buckygen.

A graph is its number of vertices, and then the neighbours of each vertex, numbered from 1 and
followed by a zero. These numbers are single bytes. If a graph begins with a zero byte, they have
two bytes each, and after three zero bytes they have four. The embedding is not needed here.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ...kernels.small.graphs import MAX_VERTICES
from .. import limits
from ..content import Content, Hints
from ..source import Source

_MAGIC = b">>planar_code"
# The byte orders that each header allows. Programs differ in what they mean by the first.
_HEADERS = {_MAGIC + b"<<": "<>", _MAGIC + b" le<<": "<", _MAGIC + b" be<<": ">"}
_HEADER_LENGTH = max(map(len, _HEADERS))
_Numbers = NDArray[np.integer]


def is_planar_code(source: Source) -> bool:
    """Whether the file has the header, or the extension, since the header may be left out."""
    return source.extension in ("plc", "planar_code") or source.starts_with(_MAGIC)


def _arcs(numbers: _Numbers) -> tuple[_Numbers, _Numbers]:
    """Return the index of the list and the neighbour for each entry, both counted from 0."""
    is_entry = numbers != 0
    return np.cumsum(~is_entry)[is_entry], numbers[is_entry].astype(np.int64) - 1


def _graph(order: int, numbers: _Numbers) -> Content:
    """Build one graph, which may have loops and parallel edges."""
    import networkx

    i, j = _arcs(numbers)
    if (j >= order).any():
        raise ValueError(f"a neighbour has the number {j.max() + 1}, above the order {order}")
    if not np.array_equal(np.sort(i * order + j), np.sort(j * order + i)):
        raise ValueError("an edge is listed at only one of its ends")
    loops = i[i == j][::2].tolist()  # A loop is listed twice at its vertex.
    edges = [*zip(i[i < j].tolist(), j[i < j].tolist(), strict=True), *((v, v) for v in loops)]
    kind = networkx.Graph if len(set(edges)) == len(edges) else networkx.MultiGraph
    graph = networkx.empty_graph(order, kind)
    graph.add_edges_from(edges)
    return Content(graph)


def _batch(codes: list[bytes]) -> Content | None:
    """Decode graphs of one order together. Returns None unless all are small, valid and simple."""
    order = codes[0][0]
    lists, j = _arcs(np.frombuffer(b"".join(code[1:] for code in codes), np.uint8))
    graph, i = np.divmod(lists, order)
    if order > MAX_VERTICES or (j >= order).any() or (i == j).any():
        return None
    adjacency = np.zeros((len(codes), order, order), bool)
    adjacency[graph, i, j] = True
    is_simple = np.count_nonzero(adjacency) == len(j) and adjacency[graph, j, i].all()
    return Content(adjacency, is_batch=True) if is_simple else None


@cache
def _lists(order: int) -> re.Pattern[bytes]:
    return re.compile(rb"(?:[^\0]*+\0){%d}" % order)


class _Decoder:
    """Decodes the graphs of a stream whose bytes arrive in pieces."""

    def __init__(self) -> None:
        self.data, self.start = b"", 0  # The bytes before `start` are done.
        self.byte_orders = "<>"
        self.count = 0  # the number of graphs so far

    def _narrow_graphs(self) -> Iterator[Content]:
        """Yield the graphs of one byte per number that have arrived, up to any other item."""
        data, codes = self.data, []
        while (
            self.start < len(data) and data[self.start] and not data.startswith(_MAGIC, self.start)
        ):
            if not (lists := _lists(data[self.start]).match(data, self.start + 1)):
                # Nearly every byte of an unfinished graph is one end of an edge.
                limits.check(len(data) - self.start, limits.MAX_EDGES, "edges")
                break
            codes.append(data[self.start : lists.end()])
            self.start = lists.end()
        for order, group in groupby(codes, lambda code: code[0]):
            if batch := _batch(run := list(group)):
                yield batch
                self.count += len(run)
                continue
            for code in run:
                yield _graph(order, np.frombuffer(code, np.uint8, offset=1))
                self.count += 1

    def _wide_graph(self) -> Content | None:
        """Return the next graph, whose numbers have several bytes, or None if it is incomplete.

        If the byte order is not stated, the one that gives fewer vertices is tried first.
        """
        width = 4 if self.data.startswith(b"\0\0\0", self.start) else 2
        start = self.start + width - 1
        if (count := (len(self.data) - start) // width) < 1:
            return None
        readings = [
            np.frombuffer(self.data, f"{x}u{width}", count, start) for x in self.byte_orders
        ]
        readings.sort(key=lambda numbers: numbers[0])
        for numbers in readings:
            order = int(numbers[0])
            limits.check(order, limits.MAX_VERTICES, "vertices")
            ends = np.flatnonzero(numbers == 0)
            end = int(ends[order - 1]) + 1 if 0 < order <= len(ends) else count
            limits.check(end - 1 - order, limits.MAX_EDGES, "edges")
            if len(ends) < order:
                return None
            try:
                content = _graph(order, numbers[1:end])
            except ValueError:
                if numbers is readings[-1]:
                    raise
            else:
                self.start, self.count = start + width * end, self.count + 1
                return content
        raise AssertionError("the last reading returns or raises")

    def take(self, piece: bytes) -> Iterator[Content]:
        """Yield the graphs that this piece completes."""
        self.data, self.start, done = self.data[self.start :] + piece, 0, -1
        while self.start > done:
            done = self.start
            for header, byte_orders in _HEADERS.items():
                if self.data.startswith(header, self.start):
                    self.start, self.byte_orders = self.start + len(header), byte_orders
            yield from self._narrow_graphs()
            if self.data.startswith(b"\0", self.start) and (content := self._wide_graph()):
                yield content
        if (
            self.data.startswith(_MAGIC, self.start)
            and len(self.data) - self.start >= _HEADER_LENGTH
        ):
            raise ValueError("the header is not >>planar_code<<, with or without le or be")


def read_planar_code(source: Source, _: Hints) -> Iterator[Content]:
    """Yield the graphs as they arrive. A run of small ones is one batch."""
    decoder = _Decoder()
    try:
        for piece in source.pieces():
            yield from decoder.take(piece)
        if decoder.start < len(decoder.data):
            raise ValueError("the file ends before the graph is complete")
    except ValueError as error:
        raise ValueError(f"graph {decoder.count + 1} of the planar_code: {error}") from None
