"""Gaussian boson sampling beside the peers: the time of whole calls, and their true errors."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import piquasso
import thewalrus
from piquasso._math.torontonian import torontonian as piquasso_torontonian
from piquasso._simulators.gaussian import probabilities as piquasso_clicks
from scipy.stats import unitary_group
from thewalrus import quantum, samples

from exact_haf import haf_table, tor
from exact_haf.optics import GaussianState

from .measure import Call, side_by_side, symmetric
from .tables import duration, markdown, ratio

Moments = tuple[Any, Any]

_SAMPLES = 20
# The peers' samplers never give a mode this many photons.
_SAMPLE_CUTOFF = 8


class Row(NamedTuple):
    title: str
    ours: Call
    walrus: Call
    piquasso: Call | None = None


def _moments(modes: int, squeezing: float, transmission: float, displacement: float) -> Moments:
    """Return the means and covariance of squeezed light after an interferometer and some loss."""
    rng = np.random.default_rng(modes)
    U = unitary_group.rvs(modes, random_state=rng)
    S = np.block([[U.real, -U.imag], [U.imag, U.real]])
    S = S * np.exp(np.repeat([-squeezing, squeezing], modes))
    cov = transmission * S @ S.T + (1 - transmission) * np.eye(2 * modes)
    return displacement * rng.normal(size=2 * modes), (cov + cov.T) / 2


def _ours(moments: Moments, method: str, *arguments: Any) -> Callable[..., Any]:
    """Return a call that makes the state too."""
    return lambda **options: getattr(GaussianState(*moments), method)(*arguments, **options)


def _in_xpxp_order(moments: Moments) -> Moments:
    rows = np.arange(len(moments[0])).reshape(2, -1).T.ravel()
    return moments[0][rows], moments[1][np.ix_(rows, rows)]


def _piquasso_state(moments: Moments, config: Any) -> Any:
    """Piquasso's covariance matrix is twice ours."""
    simulator = piquasso.GaussianSimulator(len(moments[0]) // 2, config)
    state = simulator.create_initial_state()
    state.xxpp_mean_vector, state.xxpp_covariance_matrix = moments[0], 2 * moments[1]
    return state


def _piquasso_probability(moments: Moments, pattern: list[int]) -> Any:
    state = _piquasso_state(moments, piquasso.Config())
    return state.get_particle_detection_probability(np.array(pattern))


def _piquasso_samples(moments: Moments, measurement: Any) -> Any:
    config = piquasso.Config(measurement_cutoff=_SAMPLE_CUTOFF, seed_sequence=0)
    state = _piquasso_state(moments, config)
    program = piquasso.Program(instructions=[measurement()])
    simulator = piquasso.GaussianSimulator(state.d, config)
    return simulator.execute(program, shots=_SAMPLES, initial_state=state).samples


def _walrus_samples(sampler: Callable[..., Any], cov: Any, **options: Any) -> Any:
    np.random.seed(0)
    return sampler(cov, _SAMPLES, **options)


def _table_rows() -> list[Row]:
    A, loops = symmetric(4, "complex") / 8, symmetric(4, "complex", seed=1)[0] / 2
    four, three, fixed = _moments(4, 0.5, 0.7, 0.5), _moments(3, 0.5, 0.7, 0.5), {0: 2, 1: 1}
    pure = _moments(3, 0.5, 1, 0.5)
    return [
        Row(
            "`haf_table`, 4 rows, cutoff 20",
            partial(haf_table, A, 20, loops=loops, normalized=True),
            partial(thewalrus.hafnian_batched, A, 20, mu=loops, renorm=True),
        ),
        Row(
            "`state_vector`, 3 displaced modes, cutoff 10",
            _ours(pure, "state_vector", 10),
            partial(quantum.state_vector, *pure, cutoff=10),
        ),
        Row(
            "`probability`, 4 lossy displaced modes, 6 photons",
            _ours(four, "probability", [2, 1, 0, 3]),
            partial(quantum.density_matrix_element, *four, [2, 1, 0, 3], [2, 1, 0, 3]),
            partial(_piquasso_probability, four, [2, 1, 0, 3]),
        ),
        Row(
            "`probabilities`, the same modes, cutoff 5",
            _ours(four, "probabilities", 5),
            partial(quantum.probabilities, *four, 5),
        ),
        Row(
            "`density_matrix`, 3 such modes, 2 post-selected, cutoff 20",
            _ours(three, "density_matrix", 20, fixed),
            partial(quantum.density_matrix, *three, fixed, cutoff=20),
        ),
    ]


def _click_rows() -> list[Row]:
    plain, displaced, clicks = _moments(16, 0.88, 0.5, 0), _moments(16, 0.88, 0.5, 0.5), (1,) * 16
    (_, plain_cov), (means, cov) = _in_xpxp_order(plain), _in_xpxp_order(displaced)
    return [
        Row(
            "`click_probability`, 16 clicks",
            _ours(plain, "click_probability", clicks),
            partial(thewalrus.threshold_detection_prob, *plain, np.array(clicks)),
            partial(piquasso_clicks.calculate_click_probability_nondisplaced, plain_cov, clicks),
        ),
        Row(
            "the same, displaced",
            _ours(displaced, "click_probability", clicks),
            partial(thewalrus.threshold_detection_prob, *displaced, np.array(clicks)),
            partial(piquasso_clicks.calculate_click_probability, cov, means / 2**0.5, clicks),
        ),
    ]


def _sample_rows() -> list[Row]:
    moments = _moments(24, 0.88, 0.5, 0)
    return [
        Row(
            f"`sample`, {_SAMPLES} of 24 lossy modes, 12 photons on average",
            _ours(moments, "sample", _SAMPLES, 0),
            partial(
                _walrus_samples, samples.hafnian_sample_state, moments[1], cutoff=_SAMPLE_CUTOFF
            ),
            partial(_piquasso_samples, moments, piquasso.ParticleNumberMeasurement),
        ),
        Row(
            "the same, as clicks",
            _ours(moments, "sample", _SAMPLES, 0, True),
            partial(_walrus_samples, samples.torontonian_sample_state, moments[1]),
            partial(_piquasso_samples, moments, piquasso.ThresholdMeasurement),
        ),
    ]


def _gap(values: Any, truth: Any) -> float:
    """Return the largest difference, as a share of the largest true value."""
    truth = np.asarray(truth).astype(complex)
    return float(abs(values - truth).max() / abs(truth).max())


def _timed(row: Row, has_values: bool) -> list[str]:
    calls = [call for call in row[1:] if call is not None]
    values = [call() for call in calls]
    ours, walrus, *other = side_by_side(*calls, budget=6, least=2)
    gap = f"{max(_gap(x, values[0]) for x in values[1:]):.0e}" if has_values else ""
    times = duration(ours), duration(walrus), duration(other[0]) if other else ""
    return [row.title, *times, ratio(walrus / ours), gap]


def optics() -> str:
    header = ["call", "exact_haf", "The Walrus", "Piquasso", "speed-up over The Walrus"]
    rows = [_timed(row, True) for row in _table_rows() + _click_rows()]
    rows += [_timed(row, False) for row in _sample_rows()]
    return markdown([*header, "largest difference"], rows)


def optics_errors() -> str:
    """The true values are ours at 30 digits, which the tests compare with closed forms."""
    O, swap, loops = 0.01 * np.eye(16), np.array([[0.0, 1], [1, 0]]), np.array([5.0, -5])
    bright = np.array([14.0, 0]), 0.9 * np.diag(np.exp([-1, 1])) + 0.1 * np.eye(2)

    def displacement(table: Callable[..., Any], **options: Any) -> Any:
        return table(swap, 60, **options)[59, 58] * math.exp(-12.5)

    cases = {
        "`tor(0.01 * np.eye(16))`": (
            partial(tor, O),
            thewalrus.tor(O),
            piquasso_torontonian(O),
        ),
        "entry (59, 58) of the displacement operator for alpha = 5": (
            partial(displacement, haf_table, loops=loops, normalized=True),
            displacement(thewalrus.hafnian_batched, mu=loops, renorm=True),
            None,
        ),
        "50 photons in a mode with r = 0.5, 10% loss, and then alpha = 7": (
            _ours(bright, "probability", [50]),
            quantum.density_matrix_element(*bright, [50], [50]),
            _piquasso_probability(bright, [50]),
        ),
    }
    rows = [
        [
            title,
            *("" if x is None else f"{float(x.real):.6g}" for x in (ours(dps=30), ours(), *others)),
        ]
        for title, (ours, *others) in cases.items()
    ]
    return markdown(["input", "true", "exact_haf, double", "The Walrus", "Piquasso"], rows)
