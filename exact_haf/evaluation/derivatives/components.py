"""The independent components of a graph, for the functions that need a perfect matching."""

from dataclasses import replace

from ...planning import budget
from ...planning.schedule import MATCHING_TEST_SECONDS
from ...problem.graph import Indices, Problem
from ...problem.reductions import independent_components, lacks_perfect_matching
from ...results import Plan
from ..options import Settings

NO_MATCHING = "the graph has no perfect matching"
# Components up to this order are computed together, unless the user has named a method.
_SMALL_ORDER = 12


def components_of(problem: Problem, settings: Settings) -> list[tuple[Indices, Problem]]:
    """Return the components, each with the indices of its entries."""
    components = independent_components(problem, 2 if settings.named_method else _SMALL_ORDER)
    if components is None:
        raise ValueError(NO_MATCHING)
    return components


def settings_for(component: Problem, settings: Settings) -> Settings:
    """A method that the user has named gets every component but the forced edges."""
    is_forced = 2 * len(component.rows) == component.order
    return replace(settings, method="auto") if is_forced else settings


def enforce_budget(plan: Plan, problem: Problem, settings: Settings) -> None:
    """Refuse a job that costs too much. Before a long one, test for any perfect matching."""
    if plan.seconds > MATCHING_TEST_SECONDS and lacks_perfect_matching(problem):
        raise ValueError(NO_MATCHING)
    budget.enforce(plan, settings.max_seconds, settings.workers)
