"""Compute one row of a full table, on numbers and weights of several words.

The workspace consists of *planes* of equal length, one per field. So the numbers of a row lie side
by side, and each lane computes one of them. An address is an index into the first plane.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from numba import types
from numba.extending import intrinsic

from .bounds import MAX_WORDS
from .emitter import Emitter, switch, unwrapped
from .machine import LANES, Address, Integer, Vector
from .numbers import Accumulator

# The workspace holds, at this address, a power of two that multiplies every number of the row.
ROW_SCALE = 0

# An absolute sum that is not zero is raised by this floor. With that of the weights, no product of
# two absolute sums underflows. So a sum of zero proves that the number is zero.
SUM_FLOOR = 2.0**-600
_BEYOND_FLOOR = 2.0**400

# The (words, parts) of each number type. A kernel selects one by its index in this list.
_NUMBER_TYPES = [(words, parts) for words in range(2, MAX_WORDS + 1) for parts in (1, 2)]


def _emit_row(
    machine: Emitter,
    words: int,
    parts: int,
    plane: Integer,
    target: Address,
    length: Integer,
    terms: Any,
    shared_count: Integer,
    own_count: Integer,
) -> None:
    def each_term(offset: Integer, fields: Sequence[int]) -> Iterator[list[list[Vector]]]:
        """Loop over the terms. Each has some fields of a weight, and the same of a number."""
        for weight, number in machine.rows(terms, shared_count):
            yield [
                [machine.broadcast(weight + plane * k) for k in fields],
                [machine.load(number + offset + plane * k) for k in fields],
            ]
        for row in machine.range(own_count):
            addresses = machine.row(terms, shared_count + row)
            yield [[machine.load(x + offset + plane * k) for k in fields] for x in addresses]

    for offset in machine.range(length, LANES):
        total = machine.variable(machine.constant(0.0))
        for [weight], [number] in each_term(offset, [0]):
            total.value = weight.fma(number, total.value)
        floor = (total.value * machine.constant(_BEYOND_FLOOR)).minimum(machine.constant(SUM_FLOOR))
        absolute_sum = total.value + floor

        sums = [Accumulator(machine, words, absolute_sum) for _ in range(parts)]
        for weight, number in each_term(offset, range(1, 1 + parts * words)):
            sums[0].add_long_product(weight[:words], number[:words])
            if parts == 2:
                sums[0].add_long_product([-word for word in weight[words:]], number[words:])
                sums[1].add_long_product(weight[:words], number[words:])
                sums[1].add_long_product(weight[words:], number[:words])

        scale = machine.broadcast(ROW_SCALE)
        for k, field in enumerate([absolute_sum, *(x for part in sums for x in part.finished())]):
            machine.store(target + offset + plane * k, field * scale)


@intrinsic
def fill_row(
    _context: Any,
    number_type: Any,
    workspace: Any,
    plane: Any,
    target: Any,
    length: Any,
    terms: Any,
    shared_count: Any,
    own_count: Any,
) -> Any:
    """Set `length` numbers, from `target` on, to sums of weight times number.

    A row of `terms` has the address of a weight and that of a run of numbers. In the first
    `shared_count` rows, the whole run shares that weight. In the next `own_count` rows, the weights
    form a run too. Up to three more numbers are overwritten after the last.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        selector, pointer, *arguments = unwrapped(context, builder, signature, values)
        for index in switch(selector, len(_NUMBER_TYPES)):
            _emit_row(Emitter(builder, pointer), *_NUMBER_TYPES[index], *arguments)

    arguments = number_type, workspace, plane, target, length, terms, shared_count, own_count
    return types.void(*arguments), emit
