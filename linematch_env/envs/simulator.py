"""The simulator: a batch of games and their observations, without the Gymnasium interface.

Single and batched envs are thin layers over it, and comparisons and live queues use it directly.
"""

import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Generic, Self

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from ..engine.any_game import AnyHistory, AnyInstances
from ..engine.jit import entry_point
from ..engine.state import Rows
from ..problem.definition import Problem, taken
from ..support.errors import LineMatchError
from ..support.threads import threads_for
from ..variants import make_view, variant_of
from ..variants.record import GamesT, Variant
from ..views.base import ALL, ILLEGAL, Buffers, Observation, leading_part
from .actions import as_action, as_actions
from .batching import BatchStepper, StepResults
from .stepping import (
    GOES_ON,
    NO_LIMIT,
    RESTART,
    SHOW_NEXT,
    WAS_OVER,
    build_step_all,
    build_step_one,
)

FIRST_ROW = np.zeros(1, np.int64)
# Cached attributes that point into a simulator's own arrays, so a copy must make its own.
_VIEWS_OF_ARRAYS = ("_batch_stepper", "_first_window", "_first_whole")
_IN_USE: "weakref.WeakValueDictionary[int, Simulator[Any]]" = weakref.WeakValueDictionary()


class EpisodeOverError(ResetNeeded, LineMatchError):
    """The env was used with no episode under way."""


def not_started() -> EpisodeOverError:
    return EpisodeOverError("No episode has started: call reset() first.")


def simulators_in_use() -> Iterator["Simulator[Any]"]:
    """Yield this process's simulators, newest first. `play/env_lookup.py` says who needs that."""
    return (found for each in reversed(_IN_USE.valuerefs()) if (found := each()) is not None)


class Simulator(Generic[GamesT]):
    """Plays `count` games of one problem, and shows them through one view.

    The games' own status is the only step counter, so Ctrl-C cannot put two counters out of step.

    Args:
        variant: The rules, and all else that depends on the kind of problem.
        problem: What is played.
        view: The name of the view.
        count: The number of games. They count as over until `load_episodes` starts them.
        is_live: There is one game, whose requests are written one at a time. See `show_next`.
        is_private: It belongs to one agent, and no other is to find it.

    Attributes:
        games: The state, which compiled code changes in place.
        buffers: Where the view writes the observations, and whom each action stands for.
        refuses_illegal: Whether an illegal action raises, instead of being repaired.
        threads: The most that share a step. Set it before the first episode.
        last_observation: The object that `observation` last returned.
    """

    def __init__(
        self,
        variant: Variant[Any, Any, GamesT, Any, Any],
        problem: Problem,
        view: str,
        count: int = 1,
        *,
        is_live: bool = False,
        is_private: bool = False,
    ) -> None:
        self.variant, self.problem, self.count = variant, problem, count
        self.is_live, self.is_private = is_live, is_private
        self.view = make_view(view, problem)
        problem.check_memory(count, self.view.bytes_per_request)
        self.games: GamesT = variant.blank_games(problem, count, self.view.needs_past)
        if not is_live:
            variant.mark_finished(self.games, ALL)
        self.buffers = self.view.new_buffers(count)
        self.action_count = int(self.view.action_space.n)
        self.has_started = False
        self.refuses_illegal = False
        self.threads = 1
        self.last_observation: Observation | None = None
        self._register()

    def load_episodes(self, rows: np.ndarray, instances: AnyInstances) -> None:
        """Copy an episode into each of `rows`, and begin its first turn."""
        which = ALL if len(rows) == self.count else rows
        self.variant.mark_finished(self.games, which)  # after Ctrl-C here, they are merely over
        games, instances = self.variant.make_room(self.games, instances)
        self.replace_games(games)
        for own, given in zip(self.variant.instances_of(self.games), instances, strict=True):
            own[which] = given
        if self.count == 1:
            self._step_one(self.games, self.buffers, RESTART)
        else:
            self._batch_stepper.restart(which)
            self.problem.metric.raise_noted_fault()
        self.has_started = True

    def step_one(self, action: Any) -> tuple[float, bool, bool]:
        """Play an action in a single game.

        Returns:
            The reward, whether the action was illegal and so was repaired, and whether the
            episode goes on.
        """
        if type(action) is not int or not 0 <= action < self.action_count or self.refuses_illegal:
            action = self.checked_action(action)
        reward, overridden, state = self._step_one(self.games, self.buffers, action)
        if state == WAS_OVER:
            raise self._refusal(0, action)
        return reward, overridden, state == GOES_ON

    def step_all(
        self, actions: ArrayLike, limit: int = NO_LIMIT, refuses_finished: bool = False
    ) -> StepResults:
        """Play an action in each game that is not over.

        Args:
            actions: One for each game. That of a game that is over is ignored.
            limit: A game that has taken so many steps counts as over.
            refuses_finished: Whether to raise, and play nothing, if any game is over.
        """
        checked = as_actions(actions, self.count)
        results = self._batch_stepper.step(
            checked, min(limit, NO_LIMIT), self.refuses_illegal, refuses_finished
        )
        self.problem.metric.raise_noted_fault()
        if isinstance(results, int):
            raise self._refusal(results, checked[results], limit)
        return results

    def show_next(self) -> bool:
        """Begin the turn of what has been written to a live game. Return whether there is one."""
        self.has_started = True
        return self._step_one(self.games, self.buffers, SHOW_NEXT)[2] == GOES_ON

    def observation(self, rows: int | slice = 0) -> Observation:
        """Return a copy of one game's observation, or with ALL a batch of them."""
        whole = self._first_whole if rows == 0 else self.view.whole(self.buffers, rows)
        self.last_observation = observation = self.view.copied(whole)
        return observation

    def masks(self) -> np.ndarray:
        """Return which actions are legal, with a row for each game."""
        return self.buffers.choices != ILLEGAL

    def shows(self, observation: object, rows: int | slice) -> bool:
        """Return whether `observation` is, bit for bit, what one game or ALL of them show now."""
        window = self._first_window if rows == 0 else self.view.window(self.buffers, rows)
        try:
            return self.view.is_same(observation, window)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            return False

    def rows_showing(self, observation: Observation) -> list[int]:
        """Return the games that show one observation, which the view has checked."""
        rows = [0]
        if self.count > 1:
            window = leading_part(self.view.window(self.buffers, ALL))
            rows = np.flatnonzero((window == leading_part(observation)).all(axis=1)).tolist()
        return [row for row in rows if self.shows(observation, row)]

    def steps_taken(self) -> np.ndarray:
        return self.variant.steps_taken(self.games)

    def are_finished(self) -> np.ndarray:
        return self.variant.are_finished(self.games)

    def instances(self, rows: Rows = ALL) -> AnyInstances:
        """Return the whole episodes of some games, their future included."""
        return taken(self.variant.instances_of(self.games), rows)

    def optimal_costs(self, rows: Rows = ALL) -> np.ndarray:
        """Return the offline optimum of some games' episodes."""
        return self.variant.optimal_costs(self.problem, self.instances(rows))

    def history(self, row: int = 0) -> AnyHistory:
        """Return what has happened so far in one game."""
        return self.variant.history_of(self.problem, self.games, row)

    def replace_games(self, games: GamesT) -> None:
        """Go on with the same games in other arrays."""
        if games is not self.games:
            self.games = games
            vars(self).pop("_batch_stepper", None)

    def copy(self) -> Self:
        """Do what `deepcopy` does, in a small part of the time."""
        twin = object.__new__(type(self))
        games, buffers = self.variant.copy_games(self.games), self.view.copy_buffers(self.buffers)
        vars(twin).update(vars(self), games=games, buffers=buffers, last_observation=None)
        for name in _VIEWS_OF_ARRAYS:
            vars(twin).pop(name, None)
        twin._register()
        return twin

    def copy_of_row(self, row: int) -> "Simulator[GamesT]":
        """Return a simulator of one game, which goes on from where this row is."""
        twin = Simulator(self.variant, self.problem, self.view.name)
        twin.games = _with_row(twin.games, self.games, row)
        twin.buffers = _with_row(twin.buffers, self.buffers, row)
        twin.has_started, twin.refuses_illegal = self.has_started, self.refuses_illegal
        return twin

    def __getstate__(self) -> dict[str, Any]:
        cached = ("_step_one", *_VIEWS_OF_ARRAYS)
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._register()

    def _register(self) -> None:
        if not self.is_private:
            _IN_USE[id(self)] = self

    @cached_property
    def _first_window(self) -> Observation:
        return self.view.window(self.buffers, 0)

    @cached_property
    def _first_whole(self) -> Observation:
        return self.view.whole(self.buffers, 0)

    @cached_property
    def _step_one(self) -> Callable[[GamesT, Buffers, int], tuple[float, bool, int]]:
        step_one = build_step_one(self.variant.rules, self.view.observe, self.view.finish)
        return self.problem.metric.raising_faults(
            entry_point(step_one, self.games, self.buffers, 0)
        )

    @cached_property
    def _batch_stepper(self) -> BatchStepper:
        on_line = self.problem.on_line
        bipartite = on_line and self.problem.bipartite  # elsewhere, one kernel serves both
        rules, view = self.variant.rules, self.view
        step_all = build_step_all(rules, view.observe, view.finish, on_line, bipartite)
        return BatchStepper(step_all, self.games, self.buffers, threads_for(self.threads))

    def checked_action(self, action: object) -> int:
        """Return an action for a single game as an int, or refuse it."""
        number = as_action(action)
        if not 0 <= number < self.action_count or (
            self.refuses_illegal and self.buffers.choices[0, number] == ILLEGAL
        ):
            raise self._refusal(0, number)
        return number

    def _refusal(self, row: int, action: int, limit: int | None = None) -> LineMatchError:
        """Explain a refused action. A `limit` is given for a batch."""
        is_finished = self.are_finished()[row]
        subject = "Action" if limit is None else f"In env {row}, action"
        if not self.has_started:
            return not_started()
        if limit is None and is_finished:
            return EpisodeOverError("The episode has ended: call reset() before the next step.")
        if not 0 <= action < self.action_count:
            return LineMatchError(
                f"{subject} {action} is out of range 0 to {self.action_count - 1}."
            )
        if limit is not None and (is_finished or self.steps_taken()[row] >= limit):
            return EpisodeOverError(
                f"Env {row} has ended: call reset(options={{'reset_mask': ...}}) first."
            )
        cause = "it picks nobody who may be matched" if action else "a match is forced"
        return LineMatchError(f"{subject} {action} is illegal now: {cause}. See action_masks().")


def _with_row(blank: Any, batch: Any, row: int) -> Any:
    """Fill the state or the buffers of a single game from one row of a batch's."""
    shared = ("matrix", "scratch")  # the only arrays that have no row for each game
    parts = batch._asdict().items()
    arrays = {name: x for name, x in parts if isinstance(x, np.ndarray) and name not in shared}
    rows = {name: array[row : row + 1].copy() for name, array in arrays.items()}
    return batch._replace(**rows, **{x: getattr(blank, x) for x in shared if x in batch._fields})


def make_simulator(problem: Problem, view: str, count: int = 1) -> Simulator[Any]:
    """Return a simulator for a problem of any variant."""
    return Simulator(variant_of(problem), problem, view, count)
