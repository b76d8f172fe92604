"""The inputs of the value network.

A pool's value is a sum over the gaps between its requests. A network reads each gap and the two
on either side, and prices the gap's length and the request at its low end. The lowest and the
highest arrival so far close the outer gaps. Near the end, a second network adds a term for how
close forcing is.
"""

import math
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    NONE,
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

X, BELOW, TIED, DENSITY, IS_WAITING, POINT_FIELDS = range(6)
CONTEXT = 2  # gaps on either side
SPAN = 2 * CONTEXT + 2  # points that one gap's inputs read
GAP_INPUTS = 32
FORCING_INPUTS = 8
FORCING_REACH = 48  # waits before forcing, beyond which its term is zero
PARTS = 6
OUTERMOST = 4
LONG = 600  # longer episodes show as this long, so that no input leaves the trained range
FAR = 100.0  # in expected arrivals


class Moment(NamedTuple):
    """What all gaps share, just after a request has been settled."""

    left: int  # requests to come
    seen: int
    width: float  # from the lowest arrival to the highest
    unevenness: float  # of the arrivals over that width; near 0 if they are uniform
    tails: float  # spacing of the outermost arrivals, over the mean spacing


@subroutine
def moment_of(game: Game) -> Moment:
    seen, width, lowest = game.status.seen, extent(game), game.status.lowest
    unevenness = 0.0
    for part in range(1, PARTS):
        rank = part * seen // PARTS
        unevenness += abs((location_at(game, rank) - lowest) / width - rank / max(seen - 1, 1))
    outer = min(OUTERMOST, (seen - 1) // 2)
    inner = location_at(game, seen - 1 - outer) - location_at(game, outer)
    tails = max(1 - inner / width, 0.0) * min(seen, LONG) / max(2 * outer, 1)
    return Moment(game.n - seen, seen, width, unevenness / PARTS, tails)


@subroutine
def describe(game: Game, point: np.ndarray, x: float, end: int) -> None:
    """Fill `point` for a waiting request at x, or for the low (-1) or the high (1) end."""
    x = x if end == 0 else game.status.lowest if end < 0 else game.status.highest
    around = surroundings(game, x, False)
    point[X], point[DENSITY], point[IS_WAITING] = x, min(1 / around.spread, 1e300), end == 0
    point[BELOW] = around.below if end == 0 else end > 0
    point[TIED] = around.tied if end == 0 else 0.0


@inlined
def _time_inputs(inputs: np.ndarray, moment: Moment) -> None:
    left, seen = min(moment.left, LONG), min(moment.seen, LONG)
    inputs[0], inputs[1], inputs[2] = 8 / left, 8 / math.sqrt(left), 8 / math.sqrt(seen)


@subroutine
def gap_inputs(
    points: np.ndarray, first: int, moment: Moment, inputs: np.ndarray
) -> tuple[float, float]:
    """Describe the middle gap of `SPAN` points from `first`.

    Returns the weights of the network's two outputs: the gap's length, and the local unit of
    the request at its low end.
    """
    left, width = moment.left, moment.width
    _time_inputs(inputs, moment)
    for offset in range(SPAN - 1):
        low, high = points[first + offset], points[first + offset + 1]
        # The arrivals to expect in a gap: by the density at its ends, and by those seen in it.
        by_density = (high[X] - low[X]) * (low[DENSITY] + high[DENSITY]) / 2
        inputs[3 + offset] = min(left * by_density, FAR)
        inputs[8 + offset] = min(left * max(high[BELOW] - low[BELOW] - low[TIED], 0.0), FAR)
    inputs[13], inputs[18] = 20 * moment.unevenness, min(moment.tails, FAR)
    for offset in range(1, SPAN - 1):
        inputs[13 + offset] = 2 - 2 * points[first + offset, IS_WAITING]
    low, high = points[first + CONTEXT], points[first + CONTEXT + 1]
    length = high[X] - low[X]
    above = max(1 - high[BELOW] - high[TIED], 0.0)
    inputs[19] = min(left * (length / width), FAR)
    inputs[20], inputs[21] = min(left * low[TIED], FAR), min(left * high[TIED], FAR)
    inputs[22], inputs[23] = min(left * low[BELOW], FAR), min(left * above, FAR)
    inputs[24], inputs[25] = 8 * low[BELOW], 8 * above
    inputs[26] = min(left * (length * low[DENSITY]), FAR)
    inputs[27] = min(left * (length * high[DENSITY]), FAR)
    inputs[28] = min(left * ((low[X] - points[first + CONTEXT - 1, X]) / width), FAR)
    inputs[29] = min(left * ((points[first + CONTEXT + 2, X] - high[X]) / width), FAR)
    inputs[30], inputs[31] = min(width * low[DENSITY], FAR), min(width * high[DENSITY], FAR)
    log1p_in_place(inputs)
    return length, low[IS_WAITING] * min(1 / (low[DENSITY] * (left + 3)), width)


@subroutine
def forcing_inputs(waiting: int, moment: Moment, inputs: np.ndarray) -> float:
    """Describe how close forcing is. Return the term's weight, as a share of the line's extent."""
    slack = (moment.left - waiting) // 2
    _time_inputs(inputs, moment)
    inputs[3], inputs[4], inputs[5] = slack, 4 * waiting / moment.left, min(waiting, FAR)
    inputs[6], inputs[7] = 2 * (slack == 0), 2 * (waiting == 0)
    log1p_in_place(inputs)
    return max(1 - slack / FORCING_REACH, 0.0)


@kernel
def describe_pools(
    games: Games, points: np.ndarray, gaps: np.ndarray, lengths: np.ndarray, forcing: np.ndarray
) -> None:
    """Describe whole pools between steps, for training.

    `gaps` and `lengths` get a row for each gap, game after game. Each row of `forcing` gets
    a game's inputs, then that term's weight. Lengths are shares of the line's extent.
    """
    row = 0
    for index in range(len(games.status)):
        game = game_at(games, index)
        pool, waiting, moment = game.pools[0], game.status.waiting, moment_of(game)
        slot = select(pool, 0) if waiting else NONE
        for place in range(waiting + SPAN):
            end = -1 if place <= CONTEXT else int(slot == NONE)
            describe(game, points[place], key_at(pool, max(slot, 0)), end)
            if end == 0:
                slot = right_of(pool, slot + 1)
        for first in range(waiting + 1):
            length, unit = gap_inputs(points, first, moment, gaps[row])
            lengths[row, 0], lengths[row, 1] = length / moment.width, unit / moment.width
            row += 1
        inputs = forcing[index, :FORCING_INPUTS]
        forcing[index, FORCING_INPUTS] = forcing_inputs(waiting, moment, inputs)
