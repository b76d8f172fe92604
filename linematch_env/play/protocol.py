"""The one way to be an agent, and how agents of one observation or of batches are fitted to it.

An agent has `reset(seed=)`, and `act`, which takes an observation or a batch and returns an
action or an array of them.
"""

import copy
import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..envs.actions import as_action, as_actions
from ..problem.arguments import ViewName
from ..support.errors import LineMatchError, check_choice
from ..views.base import VIEW_NAMES, Observation, View, batch_size, row_of
from ..views.timed import view_name_of
from .inspection import (
    EvaluationMode,
    accepts,
    call_reset,
    has_act,
    is_module,
    owner_of,
    policy_of,
    reset_of,
)


def batched(policy: Callable[..., Any] | None = None, *, view: ViewName | None = None) -> Any:
    """Mark a function of `(observations, masks, starts)` as a policy that plays whole batches.

    It returns an action for each row, and may leave out its last parameters. `starts` is true in
    the rows where an episode begins. A class does the same with `batched = True` and `act`.

    Args:
        policy: The function. Without it, this returns a decorator.
        view: The view that it plays.

    Returns:
        The function, marked.

    Example:
        >>> @batched(view="nearest")
        ... def first_legal(observations, masks):
        ...     return masks.argmax(axis=1)
    """
    if view is not None:
        check_choice("view", view, VIEW_NAMES)

    def mark(function: Any) -> Any:
        if not callable(function):
            raise LineMatchError(f"batched marks a function, not {function!r}.")
        if inspect.ismethod(function) or not hasattr(function, "__dict__"):
            function = functools.wraps(function)(functools.partial(function))
        function.batched = True
        if view is not None:
            function.view = view
        return function

    return mark if policy is None else mark(policy)


def view_of(agent: Any) -> str:
    return getattr(agent, "view", "pool")


def is_agent(thing: Any) -> bool:
    """Whether it needs no adapter. A torch module always does, to set its mode."""
    is_plain = has_act(thing) and not is_module(thing)
    return is_plain and accepts(getattr(thing, "reset", None), seed=0)


class Adapter:
    """Stands in for a user's function or object, whose attributes stay within reach."""

    def __init__(self, inner: Any, view: str) -> None:
        self.inner, self.view = inner, view
        self._policy, self._reset, owner = policy_of(inner), reset_of(inner), owner_of(inner)
        self._mode = EvaluationMode(owner) if is_module(owner) else None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "inner":
            raise AttributeError(name)
        has_owners = name == "tick" and not hasattr(self.inner, name)
        return getattr(owner_of(self.inner) if has_owners else self.inner, name)

    def reset(self, seed: int | None = None) -> None:
        call_reset(self._reset, seed)

    def _ask(self, *arguments: Any) -> Any:
        if self._mode is None:
            return self._policy(*arguments)
        with self._mode():
            return self._policy(*arguments)


class SingleAgent(Adapter):
    """The adapter of a function of one observation, or of an object that lacks part of an agent."""

    def act(self, observation: Any) -> Any:
        return self._ask(observation)


class BatchAgent(Adapter):
    """The adapter of a policy of `(observations, masks, starts)`, which plays whole batches."""

    def __init__(self, inner: Any, view: View) -> None:
        super().__init__(inner, view.name)
        self._view = view
        signed = inner.forward if is_module(self._policy) else self._policy
        counts = [count for count in (3, 2, 1) if accepts(signed, *range(count))]
        if not counts:
            raise LineMatchError("A batched policy takes (observations, masks, starts), or fewer.")
        self._arguments = counts[0]
        self._left: np.ndarray | None = None

    def reset(self, seed: int | None = None) -> None:
        self._left = None
        super().reset(seed)

    def act(self, observation: Any) -> Any:
        if view_name_of(observation) != self.view:
            raise LineMatchError(
                f"This agent plays the {self.view} view: make the env with view={self.view!r}."
            )
        batch = self._view.checked(observation)
        if self._arguments > 1:  # the masks and the starts are read from the observations
            self._view.check_raw(batch)
        is_single = batch_size(batch) is None
        batch = row_of(batch, None) if is_single else batch
        actions = self.act_in(batch, self._view.masks_of(batch))
        return int(actions[0]) if is_single else actions

    def act_in(self, observations: Any, masks: np.ndarray) -> np.ndarray:
        """Play a batch that comes straight from an env."""
        starts = self._starts(observations) if self._arguments == 3 else None
        actions = self._ask(*(observations, masks, starts)[: self._arguments])
        if hasattr(actions, "detach"):
            actions = actions.detach().cpu()
        return as_actions(actions, len(masks))

    def _starts(self, observations: Any) -> np.ndarray:
        left, before = self._view.remaining_in(observations), self._left
        self._left = left
        if before is None or len(before) != len(left):
            return np.ones(len(left), bool)
        starts = self._view.starts_of(observations)
        follows = starts | (np.abs(before - 1 - left) < 0.5 + 1e-5 * left)
        if (
            self._view.is_countdown
            and getattr(self.inner, "keeps_state", True)
            and not follows.all()
        ):
            warnings.warn(
                "A policy that keeps state was shown a step that does not follow its last one. "
                "Give it each step once, and whole batches instead of their rows.",
                RuntimeWarning,
                stacklevel=4,
            )
        return starts


class RowByRow(Adapter):
    """Plays a batch with a copy of an agent for each row, so that no memory is shared."""

    def __init__(self, inner: Any, view: View, seed: int | None = None) -> None:
        super().__init__(inner, view.name)
        self._seed, self._view = seed, view
        self._copies: list[Any] = []

    def reset(self, seed: int | None = None) -> None:
        self._seed, self._copies = seed, []
        super().reset(seed)

    def act(self, observation: Any) -> Any:
        count = batch_size(observation)
        if count is None:
            return self.inner.act(observation)
        try:
            left = self._view.remaining_in(observation)
            starts = np.flatnonzero(self._view.starts_of(observation)).tolist()
            rows = {row: row_of(observation, row) for row in range(count) if left[row]}
        except (LookupError, TypeError, ValueError) as error:
            raise LineMatchError(f"This is no batch of the {self._view.name} view.") from error
        if len(self._copies) != count:
            self._copies = [self._copy(row) for row in range(count)]
        else:
            for row in starts:
                self._copies[row].reset()
        actions = np.zeros(count, np.int64)  # a game that has ended takes any
        for row, shown in rows.items():
            actions[row] = as_action(self._act_in_row(self._copies[row], row, shown))
        return actions

    def _act_in_row(self, agent: Any, row: int, observation: Observation) -> object:
        return agent.act(observation)

    def _copy(self, row: int) -> Any:
        shared = [getattr(self.inner, "problem", None)]  # a matrix may be large
        try:
            twin = copy.deepcopy(self.inner, {id(each): each for each in shared})
        except Exception as error:
            raise LineMatchError(
                f"Cannot copy the agent for each row of a batch ({error}). Make it `batched`."
            ) from error
        twin.reset(seed=None if self._seed is None else self._seed + row)
        return twin
