import numpy as np
import pytest
from scipy import stats

from linematch_env.engine.density import local_unit
from linematch_env.engine.jit import kernel
from linematch_env.engine.rules import arrive
from linematch_env.engine.state import game_at, new_games
from linematch_env.problem.costs import make_metric
from linematch_env.problem.definition import Instances, Problem


@kernel
def fill_units(games, units):
    game = game_at(games, 0)
    for t in range(game.n):
        game.status.t = t
        arrive(game)
        units[t] = local_unit(game)


def units_of(problem, requests):
    instances = Instances(requests.reshape(1, problem.n, -1), np.zeros((1, 0), np.int8))
    units = np.empty(problem.n)
    fill_units(new_games(problem, instances, keeps_pool=False), units)
    return units


@pytest.mark.parametrize("n", [2000, 20_000, 400_000])
@pytest.mark.parametrize("name", ["uniform", "norm", "expon", "cauchy"])
def test_the_estimate_is_near_the_true_density_however_many_have_arrived(name, n):
    law = getattr(stats, name)(loc=50, scale=7)
    requests = law.rvs(n, random_state=0)
    error = np.log(units_of(Problem(n), requests) * np.arange(n, 0, -1) * law.pdf(requests))
    error, quantiles = error[n // 2 :], law.cdf(requests[n // 2 :])
    slack = 3 if name == "cauchy" else 1  # any window flattens a tail that heavy
    assert np.quantile(abs(error), 0.9) < 0.4 * slack
    for low, high in [(0, 0.02), (0.02, 0.2), (0.2, 0.8), (0.8, 0.98), (0.98, 1)]:
        band = error[(low <= quantiles) & (quantiles < high)]
        if len(band) > 100:  # fewer lie within one window of the edge
            assert abs(np.median(band)) < 0.25 * slack


def test_whole_number_ratings_have_the_density_of_their_bell():
    n, law = 100_000, stats.norm(1500, 300)
    requests = law.rvs(n, random_state=0).round()
    error = np.log(units_of(Problem(n), requests) * np.arange(n, 0, -1) * law.pdf(requests))
    assert abs(np.median(error[n // 2 :])) < 0.25


def test_in_the_plane_a_ball_one_unit_wide_expects_about_one_more_arrival():
    n = 2000
    problem = Problem(n, metric=make_metric("euclidean", 2, None))
    units = units_of(problem, np.random.default_rng(0).random((n, 2)))
    expected = np.pi * (units / 2) ** 2 * np.arange(n, 0, -1)
    assert np.median(expected[n // 2 :]) == pytest.approx(1, abs=0.3)
