"""The floor for uniform arrivals, against its definition and exact optima."""

import functools

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import binom

from linematch_baselines.limits.bounds import (
    RECURSION_LENGTH,
    covering_recursion,
    expected_uniform_optimum,
    extend_floor,
    forced_run_floor,
    uniform_online_floor,
)
from linematch_baselines.limits.exact import optimal_online_cost
from linematch_env.support.errors import LineMatchError


@functools.cache
def searched_recursion(remaining, size):
    """Follow the definition, with a numerical search for the best chance of matching."""
    if remaining == 0:
        return 0.0
    if size == 0:
        return searched_recursion(remaining - 1, 1)
    matched = searched_recursion(remaining - 1, size - 1)
    if size == remaining:
        return 1 / (4 * size) + matched
    waited = searched_recursion(remaining - 1, size + 1)

    def cost(chance):
        return chance**2 / (4 * size) + chance * matched + (1 - chance) * waited

    return min(cost(0), cost(1), minimize_scalar(cost, bounds=(0, 1), method="bounded").fun)


@pytest.mark.parametrize("n", [2, 4, 10, 100])
def test_the_plain_floor_follows_its_definition(n):
    assert uniform_online_floor(n, tightened=False) == pytest.approx(searched_recursion(n, 0))


@pytest.mark.parametrize(("n", "ratio"), [(100, 2.131), (1000, 3.25), (10_000, 4.40)])
def test_the_plain_floor_has_the_known_ratios(n, ratio):
    floor = uniform_online_floor(n, tightened=False)
    assert floor / expected_uniform_optimum(n) == pytest.approx(ratio, rel=2e-3)


@pytest.mark.parametrize("n", [2, 4, 6, 8, 100, 10_000, 10**6])
def test_tightening_beats_the_plain_floor_and_reaches_the_offline_optimum(n):
    assert uniform_online_floor(n) > uniform_online_floor(n, tightened=False)
    assert uniform_online_floor(n) >= expected_uniform_optimum(n)


@pytest.mark.parametrize(("count", "n"), [(200, 4), (64, 6), (40, 8), (24, 12), (18, 20)])
def test_the_floor_is_below_the_exact_optimum_of_a_fine_grid(count, n):
    exact = optimal_online_cost((np.arange(count) + 0.5) / count, [1 / count] * count, n)
    assert uniform_online_floor(n) < exact


@pytest.mark.parametrize("length", [1, 2, 7, 30])
def test_a_forced_run_costs_the_pairs_that_must_cross_each_point(length):
    cuts, counts = (np.arange(4000) + 0.5) / 4000, np.arange(length + 1)
    crossings = binom.pmf(counts, length, cuts[:, None]) @ np.abs(counts[:, None] - counts)
    assert forced_run_floor(length) == pytest.approx(crossings.min(axis=1).mean(), rel=1e-5)


@pytest.mark.parametrize(("start", "loss"), [(8, 0.2), (100, 1e-2), (1000, 1e-3)])
@pytest.mark.parametrize("n", [1002, 2000, 10_000])
def test_the_closed_form_stays_just_below_the_recursion_that_it_replaces(start, loss, n):
    _, row = covering_recursion(np.zeros(start + 1), np.zeros(start + 1))
    recursion = uniform_online_floor(n, tightened=False)
    assert recursion * (1 - loss) < extend_floor(row, n - start) <= recursion


def test_the_floor_grows_through_the_switch_to_the_closed_form():
    sizes = [*range(2, 200, 2), *range(RECURSION_LENGTH - 4, RECURSION_LENGTH + 8, 2), 10**6]
    assert np.all(np.diff([uniform_online_floor(n) for n in sizes]) > 0)


def test_the_floor_grows_as_a_quarter_of_the_logarithm():
    growth = uniform_online_floor(10**12) - uniform_online_floor(10**9)
    assert growth == pytest.approx(np.log(1000) / 4, rel=1e-3)


def test_the_expected_offline_optimum_agrees_with_simulation():
    requests = np.sort(np.random.default_rng(0).random((50_000, 6)))
    mean = (requests[:, 1::2] - requests[:, ::2]).sum(axis=1).mean()
    assert expected_uniform_optimum(6) == pytest.approx(mean, rel=0.01)


@pytest.mark.parametrize("function", [uniform_online_floor, expected_uniform_optimum])
@pytest.mark.parametrize("n", [0, -2, 7, 1e6, "4"])
def test_an_impossible_n_is_an_error(function, n):
    with pytest.raises(LineMatchError, match="n must be"):
        function(n)
