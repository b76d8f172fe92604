"""The batched env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Iterable
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from ..support.errors import LineMatchError

Indices = int | Iterable[int] | None


class SB3VecEnv(VecEnv):
    """Wraps a native batched env that resets in the same step."""

    def __init__(self, batch: Any) -> None:
        self.batch = batch
        self._actions = np.zeros(0, np.int64)
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> Any:
        observations, _ = self.batch.reset(seed=self._seeds)
        for row, options in enumerate(self._options):
            if options:
                only = {"reset_mask": np.arange(self.num_envs) == row}
                observations, _ = self.batch.reset(seed=self._seeds, options=options | only)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, _, batched = self.batch.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(ended).tolist():
            last = batched["final_info"]
            infos[row] = {key: last[key][row].item() for key in last if key[0] != "_"} | {
                "terminal_observation": batched["final_obs"][row],
                "TimeLimit.truncated": False,
                "episode": {"r": -last["total_cost"][row].item(), "l": self.batch.problem.n},
            }
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: Indices = None, **kwargs: Any
    ) -> Any:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"The batched env has no per-env method {method_name!r}.")
        results = getattr(self.batch, method_name)(*args, **kwargs)
        return results if indices is None else [results[i] for i in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        return [getattr(self.batch, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise LineMatchError("The envs of a batch share their attributes: set them for all.")
        setattr(self.batch, attr_name, value)

    def env_is_wrapped(self, wrapper_class: type, indices: Indices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[np.ndarray | None]:
        return list(self.batch.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.batch.close()


def make(env: str, num_envs: int, **arguments: Any) -> SB3VecEnv:
    mode = AutoresetMode.SAME_STEP
    return SB3VecEnv(gymnasium.make_vec(env, num_envs, autoreset_mode=mode, **arguments))
