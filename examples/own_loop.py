"""Train on stacked frames, and score the stochastic policy with Stable-Baselines3's own loop.

Run: python examples/own_loop.py [STEPS]
"""

import sys
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecFrameStack

import linematch_env
from linematch_env.wrappers.sb3 import ScaleReward, ShapeReward, StandardiseObservation

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
PROBLEM = {"env": "LineMatchNearest-v0", "n": 20}
EPISODES = 1000


def as_seen(envs: Any) -> Any:
    """The wrappers that shape what the policy sees, for training and for scoring alike."""
    return VecFrameStack(StandardiseObservation(envs), 2)


torch.set_num_threads(1)  # more only slow a network this small
evaluation = linematch_env.Evaluation(["threshold", "greedy"], episodes=EPISODES, **PROBLEM)
for seed in range(3):
    envs = ScaleReward(ShapeReward(linematch_env.make_sb3_vec_env(num_envs=256, **PROBLEM)))
    options = {"gamma": 1.0, "n_steps": 20, "batch_size": 1280, "n_epochs": 3, "seed": seed}
    model = MaskablePPO("MlpPolicy", as_seen(envs), learning_rate=3e-3, **options).learn(STEPS)

    scored = as_seen(evaluation.make_sb3_vec_env(100, "stacked ppo", training_seed=seed))
    evaluate_policy(model, scored, n_eval_episodes=EPISODES, deterministic=False, warn=False)

table = evaluation.table()
print(table[["agent", "ratio", "ratio_ci", "differs_from_best"]])
