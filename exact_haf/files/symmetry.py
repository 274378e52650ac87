"""Mirror a triangle, and report where in its file a matrix is not symmetric."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..arithmetic.gaussian import GaussianRational, parts
from ..arithmetic.rounding import DOUBLE_BITS
from ..inputs.coo import CooEntries
from ..inputs.symmetry import Asymmetry, asymmetry
from .content import Content

_BIPARTITE_ADVICE = (
    ". If the rows and columns of this matrix B are the two sides of a graph, write out its "
    "bipartite form [[0, B], [B.T, 0]]; for its permanent, use perm"
)


def _check_square(content: Content) -> None:
    rows, columns = content.value.shape[-2:]
    if rows == columns:
        return
    message = f"the matrix is {rows} x {columns}, not square"
    if content.is_table:
        message += (
            "; if it has labels that are numbers, "
            "drop them with labels='rows', labels='columns' or labels='both'"
        )
    if content.is_table:
        may_be_edges = columns in (2, 3)
    else:  # An array may have its edges in its columns, so 2 x 3 could be read in two ways.
        may_be_edges = isinstance(content.value, np.ndarray) and (columns in (2, 3)) != (rows == 2)
    if may_be_edges:
        message += "; if it lists edges, use format='edges'"
    if isinstance(content.value, np.ndarray) and 1 < columns < rows:
        message += "; if row i lists the neighbours of vertex i, use format='neighbours'"
    raise ValueError(message + _BIPARTITE_ADVICE)


def _mirror(matrix: Any, triangle: str) -> Any:
    """Copy one triangle onto the other. A strict triangle gives a zero diagonal."""
    is_strict = triangle.startswith("strict")
    if not isinstance(matrix, np.ndarray):
        from scipy.sparse import triu

        upper = matrix if triangle.endswith("upper") else matrix.T
        return triu(upper, 1 if is_strict else 0) + triu(upper, 1).T
    upper = matrix if triangle.endswith("upper") else matrix.swapaxes(-1, -2)
    i, j = np.indices(matrix.shape[-2:], sparse=True)
    value = np.where(i <= j, upper, upper.swapaxes(-1, -2))
    if is_strict:
        value[..., np.arange(len(i)), np.arange(len(i))] = 0
    return value


def _only_filled_triangle(matrix: Any) -> str | None:
    """Return "upper" or "lower" if only that triangle has non-zero entries off the diagonal."""
    *_, rows, columns = matrix.nonzero()
    has_upper, has_lower = (rows < columns).any(), (rows > columns).any()
    if has_upper == has_lower:
        return None
    return "upper" if has_upper else "lower"


def mirrored(content: Content, triangle: str) -> Content:
    """Return the symmetric matrix that has the given triangle of the content."""
    if content.is_graph:
        raise ValueError(f"this is a graph, and triangle={triangle!r} is for matrices")
    _check_square(content)
    if (filled := _only_filled_triangle(content.value)) and not triangle.endswith(filled):
        raise ValueError(f"triangle={triangle!r} is empty: the entries are in the other one")
    return replace(content, value=_mirror(content.value, triangle))


def _is_whole(x: Any) -> bool:
    return all(part.denominator == 1 for part in parts(x + GaussianRational()))


def _asymmetry(content: Content, i: Any, j: Any) -> Asymmetry | None:
    """Apply the library's test of symmetry, treating decimals as doubles that were printed.

    `i` and `j` list the entries that differ from their mirror images. A difference between two
    whole numbers is not accepted as rounding.
    """
    matrix, bits = content.value, 0
    if content.has_decimals and matrix.dtype == object:
        for a, b in zip(i, j, strict=True):
            if _is_whole(matrix[a, b]) and _is_whole(matrix[b, a]):
                return Asymmetry(a, b, is_tolerable=False)
        bits = DOUBLE_BITS
    whole = CooEntries.of(matrix, "A")
    table = whole.select(whole.i != whole.j)
    return asymmetry(table, *table.values(), whole, bits)


def symmetric(content: Content) -> Content:
    """Check that one matrix is symmetric, and return it.

    Floats and decimals may be asymmetric by rounding. For such decimals the upper triangle is
    mirrored, with a warning.
    """
    matrix = content.value
    _check_square(content)
    i, j = (matrix != matrix.T).nonzero()
    i, j = i[i < j], j[i < j]
    if not len(i):
        return content
    found = _asymmetry(content, i, j)
    if found and (side := _only_filled_triangle(matrix)):
        entry = (found.row, found.column) if side == "upper" else (found.column, found.row)
        raise ValueError(
            f"the matrix is not symmetric: only its {side} triangle is filled, as at "
            f"{content.where(*entry)}; mirror it with triangle={side!r}{_BIPARTITE_ADVICE}"
        )
    if found and not found.is_tolerable:
        raise ValueError(
            f"the matrix is not symmetric: {content.where(found.row, found.column)} differs from "
            f"{content.where(found.column, found.row)}; correct it, or use only one half with "
            f"triangle='upper' or triangle='lower'{_BIPARTITE_ADVICE}"
        )
    if matrix.dtype.kind in "fc":  # The library accepts such floats, and warns if necessary.
        return content
    warnings.warn(
        "the matrix is symmetric only up to rounding, so its upper triangle is used; "
        "triangle='upper' does the same without this warning",
        stacklevel=2,
    )
    return replace(content, value=_mirror(matrix, "upper"))
