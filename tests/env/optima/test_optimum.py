import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playing import BIPARTITE_LINE, LINE, METRIC, generate, make
from referee import Referee
from scipy import integrate, stats
from solvers import use_pymatching

from linematch_env import LineMatchError
from linematch_env.optima import matching, pairing, pricing
from linematch_env.optima import paper as optimum
from linematch_env.optima.paper import optimal_costs
from linematch_env.problem.costs import make_metric
from linematch_env.problem.definition import Instances, Problem
from linematch_env.problem.metrics import Metric

coordinates = st.integers(-3, 3).map(float) | st.floats(-1e9, 1e9).map(lambda x: round(x, 9))


@pytest.mark.parametrize("bipartite", [False, True])
@pytest.mark.parametrize("dim", [1, 2])
@given(data=st.data(), half=st.integers(1, 4), wait_cost=st.sampled_from([0, 0, 0.3, 1e7]))
def test_the_optimum_equals_brute_force(bipartite, dim, data, half, wait_cost):
    n = 2 * half
    flat = data.draw(st.lists(coordinates, min_size=n * dim, max_size=n * dim))
    sides = data.draw(st.permutations([0, 1] * half)) if bipartite else []
    requests = np.reshape(flat, (1, n, dim))
    metric = Metric() if dim == 1 else make_metric("euclidean", dim, None)
    problem = Problem(n, bipartite, metric, wait_cost)
    referee = Referee(requests[0].tolist(), sides or None, math.dist, wait_cost)
    found = optimal_costs(problem, Instances(requests, np.array([sides], np.int8)))
    assert found[0] == pytest.approx(referee.optimum(), rel=1e-12, abs=0)


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
@pytest.mark.parametrize("bipartite", [False, True])
def test_the_solvers_agree_with_sorting_on_a_line_in_any_unit(bipartite, unit):
    requests, sides = generate(make(BIPARTITE_LINE, n=60), 2)
    instances = Instances(requests * unit, sides)
    solved = optimal_costs(Problem(60, bipartite, make_metric("manhattan", 1, None)), instances)
    np.testing.assert_allclose(solved, optimal_costs(Problem(60, bipartite), instances))


def scales(rng, n):
    """Groups of odd sizes, each a thousand times as tight as the last."""
    groups = rng.integers(5, size=(n, 1))
    return groups + rng.random((n, 2)) * 1e-3**groups


ROADS = np.abs(np.subtract.outer(*[np.sqrt(np.arange(400.0))] * 2)) ** 0.7
LARGER = {
    "a wait cost, ties": (LINE, "ratings", {"wait_cost": 2}),
    "a slight wait cost": (LINE, "point-masses", {"wait_cost": 1e-9}),
    "a great wait cost": (LINE, "uniform", {"wait_cost": 1e9}),
    "a wait cost, outliers": (LINE, "heavy-tail:alpha=0.5", {"wait_cost": 1e-3}),
    "a wait cost, drift": (LINE, "trend:size=60", {"wait_cost": 1e-3}),
    "the plane": (METRIC, "uniform", {}),
    "tiny units": (METRIC, "normal:scale=1e-140", {}),
    "huge units": (METRIC, "normal:scale=1e290", {"metric": "manhattan"}),
    "outliers": (METRIC, "heavy-tail:alpha=0.5", {}),
    "clusters": (METRIC, "clusters:count=2", {}),
    "many scales": (METRIC, scales, {"dim": 2}),
    "a grid": (METRIC, "grid:points=12", {"metric": "manhattan"}),
    "one place": (METRIC, "grid:points=1", {}),
    "one axis": (METRIC, "normal", {"dim": 1}),
    "six axes and a wait cost": (METRIC, "uniform", {"dim": 6, "wait_cost": 0.01}),
    "the globe": (METRIC, "uniform", {"metric": "great-circle"}),
    "a matrix": (METRIC, "uniform", {"metric": ROADS}),
}


def by_rustworkx(problem, requests):
    first, second = np.triu_indices(problem.n, 1)
    costs = problem.metric.between(requests[first], requests[second])
    costs += problem.wait_cost * (second - first)
    graph = matching.Graph(np.c_[first, second], costs, np.full(problem.n, costs.max() or 1))
    partners = matching.exactly(graph)
    return costs[partners[first] == second].sum()


@pytest.mark.parametrize("name", LARGER)
@pytest.mark.parametrize("degree", [3, pairing.FIRST_DEGREE])
def test_leaving_pairs_out_gives_the_optimum_of_the_complete_graph(name, degree, monkeypatch):
    env_id, arrivals, arguments = LARGER[name]
    env = make(env_id, n=150, arrivals=arrivals, **arguments)
    instances = generate(env, 3, degree)
    exact = [by_rustworkx(env.problem, each) for each in instances.requests]
    monkeypatch.setattr(pricing, "FIRST_DEGREE", degree)
    np.testing.assert_allclose(optimal_costs(env.problem, instances), exact, rtol=1e-12)
    use_pymatching(monkeypatch)
    monkeypatch.setattr(pairing, "FIRST_DEGREE", degree)
    np.testing.assert_allclose(optimal_costs(env.problem, instances), exact, rtol=6e-7)


def test_an_optimum_with_a_large_error_bound_is_solved_again_or_warns(monkeypatch):
    env = make(METRIC, n=300, arrivals=scales, dim=2)
    instances = generate(env, 1)
    (exact,) = optimal_costs(env.problem, instances)
    use_pymatching(monkeypatch)
    monkeypatch.setattr(pairing, "MORE_NODES", 3)
    assert optimal_costs(env.problem, instances) == [exact]
    monkeypatch.setattr(optimum, "MAX_COMPLETE_N", 200)
    with pytest.warns(RuntimeWarning, match="proved only to within"):
        assert exact < optimal_costs(env.problem, instances)[0] < 1.01 * exact
    monkeypatch.setattr(pairing, "MAX_PAIRS", 1000)
    with pytest.raises(LineMatchError, match="widely separated groups"):
        optimal_costs(env.problem, instances)


def assert_mean_optimum(env, expected):
    costs = optimal_costs(env.problem, generate(env, 5000))
    assert costs.mean() == pytest.approx(expected, abs=4 * stats.sem(costs))


@pytest.mark.parametrize("n", [2, 10, 100])
def test_the_uniform_optimum_has_its_closed_form(n):
    assert_mean_optimum(make(n=n), n / (2 * (n + 1)))


def test_the_normal_optimum_has_its_integral():
    expected = integrate.quad(lambda x: (1 - (1 - 2 * stats.norm.cdf(x)) ** 20) / 2, -9, 9)[0]
    assert_mean_optimum(make(n=20, arrivals="normal"), expected)


@pytest.mark.parametrize("half", [1, 5, 50])
def test_the_bipartite_optimum_has_its_closed_form(half):
    expected = half / (2 * half + 1) * 2 ** (2 * half - 1) / math.comb(2 * half, half)
    assert_mean_optimum(make(BIPARTITE_LINE, n=2 * half), expected)
