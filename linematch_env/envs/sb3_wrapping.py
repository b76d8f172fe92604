"""The base class of our wrappers for a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, unwrap_vec_normalize

from .sb3 import LAST, Indices
from .wrapping import AnyEnv, Change, Space, wrong_kind


class SB3Wrapper(Change, VecEnv):
    """Steps a Stable-Baselines3 `VecEnv`, and applies a `Change`, whose arguments it takes.

    It passes everything else on to `venv` as a `VecEnvWrapper` does, but does not derive from that
    class. `EvalCallback` demands as many of those around the evaluation env as around the training
    env, and only the training env should have its rewards changed.

    Attributes:
        venv: The env that it wraps.
    """

    _wraps_normaliser = False

    def __init__(self, env: AnyEnv, space: Space | None = None, /, **arguments: object) -> None:
        Change.__init__(self, env, space)
        if not isinstance(env, VecEnv):
            raise wrong_kind(self, env)
        self.venv: VecEnv = env
        self._wraps_normaliser = unwrap_vec_normalize(env) is not None
        VecEnv.__init__(self, env.num_envs, self.space, env.action_space)

    def reset(self) -> Any:
        """Reset the envs, and change their first observations."""
        observations = self.venv.reset()
        self.after_reset()
        return self.observation(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(actions)

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        """Finish a step, and change the rewards and observations, the final ones included."""
        observations, rewards, ended, infos = self.venv.step_wait()
        for row in np.flatnonzero(ended).tolist():
            infos[row][LAST] = self.final_observation(infos[row][LAST], row)
        return self.observation(observations), self.reward(rewards), ended, infos

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """Pass for a `VecEnvWrapper` in `isinstance`, but only around a `VecNormalize`.

        SB3 looks for its normaliser through objects of that class alone. It must find it, to save
        the statistics and to copy them to the evaluation env.
        """
        return VecEnvWrapper if self._wraps_normaliser else type(self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle's usual way refuses an object whose `__class__` is not its type.
        return object.__new__, (type(self),), self.__getstate__()

    # All that follows only passes a call on.

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return self.venv.seed(seed)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        self.venv.set_options(options)

    def close(self) -> None:
        self.venv.close()

    def render(self, mode: str | None = None) -> np.ndarray | None:
        return self.venv.render(mode)

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.venv.get_images()

    def has_attr(self, attr_name: str) -> bool:
        return self.venv.has_attr(attr_name)

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        return self.venv.get_attr(attr_name, indices)

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        self.venv.set_attr(attr_name, value, indices)

    def env_method(
        self, method_name: str, *args: Any, indices: Indices = None, **kwargs: Any
    ) -> list[Any]:
        return self.venv.env_method(method_name, *args, indices=indices, **kwargs)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: Indices = None
    ) -> list[bool]:
        return self.venv.env_is_wrapped(wrapper_class, indices)

    @property
    def unwrapped(self) -> VecEnv:
        return self.venv.unwrapped

    def getattr_recursive(self, name: str) -> Any:
        """Answer a `VecEnvWrapper` around this one, which would otherwise skip our attributes."""
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "venv":  # a copy has no `venv` until it is filled in
            raise AttributeError(name)
        return getattr(self.venv, name)
