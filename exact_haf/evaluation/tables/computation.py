"""Compute a table in ever more precise ways, until it keeps its promise.

Doubles try words and limbs first. What those leave open, and every other precision, goes on in
Arb's balls. Exact values settle the zeros and the ties.
"""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from ...arithmetic.arb import arb_precision
from ...driver.context import Context
from ...inputs.entries import check_denominators
from ...inputs.matrices import MAX_ORDER
from ...kernels.recurrence.bounds import MAX_WORDS
from ...methods.recurrence.method import Recurrence
from ...methods.tables.doubles import scaling_error
from ...methods.tables.grid import Grid
from ...methods.tables.limbs import lost_bits
from ...planning import budget
from ...results import Plan, Result
from .. import arb_results
from ..computation import Computation
from ..enclosures import BallTarget
from ..options import Settings
from ..target import Target
from .endings import Rounded, ending_for
from .table import Entries, Table
from .ways import Balls, KernelOutput, Way, Ways

T = TypeVar("T")

_MAX_AXES = 64
# One more word gains about this many bits. The missing bits may be judged one word too high.
_WORD_BITS = 44
# Below this, the largest entry leaves the others too little room in the range of doubles.
_MIN_LARGEST = 2.0**-450
_GUARD_BITS = 24
# From one attempt to the next, the bits grow at most by this factor.
_MAX_GROWTH = 4
# From the third attempt on, exact values take its place if they are at most this many times longer.
_EXACT_LENGTH_RATIO = 4


def _target_for(table: Table, settings: Settings, subject: str) -> Target | BallTarget:
    if table.entry_type.ball_library:
        return BallTarget(table.entry_type, settings)
    if table.is_normalized:
        return arb_results.irrational_target(table.entry_type, settings, subject)
    return Target(table.entry_type, settings)


class TableComputation(Computation):
    """A table, or its only entry if it has no axes and `is_scalar` is set."""

    def __init__(self, table: Table, settings: Settings, is_scalar: bool = False) -> None:
        method = settings.named_method
        if method is not None and method is not Recurrence and not is_scalar:
            raise ValueError(f"a table has only method='recurrence', not {method.name!r}")
        if method is not None and method.name == "powertrace":
            raise ValueError("a probability is always proved, so it cannot use method='powertrace'")
        if (order := sum(table.whole_grid.fixed)) > MAX_ORDER:
            raise ValueError(
                f"these photons make an order of {order}, and the limit is {MAX_ORDER}"
            )
        if (axes := len(table.whole_grid.axes)) > _MAX_AXES:
            raise ValueError(f"the table would have {axes} axes, and NumPy allows only {_MAX_AXES}")
        settings = replace(settings, checkpoint=None) if axes else settings
        self._table, self._settings, self._is_scalar = table, settings, is_scalar
        subject = "a probability" if is_scalar else "an entry of this table"
        self._target = target = _target_for(table, settings, subject)
        if settings.modulus:
            for values in table.source.exact()[:2]:
                check_denominators(values, settings.modulus)
        self._ways, self._ending = (
            Ways(table, settings, target.precision),
            ending_for(table, target),
        )
        self._gives_balls = isinstance(target, BallTarget)
        self._gives_doubles = target.precision == "double" and not self._gives_balls

        # Squaring doubles a relative error, so amplitudes get a third of each tolerance.
        part = 1 / 3 if table.entries is Entries.SQUARES else 1.0
        self._rtol, self._share = settings.rtol * part, arb_results.SHARE_OF_LARGEST * part
        self._lost_bits = lost_bits(table.grid)
        self._first_bits = target.bits + _GUARD_BITS + self._lost_bits
        self._missing_bits = 0.0  # by the latest way that gave doubles

    def plan(self) -> Plan:
        return (next(self._compiled_ways(), None) or self._first_way_in_balls()).plan

    def result(self) -> Result:
        settings = self._settings
        budget.enforce(self.plan(), settings.max_seconds, settings.workers)
        with settings.context(self._digest) as context:
            result = self._by_kernels(context) or self._by_balls(context)
            if settings.verify:
                self._verify(result, context)
        if self._gives_doubles:
            arb_results.warn_if_rtol_is_too_small(settings.rtol)
        if self._is_scalar:
            return replace(result, value=result.value.item(), error=result.error.item())
        shape = self._table.whole_grid.cutoffs
        return replace(result, value=result.value.reshape(shape), error=result.error.reshape(shape))

    def _digest(self) -> str:
        text = f"table {self._table.source.digest()} {self._table.whole_grid.fixed}"
        return hashlib.sha256(text.encode()).hexdigest()

    def _perform(self, way: Way[T], context: Context) -> T:
        budget.enforce(way.plan, self._settings.max_seconds, self._settings.workers)
        return way.perform(context)

    def _result(self, rounded: Rounded, method: str, arithmetic: str) -> Result:
        precision = self._target.precision
        if isinstance(self._target, Target):
            precision = self._target.reported_precision([arithmetic])
        return Result(*rounded, True, method, precision, 0)

    def _compiled_ways(self) -> Iterator[Way[KernelOutput]]:
        """Yield the ways that give doubles. Those that `_missing_bits` rules out are skipped."""
        if not self._gives_doubles or 2 * scaling_error(self._table.grid) > self._rtol:
            return
        tried_words = 0
        for words in range(2, MAX_WORDS + 1):
            is_promising = self._missing_bits <= _WORD_BITS * (words - tried_words + 1)
            if is_promising and (way := self._ways.on_words(words)):
                yield way
                tried_words = words
        bits = self._lost_bits - math.log2(self._rtol)
        if tried_words:
            bits += _WORD_BITS * tried_words + self._missing_bits
        for _ in range(2):
            if not bits < math.inf or not (way := self._ways.on_limbs(bits)):
                return
            yield way
            bits += self._missing_bits + _GUARD_BITS

    def _by_kernels(self, context: Context) -> Result | None:
        """Return the table in doubles, or None if the compiled ways cannot keep the promise."""
        table = self._table
        for way in self._compiled_ways():
            scaled, factor, arithmetic = self._perform(way, context)
            if scaled is None:
                return None
            found = scaled.doubles(factor, table.is_normalized, self._rtol, self._share)
            self._missing_bits = found.missing_bits
            if math.isnan(found.missing_bits):
                return None  # something has overflowed
            if found.missing_bits <= 0:
                if found.largest < _MIN_LARGEST and found.errors.any():
                    return None
                rounded = Rounded(*table.finish_doubles(found.values, found.errors))
                return self._result(rounded, Recurrence.name, arithmetic)
        return None

    def _first_way_in_balls(self) -> Way[Balls]:
        if self._target.precision == "exact":
            return self._ways.exactly()
        # Doubles have tried limbs already. Limbs would also widen the radii of small entries.
        may_use_limbs = not (self._gives_doubles or self._gives_balls)
        return self._ways.as_balls(self._first_bits, may_use_limbs)

    def _by_balls(self, context: Context) -> Result:
        found, bits = self._perform(self._first_way_in_balls(), context), self._first_bits
        length_ratio = 1
        while True:
            with arb_precision(bits):
                outcome = self._ending.rounded(found)
            if isinstance(outcome, Rounded):
                return self._result(outcome, found.method, "exact" if found.is_exact else "mp")
            bits = min(bits + outcome, _MAX_GROWTH * bits)
            if not found.is_exact:
                is_short = self._ways.exact_bits <= length_ratio * bits
                way = self._ways.exactly() if is_short else self._ways.as_balls(bits, False)
                found, length_ratio = self._perform(way, context), _EXACT_LENGTH_RATIO

    def _verify(self, result: Result, context: Context) -> None:
        """Compute the table again in Arb's balls, with its axes reversed, and compare."""
        whole = self._table.whole_grid
        reverse = replace(self._table, whole_grid=Grid(whole.axes[::-1], whole.fixed))
        other = TableComputation(reverse, self._settings, self._is_scalar)._by_balls(context)
        shape = whole.cutoffs[::-1]
        values, errors = (x.reshape(shape).T.ravel() for x in (other.value, other.error))
        for x, y, error in zip(result.value, values, result.error + errors, strict=True):
            if not self._ending.agree(x, y, error):
                raise ArithmeticError(f"verification failed: two computations gave {x} and {y}")
