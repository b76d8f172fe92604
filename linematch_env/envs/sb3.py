"""The batched env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from ..problem.env_ids import parse_env_id
from ..support.errors import LineMatchError, check_integer
from ..support.randomness import Stream, generator
from ..views.base import ALL
from .row import Row
from .vector import MatchVectorEnv

Indices = int | Iterable[int] | None
LAST = "terminal_observation"


class SB3VecEnv(VecEnv):
    """Wraps a native batched env that resets in the same step. `make_sb3_vec_env` makes one.

    Args:
        batch: The native batched env, whose `autoreset_mode` is `SAME_STEP`.
    """

    def __init__(self, batch: MatchVectorEnv) -> None:
        self.batch = batch
        self._actions = np.zeros(0, np.int64)
        self._returns, self._lengths = np.zeros(batch.num_envs), np.zeros(batch.num_envs, int)
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the next reset. Runs with neighbouring seeds share no episodes, unlike in SB3."""
        if seed is not None:
            seed = int(generator(check_integer("seed", seed, 0), Stream.TRAINING).integers(2**62))
        return super().seed(seed)

    def reset(self) -> Any:
        self.batch.reset_each(range(self.num_envs), self._seeds, self._options)
        self._returns[:] = self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return self.batch.simulator.observation(ALL)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, batched = self.batch.step(self._actions)
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(ended).tolist():
            last = batched["final_info"]
            infos[row] = {
                x: last[x][row].item() for x in last if x[0] != "_" and last[f"_{x}"][row]
            }
            infos[row] |= {
                LAST: batched["final_obs"][row],
                "TimeLimit.truncated": not terminated[row],
                "episode": {"r": self._returns[row].item(), "l": self._lengths[row].item()},
            }
            self._returns[row] = self._lengths[row] = 0
        return observations, rewards.astype(np.float32), ended, infos

    def action_masks(self) -> np.ndarray:
        return self.batch.action_masks()

    def env_method(
        self, method_name: str, *args: Any, indices: Indices = None, **kwargs: Any
    ) -> Any:
        if method_name == "action_masks" and indices is None:
            return self.action_masks()  # MaskablePPO asks at every step
        rows = list(self._get_indices(indices))
        if method_name == "set_wrapper_attr":
            self._check_all(rows)
        results = self.batch.call_in(rows, method_name, *args, **kwargs)
        if method_name == "reset":
            self._returns[rows] = self._lengths[rows] = 0
        return results

    def get_attr(self, attr_name: str, indices: Indices = None) -> list[Any]:
        return [getattr(Row(self.batch, row), attr_name) for row in self._get_indices(indices)]

    def has_attr(self, attr_name: str) -> bool:
        return attr_name == "reset" or Row(self.batch, 0).has_wrapper_attr(attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: Indices = None) -> None:
        self._check_all(self._get_indices(indices))
        setattr(self.batch, attr_name, value)

    def _check_all(self, rows: Iterable[int]) -> None:
        if len(set(rows)) != self.num_envs:
            raise LineMatchError("The envs of a batch share their attributes: set them for all.")

    def env_is_wrapped(self, wrapper_class: type, indices: Indices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[np.ndarray | None]:
        return list(self.batch.render() or [None] * self.num_envs)

    def close(self) -> None:
        self.batch.close()


def make(env: str, num_envs: int, **arguments: Any) -> SB3VecEnv:
    """Do the work of `make_sb3_vec_env`, which explains the arguments."""
    # The Nearest ids differ only in their default view, and in infos that SB3 has no use for.
    env_id = parse_env_id(env)
    arguments = {"view": env_id.view} | arguments | {"autoreset_mode": AutoresetMode.SAME_STEP}
    batch = gymnasium.make_vec(env_id.plain_id, num_envs, **arguments)
    return SB3VecEnv(cast(MatchVectorEnv, batch))
