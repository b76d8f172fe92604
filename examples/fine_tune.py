"""Fine-tune the shipped ppo with Stable-Baselines3, on arrivals that it plays badly.

Run: python examples/fine_tune.py [STEPS]
"""

import sys

import torch

import linematch_agents
import linematch_env
from linematch_env.wrappers.sb3 import ScaleReward

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
PROBLEM = {"n": 100, "arrivals": "walk"}

torch.set_num_threads(1)  # more only slow a network this small
# The network standardises its own inputs, so only the rewards are wrapped.
envs = ScaleReward(linematch_env.make_sb3_vec_env(num_envs=128, view="timed", **PROBLEM))
model = linematch_agents.load_sb3(
    "ppo", envs, learning_rate=3e-4, batch_size=1600, n_epochs=3, seed=0
)
model.learn(STEPS)

agents = {"fine-tuned": model, "ppo": "ppo", "greedy": "greedy"}
table = linematch_env.compare(agents, episodes=2000, seed=1, **PROBLEM)
print(table[["agent", "ratio", "ratio_ci", "differs_from_best"]])
