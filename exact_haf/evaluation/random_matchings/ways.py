"""Choose how to sample a piece of a graph.

The choice decides which samples a seed gives. So it is made for one thread, whatever the workers.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...inputs.entries import EXACT
from ...methods.base.allowance import Allowance, AnalysisTooLongError, Limits
from ...methods.base.cost import Cost, product_seconds
from ...methods.base.method import NotApplicableError
from ...methods.derivatives.frontier import BackwardFrontier, QuickBackwardFrontier
from ...methods.derivatives.pfaffian import BackwardPfaffian
from ...methods.frontier.method import Frontier
from ...problem.bounds import log2_bound
from ...problem.graph import Indices, Problem
from ..derivatives.components import settings_for
from ..derivatives.entries import Derivatives
from ..options import Settings
from ..target import Target

# The time in Python to plan and reduce one piece.
_PIECE_SECONDS = 5e-3
# A planar graph ends in pieces of about this order.
_PIECE_ORDER = 50
# All pieces of a planar graph together take so many times as long as its first separator.
_PIECES_FACTOR = 3
# A separator has some ten vertices at least, and they all use the same analysis.
_USES = 10
# A thorough search for an ordering is told to beat this share of the best time, which limits it.
_SEARCH_SHARE = 0.1


class Way(NamedTuple):
    """How a piece is sampled: from all sums of the frontier method, or vertex by vertex."""

    method: BackwardFrontier | Derivatives
    name: str
    cost: Cost


def at_vertex(problem: Problem, vertex: Any) -> Indices:
    return np.flatnonzero((problem.rows == vertex) | (problem.cols == vertex))


def choose_way(problem: Problem, count: int, settings: Settings, allowance: Allowance) -> Way:
    """Choose how to draw so many samples of a piece whose weights are integers."""
    settings = replace(settings_for(problem, settings.exact()), threads=1, executor=None)
    may_use_sums = settings.named_method is None or issubclass(settings.named_method, Frontier)
    best = None
    if may_use_sums:
        best = _from_sums(QuickBackwardFrontier, problem, count, Limits(math.inf, allowance))
    if best is None or best.cost.score > count * _PIECE_SECONDS:
        other = _by_vertices(problem, count, settings, allowance)
        best = other if best is None or other.cost.score < best.cost.score else best
    if may_use_sums and BackwardFrontier.min_seconds(problem) < best.cost.score:
        limits = Limits(_SEARCH_SHARE * best.cost.score, allowance)
        thorough = _from_sums(BackwardFrontier, problem, count, limits)
        best = thorough if thorough and thorough.cost.score < best.cost.score else best
    return best


def _from_sums(
    candidate: type[BackwardFrontier], problem: Problem, count: int, limits: Limits
) -> Way | None:
    try:
        method = candidate(problem, limits)
    except (NotApplicableError, AnalysisTooLongError):
        return None
    bits, ordering = log2_bound(problem), method.ordering
    term = product_seconds(bits / 2, float(problem.log2_weights.mean()))
    seconds = ordering.pass_seconds(1) + term * (ordering.terms + 2 * count * problem.order)
    memory = 24 * ordering.terms + (80 + bits / 16) * float(ordering.states.sum())
    return Way(method, method.name, Cost(seconds, memory))


def _by_vertices(problem: Problem, count: int, settings: Settings, allowance: Allowance) -> Way:
    wanted = at_vertex(problem, 0)
    first = Derivatives(problem, wanted, Target(EXACT, settings), settings, allowance, uses=_USES)
    plan, method = first.plan(), first.choice and first.choice.method
    if isinstance(method, BackwardPfaffian):
        steps = _PIECES_FACTOR * int((2 * method.tree.sizes > problem.order).sum())
        seconds = count * (steps * plan.seconds + _PIECE_SECONDS * problem.order / _PIECE_ORDER)
    else:  # each vertex halves the cost, and multiplies the number of different pieces
        levels = range(problem.order // 2)
        pieces = [min(count, len(wanted) ** min(level, 64)) for level in levels]
        seconds = sum(x * (plan.seconds * 0.5**k + _PIECE_SECONDS) for k, x in enumerate(pieces))
    return Way(first, plan.method, Cost(seconds, plan.memory))
