"""Judge Arb's balls, and round them to the caller's type. Tables and torontonians end here."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arithmetic.arb import log2_upper, mantissa_and_exponent, rounded_ball
from ..arithmetic.rounding import DOUBLE_BITS
from ..inputs.entries import EntryType
from ..kernels.recurrence.bounds import UNIT_ROUNDOFF
from ..results import warn
from .options import Settings
from .target import Target

# An entry of a table of doubles may have an error of this share of the largest entry.
SHARE_OF_LARGEST = 2.0**-DOUBLE_BITS
_LOG2_SMALLEST_NORMAL, _LOG2_OVERFLOW = -1022, 1024
# A next attempt has this many bits more than seem to be missing.
_SPARE_BITS = 30


def irrational_target(entry_type: EntryType, settings: Settings, subject: str) -> Target:
    """Return the target for a value that is as a rule irrational. Exact entries give doubles."""
    if settings.precision == "exact":
        option = "modulus" if settings.modulus else "precision='exact'"
        raise ValueError(
            f"{option} is not possible, because {subject} is as a rule irrational; "
            "precision='mp' gives it correctly rounded to any number of digits"
        )
    if entry_type.precision == "exact":
        entry_type = replace(entry_type, precision="double")
    return Target(entry_type, settings)


def not_negative(ball: Any) -> Any:
    """Return the real part of a probability. Rounding in a state can make it negative."""
    real = ball.real
    return real * 0 if real <= 0 else real


def _parts(ball: Any, is_complex: bool) -> tuple[Any, ...]:
    return (ball.real, ball.imag) if is_complex else (ball.real,)


def _mp_number(tuples: Sequence[Any]) -> Any:
    from mpmath import mp

    return mp.make_mpc(tuple(tuples)) if len(tuples) == 2 else mp.make_mpf(tuples[0])


def correctly_rounded(ball: Any, bits: int, is_complex: bool) -> Any:
    """Return the mpf or mpc to which every point of the ball rounds, or None."""
    tuples = [rounded_ball(part, bits) for part in _parts(ball, is_complex)]
    return None if None in tuples else _mp_number(tuples)


def rounding_error(bits: int) -> float:
    """Bound the relative error of a correctly rounded number, as a double above zero."""
    return max(2.0**-bits, math.ulp(0.0))


def bits_missing_to_round(ball: Any, bits: int, is_complex: bool) -> float:
    """Return the bits to add for a ball that cannot be rounded, or inf at a likely zero or tie."""
    accuracy = min(part.rel_accuracy_bits() for part in _parts(ball, is_complex))
    return bits + _SPARE_BITS - accuracy if 1 < accuracy < bits + _SPARE_BITS / 2 else math.inf


def bits_missing_for_doubles(balls: Sequence[Any], rtol: float) -> float:
    """Return the bits to add until normalised balls keep the promise of a table of doubles.

    The answer is 0 if they do, and inf if no digit of any is known. Rounding them is allowed for.
    """
    from flint import arb

    if not all(ball.is_finite() for ball in balls):
        return math.inf
    sizes, radii = [ball.abs_lower() for ball in balls], [ball.rad() for ball in balls]
    tolerance = arb(max(rtol - 1.01 * UNIT_ROUNDOFF, UNIT_ROUNDOFF / 2) / 1.01)
    pairs = zip(sizes, radii, strict=True)
    worst = max((radius for size, radius in pairs if not radius <= tolerance * size), default=None)
    if worst is None:
        return 0
    missing = log2_upper(worst / max(sizes)) + DOUBLE_BITS + 2
    return missing + _SPARE_BITS if missing > 0 else 0


def _relative_error(ball: Any) -> float:
    """Bound the relative error of the midpoint, once that is rounded to 53 bits."""
    if ball.is_zero():
        return 0.0
    size = ball.abs_lower()
    if size.is_zero():
        return math.inf
    return (float(ball.rad() / size) + UNIT_ROUNDOFF) * (1 + 2.0**-20)


def to_doubles(
    balls: Sequence[Any], target: Target, is_complex: bool, log2_largest: float
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Round the midpoints, and return them with their relative errors.

    `log2_largest` is the size of the largest entry on the normalised scale. If doubles cannot hold
    the values, "auto" gives numbers of mpmath.
    """
    from mpmath import libmp

    errors = np.array([_relative_error(ball) for ball in balls])
    log2_sizes = np.array([log2_upper(ball.mid()) for ball in balls])
    overflows = log2_sizes.max() >= _LOG2_OVERFLOW - 1e-6
    # Beside a large entry, the promise covers what the others lose to underflow.
    room = 0 if len(balls) == 1 else 2
    underflows = -math.inf < log2_largest < _LOG2_SMALLEST_NORMAL + room
    if (overflows or underflows) and target.goal.is_checked_double:
        values = np.empty(len(balls), object)
        for k, ball in enumerate(balls):
            mids = (mantissa_and_exponent(part.mid()) for part in _parts(ball, is_complex))
            values[k] = _mp_number([libmp.from_man_exp(*mid, DOUBLE_BITS, "n") for mid in mids])
        return values, errors

    subject = "the value" if len(balls) == 1 else "the largest entry"
    subject += f", about 1e{round(log2_sizes.max() * math.log10(2), 0):+.12g},"
    if overflows:
        raise OverflowError(f"{subject} exceeds the range of doubles; use precision='auto' or 'mp'")
    if underflows:
        warn(f"{subject} underflows in double; use precision='auto' or 'mp'")
    errors[(log2_sizes < _LOG2_SMALLEST_NORMAL + 1) & (errors > 0)] = math.inf
    return np.array([complex(x) if is_complex else float(x.real) for x in balls]), errors


def warn_if_rtol_is_too_small(rtol: float) -> None:
    if rtol < 2 * UNIT_ROUNDOFF:
        warn(f"a double may miss rtol={rtol:g}; precision='auto' or 'mp' avoids that")
