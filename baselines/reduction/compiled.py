"""The reduction with the one-sided algorithms that need no solver.

Once the first half waits, the pool that a request may match is the free servers of its own
one-sided problem. The two problems of the bipartite case share nothing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    NONE,
    WAIT,
    CompiledAgent,
    Distribution,
    Game,
    Games,
    Plan,
    Problem,
    distance_at,
    eligible_pool,
    inlined,
    label_at,
    left_of,
    nearest_slot,
    new_labels,
    partner_at,
    right_of,
    select,
    side_of,
    uniform_at,
    uniforms_at,
    write_labels,
)

NEAREST, HARMONIC, FAIR_BIAS = range(3)
RULES = {"nearest": NEAREST, "harmonic": HARMONIC, "fair-bias": FAIR_BIAS}


class State(NamedTuple):
    """What the reduction's compiled decision reads and writes, for a batch of games."""

    rule: int
    seeds: np.ndarray
    servers: np.ndarray  # for each game and arriving side, N: the servers there were at first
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
    return partner_at(game, _fair_bias(game, servers, label_at(state.quantiles, row, t), chance))


class _Quantiles(Plan):
    """The memory of `fair-bias`, which works out each request's quantile in Python for it."""

    def __init__(self, state: State, games: Games, distribution: Distribution) -> None:
        self.state, self.games, self.distribution = state, games, distribution

    def prepare(self, rows: np.ndarray, start: int, stop: int) -> int:
        if 2 * start < self.games.n:
            return self.games.n // 2
        tags = uniforms_at(self.state.seeds[rows], start, stop)
        locations = self.games.requests[rows, start:stop, 0].ravel()
        quantiles = np.reshape(self.distribution.quantile_of(locations, tags.ravel()), tags.shape)
        write_labels(self.state.quantiles, rows, start, quantiles)
        return stop

    def catch_up(self, rows: np.ndarray) -> None:
        """Count again who was waiting after the first half."""
        games, half = self.games, self.games.n // 2
        partners = games.partners[rows, :half]
        waited = ((partners == WAIT) | (partners >= half)) & (games.status["t"][rows, None] >= half)
        for side in range(1 + games.bipartite):
            serving = waited & (games.sides[rows, :half] != side) if games.bipartite else waited
            self.state.servers[rows, side] = serving.sum(axis=1)


class CompiledReduction(CompiledAgent):
    """An agent that lets the first half wait, and matches the rest by one of `RULES`."""

    is_thread_safe = True

    def __init__(self, problem: Problem, one_sided: str, distribution: Distribution | None) -> None:
        super().__init__(problem)
        self.rule, self.distribution = RULES[one_sided], distribution
        self.knows_distribution = distribution is not None
        if self.rule != FAIR_BIAS:
            self.views, self.needs_history = ("pool", "nearest"), False

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        servers = np.zeros((len(seeds), 2), np.int64)
        if self.distribution is None:
            return Plan(State(self.rule, seeds, servers, np.zeros((0, 0))))
        state = State(self.rule, seeds, servers, new_labels(games, np.float64))
        return _Quantiles(state, games, self.distribution)
