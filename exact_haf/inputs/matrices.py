"""Check a user's matrix, and turn it into a problem."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem.graph import LOOP, Indices, Problem, problem_from
from ..problem.weights import concatenate
from ..results import warn
from .coo import CooEntries
from .entries import EXACT, EntryType, as_vector, exact_values
from .symmetry import asymmetry

# The largest order, counting repeats.
MAX_ORDER = 10_000_000

_BOARD_ADVICE = (
    "If it is a board or biadjacency matrix B, whose rows and columns are the two sides of a "
    "graph, pass its bipartite form [[0, B], [B.T, 0]], for example as "
    "scipy.sparse.bmat([[None, B], [B.T, None]]). For its permanent, use perm"
)


class TypedProblem(NamedTuple):
    """A problem, and the type of the entries that it was made from."""

    problem: Problem
    entry_type: EntryType


class Names(NamedTuple):
    """What a message calls each vector. One from a stack has its position in its name."""

    repeats: str = "repeats"
    loops: str = "loops"
    row_repeats: str = "row_repeats"
    col_repeats: str = "col_repeats"


_OWN_NAMES = Names()


def checked_repeats(repeats: Any, name: str, length: int) -> Indices:
    """Check a vector of repeats, and return the number of copies of each vertex."""
    if length > MAX_ORDER:
        raise ValueError(f"the order, {length}, exceeds the limit of {MAX_ORDER}")
    if repeats is None:
        return np.ones(length, np.int64)
    values, entry_type = exact_values(
        as_vector(repeats, name, length, may_be_stack=True), lambda k: f"{name}[{k}]"
    )
    if entry_type.ball_library:
        raise TypeError(f"{name} must hold whole numbers, not balls")
    for k, count in enumerate(values[0].tolist()):
        if entry_type.is_complex or count < 0 or count % 1:
            raise ValueError(
                f"{name}[{k}] must be a whole number of copies, 0 or more, not {count}"
            )
    if sum(values[0].tolist()) > MAX_ORDER:
        raise ValueError(f"{name} adds up to more than the limit of {MAX_ORDER}")
    return values[0].astype(np.int64)


def _check_symmetry(
    entries: CooEntries, values: NDArray[Any], entry_type: EntryType, whole: CooEntries
) -> None:
    """Raise ValueError for an asymmetric matrix, and warn for a nearly symmetric one."""
    if not (found := asymmetry(entries, values, entry_type, whole)):
        return
    if found.is_tolerable:
        # The text is the same for every matrix, so that Python shows it once for repeated calls.
        warn(
            "the matrix is symmetric only up to rounding: A - A.T is tiny compared with 1 or with "
            "the largest entry, but not compared with the entries of some rows. The upper triangle "
            "is used; to choose otherwise, pass a symmetric matrix such as (A + A.T) / 2"
        )
        return
    name, i, j = entries.name, found.row, found.column
    raise ValueError(
        f"{name} is not symmetric: {entries.show(i, j)} but {entries.show(j, i)}. "
        f"If it is meant to be symmetric, pass ({name} + {name}.T) / 2. {_BOARD_ADVICE}"
    )


def _is_mirrored(A: Any) -> bool:
    """Test quickly for the usual case: an array of machine numbers equal to its transpose."""
    is_plain = type(A) is np.ndarray and A.ndim == 2 and A.dtype.kind in "biufc"
    return is_plain and np.array_equal(A, A.T)


def symmetric_problem(
    A: Any,
    name: str = "A",
    repeats: Any = None,
    has_loops: bool = False,
    loops: Any = None,
    names: Names = _OWN_NAMES,
) -> TypedProblem:
    """Check a symmetric matrix, and return the problem whose value is its hafnian.

    With `has_loops`, it is the loop hafnian. The loops are `loops`, or by default the diagonal.
    """
    is_mirrored = _is_mirrored(A)
    entries = whole = CooEntries.of(np.triu(A) if is_mirrored else A, name)
    n = entries.shape[0]
    if entries.shape != (n, n):
        raise ValueError(f"{name} must be square, but has shape {entries.shape}. {_BOARD_ADVICE}")
    copies = checked_repeats(repeats, names.repeats, n)
    if not (has_loops and loops is None) and (copies <= 1).all():
        entries = entries.select(entries.i != entries.j)  # an ignored diagonal may hold anything
    values, entry_type = entries.values()
    if not is_mirrored:
        _check_symmetry(entries, values, entry_type, whole)

    upper = entries.i <= entries.j
    i, j, weights = entries.i[upper], entries.j[upper], values[:, upper]
    if has_loops:
        looped, loop_weights, loop_type = i[i == j], weights[:, i == j], EXACT
        if loops is not None:
            looped = np.arange(n)
            loop_weights, loop_type = exact_values(
                as_vector(loops, names.loops, n, may_be_stack=True), lambda k: f"{names.loops}[{k}]"
            )
        i, j = np.append(i, looped), np.append(j, np.full(len(looped), LOOP))
        weights, entry_type = concatenate(weights, loop_weights), entry_type | loop_type
    return TypedProblem(problem_from(i, j, weights, copies), entry_type)


def bipartite_problem(
    W: Any,
    name: str = "W",
    row_repeats: Any = None,
    col_repeats: Any = None,
    names: Names = _OWN_NAMES,
) -> TypedProblem:
    """Check a matrix, and return the problem whose value is its permanent.

    The vertices are the rows and then the columns. Those on the longer side get loops of weight 1,
    so that they may stay unmatched.
    """
    entries = CooEntries.of(W, name)
    (r, c), (weights, entry_type) = entries.shape, entries.values()
    row_copies = checked_repeats(row_repeats, names.row_repeats, r)
    column_copies = checked_repeats(col_repeats, names.col_repeats, c)
    if row_copies.sum() > column_copies.sum():
        looped = np.arange(r)
    elif row_copies.sum() < column_copies.sum():
        looped = np.arange(r, r + c)
    else:
        looped = np.arange(0)
    i, j = np.append(entries.i, looped), np.append(entries.j + r, np.full(len(looped), LOOP))
    weights = concatenate(weights, np.ones((1, len(looped)), weights.dtype))
    return TypedProblem(
        problem_from(i, j, weights, np.append(row_copies, column_copies)), entry_type
    )
