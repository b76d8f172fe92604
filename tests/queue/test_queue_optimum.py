from dataclasses import replace

import numpy as np
import pytest
from playing import RING, generate, make, run
from queue_referee import brute_force
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, QUEUE_IDS, episode
from solvers import by_rustworkx

from linematch_env import LineMatchError
from linematch_env.optima import pricing
from linematch_env.optima import queue as optimum
from linematch_env.optima.pricing import OutOfReachError, pairs_of
from linematch_env.optima.queue import optimal_costs, optimal_partners

DAY = 86_400
SETTINGS = {
    "defaults": {},
    "day": {"timeout": DAY},
    "ages": {"timeout": 1e9},
    "patience": {"timeout": DAY, "patience": "expon:scale=60"},
    "islands": {"timeout": DAY, "max_distance": 25},
    "costly-patience": {"loss_cost": 1e7, "patience": "expon:scale=4"},
    "immense-losses": {"loss_cost": 1e18, "timeout": DAY},
    "immense-timeout": {"timeout": 1e15},
    "free-waiting": {"timeout": DAY, "wait_cost": 0, "arrivals": "normal"},
    "free-losses": {"loss_cost": 0},
    "ties": {"timeout": DAY, "arrivals": "grid:points=3", "wait_cost": 0},
    "rush": {"rate": 100},
    "lull": {"rate": 0.01, "timeout": 3_600},
    "plane": {"dim": 2, "timeout": DAY, "max_distance": 150},
    "globe": {"metric": "great-circle", "timeout": DAY},
    "ring": {"metric": RING, "timeout": DAY, "wait_cost": 0.1},
}


def one_run(env_id, n, seed=0, **arguments):
    """Return the arguments of `optimal_partners`."""
    env = make(env_id, n=n, **arguments)
    requests, sides, times, patience = (each[0] for each in generate(env, 1, seed))
    return env.problem, requests, sides, times, times + np.minimum(patience, env.problem.timeout)


def assert_is_optimal(problem, requests, sides, times, departures):
    """Compare with rustworkx, on a graph made by trying every pair."""
    distances = problem.metric.distances(requests, requests)
    costs = distances + problem.wait_cost * np.abs(times[:, None] - times)
    is_legal = np.triu((times <= departures[:, None]) & (distances <= problem.max_distance), 1)
    if problem.bipartite:
        is_legal &= sides[:, None] != sides
    losses = problem.loss_cost + problem.wait_cost * (departures - times)
    is_useful = is_legal & (costs < losses[:, None] + losses)
    best = by_rustworkx(np.argwhere(is_useful), costs[is_useful], losses)

    found = optimal_partners(problem, requests, sides, times, departures)
    first, second = pairs_of(found)
    assert is_legal[first, second].all()
    assert np.array_equal(found[second], first)
    assert 2 * len(first) + (found == -1).sum() == len(times)
    # Summed separately, so that huge losses do not hide the pairs' cost.
    more_lost = np.sort(losses[found < 0]).sum() - np.sort(losses[best < 0]).sum()
    excess = more_lost + (costs[first, second].sum() - costs[pairs_of(best)].sum())
    assert abs(excess) <= 1e-9 * costs[first, second].sum() + 1e-9


@pytest.fixture(params=[1, pricing.DEGREE])
def degree(request, monkeypatch):
    """At 1, the solver starts with very few pairs, and takes many rounds."""
    monkeypatch.setattr(pricing, "DEGREE", request.param)


@pytest.mark.parametrize("case", QUEUE_CASES.values(), ids=QUEUE_CASES)
def test_the_optimum_is_that_of_brute_force(case, degree):
    for seed in range(12):
        env = case.make(n=1 + seed)
        options, queue = episode(case, env, seed)
        info = run(env, lambda _: 0, **options)[1][-1][4]
        assert info["optimal_cost"] == pytest.approx(brute_force(queue), rel=1e-9)


@pytest.mark.parametrize("arguments", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize("env_id", QUEUE_IDS)
def test_the_partners_are_optimal(env_id, arguments, degree):
    sides = {"sides": 0.3} if env_id == BIPARTITE_QUEUE else {}
    for n in (120, 121):
        assert_is_optimal(*one_run(env_id, n, seed=n, **arguments, **sides))


@pytest.mark.parametrize("env_id", QUEUE_IDS)
@pytest.mark.parametrize("clock", ["epoch", "minutes", "clumps"])
def test_a_log_may_have_any_clock_and_stays_of_its_own(env_id, clock, degree):
    problem, requests, sides, times, _ = one_run(env_id, 99)
    times = {
        "epoch": 1.7e9 + times,
        "minutes": (times / 60).round() * 60,
        "clumps": np.arange(99) // 9 * 600 + times / 100,
    }[clock]
    departures = np.where(np.arange(99) % 3, times[-1], times + 5)
    assert_is_optimal(replace(problem, n=None), requests, sides, times, departures)


def test_with_no_timeout_everyone_stays_for_the_last_arrival():
    env = make(QUEUE, n=2)
    vars(env.problem)["timeout"] = np.inf
    times = np.array([[0.2, 0.9]])
    assert times[0, 0] + (times[0, 1] - times[0, 0]) < times[0, 1]
    instances = generate(make(QUEUE, n=2), 1)._replace(requests=np.zeros((1, 2, 1)), times=times)
    assert optimal_costs(env.problem, instances) == pytest.approx([2 * 0.7])


def test_long_work_is_refused(monkeypatch):
    monkeypatch.setattr(optimum, "MAX_WORK", 10)
    with pytest.raises(OutOfReachError, match=r"^The exact optimum [^.]*\.$"):
        optimal_partners(*one_run(QUEUE, 100))
    with pytest.raises(LineMatchError, match=r"too long.*Lower n"):
        run(make(QUEUE, n=10), lambda _: 0)


def test_small_losses_beside_immense_ones_still_count():
    env = make(QUEUE, n=4, wait_cost=1e7, timeout=1e11, loss_cost=1)
    given = {"requests": [0, 0.1, 5, 5], "times": [0, 0, 1, 1], "patience": [0, 0, np.inf, np.inf]}
    assert run(env, lambda _: 0, **given)[1][-1][4]["optimal_cost"] == pytest.approx(0.1)
