"""Infos that have the same keys at every step and hold the mask, as Minari and TorchRL need.

The envs of the `...Nearest-v0` ids, in `steady.py`, derive from these classes.
"""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.envs.registration import load_env_creator

from . import single, vector
from .batching import StepResults
from .vector import Infos


class FixedInfoKeys(single.MatchEnv):
    """A single env whose every info has `action_mask`, `overridden` and `total_cost` so far.

    Unless `optimum` is off, it also has `optimal_cost`, which is 0 until the episode ends.
    """

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        observation, info = super().reset(seed=seed, options=options)
        return observation, self._completed(info)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Infos]:
        observation, reward, terminated, truncated, info = super().step(action)
        return observation, reward, terminated, truncated, self._completed(info)

    def _completed(self, info: Infos) -> Infos:
        fixed = {
            "action_mask": self.simulator.masks()[0].view(np.int8),
            # TorchRL takes only NumPy values, and vector envs would box a NumPy bool.
            "overridden": np.array(info.get("overridden", False)),
            "total_cost": self.simulator.games.status["cost"][0],
        }
        if self.optimum:
            fixed["optimal_cost"] = np.float64(info.get("optimal_cost", 0.0))
        return fixed


class VectorFixedInfoKeys(vector.MatchVectorEnv):
    """A batched env whose infos always have the keys that `FixedInfoKeys` gives a single env."""

    def _single_class(self) -> type[single.MatchEnv]:
        entry_point = gymnasium.spec(self.env_id.replace("-", "Nearest-")).entry_point
        return cast(type[single.MatchEnv], load_env_creator(str(entry_point)))

    def _reset_infos(self, rows: np.ndarray) -> Infos:
        return self._completed({}, np.isin(np.arange(self.num_envs), rows))

    def _infos(self, played: StepResults, rows: np.ndarray, terminated: np.ndarray) -> Infos:
        everyone = np.ones(self.num_envs, bool)  # the others have just been reset
        return self._completed(super()._infos(played, rows, terminated), everyone)

    def _final_infos(self, played: StepResults, terminated: np.ndarray) -> Infos:
        return self._completed(super()._infos(played, played.ended, terminated), played.ended)

    def _completed(self, infos: Infos, rows: np.ndarray) -> Infos:
        fixed = {
            "action_mask": self.simulator.masks().view(np.int8),
            "overridden": infos.get("overridden", np.zeros(self.num_envs, bool)),
            "total_cost": self.simulator.games.status["cost"].copy(),
        }
        if self.optimum:
            fixed["optimal_cost"] = infos.get("optimal_cost", np.zeros(self.num_envs))
        if not rows.all():
            for values in fixed.values():
                values[~rows] = 0
        return fixed | {f"_{key}": rows.copy() for key in fixed}
