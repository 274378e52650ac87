"""What a table consists of, and how its entries follow from the loop hafnians."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...arithmetic.arb import to_arb, to_rational
from ...arithmetic.gaussian import GaussianRational
from ...inputs.entries import EntryType
from ...kernels.recurrence.bounds import UNIT_ROUNDOFF
from ...methods.tables.grid import Grid
from ...problem.sources import Factor, Source, Weights
from ..arb_results import not_negative


class Entries(Enum):
    """What the caller gets of each loop hafnian, once that is multiplied by the source's factor."""

    VALUES = auto()
    DENSITY_MATRIX = auto()  # the axes form pairs; where each has equal indices, a value is real
    PROBABILITIES = auto()  # the values are real, and a negative one counts as zero
    SQUARES = auto()  # the squared absolute values


@dataclass(frozen=True)
class Table:
    """The table of a call. Arrays of its entries are flat."""

    source: Source
    whole_grid: Grid
    entry_type: EntryType
    is_normalized: bool = True
    entries: Entries = Entries.VALUES

    @cached_property
    def _reduced(self) -> tuple[Grid, list[int]]:
        return self.whole_grid.reduced()

    @property
    def grid(self) -> Grid:
        return self._reduced[0]

    def weights(self, bits: float | None) -> Weights:
        """Return the weights of the vertices of `grid`, to these bits, or with None exactly."""
        weights = self.source.exact() if bits is None else self.source.approximate(bits)
        return weights.select(self._reduced[1])

    @property
    def is_complex(self) -> bool:
        is_probability = self.entries in (Entries.PROBABILITIES, Entries.SQUARES)
        return self.entry_type.is_complex and not is_probability

    def _diagonal(self) -> NDArray[np.intp]:
        """Return the positions of the diagonal of a density matrix."""
        sides = self.whole_grid.cutoffs[::2]
        indices = np.indices(sides).reshape(len(sides), math.prod(sides))
        return np.atleast_1d(
            np.ravel_multi_index(tuple(indices.repeat(2, axis=0)), self.whole_grid.cutoffs)
        )

    def finish_doubles(
        self, values: NDArray[Any], errors: NDArray[np.float64]
    ) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Apply `entries` to doubles that have these relative errors."""
        if self.entries is Entries.SQUARES:
            squares = values.real**2 + values.imag**2
            errors = np.where(errors > 0, errors * (2 + errors) + 3 * UNIT_ROUNDOFF, 0)
            errors[(squares < 2.0**-1000) & (errors > 0)] = math.inf
            return squares, errors
        if self.entries is Entries.PROBABILITIES:
            return np.maximum(values.real, 0), errors
        values = values.astype(complex, copy=False) if self.is_complex else values
        if self.entries is Entries.DENSITY_MATRIX:
            values.imag[self._diagonal()] = 0
        return values, errors

    def scales(self, factor: Factor, is_normalized: bool, squared_scale: Any = 1) -> NDArray[Any]:
        """Return balls for what multiplies each loop hafnian, at Arb's working precision.

        Each copy of a vertex also multiplies it by the square root of the rational `squared_scale`.
        """
        from flint import arb

        grid, root = self.grid, to_arb(squared_scale).sqrt()

        def scale(copies: int) -> Any:
            return root**copies / arb.fac_ui(copies).sqrt() if is_normalized else root**copies

        constant = factor.ball()
        constant = constant.real if constant.imag.is_zero() else constant
        scales = np.array([math.prod(map(scale, grid.fixed), start=constant)], object)
        for axis in grid.axes:
            factors = [scale(k) ** axis.vertices for k in range(axis.cutoff)]
            scales = np.multiply.outer(scales, np.array(factors, object)).ravel()
        return scales

    def finish_balls(self, balls: NDArray[Any]) -> NDArray[Any]:
        """Apply `entries` to balls, at Arb's working precision."""
        if self.entries is Entries.SQUARES:
            return np.array([x.real * x.real + x.imag * x.imag for x in balls], object)
        if self.entries is Entries.PROBABILITIES:
            return np.array([not_negative(x) for x in balls], object)
        if self.entries is Entries.DENSITY_MATRIX:
            for k in self._diagonal():
                balls[k] = balls[k].real
        return balls

    def rational_entry(
        self, k: int, integer: Any, factor: Factor, squared_scale: Any
    ) -> GaussianRational | None:
        """Return entry k, given its loop hafnian on integers, or None if it is irrational."""
        grid = self.grid
        position = [int(i) for i in np.unravel_index(k, grid.cutoffs)] if grid.axes else []
        on_axes = (index * axis.vertices for index, axis in zip(position, grid.axes, strict=True))
        square = mpq(squared_scale) ** (sum(grid.fixed) + sum(on_axes))
        if self.is_normalized:
            square /= grid.factorials(position)
        real, imag = to_rational(integer.real), to_rational(integer.imag)
        factor = factor._replace(fourth_power=factor.fourth_power * square**2)
        if self.entries is Entries.SQUARES:
            real, imag = real**2 + imag**2, 0
            factor = Factor(factor.fourth_power**2, factor.log_real)
        elif self.entries is Entries.PROBABILITIES:
            real = max(real, 0)
        scale = factor.rational()
        return None if scale is None else GaussianRational(real * scale, imag * scale)
