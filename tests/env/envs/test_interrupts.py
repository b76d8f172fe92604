"""Ctrl-C at every line of our code, after which the user carries on."""

import sys
from contextlib import suppress
from itertools import count
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from playing import BIPARTITE_LINE, LINE, VIEWS, make, play

import linematch_env
from linematch_env import LineMatchError, Matchmaker, make_agent

ROOT = str(Path(linematch_env.__file__).parents[1])
OURS = tuple(f"{ROOT}/{name}" for name in ("linematch_", "baselines/", "agents/"))


def is_interrupted(line, function, *arguments):
    """Call the function, raising KeyboardInterrupt before the `line`-th line of ours."""
    lines = count()

    def trace(frame, event, _):
        if not frame.f_code.co_filename.startswith(OURS):
            return None
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        function(*arguments)
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(earlier)
    return False


def assert_perfect(history, n):
    assert sorted(history.matching.ravel()) == list(range(n))
    first, second = history.requests[history.matching.T, 0]
    assert history.cost == pytest.approx(np.abs(first - second).sum())


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("call", ["step", "reset"])
@pytest.mark.parametrize("steps_before", [2, 5])
def test_an_env_plays_on_to_a_perfect_matching_or_asks_for_a_reset(view, call, steps_before):
    env = make(n=6, view=view)
    for line in count():
        env.reset(seed=line)
        for _ in range(steps_before):
            env.step(0)
        if not is_interrupted(line, getattr(env, call), *[0] * (call == "step")):
            break
        ends = []
        with pytest.raises(gymnasium.error.ResetNeeded):  # noqa: PT012
            for _ in range(7):
                ends.append(env.step(0)[2])
        assert ends == [False] * (len(ends) - 1) + [True] * bool(ends)
        if ends or call == "step":
            assert_perfect(env.history, 6)
    assert line > 5


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_plays_on_through_its_resets(mode):
    envs, waits = gymnasium.make_vec(BIPARTITE_LINE, 3, n=4, autoreset_mode=mode), np.zeros(3, int)
    for line in count():
        envs.reset(seed=line)
        for _ in range(3 + (mode == "NextStep")):
            envs.step(waits)
        if not is_interrupted(line, envs.step, waits):
            break
        returns, ended = np.zeros(3), [False]
        for _ in range(5):
            _, rewards, ended, _, infos = envs.step(waits)
            returns += rewards
            if ended[0]:
                break
        if len(envs.call("history")[0].partners) in (0, 4) and ended.all():
            costs = infos.get("final_info", infos)["total_cost"]
            assert (costs >= -returns - 1e-12).all()
        assert ended.all()
    assert line > 20


def by_distance(observation):
    return int(observation["pool_size"][0] > 1)


@pytest.mark.parametrize("agent", ["threshold", "framework", by_distance])
@pytest.mark.parametrize("step", [0, 9])
def test_a_matchmaker_takes_a_request_whole_or_not_at_all(agent, step):
    locations = np.random.default_rng(0).random(16)

    def finished(line):
        matchmaker, was_interrupted = Matchmaker(agent, 16, seed=0), False
        for t, location in enumerate(locations):
            if t == step:
                was_interrupted = is_interrupted(line, matchmaker.offer, t, location)
                assert matchmaker.remaining in (16 - t, 15 - t)
            with suppress(LineMatchError):  # it has been offered before
                matchmaker.offer(t, location)
            assert matchmaker.remaining == 15 - t
        assert matchmaker.waiting == []
        return was_interrupted, matchmaker.total_cost

    expected = finished(-1)[1]
    for line in count():
        was_interrupted, cost = finished(line)
        assert cost == expected
        if not was_interrupted:
            break
    assert line > 20


@pytest.mark.parametrize("name", ["threshold", "framework", "half-wait"])
@pytest.mark.parametrize("step", [0, 2, 8])
def test_an_agent_decides_the_same_after_an_interrupted_act(name, step):
    env = make(LINE, n=16)
    agent = make_agent(name, env)
    expected = play(agent, env)
    for line in count():
        agent.reset(seed=0)
        observation = env.reset(seed=0)[0]
        for t in range(16):
            if t == step:
                was_interrupted = is_interrupted(line, agent.act, observation)
            observation = env.step(agent.act(observation))[0]
        assert env.matching.tolist() == expected
        if not was_interrupted:
            break
