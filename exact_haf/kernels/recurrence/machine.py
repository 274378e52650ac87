"""What the number types of the recurrence are written in terms of.

The interpreter performs each operation of a `Machine` at once, and the emitter turns it into a
vector instruction. Both round in the same way.

A *cell* holds the numbers of several ends: first one *field* of each, then the next, and so on.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

# The vectors have this length on every CPU. Longer ones would mostly hold unused numbers.
LANES = 4

# Addresses count doubles from the start of the workspace, which begins with these constants.
MODULUS, INVERSE = 0, 1  # for residues, p and 1 / p
WORD_RATIO = 2  # for several words
BASE, BASE_INVERSE, LIMBS, WEIGHT_LIMBS = range(3, 7)  # for limbs
CONSTANTS = 8

# Adding and then subtracting this constant rounds a double to an integer.
ROUNDER = 1.5 * 2.0**52

# A vector has +, -, * and negation. `fma(y, z)` gives self y + z with one rounding, and
# `multiply_add` with one or two, whichever is faster. `shuffled(sources)` rearranges the lanes.
Vector = Any
Integer = Any  # it has +, -, * and %
Address = Integer


class Machine(Protocol):
    """Vector operations on one workspace."""

    def constant(self, value: float) -> Vector: ...

    def constants(self, values: Sequence[float]) -> Vector: ...

    def load(self, address: Address) -> Vector: ...

    def broadcast(self, address: Address) -> Vector:
        """Load one double into every lane."""

    def store(self, address: Address, vector: Vector) -> None: ...

    def variable(self, initial: Vector) -> Any:
        """Return an object whose attribute `value` may be assigned within a loop."""

    def integer(self, address: Address) -> Integer:
        """Load a double that is a whole number."""

    def minimum(self, x: Integer, y: Integer) -> Integer: ...

    def range(self, stop: Integer, step: int = 1) -> Iterator[Integer]:
        """Loop over range(0, stop, step)."""

    def row(self, table: Any, k: Integer) -> tuple[Address, Address]:
        """Return one row of a table with two columns."""

    def rows(self, table: Any, count: Integer) -> Iterator[tuple[Address, Address]]:
        """Loop over the first `count` rows of such a table."""


class NumberType(ABC):
    """The two operations of the recurrence.

    A row of the table `cells` has the offset of a cell's weights within a column, and its address.
    """

    @abstractmethod
    def fill(
        self, machine: Machine, cells: Any, count: Integer, terms: Any, term_count: Integer
    ) -> None:
        """Set some cells to the sum of weight times number over the terms.

        A row of `terms` has the address of a column of weights, and that of a number.
        """

    @abstractmethod
    def multiply(self, machine: Machine, cells: Any, count: Integer, factors: Address) -> None:
        """Multiply some cells by positive integers, which are laid out like a column of weights."""
