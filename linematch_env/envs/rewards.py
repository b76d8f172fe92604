"""Wrappers that make the reward easier to learn from. Infos still give the true costs."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from ..engine.density import extent, surroundings
from ..engine.jit import inlined, kernel
from ..engine.past import keeping_past
from ..engine.pool import NONE, key_at, right_of, select
from ..engine.rules import remaining
from ..engine.state import Game, Games, game_at
from ..support.errors import LineMatchError, UnsupportedError, check_nonnegative
from ..variants import practice_episodes
from .wrapper_stack import layers_of
from .wrapping import Wrapper

PRICE = 0.6  # of a waiting request, in local units
RESERVE = 3  # added to the requests left, so that the last prices do not soar


class ScaleReward(Wrapper):
    """Multiplies rewards by `factor`; by default, so that the mean offline optimum costs 1."""

    def __init__(self, env: Any, factor: float | None = None) -> None:
        super().__init__(env, factor=factor)
        if factor is None:
            problem, variant = self.core.problem, self.core.simulator.variant
            try:
                variant.check_optimum_is_computable(problem)
            except LineMatchError:
                raise LineMatchError("There is no optimum to scale by: give a factor.") from None
            count = max((20_000 if problem.is_sortable else 1000) // problem.n, 1)
            factor = 1 / (
                variant.optimal_costs(problem, practice_episodes(self.core.scenario, count)).mean()
                or 1
            )
        self.factor = np.float64(check_nonnegative("factor", factor))

    def reward(self, reward: Any) -> Any:
        return reward * self.factor


@inlined
def price_of_pool(game: Game) -> float:
    m, total = remaining(game) + RESERVE, 0.0
    for side in range(len(game.pools)):
        pool = game.pools[side]
        slot = select(pool, 0) if pool[0].total else NONE
        while slot != NONE:
            spread = surroundings(game, key_at(pool, slot), False).spread
            total += min(spread / m, extent(game))
            slot = right_of(pool, slot + 1)
    return PRICE * total


@kernel
def _price_pools(games: Games, prices: np.ndarray) -> None:
    for row in range(len(prices)):
        prices[row] = price_of_pool(game_at(games, row))


class ShapeReward(Wrapper):
    """Charges a price when a request starts to wait, and pays it back when it is matched.

    The price follows the local density, so a learner hears at once what leaving a request in a
    sparse region will cost. It is a potential that is zero at both ends of an episode: with no
    discount, returns and the best policy stay as they are.
    """

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        if not self.core.simulator.view.is_countdown:
            raise UnsupportedError(
                "ShapeReward prices requests by those left, which a queue hides."
            )
        if not self.core.problem.on_line:
            raise UnsupportedError("ShapeReward prices requests by their density on the line only.")
        for layer in layers_of(env):
            is_scaling = type(layer).__name__ in ("NormalizeReward", "VecNormalize")
            if is_scaling or isinstance(layer, ScaleReward):
                raise LineMatchError("ShapeReward works in units of cost: apply it before scaling.")
        self.prices = self._prices()

    def after_reset(self) -> None:
        self.prices = self._prices()

    def reward(self, reward: Any) -> Any:
        before, self.prices = self.prices, self._prices()
        if getattr(self.core, "autoreset_mode", None) is AutoresetMode.NEXT_STEP:
            # A call that only resets a game earns nothing, even if a time limit left it a pool.
            before[self.core.simulator.games.status["t"] == 0] = 0
        return reward - (self.prices - before)

    def _prices(self) -> np.ndarray:
        core, simulator = self.core, self.core.simulator
        if getattr(core, "autoreset_mode", None) is AutoresetMode.SAME_STEP and (
            (core._time_limit or simulator.games.n) < simulator.games.n
        ):
            raise UnsupportedError("ShapeReward cannot see a cut-off game that is reset at once.")
        simulator.replace_games(keeping_past(simulator.games))
        prices = np.zeros(simulator.count)
        _price_pools(simulator.games, prices)
        return prices
