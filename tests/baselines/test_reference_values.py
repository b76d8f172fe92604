"""Figures that were computed independently of the product."""

import itertools
import math
import random

import numpy as np
import pytest
import transcription
from playing import BIPARTITE_LINE, LINE, generate, make, play, rows

from linematch_env import Empirical, load_arrivals, make_agent


@pytest.mark.parametrize(
    ("agent", "env_id", "n", "ratio", "tolerance"),
    [
        ("greedy", LINE, 10, 11 / 3, 0.02),
        ("greedy", LINE, 100, 101 / 3, 0.01),
        ("half-wait:one_sided=nearest", LINE, 100, 7.85, 0.03),
        ("greedy", BIPARTITE_LINE, 100, 3.2, 0.04),
        ("reduction:one_sided=nearest", BIPARTITE_LINE, 100, 1.73, 0.03),
    ],
)
def test_uniform_arrivals_give_the_known_ratios(agent, env_id, n, ratio, tolerance):
    found = rows([agent], n, episodes=5000, env=env_id)[agent]
    assert found["ratio"] == pytest.approx(ratio, rel=tolerance)


@pytest.mark.parametrize(
    ("agent", "subroutine", "ratio"),
    [
        ("framework", transcription.ordinal_buckets, 10.35),
        ("framework-known", transcription.known_buckets(lambda x, tag: x), 7.71),
    ],
)
def test_the_framework_has_the_known_ratio_but_for_its_better_pick(agent, subroutine, ratio):
    """The known figures pick the "arbitrary" partner at random, and our agent picks a near one."""
    env, pick = make(n=100), random.Random(0).choice
    instances, costs = generate(env, 4000), []
    for line in instances.requests[:, :, 0]:
        learns = agent == "framework"
        pairs = transcription.framework(line.tolist(), [0] * 100, 2, subroutine, learns, pick)
        costs.append(np.abs(np.diff(line[pairs])).sum())
    optimum = np.diff(np.sort(instances.requests[:, :, 0]))[:, ::2].sum(axis=1).mean()
    assert np.mean(costs) / optimum == pytest.approx(ratio, rel=0.02)
    ours = make_agent(agent, env).play(instances, np.arange(4000)).status["cost"].mean()
    assert 0.93 < ours / np.mean(costs) < 0.99


def test_the_optimal_agent_has_the_exact_cost_over_all_sequences_in_the_env():
    env = make(n=4, arrivals=Empirical([0, 1, 2]), illegal_action="raise")
    agent, total = make_agent("optimal", env), 0
    for requests in itertools.product(range(3), repeat=4):
        play(agent, env, requests=requests)
        total += env.history.cost
    assert total == 92


def test_the_optimal_agent_has_the_exact_ratio_in_a_comparison():
    law = Empirical([0, 1, 5, 6], [0.1, 0.4, 0.3, 0.2])
    found = rows("optimal,threshold,greedy", 8, law, 1500)["optimal"]
    low, high = found["ratio_ci"]
    assert math.isclose(found["ratio"], 21353 / 6250 / (2271653 / 781250), abs_tol=high - low)
    assert found["extra_cost"] == 0


@pytest.mark.parametrize(
    ("file", "column", "n", "optimum", "greedy"),
    [
        ("chess_games.csv", "white_rating", 8000, 976, 614_412),
        ("lichess_games.pgn", "WhiteElo", 200, 1402, 38_426),
    ],
)
def test_real_ratings_give_the_known_costs(real_data, file, column, n, optimum, greedy):
    found = rows("greedy", n, load_arrivals(real_data / file, column=column))["greedy"]
    assert (found["mean_opt"], found["mean_cost"]) == (optimum, greedy)


def test_the_first_hundred_chess_ratings_have_the_known_optimum(real_data):
    ratings = load_arrivals(real_data / "chess_games.csv", column="white_rating")
    assert rows("greedy", 100, ratings, 1)["greedy"]["mean_opt"] == 453


def test_resampled_chess_ratings_give_the_known_ratios(real_data):
    ratings = load_arrivals(real_data / "chess_games.csv", "resample", column="white_rating")
    found = rows("greedy,half-wait:one_sided=nearest", 100, ratings, 5000)
    assert [row["ratio"] for row in found.values()] == pytest.approx([21.7, 5.8], rel=0.03)
