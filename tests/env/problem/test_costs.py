"""Own costs: how they are given, what is refused, and that everything follows them."""

import math
import pickle

import gymnasium
import numpy as np
import pytest
from playing import BIPARTITE_METRIC, METRIC, NO_METRIC, make, play, run
from queueing import QUEUE
from referee import with_pick_up
from scipy.spatial.distance import cdist

from linematch_env import Cost, LineMatchError, Matchmaker, compare, make_agent

POINTS = np.random.default_rng(0).normal(size=(9, 3))
WEIGHTS = np.array([2, 0, 0.5])


@pytest.mark.parametrize("name", ["euclidean", "sqeuclidean", "manhattan", "chebyshev"])
def test_weights_stretch_each_axis_before_scipys_distance(name):
    theirs = "cityblock" if name == "manhattan" else name
    for metric, factors in [
        (name, 1),
        (Cost(name, WEIGHTS), WEIGHTS),
        (f"{name}:weights=2,0,0.5", WEIGHTS),
    ]:
        distances = make(METRIC, metric=metric, dim=3).problem.metric.distances(POINTS, POINTS)
        assert distances == pytest.approx(cdist(POINTS * factors, POINTS * factors, theirs))


def test_a_function_scores_as_the_name_that_it_spells_out():
    agents = ["greedy", "threshold:c=0.5"]
    named, own = (
        compare(agents, 30, env=METRIC, episodes=10, metric=metric)
        for metric in ("manhattan", lambda a, b: np.abs(a - b).sum())
    )
    for column in ("mean_cost", "mean_opt"):
        assert own[column].tolist() == pytest.approx(named[column].tolist())


def test_a_function_of_one_coordinate_takes_numbers():
    env = make(METRIC, n=2, metric=lambda a, b: math.sqrt(abs(a - b)))
    assert run(env, lambda _: 0, requests=[1, 10])[1][-1][4]["total_cost"] == 3


def test_a_function_keeps_the_constants_that_it_had_when_it_was_given():
    def cost(a, b):
        return price * abs(a - b)

    envs = []
    for price in (2.0, 5.0):  # noqa: B007
        envs.append(make(METRIC, n=2, dim=1, metric=cost))
    assert [run(env, lambda _: 0, requests=[0, 1])[1][-1][1] for env in envs] == [-2, -5]
    assert not envs[0].problem.suits(envs[1].problem)


def test_worker_processes_and_pickles_follow_a_function():
    given = {"n": 20, "env": METRIC, "episodes": 8, "metric": with_pick_up}
    here, there = (compare("greedy", workers=workers, **given) for workers in (1, 2))
    assert there[["mean_cost", "mean_opt"]].equals(here[["mean_cost", "mean_opt"]])
    env = make(METRIC, n=20, metric=with_pick_up)
    env.reset(seed=0)
    twin = pickle.loads(pickle.dumps(env))
    assert [twin.step(1)[1] for _ in range(20)] == [env.step(1)[1] for _ in range(20)]


def faulty(a, b):
    """It has a fault of its own for each of some rare locations."""
    if a == 101 or b == 101:
        return -1.0
    if a == 102 or b == 102:
        return math.nan
    if a == 104 or b == 104:
        return math.inf
    return 1.0 if a == 103 else abs(a - b)


def in_an_env(requests):
    run(make(METRIC, n=4, metric=faulty, optimum=False), lambda _: 1, requests=requests)


def in_a_batch(requests):
    envs = gymnasium.make_vec(METRIC, 2, n=4, metric=faulty, arrivals=requests, optimum=False)
    envs.reset(seed=0)
    for _ in range(4):
        envs.step(np.ones(2, int))


def in_a_comparison(requests):
    compare("greedy", 4, requests, env=METRIC, metric=faulty, optimum=False)


def in_a_matchmaker(requests):
    matchmaker = Matchmaker("greedy", 4, env=METRIC, metric=faulty)
    for name, location in enumerate(requests):
        matchmaker.offer(name, location)


@pytest.mark.parametrize("use", [in_an_env, in_a_batch, in_a_comparison, in_a_matchmaker])
@pytest.mark.parametrize(
    ("location", "words"),
    [
        (101, "never be negative or NaN, but it gives -1 for"),
        (102, "never be negative or NaN, but it gives nan for"),
        (103, "must be symmetric"),
        (104, "Only in a queue does infinity forbid"),
    ],
)
def test_a_faulty_value_is_an_error_wherever_it_is_met(use, location, words):
    use([1, 2, 3, 4])
    with pytest.raises(LineMatchError, match=words):
        use([1, 2, 3, location])


def test_in_a_queue_infinity_forbids_and_other_faults_raise():
    env = make(QUEUE, n=3, metric=faulty)
    assert play("greedy", env, requests=[1, 104, 50], times=[0, 1, 2]) == [[0, 2]]
    with pytest.raises(LineMatchError, match="negative"):
        compare("greedy", 3, [1, 101, 50], env=QUEUE, metric=faulty, optimum=False)


def test_a_matrix_of_a_queue_may_forbid_pairs():
    cost = Cost([[5, math.inf], [math.inf, 7]], is_metric=False)
    env = make(QUEUE, n=4, metric=cost, wait_cost=0)
    assert play("greedy", env, requests=[0, 1, 1, 0], times=[0, 1, 2, 3]) == [[1, 2], [0, 3]]
    assert env.history.cost == 12


LOOKUP = {"far": 3.0}


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        (lambda a, b: LOOKUP["far"], "cannot be compiled.*LOOKUP"),
        (lambda a: 1.0, "cannot be compiled"),
        (lambda a, b: a - b, "cannot be compiled"),
        (math.dist, "a plain function or a lambda"),
        (lambda a, b: abs(a[2] - b[2]), "IndexError"),
        (NO_METRIC, "is_metric=False"),
        (Cost([[0, 1], [2, 0]], is_metric=False), "symmetric"),
        (Cost([[0, -1], [-1, 0]], is_metric=False), "not negative"),
        (Cost([[0, math.inf], [math.inf, 0]], is_metric=False), "Only in a queue"),
        ([1, -1], "weights must be"),
        ([1, 2, 3], "dim=3, not 2"),
        (Cost("great-circle", [1, 2]), "takes no weights"),
        ("euclidean:1,5", "euclidean:weights=1,5"),
    ],
)
def test_a_cost_that_cannot_be_used_is_refused_with_the_reason(metric, words):
    dim = None if isinstance(metric, Cost) or metric is NO_METRIC else 2
    with pytest.raises(LineMatchError, match=words):
        play("greedy", make(BIPARTITE_METRIC, n=4, metric=metric, dim=dim))


def test_an_agent_made_for_other_weights_is_refused():
    agent = make_agent("threshold:c=1", make(METRIC, n=10, metric=[1, 5]))
    with pytest.raises(LineMatchError, match="another problem"):
        compare(agent, 10, env=METRIC, metric=[5, 1])
