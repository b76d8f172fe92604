"""The *past*: the locations of all arrivals so far in sorted order, for estimates of density.

It is kept only on the line, and only if the view or the agent asks for it. Episodes shorter than
`LONG_PAST` use the sorted array `game.past`, and longer ones the pool `game.past_tree`.
"""

from typing import NamedTuple

import numpy as np

from ..problem.metrics import LINE
from . import pool as tree
from .intrinsics import keep_small
from .jit import inlined, kernel, subroutine
from .pool import key_at, locate, rank_of, slot_near
from .sorted_arrays import count_at_most, delete_at, insert_at, insert_sorted
from .state import LONG_PAST, Game, Games, game_at, with_room_for_past

SHORT = 128  # up to this size, one pass over the array beats a search
# Near either end of the past, a window would lie all on one side of its location. So it takes at
# most this many more arrivals on one side than there are on the other.
EDGE = 4


class Window(NamedTuple):
    """A stretch of the sorted past around one location.

    Attributes:
        below: How many of all arrivals are lower than the location.
        up_to: How many are lower or equal.
        span: The rank of the window's highest arrival, minus that of its lowest.
        low, high: The locations of those two.
    """

    below: int
    up_to: int
    span: int
    low: float
    high: float


@inlined
def remember(game: Game, x: float) -> None:
    """Add `x`, the location of the current request, to the past."""
    status = game.status
    if status.t == 0:
        status.lowest = status.highest = x
        for index in range(min(2 * SHORT, len(game.past))):
            game.past[index] = np.inf  # `insert_sorted` needs these beyond the last entry
    status.lowest, status.highest = min(status.lowest, x), max(status.highest, x)
    if status.t < SHORT and game.n < LONG_PAST:
        status.past_gap = insert_sorted(game.past, status.t, x) + 1
    else:
        _remember_among_many(game, x)


@subroutine
def _remember_among_many(game: Game, x: float) -> None:
    """Do the rest of `remember` by a search, where one pass over the array would be too slow."""
    keep_small()
    t = game.status.t
    if game.n < LONG_PAST:
        game.status.past_gap = count_at_most(game.past, t, x) + 1
        insert_at(game.past, t, game.status.past_gap - 1, x)
        return
    if t == 0:
        tree.clear(game.past_tree)
    tree.insert(game.past_tree, locate(game.past_tree, x), x, t)


def keeping_past(games: Games) -> Games:
    """Return these games if they keep their past, and else the same games with it filled in."""
    if not games.keeps_past:
        games = with_room_for_past(games)
        _fill_in_past(games)
    return games


@kernel
def _fill_in_past(games: Games) -> None:
    """Go through each game's arrivals again, and `remember` each."""
    for row in range(len(games.status) if games.metric == LINE else 0):
        game = game_at(games, row)
        t = game.status.t
        for step in range(game.status.seen):
            game.status.t = step
            remember(game, game.requests[step, 0])
        game.status.t = t


@kernel
def withdraw(games: Games) -> None:
    """Take back the first game's current request, if one has arrived."""
    game = game_at(games, 0)
    status, past = game.status, game.past_tree
    if status.seen == status.t:
        return
    if game.keeps_past and game.metric == LINE:
        if game.n < LONG_PAST:
            delete_at(game.past, status.seen, status.past_gap - 1)
            game.past[status.t] = np.inf
        else:
            tree.remove(past, tree.left_of(past, locate(past, game.requests[status.t, 0])))
        if status.t:
            status.lowest, status.highest = location_at(game, 0), location_at(game, status.t - 1)
    status.seen = status.t
    status.stamp += 1


@subroutine
def location_at(game: Game, rank: int) -> float:
    """Return the location of an arrival by its rank, which gives any quantile of the past.

    Args:
        game: A `Game` on the line. The agent must set `reads_past = True`.
        rank: From 0, for the lowest location so far, to `game.status.t`, for the highest. All who
            have arrived count, matched or not, and so does the current request.

    Returns:
        The location.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> [location_at(game_of(env), rank) for rank in range(3)]
        [10.0, 40.0, 50.0]
    """
    keep_small()
    if game.n < LONG_PAST:
        return game.past[rank]
    return key_at(game.past_tree, tree.select(game.past_tree, rank))


@inlined
def _ends(below: int, up_to: int, seen: int, per_side: int) -> tuple[int, int]:
    """Return the ranks of a window's ends. Ties with its location are not counted in `per_side`."""
    per_side = min(per_side, min(below, seen - up_to) + EDGE)
    return max(below - per_side, 0), min(up_to - 1 + per_side, seen - 1)


@inlined
def window_around(game: Game, x: float, per_side: int, is_current: bool) -> Window:
    """Return the window of up to `per_side` arrivals on each side of `x`, which has arrived."""
    if game.n >= LONG_PAST:
        return _window_in_tree(game.past_tree, x, per_side)
    past, seen = game.past, game.status.seen
    up_to = game.status.past_gap if is_current else count_at_most(past, seen, x)
    below = up_to - 1
    if below > 0 and past[np.uint64(below - 1)] == x:
        below = _count_below(past, seen, x)
    low, high = _ends(below, up_to, seen, per_side)
    return Window(below, up_to, high - low, past[np.uint64(low)], past[np.uint64(high)])


@subroutine
def _count_below(past: np.ndarray, seen: int, x: float) -> int:
    """Count the arrivals that are strictly lower than `x`."""
    keep_small()
    return count_at_most(past, seen, np.nextafter(x, -np.inf))


@subroutine
def _window_in_tree(past: tree.Pool, x: float, per_side: int) -> Window:
    """Do what `window_around` does, in a long episode."""
    keep_small()
    after = locate(past, x)
    up_to = rank_of(past, after)
    before, below = after, up_to - 1
    steps_back = 1  # the entries at x that lie left of the gap `before`
    if below > 0 and key_at(past, slot_near(past, after, -1 - steps_back)) == x:
        before, steps_back = locate(past, np.nextafter(x, -np.inf)), 0
        below = rank_of(past, before)
    low, high = _ends(below, up_to, past[0].total, per_side)
    lowest = key_at(past, slot_near(past, before, low - below - steps_back))
    highest = key_at(past, slot_near(past, after, high - up_to))
    return Window(below, up_to, high - low, lowest, highest)
