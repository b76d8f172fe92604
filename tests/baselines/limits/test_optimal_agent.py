"""The agent `optimal`, played by a plain loop that checks every move."""

import itertools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from linematch_baselines.limits.agent import Optimal
from linematch_env.support.errors import LineMatchError, UnsupportedError


def problem(n, **changes):
    fields = {"n": n, "bipartite": False, "on_line": True, "wait_cost": 0.0}
    return SimpleNamespace(**fields | changes)


def finite(points, probabilities=None):
    probabilities = probabilities or [1 / len(points)] * len(points)
    return SimpleNamespace(atoms=lambda: (np.array(points, float), np.array(probabilities)))


def observe(request, pool, remaining, n):
    padding = n // 2 - len(pool)
    return {
        "request": np.array([request], float),
        "pool": np.array(pool + [0] * padding, float),
        "pool_size": np.array([len(pool)]),
        "remaining": np.array([remaining]),
        "action_mask": np.array([len(pool) < remaining] + [True] * len(pool) + [False] * padding),
    }


def play(agent, requests, waits_first=0):
    agent.reset(seed=0)
    pool, cost, n = [], 0.0, len(requests)
    for step, request in enumerate(requests):
        obs = observe(request, pool, n - step, n)
        action = 0 if step < waits_first else agent.act(obs)
        assert action >= 0
        assert obs["action_mask"][action]
        if action:
            cost += abs(request - pool.pop(action - 1))
        else:
            pool = sorted([*pool, request])
    assert not pool
    return cost


@pytest.mark.parametrize(
    ("points", "probabilities", "n", "expected"),
    [
        ([7], [1.0], 4, 0),
        ([0, 1, 2], [1 / 3] * 3, 4, 92 / 81),
        ([0, 1, 2, 3, 4], [1 / 5] * 5, 6, 8088 / 3125),
    ],
)
def test_its_mean_cost_over_all_sequences_is_the_optimum(points, probabilities, n, expected):
    agent = Optimal(problem(n), finite(points, probabilities))
    chance = dict(zip(points, probabilities, strict=True))
    mean = sum(
        math.prod(map(chance.get, requests)) * play(agent, requests)
        for requests in itertools.product(points, repeat=n)
    )
    assert mean == pytest.approx(expected, rel=1e-11)
    assert agent.expected_cost == pytest.approx(expected, rel=1e-13)


def test_its_moves_cost_the_optimum_on_a_long_uneven_episode():
    points, probabilities = [-8, -3, 0, 1, 5, 6, 20], [0.05, 0.1, 0.3, 0.2, 0.15, 0.15, 0.05]
    agent = Optimal(problem(30), finite(points, probabilities))
    pools, mean = {(): 1.0}, 0.0
    for remaining in range(30, 0, -1):
        following = {}
        for (pool, reach), (request, chance) in itertools.product(
            pools.items(), zip(points, probabilities, strict=True)
        ):
            action = agent.act(observe(request, list(pool), remaining, 30))
            if action:
                mean += reach * chance * abs(request - pool[action - 1])
            after = (
                pool[: action - 1] + pool[action:] if action else tuple(sorted((*pool, request)))
            )
            following[after] = following.get(after, 0) + reach * chance
        pools = following
    assert list(pools) == [()]
    assert mean == pytest.approx(agent.expected_cost, rel=1e-12)


@pytest.mark.parametrize("waits_first", [2, 4, 6])
def test_it_stays_legal_after_another_player_leaves_duplicates(waits_first):
    agent = Optimal(problem(12), finite([0, 1, 5]))
    for requests in np.random.default_rng(0).choice([0, 1, 5], (100, 12)).tolist():
        play(agent, requests, waits_first)


def test_a_pickled_copy_plays_alike():
    agent = Optimal(problem(20), finite(range(8)))
    copy = pickle.loads(pickle.dumps(agent))
    for requests in np.random.default_rng(0).integers(0, 8, (20, 20)).tolist():
        assert play(copy, requests) == play(agent, requests)


def test_rounding_does_not_put_a_request_outside_the_support():
    agent = Optimal(problem(4), finite([0, 0.1 + 0.2, 1]))
    assert play(agent, [0.3, 1, 0.3, 1]) == 0


@pytest.mark.parametrize("location", [0.5, -1, 3, np.nan])
def test_a_request_outside_the_support_is_an_error(location):
    agent = Optimal(problem(4), finite([0, 1, 2]))
    with pytest.raises(LineMatchError, match="outside the support"):
        agent.act(observe(location, [], 4, 4))


def test_a_longer_episode_than_it_was_built_for_is_an_error():
    with pytest.raises(LineMatchError, match="built for n = 4"):
        play(Optimal(problem(4), finite([0, 1])), [0, 1] * 3)


@pytest.mark.parametrize(
    ("task", "distribution", "message"),
    [
        (problem(4, bipartite=True), finite([0, 1]), "bipartite.*LineMatch-v0"),
        (problem(4, on_line=False), finite([0, 1]), "metric.*LineMatch-v0"),
        (problem(4, wait_cost=0.1), finite([0, 1]), "wait_cost=0"),
        (problem(4), None, "known distribution.*grid:points=8"),
        (problem(4), SimpleNamespace(atoms=lambda: None), "finitely many.*grid:points=8"),
        (problem(100), finite(range(64)), "states.*grid:points=8"),
    ],
)
def test_a_refusal_gives_the_cause_and_the_remedy(task, distribution, message):
    with pytest.raises(UnsupportedError, match=message):
        Optimal(task, distribution)
