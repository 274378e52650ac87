"""The instance modulo 2^64. It is forced on here, so that every CPU tests it."""

import math

import jobs
import numpy as np
import pytest
from oracles import double_factorial, hafnian

from exact_haf import haf, lhaf
from exact_haf.driver.context import Context
from exact_haf.inputs.matrices import symmetric_problem
from exact_haf.methods.base.cost import OperandSizes
from exact_haf.methods.sieve import elimination, mod64
from exact_haf.methods.sieve.signed_sum import NO_MODULI


@pytest.fixture(autouse=True)
def mod64_sums(monkeypatch):
    """Lists the sums that used mod64, each as its number of primes and its stopping depth."""
    used, value = [], mod64.Mod64Sum.value

    def recorded_value(self, sums):
        used.append((self.rest.instances, self.signed_sum.depth))
        return value(self, sums)

    monkeypatch.setattr(mod64, "is_fast", lambda: True)
    monkeypatch.setattr(mod64.Mod64Sum, "value", recorded_value)
    return used


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_values_that_reach_their_bound(mod64_sums, sign):
    """Half a bit at a time, across the limits of mod64 alone and with one and two primes."""
    for half_bits in range(2 * 44, 2 * 104):
        value = sign * math.isqrt(2**half_bits)
        A = np.kron(np.eye(17, dtype=int), [[0, 1], [1, 0]]).astype(object)
        A[4, 5] = A[5, 4] = value
        problem = symmetric_problem(A)[0]
        sizes = OperandSizes(False, half_bits / 2)
        assert elimination.Elimination(problem).exact(problem, sizes, Context()) == value
    assert {(primes, depth) for primes in range(3) for depth in (13, 14)} < set(mod64_sums)


@pytest.mark.parametrize("order", [34, 36, 38, 40])
def test_rank_one_with_signs(mod64_sums, order):
    v = np.resize([1, -1, 1, 2, 1, 1, -1], order)
    expected = math.prod(v.tolist()) * double_factorial(order - 1)
    assert haf(np.outer(v, v), method="elimination") == expected
    assert mod64_sums


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("order", [10, 12])
def test_the_leaf_of_eight_against_the_definition(order, seed):
    upper = np.triu(np.random.default_rng(seed).integers(-(2**62), 2**62, (order, order)), 1)
    problem = symmetric_problem(upper + upper.T)[0]
    sieve = elimination.PairSum(problem, leaf_vertices=8)
    kernel = sieve.kernel(
        sieve.arranged(problem.weights.astype(np.uint64)), NO_MODULI, len(sieve.radices)
    )
    (total,), _ = kernel(np.zeros(1, int), np.zeros(1, int))
    assert int(total) == hafnian(upper + upper.T) * sieve.divisor(np.uint64) % 2**64


@pytest.mark.parametrize("order", [33, 34, 37])
def test_involutions(mod64_sums, order):
    """OEIS A000085."""
    expected = sum(math.comb(order, k) * double_factorial(k - 1) for k in range(0, order + 1, 2))
    assert lhaf(np.ones((order, order), int), method="elimination") == expected
    assert mod64_sums


@pytest.mark.parametrize("f", [haf, lhaf])
@pytest.mark.parametrize("large", [-(2**63), 2**63 - 1, 2**64 + 1, -(3**50)])
def test_agrees_with_primes(monkeypatch, mod64_sums, f, large):
    upper = np.triu(np.random.default_rng(0).integers(-3, 4, (34, 34))).astype(object)
    upper[0, 9] = large
    A = np.array((upper + np.triu(upper, 1).T).tolist(), np.int64 if large**2 < 2**127 else object)
    value = f(A, method="elimination", verify=True)
    assert f(A, method="elimination", modulus=2**70) == value % 2**70
    monkeypatch.setattr(mod64, "is_fast", lambda: False)
    assert f(A, method="elimination") == value
    assert len(mod64_sums) == 2


def test_a_sum_that_is_no_multiple_of_the_divisor_is_refused():
    def corrupt_the_first(result):
        first, stop, sums, seconds = result
        return first, stop, {k: x + (first == 0) for k, x in sums.items()}, seconds

    with pytest.raises(ArithmeticError, match="faulty"):
        haf(jobs.zero_one(36), method="elimination", executor=jobs.Eager(corrupt_the_first))
