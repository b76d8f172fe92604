"""The optimum of a queue under any cost, and under restrictions on who may meet whom."""

from itertools import product

import numpy as np
import pytest
import rustworkx
from pair_costs import QUEUE_COSTS
from playing import Case
from queue_referee import brute_force
from queueing import BIPARTITE_QUEUE, QUEUE, episode, restricted

from linematch_env.optima import pricing
from linematch_env.optima import queue as optimum

ALL = ("group", "accepts", "avoid", "player")
COSTS_AND_RESTRICTIONS = [
    *((name, ()) for name in QUEUE_COSTS),
    *(("weights", (kind,)) for kind in ALL),
    *((name, ALL) for name in ("a weight, one axis", "squared", "a matrix that forbids")),
]
each_setting = pytest.mark.parametrize(("name", "kinds"), COSTS_AND_RESTRICTIONS, ids=str)
RULES = [
    {"timeout": 6, "wait_cost": 0.05, "loss_cost": 0.6},
    {"timeout": 1000, "wait_cost": 0, "loss_cost": 50},
    {"timeout": 1000, "wait_cost": 0.01, "loss_cost": 1, "patience": "expon:scale=40"},
]


@pytest.fixture(params=product([QUEUE, BIPARTITE_QUEUE], [1, pricing.DEGREE]), ids=str)
def env_id(request, monkeypatch):
    """With a degree of 1, the solver starts with very few pairs, and takes many rounds."""
    monkeypatch.setattr(pricing, "DEGREE", request.param[1])
    return request.param[0]


def optimum_and_queue(env_id, name, kinds, n, seed):
    """Return our optimum of a random episode, and that episode in the referee's terms."""
    cost = QUEUE_COSTS[name]
    case = Case(env_id, cost.arguments | RULES[seed % len(RULES)], cost.distance)
    env = case.make(n=n)
    options, queue = restricted(*episode(case, env, seed), seed, kinds)
    scenario = env.unwrapped.scenario.with_options(options)
    instances = scenario.generate([np.random.default_rng(0)], [0])
    return optimum.optimal_costs(scenario.problem, instances)[0], queue


def on_the_complete_graph(queue):
    """Try every pair, and take the matching that saves the most beside losing everyone."""
    losses = [queue.loss_cost + queue.wait_cost * queue.stay(i) for i in range(len(queue.times))]
    graph = rustworkx.PyGraph()
    graph.add_nodes_from(losses)
    for j, later in enumerate(queue.times):
        for i, earlier in enumerate(queue.times[:j]):
            if later <= earlier + queue.stay(i) and queue.may_pair(i, j):
                cost = queue.gap(i, j) + queue.wait_cost * (later - earlier)
                graph.add_edge(i, j, max(losses[i] + losses[j] - cost, 0))
    pairs = rustworkx.max_weight_matching(graph, weight_fn=lambda saving: int(saving * 1e12))
    return sum(losses) - sum(graph.get_edge_data(*pair) for pair in pairs)


@each_setting
def test_the_optimum_is_that_of_brute_force(env_id, name, kinds):
    for seed in range(6):
        found, queue = optimum_and_queue(env_id, name, kinds, 6 + seed, seed)
        assert found == pytest.approx(brute_force(queue), rel=1e-10)


@each_setting
def test_leaving_pairs_out_loses_nothing(env_id, name, kinds):
    for seed in range(len(RULES)):
        found, queue = optimum_and_queue(env_id, name, kinds, 60 + seed, seed)
        assert found == pytest.approx(on_the_complete_graph(queue), rel=1e-9, abs=1e-8)
