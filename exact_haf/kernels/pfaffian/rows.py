"""The one vector operation of the elimination: add a multiple of one row to another."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..recurrence.emitter import Emitter, emitting, switch
from ..recurrence.machine import INVERSE, LANES, MODULUS, ROUNDER, Address, Vector
from .layout import WORD_COUNTS


def two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    """Return the rounded sum and its exact error (Knuth), for doubles or for vectors."""
    total = a + b
    b_share = total - a
    return total, (a - (total - b_share)) + (b - b_share)


def _add_product(total: list[Vector], a: list[Vector], x: list[Vector]) -> None:
    """Add a product of real numbers to the words of `total`. Only the last word is rounded."""
    last = len(total) - 1

    def add_from(level: int, y: Vector) -> None:
        for k in range(level, last):
            total[k], y = two_sum(total[k], y)
        total[last] += y

    for i, word in enumerate(a):
        for level in range(i, last):
            product = word * x[level - i]
            add_from(level, product)
            add_from(level + 1, word.fma(x[level - i], -product))
        total[last] = word.fma(x[last - i], total[last])


def _emit_for_words(
    machine: Emitter,
    words: int,
    sign: Vector,
    parts: Address,
    target: Address,
    factor: Address,
    source: Address,
    length: Address,
) -> None:
    fields = range(0, LANES * words, LANES)
    a = [sign * machine.broadcast(factor + k) for k in fields]
    for cell in machine.range(length):
        offset = cell * parts * (LANES * words)
        total, x = ([machine.load(row + offset + k) for k in fields] for row in (target, source))
        _add_product(total, a, x)
        for k, word in zip(fields, total, strict=True):
            machine.store(target + offset + k, word)


def _emit_for_residues(
    machine: Emitter, target: Address, factor: Address, source: Address, length: Address
) -> None:
    """This is exact for a modulus p below 2^50, and residues of at most 3p/4 stay within that."""
    a, rounder = machine.broadcast(factor), machine.constant(ROUNDER)
    modulus, inverse = machine.broadcast(MODULUS), machine.broadcast(INVERSE)
    for offset in machine.range(length * LANES, LANES):
        total, x = machine.load(target + offset), machine.load(source + offset)
        product = a * x
        rest = a.fma(x, -product) + total
        quotient = (product + rest).fma(inverse, rounder) - rounder
        machine.store(target + offset, (-quotient).fma(modulus, product) + rest)


def _emit(machine: Emitter, words: Any, parts: Address, sign: Address, *rows: Address) -> None:
    for count in switch(words, max(WORD_COUNTS) + 1):
        if count == 1:
            _emit_for_residues(machine, *rows)
        elif count in WORD_COUNTS:
            _emit_for_words(machine, count, machine.broadcast(sign), parts, *rows)


@intrinsic
def add_real_multiple(
    _context: Any,
    workspace: Any,
    words: Any,
    parts: Any,
    sign: Any,
    target: Any,
    factor: Any,
    source: Any,
    cells: Any,
) -> Any:
    """Add the real number at `factor` times one part of the row `source` to one part of `target`.

    `sign` is the address of 1 or -1, which also multiplies a floating-point factor.
    """
    signature = types.void(workspace, words, parts, sign, target, factor, source, cells)
    return signature, emitting(_emit, LANES)
