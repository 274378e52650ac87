"""Gaussian states for the tests, and independent truth about them. Here hbar = 2."""

import itertools
import math
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group


def interferometer(U):
    return np.block([[U.real, -U.imag], [U.imag, U.real]])


def random_state(modes, seed=0, squeezing=0.5, transmission=0.7, displacement=0.5):
    """Return (means, cov) of squeezed light after a random interferometer and some loss."""
    rng = np.random.default_rng([modes, seed])
    U = unitary_group.rvs(modes, random_state=rng) if modes > 1 else np.exp([[0.7j]])
    r = squeezing * rng.uniform(0.7, 1.3, modes)
    S = interferometer(U) * np.exp(np.r_[-r, r])
    cov = transmission * S @ S.T + (1 - transmission) * np.eye(2 * modes)
    return displacement * rng.normal(size=2 * modes), (cov + cov.T) / 2


def two_mode_squeezed(t):
    """The covariance for tanh r = t. It is exact if t is a Fraction."""
    c, s = (1 + t * t) / (1 - t * t), 2 * t / (1 - t * t)
    return np.array([[c, s, 0, 0], [s, c, 0, 0], [0, 0, c, -s], [0, 0, -s, c]])


def mp_number(x):
    x = x.item() if isinstance(x, np.generic) else x
    if hasattr(x, "imag") and x.imag:
        return mpmath.mpc(mp_number(x.real), mp_number(x.imag))
    x = x.real
    return mpmath.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else mpmath.mpf(x)


def mp_matrix(A):
    return mpmath.matrix([[mp_number(x) for x in row] for row in A])


def loop_hafnians(A, loops):
    """Return the loop hafnian as a function of the repeats, by expanding along the last vertex."""

    @cache
    def value(repeats):
        if not any(repeats):
            return 1
        i = max(k for k, count in enumerate(repeats) if count)
        rest = [count - (k == i) for k, count in enumerate(repeats)]
        total = loops[i] * value(tuple(rest))
        for j in np.flatnonzero(rest).tolist():
            total += rest[j] * A[i][j] * value(tuple(c - (k == j) for k, c in enumerate(rest)))
        return total

    return value


def density_entries(means, cov, hbar=2):
    """Return <ket| rho |bra> as a function, by the textbook formula at mpmath's precision."""
    n, one = len(cov) // 2, np.eye(len(cov) // 2)
    W = mp_matrix(np.block([[one, 1j * one], [one, -1j * one]])) / mpmath.sqrt(2 * mp_number(hbar))
    Q = W * mp_matrix(cov) * W.H + mpmath.eye(2 * n) / 2
    beta, inverse = W * mp_matrix([[x] for x in means]), Q**-1
    A = (mpmath.eye(2 * n) - inverse) * mp_matrix(np.roll(np.eye(2 * n), n, axis=0))
    empty = mpmath.exp(-(beta.H * inverse * beta)[0] / 2) / mpmath.sqrt(mpmath.det(Q))
    hafnians = loop_hafnians(A.tolist(), list(inverse * beta))

    def entry(ket, bra):
        factorials = math.prod(map(math.factorial, (*ket, *bra)))
        return empty * hafnians((*ket, *bra)) / mpmath.sqrt(factorials)

    return entry


def click_probability(means, cov, clicks):
    """By inclusion-exclusion over the probabilities of vacuum in the marginal states."""
    n, total = len(clicks), 0
    clicked = np.flatnonzero(clicks).tolist()
    for size in range(len(clicked) + 1):
        for extra in itertools.combinations(clicked, size):
            empty = [k for k in range(n) if not clicks[k] or k in extra]
            rows = [*empty, *(k + n for k in empty)]
            term = 1
            if rows:
                S = (mp_matrix(cov[np.ix_(rows, rows)]) + mpmath.eye(len(rows))) / 2
                r = mp_matrix([[x] for x in means[rows]])
                term = mpmath.exp(-(r.T * S**-1 * r)[0] / 4) / mpmath.sqrt(mpmath.det(S))
            total += (-1) ** size * term
    return total


def torontonian(O, loops=None):
    """The definition, at mpmath's precision."""
    n, total = len(O) // 2, (-1) ** (len(O) // 2)
    for size in range(1, n + 1):
        for modes in itertools.combinations(range(n), size):
            rows = [*modes, *(k + n for k in modes)]
            H = mpmath.eye(2 * size) - mp_matrix(O[np.ix_(rows, rows)])
            term = 1 / mpmath.sqrt(mpmath.det(H).real)
            if loops is not None:
                g = mp_matrix([[x] for x in loops[rows]])
                term *= mpmath.exp((g.T * mpmath.lu_solve(H, g.conjugate()))[0].real / 2)
            total += (-1) ** (n - size) * term
    return total


def circuit_in_fock_space(cutoff=22):
    """Return (means, cov, amplitudes) of a two-mode circuit, simulated with its operators.

    It squeezes each mode, mixes them, and displaces them.
    """
    single = np.diag(np.sqrt(np.arange(1, cutoff)), 1)
    a = [np.kron(single, np.eye(cutoff)), np.kron(np.eye(cutoff), single)]
    r, alpha = np.array([0.2, -0.15]), np.array([0.3 + 0.2j, -0.1 + 0.25j])
    H = np.array([[0.3, 0.5 + 0.4j], [0.5 - 0.4j, -0.2]])
    generators = [
        sum(r[i] / 2 * (a[i] @ a[i] - a[i].T @ a[i].T) for i in range(2)),
        sum(1j * H[i, j] * a[i].T @ a[j] for i in range(2) for j in range(2)),
        sum(alpha[i] * a[i].T - alpha[i].conjugate() * a[i] for i in range(2)),
    ]
    state = np.eye(cutoff**2)[0]
    for generator in generators:
        state = expm(generator) @ state
    S = interferometer(expm(1j * H)) * np.exp(np.r_[-r, r])
    return 2 * np.r_[alpha.real, alpha.imag], S @ S.T, state.reshape(cutoff, cutoff)


def nearest(x, bits):
    """Round a number of mpmath that has many more bits."""
    with mpmath.workprec(bits):
        return +x


def keeps_promise(result, truth, rtol=1e-10):
    """Check a table of doubles against its promise, and against each of its stated errors."""
    truth = np.asarray(truth, object).ravel()
    pairs = zip(np.ravel(result.value), truth, strict=True)
    gaps, sizes = np.array([abs(mp_number(x) - y) for x, y in pairs]), abs(truth)
    errors = np.ravel(result.error)
    known = np.isfinite(errors)
    is_honest = (gaps[known] <= errors[known] * sizes[known] + 1e-40 * sizes.max()).all()
    return (
        result.proved
        and is_honest
        and (gaps <= np.maximum(rtol * sizes, sizes.max() / 2**53)).all()
    )
