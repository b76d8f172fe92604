"""How densely requests arrive near a location, estimated from the arrivals so far."""

import math
from typing import NamedTuple

from ..problem.metrics import FINITE, LINE
from .distances import distance
from .jit import inlined, subroutine
from .machine import keep_small
from .past import window_around
from .sorted_arrays import count_at_most, insert_at
from .state import Game

WINDOW = 1.25  # arrivals on each side, over the square root of their number
MAX_REACH = 48  # more would blur the edges of clusters, and lengthen a step
RECENT = 256  # arrivals that the estimate looks at in other metrics
NEIGHBOURS = 8
TINY = 1e-300


class Surroundings(NamedTuple):
    """The distribution around a location. A spread is a length over a probability."""

    spread: float
    left_share: float  # of the window's length
    below: float  # probability of lower locations
    tied: float  # probability of this very location


@inlined
def surroundings(game: Game, x: float, is_current: bool) -> Surroundings:
    """Describe the location of the current request, or of an earlier one."""
    seen = game.status.seen
    window = window_around(game, x, min(int(WINDOW * math.sqrt(seen)) + 1, MAX_REACH), is_current)
    length, total = max(window.high - window.low, TINY), seen + 1.0
    share, tied = 1 / total, window.up_to - 1 - window.below
    spread, left_share = length * total / max(window.span, 1), (x - window.low) / length
    return Surroundings(spread, left_share, (window.below + 1) * share, tied * share)


@inlined
def extent(game: Game) -> float:
    """Return the distance between the lowest and the highest arrival so far."""
    return max(game.status.highest - game.status.lowest, TINY)


@inlined
def dimension(game: Game) -> int:
    """A matrix has no dimension of its own; road graphs are close to planar."""
    return 2 if game.metric == FINITE else game.requests.shape[1]


@subroutine
def metric_scales(game: Game) -> tuple[float, float, float]:
    """Return `local_unit`, the mean distance to recent arrivals, and the share tied with us."""
    keep_small()
    t, nearest = game.status.t, game.past
    seen, found, tied, total = min(t, RECENT), 0, 0, 0.0
    for earlier in range(t - seen, t):
        length = distance(game.metric, game.matrix, game.requests[t], game.requests[earlier])
        total += length
        if length == 0:
            tied += 1
        elif found < NEIGHBOURS or length < nearest[found - 1]:
            found = min(found + 1, NEIGHBOURS)
            insert_at(nearest, found - 1, count_at_most(nearest, found - 1, length), length)
    if found == 0:
        return TINY, TINY, tied / max(seen, 1)
    still_to_come = (game.n - t) * (found + tied) / (seen + 1)
    unit = 2 * nearest[found - 1] * still_to_come ** (-1 / dimension(game))
    return max(unit, TINY), max(total / seen, TINY), tied / seen


@inlined
def local_unit(game: Game) -> float:
    """Return the width of the ball around the current request that expects one more arrival."""
    if game.metric != LINE:
        return metric_scales(game)[0]
    here = surroundings(game, game.requests[game.status.t, 0], True)
    return here.spread / (game.n - game.status.t)
