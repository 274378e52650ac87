"""One call from start to end, on one matrix or a stack of them."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from operator import or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import budget
from .arithmetic.entries import EXACT, Kind, as_array, is_sparse, narrowed
from .arithmetic.problem import Problem
from .evaluation import Evaluation
from .methods.scheme import Cost
from .options import Settings
from .results import Plan, Result
from .stacks import Stack
from .targets import Target

Posed = tuple[Problem, Kind]

# Checking and planning one small matrix.
_MATRIX_SECONDS = 4e-4


def _total(plans: Sequence[Plan], precision: str) -> Plan:
    return budget.plan_of(((p.method, Cost(p.seconds, p.memory)) for p in plans), precision, 1)


def _evaluations(posed: Sequence[Posed], settings: Settings) -> tuple[list[Evaluation], Plan]:
    kind = reduce(or_, (kind for _, kind in posed), EXACT)  # one type for a whole stack
    evaluations = [Evaluation(problem, kind, settings) for problem, _ in posed]
    total = _total([e.plan() for e in evaluations], Target(kind, settings).precision)
    return evaluations, replace(total, seconds=total.seconds + len(posed) * _MATRIX_SECONDS)


def _digest(posed: Sequence[Posed]) -> str:
    return hashlib.sha256(" ".join(problem.digest() for problem, _ in posed).encode()).hexdigest()


def plan_for(posed: Sequence[Posed], settings: Settings) -> Plan:
    return _evaluations(posed, settings)[1]


def results_for(
    posed: Sequence[Posed], settings: Settings, digest: Callable[[], str] | None = None
) -> list[Result]:
    """`digest` names the whole call, if these problems are only a part of it."""
    evaluations, plan = _evaluations(posed, settings)
    budget.enforce(plan, settings.max_seconds, settings.workers)
    with settings.run(digest or partial(_digest, posed)) as run:
        return [evaluation.result(run) for evaluation in evaluations]


def answer(result: Result, start: float, settings: Settings) -> Any:
    return (
        replace(result, seconds=time.perf_counter() - start)
        if settings.full_output
        else result.value
    )


@dataclass(frozen=True)
class Matrices:
    """A matrix or a stack, and how to make a problem of each."""

    array: Any  # [matrix, row, column], or a list of one sparse matrix
    shape: tuple[int, ...]  # of the stack
    name: str
    pose: Callable[[Any, str, int], Posed]  # of a matrix, its name and its number
    # Offers the array and a method to the quick path, unless there are repeats.
    offer: Callable[[Any, Any], Stack | None] | None = None

    @classmethod
    def of(cls, A: Any, name: str, pose: Callable[[Any, str, int], Posed]) -> "Matrices":
        array = A if is_sparse(A) else narrowed(as_array(A, name))
        if not isinstance(array, np.ndarray) or array.ndim < 2:
            return cls([array], (), name, pose)
        *shape, rows, columns = array.shape
        return cls(
            array.reshape(int(np.prod(shape)) if shape else 1, rows, columns),
            tuple(shape),
            name,
            pose,
        )

    def stack(self, settings: Settings) -> Stack | None:
        is_open = (
            settings.precision in ("auto", "double") and not settings.verify and len(self.array)
        )
        return self.offer(self.array, settings.method) if self.offer and is_open else None

    @cached_property
    def digest(self) -> str:
        return _digest(self.posed())

    def posed(self, which: Sequence[int] | None = None) -> list[Posed]:
        def name(k: int) -> str:
            if not self.shape:
                return self.name
            return f"{self.name}[{', '.join(map(str, np.unravel_index(k, self.shape)))}]"

        which = range(len(self.array)) if which is None else which
        return [self.pose(self.array[k], name(k), k) for k in which]


def _quick_plan(stack: Stack, settings: Settings) -> Plan:
    cost = Cost(
        stack.pieces * stack.piece_seconds, stack.matrices.nbytes / stack.pieces, stack.pieces > 1
    )
    return budget.plan_of([(stack.method, cost)], "double", settings.workers)


def plan_matrices(matrices: Matrices, settings: Settings) -> Plan:
    stack = matrices.stack(settings)
    return _quick_plan(stack, settings) if stack else plan_for(matrices.posed(), settings)


def _quickly(
    stack: Stack, settings: Settings, digest: Callable[[], str]
) -> tuple[NDArray[Any], NDArray[Any]]:
    if stack.pieces * stack.piece_seconds > (settings.max_seconds or 0):
        budget.enforce(_quick_plan(stack, settings), settings.max_seconds, settings.workers)
    if stack.pieces == 1 and not (settings.progress or settings.executor or settings.checkpoint):
        return stack.values()
    with settings.run(digest) as run:
        sums = replace(run, checkpoint=None).sum(stack)  # its values would not make a small file
    values, errors = np.hstack([sums[k] for k in range(stack.pieces)])
    return values.copy(), errors.real.copy()


def _stacked(
    shape: tuple[int, ...], values: NDArray[Any], errors: NDArray[Any], results: Sequence[Result]
) -> Result:
    """`results` has one of each kind among the values."""
    method = "+".join(sorted({result.method for result in results}))
    precision = "+".join(sorted({result.precision for result in results}))
    proved = all(result.proved for result in results)
    return Result(values.reshape(shape), errors.reshape(shape), proved, method, precision, 0)


def compute(matrices: Matrices, settings: Settings, start: float) -> Any:
    """The quick path if it applies, and then the general one for what that left."""
    count, quick = len(matrices.array), []
    left: Sequence[int] = range(count)

    def digest() -> str:
        return matrices.digest

    if stack := matrices.stack(settings):
        values, errors = _quickly(stack, settings, digest)
        if not matrices.shape and errors[0] <= settings.rtol and not settings.full_output:
            return values.item()
        left = np.flatnonzero(~(errors <= settings.rtol)).tolist()
        if len(left) < count:
            proved = stack.method == "definition"
            quick = [Result(values.item(0), errors.item(0), proved, stack.method, "double", 0)]
    else:
        values, errors = np.empty(count), np.empty(count)

    budget.enforce_limit("planning alone", len(left) * _MATRIX_SECONDS, settings.max_seconds)
    redone = results_for(matrices.posed(left), settings, digest) if left else []
    if not matrices.shape:
        return answer((quick + redone)[0], start, settings)

    if types := {type(result.value) for result in redone}:
        values = values.astype(types.pop() if types in ({float}, {complex}) else object)
    for k, result in zip(left, redone, strict=True):
        values[k], errors[k] = result.value, result.error
    return answer(_stacked(matrices.shape, values, errors, quick + redone), start, settings)
