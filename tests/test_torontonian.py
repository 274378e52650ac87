"""`tor`: its values, its error bound, and its place on the driver."""

import json
import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import flint
import jobs
import mpmath
import numba
import numpy as np
import pytest
from oracles import correctly_rounded, relative_error
from states import mp_number, nearest, torontonian

from exact_haf import PrecisionWarning, TooExpensiveError, plan, tor
from exact_haf.driver.context import Context
from exact_haf.inputs.dense import GivenWeights
from exact_haf.kernels.torontonian import layout
from exact_haf.kernels.torontonian.operations import multiply_add
from exact_haf.methods.torontonian import definition, scaling, subsets


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(130):
        yield


def random_matrix(modes, seed, is_complex=True, largest=0.8, smallest=-0.8):
    """A Hermitian matrix whose eigenvalues span the given range."""
    rng, n = np.random.default_rng([modes, seed]), 2 * modes
    Q = np.linalg.qr(rng.normal(size=(n, n)) + (1j * rng.normal(size=(n, n)) if is_complex else 0))[
        0
    ]
    O = Q * np.linspace(smallest, largest, n) @ Q.conj().T
    return (O + O.conj().T) / 2


def random_loops(modes, size=0.5):
    return size * np.random.default_rng(modes).normal(size=(2 * modes, 2)) @ [1, 1j]


def check(O, loops=None, **options):
    truth = torontonian(O, loops)
    result = tor(O, loops=loops, full_output=True, **options)
    assert result.proved and abs(mp_number(result.value) / truth - 1) <= result.error <= 1e-10
    assert tor(O, "quad", loops=loops, **options) == nearest(truth, 113)
    return result


@pytest.mark.parametrize("modes", [1, 2, 4, 5, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("has_loops", [False, True])
def test_against_the_definition(modes, is_complex, has_loops):
    loops = random_loops(modes) if has_loops else None
    loops = loops.real if has_loops and not is_complex else loops
    result = check(random_matrix(modes, 0, is_complex), loops)
    assert result.method == ("subsets" if modes > 4 else "definition")


@pytest.mark.parametrize("t", [0.01, 0.5, 1e-30, 0.999, -3.0])
@pytest.mark.parametrize("modes", [0, 3, 8, 15])
def test_multiples_of_the_identity(t, modes):
    truth = (Fraction(t) / (1 - Fraction(t))) ** modes
    if t != 1e-30 or modes <= 8:
        assert relative_error(tor(t * np.eye(2 * modes)), truth) <= 1e-10
        assert tor(t * np.eye(2 * modes), dps=40) == correctly_rounded(truth, 136)


def test_a_matrix_of_rank_one_with_many_modes():
    """With O = t J, a subset of k modes has the determinant 1 - 2 k t, and a closed form for g."""
    modes, t, g = 19, 1 / 64, 0.25

    def term(k):
        gap = 1 - 2 * k * mpmath.mpf(t)
        return mpmath.exp(k * g * g / gap) / mpmath.sqrt(gap)

    truth = sum((-1) ** (modes - k) * math.comb(modes, k) * term(k) for k in range(modes + 1))
    O, loops = np.full((2 * modes, 2 * modes), t), np.full(2 * modes, g)
    assert tor(O, "quad", loops=loops) == nearest(truth, 113)


STRUCTURED = {
    "nearly singular": lambda: (random_matrix(5, 1, largest=1 - 1e-5), random_loops(5, 1e-3)),
    "too nearly singular for the kernel": lambda: (random_matrix(5, 1, largest=1 - 1e-13), None),
    "large entries": lambda: (random_matrix(5, 2, smallest=-3e4), None),
    "huge entries": lambda: (random_matrix(5, 2, smallest=-1e9, largest=-1), None),
    "weak": lambda: (random_matrix(5, 3) * 1e-9, None),
    "bright loops": lambda: (random_matrix(5, 4), random_loops(5, 3)),
    "tiny loops": lambda: (random_matrix(5, 4), random_loops(5, 1e-200)),
    "only loops": lambda: (np.zeros((10, 10)), random_loops(5, 1e-3)),
    "uneven rows": lambda: (
        random_matrix(5, 5) * np.outer(*[0.01 ** (np.arange(10) % 5)] * 2),
        None,
    ),
    "a chain": lambda: (0.45 * (np.eye(12, k=1) + np.eye(12, k=-1)), None),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STRUCTURED)
def test_structured_input(name):
    O, loops = STRUCTURED[name]()
    check(O, loops, verify=True)
    check(O, loops, method="definition")


def test_zeros_and_ties():
    O = random_matrix(30, 0)
    O[[7, 37]] = O[:, [7, 37]] = 0
    assert tor(O) == 0 and plan(O, of=tor).method == "reduction"
    # The first mode has the determinant (1 - 1/3) (1 + 1/2) = 1, as if it were left out.
    for modes in 1, 3, 6:
        O = np.diag(
            [
                Fraction(1, 3),
                *[Fraction(1, 5)] * (modes - 1),
                Fraction(-1, 2),
                *[Fraction(1, 7)] * (modes - 1),
            ]
        )
        loops = [0, *[Fraction(1, 3)] * (modes - 1)] * 2
        assert tor(O) == 0 and tor(O, dps=20, loops=loops) == 0
    for value, rounded in (2**113 + 1, 2**113), (2**113 + 3, 2**113 + 4):
        t = Fraction(value, value + 1)
        assert tor([[t, 0], [0, t]], "quad") == rounded
        twisted = [
            [1 - 5 * (1 - t) / 4, f"{3 * (1 - t) / 4}"],
            [f"{3 * (1 - t) / 4}", 1 - 5 * (1 - t) / 4],
        ]
        assert tor(twisted, "quad") == rounded


def test_an_irrational_value_is_not_taken_for_a_rational_one():
    for O, loops in (np.diag([0.5, 0]), None), (np.diag([0.5, 0.5]), [1, 1]):
        weights = GivenWeights(O, "O", loops, is_hermitian=True).exact()
        assert definition.rational_value(weights, loops is not None, Context()) is None


def test_very_many_digits_and_values_outside_the_range_of_doubles():
    third = Fraction(1, 3)
    assert tor(np.diag([third / 2] * 10), dps=800) == correctly_rounded(Fraction(1, 5**5), 2661)
    assert relative_error(tor(1e-70 * np.eye(10)), Fraction(1e-70) ** 5) < 1e-10
    with pytest.warns(PrecisionWarning, match="underflows"):
        assert tor(1e-70 * np.eye(10), "double") == 0
    assert abs(tor(np.zeros((2, 2)), loops=[10**12, 0]) / mpmath.exp(5 * 10**23) - 1) < 1e-10
    for modes in 1, 5:
        bright = {"loops": np.full(2 * modes, 1000.0)}
        value = tor(np.zeros((2 * modes, 2 * modes)), **bright)
        assert abs(value / mpmath.expm1(10**6) ** modes - 1) < 1e-10
        with pytest.raises(OverflowError):
            tor(np.zeros((2 * modes, 2 * modes)), "double", **bright)


@numba.njit
def subtract_twice(workspace, a, b, c):
    multiply_add(workspace, a, c, layout.MINUS_TWO, a, b)


@pytest.mark.parametrize("limbs", [4, 7, 64])
@pytest.mark.parametrize("largest", [1.0, 13.0, layout.MAX_SIZE])
def test_one_operation_attains_its_bound_and_stays_exact(limbs, largest):
    bits, length = layout.limb_bits(largest, limbs), limbs * layout.LANES
    base, addresses = 2**bits, [layout.CONSTANTS + k * length for k in range(3)]
    workspace, rng = np.zeros(layout.CONSTANTS + 3 * length), np.random.default_rng(limbs)
    workspace[: layout.CONSTANTS - 1] = base, 1 / base, limbs, 1, -1, 2, -2
    a, b, _ = slots = workspace[layout.CONSTANTS :].reshape(3, limbs, layout.LANES)
    slots[:] = base // 2 - rng.integers(0, base // 64, slots.shape)
    a[0], b[0] = largest * base - 1, base - 1

    def numbers(slot):
        return [sum(int(x) * base**k for k, x in enumerate(lane[::-1])) for lane in slot.T]

    truth = [
        z - Fraction(2 * x * y, base**limbs) for x, y, z in zip(*map(numbers, slots), strict=True)
    ]
    subtract_twice(workspace, *addresses)
    errors = [abs(x - y) for x, y in zip(numbers(a), truth, strict=True)]
    assert 0.85 < max(errors) / layout.operation_error(limbs) <= 1 and abs(a[1:]).max() <= base / 2


@pytest.mark.slow
@pytest.mark.parametrize("has_loops", [False, True])
def test_the_bound_of_the_walk_holds_and_is_approached(has_loops):
    """Equal weak modes round alike, so their errors add up."""
    shares = []
    for seed in range(60):
        t = np.random.default_rng(seed).uniform(0, 0.05)
        O = t * np.eye(10) if seed % 2 else random_matrix(5, seed, seed % 4 == 0, t, -t)
        source = GivenWeights(O, "O", np.full(10, t) if has_loops else None, is_hermitian=True)
        weights = source.approximate(200)
        walk = subsets.Subsets(scaling.scaling_of(weights, has_loops), source.parts, 4)
        ball = walk.ball(weights, Context())
        truth = definition.Definition(5, source.parts, has_loops, 200).ball(weights, Context())
        assert ball.contains(truth)
        with flint.ctx.workprec(300):
            shares.append(float(abs(ball.mid() - truth.mid()) / ball.rad()))
    assert max(shares) > 1e-4


def banded(modes):
    """Without NumPy's generators, whose streams may change between releases."""
    return jobs.zero_one(2 * modes) / 64 + np.eye(2 * modes) / 8


def test_the_bits_do_not_depend_on_the_workers():
    O, loops = banded(16), np.arange(32) / 64
    alone = tor(O, loops=loops, threads=1)
    assert tor(O, loops=loops, threads=3) == alone
    with ThreadPoolExecutor(2) as pool, jobs.sending_every_sum():
        assert tor(O, loops=loops, executor=pool) == alone
        assert tor(banded(6), executor=pool, method="definition") == pytest.approx(tor(banded(6)))


class Stop(Exception):
    pass


def interrupt(done, total):
    if done:
        raise Stop


def test_a_checkpoint_resumes(tmp_path):
    O, path, reports = banded(19), tmp_path / "tor.json", []
    with pytest.raises(Stop):
        tor(O, checkpoint=path, progress=interrupt, threads=2)
    with pytest.raises(ValueError, match="another problem"):
        tor(O / 2, checkpoint=path)
    assert tor(O, checkpoint=path, progress=lambda *x: reports.append(x)) == tor(O)
    assert 0 < reports[0][0] < reports[0][1]


def test_a_stored_checkpoint_resumes(tmp_path):
    path, reports = (
        shutil.copy(Path(__file__).parent / "data/checkpoint-2-torontonian.json", tmp_path),
        [],
    )
    value = tor(
        banded(19), loops=np.arange(38) / 64, checkpoint=path, progress=lambda *x: reports.append(x)
    )
    assert (
        0 < reports[0][0] < reports[0][1] and len(json.loads(Path(path).read_text())["sums"]) == 1
    )
    assert value == tor(banded(19), loops=np.arange(38) / 64)


def test_plans_and_refusals():
    assert 1.5 < plan(banded(25), of=tor).seconds / plan(banded(24), of=tor).seconds < 3
    for modes in 50, 400:
        with pytest.raises(TooExpensiveError):
            tor(np.eye(2 * modes) / 4)


def test_rounding_in_the_lower_triangle_is_ignored():
    O = random_matrix(3, 0)
    assert tor(O + np.tril(np.full((6, 6), 1e-15j)), dps=30) == tor(O, dps=30)


@pytest.mark.parametrize(
    ("O", "options", "error", "message"),
    [
        (np.eye(3) / 2, {}, ValueError, "two rows for each mode"),
        (np.eye(2), {}, ValueError, "not positive definite"),
        (2 * np.eye(12), {}, ValueError, "not positive definite"),
        ([[0, 0.5j], [0.5j, 0]], {}, ValueError, "not Hermitian"),
        ([[0.1j, 0], [0, 0]], {}, ValueError, "not Hermitian.*not real"),
        ([[0, 0.5], [0.4, 0]], {}, ValueError, "not symmetric"),
        (np.eye(2) / 2, {"precision": "exact"}, ValueError, "irrational"),
        (np.eye(2) / 2, {"method": "glynn"}, ValueError, "only the methods"),
        (np.eye(2) / 2, {"loops": [1]}, ValueError, "length 2"),
        ([[flint.arb(0, 0.1), 0], [0, 0]], {}, TypeError, "cannot take balls"),
    ],
)
def test_bad_input(O, options, error, message):
    with pytest.raises(error, match=message):
        tor(O, **options)
