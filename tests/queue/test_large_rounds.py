"""`batch` has three solvers, by the size of a round. All must find the same best plans."""

import numpy as np
import pytest
from playing import generate, make
from queueing import BIPARTITE_QUEUE, QUEUE
from scipy.optimize import linear_sum_assignment

from linematch_baselines.queue.rounds import Batch
from linematch_env import LiveQueue, make_agent


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (QUEUE, {}),
        (QUEUE, {"arrivals": "randint:low=1400,high=1600"}),
        (QUEUE, {"group": {"a": 1, "b": 2}, "rate": 3}),
        (BIPARTITE_QUEUE, {}),
    ],
)
@pytest.mark.parametrize("spec", ["batch:cap=60,tick=1", "batch:cap=200,tick=8"])
def test_compiled_rounds_are_those_of_python_even_with_ties(env_id, arguments, spec, monkeypatch):
    env = make(env_id, n=600, tick=float(spec[-1]), **arguments)
    agent, instances = make_agent(spec, env), generate(env, 1)
    compiled = agent.play(instances, [0]).partners
    monkeypatch.setattr(Batch, "schedule", lambda self: (self.tick, np.inf, -1.0))
    assert np.array_equal(compiled, agent.play(instances, [0]).partners)


def one_tick(places, sides=None, **arguments):
    queue = LiveQueue("batch:cap=1e9,tick=10", **arguments)
    for id, place in enumerate(places):
        queue.add(id, place, None if sides is None else sides[id], now=1)
    ids = np.array([event.ids for event in queue.advance(now=10)])
    return len(ids), np.abs(np.subtract(*places[ids.T])).sum()


def test_a_crowd_on_the_line_leaves_out_the_one_who_costs_most():
    ratings = np.random.default_rng(0).normal(1500, 300, 2001).round()
    ordered = np.sort(ratings)
    least = min(np.diff(np.delete(ordered, out))[::2].sum() for out in range(2001))
    assert one_tick(ratings) == (1000, least)


def test_a_crowd_with_sides_gets_the_cheapest_assignment():
    rng = np.random.default_rng(0)
    ratings, sides = rng.normal(1500, 300, 700).round(), rng.integers(2, size=700)
    costs = np.abs(ratings[sides == 0, None] - ratings[sides == 1])
    least = costs[linear_sum_assignment(costs)].sum()
    assert one_tick(ratings, sides, env=BIPARTITE_QUEUE) == (min(costs.shape), least)
