"""Mirror a triangle, and say where in its file a matrix is not symmetric."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..arithmetic.gaussian import GaussianRational, log2_modulus, parts
from ..arithmetic.rounding import DOUBLE_BITS
from ..matrices import symmetry_tolerance
from .content import Content


def _check_square(matrix: Any) -> None:
    rows, columns = matrix.shape[-2:]
    if rows != columns:
        edges = "; if it lists edges, say so with format='edges'" * (columns in (2, 3))
        raise ValueError(
            f"the matrix is {rows} x {columns}, not square; if it has labels that are numbers, "
            "drop them with labels='rows', labels='columns' or labels='both'" + edges
        )


def mirrored(content: Content, triangle: str) -> Content:
    """The symmetric matrix that has this triangle."""
    if content.is_graph:
        raise ValueError(f"this is a graph, and triangle={triangle!r} is for matrices")
    matrix = content.value
    _check_square(matrix)
    gap = int(triangle.startswith("strict"))
    if isinstance(matrix, np.ndarray):
        upper = matrix if triangle.endswith("upper") else matrix.swapaxes(-1, -2)
        i, j = np.indices(matrix.shape[-2:], sparse=True)
        value = np.where(i <= j, upper, upper.swapaxes(-1, -2))
        dropped = np.tril(upper, -1).any() and not np.triu(upper, 1).any()
        if gap:
            value[..., np.arange(len(i)), np.arange(len(i))] = 0
    else:
        from scipy.sparse import tril, triu

        upper = matrix if triangle.endswith("upper") else matrix.T
        value = triu(upper, gap) + triu(upper, 1).T
        dropped = tril(upper, -1).count_nonzero() and not triu(upper, 1).count_nonzero()
    if dropped:
        raise ValueError(f"triangle={triangle!r} is empty: the entries are in the other one")
    return replace(content, value=value)


def _log2(x: Any) -> float:
    return log2_modulus(x + GaussianRational())


def _is_rounding(matrix: Any, i: Any, j: Any) -> bool:
    """Whether these are doubles written out, as symmetric as the library asks doubles to be."""
    largest = [max(map(_log2, row)) for row in matrix]
    for a, b in zip(i, j, strict=True):
        both = (
            *parts(matrix[a, b] + GaussianRational()),
            *parts(matrix[b, a] + GaussianRational()),
        )
        allowed = max(largest[a], largest[b]) + symmetry_tolerance(DOUBLE_BITS)
        if all(x.denominator == 1 for x in both) or _log2(matrix[a, b] - matrix[b, a]) > allowed:
            return False
    return True


def symmetric(content: Content) -> Content:
    """One matrix, checked. The library checks floats, which may be asymmetric by rounding."""
    matrix = content.value
    _check_square(matrix)
    i, j = (matrix != matrix.T).nonzero()
    i, j = i[i < j], j[i < j]
    if not len(i):
        return content
    rows, columns = matrix.nonzero()
    for side, other in ("upper", rows > columns), ("lower", rows < columns):
        if not other.any():
            raise ValueError(
                f"the matrix is not symmetric: only its {side} triangle is filled, as at "
                f"{content.where(*((i[0], j[0]) if side == 'upper' else (j[0], i[0])))}; "
                f"mirror it with triangle={side!r}"
            )
    if matrix.dtype.kind in "fc":
        return content
    if content.has_decimals and matrix.dtype == object and _is_rounding(matrix, i, j):
        warnings.warn(
            "the matrix is symmetric only up to rounding, so its upper triangle counts; "
            "triangle='upper' says so",
            stacklevel=2,
        )
        return mirrored(content, "upper")
    raise ValueError(
        f"the matrix is not symmetric: {content.where(i[0], j[0])} differs from "
        f"{content.where(j[0], i[0])}; mend it, or let one half count with triangle='upper' or "
        "triangle='lower'"
    )
