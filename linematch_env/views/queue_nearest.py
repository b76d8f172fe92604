"""The queue's nearest view: a few features that do not depend on the units of distance or time.

The *unit* is about what a waiting request has yet to cost. A *meeting* is an arrival within one
unit of the request whose turn it is, and a request's *prospects* are the meetings to expect before
its timeout. As in `nearest.py`, every feature is log(1 + x), and the code below computes x.
"""

import math
from typing import ClassVar

import numpy as np
from gymnasium import spaces

from ..engine.candidates import (
    cost_dimension,
    distance_at,
    eligible_pool,
    is_restricted,
    partner_side,
    side_of,
)
from ..engine.density import TINY
from ..engine.jit import inlined, subroutine
from ..engine.pool import NONE, id_at, key_at, left_of, locate, right_of
from ..engine.queue.groups import next_in_ring, small_ring
from ..engine.queue.neighbours import (
    first_beside,
    nearest_allowed,
    neighbour,
    next_beside,
    within_max_distance,
)
from ..engine.queue.rules import has_turn, waited_by
from ..engine.queue.state import NOBODY as NO_REQUEST
from ..engine.queue.state import Queue
from ..engine.queue.traffic import (
    RANKED,
    present_rate,
    quitting_rate,
    rate_of_last,
    search_radius,
    share_below,
    share_within,
)
from ..engine.state import RECENT, WAIT
from ..problem.definition import Problem
from ..problem.queue.definition import LATEST
from ..problem.queue.history import ARRIVAL
from ..problem.restrictions import GROUP
from ..support.features import FeatureSet
from .base import ILLEGAL, Observe
from .nearest import (
    CANDIDATES,
    FAR,
    FIRST_DISTANCE,
    LINE_ACTIONS,
    MANY,
    NEIGHBOURS,
    NOBODY,
    FeatureBuffers,
    NearestView,
    show_end,
)
from .timed import DIMENSION_SCALE

FEW = 4.0  # the cap of two ratios whose exact size stops mattering early
NEARBY_SCALE = 8
JUST_NOW = 10  # the arrivals over which a sudden surge is measured

# This view inherits code that reads the nearest view of the other envs, so four things stand where
# they do there. The first feature is 0 only once the episode has ended. The second is positive
# whenever waiting is legal, which here is always. `seen` and the distances have the same indices.
SHARED = FeatureSet()
TURN = SHARED.add("turn", "The kind of turn: 1 at arrival, 2 at a tick, 3 at the last call")
NEARBY = SHARED.add("nearby", "The share of arrivals that are meetings", scale=NEARBY_SCALE)
PROSPECTS = SHARED.add("prospects", "The meetings to expect before the request's timeout", cap=MANY)
SEEN = SHARED.add("seen", "Requests seen before the latest", cap=MANY)
LOSS = SHARED.add("loss_cost", "`loss_cost` in units", cap=MANY)
PRICE = SHARED.add("meeting_price", "The cost of waiting for a meeting, in units", cap=MANY)
CROWDING = SHARED.add(
    "crowding",
    "Waiting requests whose side may be matched × the share of arrivals that are meetings",
    cap=MANY,
)

ON_LINE = FeatureSet(after=SHARED)
LINE_DISTANCES = ON_LINE.add(
    "left_distance",
    "Distances in units to the nearest legal partners on the left, nearest first",
    cap=FAR,
    length=NEIGHBOURS,
)
ON_LINE.add("right_distance", "The same on the right", cap=FAR, length=NEIGHBOURS)
LINE_PROSPECTS = ON_LINE.add("left_prospects", "The prospects of the left neighbour", cap=MANY)
ON_LINE.add("right_prospects", "The prospects of the right neighbour", cap=MANY)
QUANTILE = ON_LINE.add("quantile", f"This location's quantile among the last {RANKED} arrivals")

IN_METRIC = FeatureSet(after=SHARED)
METRIC_DISTANCES = IN_METRIC.add(
    "distance",
    "Distances in units to the nearest legal partners, nearest first",
    cap=FAR,
    length=CANDIDATES,
)
METRIC_PROSPECTS = IN_METRIC.add(
    "partner_prospects", "The prospects of each of those", cap=MANY, length=CANDIDATES
)
DIMENSION = IN_METRIC.add("inverse_dimension", "1 / the dimension", scale=DIMENSION_SCALE)

TIMING = FeatureSet(after=ON_LINE)  # or after IN_METRIC, which is just as long
WAITED = TIMING.add("waited", "The share of its timeout that the request has waited")
QUITTING = TIMING.add("quitting", "How often a request gives up, for each meeting", cap=MANY)
SURGE = TIMING.add("surge", f"The present rate / that of the last {RECENT} arrivals", cap=MANY)
SUDDEN_SURGE = TIMING.add(
    "sudden_surge", f"The rate of the last {JUST_NOW} arrivals / the present rate", cap=FEW
)
TICK = TIMING.add("ticks", "Ticks for each meeting, or 0 without a `tick`", cap=FEW)

WITH_SIDES = FeatureSet(after=TIMING)
OWN_UNIT = WITH_SIDES.add("own_unit", "The unit of the request's own side, in units", cap=MANY)
OWN_CROWDING = WITH_SIDES.add("own_crowding", "The `crowding` of its own side", cap=MANY)
OWN_NEAREST = WITH_SIDES.add(
    "own_distance",
    "On the line, the distance in units to the nearest of its own side. Elsewhere 0",
    cap=MANY,
)

ROUGHLY = 0.3  # the tolerance of the search for the unit; a count is about this uncertain anyway
ROUNDING = 1e-4  # the most by which float32 features can misplace a bound
HASTE = 2.0  # arrivals that the unit expects within a timeout, even if waiting is free


@inlined
def unit_for(queue: Queue, side: int) -> tuple[float, float]:
    """Return the unit if partners come from `side`, and the share of arrivals within it."""
    price = queue.wait_cost + quitting_rate(queue) * queue.loss_cost
    widest = max(queue.loss_cost + queue.wait_cost * min(queue.timeout, LATEST), TINY)
    unit, share = search_radius(queue, queue.status.t, price, HASTE / queue.timeout, side, ROUGHLY)
    return (unit, share) if unit <= widest else (widest, share_within(queue, widest))


@inlined
def _scaled(length: float, unit: float) -> float:
    """Return a length in units, up to FAR. An infinite one gives NOBODY."""
    return NOBODY if length == np.inf else min(length / unit, FAR)


@inlined
def _prospects(queue: Queue, request: int, meetings: float) -> float:
    """Return the meetings to expect before a request's timeout, at `meetings` a second."""
    if request == WAIT:
        return 0.0
    return min((queue.timeout - waited_by(queue, request)) * meetings, MANY)


@inlined
def _show_turn(queue: Queue, x: np.ndarray) -> tuple[float, float]:
    """Fill in the features that all metrics have. Return the unit, and the meetings a second."""
    status = queue.status
    rate = present_rate(queue)
    unit, share = unit_for(queue, partner_side(queue, status.t))
    x[TURN] = status.turn
    x[NEARBY] = NEARBY_SCALE * share
    x[SEEN] = min(status.arrived - 1.0, MANY)
    x[PROSPECTS] = _prospects(queue, status.t, rate * share)
    x[LOSS] = min(queue.loss_cost / unit, MANY)
    x[PRICE] = min(queue.wait_cost / (unit * rate * share + TINY), MANY)
    x[CROWDING] = min(eligible_pool(queue)[0].total * share, MANY)
    x[WAITED] = waited_by(queue, status.t) / queue.timeout
    x[QUITTING] = min(quitting_rate(queue) / (rate * share), MANY)
    x[SURGE] = min(rate / rate_of_last(queue, RECENT - 1), MANY)
    x[SUDDEN_SURGE] = min(rate_of_last(queue, JUST_NOW) / rate, FEW)
    x[TICK] = min(1 / (queue.tick * rate * share), FEW) if queue.tick else 0.0
    if queue.bipartite:
        side = side_of(queue, status.t)
        own_unit, own_share = unit_for(queue, side)
        x[OWN_UNIT] = min(own_unit / unit, MANY)
        x[OWN_CROWDING] = min(queue.pools[side][0].total * own_share, MANY)
        x[OWN_NEAREST] = 0.0
    return unit, rate * share


@subroutine
def _rival_from(queue: Queue, slot: int, rightwards: bool) -> int:
    """Walk on from a slot of the request's own side to another request of its group, or NONE."""
    t, groups = queue.status.t, queue.requests[:, 1 + GROUP]
    pool = queue.pools[side_of(queue, t)]
    while slot != NONE and (id_at(pool, slot) == t or groups[id_at(pool, slot)] != groups[t]):
        slot = right_of(pool, slot + 1) if rightwards else left_of(pool, slot)
    return slot


@subroutine
def _nearest_rival_in_ring(queue: Queue, start: int) -> float:
    t, groups, request, least = queue.status.t, queue.requests[:, 1 + GROUP], start, np.inf
    while request != NO_REQUEST:
        if request != t and queue.sides[request] == queue.sides[t] and groups[request] == groups[t]:
            least = min(least, abs(queue.requests[request, 0] - queue.requests[t, 0]))
        request = next_in_ring(queue, request, start)
    return least


@inlined
def _nearest_rival(queue: Queue) -> float:
    """Measure to the nearest other request that waits on the same side and in the same group."""
    is_small, start = small_ring(queue)
    if is_small:
        return _nearest_rival_in_ring(queue, start)
    pool = queue.pools[side_of(queue, queue.status.t)]
    here = queue.requests[queue.status.t, 0]
    gap = locate(pool, here)
    left = left_of(pool, gap)
    right = right_of(pool, gap)
    if is_restricted(queue):
        left, right = _rival_from(queue, left, False), _rival_from(queue, right, True)
    elif queue.status.turn != ARRIVAL:  # the last at this location stands for the request itself
        left = left_of(pool, left)
    to_left = np.inf if left == NONE else here - key_at(pool, left)
    return min(to_left, np.inf if right == NONE else key_at(pool, right) - here)


@inlined
def observe_queue_line(queue: Queue, buffers: FeatureBuffers, row: int) -> float:
    """Write the nearest view of a queue on the line, from compiled code.

    Args:
        queue: The queue.
        buffers: From `QueueNearestView.new_buffers`. `features[row]` receives each x, which
            `log1p_in_place` turns into the env's observation. `choices[row]` receives the partner
            of each action, or WAIT or ILLEGAL.
        row: The queue's row in the buffers.

    Returns:
        The unit that the features are measured in, or 0 if no turn is open.

    Example:
        An agent that takes action 1, the left neighbour, whenever that is legal:

        >>> import linematch_env
        >>> from linematch_env import toolkit
        >>> @toolkit.inlined
        ... def decide(buffers, row, queue):
        ...     observe_queue_line(queue, buffers, row)
        ...     return max(buffers.choices[row, 1], toolkit.WAIT)
        >>> class Eager(toolkit.queues.QueueAgent):
        ...     decision = property(lambda self: decide)
        ...     def plan(self, games, seeds):
        ...         return toolkit.Plan(QueueNearestView(self.problem).new_buffers(len(seeds)))
        >>> env = linematch_env.make_env("QueueMatch-v0", n=2)
        >>> agent = linematch_env.make_agent(Eager, env)
        >>> _ = env.reset(options={"requests": [1500, 1510], "times": [0, 1]})
        >>> observation, *_ = env.step(0)
        >>> int(agent.act(observation))
        1
    """
    if not has_turn(queue):
        show_end(buffers, row)
        return 0.0
    x = buffers.features[row]
    choices = buffers.choices[row]
    unit, meetings = _show_turn(queue, x)
    choices[0] = WAIT
    x[QUANTILE] = share_below(queue)
    for side in range(2):  # left, then right
        partner = neighbour(queue, side == 1)[0]
        slot = first_beside(queue, side == 1)
        choices[1 + side] = ILLEGAL if partner == WAIT else partner
        x[LINE_PROSPECTS + side] = _prospects(queue, partner, meetings)
        for step in range(NEIGHBOURS):
            length = distance_at(queue, slot)
            length = length if length <= queue.max_distance else np.inf
            x[LINE_DISTANCES + NEIGHBOURS * side + step] = _scaled(length, unit)
            slot = slot if slot == NONE else next_beside(queue, slot, side == 1)
    if queue.bipartite:
        x[OWN_NEAREST] = min(_nearest_rival(queue) / unit, MANY)
    return unit


@inlined
def observe_queue_metric(queue: Queue, buffers: FeatureBuffers, row: int) -> float:
    """Write the nearest view of a queue in a metric other than the line, from compiled code.

    Args:
        queue: The queue.
        buffers: From `QueueNearestView.new_buffers`. `features[row]` receives each x, which
            `log1p_in_place` turns into the env's observation. `choices[row]` receives the partner
            of each action, or WAIT or ILLEGAL.
        row: The queue's row in the buffers.

    Returns:
        The unit that the features are measured in, or 0 if no turn is open.

    Example:
        An agent that takes action 1, the nearest, whenever that is legal:

        >>> import linematch_env
        >>> from linematch_env import toolkit
        >>> @toolkit.inlined
        ... def decide(buffers, row, queue):
        ...     observe_queue_metric(queue, buffers, row)
        ...     return max(buffers.choices[row, 1], toolkit.WAIT)
        >>> class Eager(toolkit.queues.QueueAgent):
        ...     decision = property(lambda self: decide)
        ...     def plan(self, games, seeds):
        ...         return toolkit.Plan(QueueNearestView(self.problem).new_buffers(len(seeds)))
        >>> env = linematch_env.make_env("QueueMatch-v0", n=2, dim=2)
        >>> agent = linematch_env.make_agent(Eager, env)
        >>> _ = env.reset(options={"requests": [[0, 0], [3, 4]], "times": [0, 1]})
        >>> observation, *_ = env.step(0)
        >>> int(agent.act(observation))
        1
    """
    if not has_turn(queue):
        show_end(buffers, row)
        return 0.0
    x = buffers.features[row]
    choices = buffers.choices[row]
    unit, meetings = _show_turn(queue, x)
    choices[0] = WAIT
    x[DIMENSION] = DIMENSION_SCALE / cost_dimension(queue)
    for place, found in enumerate(nearest_allowed(queue, CANDIDATES)):
        partner, length = within_max_distance(queue, found)
        choices[1 + place] = ILLEGAL if partner == WAIT else partner
        x[METRIC_DISTANCES + place] = _scaled(length, unit)
        x[METRIC_PROSPECTS + place] = _prospects(queue, partner, meetings)
    return unit


@inlined
def keep_worthwhile(logs: np.ndarray, choices: np.ndarray) -> None:
    """Mark as ILLEGAL each match that may cost more than losing both, by one observation alone.

    The price of a meeting times a request's prospects is the cost of its waiting until the timeout.
    A capped feature only lowers the cost of losing both, so no dearer match slips through.

    Args:
        logs: An observation of the queue's nearest view, as the env gives it.
        choices: An entry for each action. Those of dear matches are set to ILLEGAL.

    Example:
        >>> import linematch_env
        >>> env = linematch_env.make_env("QueueMatch-v0", n=2, view="nearest", loss_cost=10)
        >>> _ = env.reset(options={"requests": [1000, 2000], "times": [0, 1]})
        >>> observation, *_ = env.step(0)
        >>> choices = np.array([WAIT, 0, ILLEGAL])  # request 0 waits on the left, 1,000 away
        >>> keep_worthwhile(observation, choices)
        >>> (choices != ILLEGAL).tolist()
        [True, False, False]
    """
    is_line = len(choices) == LINE_ACTIONS
    for action in range(1, len(choices)):
        distance = logs[FIRST_DISTANCE + (NEIGHBOURS if is_line else 1) * (action - 1)]
        if choices[action] != ILLEGAL and distance > logs[LOSS]:
            other = logs[(LINE_PROSPECTS if is_line else METRIC_PROSPECTS) + action - 1]
            prospects = math.expm1(logs[PROSPECTS]) + math.expm1(other)
            losing_both = 2 * math.expm1(logs[LOSS]) + math.expm1(logs[PRICE]) * prospects
            if math.expm1(distance) > (1 - ROUNDING) * min(losing_both, FAR) - ROUNDING:
                choices[action] = ILLEGAL


class QueueNearestView(NearestView):
    """The view of `view="nearest"` in a queue: a float32 vector, with the usual actions.

    docs/features.md lists the features.

    Args:
        problem: The queue that is played, such as `env.problem`.

    Example:
        >>> import linematch_env
        >>> env = linematch_env.make_env("QueueMatch-v0", n=10, view="nearest")
        >>> observation, _ = env.reset(seed=0)
        >>> names = QueueNearestView(env.problem).feature_names
        >>> labelled = dict(zip(names, np.expm1(observation).tolist()))
        >>> round(labelled["turn"]), round(labelled["waited"])
        (1, 0)
    """

    needs_past = False
    is_countdown = False
    growing_features: ClassVar[list[int]] = []

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # No feature counts the requests left, so all have the same bound.
        high = np.full(self.size, self.observation_space.high[-1])
        self.observation_space = spaces.Box(np.zeros_like(high), high)
        self.bytes_per_request = 32

    @property
    def feature_names(self) -> list[str]:
        """The name of each feature, in the order of an observation."""
        of_partners = ON_LINE if self.problem.on_line else IN_METRIC
        names = SHARED.names + of_partners.names + TIMING.names
        return names + WITH_SIDES.names if self.problem.bipartite else names

    @property
    def observe(self) -> Observe:
        return observe_queue_line if self.problem.on_line else observe_queue_metric

    def starts_of(self, observations: np.ndarray) -> np.ndarray:
        turns = np.rint(np.expm1(observations[:, TURN]))
        return (observations[:, SEEN] == 0) & (turns == ARRIVAL)
