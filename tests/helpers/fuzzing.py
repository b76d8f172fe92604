"""Throws wrong shapes, types and ranges at the public entry points. Run it in a child process.

Each call must return, or raise an error that a user can act on. It prints how many did each.
"""

import faulthandler
import json
import sys
import warnings
from collections import Counter
from contextlib import suppress

import gymnasium
import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from playing import CASES, RING, VIEWS
from queueing import QUEUE_CASES, RULE_TICKS

import linematch_baselines
import linematch_env
from linematch_env import LineMatchError, wrappers

EXTREMES = [-1, 0, 1, 2, 3, 6, 7, 255, 2**31, 2**63, -(2**63), 10**30, 0.5, 1e308, -1e308]
ODD = [np.nan, np.inf, None, True, "", "x", b"x", 1j, (), {}, {"a": 1}, [[1], [2, 3]], object()]
numbers = st.sampled_from(EXTREMES)
junk = st.one_of(
    numbers,
    st.sampled_from(ODD),
    st.lists(numbers, max_size=7),
    arrays.arrays(
        st.sampled_from([np.int8, np.uint64, np.int64, np.float32, np.float64, bool, ">f8"]),
        arrays.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=6),
    ),
)
cases, views = st.sampled_from(list(CASES.values())), st.sampled_from(VIEWS)
N, OUTCOMES, TARGETS = 6, Counter(), {}
AGENTS = ["greedy", "threshold", "random", "framework", "half-wait", "reduction", "value", "ppo"]


def target(function):
    TARGETS[function.__name__] = function


def attempt(function, *arguments, **keywords):
    try:
        result = function(*arguments, **keywords)
    except (LineMatchError, gymnasium.error.Error):
        OUTCOMES["refused"] += 1
        return None
    OUTCOMES["returned"] += 1
    return result


def started(draw, count=None):
    case, view = draw(cases), draw(views)
    env = case.make(n=N, view=view) if count is None else case.make_vec(count, n=N, view=view)
    observation = env.reset(seed=0)[0]
    for _ in range(draw(st.integers(0, N))):
        observation = env.step(0 if count is None else np.zeros(count, int))[0]
    return env, observation


def spoiled(draw, values):
    """Return junk, or the array with one entry, its type or its order changed."""
    if draw(st.integers(0, 3)) == 0:
        return draw(junk)
    values = np.array(values, draw(st.sampled_from([values.dtype, np.float64])))
    with suppress(OverflowError, ValueError):
        values.flat[draw(st.integers(0, values.size - 1))] = draw(
            st.sampled_from([*EXTREMES, np.nan])
        )
    return values[::-1] if draw(st.booleans()) else values


def play_out(env):
    """Whatever came before, the env must still end a sound episode."""
    env.reset(seed=0)
    for _ in range(min(env.problem.n, 300)):
        _, reward, terminated, _, _ = env.step(1)
        assert reward <= 0
    assert terminated == (env.problem.n <= 300)


@target
def making(draw):
    case = draw(cases)
    name = draw(
        st.sampled_from(
            [
                "n",
                "arrivals",
                "view",
                "illegal_action",
                "wait_cost",
                "sides",
                "metric",
                "dim",
                "viewer",
            ]
        )
    )
    if env := attempt(case.make, **{"n": N, name: draw(junk)}):
        attempt(play_out, env)
    env = case.make(n=N, view=draw(views))
    if name != "viewer":
        attempt(setattr, env, name, draw(junk))
    attempt(play_out, env)
    name = draw(st.sampled_from(["autoreset_mode", "max_episode_steps", "num_envs"]))
    make = gymnasium.envs.registration.load_env_creator(env.spec.vector_entry_point)
    attempt(make, n=N, **{name: draw(junk)})


@target
def stepping(draw):
    env, _ = started(draw)
    attempt(env.step, draw(junk))
    if branch := attempt(env.branch, draw(junk)):
        attempt(branch.step, 0)
    key = draw(st.sampled_from(["requests", "sides"]))
    attempt(env.reset, options={key: spoiled(draw, np.arange(N) % 2)})
    attempt(env.reset, options=draw(junk))
    attempt(env.reset, seed=draw(junk))
    attempt(env.step, 0)
    play_out(env)


@target
def batches(draw):
    envs, _ = started(draw, 3)
    attempt(envs.step, spoiled(draw, np.zeros(3, int)))
    attempt(envs.reset, seed=draw(junk))
    attempt(envs.reset, options={"reset_mask": spoiled(draw, np.ones(3, bool))})
    attempt(envs.set_attr, draw(st.sampled_from(["n", "wait_cost", "np_random"])), draw(junk))
    attempt(wrappers.ScaleReward, envs, draw(junk))
    attempt(getattr(wrappers, draw(st.sampled_from(wrappers.__all__))), draw(junk))
    envs.reset(seed=0)
    assert (envs.step(np.ones(3, int))[1] <= 0).all()


@target
def acting(draw):
    env, observation = started(draw, draw(st.sampled_from([None, None, 2])))
    agent = attempt(linematch_env.make_agent, draw(st.sampled_from(AGENTS)), env)
    if agent is None:
        return
    attempt(agent.act, observation)
    if isinstance(observation, dict):
        key = draw(st.sampled_from(sorted(observation)))
        observation = observation | {key: spoiled(draw, observation[key])}
    else:
        observation = spoiled(draw, observation)
    for shown in (observation, draw(junk), started(draw)[1]):
        action = attempt(agent.act, shown)
        assert action is None or np.all((np.asarray(action) >= 0) & (np.asarray(action) <= 4))
    attempt(agent.reset, seed=draw(junk))
    if hasattr(agent, "play"):
        shape = (1, N, env.problem.metric.dim)
        sides = np.arange(N * env.problem.bipartite)[None] % 2
        sides = spoiled(draw, sides) if sides.size else sides
        instances = linematch_env.toolkit.Instances(spoiled(draw, np.zeros(shape)), sides)
        attempt(agent.play, instances, spoiled(draw, np.zeros(1, int)))


@target
def offering(draw):
    case = draw(cases)
    arguments = {key: x for key, x in case.arguments.items() if key in ("metric", "dim")}
    agent = draw(st.sampled_from(["threshold", lambda _: draw(junk)]))
    matchmaker = linematch_env.Matchmaker(agent, 4, env=case.env_id, **arguments)
    place = np.zeros(case.make().problem.metric.dim)
    for t in range(6):
        request = [t, place, t % 2 if "Bipartite" in case.env_id else None]
        wrong = draw(st.integers(0, 3))
        request[wrong:] = [draw(junk), *request[wrong + 1 :]][: 3 - wrong]
        attempt(matchmaker.offer, *request)
        assert 0 <= len(matchmaker.waiting) <= matchmaker.remaining <= 4
    name = draw(st.sampled_from(["n", "arrivals", "env", "seed", "wait_cost", "metric", "dim"]))
    attempt(linematch_env.Matchmaker, "greedy", **{"n": 4, name: draw(junk)})


@target
def measuring(draw):
    metric = draw(cases).make().problem.metric
    table = attempt(metric.distances, spoiled(draw, np.zeros((2, metric.dim))), draw(junk))
    assert table is None or (table >= 0).all()
    attempt(gymnasium.make, "MetricMatch-v0", metric=spoiled(draw, np.array(RING)))
    arguments = [[0, 1, 2], [0.5, 0.25, 0.25], 4]
    arguments[draw(st.integers(0, 2))] = draw(junk)
    attempt(linematch_baselines.optimal_online_cost, *arguments)
    attempt(linematch_baselines.uniform_online_floor, draw(junk))
    attempt(linematch_baselines.expected_uniform_optimum, draw(junk))
    env = gymnasium.make("LineMatch-v0", n=N, arrivals="grid:points=4")
    observation = (env.reset(seed=0), env.step(0), env.step(0))[-1][0]
    key = draw(st.sampled_from(sorted(observation)))
    wrong = observation | {key: spoiled(draw, observation[key])}
    attempt(linematch_env.make_agent("optimal", env).act, wrong)


@target
def comparing(draw):
    names = ["agents", "n", "arrivals", "episodes", "seed", "env", "view", "sides", "wait_cost"]
    arguments = {
        "agents": "greedy",
        "n": N,
        "episodes": 2,
        draw(st.sampled_from(names)): draw(junk),
    }
    attempt(linematch_env.compare, **arguments)
    answer = draw(junk)
    for policy in (lambda _: answer, linematch_env.batched(lambda _: answer)):
        attempt(linematch_env.compare, [policy], N, episodes=2)
    name, option = draw(
        st.sampled_from(
            [
                ("framework", "beta"),
                ("framework", "t0"),
                ("threshold", "c"),
                ("window", "gap"),
                ("half-wait", "one_sided"),
            ]
        )
    )
    env = gymnasium.make("LineMatch-v0", n=32)
    if agent := attempt(linematch_env.make_agent, name, env, **{option: draw(junk)}):
        attempt(linematch_env.compare, [agent], 32, episodes=2)
    kinds = [
        "Empirical",
        "FixedSequence",
        "Mixture",
        "RandomOrder",
        "Sampler",
        "Unknown",
        "load_arrivals",
    ]
    if arrivals := attempt(getattr(linematch_env, draw(st.sampled_from(kinds))), draw(junk)):
        attempt(linematch_env.compare, "greedy", N, arrivals, 2)
    attempt(linematch_env.compare, "greedy", N, lambda rng, n: answer, 2)


@target
def queueing(draw):
    case, view = draw(st.sampled_from(list(QUEUE_CASES.values()))), draw(views)
    names = ["n", "rate", "timeout", "patience", "loss_cost", "max_distance", "sides", "pool_limit"]
    wrong = {"n": N, "view": view, "tick": None, draw(st.sampled_from(names)): draw(junk)}
    env = attempt(case.make, **wrong) or case.make(n=N, view=view)
    key = draw(st.sampled_from(["requests", "times", "patience", "sides"]))
    attempt(env.reset, options={key: spoiled(draw, np.arange(N) // 3)})
    observation = (attempt(env.reset, seed=0) or [None])[0]
    if agent := attempt(linematch_env.make_agent, "greedy", env):
        attempt(agent.act, draw(junk))
        generated = (
            list(env.scenario.generate([], []))
            if observation is None
            else env.simulator.instances()
        )
        generated = [spoiled(draw, x) if x.size and draw(st.booleans()) else x for x in generated]
        attempt(agent.play, generated, [0])
    for _ in range(2 * N):
        attempt(env.step, draw(st.sampled_from([0, 1, 1, 4, 10**6])))
        attempt(env.branch, 0)
    name = draw(st.sampled_from(["limit", "bands", "wait_cost"]))
    attempt(linematch_env.compare, "greedy", N, None, 2, env=case.env_id, **{name: draw(junk)})


@target
def queueing_live(draw):
    name = draw(st.sampled_from(["timeout", "tick", "metric", "dim", "env", "arrivals", "seed"]))
    attempt(linematch_env.LiveQueue, "greedy", **{name: draw(junk)})
    agent = draw(st.sampled_from([*RULE_TICKS][:4]))
    live = linematch_env.LiveQueue(agent, env="BipartiteQueueMatch-v0", wait_cost=2, loss_cost=300)
    for t in range(6):
        call = [t, 1500.0 + 50 * t, t % 2, float(t), None]
        call[draw(st.integers(0, 4))] = draw(junk)
        attempt(live.add, *call[:3], now=call[3])
        attempt(live.cancel, draw(junk), now=live.now)
    saved = json.loads(attempt(live.to_json) or "{}")
    key, wrong = draw(st.sampled_from(["agent", *saved])), draw(junk)
    text = json.dumps(saved | {key: wrong}, default=lambda x: np.asarray(x).astype(str).tolist())
    if twin := attempt(linematch_env.LiveQueue.from_json, text):
        attempt(twin.add, "last", 1500, 0, now=twin.now)
        attempt(twin.advance, twin.now + 100)


def fuzz(function, examples):
    @settings(
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=examples,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=[Phase.generate],  # shrinking a failure takes minutes
    )
    @given(st.data())
    def run(data):
        function(data.draw)

    run()


if __name__ == "__main__":
    faulthandler.enable()
    warnings.simplefilter("ignore")
    for name in sys.argv[2:] or TARGETS:
        fuzz(TARGETS[name], int(sys.argv[1]))
    print(OUTCOMES["returned"], OUTCOMES["refused"])
