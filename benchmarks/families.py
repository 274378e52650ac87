"""Seeded families of matrices: everyday ones, and ones built to break an error estimate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from exact_haf import haf, lhaf, perm
from exact_haf.study.interference import (
    as_hafnian,
    as_permanent,
    hermite,
    layer,
    multiports,
    near_zeros,
    shuffled_modes,
    shuffled_ports,
    splitters,
    two_mode_squeezers,
)
from exact_haf.study.random_matrices import (
    Rng,
    any_sign,
    complex_normal,
    gaussian,
    mirrored,
    positive,
)


def few_values(rng: Rng, n: int) -> Any:
    """Few distinct entries, so that leaves repeat one another's rounding errors."""
    classes = rng.integers(0, rng.integers(2, 6), n)
    return gaussian(rng, 5)[classes][:, classes] * (
        1 + mirrored(rng.normal(size=(n, n))) * rng.choice([0, 1e-15, 1e-11, 1e-6])
    )


def _sampled(rng: Rng, photons: int, transmission: float, shift: float) -> Any:
    """The matrix for one pattern of clicks behind a random interferometer, as users compute it."""
    modes = 2 * photons + 2
    U = np.linalg.qr(complex_normal(rng, modes, modes))[0]
    r = rng.uniform(0.3, 1.2, modes) * (np.arange(modes) <= photons)
    N = transmission * (U.conj() * np.sinh(r) ** 2) @ U.T
    M = transmission * (U * np.sinh(r) * np.cosh(r)) @ U.T
    inverse = np.linalg.inv(np.block([[N.T, M], [M.conj(), N]]) + np.eye(2 * modes))
    A = np.roll(np.eye(2 * modes) - inverse, modes, axis=0)
    alpha = shift * complex_normal(rng, modes)
    if shift:
        np.fill_diagonal(A, np.append(alpha, alpha.conj()).conj() @ inverse)
    seen = rng.choice(modes, photons, replace=False)
    if transmission < 1:
        seen = np.append(seen, seen + modes)
    return mirrored(A[np.ix_(seen, seen)])


def low_rank(rng: Rng, n: int) -> Any:
    G = complex_normal(rng, n, int(rng.integers(1, 4)))
    return mirrored(G @ G.T)


def scaled_rows(rng: Rng, n: int) -> Any:
    d = 10.0 ** rng.uniform(-12, 12, n)
    return mirrored(gaussian(rng, n) * np.outer(d, d))


def scaled_entries(rng: Rng, n: int) -> Any:
    return mirrored(gaussian(rng, n) * 10.0 ** (rng.uniform(-1, 1, (n, n)) * rng.uniform(1, 16)))


def heavy_edges(rng: Rng, n: int) -> Any:
    A = np.ones((n, n))
    for _ in range(rng.integers(1, 4)):
        i, j = rng.choice(n, 2, replace=False)
        A[i, j] = A[j, i] = 10.0 ** rng.uniform(2, 14)
    return A


def sparse(rng: Rng, n: int) -> Any:
    return mirrored(gaussian(rng, n) * (rng.random((n, n)) < rng.uniform(2, 6) / n))


def odd_blocks(rng: Rng, n: int) -> Any:
    """Two odd blocks. Every perfect matching needs one of the weak edges between them."""
    side = rng.permutation(n) < (n // 2 - 1 | 1)
    return gaussian(rng, n) * np.where(side[:, None] == side, 1, 10.0 ** rng.uniform(-20, -1))


def cancelling(rng: Rng, n: int) -> Any:
    """One entry is chosen to cancel the value, to a random number of digits or to rounding."""
    A = any_sign(rng, n)
    A[0, 1] = A[1, 0] = 0
    root = -haf(A, rtol=1e-3) / haf(A[2:, 2:], rtol=1e-3)
    A[0, 1] = A[1, 0] = root * (1 + 10.0 ** rng.uniform(-18, -1))
    order = rng.permutation(n)
    return A[order][:, order]


def hidden_cancellation(rng: Rng, n: int) -> Any:
    """Two rows whose terms nearly cancel at the first step, so that every leaf is small."""
    A = any_sign(rng, n)
    A[:, -2:] *= 10.0 ** rng.uniform(-20, -4)
    x, y = rng.normal(size=2), rng.normal()
    A[:2, -2], A[:2, -1] = x, y * x * [1, -1 - 10.0 ** rng.uniform(-17, -1)]
    return mirrored(A)


def signs(rng: Rng, n: int) -> Any:
    """Small integers, whose value is often exactly zero."""
    return mirrored(rng.integers(-1, 2, (n, n)).astype(float))


def _with_loops(rng: Rng, n: int, low: float, high: float) -> Any:
    A = gaussian(rng, n)
    np.fill_diagonal(A, A.diagonal() * 10.0 ** rng.uniform(low, high))
    return A


def unitary_block(rng: Rng, n: int) -> Any:
    return np.linalg.qr(complex_normal(rng, 2 * n, 2 * n))[0][: n // 2, : n // 2]


def mesh(rng: Rng, modes: int) -> Any:
    """Two to four layers of splitters, laid like bricks."""
    has_phases, depth = rng.random() < 0.5, rng.integers(2, 5)
    return np.linalg.multi_dot([layer(rng, modes, k % 2, has_phases) for k in range(depth)])


def squeezed_mesh(rng: Rng, n: int) -> Any:
    U = mesh(rng, n)
    return shuffled_modes(rng, (U * np.tanh(rng.choice([0.8, rng.random()], n))) @ U.T)


def noisy_splitters(rng: Rng, n: int) -> Any:
    """Parallel splitters behind so much noise and such scales that their weights look generic."""
    W = splitters(rng, n // 2) + 10.0 ** rng.uniform(-3.3, -2) * rng.normal(size=(n // 2, n // 2))
    return shuffled_ports(rng, W * np.outer(*rng.uniform(1, 2, (2, n // 2))))


@dataclass(frozen=True)
class Family:
    name: str
    function: Callable[..., Any]
    draw: Callable[[Rng, int], Any]
    is_everyday: bool = False  # whether recomputing 1% of these matrices counts as a failure

    def matrix(self, rng: Rng, order: int) -> Any:
        """Draw a matrix. Without loops, an odd order is rounded down."""
        return self.draw(rng, order if self.function is lhaf else order & ~1)


INTERFERENCE = [
    Family("parallel splitters", haf, as_hafnian(splitters)),
    Family("parallel splitters, permanent", perm, as_permanent(splitters)),
    Family("noisy splitters, permanent", perm, noisy_splitters),
    Family("multiports", haf, as_hafnian(multiports)),
    Family("multiports, permanent", perm, as_permanent(multiports)),
    Family("shallow mesh, squeezed", haf, squeezed_mesh),
    Family("shallow mesh, permanent", perm, as_permanent(mesh)),
    Family("two-mode squeezers", haf, two_mode_squeezers),
    Family("Hermite polynomial near a root", lhaf, hermite),
    Family("product of near-zeros", haf, near_zeros),
]
FAMILIES = [
    Family("Gaussian", haf, gaussian, True),
    Family("Gaussian, loops", lhaf, gaussian, True),
    Family("boson sampling", haf, lambda rng, n: _sampled(rng, n, 1, 0), True),
    Family("lossy", haf, lambda rng, n: _sampled(rng, n // 2, rng.uniform(0.2, 0.95), 0), True),
    Family("displaced", lhaf, lambda rng, n: _sampled(rng, n, 1, rng.uniform(0.05, 1)), True),
    Family("lossy, displaced", lhaf, lambda rng, n: _sampled(rng, n // 2, 0.6, 0.4), True),
    Family("permanent of a unitary's block", perm, unitary_block, True),
    Family("positive", haf, positive),
    Family("few distinct entries", haf, few_values),
    Family("few distinct entries, permanent", perm, lambda r, n: few_values(r, n // 2)),
    Family("low rank", haf, low_rank),
    Family("rows of many scales", haf, scaled_rows),
    Family("entries of many scales", haf, scaled_entries),
    Family("entries of many scales, loops", lhaf, scaled_entries),
    Family("entries of many scales, permanent", perm, lambda r, n: scaled_entries(r, n // 2)),
    Family("heavy edges", haf, heavy_edges),
    Family("sparse", haf, sparse),
    Family("weakly joined odd blocks", haf, odd_blocks),
    Family("nearly cancelling", haf, cancelling),
    Family("cancelling inside the leaves", haf, hidden_cancellation),
    Family("entries -1, 0, 1", haf, signs),
    Family("small loops, large edges", lhaf, lambda rng, n: _with_loops(rng, n, -14, -1)),
    Family("large loops, small edges", lhaf, lambda rng, n: _with_loops(rng, n, 1, 8)),
    *INTERFERENCE,
]
