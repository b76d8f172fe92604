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


def first_coordinate(a, b):
    return abs(a[0] - b[0])


# How to write a line's locations in another space, and the cost there.
LINES = {
    "one coordinate": (lambda x: x, {"dim": 1}),
    "a weight of 0": (lambda x: np.c_[np.cos(99 * x), x], {"metric": [0, 1]}),
    "a tiny weight": (lambda x: np.c_[np.cos(99 * x), x], {"metric": [1e-9, 1]}),
    "a constant coordinate": (lambda x: np.c_[x, 0 * x + 5], {}),
    "a diagonal": (lambda x: np.c_[0.25 * x, -0.75 * x], {"metric": "manhattan"}),
    "a function": (lambda x: np.c_[x, np.cos(99 * x)], {"metric": first_coordinate}),
}


@pytest.mark.parametrize("sides", ["", "Bipartite"])
@pytest.mark.parametrize(("written", "cost"), LINES.values(), ids=LINES)
def test_threshold_is_as_strong_on_a_line_however_that_is_written(written, cost, sides):
    line = np.random.default_rng(0).normal(size=20_000)
    options = {"optimum": False} | ({"sides": "alternating"} if sides else {})
    expected = rows("threshold", 1000, line, env=f"{sides}LineMatch-v0", **options)
    found = rows("threshold", 1000, written(line), env=f"{sides}MetricMatch-v0", **options, **cost)
    assert found["threshold"]["mean_cost"] == pytest.approx(
        expected["threshold"]["mean_cost"], 0.03
    )


def test_a_coordinate_that_does_not_count_weakens_neither_threshold_nor_ppo():
    rng, options = np.random.default_rng(0), {"env": "MetricMatch-v0", "optimum": False}
    plane = rng.normal(size=(6000, 2))
    expected = rows("threshold,ppo", 1000, plane, **options)
    weighted = rows(
        "threshold,ppo", 1000, np.c_[plane, rng.random(6000)], metric=[1, 1, 0], **options
    )
    constant = rows("threshold", 1000, np.c_[plane, np.ones(6000)], **options)
    for name, row in [*weighted.items(), *constant.items()]:
        assert row["mean_cost"] == pytest.approx(expected[name]["mean_cost"])


def test_threshold_along_a_line_acts_as_it_plays_whole_episodes():
    env = make("MetricMatch-v0", n=200, dim=1, arrivals="normal", optimum=False)
    agent = make_agent("threshold", env)
    for seed in (0, 1):
        observation, info = env.reset(seed=seed)
        while "total_cost" not in info:
            observation, _, _, _, info = env.step(agent.act(observation))
        line = rows("threshold", 200, env.history.requests.ravel())
        assert info["total_cost"] == pytest.approx(line["threshold"]["mean_cost"], 0.05)
