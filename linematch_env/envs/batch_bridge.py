"""A convenience: `ScaleReward(batch)` works, although `ScaleReward` is a single env's wrapper.

The wrapper, which may be a user's subclass, is made as usual around a stand-in for the batch. The
caller gets a `Bridge`: a wrapper of the batch's own kind, which calls the methods of that one.
The classes of `wrappers.vector` and `wrappers.sb3` use none of this.
"""

from abc import ABCMeta
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import VectorEnv

from ..support.errors import UnsupportedError
from .vector import Infos
from .wrapping import AnyEnv, BatchWrapper, Change, SingleWrapper, core_of, module_for, space_of

# The parts of a subclass that a bridge uses. It refuses a subclass that overrides any other.
HONOURED = {
    "action_masks",
    "after_reset",
    "final_observation",
    "observation",
    "observation_space",
    "reset",
    "reward",
}


class _CountsBridges(ABCMeta):
    """Makes `isinstance(ScaleReward(batch), ScaleReward)` true, and likewise for any subclass."""

    def __instancecheck__(cls, instance: object) -> bool:
        if isinstance(instance, Bridge):
            instance = instance.change
        return super().__instancecheck__(instance)


class AcceptsBatches(metaclass=_CountsBridges):
    """A parent of each single env's wrapper, which returns a `Bridge` if it is given a batch."""

    def __new__(cls, env: Any = None, *arguments: Any, **keywords: Any) -> Any:
        bridge: type[Bridge]
        if isinstance(env, VectorEnv):
            bridge = VectorBridge
        elif hasattr(type(env), "step_wait"):  # to ask `isinstance` would load torch
            core_of(env)
            from .sb3_bridge import SB3Bridge

            bridge = SB3Bridge
        else:
            return super().__new__(cls)
        for name in dir(bridge):
            is_overridden = getattr(cls, name, None) is not getattr(SingleWrapper, name, None)
            if is_overridden and not name.startswith("_") and name not in HONOURED:
                raise _cannot_honour(cls, name, env)
        wrapper = cast(type[SingleWrapper], cls)(_StandIn(env), *arguments, **keywords)
        if wrapper.action_space != wrapper.env.action_space:
            raise _cannot_honour(cls, "action_space", env)
        return bridge(env, wrapper)


def _cannot_honour(subclass: type, name: str, batch: AnyEnv) -> UnsupportedError:
    """Return the error for an override that a bridge would ignore. It names the twin to use."""
    ours = next(each for each in subclass.__mro__ if AcceptsBatches in each.__bases__)
    return UnsupportedError(
        f"{subclass.__name__} overrides `{name}` in a single env's wrapper, so it cannot wrap a "
        f"batch. Subclass {module_for(batch)}.{ours.__name__} instead."
    )


class _StandIn(gymnasium.Env[Any, Any]):
    """Shows a batch as a single env, as far as a wrapper needs in order to be made and reset."""

    def __init__(self, batch: Any) -> None:
        self.env = batch
        self.observation_space = space_of(batch)
        self.action_space = core_of(batch).simulator.view.action_space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        if isinstance(self.env, VectorEnv):
            return self.env.reset(seed=seed, options=options)
        # Stable-Baselines3 takes these beforehand, and its reset returns no infos.
        if seed is not None:
            self.env.seed(seed)
        if options is not None:
            self.env.set_options(options)
        return self.env.reset(), {}

    @property
    def unwrapped(self) -> Any:
        return self.env.unwrapped

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "env":  # a copy has no `env` until it is filled in
            raise AttributeError(name)
        return getattr(self.env, name)


class Bridge(Change):
    """The change that a single env's wrapper makes, applied to a batch.

    The wrapper's own attributes, such as `factor`, can be read and set through the bridge.

    Args:
        env: The batch.
        wrapper: A wrapper around a stand-in for that batch.
    """

    def __init__(self, env: AnyEnv, wrapper: SingleWrapper) -> None:
        super().__init__(env, wrapper.observation_space)
        self._wrapper = wrapper

    @property
    def change(self) -> SingleWrapper:
        return self._wrapper

    def observation(self, observation: Any) -> Any:
        return self._wrapper.observation(observation)

    def final_observation(self, observation: Any, row: int) -> Any:
        return self._wrapper.final_observation(observation, row)

    def reward(self, reward: Any) -> Any:
        return self._wrapper.reward(reward)

    def action_masks(self) -> np.ndarray:
        return self._wrapper.action_masks()

    def _belongs_to_wrapper(self, name: str) -> bool:
        """Whether the wrapper has this attribute, other than for being a `gymnasium.Wrapper`."""
        if "_wrapper" not in vars(self) or name in vars(self):
            return False
        is_gymnasiums = name == "env" or hasattr(gymnasium.Wrapper, name)
        return not is_gymnasiums and hasattr(self._wrapper, name)

    def __getattr__(self, name: str) -> Any:
        if self._belongs_to_wrapper(name):
            return getattr(self._wrapper, name)
        if hasattr(super(), "__getattr__"):  # an SB3 wrapper goes on to ask the env inside it
            return super().__getattr__(name)  # type: ignore[misc]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if self._belongs_to_wrapper(name):
            setattr(self._wrapper, name, value)
        else:
            super().__setattr__(name, value)


class VectorBridge(Bridge, BatchWrapper):
    """What a single env's wrapper returns when it is given the native batched env."""

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, Infos]:
        return self._wrapper.reset(seed=seed, options=options)
