"""The rules of the paper's game. Every env, whole episodes and the matchmaker all call these.

Each of the n steps is one *turn*. `arrive` begins it, somebody chooses a partner or WAIT for the
current request, and `end_turn` carries that out and charges for it.
"""

import numpy as np

from ..problem.metrics import LINE
from .candidates import (
    distance_at,
    distance_to,
    eligible_pool,
    key_of,
    nearest_four,
    partner_at,
    side_of,
    slot_of,
)
from .intrinsics import flattened, keep_small, prefetch
from .jit import inlined, subroutine
from .past import SHORT, remember
from .pool import (
    KEYS_PER_LINE,
    NONE,
    clear,
    find,
    insert,
    key_at,
    left_of,
    locate,
    prefetch_leaf,
    prefetch_root,
    remove,
    right_of,
)
from .state import WAIT, Game

LOOKAHEAD = 4  # how many steps early the memory of a large pool is asked for
LARGE_POOL = 30_000  # beyond this, a pool outgrows the fast caches


@inlined
def remaining(game: Game) -> int:
    """Count the requests whose turn has not ended.

    Args:
        game: A `Game`. A queue has no known end.

    Returns:
        The number of those yet to arrive, plus one for the current request.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> remaining(game_of(env))
        4
    """
    return game.n - game.status.t


@inlined
def is_forced(game: Game) -> bool:
    """Return whether the current request must be matched, for everyone to get a partner.

    Args:
        game: A `Game`. In a queue, no match is ever forced.

    Returns:
        True if as many requests wait as remain. If `decide` then returns WAIT, the request is
        matched to its nearest candidate.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=2)
        >>> _ = env.reset(seed=0)
        >>> is_forced(game_of(env))
        False
        >>> _ = env.step(0)  # the first of the two waits
        >>> is_forced(game_of(env))
        True
    """
    return game.status.waiting == remaining(game)


@inlined
def is_over(game: Game, limit: int) -> bool:
    """Return whether the episode has ended, or has been cut off after `limit` steps."""
    return game.status.t >= min(limit, game.n)


@inlined
def may_match(game: Game, request: int) -> bool:
    """Return whether the current request may be matched to this one."""
    t = game.status.t
    if not 0 <= request < t or game.partners[request] != WAIT:
        return False
    return not game.bipartite or game.sides[request] != game.sides[t]


@inlined
def nearest_slot(game: Game) -> int:
    """Find the candidate that is nearest to the current request.

    Args:
        game: A `Game`. For a queue, use `queues.two_nearest`.

    Returns:
        Its slot in `eligible_pool(game)`, or NONE if there is no candidate. Of two that are equally
        near, it takes the left one on the line, and the earlier one elsewhere.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> game = game_of(env)
        >>> key_at(eligible_pool(game), nearest_slot(game))
        50.0
    """
    if game.metric != LINE:
        return _nearest_off_the_line(game, game.matrix)
    pool, here = eligible_pool(game), game.requests[game.status.t, 0]
    left, right = left_of(pool, game.status.gap), right_of(pool, game.status.gap)
    if left == NONE or right == NONE:
        return max(left, right)  # NONE is below every slot, so this is the other one
    return left if here - key_at(pool, left) <= key_at(pool, right) - here else right


@subroutine
def _nearest_off_the_line(game: Game, matrix: np.ndarray | None) -> int:
    if matrix is None:  # on the line, numba then compiles none of the rest
        return NONE
    keep_small()
    request = nearest_four(game, 1)[0][1]
    return NONE if request == WAIT else find(eligible_pool(game), float(request), request)


@inlined
def repaired(game: Game, partner: int) -> int:
    """Return `partner`; or, in place of WAIT when a match is forced, the nearest candidate."""
    if partner == WAIT and is_forced(game):
        return partner_at(game, nearest_slot(game))
    return partner


@inlined
def restart(game: Game) -> None:
    """Go back to the first step, after new requests have been loaded."""
    game.status.t = 0
    game.status.stamp += 1


@inlined
def arrive(game: Game) -> None:
    """Begin the turn of request `status.t`: find its place among those who wait. Call it once."""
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
def end_turn(game: Game, partner: int) -> float:
    """Match the current request to a legal partner, or let it WAIT. Return the step's cost."""
    status = game.status
    t, cost = status.t, 0.0
    game.partners[t] = partner
    if partner == WAIT:
        if game.keeps_pool:
            own, key = game.pools[side_of(game, t)], key_of(game, t)
            # With no sides, its own pool is the one in which `arrive` has found its gap.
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


@inlined
def play_turn(game: Game, partner: int) -> float:
    """End the turn as an env does, where waiting may be asked for when it is not legal."""
    return end_turn(game, repaired(game, partner))


@inlined
def begin_turn(game: Game) -> None:
    """Let the next request arrive, unless the episode has ended."""
    if remaining(game):
        arrive(game)


@inlined
def prefetch_turn(game: Game) -> None:
    """Start loading what the next turn reads into the CPU's cache. It changes no state."""
    for index in range(0, min(game.status.t + 1, len(game.past), SHORT), KEYS_PER_LINE):
        prefetch(game.past, index)
    prefetch(flattened(game.requests), (game.status.t + 1) * game.requests.shape[1])
    prefetch(game.partners, game.status.t)
    for side in range(1 + game.bipartite):
        prefetch_root(game.pools[side])


@inlined
def prefetch_later_turn(game: Game) -> None:
    """Like `prefetch_turn`, for the leaves of large trees that a turn a few steps on will read."""
    later = game.status.t + LOOKAHEAD
    if game.status.waiting > LARGE_POOL and game.keeps_pool and later < game.n:
        prefetch_leaf(game.pools[game.bipartite - side_of(game, later)], key_of(game, later), False)
    if game.status.t > LARGE_POOL and len(game.past_tree) and later < game.n:
        prefetch_leaf(game.past_tree, key_of(game, later), True)
