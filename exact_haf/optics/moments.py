"""The means and the covariance matrix of a state, and the inverse that its weights come from.

Everything follows from K, the inverse of the Husimi covariance (V + I) / 2. The formulas work on
real and imaginary parts, so that they serve doubles, Arb's balls and exact rationals alike. The
matrix of the loop hafnians is [[B, C], [conj(C), conj(B)]]. With K's blocks named after x and p,

    B = -(Kxx - Kpp + i (Kxp + Kpx)) / 2,      C = I - (Kxx + Kpp - i (Kxp - Kpx)) / 2.

Its first rows belong to the ket. A state is pure if C is zero.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..arithmetic.arb import arb_array, arb_precision, log2_upper
from ..arithmetic.rounding import DOUBLE_BITS
from ..inputs.dense import dense_matrix, dense_vector, digest_of_values
from ..inputs.entries import EntryType, as_array, exact_values, is_sparse
from ..inputs.symmetry import tolerance
from ..kernels.recurrence.bounds import UNIT_ROUNDOFF
from ..problem.scaling import common_denominator
from ..problem.weights import from_fmpq, rationals, to_fmpq
from .checks import ROUNDING_UNITS, check_physical, sensitivities

# The precision of K is 2^j times this. So no result depends on what earlier calls have stored.
_BITS = 192
_ROUNDING = ROUNDING_UNITS * UNIT_ROUNDOFF
# Below this, a matrix that seems pure in double surely has a pure part.
_MILD_VARIANCE = 1e5
# The time to invert K and to find its determinant, per cube of its order and at those bits.
_CUBE_SECONDS, _ENTRY_SECONDS = 3e-8, 4e-6


class Inverse(NamedTuple):
    """K, its determinant, and the means in the same kind of number."""

    K: NDArray[Any]
    determinant: Any
    means: NDArray[Any]
    hbar: Any


def blocks(K: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return B and C, each as [part, row, column]."""
    n = len(K) // 2
    xx, xp, px, pp = K[:n, :n], K[:n, n:], K[n:, :n], K[n:, n:]
    C = np.array([2 * np.eye(n, dtype=K.dtype) - xx - pp, xp - px]) / 2
    return np.array([pp - xx, -xp - px]) / 2, C


def pure_part(K: NDArray[Any]) -> NDArray[Any]:
    """Return the K that has the same B, and C = 0."""
    (real, imag), one = blocks(K)[0], np.eye(len(K) // 2, dtype=K.dtype)
    return np.block([[one - real, -imag], [-imag, one + real]])


def _inverse_by_halves(matrix_type: Any, S: NDArray[Any]) -> tuple[NDArray[Any], Any]:
    """Return the inverse and the determinant of a symmetric positive definite matrix.

    One Schur complement serves both, which is twice as fast as FLINT's two functions.
    """
    n = len(S) // 2
    xx, xp, pp = (matrix_type(block.tolist()) for block in (S[:n, :n], S[:n, n:], S[n:, n:]))
    xx_inverse = xx.inv()
    solved = xx_inverse * xp
    complement = pp - xp.transpose() * solved
    lower = complement.inv()
    corner = -solved * lower
    parts = xx_inverse - corner * solved.transpose(), corner, lower
    a, b, c = (np.fromiter(part.entries(), object).reshape(n, n) for part in parts)
    return np.block([[a, b], [b.T, c]]), xx.det() * complement.det()


def _real(values: NDArray[Any], entry_type: EntryType, name: str) -> NDArray[Any]:
    if entry_type.ball_library:
        raise TypeError(f"{name} cannot hold balls; pass their midpoints, or mpmath's numbers")
    if len(values) > 1 and (values[1] != 0).any():
        raise ValueError(
            f"{name} must be real: it refers to the quadratures x and p, in xxpp order, and not to "
            "complex amplitudes. If its imaginary parts are only rounding, pass its real part"
        )
    return np.array(values[0])  # a copy, since the user may change the array later


def _in_double(values: NDArray[Any], unit: Any) -> NDArray[np.float64]:
    """Return values / unit. What is too large becomes at least 1e300."""
    if values.dtype != object and 1e-100 < unit < 1e100:
        with np.errstate(over="ignore"):
            return values / float(unit)
    limit = mpq(10) ** 300
    return np.asarray(np.clip(rationals(values) / unit, -limit, limit), float)


class Moments:
    """The checked means and covariance matrix of a state."""

    def __init__(self, means: Any, cov: Any, hbar: Any) -> None:
        shape = (cov := cov if is_sparse(cov) else as_array(cov, "cov")).shape
        if len(shape) != 2 or shape[0] != shape[1] or shape[0] % 2 or not shape[0]:
            raise ValueError(
                f"cov must have the shape (2M, 2M) for M modes, with its rows in xxpp order, but "
                f"has shape {shape}. The means come first: GaussianState(means, cov)"
            )
        self.modes = shape[0] // 2
        if means is not None and (means := as_array(means, "means")).size != shape[0]:
            raise ValueError(
                f"means must have {shape[0]} entries, first the x of all modes and then their p "
                f"(xxpp order), but has shape {means.shape}"
            )
        self.arguments = None if means is None else means.copy(), cov.copy(), hbar
        matrix, cov_type = dense_matrix(cov, "cov", may_warn=False)
        vector, means_type = dense_vector(means, "means", shape[0])
        self._cov, self._means = _real(matrix, cov_type, "cov"), _real(vector, means_type, "means")
        values, hbar_type = exact_values(np.fromiter([hbar], object, 1), lambda _: "hbar")
        if hbar_type.is_complex or hbar_type.ball_library or not values[0, 0] > 0:
            raise ValueError(f"hbar must be a positive number, not {hbar}")
        self._hbar = mpq(rationals(values)[0, 0])

        self.entry_type = cov_type | means_type | EntryType(is_complex=True)
        self.is_displaced = bool((self._means != 0).any())
        # These are the bits to which V was rounded, or 0 if it is exact. An hbar that is a float
        # counts as rounded, unless it is as plain as 1 or 0.5.
        self._bits = cov_type.bits or (hbar_type.bits if self._hbar.denominator > 2**20 else 0)
        self.V = _in_double(self._cov, self._hbar / 2)
        check_physical(self.V, float(min(self._hbar, 1e300)), self._bits)
        self._inverses: dict[tuple[int | None, bool], Inverse] = {}

    def digest(self) -> str:
        return digest_of_values(self._cov, self._means, np.array([self._hbar], object))

    @cached_property
    def exact_bits(self) -> float:
        """About the length of the numerators of K."""
        values = rationals(self._cov) * 2 / self._hbar
        return len(values) * float(int(abs(values).max() * common_denominator(values)).bit_length())

    @cached_property
    def scaled_means(self) -> NDArray[np.float64]:
        """The means, in units in which the vacuum's Husimi covariance is I."""
        return _in_double(self._means, mpq(gmpy2.sqrt(self._hbar)))

    @cached_property
    def K(self) -> NDArray[Any]:
        """K in double. Scaling to a unit diagonal keeps its small entries accurate."""
        scales = np.outer(*[(self.V.diagonal() + 1) ** -0.5] * 2)
        return 2 * scales * np.linalg.inv((self.V + np.eye(len(self.V))) * scales)

    def seems_pure(self, relative: float = _ROUNDING) -> bool:
        """Whether this relative change of V could explain C, as far as doubles can tell."""
        limits = relative * self._sensitivities + self._noise
        return bool((np.hypot(*blocks(self.K)[1]) <= limits).all())

    @cached_property
    def _sensitivities(self) -> NDArray[Any]:
        return sensitivities(self.V.diagonal(), self.K)

    @cached_property
    def _noise(self) -> NDArray[Any]:
        """About the error of C in double. For a mode squeezed along x or p, it hides much."""
        return 8 * UNIT_ROUNDOFF * sensitivities(self.V.diagonal() + 1, self.K)

    @cached_property
    def is_pure(self) -> bool:
        """Whether the state is pure, up to the rounding of its entries.

        Shorter floats are judged as doubles, because their rounding could hide a real loss.
        """
        if not self.seems_pure():
            return False
        if not self._bits:
            return not (blocks(self.inverse(None, False).K)[1] != 0).any()
        bits = max(self._bits, DOUBLE_BITS)
        is_clear = (self._noise <= _ROUNDING * self._sensitivities).all()
        if bits == DOUBLE_BITS and is_clear and self.V.max() < _MILD_VARIANCE:
            return True
        K = self.inverse(bits + 64, False).K
        with arb_precision(bits + 64):
            log2_sizes = np.frompyfunc(log2_upper, 1, 1)(blocks(K)[1]).astype(float)
        limits = np.log2(ROUNDING_UNITS * self._sensitivities) - bits
        return bool((log2_sizes <= limits).all()) and self._has_pure_part()

    def _has_pure_part(self) -> bool:
        """Whether B is that of a state. Rounding can spoil that for very strong squeezing."""
        real, imag = blocks(self.inverse(DOUBLE_BITS, False).K.astype(float))[0]
        return bool(np.linalg.norm(real + 1j * imag, 2) < 1 - 2.0**-46)

    @property
    def is_nearly_pure(self) -> bool:
        """Whether a long computation in floating point could have made a pure state into this."""
        return bool(self._bits) and self.seems_pure(tolerance(self._bits)) and self._has_pure_part()

    @staticmethod
    def _level(bits: float) -> int:
        return _BITS << max(0, math.ceil(math.log2((bits + 8) / _BITS)))

    def seconds(self, bits: float | None) -> float:
        """Predict the time of `inverse`."""
        n, length = len(self.V), self.exact_bits if bits is None else self._level(bits)
        return n**2 * _ENTRY_SECONDS + n**3 * _CUBE_SECONDS * max(1, length / 1000) ** 1.6

    def inverse(self, bits: float | None, is_purified: bool) -> Inverse:
        """Return balls with about this many correct bits, or with None the exact rationals."""
        level = None if bits is None else self._level(bits)
        if (level, is_purified) not in self._inverses:
            from flint import arb_mat, fmpq_mat

            if level is None:
                found = Inverse(*map(from_fmpq, self._inverted(fmpq_mat, to_fmpq, is_purified)))
            else:
                # The condition number is below the trace. Each of four steps may lose its bits.
                with arb_precision(level + 4 * math.log2(self.V.trace() + 1)):
                    found = self._inverted(arb_mat, arb_array, is_purified)
            self._inverses[level, is_purified] = found
        return self._inverses[level, is_purified]

    def _inverted(
        self, matrix_type: Any, convert: Callable[[Any], Any], is_purified: bool
    ) -> Inverse:
        hbar, scaled_husimi = convert(np.array([self._hbar], object))[0], convert(self._cov)
        scaled_husimi[np.diag_indices(len(self.V))] += hbar / 2
        inverse, determinant = _inverse_by_halves(matrix_type, scaled_husimi)
        K, determinant = inverse * hbar, hbar ** len(self.V) / determinant
        if is_purified:
            K = pure_part(K)
            determinant = _inverse_by_halves(matrix_type, K)[1]
        return Inverse(K, determinant, convert(self._means), hbar)
