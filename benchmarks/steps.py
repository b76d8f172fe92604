"""Time env steps beside their peers. Our time includes resets, masks and the offline optimum.

Run: python benchmarks/steps.py [jumanji]
For the peers in our own field, first run `pip install jumanji dm-tree`, which nothing else needs.
"""

import importlib.util
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np
from timing import best_times

from linematch_env import load_arrivals

LINE, BIPARTITE = "linematch_env:LineMatch-v0", "linematch_env:BipartiteLineMatch-v0"
METRIC, QUEUE = "linematch_env:MetricMatch-v0", "linematch_env:QueueMatch-v0"
ENVS = 1024
Work = Callable[[], None]


def random_actions(space: Any, shape: Any) -> np.ndarray:
    return np.random.default_rng(0).integers(min(space.n, 3), size=shape)


def single(env: Any, steps: int) -> Work:
    actions = random_actions(env.action_space, steps).tolist()
    masks = getattr(env, "action_masks", None)
    env.reset(seed=0)

    def work() -> None:
        for action in actions:
            if masks:
                masks()
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return work


def batched(envs: Any, calls: int) -> Work:
    actions = random_actions(envs.single_action_space, (calls, envs.num_envs))
    is_sync = isinstance(envs, gymnasium.vector.SyncVectorEnv)
    masks = partial(envs.call, "action_masks") if is_sync else getattr(envs, "action_masks", None)
    envs.reset(seed=0)

    def work() -> None:
        for action in actions:
            if masks:
                masks()
            envs.step(action)

    return work


def episodes(n: int, count: int) -> Work:
    """Wait until forced, so that the pool grows to n/2."""
    env = gymnasium.make(LINE, n=n, view="nearest")

    def work() -> None:
        for _ in range(count):
            env.reset()
            for _ in range(n):
                env.action_masks()
                env.step(0)

    return work


def jumanjis(name: str, calls: int) -> Work:
    """Step one of Jumanji's envs from Python, batched and compiled, with its masks and resets.

    Its actions are random legal ones, which are worked out beforehand, as ours are.
    """
    import jax
    import jumanji
    from jumanji.wrappers import AutoResetWrapper

    env = AutoResetWrapper(jumanji.make(name))
    step = jax.jit(jax.vmap(env.step))
    first, timestep = jax.jit(jax.vmap(env.reset))(jax.random.split(jax.random.PRNGKey(0), ENVS))
    rng, state, actions = np.random.default_rng(0), first, []
    for _ in range(calls):
        masks = np.asarray(timestep.observation.action_mask)
        actions.append(jax.numpy.asarray((rng.random(masks.shape) * masks).argmax(axis=1)))
        state, timestep = step(state, actions[-1])

    def work() -> None:
        state = first
        for action in actions:
            state, timestep = step(state, action)
            np.asarray(timestep.observation.action_mask)

    return work


def beside_jumanji(calls: int = 303) -> None:
    if importlib.util.find_spec("jumanji") is None:
        print("Jumanji is not installed, so its envs are left out.")
        return
    make = partial(gymnasium.make_vec, num_envs=ENVS, view="nearest")
    ours = {
        "the line, nearest view": make(LINE),
        "the line, pool view": make(LINE, view="pool"),
        "the plane, no optimum": make(METRIC, optimum=False),
        "the queue, no optimum": make(QUEUE, optimum=False),
    }
    peers = [jumanjis(name, calls) for name in ("Knapsack-v1", "TSP-v1")]
    seconds = best_times(*(batched(envs, calls) for envs in ours.values()), *peers, repeats=10)
    *speeds, knapsack, tsp = (calls * ENVS / each for each in seconds)
    for name, speed in zip(ours, speeds, strict=True):
        compare_speeds(f"1,024 envs, {name}", speed, knapsack, "Jumanji's Knapsack")
        compare_speeds(f"1,024 envs, {name}", speed, tsp, "Jumanji's TSP")


def start_up(env_id: str) -> Work:
    code = f"import gymnasium; e = gymnasium.make({env_id!r}); e.reset(); e.step(0)"
    return lambda: subprocess.run([sys.executable, "-c", code], check=True).check_returncode()


def compare_speeds(name: str, ours: float, peer: float, peer_name: str) -> None:
    print(f"{name}: {ours:,.0f} steps/s, {ours / peer:.2f} x {peer_name} ({peer:,.0f})")


def batches(calls: int = 303) -> None:
    """That is three episodes, and the call that resets after each."""
    make = partial(gymnasium.make_vec, num_envs=ENVS, view="nearest")
    ratings = np.random.default_rng(0).normal(1500, 300, 8000).round()
    made = {
        "vector CartPole": (gymnasium.make_vec("CartPole-v1", ENVS), None),
        "1,024 envs": (make(LINE), "vector CartPole"),
        "two threads": (make(LINE, threads=2), "vector CartPole"),
        "gamma": (make(LINE, arrivals="gamma:a=2"), "1,024 envs"),
        "varied": (make(LINE, arrivals="varied"), "1,024 envs"),
        "resampled": (make(LINE, arrivals=load_arrivals(ratings, "resample")), "1,024 envs"),
        "bipartite": (make(BIPARTITE), "1,024 envs"),
        "8,192 envs": (make(LINE, num_envs=8192), "1,024 envs"),
        "8,192 envs, two threads": (make(LINE, num_envs=8192, threads=2), "8,192 envs"),
        "the line, no optimum": (make(LINE, optimum=False), None),
        "the plane, no optimum": (make(METRIC, optimum=False), "the line, no optimum"),
    }
    seconds = best_times(*(batched(envs, calls) for envs, _ in made.values()), repeats=20)
    speeds = {x: calls * made[x][0].num_envs / t for x, t in zip(made, seconds, strict=True)}
    for name, (_, peer) in made.items():
        if peer:
            compare_speeds(name, speeds[name], speeds[peer], peer)
    (slow,) = best_times(batched(make(LINE, vectorization_mode="sync"), 101), repeats=3)
    compare_speeds("1,024 envs", speeds["1,024 envs"], 101 * ENVS / slow, "our SyncVectorEnv")


def main() -> None:
    beside_jumanji()
    if "jumanji" in sys.argv:
        return
    steps = 20_000
    envs = [gymnasium.make(LINE, view=view) for view in ("pool", "nearest")]
    envs += [gymnasium.make("CartPole-v1"), gymnasium.make("CartPole-v1").unwrapped]
    pool, nearest, peer, bare = (steps / t for t in best_times(*(single(e, steps) for e in envs)))
    for name, speed in (("one env, pool view", pool), ("one env, nearest view", nearest)):
        compare_speeds(name, speed, peer, "CartPole-v1")
        compare_speeds(name, speed, bare, "CartPole-v1 without its wrappers")

    batches()

    long, short = best_times(episodes(10**6, 1), episodes(100, 10**4), repeats=1)
    print(f"a step at n = 1,000,000: {long:.2f} us, {long / short:.2f} x one at n = 100")

    ours, peer = best_times(start_up(LINE), start_up("CartPole-v1"))
    print(f"import, make and a first step: {ours:.2f} s, {ours / peer:.2f} x CartPole-v1")


if __name__ == "__main__":
    main()
