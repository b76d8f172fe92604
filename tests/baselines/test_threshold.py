import pytest
from playing import ENV_IDS, make, play, rows

from linematch_env import load_arrivals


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
