"""What the caller gets back: judge whether a value is accurate enough, and round it."""

import math
from collections.abc import Sequence
from typing import Any

from ..arithmetic import rounding
from ..arithmetic.balls import Ball
from ..arithmetic.gaussian import GaussianRational, log2_complex_abs, parts
from ..inputs.entries import EntryType
from ..methods.base.steps import Goal
from ..results import warn
from .options import Settings

_FROM_FINE_TO_COARSE = ("exact", "mp", "double")
_LOG2_SMALLEST_DOUBLE = -1074
_ASSUMED_CORES = 2


def significand_bits(precision: str, dps: int | None) -> int:
    """Return the bits that a result of this precision is rounded to."""
    if precision == "mp":
        from mpmath import mp

        return rounding.bits_for(dps or max(rounding.DEFAULT_DPS, mp.dps))
    return rounding.QUAD_BITS if precision == "quad" else rounding.DOUBLE_BITS


class Target:
    """The type and accuracy of a result, with precision="auto" resolved for the entries' type."""

    def __init__(self, entry_type: EntryType, settings: Settings) -> None:
        self._is_complex, self._rtol = entry_type.is_complex, settings.rtol
        self._modulus = settings.modulus

        is_auto, method = settings.precision == "auto", settings.named_method
        precision = entry_type.precision if is_auto else settings.precision
        self.shows_rounding_errors = method is not None and method.shows_rounding_errors
        if is_auto and self.shows_rounding_errors:
            is_auto = False
            precision = "double" if precision == "exact" else precision

        bits = significand_bits(precision, settings.dps)
        correct_bits: float = bits
        if is_auto and precision == "double":
            correct_bits = -math.log2(self._rtol) + 1
            if correct_bits > bits:  # no double can meet rtol
                precision, bits = "mp", math.ceil(correct_bits)

        self.precision, self.bits = precision, bits
        self._is_checked_double = is_auto and precision == "double"
        # The bits of a double, and the sums in a checkpoint, must be the same on any machine.
        may_depend_on_cores = precision != "double" and settings.checkpoint is None
        self.goal = Goal(
            precision=precision,
            result_bits=bits,
            correct_bits=correct_bits,
            is_checked_double=self._is_checked_double,
            rtol=self._rtol,
            modulus=self._modulus,
            verify=settings.verify,
            checkpoint_version=settings.checkpoint_version,
            cores=settings.workers.threads if may_depend_on_cores else _ASSUMED_CORES,
        )

    def is_met(self, ball: Ball, is_real: bool) -> bool:
        """Judge whether a ball is accurate enough to be rounded and returned.

        `is_real` says that the true value has no imaginary part, even if its type has one.
        """
        if self._is_checked_double:
            return rounding.relative_error(ball, self.bits) <= self._rtol
        if self.precision != "double":
            return rounding.can_round(ball, self.bits, self._is_complex and not is_real)
        if ball.proved:  # a bound is as a rule far above the error, so a miss is no reason to warn
            return rounding.relative_error(ball, self.bits) <= max(
                self._rtol, 2.0 ** (1 - self.bits)
            )
        return True  # it is returned as it is, with a warning if necessary

    @property
    def may_be_missed(self) -> bool:
        """Whether a warning is enough if the target costs too much."""
        return self.precision == "double" and not self._is_checked_double

    def warn_if_inaccurate(self, ball: Ball) -> None:
        """Warn if a result that is not correctly rounded may miss `rtol`."""
        if self.precision != "double" and ball.proved:
            return
        error = rounding.relative_error(ball, self.bits)
        if error > self._rtol:
            size = f"a relative error of {error:.1e}" if error < 1 else "no correct digit"
            warn(
                f"the result may have {size}, and so miss rtol={self._rtol:g}; "
                "method='auto' with precision='auto' or 'mp' avoids that"
            )

    def reported_precision(self, arithmetics: Sequence[str]) -> str:
        """Return `Result.precision`. A double under "auto" reports its coarsest arithmetic."""
        if self._is_checked_double and arithmetics:
            return max(arithmetics, key=_FROM_FINE_TO_COARSE.index)
        return self.precision

    def rounded(self, ball: Ball) -> tuple[Any, float]:
        """Return the value for the caller, and its relative error."""
        if self.precision == "exact":
            return rounding.to_exact(self._reduced(ball.mid), self._is_complex), 0.0
        error = rounding.relative_error(ball, self.bits)
        if self.precision == "double":
            return self._rounded_to_double(ball.mid, error)
        return rounding.to_mp(ball.mid, self.bits, self._is_complex), error

    def _rounded_to_double(self, z: GaussianRational, error: float) -> tuple[Any, float]:
        """Round to a double. Under "auto", a value outside that range becomes an mpf or mpc."""
        try:
            value = rounding.to_double(z, self._is_complex)
        except OverflowError:
            value = None
        # The first test is quicker, and is enough for nearly all values.
        if value is not None and (abs(value.real) > 1e-300 or not rounding.underflows(z)):
            return value, error
        if self._is_checked_double:
            return rounding.to_mp(z, self.bits, self._is_complex), error

        log2_size = log2_complex_abs(z)
        subject = f"the value, about 1e{log2_size * math.log10(2):+.0f},"
        remedy = "use precision='auto' or 'mp'"
        if value is None:
            raise OverflowError(f"{subject} exceeds the range of doubles; {remedy}")
        warn(f"{subject} underflows in double; {remedy}")
        return value, error + 2.0 ** min(0, _LOG2_SMALLEST_DOUBLE - log2_size)

    def _reduced(self, z: GaussianRational) -> GaussianRational:
        """Reduce an exact value modulo the user's modulus, if there is one."""
        if (m := self._modulus) is None:
            return z
        return GaussianRational(*(x.numerator * pow(x.denominator, -1, m) % m for x in parts(z)))
