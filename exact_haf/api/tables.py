"""The two functions behind Gaussian boson sampling: tables of loop hafnians, and torontonians."""

from __future__ import annotations

from typing import Literal, Unpack, overload

from ..evaluation.computation import Computation
from ..evaluation.options import Precision, Settings, checked_flag
from ..evaluation.tables.computation import TableComputation
from ..evaluation.tables.table import Table
from ..evaluation.torontonian import TorontonianComputation
from ..inputs.dense import GivenWeights, checked_cutoffs
from ..methods.tables.grid import Axis, Grid
from ..results import Result
from .public import compute, public
from .types import Array, MatrixLike, Options, Real, VectorLike


def _build_haf_table(
    A: object,
    settings: Settings,
    *,
    cutoff: object = None,
    loops: object = None,
    normalized: object = False,
) -> Computation:
    source, is_normalized = GivenWeights(A, "A", loops), checked_flag("normalized", normalized)
    axes = map(Axis, checked_cutoffs(cutoff, source.rows), range(source.rows))
    grid = Grid(tuple(axes), (0,) * source.rows)
    return TableComputation(Table(source, grid, source.entry_type, is_normalized), settings)


@overload
def haf_table(
    A: MatrixLike,
    cutoff: int | VectorLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    normalized: bool = False,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> Array: ...
@overload
def haf_table(
    A: MatrixLike,
    cutoff: int | VectorLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    normalized: bool = False,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def haf_table(
    A: MatrixLike,
    cutoff: int | VectorLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    normalized: bool = False,
    full_output: bool,
    **options: Unpack[Options],
) -> Array | Result: ...
@public(_build_haf_table)
def haf_table(
    A: MatrixLike,
    cutoff: int | VectorLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    normalized: bool = False,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Array | Result:
    """Compute the loop hafnians of a symmetric matrix for all repeats below a cutoff.

    Entry k is ``lhaf(A, loops=loops, repeats=k)``. These are the multidimensional Hermite
    polynomials, and with `normalized` the Fock amplitudes of a Gaussian state or gate.

    Parameters
    ----------
    A : array_like, shape (n, n)
        A symmetric matrix. A[i, i] joins two copies of row i.
        {entries}
    cutoff : int or array_like of int
        One length for all axes, or one for each.
    precision : {"auto", "exact", "mp", "quad", "double"}, default "auto"
        As for `haf`, entry by entry. Every error is proved.
    loops : array_like, shape (n,), optional
        The weights of the single indices. By default there are none, so the entries are hafnians.
    normalized : bool, default False
        Whether to divide entry k by sqrt(k_1! ... k_n!). Then "exact" is an error, and "auto"
        gives doubles for exact entries.
    {full_output}

    Returns
    -------
    ndarray
        The table, with n axes. Numbers other than doubles are in an array of objects. The sizes
        of the entries are compared after normalising them, whether or not `normalized` is set.
        {table promise}

    {other options}

    See Also
    --------
    lhaf : One entry, for any order.
    exact_haf.optics.GaussianState : The tables of a state, from its covariance matrix.

    Examples
    --------
    >>> from exact_haf import haf_table
    >>> haf_table([[-2]], 6, loops=[6]).tolist()  # the Hermite polynomials at x = 3
    [1, 6, 34, 180, 876, 3816]
    >>> haf_table([[0.0, 1.0], [1.0, 0.0]], (3, 2)).tolist()
    [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]]
    """
    own = {"cutoff": cutoff, "loops": loops, "normalized": normalized}
    return compute(_build_haf_table, A, precision, full_output, options, **own)


def _build_tor(O: object, settings: Settings, *, loops: object = None) -> Computation:
    source = GivenWeights(O, "O", loops, is_hermitian=True)
    if source.rows % 2:
        raise ValueError(
            f"O must have two rows for each mode, i and i + N, but it has {source.rows} rows"
        )
    return TorontonianComputation(source, source.rows // 2, source.entry_type, settings)


@overload
def tor(
    O: MatrixLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    full_output: Literal[False] = False,
    **options: Unpack[Options],
) -> Real: ...
@overload
def tor(
    O: MatrixLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    full_output: Literal[True],
    **options: Unpack[Options],
) -> Result: ...
@overload
def tor(
    O: MatrixLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    full_output: bool,
    **options: Unpack[Options],
) -> Real | Result: ...
@public(_build_tor)
def tor(
    O: MatrixLike,
    precision: Precision = "auto",
    *,
    loops: VectorLike | None = None,
    full_output: bool = False,
    **options: Unpack[Options],
) -> Real | Result:
    """Compute the torontonian of a Hermitian matrix, or its loop torontonian.

    Rows i and i + N belong to mode i. The torontonian is the sum, over all subsets Z of the N
    modes, of (-1)^(N - |Z|) / sqrt(det(I - O_Z)). With loops, each term is multiplied by
    exp(loops_Z @ inv(I - O_Z) @ conj(loops_Z) / 2). These are the conventions of The Walrus.

    Parameters
    ----------
    O : array_like, shape (2N, 2N)
        A Hermitian matrix, for which I - O is positive definite. Its entries may have any type
        that `haf` takes, except balls.
    {irrational precision}
    loops : array_like, shape (2N,), optional
        The vector of the loop torontonian.
    method : {"auto", "definition"}, default "auto"
        "definition" computes one determinant for each subset, which is far slower.
    {full_output}

    Returns
    -------
    float or mpf
        The torontonian, which is real. With `full_output`, it is the `value` of a `Result`.

    {other options}

    See Also
    --------
    exact_haf.optics.GaussianState.click_probability : The same, from a covariance matrix.

    Examples
    --------
    >>> import numpy as np
    >>> from exact_haf import tor
    >>> f"{tor(0.01 * np.eye(16)):.9e}"  # (1/99)^8
    '1.083723381e-16'
    """
    return compute(_build_tor, O, precision, full_output, options, loops=loops)
