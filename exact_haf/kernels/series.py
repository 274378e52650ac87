"""Truncated products of power series in t: where elimination spends its time.

A series is named by its first slot; its coefficients follow one another. Coefficients of a
product are summed a block at a time in registers, and go from there straight to their use.
Floats are summed in the same order for every block size, so the vector unit changes no bit.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

from .cpu import REGISTERS
from .numbers import Index, Number, Variable
from .rings import Ring

Coefficients = Callable[[Index], Number]
Factors = Sequence[tuple[Coefficients, Coefficients]]
Finish = Callable[[Index, Number], None]


@dataclass(frozen=True)
class _Blocking:
    looped: int  # coefficients in a block of the run-time loop
    unrolled: int  # how many low coefficients have straight-line code
    step: int  # coefficients in a straight-line block
    chains: int = 1  # partial sums for each of them, to hide the latency of a multiply-add
    held: int = 0  # low coefficients of x and of y that stay in registers between those blocks


def _blocking(ring: Ring, factors: int) -> _Blocking:
    """The fastest tried at orders 36 and 44: with 32 registers on Zen 4, with 16 on Zen 1 and 3."""
    roomy = REGISTERS >= 32
    if ring.is_exact and factors == 1:
        # Integers do more outside the product, so a loop's overhead shows: unroll to order 54.
        return _Blocking(8, 25, 3, 2, 9) if roomy else _Blocking(6, 25, 6, 1, 1)
    if ring.parts == 2 and not roomy:
        # So it does where only two complex coefficients fit a block: unroll to order 38.
        return _Blocking(2, 17, 2)
    size = 4 if ring.parts == 2 else 8 if roomy else 6
    return _Blocking(size, size - 1, size)


def series(ring: Ring, first: Index) -> Coefficients:
    return lambda k: ring[first + k]


def convolve(ring: Ring, factors: Factors, length: Index, finish: Finish) -> None:
    """Call finish(k, [t^k] of the sum of x y over the factors), for each k below `length`.

    No product is padding: the looped blocks end at the top, and straight-line code does the rest.
    """
    blocking = _blocking(ring, len(factors))
    least = blocking.unrolled - blocking.looped + 1
    low = length.minimum((length - least) % blocking.looped + least)
    _straight(ring, factors, low, blocking, finish)
    with ring.loop(low, length, blocking.looped) as first:
        _looped_block(ring, factors, first, blocking.looped, finish)


# A complex product takes three real ones (Gauss): c (a + b), b (c + d) and a (d - c). The
# additions are shared by a whole block, and the error stays small against the modulus.


def _left_forms(x: Number) -> list[Number]:
    parts = x.split()
    return [parts[0] + parts[1], parts[1], parts[0]] if len(parts) == 2 else parts


def _right_forms(y: Number) -> list[Number]:
    parts = y.split()
    return [parts[0], parts[0] + parts[1], parts[1] - parts[0]] if len(parts) == 2 else parts


class _Sum:
    """One coefficient in the making."""

    def __init__(self, ring: Ring) -> None:
        nothing = ring.constant(-0.0).split()[0]
        self._products = [Variable(nothing) for _ in range(2 * ring.parts - 1)]

    def add(self, left: list[Number], right: list[Number]) -> None:
        for total, a, b in zip(self._products, left, right, strict=True):
            total.value = total.value.plus_product(a, b)

    def value(self) -> Number:
        shared, *others = (total.value for total in self._products)
        return (shared - others[0]).join(shared + others[1]) if others else shared


def _straight(
    ring: Ring, factors: Factors, count: Index, blocking: _Blocking, finish: Finish
) -> None:
    """The lowest `count` coefficients. All counts share one run of code, and leave it early."""
    held: list[tuple[list[Number], list[Number]]] = []

    def block(first: int, stop: int) -> list[tuple[list[Number], list[Number]]]:
        ring.forget_loads()  # else LLVM keeps every coefficient, and spills them unaligned
        sums = {k: [_Sum(ring) for _ in range(blocking.chains)] for k in range(first, stop)}
        for x, y in factors:
            xs, ys = [left for left, _ in held], {j: right for j, (_, right) in enumerate(held)}
            for i in range(stop):
                if i >= len(held):
                    xs.append(_left_forms(x(ring.index(i))))
                for k in range(max(first, i), stop):
                    if k - i not in ys:
                        ys[k - i] = _right_forms(y(ring.index(k - i)))
                    sums[k][i % blocking.chains].add(xs[i], ys[k - i])
        for k, chains in sums.items():
            finish(ring.index(k), reduce(add, (chain.value() for chain in chains)))
        return [(xs[i], ys[i]) for i in range(min(stop, blocking.held))]

    with ring.section() as leave:
        for first in range(0, blocking.unrolled + 1, blocking.step):
            following = first + blocking.step
            with ring.when(count, "<", following):
                for stop in range(first + 1, min(following, blocking.unrolled + 1)):
                    with ring.when(count, "==", stop):
                        block(first, stop)
                leave()
            if following <= blocking.unrolled:
                held = block(first, following)


def _looped_block(ring: Ring, factors: Factors, first: Index, size: int, finish: Finish) -> None:
    """`size` coefficients from `first` on. As x runs up, a window slides down y."""
    sums = [_Sum(ring) for _ in range(size)]

    def step(x_i: Number, y_j: Number, held: list[list[Variable]]) -> list[list[Number]]:
        left = _left_forms(x_i)
        window = [_right_forms(y_j), *([form.value for form in forms] for forms in held)]
        for total, right in zip(sums, window, strict=True):
            total.add(left, right)
        return window

    origin = ring.index(0)
    for x, y in factors:
        held = [[Variable(form) for form in _right_forms(y(first + r))] for r in range(1, size)]
        with ring.loop(origin, first) as i:
            for variables, forms in zip(held, step(x(i), y(first - i), held), strict=False):
                for variable, form in zip(variables, forms, strict=True):
                    variable.value = form
        window = step(x(first), y(origin), held)
        for r in range(1, size):  # the triangle left when the window reaches t^0
            left = _left_forms(x(first + r))
            for total, right in zip(sums[r:], window, strict=False):
                total.add(left, right)
    for r, total in enumerate(sums):
        finish(first + r, total.value())
