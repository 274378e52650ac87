"""The sweeps of the recurrence modulo primes, as a sum for the driver."""

from dataclasses import dataclass
from typing import Any

from ...driver.tally import Sums
from ...driver.tasks import check_cancelled
from ..base.modular import Residues
from .dense import DenseSweep
from .pattern import Pattern
from .sweeps import Report, Sweep


@dataclass(frozen=True, eq=False)
class ResidueSweeps:
    """The sweeps modulo all primes, as a chunked sum. Chunk r and key r belong to instance r."""

    pattern: Pattern
    sweep: Sweep | DenseSweep
    weights: Residues
    releases_gil: bool  # False makes the sweeps run one at a time, to save memory

    @property
    def chunks(self) -> int:
        return len(self.weights.moduli)

    @property
    def chunk_seconds(self) -> float:
        return self.sweep.seconds

    def fingerprint(self) -> dict[str, Any]:
        return {"method": "recurrence", "arithmetic": "residues", **self.weights.fingerprint()}

    def residue(self, instance: int, report: Report) -> int:
        """Return the value of one instance."""
        [weights] = self.weights.take(instance, instance + 1)
        modulus = int(self.weights.moduli[instance])
        return self.sweep.residue(*self.pattern.arranged(weights), modulus, report)

    def partial(self, first: int, stop: int) -> Sums:
        if first == stop:
            self.sweep.load_kernels()
        return {r: self.residue(r, lambda _: check_cancelled()) for r in range(first, stop)}
