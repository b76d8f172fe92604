"""The nearest waiting requests off the line, for games and queues alike. The earlier wins a tie."""

import math

import numpy as np

from ..problem.metrics import GREAT_CIRCLE, MANHATTAN
from .any_game import AnyGame
from .distances import distance
from .intrinsics import keep_small
from .jit import inlined, subroutine
from .kd_tree import AXES, FEW, Box, Place, Tree, add, drop_departed, make_leaf, place_of
from .pool import NONE, Pool, id_at, locate, right_of
from .state import WAIT

Found = tuple[float, int]  # a distance and a request
Four = tuple[Found, Found, Found, Found]
NOT_FOUND = (np.inf, WAIT)
WORN = 200  # visits for each waiting request, after which a new tree is worth its cost
ROUNDING = 1e-9  # the most that it adds to a bound: relatively, and on the globe in kilometres


@inlined
def nearest_in(game: AnyGame, matrix: np.ndarray | None, side: int, count: int) -> Four:
    """Rank those of a side but the current request. Only the first `count` are sure.

    `matrix` is the game's. It is None on the line, where numba then compiles none of this.
    """
    if matrix is None:
        return NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND
    pool, tree = game.pools[side], game.trees[side]
    if pool[0].total > FEW and len(tree):
        _update(game, tree, pool)
        return _search(game, tree, count)
    best, slot = (NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND), _first_from(pool, 0)
    while slot != NONE:
        best, slot = _ranked(game, best, id_at(pool, slot)), right_of(pool, slot + 1)
    return best


@inlined
def _first_from(pool: Pool, request: int) -> int:
    return right_of(pool, locate(pool, request - 0.5))


@inlined
def _ranked(game: AnyGame, best: Four, request: int) -> Four:
    t, (a, b, c, d) = game.status.t, best
    new = distance(game.metric, game.matrix, game.requests[t], game.requests[request]), request
    if request == t or not new < d:
        return best
    if new < b:
        return (new, a, b, c) if new < a else (a, new, b, c)
    return (a, b, new, c) if new < c else (a, b, c, new)


@subroutine
def _update(game: AnyGame, tree: Tree, pool: Pool) -> None:
    """Enter the newcomers. Build the tree anew once drift or departures have made it slow."""
    keep_small()
    root, total = tree[0], pool[0].total
    slot = _first_from(pool, root.known)
    is_sound = root.used > 0 and root.stamp == game.status.stamp and root.work < WORN * total
    while is_sound and slot != NONE:
        is_sound = root.used + 2 <= len(tree) and root.work < WORN * total
        if is_sound:
            add(game, tree, id_at(pool, slot))
        root.known, slot = id_at(pool, slot) + 1, right_of(pool, slot + 1)
    if is_sound:
        return
    make_leaf(root)
    root.used, root.stamp, stride = 1, game.status.stamp, 1
    while 4 * stride < total:
        stride *= 4
    widest = stride
    while stride:  # ever denser samples keep it balanced, whatever the order of arrival
        slot = _first_from(pool, 0)
        for rank in range(total):
            if rank & (stride - 1) == 0 and (stride == widest or rank & (4 * stride - 1)):
                add(game, tree, id_at(pool, slot))
            root.known, slot = id_at(pool, slot) + 1, right_of(pool, slot + 1)
        stride >>= 2
    root.work = 0


@inlined
def _bound(metric: int, box: Box, place: Place) -> float:
    total = 0.0
    for axis in range(AXES):
        below, above = box.low[axis] - place[axis], place[axis] - box.high[axis]
        difference = below if below > above else above
        difference = difference if difference > 0 else 0.0
        total += difference if metric == MANHATTAN else difference * difference
    total = total if metric == MANHATTAN else math.sqrt(total)
    return total * (1 - ROUNDING) - (ROUNDING if metric == GREAT_CIRCLE else 0.0)


@subroutine
def _search(game: AnyGame, tree: Tree, count: int) -> Four:
    keep_small()
    best, place = (NOT_FOUND, NOT_FOUND, NOT_FOUND, NOT_FOUND), place_of(game, game.status.t)
    tree[0].bound, tree[0].later, pending, work, limit = 0.0, NONE, 0, 0, np.inf
    while pending != NONE:
        box = tree[pending]
        pending, work = box.later, work + 1
        if box.bound > limit:
            continue
        if box.children:
            for child in range(box.children, box.children + 2):
                tree[child].bound = _bound(game.metric, tree[child], place)
            is_high = tree[box.children + 1].bound < tree[box.children].bound
            near, far = box.children + is_high, box.children + 1 - is_high
            tree[near].later, tree[far].later, pending = far, pending, near
        else:
            drop_departed(game, box)
            for index in range(box.size):
                best = _ranked(game, best, np.int64(box.ids[index]))  # type: ignore[arg-type]
            limit, work = best[count - 1][0], work + box.size
    tree[0].work += work
    return best
