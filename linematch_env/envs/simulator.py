"""Games shown through a view: what both kinds of env, the matchmaker and agents work on.

The games' own status is the only step counter, so Ctrl-C cannot put two out of step.
"""

import operator
import weakref
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium.error import ResetNeeded

from ..engine.jit import entry_point, specialise
from ..engine.past import recall, withdraw
from ..engine.rollout import end_first_turn, illegal_partner, play_moves
from ..engine.state import WAIT, blank_instances, copy_of, history_of, new_games, with_past
from ..problem.definition import Instances, Problem, taken
from ..problem.history import History
from ..support.errors import LineMatchError, UnsupportedError, check_choice
from ..support.threads import threads_for
from ..views.base import ALL, ILLEGAL, View, family_of, leading_part
from ..views.nearest import NearestView
from ..views.pool import PoolView
from ..views.queue_nearest import QueueNearestView
from ..views.queue_pool import QueuePoolView
from ..views.timed import SIZES as TIMED_SIZES
from ..views.timed import TimedView
from . import stepping
from .batching import Batch, Outcomes

VIEWS: dict[str, Callable[[Problem], View]] = {
    each.name: each for each in (PoolView, NearestView, TimedView)
}
QUEUE_VIEWS: dict[str, Callable[[Any], View]] = {"pool": QueuePoolView, "nearest": QueueNearestView}
FIRST_ROW = np.zeros(1, np.int64)
BOUND = ("_batch", "_first_window", "_first_whole")  # what a simulator derives from its own arrays
_IN_USE: "weakref.WeakValueDictionary[int, Simulator]" = weakref.WeakValueDictionary()


class EpisodeOverError(ResetNeeded, LineMatchError):
    """The env was used with no episode under way."""


def make_view(name: str, problem: Problem) -> View:
    views = QUEUE_VIEWS if problem.is_queue else VIEWS
    if check_choice("view", name, VIEWS) not in views:
        raise UnsupportedError(
            "A queue has no timed view: its nearest view goes by the recent past."
        )
    return views[name](problem)


def view_name_of(observation: Any) -> str:
    is_timed = getattr(observation, "shape", ())[-1:] in [(size,) for size in TIMED_SIZES]
    return "timed" if is_timed else family_of(observation)


def simulators_in_use() -> Iterator["Simulator"]:
    """Yield this process's simulators, newest first, for an agent to find an observation's game in."""
    return (
        simulator for each in reversed(_IN_USE.valuerefs()) if (simulator := each()) is not None
    )


class Simulator:
    """`count` games, which are over until they are loaded.

    Args:
        is_live: There is one game, whose requests come one at a time, by `admit`.
        is_private: No other agent is to find it.
    """

    rules: ClassVar[dict[str, Any]] = {}  # what the stepping kernels call in place of their own
    _copy_of = staticmethod(copy_of)
    threads = 1  # set it before the first episode

    def __init__(
        self,
        problem: Problem,
        view: str,
        count: int = 1,
        *,
        is_live: bool = False,
        is_private: bool = False,
    ) -> None:
        self.problem, self.count = problem, count
        self.is_live, self.is_private = is_live, is_private
        self.view = make_view(view, problem)
        problem.check_memory(count, self.view.bytes_per_request)
        self.games = self._new_games()
        if not is_live:
            self._stop(ALL)
        self.buffers = self.view.new_buffers(count)
        self.actions = int(self.view.action_space.n)
        self.has_started = False
        self.is_strict = False  # whether an illegal action is refused, not repaired
        self.shown: Any = None  # the observation last handed out
        self._list()

    def _new_games(self) -> Any:
        instances = blank_instances(self.problem, self.count)
        return new_games(self.problem, instances, keeps_past=self.view.needs_past)

    def _stop(self, rows: np.ndarray | slice) -> None:
        self.games.status["t"][rows] = self.games.n

    def _list(self) -> None:
        if not self.is_private:
            _IN_USE[id(self)] = self

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in vars(self).items() if name not in ("_step_one", *BOUND)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._list()

    def copy(self) -> Self:
        """Do what `deepcopy` does, in a small part of the time."""
        twin = object.__new__(type(self))
        buffers = self.buffers._make([part.copy() for part in self.buffers])
        twin.__setstate__(vars(self) | {"games": self._copy_of(self.games), "buffers": buffers})
        for name in BOUND:
            vars(twin).pop(name, None)
        twin.shown = None
        return twin

    def load_episodes(self, rows: np.ndarray, instances: Any) -> None:
        """Start new episodes in `rows`."""
        games, which = self.games, ALL if len(rows) == self.count else rows
        self._stop(which)  # if Ctrl-C comes in between, they are merely over
        for own, loaded in zip(self._all_instances(), instances, strict=True):
            own[which] = loaded
        if self.count == 1:
            self._step_one(games, self.buffers, stepping.RESTART)
        else:
            self._batch.restart(which)
        self.has_started = True

    def admit(self, location: np.ndarray, side: int) -> None:
        """Let a checked request arrive in a live game, in place of any that is not settled."""
        withdraw(self.games)
        t = self.t
        self.games.requests[0, t], self.games.sides[0, t : t + 1] = location, side
        self.show_next()

    def show_next(self) -> bool:
        """Go on to the request that a live game has been given. Return whether there is one."""
        self.has_started = True
        return self._step_one(self.games, self.buffers, stepping.ADMIT)[2] > 0

    def replay(self, requests: np.ndarray, sides: np.ndarray, partners: np.ndarray) -> None:
        """Bring a new live game to the last of `requests`, by these moves for the others."""
        t = len(partners)
        self.games.requests[0, :t] = requests[:t]
        if self.problem.bipartite:
            self.games.sides[0, :t] = sides[:t]
        play_moves(self.games, partners)
        self.admit(requests[t], sides[t] if self.problem.bipartite else 0)

    def end_turn(self, partner: int) -> None:
        """Settle a live game's request. Waiting becomes the nearest match if one is forced."""
        if not end_first_turn(self.games, partner):
            raise illegal_partner()

    def partner_for(self, action: Any) -> int:
        return max(int(self.buffers.choices[0, self._checked(action)]), WAIT)

    def keep_past(self) -> None:
        """Track the density of arrivals from now on, which the pool view itself does not need."""
        if not self.games.keeps_past:
            games = with_past(self.games)
            recall(games)
            self.games = games
            vars(self).pop("_batch", None)

    @property
    def t(self) -> int:
        """The first game's step."""
        return int(self.games.status["t"][0])

    def steps(self) -> np.ndarray:
        """Count the steps that each game has taken."""
        return self.games.status["t"]

    def are_finished(self) -> np.ndarray:
        return self.games.status["t"] == self.games.n

    def _all_instances(self) -> Any:
        return Instances(self.games.requests, self.games.sides)

    def instances(self, rows: np.ndarray | slice = ALL) -> Any:
        return taken(self._all_instances(), rows)

    def history(self, row: int = 0) -> History:
        return history_of(self.problem, self.games, row)

    def masks(self) -> np.ndarray:
        return self.buffers.choices != ILLEGAL

    def observation(self, rows: int | slice = 0) -> Any:
        whole = self._first_whole if rows == 0 else self.view.whole(self.buffers, rows)
        self.shown = shown = self.view.copied(whole)
        return shown

    def shows(self, observation: Any, rows: int | slice) -> bool:
        """Whether `observation` is, bit for bit, what one game or all of them show now."""
        window = self._first_window if rows == 0 else self.view.window(self.buffers, rows)
        try:
            return self.view.is_same(observation, window)
        except (AttributeError, IndexError, KeyError, TypeError, ValueError):
            return False

    def rows_showing(self, observation: Any) -> list[int]:
        """Find the games that show one checked observation."""
        suspects = [0]
        if self.count > 1:
            window = leading_part(self.view.window(self.buffers, ALL))
            suspects = np.flatnonzero((window == leading_part(observation)).all(axis=1)).tolist()
        return [row for row in suspects if self.shows(observation, row)]

    def step_one(self, action: Any) -> tuple[float, bool, int]:
        """Play the first game. Return the reward, whether it was overridden, and 0 at its end."""
        if type(action) is not int or not 0 <= action < self.actions or self.is_strict:
            action = self._checked(action)
        outcome = self._step_one(self.games, self.buffers, action)
        if outcome[2] < 0:
            raise self._refusal(0, action)
        return outcome

    def step_all(
        self, actions: Any, limit: int = stepping.NO_LIMIT, waits_for_all: bool = False
    ) -> Outcomes:
        """Play every game that is not over or at step `limit`; or, on request, refuse if one is."""
        actions = as_actions(actions, self.count)
        played = self._batch.step(
            actions, min(limit, stepping.NO_LIMIT), self.is_strict, waits_for_all
        )
        if isinstance(played, int):
            raise self._refusal(played, actions[played], limit)
        return played

    @cached_property
    def _first_window(self) -> Any:
        return self.view.window(self.buffers, 0)

    @cached_property
    def _first_whole(self) -> Any:
        return self.view.whole(self.buffers, 0)

    def _kernel(self, template: Callable[..., Any], **facts: Any) -> Any:
        view = {"observe": self.view.observe, "finish": self.view.finish}
        return specialise(template, **view | self.rules | facts)

    @cached_property
    def _step_one(self) -> Callable[..., tuple[float, bool, int]]:
        kernel = self._kernel(stepping.step_one, holds_gil=True)
        return entry_point(kernel, self.games, self.buffers, 0)

    @cached_property
    def _batch(self) -> Batch:
        on_line, bipartite = self.problem.on_line, self.problem.bipartite
        kernel = self._kernel(stepping.step_all, ON_LINE=on_line, BIPARTITE=on_line and bipartite)
        return Batch(kernel, self.games, self.buffers, threads_for(self.threads))

    def _checked(self, action: Any) -> int:
        action = as_action(action)
        if not 0 <= action < self.actions or (
            self.is_strict and self.buffers.choices[0, action] == ILLEGAL
        ):
            raise self._refusal(0, action)
        return action

    def _refusal(self, row: int, action: int, limit: int | None = None) -> LineMatchError:
        """Explain a refused action. A `limit` is given for a batch."""
        is_finished = self.are_finished()[row]
        subject = "Action" if limit is None else f"In env {row}, action"
        if not self.has_started:
            return not_started()
        if limit is None and is_finished:
            return EpisodeOverError("The episode has ended: call reset() before the next step.")
        if not 0 <= action < self.actions:
            return LineMatchError(f"{subject} {action} is out of range 0 to {self.actions - 1}.")
        if limit is not None and (is_finished or self.steps()[row] >= limit):
            return EpisodeOverError(
                f"Env {row} has ended: call reset(options={{'reset_mask': ...}}) first."
            )
        cause = "it picks nobody who may be matched" if action else "a match is forced"
        return LineMatchError(f"{subject} {action} is illegal now: {cause}. See action_masks().")


def not_started() -> EpisodeOverError:
    return EpisodeOverError("No episode has started: call reset() first.")


def as_action(action: Any) -> int:
    try:
        return operator.index(action)
    except TypeError:
        raise LineMatchError(f"An action must be one integer, not {action!r}.") from None


def as_actions(actions: Any, count: int) -> np.ndarray:
    try:
        array = np.asarray(actions)
    except (TypeError, ValueError, RuntimeError) as error:
        raise LineMatchError(f"Actions must be {count} integers: {error}") from error
    if array.shape != (count,) or array.dtype.kind not in "iu":
        raise LineMatchError(
            f"Actions must be {count} integers, not {array.dtype} of shape {array.shape}."
        )
    return array
