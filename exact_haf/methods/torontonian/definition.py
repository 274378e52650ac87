"""The torontonian by its definition, with one determinant of FLINT for each subset.

This serves a few modes, very many digits, and matrices that are nearly singular. In rational
numbers, it also decides whether the value is rational, which settles zeros and ties.

A Hermitian matrix X + iY is treated as the real matrix [[X, -Y], [Y, X]], whose determinant is the
square of its own.
"""

import hashlib
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ...arithmetic.arb import (
    arb_array,
    arb_precision,
    exponent_above,
    fixed_point,
    mantissa_and_exponent,
)
from ...driver.context import Context
from ...driver.tally import Sums
from ...problem.sources import Weights
from ...problem.weights import from_fmpq, to_fmpq
from ..base.cost import Cost, exp2, product_seconds

NAME = "definition"
_CHUNK_MODES = 4
_SUBSET_SECONDS, _ENTRY_SECONDS = 4e-5, 3e-7
# The keys of the sums. They are in fixed point, and the last counts terms that gave no digit.
_MIDPOINTS, _RADII, _FAILURES = range(3)
# Numbers whose quotient is a square have the same characters modulo these primes.
_PRIMES = [int(gmpy2.next_prime(1000 * k)) for k in range(1, 25)]


def _real_form(weights: Weights) -> NDArray[Any]:
    """Return [H | g] as a real matrix. Row i belongs to mode i modulo the number of modes."""
    (real, *imag), loops = weights.matrix, weights.loops
    H = np.eye(len(real), dtype=object) - real
    if imag:
        return np.block([[H, imag[0], loops[0][:, None]], [-imag[0], H, -loops[1][:, None]]])
    return np.hstack([H, loops[0][:, None]])


def _determinant_and_form(
    whole: NDArray[Any], modes: int, subset: int, matrix_type: Any, has_loops: bool
) -> tuple[Any, Any]:
    """Return det(H_Z) and g_Z^T H_Z^-1 g_Z, for the real form. Z has the set bits of `subset`."""
    rows = [row for row in range(len(whole)) if subset >> row % modes & 1]
    H = matrix_type(len(rows), len(rows), whole[np.ix_(rows, rows)].ravel().tolist())
    determinant = H.det()
    if not (has_loops and rows):
        return determinant, 0 * determinant
    g = matrix_type(len(rows), 1, whole[rows, -1].tolist())
    return determinant, (g.transpose() * H.solve(g))[0, 0]


def _term(whole: NDArray[Any], modes: int, subset: int, has_loops: bool) -> Any:
    from flint import arb, arb_mat

    try:
        determinant, form = _determinant_and_form(whole, modes, subset, arb_mat, has_loops)
    except ZeroDivisionError:
        return arb.nan()
    term = (form / 2).exp() / determinant.root(len(whole) // modes)
    return -term if (modes - subset.bit_count()) % 2 else term


@dataclass(frozen=True, eq=False)
class DefinitionSum:
    """The terms as a chunked sum, in units of 2^-fraction_bits."""

    whole: list[list[Any]]  # the midpoint and the radius of each entry, as (mantissa, exponent)
    modes: int
    has_loops: bool
    bits: int
    fraction_bits: int
    chunk_seconds: float
    releases_gil = False

    @property
    def chunks(self) -> int:
        return 1 << max(self.modes - _CHUNK_MODES, 0)

    def fingerprint(self) -> dict[str, Any]:
        numbers = (x for row in self.whole for entry in row for pair in entry for x in pair)
        digest = hashlib.sha256(",".join(map(hex, numbers)).encode()).hexdigest()
        return {"method": NAME, "weights": digest, "bits": [self.bits, self.fraction_bits]}

    def partial(self, first: int, stop: int) -> Sums:
        from flint import arb

        sums, size = dict.fromkeys((_MIDPOINTS, _RADII, _FAILURES), 0), 2**self.modes // self.chunks
        with arb_precision(self.bits):
            whole = np.array([[arb(*entry) for entry in row] for row in self.whole], object)
            for subset in range(first * size, stop * size):
                term = _term(whole, self.modes, subset, self.has_loops)
                if not term.rel_accuracy_bits() > 1:
                    sums[_FAILURES] += 1
                    continue
                sums[_MIDPOINTS] += fixed_point(term, self.fraction_bits)
                sums[_RADII] += fixed_point(term.rad(), self.fraction_bits) + 1
        return sums


class Definition:
    """The sum that aims at an error of 2^-bits times the term of all modes, or times 1."""

    name = NAME

    def __init__(self, modes: int, parts: int, has_loops: bool, bits: float) -> None:
        self._modes, self._parts, self._has_loops = modes, parts, has_loops
        self.weight_bits = math.ceil(bits) + modes + 24

    def cost(self) -> Cost:
        rows, bits = self._parts * self._modes, self.weight_bits
        products = (2 if self._has_loops else 1) * rows**3 / 2 + 20
        per_subset = (
            _SUBSET_SECONDS + _ENTRY_SECONDS * rows**2 + products * product_seconds(bits, bits)
        )
        return Cost(exp2(self._modes) * per_subset, rows**2 * (500 + bits))

    def ball(self, weights: Weights, context: Context) -> Any:
        """Return a ball around the torontonian, without the source's factor."""
        from flint import arb

        modes, bits = self._modes, self.weight_bits
        with arb_precision(bits):
            as_balls = Weights(arb_array(weights.matrix), arb_array(weights.loops))
            whole = _real_form(as_balls)
            full_term = _term(whole, modes, 2**modes - 1, self._has_loops)
            if not full_term.rel_accuracy_bits() > 1:
                return arb.nan()
            fraction_bits = bits - max(exponent_above(full_term), 0)
        entries = [
            [(mantissa_and_exponent(x.mid()), mantissa_and_exponent(x.rad())) for x in row]
            for row in whole
        ]
        chunk_seconds = self.cost().seconds / 2 ** max(modes - _CHUNK_MODES, 0)
        sums = context.sum(
            DefinitionSum(entries, modes, self._has_loops, bits, fraction_bits, chunk_seconds)
        )
        if sums[_FAILURES]:
            return arb.nan()
        return arb(*((int(sums[key]), -fraction_bits) for key in (_MIDPOINTS, _RADII)))


def is_positive_definite(weights: Weights) -> bool:
    """Test exact weights by Sylvester's criterion."""
    from flint import fmpq_mat

    whole = to_fmpq(_real_form(weights))
    return all(fmpq_mat(whole[:k, :k].tolist()).det() > 0 for k in range(1, len(whole) + 1))


def _square_class(n: Any) -> tuple[int, ...]:
    """Return a key that two positive integers share if their quotient is a square."""
    removed = (gmpy2.remove(n, p) for p in _PRIMES)
    return tuple(
        (1 + count % 2) * gmpy2.jacobi(rest, p)
        for (rest, count), p in zip(removed, _PRIMES, strict=True)
    )


def rational_value(weights: Weights, has_loops: bool, context: Context) -> Any:
    """Return the factor times the torontonian of exact weights, or None if that is irrational.

    Each term is r sqrt(n) exp(x), with rational r and x and an integer n. Terms with different x,
    or with n whose quotient is no square, are linearly independent over the rationals (Lindemann
    and Weierstrass; Besicovitch). So each such class but that of sqrt(1) exp(0) must add up to 0.
    """
    from flint import fmpq_mat

    whole, modes, factor = (
        to_fmpq(_real_form(weights)),
        weights.matrix.shape[1] // 2,
        weights.factor,
    )

    def square_root(x: Any) -> Any:
        return mpq(gmpy2.isqrt(x.numerator), gmpy2.isqrt(x.denominator))

    # Each class is a list [n, r], and each key has the classes that it could not tell apart.
    classes: dict[Any, list[list[Any]]] = defaultdict(list)
    classes[0, _square_class(mpz(1))].append(rational := [mpz(1), mpq(0)])
    with context.reporting(2**modes) as report:
        for subset in range(2**modes):
            found = _determinant_and_form(whole, modes, subset, fmpq_mat, has_loops)
            determinant, form = map(from_fmpq, found)
            determinant = square_root(determinant) if len(weights.matrix) == 2 else determinant
            square = square_root(mpq(factor.fourth_power)) / determinant
            n = square.numerator * square.denominator
            alike = classes[factor.log_real + weights.loop_square * form / 2, _square_class(n)]
            own = next((each for each in alike if gmpy2.is_square(each[0] * n)), None)
            if own is None:
                alike.append(own := [n, mpq(0)])
            sign = -1 if (modes - subset.bit_count()) % 2 else 1
            own[1] += sign * mpq(gmpy2.isqrt(own[0] * n), own[0] * square.denominator)
            report(subset + 1)
    others = (each for alike in classes.values() for each in alike if each is not rational)
    return None if any(r for _, r in others) else rational[1]
