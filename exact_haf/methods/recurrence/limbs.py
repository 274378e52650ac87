"""Compute a value on limbs, and choose how many bits that takes.

Here `bits` always means that the error is at most 2^-bits, once the vertices are scaled so that
their absolute weights add up to 1.
"""

import math
from typing import Any

from ...arithmetic.balls import NO_VALUE, Ball
from ...arithmetic.gaussian import log2_abs, log2_complex_abs, parts
from ...kernels.recurrence.bounds import MAX_LIMBS, expected_share
from ...kernels.recurrence.formats import limb_format_for
from ...kernels.recurrence.pairs import Shape
from .sweeps import Report, Sweep

# With so many bits beyond the goal, the rounding is undecided once in hundreds of calls.
GUARD_BITS = 10
# Two limbs hold a scaled double exactly, unless it is a million times smaller than the others.
DOUBLE_LIMBS = 2
# If the absolute weights add up to 1 at every vertex, the absolute sum is about e^(-order/2).
_LOST_BITS_PER_VERTEX = math.log2(math.e) / 2
# A second attempt gains at least this many bits, which is nearly a limb.
_MIN_GAIN = 40


def expected_log2_absolute_sum(shape: Shape) -> float:
    """Guess log2 of the absolute sum, for balanced weights."""
    return -_LOST_BITS_PER_VERTEX * shape.order


def expected_log2_value(shape: Shape, may_cancel: bool) -> float:
    """Guess log2 |value|, for balanced weights."""
    cancellation = math.log2(expected_share(shape)) if may_cancel else 0.0
    return expected_log2_absolute_sum(shape) + cancellation


def missing_bits(ball: Ball, correct_bits: float, rounded_parts: int) -> float | None:
    """Return how many more bits the next attempt should have, or None if the ball does not tell.

    `rounded_parts` is the number of parts that must each have `correct_bits`. If it is 0, only the
    whole value must. The ball tells nothing if one of these could be zero.
    """
    log2_value = log2_complex_abs(ball.mid)
    smallest = min(map(log2_abs, parts(ball.mid)[:rounded_parts]), default=log2_value)
    if not ball.log2_error + log2_value - smallest < -1:
        return None
    return max(ball.log2_error + log2_value - smallest + correct_bits + GUARD_BITS, _MIN_GAIN)


class LimbSweeps:
    """The sweeps on limbs for one shape. Each is prepared once, which matters for small calls."""

    def __init__(self, shape: Shape, part_count: int) -> None:
        self._shape, self._parts = shape, part_count
        self._sweeps: dict[tuple[int, int, int], Sweep | None] = {}

    def sweep(self, bits: float, exact_limbs: int, threads: int = 1) -> Sweep | None:
        """Return the sweep for weights of this many limbs, or None if the bits are too many."""
        key = math.ceil(bits), exact_limbs, threads
        if key not in self._sweeps:
            form = limb_format_for(self._shape, self._parts, *key[:2])
            self._sweeps[key] = None if form is None else Sweep(self._shape, form, threads)
        return self._sweeps[key]

    def ball(
        self,
        matrices: Any,
        loops: Any,
        bits: float,
        threads: int,
        report: Report,
        uncertainty: float = 0,
    ) -> Ball:
        """Call `Sweep.on_limbs`, with as few limbs for the weights as hold them exactly."""
        for exact_limbs in DOUBLE_LIMBS, DOUBLE_LIMBS + 1, MAX_LIMBS:
            if (sweep := self.sweep(bits, exact_limbs, threads)) is None:
                break
            may_round = exact_limbs == MAX_LIMBS
            if ball := sweep.on_limbs(matrices, loops, report, uncertainty, may_round):
                return ball
        return NO_VALUE
