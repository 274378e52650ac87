"""The weights of the loop hafnians and torontonians of a state.

Where the loops have the factor 1 / sqrt(hbar), it stays apart as `Weights.loop_square`.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.arb import arb_precision, to_arb
from ..problem.sources import Factor, Source, Weights
from .moments import Inverse, Moments, blocks


class _StateWeights(Source):
    """The weights for one kind of result."""

    def __init__(self, moments: Moments, is_purified: bool) -> None:
        self._moments, self._is_purified = moments, is_purified
        self.has_loops = moments.is_displaced

    def exact_bits(self) -> float:
        return self._moments.exact_bits

    def seconds(self, bits: float | None) -> float:
        return self._moments.seconds(bits)

    def digest(self) -> str:
        return self._moments.digest()

    @abstractmethod
    def _weights(self, inverse: Inverse, k_means: NDArray[Any]) -> Weights:
        """`k_means` is K times the means."""

    def _from(self, inverse: Inverse) -> Weights:
        return self._weights(
            inverse, inverse.K @ inverse.means if self.has_loops else inverse.means
        )

    def exact(self) -> Weights:
        return self._from(self._moments.inverse(None, self._is_purified))

    def approximate(self, bits: float) -> Weights:
        inverse = self._moments.inverse(bits, self._is_purified)
        with arb_precision(bits + 64):
            matrix, loops, factor, loop_square = self._from(inverse)
            return Weights(matrix, loops * to_arb(loop_square).sqrt(), factor)


def _loops_and_exponent(inverse: Inverse, k_means: NDArray[Any]) -> tuple[NDArray[Any], Any, Any]:
    """Return the ket's loops times sqrt(2 hbar), and the parts of -conj(alpha) . loops / 2."""
    (x, p), loops = inverse.means.reshape(2, -1), k_means.reshape(2, -1)
    real, imag = x @ loops[0] + p @ loops[1], x @ loops[1] - p @ loops[0]
    return loops, -real / (4 * inverse.hbar), -imag / (4 * inverse.hbar)


class Amplitudes(_StateWeights):
    """The normalised loop hafnians are the amplitudes of the pure part of the state."""

    parts = 2

    def __init__(self, moments: Moments) -> None:
        super().__init__(moments, is_purified=True)

    def _weights(self, inverse: Inverse, k_means: NDArray[Any]) -> Weights:
        loops, *exponent = _loops_and_exponent(inverse, k_means)
        factor = Factor(inverse.determinant, *exponent)
        return Weights(blocks(inverse.K)[0], loops, factor, 1 / (2 * inverse.hbar))


class DensityMatrix(_StateWeights):
    """The normalised loop hafnians are the entries of the density matrix."""

    parts = 2

    def __init__(self, moments: Moments) -> None:
        super().__init__(moments, moments.is_pure)

    def _weights(self, inverse: Inverse, k_means: NDArray[Any]) -> Weights:
        def conjugate(values: NDArray[Any]) -> NDArray[Any]:
            return np.array([values[0], -values[1]])

        (B, C), (loops, real, _) = blocks(inverse.K), _loops_and_exponent(inverse, k_means)
        C = C * 0 if self._is_purified else C
        matrix = np.block([[B, C], [conjugate(C), conjugate(B)]])
        factor = Factor(inverse.determinant**2, 2 * real)
        return Weights(matrix, np.hstack([loops, conjugate(loops)]), factor, 1 / (2 * inverse.hbar))


class Clicks(_StateWeights):
    """The torontonian is the probability that these modes click, and no others."""

    parts = 1

    def __init__(self, moments: Moments, modes: list[int]) -> None:
        super().__init__(moments, moments.is_pure)
        self._rows = [*modes, *(mode + moments.modes for mode in modes)]

    def digest(self) -> str:
        return f"{super().digest()} {self._rows}"

    def _weights(self, inverse: Inverse, k_means: NDArray[Any]) -> Weights:
        O = -inverse.K[np.ix_(self._rows, self._rows)]
        O[np.diag_indices(len(O))] += 1
        factor = Factor(inverse.determinant**2, 2 * _loops_and_exponent(inverse, k_means)[1])
        return Weights(O[None], k_means[None, self._rows], factor, 1 / inverse.hbar)
