"""Seeded families of matrices, one of each order."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ..api.hafnians import perm
from .subjects import Function, chosen_function

Matrix = NDArray[Any]


def _symmetrised(A: Matrix) -> Matrix:
    return (A + A.T) / 2


def _complete(n: int, rng: Generator) -> Matrix:
    return 1 - np.eye(n, dtype=np.int64)


def _complete_with_loops(n: int, rng: Generator) -> Matrix:
    return np.ones((n, n), np.int64)


def _complete_bipartite(n: int, rng: Generator) -> Matrix:
    side = np.arange(n) < n // 2
    return (side[:, None] != side).astype(np.int64)


def _random_complex(n: int, rng: Generator) -> Matrix:
    return _symmetrised(rng.uniform(-1, 1, (n, n)) + 1j * rng.uniform(-1, 1, (n, n)))


def _boson_sampling(n: int, rng: Generator) -> Matrix:
    """One photon in each of n outputs of a Haar-random interferometer with 2n squeezed inputs."""
    columns, triangle = np.linalg.qr(rng.normal(size=(2 * n, n, 2)) @ [1, 1j])
    rows = (columns * np.sign(triangle.diagonal().real)).T
    return _symmetrised(np.tanh(1) * rows @ rows.T)


def _badly_scaled(n: int, rng: Generator) -> Matrix:
    scales = 10 ** rng.uniform(-3, 3, n)
    return _symmetrised(rng.uniform(1, 2, (n, n)) * np.outer(scales, scales))


_MAKERS: dict[str, Callable[[int, Generator], Matrix]] = {
    "complete": _complete,
    "complete with loops": _complete_with_loops,
    "complete bipartite": _complete_bipartite,
    "random complex": _random_complex,
    "boson sampling": _boson_sampling,
    "badly scaled": _badly_scaled,
}
# The makers of these import SciPy, so they are loaded only when they are needed.
_INTERFERENCE = (
    "parallel splitters",
    "multiports",
    "two-mode squeezers",
    "Hermite near a root",
    "product of near-zeros",
)
FAMILIES = (*_MAKERS, *_INTERFERENCE)
# For these families, the loop hafnian is studied.
WITH_LOOPS = ("complete with loops", "Hermite near a root")


def _interference(family: str, n: int, rng: Generator, is_permanent: bool) -> Matrix:
    from . import interference

    if n < 2:
        return np.ones((n, n))
    if family == "Hermite near a root":
        return np.asarray(interference.hermite(rng, n))
    if family in interference.INTERFEROMETERS:
        if is_permanent:
            return np.asarray(
                interference.as_permanent(interference.INTERFEROMETERS[family])(rng, 2 * n)
            )
        make = interference.as_hafnian(interference.INTERFEROMETERS[family])
    elif family == "two-mode squeezers":
        make = interference.two_mode_squeezers
    else:
        make = interference.near_zeros
    return np.pad(make(rng, n - n % 2), (0, n % 2))


def sample(family: str, order: int, seed: int = 0, *, of: Function | None = None) -> Matrix:
    """Return a matrix from one of the families.

    Parameters
    ----------
    family : str
        One of the names in `FAMILIES`: "complete", "complete with loops", "complete bipartite",
        "random complex", "boson sampling" or "badly scaled"; or, with a value that nearly vanishes
        through interference, "parallel splitters", "multiports",
        "two-mode squeezers", "Hermite near a root" or "product of near-zeros".
    order : int
        The number of rows.
    seed : int, default 0
        The seed of NumPy's default generator, for the random families.
    of : {haf, lhaf, perm}, optional
        The function that the matrix is for. With `perm`, the splitters and the multiports give
        the matrix of the interferometer. Every other sample is symmetric.

    Returns
    -------
    ndarray, shape (order, order)
        The matrix. It has integer entries for the three complete families.

    Raises
    ------
    ValueError
        If the family is unknown, or if the order or the seed is negative.

    Examples
    --------
    >>> from exact_haf import study
    >>> study.sample("complete bipartite", 2).tolist()
    [[0, 1], [1, 0]]
    """
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(map(repr, FAMILIES))}, not {family!r}")
    for name, value in ("order", order), ("seed", seed):
        if operator.index(value) < 0:
            raise ValueError(f"{name} must be at least 0, not {value}")
    is_permanent, rng = chosen_function(of, False) is perm, np.random.default_rng([seed, order])
    if family in _INTERFERENCE:
        return _interference(family, order, rng, is_permanent)
    return _MAKERS[family](order, rng)
