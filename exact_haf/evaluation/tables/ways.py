"""The ways to compute the loop hafnians of a table, as doubles, as balls or exactly."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.arb import UNLIMITED_BITS, arb_array, arb_precision, joined_parts, to_rational
from ...arithmetic.intervals import FLINT
from ...driver.context import Context
from ...inputs.entries import EntryType
from ...inputs.matrices import TypedProblem
from ...methods.base.cost import Cost, exp2
from ...methods.recurrence.method import Recurrence
from ...methods.tables import balls, words
from ...methods.tables.doubles import ScaledTable
from ...methods.tables.limbs import LimbTable, lost_bits
from ...planning import budget
from ...problem.graph import LOOP, problem_from
from ...problem.sources import Factor, Weights
from ...results import Plan
from ..admission import admit, plan_call, prepare_problems
from ..options import Settings
from .table import Table

T = TypeVar("T")

# The addresses of a sweep must fit in 64 bits. No machine has the memory for this many states.
_MAX_STATES = 2**50
# Limbs replace Arb only if they save this much time, which is about that of loading their kernel.
_MIN_GAIN_SECONDS = 0.1
# A single value is computed as a table if that takes less than the first time. Above the second, it
# goes to the planner, which can use clusters and checkpoints. In between, the cheaper way is taken.
_QUICK_SECONDS, _LONG_SECONDS = 0.02, 3.0
# The time to scale and round one ball in Python, and the memory of the result.
_ROUNDING_SECONDS, _ROUNDED_BYTES = 1e-5, 500
_SPARE_WEIGHT_BITS = 30


class Way(NamedTuple, Generic[T]):
    """One way to compute the table. Nothing is computed until `perform` is called."""

    plan: Plan
    perform: Callable[[Context], T]


class Balls(NamedTuple):
    """The flat loop hafnians as balls, and what they are still to be multiplied by."""

    values: NDArray[Any]
    factor: Factor
    method: str = Recurrence.name
    squared_scale: Any = None  # only for exact values; see `Table.scales`

    @property
    def is_exact(self) -> bool:
        return self.squared_scale is not None


class KernelOutput(NamedTuple):
    """The loop hafnians as doubles, or None if the weights are too large or small for a kernel."""

    table: ScaledTable | None
    factor: Factor
    arithmetic: str


class Ways:
    """Offers the ways for one table. Each returns None if it cannot serve."""

    def __init__(self, table: Table, settings: Settings, precision: str) -> None:
        self._table, self._settings, self._precision = table, settings, precision
        self._grid, self._source = table.grid, table.source
        self._is_single = not table.whole_grid.axes and any(self._grid.fixed)
        self._is_huge = self._grid.states > _MAX_STATES

    def _plan(self, cost: Cost, weight_bits: float | None, has_balls: bool = False) -> Plan:
        plan = budget.plan_of([(Recurrence.name, cost)], self._precision, self._settings.workers)
        rounded = min(self._grid.size, _MAX_STATES) if has_balls else 0
        seconds = plan.seconds + self._source.seconds(weight_bits) + _ROUNDING_SECONDS * rounded
        return replace(plan, seconds=seconds, memory=plan.memory + _ROUNDED_BYTES * rounded)

    def _planner_instead(self, cost: Cost, bits: float | None) -> Way[Balls] | None:
        """Return the planner's way for a single value, if that beats a sweep of this cost."""
        is_automatic = self._settings.named_method is None
        is_linear = self._grid.states <= 2 * self._grid.order
        has_no_rival = is_linear or cost.seconds < _QUICK_SECONDS
        if not self._is_single or (is_automatic and has_no_rival):
            return None
        # One thread is assumed, so that the bits of a double do not depend on the workers.
        on_one_thread = replace(self._settings, threads=1, executor=None)
        may_sweep = is_automatic and cost.seconds < _LONG_SECONDS
        if may_sweep and cost.seconds < self._by_planner(bits, on_one_thread).plan.seconds:
            return None
        return self._by_planner(bits, self._settings)

    def _limb_table(self, bits: float) -> tuple[LimbTable, Cost] | None:
        if self._is_huge or not self._grid.fixed:
            return None
        table = LimbTable(self._grid, self._source.parts, self._source.has_loops, bits)
        return None if (cost := table.cost()) is None else (table, cost)

    def on_words(self, count: int) -> Way[KernelOutput] | None:
        grid, bits = self._grid, 53 * count + _SPARE_WEIGHT_BITS
        if self._is_huge or not grid.is_full:
            return None

        def perform(context: Context) -> KernelOutput:
            weights = self._table.weights(bits)
            with context.reporting(grid.size) as report:
                scaled = words.table_on_words(grid, weights, count, report)
            return KernelOutput(scaled, weights.factor, "double")

        return Way(self._plan(words.cost(grid, self._source.parts, count), bits), perform)

    def on_limbs(self, bits: float) -> Way[KernelOutput] | None:
        if (found := self._limb_table(bits)) is None or self._planner_instead(found[1], bits):
            return None
        table, cost = found

        def perform(context: Context) -> KernelOutput:
            weights = self._table.weights(table.weight_bits)
            with context.reporting(self._grid.states) as report:
                scaled = table.scaled_table(weights, context.workers.threads, report)
            return KernelOutput(scaled, weights.factor, "mp")

        return Way(self._plan(cost, table.weight_bits), perform)

    def _ball_cost(self, number_bits: float, weight_bits: float) -> Cost:
        if self._is_huge:
            states = exp2(math.log2(self._grid.states))
            return Cost(1e-8 * states, 8 * states)
        return balls.cost(self._grid, self._source.parts, number_bits, weight_bits)

    def as_balls(self, bits: float, may_use_limbs: bool) -> Way[Balls]:
        """Limbs are faster than Arb, but they do not keep zeros exact."""
        grid, cost = self._grid, self._ball_cost(bits, bits)
        found = self._limb_table(bits) if may_use_limbs and not grid.is_full else None
        if found is not None and found[1].seconds + _MIN_GAIN_SECONDS > cost.seconds:
            found = None
        cost = found[1] if found else cost
        if way := self._planner_instead(cost, bits):
            return way

        def perform(context: Context) -> Balls:
            weights = self._table.weights(found[0].weight_bits if found else bits)
            with context.reporting(grid.states) as report:
                values = found[0].balls(weights, context.workers.threads, report) if found else None
                if values is None:
                    values = balls.ball_table(grid, weights, bits, report)
            return Balls(values.ravel(), weights.factor)

        return Way(self._plan(cost, bits, has_balls=True), perform)

    @property
    def exact_bits(self) -> float:
        """About the length of an exact entry in the middle of the table."""
        order = min(self._grid.order, 10**9)
        return order / 2 * (self._source.exact_bits() + math.log2(order + 1))

    def exactly(self) -> Way[Balls]:
        cost = self._ball_cost(self.exact_bits, self._source.exact_bits())
        if way := self._planner_instead(cost, None):
            return way

        def perform(context: Context) -> Balls:
            weights = self._table.weights(None)
            integers, squared_scale = balls.integer_weights(weights)
            with context.reporting(self._grid.states) as report:
                values = balls.integer_table(self._grid, integers, report)
            return Balls(values.ravel(), weights.factor, squared_scale=squared_scale)

        return Way(self._plan(cost, None, has_balls=True), perform)

    def _by_planner(self, bits: float | None, settings: Settings) -> Way[Balls]:
        """Compute the only entry as an ordinary loop hafnian, of balls or of integers."""
        activity, seconds = "preparing the state", self._source.seconds(bits)
        budget.enforce_preparation(activity, seconds, self._settings.max_seconds)
        weights, squared_scale = self._table.weights(bits), None
        if bits is None:
            scaled, squared_scale = balls.integer_weights(weights)
            settings = replace(settings, precision="exact", dps=None)
        else:
            # The planner allows for cancellation itself, so only the weights need those bits.
            scaled, digits = weights, (bits - lost_bits(self._grid)) * math.log10(2)
            settings = replace(settings, precision="mp", dps=math.ceil(digits))
        prepare = partial(prepare_problems, [_problem(scaled, self._grid.fixed, bits is None)])

        def perform(context: Context) -> Balls:
            [evaluation] = admit(prepare, settings, may_advise_precision=False)
            result = evaluation.result(context)
            values = np.array([result.value], object)
            if bits is None:
                with arb_precision(UNLIMITED_BITS):
                    values = joined_parts(
                        np.array([[result.value.real], [result.value.imag]], object)
                    )
            return Balls(values, weights.factor, result.method, squared_scale)

        plan = plan_call(prepare, settings, settings.max_seconds)
        return Way(replace(plan, precision=self._precision), perform)


def _problem(weights: Weights, repeats: tuple[int, ...], is_exact: bool) -> TypedProblem:
    """Return the problem of one loop hafnian. Its value is complex."""
    n = len(repeats)
    i, j = np.triu_indices(n)
    values = np.zeros((2, len(i) + n), object)
    values[: len(weights.loops)] = np.hstack([weights.matrix[:, i, j], weights.loops])
    if not is_exact:
        as_balls = arb_array(values)
        midpoints = np.frompyfunc(lambda x: to_rational(x.mid()), 1, 1)(as_balls)
        radii = np.frompyfunc(lambda x: to_rational(x.rad()), 1, 1)(as_balls)
        values = np.vstack([midpoints, radii])
    rows, columns = np.append(i, np.arange(n)), np.append(j, np.full(n, LOOP))
    entry_type = EntryType(is_complex=True, ball_library="" if is_exact else FLINT)
    return TypedProblem(problem_from(rows, columns, values, np.array(repeats)), entry_type)
