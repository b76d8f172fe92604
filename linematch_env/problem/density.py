"""How densely requests arrive near a location, estimated from the arrivals so far.

On the line, `game.past` is a sorted sample. It holds every arrival until it is full. From then
on it keeps the `TAIL` lowest and highest, where much of the cost lies, and thins the middle, so
that neither its size nor the work of a step grows.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.jit import inlined, subroutine
from ..support.machine import LANES, count_at_most, delete_at, insert_at, insert_sorted, keep_small
from ..support.randomness import uniform_at
from .metrics import FINITE, LINE, distance
from .state import PAST_CAPACITY, Game

SHORT = 128  # up to this size, one pass over the sample beats a search
TAIL = 1024
WINDOW = 1.25  # samples on each side, over the square root of the sample's size
EDGE_WINDOW = 4  # at most this many more on the inner side than there are on the outer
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
def remember(game: Game, x: float) -> None:
    status = game.status
    if status.t == 0:
        for index in range(min(SHORT + LANES, len(game.past))):
            game.past[index] = np.inf
    if status.t < SHORT:
        status.past_gap = insert_sorted(game.past, status.t, x) + 1
        status.past_size += 1
    else:
        _remember_in_long_sample(game, x)


@subroutine
def _remember_in_long_sample(game: Game, x: float) -> None:
    keep_small()
    status, past = game.status, game.past
    size = status.past_size
    gap = count_at_most(past, size, x)
    if uniform_at(size, status.t) * status.past_weight < 1:
        insert_at(past, size, gap, x)
        size += 1
    elif gap < TAIL:
        insert_at(past, TAIL - 1, gap, x)
    elif gap > size - TAIL:
        delete_at(past, gap, size - TAIL)
        gap -= 1
        past[gap] = x
    else:
        status.past_gap = gap
        return
    if size == PAST_CAPACITY:
        middle = (size - 2 * TAIL) // 2
        for index in range(middle):
            past[TAIL + index] = past[TAIL + 2 * index + 1]
        for index in range(TAIL):
            past[TAIL + middle + index] = past[size - TAIL + index]
        size -= middle
        status.past_weight *= 2
        gap = count_at_most(past, size, x) - 1
    status.past_size, status.past_gap = size, gap + 1


@inlined
def _arrivals_before(game: Game, index: int) -> int:
    """Estimate how many arrivals the first `index` samples stand for."""
    if game.status.past_weight == 1:
        return index
    thinned = max(min(index, game.status.past_size - TAIL) - TAIL, 0)
    return index + (game.status.past_weight - 1) * thinned


@inlined
def surroundings(game: Game, x: float, gap: int) -> Surroundings:
    """Describe a past location `x`, given that `gap` samples are at most `x`."""
    past, size = game.past, game.status.past_size
    first = gap - 1
    if first > 0 and past[first - 1] == x:
        first = count_at_most(past, size, np.nextafter(x, -np.inf))
    # The window reaches past any ties, so that it has a length even on a lattice.
    reach = min(int(WINDOW * math.sqrt(size)) + 1, min(first, size - gap) + EDGE_WINDOW)
    low, high = max(first - reach, 0), min(gap - 1 + reach, size - 1)
    total = _arrivals_before(game, size) + 1.0
    length = max(past[high] - past[low], TINY)
    covered = max(_arrivals_before(game, high) - _arrivals_before(game, low), 1)
    lower, share = _arrivals_before(game, first), 1 / total
    tied = _arrivals_before(game, gap - 1) - lower
    left_share = (x - past[low]) / length
    return Surroundings(length * total / covered, left_share, (lower + 1) * share, tied * share)


@inlined
def extent(game: Game) -> float:
    """Return the distance between the lowest and the highest arrival so far."""
    return max(game.past[game.status.past_size - 1] - game.past[0], TINY)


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
    here = surroundings(game, game.requests[game.status.t, 0], game.status.past_gap)
    return here.spread / (game.n - game.status.t)
