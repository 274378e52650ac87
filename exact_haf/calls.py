"""One call from start to end, on one matrix or a stack of them."""

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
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


def _total(plans: Sequence[Plan], precision: str) -> Plan:
    return budget.plan_of(((p.method, Cost(p.seconds, p.memory)) for p in plans), precision, 1)


def _evaluations(posed: Sequence[Posed], settings: Settings) -> tuple[list[Evaluation], Plan]:
    kind = reduce(or_, (kind for _, kind in posed), EXACT)  # one type for a whole stack
    evaluations = [Evaluation(problem, kind, settings) for problem, _ in posed]
    return evaluations, _total([e.plan() for e in evaluations], Target(kind, settings).precision)


def plan_for(posed: Sequence[Posed], settings: Settings) -> Plan:
    return _evaluations(posed, settings)[1]


def results_for(posed: Sequence[Posed], settings: Settings) -> list[Result]:
    evaluations, plan = _evaluations(posed, settings)
    budget.enforce(plan, settings.max_seconds, settings.workers)

    def digest() -> str:
        return hashlib.sha256(
            " ".join(problem.digest() for problem, _ in posed).encode()
        ).hexdigest()

    with settings.run(digest) as run:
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

    def posed(self, which: Sequence[int] | None = None) -> list[Posed]:
        def name(k: int) -> str:
            index = ", ".join(map(str, np.unravel_index(k, self.shape)))
            return f"{self.name}[{index}]" if self.shape else self.name

        which = range(len(self.array)) if which is None else which
        return [self.pose(self.array[k], name(k), k) for k in which]


def _quickly(stack: Stack, settings: Settings) -> tuple[NDArray[Any], NDArray[Any]]:
    seconds = stack.pieces * stack.piece_seconds
    if seconds > (settings.max_seconds or 0):
        plan = budget.plan_of([(stack.method, Cost(seconds, 0, True))], "double", settings.workers)
        budget.enforce(plan, settings.max_seconds, settings.workers)
    if stack.pieces == 1 and not settings.progress:
        return stack.values()
    with settings.run(None) as run:
        sums = run.sum(stack)
    values, errors = np.hstack([sums[k] for k in range(stack.pieces)])
    return values.copy(), errors.real.copy()


def compute(matrices: Matrices, stack: Stack | None, settings: Settings, start: float) -> Any:
    """`stack`, if there is one, offers the same matrices to the quick path."""
    count, results = len(matrices.array), []
    values: NDArray[Any] = np.empty(count, float)
    errors = np.full(count, np.inf)
    is_plain = settings.checkpoint is None and settings.executor is None and not settings.verify
    if stack and count and is_plain and settings.precision in ("auto", "double"):
        values, errors = _quickly(stack, settings)
        if not matrices.shape and errors[0] <= settings.rtol and not settings.full_output:
            return values.item()
        if (errors <= settings.rtol).any():
            results = [
                Result(
                    values.item(0),
                    errors.item(0),
                    stack.method == "definition",
                    stack.method,
                    "double",
                    0,
                )
            ]

    left = np.flatnonzero(~(errors <= settings.rtol)).tolist()
    redone = results_for(matrices.posed(left), settings) if left else []
    results += redone
    if not matrices.shape:
        return answer(results[0], start, settings)

    types = {type(result.value) for result in redone}
    if types:
        values = values.astype(types.pop() if types in ({float}, {complex}) else object)
    for k, result in zip(left, redone, strict=True):
        values[k], errors[k] = result.value, result.error
    method, precision = (
        "+".join(sorted({getattr(result, field) for result in results}))
        for field in ("method", "precision")
    )
    proved = all(result.proved for result in results)
    whole = Result(
        values.reshape(matrices.shape), errors.reshape(matrices.shape), proved, method, precision, 0
    )
    return answer(whole, start, settings)
