"""The blossom algorithm on arbitrary graphs, beside rustworkx and its own proof."""

from typing import NamedTuple

import numpy as np
import pytest
from solvers import by_rustworkx

from linematch_env.optima import blossom, pricing
from linematch_env.optima.answer import answer_of
from linematch_env.optima.listed import ListedGraph
from linematch_env.toolkit import queues

COSTS = {
    "random": lambda rng, pairs, count: rng.random(len(pairs)),
    "ties": lambda rng, pairs, count: rng.integers(4, size=len(pairs)) / 4,
    "the plane": lambda rng, pairs, count: np.abs(
        np.subtract(*(rng.random(count) + 1j * rng.random(count))[pairs.T])
    ),
}


class Graph(NamedTuple):
    pairs: np.ndarray
    costs: np.ndarray
    losses: np.ndarray


def random_graph(seed, costs):
    rng = np.random.default_rng(seed)
    count, density = rng.integers(2, 45), rng.choice([0.08, 0.2, 0.6, 1])
    pairs = np.argwhere(np.triu(rng.random((count, count)) < density, 1))
    costs = COSTS[costs](rng, pairs, count)
    losses = [rng.random(count), np.full(count, 100.0), 5 * rng.random(count)][seed % 3]
    is_useful = costs < losses[pairs].sum(axis=1)
    return Graph(pairs[is_useful], costs[is_useful], losses)


def cost_of(graph, partners):
    first, second = graph.pairs.T
    is_taken = (partners[first] == second) & (partners[second] == first)
    assert 2 * is_taken.sum() == (partners >= 0).sum()
    return graph.costs[is_taken].sum() + graph.losses[partners < 0].sum()


def whole_edges(graph):
    return np.c_[graph.pairs, 2 * np.rint(graph.costs * 1e9).astype(np.int64)]


def new_solver(graph):
    return blossom.new_solver(2 * np.rint(graph.losses * 1e9).astype(np.int64))


def assert_is_cheapest(graph, partners):
    assert cost_of(graph, partners) == pytest.approx(cost_of(graph, by_rustworkx(*graph)), abs=1e-6)


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize(("degree", "pause"), [(1, 10**6), (3, 1), (50, 10**6)])
def test_the_cost_is_that_of_rustworkx(costs, degree, pause, monkeypatch):
    monkeypatch.setattr(pricing, "DEGREE", degree)
    monkeypatch.setattr(pricing, "WORK_BETWEEN_PAUSES", pause)
    for seed in range(80):
        graph = random_graph(seed, costs)
        found = pricing.cheapest_matching(
            ListedGraph(graph.pairs.T.copy(), graph.costs), graph.losses
        )
        assert cost_of(graph, found) == pytest.approx(
            cost_of(graph, by_rustworkx(*graph)), rel=1e-13
        )


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("budget", [1, 10**6])
def test_edges_may_come_in_any_order_and_searches_may_be_stopped(costs, budget):
    for seed in range(150):
        graph = random_graph(seed, costs)
        solver = new_solver(graph)
        for edges in np.array_split(np.random.default_rng(seed).permutation(whole_edges(graph)), 6):
            solver = blossom.with_edges(solver, edges)
            solver.search["budget"] = budget
            assert blossom.advance(solver, 10**9)
        assert_is_cheapest(graph, answer_of(solver).partners)


@pytest.mark.parametrize("costs", COSTS)
def test_a_heap_that_is_made_anew_gives_the_same_cost(costs):
    """A short heap fills up with stale events, as a large graph's seldom does."""
    for seed in range(80):
        graph = random_graph(seed, costs)
        solver = blossom.with_edges(new_solver(graph), whole_edges(graph))
        while not blossom.advance(solver, 1):
            solver.search["events"] = len(solver.heap)
            solver.heap["time"][0] = 0
            if blossom.advance(solver, solver.search["work"][0]):
                break
        assert_is_cheapest(graph, answer_of(solver).partners)


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("has_sides", [False, True])
def test_a_pool_gets_as_many_pairs_and_as_low_a_score_as_rustworkx_gives(costs, has_sides):
    for seed in range(40):
        pairs, scores, losses = random_graph(seed, costs)
        is_kept = (pairs.sum(axis=1) % 2 == 1) | (not has_sides)
        graph = Graph(pairs[is_kept], scores[is_kept], np.full(len(losses), 100.0))
        sides, partners = np.arange(len(losses)) % 2, np.full(len(losses), -1)
        for a, b in queues.most_pairs(
            graph.pairs.T, graph.costs - 0.5, sides if has_sides else None
        ):
            partners[a], partners[b] = b, a
        assert_is_cheapest(graph, partners)


def test_a_pools_scores_may_be_whole_numbers_but_not_infinite():
    triangle = np.array([[0, 1, 0], [1, 2, 2]])
    assert queues.most_pairs(triangle, np.array([5, 1, 3])) == [(1, 2)]
    with pytest.raises(ValueError, match="finite"):
        queues.most_pairs(triangle, np.array([5, np.inf, 3]))


@pytest.mark.parametrize(
    ("candidates", "count", "sides", "cause"),
    [
        ([[0, 1, 2], [1, 2, 3]], 100_000, None, "shape"),
        ([[0, 1], [1, 2], [2, 3]], 3, None, "shape"),
        ([[0, 1], [1, 1]], 2, None, "different"),
        ([[0, 1], [1, -1]], 2, None, "negative"),
        ([[0, 1], [1, 2]], 2, [0, 1, 1], "either side"),
        ([[0, 1], [1, 2]], 2, [0, 1], "either side"),
    ],
)
def test_candidates_that_do_not_fit_are_refused(candidates, count, sides, cause):
    with pytest.raises(ValueError, match=cause):
        queues.most_pairs(np.array(candidates), np.ones(count), sides and np.array(sides))
