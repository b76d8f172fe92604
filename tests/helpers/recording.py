"""Seeded behaviour that a release promises to keep, recorded through the public interface alone.

`tests/released/freeze.py` stores these records, and the tests make them again.
"""

import gymnasium
import numpy as np

import linematch_env

RING = [[min(abs(i - j), 7 - abs(i - j)) for j in range(7)] for i in range(7)]
ROWS = [(i * i * 37) % 211 for i in range(120)]
SETTINGS = {
    "line": ("LineMatch-v0", {}),
    "line-ties": ("LineMatch-v0", {"arrivals": "grid:points=5"}),
    "line-varied": ("LineMatch-v0", {"arrivals": "varied"}),
    "line-gamma": ("LineMatch-v0", {"arrivals": "gamma:a=2", "wait_cost": 0.05}),
    "line-rows": ("LineMatch-v0", {"arrivals": ROWS}),
    "sides": ("BipartiteLineMatch-v0", {"arrivals": "normal"}),
    "sides-ties": ("BipartiteLineMatch-v0", {"arrivals": "ratings:sd=2", "sides": "alternating"}),
    "plane": ("MetricMatch-v0", {}),
    "globe": ("MetricMatch-v0", {"metric": "great-circle"}),
    "ring": ("MetricMatch-v0", {"metric": RING}),
    "sides-space": ("BipartiteMetricMatch-v0", {"dim": 3}),
    "sides-manhattan": ("BipartiteMetricMatch-v0", {"metric": "manhattan", "wait_cost": 0.02}),
}
AGENTS = [
    "greedy",
    "random",
    "threshold",
    "window",
    "framework",
    "framework:beta=3",
    "framework-known",
    "half-wait",
    "half-wait:one_sided=harmonic",
    "half-wait:one_sided=soar",
    "reduction",
    "reduction:one_sided=nearest",
    "optimal",
    "value",
    "ppo",
]
# The options of `train`, and the env that each kind of agent is for.
KINDS = {
    "value": ("LineMatch-v0", {"algorithm": "value"}),
    "ppo": ("LineMatch-v0", {"algorithm": "ppo"}),
    "ppo-pool": ("BipartiteLineMatch-v0", {"algorithm": "ppo", "view": "pool"}),
    "dqn": ("MetricMatch-v0", {"algorithm": "dqn"}),
}
TRAINING = {"n": 10, "steps": 40_000, "progress": False}


def flat(observation):
    if isinstance(observation, dict):
        return np.concatenate([observation[key].ravel() for key in sorted(observation)])
    return observation.ravel()


def _seed_for(arguments):
    """In the releases that were recorded, every seed played the first window of the rows."""
    return 0 if arguments.get("arrivals") is ROWS else 7


def _episode(env, seed, every):
    rng, (observation, _) = np.random.default_rng(99), env.reset(seed=seed)
    rows, n = [], env.unwrapped.problem.n
    for t in range(n):
        mask = env.action_masks()
        action = 0 if rng.random() < 0.4 else int(rng.choice(np.flatnonzero(mask)))
        before, (observation, reward, _, _, info) = observation, env.step(action)
        if t % every == 0 or t == n - 1:
            figures = [info.get(key, 0) for key in ("overridden", "total_cost", "optimal_cost")]
            rows.append(np.r_[flat(before), mask, reward, figures])
    return rows


def steps(setting, view):
    """Observations, masks, rewards and infos of a seeded episode and of the one after it."""
    env_id, arguments = SETTINGS[setting]
    env = gymnasium.make(env_id, n=12, view=view, **arguments)
    return np.array(_episode(env, _seed_for(arguments), 1) + _episode(env, None, 1))


def long_steps(setting):
    """Some steps of an episode so long that the pool and the past are trees."""
    env_id, arguments = SETTINGS[setting]
    env = gymnasium.make(env_id, n=5000, view="nearest", optimum=False, **arguments)
    return np.array(_episode(env, 7, 250))


def batched_steps(setting, view):
    """Three envs, through the end of an episode and the automatic reset."""
    env_id, arguments = SETTINGS[setting]
    envs = gymnasium.make_vec(env_id, 3, n=4, view=view, **arguments)
    seeds = 7 if _seed_for(arguments) else [0, 0, 0]
    rows, rng = [np.r_[flat(envs.reset(seed=seeds)[0]), 0, 0, 0]], np.random.default_rng(99)
    for _ in range(7):
        observations, rewards, *_ = envs.step(rng.integers(3, size=3))
        rows.append(np.r_[flat(observations), rewards])
    return np.array(rows)


def costs(agent, env_id, n=40, **arguments):
    """The mean cost in `compare`, then the costs of a seeded `act` loop and of the next one."""
    row = linematch_env.compare([agent], n, episodes=3, seed=5, env=env_id, **arguments).iloc[0]
    env = gymnasium.make(env_id, n=n, **arguments)
    player, totals = linematch_env.make_agent(agent, env), [row["mean_cost"], row["mean_opt"]]
    player.reset(seed=3)
    for seed in (_seed_for(arguments), None):
        observation, info = env.reset(seed=seed)
        while "total_cost" not in info:
            observation, _, _, _, info = env.step(player.act(observation))
        totals.append(info["total_cost"])
    return np.array(totals)
