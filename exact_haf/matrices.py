"""Check a user's matrix, and turn it into a problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arithmetic.entries import EXACT, Kind, as_array, exact_values, is_sparse, joined
from .arithmetic.problem import LOOP, Indices, Problem, problem_from
from .arithmetic.text import shorten

# Of the matrix with its repeats written out.
MAX_ORDER = 10_000_000


def symmetry_tolerance(bits: int) -> float:
    """log2 of the asymmetry allowed to floats, relative to the largest entry of the two rows.

    A fifth of the digits: more than a product or an inverse of good condition loses.
    """
    return -0.8 * bits


@dataclass(frozen=True)
class Table:
    """The stored entries of a matrix, as the user gave them."""

    name: str
    shape: tuple[int, int]
    i: Indices
    j: Indices
    raw: NDArray[Any]

    @classmethod
    def of(cls, A: Any, name: str) -> "Table":
        if is_sparse(A) and A.ndim == 2:
            A = A.tocoo(copy=True)
            if A.dtype.kind not in "iu":
                A.sum_duplicates()
            i, j, raw = A.row.astype(np.int64), A.col.astype(np.int64), A.data
            keys, slot = np.unique(i * A.shape[1] + j, return_inverse=True)
            if len(keys) < len(raw):  # SciPy would let integers overflow as they add up
                (i, j), raw = np.divmod(keys, A.shape[1]), np.zeros(len(keys), object)
                np.add.at(raw, slot, A.data.astype(object))
            return cls(name, A.shape, i, j, raw)
        array = as_array(A, name)
        if array.shape == (0,):
            array = array.reshape(0, 0)
        if array.ndim != 2:
            raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
        is_stored = array != 0 if array.dtype.kind in "biufc" else np.ones(array.shape, bool)
        return cls(name, array.shape, *np.nonzero(is_stored), array[is_stored])  # type: ignore[call-arg]

    def select(self, kept: NDArray[np.bool_]) -> "Table":
        return Table(self.name, self.shape, self.i[kept], self.j[kept], self.raw[kept])

    def values(self) -> tuple[NDArray[Any], Kind]:
        return exact_values(self.raw, lambda k: f"{self.name}[{self.i[k]}, {self.j[k]}]")

    def show(self, i: int, j: int) -> str:
        found = self.raw[(self.i == i) & (self.j == j)]
        try:
            text = str(found[0]) if len(found) else "0"
        except ValueError:  # Python declines to print very long integers
            text = "(thousands of digits)"
        return f"{self.name}[{i}, {j}] = {shorten(text)}"


def _vector(x: Any, name: str, length: int) -> NDArray[Any]:
    array = as_array(x, name)
    if array.shape not in ((length,), (length, 1), (1, length)):
        raise ValueError(f"{name} must be a vector of length {length}, but has shape {array.shape}")
    return array.ravel()


def counts(repeats: Any, name: str, length: int) -> Indices:
    if length > MAX_ORDER:
        raise ValueError(f"the order, {length}, is past the limit of {MAX_ORDER}")
    if repeats is None:
        return np.ones(length, np.int64)
    values, kind = exact_values(_vector(repeats, name, length), lambda k: f"{name}[{k}]")
    for k, count in enumerate(values[0].tolist()):
        if kind.is_complex or count < 0 or count % 1:
            raise ValueError(
                f"{name}[{k}] must be a whole number of copies, 0 or more, not {count}"
            )
    if sum(values[0].tolist()) > MAX_ORDER:
        raise ValueError(f"{name} adds up to more than the limit of {MAX_ORDER}")
    return values[0].astype(np.int64)


def _check_symmetry(table: Table, values: NDArray[Any], kind: Kind) -> None:
    n, i, j = table.shape[0], table.i, table.j
    keys, slot = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)
    upper, lower = np.zeros((2, len(values), len(keys)), values.dtype)
    upper[:, slot[i <= j]], lower[:, slot[i >= j]] = values[:, i <= j], values[:, i >= j]
    differs = np.flatnonzero((upper != lower).any(axis=0))
    a, b = np.divmod(keys[differs], n)
    if len(differs) and kind.precision != "exact":
        ones, largest = np.ones(n, np.int64), np.full(n, -np.inf)
        np.maximum.at(largest, i, Problem(i, j, values, ones).log2_weights)
        with np.errstate(over="ignore"):
            gaps = Problem(a, b, upper[:, differs] - lower[:, differs], ones).log2_weights
        is_large = gaps > np.maximum(largest[a], largest[b]) + symmetry_tolerance(kind.bits)
        a, b = a[is_large], b[is_large]
    if len(a):
        name = table.name
        raise ValueError(
            f"{name} is not symmetric: {table.show(a[0], b[0])} but {table.show(b[0], a[0])}. "
            f"Pass a symmetric matrix, such as ({name} + {name}.T) / 2; for a permanent, use perm"
        )


def _is_mirrored(A: Any) -> bool:
    """The usual case, and quick to see: an array of machine numbers equal to its transpose."""
    is_plain = type(A) is np.ndarray and A.ndim == 2 and A.dtype.kind in "biufc"
    return is_plain and np.array_equal(A, A.T)


def symmetric_problem(
    A: Any, name: str = "A", repeats: Any = None, has_loops: bool = False, loops: Any = None
) -> tuple[Problem, Kind]:
    is_mirrored = _is_mirrored(A)
    table = Table.of(np.triu(A) if is_mirrored else A, name)
    n = table.shape[0]
    if table.shape != (n, n):
        raise ValueError(f"{name} must be square, but has shape {table.shape}")
    copies = counts(repeats, "repeats", n)
    if not (has_loops and loops is None) and (copies <= 1).all():
        table = table.select(table.i != table.j)  # an ignored diagonal may hold anything
    values, kind = table.values()
    if not is_mirrored:
        _check_symmetry(table, values, kind)

    upper = table.i <= table.j
    i, j, weights = table.i[upper], table.j[upper], values[:, upper]
    if has_loops:
        looped, loop_weights, loop_kind = i[i == j], weights[:, i == j], EXACT
        if loops is not None:
            looped = np.arange(n)
            loop_weights, loop_kind = exact_values(
                _vector(loops, "loops", n), lambda k: f"loops[{k}]"
            )
        i, j = np.append(i, looped), np.append(j, np.full(len(looped), LOOP))
        weights, kind = joined(weights, loop_weights), kind | loop_kind
    return problem_from(i, j, weights, copies), kind


def bipartite_problem(
    W: Any, name: str = "W", row_repeats: Any = None, col_repeats: Any = None
) -> tuple[Problem, Kind]:
    """Rows, then columns. The longer side has loops of weight 1, so that it may stay single."""
    table = Table.of(W, name)
    (r, c), (weights, kind) = table.shape, table.values()
    copies = np.append(counts(row_repeats, "row_repeats", r), counts(col_repeats, "col_repeats", c))
    excess = copies[:r].sum() - copies[r:].sum()
    looped = np.arange(r) if excess > 0 else np.arange(r, r + c * (excess < 0))
    i, j = np.append(table.i, looped), np.append(table.j + r, np.full(len(looped), LOOP))
    return problem_from(
        i, j, joined(weights, np.ones((1, len(looped)), weights.dtype)), copies
    ), kind
