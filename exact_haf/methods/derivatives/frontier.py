"""The backward pass of the frontier method. It keeps the terms of all its sums."""

import itertools
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...driver.context import Context
from ...driver.loops import Tick, ticking
from ...kernels.recurrence.bounds import UNIT_ROUNDOFF
from ...problem.graph import Indices, Problem
from ..base.allowance import Limits
from ..base.cost import Cost
from ..base.method import NotApplicableError
from ..frontier.method import Frontier, QuickFrontier
from ..frontier.states import moves_of, tables
from .base import FLOOR, RESULT_SECONDS, Backward, Pass, floored

# The time of one term, forward and backward.
_TERM_SECONDS, _RUN_SECONDS = 1.2e-8, 3e-5
# A call of a kernel takes whole layers, with about so many terms.
_TERMS_PER_CALL = 1 << 22
# The indices of the states have 32 bits.
_MAX_STATES = 2**31


class Terms(NamedTuple):
    """All sums of the frontier method, as kernels/derivatives/frontier.py takes them.

    The terms are sorted by their sum. The weight -1 is a 1, for a vertex that is already covered.
    """

    terms: NDArray[np.int32]
    layers: Indices
    most_moves: int

    @property
    def states(self) -> int:
        return int(self.layers[-1, 1])

    @property
    def has_final_state(self) -> bool:
        """Whether the pattern has any cover. Then the last state holds the value."""
        return bool(self.layers[-2, 1] < self.states)

    def exact_sums(self, weights: NDArray[Any]) -> NDArray[Any]:
        """Return the sums of all states, for weights that are objects and end with the 1."""
        sums = np.zeros(self.states, object)
        sums[0] = 1
        for first, stop in itertools.pairwise(self.layers[:, 0].tolist()):
            own = self.terms[first:stop]
            np.add.at(sums, own[:, 0], sums[own[:, 1]] * weights[own[:, 2]])
        return sums


class BackwardFrontier(Backward):
    name = "frontier"
    search: type[Frontier] = Frontier

    def __init__(self, problem: Problem, limits: Limits) -> None:
        super().__init__(problem, limits)
        self._frontier = self.search(problem, limits)
        self.ordering = self._frontier.ordering
        if self.ordering.states.sum() >= _MAX_STATES:
            raise NotApplicableError("its states are too many to be kept")

    @classmethod
    def min_seconds(cls, problem: Problem) -> float:
        return cls.search.min_seconds(problem)

    @cached_property
    def terms(self) -> Terms:
        all_moves = moves_of(self._frontier.pattern, self.ordering.vertices)
        pieces, layers, term_count, state_count = [], [(0, 1)], 0, 1
        first_source = 0

        def keep(terms: Any, moves: Any, _old: Any, new: Any) -> None:
            nonlocal term_count, state_count
            piece = np.empty(terms.shape, np.int32)
            piece[:, 0], piece[:, 1] = terms[:, 0] + state_count, terms[:, 1] + first_source
            piece[:, 2] = moves[terms[:, 2], 3]
            pieces.append(piece)
            term_count, state_count = term_count + len(terms), state_count + len(new)

        for _ in tables(all_moves, np.zeros(1, np.int8), keep):
            first_source = layers[-1][1]
            layers.append((term_count, state_count))
        return Terms(np.concatenate(pieces), np.array(layers), max(map(len, all_moves)))

    @property
    def residue_cost(self) -> Cost:
        terms, states = self.ordering.terms, float(self.ordering.states.sum())
        return Cost(_RUN_SECONDS + _TERM_SECONDS * terms, 24 * terms + 16 * states)

    def largest_prime(self, integers: Problem) -> int:
        return 2**27

    def load_kernels(self) -> None:
        from ...kernels.derivatives.frontier import backward, forward

        forward.load()
        backward.load()
        _ = self.terms

    def residues(self, weights: Indices, modulus: int, tick: Tick) -> NDArray[Any]:
        scales = np.ones(self.problem.order)
        return self._run(weights.astype(float), scales, float(modulus), 0.0, tick)

    def _run(
        self, weights: NDArray[Any], scales: Any, modulus: float, floor: float, tick: Tick
    ) -> NDArray[Any]:
        """Return the derivatives and the value, each multiplied by the product of the scales."""
        from ...kernels.derivatives.frontier import backward, forward

        terms, layers, _ = self.terms
        sums, adjoints = np.zeros((2, self.terms.states), weights.dtype)
        if not self.terms.has_final_state:
            return np.zeros(len(weights) + 1, weights.dtype)
        sums[0] = adjoints[-1] = 1
        arrays = terms, layers, scales, np.append(weights, 1), sums
        derivatives = np.zeros((len(weights) + 1, 2), weights.dtype)

        firsts = np.flatnonzero(np.diff(layers[:-1, 0] // _TERMS_PER_CALL, prepend=-1))
        spans = list(itertools.pairwise([*firsts.tolist(), len(scales)]))
        seconds = self.residue_cost.seconds / len(spans) / 2
        for span in spans:
            forward(*arrays, modulus, floor, *span)
            tick(seconds)
        for span in reversed(spans):
            backward(*arrays, adjoints, derivatives, modulus, floor, *span)
            tick(seconds)
        return np.append(derivatives[:-1].sum(axis=1), sums[-1])

    def rounded_passes(self) -> list[Pass]:
        if not self._frontier.has_double:
            return []
        one, parts = self.residue_cost, len(self.problem.weights)
        seconds = self.ordering.pass_seconds(1) + (1 + parts) * one.seconds
        seconds += RESULT_SECONDS * len(self.problem.rows)
        return [Pass("double", Cost(seconds, parts * one.memory), self._proved)]

    def _proved(self, context: Context) -> list[Ball]:
        """Bound the error by a run on the absolute values. docs/derivatives.md derives it."""
        weights, scales = self.forms.doubles, np.ones(self.problem.order)
        with ticking(2 * self.residue_cost.seconds, context) as tick, np.errstate(all="ignore"):
            sizes = floored(self.problem, np.abs(weights))
            absolute_sums = self._run(sizes, scales, 0.0, FLOOR, tick)
            values = self._run(weights, scales, 0.0, 0.0, tick)
            roundings = (len(scales) + 1) * (self.terms.most_moves + 6)
            in_compensation = len(self.terms.terms) ** 2 * UNIT_ROUNDOFF
            radii = 1.01 * (roundings + in_compensation) * UNIT_ROUNDOFF * absolute_sums
        exponent = -int((np.frexp(scales)[1] - 1).sum())
        return self.balls_of(values, radii, proved=True, exponent=exponent)


class QuickBackwardFrontier(BackwardFrontier):
    """The same with a short search for an ordering."""

    search = QuickFrontier
