"""One wrapper class for single, batched and Stable-Baselines3 envs."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ..support.errors import LineMatchError
from .configured import Configured


def core_of(env: Any) -> Any:
    """Return the LineMatch env, single or batched, that lies under any wrappers."""
    inner = getattr(env, "unwrapped", None)
    core = vars(inner).get("batch", inner) if hasattr(inner, "__dict__") else None
    if not isinstance(core, Configured):
        raise LineMatchError(
            f"This wrapper needs a LineMatch env, or the native batched one, not {env!r}. "
            "In another kind of vector env, wrap each env inside it."
        )
    return core


class Change:
    """What a wrapper does, to one observation or reward or to a batch of them alike."""

    def __init__(self, env: Any) -> None:
        self.core = core_of(env)
        self.space = getattr(env, "single_observation_space", env.observation_space)

    def observation(self, observation: Any, is_final: bool = False) -> Any:
        """`is_final` marks the last one of a game that has been reset since."""
        return observation

    def reward(self, reward: Any) -> Any:
        return reward

    def restart(self) -> None:
        """Note that some games have been reset."""


class Wrapper(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Subclasses name their `Change`. Given a batched env, they turn out as a wrapper for that."""

    kind: type[Change]

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        if env is None or isinstance(env, gymnasium.Env):  # pickle gives no env
            return super().__new__(cls)
        change = cls.kind(env, *arguments, **keywords)
        if isinstance(env, VectorEnv):
            return _Batched(env, change)
        from .sb3 import SB3Wrapper

        return SB3Wrapper(env, change)

    def __init__(self, env: Any, **keywords: Any) -> None:
        RecordConstructorArgs.__init__(self, **keywords)
        self.change = self.kind(env, **keywords)
        gymnasium.Wrapper.__init__(self, env)
        self.observation_space = self.change.space

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self.change.restart()
        return self.change.observation(observation), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        changed = np.asarray(self.change.reward(reward)).item()
        return self.change.observation(observation), changed, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        return self.change.core.action_masks()


class _Batched(VectorWrapper):
    def __init__(self, env: VectorEnv, change: Change) -> None:
        super().__init__(env)
        self.change = change
        self.single_observation_space = change.space
        self.observation_space = batch_space(change.space, env.num_envs)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self.change.restart()
        return self.change.observation(observations), infos

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        for row in np.flatnonzero(infos.get("_final_obs", ())):
            infos["final_obs"][row] = self.change.observation(infos["final_obs"][row], True)
        changed = self.change.observation(observations), self.change.reward(rewards)
        return *changed, terminated, truncated, infos

    def action_masks(self) -> np.ndarray:
        return self.change.core.action_masks()
