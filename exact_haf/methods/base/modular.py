"""Exact values from residues, by the Chinese remainder theorem.

A real problem has one instance per prime, and a complex problem has two.
"""

import hashlib
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arithmetic import primes
from ...arithmetic.gaussian import GaussianRational
from ...driver.context import Context
from ...problem.graph import Indices, Problem
from .cost import OperandSizes
from .integer import IntegerMethod


@dataclass(frozen=True, eq=False)
class Residues:
    """Integer weights modulo many moduli. They are reduced on demand, so the workers do that."""

    problem: Problem
    moduli: Indices  # one per instance
    sqrt_minus_one: Indices  # for complex weights, the residue that stands for i in each instance
    # Long weights as 16-bit limbs: all limbs, the start of each weight, and the signs.
    _limbs: tuple[NDArray[np.uint16], Indices, NDArray[np.int8]] | None

    @classmethod
    def of(cls, problem: Problem, moduli: list[int], sqrt_minus_one: list[int]) -> "Residues":
        limbs = None
        if problem.weights.dtype == object:
            weights = [int(x) for x in problem.weights.flat]
            sizes = [(x.bit_length() + 15) // 16 for x in weights]
            if max(sizes, default=0) < 4:
                problem = problem.with_weights(problem.weights.astype(np.int64))
            else:
                pairs = zip(weights, sizes, strict=True)
                data = bytearray().join(abs(x).to_bytes(2 * size, "little") for x, size in pairs)
                signs = np.array([-1 if x < 0 else 1 for x in weights], np.int8)
                limbs = np.frombuffer(data, "<u2"), np.cumsum([0, *sizes]), signs
        return cls(problem, np.array(moduli, np.int64), np.array(sqrt_minus_one, np.int64), limbs)

    def __getstate__(self) -> dict[str, Any]:
        """Leave long weights out of a pickle. A worker calls only `take`, which uses the limbs."""
        if self._limbs is None:
            return vars(self)
        return vars(self) | {"problem": self.problem.select(np.zeros(0, np.int64))}

    def fingerprint(self) -> dict[str, Any]:
        """Identify the weights and moduli. The digest covers the ordering and the scaling too."""
        moduli = hashlib.sha256(repr((self.moduli.tolist(), self.sqrt_minus_one.tolist())).encode())
        return {
            "weights": self.problem.digest(),
            "runs": len(self.moduli),
            "moduli": moduli.hexdigest(),
        }

    def take(self, first: int, stop: int) -> NDArray[np.int64]:
        """Return the residues [instance, entry] for a range of instances, centred on zero."""
        moduli = self.moduli[first:stop]
        p = moduli[:, None]
        if self._limbs is None:
            flat = primes.centred(self.problem.weights.ravel() % p, p)
        else:
            from ...kernels.modular import residues_of_limbs

            limbs, starts, signs = self._limbs
            flat = residues_of_limbs(limbs, starts, moduli) * signs
        if not self.problem.is_complex:
            return flat
        real, imag = np.split(flat, 2, axis=1)
        return primes.centred(real + self.sqrt_minus_one[first:stop, None] * imag, p)


class ModularMethod(IntegerMethod):
    """A method that computes modulo any odd number that has no factor up to `prime_floor`."""

    prime_limit: int  # the largest modulus for weights of any size; it is below 2^31
    prime_floor: int = 2

    @abstractmethod
    def residues(self, weights: Residues, context: Context) -> list[int]:
        """Return the value of each instance, up to a multiple of its modulus."""

    def largest_modulus(self, sizes: OperandSizes) -> int:
        """A method overrides this if small weights allow it moduli above `prime_limit`."""
        return self.prime_limit

    def handles_modulus_directly(self, sizes: OperandSizes) -> bool:
        """Whether the user's modulus can itself be used, in place of primes."""
        m = sizes.modulus
        if m is None or m > self.largest_modulus(sizes):
            return False
        if sizes.is_complex:
            return m % 4 == 1 and m > self.prime_floor and primes.is_prime(m)
        return all(m % d for d in range(2, min(self.prime_floor, m) + 1))

    def instance_count(self, sizes: OperandSizes) -> float:
        """Return the number of instances, or inf if there are too few primes for the value."""
        if sizes.in_double:
            return 1
        per_modulus = 2 if sizes.is_complex else 1
        if self.handles_modulus_directly(sizes):
            return per_modulus
        limit = self.largest_modulus(sizes)
        if sizes.bits > primes.capacity(limit, self.prime_floor, sizes.is_complex):
            return math.inf
        return math.ceil((sizes.bits + 1) / math.log2(limit)) * per_modulus

    def moduli(self, sizes: OperandSizes) -> list[int]:
        if sizes.modulus and self.handles_modulus_directly(sizes):
            return [sizes.modulus]
        limit = self.largest_modulus(sizes)
        return primes.primes_for(sizes.bits, limit, self.prime_floor, sizes.is_complex)

    def check_prime(self, sizes: OperandSizes) -> int:
        if math.isinf(self.instance_count(sizes)):
            return super().check_prime(sizes)
        return primes.primes_for(0, self.moduli(sizes)[-1] - 1, 2, sizes.is_complex)[0]

    def exact(self, problem: Problem, sizes: OperandSizes, context: Context) -> GaussianRational:
        [value] = from_residues(
            problem, self.moduli(sizes), lambda weights: [self.residues(weights, context)]
        )
        return value


def from_residues(
    problem: Problem, moduli: list[int], compute: Callable[[Residues], Sequence[Sequence[int]]]
) -> list[GaussianRational]:
    """Rebuild some polynomials in the integer weights from their residues [value, instance]."""
    if not problem.is_complex:
        rows = compute(Residues.of(problem, moduli, []))
        return [GaussianRational(x) for x in primes.reconstruct(rows, moduli)]

    # With r^2 = -1, substituting r and -r for i gives real + r imag and real - r imag.
    roots = [primes.root_of_minus_one(p) for p in moduli]
    twice = [p for p in moduli for _ in range(2)]
    rows = []
    for values in compute(Residues.of(problem, twice, [s * r for r in roots for s in (1, -1)])):
        pairs: list[Any] = list(zip(values[::2], values[1::2], roots, moduli, strict=True))
        rows.append([(plus + minus) * (p + 1) // 2 for plus, minus, _, p in pairs])
        rows.append([(minus - plus) * r * (p + 1) // 2 for plus, minus, r, p in pairs])
    integers = primes.reconstruct(rows, moduli)
    return list(map(GaussianRational, integers[::2], integers[1::2]))
