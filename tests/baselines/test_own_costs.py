"""The agents of the paper's game under costs of the user's own."""

import math
import warnings

import numpy as np
import pytest
from playing import BIPARTITE_METRIC, METRIC, Case, generate, make, pairs_of, play, rows

from linematch_agents.loading import load_agent
from linematch_agents.shipped import ppo_weights
from linematch_agents.storage import read_agent, write
from linematch_baselines.reduction.solvers import FairBias
from linematch_env import Cost, Matchmaker, UnsupportedError, check_agent, make_agent

pytestmark = pytest.mark.filterwarnings("ignore:The network was trained", "ignore:The bounds")
MATRIX = [[9, 1, 40, 7], [1, 6, 2, 25], [40, 2, 8, 3], [7, 25, 3, 5]]  # no metric


def cubed(a, b):
    return (abs(a[0] - b[0]) + abs(a[1] - b[1])) ** 3


COSTS = {
    "squared": Case(METRIC, {"metric": "sqeuclidean"}, lambda a, b: math.dist(a, b) ** 2),
    "weighted": Case(
        BIPARTITE_METRIC,
        {"metric": "chebyshev:weights=1,5"},
        lambda a, b: max(abs(a[0] - b[0]), 5 * abs(a[1] - b[1])),
    ),
    "function": Case(BIPARTITE_METRIC, {"metric": cubed, "dim": 2}, cubed),
    "matrix": Case(
        METRIC, {"metric": Cost(MATRIX, is_metric=False)}, lambda a, b: MATRIX[int(a[0])][int(b[0])]
    ),
}
each_cost = pytest.mark.parametrize("case", COSTS.values(), ids=COSTS)


def reduction_for(case):
    return "half-wait" if case.env_id == METRIC else "reduction"


def warnings_of(agent, env):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make_agent(agent, env)
    return " ".join(str(each.message) for each in caught)


@each_cost
def test_agents_that_take_the_nearest_take_the_cheapest(case):
    env = case.make(n=40)
    for name in ("greedy", "threshold:c=1", f"{reduction_for(case)}:one_sided=nearest"):
        matching, history = play(name, env), env.history
        places, sides = history.requests.tolist(), history.sides
        for earlier, later in matching:
            waiting = [i for i, j in matching if i < later <= j]
            legal = [i for i in waiting if sides is None or sides[i] != sides[later]]
            least = min(case.distance(places[i], places[later]) for i in legal)
            assert case.distance(places[earlier], places[later]) == least, name


@each_cost
def test_every_agent_pays_the_cost_in_whole_episodes_as_in_the_env(case):
    env = case.make(n=20)
    solvers = [f"{reduction_for(case)}:one_sided={each}" for each in ("soar", "fair-bias")]
    for name in ("random", "threshold:c=1", "window:gap=0.1,widening=0.1", "ppo", *solvers):
        matching, places = play(name, env), env.history.requests.tolist()
        cost = sum(case.distance(places[i], places[j]) for i, j in matching)
        assert env.history.cost == pytest.approx(cost), name
        if name not in solvers:
            whole = make_agent(name, env).play(generate(env, 1), [0])
            assert pairs_of(whole.partners[0]) == matching, name
    assert check_agent("threshold:c=1", env, episodes=2).ok


@pytest.mark.parametrize("name", ["framework", "value", "half-wait:one_sided=harmonic"])
def test_agents_of_the_line_refuse_another_cost_on_one_coordinate(name):
    with pytest.raises(UnsupportedError):
        make_agent(name, make(METRIC, metric="sqeuclidean", dim=1))


def test_threshold_and_window_tune_themselves_to_squared_distances():
    agents = "threshold,threshold:c=0.8,window"
    table = rows(agents, 100, episodes=100, env=METRIC, metric="sqeuclidean", optimum=False)
    usual = table["threshold:c=0.8"]["mean_cost"]
    assert table["threshold"]["knows_distribution"]
    assert table["threshold"]["mean_cost"] < 0.92 * usual
    assert table["window"]["mean_cost"] < 1.05 * usual


def test_with_nothing_to_tune_on_threshold_keeps_its_default():
    matchmaker = Matchmaker("threshold", n=2, env=METRIC, metric="sqeuclidean", dim=2)
    assert [matchmaker.offer(id, (0, 0)) for id in "ab"] == [None, "a"]


def test_fair_bias_takes_each_server_equally_often_where_a_location_is_dear_to_itself():
    env = COSTS["matrix"].make(n=8)
    servers, rng = np.arange(4.0)[:, None], np.random.default_rng(0)
    algorithm = FairBias(env.problem.metric, env.scenario.distribution, servers, rng)
    assert sorted(algorithm.serve(request, servers) for request in servers) == [0, 1, 2, 3]


@each_cost
def test_agents_say_if_they_were_made_for_a_metric(case):
    env, is_metric = case.make(n=10), case is COSTS["weighted"]
    assert ("trained on another cost (euclidean)" in warnings_of("ppo", env)) != is_metric
    for one_sided in ("nearest", "fair-bias"):
        said = warnings_of(f"{reduction_for(case)}:one_sided={one_sided}", env)
        assert ("triangle inequality" in said) != is_metric


@pytest.mark.parametrize("name", ["squared", "function"])
def test_a_network_has_no_caveat_on_the_cost_that_it_was_trained_on(name, tmp_path):
    problem, path = COSTS[name].make().problem, tmp_path / "agent.safetensors"
    tensors, metadata = read_agent(ppo_weights(problem))
    metadata["metric"] = problem.metric.label
    if problem.metric.function:
        metadata["cost_function"] = problem.metric.function.digest
    write(path, "agent", tensors, metadata)
    assert load_agent(path, problem).caveats == ()
    assert "another cost" in load_agent(path, make(problem.env_id).problem).caveats[0]


def test_a_torch_module_is_not_tried_on_locations_where_the_cost_is_undefined():
    torch = pytest.importorskip("torch")
    env = make(
        METRIC,
        n=10,
        view="nearest",
        arrivals="uniform:loc=1",
        metric=lambda a, b: abs(a[0] - b[0]) / (a[0] + b[0]),
        dim=2,
    )
    module = torch.nn.Linear(env.observation_space.shape[0], env.action_space.n)
    assert len(play(module, env)) == 5
