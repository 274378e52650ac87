"""Convert the body of a table to a matrix."""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..cells import NumberParser, detect_decimal_mark
from ..content import Content, Hints
from .labels import Body
from .rows import Row, ragged_error, usual_width


def _values(row: Row, start: int, numbers: NumberParser) -> list[Any]:
    """Convert the cells of a row, from the column `start` on."""
    try:
        return list(map(numbers, row.cells[start:]))
    except ValueError:  # Convert again, cell by cell, to report the location.
        return [numbers.at(row.cells[k], row.where(k)) for k in range(start, len(row.cells))]


def _triangle(body: Body, starts: list[int]) -> str | None:
    """Return "lower" or "upper" if the filled cells form a triangle, and otherwise None."""
    lengths = [len(row.cells) - start for row, start in zip(body.rows, starts, strict=True)]
    rising = list(range(1, len(lengths) + 1))
    if len(lengths) < 2 or lengths not in (rising, rising[::-1]):
        return None
    return "lower" if lengths == rising else "upper"


def _from_triangle(
    rows: list[Row], starts: list[int], side: str, hints: Hints, numbers: NumberParser
) -> Content:
    """Build a square matrix with the rows in one triangle and zeros elsewhere.

    `starts` holds the first filled column of each row. `load` mirrors the result later.
    """
    if not (hints.triangle or "").endswith(side):
        raise ValueError(
            f"{rows[1].where(starts[1])}: the rows are ragged, as if only the {side} triangle were "
            f"given; mirror it with triangle={side!r} if it includes the diagonal, "
            f"or with triangle='strict-{side}' if not"
        )
    offset = 0 if hints.triangle == side else 1  # A strict triangle begins beside the diagonal.
    limits.check((len(rows) + offset) ** 2, limits.MAX_CELLS, "cells")
    matrix: NDArray[Any] = np.zeros((len(rows) + offset,) * 2, object)
    for k, (row, start) in enumerate(zip(rows, starts, strict=True)):
        index = (k, slice(k + offset, None)) if side == "upper" else (k + offset, slice(k + 1))
        matrix[index] = _values(row, start, numbers)
    return Content(matrix, numbers.has_decimals)


def _column_permutation(body: Body, width: int) -> list[int]:
    """Return the permutation that sorts the columns like the rows, if both have the same labels."""
    names = [row.cells[0] for row in body.rows]
    column = {name: k for k, name in enumerate(body.header)}
    if body.label_columns and len(column) == width == len(names) and column.keys() == set(names):
        return [column[name] for name in names]
    return list(range(width))


def matrix_of(body: Body, delimiter: str | None, hints: Hints) -> Content:
    """Convert the cells to an array of exact numbers. `delimiter` helps to infer their notation."""
    label_columns = body.label_columns
    cells = set(chain.from_iterable(row.cells[label_columns:] for row in body.rows))
    numbers = NumberParser(hints.decimal or detect_decimal_mark(cells, delimiter == ";"))

    filled = [row for row in body.rows if len(row.cells) > label_columns]
    starts = [
        next(k for k in range(label_columns, len(row.cells)) if row.cells[k]) for row in filled
    ]
    if side := _triangle(Body(filled, label_columns, []), starts):
        return _from_triangle(filled, starts, side, hints, numbers)

    rows = body.rows
    is_square = any(len(row.cells) - label_columns == len(rows) for row in rows)
    width = usual_width(rows) if len(rows) > 2 or not is_square else len(rows) + label_columns
    if width == label_columns:
        raise ValueError(f"{rows[0].where(label_columns)}: there are no numbers beside the labels")
    for row in rows:
        if len(row.cells) != width:
            raise ragged_error(row, width)
    if label_columns and len(body.header) > width - label_columns:
        raise ragged_error(rows[0], len(body.header) + label_columns)
    limits.check(len(rows) * (width - label_columns), limits.MAX_CELLS, "cells")
    matrix: NDArray[Any] = np.empty((len(rows), width - label_columns), object)
    for k, row in enumerate(rows):
        matrix[k] = _values(row, label_columns, numbers)
    permutation = _column_permutation(body, width - label_columns)
    return Content(
        matrix[:, permutation],
        numbers.has_decimals,
        lambda i, j: rows[i].where(label_columns + permutation[j]),
        is_table=True,
    )
