"""The types in the signatures of the public functions."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypedDict

import numpy as np

from ..arithmetic.gaussian import GaussianRational
from ..methods.powertrace import PowerTrace

if TYPE_CHECKING:
    from mpmath import mpc, mpf
else:  # importing mpmath would delay every call that does not need it
    mpc = mpf = Any


class _Shaped(Protocol):
    """An array, a sparse matrix, a DataFrame, a tensor, or a matrix of SymPy or igraph."""

    @property
    def shape(self) -> Any: ...


class _Listable(Protocol):
    """A matrix of mpmath or python-flint."""

    def tolist(self) -> Any: ...


class _NetworkxOrIgraph(Protocol):
    def is_directed(self) -> bool: ...


class _Rustworkx(Protocol):
    def weighted_edge_list(self) -> Any: ...


class _Molecule(Protocol):
    def GetNumHeavyAtoms(self) -> int: ...


class _DaskClient(Protocol):
    def get_executor(self, **options: Any) -> Any: ...


MatrixLike: TypeAlias = _Shaped | _Listable | Sequence[Any]
VectorLike: TypeAlias = MatrixLike
GraphLike: TypeAlias = _NetworkxOrIgraph | _Rustworkx | _Molecule | MatrixLike
Graphs: TypeAlias = (
    Sequence[_NetworkxOrIgraph | _Rustworkx | _Molecule | _Shaped] | Iterator[GraphLike]
)

Number: TypeAlias = int | Fraction | GaussianRational | float | complex | mpf | mpc
Real: TypeAlias = float | mpf
Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Edge: TypeAlias = tuple[Any, ...]
NumberOrArray: TypeAlias = Number | Array


class _JobOptions(TypedDict, total=False):
    """The keywords that say where and how long a job may run."""

    threads: int | None
    executor: Executor | _DaskClient | None
    progress: bool | Callable[[int, int], object] | None
    max_seconds: float | None


class SampleOptions(_JobOptions, total=False):
    checkpoint: str | os.PathLike[str] | None


class MatchingOptions(_JobOptions, total=False):
    method: str


class Options(SampleOptions, total=False):
    """The keywords that all computing functions share. api/docstrings.py describes each."""

    method: str | PowerTrace
    dps: int | None
    rtol: float
    modulus: int | None
    verify: bool
