"""The kernels that step games and show them. Each call leaves every game whole."""

from typing import Any

import numpy as np

from ..engine.jit import inlined
from ..engine.machine import prefetch
from ..engine.rules import arrive, lawful, remaining, restart, settle
from ..engine.state import WAIT, Game, Games, game_at, with_constants
from ..problem.metrics import LINE
from .view import ILLEGAL

BLOCK = 16
RESTART, ADMIT = -1, -2  # in place of an action
OVERRIDDEN, STEPPED, ENDED = range(3)  # the rows of `flags`
NO_LIMIT = 2**62  # steps
# Each specialised kernel sees its own values under these names. A queue's also replaces the
# rules: `game_at`, `with_constants`, `restart` and the four below.
observe: Any = None
finish: Any = None
ON_LINE = BIPARTITE = False


@inlined
def play(game: Game, choice: int) -> float:
    """Settle a choice, repairing an illegal one, and return the reward."""
    return 0.0 - settle(game, lawful(game, max(choice, WAIT)))  # 0.0 - x is never -0.0


@inlined
def go_on(game: Game) -> None:
    if remaining(game):
        arrive(game)


@inlined
def is_over(game: Game, limit: int) -> bool:
    return game.status.t >= min(limit, game.n)


@inlined
def look_ahead(game: Game) -> None:
    """Warm the CPU's cache for the step."""
    for line in range(0, min(game.status.t + 1, len(game.past), 128), 8):
        prefetch(game.past, line)


def step_one(games: Games, screen: Any, action: int) -> tuple[float, bool, int]:
    """Return the reward, whether the action was overridden, and 1 if the episode goes on.

    That is 0 if it has just ended, and -1 if it was over already.
    """
    game, reward, choice = game_at(games, 0), 0.0, WAIT
    if action == RESTART:
        restart(game)
    elif action != ADMIT:
        if is_over(game, NO_LIMIT):
            return reward, False, -1
        choice = screen.choices[0, action]
        reward = play(game, choice)
    go_on(game)
    observe(game, screen, 0)
    finish(screen, 0, 1)
    return reward, choice == ILLEGAL, 1 - is_over(game, NO_LIMIT)


def restart_rows(games: Games, screen: Any, rows: np.ndarray) -> None:
    for row in rows:
        game = game_at(games, row)
        restart(game)
        go_on(game)
        observe(game, screen, row)
        finish(screen, row, row + 1)


def step_all(
    games: Games,
    screen: Any,
    actions: np.ndarray,
    limit: int,
    strict: bool,
    waits_for_all: bool,
    rewards: np.ndarray,
    flags: np.ndarray,
) -> tuple[int, int, int]:
    """Play the games that have not reached step `limit`.

    Returns the first row that is refused (nothing is played then), how many rows were played,
    and how many of those ended.
    """
    for row in range(len(actions)):
        if not 0 <= actions[row] < screen.choices.shape[1]:
            return row, 0, 0
        if strict or waits_for_all:
            is_illegal = strict and screen.choices[row, actions[row]] == ILLEGAL
            if waits_for_all if is_over(game_at(games, row), limit) else is_illegal:
                return row, 0, 0
    stepped = ended = 0
    fixed = with_constants(games, BIPARTITE, LINE) if ON_LINE else games
    # Short loops over a block of games let the CPU overlap the work of several.
    for first in range(0, len(actions), BLOCK):
        rows = range(first, min(first + BLOCK, len(actions)))
        for row in rows:
            look_ahead(game_at(fixed, row))
        for row in rows:
            game = game_at(fixed, row)
            if not is_over(game, limit):
                choice = screen.choices[row, actions[row]]
                rewards[row], flags[OVERRIDDEN, row] = play(game, choice), choice == ILLEGAL
                flags[STEPPED, row], flags[ENDED, row] = True, is_over(game, limit)
                stepped += 1
                ended += flags[ENDED, row]
        for row in rows:
            if flags[STEPPED, row]:
                go_on(game_at(fixed, row))
        for row in rows:
            observe(game_at(fixed, row), screen, row)
        finish(screen, first, rows.stop)
    return -1, stepped, ended
