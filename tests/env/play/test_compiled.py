import copy
import pickle

import numpy as np
import pytest
from playing import (
    COMPILED_PAIRINGS,
    LINE,
    PAIRINGS,
    generate,
    make,
    pairs_of,
    play,
    random_legal,
    run,
)

from linematch_env import LineMatchError, make_agent
from linematch_env.play import compiled

with_and_without_ties = pytest.mark.parametrize("arrivals", ["uniform", "grid:points=3"])


def options_of(instances, row):
    sides = instances.sides[row]
    return {"requests": instances.requests[row]} | ({"sides": sides} if len(sides) else {})


@with_and_without_ties
@pytest.mark.parametrize(("name", "env_id"), COMPILED_PAIRINGS)
def test_whole_episodes_equal_the_step_loop(name, env_id, arrivals, monkeypatch):
    monkeypatch.setattr(compiled, "FIRST_STEPS", 37)
    for n in (2, 10, 150):
        env = make(env_id, n=n, arrivals=arrivals, illegal_action="raise", optimum=False)
        agent, instances = make_agent(name, env), generate(env, 2)
        games = agent.play(instances, np.array([5, 6]))
        for row, partners in enumerate(games.partners):
            assert play(agent, env, 5 + row, **options_of(instances, row)) == pairs_of(partners)
            assert env.history.cost == games.status["cost"][row]


@pytest.mark.parametrize(("name", "env_id"), COMPILED_PAIRINGS)
def test_whole_episodes_do_not_peek(name, env_id):
    env = make(env_id, n=100)
    agent, instances = make_agent(name, env), generate(env, 4)
    before = agent.play(instances, np.arange(4)).partners
    for cut in (70, 30):
        instances.requests[:, cut:] = instances.requests[:, cut:] ** 4 / 3
        instances.sides[:, cut:] = instances.sides[:, cut:][:, ::-1]
        after = agent.play(instances, np.arange(4)).partners
        assert [pairs_of(p[:cut]) for p in after] == [pairs_of(p[:cut]) for p in before]


@with_and_without_ties
@pytest.mark.parametrize(("name", "env_id"), PAIRINGS)
def test_agents_stay_legal_when_others_move_and_they_miss_steps(name, env_id, arrivals):
    env = make(env_id, n=40, arrivals=arrivals, optimum=False)
    agent, rng = make_agent(name, env), np.random.default_rng(0)
    agent.reset(seed=0)

    def meddling(seen):
        mask = seen["action_mask"]
        if rng.random() < 0.8:
            action = agent.act(seen)
            assert mask[action]
            if rng.random() < 0.6:
                return action
        return 0 if mask[0] and rng.random() < 0.6 else random_legal(mask, rng)

    for seed in range(2):  # the second episode comes with no reset
        run(env, meddling, seed)


@with_and_without_ties
@pytest.mark.parametrize(("name", "env_id"), PAIRINGS)
def test_agents_stay_legal_when_asked_about_several_games_in_turn(name, env_id, arrivals):
    envs = [make(env_id, n=24, arrivals=arrivals, optimum=False) for _ in range(2)]
    agent, rng = make_agent(name, envs[0]), np.random.default_rng(0)
    agent.reset(seed=0)
    seen = [env.reset(seed=seed)[0] for seed, env in enumerate(envs)]
    for t in range(24):
        assert seen[t % 2]["action_mask"][agent.act(seen[t % 2])]
        for row, env in enumerate(envs):
            mask = seen[row]["action_mask"]
            seen[row] = env.step(0 if rng.random() < 0.6 else random_legal(mask, rng))[0]


@pytest.mark.parametrize("env_id", [LINE, "BipartiteLineMatch-v0", "MetricMatch-v0"])
def test_greedy_takes_the_nearest_in_whichever_game_it_is_shown(env_id):
    envs = [make(env_id, n=60, optimum=False) for _ in range(2)]
    agent, rng = make_agent("greedy", envs[0]), np.random.default_rng(1)
    seen = [env.reset(seed=seed)[0] for seed, env in enumerate(envs)]
    for _ in range(60):
        shown = seen[rng.integers(2)]
        lengths = np.linalg.norm(shown["pool"].reshape(30, -1) - shown["request"], axis=1)
        lengths[shown["action_mask"][1:] == 0] = np.inf
        assert agent.act(shown) == (1 + lengths.argmin() if lengths.min() < np.inf else 0)
        seen = [env.step(int(rng.random() < 0.3))[0] for env in envs]


@with_and_without_ties
@pytest.mark.parametrize(("name", "env_id"), COMPILED_PAIRINGS)
def test_being_asked_twice_changes_nothing(name, env_id, arrivals):
    env = make(env_id, n=40, arrivals=arrivals, optimum=False)
    agent = make_agent(name, env)
    once = play(agent, env)

    def twice(seen):
        action = agent.act(seen)
        assert agent.act(copy.deepcopy(seen)) == action
        return action

    agent.reset(seed=0)
    run(env, twice)
    assert env.matching.tolist() == once


@pytest.mark.parametrize("name", ["threshold", "framework", "framework-known"])
@pytest.mark.parametrize("start", [0, 30])
def test_agents_stay_far_better_than_greedy_when_joining_late_and_never_reset(name, start):
    env = make(n=200)
    agent = make_agent(name, env)
    agent.reset(seed=0)

    def late(seen):
        return 0 if seen["remaining"] > 200 - start else agent.act(seen)

    costs = [run(env, late, seed)[1][-1][4]["total_cost"] for seed in range(3)]
    assert np.mean(costs) < 33 / 2  # half of what greedy pays


def test_a_caller_may_reuse_its_observation_buffers():
    env = make(n=60)
    agent, buffers = make_agent("threshold", env), env.reset(seed=0)[0]
    expected = play(agent, env)

    def through_buffers(seen):
        for key in seen:
            buffers[key][:] = seen[key]
        return agent.act(buffers)

    run(env, through_buffers)
    assert env.matching.tolist() == expected


@pytest.mark.parametrize("name", [name for name, env_id in PAIRINGS if env_id == LINE])
def test_an_agent_pickled_in_mid_episode_carries_on_alike(name):
    env = make(n=40)
    agents = [make_agent(name, env)]
    expected = play(agents[0], env)

    def cloning(seen):
        if seen["remaining"] in (35, 15):
            agents[0] = pickle.loads(pickle.dumps(agents[0]))
        return agents[0].act(seen)

    agents[0].reset(seed=0)
    run(env, cloning)
    assert env.matching.tolist() == expected


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"n": 6}, "another env"),
        ({"n": 4, "env_id": "BipartiteLineMatch-v0"}, "another env"),
        ({"n": 4, "env_id": "MetricMatch-v0"}, "another env"),
        ({"n": 4, "view": "nearest"}, "pool view"),
    ],
)
def test_an_observation_of_another_env_is_refused(other, message):
    with pytest.raises(LineMatchError, match=message):
        make_agent("random", make(n=4)).act(make(**other).reset(seed=0)[0])


def test_a_whole_reset_result_is_refused_with_the_remedy():
    with pytest.raises(LineMatchError, match="observation alone"):
        make_agent("greedy", make(n=4)).act(make(n=4).reset(seed=0))
