import pickle

import numpy as np
import pytest
from playing import BIPARTITE_LINE, ENV_IDS, METRIC, PAIRINGS, make, play

from linematch_env import LineMatchError, Matchmaker, load_arrivals


class ByFeatures:
    """Any change to a feature changes its moves, some of which are illegal."""

    view = "nearest"
    fails = False

    def act(self, features):
        if self.fails:
            raise RuntimeError("out of order")
        return int(features.sum() * 1e4) % 3


def feed(matchmaker, history, before_each=lambda t: None):
    pairs = []
    for t, location in enumerate(history.requests):
        before_each(t)
        partner = matchmaker.offer(t, location, None if history.sides is None else history.sides[t])
        pairs += [] if partner is None else [[partner, t]]
    return pairs


@pytest.mark.parametrize("arrivals", ["uniform", "grid:points=3"])
@pytest.mark.parametrize(("name", "env_id"), PAIRINGS)
def test_built_in_agents_match_as_in_the_env(name, env_id, arrivals):
    env = make(env_id, n=40, arrivals=arrivals, optimum=False)
    expected = play(name, env, seed=3)
    matchmaker = Matchmaker(name, 40, arrivals=arrivals, env=env_id, seed=3)
    assert feed(matchmaker, env.history) == expected
    assert (matchmaker.total_cost, matchmaker.waiting) == (env.history.cost, [])


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize(
    ("agent", "view"), [(ByFeatures, "nearest"), (lambda seen: seen["pool_size"][0] // 3, "pool")]
)
def test_python_agents_match_as_in_the_env(agent, view, env_id):
    env = make(env_id, n=40, view=view, wait_cost=0.01)
    expected = play(agent, env)
    assert feed(Matchmaker(agent, 40, env=env_id, wait_cost=0.01), env.history) == expected


@pytest.mark.parametrize(("agent", "view"), [("threshold", "pool"), (ByFeatures, "nearest")])
def test_bad_requests_raise_and_change_nothing(agent, view):
    env = make(n=20, view=view)
    expected, matchmaker = play(agent, env), Matchmaker(agent, 20)
    bad = [("a", np.nan), ("a", np.inf), ("a", "high"), ("a", None), ("a", [1, 2]), ("a", 1, 0)]
    bad += [(None, 1), ([], 1), ((1, []), 1), (np.nan, 1)]

    def pester(t):
        for request in bad + [(0, 1)] * (t > 0):
            with pytest.raises(LineMatchError):
                matchmaker.offer(*request)
        assert matchmaker.remaining == 20 - t

    assert feed(matchmaker, env.history, pester) == expected
    with pytest.raises(LineMatchError, match="All 20 requests"):
        matchmaker.offer("late", 1)


def test_a_failing_agent_changes_nothing():
    env, agent = make(n=30, view="nearest"), ByFeatures()
    expected, matchmaker = play(agent, env), Matchmaker(agent, 30)

    def fail(_):
        agent.fails = True
        with pytest.raises(RuntimeError, match="out of order"):
            matchmaker.offer("lost", 99)
        agent.fails = False

    assert feed(matchmaker, env.history, fail) == expected


def test_sides_are_checked_and_a_full_side_takes_no_more():
    matchmaker = Matchmaker("greedy", 2, env=BIPARTITE_LINE)
    assert matchmaker.offer("driver", 1, side=np.True_) is None
    for side in (None, 2, "0", 1):
        with pytest.raises(LineMatchError, match=r"0 or 1|already has"):
            matchmaker.offer("rider", 2, side)
    assert matchmaker.offer("rider", 2, 0) == "driver"


def test_impossible_coordinates_are_refused():
    with pytest.raises(LineMatchError, match="latitude"):
        Matchmaker("greedy", 2, env=METRIC, metric="great-circle").offer("a", (120, 40))


def test_a_pickled_matchmaker_carries_on_and_forces_the_last_matches():
    matchmaker = Matchmaker("threshold:c=0", 4)
    assert [matchmaker.offer(*each) for each in [("a", 0), ("b", 10)]] == [None, None]
    assert matchmaker.waiting == ["a", "b"]
    twin = pickle.loads(pickle.dumps(matchmaker))
    assert [twin.offer("c", 9), twin.offer("d", 9)] == ["b", "a"]


def test_an_agent_that_tunes_itself_needs_arrivals_of_any_length():
    with pytest.raises(LineMatchError, match="arrivals="):
        Matchmaker("window", 10)
    log = np.random.default_rng(0).random(30)
    for arrivals in (log, load_arrivals(log, "shuffle"), load_arrivals(log, "resample")):
        assert Matchmaker("window", 100, arrivals=arrivals).offer("a", 0.5) is None
