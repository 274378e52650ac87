"""Scale the vertices of a problem to make its weights integers or doubles.

Multiplying every entry at vertex i by d multiplies the value by d^repeats[i].
"""

from functools import reduce
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from .balancing import balance
from .graph import Indices, Problem
from .weights import rationals

# The bits in each term of `sums_of_doubles`.
_TERM_BITS = 32


def scaled(problem: Problem, exponents: Indices) -> NDArray[Any]:
    """Multiply each weight exactly by 2 to the exponents of its ends."""
    shifts = problem.at_ends(exponents).tolist()
    powers = {shift: mpq(2) ** shift for shift in set(shifts)}
    return rationals(problem.weights) * np.array([powers[shift] for shift in shifts], object)


def unscaling(problem: Problem, exponents: Indices) -> Any:
    """Return the factor that undoes the effect of `scaled` on the value."""
    return mpq(2) ** -int(exponents @ problem.repeats)


def doubles(problem: Problem, exponents: Indices) -> NDArray[Any]:
    """Return the scaled weights, rounded to float64 or complex128."""
    if problem.weights.dtype == object:
        rows = scaled(problem, exponents)
        values = np.array([[int(x.numerator) / int(x.denominator) for x in row] for row in rows])
    else:
        with np.errstate(under="ignore"):
            values = np.ldexp(problem.weights.astype(float), problem.at_ends(exponents))
    return values[0] + 1j * values[1] if problem.is_complex else values[0]


def sums_of_doubles(problem: Problem, exponents: Indices, fraction_bits: int) -> NDArray[Any]:
    """Return the balanced weights as complex [term, entry], each the sum of its terms.

    Each part is cut off after at least `fraction_bits`, which must be at most 1000.
    """
    count = -(-fraction_bits // _TERM_BITS) + 1  # the first term holds the integer part
    shift, data, signs = (count - 1) * _TERM_BITS, bytearray(), []
    for x in scaled(problem, exponents).flat:
        data += int((abs(x.numerator) << shift) // x.denominator).to_bytes(count * _TERM_BITS // 8)
        signs.append(-1 if x < 0 else 1)
    digits = np.frombuffer(data, f">u{_TERM_BITS // 8}").reshape(-1, count).T * np.array(
        signs, float
    )
    terms = np.ldexp(digits, -_TERM_BITS * np.arange(count)[:, None])
    real, *imag = np.split(terms, len(problem.weights), axis=1)
    return real + 1j * imag[0] if imag else real.astype(complex)


def words(problem: Problem, exponents: Indices, count: int) -> NDArray[np.float64]:
    """Return the scaled weights as [entry, part, word]. Each word rounds what the others leave."""
    result = np.zeros((len(problem.rows), len(problem.weights), count))
    if problem.weights.dtype == np.float64:
        with np.errstate(under="ignore"):
            result[..., 0] = np.ldexp(problem.weights, problem.at_ends(exponents)).T
        return result
    rest = scaled(problem, exponents).T
    for k in range(count):
        result[..., k] = np.frompyfunc(lambda x: int(x.numerator) / int(x.denominator), 1, 1)(rest)
        rest = rest - rationals(result[..., k])
    return result


def significand_bits(x: Any) -> int:
    """Return the length of a rational number's numerator, without its factors of two."""
    numerator = mpz(x.numerator)
    return int(numerator.bit_length() - (gmpy2.bit_scan1(numerator) or 0))


def has_double_significand(x: Any) -> bool:
    """Whether a rational number is a power of two times an integer of at most 53 bits."""
    return significand_bits(x) <= 53 and bool(gmpy2.popcount(mpz(x.denominator)) == 1)


def fixed_point(problem: Problem, exponents: Indices) -> Problem:
    """Scale the weights, and round each part to the nearest integer."""
    nearest = np.frompyfunc(
        lambda x: (2 * x.numerator + x.denominator) // (2 * x.denominator), 1, 1
    )
    return problem.with_weights(nearest(scaled(problem, exponents)))


def _incidence(problem: Problem) -> list[Indices]:
    """List the entries at each vertex."""
    second = np.flatnonzero(problem.cols > problem.rows)
    ends = np.concatenate([problem.rows, problem.cols[second]])
    entries = np.concatenate([np.arange(len(problem.rows)), second])[
        np.argsort(ends, kind="stable")
    ]
    return np.split(entries, np.cumsum(np.bincount(ends, minlength=problem.vertices))[:-1])


def common_denominator(weights: NDArray[Any]) -> Any:
    return reduce(gmpy2.lcm, {x.denominator for x in weights.flat}, mpz(1))


def _square_multiple_root(c: Any) -> Any:
    """Return a small s such that c divides s^2."""
    s = mpz(1)
    for prime in 2, 5:
        c, count = gmpy2.remove(c, prime)
        s *= mpz(prime) ** ((count + 1) // 2)
    return s * (gmpy2.isqrt(c) if gmpy2.is_square(c) else c)


def clear_denominators(problem: Problem) -> tuple[Problem, Any]:
    """Return a problem with small integer weights, and a rational scale.

    The value of this problem is the value of the new one times the scale.
    """
    if problem.weights.dtype == np.int64:
        return problem, mpq(1)
    weights, factor = rationals(problem.weights), mpq(1)
    denominators = {x.denominator for x in weights.flat}
    if problem.weights.dtype == np.float64 or denominators - {1}:
        if all(gmpy2.popcount(mpz(q)) == 1 for q in denominators):
            # These are binary floats. Once balanced, they all need about the same power of two.
            exponents = balance(problem)
            weights, factor = scaled(problem, exponents), unscaling(problem, exponents)
        factor /= _scale_to_integers(problem, weights)
    return problem.with_weights(np.frompyfunc(mpz, 1, 1)(weights)), factor


def _scale_to_integers(problem: Problem, weights: NDArray[Any]) -> Any:
    """Make the weights integers, in place. Returns the factor by which the value has grown."""
    incidence, is_edge = _incidence(problem), ~problem.is_loop
    # A denominator that all rows share is cleared once per edge, and not once at each end.
    rows = [entries[is_edge[entries]] for entries in incidence]
    shared = gmpy2.gcd(
        0, *(common_denominator(weights[:, row]) for row in rows if len(row))
    ) or mpz(1)
    if problem.has_loops:
        vertex_scale = _square_multiple_root(shared)
        weights *= np.where(
            is_edge, np.array(vertex_scale**2, object), np.array(vertex_scale, object)
        )
        growth = mpq(vertex_scale) ** problem.order
    else:
        weights *= np.array(shared, object)
        growth = mpq(shared) ** (problem.order // 2)

    def multiply(vertex: int, d: Any) -> Any:
        """Multiply the entries at a vertex by d. Returns the factor by which the value grows."""
        entries = incidence[vertex]
        if d != 1:
            weights[:, entries] *= np.array(d, object)
            weights[:, entries[problem.rows[entries] == problem.cols[entries]]] *= np.array(
                d, object
            )
        return d ** int(problem.repeats[vertex])

    factors = [
        multiply(v, common_denominator(weights[:, entries])) for v, entries in enumerate(incidence)
    ]
    for vertex, entries in enumerate(incidence):
        if (problem.rows[entries] != problem.cols[entries]).all():
            content = gmpy2.gcd(0, *(x.numerator for x in weights[:, entries].flat))
            factors.append(multiply(vertex, mpq(1, content or 1)))
    return reduce(mpq.__mul__, map(mpq, factors), growth)


def integer_scales(problem: Problem) -> NDArray[Any]:
    """Return a rational factor for each vertex that makes all weights integers.

    The integers of `clear_denominators` may be shorter, but it does not tell the factors.
    """
    weights = rationals(problem.weights)
    denominators = {x.denominator for x in weights.flat}
    if denominators <= {1}:
        return np.full(problem.vertices, mpq(1), object)
    if any(gmpy2.popcount(mpz(q)) > 1 for q in denominators):
        rows = (weights[:, entries] for entries in _incidence(problem))
        return np.array([mpq(common_denominator(row)) for row in rows], object)
    exponents = balance(problem)
    weights = scaled(problem, exponents)
    edge_bits, loop_bits = (
        common_denominator(weights[:, entries]).bit_length() - 1
        for entries in (~problem.is_loop, problem.is_loop)
    )
    exponents += max((edge_bits + 1) // 2, loop_bits)
    return np.array([mpq(2) ** exponent for exponent in exponents.tolist()], object)


def entry_factors(problem: Problem, scales: NDArray[Any]) -> NDArray[Any]:
    """Return what each weight is multiplied by, if the vertices are multiplied by `scales`."""
    return scales[problem.rows] * np.append(scales, mpq(1))[problem.cols]


def integer_multiples(problem: Problem, factors: NDArray[Any]) -> Problem:
    """Multiply the weights by factors that make them integers."""
    if problem.weights.dtype == np.int64 and (factors == 1).all():
        return problem
    return problem.with_weights(np.frompyfunc(mpz, 1, 1)(rationals(problem.weights) * factors))
