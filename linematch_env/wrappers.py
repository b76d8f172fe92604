"""Wrappers for a single env, the native batched env and the Stable-Baselines3 one alike."""

from .envs.observations import Float32Observation, MaskInObservation, StandardiseObservation
from .envs.rewards import ScaleReward, ShapeReward

__all__ = [
    "Float32Observation",
    "MaskInObservation",
    "ScaleReward",
    "ShapeReward",
    "StandardiseObservation",
]
