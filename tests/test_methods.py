"""The dense methods against the definition, closed forms and identities."""

import math
from fractions import Fraction

import numpy as np
import pytest
from oracles import (
    KINDS,
    bipartite,
    double_factorial,
    hafnian,
    permanent,
    random_entries,
    random_symmetric,
    relative_error,
    telephone,
)

from exact_haf import GaussianRational, haf, lhaf, perm

GENERAL = ["auto", "definition", "elimination", "differences"]


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_the_definition(method, kind):
    rng = np.random.default_rng(1)
    for n in range(11):
        for density in 1.0, 0.5:
            A = random_symmetric(rng, n, kind, density)
            for function, loops in (haf, False), (lhaf, n < 10):
                if function is haf or loops:
                    truth = hafnian(A, loops)
                    assert function(A, "exact", method=method) == truth
                    assert relative_error(function(A, "mp", method=method), truth) < 1e-50
                    if kind in ("float", "complex"):
                        assert relative_error(function(A, method=method), truth) < 1e-10


@pytest.mark.parametrize("n", [12, 13, 16, 19, 20])
@pytest.mark.parametrize("kind", ["int", "gaussian", "float", "complex"])
def test_elimination_at_every_depth(n, kind):
    A = random_symmetric(np.random.default_rng(n), n, kind)
    for function in haf, lhaf:
        truth = function(A, "exact", method="definition")
        assert function(A, "exact", method="elimination") == truth
        assert relative_error(function(A, "double", method="elimination"), truth) < 1e-10


def test_closed_forms_at_order_44():
    ones = np.ones((44, 44), int)
    assert haf(ones, method="elimination") == double_factorial(43)
    assert lhaf(ones, method="elimination") == telephone(44)
    assert haf(bipartite(ones[:22, :22]), method="elimination") == math.factorial(22)


@pytest.mark.parametrize("method", GENERAL)
def test_relabelling_and_scaling(method):
    rng = np.random.default_rng(2)
    A, order = random_symmetric(rng, 14, "gaussian"), rng.permutation(14)
    mu, d = Fraction(-3, 7), random_entries(rng, (14,), "big")
    value, looped = haf(A, method=method), lhaf(A, method=method)
    assert haf(A[order][:, order], method=method) == value
    assert lhaf(A[order][:, order], method=method) == looped
    assert haf(mu * A, method=method) == mu**7 * value
    assert lhaf(mu**2 * A, loops=mu * A.diagonal(), method=method) == mu**14 * looped
    assert haf(A * np.outer(d, d), method=method) == math.prod(d) * value


@pytest.mark.parametrize("method", [*GENERAL, "glynn"])
@pytest.mark.parametrize("kind", KINDS)
def test_permanents(method, kind):
    rng = np.random.default_rng(3)
    for shape in (0, 0), (0, 3), (1, 1), (1, 4), (3, 3), (5, 2), (4, 6), (6, 6):
        for density in 1.0, 0.6:
            W = random_entries(rng, shape, kind, density)
            truth = permanent(W)
            assert perm(W, "exact", method=method) == truth
            if shape[0] == shape[1]:
                assert haf(bipartite(W), "exact", method=method) == truth
            if kind in ("float", "complex"):
                assert relative_error(perm(W, method=method), truth) < 1e-10


def test_glynn_on_larger_permanents():
    derangements = sum((-1) ** k * math.factorial(22) // math.factorial(k) for k in range(23))
    W = 1 - np.eye(22, dtype=int)
    assert perm(W, method="glynn") == derangements
    assert relative_error(perm(W * (1 + 0j), "double", method="glynn"), derangements) < 1e-10
    assert perm(np.ones((9, 30), int), method="glynn") == math.perm(30, 9)
    assert (
        relative_error(perm(np.ones((12, 16)), "double", method="glynn"), math.perm(16, 12)) < 1e-10
    )


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("kind", KINDS)
def test_repeats_are_copies(method, kind):
    rng = np.random.default_rng(4)
    for repeats in [4], [0, 0], [3, 3], [1, 0, 5], [2, 3, 2], [4, 1, 2, 1], [1, 1, 0, 1]:
        A = random_symmetric(rng, len(repeats), kind, 0.8)
        loops = random_entries(rng, (len(repeats),), kind)
        copies = np.repeat(np.arange(len(repeats)), repeats)
        B = A[copies][:, copies]
        assert haf(A, "exact", repeats=repeats, method=method) == hafnian(B)
        assert lhaf(A, "exact", repeats=repeats, method=method) == hafnian(B, True)
        np.fill_diagonal(B, loops[copies])
        truth = hafnian(B, True)
        assert lhaf(A, "exact", repeats=repeats, loops=loops, method=method) == truth
        assert (
            relative_error(lhaf(A, "quad", repeats=repeats, loops=loops, method=method), truth)
            < 1e-33
        )


@pytest.mark.parametrize("method", [*GENERAL, "glynn"])
@pytest.mark.parametrize("kind", ["int", "gaussian", "complex"])
def test_permanents_with_repeats(method, kind):
    rng = np.random.default_rng(5)
    for rows, cols in ([2, 3], [1, 1, 3]), ([5, 0], [2, 3]), ([1, 2], [3, 1, 2]), ([4, 2], [1, 2]):
        W = random_entries(rng, (len(rows), len(cols)), kind)
        truth = permanent(np.repeat(np.repeat(W, rows, axis=0), cols, axis=1))
        options = {"row_repeats": rows, "col_repeats": cols, "method": method}
        assert perm(W, "exact", **options) == truth
        if kind == "complex":
            assert relative_error(perm(W, **options), truth) < 1e-10


def test_many_repeats():
    assert haf([[1]], repeats=[200], method="differences") == double_factorial(199)
    assert lhaf([[1]], repeats=[151], method="differences") == telephone(151)
    assert perm([[2, 3]], row_repeats=[70], col_repeats=[30, 40], method="glynn") == (
        math.factorial(70) * 2**30 * 3**40
    )
    A = random_symmetric(np.random.default_rng(6), 5, "gaussian")
    options = {"repeats": [7, 5, 6, 3, 4]}
    assert lhaf(A, method="differences", **options) == lhaf(A, method="elimination", **options)


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("modulus", [2, 3, 4, 9, 13, 15, 2**16 + 1, 10**9 + 7, 2**64, 10**40 + 1])
def test_modulus(method, modulus):
    rng = np.random.default_rng(7)
    for kind in "int", "big":
        A = random_symmetric(rng, 12, kind)
        for function in haf, lhaf:
            truth = function(A, method="definition")
            assert function(A, modulus=modulus, method=method) == truth % modulus
    B = random_symmetric(rng, 12, "int").astype(object) * GaussianRational(0, 1) + A
    truth = haf(B, method="definition")
    expected = GaussianRational(truth.real % modulus, truth.imag % modulus)
    assert haf(B, modulus=modulus, method=method) == expected


def test_modulus_with_denominators():
    A = random_symmetric(np.random.default_rng(8), 10, "fraction")
    truth = hafnian(A)
    assert haf(A, modulus=143) == truth.numerator * pow(truth.denominator, -1, 143) % 143
    assert haf(np.full((10, 10), 3.0), modulus=4) == 945 * 3**5 % 4
    with pytest.raises(ValueError, match="no inverse"):
        haf(A, modulus=6)
