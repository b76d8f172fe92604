"""The kernels behind `step`: they play a turn, and write the next observation.

Each is a closure over a variant's `Rules` and a view's functions. To see what a rule does, look up
its name in `variants/paper.py` or `variants/queue.py`. Every call leaves each game between two
steps, so a program may carry on after Ctrl-C.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..engine.jit import closure_kernel
from ..engine.state import WAIT
from ..engine.workers import CALLER, LIMIT, NO_BLOCK, claim_block, post_blocks, report_finished
from ..problem.metrics import LINE
from ..variants.record import GamesT, GameT, Rules
from ..views.base import ILLEGAL, Buffers, FinishRows, Observe

BLOCK = 16  # games that one thread plays together
RESTART, SHOW_NEXT = -1, -2  # in place of an action
WAS_OVER, HAS_ENDED, GOES_ON = -1, 0, 1  # what `step_one` says of the episode
OVERRIDDEN, STEPPED, ENDED = range(3)  # the rows of `flags`
NO_LIMIT = 2**62  # steps
RESTARTS_ONLY = 0  # as a limit, it leaves alone every game whose action is not RESTART
NO_ROW = -1


@cache
def build_step_one(
    rules: Rules[GamesT, GameT], observe: Observe, finish_rows: FinishRows
) -> Callable[[GamesT, Buffers, int], tuple[float, bool, int]]:
    """Return the kernel that steps a single game."""
    # numba calls only functions that have plain names, so these are taken out of the record.
    game_at, restart, is_over = rules.game_at, rules.restart, rules.is_over
    play_turn, begin_turn = rules.play_turn, rules.begin_turn

    def step_one(games: GamesT, buffers: Buffers, action: int) -> tuple[float, bool, int]:
        """Return the reward, whether the action was illegal, and how the episode stands."""
        game, reward, choice = game_at(games, 0), 0.0, WAIT
        if action == RESTART:
            restart(game)
        elif action != SHOW_NEXT:
            if is_over(game, NO_LIMIT):
                return reward, False, WAS_OVER
            choice = buffers.choices[0, action]
            cost = play_turn(game, max(choice, WAIT))  # ILLEGAL is below WAIT, and becomes it
            reward = 0.0 - cost  # unlike -cost, this is never -0.0
        begin_turn(game)
        observe(game, buffers, 0)
        finish_rows(buffers, 0, 1)
        return reward, choice == ILLEGAL, HAS_ENDED if is_over(game, NO_LIMIT) else GOES_ON

    return closure_kernel(step_one, holds_gil=True)  # it is over too soon to share the time


@cache
def build_step_all(
    rules: Rules[GamesT, GameT],
    observe: Observe,
    finish_rows: FinishRows,
    on_line: bool,
    bipartite: bool,
) -> Callable[..., tuple[int, int, int]]:
    """Return the kernel that steps a batch. On the line it is compiled for one kind of sides."""
    # numba calls only functions that have plain names, so these are taken out of the record.
    game_at, restart, is_over = rules.game_at, rules.restart, rules.is_over
    play_turn, begin_turn = rules.play_turn, rules.begin_turn
    with_constants, prefetch_turn = rules.with_constants, rules.prefetch_turn

    def step_all(
        all_games: GamesT,
        buffers: Buffers,
        actions: np.ndarray,
        rewards: np.ndarray,
        flags: np.ndarray,
        work_queue: np.ndarray,
        worker: int,
        limit: int,
        refuses_illegal: bool,
        refuses_finished: bool,
    ) -> tuple[int, int, int]:
        """Play `actions` in the games that are not over, and fill in `rewards` and `flags`.

        Every thread runs this same function, as its own `worker` of the `work_queue`. A game that
        has taken `limit` steps counts as over.

        Returns:
            The first row whose action is refused, in which case nothing is played, or else NO_ROW;
            how many games took a step; and how many of those ended.
        """
        count = len(actions)
        blocks = (count + BLOCK - 1) // BLOCK
        if worker == CALLER:
            for row in range(0 if limit == RESTARTS_ONLY else count):
                if not 0 <= actions[row] < buffers.choices.shape[1]:
                    return row, 0, 0
                if refuses_illegal or refuses_finished:
                    if is_over(game_at(all_games, row), limit):
                        if refuses_finished:
                            return row, 0, 0
                    elif refuses_illegal and buffers.choices[row, actions[row]] == ILLEGAL:
                        return row, 0, 0
            post_blocks(work_queue, blocks, limit)

        games = with_constants(all_games, bipartite, LINE) if on_line else all_games
        while True:
            block = claim_block(work_queue, worker, blocks)
            if block == NO_BLOCK:
                break
            limit = work_queue[worker, LIMIT]  # a helping thread outlives the call that woke it
            first: Any = np.uint64(block * BLOCK)  # unsigned indices are quicker
            stop: Any = np.uint64(min(block * BLOCK + BLOCK, count))

            # Four short loops, in place of one long one, let the CPU overlap several games.
            # First, carry out each action. Its cost, negated, is the reward.
            stepped_in_block = 0
            for row in range(first, stop):
                game, reward, choice = game_at(games, row), 0.0, WAIT
                takes_step = not is_over(game, limit)
                if takes_step:
                    choice = buffers.choices[row, np.uint64(actions[row])]
                    cost = play_turn(game, max(choice, WAIT))  # ILLEGAL becomes WAIT
                    reward = 0.0 - cost  # unlike -cost, this is never -0.0
                elif actions[row] == RESTART:
                    restart(game)
                    takes_step = True
                rewards[row] = reward
                flags[OVERRIDDEN, row] = choice == ILLEGAL
                flags[STEPPED, row] = takes_step
                flags[ENDED, row] = takes_step & is_over(game, limit)
                stepped_in_block += takes_step

            # Second, go on to each game's next request. A queue's `play_turn` has done so already.
            for row in range(first, stop):
                if flags[STEPPED, row]:
                    begin_turn(game_at(games, row))

            # Third, write the observations, while the next block's games load into the cache.
            for row in range(first, stop):
                if flags[STEPPED, row]:
                    later: Any = min(np.int64(row) + BLOCK, count - 1)
                    prefetch_turn(game_at(games, later))
                    observe(game_at(games, row), buffers, row)

            # Last, finish them: the whole block at once, unless some of its games stood still.
            width: Any = np.uint64(BLOCK if stepped_in_block == BLOCK else 1)
            for row in range(first, stop, width):
                if flags[STEPPED, row]:
                    finish_rows(buffers, row, row + width)
            report_finished(work_queue, worker)

        stepped = ended = 0
        if worker == CALLER:
            for row in range(np.uint64(count)):
                stepped += flags[STEPPED, row]
                ended += flags[ENDED, row]
        return NO_ROW, stepped, ended

    return closure_kernel(step_all)
