"""A value known up to a relative error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from .gaussian import GaussianRational, log2_complex_abs

# This margin covers the rounding in logarithms of numbers with up to 2^30 bits.
LOG_SLACK = 1e-5


@dataclass(frozen=True)
class Ball:
    """The true value lies within |mid| 2^log2_error of mid."""

    mid: GaussianRational
    log2_error: float = -math.inf
    proved: bool = True

    @classmethod
    def around(cls, mid: GaussianRational, log2_radius: float, proved: bool) -> "Ball":
        """Make a ball from an absolute error."""
        if log2_radius == -math.inf:
            return cls(mid, proved=proved)
        return cls(mid, log2_radius - log2_complex_abs(mid) + LOG_SLACK, proved)

    @property
    def is_exact(self) -> bool:
        return self.log2_error == -math.inf

    @property
    def log2_radius(self) -> float:
        """An upper bound on log2 of the absolute error. It is inf if that is unknown."""
        if math.isinf(self.log2_error):
            return self.log2_error
        return self.log2_error + log2_complex_abs(self.mid) + LOG_SLACK

    @property
    def radius(self) -> Any:
        """A rational upper bound on the absolute error, which must be finite."""
        return mpq(0) if self.is_exact else mpq(2) ** math.ceil(self.log2_radius)

    def scaled(self, factor: object) -> "Ball":
        """Multiply the ball by an exact number."""
        return Ball(self.mid * factor, self.log2_error, self.proved)


# What a step returns if it has found out nothing about the value.
NO_VALUE = Ball(GaussianRational(0), math.inf)


def total(balls: Sequence[Ball]) -> Ball:
    """Return a ball that contains the sum of the true values."""
    if len(balls) == 1:
        return balls[0]
    mid = sum((ball.mid for ball in balls), GaussianRational(0))
    log2_radius = float(np.logaddexp2.reduce([-math.inf, *(ball.log2_radius for ball in balls)]))
    return Ball.around(mid, log2_radius, all(ball.proved for ball in balls))


def product(balls: Sequence[Ball]) -> Ball:
    """Return a ball that contains the product of the true values."""
    if len(balls) == 1:
        return balls[0]
    if any(ball.is_exact and not ball.mid for ball in balls):
        return Ball(GaussianRational(0))
    mids = [ball.mid for ball in balls] or [GaussianRational(1)]
    while len(mids) > 1:  # multiplying in pairs keeps the operands equally long
        mids = [math.prod(mids[i : i + 2]) for i in range(0, len(mids), 2)]  # type: ignore[misc,type-var]
    log2_sum = float(np.logaddexp2.reduce([-math.inf, *(ball.log2_error for ball in balls)]))
    # With s the sum of the errors r, the product of the (1 + r) is at most 1 + s (1 + s).
    error = log2_sum + math.log2(1 + 2**log2_sum) + LOG_SLACK if log2_sum < 0 else math.inf
    return Ball(mids[0], error, all(ball.proved for ball in balls))
