"""Choose primes, and rebuild an integer from its residues."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

# The ranges that are searched for primes grow from the first length to the last.
_FIRST_WINDOW = 1 << 10
_LAST_WINDOW = 1 << 20
# Above this, Eratosthenes would need too many small primes.
_MAX_SIEVED = 1 << 32


def is_prime(n: int) -> bool:
    """Test an n > 2 by Baillie-PSW, which is known to be right below 2^64."""
    return n % 2 == 1 and bool(gmpy2.is_strong_bpsw_prp(n))


def _eratosthenes(start: int, stop: int) -> NDArray[np.int64]:
    """Return the primes in range(start, stop), for start >= 2."""
    is_left = np.ones(stop - start, bool)
    if stop > 4:
        for p in _eratosthenes(2, math.isqrt(stop - 1) + 1).tolist():
            is_left[max(p * p - start, -start % p) :: p] = False
    return start + np.flatnonzero(is_left)


def _descending(limit: int, floor: int) -> Iterator[int]:
    """Yield the primes p with floor < p <= limit, the largest first.

    Testing each number is faster for a few primes, and Eratosthenes is faster for many.
    """
    stop = floor + 1 if limit > _MAX_SIEVED else max(floor + 1, limit + 1 - _FIRST_WINDOW)
    yield from filter(is_prime, range(limit, stop - 1, -1))
    window = _FIRST_WINDOW
    while stop > floor + 1:
        window = min(32 * window, _LAST_WINDOW)
        start = max(floor + 1, stop - window)
        yield from _eratosthenes(start, stop)[::-1].tolist()
        stop = start


def capacity(limit: int, floor: int, gaussian: bool) -> float:
    """Return a lower bound on the bits that the primes in (floor, limit] can represent.

    It is well under limit / ln 2, which the prime number theorem gives.
    """
    return max(0.0, 0.8 * limit - 1.1 * floor) / math.log(2) / (2 if gaussian else 1)


def primes_for(bits: float, limit: int, floor: int, gaussian: bool) -> list[int]:
    """Return the largest primes in (floor, limit] that determine an integer x with |x| <= 2^bits.

    If `gaussian` is set, each prime is 1 mod 4, and so has a square root of -1.
    """
    primes, missing = [], bits + 1.001
    for p in _descending(limit, max(floor, 2)):
        if not gaussian or p % 4 == 1:
            primes.append(p)
            missing -= math.log2(p)
            if missing < 0:
                return primes
    raise OverflowError(f"the primes up to {limit} cannot hold a value of {bits:.0f} bits")


def root_of_minus_one(p: int) -> int:
    """Return a square root of -1 modulo a prime that is 1 mod 4."""
    a = next(a for a in range(2, p) if gmpy2.jacobi(a, p) == -1)
    return pow(a, (p - 1) // 4, p)


def centred(x: Any, modulus: Any) -> Any:
    """Return the residue of least absolute value."""
    return (x + modulus // 2) % modulus - modulus // 2


def reconstruct(residues: Sequence[Sequence[int]], primes: Sequence[int]) -> list[Any]:
    """For each list of residues, return the integer of least absolute value that has them.

    This is the Chinese remainder theorem on a product tree, in quasi-linear time.
    """
    tree = [[mpz(p) for p in primes]]
    while len(level := tree[-1]) > 1:
        tree.append([a * b for a, b in zip(level[::2], level[1::2], strict=False)])
        tree[-1] += level[len(level) & ~1 :]

    # Going down the tree, compute the product of all other primes, modulo each node.
    others = [mpz(1)]
    for level in tree[-2::-1]:
        padded = [*level, 1]
        others = [others[k >> 1] * padded[k ^ 1] % node for k, node in enumerate(level)]
    inverses = [gmpy2.invert(x, p) for x, p in zip(others, primes, strict=True)]

    values = []
    for row in residues:
        sums = [r * inverse % p for r, inverse, p in zip(row, inverses, primes, strict=True)]
        for level in tree[:-1]:
            pairs = range(0, len(level) - 1, 2)
            odd = sums[len(level) & ~1 :]
            sums = [sums[k] * level[k + 1] + sums[k + 1] * level[k] for k in pairs] + odd
        values.append(centred(sums[0], tree[-1][0]))
    return values
