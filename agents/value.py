"""The afterstate value agent: wait, left or right, by the least cost plus value of the pool."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    NONE,
    WAIT,
    CompiledAgent,
    Game,
    Games,
    Plan,
    Problem,
    inlined,
    is_forced,
    key_at,
    left_of,
    partner_at,
    remaining,
    right_of,
    slot_near,
    subroutine,
    surroundings,
    trends,
    uniform_at,
)

from .corrections import INPUTS, Narrow, as_narrow, flattened, for_drift, for_waiting
from .gaps import (
    CONTEXT,
    FORCING_INPUTS,
    GAP_INPUTS,
    IS_WAITING,
    POINT_FIELDS,
    SPAN,
    Moment,
    X,
    describe,
    forcing_inputs,
    gap_inputs,
    moment_of,
)
from .network import (
    Network,
    TracingPlan,
    as_network,
    layers_of,
    new_scratch,
    read_output,
    run_hidden,
)
from .storage import Tensors

MOVES = (0, -1, 1)  # wait, left, right
REACH = SPAN  # a move changes no gap whose inputs read beyond this many neighbours on a side
# While many requests are left, clear cases go by distance alone, in local units. That saves
# time, and keeps the network's error on one very long gap from ruling a tight cluster.
CLEAR_WHILE = 32
CLEARLY_NEAR, CLEARLY_FAR = 0.2, 5.0
ROUGH_BAR = 1.25  # in local units: what stands in for the gap network while corrections train
# Far from forcing, the gap network sees only nearby gaps, so it misses what a crowded pool costs
# everyone later. This much on top of waiting saves 0.4% on uniform arrivals at n = 1,000.
SURCHARGE = 0.2


class State(NamedTuple):
    gap_network: Network
    forcing_network: Network
    noise: float  # on the three totals, in local units; for exploration
    surcharge: float  # on waiting while very many requests are left, in local units
    drift_network: Narrow
    waiting_network: Narrow
    is_rough: bool  # decides by distance and corrections alone, which is far quicker to train on
    traces: np.ndarray
    seeds: np.ndarray
    regrets: np.ndarray  # for each game, what the noise is estimated to have cost
    totals: np.ndarray  # for the three moves, then the corrections to the left and the right
    points: np.ndarray  # the neighbourhood as it is, then as a move would leave it
    inputs: np.ndarray
    scratch: np.ndarray


@subroutine
def _value_after(state: State, moment: Moment, waiting: int, move: int) -> float:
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
            length, unit = gap_inputs(points, first, moment, state.inputs)
            run_hidden(state.gap_network, state.inputs, state.scratch)
            total += length * read_output(state.gap_network, state.scratch, 0)
            total += unit * read_output(state.gap_network, state.scratch, 1)
    weight = forcing_inputs(waiting + (-1 if move else 1), moment, state.inputs[:FORCING_INPUTS])
    if weight > 0:
        run_hidden(state.forcing_network, state.inputs, state.scratch)
        total += moment.width * weight * read_output(state.forcing_network, state.scratch, 0)
    return total


@inlined
def _describe_neighbourhood(game: Game, points: np.ndarray) -> None:
    pool = game.pools[0]
    describe(game, points[REACH], game.requests[game.status.t, 0], 0)
    for offset in range(-REACH, REACH):
        slot, is_right = slot_near(pool, game.status.gap, offset), offset >= 0
        end = (2 * is_right - 1) * (slot == NONE)
        describe(game, points[REACH + offset + is_right], key_at(pool, max(slot, 0)), end)


@inlined
def weigh_moves(state: State, row: int, game: Game) -> tuple[float, bool]:
    """Fill `state.totals` for waiting, left and right.

    A total is the move's cost plus the value that it leaves, or infinity if it is ruled out.
    Returns the local unit, and whether the network was asked.
    """
    pool, m, totals = game.pools[0], remaining(game), state.totals
    here, forced = game.requests[game.status.t, 0], is_forced(game)
    left, right = left_of(pool, game.status.gap), right_of(pool, game.status.gap)
    totals[0] = np.inf if forced else 0.0
    totals[1] = np.inf if left == NONE else here - key_at(pool, left)
    totals[2] = np.inf if right == NONE else key_at(pool, right) - here
    nearest, farthest = min(totals[1], totals[2]), 1e308
    around = surroundings(game, here, True)
    unit, corrections = around.spread / m, totals[3:]
    corrections[0] = corrections[1] = 0.0
    if len(state.drift_network.last):
        trace = state.traces[row]
        for_drift(state.drift_network, row, game, around, trace, state.scratch, corrections)
    if game.wait_cost and len(state.waiting_network.last):
        for_waiting(state.waiting_network, row, game, around, state.scratch, corrections)
    if nearest > 0:  # matching at no cost is never wrong
        totals[1] -= min(corrections[0], 1e307)
        totals[2] -= min(corrections[1], 1e307)
    least = min(totals[1], totals[2])
    is_clear = nearest == 0 or nearest == np.inf or m == 1 or state.is_rough
    if m > CLEAR_WHILE and not forced:
        farthest = CLEARLY_FAR * unit
        is_clear |= not CLEARLY_NEAR * unit <= least <= farthest
    if is_clear:
        totals[0] += max(unit, 1e-300) * (ROUGH_BAR if state.is_rough else 1.0)
        return unit, False

    _describe_neighbourhood(game, state.points[0])
    moment = moment_of(game)
    totals[0] += state.surcharge * unit * max(1 - 2 * CLEAR_WHILE / m, 0.0)
    for action in range(3):
        if totals[action] > farthest:
            totals[action] = np.inf
        else:
            totals[action] += _value_after(state, moment, game.status.waiting, MOVES[action])
    return unit, True


@inlined
def _decide(state: State, row: int, game: Game) -> int:
    unit, is_open = weigh_moves(state, row, game)
    noise = state.noise * unit * is_open
    totals, chosen, its_score = state.totals, 0, np.inf
    for action in range(3):
        score = totals[action] + noise * uniform_at(state.seeds[row], 3 * game.status.t + action)
        if score < its_score:
            chosen, its_score = action, score
    state.regrets[row] += totals[chosen] - min(totals[0], totals[1], totals[2])
    return (
        partner_at(game, slot_near(game.pools[0], game.status.gap, chosen - 2)) if chosen else WAIT
    )


class ValueAgent(CompiledAgent):
    is_thread_safe = True
    views = ("pool", "nearest")
    reads_past = True

    def __init__(
        self, problem: Problem, tensors: Tensors, noise: float = 0.0, surcharge: float = 0.0
    ) -> None:
        super().__init__(problem)
        self.tensors, self.noise, self.surcharge = tensors, noise, surcharge
        self.is_random, self.is_rough = noise > 0, False
        self.corrections = {name: as_narrow(flattened(tensors, name)) for name in INPUTS}
        self.gap_network, self.forcing_network = (
            as_network(layers_of(tensors, [f"{name}.{index}" for index in (0, 2, 4)], *sizes))
            for name, sizes in (("gap", (GAP_INPUTS, 2)), ("forcing", (FORCING_INPUTS, 1)))
        )

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        state = State(
            self.gap_network,
            self.forcing_network,
            self.noise,
            self.surcharge,
            self.corrections["drift"],
            self.corrections["waiting"],
            self.is_rough,
            trends.new_traces(len(seeds)),
            seeds,
            np.zeros(len(seeds)),
            np.zeros(5),
            np.zeros((2, 2 * REACH + 1, POINT_FIELDS)),
            np.zeros(GAP_INPUTS, np.float32),
            new_scratch(),
        )
        return TracingPlan(state, games, state.traces[: len(seeds) * len(state.drift_network.last)])
