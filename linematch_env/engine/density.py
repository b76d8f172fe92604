"""How densely requests arrive near a location, estimated from the arrivals so far.

On the line, the estimate rests on a *window*: some arrivals on each side of the location, in sorted
order. Elsewhere it rests on the nearest eight of the last `RECENT` arrivals.
"""

import math
from typing import NamedTuple

import numpy as np

from ..problem.metrics import LINE
from .candidates import cost_dimension
from .distances import fill_distances
from .intrinsics import stack_floats
from .jit import inlined, subroutine
from .past import window_around
from .selection import KEPT, summary_of
from .state import RECENT, Game

WINDOW_FACTOR = 1.25  # a window has this times sqrt(arrivals so far) of them on each side
MOST_PER_SIDE = 48  # more would blur the edges of clusters, and lengthen a step
TINY = 1e-300  # in place of a length of zero, so that it can be divided by
_room_for_recent = stack_floats(RECENT)


class Surroundings(NamedTuple):
    """The distribution of arrivals around a location on the line, as `surroundings` estimates it.

    Attributes:
        spread: One over the density there. An interval of length d around the location gets the
            share d / spread of all arrivals.
        left_share: The share of the window's length that lies left of the location. It is above one
            half if arrivals are sparser on the left.
        below: The probability of a lower location.
        tied: The probability of this very location.

    Example:
        >>> around = Surroundings(spread=80.0, left_share=0.75, below=0.5, tied=0.0)
        >>> 20 / around.spread  # the chance that an arrival falls in an interval of length 20
        0.25
    """

    spread: float
    left_share: float
    below: float
    tied: float


@inlined
def surroundings(game: Game, x: float, is_current: bool) -> Surroundings:
    """Estimate the distribution of arrivals around a location on the line.

    Args:
        game: A `Game` on the line. The agent must set `reads_past = True`.
        x: The location of a request that has arrived.
        is_current: Whether that is the current request, whose rank is known without a search.

    Returns:
        The estimates. `Surroundings` explains each.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> surroundings(game_of(env), 40.0, True)
        Surroundings(spread=80.0, left_share=0.75, below=0.5, tied=0.0)
    """
    seen = game.status.seen
    per_side = min(int(WINDOW_FACTOR * math.sqrt(seen)) + 1, MOST_PER_SIDE)
    window = window_around(game, x, per_side, is_current)
    # The arrivals cut the line into `seen + 1` intervals, each as likely to get the next one.
    length, total = max(window.high - window.low, TINY), seen + 1.0
    share, tied = 1 / total, window.up_to - 1 - window.below
    spread, left_share = length * total / max(window.span, 1), (x - window.low) / length
    return Surroundings(spread, left_share, (window.below + 1) * share, tied * share)


@inlined
def extent(game: Game) -> float:
    """Return the distance between the lowest and the highest arrival so far.

    Args:
        game: A `Game` on the line. The agent must set `reads_past = True`.

    Returns:
        The distance, with the current request counted. It is tiny in place of zero.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> extent(game_of(env))
        40.0
    """
    return max(game.status.highest - game.status.lowest, TINY)


@subroutine
def metric_scales(
    game: Game, matrix: np.ndarray | None, dimension: float
) -> tuple[float, float, float]:
    """Measure the current request against the last `RECENT` arrivals, off the line.

    Args:
        game: The game.
        matrix: `game.matrix`. It is None on the line, where numba then compiles none of this.
        dimension: As `cost_dimension` gives it.

    Returns:
        `local_unit`, the mean distance to those arrivals, and the share of them at distance zero.
    """
    if matrix is None:
        return TINY, TINY, 0.0
    t, seen, lengths = game.status.t, min(game.status.t, RECENT), _room_for_recent()
    fill_distances(game.metric, matrix, game.requests, t, t - seen, lengths[:seen])
    farthest_found, apart, total = summary_of(lengths, seen)
    found, tied = min(apart, KEPT), seen - apart
    if found == 0:
        return TINY, TINY, tied / max(seen, 1)
    # So many of the remaining requests should fall in the ball that holds those found. A ball's
    # volume goes as its width to the power of the dimension, so shrink it until it expects one.
    still_to_come = (game.n - t) * (found + tied) / (seen + 1)
    unit = 2 * farthest_found * still_to_come ** (-1 / dimension)
    return max(unit, TINY), max(total / seen, TINY), tied / seen


@inlined
def local_unit(game: Game, dimension: float = 0.0) -> float:
    """Return the length by which to judge the current request's distances: its *unit*.

    A match much shorter than this is unlikely to be bettered by waiting. Distances divided by it do
    not depend on the scale of the locations.

    Args:
        game: A `Game`. On the line, the agent must set `reads_past = True`.
        dimension: Off the line, a value to use in place of `cost_dimension(game)`.

    Returns:
        The estimated width of the interval or ball around the current request into which one of the
        remaining requests is expected to fall. It is never zero.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> local_unit(game_of(env))
        20.0
    """
    if game.metric != LINE:
        return metric_scales(game, game.matrix, dimension or cost_dimension(game))[0]
    here = surroundings(game, game.requests[game.status.t, 0], True)
    return here.spread / (game.n - game.status.t)
