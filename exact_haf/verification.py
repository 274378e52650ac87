"""An independent check of an exact value."""

from dataclasses import replace

import numpy as np

from .arithmetic.gaussian import GaussianRational, parts
from .arithmetic.problem import Problem
from .driver.run import Run
from .methods.scheme import Scheme, Work


def verify(scheme: Scheme, problem: Problem, work: Work, value: GaussianRational, run: Run) -> None:
    """Compute again with the vertices in another order, modulo a prime that was not used.

    A value known only modulo `work.modulus` can be checked only modulo that.
    """
    # Reversed and turned by one place: every vertex gets another partner, and a band stays a band.
    other = problem.induced(np.roll(np.arange(problem.vertices)[::-1], 1))
    modulus = work.modulus or scheme.check_prime(work)
    run = run.with_choices(vertex_order="reversed, last first")
    again = scheme.refitted(other).exact(other, replace(work, modulus=modulus), run)
    if any(part % modulus for part in parts(value - again)):
        raise ArithmeticError(
            f"verification failed: {scheme.name} gave two values that differ modulo {modulus}. "
            "A partial sum, a worker or a checkpoint is faulty; run again without the checkpoint"
        )
