"""The probabilities, amplitudes and density matrices of `GaussianState`."""

import math
import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import states
from oracles import correctly_rounded, relative_error
from states import keeps_promise, mp_number, nearest, random_state, two_mode_squeezed

from exact_haf import PrecisionWarning, TooExpensiveError, plan
from exact_haf.optics import GaussianState


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(100):
        yield


def table_of(function, shape):
    return np.array([function(k) for k in np.ndindex(*shape)], object).reshape(shape)


def test_conventions_against_a_simulation_with_operators():
    means, cov, amplitudes = states.circuit_in_fock_space()
    state, psi = GaussianState(means, cov), amplitudes[:6, :6]
    close = {"rtol": 0, "atol": 1e-9}
    phase = psi[0, 0] / state.state_vector(1)[0, 0]
    assert abs(phase - 1) < 1e-9
    assert np.allclose(state.state_vector(6), psi, **close)
    assert np.allclose(state.state_vector(6, {0: 3}), psi[3], **close)
    assert np.allclose(state.state_vector([4], {1: 2}), psi[:4, 2], **close)
    assert np.allclose(state.density_matrix(6), np.einsum("ac,bd->abcd", psi, psi.conj()), **close)
    assert np.allclose(
        state.density_matrix(6, {1: 2}), np.outer(psi[:, 2], psi[:, 2].conj()), **close
    )
    assert np.allclose(state.probabilities([6, 3]), abs(psi[:, :3]) ** 2, **close)
    assert state.click_probability([1, 0]) == pytest.approx((abs(amplitudes[1:, 0]) ** 2).sum())

    first = GaussianState(means[::2], cov[::2, ::2])
    assert np.allclose(first.density_matrix(6), (amplitudes @ amplitudes.conj().T)[:6, :6], **close)


@pytest.mark.parametrize(("modes", "cutoff"), [(1, 12), (2, 4), (3, 3)])
@pytest.mark.parametrize("displacement", [0, 0.8])
@pytest.mark.parametrize("hbar", [2, 0.7, Fraction(1, 3)])
def test_mixed_states_against_the_textbook(modes, cutoff, displacement, hbar):
    means, cov = random_state(modes, displacement=displacement)
    cov = cov * float(hbar) / 2
    state, entry = GaussianState(means, cov, hbar), states.density_entries(means, cov, hbar)

    def check(method, truth, *arguments):
        assert keeps_promise(method(*arguments, full_output=True), truth)
        found, truth = np.ravel(method(*arguments, precision="quad")), np.ravel(truth)
        chopped = [mpmath.chop(x, 1e-80) for x in truth]
        assert [*found] == [nearest(x, 113) for x in chopped]

    probabilities = table_of(lambda k: entry(k, k).real, (cutoff,) * modes)
    check(state.probabilities, probabilities, cutoff)
    check(state.probability, probabilities[(2,) * modes], [2] * modes)
    check(
        state.density_matrix,
        table_of(lambda k: entry(k[::2], k[1::2]), (cutoff,) * 2 * modes),
        cutoff,
    )
    fixed = [2, 1][: modes - 1]
    selected = table_of(lambda k: entry((*fixed, k[0]), (*fixed, k[1])), (5, 5))
    check(state.density_matrix, selected, 5, dict(enumerate(fixed)))


@pytest.mark.parametrize("displacement", [0, 0.8])
@pytest.mark.parametrize("transmission", [1, 0.6])
def test_click_probabilities(displacement, transmission):
    means, cov = random_state(6, 0, 0.4, transmission, displacement)
    state = GaussianState(means, cov)
    for clicks in [0] * 6, [1, 0, 1, 0, 0, 0], [1, 1, 0, 1, 1, 1], [True] * 6:
        truth = states.click_probability(means, cov, clicks)
        assert abs(state.click_probability(clicks) / truth - 1) < 1e-10
        if transmission < 1:
            assert state.click_probability(clicks, "quad") == nearest(truth, 113)
    total = sum(state.click_probability(clicks, dps=40) for clicks in np.ndindex((2,) * 6))
    assert abs(total - 1) < 1e-39


def test_thermal_states_with_their_ties():
    """For three photons on average, some probability 3^n / 4^(n + 1) is a tie at 53 or 113 bits."""
    state = GaussianState(None, 7 * np.eye(2))
    truth = [Fraction(3**n, 4 ** (n + 1)) for n in range(150)]
    ties = [
        dps
        for dps in range(5, 30)
        if mpmath.libmp.dps_to_prec(dps) + 1 in {(3**n).bit_length() for n in range(150)}
    ]
    for dps in ties[:3]:
        bits = mpmath.libmp.dps_to_prec(dps)
        assert [*state.probabilities(150, dps=dps)] == [correctly_rounded(x, bits) for x in truth]
        n = next(n for n in range(150) if (3**n).bit_length() == bits + 1)
        for method in "auto", "recurrence":
            assert state.probability([n], dps=dps, method=method) == correctly_rounded(
                truth[n], bits
            )
    assert len(ties) > 3
    assert keeps_promise(state.probabilities(150, full_output=True), [*map(mp_number, truth)])
    assert state.click_probability([1], dps=30) == 0.75


@pytest.mark.parametrize("t", [Fraction(9, 10), 0.9, mpmath.mpf(9) / 10])
def test_two_mode_squeezed_states(t):
    t = mpmath.mpf(9) / 10 if isinstance(t, mpmath.mpf) else t
    state, n = GaussianState(None, two_mode_squeezed(t)), np.arange(60)
    assert "pure" in repr(state)
    truth = np.diag(0.19 * 0.81**n)
    assert np.allclose(state.probabilities(60, "double"), truth, rtol=1e-11, atol=0)
    assert np.allclose(state.state_vector(60, precision="double"), truth**0.5, rtol=1e-11, atol=0)
    assert state.probability([5, 3]) == state.click_probability([1, 0]) == 0
    assert (
        not state.state_vector(3, {0: 7}).any()
        and not state.density_matrix(3, {0: 7}, "quad").any()
    )
    if isinstance(t, Fraction):
        exact = [correctly_rounded((1 - t * t) * t ** (2 * k), 113) for k in range(9)]
        assert (state.probabilities(9, "quad") == np.diag(exact)).all()
        assert state.click_probability([1, 1], "quad") == correctly_rounded(t * t, 113)


def test_a_bright_lossy_squeezed_mode():
    cov = 0.9 * np.diag(np.exp([-1.0, 1.0])) + 0.1 * np.eye(2)
    state, entry = GaussianState([14, 0], cov), states.density_entries([14, 0], cov)
    table = state.probabilities(160, full_output=True)
    assert keeps_promise(table, [entry((n,), (n,)).real for n in range(160)])
    assert state.probability([50]) == pytest.approx(table.value[50], rel=2e-10)
    assert abs(math.fsum(table.value) - 1) < 1e-12
    assert abs(sum(state.probabilities(400, dps=40)) - 1) < 1e-39


@pytest.mark.slow
@pytest.mark.parametrize("transmission", [1, 0.8])
def test_the_probabilities_of_two_bright_modes_sum_to_one(transmission):
    _, cov = random_state(2, 1, 0.4, transmission)
    means = np.array([9, -5, 4, 8])
    table = GaussianState(means, cov).probabilities(130)
    assert abs(table.sum() - 1) < 1e-10 and table.min() >= 0
    mean = (table * np.add.outer(*[np.arange(130)] * 2)).sum()
    assert mean == pytest.approx((cov.trace() + means @ means) / 4 - 1, rel=1e-8)


def test_probabilities_below_the_range_of_doubles():
    state = GaussianState([100, 0], np.eye(2))
    poisson = [mpmath.exp(-2500) * mpmath.mpf(2500) ** n / math.factorial(n) for n in range(3000)]
    assert keeps_promise(state.probabilities(4, full_output=True), poisson[:4])
    table = state.probabilities(3000, full_output=True)
    assert table.value.dtype == float and keeps_promise(table, poisson)
    assert abs(state.probability([3]) / poisson[3] - 1) < 1e-10
    assert abs(state.click_probability([0]) / poisson[0] - 1) < 1e-10
    with pytest.warns(PrecisionWarning, match="underflows"):
        assert state.probability([3], "double") == 0


def test_a_state_that_is_pure_up_to_rounding_is_exactly_pure():
    state = GaussianState(None, random_state(3, transmission=1)[1])
    table = state.probabilities(4, "quad")
    assert all(table[k] == 0 for k in np.ndindex(4, 4, 4) if sum(k) % 2)
    means, cov = random_state(1, squeezing=0.1, transmission=1)
    assert abs(sum(GaussianState(means, cov).probabilities(90, dps=40)) - 1) < 1e-39

    faint = GaussianState(None, (1 + 2.0**-40) * np.eye(2))
    assert faint.probability([1]) == pytest.approx(2.0**-41)
    with pytest.warns(PrecisionWarning, match="nearly pure"):
        assert faint.state_vector(2).tolist() == [1, 0]
    for tiny in Fraction(1, 10**40), mpmath.mpf(10) ** -40:
        exact = GaussianState(None, np.diag([1 + tiny] * 2))
        assert relative_error(exact.probability([1]), Fraction(1, 2 * 10**40)) < 1e-10
    # A strongly squeezed mode does not hide the faint light of another.
    assert "mixed" in repr(GaussianState(None, np.diag([1e-11, 1 + 1e-9, 1e11, 1 + 1e-9])))


@pytest.mark.parametrize("angle", [0, 1e-7, 1e-4, 0.01, 0.7, math.pi / 2])
def test_purity_is_judged_alike_at_any_squeezing_and_angle(angle):
    turn = states.interferometer(np.exp([[1j * angle]]))
    for r in np.arange(1, 130, 3) / 10:
        S = turn * np.exp([-r, r])
        is_lost = abs(S @ S.T)[0, 1] > 1e7  # rounding has then destroyed the small variance
        assert "pure" in repr(GaussianState(None, S @ S.T)) or is_lost
        # Rounding hides a share of the small variance that grows with the off-diagonal entry.
        noise = 1e-12 * (1 + (S @ S.T)[0, 1] ** 2)
        assert "mixed" in repr(GaussianState(None, S * [1 + noise, 1] @ S.T)) or noise > 1


def test_exact_and_long_entries_are_pure_at_any_squeezing():
    for k in 131, 1000, 10**11:
        for number in Fraction, mpmath.mpf:
            assert "pure" in repr(GaussianState(None, np.diag([number(k), 1 / number(k)])))
    assert all(
        "pure" in repr(GaussianState(None, two_mode_squeezed(1 - Fraction(1, 10**k))))
        for k in range(1, 9)
    )


@pytest.mark.parametrize("mean", [10**12, 10**15, 10**200])
def test_displacements_whose_exponents_exceed_a_double(mean):
    state = GaussianState([mean, 0], [[1, 0], [0, 1]])
    assert state.click_probability([1]) == 1
    with mpmath.workdps(500):
        photons = mpmath.mpf(mean) ** 2 / 4
        dark = mpmath.exp(-photons)
        assert state.click_probability([0], "quad") == nearest(dark, 113)
        assert abs(state.probability([1]) / (photons * dark) - 1) < 1e-10
        assert abs(state.probabilities(3)[2] / (photons**2 / 2 * dark) - 1) < 1e-10


def test_rounding_never_makes_a_probability_negative():
    """The first mode is a little below the vacuum, so the formula gives -2^-53 for one photon."""
    state = GaussianState(None, np.diag([1 - 2.0**-52, 3] * 2))
    for precision in "double", "quad":
        assert (
            state.probability([1, 0], precision) == state.click_probability([1, 1], precision) == 0
        )
        assert not state.probabilities(2, precision)[1].any()


@pytest.mark.slow
@pytest.mark.parametrize("transmission", [1, 0.7])
def test_many_photons_go_to_the_planner(transmission, tmp_path):
    photons = 28 if transmission == 1 else 14
    state = GaussianState(*random_state(photons, transmission=transmission))
    value = state.probability([1] * photons)
    options = {"method": "elimination", "checkpoint": tmp_path / "job.json", "full_output": True}
    result = state.probability([1] * photons, **options)
    assert result.method == "elimination" and result.value == pytest.approx(value, rel=2e-10)
    assert state.probability([1] * photons, "quad") == pytest.approx(value, rel=1e-10)
    # Independent modes are no burden.
    assert GaussianState(None, 3 * np.eye(80)).probability([1] * 40) == pytest.approx(4.0**-40)


def test_results_do_not_depend_on_earlier_calls_and_states_can_be_pickled():
    means, cov = random_state(3)
    used, before = GaussianState(means, cov), flint.ctx.prec
    used.probabilities(2, dps=300)
    fresh = GaussianState(means, cov).probabilities(4)
    means[:], cov[:] = 0, 0
    assert (used.probabilities(4) == fresh).all() and flint.ctx.prec == before
    assert (pickle.loads(pickle.dumps(used)).probabilities(4, verify=True) == fresh).all()


def test_post_selecting_every_mode():
    state = GaussianState(*random_state(2, transmission=1))
    amplitude, density = state.state_vector(5, {0: 1, 1: 2}), state.density_matrix(5, {0: 1, 1: 2})
    assert amplitude.shape == density.shape == () and density.imag == 0
    assert abs(amplitude) ** 2 == pytest.approx(density) == pytest.approx(state.probability([1, 2]))


def test_plans_and_refusals():
    state = GaussianState(*random_state(12))
    assert plan(3, of=state.probabilities).memory > 8 * 3**12
    selected = plan(20, of=state.density_matrix, post_select=dict.fromkeys(range(11), 1))
    assert selected.seconds < 60 and selected.method == "recurrence"
    assert plan([1] * 12, "mp", of=state.click_probability).method == "subsets"
    assert plan([1] * 12, of=state.probability).precision == "double"
    for call in (
        lambda: state.probabilities(10),
        lambda: state.probabilities(10, "mp"),
        lambda: state.density_matrix(3),
        lambda: state.density_matrix(2, dict.fromkeys(range(11), 10**5)),
        lambda: state.probability([30] * 12),
    ):
        with pytest.raises(TooExpensiveError):
            call()


XPXP = np.diag([0.25, 4, 0.25, 4])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((None, np.eye(4) / 2), ValueError, "not physical for hbar=2.*physical for hbar=1 or less"),
        (
            (None, XPXP),
            ValueError,
            "not physical.*seems to be in xpxp order.*must be in xxpp order",
        ),
        ((None, np.diag([0.3678, 2.718])), ValueError, "not physical.*too few digits"),
        ((None, [[1, 2], [2, 1]]), ValueError, "not positive definite"),
        ((None, [["0.999999999999", 0], [0, 1]]), ValueError, "not physical"),
        ((None, np.eye(3)), ValueError, r"\(2M, 2M\).*xxpp"),
        ((np.eye(2), [0, 0]), ValueError, "The means come first"),
        (([0], np.eye(2)), ValueError, "means must have 2 entries.*xxpp"),
        (([1j, 0], np.eye(2)), ValueError, "means must be real"),
        ((None, [[2, 1j], [1j, 2]]), ValueError, "cov must be real"),
        ((None, [[2, 1], [0.5, 2]]), ValueError, "cov is not symmetric"),
        ((None, [[math.nan, 0], [0, 1]]), ValueError, r"cov\[0, 0\]"),
        ((None, np.eye(2), 0), ValueError, "hbar must be a positive number"),
        ((None, np.eye(2), 1e-34), ValueError, "exceeds the limit.*hbar"),
        ((None, [[flint.arb(2, 0.1), 0], [0, 2]]), TypeError, "cannot hold balls"),
    ],
)
def test_bad_states(arguments, error, message):
    with pytest.raises(error, match=message):
        GaussianState(*arguments)


def test_short_floats_hide_neither_a_loss_nor_an_unphysical_matrix():
    for dtype, t, loss in (np.float32, 0.995, 1e-3), (np.float16, 0.3, 0.5):
        cov = ((1 - loss) * two_mode_squeezed(t) + loss * np.eye(4)).astype(dtype)
        found = GaussianState(None, cov).probability([1, 0])
        assert found == GaussianState(None, cov.astype(float)).probability([1, 0]) > 0
    with pytest.raises(ValueError, match="not physical"):
        GaussianState(None, 0.9995 * np.eye(200, dtype=np.float32))
    means, cov = random_state(3, transmission=1)
    with pytest.warns(PrecisionWarning, match="nearly pure"):
        rounded = GaussianState(means, cov.astype(np.float32)).state_vector(3)
    assert np.allclose(rounded, GaussianState(means, cov).state_vector(3), atol=1e-6)


def test_options_that_do_not_apply(tmp_path):
    state = GaussianState(None, 3 * np.eye(66))
    state.probabilities(1, checkpoint=tmp_path / "unused.json")
    assert not any(tmp_path.iterdir())
    with pytest.raises(ValueError, match="66 axes"):
        state.density_matrix(1)
    with pytest.raises(ValueError, match="always proved"):
        state.probability([0] * 33, method="powertrace")


def test_si_units():
    hbar = 1.054571817e-34
    state = GaussianState([math.sqrt(2 * hbar), 0], hbar / 2 * np.eye(2), hbar)
    assert state.state_vector(2) == pytest.approx([math.exp(-0.5)] * 2)


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("probability", ([1],), ValueError, "pattern must be a vector of length 2"),
        ("probability", ([1, -1],), ValueError, r"pattern\[1\] must be a whole number"),
        ("probability", ([1, 1], "exact"), ValueError, "irrational"),
        ("click_probability", ([2, 0],), ValueError, r"clicks\[0\] must be 0 or 1"),
        ("state_vector", (3,), ValueError, "mixed.*purity is 0.111.*density_matrix"),
        ("density_matrix", (3, {2: 1}), ValueError, "a mode in post_select must be at most 1"),
        ("density_matrix", (3, {0: 1.5}), ValueError, r"post_select\[0\] must be a whole number"),
        ("density_matrix", (3, {0: 10**30}), ValueError, "the limit is"),
        ("probability", ([2**63, 0],), ValueError, "the limit is"),
        ("density_matrix", (3, "mp"), TypeError, "post_select must be a dict"),
        ("probabilities", (0,), ValueError, "cutoff must be at least 1"),
    ],
)
def test_bad_arguments(method, arguments, error, message):
    with pytest.raises(error, match=message):
        getattr(GaussianState(None, 3 * np.eye(4)), method)(*arguments)
