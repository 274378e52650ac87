"""The predicted time and memory of a method, and the sizes of numbers that they depend on."""

import math
from dataclasses import dataclass

from ...driver.workers import usable_memory

# Costs are capped near 2^this, so that they stay finite.
MAX_LOG2_COST = 800
# A job that would take one core longer than this, 3 million years, is always refused, because the
# numbers of its chunks might not fit in 64 bits.
NEVER_SECONDS = 1e14

# With this penalty, a method that does not fit in memory loses to any method that could finish.
_OUT_OF_MEMORY_PENALTY = 1e9


@dataclass(frozen=True)
class OperandSizes:
    """The type and size of the numbers that a method is to compute with."""

    is_complex: bool
    bits: float = 0  # an upper bound on log2 |value| for integer weights; 0 with `in_double`
    entry_bits: float = 0  # the mean of log2 |weight|
    in_double: bool = False
    modulus: int | None = None  # set if the value is wanted only modulo this number
    # An upper bound on the sum of the absolute weights at one vertex. If it is small, a method may
    # use wide moduli. It is inf for complex weights, whose residues are never small.
    largest_row_sum: float = math.inf


@dataclass(frozen=True)
class Cost:
    """The predicted time and memory of one step."""

    seconds: float  # on one Zen 4 core, with the kernels loaded
    memory: float = 0  # in bytes
    is_parallel: bool = False  # whether more workers would shorten the time
    most_workers: float = math.inf  # beyond this number, they would not
    is_local: bool = False  # whether only threads can share the work, and no cluster

    @property
    def score(self) -> float:
        """The number that the planner minimises, in seconds.

        It ignores the workers, so that a job makes the same choice when it resumes on others.
        """
        fits = self.memory <= usable_memory()
        return self.seconds if fits else self.seconds * _OUT_OF_MEMORY_PENALTY


def exp2(x: float) -> float:
    """Return 2^x for a cost, capped so that it stays finite."""
    return math.exp2(min(x, MAX_LOG2_COST))


def product_seconds(bits: float, other_bits: float) -> float:
    """Predict one multiply-add of gmpy2 integers from Python. Measured from 64 to 10^6 bits."""
    small, large = sorted((bits / 64 + 1, other_bits / 64 + 1))
    return float(1e-7 + 1.2e-9 * large * min(small, 3 * small**0.5))
