"""The inputs of the value agent's two main networks.

A *gap* is the space between two neighbouring *points*. A point is a waiting request, or an *end*:
the lowest or the highest arrival so far, which close the outer gaps. A pool's value is a sum over
its gaps. The *gap network* reads a gap and the two on either side, and prices the gap's length and
the request at its low end. Late in an episode the *forcing network* adds a term for how soon
matches will be forced.

Every input is log(1 + x), and the declarations below give x. There, k is the number of requests
to come, and the *range* is the distance between the two ends.
"""

import math
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    NONE,
    FeatureSet,
    Game,
    Games,
    extent,
    game_at,
    inlined,
    kernel,
    key_at,
    location_at,
    log1p_in_place,
    right_of,
    select,
    subroutine,
    surroundings,
)

# A point is a row of these numbers.
X = 0  # its location
BELOW = 1  # the share of arrivals that are lower
TIED = 2  # the share that come at this very location
DENSITY = 3  # the share of arrivals for each unit of length around it
IS_WAITING = 4  # 1 for a waiting request, and 0 for an end
POINT_FIELDS = 5
# What kind of point `describe` is asked for.
LOW_END, REQUEST, HIGH_END = -1, 0, 1

CONTEXT = 2  # the gaps on either side that are read with a gap
SPAN = 2 * CONTEXT + 2  # the points that bound those gaps
FORCING_HORIZON = 48  # with more waits left before forcing, the forcing network's term is zero
PARTS = 6  # the unevenness is measured where the arrivals divide into so many equal parts
OUTERMOST = 4  # the arrivals at each end that count as its tail
UNIT_PADDING = 3  # a request's unit is the width in which one of k + this many would land

LONG = 600  # longer episodes show as this long, so that no input leaves the trained range
FAR = 100.0  # the cap of most inputs, which count expected arrivals
TIME_SCALE = 8
UNEVENNESS_SCALE = 20
SHARE_SCALE = 8
CROWDING_SCALE = 4
FLAG_SCALE = 2

TIME = FeatureSet()  # both networks begin with these
LATENESS = TIME.add("lateness", f"1 / k, with k up to {LONG}", scale=TIME_SCALE)
ROOT_LATENESS = TIME.add("root_lateness", f"1 / √k, with k up to {LONG}", scale=TIME_SCALE)
EARLINESS = TIME.add("earliness", f"1 / √(requests seen, up to {LONG})", scale=TIME_SCALE)

GAP = FeatureSet(after=TIME)
BY_DENSITY = GAP.add(
    "by_density",
    "Arrivals expected in each of the gaps, from low to high, by the density at its two points",
    cap=FAR,
    length=SPAN - 1,
)
BY_COUNT = GAP.add(
    "by_count", "The same, by the share of past arrivals in each gap", cap=FAR, length=SPAN - 1
)
UNEVENNESS = GAP.add(
    "unevenness",
    "How far the arrivals' quantiles are from those of uniform ones, as a share of the range",
    scale=UNEVENNESS_SCALE,
)
IS_END = GAP.add(
    "is_end",
    "For each point between those gaps, 1 if it is an end and 0 if it is a waiting request",
    scale=FLAG_SCALE,
    length=SPAN - 2,
)
TAILS = GAP.add("tails", "The spacing of the outermost arrivals / the mean spacing", cap=FAR)
LENGTH = GAP.add("length", "k × the gap's length / the range", cap=FAR)
LOW_TIES = GAP.add("low_ties", "Arrivals expected exactly at the gap's low point", cap=FAR)
HIGH_TIES = GAP.add("high_ties", "The same at its high point", cap=FAR)
EXPECTED_BELOW = GAP.add("expected_below", "Arrivals expected below the gap", cap=FAR)
EXPECTED_ABOVE = GAP.add("expected_above", "Arrivals expected above the gap", cap=FAR)
SHARE_BELOW = GAP.add("share_below", "The share of arrivals below the gap", scale=SHARE_SCALE)
SHARE_ABOVE = GAP.add("share_above", "The share of arrivals above the gap", scale=SHARE_SCALE)
BY_LOW_DENSITY = GAP.add(
    "by_low_density", "Arrivals expected in the gap, by the density at its low point", cap=FAR
)
BY_HIGH_DENSITY = GAP.add("by_high_density", "The same, by that at its high point", cap=FAR)
LENGTH_BELOW = GAP.add("length_below", "k × the length of the gap below / the range", cap=FAR)
LENGTH_ABOVE = GAP.add("length_above", "k × the length of the gap above / the range", cap=FAR)
LOW_DENSITY = GAP.add("low_density", "The density at the gap's low point × the range", cap=FAR)
HIGH_DENSITY = GAP.add("high_density", "The same at its high point", cap=FAR)
GAP_INPUTS = GAP.stop

FORCING = FeatureSet(after=TIME)
SLACK = FORCING.add("slack", "Waits left before matches are forced")
CROWDING = FORCING.add("crowding", "The pool's size / k", scale=CROWDING_SCALE)
POOL_SIZE = FORCING.add("pool_size", "The pool's size", cap=FAR)
IS_FORCED = FORCING.add("is_forced", "1 if no wait is left, and else 0", scale=FLAG_SCALE)
IS_EMPTY = FORCING.add("is_empty", "1 if the pool is empty, and else 0", scale=FLAG_SCALE)
FORCING_INPUTS = FORCING.stop


class Moment(NamedTuple):
    """What all gaps of a pool share, just after a request has waited or been matched."""

    to_come: int  # requests
    seen: int  # requests
    width: float  # the range, from the lowest arrival to the highest
    unevenness: float  # of the arrivals over that range; near 0 if they are uniform
    tails: float  # spacing of the outermost arrivals, over the mean spacing


@subroutine
def moment_of(game: Game) -> Moment:
    """Sum up the arrivals that a game has seen."""
    seen = game.status.seen
    width = extent(game)
    lowest = game.status.lowest
    unevenness = 0.0
    for part in range(1, PARTS):
        rank = part * seen // PARTS
        unevenness += abs((location_at(game, rank) - lowest) / width - rank / max(seen - 1, 1))
    outer = min(OUTERMOST, (seen - 1) // 2)
    inner = location_at(game, seen - 1 - outer) - location_at(game, outer)
    tails = max(1 - inner / width, 0.0) * min(seen, LONG) / max(2 * outer, 1)
    return Moment(game.n - seen, seen, width, unevenness / PARTS, tails)


@subroutine
def describe(game: Game, point: np.ndarray, x: float, kind: int) -> None:
    """Fill `point` for a REQUEST at x, or for the LOW_END or the HIGH_END, which ignore x."""
    if kind == LOW_END:
        x = game.status.lowest
    elif kind == HIGH_END:
        x = game.status.highest
    around = surroundings(game, x, False)
    point[X] = x
    point[BELOW] = around.below if kind == REQUEST else kind == HIGH_END
    point[TIED] = around.tied if kind == REQUEST else 0.0
    point[DENSITY] = min(1 / around.spread, 1e300)
    point[IS_WAITING] = kind == REQUEST


@inlined
def _time_inputs(inputs: np.ndarray, moment: Moment) -> None:
    to_come = min(moment.to_come, LONG)
    inputs[LATENESS] = TIME_SCALE / to_come
    inputs[ROOT_LATENESS] = TIME_SCALE / math.sqrt(to_come)
    inputs[EARLINESS] = TIME_SCALE / math.sqrt(min(moment.seen, LONG))


@subroutine
def gap_inputs(
    points: np.ndarray, first: int, moment: Moment, inputs: np.ndarray
) -> tuple[float, float]:
    """Fill the gap network's inputs for the middle gap of the `SPAN` points from `first`.

    Returns the weights of the network's two outputs: the gap's length, and the local unit of
    the request at its low end.
    """
    to_come = moment.to_come
    width = moment.width
    _time_inputs(inputs, moment)
    for offset in range(SPAN - 1):
        low = points[first + offset]
        high = points[first + offset + 1]
        by_density = (high[X] - low[X]) * (low[DENSITY] + high[DENSITY]) / 2
        by_count = max(high[BELOW] - low[BELOW] - low[TIED], 0.0)
        inputs[BY_DENSITY + offset] = min(to_come * by_density, FAR)
        inputs[BY_COUNT + offset] = min(to_come * by_count, FAR)
    inputs[UNEVENNESS] = UNEVENNESS_SCALE * moment.unevenness
    for offset in range(SPAN - 2):
        inputs[IS_END + offset] = FLAG_SCALE - FLAG_SCALE * points[first + 1 + offset, IS_WAITING]
    inputs[TAILS] = min(moment.tails, FAR)

    low = points[first + CONTEXT]
    high = points[first + CONTEXT + 1]
    length = high[X] - low[X]
    length_below = low[X] - points[first + CONTEXT - 1, X]
    length_above = points[first + CONTEXT + 2, X] - high[X]
    above = max(1 - high[BELOW] - high[TIED], 0.0)
    inputs[LENGTH] = min(to_come * (length / width), FAR)
    inputs[LOW_TIES] = min(to_come * low[TIED], FAR)
    inputs[HIGH_TIES] = min(to_come * high[TIED], FAR)
    inputs[EXPECTED_BELOW] = min(to_come * low[BELOW], FAR)
    inputs[EXPECTED_ABOVE] = min(to_come * above, FAR)
    inputs[SHARE_BELOW] = SHARE_SCALE * low[BELOW]
    inputs[SHARE_ABOVE] = SHARE_SCALE * above
    inputs[BY_LOW_DENSITY] = min(to_come * (length * low[DENSITY]), FAR)
    inputs[BY_HIGH_DENSITY] = min(to_come * (length * high[DENSITY]), FAR)
    inputs[LENGTH_BELOW] = min(to_come * (length_below / width), FAR)
    inputs[LENGTH_ABOVE] = min(to_come * (length_above / width), FAR)
    inputs[LOW_DENSITY] = min(width * low[DENSITY], FAR)
    inputs[HIGH_DENSITY] = min(width * high[DENSITY], FAR)
    log1p_in_place(inputs)
    unit = min(1 / (low[DENSITY] * (to_come + UNIT_PADDING)), width)
    return length, low[IS_WAITING] * unit


@subroutine
def forcing_inputs(waiting: int, moment: Moment, inputs: np.ndarray) -> float:
    """Fill the forcing network's inputs. Return its output's weight, as a share of the range."""
    slack = (moment.to_come - waiting) // 2
    _time_inputs(inputs, moment)
    inputs[SLACK] = slack
    inputs[CROWDING] = CROWDING_SCALE * waiting / moment.to_come
    inputs[POOL_SIZE] = min(waiting, FAR)
    inputs[IS_FORCED] = FLAG_SCALE * (slack == 0)
    inputs[IS_EMPTY] = FLAG_SCALE * (waiting == 0)
    log1p_in_place(inputs)
    return max(1 - slack / FORCING_HORIZON, 0.0)


@kernel
def describe_pools(
    games: Games, points: np.ndarray, gaps: np.ndarray, lengths: np.ndarray, forcing: np.ndarray
) -> None:
    """Describe whole pools between steps, for training.

    `gaps` and `lengths` get a row for each gap, game after game. Each row of `forcing` gets
    a game's inputs, then that term's weight. Lengths are shares of the range.
    """
    row = 0
    for index in range(len(games.status)):
        game = game_at(games, index)
        pool = game.pools[0]
        waiting = game.status.waiting
        moment = moment_of(game)
        slot = select(pool, 0) if waiting else NONE
        # Each end is repeated, so that the outer gaps have their full context too.
        for place in range(waiting + SPAN):
            kind = HIGH_END if slot == NONE else REQUEST
            if place <= CONTEXT:
                kind = LOW_END
            describe(game, points[place], key_at(pool, max(slot, 0)), kind)
            if kind == REQUEST:
                slot = right_of(pool, slot + 1)
        for first in range(waiting + 1):
            length, unit = gap_inputs(points, first, moment, gaps[row])
            lengths[row, 0] = length / moment.width
            lengths[row, 1] = unit / moment.width
            row += 1
        inputs = forcing[index, :FORCING_INPUTS]
        forcing[index, FORCING_INPUTS] = forcing_inputs(waiting, moment, inputs)
