"""The blossom algorithm on arbitrary graphs, beside rustworkx and its own proof."""

import numpy as np
import pytest

from linematch_env.optima import blossom, matching, pricing
from linematch_env.optima.matching import Graph
from linematch_env.optima.pricing import by_blossom
from linematch_env.toolkit import queues

COSTS = {
    "random": lambda rng, pairs, count: rng.random(len(pairs)),
    "ties": lambda rng, pairs, count: rng.integers(4, size=len(pairs)) / 4,
    "the plane": lambda rng, pairs, count: np.abs(
        np.subtract(*(rng.random(count) + 1j * rng.random(count))[pairs.T])
    ),
}


def random_graph(seed, costs):
    rng = np.random.default_rng(seed)
    count, density = rng.integers(2, 45), rng.choice([0.08, 0.2, 0.6, 1])
    pairs = np.argwhere(np.triu(rng.random((count, count)) < density, 1))
    costs = COSTS[costs](rng, pairs, count)
    losses = [rng.random(count), np.full(count, 100.0), 5 * rng.random(count)][seed % 3]
    is_useful = costs < losses[pairs].sum(axis=1)
    return matching.Graph(pairs[is_useful], costs[is_useful], losses)


def cost_of(graph, partners):
    first, second = graph.pairs.T
    is_taken = (partners[first] == second) & (partners[second] == first)
    assert 2 * is_taken.sum() == (partners >= 0).sum()
    return graph.costs[is_taken].sum() + graph.losses[partners < 0].sum()


@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize(("degree", "pause"), [(1, 10**6), (3, 1), (50, 10**6)])
def test_the_cost_is_that_of_rustworkx(costs, degree, pause, monkeypatch):
    monkeypatch.setattr(pricing, "FIRST_DEGREE", degree)
    monkeypatch.setattr(pricing, "WORK_BETWEEN_PAUSES", pause)
    for seed in range(80):
        graph = random_graph(seed, costs)
        found, exact = pricing.by_blossom(graph).partners, matching.exactly(graph)
        assert cost_of(graph, found) == pytest.approx(cost_of(graph, exact), rel=1e-13)


@pytest.mark.parametrize("costs", COSTS)
def test_a_heap_that_is_made_anew_gives_the_same_cost(costs):
    """A short heap fills up with stale events, as a large graph's seldom does."""
    for seed in range(80):
        graph = random_graph(seed, costs)
        whole = (2 * np.rint(each * 1e9).astype(np.int64) for each in graph[1:])
        solver = blossom.new_solver(graph.pairs, *whole)
        while not blossom.advance(solver, 1):
            solver.search["events"] = len(solver.heap)
            solver.heap["time"][0] = 0
            if blossom.advance(solver, solver.search["work"][0]):
                break
        found, exact = blossom.answer_of(solver)[0], matching.exactly(graph)
        assert cost_of(graph, found) == pytest.approx(cost_of(graph, exact), abs=1e-6)


@pytest.mark.parametrize("costs", COSTS)
def test_a_large_pool_gets_as_many_pairs_and_as_low_a_score_as_rustworkx_gives(costs, monkeypatch):
    for seed in range(40):
        graph = random_graph(seed, costs)
        scores = dict(zip(map(frozenset, graph.pairs.tolist()), graph.costs - 0.5, strict=True))
        results = []
        for few in (0, 10**6):
            monkeypatch.setattr("linematch_env.toolkit.rounds.FEW_PAIRS", few)
            pairs = queues.most_pairs(graph.pairs.T, graph.costs - 0.5)
            assert len({each for pair in pairs for each in pair}) == 2 * len(pairs)
            results.append((len(pairs), sum(scores[frozenset(pair)] for pair in pairs)))
        assert results[0] == pytest.approx(results[1], abs=1e-9)


def test_a_pools_scores_may_be_whole_numbers_but_not_infinite(monkeypatch):
    monkeypatch.setattr("linematch_env.toolkit.rounds.FEW_PAIRS", 0)
    triangle = np.array([[0, 1, 0], [1, 2, 2]])
    assert queues.most_pairs(triangle, np.array([5, 1, 3])) == [(1, 2)]
    with pytest.raises(ValueError, match="finite"):
        queues.most_pairs(triangle, np.array([5, np.inf, 3]))


def test_the_bound_on_rounding_is_a_true_float_for_any_number_of_nodes():
    count = 70_000
    pairs = np.arange(count).reshape(-1, 2)
    answer = by_blossom(Graph(pairs, np.ones(len(pairs)), np.full(count, 3.0)))
    assert answer.partners.tolist() == pairs[:, ::-1].ravel().tolist()
    assert 0 < answer.error_bound < 1e-9
