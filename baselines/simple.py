"""The agents `greedy` and `random`, which have nothing to tune."""

from collections.abc import Callable

import numpy as np

from linematch_env.toolkit import (
    WAIT,
    CompiledAgent,
    Game,
    eligible_pool,
    inlined,
    is_forced,
    nearest_slot,
    partner_at,
    select,
    uniform_at,
)


@inlined
def _nearest(seeds: np.ndarray, row: int, game: Game) -> int:
    return partner_at(game, nearest_slot(game))


@inlined
def _any_legal(seeds: np.ndarray, row: int, game: Game) -> int:
    pool = eligible_pool(game)
    options = pool[0].total + (not is_forced(game))
    rank = int(uniform_at(seeds[row], game.status.t) * options)
    return partner_at(game, select(pool, rank)) if rank < pool[0].total else WAIT


class Greedy(CompiledAgent):
    """Matches the nearest waiting request whenever there is one."""

    is_thread_safe = True
    views = ("pool", "nearest")
    needs_history = is_random = False

    @property
    def decision(self) -> Callable[..., int]:
        return _nearest


class Random(CompiledAgent):
    """Takes a uniformly random legal action."""

    is_thread_safe = True
    needs_history = False

    @property
    def decision(self) -> Callable[..., int]:
        return _any_legal
