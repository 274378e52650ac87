"""A table of doubles as a kernel leaves it, and the step from there to the caller's values."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.arb import arb_precision, log2_upper, to_arb
from ...kernels.recurrence.bounds import UNIT_ROUNDOFF
from ...problem.sources import Factor
from .grid import Grid


class Doubles(NamedTuple):
    """The flat entries of a table with their relative errors, and how they meet the promise."""

    values: NDArray[Any]
    errors: NDArray[np.float64]
    missing_bits: float  # at most 0 if the promise is kept, and inf or nan if that is unknown
    largest: float  # a lower bound on the largest entry, on the normalised scale


def scaling_error(grid: Grid) -> float:
    """Bound the relative error that `ScaledTable.doubles` adds.

    Each step along an axis rounds at most four times. The rest covers the products of the factors,
    the constant, and the use of an entry's larger part for its absolute value.
    """
    return 1.5 * UNIT_ROUNDOFF * (4 * sum(grid.cutoffs) + len(grid.axes) + 12)


class ScaledTable(NamedTuple):
    """The true entry k is values[k], times `constant` and the ratios up to k on each axis."""

    grid: Grid
    values: NDArray[np.float64]  # [entry, part]
    radii: NDArray[np.float64]
    ratios: NDArray[np.float64]  # [axis, k]
    constant: Any = 1  # a rational

    def doubles(self, factor: Factor, is_normalized: bool, rtol: float, share: float) -> Doubles:
        """Apply all scales and the factor. This uses up the arrays.

        The promise allows an error of `rtol` times the entry, or `share` times the largest entry.
        """
        from ...kernels.table_scales import unscale

        grid, values = self.grid, self.values
        constant, exponent, constant_error = self._whole_constant(factor)
        if constant.imag and values.shape[1] == 1:
            values = np.hstack([values, np.zeros_like(values)])

        copies = np.maximum(np.arange(self.ratios.shape[1], dtype=float), 1)
        divisors = [np.sqrt(copies) if axis.vertices == 1 else copies for axis in grid.axes]
        normalized = self.ratios / (np.array(divisors) if divisors else 1)
        excess, largest = unscale(
            values,
            self.radii,
            np.array(grid.cutoffs or [1], np.int64),
            normalized,
            normalized if is_normalized else self.ratios,
            constant,
            exponent,
            scaling_error(grid) + constant_error,
            rtol,
            share / 1.01,
        )
        flat = (values.view(complex) if values.shape[1] == 2 else values).ravel()
        return Doubles(flat, self.radii, math.log2(excess) if excess else -math.inf, largest)

    def _whole_constant(self, factor: Factor) -> tuple[complex, int, float]:
        """Return the significand, exponent and relative radius of what multiplies all entries."""
        if factor == Factor() and self.constant == 1 and not any(self.grid.fixed):
            return 1 + 0j, 0, 0.0
        with arb_precision(128):
            fixed = to_arb(self.grid.factorials([0] * len(self.grid.axes)))
            ball = factor.ball() * to_arb(self.constant) / fixed.sqrt()
            if not abs(log2_size := log2_upper(ball)) < 2**40:
                return complex(math.nan), 0, 0.0
            exponent = math.ceil(log2_size)
            ball *= to_arb(2) ** -exponent
            return complex(ball), exponent, 4 * float(ball.rad())
