"""The number type for many digits: fixed point, with any number of limbs.

A *limb* is a digit in the base B = 2^b, stored as a double. Each part of a number or of a weight is

    x_0 / B + x_1 / B^2 + x_2 / B^3 + ...,

where every limb but the first is at most B/2 in absolute value. A weight may have fewer limbs
than a number. A cell has one vector per limb. That vector holds four real numbers, or else the real
parts and then the imaginary parts of two complex ones. So a complex cell belongs to one pair, and
no lane is spent on a pair that no later state reads.

The products a_i x_j with i + j = s form *level* s. Two fused multiply-adds split each product
exactly into a multiple of B, which belongs to limb s, and a remainder, which belongs to limb s + 1.
`bounds.limb_bits` chooses b so that all sums of these are exact.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

from .machine import (
    BASE,
    BASE_INVERSE,
    LANES,
    LIMBS,
    ROUNDER,
    WEIGHT_LIMBS,
    Address,
    Integer,
    Machine,
    NumberType,
    Vector,
)


class _ProductSum:
    """A sum of products of limbs, as a multiple of B and a remainder."""

    def __init__(self, machine: Machine, keeps_remainder: bool) -> None:
        self._machine, self._keeps_remainder = machine, keeps_remainder
        # Near this offset, the doubles are exactly the multiples of B.
        self._multiple = machine.variable(machine.constant(ROUNDER) * machine.broadcast(BASE))
        self._remainder = machine.variable(machine.constant(0.0))

    def add(self, a: Vector, x: Vector) -> None:
        before = self._multiple.value
        self._multiple.value = after = a.fma(x, before)
        if self._keeps_remainder:
            self._remainder.value += a.fma(x, before - after)

    def split(self) -> tuple[Vector, Vector]:
        """Return the multiple divided by B, and the remainder."""
        inverse, rounder = self._machine.broadcast(BASE_INVERSE), self._machine.constant(ROUNDER)
        return self._multiple.value.fma(inverse, -rounder), self._remainder.value


def _store_limb(machine: Machine, address: Address, x: Vector) -> Vector:
    """Store the lowest digit of an integer, and return the carry."""
    rounder = machine.constant(ROUNDER)
    carry = x.fma(machine.broadcast(BASE_INVERSE), rounder) - rounder
    machine.store(address, (-carry).fma(machine.broadcast(BASE), x))
    return carry


def _times_i(machine: Machine, z: Vector) -> Vector:
    """Multiply two complex numbers by the imaginary unit."""
    return z.shuffled([2, 3, 0, 1]) * machine.constants([-1.0, -1.0, 1.0, 1.0])


class Limbs(NumberType):
    """Real or complex numbers. The workspace says how many limbs they have."""

    def __init__(self, parts: int) -> None:
        self._parts = parts

    def _level(
        self,
        machine: Machine,
        level: Integer,
        offsets: Sequence[Address],
        terms: Any,
        term_count: Integer,
        keeps_remainder: bool,
    ) -> list[list[Vector]]:
        """Add up one level of some cells. Returns the multiple and the remainder of each cell."""
        # Sum [c][p] takes the weights of cell c and part p of the numbers. Two sets of sums take
        # turns if the registers suffice, so that fewer additions wait for one another.
        set_count = 1 if keeps_remainder and self._parts == 2 else 2
        sets = [
            [[_ProductSum(machine, keeps_remainder) for _ in range(self._parts)] for _ in offsets]
            for _ in range(set_count)
        ]

        def add_terms(first_limb: Integer, limb_count: int) -> None:
            """Add the products with one or two limbs of the weights, for all terms."""
            for column, number in machine.rows(terms, term_count):
                for k in range(limb_count):
                    limb = first_limb + k
                    for offset, sums in zip(offsets, sets[k % set_count], strict=True):
                        weight = machine.load(column + (offset + limb * LANES))
                        for part, total in enumerate(sums):
                            field = (level - limb) * LANES + part * LANES // 2
                            total.add(weight, machine.broadcast(number + field))

        weight_limbs = machine.minimum(level + 1, machine.integer(WEIGHT_LIMBS))
        for first_limb in machine.range(weight_limbs - 1, 2):
            add_terms(first_limb, 2)
        for _ in machine.range(weight_limbs % 2):
            add_terms(weight_limbs - 1, 1)

        def total(cell: int, part: int) -> list[Vector]:
            halves = zip(*(sums[cell][part].split() for sums in sets), strict=True)
            return [reduce(add, vectors) for vectors in halves]

        if self._parts == 1:
            return [total(cell, 0) for cell in range(len(offsets))]
        return [
            [x + _times_i(machine, y) for x, y in zip(total(cell, 0), total(cell, 1), strict=True)]
            for cell in range(len(offsets))
        ]

    def fill(
        self, machine: Machine, cells: Any, count: Integer, terms: Any, term_count: Integer
    ) -> None:
        """Two cells share each pass over the terms. An odd one out is computed twice."""
        last = machine.integer(LIMBS) - 1
        for k in machine.range(count, 2):
            rows = machine.row(cells, k), machine.row(cells, machine.minimum(k + 1, count - 1))
            offsets, addresses = zip(*rows, strict=True)
            # What is known so far of the next limb to be stored, from the last limb to the first.
            sums = self._level(machine, last, offsets, terms, term_count, keeps_remainder=False)
            pending = [machine.variable(multiple) for multiple, _ in sums]
            for done in machine.range(last):
                limb = last - done
                sums = self._level(machine, limb - 1, offsets, terms, term_count, True)
                for cell, known, (multiple, remainder) in zip(
                    addresses, pending, sums, strict=True
                ):
                    carry = _store_limb(machine, cell + limb * LANES, known.value + remainder)
                    known.value = multiple + carry
            for cell, first_limb in zip(addresses, pending, strict=True):
                machine.store(cell, first_limb.value)

    def multiply(self, machine: Machine, cells: Any, count: Integer, factors: Address) -> None:
        """This is exact. `bounds.limb_bits` leaves room for a limb times the largest factor."""
        last = machine.integer(LIMBS) - 1
        for offset, cell in machine.rows(cells, count):
            factor = machine.load(factors + offset)
            if self._parts == 2:
                factor = factor.shuffled([0, 1, 0, 1])
            carry = machine.variable(machine.constant(0.0))
            for done in machine.range(last):
                address = cell + (last - done) * LANES
                product = factor.fma(machine.load(address), carry.value)
                carry.value = _store_limb(machine, address, product)
            machine.store(cell, factor.fma(machine.load(cell), carry.value))
