"""The `...Nearest-v0` ids, whose infos have the same keys at every step and hold the mask."""

from typing import Any

import numpy as np

from . import single, vector
from .batching import StepResults
from .vector import Infos


class FixedInfoKeys(single.MatchEnv):
    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        observation, info = super().reset(seed=seed, options=options)
        return observation, self._completed(info)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, Infos]:
        observation, reward, terminated, truncated, info = super().step(action)
        return observation, reward, terminated, truncated, self._completed(info)

    def _completed(self, info: Infos) -> Infos:
        steady = {
            "action_mask": self.simulator.masks()[0].view(np.int8),
            # TorchRL takes only NumPy values, and vector envs would box a NumPy bool.
            "overridden": np.array(info.get("overridden", False)),
            "total_cost": self.simulator.games.status["cost"][0],
        }
        if self.optimum:
            steady["optimal_cost"] = np.float64(info.get("optimal_cost", 0.0))
        return steady


class VectorFixedInfoKeys(vector.MatchVectorEnv):
    def _reset_infos(self, rows: np.ndarray) -> Infos:
        return self._completed({}, np.isin(np.arange(self.num_envs), rows))

    def _infos(self, played: StepResults, rows: np.ndarray, terminated: np.ndarray) -> Infos:
        everyone = np.ones(self.num_envs, bool)  # the others have just been reset
        return self._completed(super()._infos(played, rows, terminated), everyone)

    def _final_infos(self, played: StepResults, terminated: np.ndarray) -> Infos:
        return self._completed(super()._infos(played, played.ended, terminated), played.ended)

    def _completed(self, infos: Infos, rows: np.ndarray) -> Infos:
        steady = {
            "action_mask": self.simulator.masks().view(np.int8),
            "overridden": infos.get("overridden", np.zeros(self.num_envs, bool)),
            "total_cost": self.simulator.games.status["cost"].copy(),
        }
        if self.optimum:
            steady["optimal_cost"] = infos.get("optimal_cost", np.zeros(self.num_envs))
        if not rows.all():
            for values in steady.values():
                values[~rows] = 0
        return steady | {f"_{key}": rows.copy() for key in steady}


class LineMatch(FixedInfoKeys, single.LineMatch):
    """LineMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteLineMatch(FixedInfoKeys, single.BipartiteLineMatch):
    """BipartiteLineMatch-v0 in the nearest view, with the mask in every info."""


class MetricMatch(FixedInfoKeys, single.MetricMatch):
    """MetricMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteMetricMatch(FixedInfoKeys, single.BipartiteMetricMatch):
    """BipartiteMetricMatch-v0 in the nearest view, with the mask in every info."""


class QueueMatch(FixedInfoKeys, single.QueueMatch):
    """QueueMatch-v0 in the nearest view, with the mask in every info."""


class BipartiteQueueMatch(FixedInfoKeys, single.BipartiteQueueMatch):
    """BipartiteQueueMatch-v0 in the nearest view, with the mask in every info."""


class VectorLineMatch(VectorFixedInfoKeys, vector.LineMatch):
    pass


class VectorBipartiteLineMatch(VectorFixedInfoKeys, vector.BipartiteLineMatch):
    pass


class VectorMetricMatch(VectorFixedInfoKeys, vector.MetricMatch):
    pass


class VectorBipartiteMetricMatch(VectorFixedInfoKeys, vector.BipartiteMetricMatch):
    pass


class VectorQueueMatch(VectorFixedInfoKeys, vector.QueueMatch):
    pass


class VectorBipartiteQueueMatch(VectorFixedInfoKeys, vector.BipartiteQueueMatch):
    pass
