import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from playing import BIPARTITE_LINE, LINE, METRIC, generate, make
from referee import Referee
from scipy import integrate, optimize, stats
from solvers import by_rustworkx

from linematch_env import LineMatchError
from linematch_env.optima import paper as optimum
from linematch_env.optima import pricing
from linematch_env.optima.paper import optimal_costs
from linematch_env.problem.costs import make_metric
from linematch_env.problem.definition import Instances, Problem
from linematch_env.problem.metrics import Metric

pytestmark = pytest.mark.usefixtures("no_assignments")
coordinates = st.integers(-3, 3).map(float) | st.floats(-1e9, 1e9).map(lambda x: round(x, 9))


@pytest.fixture(scope="module")
def no_assignments():
    """Send two sides to our solver at any size."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(optimum, "SMALL_ASSIGNMENT", 0)
        yield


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


def table_of_costs(problem, requests):
    steps = np.arange(problem.n)
    distances = problem.metric.between(requests[:, None], requests)
    return distances + problem.wait_cost * np.abs(steps[:, None] - steps)


def on_the_complete_graph(problem, requests):
    table, pairs = table_of_costs(problem, requests), np.transpose(np.triu_indices(problem.n, 1))
    partners = by_rustworkx(pairs, table[*pairs.T], np.full(problem.n, table.max() or 1))
    return table[np.arange(problem.n), partners].sum() / 2


@pytest.mark.parametrize("name", LARGER)
@pytest.mark.parametrize("degree", [1, pricing.DEGREE])
def test_leaving_pairs_out_gives_the_optimum_of_the_complete_graph(name, degree, monkeypatch):
    env_id, arrivals, arguments = LARGER[name]
    env = make(env_id, n=150, arrivals=arrivals, **arguments)
    instances = generate(env, 3, degree)
    exact = [on_the_complete_graph(env.problem, each) for each in instances.requests]
    monkeypatch.setattr(pricing, "DEGREE", degree)
    np.testing.assert_allclose(optimal_costs(env.problem, instances), exact, rtol=1e-12)


@pytest.mark.parametrize("name", LARGER)
@pytest.mark.parametrize("sides", ["random", "one-sided"])
def test_two_sides_have_the_optimum_of_scipys_assignment(name, sides):
    env_id, arrivals, arguments = LARGER[name]
    env = make(f"Bipartite{env_id}", n=600, arrivals=arrivals, sides=sides, **arguments)
    instances = generate(env, 1)
    is_second = instances.sides[0] == 1
    table = table_of_costs(env.problem, instances.requests[0])[~is_second][:, is_second]
    expected = table[optimize.linear_sum_assignment(table)].sum()
    np.testing.assert_allclose(optimal_costs(env.problem, instances), [expected], rtol=1e-11)


def test_a_long_episode_along_a_line_in_the_plane_has_the_optimum_of_sorting():
    line = np.random.default_rng(0).standard_cauchy((1, 60_000, 1))
    plane = Problem(60_000, metric=make_metric("euclidean", 2, None))
    found = optimal_costs(plane, Instances(line * [0.6, 0.8], np.zeros((1, 0), np.int8)))
    assert found == pytest.approx(np.diff(np.sort(line.ravel()))[::2].sum(), rel=1e-10)


def test_costs_that_cannot_be_added_up_are_refused():
    env = make(METRIC, n=4, metric=lambda a, b: 1e308)
    with pytest.raises(LineMatchError, match="to be added up"):
        optimal_costs(env.problem, generate(env, 1))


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


def test_a_matrix_that_is_only_nearly_a_metric_has_its_true_optimum():
    env = make(METRIC, n=4, metric=[[0, 1, 2.000001], [1, 0, 1], [2.000001, 1, 0]])
    instances = Instances(np.array([[[0.0], [1], [1], [2]]]), np.zeros((1, 0), np.int8))
    assert optimal_costs(env.problem, instances).tolist() == [2]
