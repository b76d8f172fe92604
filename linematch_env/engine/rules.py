"""The rules of the game. Every env, the whole-episode runner and the matchmaker call these.

A step is `arrive`, then a choice of partner, then `end_turn`.
"""

import numpy as np

from ..problem.metrics import LINE
from .distances import distance
from .intrinsics import keep_small
from .jit import expanded, inlined, subroutine
from .nearest import Four, nearest_in
from .past import remember
from .pool import (
    NONE,
    Pool,
    clear,
    find,
    id_at,
    insert,
    key_at,
    left_of,
    locate,
    remove,
    right_of,
    warm,
)
from .state import WAIT, Game

LOOKAHEAD = 4
LARGE_POOL = 30_000  # beyond this, a pool outgrows the fast caches


@inlined
def remaining(game: Game) -> int:
    """Count the requests left, the current one included."""
    return game.n - game.status.t


@inlined
def is_forced(game: Game) -> bool:
    return game.status.waiting == remaining(game)


@inlined
def side_of(game: Game, request: int) -> int:
    return int(game.sides[request]) if game.bipartite else 0


@expanded
def eligible_pool(game: Game) -> Pool:
    """Return the pool of those whom the current request may match."""
    return game.pools[game.bipartite - side_of(game, game.status.t)]


@inlined
def key_of(game: Game, request: int) -> float:
    """Pools are ordered by location on the line, and by arrival elsewhere."""
    return game.requests[request, 0] if game.metric == LINE else float(request)


@inlined
def distance_to(game: Game, request: int) -> float:
    """Measure from the current request to an earlier one."""
    here, there = game.requests[game.status.t], game.requests[request]
    return distance(game.metric, game.matrix, here, there)


@inlined
def distance_at(game: Game, slot: int) -> float:
    """Measure from the current request to an entry of the eligible pool; NONE is infinitely far."""
    if slot == NONE:
        return np.inf
    if game.metric == LINE:  # the key is at hand, and the request itself may be out of cache
        return abs(key_at(eligible_pool(game), slot) - game.requests[game.status.t, 0])
    return distance_to(game, id_at(eligible_pool(game), slot))


@inlined
def nearest_slot(game: Game) -> int:
    """Return the nearest entry of the eligible pool, the first among equals, or NONE."""
    if game.metric != LINE:
        return _nearest_off_the_line(game, game.matrix)
    pool, here = eligible_pool(game), game.requests[game.status.t, 0]
    left, right = left_of(pool, game.status.gap), right_of(pool, game.status.gap)
    if left == NONE or right == NONE:
        return max(left, right)
    return left if here - key_at(pool, left) <= key_at(pool, right) - here else right


@subroutine
def _nearest_off_the_line(game: Game, matrix: np.ndarray | None) -> int:
    if matrix is None:
        return NONE
    keep_small()
    request = nearest_four(game, 1)[0][1]
    return NONE if request == WAIT else find(eligible_pool(game), float(request), request)


@inlined
def nearest_four(game: Game, count: int) -> Four:
    """Off the line: rank the first `count` eligible requests, as (distance, id) or (inf, WAIT)."""
    return nearest_in(game, game.matrix, game.bipartite - side_of(game, game.status.t), count)


@inlined
def partner_at(game: Game, slot: int) -> int:
    return WAIT if slot == NONE else id_at(eligible_pool(game), slot)


@inlined
def repaired(game: Game, partner: int) -> int:
    """Turn a wish to wait into the nearest match when the rules force one."""
    if partner == WAIT and is_forced(game):
        return partner_at(game, nearest_slot(game))
    return partner


@inlined
def is_eligible(game: Game, request: int) -> bool:
    """Whether the current request may match this one."""
    t = game.status.t
    if not 0 <= request < t or game.partners[request] != WAIT:
        return False
    return not game.bipartite or game.sides[request] != game.sides[t]


@inlined
def restart(game: Game) -> None:
    """Go back to the first step, after new requests have been loaded."""
    game.status.t = 0
    game.status.stamp += 1


@inlined
def arrive(game: Game) -> None:
    """Take in the current request. Call it once a step."""
    status = game.status
    if status.t == 0:
        status.cost = status.waiting = 0
        for side in range(len(game.pools)):
            clear(game.pools[side])
    if game.keeps_pool:
        status.gap = locate(eligible_pool(game), key_of(game, status.t))
    if game.keeps_past and game.metric == LINE:
        remember(game, game.requests[status.t, 0])
    status.seen = status.t + 1


@inlined
def anticipate(game: Game) -> None:
    """Warm the CPU's cache for a request a few steps ahead. It changes no state."""
    ahead = game.status.t + LOOKAHEAD
    if game.status.waiting > LARGE_POOL and game.keeps_pool and ahead < game.n:
        warm(game.pools[game.bipartite - side_of(game, ahead)], key_of(game, ahead), False)
    if game.status.t > LARGE_POOL and len(game.past_tree) and ahead < game.n:
        warm(game.past_tree, key_of(game, ahead), True)


@inlined
def slot_of(game: Game, partner: int) -> int:
    """Find an eligible request in its pool, trying the current request's neighbours first."""
    pool, gap = eligible_pool(game), game.status.gap
    slot = gap - ((gap & 63 > 0) & (id_at(pool, max(gap - 1, 0)) == partner))
    if slot & 63 < pool[slot >> 6].size and id_at(pool, slot) == partner:
        return slot
    return find(pool, key_of(game, partner), partner)


@inlined
def end_turn(game: Game, partner: int) -> float:
    """Match the current request to a legal partner or let it wait. Return the step's cost."""
    status = game.status
    t, cost = status.t, 0.0
    game.partners[t] = partner
    if partner == WAIT:
        if game.keeps_pool:
            own, key = game.pools[side_of(game, t)], key_of(game, t)
            insert(own, locate(own, key) if game.bipartite else status.gap, key, t)
        status.waiting += 1
    else:
        if game.keeps_pool:
            slot = slot_of(game, partner)
            cost = distance_at(game, slot)
            remove(eligible_pool(game), slot)
        else:
            cost = distance_to(game, partner)
        game.partners[partner] = t
        status.waiting -= 1
    cost += game.wait_cost * status.waiting
    status.cost += cost
    status.t = t + 1
    return cost
