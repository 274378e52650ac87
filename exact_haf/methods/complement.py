"""A constant c in every entry, plus a sparse matrix S: as fast as the matching polynomial of S.

Multiply out each product of entries c + S[i, j]. The factors from S form a matching, and the t
vertices that it leaves are paired up by c, in (t - 1)!! ways. So if the loop hafnian of S with
the loops l_i + x is the sum of p_t x^t, then the value is the sum over even t of

    p_t c^(t/2) (t - 1)!!.

For a permanent of shape r x s with r <= s, the constant fills only the block between the two
sides. With the rook numbers m_k = p_(r + s - 2k) of S, the value is the sum of

    m_k c^(r - k) (s - k)! / (s - r)!.

The frontier method finds all p_t at once, from one value at a large power of two x.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ..arithmetic.gaussian import GaussianRational, parts
from ..arithmetic.kronecker import digits_of
from ..driver.context import Context
from ..problem import scaling
from ..problem.bounds import log2_bound
from ..problem.forms import ScaledForms
from ..problem.graph import LOOP, Problem
from ..problem.weights import rationals
from .base.allowance import NO_LIMITS, Limits
from .base.cost import Cost, OperandSizes, exp2
from .base.integer import IntegerMethod
from .base.method import NotApplicableError, expanded
from .base.steps import Request, Step
from .frontier.method import Frontier, QuickFrontier
from .frontier.search import TERM_SECONDS
from .frontier.states import MAX_WIDTH

# The constant is the most common weight among so many evenly spaced edges.
_SAMPLE_SIZE = 31
# The two sides of a nearly complete bipartite graph are found within so many steps from a vertex.
_MAX_DIAMETER = 6
# A thorough search for an ordering is made only if so large a gain would beat the other methods.
_MAX_SEARCH_GAIN = 30
# The frontier method takes so many times its predicted time here. Measured on random 0/1 matrices.
_FRONTIER_FACTOR = 2
# The time per entry to split off the constant. It is done twice.
_ENTRY_SECONDS = 5e-8


def _constant(problem: Problem) -> NDArray[Any]:
    """Return the most common weight among some evenly spaced edges, as an array [part, 1]."""
    copies = np.cumsum(np.where(problem.is_loop, 0, problem.multiplicities))
    if not copies.size or not copies[-1]:
        return np.zeros((len(problem.weights), 1), problem.weights.dtype)
    spaced = (np.arange(_SAMPLE_SIZE) + 0.5) * (copies[-1] / _SAMPLE_SIZE)
    sample = problem.weights[:, np.searchsorted(copies, spaced)]
    [(constant, _)] = Counter(map(tuple, sample.T.tolist())).most_common(1)
    return np.array(constant, problem.weights.dtype)[:, None]


def _columns(graph: Problem) -> NDArray[np.bool_] | None:
    """Return whether each vertex is a column of a permanent, or None if the graph is no permanent.

    Either no vertex has a loop, or exactly the columns do, all of the same weight.
    """
    i, j = graph.rows[~graph.is_loop], graph.cols[~graph.is_loop]
    if not 0 < len(i) <= graph.order**2 // 4:
        return None
    sides, looped = np.zeros(graph.order, np.int8), graph.rows[graph.is_loop]
    sides[looped if len(looped) else 0] = 1
    for _ in range(_MAX_DIAMETER):
        for a, b in (i, j), (j, i):
            is_new = (sides[a] != 0) & (sides[b] == 0)
            sides[b[is_new]] = -sides[a[is_new]]
        if sides.all():
            break
    loops = graph.weights[:, graph.is_loop]
    has_even_loops = len(looped) in (0, (sides > 0).sum()) and (loops == loops[:, :1]).all()
    return sides > 0 if has_even_loops and (sides[i] * sides[j] < 0).all() else None


@dataclass(frozen=True, eq=False)
class _Split:
    """A problem without repeats, as a constant plus a sparse part."""

    constant: GaussianRational
    sparse: Problem  # its last entries are a loop for every vertex, which may be zero
    columns: int  # 0 unless it is a permanent
    column_loop: GaussianRational

    @classmethod
    def of(cls, graph: Problem, max_edges: float = math.inf) -> "_Split":
        n, is_column, weights = graph.order, _columns(graph), graph.weights
        constants = _constant(graph)
        is_constant = ~graph.is_loop & (weights == constants).all(axis=0)
        columns = 0 if is_column is None else int(is_column.sum())
        pairs = columns * (n - columns) if columns else n * (n - 1) // 2
        if pairs - is_constant.sum() > max_edges:
            raise NotApplicableError("it is not a constant matrix plus a sparse one")

        is_absent = np.triu(np.ones((n, n), bool), 1)
        if is_column is not None:
            is_absent &= is_column[:, None] != is_column
        is_absent[graph.rows[~graph.is_loop], graph.cols[~graph.is_loop]] = False
        (i, j), other = np.nonzero(is_absent), graph.select(~graph.is_loop & ~is_constant)
        edges = np.hstack([rationals(other.weights), np.zeros((len(weights), len(i)), object)])
        loops = np.zeros((len(weights), n), object)
        loops[:, graph.rows[graph.is_loop]] = rationals(weights[:, graph.is_loop])
        column_loop = GaussianRational(0)
        if is_column is not None:
            column_loop, loops = GaussianRational(*loops[:, is_column.argmax()]), 0 * loops
        sparse = Problem(
            np.concatenate([other.rows, i, np.arange(n)]),
            np.concatenate([other.cols, j, np.full(n, LOOP)]),
            np.hstack([edges - rationals(constants), loops]),
            graph.repeats,
        )
        return cls(GaussianRational(*rationals(constants)[:, 0]), sparse, columns, column_loop)

    @property
    def pattern(self) -> Problem:
        return self.sparse.with_weights(np.ones((1, len(self.sparse.rows)), np.int64))

    @property
    def step(self) -> int:
        """The distance between the powers of x that can occur: 2 without loops, and else 1."""
        return 1 if (self.sparse.weights[:, self.sparse.is_loop] != 0).any() else 2

    def coefficients(self, frontier: Frontier, context: Context) -> dict[int, GaussianRational]:
        """Return each p_t that may be nonzero. The weights must be integers."""
        sparse, step, n = self.sparse, self.step, self.sparse.order
        sizes = np.abs(sparse.weights).sum(axis=0) + sparse.is_loop
        bits = math.ceil((log2_bound(sparse.with_weights(sizes[None])) + 2) / step)
        weights = sparse.weights.copy()
        weights[0, sparse.is_loop] += mpz(1) << bits
        packed = sparse.with_weights(weights)
        value = frontier.exact(packed, OperandSizes(packed.is_complex, log2_bound(packed)), context)
        powers = range(n % step, n + 1, step)
        real, imag = (
            digits_of(x.numerator >> bits * powers.start, bits * step, len(powers))
            for x in parts(value)
        )
        return dict(zip(powers, map(GaussianRational, real, imag), strict=True))

    def value(self, p: dict[int, GaussianRational]) -> GaussianRational:
        """Add up the formula, by Horner's rule."""
        n, total = self.sparse.order, GaussianRational(0)
        if not self.columns:
            for t in range(n - n % 2, -1, -2):
                total = total * self.constant * (t + 1) + p.get(t, 0)
            return total
        rows, columns = n - self.columns, self.columns
        for k in range(rows + 1 if rows <= columns else 0):
            total = total * self.constant * (columns - k + 1) + p[n - 2 * k]
        return total * self.column_loop ** max(columns - rows, 0)


class _EvenlyScaledForms(ScaledForms):
    """Forms in which all vertices have the same scale, so that the constant stays constant."""

    @cached_property
    def integers(self) -> tuple[Problem, Any]:
        problem = self.problem
        if problem.weights.dtype == np.int64:
            return problem, mpq(1)
        factor = mpq(scaling.common_denominator(rationals(problem.weights)))
        if problem.has_loops:
            factors = scaling.entry_factors(problem, np.full(problem.vertices, factor, object))
            return scaling.integer_multiples(problem, factors), factor**-problem.order
        integers = scaling.integer_multiples(problem, np.array([factor], object))
        return integers, factor ** -(problem.order // 2)

    # `Complement` works out its own bounds, and these take long for a large dense matrix.
    log2_integer_bound = 0.0
    largest_integer_row_sum = math.inf


class Complement(IntegerMethod):
    """The method for derangements, forbidden positions and the complements of sparse graphs."""

    name = "complement"
    takes_whole_problem = True
    checkpoint_version = 2
    allows_fixed_point = False  # balancing would scale the constant unevenly

    def __init__(self, problem: Problem, limits: Limits = NO_LIMITS) -> None:
        super().__init__(problem)
        limits.allowance.spend(_ENTRY_SECONDS * int(problem.multiplicities.sum()))
        split = _Split.of(expanded(problem), MAX_WIDTH * problem.order)
        self._step, pattern = split.step, split.pattern
        self._unit_bits = log2_bound(pattern) + 2
        try:
            self._frontier: Frontier = QuickFrontier(pattern, limits)
            best_seconds = min(limits.best_seconds, self._seconds)
            is_close = self._seconds < _MAX_SEARCH_GAIN * limits.best_seconds
            if is_close and Frontier.min_seconds(pattern) < best_seconds:
                self._frontier = Frontier(pattern, replace(limits, best_seconds=best_seconds))
        except NotApplicableError as reason:
            raise NotApplicableError(f"without its constant, {reason}") from None

    @property
    def _seconds(self) -> float:
        return self.cost(OperandSizes(self.problem.is_complex)).seconds

    @staticmethod
    def min_seconds(problem: Problem) -> float:
        n, copies = problem.order, np.where(problem.is_loop, 0, problem.multiplicities)
        edges = float(copies.sum())
        if edges < n * math.isqrt(n) / 2:
            return math.inf
        is_constant = (problem.weights == _constant(problem)).all(axis=0)
        # With so few edges it may be a permanent, whose absent edges are not counted here.
        pairs = n * (n - 1) / 2 if edges > n * n / 4 else edges
        sparse = pairs - float(copies[is_constant].sum())
        if 2 * sparse > pairs:
            return math.inf
        return 2e-3 + _ENTRY_SECONDS * edges + TERM_SECONDS * sparse * exp2(sparse / n - 1)

    def offer(self, request: Request) -> Step | None:
        return super().offer(replace(request, forms=_EvenlyScaledForms(self.problem)))

    def cost(self, sizes: OperandSizes) -> Cost:
        n, edges = self.problem.order, len(self._frontier.problem.rows) - self.problem.order
        factors = min(edges, n / 2) if self._step == 2 else n / 2
        bits = (self._unit_bits + factors * sizes.entry_bits) / self._step
        cost = self._frontier.cost(OperandSizes(sizes.is_complex, n * bits, bits))
        entries = int(self.problem.multiplicities.sum())
        seconds = _FRONTIER_FACTOR * cost.seconds + 1e-3 + _ENTRY_SECONDS * entries
        return Cost(seconds, cost.memory + 2 * n * n)

    def exact(self, problem: Problem, sizes: OperandSizes, context: Context) -> GaussianRational:
        split, frontier = _Split.of(problem.expanded()), self._frontier
        fitted, sparse = frontier.problem, split.sparse
        if not np.array_equal((fitted.rows, fitted.cols), (sparse.rows, sparse.cols)):
            frontier = Frontier(split.pattern)
        return split.value(split.coefficients(frontier, context))
