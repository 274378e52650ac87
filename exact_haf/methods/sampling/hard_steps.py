"""The steps that the kernel leaves to Python: the long ones, and those that doubles cannot decide.

These are the formulas of `kernels/sampling/distribution.py`, in Arb's balls.
"""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arithmetic.arb import arb_precision
from ...driver.tasks import check_cancelled
from ...driver.workers import usable_memory
from ...kernels.recurrence.formats import word_format
from ...kernels.recurrence.pairs import state_count
from ...kernels.sampling.chain import step_scale, step_shape
from ...problem.sources import Weights
from ...results import TooExpensiveError
from ..base.cost import Cost, product_seconds
from ..recurrence.costs import sweep_memory, sweep_seconds
from ..recurrence.sweeps import Sweep
from ..tables import balls
from ..tables.grid import Axis, Grid

# A shorter sweep on words has already failed in the kernel.
_MIN_SWEEP_STATES = 1000
# The time that Python adds to a real product.
_PRODUCT_SECONDS = 3e-7


def _report(done: int) -> None:
    check_cancelled()


def _enforce(cost: Cost, photons: int, max_seconds: float, threads: int) -> None:
    """Refuse a step. To leave its sample out would bias the others."""
    subject = f"one sample has reached {photons} photons, and its next step"
    if cost.memory * threads > usable_memory():
        raise TooExpensiveError(
            f"{subject} would need about {cost.memory / 1e9:.3g} GB of memory in each of "
            f"{threads} threads, and this process may use {usable_memory() / 1e9:.3g} GB"
        )
    if cost.seconds > max_seconds:
        raise TooExpensiveError(
            f"{subject} would take about {cost.seconds:.3g} seconds, which exceeds "
            f"max_seconds={max_seconds:g}"
        )


def _derivatives(
    matrix: Any, loops: Any, repeats: Any, max_seconds: float, threads: int
) -> Iterator[tuple[list[Any], int]]:
    """Yield ever better balls for j! times coefficient j of the polynomial, with their precision.

    They may have a common factor.
    """
    from flint import acb, arb

    photons = int(repeats.sum())
    shape, scale = step_shape(repeats, photons), step_scale(photons)
    for words in (1, 2, 4) if state_count(shape.pairs) > _MIN_SWEEP_STATES else ():
        form, bits = word_format(words, 2), 64 + 53 * words + 2 * photons
        _enforce(
            Cost(sweep_seconds(shape, form), sweep_memory(shape, form)),
            photons,
            max_seconds,
            threads,
        )
        found = Sweep(shape, form).last_pair_on_words(matrix * scale**2, loops * scale, _report)
        if found is None:
            break
        with arb_precision(bits):
            values = [
                acb(*(sum(map(arb, part), arb(0, radius)) for part in parts)) / arb(scale) ** j
                for j, (parts, radius) in enumerate(found)
            ]
        yield values, bits

    grid, rows = Grid((Axis(photons + 1, len(repeats) - 1),), tuple(repeats.tolist())).reduced()
    weights = Weights(np.array([matrix.real, matrix.imag]), np.array([loops.real, loops.imag]))
    for bits in ((128 + 2 * photons) << k for k in count()):
        _enforce(balls.cost(grid, 2, bits, 53), photons, max_seconds, threads)
        yield list(balls.ball_table(grid, weights.select(rows), bits, _report).ravel()), bits


def _norm_squared(coefficients: NDArray[Any], b: Any, c: Any) -> Any:
    from flint import acb, arb

    gap, size = 1 - (b * b.conjugate()).real, len(coefficients)
    ladder = np.array([(arb(n) / gap).sqrt() for n in range(1, size)], object)
    stay = (c.conjugate() + b.conjugate() * c) / gap
    x = np.full(size, acb(0), object)
    for coefficient in coefficients[::-1]:
        following = x * stay
        following[1:] += ladder * x[:-1]
        following[:-1] += ladder * x[1:] * b.conjugate()
        following[0] += coefficient
        x = following
    gaussian = ((c * c.conjugate() + b.conjugate() * c * c).real / gap).exp() / gap.sqrt()
    return gaussian * sum(z.real * z.real + z.imag * z.imag for z in x)


def photon_number(derivatives: list[Any], b: complex, c: complex, uniform: float) -> int | None:
    """Invert the distribution at Arb's working precision, or return None if that is too low."""
    from flint import acb, arb

    # A phase makes the loop real, because each complex product widens a rectangular ball.
    loop = abs(acb(c))
    phase = acb(c).conjugate() / loop if c else acb(1)
    terms = (x * phase**j / math.factorial(j) for j, x in enumerate(derivatives))
    coefficients, squeezing, loop = np.fromiter(terms, object), acb(b) * phase**2, acb(loop)
    target = _norm_squared(coefficients, squeezing, loop) * uniform
    raised, g, earlier, total = np.empty(0, object), acb(1), acb(0), arb(0)
    n = 0
    while True:
        check_cancelled()
        root = arb(n).sqrt()
        raised = np.concatenate([[g], raised[: len(coefficients) - 1] * root])
        amplitude = acb(coefficients[: len(raised)] @ raised)
        total += amplitude.real * amplitude.real + amplitude.imag * amplitude.imag
        if not total < target:
            return n if total > target else None
        g, earlier = (loop * g + root * squeezing * earlier) / arb(n + 1).sqrt(), g
        n += 1


def hard_step(
    problem: tuple[Any, Any, Any],
    b: complex,
    c: complex,
    uniform: float,
    max_seconds: float,
    threads: int,
) -> int:
    """Return the photon number. `problem` is what `step_problem` returns."""
    gap = max(1 - abs(b) ** 2, 1e-15)
    own_photons = (abs(c + b * c.conjugate()) / gap) ** 2 + abs(b) ** 2 / gap
    for derivatives, bits in _derivatives(*problem, max_seconds, threads):
        products = 4 * (own_photons + len(derivatives)) * (len(derivatives) + 3)
        cost = Cost(products * (_PRODUCT_SECONDS + product_seconds(bits, bits)))
        _enforce(cost, round(own_photons) + len(derivatives) - 1, max_seconds, threads)
        with arb_precision(bits):
            if (number := photon_number(derivatives, b, c, uniform)) is not None:
                return number
    raise AssertionError("the precision has no limit")
