"""Wrappers that give observations the form that a learner or a library wants."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..support.errors import LineMatchError, UnsupportedError
from ..support.randomness import Stream, generator
from .standardising import StandardisedBox
from .wrapping import Wrapper, core_of, space_of

LARGEST = 1e38  # libraries subtract the bounds, and that must fit float32 too


def _is_unchanged(env: Any) -> bool:
    return space_of(env) == core_of(env).simulator.view.observation_space


class StandardiseObservation(Wrapper):
    """Centres and scales the nearest view's features, by constants measured once in random play.

    Features are clipped to the range that was measured, except those that count requests, so that
    a curriculum may raise n. `observation_space.standardise` does the same to any raw observations.
    Stable-Baselines3 saves that space with a model, so `compare` and `make_agent` apply it.

    Args:
        env: An env of the nearest or the timed view.
        space: The `observation_space` of an earlier such wrapper, or of a model that was trained
            under it, to use the same constants on another env.
    """

    def __init__(self, env: Any, space: StandardisedBox | None = None) -> None:
        core = core_of(env)
        if core.view == "pool" or not _is_unchanged(env):
            raise UnsupportedError(
                "StandardiseObservation takes the nearest view or the timed, unchanged."
            )
        if space is None:
            scenarios, rng = [core.scenario.for_practice()], generator(0, Stream.TUNING)
            self.space = StandardisedBox.fitted(scenarios, core.view, rng)
            self.space = self.space.without_ceilings(core.simulator.view.growing_features)
        elif isinstance(space, StandardisedBox) and space.raw == space_of(env):
            self.space = space
        else:
            raise LineMatchError("space must be a StandardiseObservation's, of this kind of env.")
        super().__init__(env, self.space, **{} if space is None else {"space": space})

    def observation(self, observation: Any) -> Any:
        return self.space.standardise(observation)


class MaskInObservation(Wrapper):
    """Gives `{"obs": observation, "mask": legal actions}`, as Tianshou and TorchRL take masks."""

    def __init__(self, env: Any, observation_key: str = "obs", mask_key: str = "mask") -> None:
        self.keys = observation_key, mask_key
        if not all(isinstance(key, str) for key in self.keys) or observation_key == mask_key:
            raise LineMatchError(f"Give two different names for the keys, not {self.keys}.")
        mask = spaces.Box(0, 1, (core_of(env).simulator.action_count,), np.bool_)  # type: ignore[arg-type]
        space = spaces.Dict({observation_key: space_of(env), mask_key: mask})
        super().__init__(env, space, observation_key=observation_key, mask_key=mask_key)

    def observation(self, observation: Any) -> Any:
        return dict(zip(self.keys, (observation, self.action_masks()), strict=True))

    def final_observation(self, observation: Any, row: int) -> Any:
        return self.observation(observation) | {self.keys[1]: self.core.final_masks[row]}


def float32_space(space: Any) -> spaces.Dict:
    def narrowed(part: Any) -> spaces.Box:
        low, high = (part.low, part.high) if isinstance(part, spaces.Box) else (0, 1)
        ends = (np.full(part.shape, np.clip(end, -LARGEST, LARGEST), "f4") for end in (low, high))
        return spaces.Box(next(ends), next(ends))

    return spaces.Dict({key: narrowed(part) for key, part in space.items()})


def as_float32(observation: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    if np.abs(observation["request"]).max() > LARGEST:
        raise LineMatchError(f"A location beyond ±{LARGEST:g} does not fit float32: rescale them.")
    return {key: values.astype(np.float32) for key, values in observation.items()}


class Float32Observation(Wrapper):
    """Makes every key of the pool view a float32 `Box`, which keeps about seven digits.

    `VecNormalize` and `VecFrameStack` refuse that view's `MultiBinary` keys, and TorchRL's
    `DoubleToFloat` its bounds.
    """

    def __init__(self, env: Any) -> None:
        if core_of(env).view != "pool" or not _is_unchanged(env):
            raise UnsupportedError("Float32Observation takes the pool view, unchanged.")
        super().__init__(env, float32_space(space_of(env)))

    def observation(self, observation: Any) -> Any:
        return as_float32(observation)
