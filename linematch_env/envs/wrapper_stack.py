"""What the wrappers around an env do to its observations, masks and actions."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import VectorObservationWrapper

from ..problem.definition import Problem
from ..support.errors import LineMatchError
from .base import BaseEnv
from .observations import Float32Observation, StandardiseObservation
from .wrapping import Wrapper

LIBRARIES = ("gymnasium", "stable_baselines3", "sb3_contrib", "linematch_env")
# Their classes that pass observations and actions on as they are.
TRANSPARENT = {
    "DummyVecEnv",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "SB3VecEnv",
    "TimeLimit",
    "VecCheckNan",
    "VecMonitor",
    "VecVideoRecorder",
}
PROBED_STEPS, LONGEST_PROBE = 200, 100_000


def layers_of(env: Any) -> Iterator[Any]:
    """Yield `env` and all that it wraps, from the outside in. Of a list of envs, take the first."""
    while env is not None:
        yield env
        parts = getattr(env, "__dict__", {})
        inner = [parts.get(name) for name in ("env", "venv", "batch")] + [*parts.get("envs", ())]
        env = next((each for each in inner if each is not None), None)


def core_among(env: Any) -> Any:
    """Return the first LineMatch env under any layers, or None if none is in this process."""
    return next((layer for layer in layers_of(env) if isinstance(layer, BaseEnv)), None)


def is_normaliser(layer: Any) -> bool:
    return hasattr(type(layer), "normalize_obs")


def observation_changer(env: Any) -> str | None:
    """Name the outermost layer that is known to change observations, if there is one."""
    for layer in layers_of(env):
        if isinstance(layer, Wrapper):
            changes = type(layer).observation is not Wrapper.observation
        elif is_normaliser(layer):
            changes = layer.norm_obs
        else:
            changes = isinstance(layer, gymnasium.ObservationWrapper | VectorObservationWrapper)
        if changes:
            return type(layer).__name__
    return None


def foreign_layer(env: Any, scored: Problem) -> str | None:
    """Name a layer that may change observations, masks or actions in a way that we cannot repeat.

    We can repeat our own wrappers, and `VecNormalize` outside them.
    """
    core, is_under_ours = core_among(env), False
    for layer in layers_of(env):
        kind = type(layer)
        is_known = kind.__module__.partition(".")[0] in LIBRARIES
        if layer is core or (is_known and kind.__name__ in TRANSPARENT):
            continue
        if is_normaliser(layer):
            is_harmless = not (is_under_ours and layer.norm_obs)
        elif isinstance(layer, Wrapper):
            is_ours = kind.observation in _REPEATABLE
            is_harmless = (is_ours or kind.observation is Wrapper.observation) and not any(
                name in vars(base)
                for base in kind.__mro__[: kind.__mro__.index(Wrapper)]
                for name in ("step", "step_async", "step_wait", "reset", "action_masks")
            )
            is_under_ours |= is_ours
        elif isinstance(layer, gymnasium.Wrapper):
            is_harmless = core is not None and _passes_through(layer, core, scored)
        elif hasattr(layer, "remotes"):
            is_harmless = layer.closed or not _is_wrapped_in_workers(layer)
        else:  # an env of another kind has no layers that we could look into
            is_harmless = not hasattr(layer, "venv")
        if not is_harmless:
            return kind.__name__ + "'s wrappers" * hasattr(layer, "remotes")
    return None


_REPEATABLE = (StandardiseObservation.observation, Float32Observation.observation)


def _is_wrapped_in_workers(envs: Any) -> bool:
    kinds = gymnasium.ObservationWrapper, gymnasium.ActionWrapper
    return any(any(envs.env_is_wrapped(kind)) for kind in kinds)


def _passes_through(wrapper: gymnasium.Wrapper, core: Any, scored: Problem) -> bool:
    """Play a copy of the wrapper, around a copy of the bare env, beside a second bare env."""
    if isinstance(wrapper, gymnasium.ObservationWrapper | gymnasium.ActionWrapper):
        return False  # it may change only what a short trial does not meet
    try:
        bare, inner = copy.deepcopy(core), copy.deepcopy(core)
        wrapped = copy.deepcopy(wrapper, {id(wrapper.env): inner, id(core): inner})
        bare.optimum = inner.optimum = False
        if not _play_alike(bare, wrapped):
            return False
        with suppress(LineMatchError):  # the env cannot go on to that problem, so neither can it
            bare.n = inner.n = min(scored.n, LONGEST_PROBE)
            bare.wait_cost = inner.wait_cost = scored.wait_cost
        return _play_alike(bare, wrapped)
    except Exception:  # it is the user's code, and then nothing has been shown
        return False


def _play_alike(bare: Any, wrapped: Any) -> bool:
    rng, has_ended = np.random.default_rng(0), True
    for step in range(PROBED_STEPS):
        if has_ended:
            ours, theirs, has_ended = bare.reset(seed=step), wrapped.reset(seed=step), False
        else:
            action = int(rng.choice(np.flatnonzero(bare.action_masks())))
            ours, theirs = bare.step(action), wrapped.step(action)
            has_ended = ours[2]
        masks = bare.action_masks(), wrapped.get_wrapper_attr("action_masks")()
        if not (data_equivalence(ours[0], theirs[0], exact=True) and np.array_equal(*masks)):
            return False
    return True
