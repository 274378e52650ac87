"""Derivatives by the entries of a matrix, and the probabilities of the edges of a graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Literal, Unpack, overload

import numpy as np

from ..evaluation.computation import Computation
from ..evaluation.derivatives.gradient import GradientComputation
from ..evaluation.derivatives.probabilities import ProbabilityComputation
from ..evaluation.options import Precision, Settings, checked_integer
from ..evaluation.random_matchings.computation import MatchingSamples
from ..inputs.graphs import labelled_graph
from ..inputs.stacks import HafnianMatrices, PermanentMatrices
from ..results import Result
from .hafnians import haf, lhaf, perm
from .public import compute, public
from .types import Array, Edge, GraphLike, MatchingOptions, MatrixLike, Number, Options, VectorLike

_KEYWORDS = {haf: ("repeats",), lhaf: ("repeats", "loops"), perm: ("row_repeats", "col_repeats")}


def _build_gradient(
    A: object,
    settings: Settings,
    *,
    of: object = haf,
    repeats: object = None,
    loops: object = None,
    row_repeats: object = None,
    col_repeats: object = None,
) -> Computation:
    function = next((function for function in _KEYWORDS if function is of), None)
    if function is None:
        raise TypeError(f"of must be haf, lhaf or perm, not {of!r}")
    vectors = repeats, loops, row_repeats, col_repeats
    for name, vector in zip((*_KEYWORDS[lhaf], *_KEYWORDS[perm]), vectors, strict=True):
        if vector is not None and name not in _KEYWORDS[function]:
            own = " and ".join(_KEYWORDS[function])
            raise TypeError(
                f"{function.__name__} takes {own}, not {name}; of= chooses the function"
            )
    if of is perm:
        return GradientComputation(PermanentMatrices(A, row_repeats, col_repeats), settings)
    return GradientComputation(HafnianMatrices(A, repeats, of is lhaf, loops), settings)


@overload
def gradient(
    A: MatrixLike,
    precision: Precision = "auto",
    *,
    of: Callable[..., object] = haf,
    repeats: VectorLike | None = None,
    loops: VectorLike | None = None,
    row_repeats: VectorLike | None = None,
    col_repeats: VectorLike | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> Array: ...
@overload
def gradient(
    A: MatrixLike,
    precision: Precision = "auto",
    *,
    of: Callable[..., object] = haf,
    repeats: VectorLike | None = None,
    loops: VectorLike | None = None,
    row_repeats: VectorLike | None = None,
    col_repeats: VectorLike | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def gradient(
    A: MatrixLike,
    precision: Precision = "auto",
    *,
    of: Callable[..., object] = haf,
    repeats: VectorLike | None = None,
    loops: VectorLike | None = None,
    row_repeats: VectorLike | None = None,
    col_repeats: VectorLike | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> Array | Result: ...
@public(_build_gradient)
def gradient(
    A: MatrixLike,
    precision: Precision = "auto",
    *,
    of: Callable[..., object] = haf,
    repeats: VectorLike | None = None,
    loops: VectorLike | None = None,
    row_repeats: VectorLike | None = None,
    col_repeats: VectorLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """Compute the derivatives of a hafnian, loop hafnian or permanent by all entries.

    For `haf` and `lhaf`, A[i, j] and A[j, i] are one variable, and the result has its derivative
    in both places. Without repeats, that is the value without the rows and columns i and j. An
    entry that is zero has a derivative like any other. Nothing is conjugated.

    Parameters
    ----------
    A : array_like, shape (r, c) or (..., r, c)
        A matrix as `of` takes it, or a stack of them.
        {entries}
    {precision}
    of : {haf, lhaf, perm}, default haf
        The function to differentiate.
    repeats : array_like of int, optional
        As for `haf` and `lhaf`.
    loops : array_like, optional
        As for `lhaf`. The result has no derivatives by them.
        Without them, the loops are the diagonal of A, and the diagonal of the result includes the
        derivatives by them.
    row_repeats : array_like of int, optional
        As for `perm`.
    col_repeats : array_like of int, optional
        As for `perm`.
    {full_output}

    Returns
    -------
    ndarray
        The derivatives, as a dense array of the shape of A. The error of a double is at most
        `rtol` times its absolute value, or 2^-53 times the largest derivative of the balanced
        matrix, whichever is larger. With `full_output`, the array is the `value` of a `Result`,
        whose `error` has the relative error of each entry.

    {options}

    {raises}

    See Also
    --------
    edge_probabilities : For a graph, the derivatives by its edges alone, which are far cheaper.

    Examples
    --------
    >>> from exact_haf import gradient, perm
    >>> gradient([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])[0].tolist()
    [0, 6, 5, 4]
    >>> gradient([[1, 2], [3, 0]], of=perm).tolist()
    [[0, 3], [2, 1]]
    """
    return compute(
        _build_gradient,
        A,
        precision,
        full_output,
        options,
        of=of,
        repeats=repeats,
        loops=loops,
        row_repeats=row_repeats,
        col_repeats=col_repeats,
    )


def _build_probabilities(G: object, settings: Settings, *, weight: Hashable = None) -> Computation:
    return ProbabilityComputation(labelled_graph(G, weight), settings)


@overload
def edge_probabilities(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> dict[Edge, Number]: ...
@overload
def edge_probabilities(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def edge_probabilities(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> dict[Edge, Number] | Result: ...
@public(_build_probabilities)
def edge_probabilities(
    G: GraphLike,
    precision: Precision = "auto",
    *,
    weight: Hashable | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> dict[Edge, Number] | Result:
    """Compute, for each edge, the share of the perfect matchings that contain it.

    In a molecule, these are Pauling's bond orders. With weights, it is the share of their total
    weight. The weights cannot be balls, and `modulus` does not apply.

    Parameters
    ----------
    {graph}
    {precision}
    {weight}
    {full_output}

    Returns
    -------
    dict
        The probability of each edge. An edge is a pair (u, v) as the graph lists it, and in a
        multigraph a triple (u, v, key). The error of a double is at most `rtol` times its absolute
        value, or 2^-53, whichever is larger. With `full_output`, the dict is the `value` of a
        `Result`, whose `error` is an array of the relative errors in the same sequence.

    {options}

    {raises}

    Notes
    -----
    It is a ValueError if the graph has no perfect matching, or if their weights add up to zero.

    See Also
    --------
    sample_perfect_matchings : Random perfect matchings, with these probabilities.

    Examples
    --------
    >>> import networkx
    >>> from exact_haf import edge_probabilities
    >>> shares = edge_probabilities(networkx.ladder_graph(3))
    >>> shares[0, 3], shares[1, 4]
    (Fraction(2, 3), Fraction(1, 3))
    """
    return compute(_build_probabilities, G, precision, full_output, options, weight=weight)


def _build_samples(
    G: object, settings: Settings, *, size: object = 1, weight: Hashable = None, seed: object = None
) -> Computation:
    count = checked_integer("size", size, 0)
    return MatchingSamples(labelled_graph(G, weight), count, seed, settings)


@public(_build_samples)
def sample_perfect_matchings(
    G: GraphLike,
    size: int,
    *,
    weight: Hashable | None = None,
    seed: int | np.random.Generator | None = None,
    **options: Unpack[MatchingOptions],
) -> list[set[Edge]]:
    """Draw independent random perfect matchings of a graph.

    Each perfect matching is exactly as likely as any other, or with weights its probability is in
    proportion to their product. No Markov chain and no rounding is involved.

    Parameters
    ----------
    {graph}
    size : int
        The number of samples.
    {weight}
    seed : int or numpy.random.Generator, optional
        The same call with the same seed gives the same samples, on any number of threads.

    Returns
    -------
    list of sets
        The edges of each sample. An edge is a pair (u, v) as the graph lists it, and in a
        multigraph a triple (u, v, key).

    Other Parameters
    ----------------
    method, threads, executor, progress, max_seconds
        As for `count_perfect_matchings`.

    Raises
    ------
    ValueError, TypeError
        If the graph has no perfect matching, if a weight is negative or not real, or if the input
        or an option is invalid.
    TooExpensiveError
        If the job would exceed `max_seconds` or the usable memory.

    See Also
    --------
    edge_probabilities : How often each edge occurs.

    Examples
    --------
    >>> import networkx
    >>> from exact_haf import sample_perfect_matchings
    >>> [sorted(edges) for edges in sample_perfect_matchings(networkx.path_graph(4), 2, seed=1)]
    [[(0, 1), (2, 3)], [(0, 1), (2, 3)]]
    """
    samples: list[set[Edge]] = compute(
        _build_samples, G, "auto", False, options, size=size, weight=weight, seed=seed
    )
    return samples
