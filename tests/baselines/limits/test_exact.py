"""The exact online optimum, against known values and a brute force."""

import functools
import math
from fractions import Fraction

import numpy as np
import pytest

from linematch_baselines.limits.checks import check_size
from linematch_baselines.limits.exact import optimal_online_cost, solve
from linematch_env.support.errors import LineMatchError, UnsupportedError


def brute_force(points, probabilities, n):
    """Try every move from every multiset, even waiting beside a request at the same point."""

    @functools.cache
    def value(remaining, pool):
        if remaining == 0:
            return 0
        total = 0
        for request, probability in zip(points, probabilities, strict=True):
            costs = [
                abs(request - partner) + value(remaining - 1, pool[:slot] + pool[slot + 1 :])
                for slot, partner in enumerate(pool)
            ]
            if len(pool) < remaining:
                costs.append(value(remaining - 1, tuple(sorted((*pool, request)))))
            total += probability * min(costs)
        return total

    return value(n, ())


@pytest.mark.parametrize(
    ("points", "probabilities", "n", "expected"),
    [
        ([0, 1, 2], [1 / 3] * 3, 4, 92 / 81),
        ([0, 1, 2, 3, 4], [1 / 5] * 5, 6, 8088 / 3125),
        ([0, 1, 5, 6], [0.1, 0.4, 0.3, 0.2], 8, 21353 / 6250),
    ],
)
def test_known_exact_values_are_reproduced(points, probabilities, n, expected):
    assert optimal_online_cost(points, probabilities, n) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("n", [2, 4, 8, 12])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 6])
def test_pools_as_sets_lose_nothing_against_multisets(count, n):
    rng = np.random.default_rng([count, n])
    points = (rng.integers(-9, 10, count) ** 3).tolist()
    weights = (rng.integers(1, 6, count) ** 2).tolist()
    probabilities = [Fraction(weight, sum(weights)) for weight in weights]
    expected = float(brute_force(points, probabilities, n))
    assert optimal_online_cost(points, probabilities, n) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(("count", "n", "ratio"), [(200, 4, 1.211), (100, 6, 1.371), (64, 8, 1.5)])
def test_fine_grids_have_the_known_ratios(count, n, ratio):
    cost = optimal_online_cost((np.arange(count) + 0.5) / count, [1 / count] * count, n)
    assert cost / (n / (2 * (n + 1))) == pytest.approx(ratio, abs=1e-3)


@pytest.mark.parametrize(("count", "n"), [(16, 100), (32, 8)])
def test_large_cases_are_solved_and_cost_the_same_in_a_mirror(count, n):
    rng = np.random.default_rng(0)
    points, probabilities = rng.normal(size=count), rng.dirichlet(np.ones(count))
    cost = optimal_online_cost(points, probabilities, n)
    assert cost > 0
    assert optimal_online_cost(-points, probabilities, n) == pytest.approx(cost, rel=1e-12)


def test_two_points_cost_their_distance_when_their_counts_are_odd():
    assert optimal_online_cost([0, 3], [0.5, 0.5], 100_000) == pytest.approx(1.5)


def test_order_repeats_and_impossible_points_change_nothing():
    cost = optimal_online_cost([2, 7, 0, 1, 2], [1 / 6, 0, 1 / 3, 1 / 3, 1 / 6], 4)
    assert cost == pytest.approx(92 / 81)


def test_a_distant_origin_costs_no_precision():
    cost = optimal_online_cost(1e15 + np.arange(3), [1 / 3] * 3, 4)
    assert cost == pytest.approx(92 / 81, rel=1e-13)


def test_only_reachable_states_are_stored():
    reachable = sum(
        math.comb(7, size)
        for step in range(11)
        for size in range(step % 2, 1 + min(step, 10 - step), 2)
    )
    assert len(solve(range(7), [1 / 7] * 7, 10).values) == reachable


def test_a_refusal_states_the_size_and_a_remedy():
    states = sum(math.comb(32, size) * (51 - size) for size in range(33))
    assert f"{states:.2e}" == "1.50e+11"
    with pytest.raises(UnsupportedError, match=r"1\.50e11 states \(1\.20e12 bytes\).*grid:points"):
        optimal_online_cost(range(32), [1 / 32] * 32, 100)


@pytest.mark.parametrize(("count", "n"), [(100_000, 2), (100_000, 10**6), (2, 10**30)])
def test_sizes_beyond_the_limit_are_refused_without_being_built(count, n):
    with pytest.raises(UnsupportedError, match="needs"):
        optimal_online_cost(np.arange(count), np.full(count, 1 / count), n)


@pytest.mark.parametrize(("n", "most"), [(4, 1998), (8, 156), (20, 28), (100, 20), (1000, 16)])
def test_the_documented_limits_are_the_real_ones(n, most):
    check_size(most, n)
    with pytest.raises(UnsupportedError):
        check_size(most + 1, n)


@pytest.mark.parametrize(
    ("points", "probabilities", "n", "message"),
    [
        ([0, 1], [0.5, 0.5], 3, "even"),
        ([0, 1], [0.5, 0.5], 0, "at least 2"),
        ([0, 1], [0.5, 0.5], 4.0, "whole number"),
        ([], [], 4, "at least one number"),
        ([[0, 1]], [1], 4, "flat list"),
        (["left", "right"], [0.5, 0.5], 4, "list of numbers"),
        ([0, np.nan], [0.5, 0.5], 4, "points must be finite"),
        ([0, 1], [0.5, np.inf], 4, "probabilities must be finite"),
        ([-1e308, 1e308], [0.5, 0.5], 4, "overflow"),
        ([0, 1, 2], [0.5, 0.5], 4, "not 2 for 3 points"),
        ([0, 1], [1.5, -0.5], 4, "negative"),
        ([0, 1], [1, 1], 4, "sum to 1, not 2"),
    ],
)
def test_bad_input_is_named(points, probabilities, n, message):
    with pytest.raises(LineMatchError, match=message):
        optimal_online_cost(points, probabilities, n)
