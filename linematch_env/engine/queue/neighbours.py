"""Finding whom the current request of a queue may match."""

import numpy as np

from ...problem.metrics import LINE
from ...problem.queue.history import ARRIVAL
from ...problem.restrictions import HIGHEST, LOWEST
from ..candidates import (
    distance_at,
    eligible_pool,
    is_restricted,
    key_of,
    nearest_four,
    partner_side,
    side_of,
)
from ..distances import coordinates_in, may_meet
from ..intrinsics import keep_small
from ..jit import inlined, subroutine
from ..nearest import NOT_FOUND, Found, Four, ranked
from ..pool import NONE, find, id_at, key_at, left_of, locate, right_of
from ..state import WAIT
from .groups import next_in_ring, small_ring
from .state import NOBODY, Queue

ROUNDING = 1e-12  # relative; a walk goes so much farther than `max_distance`, to miss nobody


@subroutine
def _jump_in_ring(queue: Queue, start: int, slot: int, rightwards: bool) -> int:
    """Find what `_skip_forbidden` walks to, among the ring that begins at `start`."""
    keep_small()
    pool, t, sign = eligible_pool(queue), queue.status.t, 1 if rightwards else -1
    dim, request = coordinates_in(queue.metric, queue.matrix), start
    # The pool is in order of these pairs, and the sign turns leftwards into rightwards.
    least, best = (sign * key_at(pool, slot), sign * id_at(pool, slot)), (np.inf, 0)
    while request != NOBODY:
        place = sign * key_of(queue, request), sign * request
        is_candidate = request != t and side_of(queue, request) == partner_side(queue, t)
        is_better = is_candidate and least <= place and place < best
        if is_better and may_meet(queue.requests[t], queue.requests[request], dim):
            best = place
        request = next_in_ring(queue, request, start)
    return NONE if best[0] == np.inf else find(pool, sign * best[0], sign * best[1])


@subroutine
def _skip_forbidden(queue: Queue, slot: int, rightwards: bool) -> int:
    """Walk on from `slot` to the first candidate that the current request may meet, or NONE."""
    keep_small()
    is_small, start = small_ring(queue)
    if is_small and slot != NONE:
        return _jump_in_ring(queue, start, slot, rightwards)
    pool, own = eligible_pool(queue), queue.requests[queue.status.t]
    dim, lowest, highest = coordinates_in(queue.metric, queue.matrix), -np.inf, np.inf
    if queue.metric == LINE:  # the keys are locations, so the walk can end where none is allowed
        reach = queue.max_distance * (1 + ROUNDING) + abs(own[0]) * ROUNDING
        lowest = -np.inf if rightwards else max(own[dim + LOWEST], own[0] - reach)
        highest = min(own[dim + HIGHEST], own[0] + reach) if rightwards else np.inf
    while slot != NONE and not may_meet(own, queue.requests[id_at(pool, slot)], dim):
        if not lowest <= key_at(pool, slot) <= highest:
            return NONE
        slot = right_of(pool, slot + 1) if rightwards else left_of(pool, slot)
    return slot


@inlined
def _first_allowed(queue: Queue, slot: int, rightwards: bool) -> int:
    """Return `slot`, or the next one that way which the restrictions allow."""
    return _skip_forbidden(queue, slot, rightwards) if is_restricted(queue) else slot


@inlined
def first_beside(queue: Queue, rightwards: bool) -> int:
    """Start a walk through the candidates, outwards from the current request.

    Use this in place of `left_of` and `right_of`: at a tick or a last call, the current request may
    itself be in the pool, and this steps over it. It also steps over those whom the request may
    not meet. It may go beyond `max_distance`.

    Args:
        queue: The queue.
        rightwards: Whether to go to higher locations, or to lower ones. Off the line, pools are in
            order of arrival, so that means to later requests or to earlier ones.

    Returns:
        The slot in `eligible_pool(queue)` of the first candidate that way, or NONE.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> queue = game_of(env)
        >>> distance_at(queue, first_beside(queue, False))
        30.0
    """
    pool, status = eligible_pool(queue), queue.status
    if rightwards:
        # If the request is in this pool, `status.gap` is its own entry, and adding 1 skips it.
        slot = right_of(pool, status.gap + (status.turn != ARRIVAL and not queue.bipartite))
    else:
        slot = left_of(pool, status.gap)
    return _first_allowed(queue, slot, rightwards)


@inlined
def next_beside(queue: Queue, slot: int, rightwards: bool) -> int:
    """Go on with a walk that `first_beside` has started.

    Args:
        queue: The queue.
        slot: The slot that the walk has come to, which must not be NONE.
        rightwards: As it was given to `first_beside`.

    Returns:
        The slot of the next candidate that way, or NONE.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> queue = game_of(env)
        >>> next_beside(queue, first_beside(queue, True), True) == NONE  # nobody is beyond 50
        True
    """
    pool = eligible_pool(queue)
    beside = right_of(pool, slot + 1) if rightwards else left_of(pool, slot)
    return _first_allowed(queue, beside, rightwards)


@inlined
def oldest_alike(queue: Queue, slot: int) -> int:
    """Return the allowed entry that has waited longest at the location of `slot`, on the line."""
    pool = eligible_pool(queue)
    before = left_of(pool, slot)
    if before == NONE or key_at(pool, before) != key_at(pool, slot):
        return slot
    oldest = right_of(pool, locate(pool, np.nextafter(key_at(pool, slot), -np.inf)))
    return _first_allowed(queue, oldest, True)


@inlined
def neighbour(queue: Queue, rightwards: bool) -> tuple[int, float]:
    """On the line, return the id of the nearest legal partner to one side, and its distance.

    Of several at one location, it takes the one that has waited longest. With none, it returns WAIT
    and infinity.
    """
    slot = first_beside(queue, rightwards)
    length = distance_at(queue, slot)
    if slot == NONE or length > queue.max_distance:
        return WAIT, np.inf
    return id_at(eligible_pool(queue), slot if rightwards else oldest_alike(queue, slot)), length


@subroutine
def _nearest_in_ring(queue: Queue, start: int) -> Four:
    keep_small()
    best, request = (NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND), start
    while request != NOBODY:
        if side_of(queue, request) == partner_side(queue, queue.status.t):
            best = ranked(queue, best, request)
        request = next_in_ring(queue, request, start)
    return best


@inlined
def nearest_allowed(queue: Queue, count: int) -> Four:
    """Do what `nearest_four` does, without searching the pool for those of a small group."""
    is_small, start = small_ring(queue)
    return _nearest_in_ring(queue, start) if is_small else nearest_four(queue, count)


@inlined
def within_max_distance(queue: Queue, found: Found) -> tuple[int, float]:
    """Turn a pair of `nearest_four` into (id, distance), or (WAIT, inf) beyond `max_distance`."""
    return (found[1], found[0]) if found[0] <= queue.max_distance else (WAIT, np.inf)


@subroutine
def two_nearest(queue: Queue) -> tuple[int, float, int, float]:
    """Find the nearest legal partner of the current request, and a second choice.

    On the line, the second is the nearest in the other direction. Elsewhere it is the second
    nearest. Of two that are equally near, the one that has waited longer comes first.

    Args:
        queue: The queue.

    Returns:
        The first partner's id and distance, then the second's. One that does not exist, or is
        beyond `max_distance`, is given as WAIT and infinity.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> two_nearest(game_of(env))
        (1, 10.0, 0, 30.0)
    """
    if queue.metric != LINE:
        found = nearest_allowed(queue, 2)
        return within_max_distance(queue, found[0]) + within_max_distance(queue, found[1])
    (left, to_left), (right, to_right) = neighbour(queue, False), neighbour(queue, True)
    if to_left < to_right or (to_left == to_right and left < right):
        return left, to_left, right, to_right
    return right, to_right, left, to_left
