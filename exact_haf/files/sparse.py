"""A matrix from its non-zero entries."""

from typing import Any

import numpy as np

from . import limits

Entries = dict[tuple[int, int], Any]


def fits_scipy(entries: Entries) -> bool:
    """SciPy holds only machine numbers."""
    return all(type(x) is int and abs(x) < 2**63 for x in entries.values())


def dense_matrix(entries: Entries, shape: tuple[int, int]) -> Any:
    limits.check(shape[0] * shape[1], limits.MAX_CELLS, "cells for entries that are not integers")
    matrix = np.zeros(shape, object)
    for place, x in entries.items():
        matrix[place] = x
    return matrix


def exact_matrix(entries: Entries, shape: tuple[int, int]) -> Any:
    """Sparse if that loses nothing."""
    if not fits_scipy(entries):
        return dense_matrix(entries, shape)
    from scipy.sparse import coo_array

    i, j = np.array(list(entries), np.int64).reshape(-1, 2).T
    return coo_array((np.array(list(entries.values()), np.int64), (i, j)), shape)
