"""The rules of the queue. Its envs, whole episodes and the live queue all call these.

`advance` runs the clock to the next turn, and `end_turn` ends that turn. At equal times the order is:
arrivals, those who give up, last calls, the tick.
"""

from typing import Any

import numpy as np

from ...problem.queue.history import ARRIVAL, GAVE_UP, LAST_CALL, NO_TURN, TICK, TIMED_OUT
from ..density import RECENT
from ..distances import distance
from ..intrinsics import keep_small
from ..jit import inlined, subroutine
from ..pool import NONE, clear, find, id_at, insert, locate, remove, right_of, select
from ..rules import distance_to, eligible_pool, key_of, side_of, slot_of
from ..state import WAIT
from .state import NOBODY

Queue = Any  # a `state.Queue`, which the helpers of the paper's games take too
FADING = 1 - 1 / RECENT  # at each arrival


@inlined
def has_turn(queue: Queue) -> bool:
    return queue.status.turn != NO_TURN


@inlined
def waited_by(queue: Queue, request: int) -> float:
    """Return the seconds since a request arrived. At its last call that is exactly the timeout."""
    now, arrival = queue.status.now, queue.times[request]
    return queue.timeout if arrival + queue.timeout <= now else min(now - arrival, queue.timeout)


@inlined
def could_match_two(queue: Queue) -> bool:
    if queue.bipartite:
        return queue.pools[0][0].total > 0 and queue.pools[1][0].total > 0
    return queue.status.waiting > 1


@inlined
def may_pair(queue: Queue, first: int, second: int, cap: float) -> bool:
    """Whether the sides and places of two requests allow a match no longer than `cap`."""
    if queue.bipartite and queue.sides[first] == queue.sides[second]:
        return False
    length = distance(queue.metric, queue.matrix, queue.requests[first], queue.requests[second])
    return length <= min(cap, queue.max_distance)


@inlined
def may_match(queue: Queue, request: int) -> bool:
    """Whether the current request may match this one."""
    t = queue.status.t
    is_there = 0 <= request < queue.status.arrived and queue.partners[request] == WAIT
    return is_there and request != t and may_pair(queue, t, request, np.inf)


@inlined
def is_worthwhile(queue: Queue, partner: int) -> bool:
    """Whether matching the current request to this one costs no more than losing both would."""
    if queue.timeout == np.inf:
        return True
    left = 2 * queue.timeout - waited_by(queue, queue.status.t) - waited_by(queue, partner)
    return distance_to(queue, partner) <= 2 * queue.loss_cost + queue.wait_cost * left


@inlined
def empty(queue: Queue) -> None:
    """Go back to before the first arrival, after new requests have been loaded."""
    status = queue.status
    status.cost = status.now = status.quits = status.waited = 0.0
    status.turns = status.arrived = status.waiting = status.oldest = status.departed = 0
    status.turn, status.ticking, status.quitter, status.next_tick = NO_TURN, NOBODY, NOBODY, 1.0
    status.stamp += 1
    for side in range(len(queue.pools)):
        clear(queue.pools[side])
    for index in range(len(queue.notes)):
        queue.notes[index] = 0.0


@inlined
def _gives_up_at(queue: Queue, request: int) -> float:
    if request == NOBODY or queue.patience[request] >= queue.timeout:
        return np.inf
    return queue.times[request] + queue.patience[request]


@subroutine
def find_quitter(queue: Queue) -> None:
    keep_small()
    first = NOBODY
    for side in range(len(queue.pools)):
        pool = queue.pools[side]
        slot = select(pool, 0) if pool[0].total else NONE
        while slot != NONE:
            request, slot = id_at(pool, slot), right_of(pool, slot + 1)
            if _gives_up_at(queue, request) < _gives_up_at(queue, first):
                first = request
    queue.status.quitter = first


@inlined
def enter(queue: Queue, request: int) -> None:
    own, key = queue.pools[side_of(queue, request)], key_of(queue, request)
    insert(own, locate(own, key), key, request)
    queue.status.waiting += 1
    if _gives_up_at(queue, request) < _gives_up_at(queue, queue.status.quitter):
        queue.status.quitter = request


@subroutine
def _take_out(queue: Queue, request: int) -> None:
    keep_small()
    own = queue.pools[side_of(queue, request)]
    remove(own, find(own, key_of(queue, request), request))
    queue.status.waiting -= 1


@inlined
def _record(queue: Queue, request: int, fate: int) -> None:
    status = queue.status
    queue.partners[request], queue.ends[request] = fate, status.now
    queue.departures[status.departed] = request
    status.departed += 1


@inlined
def _pass_time(queue: Queue, when: float) -> float:
    status = queue.status
    seconds = status.waiting * (when - status.now)
    status.now = when
    status.waited += seconds
    return queue.wait_cost * seconds


@subroutine
def give_up(queue: Queue, request: int, when: float) -> float:
    """Let a waiting request leave, with nothing else due before. Return the cost until then."""
    keep_small()
    cost = _pass_time(queue, when)
    _take_out(queue, request)
    _record(queue, request, GAVE_UP)
    queue.status.quits += 1
    return cost + queue.loss_cost


@inlined
def _next_tick(queue: Queue) -> float:
    """Return the number of the first tick that is still to come."""
    status = queue.status
    if status.next_tick * queue.tick >= status.now:
        return status.next_tick
    number = np.floor(status.now / queue.tick)  # those since the pool was last in use have passed
    return number if number * queue.tick >= status.now else number + 1


@inlined
def _next_deadline(queue: Queue) -> float:
    """Return the time of the next last call."""
    status = queue.status
    if not status.waiting:
        return np.inf
    # An episode with no timeout would never end, so its last arrival brings everyone's last call.
    if queue.timeout == np.inf and status.horizon == np.inf and status.arrived == status.known:
        return status.now
    return queue.times[status.oldest] + queue.timeout


@inlined
def _begin(queue: Queue, request: int, turn: int) -> None:
    status = queue.status
    status.t, status.turn = request, turn
    pool, key = eligible_pool(queue), key_of(queue, request)
    is_inside = turn != ARRIVAL and not queue.bipartite
    status.gap = find(pool, key, request) if is_inside else locate(pool, key)


@inlined
def advance(queue: Queue) -> float:
    """Run the clock to the next turn, if there is one by the horizon. Return the cost of that."""
    status, cost, request, turn = queue.status, 0.0, NOBODY, NO_TURN
    while turn == NO_TURN:
        if status.ticking != NOBODY:
            while status.ticking < status.arrived and queue.partners[status.ticking] != WAIT:
                status.ticking += 1
            if status.ticking < status.arrived:
                request, turn = status.ticking, TICK
                status.ticking += 1
                break
            status.ticking = NOBODY
        while status.oldest < status.arrived and queue.partners[status.oldest] != WAIT:
            status.oldest += 1
        arrival = queue.times[status.arrived] if status.arrived < status.known else np.inf
        deadline = _next_deadline(queue)
        quitting, number = _gives_up_at(queue, status.quitter), np.inf
        if queue.tick and (could_match_two(queue) if queue.skips_idle_ticks else status.waiting):
            number = _next_tick(queue)
        due = min(quitting, deadline, number * queue.tick if queue.tick else np.inf)
        if arrival <= due and arrival < np.inf:
            cost += _pass_time(queue, max(arrival, status.now))
            request, turn = status.arrived, ARRIVAL
            queue.partners[request] = WAIT
            status.arrived += 1
            status.quits, status.waited = FADING * status.quits, FADING * status.waited
        elif due > status.horizon or due == np.inf:
            return cost
        elif due == quitting:
            if queue.partners[status.quitter] == WAIT:
                cost += give_up(queue, status.quitter, due)
            find_quitter(queue)
        else:
            cost += _pass_time(queue, max(due, status.now))
            if due == deadline:
                request, turn = status.oldest, LAST_CALL
            else:  # the last term keeps a number beyond 2^53 from standing still
                status.next_tick, status.ticking = (
                    number + 1 + np.floor(number / 2**52),
                    status.oldest,
                )
    _begin(queue, request, turn)
    return cost


@inlined
def end_turn(queue: Queue, partner: int) -> float:
    """End the turn with a legal partner or WAIT, and go on to the next. Return the step's cost."""
    status, cost = queue.status, 0.0
    t, turn = status.t, status.turn
    if partner != WAIT:
        cost = distance_to(queue, partner)
        remove(eligible_pool(queue), slot_of(queue, partner))
        status.waiting -= 1
        queue.partners[partner], queue.ends[partner] = t, status.now
    if partner != WAIT or turn == LAST_CALL:
        if turn != ARRIVAL:
            _take_out(queue, t)
        _record(queue, t, TIMED_OUT if partner == WAIT else partner)
        cost += queue.loss_cost if partner == WAIT else 0.0
    elif turn == ARRIVAL:
        enter(queue, t)
    status.turns += 1
    status.turn = NO_TURN
    cost += advance(queue)
    status.cost += cost
    return cost


@subroutine
def resume(queue: Queue) -> None:
    """Go on to a turn, if there is none yet and one is due."""
    if not has_turn(queue):
        cost = advance(queue)
        queue.status.cost += cost
