"""The queue's nearest view: a few unit-free features. docs/queue.md lists them.

As in the paper's envs, every feature is log(1 + x), and the distances stand in the same places.
"""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from ..engine.candidates import (
    dimension,
    distance_at,
    eligible_pool,
    nearest_four,
    partner_side,
    side_of,
)
from ..engine.density import TINY
from ..engine.jit import inlined
from ..engine.pool import NONE, key_at, left_of, locate, right_of
from ..engine.queue.neighbours import first_beside, neighbour, next_beside, within_reach
from ..engine.queue.rules import has_turn, waited_by
from ..engine.queue.state import Queue
from ..engine.queue.traffic import (
    present_rate,
    quitting_rate,
    rate_of_last,
    reach,
    share_below,
    share_within,
)
from ..engine.state import RECENT, WAIT
from ..problem.definition import Problem
from ..problem.queue.definition import LATEST
from ..problem.queue.history import ARRIVAL
from .base import ILLEGAL
from .nearest import (
    CANDIDATES,
    FAR,
    FIRST_DISTANCE,
    MANY,
    NEIGHBOURS,
    NOBODY,
    SEEN,
    NearestView,
    show_end,
)

# `recover_choices` takes a positive second feature to mean that waiting is legal, as it always is.
TURN, NEARBY, PROSPECTS, _, LOSS, PRICE, CROWDING = range(FIRST_DISTANCE)
# On the line there are three distances to each side, and the prospects of the first on each.
LINE_PROSPECTS, QUANTILE = 13, 15
# Elsewhere there are the distances to the four nearest, and their prospects.
METRIC_PROSPECTS, DIMENSION = 11, 15
WAITED, QUITTING, SURGE, SUDDEN_SURGE, TICK, FEATURES = range(16, 22)
OWN_UNIT, OWN_CROWDING, OWN_NEAREST, BIPARTITE_FEATURES = range(FEATURES, FEATURES + 4)
JUST_NOW = 10  # arrivals
ROUGHLY = 0.3  # a count of arrivals is about this uncertain anyway
ROUNDING = 1e-4  # the most by which float32 features can misplace a bound
HASTE = 2.0  # arrivals that the unit expects within a timeout, even if waiting is free


@inlined
def unit_for(queue: Queue, side: int) -> tuple[float, float]:
    """Return about what the current request has yet to cost, and the share of arrivals within."""
    price = queue.wait_cost + quitting_rate(queue) * queue.loss_cost
    widest = max(queue.loss_cost + queue.wait_cost * min(queue.timeout, LATEST), TINY)
    unit, share = reach(queue, queue.status.t, price, HASTE / queue.timeout, side, ROUGHLY)
    return (unit, share) if unit <= widest else (widest, share_within(queue, widest))


@inlined
def _scaled(length: float, unit: float) -> float:
    return NOBODY if length == np.inf else min(length / unit, FAR)


@inlined
def _prospects(queue: Queue, request: int, meetings: float) -> float:
    """Count the nearby arrivals to expect before a request's timeout."""
    if request == WAIT:
        return 0.0
    return min((queue.timeout - waited_by(queue, request)) * meetings, MANY)


@inlined
def _show_turn(queue: Queue, x: np.ndarray) -> tuple[float, float]:
    """Return the unit, and the arrivals a second within it."""
    status, rate = queue.status, present_rate(queue)
    unit, share = unit_for(queue, partner_side(queue, status.t))
    x[TURN], x[NEARBY], x[SEEN] = status.turn, 8 * share, min(status.arrived - 1.0, MANY)
    x[PROSPECTS] = _prospects(queue, status.t, rate * share)
    x[LOSS] = min(queue.loss_cost / unit, MANY)
    x[PRICE] = min(queue.wait_cost / (unit * rate * share + TINY), MANY)
    x[CROWDING] = min(eligible_pool(queue)[0].total * share, MANY)
    x[WAITED] = waited_by(queue, status.t) / queue.timeout
    x[QUITTING] = min(quitting_rate(queue) / (rate * share), MANY)
    x[SURGE] = min(rate / rate_of_last(queue, RECENT - 1), MANY)
    x[SUDDEN_SURGE] = min(rate_of_last(queue, JUST_NOW) / rate, 4.0)
    x[TICK] = min(1 / (queue.tick * rate * share), 4.0) if queue.tick else 0.0
    if queue.bipartite:
        side = side_of(queue, status.t)
        own_unit, own_share = unit_for(queue, side)
        x[OWN_UNIT] = min(own_unit / unit, MANY)
        x[OWN_CROWDING] = min(queue.pools[side][0].total * own_share, MANY)
        x[OWN_NEAREST] = 0.0
    return unit, rate * share


@inlined
def _nearest_rival(queue: Queue) -> float:
    """Measure to the nearest other request that waits on the same side, on the line."""
    pool, here = queue.pools[side_of(queue, queue.status.t)], queue.requests[queue.status.t, 0]
    gap = locate(pool, here)
    left, right = left_of(pool, gap), right_of(pool, gap)
    if queue.status.turn != ARRIVAL:  # the last at this location stands for the request itself
        left = left_of(pool, left)
    to_left = np.inf if left == NONE else here - key_at(pool, left)
    return min(to_left, np.inf if right == NONE else key_at(pool, right) - here)


@inlined
def observe_line(queue: Queue, buffers: Any, row: int) -> float:
    """Return the unit, too."""
    if not has_turn(queue):
        show_end(buffers, row)
        return 0.0
    x, choices = buffers.features[row], buffers.choices[row]
    unit, meetings = _show_turn(queue, x)
    choices[0], x[QUANTILE] = WAIT, share_below(queue)
    for side in range(2):
        partner, slot = neighbour(queue, side == 1)[0], first_beside(queue, side == 1)
        choices[1 + side] = ILLEGAL if partner == WAIT else partner
        x[LINE_PROSPECTS + side] = _prospects(queue, partner, meetings)
        for step in range(NEIGHBOURS):
            length = distance_at(queue, slot)
            length = length if length <= queue.max_distance else np.inf
            x[FIRST_DISTANCE + NEIGHBOURS * side + step] = _scaled(length, unit)
            slot = slot if slot == NONE else next_beside(queue, slot, side == 1)
    if queue.bipartite:
        x[OWN_NEAREST] = min(_nearest_rival(queue) / unit, MANY)
    return unit


@inlined
def observe_metric(queue: Queue, buffers: Any, row: int) -> float:
    if not has_turn(queue):
        show_end(buffers, row)
        return 0.0
    x, choices = buffers.features[row], buffers.choices[row]
    unit, meetings = _show_turn(queue, x)
    choices[0], x[DIMENSION] = WAIT, 4 / dimension(queue)
    for place, found in enumerate(nearest_four(queue, CANDIDATES)):
        partner, length = within_reach(queue, found)
        choices[1 + place] = ILLEGAL if partner == WAIT else partner
        x[FIRST_DISTANCE + place] = _scaled(length, unit)
        x[METRIC_PROSPECTS + place] = _prospects(queue, partner, meetings)
    return unit


@inlined
def keep_worthwhile(logs: np.ndarray, choices: np.ndarray) -> None:
    """Mark as ILLEGAL each match that may cost more than losing both, by one observation alone.

    The price of a meeting times a request's prospects is the cost of its waiting until the timeout.
    A capped feature only lowers the bound.
    """
    is_line = len(choices) == 3
    for action in range(1, len(choices)):
        distance = logs[FIRST_DISTANCE + (NEIGHBOURS if is_line else 1) * (action - 1)]
        if choices[action] != ILLEGAL and distance > logs[LOSS]:
            other = logs[(LINE_PROSPECTS if is_line else METRIC_PROSPECTS) + action - 1]
            prospects = math.expm1(logs[PROSPECTS]) + math.expm1(other)
            losing_both = 2 * math.expm1(logs[LOSS]) + math.expm1(logs[PRICE]) * prospects
            if math.expm1(distance) > (1 - ROUNDING) * min(losing_both, FAR) - ROUNDING:
                choices[action] = ILLEGAL


class QueueNearestView(NearestView):
    needs_past = is_countdown = False
    growing_features: ClassVar[list[int]] = []

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.size = BIPARTITE_FEATURES if problem.bipartite else FEATURES
        high = np.full(self.size, self.observation_space.high[-1])
        self.observation_space = spaces.Box(np.zeros_like(high), high)
        self.bytes_per_request = 32

    @property
    def observe(self) -> Callable[..., Any]:
        return observe_line if self.problem.on_line else observe_metric

    def starts_of(self, observations: np.ndarray) -> np.ndarray:
        turns = np.rint(np.expm1(observations[:, TURN]))
        return (observations[:, SEEN] == 0) & (turns == ARRIVAL)
