"""One run modulo 2^64 in place of two modulo primes, for short integer values.

A word holds 64 bits and a residue 24, and on some CPUs they multiply equally fast. The sum of a
sieve is the value times a power of two, so a word loses that many bits. Primes supply the rest.
"""

import math

import numpy as np

from ..arithmetic import primes
from ..arithmetic.problem import Problem
from ..driver.tally import Sums
from .sieve import Sieve
from .sieve_sums import WordSum

_WORD = 2**64


def words_are_fast() -> bool:
    from ..kernels.cpu import HAS_FAST_WORDS

    return HAS_FAST_WORDS


def primes_beside_words(sieve: Sieve, problem: Problem, bits: float, limit: int) -> list[int]:
    """The primes that a value of at most 2^bits in size needs besides the words. Maybe none."""
    missing = bits - _is_unsigned(problem) - (_modulus(sieve).bit_length() - 1)
    return primes.primes_for(missing, limit, 2, False) if missing > -1.001 else []


def _is_unsigned(problem: Problem) -> bool:
    return bool((problem.weights >= 0).all())


def _modulus(sieve: Sieve) -> int:
    return _WORD // sieve.divisor(np.uint64)


def value_from_words(job: WordSum, sums: Sums) -> int:
    """From the total of all pieces."""
    low, stray = divmod(sums[job.rest.runs].numerator, job.sieve.divisor(job.dtype))
    if stray:
        raise ArithmeticError(
            "the partial sums do not add up to an integer value: a worker or a checkpoint is "
            "faulty; run again without the checkpoint"
        )
    moduli = [_modulus(job.sieve), *job.rest.weights.moduli.tolist()]
    (value,) = primes.reconstruct([[low, *job.rest.values(sums)]], moduli)
    return int(value % math.prod(moduli) if _is_unsigned(job.rest.weights.problem) else value)
