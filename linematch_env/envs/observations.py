"""Wrappers that give observations the form that a learner or a library wants."""

from typing import Any

import numpy as np
from gymnasium import spaces

from ..support.errors import LineMatchError, UnsupportedError
from ..support.randomness import Stream, generator
from .standardising import StandardisedBox
from .wrapping import Change, Wrapper

LARGEST = 1e38  # libraries subtract the bounds, and that must fit float32 too


class _Standardising(Change):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if self.core.view == "pool" or self.space != self.core.arena.view.observation_space:
            raise UnsupportedError(
                "StandardiseObservation takes the nearest view or the timed, unchanged."
            )
        rng = generator(0, Stream.TUNING)
        self.space = StandardisedBox.fitted(
            [self.core.scenario.for_practice()], self.core.view, rng
        )

    def observation(self, observation: Any, is_final: bool = False) -> Any:
        return self.space.standardise(observation)


class StandardiseObservation(Wrapper):
    """Centres and scales the nearest view's features, by constants measured once in random play.

    `observation_space.standardise` does the same to any raw observations. Stable-Baselines3
    saves that space with a model, so `compare` and `make_agent` apply it by themselves.
    """

    kind = _Standardising

    def __init__(self, env: Any) -> None:
        super().__init__(env)


class _Masking(Change):
    def __init__(self, env: Any, observation_key: str = "obs", mask_key: str = "mask") -> None:
        super().__init__(env)
        self.keys, self.actions = (observation_key, mask_key), self.core.arena.actions
        if not all(isinstance(key, str) for key in self.keys) or observation_key == mask_key:
            raise LineMatchError(f"Give two different names for the keys, not {self.keys}.")
        mask = spaces.Box(0, 1, (self.actions,), np.bool_)  # type: ignore[arg-type]
        self.space = spaces.Dict({observation_key: self.space, mask_key: mask})

    def observation(self, observation: Any, is_final: bool = False) -> Any:
        mask = np.arange(self.actions) == 0 if is_final else self.core.action_masks()
        return dict(zip(self.keys, (observation, mask), strict=True))


class MaskInObservation(Wrapper):
    """Gives `{"obs": observation, "mask": legal actions}`, as Tianshou and TorchRL take masks."""

    kind = _Masking

    def __init__(self, env: Any, observation_key: str = "obs", mask_key: str = "mask") -> None:
        super().__init__(env, observation_key=observation_key, mask_key=mask_key)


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


class _Narrowing(Change):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if self.core.view != "pool" or self.space != self.core.arena.view.observation_space:
            raise UnsupportedError("Float32Observation takes the pool view, unchanged.")
        self.space = float32_space(self.space)

    def observation(self, observation: Any, is_final: bool = False) -> Any:
        return as_float32(observation)


class Float32Observation(Wrapper):
    """Makes every key of the pool view a float32 `Box`, which keeps about seven digits.

    `VecNormalize` and `VecFrameStack` refuse that view's `MultiBinary` keys, and TorchRL's
    `DoubleToFloat` its bounds.
    """

    kind = _Narrowing

    def __init__(self, env: Any) -> None:
        super().__init__(env)
