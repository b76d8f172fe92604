"""The optimum of the paper's game under costs that are weighted, or are no metric."""

import numpy as np
import pytest
import rustworkx
from pair_costs import FINITE_COSTS
from playing import BIPARTITE_METRIC, METRIC, generate, make
from referee import Referee

from linematch_env.optima import paper as optimum
from linematch_env.optima import pricing
from linematch_env.optima.paper import optimal_costs

each_cost = pytest.mark.parametrize("cost", FINITE_COSTS.values(), ids=FINITE_COSTS)


@each_cost
@pytest.mark.parametrize("wait_cost", [0, 0.03])
@pytest.mark.parametrize(
    ("env_id", "small"), [(METRIC, 0), (BIPARTITE_METRIC, 0), (BIPARTITE_METRIC, 8)]
)
def test_the_optimum_is_that_of_brute_force(env_id, small, wait_cost, cost, monkeypatch):
    monkeypatch.setattr(optimum, "SMALL_ASSIGNMENT", small)
    monkeypatch.setattr(pricing, "DEGREE", 1)
    env = make(env_id, n=8, wait_cost=wait_cost, **cost.arguments)
    instances = generate(env, 12)
    expected = [
        Referee(requests.tolist(), sides.tolist() or None, cost.distance, wait_cost).optimum()
        for requests, sides in zip(*instances, strict=True)
    ]
    assert optimal_costs(env.problem, instances) == pytest.approx(expected, rel=1e-12)


def on_the_complete_graph(places, distance, wait_cost):
    """Solve in whole numbers. No optimum here comes near the ceiling of 1e15."""
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(
        [
            (i, j, min(distance(a, b) + wait_cost * (i - j), 1e15))
            for i, a in enumerate(places)
            for j, b in enumerate(places[:i])
        ]
    )
    pairs = rustworkx.max_weight_matching(graph, True, lambda cost: 10**30 - int(cost * 1e14))
    return sum(graph.get_edge_data(*pair) for pair in pairs)


@each_cost
@pytest.mark.parametrize("wait_cost", [0, 0.001])
@pytest.mark.parametrize("degree", [1, pricing.DEGREE])
def test_leaving_pairs_out_loses_nothing(degree, wait_cost, cost, monkeypatch):
    monkeypatch.setattr(pricing, "DEGREE", degree)
    env = make(METRIC, n=90, wait_cost=wait_cost, **cost.arguments)
    instances = generate(env, 1)
    expected = on_the_complete_graph(instances.requests[0].tolist(), cost.distance, wait_cost)
    assert optimal_costs(env.problem, instances) == pytest.approx([expected], rel=1e-10)


def test_a_large_game_with_squared_costs_on_one_axis_pairs_neighbours():
    env = make(METRIC, n=30_000, metric="sqeuclidean", dim=1, arrivals="normal")
    instances = generate(env, 1)
    expected = np.square(np.diff(np.sort(instances.requests.ravel()))[::2]).sum()
    assert optimal_costs(env.problem, instances) == pytest.approx([expected], rel=1e-10)
