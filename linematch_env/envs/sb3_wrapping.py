"""The adapters with which our wrappers step a Stable-Baselines3 `VecEnv`."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, unwrap_vec_normalize

from .sb3 import LAST


def adapter_for(venv: VecEnv) -> type:
    """Be a `VecEnvWrapper` only if SB3 must look through us for a normaliser.

    `EvalCallback` demands as many of those around the evaluation env as around the training env,
    and only the training env should have its rewards changed.
    """
    return InnerAdapter if unwrap_vec_normalize(venv) is None else OuterAdapter


class _Stepping:
    def reset(self: Any) -> Any:
        observations = self.venv.reset()
        self.after_reset()
        return self.observation(observations)

    def step_wait(self: Any) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, infos = self.venv.step_wait()
        for row in np.flatnonzero(ended):
            infos[row][LAST] = self.final_observation(infos[row][LAST], row)
        return self.observation(observations), self.reward(rewards), ended, infos


class OuterAdapter(_Stepping, VecEnvWrapper):
    """For a wrapper around `VecNormalize`."""

    def _attach(self, env: VecEnv, space: Any, arguments: dict[str, Any]) -> None:
        VecEnvWrapper.__init__(self, env, space)


class InnerAdapter(_Stepping, VecEnv):
    """Passes everything on to `venv` as a `VecEnvWrapper` does, without being one."""

    step_async = VecEnvWrapper.step_async
    seed = VecEnvWrapper.seed
    set_options = VecEnvWrapper.set_options
    close = VecEnvWrapper.close
    render = VecEnvWrapper.render
    get_images = VecEnvWrapper.get_images
    has_attr = VecEnvWrapper.has_attr
    get_attr = VecEnvWrapper.get_attr
    set_attr = VecEnvWrapper.set_attr
    env_method = VecEnvWrapper.env_method
    env_is_wrapped = VecEnvWrapper.env_is_wrapped

    def _attach(self, env: VecEnv, space: Any, arguments: dict[str, Any]) -> None:
        self.venv = env
        VecEnv.__init__(self, env.num_envs, space, env.action_space)

    @property
    def unwrapped(self) -> VecEnv:
        return self.venv.unwrapped

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "venv":
            raise AttributeError(name)
        return getattr(self.venv, name)
