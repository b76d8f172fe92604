"""`batch` has three solvers, by the size of a round. All must find the same best plans."""

import tracemalloc

import numpy as np
import pytest
from playing import generate, make
from queueing import BIPARTITE_QUEUE, QUEUE
from scipy.optimize import linear_sum_assignment

from linematch_baselines.queue.batch import Batch
from linematch_env import LineMatchError, LiveQueue, make_agent
from linematch_env.toolkit import queues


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


def test_a_crowd_in_groups_of_two_lists_no_pair_across_groups():
    queue = LiveQueue("batch:cap=1000,tick=5", dim=2)
    for id in range(10_000):
        queue.add(id, (id % 7, 0), now=1, group=id // 2)
    tracemalloc.start()
    events = queue.advance(now=5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [event.ids for event in events] == [(id, id + 1) for id in range(0, 10_000, 2)]
    assert peak < 50e6


@pytest.mark.parametrize("huge", [1e6, 1e12, 1e15, 1e18, -1e15])
@pytest.mark.parametrize(("count", "has_sides"), [(12, False), (120, False), (120, True)])
@pytest.mark.parametrize("is_forced", [False, True])
def test_huge_scores_hide_no_small_ones(huge, count, has_sides, is_forced):
    """The others' best plan is the same whatever another pair costs, or else it is refused."""
    rng, sides = np.random.default_rng(0), np.arange(count + 2) % 2
    pairs = np.array(np.triu_indices(count, 1))
    pairs = pairs[:, sides[pairs[0]] != sides[pairs[1]]]
    scores = rng.random(pairs.shape[1])
    table = np.zeros((count, count))
    table[*pairs] = table[*pairs[::-1]] = scores
    least = table[::2, 1::2][linear_sum_assignment(table[::2, 1::2])].sum()
    more = [[count], [count + 1]] if is_forced or huge < 0 else [[0, count], [count + 1] * 2]
    extra = [huge] if len(more[0]) == 1 else [huge, 0]
    arguments = np.c_[pairs, more], np.r_[scores, extra], sides if has_sides else None
    if abs(huge) > 1e6 and len(extra) == 1:
        with pytest.raises(LineMatchError, match="differ too much"):
            queues.most_pairs(*arguments)
        return
    found = queues.most_pairs(*arguments)
    assert len(found) == count // 2 + 1
    assert sum(table[a, b] for a, b in found if max(a, b) < count) == pytest.approx(least)


def test_scores_that_cannot_be_added_up_are_refused():
    pairs = np.array([[0, 1, 2, 0, 4], [1, 2, 3, 3, 5]])
    assert len(queues.most_pairs(pairs[:, :4], np.array([1e100, 1, 2, 3]))) == 2
    with pytest.raises(LineMatchError, match="differ too much"):
        queues.most_pairs(pairs, np.array([1, 2, 3, 4, 1e100]))
