"""The backward pass of the recurrence: about three times the work of its value, for any pattern."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...driver.context import Context
from ...driver.loops import Tick, side_by_side
from ...kernels.derivatives.layout import STEPS_PER_SUM, layout_of, queue_lengths
from ...kernels.recurrence.bounds import UNIT_ROUNDOFF
from ...kernels.recurrence.layout import allocate, end_vertex, partner_vertex
from ...kernels.recurrence.pairs import COUNT, PADDING, state_count
from ...problem.bounds import log2_vertex_bounds
from ...problem.graph import LOOP, Indices, Problem
from ..base.allowance import Limits
from ..base.cost import Cost, exp2
from ..base.steps import MAX_PROVED_ORDER
from ..recurrence.pattern import Pattern
from .base import FLOOR, RESULT_SECONDS, Backward, Pass, floored

# The time of a state in real numbers, forward and backward: a constant, so much per pair, and so
# much per product of a weight and a number. Complex numbers take about twice as long.
_STATE_SECONDS, _PAIR_SECONDS, _PRODUCT_SECONDS = 4e-8, 1.2e-8, 3e-10
_RUN_SECONDS = 4e-5
# A call of a kernel is about this short, because Ctrl-C has to wait for it.
_CALL_SECONDS = 0.05
# A step adds at most so many products to one derivative.
_PRODUCTS_PER_STEP = 2

# One gap can be small by chance. So an error is estimated only if there are so many derivatives,
# and it is this many times the largest relative gap.
_MIN_GAPS, _GAP_FACTOR = 100, 16


def _bounds(problem: Problem, sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Bound the derivatives and the value, for positive weights of these sizes."""
    logs = log2_vertex_bounds(problem, np.log2(sizes))
    log2_minors = logs @ problem.repeats - np.append(problem.at_ends(logs), 0)
    return np.append(problem.multiplicities, 1) * np.exp2(np.maximum(log2_minors, -1000))


class BackwardRecurrence(Backward):
    name = "recurrence"

    def __init__(self, problem: Problem, limits: Limits) -> None:
        super().__init__(problem, limits)
        pattern = Pattern(problem)
        self._shape = shape = pattern.shape
        self._counts = shape.pairs[:, COUNT]
        self._states, self._rows = state_count(shape.pairs), 2 if shape.has_loops else 1

        # The index of the entry at each place of the kernel's columns. After the entries come the
        # weights 0 and 1.
        entries, ends = len(problem.rows), range(shape.ends_per_pair * len(shape.pairs))
        matrix, loops = (x.real.astype(int) for x in pattern.arranged(np.arange(entries) + 1))
        if shape.ends_per_pair == 2:
            matrix = np.maximum(matrix, matrix.T)
        own, partners = ([f(shape, end) for end in ends] for f in (end_vertex, partner_vertex))
        edges = np.pad(matrix, (0, 1))[np.ix_(partners, own)]
        loop_row = [
            entries + 2 if u == PADDING else loops[u] if shape.has_loops else 0 for u in own
        ]
        self._places = np.vstack([edges, loop_row]) - 1
        self._places[self._places < 0] = entries

    @classmethod
    def min_seconds(cls, problem: Problem) -> float:
        return _RUN_SECONDS + _STATE_SECONDS * exp2(float(np.log2(problem.repeats + 1).sum()) / 2)

    @property
    def residue_cost(self) -> Cost:
        # A pair of c copies is used by a share c / (c + 1) of the states, and as many can add one.
        ends = self._shape.ends_per_pair * float((self._counts / (self._counts + 1)).sum())
        state = _PAIR_SECONDS * len(self._counts) + _PRODUCT_SECONDS * ends**2
        seconds = _RUN_SECONDS + self._states * (_STATE_SECONDS + self._rows * state)
        return Cost(seconds, 8 * self._states * (self._rows * ends + 3))

    def largest_prime(self, integers: Problem) -> int:
        terms = max(_PRODUCTS_PER_STEP * STEPS_PER_SUM, len(self._places)) + 4
        return 2 * math.isqrt(2**53 // terms) - 5

    def load_kernels(self) -> None:
        from ...kernels.derivatives.recurrence import backward, forward

        forward.load()
        backward.load()

    def residues(self, weights: Indices, modulus: int, tick: Tick) -> NDArray[Any]:
        return self._run(weights.astype(float), float(modulus), 0.0, tick)

    def _run(self, weights: NDArray[Any], modulus: float, floor: float, tick: Tick) -> NDArray[Any]:
        """Return the derivatives and the value, in the dtype of the weights."""
        from ...kernels.derivatives.recurrence import backward, forward

        dtype, states, parts = weights.dtype, int(self._states), 1 + (weights.dtype == complex)
        layout, (inputs, ends) = layout_of(self._shape, parts), self._places.shape
        workspace = allocate(layout.length)
        workspace[: layout.queues] = 0
        workspace[layout.values] = workspace[layout.lone_values - parts] = 1
        # The imaginary part of an input or an adjoint takes the same weights, multiplied by i.
        matrices = workspace[: layout.recent].view(dtype).reshape(2, inputs, parts, -1)
        columns = np.append(weights, (0, 1))[self._places]
        for part, unit in enumerate((1, 1j)[:parts]):
            matrices[0, :, part, :ends] = columns * unit
            matrices[1, :ends, part, :inputs] = columns.T * unit

        lengths, unset = queue_lengths(self._shape, parts), 0 * self._counts
        queues = layout.queues + np.cumsum(lengths) - lengths
        pairs = np.column_stack([self._counts, queues, queues, unset, unset])
        arguments = workspace, tuple(layout), pairs, (modulus, floor)
        products = np.zeros(layout.transposed)

        seconds = self._seconds(parts == 2)
        length = math.ceil(states * min(1, _CALL_SECONDS / seconds))
        spans = [(first, min(first + length, states)) for first in range(1, states, length)]
        for span in spans:
            forward(*arguments, *span)
            tick(seconds / len(spans) / 3)
        for span in reversed(spans):
            backward(products, *arguments, *span)
            tick(seconds / len(spans) * 2 / 3)

        by_part = products.view(dtype).reshape(inputs, parts, -1)[:, :, :ends]
        results = np.zeros(len(weights) + 2, dtype)
        with np.errstate(all="ignore"):
            by_column = by_part[:, 0] + 1j * by_part[:, 1] if parts == 2 else by_part[:, 0]
            np.add.at(results, self._places, by_column)
        return np.append(
            results[:-2], workspace[layout.value_adjoints - parts :][:parts].view(dtype)
        )

    def _seconds(self, is_complex: bool) -> float:
        return self.residue_cost.seconds * (2 if is_complex else 1)

    def _runs(self, runs: list[tuple[NDArray[Any], float]], context: Context) -> list[NDArray[Any]]:
        """Compute in floating point for several sets of weights, each given with its floor."""
        self.load_kernels()
        seconds = sum(self._seconds(weights.dtype == complex) for weights, _ in runs)
        arguments = [(weights, 0.0, floor) for weights, floor in runs]
        return side_by_side(self._run, arguments, seconds, context)

    def rounded_passes(self) -> list[Pass]:
        problem, parts = self.problem, len(self.problem.weights)
        may_cancel = problem.is_complex or bool((problem.weights < 0).any())
        has_many_gaps = len(problem.rows) >= _MIN_GAPS
        is_estimated = may_cancel and has_many_gaps and problem.order > MAX_PROVED_ORDER
        real_run = self.residue_cost
        seconds = (2 * parts if is_estimated else parts + 1) * real_run.seconds
        seconds += RESULT_SECONDS * len(problem.rows)
        cost = Cost(seconds, 2 * parts * real_run.memory, True, 2, is_local=True)
        if not is_estimated:
            return [Pass("double", cost, self._proved)]
        is_dense = np.isfinite(problem.log2_weights).all()
        return [
            Pass("double", cost, partial(self._estimated, computes_sizes))
            for computes_sizes in ((False, True) if is_dense else (True,))
        ]

    def _proved(self, context: Context) -> list[Ball]:
        """Bound the error by a second run, on the absolute values. See docs/derivatives.md."""
        weights = self.forms.doubles
        runs = [(weights, 0.0), (floored(self.problem, np.abs(weights)), FLOOR)]
        values, absolute_sums = self._runs(runs, context)
        parts, calls = len(self.problem.weights), self._seconds(True) / _CALL_SECONDS + 2
        per_sum = parts * (len(self._places) + 1) + 2 * len(self._counts) + 5
        in_products = _PRODUCTS_PER_STEP * min(STEPS_PER_SUM, self._states)
        in_products += self._states / STEPS_PER_SUM + calls + 1
        in_products += np.bincount(self._places.ravel())[: len(weights)].max(initial=0)
        roundings = self._shape.degree * per_sum + in_products
        radii = 1.01 * math.sqrt(parts) * roundings * UNIT_ROUNDOFF * absolute_sums
        return self.balls_of(values, radii, proved=True)

    def _estimated(self, computes_sizes: bool, context: Context) -> list[Ball]:
        """Measure the rounding by a second run, in which each vertex is scaled by its own factor.

        One gap can be small by chance, so each is compared with the size of its derivative, and the
        worst ratio is assumed for all. That is done for two kinds of size: one for terms of random
        signs, and the absolute sum for terms that first add up and then cancel. Each takes one more
        run, or else it is bounded by the rows.
        """
        problem, weights = self.problem, self.forms.doubles
        scales = 2.0 ** np.random.default_rng(0).uniform(-0.1, 0.1, problem.vertices)
        factors = scales[problem.rows] * np.where(problem.cols == LOOP, 1, scales[problem.cols])
        powers = [floored(problem, np.abs(weights) ** power) for power in (1, 2)]
        runs = [(weights, 0.0), (weights * factors, 0.0)]
        runs += [(each, FLOOR) for each in powers if computes_sizes]
        values, again, *sums = self._runs(runs, context)
        with np.errstate(all="ignore"):
            absolute_sums, squared_sums = sums or (_bounds(problem, each) for each in powers)
            gaps = np.abs(values - again * np.append(factors, 1) / np.prod(scales**problem.repeats))
            sizes = np.sqrt(squared_sums) + np.abs(values)
            shared = [x * (gaps[x > 0] / x[x > 0]).max(initial=0) for x in (sizes, absolute_sums)]
            radii = _GAP_FACTOR * np.maximum(*shared) + 4 * problem.order * UNIT_ROUNDOFF * sizes
        return self.balls_of(values, radii, proved=False)
