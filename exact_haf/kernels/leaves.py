"""Closed forms for the last vertices of elimination: the top coefficient of a node's hafnian."""

from collections.abc import Callable
from itertools import combinations

from .lanes import lanewise, outlined
from .numbers import Index, Number, Variable
from .rings import FIRST_FREE_SLOT, Ring
from .series import Coefficients, Factors, convolve, series

# Floats add up here the magnitudes of the terms of their leaves.
MAGNITUDE = FIRST_FREE_SLOT


@outlined
def multiply_add(ring: Ring, out: Index, x: Index, y: Index, z: Index, length: Index) -> None:
    """out = x y + z, not reduced."""

    def finish(k: Index, product: Number) -> None:
        ring[out + k] = product + ring[z + k]

    convolve(ring, [(series(ring, x), series(ring, y))], length, finish)


class _TopCoefficient:
    """The top coefficient of w h, fed one coefficient of h at a time."""

    def __init__(self, ring: Ring, w: Coefficients, length: Index) -> None:
        self._ring, self._reduced = ring, ring.reducer()
        self._w: Coefficients = lambda k: w(length - 1 - k)
        self._value, self._magnitude = Variable(ring.constant(0.0)), Variable(ring.constant(0.0))

    def add(self, k: Index, h: Number) -> None:
        w = self._w(k)
        self._value.value = self._value.value.plus_product(self._reduced(h), w)
        if not self._ring.is_exact:
            self._magnitude.value = self._magnitude.value.plus_magnitude(h, w)

    def close(self) -> Number:
        if not self._ring.is_exact:
            self._ring[self._ring.index(MAGNITUDE)] += self._magnitude.value
        return self._reduced(self._value.value)


def _top_of_products(ring: Ring, w: Coefficients, factors: Factors, length: Index) -> Number:
    top = _TopCoefficient(ring, w, length)
    convolve(ring, factors, length, top.add)
    return top.close()


@outlined
def _three_products(ring: Ring, w: Index, length: Index, *x_y: Index) -> Number:
    factors = [(series(ring, x), series(ring, y)) for x, y in zip(x_y[::2], x_y[1::2], strict=True)]
    return _top_of_products(ring, series(ring, w), factors, length)


@outlined
def _edge_times_triangle(
    ring: Ring, total: Index, w_j: Index, w_k: Index, edge: Index, length: Index, *triangle: Index
) -> Number:
    def weight(i: Index) -> Number:
        both = ring[w_j + i] + ring[w_k + i]
        return ring[total + i] - both - both  # sums have their own unit; products are the limit

    a, b, c = triangle
    factors = [(series(ring, edge), lambda i: ring[a + i] + ring[b + i] + ring[c + i])]
    return _top_of_products(ring, weight, factors, length)


def _entries(node: Index, stride: Index) -> Callable[[int, int], Index]:
    return lambda j, k: node + stride * (max(j, k) * (max(j, k) - 1) // 2 + min(j, k))


@lanewise
def leaf_of_six(ring: Ring, node: Index, stride: Index, scratch: Index, length: Index) -> Number:
    """The sum over j of w_j haf(the four vertices other than j). For residues, twice that."""
    b, five, total = _entries(node, stride), range(1, 6), ring.constant(0.0)
    if not ring.is_modular:
        for j in five:
            p, q, r, s = (v for v in five if v != j)
            matchings = b(p, q), b(r, s), b(p, r), b(q, s), b(p, s), b(q, r)
            total += _three_products(ring, b(j, 0), length, *matchings)
        return total

    # Ten products for fifteen: each edge jk times the three edges apart from it, with the weight
    # (sum of w) - 2 w_j - 2 w_k. The two weights of a matching add up to twice the w it misses.
    with ring.loop(ring.index(0), length) as i:
        ring[scratch + i] = sum((ring[b(j, 0) + i] for j in five[1:]), ring[b(1, 0) + i])
    for j, k in combinations(five, 2):
        triangle = [b(*edge) for edge in combinations(sorted({*five} - {j, k}), 2)]
        total += _edge_times_triangle(ring, scratch, b(j, 0), b(k, 0), b(j, k), length, *triangle)
    return total


@lanewise
def leaf_with_loops(
    ring: Ring, node: Index, stride: Index, scratch: Index, length: Index
) -> Number:
    """The sum over j of w_j lhaf(the two vertices other than j), plus w_1 lhaf(all three)."""
    b, total, reduced = _entries(node, stride), ring.constant(0.0), ring.reducer()
    for j, p, q in (4, 2, 3), (3, 2, 4), (2, 3, 4):
        multiply_add(ring, scratch, b(p, 1), b(q, 1), b(p, q), length)
        top = _TopCoefficient(ring, series(ring, b(j, 0)), length)
        with ring.loop(ring.index(0), length) as i:
            top.add(i, ring[scratch + i])
            if j == 2 and ring.is_modular:  # the last of them is a factor below
                ring[scratch + i] = reduced(ring[scratch + i])
        total += top.close()
    three = b(2, 1), scratch, b(3, 1), b(2, 4), b(4, 1), b(2, 3)
    return total + _three_products(ring, b(1, 0), length, *three)
