"""The kernels that step games and show them. Each call leaves every game whole."""

from typing import Any

import numpy as np

from ..engine.intrinsics import flattened, prefetch
from ..engine.jit import inlined
from ..engine.pool import warm_root
from ..engine.rules import arrive, end_turn, remaining, repaired, restart
from ..engine.state import WAIT, Game, Games, game_at, with_constants
from ..engine.workers import LIMIT, NO_BLOCK, claim, post, report_done
from ..problem.metrics import LINE
from ..views.base import ILLEGAL

BLOCK = 16
RESTART, ADMIT = -1, -2  # in place of an action
OVERRIDDEN, STEPPED, ENDED = range(3)  # the rows of `flags`
NO_LIMIT, RESTARTS_ONLY = 2**62, 0  # limits of steps
# Each specialised kernel sees its own values under these names. A queue's also replaces the
# rules: `game_at`, `with_constants`, `restart` and the four below.
observe: Any = None
finish: Any = None
ON_LINE = BIPARTITE = False


@inlined
def play(game: Game, choice: int) -> float:
    """Settle a choice, repairing an illegal one, and return the reward."""
    return 0.0 - end_turn(game, repaired(game, max(choice, WAIT)))  # 0.0 - x is never -0.0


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
    prefetch(flattened(game.requests), (game.status.t + 1) * game.requests.shape[1])
    prefetch(game.partners, game.status.t)
    for side in range(1 + game.bipartite):
        warm_root(game.pools[side])


def step_one(games: Games, buffers: Any, action: int) -> tuple[float, bool, int]:
    """Return the reward, whether the action was overridden, and 1 if the episode goes on.

    That is 0 if it has just ended, and -1 if it was over already.
    """
    game, reward, choice = game_at(games, 0), 0.0, WAIT
    if action == RESTART:
        restart(game)
    elif action != ADMIT:
        if is_over(game, NO_LIMIT):
            return reward, False, -1
        choice = buffers.choices[0, action]
        reward = play(game, choice)
    go_on(game)
    observe(game, buffers, 0)
    finish(buffers, 0, 1)
    return reward, choice == ILLEGAL, 1 - is_over(game, NO_LIMIT)


def step_all(
    games: Games,
    buffers: Any,
    actions: np.ndarray,
    rewards: np.ndarray,
    flags: np.ndarray,
    work_queue: np.ndarray,
    worker: int,
    limit: int,
    strict: bool,
    waits_for_all: bool,
) -> tuple[int, int, int]:
    """Play the games that have not reached step `limit`; or, as a `worker` above 0, help with that.

    Returns the first row that is refused (nothing is played then), how many rows were played,
    and how many of those ended.
    """
    count, blocks = len(actions), (len(actions) + BLOCK - 1) // BLOCK
    if worker == 0:
        for row in range(count * (limit != RESTARTS_ONLY)):
            if not 0 <= actions[row] < buffers.choices.shape[1]:
                return row, 0, 0
            if strict or waits_for_all:
                is_illegal = strict and buffers.choices[row, actions[row]] == ILLEGAL
                if waits_for_all if is_over(game_at(games, row), limit) else is_illegal:
                    return row, 0, 0
        post(work_queue, blocks, limit)
    fixed = with_constants(games, BIPARTITE, LINE) if ON_LINE else games
    # Short loops over a block of games let the CPU overlap the work of several.
    while True:
        block = claim(work_queue, worker, blocks)
        if block == NO_BLOCK:
            break
        limit, active = work_queue[worker, LIMIT], 0
        first, stop = np.uint64(block * BLOCK), np.uint64(min(block * BLOCK + BLOCK, count))
        for row in range(first, stop):
            game, reward, choice = game_at(fixed, row), 0.0, WAIT
            is_active = not is_over(game, limit)
            if is_active:
                choice = buffers.choices[row, np.uint64(actions[row])]
                reward = play(game, choice)
            elif actions[row] == RESTART:
                restart(game)
                is_active = True
            rewards[row], flags[OVERRIDDEN, row] = reward, choice == ILLEGAL
            flags[STEPPED, row], flags[ENDED, row] = is_active, is_active & is_over(game, limit)
            active += is_active
        for row in range(first, stop):
            if flags[STEPPED, row]:
                go_on(game_at(fixed, row))
        for row in range(first, stop):
            if flags[STEPPED, row]:
                look_ahead(game_at(fixed, min(np.int64(row) + BLOCK, count - 1)))  # type: ignore[arg-type]
                observe(game_at(fixed, row), buffers, row)
        width = np.uint64(BLOCK if active == BLOCK else 1)
        for row in range(first, stop, width):
            if flags[STEPPED, row]:
                finish(buffers, row, row + width)
        report_done(work_queue, worker)
    stepped = ended = 0
    for row in range(np.uint64(count * (worker == 0))):
        stepped, ended = stepped + flags[STEPPED, row], ended + flags[ENDED, row]
    return -1, stepped, ended
