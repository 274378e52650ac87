"""A Gaussian state turns each question into a table of loop hafnians, a torontonian, or samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ..api.public import compute, public
from ..api.types import MatrixLike, Options, SampleOptions, VectorLike
from ..evaluation.computation import Computation
from ..evaluation.options import Precision, Settings, checked_flag, checked_integer
from ..evaluation.samples import SampleComputation
from ..evaluation.tables.computation import TableComputation
from ..evaluation.tables.table import Entries, Table
from ..evaluation.torontonian import TorontonianComputation
from ..inputs.dense import checked_cutoffs, whole_numbers
from ..methods.sampling.sampler import Chain
from ..methods.tables.grid import Axis, Grid
from ..results import warn
from .moments import Moments, blocks, pure_part
from .weights import Amplitudes, Clicks, DensityMatrix


class GaussianState:
    """A Gaussian state of M modes of light, given by its means and its covariance matrix.

    The conventions are those of The Walrus. Every error is proved, from the numbers that are given
    here to the result. A state that is pure up to rounding is treated as exactly pure.

    Parameters
    ----------
    means : array_like, shape (2M,), or None
        The means of x_1, ..., x_M, p_1, ..., p_M. This is the xxpp order. None stands for zeros.
    cov : array_like, shape (2M, 2M)
        The covariance matrix, in the same order. That of the vacuum is hbar/2 times the identity.
        Entries may be floats, integers, Fractions, exact strings, or numbers of mpmath.
    hbar : number, default 2
        The constant in [x, p] = i hbar.

    Raises
    ------
    ValueError, TypeError
        If a shape or an entry is invalid, or if `cov` is not physical beyond rounding.

    Examples
    --------
    >>> from exact_haf.optics import GaussianState
    >>> thermal = GaussianState(None, [[3, 0], [0, 3]])  # one photon on average
    >>> thermal.probabilities(4).round(12).tolist()
    [0.5, 0.25, 0.125, 0.0625]
    >>> thermal.click_probability([1])
    0.5
    >>> thermal.sample(1000, seed=1).shape
    (1000, 1)
    """

    def __init__(self, means: VectorLike | None, cov: MatrixLike, hbar: Any = 2) -> None:
        self._moments = Moments(means, cov, hbar)
        self._modes = self._moments.modes

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds only the arguments, so that any later release can open it."""
        return type(self), self._moments.arguments

    def __repr__(self) -> str:
        kind = "pure" if self._moments.is_pure else "mixed"
        return f"<GaussianState: {kind}, {self._modes} mode{'s' * (self._modes > 1)}>"

    def _probability_table(self, cutoffs: list[int], pattern: list[int]) -> Table:
        """Return the table up to the cutoffs, or without any that of the one pattern.

        A pure state needs only its amplitudes, whose loop hafnians have half the order.
        """
        moments, entry_type = self._moments, self._moments.entry_type
        if moments.is_pure:
            grid = Grid(tuple(map(Axis, cutoffs, range(self._modes))), tuple(pattern))
            return Table(Amplitudes(moments), grid, entry_type, entries=Entries.SQUARES)
        axes = (Axis(cutoff, mode, mode + self._modes) for mode, cutoff in enumerate(cutoffs))
        grid = Grid(tuple(axes), (*pattern, *pattern))
        return Table(DensityMatrix(moments), grid, entry_type, entries=Entries.PROBABILITIES)

    def _build_probability(self, pattern: object, settings: Settings) -> Computation:
        table = self._probability_table([], whole_numbers(pattern, "pattern", self._modes, 0))
        return TableComputation(table, settings, is_scalar=True)

    @public(_build_probability)
    def probability(
        self,
        pattern: VectorLike,
        precision: Precision = "auto",
        *,
        full_output: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Compute the probability of detecting exactly these numbers of photons.

        Parameters
        ----------
        pattern : array_like of int, shape (M,)
            The number of photons in each mode.
        {irrational precision}
        {full_output}

        Returns
        -------
        float or mpf
            The probability. With `full_output`, it is the `value` of a `Result`.

        {other options}

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> GaussianState(None, [[3, 0], [0, 3]]).probability([200], dps=20)  # 2^-201
        mpf('3.1115076389305709e-61')
        """
        return compute(self._build_probability, pattern, precision, full_output, options)

    def _build_probabilities(self, cutoff: object, settings: Settings) -> Computation:
        cutoffs = checked_cutoffs(cutoff, self._modes)
        return TableComputation(self._probability_table(cutoffs, [0] * self._modes), settings)

    @public(_build_probabilities)
    def probabilities(
        self,
        cutoff: int | VectorLike,
        precision: Precision = "auto",
        *,
        full_output: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Compute the probabilities of all photon numbers below a cutoff.

        Parameters
        ----------
        cutoff : int or array_like of int
            One cutoff for all modes, or one for each.
        {irrational precision}
        {full_output}

        Returns
        -------
        ndarray
            Entry [n_1, ..., n_M] is the probability of those photon numbers.
            {table promise}

        {other options}

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> squeezed = GaussianState(None, [[0.25, 0], [0, 4]])
        >>> squeezed.probabilities(4).round(12).tolist()
        [0.8, 0.0, 0.144, 0.0]
        """
        return compute(self._build_probabilities, cutoff, precision, full_output, options)

    def _build_click_probability(self, clicks: object, settings: Settings) -> Computation:
        pattern = whole_numbers(clicks, "clicks", self._modes, 0)
        if max(pattern) > 1:
            raise ValueError(
                f"clicks[{np.argmax(pattern)}] must be 0 or 1, not {max(pattern)}; "
                "for photon numbers, use probability"
            )
        modes = np.flatnonzero(pattern).tolist()
        source, entry_type = Clicks(self._moments, modes), self._moments.entry_type
        return TorontonianComputation(source, len(modes), entry_type, settings, is_probability=True)

    @public(_build_click_probability)
    def click_probability(
        self,
        clicks: VectorLike,
        precision: Precision = "auto",
        *,
        full_output: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Compute the probability that exactly these threshold detectors click.

        Parameters
        ----------
        clicks : array_like of 0 and 1, shape (M,)
            1 for a mode with at least one photon, and 0 for a mode with none.
        {irrational precision}
        {full_output}

        Returns
        -------
        float or mpf
            The probability. With `full_output`, it is the `value` of a `Result`.

        {other options}

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> round(GaussianState(None, [[0.25, 0], [0, 4]]).click_probability([1]), 12)
        0.2
        """
        return compute(self._build_click_probability, clicks, precision, full_output, options)

    def _selection(self, cutoff: object, post_select: object) -> tuple[list[Axis], list[int]]:
        """Return an axis for each mode that remains, and the photons that each mode is fixed to."""
        if not isinstance(post_select := {} if post_select is None else post_select, Mapping):
            raise TypeError(
                f"post_select must be a dict from modes to photon numbers, not {post_select!r}"
            )
        modes = [
            checked_integer("a mode in post_select", k, 0, self._modes - 1) for k in post_select
        ]
        fixed = dict.fromkeys(range(self._modes), 0) | dict(
            zip(modes, post_select.values(), strict=True)
        )
        remaining = [mode for mode in range(self._modes) if mode not in modes]
        axes = list(map(Axis, checked_cutoffs(cutoff, len(remaining)), remaining))
        return axes, whole_numbers(list(fixed.values()), "post_select", self._modes, 0)

    def _build_state_vector(
        self, cutoff: object, settings: Settings, *, post_select: object = None
    ) -> Computation:
        axes, fixed = self._selection(cutoff, post_select)
        moments = self._moments
        if not moments.is_pure and not moments.is_nearly_pure:
            purity = np.exp(-np.linalg.slogdet(moments.V)[1] / 2)
            raise ValueError(
                f"the state is mixed, so it has no state vector: its purity is {purity:.12g}. "
                "Use density_matrix, or check hbar and that cov has all its digits"
            )
        if not moments.is_pure:
            warn("the state is only nearly pure, so this is the state vector of its pure part")
        table = Table(Amplitudes(moments), Grid(tuple(axes), tuple(fixed)), moments.entry_type)
        return TableComputation(table, settings)

    @public(_build_state_vector)
    def state_vector(
        self,
        cutoff: int | VectorLike,
        post_select: Mapping[int, int] | None = None,
        precision: Precision = "auto",
        *,
        full_output: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Compute the amplitudes of a pure state in the Fock basis.

        Parameters
        ----------
        cutoff : int or array_like of int
            One cutoff for all modes, or one for each mode that is not post-selected.
        {post_select}
        {irrational precision}
        {full_output}

        Returns
        -------
        ndarray
            The complex amplitudes, with one axis for each mode that is not post-selected.
            {table promise}

        {other options}

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> coherent = GaussianState([2, 0], [[1, 0], [0, 1]])  # alpha = 1
        >>> coherent.state_vector(3).real.round(4).tolist()
        [0.6065, 0.6065, 0.4289]
        """
        builder = self._build_state_vector
        return compute(builder, cutoff, precision, full_output, options, post_select=post_select)

    def _build_density_matrix(
        self, cutoff: object, settings: Settings, *, post_select: object = None
    ) -> Computation:
        kets, fixed = self._selection(cutoff, post_select)
        axes = (Axis(ket.cutoff, ket.first + side) for ket in kets for side in (0, self._modes))
        grid, moments = Grid(tuple(axes), (*fixed, *fixed)), self._moments
        table = Table(
            DensityMatrix(moments), grid, moments.entry_type, entries=Entries.DENSITY_MATRIX
        )
        return TableComputation(table, settings)

    @public(_build_density_matrix)
    def density_matrix(
        self,
        cutoff: int | VectorLike,
        post_select: Mapping[int, int] | None = None,
        precision: Precision = "auto",
        *,
        full_output: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """Compute the density matrix in the Fock basis.

        Parameters
        ----------
        cutoff : int or array_like of int
            One cutoff for all modes, or one for each mode that is not post-selected.
        {post_select}
        {irrational precision}
        {full_output}

        Returns
        -------
        ndarray
            Entry [m_1, n_1, m_2, n_2, ...] is <m_1, m_2, ...| rho |n_1, n_2, ...>, for the modes
            that are not post-selected.
            {table promise}

        {other options}

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> GaussianState(None, [[3, 0], [0, 3]]).density_matrix(2).real.round(12).tolist()
        [[0.5, 0.0], [0.0, 0.25]]
        """
        builder = self._build_density_matrix
        return compute(builder, cutoff, precision, full_output, options, post_select=post_select)

    def _build_sample(
        self, size: object, settings: Settings, *, seed: object = None, threshold: object = False
    ) -> Computation:
        count, moments = checked_integer("size", size, 0), self._moments
        real, imag = blocks(moments.K)[0]
        husimi = (moments.V + np.eye(len(moments.V))) / 2
        pure_husimi = husimi if moments.seems_pure() else np.linalg.inv(pure_part(moments.K))
        chain = Chain.of(
            moments.scaled_means,
            husimi,
            pure_husimi,
            real + 1j * imag,
            checked_flag("threshold", threshold),
        )
        return SampleComputation(chain, moments.digest, count, seed, settings)

    @public(_build_sample)
    def sample(
        self,
        size: int,
        seed: int | np.random.Generator | np.random.SeedSequence | None = None,
        threshold: bool = False,
        **options: Unpack[SampleOptions],
    ) -> NDArray[np.int64]:
        """Draw patterns of photon numbers, or of clicks.

        There is no cutoff, and no sample is discarded.

        Parameters
        ----------
        size : int
            The number of samples.
        seed : int, SeedSequence or Generator, optional
            The same seed gives the same samples, on any number of threads or workers. A larger
            `size` only adds samples at the end.
        threshold : bool, default False
            Whether the detectors only click, so that every entry is 0 or 1.

        Returns
        -------
        ndarray of int, shape (size, M)

        Other Parameters
        ----------------
        threads, executor, checkpoint, progress, max_seconds
            As for `haf`. A checkpoint needs a seed.

        Raises
        ------
        ValueError
            If a mode has more than 10^7 photons on average, unless `threshold` is set.
        TooExpensiveError
            If the job, or a single sample with unusually many photons, would exceed `max_seconds`
            or the usable memory.

        Examples
        --------
        >>> from exact_haf.optics import GaussianState
        >>> squeezed = GaussianState(None, [[0.25, 0], [0, 4]])
        >>> bool((squeezed.sample(100, seed=1) % 2 == 0).all())  # the photons come in pairs
        True
        """
        if unknown := options.keys() - SampleOptions.__annotations__.keys():
            names = ", ".join(SampleOptions.__annotations__)
            raise TypeError(f"sample has no option {min(unknown)!r}; its options are {names}")
        own = {"seed": seed, "threshold": threshold}
        return np.asarray(compute(self._build_sample, size, "auto", False, options, **own))
