"""Wrappers that prepare an env's rewards and observations for a learner.

The classes here wrap a single env. Each has a twin of the same name in `wrappers.vector`, for the
native batched env, and in `wrappers.sb3`, for the Stable-Baselines3 one.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from ..envs.observations import Float32Observation, MaskInObservation, StandardiseObservation
from ..envs.rewards import ScaleReward, ShapeReward
from ..support.errors import import_extra
from . import vector as vector

__all__ = [
    "Float32Observation",
    "MaskInObservation",
    "ScaleReward",
    "ShapeReward",
    "StandardiseObservation",
]

if TYPE_CHECKING:
    from . import sb3 as sb3
else:

    def __getattr__(name: str) -> ModuleType:
        """Load `sb3` on first use, since it loads torch."""
        if name != "sb3":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import_extra("stable_baselines3", "rl", "linematch_env.wrappers.sb3")
        return importlib.import_module(".sb3", __name__)
