"""Count the items of a long text quickly, to refuse it before the slow work of parsing it.

These counts may be a little too low, so each reader also checks what it has parsed.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from . import limits
from .source import BLOCK_LENGTH, blocks

# A text of this length or less is within the limits on cells, vertices and edges.
SHORT_TEXT = 2 * limits.MAX_VERTICES
_COMMENT = re.compile(r"(?:#|%|//).*")


def uncommented(text: str) -> Iterator[str]:
    """Yield the text in blocks, without anything that may be a comment. A long line is cut."""
    for block in blocks(text):
        if any(mark in block for mark in "#%/"):
            block = _COMMENT.sub("", block)
        yield from (block[k : k + 2 * BLOCK_LENGTH] for k in range(0, len(block), 2 * BLOCK_LENGTH))


def word_count(block: str, separators: str = "") -> int:
    """Count the words between white space and these further separators."""
    codes = np.frombuffer(block.encode(), np.uint8)
    is_filled = codes > ord(" ")
    for separator in separators.encode():
        is_filled &= codes != separator
    return int(is_filled[:1].sum() + np.count_nonzero(is_filled[1:] > is_filled[:-1]))


def line_count(block: str) -> int:
    """Count the lines that have a cell."""
    return word_count(block.encode().translate(None, b" \t,;").decode())


def _check_total(counts: Iterable[int], limit: int, what: str) -> None:
    total = 0
    for count in counts:
        limits.check(total := total + count, limit, what)


def check_matches(text: str, pattern: str, limit: int, what: str) -> None:
    """Raise ValueError if the pattern occurs more than `limit` times."""
    if len(text) > SHORT_TEXT:
        search = re.compile(pattern).findall
        starts = range(0, len(text), BLOCK_LENGTH)
        _check_total((len(search(text, k, k + BLOCK_LENGTH)) for k in starts), limit, what)


def check_lines(text: str, limit: int, what: str, headings: int = 0) -> None:
    """Raise ValueError if more than `limit` lines hold data, apart from some headings."""
    if len(text) > SHORT_TEXT:
        _check_total(chain([-headings], map(line_count, uncommented(text))), limit, what)


def check_neighbours(text: str, has_index: bool = True) -> None:
    """Check the edges in a text whose lines list neighbours, after a vertex if `has_index`."""
    if len(text) > SHORT_TEXT:
        counts = (word_count(x, ":,;[]") - has_index * line_count(x) for x in uncommented(text))
        _check_total(counts, limits.MAX_EDGES, "edges, counted wherever they are listed")


def check_edge_lines(
    text: str,
    delimiter: str | None = None,
    ends: tuple[int, int] = (0, 1),
    headings: int = 0,
    is_bipartite: bool = False,
) -> None:
    """Check the edges and vertices in a text that has one edge per line, in the columns `ends`.

    In a bipartite graph, a name that is in both columns means two vertices.
    """
    if text.count("\n") < limits.MAX_VERTICES // 2:
        return
    check_lines(text, limits.MAX_EDGES, "edges", headings)
    first = set[str]()
    second = set[str]() if is_bipartite else first
    for block in uncommented(text):
        block = block.strip("\n")
        if delimiter:
            cells = block.replace(" ", "").replace("\n", delimiter).split(delimiter)
        else:
            cells = block.split()
        width = len(block.partition("\n")[0].split(delimiter))
        if width and len(cells) == width * (block.count("\n") + 1):  # All lines seem alike.
            first.update(cells[ends[0] :: width])
            second.update(cells[ends[1] :: width])
        limits.check(
            len(first) + is_bipartite * len(second) - headings, limits.MAX_VERTICES, "vertices"
        )
