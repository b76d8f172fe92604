"""Torch modules as policies. It is imported only once the user has imported torch."""

import copy
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import nn

from ..envs.simulator import make_simulator
from ..envs.standardising import StandardisedBox
from ..problem.definition import Problem
from ..problem.metrics import EUCLIDEAN, Metric
from ..support.errors import LineMatchError
from ..variants import make_view, variant_of
from ..views.base import ALL, row_of
from .inspection import USE_EVALUATION, EvaluationMode, call_reset, reset_of

TRIAL_STEPS = 3
TRIED_VIEWS = ("nearest", "timed", "pool")  # in this order


class ModulePolicy:
    """Plays the legal action with the highest output, or the actions that the module returns."""

    batched = True

    def __init__(self, module: nn.Module, view: str) -> None:
        self.module, self.view, self.is_random = module, view, False
        self._mode = EvaluationMode(module)
        self._like = next(module.parameters(), torch.zeros(0))
        self._space = getattr(module, "observation_space", None)
        if hasattr(module, "tick"):
            self.tick = module.tick

    @property
    def description(self) -> str:
        is_standardised = isinstance(self._space, StandardisedBox)
        seen = "standardised by its observation_space" if is_standardised else "raw"
        text = f"as a torch module in evaluation mode, on the {self.view} view, {seen}"
        return text + ", with random numbers from torch's generator" * self.is_random

    def act(self, observations: Any, masks: np.ndarray) -> np.ndarray:
        values = self.outputs(observations, masks)
        if values.ndim == 1:
            return values
        return np.where(masks, np.maximum(values, -1e308), -np.inf).argmax(axis=1)

    def outputs(self, observations: Any, masks: np.ndarray) -> np.ndarray:
        """Return a score for each row and action, or else an action for each row."""
        outputs = self._call(observations)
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
        values = scores[0].to("cpu", torch.float64, copy=True).numpy()
        if np.isnan(values).any():
            raise LineMatchError("The module returned NaN.")
        return values

    def _call(self, observations: Any) -> Any:
        if isinstance(self._space, StandardisedBox):
            observations = self._space.standardise(observations)
        like = self._like
        if isinstance(observations, dict):
            inputs: Any = {key: torch.tensor(x).to(like) for key, x in observations.items()}
        else:
            inputs = torch.tensor(observations).to(like)
        with self._mode(), torch.no_grad():
            return self.module(inputs)


class ModuleWithMemory:
    """A module that has a `reset`. It sees one episode at a time, in batches of one."""

    def __init__(self, policy: ModulePolicy, problem: Problem) -> None:
        self.policy, self.view, self._view = policy, policy.view, make_view(policy.view, problem)
        self.description = f"{policy.description}, with its reset before each episode"
        if hasattr(policy, "tick"):
            self.tick = policy.tick

    def reset(self, seed: int | None = None) -> None:
        call_reset(reset_of(self.policy.module), seed)

    def act(self, observation: Any) -> int:
        batch = row_of(self._view.checked(observation), None)
        self._view.check_raw(batch)
        return int(self.policy.act(batch, self._view.masks_of(batch))[0])


def as_policy(module: nn.Module, problem: Problem, view: str | None) -> Any:
    """Try the module on a batch of each view. One that takes NumPy observations stays as it is."""
    failures, has_memory = [], reset_of(module) is not None
    known_views = [name for name in TRIED_VIEWS if name in variant_of(problem).views]
    with _stand_in(module) as trial:
        for name in [view] if view else known_views:
            policy, batches = ModulePolicy(trial, name), _trial_batches(problem, name, has_memory)
            try:
                call_reset(reset_of(trial), 0)
                policy.outputs(*batches[0])
            except Exception as error:
                failures.append(f"in the {name} view, {type(error).__name__}: {error}")
                continue
            played = ModulePolicy(module, name)
            if has_memory:
                return ModuleWithMemory(played, problem)
            played.is_random = _check_rows_are_independent(policy, *batches)
            return played
        try:
            int(trial(row_of(_trial_batches(problem, view or "pool", True)[0][0], 0)))
        except Exception as error:
            raise LineMatchError(
                f"The module does not turn a batch into scores or actions: {'; '.join(failures)}. "
                f"Wrap it in a function with linematch_env.batched. Or else: {USE_EVALUATION}"
            ) from error
    return module


@contextmanager
def _stand_in(module: nn.Module) -> Iterator[nn.Module]:
    """Yield a copy for trials; or else the module, whose tensors are then put back."""
    with torch.random.fork_rng(devices=[]):
        try:
            trial, saved = copy.deepcopy(module), None
        except Exception:  # it holds something that cannot be copied
            trial, saved = module, _tensors_of(module)
        try:
            yield trial
        finally:
            if saved is not None:
                module.load_state_dict(saved)


def _tensors_of(module: nn.Module) -> dict[str, torch.Tensor]:
    return {k: x.clone() for k, x in module.state_dict().items() if isinstance(x, torch.Tensor)}


def _attributes_of(module: nn.Module) -> list[str]:
    """Describe the numbers, tensors and lists that a module holds beside its weights."""
    described = []
    for part in module.modules():
        for name, value in vars(part).items():
            if isinstance(value, int | float | torch.Tensor | np.ndarray | np.number):
                described.append(f"{name}={value!r}")
            elif isinstance(value, list | deque):
                described.append(f"{name} has {len(value)}")
    return described


Batch = tuple[Any, np.ndarray]  # observations, and their masks


def _trial_batches(problem: Problem, view: str, is_single: bool) -> tuple[Batch, Batch]:
    """Return two batches that have their first row in common, and differ in the others."""
    # The number of rows must not be that of the actions, which would hide a transposed output.
    count = 1 if is_single else 2 if make_view(view, problem).action_space.n > 2 else 3
    if problem.metric.function is not None:  # it may be undefined at the made-up locations
        problem = replace(problem, metric=Metric(EUCLIDEAN, problem.metric.dim))
    simulator = make_simulator(problem, view, count)
    instances = simulator.instances()
    instances.sides[:, ::2] = 1
    instances.requests[:, 1::3] = len(problem.metric.matrix) != 1  # 0 and 1 suit every other space
    simulator.load_episodes(np.arange(count), instances)
    first = simulator.observation(ALL), simulator.masks()
    for _ in range(min(TRIAL_STEPS, problem.n - 1)):
        simulator.step_all(np.zeros(count, np.int64))
    later = simulator.observation(ALL), simulator.masks()

    def spliced(own: Any, others: Any) -> Any:
        if isinstance(own, dict):
            return {key: spliced(own[key], others[key]) for key in own}
        return np.concatenate([own[:1], others[1:]])

    return later, (spliced(later[0], first[0]), spliced(later[1], first[1]))


def _check_rows_are_independent(policy: ModulePolicy, batch: Batch, other: Batch) -> bool:
    """Refuse a module that a batch would not play as a loop does. Return whether it is random."""

    def outputs(seed: int, rows: Batch) -> np.ndarray:
        torch.default_generator.manual_seed(seed)
        return policy.outputs(*rows)

    module, fault = policy.module, None
    before = _tensors_of(module)
    first, attributes = outputs(0, batch), _attributes_of(module)
    mixed, again = outputs(0, other), outputs(0, batch)
    is_random = not torch.equal(torch.get_rng_state(), torch.Generator().manual_seed(0).get_state())
    after = _tensors_of(module)
    if any(isinstance(part, nn.RNNBase | nn.RNNCellBase) for part in module.modules()):
        fault = "is recurrent, and needs its state kept from step to step"
    elif any(
        not np.array_equal(x.cpu().float(), after[k].cpu().float(), True) for k, x in before.items()
    ):
        fault = "changes its own tensors in evaluation mode, as one traced while training does"
    elif attributes != _attributes_of(module) or not np.allclose(first, again, 1e-4, 1e-6):
        fault = "is not the same after the same batch, so it has a memory, but no reset"
    elif not np.allclose(first[0], mixed[0], rtol=1e-4, atol=1e-6):
        fault = "lets the other rows of a batch change its answer"
    if fault:
        raise LineMatchError(f"The module {fault}. {USE_EVALUATION}")
    return is_random
