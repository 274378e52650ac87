"""The one list of methods. The planner, `method=`, the command line and the tests all read it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from .base.method import Method
from .complement import Complement
from .definition import Definition
from .derivatives.base import Backward
from .derivatives.frontier import BackwardFrontier, QuickBackwardFrontier
from .derivatives.pfaffian import BackwardPfaffian
from .derivatives.recurrence import BackwardRecurrence
from .frontier.method import Frontier, QuickFrontier
from .lowrank.method import LowRank
from .pfaffian.method import Pfaffian
from .powertrace import PowerTrace
from .powertrace.method import PowerTraceMethod
from .recurrence.method import Recurrence
from .sieve.differences import Differences
from .sieve.elimination import Elimination
from .sieve.glynn import Glynn

# "sparsity" is any pattern of zeros that helps: a narrow, planar or bipartite graph.
Structure = Literal["sparsity", "low rank"]


@dataclass(frozen=True)
class _Registration:
    method: type[Method]
    purpose: str  # what help() says that it is for
    needs: Structure | None = None  # without this, the method is too slow on a large problem
    is_automatic: bool = True  # whether method="auto" considers it
    is_named: bool = True  # whether the user can ask for it by its name


# The planner tries the methods from top to bottom, and skips an analysis that would take longer
# than the best step so far. So those with a cheap analysis come first, and the long search of
# `Frontier` comes last.
_REGISTRY = (
    _Registration(Elimination, "any dense matrix"),
    _Registration(Differences, "repeated rows, in little memory"),
    _Registration(Definition, "small matrices", needs="sparsity"),
    _Registration(Glynn, "permanents and bipartite graphs", needs="sparsity"),
    _Registration(Recurrence, "repeated rows, many digits, and doubles with a proved error"),
    _Registration(QuickFrontier, "very narrow graphs", needs="sparsity", is_named=False),
    _Registration(Pfaffian, "planar graphs, and lattices on a torus", needs="sparsity"),
    _Registration(Complement, "a constant matrix plus a sparse one, as for derangements"),
    _Registration(LowRank, "matrices of exactly low rank", needs="low rank"),
    _Registration(Frontier, "narrow graphs, such as trees and strips", needs="sparsity"),
    _Registration(PowerTraceMethod, "studies of the power-trace formula", is_automatic=False),
)

# The methods that also have a backward pass for derivatives, in the same sequence.
_BACKWARD = (BackwardRecurrence, QuickBackwardFrontier, BackwardPfaffian, BackwardFrontier)

METHODS = {row.method.name: row.method for row in _REGISTRY if row.is_named}
PURPOSES = {row.method.name: row.purpose for row in _REGISTRY if row.is_named}
METHOD_NAMES = ("auto", *sorted(METHODS))


def automatic_methods(ruled_out: Collection[Structure] = ()) -> list[type[Method]]:
    """List the candidates of method="auto", for a problem that is known to lack some structure."""
    return [row.method for row in _REGISTRY if row.is_automatic and row.needs not in ruled_out]


def backward_methods(named: type[Method] | None) -> list[type[Backward]]:
    """List the backward passes of a method that the user has named, or all if that is None."""
    return [method for method in _BACKWARD if named is None or method.name == named.name]


def find_method(choice: object) -> type[Method] | None:
    """Return the method that a value of `method=` stands for, or None for "auto"."""
    if isinstance(choice, PowerTrace):
        return PowerTraceMethod.with_options(choice)
    if not isinstance(choice, str) or choice not in METHOD_NAMES:
        names = ", ".join(map(repr, METHOD_NAMES))
        raise ValueError(f"method must be one of {names}, or a PowerTrace, not {choice!r}")
    return METHODS.get(choice)
