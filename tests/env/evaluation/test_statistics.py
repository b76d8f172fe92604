import numpy as np
import pytest
from playing import rows
from scipy import stats

from linematch_env.evaluation.statistics import against_best, ratio_of_means


def test_the_ratio_is_of_means_and_not_a_mean_of_ratios():
    assert ratio_of_means(np.array([10.0, 10.0]), np.array([1.0, 9.0]))[0] == 2


def test_intervals_cover_greedys_true_ratio_19_times_in_20():
    found = [rows("greedy", 10, episodes=30, seed=seed)["greedy"] for seed in range(300)]
    covered = [row["ratio_ci"][0] <= 11 / 3 <= row["ratio_ci"][1] for row in found]
    assert 0.91 <= np.mean(covered) <= 0.985


@pytest.mark.parametrize("unit", [1e-250, 1e250])
def test_intervals_do_not_depend_on_the_unit(unit):
    optima, extra = np.random.default_rng(0).random((2, 30))
    scaled = ratio_of_means((optima + extra) * unit, optima * unit)[1]
    assert scaled == pytest.approx(ratio_of_means(optima + extra, optima)[1])


def test_the_difference_from_the_best_is_paired():
    rng = np.random.default_rng(0)
    best = 100 * rng.random(20)
    other = best + rng.normal(1, 0.5, 20)
    found = against_best({"other": other, "best": best})["other"]
    assert found["differs_from_best"]
    assert found["extra_cost_ci"] == pytest.approx(
        stats.ttest_rel(other, best).confidence_interval()
    )


def test_a_difference_within_the_noise_is_not_called_one():
    best, noise = np.full(20, 100.0), np.tile([1.0, -1.0], 10)
    found = against_best({"best": best, "close": best + noise + 0.2, "far": best + noise + 0.5})
    assert [row["differs_from_best"] for row in found.values()] == [False, False, True]
    assert found["close"]["extra_cost"] == pytest.approx(0.2)


def test_the_ratios_interval_is_the_delta_methods():
    rng = np.random.default_rng(0)
    optima = rng.lognormal(size=40)
    costs = 3 * optima + rng.random(40)
    ratio, interval = ratio_of_means(costs, optima)
    gradient = np.array([1, -ratio]) / optima.mean()
    error = np.sqrt(gradient @ np.cov(costs, optima) @ gradient / 40)
    assert interval == pytest.approx(stats.t.interval(0.95, 39, ratio, error))


def test_an_interval_never_reaches_below_the_optimum():
    assert ratio_of_means(np.array([1.0, 1.0, 4.0]), np.ones(3))[1][0] == 1


def test_the_best_is_the_cheapest_on_average():
    found = against_best({"usually": np.array([1.0, 1.0, 10.0]), "steady": np.full(3, 3.0)})
    assert [row["extra_cost"] for row in found.values()] == [1, 0]
