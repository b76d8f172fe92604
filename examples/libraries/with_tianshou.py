"""Masked DQN with Tianshou 2.

Run: python examples/libraries/with_tianshou.py [STEPS]
"""

import sys
from typing import Any

import gymnasium
import numpy as np
import torch
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

import linematch_env
from linematch_env.wrappers import MaskInObservation, ScaleReward, ShapeReward

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000


def make_env() -> Any:
    # Tianshou reads the mask from {"obs": ..., "mask": ...}.
    return MaskInObservation(ScaleReward(ShapeReward(gymnasium.make("LineMatchNearest-v0", n=20))))


torch.set_num_threads(1)
torch.manual_seed(1)
envs, one = DummyVectorEnv([make_env] * 10), make_env()
envs.seed(1000)
network = Net(state_shape=one.observation_space["obs"].shape, action_shape=3, hidden_sizes=[64, 64])
policy = DiscreteQLearningPolicy(model=network, action_space=one.action_space, eps_training=0.1)
algorithm = DQN(
    policy=policy,
    optim=AdamOptimizerFactory(lr=1e-3),
    gamma=1.0,
    n_step_return_horizon=3,
    target_update_freq=100,
)
collector = Collector(algorithm, envs, VectorReplayBuffer(50_000, 10), exploration_noise=True)
algorithm.run_training(
    OffPolicyTrainerParams(
        training_collector=collector,
        max_epochs=1,
        epoch_num_steps=STEPS,
        collection_step_num_env_steps=100,
        update_step_num_gradient_steps_per_sample=0.05,
        batch_size=256,
    )
)


@linematch_env.batched(view="nearest")
def trained(observations: np.ndarray, masks: np.ndarray) -> np.ndarray:
    values = network(observations)[0].detach().numpy()
    return np.where(masks, values, -np.inf).argmax(axis=1)


table = linematch_env.compare([trained, "threshold", "greedy"], n=20, seed=2)
print(table[["agent", "ratio"]])
