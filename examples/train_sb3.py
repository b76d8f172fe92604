"""Train MaskablePPO until it beats `threshold`, in a minute or two. Needs the `rl` extra.

Run: python examples/train_sb3.py [STEPS]
"""

import sys

import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.callbacks import BaseCallback

import linematch_env
from linematch_env.wrappers.sb3 import ScaleReward, ShapeReward, StandardiseObservation

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 3_072_000


class Progress(BaseCallback):
    """Prints the ratio of the training episodes, exploration included."""

    def _on_step(self) -> bool:
        infos = self.locals["infos"]
        if "total_cost" in infos[0] and self.n_calls % 500 == 0:  # the games all end together
            cost, optimum = np.sum([(x["total_cost"], x["optimal_cost"]) for x in infos], axis=0)
            print(f"{self.num_timesteps:>9,} of {STEPS:,} steps: {cost / optimum:.2f}", flush=True)
        return True


torch.set_num_threads(1)  # more only slow a network this small
envs = linematch_env.make_sb3_vec_env("LineMatchNearest-v0", num_envs=512, n=100)
envs = StandardiseObservation(ScaleReward(ShapeReward(envs)))
model = MaskablePPO(
    "MlpPolicy",
    envs,
    gamma=1.0,
    gae_lambda=0.9,
    n_steps=100,  # whole episodes
    batch_size=2048,
    n_epochs=3,
    learning_rate=lambda left: 3e-3 * max(left, 0.01),
    policy_kwargs={"activation_fn": torch.nn.ReLU},
    seed=1,
)
model.learn(STEPS, callback=Progress())

agents = {"my ppo": model, "threshold": "threshold", "greedy": "greedy"}
table = linematch_env.compare(agents, n=100, episodes=4000, seed=2)
print(table[["agent", "ratio", "ratio_ci", "differs_from_best"]])
