"""The nearest waiting requests off the line, for games and queues alike. The earlier wins a tie."""

import math

import numpy as np

from ..problem.metrics import EUCLIDEAN, GREAT_CIRCLE
from .any_game import AnyGame
from .distances import distance, with_difference
from .intrinsics import keep_small
from .jit import inlined, subroutine
from .kd_tree import (
    AXES,
    FEW,
    Box,
    Point,
    Tree,
    add,
    drop_departed,
    make_leaf,
    point_of,
    weights_of,
)
from .pool import NONE, Pool, id_at, locate, right_of
from .records import int64
from .state import WAIT

Found = tuple[float, int]  # a distance and a request
Four = tuple[Found, Found, Found, Found]  # the nearest first
NOT_FOUND = (np.inf, WAIT)
REBUILD_AFTER = 200  # visits for each waiting request, after which a new tree is worth its cost
ROUNDING = 1e-9  # the most error in a lower bound: relative, and on the globe also in kilometres


@inlined
def nearest_in(game: AnyGame, matrix: np.ndarray | None, side: int, count: int) -> Four:
    """Find the waiting requests of one side that are nearest to the current request.

    Args:
        game: A `Game` or a `Queue`.
        matrix: `game.matrix`. It is None on the line, where numba then compiles none of this.
        side: Whose pool to search. The current request itself is left out.
        count: How many are wanted, from 1 to 4.

    Returns:
        Four pairs (distance, id), of which only the first `count` are sure to be the nearest. Where
        there are too few that it may meet, the rest are NOT_FOUND.
    """
    if matrix is None:
        return NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND
    pool, tree = game.pools[side], game.trees[side]
    if pool[0].total > FEW and len(tree):
        _update(game, tree, pool)
        return _search(game, tree, count)
    best, slot = (NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND), _first_from(pool, 0)
    while slot != NONE:
        best, slot = ranked(game, best, id_at(pool, slot)), right_of(pool, slot + 1)
    return best


@inlined
def _first_from(pool: Pool, request: int) -> int:
    """Return the slot of the first entry from this id on. Off the line, the keys are ids."""
    return right_of(pool, locate(pool, request - 0.5))


@inlined
def ranked(game: AnyGame, best: Four, request: int) -> Four:
    """Return `best` with `request` in its place, if it is nearer than one of the four."""
    t, (first, second, third, fourth) = game.status.t, best
    new = distance(game.metric, game.matrix, game.requests[t], game.requests[request]), request
    if request == t or not new < fourth:
        return best
    if new < second:
        return (new, first, second, third) if new < first else (first, new, second, third)
    return (first, second, new, third) if new < third else (first, second, third, new)


@subroutine
def _update(game: AnyGame, tree: Tree, pool: Pool) -> None:
    """Enter the newcomers. Build the tree anew once drift or departures have made it slow."""
    keep_small()
    root, total = tree[0], pool[0].total
    slot = _first_from(pool, root.known)
    is_usable = (
        root.used > 0 and root.stamp == game.status.stamp and root.work < REBUILD_AFTER * total
    )
    while is_usable and slot != NONE:
        is_usable = root.used + 2 <= len(tree) and root.work < REBUILD_AFTER * total
        if is_usable:
            add(game, tree, id_at(pool, slot))
        root.known, slot = id_at(pool, slot) + 1, right_of(pool, slot + 1)
    if is_usable:
        return
    make_leaf(root)
    root.used, root.stamp, stride = 1, game.status.stamp, 1
    while 4 * stride < total:
        stride *= 4
    widest = stride
    # Enter every stride-th request, then those at a quarter of that stride which are not in yet,
    # and so on. Ever denser samples keep the tree balanced, whatever the order of arrival.
    while stride:
        slot = _first_from(pool, 0)
        for rank in range(total):
            if rank & (stride - 1) == 0 and (stride == widest or rank & (4 * stride - 1)):
                add(game, tree, id_at(pool, slot))
            root.known, slot = id_at(pool, slot) + 1, right_of(pool, slot + 1)
        stride >>= 2
    root.work = 0


@inlined
def _bound(metric: int, box: Box, point: Point, weights: Point) -> float:
    """Return a lower bound on the distance from `point` to any request in `box`."""
    total = 0.0
    for axis in range(AXES):
        below, above = box.low[axis] - point[axis], point[axis] - box.high[axis]
        difference = below if below > above else above
        difference = difference if difference > 0 else 0.0
        total = with_difference(metric, total, difference * weights[axis])
    total = math.sqrt(total) if metric in (EUCLIDEAN, GREAT_CIRCLE) else total
    return total * (1 - ROUNDING) - (ROUNDING if metric == GREAT_CIRCLE else 0.0)


@subroutine
def _search(game: AnyGame, tree: Tree, count: int) -> Four:
    """Search depth first, the nearer child first, and skip boxes that cannot hold a better request.

    Nothing can be allocated here, so the stack of nodes to visit is a linked list: `pending` is its
    top, and each node's `later` is the one below.
    """
    keep_small()
    best, point = (NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND), point_of(game, game.status.t)
    weights = weights_of(game)
    tree[0].bound, tree[0].later, pending, work, limit = 0.0, NONE, 0, 0, np.inf
    while pending != NONE:
        box = tree[pending]
        pending, work = box.later, work + 1
        if box.bound > limit:
            continue
        if box.children:
            for child in range(box.children, box.children + 2):
                tree[child].bound = _bound(game.metric, tree[child], point, weights)
            is_high = tree[box.children + 1].bound < tree[box.children].bound
            near, far = box.children + is_high, box.children + 1 - is_high
            tree[near].later, tree[far].later, pending = far, pending, near
        else:
            drop_departed(game, box)
            for index in range(box.size):
                best = ranked(game, best, int64(box.ids[index]))
            limit, work = best[count - 1][0], work + box.size
    tree[0].work += work
    return best
