"""The value agent: it waits, or matches the left or the right neighbour, whichever costs least.

A move's *total* is its own cost plus the *value* of the pool that it leaves: an estimate of what
that pool will cost later. `gaps.py` describes a pool to the networks that value it, and
`corrections.py` adjusts the totals for drift and for a wait cost. The *local unit* is the width
around the current request in which one of the requests left is expected to land.
"""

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
    HIGH_END,
    IS_WAITING,
    LOW_END,
    POINT_FIELDS,
    REQUEST,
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

# The entries of `State.totals`: one for each action, and then the two corrections.
STAY, LEFT, RIGHT = 0, 1, 2
ACTIONS = 3
LEFT_CORRECTION, RIGHT_CORRECTION = 3, 4
MOVES = (0, -1, 1)  # where each action's partner stands, counted from the current request
# A move changes no gap whose inputs read beyond this many neighbours on a side.
NEIGHBOURS = SPAN
# While many requests are left, clear cases go by distance alone, in local units. That saves
# time, and keeps the network's error on one very long gap from ruling a tight cluster.
CLEAR_WHILE = 32
CLEARLY_NEAR = 0.2
CLEARLY_FAR = 5.0
# While corrections are trained, waiting costs this many local units, and no pool is valued.
ROUGH_WAITING_COST = 1.25
# Far from forcing, the gap network sees only nearby gaps, so it misses what a crowded pool costs
# everyone later. This much on top of waiting saves 0.4% on uniform arrivals at n = 1,000.
SURCHARGE = 0.2


class State(NamedTuple):
    """What the compiled decision reads: the agent's networks and constants, and its memory."""

    gap_network: Network
    forcing_network: Network
    noise: float  # on the three totals, in local units; for exploration
    surcharge: float  # on waiting while very many requests are left, in local units
    drift_network: Narrow
    waiting_network: Narrow
    is_rough: bool  # decides by distance and corrections alone, which is far quicker to train on
    traces: np.ndarray  # for each game, the summary of its past that `toolkit.trends` keeps
    seeds: np.ndarray  # for each game, that of the noise
    regrets: np.ndarray  # for each game, what the noise is estimated to have cost
    totals: np.ndarray  # for the three moves, then the corrections to the left and the right
    points: np.ndarray  # the neighbourhood as it is, then as a move would leave it
    inputs: np.ndarray  # of the gap or the forcing network
    scratch: np.ndarray  # room for two layers of a network


@subroutine
def _value_after(state: State, moment: Moment, waiting: int, move: int) -> float:
    """Value the nearby gaps after waiting (0), or matching to the left (-1) or the right (1)."""
    points = state.points[1]
    count = 0
    for place in range(2 * NEIGHBOURS + 1):
        if move == 0 or (place != NEIGHBOURS and place != NEIGHBOURS + move):
            for field in range(POINT_FIELDS):
                points[count, field] = state.points[0, place, field]
            count += 1
    total = 0.0
    for first in range(count - SPAN + 1):
        low = points[first + CONTEXT]
        high = points[first + CONTEXT + 1]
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
    """Fill `points` with the current request in the middle, and its neighbours on each side."""
    pool = game.pools[0]
    describe(game, points[NEIGHBOURS], game.requests[game.status.t, 0], REQUEST)
    for offset in range(-NEIGHBOURS, NEIGHBOURS):
        slot = slot_near(pool, game.status.gap, offset)
        is_right = offset >= 0
        end = HIGH_END if is_right else LOW_END
        kind = end if slot == NONE else REQUEST
        describe(game, points[NEIGHBOURS + offset + is_right], key_at(pool, max(slot, 0)), kind)


@inlined
def weigh_moves(state: State, row: int, game: Game) -> tuple[float, bool]:
    """Fill `state.totals` for waiting, left and right.

    A total is the move's cost plus the value that it leaves, or infinity if it is ruled out.
    Returns the local unit, and whether the network was asked.
    """
    pool = game.pools[0]
    m = remaining(game)
    totals = state.totals
    here = game.requests[game.status.t, 0]
    forced = is_forced(game)
    left = left_of(pool, game.status.gap)
    right = right_of(pool, game.status.gap)
    totals[STAY] = np.inf if forced else 0.0
    totals[LEFT] = np.inf if left == NONE else here - key_at(pool, left)
    totals[RIGHT] = np.inf if right == NONE else key_at(pool, right) - here
    nearest = min(totals[LEFT], totals[RIGHT])

    around = surroundings(game, here, True)
    unit = around.spread / m
    corrections = totals[LEFT_CORRECTION:]
    corrections[0] = corrections[1] = 0.0
    if len(state.drift_network.last):
        trace = state.traces[row]
        for_drift(state.drift_network, row, game, around, trace, state.scratch, corrections)
    if game.wait_cost and len(state.waiting_network.last):
        for_waiting(state.waiting_network, row, game, around, state.scratch, corrections)
    if nearest > 0:  # matching at no cost is never wrong
        totals[LEFT] -= min(corrections[0], 1e307)
        totals[RIGHT] -= min(corrections[1], 1e307)

    least = min(totals[LEFT], totals[RIGHT])
    farthest = 1e308  # a move whose total is above this is ruled out
    is_clear = nearest == 0 or nearest == np.inf or m == 1 or state.is_rough
    if m > CLEAR_WHILE and not forced:
        farthest = CLEARLY_FAR * unit
        is_clear |= not CLEARLY_NEAR * unit <= least <= farthest
    if is_clear:
        totals[STAY] += max(unit, 1e-300) * (ROUGH_WAITING_COST if state.is_rough else 1.0)
        return unit, False

    _describe_neighbourhood(game, state.points[0])
    moment = moment_of(game)
    totals[STAY] += state.surcharge * unit * max(1 - 2 * CLEAR_WHILE / m, 0.0)
    for action in range(ACTIONS):
        if totals[action] > farthest:
            totals[action] = np.inf
        else:
            totals[action] += _value_after(state, moment, game.status.waiting, MOVES[action])
    return unit, True


@inlined
def _decide(state: State, row: int, game: Game) -> int:
    """Return the partner of the move with the least total, after any noise."""
    unit, was_valued = weigh_moves(state, row, game)
    noise = state.noise * unit * was_valued
    totals = state.totals
    chosen = STAY
    least_score = np.inf
    for action in range(ACTIONS):
        draw = uniform_at(state.seeds[row], ACTIONS * game.status.t + action)
        score = totals[action] + noise * draw
        if score < least_score:
            chosen = action
            least_score = score
    state.regrets[row] += totals[chosen] - min(totals[STAY], totals[LEFT], totals[RIGHT])
    if chosen == STAY:
        return WAIT
    offset = chosen - RIGHT  # `slot_near` has the left neighbour at -1, and the right one at 0
    return partner_at(game, slot_near(game.pools[0], game.status.gap, offset))


def _network_named(name: str, tensors: Tensors, inputs: int, outputs: int) -> Network:
    layers = [f"{name}.{index}" for index in (0, 2, 4)]  # torch counts the activations too
    return as_network(layers_of(tensors, layers, inputs, outputs))


class ValueAgent(CompiledAgent):
    """Plays the weights that `linematch train value` makes, on the line and without sides.

    Args:
        problem: What it is to play.
        tensors: The weights, by the names that they have in a file.
        noise: The most that chance adds to each total, in local units. Training explores with it.
        surcharge: What waiting costs extra while very many requests are left, in local units.
    """

    is_thread_safe = True
    views = ("pool", "nearest")
    reads_past = True

    def __init__(
        self, problem: Problem, tensors: Tensors, noise: float = 0.0, surcharge: float = 0.0
    ) -> None:
        super().__init__(problem)
        self.tensors = tensors
        self.noise = noise
        self.surcharge = surcharge
        self.is_random = noise > 0
        self.is_rough = False
        self.corrections = {name: as_narrow(flattened(tensors, name)) for name in INPUTS}
        self.gap_network = _network_named("gap", tensors, GAP_INPUTS, outputs=2)
        self.forcing_network = _network_named("forcing", tensors, FORCING_INPUTS, outputs=1)

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        state = State(
            gap_network=self.gap_network,
            forcing_network=self.forcing_network,
            noise=self.noise,
            surcharge=self.surcharge,
            drift_network=self.corrections["drift"],
            waiting_network=self.corrections["waiting"],
            is_rough=self.is_rough,
            traces=trends.new_traces(len(seeds)),
            seeds=seeds,
            regrets=np.zeros(len(seeds)),
            totals=np.zeros(RIGHT_CORRECTION + 1),
            points=np.zeros((2, 2 * NEIGHBOURS + 1, POINT_FIELDS)),
            inputs=np.zeros(GAP_INPUTS, np.float32),
            scratch=new_scratch(),
        )
        reads_drift = len(state.drift_network.last) > 0
        return TracingPlan(state, games, state.traces if reads_drift else state.traces[:0])
