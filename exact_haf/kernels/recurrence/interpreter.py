"""Perform the vector operations of the recurrence in plain Python.

In a compiled kernel, the functions of `emitter` take the place of `fill` and `multiply`.
"""

from collections.abc import Iterable, Iterator, Sequence
from operator import add, mul, neg, sub
from types import SimpleNamespace
from typing import Any

import gmpy2

from .formats import NUMBER_TYPES
from .machine import LANES


class _Vector:
    """One double per lane. `doubles` is a context in which MPFR rounds as the hardware does."""

    def __init__(self, lanes: Iterable[float], doubles: Any) -> None:
        self.lanes, self._doubles = list(lanes), doubles

    def __add__(self, other: "_Vector") -> "_Vector":
        return _Vector(map(add, self.lanes, other.lanes), self._doubles)

    def __sub__(self, other: "_Vector") -> "_Vector":
        return _Vector(map(sub, self.lanes, other.lanes), self._doubles)

    def __mul__(self, other: "_Vector") -> "_Vector":
        return _Vector(map(mul, self.lanes, other.lanes), self._doubles)

    def __neg__(self) -> "_Vector":
        return _Vector(map(neg, self.lanes), self._doubles)

    def fma(self, y: "_Vector", z: "_Vector") -> "_Vector":
        rounded = map(self._doubles.fma, self.lanes, y.lanes, z.lanes)
        return _Vector(map(float, rounded), self._doubles)

    multiply_add = fma

    def shuffled(self, sources: Sequence[int]) -> "_Vector":
        return _Vector((self.lanes[k] for k in sources), self._doubles)


class _Interpreter:
    """The `Machine` that computes at once."""

    def __init__(self, workspace: Any) -> None:
        self._workspace, self._doubles = workspace, gmpy2.ieee(64)

    def constant(self, value: float) -> _Vector:
        return _Vector([value] * LANES, self._doubles)

    def constants(self, values: Sequence[float]) -> _Vector:
        return _Vector(values, self._doubles)

    def load(self, address: int) -> _Vector:
        return _Vector(self._workspace[address : address + LANES].tolist(), self._doubles)

    def broadcast(self, address: int) -> _Vector:
        return self.constant(self._workspace.item(address))

    def store(self, address: int, vector: _Vector) -> None:
        self._workspace[address : address + LANES] = vector.lanes

    def variable(self, initial: _Vector) -> SimpleNamespace:
        return SimpleNamespace(value=initial)

    def integer(self, address: int) -> int:
        return int(self._workspace[address])

    def minimum(self, x: int, y: int) -> int:
        return min(x, y)

    def range(self, stop: int, step: int = 1) -> Iterator[int]:
        return iter(range(0, stop, step))

    def row(self, table: Any, k: int) -> tuple[int, int]:
        return table.item(k, 0), table.item(k, 1)

    def rows(self, table: Any, count: int) -> Iterator[tuple[int, int]]:
        return iter(table[:count].tolist())


def fill(
    number_type: int, workspace: Any, cells: Any, count: int, terms: Any, term_count: int
) -> None:
    """Perform `NumberType.fill` for the number type with this index."""
    NUMBER_TYPES[number_type].fill(_Interpreter(workspace), cells, count, terms, term_count)


def multiply(number_type: int, workspace: Any, cells: Any, count: int, factors: int) -> None:
    """Perform `NumberType.multiply` for the number type with this index."""
    NUMBER_TYPES[number_type].multiply(_Interpreter(workspace), cells, count, factors)
