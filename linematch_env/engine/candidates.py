"""Whom the current request could be matched to, and how far away they are, in every variant.

The *current request* is the one whose turn it is, `game.status.t`. Its *candidates* are the waiting
requests of the other side, or all who wait if there are no sides.
"""

import numpy as np

from ..problem.metrics import FINITE, LINE
from .any_game import AnyGame
from .distances import distance
from .jit import expanded, inlined
from .nearest import Four, nearest_in
from .pool import NONE, WIDTH, Pool, find, id_at, key_at
from .state import WAIT


@inlined
def side_of(game: AnyGame, request: int) -> int:
    """Return the side of a request that has arrived: 0 or 1, and always 0 if there are no sides."""
    return int(game.sides[request]) if game.bipartite else 0


@inlined
def partner_side(game: AnyGame, request: int) -> int:
    """Return the side that a request can be matched with: the other one, or 0 with no sides."""
    return game.bipartite - side_of(game, request)


@expanded
def eligible_pool(game: AnyGame) -> Pool:
    """Return the pool that holds the current request's candidates."""
    return game.pools[game.bipartite - side_of(game, game.status.t)]


@inlined
def dimension(game: AnyGame) -> int:
    """Return the number of coordinates. A matrix counts as 2, as road graphs are nearly planar."""
    return 2 if game.metric == FINITE else game.requests.shape[1]


@inlined
def key_of(game: AnyGame, request: int) -> float:
    """Return what a pool sorts a request by: its location on the line, and elsewhere its id."""
    return game.requests[request, 0] if game.metric == LINE else float(request)


@inlined
def distance_to(game: AnyGame, request: int) -> float:
    """Return the distance from the current request to another that has arrived."""
    here, there = game.requests[game.status.t], game.requests[request]
    return distance(game.metric, game.matrix, here, there)


@inlined
def distance_at(game: AnyGame, slot: int) -> float:
    """Return the distance from the current request to a slot of `eligible_pool`; inf for NONE."""
    if slot == NONE:
        return np.inf
    if game.metric == LINE:  # the key is at hand, and the request itself may be out of cache
        return abs(key_at(eligible_pool(game), slot) - game.requests[game.status.t, 0])
    return distance_to(game, id_at(eligible_pool(game), slot))


@inlined
def partner_at(game: AnyGame, slot: int) -> int:
    """Return the id of the request in a slot of `eligible_pool`, or WAIT for NONE."""
    return WAIT if slot == NONE else id_at(eligible_pool(game), slot)


@inlined
def nearest_four(game: AnyGame, count: int) -> Four:
    """Off the line: return four pairs (distance, id), of which the first `count` are the nearest.

    Where there are too few candidates, the rest are (inf, WAIT).
    """
    return nearest_in(game, game.matrix, game.bipartite - side_of(game, game.status.t), count)


@inlined
def slot_of(game: AnyGame, partner: int) -> int:
    """Return the slot of `eligible_pool` that holds a candidate."""
    # A partner is mostly one of the two neighbours, and trying those spares a search.
    pool, gap = eligible_pool(game), game.status.gap
    is_left = (gap & (WIDTH - 1) > 0) & (id_at(pool, max(gap - 1, 0)) == partner)
    slot = gap - is_left
    if slot & (WIDTH - 1) < pool[slot >> 6].size and id_at(pool, slot) == partner:
        return slot
    return find(pool, key_of(game, partner), partner)
