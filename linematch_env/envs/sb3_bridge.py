"""The one class of `batch_bridge.py` that needs Stable-Baselines3, and so loads torch."""

from typing import Any

from .batch_bridge import Bridge
from .sb3_wrapping import SB3Wrapper


class SB3Bridge(Bridge, SB3Wrapper):
    """What a single env's wrapper returns when it is given a Stable-Baselines3 `VecEnv`."""

    def reset(self) -> Any:
        observations, _ = self._wrapper.reset(seed=None, options=None)
        return observations
