"""How densely requests arrive near a location, estimated from the arrivals so far."""

import math
from typing import NamedTuple

import numpy as np

from ..problem.metrics import LINE
from .candidates import dimension
from .distances import distance
from .jit import inlined, subroutine
from .past import window_around
from .state import RECENT, Game

WINDOW = 1.25  # arrivals on each side, over the square root of their number
MAX_REACH = 48  # more would blur the edges of clusters, and lengthen a step
UNKNOWN = (np.inf,) * 8  # the distances to the nearest of them that it rests on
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
def _merged(own: float, before: float, new: float) -> float:
    """Return what a place in a sorted list holds once `new` is in it. This needs no branch."""
    raised = before if before > new else new
    return own if own < raised else raised


@subroutine
def metric_scales(game: Game, matrix: np.ndarray | None) -> tuple[float, float, float]:
    """Return `local_unit`, the mean distance to recent arrivals, and the share tied with us."""
    if matrix is None:
        return TINY, TINY, 0.0
    t, seen, tied, total = game.status.t, min(game.status.t, RECENT), 0, 0.0
    here, (a, b, c, d, e, f, g, h) = game.requests[t], UNKNOWN
    for earlier in range(np.uint64(t - seen), np.uint64(t)):
        x = distance(game.metric, matrix, here, game.requests[earlier])
        total, tied, x = total + x, tied + (x == 0), np.inf if x == 0 else x
        h, g, f, e = _merged(h, g, x), _merged(g, f, x), _merged(f, e, x), _merged(e, d, x)
        d, c, b, a = _merged(d, c, x), _merged(c, b, x), _merged(b, a, x), a if a < x else x
    found, nearest = min(seen - tied, len(UNKNOWN)), (a, b, c, d, e, f, g, h)
    if found == 0:
        return TINY, TINY, tied / max(seen, 1)
    still_to_come = (game.n - t) * (found + tied) / (seen + 1)
    unit = 2 * nearest[found - 1] * still_to_come ** (-1 / dimension(game))
    return max(unit, TINY), max(total / seen, TINY), tied / seen


@inlined
def local_unit(game: Game) -> float:
    """Return the width of the ball around the current request that expects one more arrival."""
    if game.metric != LINE:
        return metric_scales(game, game.matrix)[0]
    here = surroundings(game, game.requests[game.status.t, 0], True)
    return here.spread / (game.n - game.status.t)
