"""Random matrices that the families are built from."""

from typing import Any

import numpy as np

Rng = np.random.Generator


def complex_normal(rng: Rng, *shape: int) -> Any:
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def mirrored(A: Any) -> Any:
    """Copy the upper triangle into the lower one."""
    return np.triu(A) + np.triu(A, 1).T


def gaussian(rng: Rng, n: int) -> Any:
    """Normally distributed entries, real or complex."""
    A = mirrored(complex_normal(rng, n, n))
    return A.real if rng.random() < 0.5 else A


def positive(rng: Rng, n: int) -> Any:
    """Positive entries, up to the signs of the rows. A few leaves then outweigh all others."""
    flips = rng.choice([1, rng.choice([1, -1])], n)
    return mirrored(rng.random((n, n))) * np.outer(flips, flips)


def any_sign(rng: Rng, n: int) -> Any:
    return gaussian(rng, n) if rng.random() < 0.6 else positive(rng, n)
