"""Rewards that are easier to learn from than the env's own, for the nearest view on the line.

That view shows only the surroundings of the current request, so PPO's own critic cannot tell
what leaving a request in a sparse region will cost later. Both rewards here tell it at once.
"""

import numpy as np

from linematch_env.toolkit import (
    NONE,
    Games,
    extent,
    game_at,
    kernel,
    key_at,
    remaining,
    right_of,
    select,
    surroundings,
)

from ..value import State, weigh_moves

PRICE = 0.6  # of a waiting request, in local units
MAX_REGRET = 2.0


@kernel
def price_pools(games: Games, prices: np.ndarray) -> None:
    """A potential for shaping. It is zero at both ends of an episode, so the best policy stays."""
    for row in range(len(prices)):
        game, total = game_at(games, row), 0.0
        m = remaining(game) + 3
        for side in range(len(game.pools)):
            pool = game.pools[side]
            slot = select(pool, 0) if pool[0].total else NONE
            while slot != NONE:
                spread = surroundings(game, key_at(pool, slot), False).spread
                total += min(spread / m, extent(game))
                slot = right_of(pool, slot + 1)
        prices[row] = PRICE * total


@kernel
def rate_actions(games: Games, critic: State, actions: np.ndarray, regrets: np.ndarray) -> None:
    """Measure how much worse than the best a value agent finds each action, in local units."""
    for row in range(len(actions)):
        unit, _ = weigh_moves(critic, game_at(games, row))
        totals = critic.totals
        extra = totals[actions[row]] - min(totals[0], totals[1], totals[2])
        regrets[row] = min(extra / unit, MAX_REGRET) if extra > 0 else 0.0
