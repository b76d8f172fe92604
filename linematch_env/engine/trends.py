"""A sense of time: how the recent arrivals differ from the whole past.

It goes by each arrival's rank among those before it. For i.i.d. arrivals of any distribution these
ranks are independent and uniform, so the rate of false alarms depends on none.
"""

import math

import numpy as np

from .candidates import eligible_pool
from .density import TINY, Surroundings, extent, surroundings
from .intrinsics import keep_small
from .jit import inlined, kernel, subroutine
from .past import remember
from .pool import NONE, key_at, left_of, rank_of, right_of
from .randomness import uniform_at
from .rules import remaining
from .state import Game, Games, game_at

# A trace is one game's memory: weighted means of five series, and their variances if i.i.d.
WHOLE, LATE, LATEST, WIDTH, ECHO, SERIES = range(6)
STEP, STAMP, LAST_RANKS, LOWEST_AT, HIGHEST_AT = range(2 * SERIES, 2 * SERIES + 5)
RANK, IS_LOWEST, IS_HIGHEST = range(HIGHEST_AT + 1, HIGHEST_AT + 4)  # of the current request
# The range of the arrivals, as of the current one, and at the last two of some ever rarer steps.
LOW, HIGH, NEW_LOW, NEW_HIGH, OLD_LOW, OLD_HIGH, MARKED, TRACE = range(
    IS_HIGHEST + 1, IS_HIGHEST + 9
)
FOCUS = np.array([2.0, 10.0, 50.0, 3.0, 2.0])  # a mean rests on about the last 1/FOCUS of the past
NOTICEABLE = 3.0  # standard errors
SAMPLE = 32

# The features: those that a mirror leaves, those that it negates, and pairs that it swaps.
EVIDENCE, BURSTS, WIDENING, REACH, RANGE, PROGRESS, RECENCY, FIRST_SIGNED = range(8)
SHIFT, LATE_SHIFT, NEAR_RANK, LATE_RANK, FIRST_PAIR = range(FIRST_SIGNED + 3, FIRST_SIGNED + 8)
LENGTHS, LOADS, RECORDS, TIME_FEATURES = range(FIRST_PAIR, FIRST_PAIR + 8, 2)
SIGNED_LIMIT = 0.9  # so that log(1 + x) exists


def new_traces(count: int) -> np.ndarray:
    return np.zeros((count, TRACE))


@subroutine
def follow(trace: np.ndarray, game: Game, around: Surroundings) -> float:
    """Take in the current request, and return the largest departure from i.i.d. before it.

    Call it at every step. A request counts from the next step on, so it can still be taken back.
    """
    keep_small()
    t = game.status.t
    if t == 0:
        for index in range(TRACE):
            trace[index] = 0.0
    elif trace[STEP] < t:
        rank = trace[RANK]
        for series in range(SERIES):
            value = rank
            if series >= WIDTH:
                value = abs(rank) - 0.25 if series == WIDTH else 4 * rank * trace[LAST_RANKS]
            weight = FOCUS[series] / (t + FOCUS[series] + 8)
            trace[series] += weight * (value - trace[series])
            trace[SERIES + series] *= (1 - weight) ** 2
            trace[SERIES + series] += (weight * value) ** 2
        trace[LAST_RANKS] += (rank - trace[LAST_RANKS]) / 3
        if trace[IS_LOWEST]:
            trace[LOWEST_AT] = t
        if trace[IS_HIGHEST]:
            trace[HIGHEST_AT] = t
        if t > 1.2 * trace[MARKED]:
            trace[OLD_LOW], trace[OLD_HIGH] = trace[NEW_LOW], trace[NEW_HIGH]
            trace[NEW_LOW], trace[NEW_HIGH], trace[MARKED] = trace[LOW], trace[HIGH], t
    trace[LOW], trace[HIGH] = game.status.lowest, game.status.highest
    trace[STEP], trace[STAMP] = t, game.status.stamp
    # Chance places it among its ties, or a distribution on few points would seem to narrow.
    among_ties = uniform_at(0, t) if around.tied else 0.0
    trace[RANK] = around.below + among_ties * around.tied - 0.5
    trace[IS_LOWEST] = game.requests[t, 0] == game.status.lowest
    trace[IS_HIGHEST] = game.requests[t, 0] == game.status.highest
    largest = 0.0
    for series in range(SERIES):
        largest = max(largest, trace[series] ** 2 / (trace[SERIES + series] + TINY))
    return math.sqrt(largest)


@inlined
def _score(trace: np.ndarray, series: int) -> float:
    z = trace[series] / math.sqrt(trace[SERIES + series] + TINY)
    return SIGNED_LIMIT * z / (abs(z) + 6)


@subroutine
def _survey(game: Game, stride: int) -> tuple[float, float, float]:
    """Of some recent arrivals: the mean distance, the least, and the share that is lower."""
    keep_small()
    t, here = game.status.t, game.requests[game.status.t, 0]
    count, total, least, lower = min(SAMPLE, t // stride), 0.0, np.inf, 0.0
    for back in range(1, count + 1):
        offset = here - game.requests[t - back * stride, 0]
        total, least = total + abs(offset), min(least, abs(offset))
        lower += 0.5 if offset == 0 else offset > 0
    return total / count, least, lower / count


@inlined
def novelty(game: Game, trace: np.ndarray) -> float:
    """Return the share of the latest arrivals above the range of a while ago, less that below."""
    t, balance = game.status.t, 0
    for earlier in range(max(t - SAMPLE, 0), t):
        x = game.requests[earlier, 0]
        balance += (x > trace[OLD_HIGH]) - (x < trace[OLD_LOW])
    return balance / SAMPLE


@subroutine
def describe_time(
    game: Game, trace: np.ndarray, around: Surroundings, evidence: float, x: np.ndarray
) -> float:
    """Fill in the features, once there is evidence. Return the distance to recent arrivals."""
    keep_small()
    t, m, pool = game.status.t, remaining(game), eligible_pool(game)
    reach, least, near_rank = _survey(game, 1)
    reach, late_rank = max(reach, TINY), _survey(game, t // (8 * SAMPLE) + 2)[2]
    x[EVIDENCE], x[PROGRESS] = min(evidence - NOTICEABLE, 30.0), t / game.n
    x[BURSTS], x[WIDENING] = max(min(4 * trace[ECHO], 4.0), -SIGNED_LIMIT), _score(trace, WIDTH)
    x[REACH] = min(math.sqrt(reach * m / around.spread), 1000.0)
    x[RANGE] = min(extent(game) / reach, 1000.0)
    x[RECENCY] = min(SAMPLE * least / around.spread, 30.0)
    for series in range(3):
        x[FIRST_SIGNED + series] = _score(trace, series)
    x[SHIFT], x[LATE_SHIFT] = 2 * SIGNED_LIMIT * trace[WHOLE], 2 * SIGNED_LIMIT * trace[LATE]
    x[NEAR_RANK] = SIGNED_LIMIT * (2 * near_rank - 1)
    x[LATE_RANK] = SIGNED_LIMIT * (2 * late_rank - 1)
    waiting_below = rank_of(pool, game.status.gap)
    for side in range(2):
        slot = right_of(pool, game.status.gap) if side else left_of(pool, game.status.gap)
        length = np.inf if slot == NONE else abs(key_at(pool, slot) - game.requests[t, 0])
        waiting = pool[0].total - waiting_below if side else waiting_below
        x[LENGTHS + side] = min(length / reach, 30.0)
        x[LOADS + side] = min(4 * waiting / (m * abs(side - late_rank) + 1), 30.0)
        x[RECORDS + side] = trace[LOWEST_AT + side] / t
    return reach


@kernel
def retrace(games: Games, rows: np.ndarray, traces: np.ndarray) -> None:
    """Bring the traces of `rows` up to date, if they have missed steps. The games stay the same."""
    for row in rows:
        game, trace = game_at(games, row), traces[row]
        t, seen = game.status.t, game.status.seen
        if trace[STAMP] != game.status.stamp or not t - 1 <= trace[STEP] <= t:
            for step in range(seen):
                game.status.t, game.status.seen = step, step + 1
                remember(game, game.requests[step, 0])
                follow(trace, game, surroundings(game, game.requests[step, 0], True))
            game.status.t = t
