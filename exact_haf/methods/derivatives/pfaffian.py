"""The derivatives of Kasteleyn's Pfaffians by the edges, from the inverse matrix."""

import math
from functools import partial
from typing import Any

from numpy.typing import NDArray

from ...arithmetic.balls import Ball
from ...driver.context import Context
from ...driver.loops import Tick
from ...kernels.pfaffian.layout import WORD_PAIRS
from ...problem.bounds import largest_row_sum
from ...problem.graph import Indices, Problem
from ..base.allowance import Limits
from ..base.cost import Cost
from ..base.steps import MAX_PROVED_ORDER
from ..pfaffian.pfaffians import ANALYSIS_SECONDS, Pfaffians, largest_prime, obstacle
from .base import Backward, Pass


class BackwardPfaffian(Backward):
    name = "pfaffian"

    def __init__(self, problem: Problem, limits: Limits) -> None:
        super().__init__(problem, limits)
        self._pfaffians = Pfaffians(problem, limits.allowance, has_derivatives=True)
        self.tree, self.is_toroidal = self._pfaffians.elimination.tree, self._pfaffians.is_toroidal

    @classmethod
    def min_seconds(cls, problem: Problem) -> float:
        return math.inf if obstacle(problem) else 1e-3 + ANALYSIS_SECONDS * len(problem.rows)

    @property
    def residue_cost(self) -> Cost:
        return self._pfaffians.residue_cost

    def largest_prime(self, integers: Problem) -> int:
        return largest_prime(largest_row_sum(integers))

    def load_kernels(self) -> None:
        self._pfaffians.elimination.load_kernels(has_derivatives=True)

    def residues(self, weights: Indices, modulus: int, tick: Tick) -> NDArray[Any]:
        return self._pfaffians.residues(weights, modulus, tick)

    def rounded_passes(self) -> list[Pass]:
        if self.problem.order <= MAX_PROVED_ORDER:
            return []
        costs = (self._pfaffians.rounded_cost(self.problem, words) for words in WORD_PAIRS)
        return [
            Pass("double", cost, partial(self._estimated, words))
            for words, cost in zip(WORD_PAIRS, costs, strict=True)
        ]

    def _estimated(self, words: tuple[int, int], context: Context) -> list[Ball]:
        balls = self._pfaffians.rounded(self.problem, self.forms.exponents, words, context)
        return self.unbalanced(balls)
