"""The rules of the queue. Its envs, whole runs and the live queue all call these.

A *turn* is one request's chance to be matched, and is one step of the env. A request has a turn
when it arrives, at each tick while it waits, and at its timeout, which is its *last call*.
`run_clock` moves time on to the next turn, and `play_turn` carries out the choice for it.

Three things cost: the distance of a match, `wait_cost` for each second that each request waits,
and `loss_cost` for each that leaves unmatched.
"""

import numpy as np

from ...problem.queue.history import ARRIVAL, GAVE_UP, LAST_CALL, NO_TURN, TICK, TIMED_OUT
from ..candidates import distance_to, eligible_pool, key_of, side_of, slot_of
from ..distances import distance
from ..intrinsics import flattened, keep_small, prefetch
from ..jit import inlined, subroutine
from ..pool import (
    INDEX_BITS,
    INDEX_MASK,
    KEYS_PER_LINE,
    NONE,
    clear,
    find,
    id_at,
    insert,
    key_at,
    left_of,
    locate,
    prefetch_root,
    remove,
    right_of,
    select,
)
from ..state import RECENT, WAIT
from .groups import clear_groups, join_group, leave_group
from .idle import is_alone, note_wait
from .state import NOBODY, Queue

DECAY = 1 - 1 / RECENT  # of `status.quits` and `status.waited`, at each arrival


@inlined
def has_turn(queue: Queue) -> bool:
    """Return whether some request's turn is open."""
    return queue.status.turn != NO_TURN


@inlined
def is_over(queue: Queue, limit: int) -> bool:
    """Return whether the episode has ended, or has been cut off after `limit` steps."""
    return not has_turn(queue) or queue.status.turns >= limit


@inlined
def waited_by(queue: Queue, request: int) -> float:
    """Return how long a request has waited.

    Args:
        queue: The queue.
        request: The id of the current request, or of one that waits.

    Returns:
        The seconds since it arrived. At its timeout that is exactly `queue.timeout`, whatever the
        rounding of the times.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> waited_by(game_of(env), 1)  # it came at 2 s, and now it is 5 s
        3.0
    """
    now, arrival = queue.status.now, queue.times[request]
    return queue.timeout if arrival + queue.timeout <= now else min(now - arrival, queue.timeout)


@inlined
def could_match_two(queue: Queue) -> bool:
    """Return whether two requests wait whose sides would let them be matched.

    Args:
        queue: The queue.

    Returns:
        True if the pools hold such a pair, however far apart. During its turn at arrival, a request
        is not yet in a pool.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> could_match_two(game_of(env))
        True
    """
    if queue.bipartite:
        return queue.pools[0][0].total > 0 and queue.pools[1][0].total > 0
    return queue.status.waiting > 1


@inlined
def distance_between(queue: Queue, first: int, second: int) -> float:
    """Return the distance between two requests, or infinity if their restrictions keep them apart.

    Args:
        queue: The queue.
        first, second: The ids of requests that have arrived.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [10, 50], "times": [0, 2]}), env.step(0)
        >>> distance_between(game_of(env), 0, 1)
        40.0
    """
    return distance(queue.metric, queue.matrix, queue.requests[first], queue.requests[second])


@inlined
def may_pair(queue: Queue, first: int, second: int, cap: float) -> bool:
    """Return whether the sides, locations and restrictions of two requests allow a match.

    It does not check that they still wait, or that they are two different requests.

    Args:
        queue: The queue.
        first, second: The ids of requests that have arrived.
        cap: A limit of your own on the distance, or infinity for none.

    Returns:
        True if their sides fit, they may meet, and they are no farther apart than `cap` and
        `queue.max_distance`.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> queue = game_of(env)
        >>> may_pair(queue, 0, 1, 40.0), may_pair(queue, 0, 1, 39.0)
        (True, False)
    """
    if queue.bipartite and queue.sides[first] == queue.sides[second]:
        return False
    length = distance_between(queue, first, second)
    return length <= min(cap, queue.max_distance) and length < np.inf


@inlined
def may_match(queue: Queue, request: int) -> bool:
    """Return whether `decide` may return this request as the current one's partner.

    Args:
        queue: The queue.
        request: Any integer.

    Returns:
        True if it is the id of another request that waits, and `may_pair` allows the two.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> queue = game_of(env)
        >>> may_match(queue, 0), may_match(queue, 2)  # 2 is the current request itself
        (True, False)
    """
    t = queue.status.t
    is_there = 0 <= request < queue.status.arrived and queue.partners[request] == WAIT
    return is_there and request != t and may_pair(queue, t, request, np.inf)


@inlined
def is_worthwhile(queue: Queue, partner: int) -> bool:
    """Return whether a match costs no more than losing both requests.

    Losing them costs two losses, and their waits from now until their timeouts.

    Args:
        queue: The queue.
        partner: The id of a waiting request, to be matched to the current one. It must not be WAIT.

    Returns:
        True if their distance is at most that cost, and always if there is no timeout.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> is_worthwhile(game_of(env), 0)
        True
    """
    if queue.timeout == np.inf:
        return True
    seconds_left = 2 * queue.timeout - waited_by(queue, queue.status.t) - waited_by(queue, partner)
    return distance_to(queue, partner) <= 2 * queue.loss_cost + queue.wait_cost * seconds_left


@inlined
def clear_pools(queue: Queue) -> None:
    queue.status.waiting = 0
    queue.status.stamp += 1
    for side in range(len(queue.pools)):
        clear(queue.pools[side])
    clear_groups(queue)


@inlined
def restart(queue: Queue) -> None:
    """Go back to before the first arrival, after new requests have been loaded."""
    status = queue.status
    status.cost = status.now = status.quits = status.waited = 0.0
    status.turns = status.arrived = status.oldest = status.departed = 0
    status.turn, status.ticking, status.quitter, status.next_tick = NO_TURN, NOBODY, NOBODY, 1.0
    clear_pools(queue)
    for index in range(len(queue.notes)):
        queue.notes[index] = 0.0
    for index in range(np.uint64(len(queue.memos))):
        queue.memos[index] = np.nan
    for index in range(np.uint64(len(queue.is_idle))):
        queue.is_idle[index] = False


@inlined
def _gives_up_at(queue: Queue, request: int) -> float:
    """Return when a request's patience runs out, or infinity if its timeout comes first."""
    if request == NOBODY or queue.patience[request] >= queue.timeout:
        return np.inf
    return queue.times[request] + queue.patience[request]


@subroutine
def find_quitter(queue: Queue) -> None:
    """Set `status.quitter` to the waiting request that would give up first."""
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
def enter_pool(queue: Queue, request: int) -> None:
    """Add a request to those who wait."""
    own, key = queue.pools[side_of(queue, request)], key_of(queue, request)
    insert(own, locate(own, key), key, request)
    queue.status.waiting += 1
    if len(queue.links):
        join_group(queue, request)
    if _gives_up_at(queue, request) < _gives_up_at(queue, queue.status.quitter):
        queue.status.quitter = request


@subroutine
def _restore_order(queue: Queue, request: int) -> None:
    """Move a request that has just entered its pool before those at its key with higher ids."""
    keep_small()
    pool, key = queue.pools[side_of(queue, request)], key_of(queue, request)
    slot = left_of(pool, locate(pool, key))
    before = left_of(pool, slot)
    while before != NONE and key_at(pool, before) == key and id_at(pool, before) > request:
        pool[slot >> INDEX_BITS].ids[slot & INDEX_MASK] = id_at(pool, before)
        slot, before = before, left_of(pool, before)
    pool[slot >> INDEX_BITS].ids[slot & INDEX_MASK] = request
    queue.status.stamp += 1  # caches look for newcomers only among the highest ids


@inlined
def _remove_at(queue: Queue, request: int, slot: int) -> None:
    remove(queue.pools[side_of(queue, request)], slot)
    queue.status.waiting -= 1
    if len(queue.links):
        leave_group(queue, request)


@subroutine
def leave_pool(queue: Queue, request: int) -> None:
    """Take a request out of those who wait."""
    keep_small()
    own = queue.pools[side_of(queue, request)]
    _remove_at(queue, request, find(own, key_of(queue, request), request))


@inlined
def record_departure(queue: Queue, request: int, fate: int) -> None:
    """Note that a request leaves now. `fate` is its partner's id, TIMED_OUT or GAVE_UP."""
    status = queue.status
    queue.partners[request], queue.ends[request] = fate, status.now
    queue.departures[status.departed] = request
    status.departed += 1


@inlined
def pass_time(queue: Queue, when: float) -> float:
    """Set the clock to `when`. Return the cost of everybody's waiting until then."""
    status = queue.status
    seconds = status.waiting * (when - status.now)
    status.now = when
    status.waited += seconds
    return queue.wait_cost * seconds


@subroutine
def give_up(queue: Queue, request: int, when: float) -> float:
    """Let a waiting request leave at `when`. Return the waits' cost until then, and its loss.

    No other event may be due before that.
    """
    keep_small()
    cost = pass_time(queue, when)
    leave_pool(queue, request)
    record_departure(queue, request, GAVE_UP)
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
def _next_last_call(queue: Queue) -> float:
    """Return the time of the next last call."""
    status = queue.status
    if not status.waiting:
        return np.inf
    # An episode with no timeout would never end, so its last arrival brings everyone's last call.
    if queue.timeout == np.inf and status.horizon == np.inf and status.arrived == status.known:
        return status.now
    return queue.times[status.oldest] + queue.timeout


@inlined
def _next_in_tick(queue: Queue) -> int:
    """Return the next request that has a turn in the tick under way, or NOBODY once all have."""
    status = queue.status
    for request in range(np.uint64(status.ticking), np.uint64(status.arrived)):
        is_waiting = queue.partners[request] == WAIT
        if is_waiting and not (queue.skips_idle_ticks and is_alone(queue, request)):
            status.ticking = request + 1
            return int(np.int64(request))
    status.ticking = NOBODY
    return NOBODY


@inlined
def open_turn(queue: Queue, request: int, turn: int) -> None:
    """Make `request` the current one, and find its place among its candidates."""
    status = queue.status
    status.t, status.turn = request, turn
    pool, key = eligible_pool(queue), key_of(queue, request)
    is_in_that_pool = turn != ARRIVAL and not queue.bipartite
    status.gap = find(pool, key, request) if is_in_that_pool else locate(pool, key)


@inlined
def run_clock(queue: Queue) -> float:
    """Move time on to the next turn and open it. Return what waits and losses cost until then.

    If no turn is due by `status.horizon`, `status.turn` stays NO_TURN. Events at the same time come
    in this order: arrivals, those who give up, last calls, the tick.
    """
    status, cost, request, turn = queue.status, 0.0, NOBODY, NO_TURN
    while turn == NO_TURN:
        # A tick gives everyone who waits a turn, oldest first, before time goes on.
        if status.ticking != NOBODY:
            request = _next_in_tick(queue)
            if request != NOBODY:
                turn = TICK
                break
        while status.oldest < status.arrived and queue.partners[status.oldest] != WAIT:
            status.oldest += 1

        # Find when each kind of event is next due. Infinity means never.
        arrival = queue.times[status.arrived] if status.arrived < status.known else np.inf
        last_call = _next_last_call(queue)
        giving_up = _gives_up_at(queue, status.quitter)
        tick_number = np.inf
        if queue.tick and (could_match_two(queue) if queue.skips_idle_ticks else status.waiting):
            tick_number = _next_tick(queue)
        due = min(giving_up, last_call, tick_number * queue.tick if queue.tick else np.inf)

        if arrival <= due and arrival < np.inf:
            cost += pass_time(queue, max(arrival, status.now))
            request, turn = status.arrived, ARRIVAL
            queue.partners[request] = WAIT
            status.arrived += 1
            status.quits, status.waited = DECAY * status.quits, DECAY * status.waited
        elif due > status.horizon or due == np.inf:
            return cost
        elif due == giving_up:
            if queue.partners[status.quitter] == WAIT:  # else it was matched in time
                cost += give_up(queue, status.quitter, due)
            find_quitter(queue)
        else:
            cost += pass_time(queue, max(due, status.now))
            if due == last_call:
                request, turn = status.oldest, LAST_CALL
            else:
                # Beyond 2^53, adding 1 changes no float, so the last term keeps the ticks moving.
                status.next_tick = tick_number + 1 + np.floor(tick_number / 2**52)
                status.ticking = status.oldest
    open_turn(queue, request, turn)
    return cost


@inlined
def play_turn(queue: Queue, partner: int) -> float:
    """Match the current request to a legal partner or let it WAIT, and run on to the next turn.

    Returns the cost of the step: the match's distance, or the loss if a last call passes with
    none; plus what `run_clock` charges until the next turn.
    """
    status, cost = queue.status, 0.0
    t, turn = status.t, status.turn
    if partner != WAIT:
        cost = distance_to(queue, partner)
        _remove_at(queue, partner, slot_of(queue, partner))
        queue.partners[partner], queue.ends[partner] = t, status.now
    elif len(queue.is_idle) and turn != LAST_CALL:
        note_wait(queue, turn == ARRIVAL)
    if partner != WAIT or turn == LAST_CALL:  # the current request leaves
        if turn != ARRIVAL:  # a newcomer has not entered the pool
            leave_pool(queue, t)
        record_departure(queue, t, TIMED_OUT if partner == WAIT else partner)
        cost += queue.loss_cost if partner == WAIT else 0.0
    elif turn == ARRIVAL:
        enter_pool(queue, t)
        if queue.times[t] < status.now:  # it has returned to a live queue, under an earlier id
            _restore_order(queue, t)
    status.turns += 1
    status.turn = NO_TURN
    cost += run_clock(queue)
    status.cost += cost
    return cost


@subroutine
def resume(queue: Queue) -> None:
    """Run the clock if no turn is open: at the start, or once a live queue has more to play."""
    if not has_turn(queue):
        cost = run_clock(queue)
        queue.status.cost += cost


@inlined
def begin_turn(queue: Queue) -> None:
    """Open the first turn after a restart. Later it does nothing, as `play_turn` opens the next."""
    if not has_turn(queue):
        resume(queue)


@inlined
def prefetch_turn(queue: Queue) -> None:
    """Start loading what the next turn reads into the CPU's cache. It changes no state."""
    arrived, coordinates = queue.status.arrived, flattened(queue.requests)
    if queue.requests.shape[1] == 1:
        for index in range(max(arrived - RECENT, 0), arrived, KEYS_PER_LINE):
            prefetch(coordinates, index)
    for back in (0, 10, 20, 40, RECENT - 1):  # the spans that `traffic` takes rates over
        prefetch(queue.times, max(arrived - back, 0))
    prefetch(queue.patience, arrived)
    prefetch(queue.partners, arrived)
    prefetch(queue.ends, arrived)
    prefetch(queue.departures, queue.status.departed)
    for side in range(len(queue.pools)):
        prefetch_root(queue.pools[side])
