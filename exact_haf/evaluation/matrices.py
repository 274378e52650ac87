"""The computation of `haf`, `lhaf` and `perm`, on one matrix or on a stack."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..driver.context import Context
from ..inputs.stacks import Matrices
from ..methods.base.cost import Cost
from ..planning import budget
from ..results import Plan, Result
from .admission import MATRIX_SECONDS, admit, plan_call, prepare_problems
from .computation import Computation, digest_of
from .options import Settings
from .small_calls import SmallCalls
from .small_digits import SmallDigits


class MatrixComputation(Computation):
    """Small arrays of machine numbers take the small-call path first.

    The problems that it declines, and all others, take the general path.
    """

    def __init__(self, matrices: Matrices, settings: Settings) -> None:
        self._matrices, self._settings = matrices, settings
        self._small = SmallCalls.of(matrices, settings)
        self._digits = None if self._small else SmallDigits.of(matrices, settings)

    def plan(self) -> Plan:
        everything = range(self._matrices.count)
        if self._small is not None:
            plans, rest = [self._small.plan(self._settings.workers)], self._small.too_large()
        elif self._digits is not None:
            plans = [self._digits.plan()]
            rest = [k for k in everything if k not in self._digits.problems]
        else:
            return self._general_plan(everything)
        if rest:
            plans.append(self._general_plan(rest))
        costs = ((plan.method, Cost(plan.seconds, plan.memory)) for plan in plans)
        return budget.plan_of(costs, plans[0].precision, self._settings.workers)

    def _general_plan(self, indices: Sequence[int]) -> Plan:
        prepare = partial(prepare_problems, self._matrices.problems(indices))
        return plan_call(prepare, self._settings)

    def result(self) -> Result:
        if self._small is not None:
            return self._by_small_call_path(self._small)
        count = self._matrices.count
        results = self._digits.results() if self._digits else {}
        if len(results) < count or not count:
            results |= self._by_general_path([k for k in range(count) if k not in results])
        if not self._matrices.is_stack:
            return results[0]
        return self._stacked(np.empty(count), np.empty(count), results, [*results.values()])

    def _by_general_path(
        self, indices: Sequence[int], open_context: Context | None = None
    ) -> dict[int, Result]:
        """Check, plan and compute the matrices with these indices, or refuse the call."""
        settings = self._settings
        budget.enforce_preparation("planning", len(indices) * MATRIX_SECONDS, settings.max_seconds)
        prepare = partial(prepare_problems, self._matrices.problems(indices))
        evaluations = admit(prepare, settings) if indices else []
        with self._context() if open_context is None else nullcontext(open_context) as context:
            return {k: each.result(context) for k, each in zip(indices, evaluations, strict=True)}

    def _by_small_call_path(self, small: SmallCalls) -> Result:
        """Compute all problems together.

        Opening a context would double the time of a small call. So it is left out if there is
        nothing to share, report or store.
        """
        small.enforce_budget(self._settings)
        if small.chunks == 1 and self._settings.is_local_and_silent:
            return self._completed(small, small.records(self._settings))
        with self._context() as context:
            return self._completed(small, small.records_by_driver(context), context)

    def _completed(
        self, small: SmallCalls, records: NDArray[np.float64], open_context: Context | None = None
    ) -> Result:
        """Take the values from the kernel's records, and compute the problems that it declined."""
        errors = small.errors_of(records)
        if not self._matrices.is_stack:
            if math.isinf(errors[0]):
                return self._by_general_path([0], open_context)[0]
            return small.result_of(records[0])

        declined = np.flatnonzero(np.isinf(errors)).tolist()
        computed = self._by_general_path(declined, open_context) if declined else {}
        sources = [*small.one_result_per_method(records), *computed.values()]
        return self._stacked(small.values_of(records), errors, computed, sources)

    def _context(self) -> AbstractContextManager[Context]:
        """Open the context. It may write a checkpoint, so it must come after the admission."""
        matrices = self._matrices
        return self._settings.context(lambda: digest_of(matrices.problems()), matrices.is_stack)

    def _stacked(
        self,
        values: NDArray[Any],
        errors: NDArray[Any],
        single_results: dict[int, Result],
        sources: Sequence[Result],
    ) -> Result:
        """Write the single results into the flat arrays, and return the result of the stack.

        `sources` holds a result of each method and precision that gave any of the values.
        """
        if single_results:
            types = {type(result.value) for result in single_results.values()}
            values = values.astype(types.pop() if types in ({float}, {complex}) else object)
        for k, result in single_results.items():
            values[k], errors[k] = result.value, result.error

        shape = self._matrices.shape
        proved = all(result.proved for result in sources)
        method = "+".join(sorted({result.method for result in sources}))
        precision = "+".join(sorted({result.precision for result in sources}))
        return Result(values.reshape(shape), errors.reshape(shape), proved, method, precision, 0)
