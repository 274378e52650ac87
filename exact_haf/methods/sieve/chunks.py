"""A sieve as a chunked sum for the driver, and its form modulo primes.

The Python code between two calls of a kernel runs from cold CPU caches, so it is kept short.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import invert
from numpy.typing import NDArray

from ...driver.tally import Sums
from ...problem.graph import Indices
from ..base.modular import Residues
from .signed_sum import NO_MODULI, SUBTREES_PER_CHUNK, Kernel, SignedSum

# Up to this many instances, all residues are kept. Beyond that, each task computes its own.
_MAX_KEPT_INSTANCES = 16


@dataclass(frozen=True, eq=False)
class SieveSum:
    """The subtrees of all instances, numbered instance by instance and cut into chunks."""

    signed_sum: SignedSum
    dtype: type
    instances: int
    inner: int  # the number of digits that a subtree sums over
    releases_gil = True

    @cached_property
    def subtrees(self) -> int:
        """The number of subtrees per instance."""
        return math.prod(self.signed_sum.radices[self.inner :])

    @property
    def chunks(self) -> int:
        return -(-self.instances * self.subtrees // SUBTREES_PER_CHUNK)

    @property
    def chunk_seconds(self) -> float:
        signed_sum, dtype = self.signed_sum, self.dtype
        leaves = math.prod(signed_sum.radices[: self.inner])
        subtree = leaves * signed_sum.leaf_seconds(dtype) + signed_sum.subtree_start_seconds(dtype)
        return SUBTREES_PER_CHUNK * subtree

    def _fingerprint(self, **keys: Any) -> dict[str, Any]:
        return self.signed_sum.fingerprint() | keys | {"inner_digits": self.inner}

    def _instances_and_subtrees(self, first: int, stop: int) -> tuple[Indices, Indices]:
        """Return the kernel's arguments for a range of chunks."""
        end = min(stop * SUBTREES_PER_CHUNK, self.instances * self.subtrees)
        return np.divmod(np.arange(first * SUBTREES_PER_CHUNK, end), self.subtrees)


@dataclass(frozen=True, eq=False)
class SingleInstanceSum(SieveSum):
    """A sum on one array of weights, which needs no modulus."""

    weights: NDArray[Any]

    @cached_property
    def _kernel(self) -> Kernel:
        return self.signed_sum.kernel(
            self.signed_sum.arranged(self.weights[None]), NO_MODULI, self.inner
        )


@dataclass(frozen=True, eq=False)
class ResidueSum(SieveSum):
    """A sieve modulo primes. Key r holds the sum of instance r."""

    weights: Residues

    @classmethod
    def of(cls, signed_sum: SignedSum, weights: Residues, other_instances: int = 0) -> "ResidueSum":
        """`other_instances` are computed beside these, and count toward the size of a subtree."""
        instances = len(weights.moduli)
        inner = signed_sum.inner_digits(instances + other_instances)
        return cls(signed_sum, int, instances, inner, weights)

    def fingerprint(self) -> dict[str, Any]:
        return self._fingerprint(arithmetic="residues", **self.weights.fingerprint())

    def _kernel_for(self, low: int, high: int) -> Kernel:
        """Return the kernel for a range of instances."""
        arranged = self.signed_sum.arranged(self.weights.take(low, high))
        return self.signed_sum.kernel(arranged, self.weights.moduli[low:high], self.inner)

    @cached_property
    def _kernel(self) -> Kernel:
        return self._kernel_for(0, self.instances)

    def partial(self, first: int, stop: int) -> Sums:
        instances, subtrees = self._instances_and_subtrees(first, stop)
        low, high = (int(instances[0]), int(instances[-1]) + 1) if len(instances) else (0, 0)
        if self.instances <= _MAX_KEPT_INSTANCES:
            sums, _ = self._kernel(instances, subtrees)
        else:
            sums, _ = self._kernel_for(low, high)(instances - low, subtrees)
        if high == low + 1:
            return {low: sum(sums.tolist())}
        return dict(enumerate(np.bincount(instances - low, sums).astype(np.int64).tolist(), low))


def residue_values(signed_sum: SignedSum, weights: Residues, sums: Sums) -> list[int]:
    """Return the value for each modulus, given the total of all chunks."""
    divisor = signed_sum.divisor(int)
    return [sums[r].numerator * invert(divisor, p) for r, p in enumerate(weights.moduli.tolist())]
