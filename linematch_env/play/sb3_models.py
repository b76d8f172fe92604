"""Stable-Baselines3 models as batched policies. This module does not import that library."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from ..envs.arena import make_view, view_name_of
from ..envs.observations import as_float32, float32_space
from ..envs.standardising import StandardisedBox
from ..problem.definition import Problem
from ..support.errors import LineMatchError, UnsupportedError


class ModelPolicy:
    """Plays a model's most likely actions, with its masks, its memory and its normaliser."""

    batched = True

    def __init__(self, model: Any, problem: Problem) -> None:
        self.model, space = model, model.observation_space
        self.view = "pool" if isinstance(space, spaces.Dict) else view_name_of(space)
        self.trained_on = getattr(model, "trained_on", None)
        view = make_view(self.view, problem)
        self.transforms: list[Callable[[Any], Any]] = []
        if isinstance(space, StandardisedBox):
            self.transforms, space = [space.standardise], space.raw
        elif self.view == "pool" and space == float32_space(view.observation_space):
            self.transforms, space = [as_float32], view.observation_space
        if (space, model.action_space) != (view.observation_space, view.action_space):
            raise UnsupportedError(
                f"The model's spaces are not those of {problem.label} in "
                "any view. Use the env and n that it was trained on; if wrappers changed its "
                "observations, pass a function that applies them."
            )
        self.transforms += _normalisers(model)
        self.takes = inspect.signature(model.predict).parameters.keys() & {"action_masks", "state"}
        self.state: Any = None

    @property
    def keeps_state(self) -> bool:
        return self.state is not None

    def reset(self, seed: int | None = None) -> None:
        self.state = None

    def act(self, observations: Any, masks: np.ndarray, starts: np.ndarray) -> np.ndarray:
        for transform in self.transforms:
            observations = transform(observations)
        options: dict[str, Any] = {"action_masks": masks} if "action_masks" in self.takes else {}
        if "state" in self.takes:
            options |= {"state": None if starts.all() else self.state, "episode_start": starts}
        actions, self.state = self.model.predict(observations, deterministic=True, **options)[:2]
        return actions


def _normalisers(model: Any) -> list[Callable[[Any], Any]]:
    """Find what stood between the env and the model. Refuse a model that has lost it."""
    found: list[Callable[[Any], Any]] = []
    wrapper: Any = getattr(model, "env", None)
    while hasattr(wrapper, "venv"):
        if "normalize_obs" in dir(type(wrapper)):
            found.insert(0, wrapper.normalize_obs)  # it reads the statistics, and leaves them
        wrapper = wrapper.venv
    # SB3 saves the last observation with a model, and its raw form if there was a normaliser.
    last, had_one = getattr(model, "_last_obs", None), getattr(model, "_last_original_obs", None)
    if not found and (had_one is not None if last is None else not _looks_raw(model, last)):
        raise LineMatchError(
            "This model was trained on changed observations, as under VecNormalize, and does not "
            "hold what changed them. Load it with env=VecNormalize.load(path, envs), or pass a "
            "function that applies your wrappers. If VecNormalize changed only the rewards, load "
            "it with env=VecNormalize(envs, norm_obs=False)."
        )
    return found


def _looks_raw(model: Any, observations: Any) -> bool:
    space = model.observation_space
    if isinstance(space, StandardisedBox):
        return space.could_have_given(observations)
    if isinstance(space, spaces.Dict):
        sizes, left = observations["pool_size"], observations.get("remaining", np.zeros(1))
        padding = observations["pool"][np.arange(observations["pool"].shape[1]) >= sizes]
        is_typed = all(observations[key].dtype == space[key].dtype for key in space)
        return is_typed and not (padding.any() or (sizes % 1).any() or (left % 1).any())
    remaining = np.expm1(observations[..., 0].astype(float))
    return bool(
        (observations >= space.low).all() and np.allclose(remaining, remaining.round(), 1e-4, 1e-4)
    )
