import numpy as np
import pytest
from playing import rows
from scipy import stats

from linematch_env import compare
from linematch_env.evaluation.agents import build_agents
from linematch_env.evaluation.episode_evaluator import play_all
from linematch_env.problem.env_ids import make_scenario
from linematch_env.scoring.statistics import against_best, delta_interval, ratio_of_means


def test_the_ratio_is_of_means_and_not_a_mean_of_ratios():
    assert ratio_of_means(np.array([10.0, 10.0]), np.array([1.0, 9.0]))[0] == 2


def test_intervals_cover_greedys_true_ratio_and_are_not_needlessly_wide():
    scenario, plain, full = make_scenario(n=10), [], []
    for seed in range(300):
        optima, scores = play_all(scenario, build_agents("greedy", scenario), 30, seed)
        plain.append(delta_interval(scores["greedy"].costs, optima))
        full.append(ratio_of_means(scores["greedy"].costs, optima)[1])
    assert 0.91 <= np.mean([low <= 11 / 3 <= high for low, high in plain]) <= 0.985
    assert np.mean([low <= 11 / 3 <= high for low, high in full]) >= 0.95
    assert np.diff(full).mean() < 1.6 * np.diff(plain).mean()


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


def test_the_ratios_interval_holds_the_delta_methods():
    rng = np.random.default_rng(0)
    optima = rng.lognormal(size=40)
    costs = 3 * optima + rng.random(40)
    ratio, interval = ratio_of_means(costs, optima)
    gradient = np.array([1, -ratio]) / optima.mean()
    error = np.sqrt(gradient @ np.cov(costs, optima) @ gradient / 40)
    low, high = stats.t.interval(0.95, 39, ratio, error)
    assert delta_interval(costs, optima) == pytest.approx((low, high))
    assert interval[0] <= low < high <= interval[1]


def test_an_interval_never_reaches_below_the_optimum():
    assert ratio_of_means(np.array([1.0, 1.0, 4.0]), np.ones(3))[1][0] == 1


def test_the_best_is_the_cheapest_on_average():
    found = against_best({"usually": np.array([1.0, 1.0, 10.0]), "steady": np.full(3, 3.0)})
    assert [row["extra_cost"] for row in found.values()] == [1, 0]


PRESETS = "uniform normal clusters heavy-tail point-masses grid ratings varied"
PATTERNS = "trend walk regimes cycles bursts"


@pytest.mark.parametrize("arrivals", [*PRESETS.split(), *PATTERNS.split()])
def test_intervals_cover_at_least_92_percent_at_the_default_counts(arrivals):
    """Samples are drawn from 4,000 episodes, whose own ratio is then the truth."""
    scenario, rng = make_scenario(n=200, arrivals=arrivals), np.random.default_rng(0)
    optima, scores = play_all(scenario, build_agents("threshold,greedy", scenario), 4000, 11)
    for count in (5, 20, 200):
        covered = []
        for costs in (each.costs for each in scores.values()):
            for chosen in rng.integers(4000, size=(400, count)):
                if interval := ratio_of_means(costs[chosen], optima[chosen])[1]:
                    covered.append(interval[0] <= costs.mean() / optima.mean() <= interval[1])
        assert np.mean(covered) >= 0.92, count


WALK = np.random.default_rng(0).normal(size=4000) * np.linspace(1, 9, 4000)


@pytest.mark.parametrize(
    ("arguments", "doubt"),
    [
        ({"episodes": 3}, "Raise --episodes"),
        ({"arrivals": WALK, "n": 500}, "A smaller --n"),
        ({"arrivals": WALK, "n": 100}, "Neighbouring windows"),
        ({"arrivals": "mixed", "episodes": 9}, "this mix"),
        ({"arrivals": [0, 5, 1, 6] * 20, "n": 4}, "cost the same for greedy"),
        ({"arrivals": np.random.default_rng(0).random(4000), "n": 100}, None),
        ({"episodes": 5}, None),
    ],
)
def test_a_note_says_when_intervals_cannot_be_trusted(arguments, doubt):
    notes = [note for note in compare("greedy", **arguments).attrs["notes"] if "interval" in note]
    assert [doubt in note for note in notes] == [True] * bool(doubt)


@pytest.mark.parametrize(("n", "count"), [(10, 70), (100, 60_000)])
def test_the_longest_distances_are_those_of_the_matches(n, count):
    line = np.random.default_rng(0).lognormal(size=count)
    (row,) = rows("greedy", n, line).values()
    lengths = np.abs(np.diff(line))[::2]
    assert row["p95_distance"] == pytest.approx(np.percentile(lengths, 95), rel=1e-12)
    assert row["max_distance"] == lengths.max()
