"""Seeded matrices whose value nearly vanishes through interference, as in quantum optics.

They have many zeros at once, so a value is far smaller than its terms, and yet hardly moves with
any one entry. An estimate of the error from the sensitivity or from a second run then fails.
Each matrix draws its own distance from the exact zero.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.linalg import block_diag, dft, hadamard

from ..api.hafnians import haf
from .random_matrices import Rng, any_sign, complex_normal, mirrored


def _crosstalk(rng: Rng, A: Any) -> Any:
    """Add weak noise to every entry, or in one case of five to none."""
    noise = complex_normal(rng, *A.shape)
    size = 10.0 ** rng.uniform(-18, -2) if rng.random() < 0.8 else 0
    return A + size * (noise if A.dtype.kind == "c" else noise.real)


def shuffled_modes(rng: Rng, A: Any) -> Any:
    order = rng.permutation(len(A))
    return mirrored(_crosstalk(rng, A))[order][:, order]


def shuffled_ports(rng: Rng, W: Any) -> Any:
    return _crosstalk(rng, W)[rng.permutation(len(W))][:, rng.permutation(len(W))]


def _bipartite(rng: Rng, W: Any) -> Any:
    """The symmetric matrix whose hafnian is the permanent of W, with its modes shuffled."""
    return shuffled_modes(rng, np.block([[0 * W, W], [W.T, 0 * W]]))


def _splitter(imbalance: float, phase: complex = 1) -> Any:
    """A beam splitter. If it is balanced, its permanent is zero: the Hong-Ou-Mandel effect."""
    c, s = np.cos(np.pi / 4 + imbalance), np.sin(np.pi / 4 + imbalance)
    return np.array([[c * phase, s], [s * phase, -c]])


def layer(rng: Rng, modes: int, offset: int, has_phases: bool) -> Any:
    """Nearly balanced splitters side by side, after `offset` modes that pass unchanged."""
    count, size = (modes - offset) // 2, 10.0 ** rng.uniform(-10, -1)
    imbalances = size * (rng.normal(size=count) if rng.random() < 0.5 else np.ones(count))
    phases = np.exp(2j * np.pi * rng.random(count)) if has_phases else np.ones(count)
    splitters = map(_splitter, imbalances, phases)
    return block_diag(np.eye(offset), *splitters, np.eye((modes - offset) % 2))


def splitters(rng: Rng, modes: int) -> Any:
    """Nearly balanced beam splitters side by side."""
    return layer(rng, modes, 0, rng.random() < 0.3)


def multiports(rng: Rng, modes: int) -> Any:
    """Fourier and Hadamard multiports side by side. Many of them have the permanent zero."""
    blocks: list[Any] = []
    is_complex = rng.random() < 0.5
    while left := modes - sum(map(len, blocks)):
        size = int(rng.choice([k for k in (1, 2, 4, 6 if is_complex else 8) if k <= left]))
        blocks.append((dft(size) if is_complex else hadamard(size)) / np.sqrt(size))
    return block_diag(*blocks)


def two_mode_squeezers(rng: Rng, n: int) -> Any:
    """The signal modes meet on splitters. A mode may hold several photons."""
    photons = int(rng.choice([k for k in (1, 2, 3) if n // 2 % k == 0]))
    modes = n // 2 // photons
    W = splitters(rng, modes) * np.tanh(rng.uniform(0.3, 1.2, modes))
    return _bipartite(rng, np.kron(W, np.ones((photons, photons))))


def hermite(rng: Rng, n: int) -> Any:
    """The loop hafnian is the Hermite polynomial He_n, near one of its roots."""
    A = -np.ones((n, n))
    distance = rng.choice([1, -1]) * 10.0 ** rng.uniform(-12, -2)
    np.fill_diagonal(A, rng.choice(hermegauss(n)[0]) + distance)
    return shuffled_modes(rng, A) if rng.random() < 0.5 else A


def near_zeros(rng: Rng, n: int) -> Any:
    """Several blocks, each of whose hafnians nearly cancels."""
    blocks: list[Any] = []
    while left := n - sum(map(len, blocks)):
        A = any_sign(rng, min(left, int(rng.choice([4, 6, 8]))))
        if len(A) > 2:
            A[0, 1] = A[1, 0] = 0
            A[0, 1] = A[1, 0] = -haf(A) / haf(A[2:, 2:]) * (1 + 10.0 ** rng.uniform(-7, -1))
        blocks.append(A)
    return shuffled_modes(rng, block_diag(*blocks))


def as_permanent(draw: Callable[[Rng, int], Any]) -> Callable[[Rng, int], Any]:
    """Turn a maker of interferometers into one of permanents. Their order is twice their side."""
    return lambda rng, n: shuffled_ports(rng, draw(rng, n // 2))


def as_hafnian(draw: Callable[[Rng, int], Any]) -> Callable[[Rng, int], Any]:
    """Turn a maker of interferometers into one of symmetric matrices with the same value."""
    return lambda rng, n: _bipartite(rng, draw(rng, n // 2))


INTERFEROMETERS = {"parallel splitters": splitters, "multiports": multiports}
