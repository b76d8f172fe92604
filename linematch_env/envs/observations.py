"""Wrappers that give observations the form that a learner or a library wants.

Each comes after the `Change` that it shares with its twins for batches. Saved data sets name the
wrappers by this module's path, so they must stay here.
"""

from typing import Any, cast

import numpy as np
from gymnasium import spaces

from ..support.errors import LineMatchError, UnsupportedError
from ..support.randomness import Stream, generator
from ..views.nearest import NearestView
from .batch_bridge import AcceptsBatches
from .standardising import StandardisedBox
from .vector import MatchVectorEnv
from .wrapping import AnyEnv, Change, SingleWrapper, Space, core_of, space_of

LARGEST = 1e38  # libraries subtract the bounds, and that must fit float32 too


def _is_unchanged(env: AnyEnv) -> bool:
    return space_of(env) == core_of(env).simulator.view.observation_space


class Standardisation(Change):
    """What `StandardiseObservation` and its twins do."""

    space: StandardisedBox

    def __init__(self, env: AnyEnv, space: Space | None = None) -> None:
        core = core_of(env)
        view = core.simulator.view
        if not isinstance(view, NearestView) or not _is_unchanged(env):
            raise UnsupportedError(
                "StandardiseObservation takes the nearest view or the timed, unchanged."
            )
        if space is None:
            scenarios, rng = [core.scenario.for_practice()], generator(0, Stream.TUNING)
            fitted = StandardisedBox.fitted(scenarios, core.view, rng)
            super().__init__(env, fitted.without_ceilings(view.growing_features))
        elif isinstance(space, StandardisedBox) and space.raw == space_of(env):
            super().__init__(env, space, space=space)
        else:
            raise LineMatchError("space must be a StandardiseObservation's, of this kind of env.")

    def observation(self, observation: Any) -> Any:
        """Return the standardised features."""
        return self.space.standardise(observation)


class StandardiseObservation(Standardisation, AcceptsBatches, SingleWrapper):
    """Centres and scales the nearest view's features, by constants measured once in random play.

    Features are clipped to the range that was measured, except those that count requests, so that
    a curriculum may raise n. `observation_space.standardise` does the same to any raw observations.
    Stable-Baselines3 saves that space with a model, so `compare` and `make_agent` apply it.

    For batches, see its twins in `wrappers.vector` and `wrappers.sb3`.

    Args:
        env: An env of the nearest or the timed view.
        space: The `observation_space` of an earlier such wrapper, or of a model that was trained
            under it, to use the same constants on another env.

    Example:
        >>> from linematch_env import make_env
        >>> small = StandardiseObservation(make_env(n=20, view="nearest"))
        >>> large = StandardiseObservation(make_env(n=200, view="nearest"), small.observation_space)
        >>> large.reset(seed=0)[0] in small.observation_space
        True
    """


class MaskInsertion(Change):
    """What `MaskInObservation` and its twins do."""

    def __init__(self, env: AnyEnv, observation_key: str = "obs", mask_key: str = "mask") -> None:
        self.keys = observation_key, mask_key
        if not all(isinstance(key, str) for key in self.keys) or observation_key == mask_key:
            raise LineMatchError(f"Give two different names for the keys, not {self.keys}.")
        mask = spaces.Box(0, 1, (core_of(env).simulator.action_count,), np.bool_)  # type: ignore[arg-type]
        space = spaces.Dict({observation_key: space_of(env), mask_key: mask})
        super().__init__(env, space, observation_key=observation_key, mask_key=mask_key)

    def observation(self, observation: Any) -> Any:
        """Return a dict of the observation and the present mask."""
        return dict(zip(self.keys, (observation, self.action_masks()), strict=True))

    def final_observation(self, observation: Any, row: int) -> Any:
        """Return a dict of the last observation and the mask from before the env was reset."""
        final_masks = cast(MatchVectorEnv, self.core).final_masks
        return self.observation(observation) | {self.keys[1]: final_masks[row]}


class MaskInObservation(MaskInsertion, AcceptsBatches, SingleWrapper):
    """Gives `{"obs": observation, "mask": legal actions}`, as Tianshou and TorchRL take masks.

    For batches, see its twins in `wrappers.vector` and `wrappers.sb3`.

    Args:
        env: An env, wrapped or not.
        observation_key: The key of the observation.
        mask_key: The key of the mask, which has a bool for each action.

    Example:
        >>> from linematch_env import make_env
        >>> env = MaskInObservation(make_env(view="nearest"), mask_key="action_mask")
        >>> env.reset(seed=0)[0]["action_mask"].tolist()
        [True, False, False]
    """


def float32_space(space: Any) -> spaces.Dict:
    """Return the pool view's space with a float32 `Box` for every key."""

    def narrowed(part: Any) -> spaces.Box:
        low, high = (part.low, part.high) if isinstance(part, spaces.Box) else (0, 1)
        ends = (np.full(part.shape, np.clip(end, -LARGEST, LARGEST), "f4") for end in (low, high))
        return spaces.Box(next(ends), next(ends))

    return spaces.Dict({key: narrowed(part) for key, part in space.items()})


def as_float32(observation: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return an observation of the pool view, or a batch of them, in float32."""
    if np.abs(observation["request"]).max() > LARGEST:
        raise LineMatchError(f"A location beyond ±{LARGEST:g} does not fit float32: rescale them.")
    return {key: values.astype(np.float32) for key, values in observation.items()}


class Float32Conversion(Change):
    """What `Float32Observation` and its twins do."""

    def __init__(self, env: AnyEnv) -> None:
        if core_of(env).view != "pool" or not _is_unchanged(env):
            raise UnsupportedError("Float32Observation takes the pool view, unchanged.")
        super().__init__(env, float32_space(space_of(env)))

    def observation(self, observation: Any) -> Any:
        """Return the observation in float32."""
        return as_float32(observation)


class Float32Observation(Float32Conversion, AcceptsBatches, SingleWrapper):
    """Makes every key of the pool view a float32 `Box`, which keeps about seven digits.

    `VecNormalize` and `VecFrameStack` refuse that view's `MultiBinary` keys, and TorchRL's
    `DoubleToFloat` its bounds.

    For batches, see its twins in `wrappers.vector` and `wrappers.sb3`.

    Args:
        env: An env of the pool view, whose observations are unchanged.

    Example:
        >>> from linematch_env import make_env
        >>> env = Float32Observation(make_env())
        >>> env.reset(seed=0)[0]["pool"].dtype
        dtype('float32')
    """
