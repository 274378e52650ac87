"""Read nauty's graph6 and sparse6, one graph per line.

A run of small graphs in graph6 is decoded as one batch. Any other line is checked here, and then
decoded by NetworkX.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from .. import limits
from ..content import Content

_LINE = re.compile(rb"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-}][?-~]{2}|[?-}])([?-~]*)")
HEADERS = (b">>graph6<<", b">>sparse6<<")
_SIX_BITS = bytes((byte - 63) % 256 for byte in range(256))


def _parse_line(line: bytes) -> tuple[bool, int, bytes]:
    """Check a line, and return whether it is sparse6, its order, and its data (6 bits per byte)."""
    if not (match := _LINE.fullmatch(line)):
        kinds = {b"&": "digraph6, a directed graph", b";": "incremental sparse6"}
        raise ValueError(f"this is {kinds.get(line[:1], 'not graph6 or sparse6')}")
    order, bits = 0, match[3].translate(_SIX_BITS)
    # The order has one digit in base 64, or "~" and three digits, or "~~" and six digits.
    for digit in match[2].removeprefix(b"~").removeprefix(b"~"):
        order = 64 * order + digit - 63
    if not match[1]:
        padding = 6 * len(bits) - order * (order - 1) // 2
        if not 0 <= padding < 6 or (bits and bits[-1] % 2**padding):
            raise ValueError(
                f"this begins as graph6 with {order} vertices, but the rest does not fit"
            )
    return bool(match[1]), order, bits


def is_graph6(line: bytes) -> bool:
    """Whether the line is graph6 or sparse6."""
    try:
        return bool(_parse_line(line))
    except ValueError:
        return False


def _decode(line: bytes) -> Content:
    """Decode one line, after checking that its graph is within the limits."""
    is_sparse, order, bits = _parse_line(line)
    limits.check(order, limits.MAX_VERTICES, "vertices")
    import networkx as nx

    if is_sparse:
        # An edge takes one or two records, each of which is one bit and the number of a vertex.
        limits.check(6 * len(bits) // (order.bit_length() + 1), 2 * limits.MAX_EDGES, "edges")
        return Content(nx.from_sparse6_bytes(line.removeprefix(b">>graph6<<")))
    limits.check(order * order, 4 * limits.MAX_CELLS, "pairs of vertices for graph6; use sparse6")
    limits.check(int.from_bytes(bits).bit_count(), limits.MAX_EDGES, "edges")
    return Content(nx.from_graph6_bytes(line.removeprefix(b">>sparse6<<")))


def _batch(lines: list[bytes]) -> Content | None:
    """Decode lines of one length together. Returns None unless all are graph6 of one order."""
    table = np.frombuffer(b"".join(lines), np.uint8).reshape(len(lines), -1) - np.uint8(63)
    order = int(table[0, 0]) if table.size else 63
    pairs = order * (order - 1) // 2
    if order > 62 or table.shape[1] != 1 + -(-pairs // 6):
        return None
    bits = np.unpackbits(table[:, 1:, None], axis=2)[:, :, 2:].reshape(len(lines), -1).view(bool)
    if (table[:, 0] != order).any() or (table > 63).any() or bits[:, pairs:].any():
        return None
    adjacency, (i, j) = np.zeros((len(lines), order, order), bool), np.tril_indices(order, -1)
    adjacency[:, i, j] = adjacency[:, j, i] = bits[:, :pairs]
    return Content(adjacency, is_batch=True)


def graphs_of_lines(arrivals: Iterable[list[bytes]]) -> Iterator[Content]:
    """Yield the graphs on some lists of lines. Blank lines, comments and headers are skipped."""
    done = 0
    for run in (
        list(run) for lines in arrivals for _, run in groupby(map(bytes.strip, lines), len)
    ):
        if batch := _batch(run):
            yield batch
        for number, line in enumerate([] if batch else run, done + 1):
            if line and not line.startswith(b"#") and line not in HEADERS:
                try:
                    content = _decode(line)
                except ValueError as error:
                    raise ValueError(f"line {number}: {error}") from None
                yield content
        done += len(run)
