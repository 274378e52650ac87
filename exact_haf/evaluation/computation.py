"""The object that every public function builds: it can say what it would cost, and compute."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ..inputs.matrices import TypedProblem
from ..methods.base.allowance import Allowance
from ..results import Plan, Result
from .admission import Prepared, admit, plan_call
from .options import Settings


class Computation(ABC):
    """One call of a public function, with its options checked."""

    @abstractmethod
    def plan(self) -> Plan:
        """Predict the method, time and memory. A job that would be refused is planned too."""

    @abstractmethod
    def result(self) -> Result:
        """Compute the value, which may be a number, a list or an array.

        Raises TooExpensiveError if the job exceeds a limit. The caller fills in `Result.seconds`.
        """


def digest_of(problems: Sequence[TypedProblem], purpose: str = "") -> str:
    """Return the digest by which a checkpoint recognises a call on these problems.

    `purpose` names what the call computes, if that is not their values.
    """
    digests = purpose + " ".join(problem.digest() for problem, _ in problems)
    return hashlib.sha256(digests.encode()).hexdigest()


class ScalarComputation(Computation):
    """A computation whose value is one number."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @abstractmethod
    def _prepare(self, settings: Settings, allowance: Allowance) -> list[Prepared]:
        """Plan the single evaluation, under the call's own settings or under alternatives."""

    @abstractmethod
    def _digest(self, evaluation: Prepared) -> str:
        """Return the digest by which a checkpoint recognises this call."""

    def plan(self) -> Plan:
        return plan_call(self._prepare, self._settings)

    def result(self) -> Result:
        [evaluation] = admit(self._prepare, self._settings)
        with self._settings.context(lambda: self._digest(evaluation)) as context:
            return evaluation.result(context)
