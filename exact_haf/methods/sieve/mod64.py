"""One instance modulo 2^64 in place of two or three modulo primes, for short integer values.

A machine integer holds 64 bits and a residue only 24, and some CPUs multiply both equally fast.
The sum of a sieve is the value times a power of two, so that many of the 64 bits are lost. Primes
supply any bits that are still missing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arithmetic import primes
from ...driver.context import Context
from ...driver.tally import Sums
from ...problem.graph import Problem
from ..base.cost import OperandSizes
from ..base.modular import Residues
from .chunks import ResidueSum, SingleInstanceSum, residue_values
from .method import SieveMethod
from .signed_sum import SignedSum

# Mod64 saves about one instance, but another kernel must be compiled for it. That is not worth it
# below this order, where an instance takes under 2 ms.
_MIN_ORDER = 33
# Nor is it worth it if there are more instances than this.
_MAX_INSTANCES = 12


def is_fast() -> bool:
    """Whether this CPU multiplies 64-bit integers as fast as doubles. Asking imports Numba."""
    from ...kernels.simd.cpu import HAS_FAST_MOD64

    return HAS_FAST_MOD64


@dataclass(frozen=True, eq=False)
class Mod64Sum(SingleInstanceSum):
    """One instance modulo 2^64, together with the `rest` modulo primes.

    Its own chunks come first, and its own total has the last key. The rest may have no prime at
    all, but it still supplies the digest of the weights for the fingerprint.
    """

    rest: ResidueSum

    @classmethod
    def of(cls, signed_sum: SignedSum, rest: ResidueSum) -> "Mod64Sum":
        """`signed_sum` may have fewer digits than that of the rest. It gets as many subtrees."""
        (integers,) = rest.weights.problem.weights
        wrapped = integers % 2**64 if integers.dtype == object else integers
        inner = rest.inner - len(rest.signed_sum.radices) + len(signed_sum.radices)
        return cls(signed_sum, np.uint64, 1, inner, wrapped.astype(np.uint64), rest)

    @property
    def chunks(self) -> int:
        return super().chunks + self.rest.chunks

    @property
    def chunk_seconds(self) -> float:
        return self.rest.chunk_seconds  # mod64 is chosen only where it is as fast as a prime

    def fingerprint(self) -> dict[str, Any]:
        return self.rest.fingerprint() | {"words": self._fingerprint()}

    def partial(self, first: int, stop: int) -> Sums:
        own_chunks, sums = super().chunks, {}
        if first < own_chunks:
            totals, _ = self._kernel(*self._instances_and_subtrees(first, stop))
            sums[self.rest.instances] = sum(totals.tolist())
        if stop > own_chunks or (first == stop and self.rest.instances):
            sums |= self.rest.partial(max(first - own_chunks, 0), max(stop - own_chunks, 0))
        return sums

    def value(self, sums: Sums) -> int:
        """Return the exact value, given the total of all chunks."""
        total = sums[self.rest.instances].numerator
        residue, remainder = divmod(total, self.signed_sum.divisor(self.dtype))
        if remainder:
            raise ArithmeticError(
                "the partial sums do not add up to an integer value: a worker or a checkpoint is "
                "faulty; run again without the checkpoint"
            )
        moduli = [_useful_modulus(self.signed_sum), *self.rest.weights.moduli.tolist()]
        others = residue_values(self.rest.signed_sum, self.rest.weights, sums)
        (value,) = primes.reconstruct([[residue, *others]], moduli)
        if _is_non_negative(self.rest.weights.problem):
            return int(value % math.prod(moduli))
        return int(value)


def choose_sum(
    method: SieveMethod,
    variants: Sequence[SignedSum],
    problem: Problem,
    sizes: OperandSizes,
    context: Context,
) -> Mod64Sum | None:
    """Return a sum that uses mod64, or None if primes alone should be used.

    `variants` are the forms of the method's sum that mod64 may use, the fastest first.
    """
    instances = method.instance_count(sizes)
    if problem.is_complex or problem.order < _MIN_ORDER or instances > _MAX_INSTANCES:
        return None
    if method.handles_modulus_directly(sizes):
        return None

    choices = [(s, _missing_primes(s, problem, sizes.bits, method.prime_limit)) for s in variants]
    signed_sum, moduli = min(choices, key=lambda choice: len(choice[1]))
    if 1 + len(moduli) >= instances:
        return None
    rest = ResidueSum.of(method.signed_sum, Residues.of(problem, moduli, []), other_instances=1)
    mod64_sum = Mod64Sum.of(signed_sum, rest)

    # A sum in a checkpoint continues in the arithmetic that it was begun in, on any CPU.
    if context.checkpoint is not None:
        if context.has_begun(mod64_sum):
            return mod64_sum
        all_primes = Residues.of(problem, method.moduli(sizes), [])
        if context.has_begun(ResidueSum.of(method.signed_sum, all_primes)):
            return None
    return mod64_sum if is_fast() else None


def _missing_primes(signed_sum: SignedSum, problem: Problem, bits: float, limit: int) -> list[int]:
    """Return the primes that a value of absolute value at most 2^bits needs beside mod64."""
    if _is_non_negative(problem):
        bits -= 1  # there is no sign to determine
    missing_bits = bits - (_useful_modulus(signed_sum).bit_length() - 1)
    return primes.primes_for(missing_bits, limit, 2, False) if missing_bits > -1.001 else []


def _is_non_negative(problem: Problem) -> bool:
    return bool((problem.weights >= 0).all())


def _useful_modulus(signed_sum: SignedSum) -> int:
    """Return the power of two modulo which mod64 determines the value."""
    return 2**64 // signed_sum.divisor(np.uint64)
