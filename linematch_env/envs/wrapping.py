"""The base of our wrappers, each of which serves single, batched and Stable-Baselines3 envs.

A wrapper says what it does to observations and rewards, and knows nothing of stepping. That comes
from an *adapter* for the kind of env that it is given: the object is made from a class that derives
from both, so it is an instance of the wrapper's class and of the env library's own.
"""

from functools import cache
from typing import TYPE_CHECKING, Any, Self

import gymnasium
import numpy as np
from gymnasium.envs.registration import WrapperSpec
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ..support.errors import LineMatchError
from .base import BaseEnv

if TYPE_CHECKING:  # so that an editor offers `reset` and `step`
    _Base = gymnasium.Wrapper[Any, Any, Any, Any]
else:
    _Base = object


def core_of(env: Any) -> Any:
    """Return the LineMatch env, single or batched, that lies under any wrappers."""
    inner = getattr(env, "unwrapped", None)
    core = vars(inner).get("batch", inner) if hasattr(inner, "__dict__") else None
    if not isinstance(core, BaseEnv):
        raise LineMatchError(
            f"This wrapper needs a LineMatch env, or the native batched one, not {env!r}. "
            "In another kind of vector env, wrap each env inside it."
        )
    return core


class Wrapper(_Base):
    """Subclasses override `observation` or `reward`, which get one value or a batch of them.

    Args:
        env: A single env, the native batched env or the SB3 one, wrapped or not.
        space: The space of one changed observation, if that differs from the env's.
        **arguments: Those of the subclass, for `env.spec` to record.

    Attributes:
        core: The LineMatch env under all wrappers.
    """

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Self:
        return _blank(cls, _adapter_for(env))

    def __init__(self, env: Any, space: Any = None, /, **arguments: Any) -> None:
        self.core = core_of(env)
        self._attach(env, space_of(env) if space is None else space, arguments)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _blank, type(self).__bases__, vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    if TYPE_CHECKING:

        def _attach(self, env: Any, space: Any, arguments: dict[str, Any]) -> None: ...

    @classmethod
    def wrapper_spec(cls, **keywords: Any) -> WrapperSpec:
        """Describe the wrapper for `gymnasium.register`, as any Gymnasium wrapper does."""
        return WrapperSpec(cls.__name__, f"{cls.__module__}:{cls.__name__}", keywords)

    def observation(self, observation: Any) -> Any:
        return observation

    def final_observation(self, observation: Any, row: int) -> Any:
        """Change the last observation of one env of a batch, which has been reset since."""
        return self.observation(observation)

    def reward(self, reward: Any) -> Any:
        return reward

    def after_reset(self) -> None:
        """Note that `reset` has been called, for some envs or for all."""

    def action_masks(self) -> np.ndarray:
        return self.core.action_masks()


def space_of(env: Any) -> Any:
    """Return the space of one env's observations."""
    return getattr(env, "single_observation_space", None) or env.observation_space


def _adapter_for(env: Any) -> type:
    core_of(env)
    if isinstance(env, gymnasium.Env):
        return SingleAdapter
    if isinstance(env, VectorEnv):
        return BatchAdapter
    from .sb3_wrapping import adapter_for

    return adapter_for(env)


@cache
def _combined(wrapper: type, adapter: type) -> type:
    """It keeps the wrapper's name and module, from which Gymnasium makes an env's spec."""
    names = {"__module__": wrapper.__module__, "__qualname__": wrapper.__qualname__}
    return type(adapter)(wrapper.__name__, (wrapper, adapter), names)


def _blank(wrapper: Any, adapter: Any) -> Any:
    return object.__new__(wrapper if issubclass(wrapper, adapter) else _combined(wrapper, adapter))


class SingleAdapter(gymnasium.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Steps a single env for a `Wrapper`."""

    def _attach(self, env: Any, space: Any, arguments: dict[str, Any]) -> None:
        RecordConstructorArgs.__init__(self, **arguments)
        gymnasium.Wrapper.__init__(self, env)
        self.observation_space = space

    def reset(
        self: Any, *, seed: int | None = None, options: Any = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self.after_reset()
        return self.observation(observation), info

    def step(self: Any, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        changed = np.asarray(self.reward(reward)).item()
        return self.observation(observation), changed, terminated, truncated, info


class BatchAdapter(VectorWrapper):
    """Steps the native batched env for a `Wrapper`."""

    def _attach(self, env: Any, space: Any, arguments: dict[str, Any]) -> None:
        VectorWrapper.__init__(self, env)
        self.single_observation_space = space
        self.observation_space = batch_space(space, env.num_envs)

    def reset(self: Any, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observations, infos = self.env.reset(seed=seed, options=options)
        self.after_reset()
        return self.observation(observations), infos

    def step(self: Any, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        for row in np.flatnonzero(infos.get("_final_obs", ())):
            infos["final_obs"][row] = self.final_observation(infos["final_obs"][row], row)
        return self.observation(observations), self.reward(rewards), terminated, truncated, infos
