"""Run the kernels that find one Pfaffian of a sparse matrix, and its derivatives."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...driver.loops import Tick
from ...kernels.pfaffian import layout
from ...kernels.pfaffian.layout import EXPONENT, NULLITY, RANDOM, Form
from ...kernels.recurrence.machine import INVERSE, LANES, MODULUS
from ...problem.graph import Problem
from .tree import elimination_tree

# A call of a kernel is about this short, because Ctrl-C has to wait for it.
_CALL_SECONDS = 0.1
# The derivatives take so many times as long as the Pfaffian itself.
_BACKWARD_FACTOR = 4
# Any odd number can start the generator of noise.
_NOISE_SEED = 0x2545F4914F6CDD1D


class Fields(NamedTuple):
    """The derivative by each entry if those were asked for, and then the Pfaffian."""

    numbers: NDArray[np.float64]  # [number, part, word]
    exponent: int  # all are to be multiplied by 2 to this power


def slowdown(parts: int, words: int) -> float:
    """Return the time of a number type, in units of that of residues. Measured on grids."""
    return 1.0 if words == 1 else parts**1.4 * (1.1 + 0.045 * words**3)


class Elimination:
    """The Pfaffian of a matrix K that has the entries of a graph.

    K has the vertices in the sequence of `tree.ordering`, and its entry from rows[k] to cols[k] is
    weight k.
    """

    def __init__(self, graph: Problem) -> None:
        self.tree = tree = elimination_tree(graph)
        self._children, self._capacity = tree.children, tree.capacity
        self._elapsed = np.append(0, np.cumsum(tree.vertex_seconds))
        self._stacked_cells, self._stacked_members = tree.most_stacked(Form(1, 1, 0))

        # Store the upper triangle in that ordering, row by row.
        position = np.argsort(tree.ordering)
        i, j = position[graph.rows], position[graph.cols]
        self._by_row = np.argsort(np.minimum(i, j), kind="stable")
        self._starts = np.searchsorted(np.minimum(i, j)[self._by_row], np.arange(graph.order + 1))
        self._later, self._signs = np.maximum(i, j)[self._by_row], np.sign(j - i)[:, None, None]

    def seconds(self, parts: int = 1, words: int = 1, has_derivatives: bool = False) -> float:
        factor = 1 + _BACKWARD_FACTOR * has_derivatives
        return 6e-5 + float(self._elapsed[-1]) * slowdown(parts, words) * factor

    def memory(self, parts: int = 1, words: int = 1, has_derivatives: bool = False) -> float:
        factor = 4 * int(self.tree.widths.sum()) if has_derivatives else 0
        doubles = self._capacity**2 / 2 + self._stacked_cells + factor + 6 * len(self._later)
        return 8 * parts * words * doubles

    def _state(self, form: Form, modulus: int, is_noisy: bool, has_derivatives: bool) -> list[Any]:
        """Return the arrays of the kernel's `State`, before the first vertex."""
        n, fields = len(self._children), form.parts * form.words
        length = layout.stack_start(form) + fields * self._stacked_cells
        if has_derivatives:
            square = form.capacity * layout.row_length(form, form.capacity)
            length = max(length, layout.front_start(form) + square)
        workspace = np.zeros(length)
        workspace[MODULUS], workspace[INVERSE] = modulus, 1 / (modulus or 1)
        workspace[[layout.PLUS, layout.MINUS, layout.single(form, layout.PRODUCT)]] = 1, -1, 1
        counters = np.zeros(layout.COUNTERS, np.int64)
        counters[RANDOM] = _NOISE_SEED * is_noisy
        lengths = form.capacity, n, self._stacked_members, n + 1, n
        integers = [np.full(length, -1) for length in lengths]
        starts = np.zeros((n // 2 + 1 if has_derivatives else 0, 2), np.int64)
        return [workspace, counters, *integers, np.empty(0), np.empty(0, np.int64), starts]

    def run(
        self,
        weights: NDArray[Any],
        tick: Tick,
        *,
        modulus: int = 0,
        is_noisy: bool = False,
        has_derivatives: bool = False,
    ) -> Fields:
        """Compute for weights [entry, part, word]. Residues have one part and one word."""
        from ...kernels.pfaffian.elimination import differentiate, eliminate

        entries, parts, words = weights.shape
        form = Form(parts, words, self._capacity)
        cells = np.zeros((entries + -entries % LANES, parts * words))
        cells[:entries] = (weights * self._signs)[self._by_row].reshape(entries, parts * words)
        row = cells.reshape(-1, LANES, parts * words).transpose(0, 2, 1).ravel()
        state = self._state(form, modulus, is_noisy, has_derivatives)
        workspace, counters = state[:2]
        matrix = tuple(form), self._starts, self._later

        first, n, elapsed = 0, len(self._children), self._elapsed * slowdown(parts, words)
        while first < n and counters[NULLITY] <= 2:
            stop = min(n, int(np.searchsorted(elapsed, elapsed[first] + _CALL_SECONDS)))
            reached = eliminate(tuple(state), *matrix, self._children, row, first, stop)
            if reached < stop:
                self._enlarge_factor(state, form)
            tick(elapsed[reached] - elapsed[first])
            first = reached

        numbers = np.zeros((entries * has_derivatives + 1, parts * words))
        if counters[NULLITY] == 0:
            numbers[-1] = workspace[layout.single(form, layout.PRODUCT) :: LANES][: parts * words]
        if has_derivatives and counters[NULLITY] in (0, 2):
            derivatives = np.empty((entries, parts * words))
            seconds = _BACKWARD_FACTOR * elapsed[-1]
            calls = min(int(seconds / _CALL_SECONDS) + 1, n // 2)
            for k in reversed(range(calls)):
                pivots = (n // 2 * each // calls for each in (k, k + 1))
                differentiate(tuple(state), *matrix, derivatives, *pivots)
                tick(seconds / calls)
            numbers[self._by_row] = derivatives * self._signs[self._by_row, 0]
        return Fields(numbers.reshape(-1, parts, words), int(counters[EXPONENT]))

    def _enlarge_factor(self, state: list[Any], form: Form) -> None:
        """Make more room for the records and their members, keeping those that are there."""
        members = 2 * len(state[-2]) + int(self.tree.widths.sum()) + 2 * form.capacity**2
        doubles = 2 * members * form.parts * form.words + len(state[-1]) * LANES**3
        used = state[-1][state[1][layout.PIVOTS]]
        for index, length, count in (-3, doubles, used[0]), (-2, members, used[1]):
            old, state[index] = state[index], np.empty(length, state[index].dtype)
            state[index][:count] = old[:count]

    @staticmethod
    def load_kernels(has_derivatives: bool = False) -> None:
        from ...kernels.pfaffian.elimination import differentiate, eliminate

        eliminate.load()
        if has_derivatives:
            differentiate.load()
