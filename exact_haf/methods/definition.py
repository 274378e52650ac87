"""The definition: the first uncovered vertex takes its loop, or an edge to a later vertex."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from ..arithmetic.gaussian import GaussianRational
from ..driver.run import Run
from ..arithmetic.problem import LOOP, Indices, Problem
from .scheme import Cost, Scheme, Work, expanded, product_seconds

# Measured on complete graphs of order 12 to 24: an edge tried from one set of covered vertices,
# what a complex weight adds to that, and a set's place in a dictionary.
_STEP_SECONDS, _COMPLEX_SECONDS, _STATE_BYTES = 6e-8, 1.5e-6, 150

Choices = Sequence[Sequence[tuple[int, Any]]]


def _expand(choices: Choices, report: Callable[[int], None]) -> Any:
    """The sum over the matchings.

    choices[i] lists (1 << (j - i), weight) for the edges to j > i, and (1, weight) for a loop.
    Partial matchings that cover the same later vertices share the rest of the expansion.
    """
    sums: dict[int, Any] = {0: 1}  # by the covered vertices, as bits counted from the current one
    for done, options in enumerate(choices, 1):
        following: dict[int, Any] = {}
        for covered, total in sums.items():
            if covered & 1:
                terms = [(covered >> 1, total)]
            else:
                terms = [((covered | j) >> 1, total * w) for j, w in options if not covered & j]
            for key, term in terms:
                following[key] = following[key] + term if key in following else term
        sums = following
        report(done)
    return sums.get(0, 0)


@cache
def matchings(order: int, has_loops: bool) -> Indices:
    """[matching, place]: its entries, as indices into a flat matrix with a 1 appended."""

    def cover(free: list[int]) -> Iterator[list[int]]:
        if not free:
            yield []
        for j in free[0 if has_loops else 1 :]:
            for rest in cover([k for k in free[1:] if k != j]):
                yield [free[0] * order + j, *rest]

    places = order if has_loops else order // 2
    return np.array([(m + [order**2] * places)[:places] for m in cover(list(range(order)))])


def _log2_states(width: int, most: int) -> float:
    """About how many subsets of `width` vertices have at most `most` members."""
    if 2 * most >= width:
        return width - 1
    return (
        math.lgamma(width + 1) - math.lgamma(most + 1) - math.lgamma(width - most + 1)
    ) / math.log(2)


class Definition(Scheme):
    """Plain Python on the vertices as they are numbered: O(n 1.62^n) if dense."""

    name = "definition"

    def __init__(self, problem: Problem, rival_seconds: float = math.inf) -> None:
        super().__init__(problem)
        graph = expanded(problem)
        n, edge = graph.order, ~graph.is_loop
        # A vertex can be covered early from its first neighbour's turn until its own.
        reached = np.arange(n)
        np.minimum.at(reached, graph.cols[edge], graph.rows[edge])
        widths = np.cumsum(np.bincount(reached, minlength=n)) - np.arange(n)
        logs = [_log2_states(width, i) for i, width in enumerate(widths.tolist())]
        states = np.exp2(np.minimum(logs, 800))
        self._steps = float(states @ (2 + np.bincount(graph.rows, minlength=n) / 2))
        self._states = float(states.max(initial=1))

    def cost(self, work: Work) -> Cost:
        product = product_seconds(work.bits / 2, work.entry_bits)
        step = _STEP_SECONDS + (_COMPLEX_SECONDS + 4 * product if work.is_complex else product)
        size = _STATE_BYTES + work.bits / 8 * (1 + work.is_complex)
        return Cost(self._steps * step, 2 * self._states * size)

    def exact(self, problem: Problem, work: Work, run: Run) -> GaussianRational:
        graph = problem.expanded()
        weights = graph.weights.tolist()
        numbers = map(GaussianRational, *weights) if graph.is_complex else weights[0]
        choices: list[list[tuple[int, Any]]] = [[] for _ in range(graph.order)]
        for i, j, weight in zip(graph.rows.tolist(), graph.cols.tolist(), numbers, strict=True):
            choices[i].append((1 if j == LOOP else 1 << (j - i), weight))
        with run.progress(graph.order) as report:
            return GaussianRational(0) + _expand(choices, report)
