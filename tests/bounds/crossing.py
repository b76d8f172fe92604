"""Plays every env under a seeded draw of all its options. `test_bounds.py` runs this file."""

import math
import warnings
from contextlib import suppress

import gymnasium
import numba
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from playing import RING

import linematch_env
from linematch_env import Cost, LiveQueue, UnsupportedError, toolkit
from linematch_env.support.plugins import plugins

pick = st.sampled_from
ROWS = np.random.default_rng(0).normal(size=400).round(1)
BROKEN_RING = Cost([[math.inf if x == 3 else x for x in row] for row in RING], is_metric=False)
ON_LINE = ["uniform", "normal", "grid:points=3", "trend", "clusters", ROWS]
AGENTS = [
    *("greedy", "random", "threshold:c=1,haste=1", "framework", "framework-known"),
    *(
        "half-wait:one_sided=nearest",
        "half-wait",
        "reduction",
        "value",
        "ppo",
        "window:gap=0.1,widening=0.01",
    ),
]
QUEUE_AGENTS = [
    *("greedy", "radius:factor=0.85", "ppo", "delay-greedy", "waves:period=2,crowd=3"),
    *("window:gap=0.1,widening=0.1", "window:gap=0,steps=1@2,partner=first", "batch:cap=0.5"),
]


def halves(a, b):
    return abs(a[0] - b[0]) + (a[1] < 0.5) + (b[1] < 0.5)


SPACES = [
    *({"dim": dim} for dim in (1, 2, 5, 9)),
    *({"metric": name} for name in ("manhattan", "chebyshev", "sqeuclidean", "great-circle")),
    *({"metric": cost} for cost in ([1, 0, 3], RING, halves)),
]


@st.composite
def restrictions(draw, n):
    rng = np.random.default_rng(draw(st.integers(0, 9)))
    players = draw(pick([None, rng.integers(n // 3 + 1, size=n).tolist()]))
    ids = list(range(n)) if players is None else players
    lists = [rng.choice(ids, rng.choice([1, 2, 40])).tolist() for _ in ids]
    return {
        "group": draw(pick([None, {"a": 1, "b": 1}, dict.fromkeys(range(50), 1)])),
        "accepts": draw(pick([None, (lambda x: x - 0.3, None), (None, lambda x: x + 0.1)])),
        "avoid": draw(pick([None, lists])),
        "player": players,
    }


@st.composite
def envs(draw):
    family, sides = draw(pick(["Queue", "Queue", "Line", "Metric"])), draw(pick(["", "Bipartite"]))
    options = {
        "n": draw(pick([2, 6, 130, 300])),
        "wait_cost": draw(pick([0, 0.05])),
        "view": draw(pick(["pool", "nearest"] + ["timed"] * (family != "Queue"))),
        "arrivals": draw(pick(ON_LINE)),
    }
    if family == "Metric" or (family == "Queue" and draw(st.booleans())):
        forbidding = [{"metric": BROKEN_RING}] * (family == "Queue")
        options |= draw(pick(SPACES + forbidding)) | {"arrivals": "uniform"}
    if sides:
        options["sides"] = draw(pick(["random", "alternating", "one-sided"]))
    if family == "Queue":
        options |= {
            "rate": draw(pick([0.5, 100, "clumps"])),
            "timeout": draw(pick([0.5, 5, math.inf])),
            "patience": draw(pick([None, 0, "expon:scale=2"])),
            "loss_cost": draw(pick([0, 3])),
            "max_distance": draw(pick([None, 0, 0.02, 1])),
            "tick": draw(pick([None, 1])),
            "pool_limit": draw(pick([1, 3, 128])),
        }
        count = len(ROWS) if options["arrivals"] is ROWS else options["n"]
        options |= draw(restrictions(count)) if draw(st.booleans()) else {}
    return f"{sides}{family}Match-v0", options


def step_at_random(env, rng, eagerness, steps=700):
    for step in range(steps):
        action = rng.integers(env.action_space.n) if rng.random() < eagerness else 0
        observation, _, terminated, _, _ = env.step(action)
        if step % 50 == 0:
            assert env.observation_space.contains(observation)
        if terminated:
            break


def test_indices_are_checked():
    with pytest.raises(IndexError):
        toolkit.kernel(lambda values: values[3])(np.zeros(3))
    assert numba.config.BOUNDSCHECK


CROWDED = {"n": 300, "rate": 100, "max_distance": 20, "group": {"a": 1, "b": 1}, "pool_limit": 3}


@settings(max_examples=400)
@given(envs(), pick([0, 0.1, 0.9]), st.integers(0, 99))
@example(("QueueMatch-v0", CROWDED), 0, 0)
def test_single_and_batched_envs_stay_within_their_arrays(env, eagerness, seed):
    (env_id, options), rng = env, np.random.default_rng(seed)
    single = gymnasium.make(env_id, **options)
    single.reset(seed=seed)
    step_at_random(single.branch(seed), rng, eagerness, steps=20)
    step_at_random(single, rng, eagerness)
    batch = gymnasium.make_vec(env_id, 3, optimum=False, **options)
    batch.reset(seed=seed)
    for _ in range(150):
        actions = rng.integers(batch.single_action_space.n, size=3)
        batch.step(actions * (rng.random(3) < eagerness))


@settings(max_examples=150)
@given(envs(), st.integers(0, 99))
def test_every_agent_stays_within_its_arrays(env, seed):
    env_id, options = env
    is_queue, made = "Queue" in env_id, gymnasium.make(env_id, optimum=False, **options)
    made.reset(seed=seed)
    for spec in QUEUE_AGENTS if is_queue else AGENTS:
        with suppress(UnsupportedError), warnings.catch_warnings(action="ignore"):
            agent = linematch_env.make_agent(
                spec, gymnasium.make(env_id, **options | {"view": "pool"})
            )
            if isinstance(agent, toolkit.CompiledAgent):
                played = agent.play(made.simulator.instances(), [seed])
                assert np.isfinite(played.status["cost"]).all()


@settings(max_examples=60)
@given(pick(QUEUE_AGENTS), st.booleans(), pick([None, 2]), st.integers(0, 999))
def test_a_live_queue_stays_within_its_arrays(spec, has_sides, dim, seed):
    rng, env = np.random.default_rng(seed), "Bipartite" * has_sides + "QueueMatch-v0"
    dim = None if "waves" in spec else dim
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("linematch_env.play.queue.segment.LEAST_ROOM", 8)
        queue = LiveQueue(
            spec, env=env, dim=dim, timeout=9, tick=1, max_distance=0.3, wait_cost=2, loss_cost=300
        )
        for id, now in enumerate(rng.exponential(0.1, 400).cumsum().tolist()):
            keywords = {
                "since": max(now - rng.exponential(3), 0),
                "group": int(rng.integers(9)),
                "avoid": rng.integers(400, size=rng.integers(9)).tolist(),
            }
            keywords = {name: x for name, x in keywords.items() if rng.random() < id / 800}
            side = int(rng.integers(2)) if has_sides else None
            queue.add(id, rng.normal(size=dim), side, now=now, **keywords)
            if rng.random() < 0.2:
                queue.withdraw(id - 3), queue.cancel(id - 9, now=now)


def test_no_agent_is_left_out():
    for kind, specs in (("agents", [*AGENTS, "optimal"]), ("queue_agents", QUEUE_AGENTS)):
        assert {spec.partition(":")[0] for spec in specs} == set(plugins(kind))
