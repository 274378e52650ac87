"""The samples of one call, as a chunked sum with one sample per chunk.

Every sample takes a fixed run of one random stream, so it does not matter who computes it.
"""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...driver.tally import Sums
from ...driver.tasks import check_cancelled
from ...kernels.sampling.chain import step_problem
from ..base.cost import Cost
from .hard_steps import hard_step

NAME = "chain rule"

# An entry of B below this is rounding, which would link modes that are independent.
_ROUNDING = 2.0**-50
# A task draws this many random numbers at a time, at most.
_BATCH_NUMBERS = 1 << 18
_STORED = np.dtype("<u4")
# The time of a step has a constant part, a part for each state of its sweep, and a part for each
# product in that state.
_STEP_SECONDS, _STATE_SECONDS, _TERM_SECONDS = 1.5e-6, 1e-7, 3e-9
# Beyond about this many photons, a step needs Arb: the first with squeezing, the second without.
_SQUEEZED_PHOTONS, _COHERENT_PHOTONS = 40, 200
# In Arb, each photon number takes this long. With squeezing, the bits grow with the photons too.
_PHOTON_SECONDS, _PHOTONS_PER_DOUBLING = 1.5e-5, 5000
_TRIAL_PATTERNS = 200


def _root(covariance: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the symmetric square root. Unlike the eigenvectors, it is unique."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def _groups(B: NDArray[Any]) -> NDArray[np.int64]:
    """Label the modes by the connected components of B."""
    labels, is_linked = np.arange(len(B)), (B != 0) | np.eye(len(B), dtype=bool)
    while ((lowest := np.where(is_linked, labels, len(B)).min(axis=1)) != labels).any():
        labels = lowest
    return labels.astype(np.int64)


def _shares(mean_photons: float) -> list[float]:
    """Split a bright mode among detectors, so that its first click is as a rule one photon."""
    halvings = math.ceil(math.log2(mean_photons) - 1e-6) + 1 if mean_photons > 1.000001 else 0
    return [2.0**-halvings, *(2.0**-k for k in range(halvings, 0, -1))]


@dataclass(frozen=True, eq=False)
class Chain:
    """The arguments of the kernels, which `kernels/sampling/chain.py` explains."""

    B: NDArray[np.complex128]
    groups: NDArray[np.int64]
    mixing: NDArray[np.complex128]
    offsets: NDArray[np.complex128]
    modes: NDArray[np.int64]  # that of each detector
    couplings: NDArray[np.float64]  # the root of each detector's share of its mode
    mean_photons: NDArray[np.float64]
    is_threshold: bool

    @classmethod
    def of(cls, means: Any, husimi: Any, pure_husimi: Any, B: Any, is_threshold: bool) -> "Chain":
        """The state is a mixture of displaced copies of the pure state with the matrix B.

        The means and both covariances are in units in which the vacuum's Husimi matrix is I.
        """
        count = len(B)
        B = np.where(abs(B) < _ROUNDING, 0, B).astype(complex)
        to_amplitudes = np.hstack([np.eye(count), 1j * np.eye(count)]) / math.sqrt(2)
        mixture = to_amplitudes @ _root(husimi - pure_husimi)
        heterodyne = (to_amplitudes @ _root(pure_husimi)).conj()
        mixing = np.block([[mixture, B @ heterodyne], [mixture.conj(), heterodyne]])
        mean = to_amplitudes @ means

        variances = husimi.diagonal().reshape(2, count).mean(axis=0)
        mean_photons = np.maximum(variances - 1 + abs(mean) ** 2, 0)
        # The bright modes come last, so that their photons burden few steps.
        detectors = [
            (mode, math.sqrt(share))
            for mode in np.argsort(mean_photons.astype(np.float32), kind="stable")
            for share in (_shares(mean_photons[mode]) if is_threshold else [1.0])
        ]
        modes, couplings = (np.array(column) for column in zip(*detectors, strict=True))
        offsets = np.concatenate([mean, mean.conj()])
        return cls(B, _groups(B), mixing, offsets, modes, couplings, mean_photons, is_threshold)

    def sample_cost(self) -> Cost:
        """Predict one sample from trial patterns, which treat the light as classical."""
        count, rng = len(self.B), np.random.default_rng(0)
        normals = rng.normal(size=(_TRIAL_PATTERNS, 4 * count))
        fields = self.offsets[count:] + np.einsum("sk,mk->sm", normals, self.mixing[count:])
        means = abs(fields) ** 2 * self.mean_photons / (self.mean_photons + 1)
        sequence = list(dict.fromkeys(self.modes.tolist()))
        patterns = rng.poisson(np.minimum(means, 1e15))[:, sequence].astype(float)
        steps = np.bincount(self.modes)[sequence] ** 0.5
        if self.is_threshold:
            patterns = np.minimum(patterns, 1.3)

        groups = self.groups[sequence]
        is_earlier = np.triu(groups[:, None] == groups, 1)
        photons, terms = patterns @ is_earlier, np.sign(patterns) @ is_earlier + 4
        states = np.exp2(np.minimum(np.log2(patterns + 1) @ is_earlier / 2, 300))
        words = np.maximum(photons / _SQUEEZED_PHOTONS, 1)
        sweeps = states * (photons + 1) * (_STATE_SECONDS + _TERM_SECONDS * terms**2) * words**3
        total, is_squeezed = patterns + photons, abs(self.B).max(axis=1)[sequence] > 0.05
        is_hard = total > np.where(is_squeezed, _SQUEEZED_PHOTONS, _COHERENT_PHOTONS)
        growth = (1 + photons / 4) * (1 + is_squeezed * total / _PHOTONS_PER_DOUBLING)
        own = _PHOTON_SECONDS * is_hard * total * growth
        seconds = (steps * (_STEP_SECONDS + 1e-8 * count + sweeps) + own).sum(axis=1).mean()
        memory = np.median((300 * states * words).max(axis=1))
        return Cost(float(seconds), float(memory), is_parallel=True)


@dataclass(frozen=True, eq=False)
class Sampler:
    """`partial` returns {first sample: the samples of its range, packed into one integer}."""

    chain: Chain
    entropy: list[int]
    chunks: int
    chunk_seconds: float
    max_seconds: float
    threads: int
    releases_gil = True

    def fingerprint(self) -> dict[str, Any]:
        return {
            "method": NAME,
            "seed": hashlib.sha256(repr(self.entropy).encode()).hexdigest(),
            "size": self.chunks,
            "threshold": self.chain.is_threshold,
        }

    def _uniforms(self, first: int, stop: int) -> NDArray[np.float64]:
        """Return a row of numbers strictly between 0 and 1 for each sample."""
        stream = np.random.PCG64(self.entropy).advance(first * self._numbers_per_sample)
        raw = stream.random_raw((stop - first, self._numbers_per_sample))
        return np.asarray(((raw >> 12) + 0.5) * 2.0**-52)

    @property
    def _numbers_per_sample(self) -> int:
        return 4 * len(self.chain.B) + 3 * len(self.chain.modes)

    def _patterns(self, first: int, stop: int) -> NDArray[np.int64]:
        from ...kernels.sampling.compiled import continue_samples, start_samples

        chain, uniforms = self.chain, self._uniforms(first, stop)
        B, detectors = chain.B, len(chain.modes)
        loops = np.empty((stop - first, len(B)), complex)
        outcomes = np.zeros((stop - first, detectors), complex)
        patterns = np.zeros(loops.shape, np.int64)
        shared = chain.modes, chain.couplings, uniforms, loops, outcomes
        start_samples(chain.mixing, chain.offsets, *shared)

        step = 0
        while True:
            step, is_hard = continue_samples(B, chain.groups, *shared, patterns, step)
            if step == outcomes.size:
                return patterns
            check_cancelled()
            if is_hard:
                s, d = divmod(step, detectors)
                mode, coupling = chain.modes[d], chain.couplings[d]
                problem = step_problem(B, chain.groups, loops[s], patterns[s], mode, coupling)
                b, c = complex(coupling**2 * B[mode, mode]), complex(coupling * loops[s, mode])
                limits = self.max_seconds, self.threads
                patterns[s, mode] = hard_step(problem, b, c, float(uniforms[s, -1 - d]), *limits)
                step += 1

    def partial(self, first: int, stop: int) -> Sums:
        batch = max(1, _BATCH_NUMBERS // self._numbers_per_sample)
        starts = range(first, stop, batch) or [first]
        patterns = np.vstack([self._patterns(k, min(k + batch, stop)) for k in starts])
        if self.chain.is_threshold:
            patterns = np.sign(patterns)
        # The leading digit 1 keeps the length of the run.
        return {first: int.from_bytes(b"\1" + patterns.astype(_STORED).tobytes())}

    def samples(self, sums: Sums) -> NDArray[np.int64]:
        runs = (int(sums[first]) for first in sorted(sums))
        data = b"".join(run.to_bytes(run.bit_length() // 8 + 1)[1:] for run in runs)
        return np.frombuffer(data, _STORED).reshape(self.chunks, len(self.chain.B)).astype(np.int64)
