"""Torch modules as batched policies. It is imported only once the user has imported torch."""

from typing import Any

import numpy as np
import torch
from torch import nn

from ..envs.arena import make_view
from ..envs.queue.arena import make_arena
from ..envs.standardising import StandardisedBox
from ..envs.view import ALL
from ..problem.definition import Problem
from ..support.errors import LineMatchError


class ModulePolicy:
    """Plays the legal action with the highest output, or the actions that the module returns."""

    batched = True

    def __init__(self, module: nn.Module, view: str) -> None:
        self.module, self.view = module, view
        self._parts = list(module.modules())
        self._like = next(module.parameters(), torch.zeros(0))
        self._space = getattr(module, "observation_space", None)

    def act(self, observations: Any, masks: np.ndarray) -> np.ndarray:
        outputs = self._outputs(observations)
        candidates = outputs if isinstance(outputs, tuple | list) else [outputs]
        unwrapped = (getattr(each, "logits", each) for each in candidates)
        tensors = [each for each in unwrapped if isinstance(each, torch.Tensor)]
        scores = [x for x in tensors if x.shape == masks.shape and x.is_floating_point()]
        actions = [x for x in tensors if x.shape == masks.shape[:1] and not x.is_floating_point()]
        if len(scores) + len(actions) != 1:
            raise LineMatchError(
                f"The module must return one tensor: scores of shape {masks.shape}, or an integer "
                "for each row."
            )
        if actions:
            return actions[0].cpu().numpy().astype(np.int64)
        values = scores[0].to("cpu", torch.float64).numpy()
        if np.isnan(values).any():
            raise LineMatchError("The module returned NaN.")
        return np.where(masks, np.maximum(values, -1e308), -np.inf).argmax(axis=1)

    def _outputs(self, observations: Any) -> Any:
        if isinstance(self._space, StandardisedBox):
            observations = self._space.standardise(observations)
        like = self._like
        if isinstance(observations, dict):
            inputs: Any = {key: torch.from_numpy(x).to(like) for key, x in observations.items()}
        else:
            inputs = torch.from_numpy(observations).to(like)
        training = [part for part in self._parts if part.training]
        try:
            for part in training:  # no dropout, and no batch statistics
                vars(part)["training"] = False
            with torch.no_grad():
                return self.module(inputs)
        finally:
            for part in training:
                vars(part)["training"] = True


def as_policy(module: nn.Module, problem: Problem, view: str | None) -> Any:
    """Try the module on a batch of each view. One that takes NumPy observations stays as it is."""
    failures = []
    for name in [view] if view else ["nearest", *["timed"] * (not problem.is_queue), "pool"]:
        try:
            ModulePolicy(module, name).act(*_trial(problem, name, ALL))
        except Exception as error:
            failures.append(f"in the {name} view, {type(error).__name__}: {error}")
            continue
        if any(isinstance(part, nn.RNNBase | nn.RNNCellBase) for part in module.modules()):
            raise LineMatchError(
                "A recurrent module needs its state kept from step to step. Call it from a "
                "policy with `batched = True` and act(observations, masks, starts)."
            )
        return ModulePolicy(module, name)
    try:
        int(module(_trial(problem, view or "pool", 0)[0]))
    except Exception as error:
        raise LineMatchError(
            f"The module does not turn a batch into scores or actions: {'; '.join(failures)}. "
            "Wrap it in a function with linematch_env.batched."
        ) from error
    return module


def _trial(problem: Problem, view: str, rows: int | slice) -> tuple[Any, np.ndarray]:
    arena = make_arena(problem, view, 2 if make_view(view, problem).action_space.n > 2 else 3)
    instances = arena.instances()  # all at zero; their number is not that of the actions
    instances.sides[:, ::2] = 1
    arena.deal(np.arange(arena.count), instances)
    return arena.observation(rows), arena.masks()[rows]
