"""The small-call path for "mp" and "quad": a sweep on limbs, straight from the user's array.

Like the kernel for doubles, it declines whatever it cannot finish: invalid input, a tie, or a part
that may be zero. The general path then takes over. Both round correctly, so their bits agree.
"""

import math
import sys
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.balls import Ball
from ..arithmetic.rounding import can_round, relative_error, to_mp
from ..driver.progress import Callback, announcing_compilations
from ..inputs.stacks import Matrices
from ..kernels.recurrence.pairs import pair_up, shape_of
from ..kernels.small import calls
from ..methods.base.cost import Cost
from ..methods.recurrence.limbs import (
    DOUBLE_LIMBS,
    GUARD_BITS,
    LimbSweeps,
    expected_log2_value,
    missing_bits,
)
from ..methods.recurrence.method import Recurrence
from ..planning import budget
from ..problem.graph import Indices
from ..results import Plan, Result
from .options import Settings
from .small_calls import MachineArrays
from .small_kernel import DTYPES
from .target import significand_bits

MANY_DIGITS = ("mp", "quad")

# Beyond this time on one core, planning is a small share, and may find a better method.
_MAX_SECONDS = 1.2e-2
# The time in Python for one problem.
_PROBLEM_SECONDS = 1e-4
# Up to this order, the general path needs no Numba. It takes the first few calls of a process, so
# that a short script does not wait for that.
_MAX_TINY_ORDER, _CALLS_BEFORE_LOADING = 12, 20
_MAX_TINY_PERMANENT_ORDER = 16


class _Loading:
    """Decides when the kernels are worth loading."""

    def __init__(self) -> None:
        self._declined = 0

    def declines(self, order: int, is_permanent: bool) -> bool:
        is_tiny = order <= (_MAX_TINY_PERMANENT_ORDER if is_permanent else _MAX_TINY_ORDER)
        if "numba" in sys.modules or not is_tiny:
            return False
        self._declined += 1
        return self._declined <= _CALLS_BEFORE_LOADING


_LOADING = _Loading()


@lru_cache(maxsize=1024)
def _prepared(
    repeats: tuple[int, ...], columns: int, has_loops: bool, parts: int, may_cancel: bool
) -> tuple[LimbSweeps, float]:
    """Return the sweeps for these repeats, and the bits that they are expected to lose."""
    shape = shape_of(pair_up(np.array(repeats), columns).copy(), columns > 0, has_loops)
    return LimbSweeps(shape, parts), -expected_log2_value(shape, may_cancel)


@dataclass(frozen=True, eq=False)
class SmallProblem:
    """One valid problem, without the vertices that have no copies."""

    matrix: NDArray[np.complex128]
    loops: NDArray[np.complex128]
    sweeps: LimbSweeps
    parts: int
    result_bits: int
    first_bits: float  # those of the first attempt
    seconds: float

    @classmethod
    def of(
        cls, function: int, A: NDArray[Any], loops: NDArray[Any], repeats: Indices, result_bits: int
    ) -> "SmallProblem | None":
        """Take the arguments of `calls.small_values` for one problem, or decline them."""
        is_permanent, copies = function >= calls.PERMANENT, repeats.tolist()
        rows, order = len(A), sum(copies)
        has_loops = function in (calls.DIAGONAL_LOOPS, calls.GIVEN_LOOPS)
        size = calls.problem_size(copies, A.shape[1] if is_permanent else 0)
        if size > calls.max_size(function) or order == 0 or (order % 2 and not has_loops):
            return None
        if _LOADING.declines(order, is_permanent):
            return None
        from ..kernels.small.compiled import is_valid_matrix

        matrix = A.astype(complex, "C")
        if not is_valid_matrix(matrix, not is_permanent, DTYPES[A.dtype.char].tolerance):
            return None
        if function != calls.GIVEN_LOOPS:
            loops = matrix.diagonal().copy() if has_loops else np.zeros(rows, complex)
        elif not all(calls.is_below(z, calls.INTEGER_LIMIT) for z in loops.tolist()):
            return None
        if 0 in copies:
            used_rows = np.flatnonzero(repeats[:rows])
            matrix = matrix[used_rows].take(np.flatnonzero(repeats[-A.shape[1] :]), axis=1)
            loops, copies = loops[used_rows], [count for count in copies if count]

        parts = 2 if matrix.imag.any() or (has_loops and loops.imag.any()) else 1
        may_cancel = parts == 2 or bool(min(matrix.real.min(), loops.real.min()) < 0)
        columns = matrix.shape[1] if is_permanent else 0
        sweeps, lost_bits = _prepared(tuple(copies), columns, has_loops, parts, may_cancel)
        bits = result_bits + GUARD_BITS + lost_bits
        sweep = sweeps.sweep(bits, DOUBLE_LIMBS)
        if sweep is None or sweep.seconds > _MAX_SECONDS:
            return None
        return cls(
            matrix, loops, sweeps, parts, result_bits, bits, _PROBLEM_SECONDS + sweep.seconds
        )

    def ball(self, threads: int, progress: bool | Callback | None = None) -> Ball | None:
        """Return a ball that decides the rounding, or None if two attempts give none."""
        weights, bits = (self.matrix[None], self.loops[None]), self.first_bits
        for _ in range(2):
            with announcing_compilations(progress):
                ball = self.sweeps.ball(*weights, bits, threads, lambda _: None)
            if can_round(ball, self.result_bits, self.parts == 2):
                return ball
            if (missing := missing_bits(ball, self.result_bits, self.parts)) is None:
                break
            bits += missing
        return None


class SmallDigits:
    """Those problems of a call that this path accepts."""

    def __init__(self, arrays: MachineArrays, indices: Indices, settings: Settings) -> None:
        self._settings, self._bits = settings, significand_bits(settings.precision, settings.dps)
        matrices, loops, repeats, function = arrays
        self._is_complex = "c" in (matrices.dtype.kind, loops.dtype.kind)
        self.problems: dict[int, SmallProblem] = {}
        for k, index in enumerate(indices.tolist()):
            vectors = loops[k % len(loops)].astype(complex), repeats[k % len(repeats)]
            if problem := SmallProblem.of(function, matrices[index], *vectors, self._bits):
                self.problems[k] = problem

    @classmethod
    def of(cls, matrices: Matrices, settings: Settings) -> "SmallDigits | None":
        """Return None unless some problem is accepted. Only the general path stores or reports."""
        if settings.precision not in MANY_DIGITS or not settings.is_local_and_silent:
            return None
        if matrices.count * _PROBLEM_SECONDS > (settings.max_seconds or math.inf):
            return None  # the general path refuses this at once
        arrays = MachineArrays.of(matrices, settings)
        digits = None if arrays is None else cls(arrays, matrices.indices, settings)
        return digits if digits is not None and digits.problems else None

    def plan(self) -> Plan:
        problems, settings = self.problems.values(), self._settings
        cost = Cost(sum(each.seconds for each in problems), sum(x.matrix.nbytes for x in problems))
        return budget.plan_of([(Recurrence.name, cost)], settings.precision, settings.workers)

    def results(self) -> dict[int, Result]:
        """Return the results of the problems that are not declined after all."""
        settings, results = self._settings, {}
        budget.enforce(self.plan(), settings.max_seconds, settings.workers)
        for k, problem in self.problems.items():
            if ball := problem.ball(settings.workers.threads, settings.progress):
                value = to_mp(ball.mid, self._bits, self._is_complex)
                error = relative_error(ball, self._bits)
                results[k] = Result(value, error, True, Recurrence.name, settings.precision, 0)
        return results
