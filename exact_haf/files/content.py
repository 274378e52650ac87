"""The options that a reader receives, and the content that it returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from ..inputs.molecules import is_molecule

Format = Literal[
    "matrix",
    "matrices",
    "digits",
    "edges",
    "dashes",
    "neighbours",
    "mtx",
    "npy",
    "npz",
    "mat",
    "xlsx",
    "adjacency",
    "graph6",
    "sparse6",
    "planar_code",
    "dimacs",
    "konect",
    "metis",
    "pajek",
    "graphml",
    "gml",
    "node-link",
    "smiles",
    "sdf",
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
    """The options that resolve ambiguities in a file. `read` documents them."""

    format: Format | None = None
    labels: Labels | None = None
    triangle: Triangle | None = None
    duplicates: Duplicates | None = None
    decimal: DecimalMark | None = None
    weight: str | Literal[False] | None = None
    name: str | None = None
    # A permanent needs a matrix and not a graph, but the matrix may have any shape.
    is_for_permanent: bool = False

    @property
    def expects_table(self) -> bool:
        """Whether some option makes sense only for a matrix, or for a list of edges."""
        options = self.labels, self.triangle, self.duplicates, self.decimal, self.weight
        return self.is_for_permanent or any(option is not None for option in options)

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


def _row_and_column(i: int, j: int) -> str:
    return f"row {i + 1}, column {j + 1}"


@dataclass(frozen=True)
class Content:
    """A matrix, a stack, a graph or a molecule that was read from a file."""

    value: Any
    has_decimals: bool = False  # whether any number was written with a point or an exponent
    where: Callable[[int, int], str] = _row_and_column  # describes the location of an entry
    # Whether the value is an array [graph, vertex, vertex] of small graphs that arrived together.
    is_batch: bool = False
    is_table: bool = False  # whether it comes from a table, which other options may read otherwise

    @property
    def is_graph(self) -> bool:
        """Whether the value has matchings, and is not a matrix."""
        return self.is_batch or self.is_molecule or hasattr(self.value, "is_multigraph")

    @property
    def is_molecule(self) -> bool:
        return is_molecule(self.value)

    def single(self, index: int) -> "Content":
        """Return one graph of a batch."""
        import networkx

        graph = networkx.empty_graph(self.value.shape[1])
        later, earlier = np.nonzero(np.tril(self.value[index]))
        graph.add_edges_from(zip(earlier.tolist(), later.tolist(), strict=True))
        return Content(graph)

    def unbatched(self) -> Iterator["Content"]:
        """Yield each graph of a batch, or else this content itself."""
        return map(self.single, range(len(self.value))) if self.is_batch else iter([self])


def choose(names: list[str], wanted: str | None, what: str) -> str:
    """Select the sheet, array or column named `wanted`, or the only one if `wanted` is None."""
    if not names:
        raise ValueError(f"there is no {what} with data in it")
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted not in names:
        problem = f"more than one {what}" if wanted is None else f"no {what} {wanted!r} with data"
        raise ValueError(
            f"there is {problem}; choose from {', '.join(names[:20])}, "
            f"for example with name={names[0]!r}"
        )
    return wanted
