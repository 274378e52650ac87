"""One run modulo 2^64 in place of two modulo primes, for short integer values.

A word holds 64 bits and a residue 24, and on some CPUs they multiply equally fast. The sum of a
sieve is the value times a power of two, so a word loses that many bits. Primes supply the rest.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import primes
from ..arithmetic.problem import Problem
from ..driver.tally import Sums
from .modular import Residues
from .sieve import PIECE, LaneSum, Sieve

_WORD = 2**64


def words_are_fast() -> bool:
    from ..kernels.cpu import HAS_FAST_WORDS

    return HAS_FAST_WORDS


def moduli_beside_words(sieve: Sieve, problem: Problem, bits: float, limit: int) -> list[int]:
    """The primes that a value of at most 2^bits in size needs besides the words. Maybe none."""
    missing = bits - _is_unsigned(problem) - (_modulus(sieve).bit_length() - 1)
    return primes.primes_for(missing, limit, 2, False) if missing > -1.001 else []


def _is_unsigned(problem: Problem) -> bool:
    return bool((problem.weights >= 0).all())


def _modulus(sieve: Sieve) -> int:
    return _WORD // sieve.divisor(np.uint64)


@dataclass(frozen=True, eq=False)
class WordSum:
    """The pieces of the run on words, then those of the primes. The words take the last slot."""

    words: NDArray[np.uint64]
    rest: LaneSum
    residues: Residues
    releases_gil = True

    @classmethod
    def of(cls, sieve: Sieve, problem: Problem, moduli: list[int]) -> "WordSum":
        weights = problem.weights % _WORD if problem.weights.dtype == object else problem.weights
        residues, inner = Residues.of(problem, moduli, []), sieve.inner_digits(len(moduli) + 1)
        rest = LaneSum(sieve, residues, len(moduli), int, inner)
        return cls(weights.astype(np.uint64), rest, residues)

    @property
    def _word_pieces(self) -> int:
        return -(-self.rest.tasks // PIECE)

    @property
    def pieces(self) -> int:
        return self._word_pieces + self.rest.pieces

    @property
    def piece_seconds(self) -> float:
        return self.rest.piece_seconds

    def scheme(self) -> dict[str, Any]:
        return self.rest.scheme() | {"arithmetic": "words and residues"}

    def partial(self, first: int, stop: int) -> Sums:
        rest, own, sums = self.rest, self._word_pieces, {}
        if first < own:
            tasks = np.arange(first * PIECE, min(stop * PIECE, rest.tasks))
            runs = np.zeros_like(tasks)
            words, _ = rest.sieve.sums(self.words, runs, runs, tasks, rest.inner)
            sums[rest.runs] = sum(words.tolist())
        if stop > own or (first == stop and rest.runs):
            sums |= rest.partial(max(first - own, 0), max(stop - own, 0))
        return sums

    def value(self, sums: Sums) -> int:
        """From the total of all pieces."""
        sieve, moduli = self.rest.sieve, self.residues.moduli.tolist()
        low, stray = divmod(sums[self.rest.runs].numerator, sieve.divisor(np.uint64))
        if stray:
            raise ArithmeticError(
                "the partial sums do not add up to an integer value: a worker or a checkpoint is "
                "faulty; run again without the checkpoint"
            )
        residues, moduli = [low, *sieve.residues(sums, moduli)], [_modulus(sieve), *moduli]
        (value,) = primes.reconstruct([residues], moduli)
        return int(value % math.prod(moduli) if _is_unsigned(self.residues.problem) else value)
