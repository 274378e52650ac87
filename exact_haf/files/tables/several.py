"""Tell several matrices, with blank lines or comments between them, from one tall matrix."""

import warnings
from itertools import pairwise

from ..cells import is_number
from ..content import Hints
from .labels import Body, find_body
from .rows import Row


def _blocks(rows: list[Row]) -> list[list[Row]]:
    """Split the rows at the gaps. A block without a row of numbers is the title of the next one."""
    blocks = [[rows[0]]]
    has_numbers = False
    for above, row in pairwise(rows):
        has_numbers = has_numbers or all(map(is_number, above.cells[1:3] or above.cells))
        if row.line > above.line + 1 and has_numbers:
            blocks.append([])
            has_numbers = False
        blocks[-1].append(row)
    return blocks


def square_blocks(rows: list[Row], hints: Hints) -> list[Body]:
    """Return the blocks if there are several and each is a square matrix, and otherwise none."""
    bodies = []
    blocks = _blocks(rows)
    for block in blocks if len(blocks) > 1 else []:
        try:
            bodies.append(find_body(block, hints))
        except ValueError:
            return []
        if len(bodies[-1].rows) < 2 or not bodies[-1].is_square:
            return []
    return bodies


def check_one_matrix(body: Body, hints: Hints) -> None:
    """Refuse a matrix that gaps divide evenly, and warn about other gaps that may divide it."""
    blocks = _blocks(body.rows)
    if len(blocks) in (1, len(body.rows)) or (body.is_square and not hints.is_for_permanent):
        return
    gap = f"a blank line or a comment precedes line {blocks[1][0].line}"
    is_even = len(set(map(len, blocks))) == 1
    if is_even and not body.is_square:
        raise ValueError(
            f"{gap}, so this may be {len(blocks)} matrices; put each in a file of its own, "
            "or read them as one with format='matrix'"
        )
    if hints.is_for_permanent and (is_even or not body.is_square):
        warnings.warn(
            f"{gap}, but all rows are read as one matrix; format='matrix' does the same without "
            "this warning",
            stacklevel=2,
        )
