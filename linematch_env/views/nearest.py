"""The nearest view: a few features that depend neither on n nor on the units of distance.

Every feature is log(1 + x). The code below computes x, and `finish` takes the logarithms.

Throughout, m is the number of requests left, the current one included. The *unit* is the width of
the neighbourhood in which one of those m is expected to land. The *eligible* requests are those
that wait and may be matched to the current one: with sides, those of the opposite side.
"""

import math
from functools import cached_property
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces

from ..engine.candidates import cost_dimension, eligible_pool, nearest_four, side_of
from ..engine.density import TINY, extent, metric_scales, surroundings
from ..engine.fast_log import log1p_in_place
from ..engine.intrinsics import flattened
from ..engine.jit import inlined, kernel
from ..engine.pool import NONE, Pool, id_at, key_at, locate, rank_of, slot_near
from ..engine.rules import is_forced, remaining
from ..engine.state import WAIT, Game
from ..problem.definition import MAX_N, Problem
from ..support.features import FeatureSet
from .base import ILLEGAL, FinishRows, Observe, View, changed_observation

MANY = 30.0  # the most that a count shows, so that long episodes look like short ones
FAR = 1000.0  # the most that a distance shows
NOBODY = 2000.0  # shown in place of a distance where there is no request
NEIGHBOURS = 3  # whose distances are shown on each side, on the line
CANDIDATES = 4  # the nearest requests that are shown, and may be matched, in other metrics

SHARED = FeatureSet()
REMAINING = SHARED.add("remaining", "m, the requests left, the current one included")
SLACK = SHARED.add("slack", "Waits left before matches are forced", cap=MANY)
CROWDING = SHARED.add("crowding", "The pool's size / m")
SEEN = SHARED.add("seen", "Requests seen before this one", cap=MANY)
SPARSENESS = SHARED.add(
    "sparseness",
    "How sparse this region is, which turns units into comparable costs. On the line: m × unit / "
    "the range of the arrivals so far. Elsewhere: unit / the mean distance to recent arrivals",
    cap=FAR,
)
TIES = SHARED.add("ties", "Arrivals expected at this very location", cap=MANY)
PRICE = SHARED.add("wait_price", "√(`wait_cost` × m / unit)", cap=FAR)
FIRST_DISTANCE = SHARED.stop  # in every metric, the distances come next

ON_LINE = FeatureSet(after=SHARED)
LEFT_DISTANCES = ON_LINE.add(
    "left_distance",
    "Distances in units to the nearest eligible requests on the left, nearest first",
    cap=FAR,
    length=NEIGHBOURS,
)
RIGHT_DISTANCES = ON_LINE.add("right_distance", "The same on the right", cap=FAR, length=NEIGHBOURS)
BELOW = ON_LINE.add("expected_below", "Arrivals expected below this location", cap=MANY)
ABOVE = ON_LINE.add("expected_above", "Arrivals expected above this location", cap=MANY)
QUANTILE = ON_LINE.add("quantile", "This location's quantile among the arrivals so far")
SKEW = ON_LINE.add("skew", "The share of the density's window that lies to the left")
LEFT_SHARE = ON_LINE.add("left_share", "Left distance / (left + right distance), of the nearest")

WITH_SIDES = FeatureSet(after=ON_LINE)
OWN_LEFT = WITH_SIDES.add(
    "own_left_distance",
    "The distance in units to the nearest of the request's own side, on the left",
    cap=FAR,
)
OWN_RIGHT = WITH_SIDES.add("own_right_distance", "The same on the right", cap=FAR)
SURPLUS_LEFT = WITH_SIDES.add(
    "left_surplus", "The surplus of the opposite side to the left / √m, or 0 if none", cap=FAR
)
SURPLUS_RIGHT = WITH_SIDES.add("right_surplus", "The same to the right", cap=FAR)
LINE_ELIGIBLE = WITH_SIDES.add("eligible", "Waiting requests of the opposite side / m")

IN_METRIC = FeatureSet(after=SHARED)
DISTANCES = IN_METRIC.add(
    "distance",
    "Distances in units to the nearest eligible requests, nearest first",
    cap=FAR,
    length=CANDIDATES,
)
METRIC_ELIGIBLE = IN_METRIC.add("eligible", "Waiting requests that may be matched / m")

LINE_ACTIONS = 3  # wait, match the left neighbour, match the right one
HUGE = 1e306  # stands for an infinite length where two are divided
ROUNDING = 1e-3  # a feature may lie this far outside its space, and still be taken for raw
# These two are indexed by whether a request is absent, as a look-up is quicker than a branch.
ADDED_LENGTH = np.array([0.0, np.inf])
DISTANCE_CAP = np.array([FAR, NOBODY])


class FeatureBuffers(Protocol):
    """The observation buffers of any view whose observation is a vector of features."""

    @property
    def choices(self) -> np.ndarray:
        """`choices[row, action]` is the id of the partner that it picks, or WAIT or ILLEGAL."""

    @property
    def features(self) -> np.ndarray:
        """`features[row]` is the vector of one game."""


class NearestBuffers(NamedTuple):
    """The nearest view's observation buffers. `FeatureBuffers` explains the two arrays."""

    choices: np.ndarray
    features: np.ndarray


@inlined
def _shared_features(
    game: Game, x: np.ndarray, unit: float, sparseness: float, tied: float
) -> None:
    """Fill in `SHARED`. `tied` is the share of arrivals that come at this very location."""
    m = remaining(game)
    waiting = game.status.waiting
    x[REMAINING] = m
    x[SLACK] = min(float((m - waiting) >> 1), MANY)
    x[CROWDING] = waiting / m
    x[SEEN] = min(float(game.status.t), MANY)
    x[SPARSENESS] = min(sparseness, FAR)
    x[TIES] = min(tied * m, MANY)
    x[PRICE] = min(math.sqrt(game.wait_cost * m / unit), FAR) if game.wait_cost else 0.0


@inlined
def _choice(pool: Pool, slot: int) -> int:
    """Return the id of the request in a slot, or ILLEGAL if the slot is NONE."""
    request = id_at(pool, max(slot, 0))
    return ILLEGAL if slot == NONE else request


@inlined
def _length(pool: Pool, gap: int, offset: int, here: float) -> float:
    """Return the distance from `here` to a request near its gap, or infinity if there is none.

    Offsets -1, -2, ... count to the left, and 0, 1, ... to the right.
    """
    if pool[0].height == 0:  # one sorted array: the common case, kept free of branches
        is_absent = np.uint64(gap + offset) >= np.uint64(pool[0].size)
        return abs(pool[0].keys[(gap + offset) & 63] - here) + ADDED_LENGTH[np.uint64(is_absent)]
    slot = slot_near(pool, gap, offset)
    return abs(key_at(pool, max(slot, 0)) - here) + ADDED_LENGTH[np.uint64(slot == NONE)]


@inlined
def _scaled(length: float, per_unit: float) -> float:
    """Return a length in units, up to FAR. An infinite one gives NOBODY."""
    return min(length * per_unit, DISTANCE_CAP[np.uint64(length == np.inf)])


@inlined
def _show_line(game: Game, x: np.ndarray, choices: np.ndarray) -> None:
    """Fill in the features on the line, and the partners of actions 1 and 2."""
    pool = eligible_pool(game)
    gap = game.status.gap
    m = remaining(game)
    here = game.requests[game.status.t, 0]
    around = surroundings(game, here, True)
    per_unit = min(m / around.spread, 1 / TINY)
    _shared_features(game, x, around.spread / m, around.spread / extent(game), around.tied)
    x[BELOW] = min(m * around.below, MANY)
    x[ABOVE] = min(m * max(1 - around.below - around.tied, 0.0), MANY)
    x[QUANTILE] = around.below
    x[SKEW] = around.left_share

    choices[1] = _choice(pool, slot_near(pool, gap, -1))
    choices[2] = _choice(pool, slot_near(pool, gap, 0))
    to_left = _length(pool, gap, -1, here)
    to_right = _length(pool, gap, 0, here)
    x[LEFT_SHARE] = min(to_left, HUGE) / (min(to_left, HUGE) + min(to_right, HUGE) + TINY)
    for step in range(NEIGHBOURS):
        x[LEFT_DISTANCES + step] = _scaled(_length(pool, gap, -1 - step, here), per_unit)
        x[RIGHT_DISTANCES + step] = _scaled(_length(pool, gap, step, here), per_unit)

    if game.bipartite:
        own = game.pools[side_of(game, game.status.t)]
        own_gap = locate(own, here)
        x[OWN_LEFT] = _scaled(_length(own, own_gap, -1, here), per_unit)
        x[OWN_RIGHT] = _scaled(_length(own, own_gap, 0, here), per_unit)
        # Eligible requests to the left that neither the pool nor the future is likely to absorb.
        expected = (pool[0].total - own[0].total) * (around.below + around.tied)
        surplus = (rank_of(pool, gap) - rank_of(own, own_gap) - expected) / math.sqrt(m)
        x[SURPLUS_LEFT] = min(max(surplus, 0), FAR)
        x[SURPLUS_RIGHT] = min(max(-surplus, 0), FAR)
        x[LINE_ELIGIBLE] = pool[0].total / m


@inlined
def _show_metric(game: Game, x: np.ndarray, choices: np.ndarray) -> float:
    """Fill in the features and partners off the line. Return what `observe_metric` does."""
    pool = eligible_pool(game)
    m = remaining(game)
    unit, mean_distance, tied = metric_scales(game, game.matrix, cost_dimension(game))
    _shared_features(game, x, unit, unit / mean_distance, tied)
    x[METRIC_ELIGIBLE] = pool[0].total / m
    for place, (length, request) in enumerate(nearest_four(game, CANDIDATES)):
        x[DISTANCES + place] = NOBODY if request == WAIT else min(length / unit, FAR)
        choices[place + 1] = ILLEGAL if request == WAIT else request
    return mean_distance


@inlined
def show_end(buffers: FeatureBuffers, row: int) -> None:
    """Write an episode's last observation: all zeros, with waiting as the only legal action."""
    for index in range(buffers.features.shape[1]):
        buffers.features[row, index] = 0
    for action in range(buffers.choices.shape[1]):
        buffers.choices[row, action] = ILLEGAL if action else WAIT


@inlined
def observe_line(game: Game, buffers: FeatureBuffers, row: int) -> None:
    """Fill one row of the buffers for a game on the line, with x rather than log(1 + x)."""
    if remaining(game) == 0:
        show_end(buffers, row)
    else:
        buffers.choices[row, 0] = ILLEGAL if is_forced(game) else WAIT
        _show_line(game, buffers.features[row], buffers.choices[row])


@inlined
def observe_metric(game: Game, buffers: FeatureBuffers, row: int) -> float:
    """Like `observe_line`, in other metrics. Return the mean distance to recent arrivals."""
    if remaining(game) == 0:
        show_end(buffers, row)
        return 0.0
    buffers.choices[row, 0] = ILLEGAL if is_forced(game) else WAIT
    return _show_metric(game, buffers.features[row], buffers.choices[row])


@inlined
def recover_choices(logs: np.ndarray, choices: np.ndarray) -> None:
    """Work out from one observation alone which actions are legal.

    Args:
        logs: An observation of the nearest or the timed view, as the env gives it.
        choices: An entry for each action. It is set to ILLEGAL, or for a legal action to WAIT,
            since an observation does not tell the partners' ids.

    Example:
        >>> import linematch_env
        >>> env = linematch_env.make_env(n=4, view="nearest")
        >>> _ = env.reset(options={"requests": [10, 30, 12, 35]})
        >>> observation, *_ = env.step(0)  # 10 waits, to the left of 30
        >>> choices = np.zeros(3, np.int32)
        >>> recover_choices(observation, choices)
        >>> (choices != ILLEGAL).tolist()
        [True, True, False]
    """
    is_over = logs[REMAINING] == 0
    stride = NEIGHBOURS if len(choices) == LINE_ACTIONS else 1  # between the actions' distances
    choices[0] = WAIT if is_over or logs[SLACK] > 0 else ILLEGAL
    for action in range(1, len(choices)):
        is_someone = logs[FIRST_DISTANCE + stride * (action - 1)] < math.log(NOBODY) - 0.1
        choices[action] = WAIT if is_someone and not is_over else ILLEGAL


@kernel
def _recover_all(logs: np.ndarray, choices: np.ndarray) -> None:
    for row in range(len(logs)):
        recover_choices(logs[row], choices[row])


@inlined
def _take_logs(buffers: NearestBuffers, first: int, stop: int) -> None:
    log1p_in_place(flattened(buffers.features[first:stop]))


class NearestView(View):
    """The view of `view="nearest"`: a float32 vector whose size does not depend on n.

    Action 0 waits. On the line, actions 1 and 2 match the left and the right neighbour. In other
    metrics, actions 1 to 4 match the four nearest. docs/features.md lists the features.

    Args:
        problem: What is played, such as `env.problem`.

    Attributes:
        size: The number of features.
        growing_features: The indices of those whose range grows with n.

    Example:
        >>> import linematch_env
        >>> env = linematch_env.make_env(n=10, view="nearest")
        >>> observation, _ = env.reset(seed=0)
        >>> names = NearestView(env.problem).feature_names
        >>> labelled = dict(zip(names, np.expm1(observation).tolist()))
        >>> round(labelled["remaining"]), round(labelled["slack"])
        (10, 5)
    """

    name = "nearest"
    needs_past = True
    growing_features: ClassVar[list[int]] = [REMAINING, SLACK, SEEN]
    observation_space: spaces.Box

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.size = len(self.feature_names)
        high = np.full(self.size, math.ceil(math.log(NOBODY)), np.float32)
        high[REMAINING] = math.ceil(math.log(MAX_N))
        self.observation_space = spaces.Box(np.zeros_like(high), high)
        self.action_space = spaces.Discrete(LINE_ACTIONS if problem.on_line else 1 + CANDIDATES)
        self.bytes_per_request = 8

    @property
    def feature_names(self) -> list[str]:
        """The name of each feature, in the order of an observation."""
        if not self.problem.on_line:
            return SHARED.names + IN_METRIC.names
        return SHARED.names + ON_LINE.names + (WITH_SIDES.names if self.problem.bipartite else [])

    @property
    def observe(self) -> Observe:
        return observe_line if self.problem.on_line else observe_metric

    @property
    def finish(self) -> FinishRows:
        return _take_logs

    def new_buffers(self, count: int) -> NearestBuffers:
        features = np.zeros((count, self.size), np.float32)
        return NearestBuffers(self._new_choices(count), features)

    def window(self, buffers: NearestBuffers, rows: int | slice) -> np.ndarray:
        return buffers.features[rows]

    def is_same(self, observation: np.ndarray, window: np.ndarray) -> bool:
        return observation.ndim == window.ndim and observation.tobytes() == window.tobytes()

    def copied(self, whole: np.ndarray) -> np.ndarray:
        return whole.copy()

    def checked(self, observation: object) -> np.ndarray:
        return self._as_part(observation, self.observation_space, "The observation")

    @cached_property
    def floors(self) -> np.ndarray:
        """The least that each feature of a raw observation can be."""
        return self.observation_space.low - np.float32(ROUNDING)

    def check_raw(self, observations: np.ndarray) -> None:
        if (observations < self.floors).any():
            raise changed_observation()

    def could_have_shown(self, observations: np.ndarray) -> bool:
        ceilings = self.observation_space.high + ROUNDING
        if ((observations < self.floors) | (observations > ceilings)).any():
            return False
        values = np.expm1(observations, dtype=np.float64)
        values = values[values[:, REMAINING] > 1e-3]  # an episode's last observation is blank
        counts = values[:, [REMAINING, SEEN]]
        seen = values[:, SEEN]
        distances = values[:, FIRST_DISTANCE : FIRST_DISTANCE + CANDIDATES]
        # No more requests can stand at a distance than have come so far.
        is_overfull = (distances < NOBODY - 1).sum(axis=1) > seen + 0.5
        is_whole = np.allclose(counts, counts.round(), 1e-4, 1e-3)
        return bool(is_whole and not (is_overfull | (seen > MANY + 0.5)).any())

    def masks_of(self, observations: np.ndarray) -> np.ndarray:
        choices = self._new_choices(len(observations))
        _recover_all(self.checked(observations).reshape(len(choices), self.size), choices)
        return choices != ILLEGAL

    def remaining_in(self, observations: np.ndarray) -> np.ndarray:
        return np.expm1(observations[:, REMAINING], dtype=np.float64)

    def starts_of(self, observations: np.ndarray) -> np.ndarray:
        return (observations[:, SEEN] == 0) & (observations[:, REMAINING] > 0)
