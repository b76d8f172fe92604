"""Wrappers that make the reward easier to learn from. Infos still give the true costs.

Each comes after the `Change` that it shares with its twins for batches. Saved data sets name the
wrappers by this module's path, so they must stay here.
"""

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
from .batch_bridge import AcceptsBatches
from .vector import MatchVectorEnv
from .wrapper_stack import layers_of
from .wrapping import AnyEnv, Change, SingleWrapper

PRICE = 0.6  # of a waiting request, in local units
RESERVE = 3  # added to the requests left, so that the last prices do not soar


class RewardScaling(Change):
    """What `ScaleReward` and its twins do."""

    def __init__(self, env: AnyEnv, factor: float | None = None) -> None:
        super().__init__(env, factor=factor)
        if factor is None:
            factor = 1 / (self._mean_optimum() or 1)
        self.factor: float = np.float64(check_nonnegative("factor", factor))

    def reward(self, reward: Any) -> Any:
        """Return the reward times `factor`."""
        return reward * self.factor

    def _mean_optimum(self) -> float:
        """Estimate the mean offline optimum, from episodes that are never scored."""
        problem, variant = self.core.problem, self.core.simulator.variant
        try:
            variant.check_optimum_is_computable(problem)
        except LineMatchError:
            raise LineMatchError("There is no optimum to scale by: give a factor.") from None
        requests = 20_000 if problem.is_sortable else 1000  # other optima are slow to compute
        episodes = practice_episodes(self.core.scenario, max(requests // problem.n, 1))
        return variant.optimal_costs(problem, episodes).mean()


class ScaleReward(RewardScaling, AcceptsBatches, SingleWrapper):
    """Multiplies rewards by a constant, so that a learner need not know your units.

    For batches, see its twins in `wrappers.vector` and `wrappers.sb3`.

    Args:
        env: An env, wrapped or not.
        factor: The constant. By default it is such that the mean offline optimum costs 1.

    Attributes:
        factor: The constant in use.

    Example:
        >>> from linematch_env import make_env
        >>> env = ScaleReward(make_env(n=2), factor=0.5)
        >>> _ = env.reset(options={"requests": [1, 4]})
        >>> _ = env.step(0)  # the first request waits
        >>> env.step(1)[1]  # the second is matched to it, at a distance of 3
        -1.5
    """


@inlined
def price_of_pool(game: Game) -> float:
    """Return the sum of the prices of the requests that wait in a game."""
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


class RewardShaping(Change):
    """What `ShapeReward` and its twins do.

    Attributes:
        prices: The price of each game's waiting requests, after the latest step or reset.
    """

    def __init__(self, env: AnyEnv) -> None:
        super().__init__(env)
        if not self.core.simulator.view.is_countdown:
            raise UnsupportedError(
                "ShapeReward prices requests by those left, which a queue hides."
            )
        if not self.core.problem.on_line:
            raise UnsupportedError("ShapeReward prices requests by their density on the line only.")
        for layer in layers_of(env):
            is_scaling = type(layer).__name__ in ("NormalizeReward", "VecNormalize")
            is_our_scaling = isinstance(layer, Change) and isinstance(layer.change, RewardScaling)
            if is_scaling or is_our_scaling:
                raise LineMatchError("ShapeReward works in units of cost: apply it before scaling.")
        self.prices = self._prices()

    def after_reset(self) -> None:
        self.prices = self._prices()

    def reward(self, reward: Any) -> Any:
        """Return the reward less the rise in prices. Call it once for each step."""
        before, self.prices = self.prices, self._prices()
        if getattr(self.core, "autoreset_mode", None) is AutoresetMode.NEXT_STEP:
            # A call that only resets a game earns nothing, even if a time limit left it a pool.
            before[self.core.simulator.games.status["t"] == 0] = 0
        return reward - (self.prices - before)

    def _prices(self) -> np.ndarray:
        core, simulator = self.core, self.core.simulator
        if isinstance(core, MatchVectorEnv) and core.autoreset_mode is AutoresetMode.SAME_STEP:
            most_steps = core._time_limit or simulator.games.n
            if most_steps < simulator.games.n:
                raise UnsupportedError(
                    "ShapeReward cannot see a cut-off game that is reset at once."
                )
        simulator.replace_games(keeping_past(simulator.games))
        prices = np.zeros(simulator.count)
        _price_pools(simulator.games, prices)
        return prices


class ShapeReward(RewardShaping, AcceptsBatches, SingleWrapper):
    """Charges a price when a request starts to wait, and pays it back when it is matched.

    The price follows the local density, so a learner hears at once what leaving a request in a
    sparse region will cost. It is a potential that is zero at both ends of an episode: with no
    discount, returns and the best policy stay as they are.

    For batches, see its twins in `wrappers.vector` and `wrappers.sb3`.

    Args:
        env: An env on the line, not a queue, whose rewards have not been scaled.

    Example:
        >>> from linematch_env import make_env
        >>> env = ShapeReward(make_env(n=4))
        >>> _ = env.reset(options={"requests": [1, 5, 2, 7]})
        >>> rewards = [env.step(action)[1] for action in (0, 0, 1, 1)]
        >>> rewards[1] < 0  # without the wrapper, waiting is free
        True
        >>> round(sum(rewards), 6)  # still minus the cost
        -3.0
    """
