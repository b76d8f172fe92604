"""The reduction with the one-sided algorithms that need no solver.

Once the first half waits, the pool that a request may match is the free servers of its own
one-sided problem. The two problems of the bipartite case share nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.play.compiled import CompiledAgent, Plan
from linematch_env.problem.arrivals.base import Distribution
from linematch_env.problem.definition import Problem
from linematch_env.problem.pool import NONE, left_of, right_of, select
from linematch_env.problem.rules import (
    distance_at,
    eligible_pool,
    nearest_slot,
    partner_at,
    side_of,
)
from linematch_env.problem.state import WAIT, Game, Games
from linematch_env.support.jit import inlined
from linematch_env.support.randomness import uniform_at, uniforms_at

NEAREST, HARMONIC, FAIR_BIAS = range(3)
RULES = {"nearest": NEAREST, "harmonic": HARMONIC, "fair-bias": FAIR_BIAS}


class State(NamedTuple):
    rule: int
    seeds: np.ndarray
    servers: np.ndarray  # for each game and arriving side, N: the servers there were at first
    first: int  # the step of `quantiles[:, 0]`
    quantiles: np.ndarray  # of the requests at hand


@inlined
def _harmonic(game: Game, chance: float) -> int:
    """Go left or right with odds inverse to the distances."""
    pool = eligible_pool(game)
    left, right = left_of(pool, game.status.gap), right_of(pool, game.status.gap)
    if left == NONE or right == NONE:
        return max(left, right)
    to_left, to_right = distance_at(game, left), distance_at(game, right)
    return left if chance * (to_left + to_right) < to_right else right


@inlined
def _fair_bias(game: Game, servers: int, quantile: float, chance: float) -> int:
    """Both least-cost transports are quantile maps: to one of N servers, then to a free one."""
    pool = eligible_pool(game)
    free = pool[0].total
    server = min(max(int(quantile * servers), 0), servers - 1)
    return select(pool, min(int((server + chance) / servers * free), free - 1))


@inlined
def _decide(state: State, row: int, game: Game) -> int:
    t = game.status.t
    if 2 * t < game.n:
        return WAIT
    if state.rule == NEAREST or eligible_pool(game)[0].total == 0:
        return partner_at(game, nearest_slot(game))
    chance = uniform_at(state.seeds[row], game.n + t)  # positions below n are the tags'
    if state.rule == HARMONIC:
        return partner_at(game, _harmonic(game, chance))
    side = side_of(game, t)
    servers = max(state.servers[row, side], eligible_pool(game)[0].total)
    state.servers[row, side] = servers
    return partner_at(
        game, _fair_bias(game, servers, state.quantiles[row, t - state.first], chance)
    )


class _Quantiles(Plan):
    def __init__(self, state: State, games: Games, distribution: Distribution) -> None:
        self.state, self.games, self.distribution = state, games, distribution

    def prepare(self, start: int, stop: int) -> int:
        if 2 * start < self.games.n:
            return min(stop, self.games.n // 2)
        tags = uniforms_at(self.state.seeds, start, stop)
        locations = self.games.requests[:, start:stop, 0].flatten()
        quantiles = np.reshape(self.distribution.quantile_of(locations, tags.ravel()), tags.shape)
        self.state = self.state._replace(first=start, quantiles=np.ascontiguousarray(quantiles))
        return stop


class CompiledReduction(CompiledAgent):
    def __init__(self, problem: Problem, one_sided: str, distribution: Distribution | None) -> None:
        super().__init__(problem)
        self.rule, self.distribution = RULES[one_sided], distribution
        self.knows_distribution = distribution is not None

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        state = State(self.rule, seeds, np.zeros((len(seeds), 2), np.int64), 0, np.zeros((0, 0)))
        if self.distribution is None:
            return Plan(state)
        return _Quantiles(state, games, self.distribution)
