"""Every built-in agent makes the same matching in either view, single or batched."""

import copy

import gymnasium
import numpy as np
import pytest
from playing import BIPARTITE_LINE, COMPILED_PAIRINGS, LINE, PAIRINGS, VIEWS, make, play

from linematch_env import LineMatchError, UnsupportedError, make_agent, make_sb3_vec_env
from linematch_env.views.base import row_of

N, COUNT = 30, 4
IN_THE_NEAREST_VIEW = ("greedy", "threshold", "value", "ppo", "nearest", "harmonic")
with_and_without_ties = pytest.mark.parametrize("arrivals", ["uniform", "grid:points=3"])


def is_expressible(name, view):
    return view == "pool" or name.endswith(IN_THE_NEAREST_VIEW)


def alone(name, env_id, arrivals="uniform", n=N):
    env = make(env_id, n=n, arrivals=arrivals, optimum=False)
    return [play(name, env, seed) for seed in range(COUNT)]


def matchings(envs, act):
    observations = envs.reset(seed=0)[0]
    for _ in range(N):
        observations = envs.step(act(observations))[0]
    return [matching.tolist() for matching in envs.unwrapped.get_attr("matching")]


def batch(env_id=LINE, **arguments):
    arguments = {"n": N, "illegal_action": "raise", "optimum": False} | arguments
    return gymnasium.make_vec(env_id, COUNT, **arguments)


def seeded(name, envs):
    agent = make_agent(name, envs)
    agent.reset(seed=0)
    return agent


@with_and_without_ties
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(("name", "env_id"), PAIRINGS)
def test_both_views_and_a_batch_give_the_same_matching(name, env_id, view, arrivals):
    envs = batch(env_id, view=view, arrivals=arrivals)
    if not is_expressible(name, view):
        with pytest.raises(UnsupportedError, match="plays the pool view"):
            make_agent(name, envs)
        return
    expected = alone(name, env_id, arrivals)
    assert matchings(envs, seeded(name, envs).act) == expected
    single = make(env_id, n=N, view=view, arrivals=arrivals, illegal_action="raise", optimum=False)
    assert play(name, single, 1) == expected[1]


@with_and_without_ties
@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize(("name", "env_id"), COMPILED_PAIRINGS)
def test_one_agent_asked_row_by_row_decides_as_for_the_batch(name, env_id, view, arrivals):
    if is_expressible(name, view):
        envs = batch(env_id, view=view, arrivals=arrivals)
        agent = seeded(name, envs)
        found = matchings(envs, lambda seen: [agent.act(row_of(seen, i)) for i in range(COUNT)])
        assert found == alone(name, env_id, arrivals)


@pytest.mark.parametrize("mode", ["native", "sync"])
@pytest.mark.parametrize("view", VIEWS)
def test_rows_may_come_in_any_order_to_an_agent_made_for_one_env(view, mode):
    envs = batch(view=view, **({} if mode == "native" else {"vectorization_mode": mode}))
    agent, rng = make_agent("threshold", make(n=N, view=view)), np.random.default_rng(0)

    def shuffled(seen):
        actions = {row: agent.act(row_of(seen, row)) for row in rng.permutation(COUNT)}
        return np.array([actions[row] for row in range(COUNT)])

    assert matchings(envs, shuffled) == alone("threshold", LINE)


def test_fair_bias_asked_row_by_row_keeps_each_games_own_servers():
    envs = batch("MetricMatch-v0")
    agent = seeded("half-wait", make("MetricMatch-v0", n=N))
    matchings(envs, lambda seen: [agent.act(row_of(seen, i)) for i in range(COUNT)])
    served = {bytes(algorithm.servers) for _, algorithm in agent.algorithms}
    assert served == {bytes(each.requests[: N // 2]) for each in envs.call("history")}


@pytest.mark.parametrize(("name", "view"), [("value", "nearest"), ("framework", "pool")])
def test_gymnasiums_own_vector_env_and_the_sb3_one_are_played_too(name, view):
    envs = batch(view=view, vectorization_mode="sync")
    assert matchings(envs, seeded(name, envs).act) == alone(name, LINE)

    envs = make_sb3_vec_env(LINE, COUNT, n=N, view=view)
    agent, single = seeded(name, envs), make(n=N)
    seeds = envs.seed(0)
    observations = envs.reset()
    for _ in range(N):
        observations, _, _, infos = envs.step(agent.act(observations))
    for seed, info in zip(seeds, infos, strict=True):
        play(name, single, seed)
        assert info["total_cost"] == single.history.cost


def test_envs_in_other_processes_are_followed_in_the_pool_view_and_refused_in_the_other():
    remote = {"vectorization_mode": "async", "vector_kwargs": {"context": "fork"}}
    envs = batch(**remote)
    assert matchings(envs, seeded("value", envs).act) == alone("value", LINE)
    envs.close()
    envs = batch(view="nearest", **remote)
    with pytest.raises(UnsupportedError, match="other processes"):
        make_agent("value", envs)
    with pytest.warns(RuntimeWarning, match="no features of time"):
        assert matchings(envs, seeded("ppo", envs).act) == alone("ppo", LINE)
    envs.close()


@pytest.mark.parametrize(
    ("name", "env_id"), [("framework-known", LINE), ("value", LINE), ("ppo", BIPARTITE_LINE)]
)
def test_games_that_are_out_of_step_and_reset_themselves_are_each_played_right(name, env_id):
    envs, single = batch(env_id), make(env_id, n=N)
    agent, observations, checked = make_agent(name, envs), envs.reset(seed=0)[0], 0
    for call in range(3 * N):
        if call < COUNT:
            observations = envs.reset(options={"reset_mask": np.arange(COUNT) == call})[0]
        observations, _, ended, _, _ = envs.step(agent.act(observations))
        for history in (envs.call("history")[row] for row in np.flatnonzero(ended)):
            sides = {} if history.sides is None else {"sides": history.sides}
            assert (
                play(name, single, requests=history.requests, **sides) == history.matching.tolist()
            )
            checked += 1
    assert checked >= 2 * COUNT


def test_a_random_agent_gets_new_seeds_for_each_episode_of_a_batch():
    envs = batch(arrivals=list(range(N)))
    agent = seeded("random", envs)
    found = matchings(envs, agent.act) + matchings(envs, agent.act)
    assert len({str(matching) for matching in found}) == 2 * COUNT


@pytest.mark.parametrize("view", VIEWS)
def test_an_expert_labels_the_states_of_another_policy_as_it_would_its_own(view):
    """Overridden moves change the pool, but not the past that `threshold` goes by."""
    envs, rng = batch(view=view, illegal_action="repair"), np.random.default_rng(0)
    agent, observations = make_agent("threshold", envs), envs.reset(seed=0)[0]
    for _ in range(N):
        twin = copy.deepcopy(envs)
        fresh = make_agent("threshold", twin).act(twin.simulator.observation(slice(None)))
        assert agent.act(observations).tolist() == fresh.tolist()
        observations = envs.step(rng.integers(2, size=COUNT))[0]


def test_a_changed_or_old_observation_of_the_nearest_view_is_refused():
    env = make(n=N, view="nearest")
    agent, _ = make_agent("threshold", env), env.reset(seed=12345)
    old = [env.step(0)[0] for _ in range(6)][-2]
    for shown in (old, 2 * env.step(0)[0]):
        with pytest.raises(LineMatchError, match="no env in this process shows"):
            agent.act(shown)
