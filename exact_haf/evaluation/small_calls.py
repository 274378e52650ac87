"""The small-call path: small arrays of floats or machine integers, computed without planning.

One kernel checks the entries, computes, and proves the error. It declines any problem that it
cannot finish. The caller passes that problem to the general path, which explains the fault or
computes the value.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..driver.context import Context
from ..driver.progress import Callback
from ..driver.tally import Sums
from ..driver.workers import Workers
from ..inputs.stacks import Matrices
from ..kernels.small import calls
from ..kernels.small.results import ERROR, EXACT, METHOD, METHODS, VALUE
from ..methods.base.cost import Cost
from ..methods.recurrence.method import Recurrence
from ..planning import budget
from ..problem.graph import Indices
from ..results import Plan, Result
from .options import Settings
from .small_kernel import DTYPES, MAX_ROWS, SMALL_KERNEL, number_type, problem_sizes, value_of

# Rounding the words to one double could miss a smaller rtol.
_MIN_RTOL = 1e-15

# The time of a problem is about this constant, plus so much per unit of `problem_size`.
_PROBLEM_SECONDS = 2e-6
_HAFNIAN_SECONDS, _PERMANENT_SECONDS = 1e-7, 4e-9
# A chunk takes about this long, unless that would put more than this many entries into it.
_CHUNK_SECONDS = 5e-4
_CHUNK_ENTRIES = 1 << 16


def _rows(table: NDArray[Any], span: slice) -> NDArray[Any]:
    """Select the rows of some problems, from a table with one row for each or one for all."""
    return table if len(table) == 1 else table[span]


class MachineArrays(NamedTuple):
    """The arguments of a call, if they are small arrays of machine numbers."""

    matrices: NDArray[Any]  # [matrix, row, column]
    loops: NDArray[Any]  # these two have one row for each problem, or one for all
    repeats: Indices
    function: int

    @classmethod
    def of(cls, matrices: Matrices, settings: Settings) -> "MachineArrays | None":
        """Return None if the arguments or the options rule out the small-call path."""
        if settings.named_method not in (None, Recurrence) or settings.verify or settings.modulus:
            return None
        if settings.checkpoint_version < Recurrence.checkpoint_version:
            return None
        array, loops, repeats = matrices.array, matrices.loop_table(), matrices.repeat_table()
        if repeats is None or loops is None or not matrices.count or not array.size:
            return None
        if max(array.shape[1:]) > MAX_ROWS or {array.dtype.char, loops.dtype.char} - set(DTYPES):
            return None
        if matrices.is_permanent:
            is_named = settings.named_method is not None
            function = calls.PERMANENT_BY_RECURRENCE if is_named else calls.PERMANENT
        elif matrices.has_loops:
            function = calls.GIVEN_LOOPS if loops.size else calls.DIAGONAL_LOOPS
        else:
            function = calls.HAFNIAN
        return cls(array, loops, repeats, function)


@dataclass(frozen=True, eq=False)
class SmallCalls:
    """The problems of a call, as a chunked sum. Key k has the kernel's records for chunk k."""

    matrices: NDArray[Any]  # [matrix, row, column]
    indices: Indices  # the matrix of each problem
    loops: NDArray[Any]  # these two have one row for each problem, or one for all
    repeats: Indices
    function: int
    number: type  # of the values
    rtol: float
    problem_seconds: float  # the mean
    is_named: bool  # whether the user has asked for the recurrence by name
    first_chunk: int = 0  # the chunk that the problems begin with, after `restricted_to`
    releases_gil = True

    @classmethod
    def of(cls, matrices: Matrices, settings: Settings) -> "SmallCalls | None":
        """Return the problems prepared for the small-call path, or None if none is eligible."""
        arrays = MachineArrays.of(matrices, settings)
        if arrays is None or settings.rtol < _MIN_RTOL:
            return None
        array, loops, repeats, function = arrays
        numbers = (DTYPES[x.dtype.char].number for x in (array, loops))
        number = number_type(settings.precision, *numbers)
        if number is None:
            return None
        # An exact value is the same on every path, and only the general one stores or sends sums.
        if number is int and not (settings.is_local_and_silent or matrices.is_stack):
            return None

        is_named = settings.named_method is not None
        sizes = problem_sizes(repeats, function, array.shape[2])
        if np.isinf(sizes).all():
            return None
        unit = _PERMANENT_SECONDS if function == calls.PERMANENT else _HAFNIAN_SECONDS
        seconds = _PROBLEM_SECONDS + unit * float(sizes[np.isfinite(sizes)].sum()) / len(sizes)
        rtol = EXACT if number is int else settings.rtol
        return cls(
            array, matrices.indices, loops, repeats, function, number, rtol, seconds, is_named
        )

    @property
    def precision(self) -> str:
        return "exact" if self.number is int else "double"

    def too_large(self) -> list[int]:
        """Return the problems that the kernel will decline because of their repeats."""
        sizes = problem_sizes(self.repeats, self.function, self.matrices.shape[2])
        return np.flatnonzero(np.isinf(sizes)).tolist()

    def plan(self, workers: Workers) -> Plan:
        method = "glynn" if self.function == calls.PERMANENT else "recurrence"
        cost = Cost(self._seconds, self.data_bytes / self.chunks, is_parallel=self.chunks > 1)
        return budget.plan_of([(method, cost)], self.precision, workers)

    def enforce_budget(self, settings: Settings) -> None:
        """Refuse a stack that would take too long. The usual, short call makes no plan."""
        if self._seconds > (settings.max_seconds or 0):
            budget.enforce(self.plan(settings.workers), settings.max_seconds, settings.workers)

    def records(self, settings: Settings) -> NDArray[np.float64]:
        """Return the kernel's records for all problems, computed in this thread."""
        return self._run(slice(None), settings.progress)

    def records_by_driver(self, context: Context) -> NDArray[np.float64]:
        """Return the same as `records`, with the chunks shared among the workers."""
        # The values of a stack would make a checkpoint too large, so they are not stored.
        sums = replace(context, checkpoint=None).sum(self)
        return np.concatenate([sums[k] for k in range(self.chunks)])

    def result_of(self, record: NDArray[np.float64]) -> Result:
        """Return the result of a problem that was not declined."""
        value = value_of(record.tolist(), self.number)
        method = Recurrence.name if self.is_named else METHODS[int(record[METHOD])]
        return Result(value, record.item(ERROR), True, method, self.precision, 0)

    def one_result_per_method(self, records: NDArray[np.float64]) -> list[Result]:
        """Return a result of each method that the kernel has used."""
        finished = records[records[:, ERROR] < math.inf]
        _, firsts = np.unique(finished[:, METHOD], return_index=True)
        return [self.result_of(finished[k]) for k in firsts]

    @staticmethod
    def errors_of(records: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the relative errors of all problems. Those that were declined get inf."""
        return records[:, ERROR].copy()

    def values_of(self, records: NDArray[np.float64]) -> NDArray[Any]:
        """Return the values of all problems. Those that were declined get 0."""
        if self.number is int:
            return np.array([value_of(record, int) for record in records.tolist()], object)
        if self.number is float:
            return records[:, VALUE].copy()
        return records[:, VALUE : VALUE + 2].copy().view(complex).ravel()

    @property
    def _seconds(self) -> float:
        return len(self.indices) * self.problem_seconds

    @cached_property
    def _chunk_size(self) -> int:
        entries = self.matrices.shape[1] * self.matrices.shape[2]
        return max(1, int(min(_CHUNK_SECONDS / self.problem_seconds, _CHUNK_ENTRIES / entries)))

    @property
    def chunks(self) -> int:
        return -(-len(self.indices) // self._chunk_size)

    @property
    def chunk_seconds(self) -> float:
        return self.problem_seconds * min(self._chunk_size, len(self.indices))

    @property
    def data_bytes(self) -> int:
        return self.matrices.nbytes + self.loops.nbytes + self.repeats.nbytes

    def fingerprint(self) -> dict[str, Any]:
        raise TypeError("the small-call path is not checkpointed")

    def _span(self, first: int, stop: int) -> slice:
        return slice(*((k - self.first_chunk) * self._chunk_size for k in (first, stop)))

    def _selected(self, span: slice) -> tuple[Any, Indices, Any, Indices]:
        """Return the matrices, indices, loops and repeats that a range of problems needs."""
        indices = self.indices[span]
        low, high = (indices.min(), indices.max() + 1) if len(indices) else (0, 0)
        if high - low <= len(indices):
            matrices, indices = self.matrices[low:high], indices - low
        else:
            matrices, indices = self.matrices[indices], np.arange(len(indices))
        return matrices, indices, _rows(self.loops, span), _rows(self.repeats, span)

    def restricted_to(self, first: int, stop: int) -> "SmallCalls":
        matrices, indices, loops, repeats = self._selected(self._span(first, stop))
        return replace(
            self,
            matrices=matrices,
            indices=indices,
            loops=loops,
            repeats=repeats,
            first_chunk=first,
        )

    def partial(self, first: int, stop: int) -> Sums:
        if first == stop:  # only load the kernel
            self._run(slice(0))
        return {k: self._run(self._span(k, k + 1)) for k in range(first, stop)}

    def _run(self, span: slice, progress: bool | Callback | None = False) -> NDArray[np.float64]:
        matrices, indices, loops, repeats = self._selected(span)
        arrays = (
            matrices.astype(complex, "C"),
            indices,
            loops.astype(complex, "C"),
            repeats.astype(np.int64, "C"),
        )
        tolerance = DTYPES[self.matrices.dtype.char].tolerance
        return SMALL_KERNEL.run((*arrays, self.function, tolerance, self.rtol), progress)
