import copy
import os
import sys
import threading
import time

import gymnasium
import numpy as np
import pytest
from playing import CASES, LINE, METRIC, assert_same
from queueing import QUEUE, QUEUE_CASES

import linematch_env
from linematch_env import LineMatchError
from linematch_env.engine import workers
from linematch_env.support import threads

SOME = {"line": CASES["line"], "sides": CASES["sides-random"]}
SOME |= {name: QUEUE_CASES[name] for name in ("queue-ticks", "queue-plane")}


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)


def play_alike(one, other, steps, seed=0):
    for actions in np.random.default_rng(seed).integers(3, size=(steps, one.num_envs)):
        assert_same(one.step(actions), other.step(actions))


def pair(case, count, **arguments):
    envs = [case.make_vec(500, n=20, optimum=False, threads=k, **arguments) for k in (1, count)]
    assert_same(*(each.reset(seed=1) for each in envs))
    return envs


@pytest.mark.parametrize("case", SOME.values(), ids=SOME)
@pytest.mark.parametrize(("view", "count"), [("nearest", 2), ("pool", 3)])
def test_any_number_of_threads_gives_the_same_steps(case, view, count):
    limit = {"pool_limit": 3} if "Queue" in case.env_id else {}
    one, many = pair(case, count, view=view, **limit)
    play_alike(one, many, 60)
    time.sleep(0.01)  # the helpers fall asleep
    play_alike(one, copy.deepcopy(many), 10)


@pytest.mark.skipif(threads.usable_cores() < 2, reason="a helper needs a core")
def test_a_helper_takes_some_of_the_blocks():
    envs, actions = pair(CASES["line"], 2, view="nearest")[1], np.zeros(500, int)
    work_queue = envs.simulator._batch_stepper._work_queue
    assert any(envs.step(actions) and work_queue[1, workers.FINISHED] for _ in range(100_000))


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_goes_on_with_the_same_steps():
    one, two = pair(CASES["line"], 2, view="nearest")
    play_alike(one, two, 5)
    if (child := os.fork()) == 0:
        try:
            play_alike(one, two, 50)
            os._exit(0)
        finally:
            os._exit(1)
    play_alike(one, two, 50)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("bad", [0, -1, 1.5, "2"])
def test_threads_are_a_positive_integer(bad):
    with pytest.raises(LineMatchError, match="threads"):
        gymnasium.make_vec(LINE, 2, threads=bad)
    with pytest.raises(LineMatchError, match="threads"):
        linematch_env.compare("greedy", threads=bad)


@pytest.mark.parametrize(
    ("env", "agents", "episodes"),
    [
        (LINE, None, 900),
        (METRIC, "ppo,threshold,random", 90),
        (QUEUE, "ppo,radius:factor=1,batch:cap=90,tick=5", 90),
    ],
)
def test_a_comparison_is_the_same_on_any_number_of_threads(env, agents, episodes):
    one, three = (
        linematch_env.compare(agents, 100, None, episodes, env=env, optimum=False, threads=count)
        for count in (1, 3)
    )
    assert one.to_json() == three.to_json()


def test_a_users_agent_stays_on_its_thread_and_its_error_stops_the_others():
    seen, before = set(), threading.active_count()

    def failing(observation):
        seen.add(threading.current_thread())
        raise KeyboardInterrupt

    failing.view = "nearest"
    with pytest.raises(KeyboardInterrupt):  # `value` alone would play for a minute
        linematch_env.compare([failing, "value"], 2_000_000, episodes=5, optimum=False)
    assert seen == {threading.current_thread()}
    assert threading.active_count() == before
