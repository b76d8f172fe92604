import numpy as np
import pytest
from playing import ENV_IDS, make, play, rows

from linematch_env import load_arrivals, make_agent


def test_threshold_is_within_3_40_on_uniform_arrivals():
    assert rows("threshold", 100, "uniform", 20_000)["threshold"]["ratio"] <= 3.40


def test_threshold_is_within_3_20_on_chess_ratings(real_data):
    ratings = load_arrivals(real_data / "chess_games.csv", "resample", column="white_rating")
    assert rows("threshold", 100, ratings, 20_000)["threshold"]["ratio"] <= 3.20


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_threshold_beats_greedy_without_knowing_the_distribution(env_id):
    found = rows("threshold,greedy", 100, "normal", 20, env=env_id, optimum=False)
    assert found["greedy"]["differs_from_best"]
    assert not found["threshold"]["knows_distribution"]


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_threshold_ignores_the_unit(env_id):
    env = make(env_id, n=100, optimum=False)
    expected = play("threshold", env)
    options = {"requests": env.history.requests * 4096 + 1500}
    options |= {"sides": env.history.sides} if env.problem.bipartite else {}
    assert play("threshold", env, **options) == expected


@pytest.mark.parametrize(("haste", "action"), [(0.0, 0), (0.5, 0), (0.7, 1)])
def test_haste_adds_its_multiple_of_the_root_of_the_wait_cost_over_the_density(haste, action):
    """Two arrivals a unit apart give a density of 1/3, so the bar is haste × √(3 × 0.9)."""
    env = make(n=10, wait_cost=0.9, optimum=False)
    env.reset(options={"requests": np.arange(10)})
    assert make_agent("threshold", env, c=0, haste=haste).act(env.step(0)[0]) == action
