"""The body of a table as a matrix."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import limits
from .cells import Numbers, decimal_mark
from .content import Content, Hints
from .labels import Body
from .rows import Row, ragged, usual_width


def _values(row: Row, start: int, numbers: Numbers) -> list[Any]:
    try:
        return list(map(numbers, row.cells[start:]))
    except ValueError:  # again, to find the place
        return [numbers.at(row.cells[k], row.where(k)) for k in range(start, len(row.cells))]


def _triangle(body: Body, starts: list[int]) -> str | None:
    """Which triangle the filled cells make, if they make one."""
    lengths = [len(row.cells) - start for row, start in zip(body.rows, starts, strict=True)]
    rising = list(range(1, len(lengths) + 1))
    if len(lengths) < 2 or lengths not in (rising, rising[::-1]):
        return None
    return "lower" if lengths == rising else "upper"


def _from_triangle(
    rows: list[Row], starts: list[int], side: str, hints: Hints, numbers: Numbers
) -> Content:
    if not (hints.triangle or "").endswith(side):
        raise ValueError(
            f"{rows[1].where(starts[1])}: the rows are ragged, as if only the {side} triangle were "
            f"given; mirror it with triangle={side!r} if it includes the diagonal, "
            f"or with triangle='strict-{side}' if not"
        )
    gap = int(hints.triangle != side)
    limits.check((len(rows) + gap) ** 2, limits.MAX_CELLS, "cells")
    matrix: NDArray[Any] = np.zeros((len(rows) + gap,) * 2, object)
    for k, (row, start) in enumerate(zip(rows, starts, strict=True)):
        place = (k, slice(k + gap, None)) if side == "upper" else (k + gap, slice(k + 1))
        matrix[place] = _values(row, start, numbers)
    return Content(matrix, numbers.has_decimals)


def _column_order(body: Body, width: int) -> list[int]:
    """Columns that bear the rows' labels in another order are put in the rows' order."""
    names = [row.cells[0] for row in body.rows]
    column = {name: k for k, name in enumerate(body.header)}
    if body.skip and len(column) == width == len(names) and column.keys() == set(names):
        return [column[name] for name in names]
    return list(range(width))


def matrix_of(body: Body, delimiter: str | None, hints: Hints) -> Content:
    skip = body.skip
    cells = set(chain.from_iterable(row.cells[skip:] for row in body.rows))
    numbers = Numbers(hints.decimal or decimal_mark(cells, delimiter == ";"))

    filled = [row for row in body.rows if len(row.cells) > skip]
    starts = [next(k for k in range(skip, len(row.cells)) if row.cells[k]) for row in filled]
    if side := _triangle(Body(filled, skip, []), starts):
        return _from_triangle(filled, starts, side, hints, numbers)

    rows = body.rows
    is_square = any(len(row.cells) - skip == len(rows) for row in rows)
    width = usual_width(rows) if len(rows) > 2 or not is_square else len(rows) + skip
    if width == skip:
        raise ValueError(f"{rows[0].where(skip)}: there are no numbers beside the labels")
    for row in rows:
        if len(row.cells) != width:
            raise ragged(row, width)
    if skip and len(body.header) > width - skip:
        raise ragged(rows[0], len(body.header) + skip)
    limits.check(len(rows) * (width - skip), limits.MAX_CELLS, "cells")
    matrix: NDArray[Any] = np.empty((len(rows), width - skip), object)
    for k, row in enumerate(rows):
        matrix[k] = _values(row, skip, numbers)
    order = _column_order(body, width - skip)
    return Content(
        matrix[:, order], numbers.has_decimals, lambda i, j: rows[i].where(skip + order[j])
    )
