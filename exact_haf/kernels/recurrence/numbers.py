"""The number types of a fixed length: one word, several words, and residues.

The fields of a floating-point number are its absolute sum, the words of its real part, and the
words of its imaginary part if it has one. A *word* is a double, and a part is the exact sum of its
words.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from .bounds import SUM_FLOOR
from .machine import (
    INVERSE,
    LANES,
    MODULUS,
    ROUNDER,
    WORD_RATIO,
    Address,
    Integer,
    Machine,
    NumberType,
    Vector,
)

# For each of these types, a cell of weights has these three vectors.
REAL, IMAG, ABSOLUTE = 0, LANES, 2 * LANES
WEIGHT_FIELDS = 3

# A loop over the terms of a sum. Each term is the address of a cell of weights, and the
# address of the one number that multiplies them all.
Terms = Iterator[tuple[Address, Address]]


class _FixedLength(NumberType):
    """A number type whose cell fits in the registers, so that one pass over the terms fills it."""

    fields: int

    # Whether the absolute sums of all cells are computed first. Their short loops then overlap.
    needs_absolute_sum = False

    @abstractmethod
    def sum_of_products(self, machine: Machine, cell: Address, terms: Terms) -> list[Vector]:
        """Return the fields of the sum of weight times number over the terms."""

    @abstractmethod
    def multiple(self, machine: Machine, factor: Vector, x: Sequence[Vector]) -> list[Vector]:
        """Return the fields of x times a positive integer."""

    def fill(
        self, machine: Machine, cells: Any, count: Integer, terms: Any, term_count: Integer
    ) -> None:
        def each_term(offset: Address) -> Terms:
            for column, number in machine.rows(terms, term_count):
                yield column + offset, number

        if self.needs_absolute_sum:
            for offset, cell in machine.rows(cells, count):
                absolute_sum = machine.variable(machine.constant(SUM_FLOOR))
                for weights, number in each_term(offset):
                    _absolute_sum_term(machine, weights, number, absolute_sum)
                machine.store(cell, absolute_sum.value)
        for offset, cell in machine.rows(cells, count):
            for k, vector in enumerate(self.sum_of_products(machine, cell, each_term(offset))):
                machine.store(cell + k * LANES, vector)

    def multiply(self, machine: Machine, cells: Any, count: Integer, factors: Address) -> None:
        for offset, cell in machine.rows(cells, count):
            x = [machine.load(cell + k * LANES) for k in range(self.fields)]
            for k, vector in enumerate(self.multiple(machine, machine.load(factors + offset), x)):
                machine.store(cell + k * LANES, vector)


def _absolute_sum_term(machine: Machine, weights: Address, number: Address, total: Any) -> None:
    total.value = machine.load(weights + ABSOLUTE).fma(machine.broadcast(number), total.value)


class OneWord(_FixedLength):
    """Real or complex doubles."""

    def __init__(self, parts: int) -> None:
        self.parts, self.fields = parts, 1 + parts

    def sum_of_products(self, machine: Machine, cell: Address, terms: Terms) -> list[Vector]:
        zero, parts = machine.constant(0.0), range(self.parts)
        absolute_sum = machine.variable(machine.constant(SUM_FLOOR))
        # sums[i][j] adds up part i of the weights times part j of the numbers.
        sums = [[machine.variable(zero) for _ in parts] for _ in parts]
        for weights, number in terms:
            _absolute_sum_term(machine, weights, number, absolute_sum)
            for i in parts:
                weight = machine.load(weights + i * LANES)
                for j in parts:
                    x = machine.broadcast(number + (1 + j) * LANES)
                    sums[i][j].value = weight.fma(x, sums[i][j].value)
        if self.parts == 1:
            return [absolute_sum.value, sums[0][0].value]
        real, imag = sums[0][0].value - sums[1][1].value, sums[0][1].value + sums[1][0].value
        return [absolute_sum.value, real, imag]

    def multiple(self, machine: Machine, factor: Vector, x: Sequence[Vector]) -> list[Vector]:
        return [factor * field for field in x]


class Accumulator:
    """A real sum in several words, for terms whose absolute values have a known total.

    Each word but the last starts at an offset of four times its capacity. So it is always larger
    than what is added to it, and two more operations give the exact rounding error of an addition
    (Dekker's Fast2Sum). That error goes into the next word. Only the last word loses anything.
    """

    def __init__(self, machine: Machine, words: int, absolute_sum: Vector) -> None:
        self._offsets = [machine.constant(4.0) * absolute_sum]
        for _ in range(words - 2):
            self._offsets.append(self._offsets[-1] * machine.broadcast(WORD_RATIO))
        self._words = [machine.variable(x) for x in (*self._offsets, machine.constant(0.0))]

    def _add_to(self, level: int, y: Vector) -> Vector:
        """Add y to one word, and return the exact rounding error."""
        before = self._words[level].value
        self._words[level].value = after = before + y
        return y + (before - after)

    def _add_from(self, level: int, y: Vector) -> None:
        """Add y to one word, and pass the rounding errors on to the later words."""
        for each in range(level, len(self._offsets)):
            y = self._add_to(each, y)
        self._words[-1].value += y

    def add_long_product(self, a: Sequence[Vector], x: Sequence[Vector]) -> None:
        """Add the product of two numbers of several words, apart from what is below the last."""
        for level, word in enumerate(a[:-1]):
            self.add_product(word, x[: len(x) - level], level)
        self._words[-1].value = a[-1].fma(x[0], self._words[-1].value)

    def add_product(self, a: Vector, x: Sequence[Vector], first_level: int = 0) -> None:
        """Add a double times a number that has a word for each level from `first_level` on."""
        for level, word in enumerate(x[:-2], first_level):
            product = a * word
            self._add_from(level, product)
            self._add_from(level + 1, a.fma(word, -product))
        # The error of the next step goes into the last word, so it need not be exact.
        before = self._words[-2].value
        self._words[-2].value = after = a.fma(x[-2], before)
        self._words[-1].value += a.fma(x[-1], a.fma(x[-2], before - after))

    def add_sum(self, other: "Accumulator") -> None:
        """Add another sum that has the same offsets."""
        for level, offset in enumerate(self._offsets):
            self._add_from(level, other._words[level].value - offset)
        self._words[-1].value += other._words[-1].value

    def finished(self) -> list[Vector]:
        """Carry upward, so that each word is a rounding error of the one before. This is exact."""
        words = [self._words[-1].value]
        for level in reversed(range(len(self._offsets))):
            words[0] = self._add_to(level, words[0])
            words.insert(0, self._words[level].value - self._offsets[level])
        return words


class SeveralWords(_FixedLength):
    """Real or complex numbers of two or more words, in fixed point relative to the absolute sum."""

    needs_absolute_sum = True

    def __init__(self, parts: int, words: int) -> None:
        self.parts, self.words, self.fields = parts, words, 1 + parts * words

    def _split(self, fields: Sequence[Vector]) -> list[Sequence[Vector]]:
        """Return the words of each part."""
        return [fields[k : k + self.words] for k in range(1, self.fields, self.words)]

    def sum_of_products(self, machine: Machine, cell: Address, terms: Terms) -> list[Vector]:
        absolute_sum = machine.load(cell)
        sums = [Accumulator(machine, self.words, absolute_sum) for _ in range(self.parts)]
        # The products with the imaginary parts of the weights have sums of their own, if the
        # registers suffice. Then fewer additions wait for one another.
        imag_sums = sums
        if self.parts == self.words == 2:
            imag_sums = [Accumulator(machine, self.words, absolute_sum) for _ in sums]
        for weights, number in terms:
            x = self._split([machine.broadcast(number + k * LANES) for k in range(self.fields)])
            real = machine.load(weights + REAL)
            for total, part in zip(sums, x, strict=True):
                total.add_product(real, part)
            if self.parts == 2:
                imag = machine.load(weights + IMAG)
                imag_sums[0].add_product(-imag, x[1])
                imag_sums[1].add_product(imag, x[0])
        if imag_sums is not sums:
            for total, other in zip(sums, imag_sums, strict=True):
                total.add_sum(other)
        return [absolute_sum, *(word for total in sums for word in total.finished())]

    def multiple(self, machine: Machine, factor: Vector, x: Sequence[Vector]) -> list[Vector]:
        fields = [factor * x[0]]
        for part in self._split(x):
            total = Accumulator(machine, self.words, fields[0])
            total.add_product(factor, part)
            fields += total.finished()
        return fields


def reduced(machine: Machine, x: Vector) -> Vector:
    """Reduce an integer modulo p. This is exact if |x| + p <= 2^53."""
    rounder = machine.constant(ROUNDER)
    quotient = x.multiply_add(machine.broadcast(INVERSE), rounder) - rounder
    return (-quotient).multiply_add(machine.broadcast(MODULUS), x)


class Residues(_FixedLength):
    """Residues as doubles, centred on zero. Each is at most p/2 + 2 in absolute value."""

    fields = 1

    def sum_of_products(self, machine: Machine, cell: Address, terms: Terms) -> list[Vector]:
        total = machine.variable(machine.constant(0.0))
        for weights, number in terms:
            total.value = machine.load(weights + REAL).multiply_add(
                machine.broadcast(number), total.value
            )
        return [reduced(machine, total.value)]

    def multiple(self, machine: Machine, factor: Vector, x: Sequence[Vector]) -> list[Vector]:
        return [reduced(machine, factor * x[0])]
