"""Operations on single numbers of the workspace, for every number type."""

from typing import Any

import numpy as np

from ..recurrence.machine import INVERSE, LANES, MODULUS
from .layout import (
    FIRST_SPARE,
    FLOOR_BITS,
    MINUS,
    NOISE_BITS,
    PLUS,
    SECOND_SPARE,
    Form,
    cell_length,
    single,
)
from .rows import add_real_multiple, two_sum

# The random numbers are the powers of this, modulo 2^64 and with a sign.
_MULTIPLIER = 6364136223846793005


def add_multiple(
    workspace: Any, form: Form, target: int, factor: int, source: int, count: Any
) -> None:
    """Add the number at `factor` times the row at `source` to the row at `target`.

    The rows have `count` numbers, and the operation also covers the rest of their last cell.
    """
    imag, cells = LANES * form.words, (count + LANES - 1) >> 2
    for k in range(
        form.parts**2
    ):  # the real or imaginary part of the factor, times that of the source
        a, x = k >> 1, k & 1
        row = target + imag * (a ^ x), factor + imag * a, source + imag * x
        add_real_multiple(workspace, form.words, form.parts, MINUS if a & x else PLUS, *row, cells)


def clear(workspace: Any, start: int, length: int) -> None:
    for k in range(length):
        workspace[np.uint64(start + k)] = 0.0


def copy_doubles(target: Any, to: int, source: Any, start: int, length: int) -> None:
    for k in range(length):
        target[np.uint64(to + k)] = source[np.uint64(start + k)]


def copy(target: Any, to: int, source: Any, start: int, form: Form, sign: float) -> None:
    """Copy a number, multiplied by a sign or another power of two."""
    for offset in range(0, cell_length(form), LANES):
        target[np.uint64(to + offset)] = sign * source[np.uint64(start + offset)]


def add(workspace: Any, to: int, source: Any, start: int, form: Form, sign: float) -> None:
    """Add a number, multiplied by a sign, to one in the workspace."""
    if form.words == 1:
        total = workspace[to] + sign * source[start]
        workspace[to] = total - np.rint(total * workspace[INVERSE]) * workspace[MODULUS]
        return
    for part in range(0, cell_length(form), LANES * form.words):
        last = part + LANES * (form.words - 1)
        for level in range(part, last + 1, LANES):
            y = sign * source[np.uint64(start + level)]
            for offset in range(level, last, LANES):
                word = np.uint64(to + offset)
                workspace[word], y = two_sum(workspace[word], y)
            workspace[np.uint64(to + last)] += y


def magnitude(workspace: Any, address: int, form: Form) -> float:
    """Return about |Re z| + |Im z|. The words of a number may cancel one another."""
    size = 0.0
    for part in range(address, address + cell_length(form), LANES * form.words):
        total = 0.0
        for word in range(form.words):
            total += workspace[np.uint64(part + LANES * word)]
        size += abs(total)
    return size


def normalise(workspace: Any, address: int, form: Form) -> None:
    """Carry upward without changing the number, so that each word is far below the one before."""
    for part in range(address, address + cell_length(form), LANES * form.words):
        for _ in range(form.words - 1):
            for word in range(part + LANES * (form.words - 1), part, -LANES):
                high, low = np.uint64(word - LANES), np.uint64(word)
                workspace[high], workspace[low] = two_sum(workspace[high], workspace[low])


def prepare_factor(workspace: Any, address: int, form: Form, floor: float, random: int) -> int:
    """Make a floating-point number ready to be multiplied, and return the next value of `random`.

    A number below the floor is raised to it, so that no product underflows to zero unseen. Unless
    `random` is 0, the number gets noise, so that no cancellation is exact by chance. For the same
    reason, its floor is then multiplied by a random factor.
    """
    normalise(workspace, address, form)
    imag = address + LANES * form.words * (form.parts - 1)
    size = max(abs(workspace[address]), abs(workspace[imag]))
    if size == 0:
        return random
    if size < floor:
        random *= _MULTIPLIER
        workspace[address] = size = floor * (2 + random * 2.0**-63)
    if random:
        unit = size * floor * 2.0 ** (FLOOR_BITS + NOISE_BITS - 63)
        for part in range(form.parts):
            random *= _MULTIPLIER
            workspace[address + LANES * (form.words * (part + 1) - 1)] += unit * random
    return random


def multiply(workspace: Any, form: Form, target: int, factor: int) -> None:
    """Multiply the number in one of the single cells by another number."""
    spare, length, one = single(form, FIRST_SPARE), cell_length(form), np.int64(1)
    copy_doubles(workspace, spare, workspace, target, length)
    clear(workspace, target, length)
    add_multiple(workspace, form, target, factor, spare, one)
    normalise(workspace, target, form)


def invert(workspace: Any, form: Form, target: int, source: int) -> None:
    """Set one of the single cells to the inverse of a normalised number."""
    length, one = cell_length(form), np.int64(1)
    clear(workspace, target, length)
    if form.words == 1:  # the extended Euclidean algorithm
        r, x, next_x = int(workspace[MODULUS]), 0, 1
        next_r = int(workspace[source]) % r
        while next_r:
            q = r // next_r
            r, next_r, x, next_x = next_r, r - q * next_r, next_x, x - q * next_x
        workspace[target] = x
        return

    imag = LANES * form.words
    guess = 1 / complex(workspace[source], workspace[source + imag] if form.parts == 2 else 0.0)
    workspace[target] = guess.real
    if form.parts == 2:
        workspace[target + imag] = guess.imag
    correct_bits, factor = 50, single(form, SECOND_SPARE)
    while correct_bits < 53 * form.words:  # Newton's iteration: x becomes x (2 - d x)
        clear(workspace, factor, length)
        workspace[factor] = -2.0
        add_multiple(workspace, form, factor, source, target, one)
        copy(workspace, factor, workspace, factor, form, -1.0)
        normalise(workspace, factor, form)
        multiply(workspace, form, target, factor)
        correct_bits *= 2
