"""Turn the balls of a table into the caller's numbers, with one class for each kind of number."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from numpy.typing import NDArray

from ...arithmetic import intervals, rounding
from ...arithmetic.arb import log2_upper, to_rational
from ...arithmetic.balls import Ball
from ...arithmetic.gaussian import GaussianRational, log2_abs
from .. import arb_results
from ..enclosures import BallTarget
from ..target import Target
from .table import Entries, Table
from .ways import Balls


class Rounded(NamedTuple):
    """The flat entries of a table, and their relative errors."""

    values: NDArray[Any]
    errors: NDArray[np.float64]


class Ending(ABC):
    """The last part of the computation of one table. It works at Arb's working precision."""

    def __init__(self, table: Table, target: Any) -> None:
        self._table, self._target = table, target

    @abstractmethod
    def rounded(self, found: Balls) -> Rounded | float:
        """Return the entries if the balls are accurate enough, and else the missing bits."""

    def agree(self, x: Any, y: Any, error: float) -> bool:
        """Compare two computations of an entry, given the sum of their errors."""
        return bool(x == y)

    def _entries(self, found: Balls, is_normalized: bool) -> NDArray[Any]:
        scales = self._table.scales(found.factor, is_normalized, found.squared_scale or 1)
        return self._table.finish_balls(found.values * scales)


class _Doubles(Ending):
    def rounded(self, found: Balls) -> Rounded | float:
        table, normalized = self._table, list(self._entries(found, True))
        if missing := arb_results.bits_missing_for_doubles(normalized, self._target.goal.rtol):
            return missing
        entries = normalized if table.is_normalized else list(self._entries(found, False))
        log2_largest = log2_upper(max(ball.abs_lower() for ball in normalized))
        values, errors = arb_results.to_doubles(
            entries, self._target, table.is_complex, log2_largest
        )
        if table.entries is Entries.PROBABILITIES:
            values = abs(values)  # a ball around zero may have a negative midpoint
        return Rounded(values, errors)

    def agree(self, x: Any, y: Any, error: float) -> bool:
        return bool(not error < 0.5 or abs(x - y) <= 2 * error * abs(x))


class _ManyDigits(Ending):
    """An entry that one attempt has settled is kept."""

    def __init__(self, table: Table, target: Target) -> None:
        super().__init__(table, target)
        self._settled: dict[int, Any] = {}

    def rounded(self, found: Balls) -> Rounded | float:
        table, bits, missing = self._table, self._target.bits, 0.0
        for k, ball in enumerate(self._entries(found, table.is_normalized)):
            if k in self._settled:
                continue
            value = arb_results.correctly_rounded(ball, bits, table.is_complex)
            if value is None and found.is_exact:
                exact = table.rational_entry(k, found.values[k], found.factor, found.squared_scale)
                value = None if exact is None else rounding.to_mp(exact, bits, table.is_complex)
            if value is None:
                more = arb_results.bits_missing_to_round(ball, bits, table.is_complex)
                missing = max(missing, more)
            else:
                self._settled[k] = value
        if missing:
            return missing
        values = np.fromiter(map(self._settled.get, range(len(self._settled))), object)
        return Rounded(values, np.where(values.astype(bool), arb_results.rounding_error(bits), 0.0))


class _Exact(Ending):
    def rounded(self, found: Balls) -> Rounded:
        grid, square = self._table.grid, found.squared_scale
        unit = gmpy2.mpq(gmpy2.isqrt(square.numerator), gmpy2.isqrt(square.denominator))
        powers = [unit**order for order in range(grid.order + 1)]
        values = np.empty(grid.size, object)
        for k, (x, order) in enumerate(zip(found.values, grid.orders().flat, strict=True)):
            z = GaussianRational(*(to_rational(part) * powers[order] for part in (x.real, x.imag)))
            values[k] = self._target.rounded(Ball(z))[0]
        return Rounded(values, np.zeros(grid.size))


class _LibraryBalls(Ending):
    """The radii of the entries went through the recurrence, so one attempt is all there is."""

    def rounded(self, found: Balls) -> Rounded:
        table, bits = self._table, self._target.bits
        values, errors = np.empty(table.grid.size, object), np.empty(table.grid.size)
        for k, ball in enumerate(self._entries(found, table.is_normalized)):
            mid = GaussianRational(*(to_rational(x.mid()) for x in (ball.real, ball.imag)))
            radii = to_rational(ball.real.rad()), to_rational(ball.imag.rad())
            library = table.entry_type.ball_library
            values[k] = intervals.to_library(library, mid, radii, bits, table.is_complex)
            whole = Ball.around(mid, log2_abs(sum(radii)), proved=True)
            errors[k] = rounding.relative_error(whole, bits)
        return Rounded(values, errors)

    def agree(self, x: Any, y: Any, error: float) -> bool:
        is_flint = self._table.entry_type.ball_library == intervals.FLINT
        return bool(x.overlaps(y) if is_flint else 0 in x - y)


def ending_for(table: Table, target: Target | BallTarget) -> Ending:
    if isinstance(target, BallTarget):
        return _LibraryBalls(table, target)
    if target.precision == "exact":
        return _Exact(table, target)
    return _Doubles(table, target) if target.precision == "double" else _ManyDigits(table, target)
