"""The computation of samples from a Gaussian state."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..methods.sampling.sampler import NAME, Chain, Sampler
from ..planning import budget
from ..results import Plan, Result
from .computation import Computation
from .options import Settings, checked_generator

# A checkpoint takes about ten bytes for each photon number, and its size is limited.
_MAX_STORED_NUMBERS = 20_000_000
# A photon number is stored in 32 bits, and takes time in proportion to itself.
_MAX_MEAN_PHOTONS = 1e7
_BYTES_PER_NUMBER = 24


class SampleComputation(Computation):
    """An array [sample, mode]."""

    def __init__(
        self, chain: Chain, digest: Callable[[], str], size: int, seed: Any, settings: Settings
    ) -> None:
        if settings.checkpoint is not None and seed is None:
            raise ValueError("a checkpoint needs a seed, so that the same call can resume from it")
        if settings.checkpoint is not None and size * len(chain.B) > _MAX_STORED_NUMBERS:
            raise ValueError(
                f"a checkpoint holds at most {_MAX_STORED_NUMBERS} photon numbers; "
                "use several calls, each with its own seed and file"
            )
        if not chain.is_threshold and chain.mean_photons.max() > _MAX_MEAN_PHOTONS:
            raise ValueError(
                f"a mode has {chain.mean_photons.max():.3g} photons on average, "
                f"which exceeds the sampler's limit of {_MAX_MEAN_PHOTONS:g}"
            )
        if isinstance(seed, bool | np.bool_):
            raise TypeError(f"seed cannot be {seed}; for clicks, pass threshold=True")
        self._rng = checked_generator(seed)
        self._chain, self._digest, self._size, self._settings = chain, digest, size, settings
        self._sample_cost = chain.sample_cost()

    def plan(self) -> Plan:
        one, size, workers = self._sample_cost, min(self._size, 10**100), self._settings.workers
        memory = one.memory * min(workers.threads, size)
        memory += _BYTES_PER_NUMBER * size * len(self._chain.B)
        cost = replace(one, seconds=one.seconds * size, memory=memory, most_workers=max(size, 1))
        return budget.plan_of([(NAME, cost)], "double", workers)

    def result(self) -> Result:
        settings = self._settings
        budget.enforce(self.plan(), settings.max_seconds, settings.workers)
        entropy = self._rng.integers(2**63, size=4).tolist()
        limits = settings.max_seconds or math.inf, min(settings.workers.threads, self._size)
        sampler = Sampler(self._chain, entropy, self._size, self._sample_cost.seconds, *limits)
        with settings.context(self._checkpoint_digest) as context:
            samples = sampler.samples(context.sum(sampler) if self._size else {})
        return Result(samples, 0.0, False, NAME, "double", 0)

    def _checkpoint_digest(self) -> str:
        return hashlib.sha256(f"samples {self._digest()}".encode()).hexdigest()
