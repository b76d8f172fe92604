"""Improve on `threshold` by trying each move in imagined futures, with `branch`.

Run: python examples/rollout_planner.py [EPISODES]
"""

import sys
from typing import Any

import gymnasium
import numpy as np

import linematch_env

EPISODES = int(sys.argv[1]) if len(sys.argv) > 1 else 500
N, FUTURES = 10, 40


def cost_to_the_end(env: Any, agent: Any, action: int) -> float:
    while True:
        observation, _, terminated, _, info = env.step(action)
        if terminated:
            return info["total_cost"]
        action = agent.act(observation)


def plan(env: Any, agent: Any, usual: int, rng: np.random.Generator) -> int:
    """Leave the usual move only for one that is clearly better over the same futures."""
    moves = np.flatnonzero(env.action_masks()).tolist()
    if len(moves) == 1:
        return usual
    seeds = rng.integers(2**62, size=FUTURES).tolist()
    costs = {
        move: np.array([cost_to_the_end(env.unwrapped.branch(seed), agent, move) for seed in seeds])
        for move in moves
    }
    extras = {move: costs[move] - costs[usual] for move in moves}
    return min(moves, key=lambda move: extras[move].mean() + extras[move].std() / FUTURES**0.5)


env = gymnasium.make("LineMatch-v0", n=N, view="nearest", optimum=False)
threshold, in_futures = (linematch_env.make_agent("threshold", env) for _ in range(2))
# Never the env's seed: default_rng(s) draws the very arrivals that reset(seed=s) generates.
rng = np.random.default_rng(2**40)
costs = np.zeros((EPISODES, 2))
for episode in range(EPISODES):
    for plans in (False, True):
        observation, info = env.reset(seed=episode)
        while "total_cost" not in info:
            action = threshold.act(observation)
            observation, *_, info = env.step(
                plan(env, in_futures, action, rng) if plans else action
            )
        costs[episode, int(plans)] = info["total_cost"]

savings = costs[:, 0] - costs[:, 1]
margin = 1.96 * savings.std(ddof=1) / EPISODES**0.5
print("mean cost: threshold {:.3f}, planner {:.3f}".format(*costs.mean(axis=0)))
print(f"the planner saves {savings.mean():.3f} ± {margin:.3f} an episode")
