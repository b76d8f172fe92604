"""The kernels that step games and show them. Each call leaves every game whole."""

from typing import Any

import numpy as np

from ..engine.jit import inlined
from ..engine.machine import prefetch
from ..engine.rules import arrive, lawful, remaining, restart, settle
from ..engine.state import WAIT, Game, Games, game_at, with_constants
from .view import ILLEGAL

BLOCK = 16
RESTART, ADMIT = -1, -2  # in place of an action
OVERRIDDEN, STEPPED, ENDED = range(3)  # the rows of `flags`
# Each specialised kernel sees its own values under these names.
observe: Any = None
finish: Any = None
BIPARTITE, METRIC = False, 0


@inlined
def _play(game: Game, choice: int) -> float:
    """Settle a choice, repairing an illegal one, and return the reward."""
    return 0.0 - settle(game, lawful(game, max(choice, WAIT)))  # 0.0 - x is never -0.0


def step_one(games: Games, screen: Any, action: int) -> tuple[float, bool, int]:
    """Return the reward, whether the action was overridden, and the requests left.

    Those are -1 if the episode was over already.
    """
    game, reward, choice = game_at(games, 0), 0.0, WAIT
    if action == RESTART:
        restart(game)
    elif remaining(game) == 0:
        return reward, False, -1
    elif action != ADMIT:
        choice = screen.choices[0, action]
        reward = _play(game, choice)
    if remaining(game):
        arrive(game)
    observe(game, screen, 0)
    finish(screen, 0, 1)
    return reward, choice == ILLEGAL, remaining(game)


def restart_rows(games: Games, screen: Any, rows: np.ndarray) -> None:
    for row in rows:
        game = game_at(games, row)
        restart(game)
        arrive(game)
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
            is_over = games.status[row].t >= limit
            is_illegal = strict and screen.choices[row, actions[row]] == ILLEGAL
            if waits_for_all if is_over else is_illegal:
                return row, 0, 0
    stepped = ended = 0
    fixed = with_constants(games, BIPARTITE, METRIC)
    # Short loops over a block of games let the CPU overlap the work of several.
    for first in range(0, len(actions), BLOCK):
        rows = range(first, min(first + BLOCK, len(actions)))
        for row in rows:
            game = game_at(fixed, row)
            for line in range(0, min(game.status.t + 1, len(game.past), 128), 8):
                prefetch(game.past, line)  # for the next loop
            if game.status.t < limit:
                choice = screen.choices[row, actions[row]]
                rewards[row], flags[OVERRIDDEN, row] = _play(game, choice), choice == ILLEGAL
                flags[STEPPED, row], flags[ENDED, row] = True, game.status.t == limit
                stepped += 1
                ended += flags[ENDED, row]
        for row in rows:
            game = game_at(fixed, row)
            if flags[STEPPED, row] and remaining(game):
                arrive(game)
        for row in rows:
            observe(game_at(fixed, row), screen, row)
        finish(screen, first, rows.stop)
    return -1, stepped, ended
