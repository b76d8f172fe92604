"""Rewards for PPO from a value agent, which are far less noisy than the costs."""

import numpy as np

from linematch_env.toolkit import (
    Games,
    game_at,
    kernel,
)

from ..value import State, weigh_moves

MAX_REGRET = 2.0


@kernel
def rate_actions(games: Games, critic: State, actions: np.ndarray, regrets: np.ndarray) -> None:
    """Measure how much worse than the best a value agent finds each action, in local units."""
    for row in range(len(actions)):
        unit, _ = weigh_moves(critic, game_at(games, row))
        totals = critic.totals
        extra = totals[actions[row]] - min(totals[0], totals[1], totals[2])
        regrets[row] = min(extra / unit, MAX_REGRET) if extra > 0 else 0.0
