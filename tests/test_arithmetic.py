"""Bounds, primes and residues."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from oracles import KINDS, bipartite, hafnian, random_symmetric

from exact_haf import GaussianRational
from exact_haf.arithmetic import primes
from exact_haf.inputs.matrices import symmetric_problem
from exact_haf.methods.base.modular import Residues
from exact_haf.problem import bounds, scaling
from exact_haf.problem.balancing import balance


def dense(problem):
    graph = problem.expanded()
    A = np.zeros((graph.order,) * 2, object)
    j = np.maximum(graph.rows, graph.cols)
    A[graph.rows, j] = A[j, graph.rows] = [
        Fraction(*map(int, x.as_integer_ratio())) for x in graph.weights[0].tolist()
    ]
    return A


@pytest.mark.parametrize("has_loops", [False, True])
def test_bounds_hold(has_loops):
    rng = np.random.default_rng(0)
    for _ in range(60):
        n = int(rng.integers(1, 6))
        A = abs(random_symmetric(rng, n, "int", 0.8)).astype(object) ** int(rng.integers(1, 12))
        problem, _ = symmetric_problem(A, repeats=rng.integers(1, 3, n), has_loops=has_loops)
        value = hafnian(dense(problem), True)
        assert value <= 2 ** bounds.log2_bound(problem)
        moved = problem.with_weights(problem.weights.astype(object) + Fraction(1, 2**20))
        change = hafnian(dense(moved), True) - value
        assert change * 2**20 <= 2 ** bounds.log2_sensitivity(problem, problem.log2_weights)


def test_kahn_lovasz_is_attained():
    problem, _ = symmetric_problem(bipartite(np.ones((20, 20), int)))
    assert 0 <= bounds.log2_bound(problem) - math.log2(math.factorial(20)) < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_denominators_are_cleared_with_few_bits(kind):
    problem, _ = symmetric_problem(random_symmetric(np.random.default_rng(1), 20, kind))
    most = {"int": 3, "big": 104, "fraction": 14, "gaussian": 14}.get(kind, 62)
    assert bounds.log2_bound(scaling.clear_denominators(problem)[0]) < 10 * (most + 3)


def test_balancing_finds_the_entry_that_every_matching_needs():
    A = bipartite(np.ones((9, 9), object))
    A[:5, 13:] = A[13:, :5] = 0  # five rows share four columns
    A[0, 17] = A[17, 0] = Fraction(1, 2**50000)
    problem, _ = symmetric_problem(A)
    logs = problem.log2_weights + problem.at_ends(balance(problem))
    assert logs.max() <= 2
    assert logs[(problem.rows == 0) & (problem.cols == 17)] > -4


@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize("bits", [0, 23, 100, 30_000])
def test_primes_and_reconstruction(bits, gaussian):
    moduli = primes.primes_for(bits, 2**24, 2, gaussian)
    assert len(set(moduli)) == len(moduli)
    assert all(gmpy2.is_prime(p) and p <= 2**24 and (p % 4 == 1 or not gaussian) for p in moduli)
    values = [2**bits, -(2**bits), 0, 1 - 2**bits]
    assert primes.reconstruct([[x % p for p in moduli] for x in values], moduli) == values


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_stated_capacity_is_there(gaussian):
    for limit, floor in (10**5, 2), (10**6, 5 * 10**5):
        bits = primes.capacity(limit, floor, gaussian)
        assert min(primes.primes_for(bits, limit, floor, gaussian)) > floor


def test_residues_of_long_integers():
    weights = [2**5000 - 1, -(3**700), 1, -(2**16), 2**63, 7**1000]
    A = np.zeros((4, 4), object)
    A[np.triu_indices(4, 1)] = weights
    moduli = [3, *primes.primes_for(3000, 2**31 - 1, 2, False)]
    residues = Residues.of(symmetric_problem(A + A.T)[0], moduli, []).take(0, len(moduli))
    for p, row in zip(moduli, residues.tolist(), strict=True):
        assert all(
            (r - x) % p == 0 and 2 * abs(r) <= p + 4 for r, x in zip(row, weights, strict=True)
        )


def test_a_fraction_of_gmpy2_integers_is_a_rational():
    assert GaussianRational(Fraction(gmpy2.mpz(3), gmpy2.mpz(4))) == Fraction(3, 4)
