"""The spatial index against a plain scan, with pools far too large for the engine's own scan."""

import math

import numpy as np
import pytest
from playing import BIPARTITE_METRIC, METRIC, Case
from queueing import BIPARTITE_QUEUE, QUEUE
from referee import great_circle, manhattan, squared, weighted_maximum

from linematch_env import make_agent


def poles_and_date_line(rng, n):
    return np.column_stack([rng.choice([-90, 0, 89.99], n), rng.choice([-1, 1], n) * 179.9]) + (
        rng.random((n, 2)) * [0.01, 0.1]
    )


def lattice(rng, n):
    return rng.integers(6, size=(n, 2))


LONG = {"timeout": 400, "tick": 150, "patience": "expon:scale=500"}
CASES = {
    "plane": Case(METRIC, {}, math.dist),
    "drift": Case(METRIC, {"arrivals": "trend:size=600"}, math.dist),
    "ties": Case(BIPARTITE_METRIC, {"arrivals": lattice, "metric": "manhattan"}, manhattan),
    "one place": Case(METRIC, {"arrivals": "grid:points=1"}, math.dist),
    "six axes": Case(METRIC, {"dim": 6, "arrivals": "cauchy"}, math.dist),
    "squared": Case(METRIC, {"metric": "sqeuclidean"}, squared),
    "weighted": Case(METRIC, {"metric": "chebyshev:weights=1,0,4"}, weighted_maximum),
    "small weights": Case(
        METRIC,
        {"metric": [0.5, 0.01]},
        lambda a, b: math.hypot(0.5 * (a[0] - b[0]), 0.01 * (a[1] - b[1])),
    ),
    "globe": Case(METRIC, {"metric": "great-circle"}, great_circle),
    "poles": Case(
        METRIC, {"metric": "great-circle", "arrivals": poles_and_date_line}, great_circle
    ),
    "queue": Case(QUEUE, {"dim": 3, **LONG}, math.dist),
    "queue ties": Case(
        BIPARTITE_QUEUE, {"arrivals": lattice, "dim": 2, "metric": "manhattan", **LONG}, manhattan
    ),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_nearest_view_offers_the_four_nearest_with_the_earlier_first_among_equals(case):
    env, rng = case.make(n=900, view="nearest", optimum=False).unwrapped, np.random.default_rng(0)
    largest = 0
    for seed in range(2):
        env.reset(seed=seed)
        is_over = False
        while not is_over:
            if rng.random() < 0.15:
                games, t = env.simulator.games, int(env.simulator.games.status["t"][0])
                places, sides = games.requests[0].tolist(), games.sides[0]
                waiting = np.flatnonzero(env.history.partners == -1).tolist()
                others = [j for j in waiting if j != t and (not len(sides) or sides[j] != sides[t])]
                ranked = sorted(others, key=lambda j: (case.distance(places[t], places[j]), j))
                offered = env.simulator.buffers.choices[0, 1:]
                assert offered[offered >= 0].tolist() == ranked[:4]
                largest = max(largest, len(others))
            if rng.random() < 0.002:
                env = env.branch(seed)
            is_over = env.step(int(rng.integers(1, 5)) if rng.random() < 0.15 else 0)[2]
    assert largest > 100


@pytest.mark.parametrize("name", ["plane", "drift", "ties"])
def test_a_whole_episode_matches_the_nearest_as_a_plain_scan_does(name):
    case, n = CASES[name], 3000
    env = case.make(n=n, optimum=False).unwrapped
    env.reset(seed=0)
    requests, sides = instances = env.simulator.instances()
    partners = make_agent("threshold:c=0.05", env).play(instances, [0]).partners[0]
    matches = np.flatnonzero(partners < np.arange(n))
    for t in matches:
        is_there = (np.arange(n) < t) & (partners >= t)
        if sides.size:
            is_there &= sides[0] != sides[0, t]
        gaps = np.linalg.norm(requests[0] - requests[0, t], 1 if name == "ties" else 2, axis=1)
        assert partners[t] == np.where(is_there, gaps, np.inf).argmin()
    assert len(matches) == n // 2
