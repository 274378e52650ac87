"""The calls of the headline tables. This module uses only the public interface of every release."""

from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any

import mpmath
import networkx as nx
import numpy as np

import exact_haf

from .measure import Call, symmetric

_DENSE_ORDERS = (20, 24, 26, 28, 32, 40)


@dataclass(frozen=True)
class Case:
    title: str
    function: str  # the name of a public function
    matrix: Any  # or a stack, or a graph
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def call(self) -> Call:
        return partial(getattr(exact_haf, self.function), self.matrix, **self.options)


def _square(n: int) -> Any:
    """A random complex matrix without symmetry."""
    return symmetric(2 * n, "complex")[:n, n:].copy()


def headline_cases() -> list[Case]:
    Z, double = symmetric(36, "complex"), {"precision": "double"}
    stack = np.array([symmetric(12, "complex", seed) for seed in range(2000)])
    return [
        Case("0/1, order 36, exact", "haf", symmetric(36, "0/1")),
        Case("complex, order 36, double", "haf", Z, double),
        Case("complex, order 36, 50 digits", "haf", Z, {"dps": 50}),
        Case("complex with loops, order 36, double", "lhaf", Z, double),
        Case("complex permanent, 24 x 24, double", "perm", _square(24), double),
        Case("2000 complex matrices of order 12", "haf", stack),
        Case("one complex matrix of order 12", "haf", symmetric(12, "complex")),
    ]


def _repeated(function: str, title: str, repeats: Any) -> Case:
    repeats = np.array(repeats)
    if function == "perm":
        options = {"row_repeats": repeats, "col_repeats": repeats}
        return Case(title, function, _square(len(repeats)), options)
    return Case(title, function, symmetric(len(repeats), "complex"), {"repeats": repeats})


def _modes(modes: int, photons: int) -> Case:
    return _repeated("haf", f"complex, {modes} modes x {photons} photons", [photons] * modes)


def small_cases() -> list[Case]:
    """Small matrices and repeats, with all options at their defaults."""
    return [
        *(Case(f"complex, order {n}", "haf", symmetric(n, "complex")) for n in (4, 8, 12, 16)),
        *(Case(f"0/1, order {n}, exact", "haf", _matchable(n)) for n in (4, 8, 12, 16)),
        *(Case(f"complex permanent, {n} x {n}", "perm", _square(n)) for n in (4, 8, 12)),
        _repeated("haf", "complex, repeats (2, 1, 3, 2)", [2, 1, 3, 2]),
        _repeated("lhaf", "the same with loops", [2, 1, 3, 2]),
        *(_modes(*size) for size in ((6, 3), (10, 2), (8, 5), (12, 3), (4, 30))),
        *(
            _repeated("perm", f"complex permanent, {n} modes x {k} photons", [k] * n)
            for n, k in ((4, 2), (4, 5), (8, 2))
        ),
    ]


def _matchable(n: int) -> Any:
    """A random 0/1 matrix that has a perfect matching."""
    return next(A for seed in count() if exact_haf.haf(A := symmetric(n, "0/1", seed)))


def long_entries(n: int, digits: int) -> Any:
    """A random complex symmetric matrix of mpmath's numbers, with so many digits."""
    with mpmath.workdps(digits):
        return symmetric(n, "complex").astype(object) * mpmath.sqrt(2)


def _cancelling(n: int) -> Any:
    """A random complex matrix in which one entry cancels the hafnian to 1e-8 of its size."""
    A = symmetric(n, "complex")
    A[0, 1] = A[1, 0] = A[0, 1] - (1 - 1e-8) * exact_haf.haf(A) / exact_haf.haf(A[2:, 2:])
    return A


def digit_cases() -> list[Case]:
    """Many digits, a double that must be recomputed, and exact counts."""
    mp, quad = {"precision": "mp"}, {"precision": "quad"}
    return [
        *(
            Case(f"complex, order {n}, 50 digits", "haf", symmetric(n, "complex"), mp)
            for n in (8, 16, 24, 30)
        ),
        Case("complex, order 36, quad", "haf", symmetric(36, "complex"), quad),
        Case("complex, order 36, entries of 50 digits", "haf", long_entries(36, 50), mp),
        Case("complex, order 34, a double that cancels to 1e-8", "haf", _cancelling(34)),
        Case(
            "complex, 8 modes x 10 photons, 50 digits",
            "haf",
            symmetric(8, "complex"),
            mp | {"repeats": [10] * 8},
        ),
        Case("0/1, order 44, exact", "haf", symmetric(44, "0/1")),
        Case("0/1 permanent, 28 x 28, exact", "perm", symmetric(56, "0/1")[:28, 28:].copy()),
    ]


def molecule() -> Any:
    return nx.random_regular_graph(3, 30, seed=1)


def grid(side: int, weights: str = "", periodic: bool = False) -> Any:
    """A square lattice with shuffled vertices, and with random weights "int" or "float"."""
    rng, lattice = np.random.default_rng(side), nx.grid_2d_graph(side, side, periodic)
    graph = nx.empty_graph(len(lattice))
    labels = dict(zip(lattice, rng.permutation(len(lattice)).tolist(), strict=True))
    graph.add_edges_from((labels[u], labels[v]) for u, v in lattice.edges)
    for *_, data in graph.edges(data=True) if weights else ():
        data["weight"] = 1 - rng.random() if weights == "float" else int(rng.integers(1, 10))
    return graph


def graph_cases() -> list[Case]:
    perfect, weighted = "count_perfect_matchings", {"weight": "weight"}
    return [
        Case("cubic graph, 30 vertices", perfect, molecule()),
        Case("its matching polynomial", "matching_polynomial", molecule()),
        Case("64 x 64 grid", perfect, grid(64)),
        Case("64 x 64 grid, float weights", perfect, grid(64, "float"), weighted),
    ]


def revision_cases() -> list[Case]:
    """The headlines, the sizes near which the planner changes, many digits, and graphs."""
    dense = (Case(f"complex, order {n}", "haf", symmetric(n, "complex")) for n in _DENSE_ORDERS)
    return [*headline_cases(), *dense, _modes(8, 14), *digit_cases(), *graph_cases()]


def load_small_kernel() -> None:
    """Make a call that is too large for plain Python, so that later small calls are compiled."""
    exact_haf.haf(symmetric(20, "complex"))
