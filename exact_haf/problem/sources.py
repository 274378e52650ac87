"""Dense weights that can be had to any accuracy, for tables and torontonians.

The weights of a Gaussian state are rational functions of its covariance matrix. Their exact values
are long, so they are computed only to settle a tie or a zero.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpq
from numpy.typing import NDArray

from ..arithmetic.arb import to_arb


class Factor(NamedTuple):
    """The number fourth_power^(1/4) exp(log_real + i log_imag), which multiplies a whole result."""

    fourth_power: Any = 1
    log_real: Any = 0
    log_imag: Any = 0

    def ball(self) -> Any:
        """Return a complex ball around the factor, at Arb's working precision."""
        from flint import acb

        fourth_power, log_real, log_imag = map(to_arb, self)
        return acb(log_real, log_imag).exp() * fourth_power.root(4)

    def rational(self) -> Any:
        """Return an exact factor as a rational number, or None if it is irrational."""
        if self.log_real or self.log_imag:
            return None  # it is transcendental, by the theorem of Lindemann and Weierstrass
        power = mpq(self.fourth_power)
        roots = [gmpy2.iroot(x, 4) for x in (power.numerator, power.denominator)]
        return mpq(roots[0][0], roots[1][0]) if roots[0][1] and roots[1][1] else None


class Weights(NamedTuple):
    """A whole matrix [part, row, column], and its loops [part, row].

    Approximate weights are floats or Arb's balls. Exact weights are rationals, and their loops are
    still to be multiplied by the square root of `loop_square`.
    """

    matrix: NDArray[Any]
    loops: NDArray[Any]
    factor: Factor = Factor()
    loop_square: Any = 1

    def select(self, rows: list[int]) -> "Weights":
        return self._replace(matrix=self.matrix[:, rows][:, :, rows], loops=self.loops[:, rows])


class Source(ABC):
    """Where the weights of one call come from."""

    parts: int  # 1 if the weights are real, and 2 if they may be complex
    has_loops: bool

    @abstractmethod
    def approximate(self, bits: float) -> Weights:
        """Return weights that have about this many correct bits."""

    @abstractmethod
    def exact(self) -> Weights: ...

    @abstractmethod
    def exact_bits(self) -> float:
        """Return about the length of an exact weight, over the common denominator."""

    @abstractmethod
    def digest(self) -> str:
        """Return the digest by which a checkpoint recognises the input."""

    def seconds(self, bits: float | None) -> float:
        """Predict the time of `approximate`, or with None that of `exact`."""
        return 0.0
