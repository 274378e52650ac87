"""What a reader is told, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

Format = Literal[
    "matrix", "edges", "mtx", "npy", "mat", "xlsx", "graph6", "sparse6", "dimacs", "graphml", "gml"
]
Labels = Literal["none", "rows", "columns", "both"]
Triangle = Literal["upper", "lower", "strict-upper", "strict-lower"]
Duplicates = Literal["once", "add"]
DecimalMark = Literal[".", ","]

CHOICES = {
    "format": get_args(Format),
    "labels": get_args(Labels),
    "triangle": get_args(Triangle),
    "duplicates": get_args(Duplicates),
    "decimal": get_args(DecimalMark),
}


@dataclass(frozen=True)
class Hints:
    """The answers to what a file leaves open; see `read`."""

    format: Format | None = None
    labels: Labels | None = None
    triangle: Triangle | None = None
    duplicates: Duplicates | None = None
    decimal: DecimalMark | None = None
    weight: str | Literal[False] | None = None
    name: str | None = None
    is_for_permanent: bool = False  # then no graph will do, and a matrix of any shape will

    def __post_init__(self) -> None:
        for option, allowed in CHOICES.items():
            if (value := getattr(self, option)) not in (None, *allowed):
                raise ValueError(
                    f"{option} must be one of {', '.join(map(repr, allowed))}, not {value!r}"
                )
        if not isinstance(self.weight, str | None) and self.weight is not False:
            raise TypeError(
                f"weight must be the name of an attribute or False, not {self.weight!r}"
            )


def _by_position(i: int, j: int) -> str:
    return f"row {i + 1}, column {j + 1}"


@dataclass(frozen=True)
class Content:
    """A matrix, a stack of them or a graph."""

    value: Any
    has_decimals: bool = False  # whether any number was written with a point or an exponent
    where: Callable[[int, int], str] = _by_position  # the place of an entry in the file

    @property
    def is_graph(self) -> bool:
        return hasattr(self.value, "is_multigraph")


def choose(names: list[str], wanted: str | None, what: str) -> str:
    """One of the sheets or variables of a file."""
    if not names:
        raise ValueError(f"there is no {what} with a matrix in it")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted not in names:
        fault = f"more than one {what}" if wanted is None else f"no {what} {wanted!r} with a matrix"
        raise ValueError(
            f"there is {fault}; choose from {', '.join(names[:20])}, as with name={names[0]!r}"
        )
    return wanted
