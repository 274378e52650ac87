"""Narrow graphs, by dynamic programming on a path decomposition: at most O(edges 2^width).

In physics this is the transfer-matrix method. The vertices are taken in turn. Each is already
covered, or takes its loop, or takes an edge to a later vertex. The frontier is the set of later
vertices that are adjacent to earlier ones, and its largest size is the width. Partial matchings
that cover the same part of the frontier share one sum.
"""

import itertools
import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import GaussianRational
from ...driver.context import Context
from ...problem.graph import Problem
from ..base.allowance import NO_LIMITS, Limits
from ..base.cost import Cost, OperandSizes, exp2, product_seconds
from ..base.method import NotApplicableError, expanded
from ..base.modular import ModularMethod, Residues
from ..base.ordering import Graph
from .search import SEARCH_SHARE, TERM_SECONDS, CostedOrdering, OrderingSearch
from .states import MAX_WIDTH, moves_of, tables

# These two were measured on weighted grids.
_RESIDUE_SECONDS = 1.2e-8  # the residue of one weight in one instance
_RESIDUE_BIT_SECONDS = 1e-11  # what each bit of the weight adds to that
# The time to find one prime, and its share of the reconstruction.
_PRIME_SECONDS = 1e-5
# Shorter values always use primes.
_MIN_LONG_BITS = 10_000

# The instances of one pass share the merging of states. This many keep a kernel's call near 10 ms.
_MAX_INSTANCES_PER_PASS = 1024
# The memory for the sums and for the weights of one pass, unless two instances need more.
_SUM_BYTES_PER_PASS = 1 << 30
_WEIGHT_BYTES_PER_PASS = 1 << 24

# With mixed signs, the error bound of a double grows against the value by an eighth of a bit per
# vertex on a ladder, and faster on wider graphs. So no double is offered for a graph that has more
# than this share of negative weights and also exceeds this order.
_MAX_NEGATIVE_SHARE = 0.25
_MAX_SIGNED_ORDER = 120


class Frontier(ModularMethod):
    """The method for narrow graphs, with a thorough search for a vertex ordering."""

    name = "frontier"
    prime_limit = 2**31 - 1

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        super().__init__(problem)
        # The weights of the pattern are the indices of the problem's weights.
        self.pattern = expanded(problem.with_weights(np.arange(len(problem.rows))[None]))
        graph = Graph(self.pattern)
        ordering = self._search(graph, limits) if graph.degrees.min() <= MAX_WIDTH else None
        if ordering is None:
            raise NotApplicableError(
                f"no vertex ordering was found with a frontier of at most {MAX_WIDTH} vertices"
            )
        self.ordering = ordering
        is_signed = (problem.weights[0] < 0).sum() > _MAX_NEGATIVE_SHARE * len(problem.rows)
        self.has_double = not is_signed or problem.order <= _MAX_SIGNED_ORDER

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        # Start the long search only if SEARCH_SHARE of the best time suffices for the quick one.
        return QuickFrontier.min_seconds(problem) / SEARCH_SHARE

    def _search(self, graph: Graph, limits: Limits) -> CostedOrdering | None:
        search = OrderingSearch(self.pattern, graph, limits)
        search.sweep(max_sweeps=24)
        if search.is_promising:
            search.anneal()
            if search.was_cut_short:
                limits.allowance.note_shortfall(self.name)
        return search.best

    def refitted(self, problem: Problem) -> "Frontier":
        return Frontier(problem)

    @cached_property
    def _distinct_weights(self) -> int:
        weights = self.problem.weights
        return len(np.unique(weights)) if weights.dtype == np.int64 else weights.size

    def _instances_per_pass(self, instances: float, weights: int) -> int:
        by_sums = _SUM_BYTES_PER_PASS / (8 * self.ordering.states.max())
        by_weights = _WEIGHT_BYTES_PER_PASS / 4 / max(weights, 1)
        return int(min(instances, _MAX_INSTANCES_PER_PASS, max(2, min(by_sums, by_weights))))

    def cost(self, sizes: OperandSizes) -> Cost:
        return min(self._kernel_cost(sizes), self._long_cost(sizes), key=lambda cost: cost.score)

    def _long_cost(self, sizes: OperandSizes) -> Cost:
        """Predict one pass on long integers, which beats primes if there are very few states."""
        if sizes.in_double or sizes.is_complex or sizes.bits < _MIN_LONG_BITS:
            return Cost(math.inf)
        if self.handles_modulus_directly(sizes) or math.isinf(self.instance_count(sizes)):
            return Cost(math.inf)
        ordering, term = self.ordering, 2 * product_seconds(sizes.bits / 2, sizes.entry_bits)
        seconds = 2 * ordering.pass_seconds(1) + ordering.terms * term
        return Cost(seconds, 6 * ordering.states.max() * (sizes.bits / 8 + 100))

    def exact(self, problem: Problem, sizes: OperandSizes, context: Context) -> GaussianRational:
        if self._kernel_cost(sizes).score <= self._long_cost(sizes).score:
            return super().exact(problem, sizes, context)
        weights = np.array([*map(mpz, problem.weights[0].tolist()), mpz(1)], object)

        def add(terms: Any, moves: Any, old: Any, new: Any) -> None:
            new[:] = 0
            np.add.at(new[:, 0], terms[:, 0], old[terms[:, 1], 0] * weights[moves[terms[:, 2], 3]])

        all_moves, work = moves_of(self.pattern, self.ordering.vertices), self._cumulative_work()
        with context.reporting(work[-1]) as report:
            for done, table in zip(work, tables(all_moves, weights[-1:], add), strict=True):  # noqa: B007
                report(done)
        return GaussianRational(table.sums[0, 0] * table.size)

    def _kernel_cost(self, sizes: OperandSizes) -> Cost:
        ordering, instances = self.ordering, self.instance_count(sizes)
        if math.isinf(instances):
            return Cost(math.inf)
        table_rows = 2.25 * ordering.states.max()  # two tables, with room to grow
        if sizes.in_double:
            columns = 3 if sizes.is_complex else 2  # the parts of the value, and its error
            return Cost(ordering.pass_seconds(columns), table_rows * 8 * (1 + columns))
        per_pass = self._instances_per_pass(instances, self._distinct_weights)
        residue_seconds = _RESIDUE_SECONDS + _RESIDUE_BIT_SECONDS * sizes.entry_bits
        seconds = math.ceil(instances / per_pass) * ordering.pass_seconds(per_pass)
        seconds += instances * (_PRIME_SECONDS + self._distinct_weights * residue_seconds)
        residue_bytes = 32 * self._distinct_weights * per_pass  # including temporary arrays
        return Cost(seconds, table_rows * (8 + 4 * per_pass) + residue_bytes)

    def residues(self, weights: Residues, context: Context) -> list[int]:
        from ...kernels.frontier import add_residues

        pattern, problem = self.pattern, weights.problem
        if problem.weights.dtype == np.int64:  # a lattice has many edges, but few distinct weights
            _, kept, index = np.unique(
                problem.weights, axis=1, return_index=True, return_inverse=True
            )
            weights = replace(weights, problem=problem.select(kept))
            pattern = pattern.with_weights(index.ravel()[pattern.weights])
        all_moves, instances = moves_of(pattern, self.ordering.vertices), len(weights.moduli)
        per_pass = self._instances_per_pass(instances, weights.problem.weights.size)
        passes = range(0, instances, per_pass)

        def add(terms: Any, moves: Any, old: Any, new: Any) -> None:
            add_residues(terms, moves, residues, moduli, old, new)

        values, work = [], self._cumulative_work()
        with context.reporting(len(passes) * work[-1]) as report:
            for k, first in enumerate(passes):
                moduli = weights.moduli[first : first + per_pass].astype(np.int32)
                ones = np.ones(len(moduli), np.int32)
                residues = np.vstack([weights.take(first, first + per_pass).T, ones])
                residues = np.ascontiguousarray(residues, np.int32)
                for done, table in zip(work, tables(all_moves, ones, add), strict=True):  # noqa: B007
                    report(k * work[-1] + done)
                values += (table.sums[0] * table.size).tolist()  # an empty last table means 0
        return values

    def _cumulative_work(self) -> list[int]:
        """Return the work that is done after each vertex, for the progress report."""
        return list(itertools.accumulate(int(x) + 1 for x in self.ordering.states[:-1].tolist()))

    def double(self, weights: NDArray[Any], context: Context) -> Ball:
        """Compute in double, together with a proved bound on the error of every state."""
        from ...kernels.frontier import add_doubles

        weights = np.append(weights, 1)
        rows = np.stack([weights.real, weights.imag, np.abs(weights)], axis=1)
        start = np.array([1.0, 0.0, 0.0] if self.problem.is_complex else [1.0, 0.0])
        # Each table is scaled by a power of two as it is read, so that its largest sum is near 1.
        shifts, largest = [0], 0.0

        def add(terms: Any, moves: Any, old: Any, new: Any) -> None:
            nonlocal largest
            largest = max(largest, add_doubles(terms, moves, rows, 2.0 ** -shifts[-1], old, new))

        all_moves, work = moves_of(self.pattern, self.ordering.vertices), self._cumulative_work()
        with context.reporting(work[-1]) as report:
            for done, table in zip(work, tables(all_moves, start, add), strict=True):  # noqa: B007
                shifts.append(math.frexp(largest)[1])
                largest = 0.0
                report(done)
        if not table.size:
            return Ball(GaussianRational(0))
        *value, error = table.sums[0].tolist()
        ball = Ball.around(GaussianRational(*value), math.log2(error), proved=True)
        return ball.scaled(mpq(2) ** sum(shifts[:-1]))


class QuickFrontier(Frontier):
    """The same method with a short search, which the planner tries before the slower analyses.

    That is enough for very narrow graphs, and otherwise it sets a time for the others to beat.
    """

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        # Some subgraph has no degree below entries / n, and no frontier is narrower than that. So
        # dense problems are not analysed at all.
        entries, n = float(problem.multiplicities.sum()), problem.order
        return 1e-3 + 2e-5 * n + TERM_SECONDS * entries * exp2(entries / n - 1)

    def _search(self, graph: Graph, limits: Limits) -> CostedOrdering | None:
        search = OrderingSearch(self.pattern, graph, limits)
        search.sweep(max_sweeps=4)
        return search.best
