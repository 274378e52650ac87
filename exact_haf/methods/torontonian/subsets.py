"""The torontonian by the compiled walk, with a proved error. docs/optics-errors.md derives it."""

import hashlib
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.arb import arb_array, arb_precision, fixed_point, largest_radius, log2_upper
from ...driver.context import Context
from ...driver.tally import Sums
from ...kernels.torontonian.layout import (
    GUESS_BITS,
    LANE_MODES,
    MAX_LIMBS,
    MIN_LIMBS,
    limb_bits,
    operation_error,
)
from ...problem.sources import Weights
from ..base.cost import Cost, exp2
from .scaling import MAX_CORNER, MAX_RELATIVE_ERROR, SCALE_BITS, Scaling, rows_by_mode

NAME = "subsets"
MIN_MODES = LANE_MODES + 1

# The time of one operation on all lanes, per limb and per product of two limbs.
_LIMB_SECONDS, _PRODUCT_SECONDS = 2.5e-9, 1.2e-9
_ENTRY_SECONDS = 3e-6  # to convert one entry, in Python


def _depth(modes: int) -> int:
    """Return the number of modes whose subsets one lane adds up in one chunk.

    The modes before them cost every chunk about modes^3 operations, so chunks must not be small.
    """
    return min(modes - LANE_MODES, 9 if modes <= 18 else 12 if modes <= 26 else 14)


def _limbs_of(integers: list[int], limbs: int, bits: int) -> NDArray[np.float64]:
    """Return [integer, limb]. All limbs but the first are centred on zero."""
    rest, result = np.array(integers, object), np.empty((len(integers), limbs))
    for limb in range(limbs - 1, 0, -1):
        carry = (rest + (1 << bits - 1)) >> bits
        result[:, limb], rest = rest - (carry << bits), carry
    result[:, 0] = rest
    return result


@dataclass(frozen=True, eq=False)
class SubsetSum:
    """The walk as a chunked sum. Key 0 has the total, in units of the last limb."""

    entries: NDArray[np.float64]
    omissions: NDArray[np.float64]  # the factor for leaving out each mode
    coefficients: NDArray[np.float64]
    squarings: int
    limb_bits: int
    depth: int
    chunk_seconds: float
    releases_gil = True

    @property
    def chunks(self) -> int:
        return 1 << len(self.omissions) - LANE_MODES - self.depth

    def fingerprint(self) -> dict[str, Any]:
        data = (x.astype("<i8").tobytes() for x in (self.entries, self.omissions))
        return {
            "method": NAME,
            "weights": hashlib.sha256(b"".join(data)).hexdigest(),
            "limbs": [self.entries.shape[2], self.limb_bits],
            "exponential": [len(self.coefficients), self.squarings],
            "stopping_depth": self.depth,
        }

    def partial(self, first: int, stop: int) -> Sums:
        from ...kernels.torontonian.walk import chunk_sum

        chunk_sum.load()
        arguments = self.entries, self.omissions, self.coefficients, self.squarings, self.limb_bits
        total = 0
        for chunk in range(first, stop):
            number = 0
            for limb in chunk_sum(*arguments, self.depth, chunk).sum(axis=1).tolist():
                number = (number << self.limb_bits) + int(limb)
            total += number
        return {0: total}


class Subsets:
    """The walk with a given number of limbs."""

    name = NAME

    def __init__(self, scaling: Scaling, parts: int, limbs: int) -> None:
        self._scaling, self._parts, self._limbs = scaling, parts, limbs
        self._modes, self._limb_bits = len(scaling.scales) // 2, limb_bits(scaling.largest, limbs)
        self._fraction_bits = limbs * self._limb_bits
        self.weight_bits = self._fraction_bits + 2 * max(scaling.scales).bit_length() + 24

    @classmethod
    def for_bits(cls, scaling: Scaling, parts: int, bits: float) -> "Subsets | None":
        """Return the shortest walk that errs by 2^-bits of the largest term, if there is one."""
        for limbs in range(MIN_LIMBS, MAX_LIMBS + 1):
            walk = cls(scaling, parts, limbs)
            if walk._fraction_bits - math.log2(walk.term_error(1)) - walk._modes >= bits:
                return walk
        return None

    @property
    def _squarings(self) -> int:
        return max(2 * self._scaling.halvings - 1, 0)

    @property
    def _taylor_terms(self) -> int:
        """The terms of exp(-x) that leave out less than one unit of the last limb."""
        terms = 2
        while (
            terms * math.log2(1.01 * MAX_CORNER) - math.lgamma(terms + 1) / math.log(2)
            > -self._fraction_bits
        ):
            terms += 1
        return terms if self._scaling.exponent else 0

    def term_error(self, entry_error: float) -> float:
        """Bound the error of one term, given that of an entry's part, in units of the last limb."""
        scaling, parts, n = self._scaling, self._parts, 2 * self._modes
        unit, root = operation_error(self._limbs), math.sqrt(scaling.largest)
        # The computed factor is the exact one of a matrix that differs by this Frobenius norm.
        each = math.sqrt(parts) * (entry_error + (parts * n + root) * unit)
        norm = (n + bool(scaling.exponent)) * each + 12.2 * math.sqrt(n) * root**3 * unit
        error = math.sqrt(n) * norm / (2 * scaling.eigenvalue) + n * unit
        if scaling.exponent:
            error += (
                2**self._squarings * (norm * (1 + MAX_CORNER / scaling.eigenvalue) + 4 * unit)
                + unit
            )
        return 1.01 * error

    def cost(self) -> Cost:
        limbs, parts, depth = self._limbs, self._parts, _depth(self._modes)
        newton_steps = math.ceil(math.log2(self._fraction_bits / GUESS_BITS))
        per_subset = 6 * newton_steps + 6 + 20 * parts**2 + self._taylor_terms + self._squarings
        per_chunk = 2**depth * per_subset + parts**2 * (self._modes**3 - depth**3)
        per_operation = limbs * (_LIMB_SECONDS + _PRODUCT_SECONDS * (limbs + 1) / 2)
        chunks = exp2(self._modes - LANE_MODES - depth)
        entries = parts * 2 * self._modes**2
        seconds = chunks * per_chunk * per_operation + entries * _ENTRY_SECONDS
        memory = 128 * limbs * (entries + parts * depth**3)
        return Cost(seconds, memory, is_parallel=True, most_workers=chunks)

    def _entries(self, weights: Weights) -> tuple[list[int], float]:
        """Return the scaled lower triangle in fixed point, and the largest error of its parts."""
        scaling, bits = self._scaling, self._fraction_bits
        rows, scales = rows_by_mode(self._modes)[::-1], scaling.scales[::-1]
        i, j = np.tril_indices(len(rows))
        with arb_precision(self.weight_bits):
            O = arb_array(weights.matrix[:, np.take(rows, i), np.take(rows, j)])
            loops = arb_array(weights.loops[:, rows])
            radius = max(largest_radius(O), largest_radius(loops))

        corner = int(math.ldexp(scaling.exponent, 64)) << bits >> 64 + 2 * scaling.halvings
        integers, by_entry = [corner, 0][: self._parts], iter(O.T.tolist())
        for row, scale in enumerate(scales):
            border_bits = bits - SCALE_BITS - scaling.halvings
            for x, sign in zip(loops[:, row], (1, -1), strict=False):  # g is the conjugate
                integers.append(fixed_point(x, border_bits, sign * scale))
            for other in scales[: row + 1]:
                integers += [
                    fixed_point(x, bits - 2 * SCALE_BITS, -scale * other) for x in next(by_entry)
                ]
            integers[-self._parts] += scale**2 << bits - 2 * SCALE_BITS
        log2_radius = log2_upper(radius) + 2 * math.log2(max(scales)) - 2 * SCALE_BITS
        return integers, 0.5 + exp2(log2_radius + bits)

    def ball(self, weights: Weights, context: Context) -> Any:
        """Return a ball around the torontonian, without the source's factor."""
        from flint import arb

        scaling, bits, limbs = self._scaling, self._fraction_bits, self._limbs
        integers, entry_error = self._entries(weights)
        term_error = self.term_error(entry_error)
        if math.log2(term_error) - bits > math.log2(MAX_RELATIVE_ERROR) - 4:
            return arb.nan()  # the weights were too inaccurate for the derivation to hold

        def nearest_quotient(numerator: int, denominator: int) -> int:
            return (2 * numerator + denominator) // (2 * denominator)

        scales = scaling.scales[::-1]
        one = 1 << bits
        omissions = [
            -nearest_quotient(one << 2 * SCALE_BITS, a * b)
            for a, b in zip(scales[::2], scales[1::2], strict=True)
        ]
        coefficients = [nearest_quotient(one, math.factorial(k)) for k in range(self._taylor_terms)]
        cost, in_limbs = self.cost(), partial(_limbs_of, limbs=limbs, bits=self._limb_bits)
        chunked_sum = SubsetSum(
            in_limbs(integers).reshape(-1, self._parts, limbs),
            in_limbs(omissions),
            in_limbs(coefficients),
            self._squarings,
            self._limb_bits,
            _depth(self._modes),
            cost.seconds / cost.most_workers,
        )
        total = context.sum(chunked_sum)[0]

        with arb_precision(bits + self._modes + 64):
            scaled = arb(int(total)) + arb(0, term_error) * 2**self._modes
            growth = math.prod(scales) * (arb(scaling.exponent) / 2).exp()
            return scaled * growth * arb(2) ** (-bits - SCALE_BITS * len(scales))
