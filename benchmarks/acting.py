"""Time agents beside the env's own steps, `branch` beside a step, and `compare` on networks.

Run: python benchmarks/acting.py
"""

import copy
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import gymnasium
from timing import best_times

import linematch_env

AGENTS = ["greedy", "random", "threshold", "framework", "half-wait", "ppo", "value"]
N = 100


def loop(env: Any, policy: Callable[[Any], Any], episodes: int) -> None:
    """Play whole episodes from a fixed seed. A batch takes one more call to reset itself."""
    observation, is_batch = env.reset(seed=0)[0], hasattr(env, "num_envs")
    for _ in range(episodes):
        for _ in range(N + is_batch):
            observation = env.step(policy(observation))[0]
        if not is_batch:
            observation = env.reset()[0]


def act_over_step(env: Any, name: str, episodes: int) -> float:
    """Time a loop with `act` against one that replays the very same actions."""
    agent, actions = linematch_env.make_agent(name, env), []

    def recording(observation: Any) -> Any:
        actions.append(agent.act(observation))
        return actions[-1]

    loop(env, recording, episodes)
    ours, bare = best_times(
        partial(loop, env, agent.act, episodes),
        lambda: loop(env, partial(next, iter(actions)), episodes),
    )
    return ours / bare


def time_acting() -> None:
    for count, episodes in ((None, 100), (1024, 3)):
        for view in ("pool", "nearest"):
            make = gymnasium.make if count is None else partial(gymnasium.make_vec, num_envs=count)
            env, cells = make("LineMatch-v0", n=N, view=view), []
            for name in AGENTS:
                with suppress(linematch_env.UnsupportedError):
                    cells.append(f"{name} {act_over_step(env, name, episodes):.2f}")
            print(f"act and step over step, {count or 1} env(s), {view} view: {', '.join(cells)}")


def time_branching() -> None:
    for view in ("pool", "nearest"):
        env, other = (gymnasium.make("LineMatch-v0", n=N, view=view) for _ in range(2))
        env.reset(seed=0)
        for _ in range(N // 2):
            env.step(0)
        step, branch, deep = best_times(
            partial(loop, other, lambda _: 1, 10),
            lambda env=env: [env.branch(seed).close() for seed in range(10 * N)],
            lambda env=env: [copy.deepcopy(env).close() for _ in range(N)],
        )
        print(f"{view} view: branch {branch / step:.1f} steps, deepcopy {10 * deep / step:.0f}")


def time_networks() -> None:
    """The peer is the same network, asked about one observation at a time."""
    import torch
    from sb3_contrib import MaskablePPO

    torch.set_num_threads(1)
    env = gymnasium.make("LineMatchNearest-v0")
    model = MaskablePPO("MlpPolicy", env, seed=0)
    module = torch.nn.Sequential(model.policy.mlp_extractor.policy_net, model.policy.action_net)

    def model_alone(observation: Any) -> int:
        return int(model.predict(observation, deterministic=True)[0])

    def module_alone(observation: Any) -> int:
        with torch.no_grad():
            return int(module(torch.from_numpy(observation)).argmax())

    for n, episodes in ((100, 1000), (1000, 200)):
        for name, network, alone in (("SB3", model, model_alone), ("torch", module, module_alone)):
            play = partial(linematch_env.compare, n=n, view="nearest", progress=False)
            ours, peer = best_times(
                partial(play, [network], episodes=episodes),
                partial(play, [alone], episodes=episodes // 20),
                repeats=2,
            )
            rate = n * episodes / ours
            print(f"compare, {name}, n = {n:,}: {rate:,.0f} steps/s, {20 * peer / ours:.0f} x")


if __name__ == "__main__":
    time_acting()
    time_branching()
    time_networks()
