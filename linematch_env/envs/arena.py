"""Games shown through a view: the engine under both kinds of env and the matchmaker."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ..problem.definition import Instances, Problem
from ..problem.rules import arrive, lawful, remaining, settle
from ..problem.state import WAIT, Game, Games, blank_instances, game_at, new_games, with_constants
from ..support.errors import LineMatchError, check_choice
from ..support.jit import inlined, specialise
from ..support.machine import prefetch
from .nearest_view import NearestView
from .pool_view import PoolView
from .view import ILLEGAL, View

VIEWS: dict[str, Callable[[Problem], View]] = {"pool": PoolView, "nearest": NearestView}
BLOCK = 16
# Each specialised kernel sees its own values under these names.
observe: Any = None
BIPARTITE, METRIC = False, 0


@inlined
def _play(game: Game, choice: int) -> float:
    """Settle a choice, repairing an illegal one, and return the reward."""
    return 0.0 - settle(game, lawful(game, max(choice, WAIT)))  # 0.0 - x is never -0.0


def _show(games: Games, screen: Any, rows: np.ndarray) -> None:
    for row in rows:
        game = game_at(games, row)
        arrive(game)
        observe(game, screen, row)


def _step_one(games: Games, screen: Any, action: int, looks_ahead: bool) -> tuple[float, bool]:
    game, choice = game_at(games, 0), screen.choices[0, action]
    reward = _play(game, choice)
    if looks_ahead:
        if remaining(game):
            arrive(game)
        observe(game, screen, 0)
    return reward, choice == ILLEGAL


def _step_all(
    games: Games,
    screen: Any,
    actions: np.ndarray,
    strict: bool,
    rewards: np.ndarray,
    flags: np.ndarray,
) -> tuple[int, int]:
    """Return the first row whose action is refused (nothing is played then), and how many ended."""
    for row in range(len(actions)):
        if not 0 <= actions[row] < screen.choices.shape[1]:
            return row, 0
        if (
            strict
            and games.status[row].t < games.n
            and screen.choices[row, actions[row]] == ILLEGAL
        ):
            return row, 0
    ended = 0
    fixed = with_constants(games, BIPARTITE, METRIC)
    # Short loops over a block of games let the CPU overlap the work of several.
    for first in range(0, len(actions), BLOCK):
        rows = range(first, min(first + BLOCK, len(actions)))
        for row in rows:
            game = game_at(fixed, row)
            for line in range(0, min(game.status.t + 1, len(game.past), 128), 8):
                prefetch(game.past, line)  # for the next loop
            if remaining(game):
                choice = screen.choices[row, actions[row]]
                rewards[row], flags[0, row] = _play(game, choice), choice == ILLEGAL
                flags[1, row] = remaining(game) == 0
                ended += flags[1, row]
        for row in rows:
            game = game_at(fixed, row)
            if remaining(game):
                arrive(game)
        for row in rows:
            observe(game_at(fixed, row), screen, row)
    return -1, ended


@cache
def _for_view(template: Callable[..., Any], observer: Callable[..., None], **facts: Any) -> Any:
    return specialise(template, observe=observer, **facts)


def _entry_point(function: Any, *arguments: Any) -> Any:
    """Return the compiled version for these arguments, sparing numba's search at each call."""
    return function.compile(tuple(map(numba.typeof, arguments)))


class Arena:
    def __init__(self, problem: Problem, view: str, count: int, illegal_action: str) -> None:
        self.view = VIEWS[check_choice("view", view, VIEWS)](problem)
        self.strict = check_choice("illegal_action", illegal_action, ["repair", "raise"]) == "raise"
        problem.check_memory(count)
        instances = blank_instances(problem, count)
        self.games = new_games(problem, instances, keeps_past=self.view.needs_past)
        self.screen = self.view.new_screen(count)
        self.actions = int(self.view.action_space.n)
        self._step_one: Callable[..., tuple[float, bool]] | None = None
        self._step_all: Callable[..., tuple[int, int]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_step_one": None, "_step_all": None}

    def deal(self, rows: np.ndarray, instances: Instances) -> None:
        """Start new episodes in `rows`."""
        self.games.requests[rows], self.games.sides[rows] = instances
        self.games.status["t"][rows] = 0
        self.show(rows)

    def show(self, rows: np.ndarray) -> None:
        """Let the current request of each of `rows` arrive."""
        _for_view(_show, self.view.observe)(self.games, self.screen, rows)

    def instances(self, rows: np.ndarray | slice) -> Instances:
        return Instances(self.games.requests[rows], self.games.sides[rows])

    def masks(self) -> np.ndarray:
        return self.screen.choices != ILLEGAL

    def step_one(self, action: Any, looks_ahead: bool = True) -> tuple[float, bool]:
        """Play row 0. Return the reward, and whether the action was overridden."""
        if type(action) is not int:
            action = as_action(action)
        if not 0 <= action < self.actions or (
            self.strict and self.screen.choices[0, action] == ILLEGAL
        ):
            raise self._refusal(0, action, "Action")
        if self._step_one is None:
            function = _for_view(_step_one, self.view.observe)
            self._step_one = _entry_point(function, self.games, self.screen, 0, True)
        return self._step_one(self.games, self.screen, action, looks_ahead)

    def step_all(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        """Play every unfinished row. Return rewards, overridden, ended, and how many ended."""
        count, actions = len(self.games.status), np.asarray(actions)
        if actions.shape != (count,) or actions.dtype.kind not in "iu":
            raise LineMatchError(
                f"Actions must be {count} integers, not {actions.dtype} of shape {actions.shape}."
            )
        actions = actions.astype(np.int64)
        rewards, flags = np.zeros(count), np.zeros((2, count), bool)
        arguments = (self.games, self.screen, actions, self.strict, rewards, flags)
        if self._step_all is None:
            facts = {"BIPARTITE": self.games.bipartite, "METRIC": self.games.metric}
            function = _for_view(_step_all, self.view.observe, **facts)
            self._step_all = _entry_point(function, *arguments)
        row, ended = self._step_all(*arguments)
        if row >= 0:
            raise self._refusal(row, actions[row], f"In env {row}, action")
        return rewards, flags[0], flags[1], ended

    def _refusal(self, row: int, action: int, subject: str) -> LineMatchError:
        if not 0 <= action < self.actions:
            return LineMatchError(f"{subject} {action} is out of range 0 to {self.actions - 1}.")
        cause = "it picks nobody who may be matched" if action else "a match is forced"
        return LineMatchError(f"{subject} {action} is illegal now: {cause}. See action_masks().")


def as_action(action: Any) -> int:
    try:
        return operator.index(action)
    except TypeError:
        raise LineMatchError(f"An action must be one integer, not {action!r}.") from None
