"""The scalings of one problem that several methods need. Each is computed at most once."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import scaling
from .balancing import balance
from .bounds import largest_row_sum, log2_bound, log2_sensitivity
from .graph import Indices, Problem
from .weights import rationals

_SAMPLE_SIZE = 8


class ScaledForms:
    """A problem in balanced form and with integer weights."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def exponents(self) -> Indices:
        """For each vertex, the power of two that balances the problem."""
        return balance(self.problem)

    @cached_property
    def doubles(self) -> NDArray[Any]:
        """The balanced weights, rounded to float64 or complex128."""
        return scaling.doubles(self.problem, self.exponents)

    @cached_property
    def has_exact_doubles(self) -> bool:
        """Whether `doubles` rounds no weight, except by underflow."""
        weights = self.problem.weights
        if weights.dtype == np.float64:
            return True
        return all(map(scaling.has_double_significand, weights.ravel().tolist()))

    @cached_property
    def typical_significand_bits(self) -> float:
        """The mean length of some weights, which is far quicker to find than `integers`."""
        weights = self.problem.weights
        sample = rationals(weights[:, :: 1 + weights.shape[1] // _SAMPLE_SIZE])
        return sum(map(scaling.significand_bits, sample.flat)) / max(sample.size, 1)

    @property
    def unscaling(self) -> Any:
        """The factor that turns the value of the balanced problem into the true value."""
        return scaling.unscaling(self.problem, self.exponents)

    @cached_property
    def log2_sensitivity(self) -> float:
        """A bound on the change of the balanced value per unit of change in the weights."""
        logs = self.problem.log2_weights + self.problem.at_ends(self.exponents)
        return log2_sensitivity(self.problem, logs)

    @cached_property
    def integers(self) -> tuple[Problem, Any]:
        """A problem with integer weights, and the factor that turns its value into the true one."""
        return scaling.clear_denominators(self.problem)

    @cached_property
    def log2_integer_bound(self) -> float:
        """An upper bound on log2 |value| for the problem with integer weights."""
        return log2_bound(self.integers[0])

    @cached_property
    def largest_integer_row_sum(self) -> float:
        """The largest sum of the absolute integer weights at a vertex; inf if that is not small."""
        return largest_row_sum(self.integers[0])
