"""Noticing drift on the line: how the recent arrivals differ from the whole past.

This goes by each arrival's *rank*: the share of earlier arrivals that are lower, less 1/2. For
i.i.d. arrivals of any distribution the ranks are independent and uniform, so the rate of false
alarms does not depend on the distribution.

A *trace* is a row of numbers that sums up one game's ranks so far, chiefly as five running means
that stay near zero while arrivals are i.i.d. The *evidence* of drift is how many standard errors
the farthest of those means is from zero. Above `NOTICEABLE`, `describe_time` can tell what kind of
drift it is, in the features that the timed view shows.

Example:
    An agent that waits until it notices drift, and from then on matches the nearest:

    >>> import linematch_env
    >>> from linematch_env import toolkit
    >>> from linematch_env.toolkit import WAIT, nearest_slot, partner_at, surroundings, trends
    >>> @toolkit.inlined
    ... def decide(traces, row, game):
    ...     around = surroundings(game, game.requests[game.status.t, 0], True)
    ...     evidence = trends.follow(traces[row], game, around)
    ...     return partner_at(game, nearest_slot(game)) if evidence > trends.NOTICEABLE else WAIT
    >>> class Wary(toolkit.CompiledAgent):
    ...     reads_past = True
    ...     decision = property(lambda self: decide)
    ...     def plan(self, games, seeds):
    ...         return toolkit.Plan(trends.new_traces(len(seeds)))
    >>> rising = list(range(100))
    >>> cost = linematch_env.compare(Wary, n=100, arrivals=rising)["mean_cost"].item()
    >>> cost < 50 * 50  # what waiting until matches are forced would cost
    True
"""

import math

import numpy as np

from ..support.features import FeatureSet
from .candidates import eligible_pool
from .density import TINY, Surroundings, extent, surroundings
from .intrinsics import keep_small
from .jit import inlined, kernel, subroutine
from .past import remember
from .pool import NONE, key_at, left_of, rank_of, right_of
from .randomness import uniform_at
from .rules import remaining
from .state import Game, Games, game_at

# The layout of a trace. First come the running means:
WHOLE = 0  # of the rank, over about the last half of the past
LATE = 1  # the same over the last tenth
LATEST = 2  # the same over the last fiftieth
WIDTH = 3  # of the rank's absolute value, less what that is on average for i.i.d. arrivals
ECHO = 4  # of the rank times the ranks just before it
SERIES = 5  # the number of means; `trace[SERIES + i]` is the variance of mean i, if i.i.d.
# Then what the trace knows of the steps so far:
STEP = 10  # the last step that `follow` saw
STAMP = 11  # the game's `status.stamp` at that step, which tells episodes apart
LAST_RANKS = 12  # a running mean of the last few ranks
LOWEST_AT = 13  # the step after the one at which the lowest arrival came
HIGHEST_AT = 14  # the same for the highest
# Then the current request, which enters the means only at the next step:
RANK = 15
IS_LOWEST = 16
IS_HIGHEST = 17
# Last, the lowest and the highest arrival at three moments. A *mark* is made at ever rarer steps.
LOW, HIGH = 18, 19  # now
NEW_LOW, NEW_HIGH = 20, 21  # at the last mark
OLD_LOW, OLD_HIGH = 22, 23  # at the mark before that
MARKED = 24  # the step of the last mark
TRACE = 25  # the length of a trace

FOCUS = np.array([2.0, 10.0, 50.0, 3.0, 2.0])  # mean i rests on about the last 1/FOCUS[i] of time
WARM_UP = 8  # steps added to the past, so that the first few ranks do not rule a mean
USUAL_WIDTH = 0.25  # the mean absolute value of a uniform rank
ECHO_GAIN = 4  # brings a product of two ranks into the range from -1 to 1
ECHO_MEMORY = 3  # about how many ranks `LAST_RANKS` rests on
MARK_SPACING = 1.2  # the step of one mark over that of the mark before
NOTICEABLE = 3.0  # the evidence, in standard errors, above which the arrivals count as drifting
SAMPLE = 32  # how many past arrivals the current request is compared with
LATE_PARTS = 8  # the late sample is spread over the last of so many parts of the past

SIGNED_LIMIT = 0.9  # no feature is below minus this, so that log(1 + x) exists
HALF_SCORE = 6  # the standard errors at which a score reaches half of SIGNED_LIMIT
MANY = 30.0  # the cap of most features
FAR = 1000.0  # the cap of ratios between lengths of very different size
BURSTS_SCALE = 4
BURSTS_CAP = 4.0
LOAD_SCALE = 4

# The features come in three groups, by what happens to them if the line is turned over.
FEATURES = FeatureSet()

# These stay the same.
EVIDENCE = FEATURES.add(
    "drift_evidence",
    f"The most standard errors by which one of the five means is off zero, less {NOTICEABLE:g}",
    cap=MANY,
)
BURSTS = FEATURES.add(
    "bursts",
    "How much a rank echoes those just before it: high in bursts and walks. "
    f"It shows at least −{SIGNED_LIMIT}",
    scale=BURSTS_SCALE,
    cap=BURSTS_CAP,
)
WIDENING = FEATURES.add(
    "widening", "The score of the ranks' size: above 0 if the distribution widens"
)
REACH = FEATURES.add("reach", "√(reach / unit)", cap=FAR)
RANGE = FEATURES.add("range", "The range of all arrivals / reach", cap=FAR)
PROGRESS = FEATURES.add("progress", "The share of the episode that has passed")
RECENCY = FEATURES.add(
    "recency",
    f"The distance to the nearest of the last {SAMPLE} arrivals, against what i.i.d. ones would "
    "give: how lately this region was visited",
    cap=MANY,
)

# These change their sign.
FIRST_SIGNED = FEATURES.stop
RANK_SCORES = FEATURES.add(
    "rank_score",
    "The scores of the mean rank over the last half, tenth and fiftieth of the past",
    length=LATEST + 1,
)
SHIFT = FEATURES.add("shift", "The mean rank over the last half", scale=2 * SIGNED_LIMIT)
LATE_SHIFT = FEATURES.add("late_shift", "The mean rank over the last tenth", scale=2 * SIGNED_LIMIT)
NEAR_RANK = FEATURES.add(
    "near_rank",
    f"This request's place among the last {SAMPLE} arrivals, from −1 to 1",
    scale=SIGNED_LIMIT,
)
LATE_RANK = FEATURES.add(
    "late_rank",
    f"Its place among {SAMPLE} arrivals from the last 1/{LATE_PARTS} of the past, from −1 to 1",
    scale=SIGNED_LIMIT,
)

# These come in pairs, left and then right, which change places.
FIRST_PAIR = FEATURES.stop
LENGTHS = FEATURES.add("left_length", "The distance to the left neighbour / reach", cap=MANY)
FEATURES.add("right_length", "The distance to the right neighbour / reach", cap=MANY)
LOADS = FEATURES.add(
    "left_load",
    "Those who wait to the left / (1 + the arrivals that the last "
    f"1/{LATE_PARTS} of the past promises there)",
    scale=LOAD_SCALE,
    cap=MANY,
)
FEATURES.add("right_load", "The same to the right", scale=LOAD_SCALE, cap=MANY)
RECORDS = FEATURES.add("lowest_at", "When the lowest arrival came, as a share of the past")
FEATURES.add("highest_at", "When the highest arrival came, as a share of the past")

TIME_FEATURES = FEATURES.stop


def new_traces(count: int) -> np.ndarray:
    """Return blank traces for `count` games, as an array with a row for each."""
    return np.zeros((count, TRACE))


@subroutine
def follow(trace: np.ndarray, game: Game, around: Surroundings) -> float:
    """Add the current request to a game's trace. Call this at every step.

    A request enters the means only at the next step, so until then it can still be taken back.

    Args:
        trace: The game's row of `new_traces`. It is changed in place.
        game: A game on the line that keeps its past.
        around: The `surroundings` of the current request.

    Returns:
        The evidence of drift before the current request, in standard errors.
    """
    keep_small()
    t = game.status.t
    if t == 0:
        for index in range(TRACE):
            trace[index] = 0.0
    elif trace[STEP] < t:  # the request that was current is now past
        rank = trace[RANK]
        for series in range(SERIES):
            value = rank
            if series == WIDTH:
                value = abs(rank) - USUAL_WIDTH
            elif series == ECHO:
                value = ECHO_GAIN * rank * trace[LAST_RANKS]
            weight = FOCUS[series] / (t + FOCUS[series] + WARM_UP)
            trace[series] += weight * (value - trace[series])
            trace[SERIES + series] *= (1 - weight) ** 2
            trace[SERIES + series] += (weight * value) ** 2
        trace[LAST_RANKS] += (rank - trace[LAST_RANKS]) / ECHO_MEMORY
        if trace[IS_LOWEST]:
            trace[LOWEST_AT] = t
        if trace[IS_HIGHEST]:
            trace[HIGHEST_AT] = t
        if t > MARK_SPACING * trace[MARKED]:
            trace[OLD_LOW] = trace[NEW_LOW]
            trace[OLD_HIGH] = trace[NEW_HIGH]
            trace[NEW_LOW] = trace[LOW]
            trace[NEW_HIGH] = trace[HIGH]
            trace[MARKED] = t
    trace[LOW] = game.status.lowest
    trace[HIGH] = game.status.highest
    trace[STEP] = t
    trace[STAMP] = game.status.stamp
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
    """Return a mean in standard errors, squeezed into the range of ±SIGNED_LIMIT."""
    z = trace[series] / math.sqrt(trace[SERIES + series] + TINY)
    return SIGNED_LIMIT * z / (abs(z) + HALF_SCORE)


@subroutine
def _survey(game: Game, stride: int) -> tuple[float, float, float]:
    """Compare the current request with up to SAMPLE past arrivals, `stride` steps apart.

    Returns the mean distance to them, the least distance, and the share of them that is lower.
    """
    keep_small()
    t = game.status.t
    here = game.requests[t, 0]
    count = min(SAMPLE, t // stride)
    total = 0.0
    least = np.inf
    lower = 0.0
    for back in range(1, count + 1):
        offset = here - game.requests[t - back * stride, 0]
        total += abs(offset)
        least = min(least, abs(offset))
        lower += 0.5 if offset == 0 else offset > 0
    return total / count, least, lower / count


@inlined
def novelty(game: Game, trace: np.ndarray) -> float:
    """Measure how much of the latest arrivals lies outside the range of a while ago.

    Args:
        game: A game on the line.
        trace: Its trace, after `follow`.

    Returns:
        The share of the last SAMPLE arrivals above that range, less the share below it.
    """
    t = game.status.t
    balance = 0
    for earlier in range(max(t - SAMPLE, 0), t):
        x = game.requests[earlier, 0]
        balance += (x > trace[OLD_HIGH]) - (x < trace[OLD_LOW])
    return balance / SAMPLE


@subroutine
def describe_time(
    game: Game, trace: np.ndarray, around: Surroundings, evidence: float, x: np.ndarray
) -> float:
    """Fill in `FEATURES`. Call this only while the evidence is above `NOTICEABLE`.

    Args:
        game, trace, around: As they were passed to `follow` at this step.
        evidence: What `follow` returned.
        x: Its first `TIME_FEATURES` entries receive the features, with no logarithm taken.

    Returns:
        The *reach*: the mean distance from the current request to the last SAMPLE arrivals.
    """
    keep_small()
    t = game.status.t
    m = remaining(game)
    pool = eligible_pool(game)
    reach, least, near_rank = _survey(game, 1)
    reach = max(reach, TINY)
    _, _, late_rank = _survey(game, t // (LATE_PARTS * SAMPLE) + 2)

    x[EVIDENCE] = min(evidence - NOTICEABLE, MANY)
    x[BURSTS] = max(min(BURSTS_SCALE * trace[ECHO], BURSTS_CAP), -SIGNED_LIMIT)
    x[WIDENING] = _score(trace, WIDTH)
    x[REACH] = min(math.sqrt(reach * m / around.spread), FAR)
    x[RANGE] = min(extent(game) / reach, FAR)
    x[PROGRESS] = t / game.n
    x[RECENCY] = min(SAMPLE * least / around.spread, MANY)

    for series in range(LATEST + 1):
        x[RANK_SCORES + series] = _score(trace, series)
    x[SHIFT] = 2 * SIGNED_LIMIT * trace[WHOLE]
    x[LATE_SHIFT] = 2 * SIGNED_LIMIT * trace[LATE]
    x[NEAR_RANK] = SIGNED_LIMIT * (2 * near_rank - 1)
    x[LATE_RANK] = SIGNED_LIMIT * (2 * late_rank - 1)

    waiting_below = rank_of(pool, game.status.gap)
    for side in range(2):  # left, then right
        slot = right_of(pool, game.status.gap) if side else left_of(pool, game.status.gap)
        length = np.inf if slot == NONE else abs(key_at(pool, slot) - game.requests[t, 0])
        waiting = pool[0].total - waiting_below if side else waiting_below
        expected = m * abs(side - late_rank)
        x[LENGTHS + side] = min(length / reach, MANY)
        x[LOADS + side] = min(LOAD_SCALE * waiting / (expected + 1), MANY)
        x[RECORDS + side] = trace[LOWEST_AT + side] / t
    return reach


@kernel
def retrace(games: Games, rows: np.ndarray, traces: np.ndarray) -> None:
    """Rebuild the traces that have missed steps, by going through their games' arrivals again.

    Call this from a plan's `catch_up`. The games are left as they were.

    Args:
        games: A batch of games on the line.
        rows: Those of them whose traces may be behind.
        traces: A row for each game of the batch. They are changed in place.
    """
    for row in rows:
        game = game_at(games, row)
        trace = traces[row]
        t = game.status.t
        seen = game.status.seen
        if trace[STAMP] != game.status.stamp or not t - 1 <= trace[STEP] <= t:
            for step in range(seen):
                game.status.t = step
                game.status.seen = step + 1
                remember(game, game.requests[step, 0])
                follow(trace, game, surroundings(game, game.requests[step, 0], True))
            game.status.t = t
