"""The computation of `gradient`: the derivative by every element of a matrix, or of a stack."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from ...arithmetic import balls
from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import log2_complex_abs
from ...arithmetic.rounding import DOUBLE_BITS
from ...driver.context import Context
from ...driver.progress import announcing_compilations
from ...inputs.entries import EXACT, check_denominators
from ...inputs.stacks import Matrices
from ...methods.base.allowance import Allowance
from ...planning import budget
from ...problem.balancing import balance
from ...problem.graph import LOOP, Indices, Problem
from ...results import Plan, Result
from ..admission import MATRIX_SECONDS
from ..computation import Computation, digest_of
from ..enclosures import BallTarget, point_weights
from ..options import Settings
from ..target import Target
from . import results
from .entries import ZERO, Derivatives, targets_for

# The time and the memory for one element of the result, however it is computed.
_ELEMENT_SECONDS, _ELEMENT_BYTES = 2e-5, 400


class _Variables:
    """The elements of one matrix, and the entries of its problem that each of them is."""

    def __init__(self, matrices: Matrices, problem: Problem, copies: Indices) -> None:
        (rows, columns), n = matrices.matrix_shape, problem.vertices
        vertices = np.cumsum(copies > 0) - 1  # the problem has no vertex without copies
        if matrices.is_permanent:
            i, j = np.nonzero(np.outer(copies[:rows], copies[rows:]))
            ends = vertices[i], vertices[j + rows]
        else:
            i, j = np.nonzero(np.triu(np.outer(copies, copies) - np.diag(copies)))
            ends = vertices[i], vertices[j]
            if matrices.has_diagonal_loops:
                looped = np.flatnonzero(copies)
                i, j = np.append(i, looped), np.append(j, looped)
                ends = np.append(ends[0], np.arange(n)), np.append(ends[1], np.full(n, LOOP))

        # Add the missing entries, with a weight of zero.
        known = problem.rows * (n + 1) + problem.cols + 1
        keys, places = np.unique(np.append(known, ends[0] * (n + 1) + ends[1] + 1), False, True)
        weights = np.zeros((len(problem.weights), len(keys)), problem.weights.dtype)
        weights[:, places[: len(known)]] = problem.weights
        self.problem = Problem(keys // (n + 1), keys % (n + 1) - 1, weights, problem.repeats)
        self.wanted = places[len(known) :]

        # With repeats, an element of the diagonal is both a loop and an edge between copies.
        self.entries: dict[int, list[int]] = {}
        for element, entry in zip((i * columns + j).tolist(), self.wanted.tolist(), strict=True):
            self.entries.setdefault(element, []).append(entry)

    def elements(self, derivatives: Sequence[Ball]) -> list[Ball]:
        return [balls.total([derivatives[k] for k in own]) for own in self.entries.values()]

    def accurate_elements(self, point: Derivatives, context: Context) -> list[Ball]:
        """Compute until each element meets the target, or is negligible on the balanced scale."""
        target, problem = point.target, point.problem
        groups, is_real = list(self.entries.values()), not problem.is_complex

        def inaccurate(derivatives: Sequence[Ball]) -> list[int]:
            elements = self.elements(derivatives)
            missed = [
                k
                for k, ball in enumerate(elements)
                if not results.is_accurate(ball, target, is_real)
            ]
            if missed and target.precision == "double":
                # Balancing divides a derivative by the factor by which it multiplies its entry.
                shifts = problem.at_ends(balance(problem))
                sizes = (
                    log2_complex_abs(ball.mid) - shifts[own[0]]
                    for ball, own in zip(elements, groups, strict=True)
                    if ball.log2_error < -1 and len(own) == 1
                )
                log2_floor = max(sizes, default=-math.inf) - DOUBLE_BITS - 3
                floors = (log2_floor + shifts[groups[k]].min() for k in missed)
                missed = [
                    k for k, x in zip(missed, floors, strict=True) if elements[k].log2_radius > x
                ]
            return [entry for k in missed for entry in groups[k]]

        return self.elements(point.balls(context, inaccurate))


class GradientComputation(Computation):
    """An array of the shape of the matrices.

    A derivative has no negative coefficient. So for entries that are balls it is enclosed, as the
    value is, by those of three matrices.
    """

    def __init__(self, matrices: Matrices, settings: Settings) -> None:
        self._matrices, self._settings = matrices, settings
        self._size = matrices.count * math.prod(matrices.matrix_shape)
        seconds = matrices.count * MATRIX_SECONDS + self._size * _ELEMENT_SECONDS
        self._own_cost = Plan("reduction", "", seconds, self._size * _ELEMENT_BYTES)

    def _prepare(self, allowance: Allowance) -> list[tuple[_Variables, list[Derivatives], bool]]:
        """Plan each matrix. It gives three matrices of points if it has balls, and else one."""
        matrices, settings = self._matrices, self._settings
        self._problems = matrices.problems()
        entry_type = reduce(or_, (entry_type for _, entry_type in self._problems), EXACT)
        self._target: Target | BallTarget
        if entry_type.ball_library:
            self._target, inner = BallTarget(entry_type, settings), settings.exact()
            target = Target(EXACT, inner)
        else:
            self._target, target, inner = targets_for(entry_type, settings)

        prepared = []
        for k, (problem, _) in enumerate(self._problems):
            if settings.modulus:
                check_denominators(problem.weights, settings.modulus)
            variables = _Variables(matrices, problem, matrices.copies(k))
            point_arrays, is_real = [variables.problem.weights], not problem.is_complex
            if entry_type.ball_library:
                point_arrays, is_real = point_weights(point_arrays[0])
            problems = map(variables.problem.with_weights, point_arrays)
            with announcing_compilations(settings.progress):
                points = [
                    Derivatives(x, variables.wanted, target, inner, allowance) for x in problems
                ]
            prepared.append((variables, points, is_real))
        return prepared

    def _plan_of(self, points: list[Derivatives]) -> Plan:
        plan = results.total_plan(points, self._target.precision, self._settings)
        seconds, memory = self._own_cost.seconds, self._own_cost.memory
        return replace(plan, seconds=plan.seconds + seconds, memory=plan.memory + memory)

    def plan(self) -> Plan:
        budget.enforce(replace(self._own_cost, seconds=0), None, self._settings.workers)
        return self._plan_of([x for _, points, _ in self._prepare(Allowance()) for x in points])

    def result(self) -> Result:
        matrices, settings = self._matrices, self._settings
        budget.enforce(replace(self._own_cost, seconds=0), None, settings.workers)
        budget.enforce_preparation("planning", self._own_cost.seconds, settings.max_seconds)
        prepared = self._prepare(Allowance(settings.max_seconds))
        all_points = [point for _, points, _ in prepared for point in points]
        budget.enforce(self._plan_of(all_points), settings.max_seconds, settings.workers)

        target, (rows, columns) = self._target, matrices.matrix_shape
        zero = (
            target.rounded([ZERO], True) if isinstance(target, BallTarget) else target.rounded(ZERO)
        )
        numbers: list[tuple[Any, float]] = [zero] * self._size
        proved = True
        with settings.context(lambda: digest_of(self._problems, "gradient"), True) as context:
            for k, (variables, points, is_real) in enumerate(prepared):
                found = [variables.accurate_elements(point, context) for point in points]
                for element, *own in zip(variables.entries, *found, strict=True):
                    if isinstance(target, BallTarget):
                        number = target.rounded(own, is_real)
                    else:
                        number, proved = results.rounded(own[0], target), proved and own[0].proved
                    numbers[k * rows * columns + element] = number
                    if not matrices.is_permanent:
                        i, j = divmod(element, columns)
                        numbers[(k * rows + j) * columns + i] = number
                if isinstance(target, Target) and target.shows_rounding_errors and found[0]:
                    target.warn_if_inaccurate(max(found[0], key=lambda ball: ball.log2_error))

        shape = *matrices.shape, rows, columns
        values = results.as_array([zero[0], *(value for value, _ in numbers)])[1:].reshape(shape)
        errors = np.array([error for _, error in numbers], float).reshape(shape)
        return results.result_of(values, errors, proved, all_points, settings, target)
