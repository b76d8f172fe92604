"""The Stable-Baselines3 models, as training builds them and `load_sb3` rebuilds them."""

from collections.abc import Callable
from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3 import DQN
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import nn

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.envs.standardising import StandardisedBox
from linematch_env.support.randomness import Stream, generator
from linematch_env.toolkit import DENSE_WIDTH
from linematch_env.variants import generate_episodes

from ..pool_policy import PoolScorer
from ..storage import Stored
from .job import Job


class Standardise(BaseFeaturesExtractor):
    """A network's first layer: it clips each feature at its ceiling, then centres and scales it.

    `fit_scaling` measures the three buffers before training, and they are saved with the weights.
    """

    centres: torch.Tensor
    scales: torch.Tensor
    ceilings: torch.Tensor

    def __init__(self, observation_space: spaces.Box) -> None:
        super().__init__(observation_space, observation_space.shape[0])
        self.register_buffer("centres", torch.zeros(self.features_dim))
        self.register_buffer("scales", torch.ones(self.features_dim))
        self.register_buffer("ceilings", torch.tensor(observation_space.high))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations.minimum(self.ceilings) - self.centres) / self.scales


class PoolFeatures(BaseFeaturesExtractor):
    """An SB3 feature extractor for the pool view, which gives each action's logit and the value."""

    def __init__(self, observation_space: spaces.Dict) -> None:
        super().__init__(observation_space, spaces.flatdim(observation_space["action_mask"]) + 1)
        self.scorer = PoolScorer()

    def forward(self, observations: dict[str, torch.Tensor]) -> torch.Tensor:
        return self.scorer(observations)


class _Columns(nn.Module):
    """A layer without weights that keeps a slice of its input's columns."""

    def __init__(self, columns: slice) -> None:
        super().__init__()
        self.columns = columns

    def forward(self, outputs: torch.Tensor) -> torch.Tensor:
        return outputs[:, self.columns]


class PoolPolicy(MaskableActorCriticPolicy):
    """The SB3 policy for the pool view. It adds no layers to the outputs of `PoolFeatures`."""

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        self._build_mlp_extractor()
        self.action_net = _Columns(slice(None, -1))
        self.value_net = _Columns(slice(-1, None))  # type: ignore[assignment]
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), eps=1e-5)


def make_model(algorithm: str, view: str, env: Any, **options: Any) -> Any:
    options = {"gamma": 1.0} | options
    network = {
        "features_extractor_class": Standardise,
        "net_arch": [DENSE_WIDTH, DENSE_WIDTH],
        "activation_fn": nn.ReLU,
    }
    if algorithm == "dqn":
        return DQN("MlpPolicy", env, policy_kwargs=network, **options)
    policy: Any = "MlpPolicy"
    if view == "pool":
        policy, network = PoolPolicy, {"features_extractor_class": PoolFeatures, "net_arch": []}
    options = {"gae_lambda": 0.9} | options
    return MaskablePPO(policy, env, policy_kwargs=network, **options)


def fit_scaling(policy: Any, job: Job) -> None:
    """Measure what a new policy's inputs are to be standardised by."""
    rng = generator(job.seed, Stream.TRAINING)
    if job.view == "pool":
        sample = generate_episodes(job.scenarios[0], rng, 50).requests
        scorer = policy.features_extractor.scorer
        scorer.centre[0] = sample.mean()
        # This is the width of a uniform distribution with the sample's standard deviation.
        scorer.scale[0] = sample.std() * 12**0.5 or 1.0
        return
    space = StandardisedBox.fitted(job.scenarios, job.view, rng)
    for module in policy.modules():
        if isinstance(module, Standardise):
            for name, buffer in module.named_buffers():
                buffer.copy_(torch.from_numpy(getattr(space, name)))


def restore_model(stored: Stored, env: Any, **given: Any) -> Any:
    algorithm, view, env_id = (stored.metadata.get(key) for key in ("algorithm", "view", "env"))
    if algorithm not in ("ppo", "dqn"):
        raise LineMatchError(f"A {algorithm} agent is no Stable-Baselines3 model: use make_agent.")
    misfit = UnsupportedError(f"The agent needs {env_id} with view={view!r}.")
    if isinstance(env.observation_space, spaces.Dict) != (view == "pool"):
        raise misfit
    # SB3's 2,048 steps a rollout would make a huge buffer with many envs.
    options = {"n_steps": 100, "batch_size": 100} if algorithm == "ppo" else {}
    model = make_model(algorithm, str(view), env, **options | given)
    try:
        model.policy.load_state_dict({k: torch.tensor(v) for k, v in stored.tensors.items()})
    except RuntimeError as error:
        raise misfit from error
    return model
