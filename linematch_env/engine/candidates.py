"""Whom the current request could be matched to, and how far away they are, in every variant.

The *current request* is the one whose turn it is, `game.status.t`. Its *candidates* are the waiting
requests of the other side, or all who wait if there are no sides. A request's *id* is its place in
order of arrival, and a *slot* is a position in a pool, as `pool.py` explains.
"""

import numpy as np

from ..problem.metrics import FINITE, LINE, SQEUCLIDEAN
from .any_game import AnyGame
from .distances import coordinates_in, distance
from .jit import expanded, inlined
from .nearest import Four, nearest_in
from .pool import INDEX_BITS, INDEX_MASK, NONE, Pool, find, id_at, key_at
from .state import WAIT


@inlined
def side_of(game: AnyGame, request: int) -> int:
    """Return the side of a request.

    Args:
        game: A `Game` or a `Queue`.
        request: The id of a request that has arrived.

    Returns:
        0 or 1, and always 0 if there are no sides. It is an index into `game.pools`.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("BipartiteLineMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [10, 50], "sides": [1, 0]})
        >>> side_of(game_of(env), 0)
        1
    """
    return int(game.sides[request]) if game.bipartite else 0


@inlined
def partner_side(game: AnyGame, request: int) -> int:
    """Return the side that a request can be matched with.

    Args:
        game: A `Game` or a `Queue`.
        request: The id of a request that has arrived.

    Returns:
        The other side than its own, or 0 if there are no sides.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("BipartiteLineMatch-v0", n=2)
        >>> _ = env.reset(options={"requests": [10, 50], "sides": [1, 0]})
        >>> partner_side(game_of(env), 0)
        0
    """
    return game.bipartite - side_of(game, request)


@expanded
def eligible_pool(game: AnyGame) -> Pool:
    """Return the pool that holds the current request's candidates.

    Args:
        game: A `Game` or a `Queue`.

    Returns:
        The pool itself, to be read with `toolkit.pools` and never changed. `pool[0].total` counts
        its requests. In a queue with no sides, it holds the current request too, except at that
        request's arrival.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> pool = eligible_pool(game_of(env))
        >>> print(pool[0]["total"])  # in compiled code, pool[0].total
        2
    """
    return game.pools[game.bipartite - side_of(game, game.status.t)]


@inlined
def dimension(game: AnyGame) -> int:
    """Return the dimension of the space, for estimates of density.

    Args:
        game: A `Game` or a `Queue`.

    Returns:
        The number of coordinates of a location, less those of weight 0. A distance matrix counts as
        2, as road graphs are nearly planar.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=2)
        >>> _ = env.reset(seed=0)
        >>> dimension(game_of(env))
        1
    """
    return _dimension_of(game.metric, game.matrix)


@inlined
def _dimension_of(kind: int, matrix: np.ndarray | None) -> int:
    if matrix is None:
        return 1
    if kind == FINITE:
        return 2
    count = matrix.shape[1]
    if len(matrix) == 1:  # the weights
        for axis in range(matrix.shape[1]):
            count -= matrix[0, axis] == 0
    return count


@inlined
def cost_dimension(game: AnyGame) -> float:
    """Return the power of c by which the share of arrivals within a cost c grows.

    Args:
        game: A `Game` or a `Queue`.

    Returns:
        The `dimension`, or half of it if distances are squared.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("MetricMatch-v0", n=2, metric="sqeuclidean", dim=3)
        >>> _ = env.reset(seed=0)
        >>> cost_dimension(game_of(env))
        1.5
    """
    return dimension(game) * (0.5 if game.metric == SQEUCLIDEAN else 1.0)


@inlined
def is_restricted(game: AnyGame) -> bool:
    """Return whether the requests have columns that say who may meet whom."""
    return game.requests.shape[1] > coordinates_in(game.metric, game.matrix)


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
    """Return the distance from the current request to a candidate.

    Args:
        game: A `Game` or a `Queue`.
        slot: The slot of an entry of `eligible_pool(game)`, or NONE.

    Returns:
        The distance; or infinity for NONE, and for a candidate that it may not meet.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> from linematch_env.toolkit import NONE, nearest_slot
        >>> game = game_of(env)
        >>> distance_at(game, nearest_slot(game)), distance_at(game, NONE)
        (10.0, inf)
    """
    if slot == NONE:
        return np.inf
    # On the line the key is at hand, and the request itself may be out of cache.
    if game.metric == LINE and not is_restricted(game):
        return abs(key_at(eligible_pool(game), slot) - game.requests[game.status.t, 0])
    return distance_to(game, id_at(eligible_pool(game), slot))


@inlined
def partner_at(game: AnyGame, slot: int) -> int:
    """Turn a slot into the answer that `decide` returns.

    Args:
        game: A `Game` or a `Queue`.
        slot: The slot of an entry of `eligible_pool(game)`, or NONE.

    Returns:
        The id of the request in that slot, or WAIT for NONE.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> from linematch_env.toolkit import NONE, WAIT, nearest_slot
        >>> game = game_of(env)
        >>> partner_at(game, nearest_slot(game)), partner_at(game, NONE) == WAIT
        (1, True)
    """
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
    # A partner is mostly one of the two neighbours, and trying those spares a search. Which of
    # them it is cannot be predicted, so `&` and a subtraction stand in for `and` and an `if`.
    pool, gap = eligible_pool(game), game.status.gap
    is_left = (gap & INDEX_MASK > 0) & (id_at(pool, max(gap - 1, 0)) == partner)
    slot = gap - is_left
    if slot & INDEX_MASK < pool[slot >> INDEX_BITS].size and id_at(pool, slot) == partner:
        return slot
    return find(pool, key_of(game, partner), partner)
