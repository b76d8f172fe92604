"""The afterstate value agent: wait, left or right, by the least cost plus value of the pool."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.play.compiled import CompiledAgent, Plan
from linematch_env.problem.definition import Problem
from linematch_env.problem.density import extent, surroundings
from linematch_env.problem.pool import NONE, key_at, left_of, right_of
from linematch_env.problem.rules import is_forced, partner_at, remaining
from linematch_env.problem.state import WAIT, Game, Games
from linematch_env.support.jit import inlined, subroutine
from linematch_env.support.randomness import uniform_at

from .gaps import (
    CONTEXT,
    FORCING_INPUTS,
    GAP_INPUTS,
    IS_WAITING,
    POINT_FIELDS,
    SPAN,
    X,
    describe,
    forcing_inputs,
    gap_inputs,
)
from .network import Network, as_network, layers_of, new_scratch, read_output, run_hidden
from .storage import Tensors

REACH = SPAN  # a move changes no gap whose inputs read beyond this many neighbours on a side
# While many requests are left, clear cases go by distance alone, in local units. That saves
# time, and keeps the network's error on one very long gap from ruling a tight cluster.
CLEAR_WHILE = 32
CLEARLY_NEAR, CLEARLY_FAR = 0.2, 5.0


class State(NamedTuple):
    gap_network: Network
    forcing_network: Network
    noise: float  # on the three totals, in local units; for exploration
    seeds: np.ndarray
    regrets: np.ndarray  # for each game, what the noise is estimated to have cost
    points: np.ndarray  # the neighbourhood as it is, then as a move would leave it
    inputs: np.ndarray
    scratch: np.ndarray


@subroutine
def _value_after(
    state: State, left: int, seen: int, width: float, waiting: int, move: int
) -> float:
    """Value the nearby gaps after waiting (0), or matching to the left (-1) or the right (1)."""
    points, count, total = state.points[1], 0, 0.0
    for place in range(2 * REACH + 1):
        if move == 0 or (place != REACH and place != REACH + move):
            for field in range(POINT_FIELDS):
                points[count, field] = state.points[0, place, field]
            count += 1
    for first in range(count - SPAN + 1):
        low, high = points[first + CONTEXT], points[first + CONTEXT + 1]
        if low[IS_WAITING] or high[X] > low[X]:
            length, unit = gap_inputs(points, first, left, seen, width, state.inputs)
            run_hidden(state.gap_network, state.inputs, state.scratch)
            total += length * read_output(state.gap_network, state.scratch, 0)
            total += unit * read_output(state.gap_network, state.scratch, 1)
    weight = forcing_inputs(
        waiting + (-1 if move else 1), left, seen, state.inputs[:FORCING_INPUTS]
    )
    if weight > 0:
        run_hidden(state.forcing_network, state.inputs, state.scratch)
        total += width * weight * read_output(state.forcing_network, state.scratch, 0)
    return total


@inlined
def _describe_neighbourhood(game: Game, points: np.ndarray, left: int, right: int) -> None:
    pool = game.pools[0]
    describe(game, points[REACH], game.requests[game.status.t, 0], np.int64(0))
    for step in range(1, REACH + 1):
        describe(game, points[REACH - step], key_at(pool, max(left, 0)), -int(left == NONE))
        describe(game, points[REACH + step], key_at(pool, max(right, 0)), int(right == NONE))
        left = NONE if left == NONE else left_of(pool, left)
        right = NONE if right == NONE else right_of(pool, right + 1)


@inlined
def _decide(state: State, row: int, game: Game) -> int:
    pool, t, m = game.pools[0], game.status.t, remaining(game)
    here, forced = game.requests[t, 0], is_forced(game)
    left, right = left_of(pool, game.status.gap), right_of(pool, game.status.gap)
    to_left = np.inf if left == NONE else here - key_at(pool, left)
    to_right = np.inf if right == NONE else key_at(pool, right) - here
    least, nearest = min(to_left, to_right), left if to_left <= to_right else right
    if nearest == NONE or least == 0 or m == 1:  # matching at no cost is never wrong
        return partner_at(game, nearest)
    unit, farthest = surroundings(game, here, True).spread / m, 1e308
    if m > CLEAR_WHILE and not forced:
        farthest = CLEARLY_FAR * unit
        if least < CLEARLY_NEAR * unit or least > farthest:
            return WAIT if least > farthest else partner_at(game, nearest)

    _describe_neighbourhood(game, state.points[0], left, right)
    chosen, its_total, its_score, lowest = NONE, 0.0, np.inf, np.inf
    for move in range(-1, 2):
        cost = to_left if move < 0 else to_right if move else np.inf if forced else 0.0
        if cost <= farthest:
            total = cost + _value_after(
                state, m - 1, t + 1, extent(game), game.status.waiting, move
            )
            score = total + state.noise * unit * uniform_at(state.seeds[row], 3 * t + move + 1)
            lowest = min(lowest, total)
            if score < its_score:
                chosen = left if move < 0 else right if move else NONE
                its_total, its_score = total, score
    state.regrets[row] += its_total - lowest
    return partner_at(game, chosen)


class ValueAgent(CompiledAgent):
    reads_past = True

    def __init__(self, problem: Problem, tensors: Tensors, noise: float = 0.0) -> None:
        super().__init__(problem)
        self.noise = noise
        self.gap_network, self.forcing_network = (
            as_network(layers_of(tensors, [f"{name}.{index}" for index in (0, 2, 4)], *sizes))
            for name, sizes in (("gap", (GAP_INPUTS, 2)), ("forcing", (FORCING_INPUTS, 1)))
        )

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        points, inputs = (
            np.zeros((2, 2 * REACH + 1, POINT_FIELDS)),
            np.zeros(GAP_INPUTS, np.float32),
        )
        networks, regrets = (self.gap_network, self.forcing_network), np.zeros(len(seeds))
        return Plan(State(*networks, self.noise, seeds, regrets, points, inputs, new_scratch()))
