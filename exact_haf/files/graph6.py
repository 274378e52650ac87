"""nauty's graph6 and sparse6, one graph a line. NetworkX decodes what we have checked."""

import re
from collections.abc import Iterable, Iterator

from . import limits
from .content import Content
from .source import check_size

_LINE = re.compile(rb"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-}][?-~]{2}|[?-}])([?-~]*)")
_SIX_BITS = bytes((byte - 63) % 256 for byte in range(256))


def _checked(line: bytes) -> tuple[bool, int, bytes]:
    """Whether the line is sparse6, its order and its bits, six a byte."""
    if not (match := _LINE.fullmatch(line)):
        kinds = {b"&": "digraph6, a directed graph", b";": "incremental sparse6"}
        raise ValueError(f"this is {kinds.get(line[:1], 'not graph6 or sparse6')}")
    order, bits = 0, match[3].translate(_SIX_BITS)
    for digit in match[2][(len(match[2]) > 1) + (len(match[2]) > 4) :]:
        order = 64 * order + digit - 63
    if not match[1]:
        spare = 6 * len(bits) - order * (order - 1) // 2
        if not 0 <= spare < 6 or (bits and bits[-1] % 2**spare):
            raise ValueError(f"this is not the graph6 of {order} vertices that it begins as")
    return bool(match[1]), order, bits


def is_graph6(lines: Iterable[bytes]) -> bool:
    try:
        return bool([_checked(line.strip()) for line in lines if line.strip()])
    except ValueError:
        return False


def _graph(line: bytes) -> Content:
    check_size(len(line))
    is_sparse, order, bits = _checked(line)
    limits.check(order, limits.MAX_VERTICES, "vertices")
    import networkx as nx

    if is_sparse:
        # An edge takes one or two words of a vertex and a bit.
        limits.check(6 * len(bits) // (order.bit_length() + 1), 2 * limits.MAX_EDGES, "edges")
        return Content(nx.from_sparse6_bytes(line.removeprefix(b">>graph6<<")))
    limits.check(order * order, 4 * limits.MAX_CELLS, "pairs of vertices for graph6; use sparse6")
    limits.check(int.from_bytes(bits).bit_count(), limits.MAX_EDGES, "edges")
    return Content(nx.from_graph6_bytes(line.removeprefix(b">>sparse6<<")))


def read_graph6(lines: Iterable[bytes]) -> Iterator[Content]:
    for number, line in enumerate(lines, 1):
        line = line.strip()
        if line and not line.startswith(b"#") and line not in (b">>graph6<<", b">>sparse6<<"):
            try:
                content = _graph(line)
            except ValueError as fault:
                raise ValueError(f"line {number}: {fault}") from None
            yield content
