"""The base classes of our wrappers.

Each wrapper has two parents. A `Change` says what it does to observations and rewards, and is
written once. The other parent steps one kind of env, and calls the change's methods:

    wrappers.ScaleReward           RewardScaling and SingleWrapper
    wrappers.vector.ScaleReward    RewardScaling and BatchWrapper
    wrappers.sb3.ScaleReward       RewardScaling and SB3Wrapper, which is in `sb3_wrapping.py`
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ..support.errors import LineMatchError
from .single import MatchEnv
from .vector import Infos, MatchVectorEnv

if TYPE_CHECKING:  # importing Stable-Baselines3 loads torch
    from stable_baselines3.common.vec_env import VecEnv

AnyEnv: TypeAlias = "gymnasium.Env[Any, Any] | VectorEnv | VecEnv"
Space: TypeAlias = gymnasium.Space[Any]


def core_of(env: AnyEnv) -> MatchEnv | MatchVectorEnv:
    """Return the LineMatch env, single or batched, that lies under any wrappers."""
    inner = getattr(env, "unwrapped", None)
    core = vars(inner).get("batch", inner) if hasattr(inner, "__dict__") else None
    if not isinstance(core, MatchEnv | MatchVectorEnv):
        raise LineMatchError(
            f"This wrapper needs a LineMatch env, or the native batched one, not {env!r}. "
            "In another kind of vector env, wrap each env inside it."
        )
    return core


def space_of(env: AnyEnv) -> Space:
    """Return the space of one env's observations."""
    return getattr(env, "single_observation_space", None) or env.observation_space


def module_for(env: AnyEnv) -> str:
    """Name the public module whose wrappers are made for this kind of env."""
    if isinstance(env, gymnasium.Env):
        return "linematch_env.wrappers"
    if isinstance(env, VectorEnv):
        return "linematch_env.wrappers.vector"
    return "linematch_env.wrappers.sb3"


def wrong_kind(wrapper: object, env: AnyEnv) -> LineMatchError:
    """Return the error for a wrapper that was given a kind of env that it does not step."""
    return LineMatchError(
        f"This {type(wrapper).__name__} is for another kind of env than {env!r}. "
        f"Use the wrappers of {module_for(env)}."
    )


class Change:
    """What a wrapper does to observations and rewards. By itself it changes nothing.

    `observation` and `reward` get one value from a single env, and a batch of values from a
    batched env. They are typed `Any`, so that a subclass may name the type that it gets.

    Args:
        env: The env to wrap, which may have wrappers already.
        space: The space of one changed observation, if that differs from the env's.
        **arguments: Those of the wrapper, which a single env records in its `spec`.

    Attributes:
        core: The LineMatch env under all wrappers.
        space: The space of one changed observation.
    """

    def __init__(self, env: AnyEnv, space: Space | None = None, /, **arguments: object) -> None:
        self.core = core_of(env)
        self.space = space_of(env) if space is None else space

    @property
    def change(self) -> "Change":
        """The object whose methods make the change. `env.change.factor` is `env.factor`."""
        return self

    def observation(self, observation: Any) -> Any:
        """Return the changed observation."""
        return observation

    def final_observation(self, observation: Any, row: int) -> Any:
        """Change the last observation of one env of a batch, which has been reset since."""
        return self.observation(observation)

    def reward(self, reward: Any) -> Any:
        """Return the changed reward."""
        return reward

    def after_reset(self) -> None:
        """Note that `reset` has been called, for some envs or for all."""

    def action_masks(self) -> np.ndarray:
        """Return the legal actions of the env under all wrappers."""
        return self.core.action_masks()


class SingleWrapper(Change, gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Steps a single env, and applies a `Change`, whose arguments it takes."""

    def __init__(self, env: AnyEnv, space: Space | None = None, /, **arguments: Any) -> None:
        Change.__init__(self, env, space)
        if not isinstance(env, gymnasium.Env):
            raise wrong_kind(self, env)
        RecordConstructorArgs.__init__(self, **arguments)
        gymnasium.Wrapper.__init__(self, env)
        self.observation_space = self.space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        """Reset the env, and change its first observation."""
        observation, info = self.env.reset(seed=seed, options=options)
        self.after_reset()
        return self.observation(observation), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Infos]:
        """Step the env, and change its observation and reward."""
        observation, reward, terminated, truncated, info = self.env.step(action)
        # A change may return a NumPy value, and a single env's reward is a Python float.
        changed = np.asarray(self.reward(reward)).item()
        return self.observation(observation), changed, terminated, truncated, info


class BatchWrapper(Change, VectorWrapper):
    """Steps the native batched env, and applies a `Change`, whose arguments it takes."""

    def __init__(self, env: AnyEnv, space: Space | None = None, /, **arguments: object) -> None:
        Change.__init__(self, env, space)
        if not isinstance(env, VectorEnv):
            raise wrong_kind(self, env)
        VectorWrapper.__init__(self, env)
        self.single_observation_space = self.space
        self.observation_space = batch_space(self.space, env.num_envs)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, Infos]:
        """Reset the envs, and change their first observations."""
        # Our batch takes a seed for each env, which Gymnasium's annotation leaves out.
        observations, infos = self.env.reset(seed=seed, options=options)  # type: ignore[arg-type]
        self.after_reset()
        return self.observation(observations), infos

    def step(self, actions: ArrayLike) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, Infos]:
        """Step the envs, and change their rewards and observations, the final ones included."""
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        if "_final_obs" in infos:
            for row in np.flatnonzero(infos["_final_obs"]).tolist():
                infos["final_obs"][row] = self.final_observation(infos["final_obs"][row], row)
        return self.observation(observations), self.reward(rewards), terminated, truncated, infos
