"""The shape of a sieve: a signed sum with one leaf for each value of a mixed-radix number.

A subtree fixes the outer digits of that number, and one SIMD lane adds up its leaves over the
inner digits. A chunk for the driver is eight subtrees, however many lanes the CPU has.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem.graph import Indices

SUBTREES_PER_CHUNK = 8
# The vector operations in the longest chunk. They take 20 to 80 ms.
_MAX_CHUNK_OPERATIONS = 2**26

# Takes pairs of an instance and a subtree, as two arrays. Returns the sum of the leaves for each
# pair, and the sum of their magnitudes.
Kernel = Callable[[Indices, Indices], tuple[NDArray[Any], NDArray[np.float64]]]
NO_MODULI = np.zeros(0, np.int64)


class SignedSum(ABC):
    """Describes a sieve's sum apart from the weights. It is sent to the workers with each task.

    A `dtype` argument names the arithmetic: int for residues, float, or complex.
    """

    radices: tuple[int, ...]  # of the digits, innermost first
    # Rough counts of the vector operations in a leaf, and in a subtree before its first leaf. They
    # decide the chunks, so they must not change while checkpoints of version 1 are to resume.
    leaf_operations: int
    start_operations: int
    entry_count: int  # the number of weights that the kernel takes, including zeros
    slots: int  # roughly the size of the kernel's workspace

    @abstractmethod
    def fingerprint(self) -> dict[str, Any]:
        """Return everything that decides the value of a leaf, apart from the weights."""

    @abstractmethod
    def leaf_seconds(self, dtype: type) -> float:
        """Predict the time per leaf."""

    def subtree_start_seconds(self, dtype: type) -> float:
        """Predict the time that a subtree takes before its first leaf."""
        return self.leaf_seconds(dtype) * self.start_operations / self.leaf_operations

    @abstractmethod
    def divisor(self, dtype: type) -> int:
        """Return the sum of all leaves divided by the value. For mod64, `dtype` is np.uint64."""

    @abstractmethod
    def arranged(self, weights: NDArray[Any]) -> NDArray[Any]:
        """Arrange weights [instance, entry] as the kernel takes them, with zeros and padding."""

    @abstractmethod
    def kernel(self, arranged: NDArray[Any], moduli: Indices, inner: int) -> Kernel:
        """Return the kernel for subtrees of `inner` digits.

        `moduli` has one element per instance if the weights are residues, and is otherwise empty.
        """

    def inner_digits(self, instances: int, extra_leaf_operations: int = 0) -> int:
        """Choose how many digits a subtree sums over.

        Large subtrees spread the cost of their start, but small ones are easier to share among
        workers. The choice lies between the two. All sizes here are log2 of a number of leaves.
        """
        log2_leaves = sum(map(math.log2, self.radices))
        single_chunk = log2_leaves + math.log2(instances / SUBTREES_PER_CHUNK)
        leaf_operations = self.leaf_operations + extra_leaf_operations
        start = math.log2(self.start_operations / leaf_operations)
        longest = math.log2(_MAX_CHUNK_OPERATIONS / leaf_operations)
        aim = min(single_chunk, (single_chunk + start + 2) / 2, longest) + 1e-6
        return int(np.searchsorted(np.log2(self.radices).cumsum(), aim))


class FloatingSum(SignedSum):
    """A signed sum that has a form in double.

    If every vertex is scaled by t, then each leaf by itself is scaled by t^padded_order.
    """

    padded_order: int

    @abstractmethod
    def end_counts(self) -> Indices:
        """Return 2 for each edge and 1 for each loop, in the arrangement of one instance."""
