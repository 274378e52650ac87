"""The two operations on the slots of `layout`, as vector instructions."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from ..recurrence.emitter import Emitter, emitting
from ..recurrence.machine import ROUNDER, Address, Integer, Vector
from .layout import BASE, BASE_INVERSE, LANES, LIMBS, MIN_LIMBS


def _nearest_integer(machine: Emitter, x: Vector, multiplier: Vector) -> Vector:
    """Round x times a power of two."""
    rounder = machine.constant(ROUNDER)
    return x.multiply_add(multiplier, rounder) - rounder


def _multiply_add(
    machine: Emitter, target: Address, addend: Address, multiplier: Address, a: Address, b: Address
) -> None:
    def level(s: Integer) -> Vector:
        """Add up the products a_i b_j with i + j = s, which have the unit of limb s + 1."""
        total = machine.variable(machine.constant(0.0))
        for i in machine.range(s + 1):
            x, y = machine.load(a + i * LANES), machine.load(b + (s - i) * LANES)
            total.value = x.multiply_add(y, total.value)
        return total.value

    last = machine.integer(LIMBS) - 1
    inverse, factor = machine.broadcast(BASE_INVERSE), machine.broadcast(multiplier)
    carry = machine.variable(_nearest_integer(machine, level(last), factor * inverse))
    # A limb is stored after the last use of that limb of the operands, so any may be the target.
    for done in machine.range(last):
        limb = last - done
        x = level(limb - 1).multiply_add(factor, machine.load(addend + limb * LANES) + carry.value)
        carry.value = _nearest_integer(machine, x, inverse)
        machine.store(target + limb * LANES, carry.value.multiply_add(-machine.broadcast(BASE), x))
    machine.store(target, machine.load(addend) + carry.value)


def _guess(machine: Emitter, target: Address, pivot: Address) -> None:
    x = machine.constant(0.0)
    for limb in reversed(range(MIN_LIMBS)):
        x = (x + machine.load(pivot + limb * LANES)) * machine.broadcast(BASE_INVERSE)
    rest = machine.constant(0.5) / x.square_root()
    for limb in range(MIN_LIMBS):
        digit = _nearest_integer(machine, rest, machine.broadcast(BASE))
        machine.store(target + limb * LANES, digit)
        rest = rest * machine.broadcast(BASE) - digit
    for k in machine.range(machine.integer(LIMBS) - MIN_LIMBS):
        machine.store(target + (k + MIN_LIMBS) * LANES, machine.constant(0.0))


@intrinsic
def multiply_add(
    _context: Any, workspace: Any, target: Any, addend: Any, multiplier: Any, a: Any, b: Any
) -> Any:
    """Set the target to addend + multiplier a b. The multiplier is 1, -1, 2 or -2."""
    return types.void(workspace, target, addend, multiplier, a, b), emitting(_multiply_add, LANES)


@intrinsic
def guess_half_inverse_root(_context: Any, workspace: Any, target: Any, pivot: Any) -> Any:
    """Set the target to about 1 / (2 sqrt(pivot))."""
    return types.void(workspace, target, pivot), emitting(_guess, LANES)
