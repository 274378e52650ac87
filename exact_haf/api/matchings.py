"""Count the matchings of a graph."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Literal, Unpack, overload

from ..evaluation.computation import Computation
from ..evaluation.graphs import GraphComputation
from ..evaluation.options import Precision, Settings
from ..kernels.small.graphs import ALL, BY_SIZE, PERFECT
from ..results import Result
from .public import compute, public
from .types import GraphLike, Graphs, Number, Options


def _build_perfect(G: object, settings: Settings, *, weight: Hashable = None) -> Computation:
    return GraphComputation(G, weight, PERFECT, settings)


@overload
def count_perfect_matchings(
    G: Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> list[Number]: ...
@overload
def count_perfect_matchings(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> Number: ...
@overload
def count_perfect_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def count_perfect_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> Number | list[Number] | Result: ...
@public(_build_perfect)
def count_perfect_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Number | list[Number] | Result:
    """Count the ways to pair up all vertices of a graph along its edges.

    These are the Kekulé structures of a molecule, and the dimer coverings of a lattice.

    Parameters
    ----------
    {graph}
        {graphs}
    {precision}
    {weight}
    {full_output}

    Returns
    -------
    number
        The count. Without weights it is an int, unless `precision` selects another type.
        Several graphs give a list. With `full_output`, this is the `value` of a `Result`.

    {options}

    {raises}

    See Also
    --------
    count_matchings : The matchings of any size.
    plan : The method and time of a call, without running it.

    Examples
    --------
    >>> import networkx
    >>> from exact_haf import count_perfect_matchings
    >>> count_perfect_matchings(networkx.grid_2d_graph(8, 8))
    12988816
    """
    return compute(_build_perfect, G, precision, full_output, options, weight=weight)


def _build_all(G: object, settings: Settings, *, weight: Hashable = None) -> Computation:
    return GraphComputation(G, weight, ALL, settings)


@overload
def count_matchings(
    G: Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> list[Number]: ...
@overload
def count_matchings(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> Number: ...
@overload
def count_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def count_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> Number | list[Number] | Result: ...
@public(_build_all)
def count_matchings(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Number | list[Number] | Result:
    """Count the matchings of a graph, of any size: the Hosoya index.

    A matching is a set of edges that share no vertex. The empty set counts too.

    Parameters
    ----------
    {graph}
        {graphs}
    {precision}
    {weight}
    {full_output}

    Returns
    -------
    number
        The count. Without weights it is an int, unless `precision` selects another type.
        Several graphs give a list. With `full_output`, this is the `value` of a `Result`.

    {options}

    {raises}

    See Also
    --------
    count_perfect_matchings : Only the matchings that cover every vertex.
    matching_polynomial : The counts by the number of edges.

    Examples
    --------
    >>> from exact_haf import count_matchings
    >>> count_matchings([[0, 1, 1], [1, 0, 1], [1, 1, 0]])  # a triangle
    4
    """
    return compute(_build_all, G, precision, full_output, options, weight=weight)


def _build_polynomial(G: object, settings: Settings, *, weight: Hashable = None) -> Computation:
    return GraphComputation(G, weight, BY_SIZE, settings)


@overload
def matching_polynomial(
    G: Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> list[list[Number]]: ...
@overload
def matching_polynomial(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> list[Number]: ...
@overload
def matching_polynomial(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def matching_polynomial(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> list[Number] | list[list[Number]] | Result: ...
@public(_build_polynomial)
def matching_polynomial(
    G: GraphLike | Graphs,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> list[Number] | list[list[Number]] | Result:
    """Count the matchings of a graph by their number of edges.

    With these counts m[k] and n vertices, the matching polynomial of chemistry is the sum of
    (-1)^k m[k] x^(n - 2k).

    Parameters
    ----------
    {graph}
        {graphs}
    {precision}
    {weight}
    {full_output}

    Returns
    -------
    list of numbers
        The number of matchings with k edges, for k from 0 to n // 2.
        Several graphs give a list. With `full_output`, this is the `value` of a `Result`.

    {options}

    {raises}

    See Also
    --------
    count_matchings : The sum of this list, at a lower cost.

    Examples
    --------
    >>> import networkx
    >>> from exact_haf import matching_polynomial
    >>> matching_polynomial(networkx.cycle_graph(6))
    [1, 6, 9, 2]
    """
    return compute(_build_polynomial, G, precision, full_output, options, weight=weight)
