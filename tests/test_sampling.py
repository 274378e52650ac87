"""`GaussianState.sample`: its distribution, its reproducibility, and each step's decision."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jobs
import mpmath
import numpy as np
import pytest
from scipy import stats
from states import loop_hafnians, random_state, two_mode_squeezed

from exact_haf import TooExpensiveError, plan
from exact_haf.kernels.sampling import chain, distribution
from exact_haf.methods.sampling import hard_steps, sampler
from exact_haf.optics import GaussianState


def p_value(samples, probabilities):
    """Pearson's test. The rare patterns, and those beyond the table, share one bin."""
    inside = (samples < probabilities.shape).all(axis=1)
    indices = np.ravel_multi_index(samples[inside].T, probabilities.shape)
    counts = np.bincount(indices, minlength=probabilities.size)
    expected = len(samples) * probabilities.ravel()
    assert not counts[expected == 0].any()
    common = expected >= 10
    counts, expected = counts[common], expected[common]
    rest = len(samples) - expected.sum()
    if rest > 1:
        counts, expected = np.append(counts, len(samples) - counts.sum()), np.append(expected, rest)
    return stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts) - 1)


STATES = {
    "pure": (random_state(3, 0, 0.6, 1, 0), 12),
    "pure and displaced": (random_state(3, 1, 0.5, 1, 1), 12),
    "lossy": (random_state(4, 2, 0.7, 0.6, 0), 9),
    "lossy and displaced": (random_state(3, 3, 0.6, 0.7, 1), 12),
    "thermal": ((np.zeros(4), np.diag([3, 2, 3, 2]) + np.kron(np.eye(2), [[0, 1], [1, 0]])), 15),
    "two-mode squeezed": ((np.zeros(4), two_mode_squeezed(0.85)), 40),
    "bright": (([7, -4, 3, 5], random_state(2, 4, 0.5, 0.9)[1]), 70),
}


@pytest.mark.parametrize("name", STATES)
def test_photon_numbers_pass_a_chi_squared_test(name):
    moments, cutoff = STATES[name]
    state = GaussianState(*moments)
    assert p_value(state.sample(40_000, seed=1), state.probabilities(cutoff)) > 1e-3


@pytest.mark.parametrize("name", STATES)
def test_clicks_pass_a_chi_squared_test(name):
    means, cov = STATES[name][0]
    state, shape = GaussianState(np.array(means) / 2, cov), (2,) * (len(cov) // 2)
    probabilities = np.array([state.click_probability(k) for k in np.ndindex(shape)])
    assert (
        p_value(state.sample(60_000, seed=2, threshold=True), probabilities.reshape(shape)) > 1e-3
    )


def test_the_chi_squared_test_sees_a_small_change_in_the_state():
    (means, cov), cutoff = STATES["lossy and displaced"]
    samples = GaussianState(means, cov).sample(40_000, seed=1)
    assert p_value(samples, GaussianState(means, cov * 1.04).probabilities(cutoff)) < 1e-6


def test_clicks_of_strongly_squeezed_modes():
    """There are some 400 photons in a sample, and far too many for their loop hafnians."""
    state = GaussianState(*random_state(5, 0, 2.6, 0.9, 0))
    probabilities = np.array([state.click_probability(k) for k in np.ndindex((2,) * 5)])
    assert p_value(state.sample(20_000, 3, True), probabilities.reshape((2,) * 5)) > 1e-3


def test_there_is_no_cutoff():
    thermal = GaussianState(None, 61 * np.eye(2), hbar=2).sample(3000, seed=0)[:, 0]
    assert (
        thermal.max() > 200
        and stats.kstest(
            thermal + np.random.default_rng(0).random(3000),
            stats.expon(scale=1 / math.log(31 / 30)).cdf,
        ).pvalue
        > 1e-3
    )
    coherent = GaussianState([30, 40], np.eye(2), hbar=1).sample(40, seed=0)
    assert abs(coherent.mean() - 1250) < 4 * math.sqrt(2500 / 40)


def test_independent_modes_are_no_burden():
    samples = GaussianState(None, np.diag([0.1] * 80 + [10] * 80)).sample(20, seed=0)
    assert samples.sum(axis=1).min() > 60 and not (samples % 2).any()
    assert not GaussianState(None, np.eye(6)).sample(5).any()


def random_step(rng, size):
    n = int(rng.integers(1, 4))
    matrix = rng.normal(size=(n + 1, n + 1, 2)) @ [0.2, 0.2j]
    matrix, loops = matrix + matrix.T, rng.normal(size=(n + 1, 2)) @ [size, size * 1j]
    b, c = 0.6 * matrix[n, n] / abs(matrix[n, n]), loops[n]
    repeats = [*rng.integers(1, 4, n).tolist(), 0]
    matrix[n, n] = b
    with mpmath.workdps(60):
        value = loop_hafnians(mpmath.matrix(matrix).tolist(), [*map(mpmath.mpc, loops)])
        weights = [abs(value((*repeats[:-1], k))) ** 2 / math.factorial(k) for k in range(400)]
        cumulative = np.cumsum(weights) / sum(weights)
    matrix[n, n] = loops[n] = 0
    return (matrix, loops, np.array(repeats)), complex(b), complex(c), cumulative


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_step_is_right_or_undecided_however_near_the_boundary(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    problem, b, c, cumulative = random_step(rng, 0.3 + seed / 6)
    photons = int(problem[2].sum())
    coefficients, errors = np.empty(photons + 1, complex), np.empty(photons + 1)
    chain.polynomial(chain.step_shape(problem[2], photons), *problem[:2], 1, coefficients, errors)
    monkeypatch.setattr(hard_steps, "_MIN_SWEEP_STATES", 0 if seed % 2 else math.inf)

    decided = set()
    for boundary in cumulative[(cumulative > 1e-3) & (cumulative < 0.99)][:3]:
        for exponent in range(4, 18):
            for uniform in (float(boundary * (1 + sign * 10.0**-exponent)) for sign in (1, -1)):
                truth = np.argmax(cumulative > uniform)
                found = distribution.photon_number(coefficients, errors, b, c, uniform)
                assert found in (truth, distribution.UNDECIDED)
                decided |= {exponent} if found == truth else set()
                assert hard_steps.hard_step(problem, b, c, uniform, math.inf, 1) == truth
    assert 7 in decided and 17 not in decided


@pytest.mark.parametrize("threshold", [False, True])
def test_the_seed_alone_decides_the_samples(threshold, monkeypatch):
    state = GaussianState(*random_state(8, 0, 0.9))
    samples = state.sample(600, 5, threshold, threads=1)
    assert samples.dtype == np.int64 and samples.shape == (600, 8)
    assert (state.sample(600, 5, threshold, threads=3) == samples).all()
    assert (state.sample(50, np.random.default_rng(5), threshold) == samples[:50]).all()
    assert (state.sample(600, 6, threshold) != samples).any()
    assert (state.sample(50, None, threshold) != state.sample(50, None, threshold)).any()
    monkeypatch.setattr(sampler, "_BATCH_NUMBERS", 500)
    with ThreadPoolExecutor(2) as pool, jobs.sending_every_sum():
        assert (state.sample(600, 5, threshold, executor=pool) == samples).all()
    assert state.sample(0).shape == (0, 8)


def test_progress_and_checkpoints(tmp_path):
    state, path, reports = GaussianState(*random_state(6)), tmp_path / "samples.json", []

    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        state.sample(30_000, 1, checkpoint=path, progress=interrupt, threads=2)
    with pytest.raises(ValueError, match="seed"):
        state.sample(30_000, 2, checkpoint=path)
    resumed = state.sample(30_000, 1, checkpoint=path, progress=lambda *x: reports.append(x))
    assert (resumed == state.sample(30_000, 1)).all()
    assert 0 < reports[0][0] < 30_000 and reports[-1] == (30_000, 30_000)


def test_a_stored_checkpoint_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parent / "data/checkpoint-2-samples.json", tmp_path)
    state, reports = GaussianState([1, 0, 0, 1], two_mode_squeezed(0.5) + np.eye(4) / 4), []
    resumed = state.sample(200, 1, checkpoint=path, progress=lambda *x: reports.append(x))
    assert (resumed == state.sample(200, 1)).all() and 0 < reports[0][0] < 200


def test_plans_and_refusals(monkeypatch):
    state = GaussianState(*random_state(60, 0, 1.5))
    assert plan(10, of=state.sample).seconds > plan(10, of=state.sample, threshold=True).seconds
    with pytest.raises(TooExpensiveError):
        state.sample(10)
    with pytest.raises(TooExpensiveError, match="memory"):
        GaussianState(None, np.eye(2)).sample(10**13, max_seconds=None)
    # A single sample that is too large is refused, and not left out.
    nothing = np.zeros((1, 1), complex), np.zeros(1, complex), np.zeros(1, np.int64)
    with pytest.raises(TooExpensiveError, match=r"1000000 photons.*max_seconds"):
        hard_steps.hard_step(nothing, 0j, 1000j, 0.5, 1, 1)
    monkeypatch.setattr(hard_steps, "usable_memory", lambda: 0)
    with pytest.raises(TooExpensiveError, match="one sample has reached"):
        GaussianState([100, 0], np.eye(2)).sample(1)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((-1,), {}, ValueError, "size must be at least 0"),
        ((1.5,), {}, TypeError, "size must be an integer"),
        ((1, -1), {}, ValueError, "seed must be"),
        ((1, True), {}, TypeError, "for clicks, pass threshold=True"),
        ((1, 0, "yes"), {}, TypeError, "threshold must be True or False"),
        ((1,), {"cutoff": 5}, TypeError, "sample has no option 'cutoff'"),
        ((1,), {"checkpoint": "unused.json"}, ValueError, "needs a seed"),
    ],
)
def test_bad_arguments(arguments, options, error, message):
    with pytest.raises(error, match=message):
        GaussianState(None, np.eye(2)).sample(*arguments, **options)
