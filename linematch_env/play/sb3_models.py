"""Stable-Baselines3 models as batched policies. This module does not import that library.

A model is right only on observations like those that it was trained on. There are two kinds of
evidence for what those were: the env that it holds, and the last observation that it saw, which SB3
saves with it. A model is refused unless both agree with what we would show it.
"""

import gc
import inspect
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np
from gymnasium import spaces

from ..envs.observations import as_float32, float32_space
from ..envs.standardising import StandardisedBox
from ..envs.wrapper_stack import core_among, foreign_layer, is_normaliser, layers_of
from ..problem.definition import Problem
from ..support.errors import LineMatchError, UnsupportedError
from ..variants import make_view
from ..views.base import View
from ..views.queue_nearest import TICK, QueueNearestView
from ..views.timed import view_name_of
from .inspection import USE_EVALUATION, EvaluationMode, is_module

FITTED_STEPS = 1000  # a normaliser has seen at least half as many, if it is that of the training


class ModelPolicy:
    """Plays a model's most likely actions, with its masks, its memory and its normaliser."""

    batched = True

    def __init__(self, model: Any, problem: Problem) -> None:
        self.model, space = model, model.observation_space
        self.view = "pool" if isinstance(space, spaces.Dict) else view_name_of(space)
        view = make_view(self.view, problem)
        self.transforms: list[Callable[[Any], Any]] = []
        applied = []
        if isinstance(space, StandardisedBox):
            self.transforms, space, applied = [space.standardise], space.raw, ["its standardising"]
        elif self.view == "pool" and space == float32_space(view.observation_space):
            self.transforms, space = [as_float32], view.observation_space
        if (space, model.action_space) != (view.observation_space, view.action_space):
            raise UnsupportedError(
                f"The model's spaces are not those of {problem.label} in any view. Use the env and "
                f"n that it was trained on. If wrappers changed them: {USE_EVALUATION}"
            )
        trained = _model_of(model)
        self.trained_on = getattr(trained, "trained_on", None)
        normalisers = _proved_normalisers(trained, view)
        self.transforms += [each.normalize_obs for each in normalisers]  # they only read
        applied += ["its VecNormalize"] * bool(normalisers)
        self.takes = inspect.signature(model.predict).parameters.keys() & {"action_masks", "state"}
        self.state: Any = None
        network = model if is_module(model) else getattr(model, "policy", None)
        self._mode: Any = EvaluationMode(network) if is_module(network) else nullcontext
        if (tick := _tick_of(model, trained, problem)) is not None:
            self.tick = tick
        elif _has_lost_its_tick(trained, view):
            raise LineMatchError(
                "The model was trained with a tick, which a saved model does not hold. Give it as "
                f"tick=, or set model.tick (None for no tick). Or else: {USE_EVALUATION}"
            )
        self.description = (
            f"as an SB3 model, deterministically, with{'out' * ('action_masks' not in self.takes)} "
            f"masks, on the {self.view} view, "
            + (f"through {' and '.join(applied)}" if applied else "raw")
        )
        if core_among(getattr(trained, "env", None)) is None:
            self.description += (
                ". It holds no env whose wrappers could be checked, so if any others changed what "
                "it saw or did, this score is wrong: use linematch_env.Evaluation"
            )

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
        with self._mode():  # `predict` would leave a policy in evaluation mode
            answer = self.model.predict(observations, deterministic=True, **options)
        actions, self.state = answer[:2]
        return actions


def _model_of(thing: Any) -> Any:
    """Return what holds the evidence. A bare policy has none, so that is the model that owns it."""
    library = sys.modules.get("stable_baselines3.common.base_class")
    if not is_module(thing) or library is None or hasattr(thing, "view"):
        return thing
    for model in gc.get_objects():
        is_model = library.BaseAlgorithm in type(model).__mro__
        if is_model and hasattr(model, "policy") and thing in model.policy.modules():
            return model
    raise LineMatchError(
        "A policy without its model does not tell whether wrappers changed its observations. Pass "
        "the model. If you know that none did, say so by setting policy.view to the view's name. "
        f"Or else: {USE_EVALUATION}"
    )


def _tick_of(model: Any, trained: Any, problem: Any) -> float | None:
    """Return the model's own tick; or that of its env, where the queue has none."""
    if hasattr(model, "tick"):
        return model.tick
    core = core_among(getattr(trained, "env", None))
    is_open = problem.is_queue and problem.is_tick_open and problem.tick is None
    return core.tick if is_open and core is not None else None


def _has_lost_its_tick(model: Any, view: Any) -> bool:
    """Whether a queue with no tick is to be played by a model whose last observation shows one."""
    last, space = getattr(model, "_last_obs", None), model.observation_space
    has_tick = getattr(view.problem, "tick", None) or hasattr(model, "tick")
    if has_tick or not isinstance(view, QueueNearestView):
        return False
    if last is None or getattr(model, "env", None) is not None:
        return False
    raw = space.restored(last) if isinstance(space, StandardisedBox) else last
    return bool(raw[:, TICK].max() > 0)


def _proved_normalisers(model: Any, view: View) -> list[Any]:
    """Return the normalisers between the env and the model, innermost first, or refuse."""
    env = getattr(model, "env", None)
    if layer := foreign_layer(env, view.problem):
        raise LineMatchError(
            f"The model's env has {layer}, which may change its observations, masks or actions. "
            f"{USE_EVALUATION}"
        )
    found = [x for x in layers_of(env) if is_normaliser(x) and x.norm_obs][::-1]
    # `load` and `set_env` drop the last observation, but keep its form from before any normaliser.
    last, original = (getattr(model, x, None) for x in ("_last_obs", "_last_original_obs"))
    steps, space = getattr(model, "num_timesteps", 0), model.observation_space
    if found and steps:
        if original is None or min(map(_samples_in, found)) < min(steps, FITTED_STEPS) / 2:
            raise LineMatchError(
                "The model's VecNormalize is not the one that it was trained under. Load that with "
                "env=VecNormalize.load(path, envs), or give no env if it had none. Or else: "
                f"{USE_EVALUATION}"
            )
        last = original
    if not found and last is None and original is not None:
        raise LineMatchError(
            "This model was once loaded with an env, which drops the evidence of whether its "
            "observations were normalised. If they were, load it with "
            "env=VecNormalize.load(path, envs); if not, load the file that training saved, with no "
            f"env. Or else: {USE_EVALUATION}"
        )
    if last is not None and not _looks_raw(space, view, last):
        raise LineMatchError(
            "This model was trained on changed observations, and does not hold what changed them. "
            "If that was VecNormalize alone, load it with env=VecNormalize.load(path, envs). "
            f"Or else: {USE_EVALUATION}"
        )
    return found


def _samples_in(normaliser: Any) -> float:
    statistics = normaliser.obs_rms
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    return float(min(part.count for part in parts))


def _looks_raw(space: Any, view: View, observations: Any) -> bool:
    if isinstance(space, StandardisedBox):
        return view.could_have_shown(space.restored(observations))
    if isinstance(space, spaces.Dict) and any(
        observations[k].dtype != space[k].dtype for k in space
    ):
        return False
    return view.could_have_shown(observations)
