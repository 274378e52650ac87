"""Check the arguments of `haf_table` and `tor`, and hold their weights as dense arrays."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.arb import arb_array, arb_precision
from ..problem.graph import log2_sizes
from ..problem.scaling import common_denominator
from ..problem.sources import Source, Weights
from ..problem.weights import concatenate, rationals
from ..results import warn
from .coo import CooEntries
from .entries import EXACT, EntryType, as_vector, exact_values
from .symmetry import asymmetry, tolerance

# No table or torontonian of a larger matrix could be computed, and its dense form could be huge.
_MAX_ROWS = 10_000


def whole_numbers(values: Any, name: str, length: int, least: int) -> list[int]:
    """Check a vector of whole numbers of at least `least`."""
    array = as_vector(values, name, length)
    numbers, entry_type = exact_values(array, lambda k: f"{name}[{k}]")
    for k, number in enumerate(numbers[0].tolist()):
        if entry_type.is_complex or entry_type.ball_library or number < least or number % 1:
            raise ValueError(f"{name}[{k}] must be a whole number, {least} or more, not {array[k]}")
    return [int(number) for number in numbers[0].tolist()]


def checked_cutoffs(cutoff: Any, length: int) -> list[int]:
    """Return the cutoff of each of `length` axes. The user may give one for all."""
    if isinstance(cutoff, list | tuple | range) or np.ndim(cutoff):
        return whole_numbers(cutoff, "cutoff", length, 1)
    if isinstance(cutoff, bool) or not hasattr(cutoff, "__index__"):
        raise TypeError(f"cutoff must be an integer or a vector of integers, not {cutoff!r}")
    if cutoff < 1:
        raise ValueError(f"cutoff must be at least 1, not {cutoff}; the indices stay below it")
    return [int(cutoff)] * length


def dense_matrix(
    A: Any, name: str, is_hermitian: bool = False, may_warn: bool = True
) -> tuple[NDArray[Any], EntryType]:
    """Check a symmetric or Hermitian matrix, and return it as [part, row, column].

    It is completed from its upper triangle. `may_warn` accepts, with a warning, an asymmetry that
    is rounding only on the scale of 1 or of the whole matrix.
    """
    entries = CooEntries.of(A, name)
    n, i, j = entries.shape[0], entries.i, entries.j
    if entries.shape != (n, n):
        raise ValueError(f"{name} must be square, but has shape {entries.shape}")
    if n > _MAX_ROWS:
        raise ValueError(f"{name} has {n} rows, which exceeds the limit of {_MAX_ROWS}")
    values, entry_type = entries.values()
    is_conjugated = is_hermitian and len(values) == 2
    if is_conjugated:
        values[1, i > j] *= -1
        _drop_imaginary_diagonal(entries, values, entry_type)

    if found := asymmetry(entries, values, entry_type, entries):
        kind, mirror = ("Hermitian", ".conj().T") if is_conjugated else ("symmetric", ".T")
        remedy = f"pass ({name} + {name}{mirror}) / 2"
        if not (found.is_tolerable and may_warn):
            raise ValueError(
                f"{name} is not {kind}: {entries.show(found.row, found.column)} but "
                f"{entries.show(found.column, found.row)}. If it is meant to be, {remedy}"
            )
        warn(
            f"{name} is {kind} only up to rounding on the scale of 1 or of its largest entry. "
            f"The upper triangle is used; to choose otherwise, {remedy}"
        )
    matrix, upper = np.zeros((len(values), n, n), values.dtype), i <= j
    matrix[:, j[upper], i[upper]] = values[:, upper]
    if is_conjugated:
        matrix[1] *= -1
    matrix[:, i[upper], j[upper]] = values[:, upper]
    return matrix, entry_type


def _drop_imaginary_diagonal(
    entries: CooEntries, values: NDArray[Any], entry_type: EntryType
) -> None:
    """Set the imaginary parts on the diagonal to zero, or raise if one is more than rounding."""
    diagonal = np.flatnonzero((entries.i == entries.j) & (values[1] != 0))
    if not len(diagonal):
        return
    scale = max(0.0, log2_sizes(values).max())
    limit = scale + np.log2(tolerance(entry_type.bits)) if entry_type.bits else -np.inf
    if len(too_large := diagonal[log2_sizes(values[1:, diagonal]) > limit]):
        k = entries.i[too_large[0]]
        raise ValueError(f"{entries.name} is not Hermitian: {entries.show(k, k)} is not real")
    values[1, diagonal] = 0


def dense_vector(x: Any, name: str, length: int) -> tuple[NDArray[Any], EntryType]:
    """Check a vector, and return it as [part, entry]. None stands for zeros."""
    if x is None:
        return np.zeros((1, length), np.int64), EXACT
    return exact_values(as_vector(x, name, length), lambda k: f"{name}[{k}]")


def digest_of_values(*arrays: NDArray[Any]) -> str:
    """Return a digest of the exact values, whatever their types."""
    fractions = (x for array in arrays for x in rationals(array).flat)
    text = ",".join(f"{x.numerator:x}/{x.denominator:x}" for x in fractions)
    return hashlib.sha256(text.encode()).hexdigest()


class GivenWeights(Source):
    """A matrix and its loops, as the user gave them."""

    def __init__(self, A: Any, name: str, loops: Any, is_hermitian: bool = False) -> None:
        matrix, matrix_type = dense_matrix(A, name, is_hermitian)
        self.rows = n = matrix.shape[1]
        vector, loop_type = dense_vector(loops, "loops", n)
        vector = vector.astype(matrix.dtype) if loops is None else vector
        self.entry_type = matrix_type | loop_type
        # The entries of the matrix, then the loops. Balls have their radii as two more parts.
        self._values = concatenate(matrix.reshape(len(matrix), n * n), vector)
        self.parts = 2 if (self._values[1::2] != 0).any() else 1
        self.has_loops = bool((vector != 0).any())

    def _split(self, values: NDArray[Any]) -> Weights:
        n = self.rows
        return Weights(values[:, : n * n].reshape(len(values), n, n), values[:, n * n :])

    def approximate(self, bits: float) -> Weights:
        from flint import arb

        if self._values.dtype == np.float64:
            return self._split(self._values[: self.parts])
        with arb_precision(bits):
            balls = arb_array(self._values)
            if self.entry_type.ball_library:
                balls = balls[:2] + balls[2:] * arb(0, 1)
        return self._split(balls[: self.parts])

    def exact(self) -> Weights:
        return self._split(rationals(self._values[: self.parts]))

    def exact_bits(self) -> float:
        values = rationals(self._values)
        largest = max((abs(x) for x in values.flat), default=0)
        return float(int(largest * common_denominator(values)).bit_length())

    def digest(self) -> str:
        return digest_of_values(self._values[: self.parts])
