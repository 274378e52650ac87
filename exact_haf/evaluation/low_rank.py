"""The computation of `haf_low_rank`: from the factor G, unless G G^T has a faster method."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs.coo import CooEntries
from ..inputs.entries import EXACT, EntryType, check_denominators
from ..inputs.matrices import TypedProblem
from ..methods.base.allowance import Allowance
from ..methods.lowrank.factor import FromFactor
from ..planning import budget
from ..planning.schedule import schedule_components
from ..problem.graph import Problem, problem_from
from ..problem.weights import rationals
from .admission import Prepared, prepare_problem, total_plan
from .computation import ScalarComputation, digest_of
from .enclosures import BallTarget, Enclosure
from .options import Settings
from .refine import Evaluation
from .target import Target

# The time to form and plan one entry of G G^T, per column of G.
_PRODUCT_SECONDS = 2e-6
# The same for small integers, which are the quickest. A refusal assumes no more than this.
_MIN_PRODUCT_SECONDS = 4e-8
# G G^T of this order takes about a gigabyte.
_MAX_PRODUCT_ORDER = 2000


class _Factor:
    """A factor G whose entries are numbers."""

    def __init__(self, entries: CooEntries, weights: NDArray[Any], entry_type: EntryType) -> None:
        self._entries, self._entry_type = entries, entry_type
        self._G = np.zeros((len(weights), *entries.shape), object)  # [part, row, column]
        self._G[:, entries.i, entries.j] = rationals(weights)
        self.from_factor = FromFactor(self._G)

    def prepare(self, settings: Settings, allowance: Allowance) -> Evaluation:
        target, method = Target(self._entry_type, settings), settings.named_method
        schedule = schedule_components([self.from_factor], target.goal)
        from_factor = Evaluation(schedule, target, settings)
        factor_seconds = schedule.first_steps[0].cost.score
        n, r = self._entries.shape
        products = n * n * r

        if self.from_factor.is_trivial:
            return from_factor
        if method is not None and method.name == FromFactor.name:
            return from_factor
        if method is not None:
            self._check_product_order(from_factor, settings)
            return self._prepare_product(settings, allowance)
        if n > _MAX_PRODUCT_ORDER or factor_seconds < products * _PRODUCT_SECONDS:
            return from_factor
        from_product = self._prepare_product(settings, allowance)
        if factor_seconds < total_plan([from_product], settings).seconds:
            return from_factor
        return from_product

    def _check_product_order(self, from_factor: Evaluation, settings: Settings) -> None:
        n = self._entries.shape[0]
        if n > _MAX_PRODUCT_ORDER:
            plan, workers = from_factor.plan(), settings.workers
            advice = budget.advice("method='lowrank'", plan, settings.max_seconds, workers)
            raise ValueError(
                f"this method needs G G^T, but G has {n} rows, and the product is not formed "
                f"for more than {_MAX_PRODUCT_ORDER}{advice}"
            )

    def _prepare_product(self, settings: Settings, allowance: Allowance) -> Evaluation:
        n, r = self._entries.shape
        seconds = n * n * r * _MIN_PRODUCT_SECONDS
        budget.enforce_preparation("forming G G^T", seconds, allowance.max_seconds)
        target = Target(self._entry_type, settings)
        return prepare_problem(self.product.problem, target, settings, allowance)

    @cached_property
    def product(self) -> TypedProblem:
        """G G^T, multiplied out exactly."""
        if len(self._G) == 1:
            parts = [self._G[0] @ self._G[0].T]
        else:
            real, imag = self._G
            parts = [real @ real.T - imag @ imag.T, real @ imag.T + imag @ real.T]
        n = self._entries.shape[0]
        i, j = np.triu_indices(n, 1)
        weights = np.array(parts, object)[:, i, j]
        return TypedProblem(problem_from(i, j, weights, np.ones(n, np.int64)), self._entry_type)


class LowRankComputation(ScalarComputation):
    """The value haf(G G^T)."""

    def __init__(self, G: Any, settings: Settings) -> None:
        super().__init__(settings)
        self._entries = CooEntries.of(G, "G")
        self._weights, self._entry_type = self._entries.values()
        if settings.modulus and not self._entry_type.ball_library:
            check_denominators(self._weights, settings.modulus)

    @cached_property
    def _factor(self) -> _Factor:
        return _Factor(self._entries, self._weights, self._entry_type)

    def _prepare(self, settings: Settings, allowance: Allowance) -> list[Prepared]:
        if not self._entry_type.ball_library:
            return [self._factor.prepare(settings, allowance)]

        def prepare_point(weights: NDArray[Any], own: Settings) -> Evaluation:
            return _Factor(self._entries, weights, EXACT).prepare(own, allowance)

        return [Enclosure(self._weights, BallTarget(self._entry_type, settings), prepare_point)]

    def _digest(self, evaluation: Prepared) -> str:
        if (
            isinstance(evaluation, Evaluation)
            and self._factor.from_factor not in evaluation.schedule.choosers
        ):
            return digest_of([self._factor.product])
        # No one product was formed, so the digest is that of G as a bipartite graph.
        entries, repeats = self._entries, np.ones(sum(self._entries.shape), np.int64)
        return Problem(entries.i, entries.j + entries.shape[0], self._weights, repeats).digest()
