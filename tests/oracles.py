"""Independent truth, and seeded inputs."""

import itertools
import math
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np

from exact_haf import GaussianRational


def exact(x):
    """A number as stored."""
    if isinstance(x, complex):
        return GaussianRational(x.real, x.imag)
    return Fraction(x) if isinstance(x, float) else x


def hafnian(A, loops=False):
    """The sum over matchings, by expanding along the first row that is still free."""
    A = [[exact(x) for x in row] for row in np.asarray(A).tolist()]

    @cache
    def expand(free):
        if not free:
            return 1
        i = free[0]
        partners = free if loops else free[1:]
        rests = ((j, tuple(k for k in free[1:] if k != j)) for j in partners if A[i][j])
        return sum(A[i][j] * expand(rest) for j, rest in rests)

    return expand(tuple(range(len(A))))


def permanent(W):
    W = np.asarray(W)
    W = (W if W.shape[0] <= W.shape[1] else W.T).tolist()
    choices = itertools.permutations(range(len(W[0]) if W else 0), len(W))
    return sum(math.prod(exact(row[j]) for row, j in zip(W, p, strict=True)) for p in choices)


def double_factorial(n):
    return math.prod(range(n, 0, -2))


def telephone(n):
    previous, current = 1, 1
    for k in range(2, n + 1):
        previous, current = current, current + (k - 1) * previous
    return current


def relative_error(value, truth):
    """Of a float, complex, mpf or mpc, computed exactly."""

    def part(x):
        if hasattr(x, "_mpf_"):
            sign, mantissa, exponent, _ = x._mpf_
            return (-1) ** sign * int(mantissa) * Fraction(2) ** int(exponent)
        return Fraction(x)

    difference = GaussianRational(part(value.real), part(value.imag)) - truth
    if not truth:
        return math.inf if difference else 0.0
    return abs(difference / truth)


def correctly_rounded(x, bits):
    """Round an exact number to nearest, using integer arithmetic alone."""
    if isinstance(x, GaussianRational):
        with mpmath.workprec(bits):
            return mpmath.mpc(correctly_rounded(x.real, bits), correctly_rounded(x.imag, bits))
    x = Fraction(x)
    exponent = x.numerator.bit_length() - x.denominator.bit_length() - bits
    exponent += abs(x) >= Fraction(2) ** (exponent + bits)
    with mpmath.workprec(bits):
        return mpmath.ldexp(round(x / Fraction(2) ** exponent), exponent)


KINDS = ("int", "big", "fraction", "gaussian", "float", "complex")


def random_entries(rng, shape, kind, density=1.0):
    def draw():
        a, b, c = (int(x) for x in rng.integers(-9, 10, 3))
        return {
            "int": a,
            "big": a * 10**30 + b,
            "fraction": Fraction(a, abs(b) + 1),
            "gaussian": GaussianRational(Fraction(a, abs(c) + 1), b),
            "float": rng.normal(),
            "complex": complex(rng.normal(), rng.normal()),
        }[kind] * int(rng.random() < density)

    dtype = {"int": np.int64, "float": float, "complex": complex}.get(kind, object)
    return np.array([draw() for _ in range(math.prod(shape))], dtype).reshape(shape)


def random_symmetric(rng, n, kind, density=1.0):
    A = random_entries(rng, (n, n), kind, density)
    i, j = np.triu_indices(n)
    A[j, i] = A[i, j]
    return A


def bipartite(W):
    W = np.asarray(W)
    r, c = W.shape
    return np.block([[np.zeros((r, r), W.dtype), W], [W.T, np.zeros((c, c), W.dtype)]])


def with_pair(A, x, i=0, j=1):
    """A copy of a symmetric matrix, with x in place of one pair of entries."""
    A = np.array(A, object if not isinstance(x, float) else None)
    A[i, j] = A[j, i] = x
    return A


def perfect_matchings(graph):
    """List the perfect matchings of a NetworkX graph, each as a set of its own edges."""
    edges = [edge for edge in graph.edges if edge[0] != edge[1]]

    def extend(free):
        if not free:
            yield frozenset()
        for edge in edges:
            if free and free[0] in edge[:2] and edge[0] in free and edge[1] in free:
                yield from (
                    rest | {edge} for rest in extend([v for v in free if v not in edge[:2]])
                )

    return list(extend(list(graph)))
