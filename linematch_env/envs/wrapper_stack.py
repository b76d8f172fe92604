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
from .observations import Float32Conversion, Standardisation
from .wrapping import Change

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
# Our changes to observations, which an agent can repeat from a model's space alone.
REPEATABLE = (Standardisation.observation, Float32Conversion.observation)
# A subclass of our wrappers that overrides one of these may change anything.
STEPPING_METHODS = ("step", "step_async", "step_wait", "reset", "action_masks")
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


def is_normaliser(layer: object) -> bool:
    """Whether a layer is SB3's `VecNormalize`, which we do not import since it loads torch."""
    return hasattr(type(layer), "normalize_obs")


def observation_changer(env: Any) -> str | None:
    """Name the outermost layer that is known to change observations, if there is one."""
    for layer in layers_of(env):
        if isinstance(layer, Change):
            changes = _class_of(layer).observation is not Change.observation
        elif is_normaliser(layer):
            changes = layer.norm_obs
        else:
            changes = isinstance(layer, gymnasium.ObservationWrapper | VectorObservationWrapper)
        if changes:
            return _class_of(layer).__name__
    return None


def foreign_layer(env: Any, scored: Problem) -> str | None:
    """Name a layer that may change observations, masks or actions in a way that we cannot repeat.

    We can repeat our own wrappers, and `VecNormalize` outside them.
    """
    core, is_under_ours = core_among(env), False
    for layer in layers_of(env):
        kind = _class_of(layer)
        is_known = kind.__module__.partition(".")[0] in LIBRARIES
        if layer is core or (is_known and kind.__name__ in TRANSPARENT):
            continue
        if is_normaliser(layer):
            is_harmless = not (is_under_ours and layer.norm_obs)
        elif isinstance(layer, Change):
            is_ours = kind.observation in REPEATABLE
            is_repeatable = is_ours or kind.observation is Change.observation
            is_harmless = is_repeatable and not _overrides_stepping(kind)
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


def _class_of(layer: object) -> type[Any]:
    """Return a layer's class; for `ScaleReward(batch)` and the like, the class that was called."""
    return type(layer.change if isinstance(layer, Change) else layer)


def _overrides_stepping(kind: type[Change]) -> bool:
    """Whether a user's subclass of one of our wrappers has its own `step` or the like."""
    for base in kind.__mro__[: kind.__mro__.index(Change)]:
        is_users = base.__module__.partition(".")[0] != "linematch_env"
        if is_users and any(name in vars(base) for name in STEPPING_METHODS):
            return True
    return False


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
