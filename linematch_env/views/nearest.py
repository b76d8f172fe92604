"""The nearest view: a few unit-free features, whatever n is. docs/environments.md lists them.

Every feature is log(1 + x) of a quantity x, and the code below computes x.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine.candidates import eligible_pool, nearest_four, side_of
from ..engine.density import TINY, extent, metric_scales, surroundings
from ..engine.fast_log import log1p_in_place
from ..engine.intrinsics import flattened
from ..engine.jit import inlined, kernel
from ..engine.pool import NONE, Pool, id_at, key_at, locate, rank_of, slot_near
from ..engine.rules import is_forced, remaining
from ..engine.state import WAIT, Game
from ..problem.definition import MAX_N, Problem
from .base import ILLEGAL, View, changed_observation

MANY = 30.0  # the most that a count shows, so that long episodes look like short ones
FAR = 1000.0  # the most that a distance shows
NOBODY = 2000.0  # in place of a distance
HUGE = 1e306
ROUNDING = 1e-3  # a feature may lie this far outside its space, and still be taken for raw
ABSENCE = np.array([0.0, np.inf])  # added to a length; a look-up is quicker than a branch
LIMITS = np.array([FAR, NOBODY])
NEIGHBOURS = 3  # on each side, on the line
CANDIDATES = 4  # in other metrics

REMAINING, SLACK, CROWDING, SEEN, SPARSENESS, TIES, PRICE, FIRST_DISTANCE = range(8)
# On the line, the distances to the left and then to the right are followed by:
BELOW, ABOVE, QUANTILE, SKEW, LEFT_SHARE, LINE_FEATURES = range(13, 19)
OWN_LEFT, OWN_RIGHT, SURPLUS_LEFT, SURPLUS_RIGHT, LINE_ELIGIBLE, BIPARTITE_FEATURES = range(18, 24)
# Elsewhere, the distances to the candidates are followed by:
METRIC_ELIGIBLE, METRIC_FEATURES = range(11, 13)


class NearestBuffers(NamedTuple):
    choices: np.ndarray
    features: np.ndarray


@inlined
def _shared_features(
    game: Game, x: np.ndarray, unit: float, sparseness: float, tied: float
) -> None:
    m, waiting = remaining(game), game.status.waiting
    x[REMAINING] = m
    x[SLACK] = min(float((m - waiting) >> 1), MANY)
    x[CROWDING] = waiting / m
    x[SEEN] = min(float(game.status.t), MANY)
    x[SPARSENESS] = min(sparseness, FAR)
    x[TIES] = min(tied * m, MANY)
    x[PRICE] = min(math.sqrt(game.wait_cost * m / unit), FAR) if game.wait_cost else 0.0


@inlined
def _choice(pool: Pool, slot: int) -> int:
    request = id_at(pool, max(slot, 0))
    return ILLEGAL if slot == NONE else request


@inlined
def _length(pool: Pool, gap: int, offset: int, here: float) -> float:
    if pool[0].height == 0:  # one sorted array: the common case, kept free of branches
        is_absent = np.uint64(gap + offset) >= np.uint64(pool[0].size)
        return abs(pool[0].keys[(gap + offset) & 63] - here) + ABSENCE[np.uint64(is_absent)]
    slot = slot_near(pool, gap, offset)
    return abs(key_at(pool, max(slot, 0)) - here) + ABSENCE[np.uint64(slot == NONE)]


@inlined
def _scaled(length: float, per_unit: float) -> float:
    return min(length * per_unit, LIMITS[np.uint64(length == np.inf)])


@inlined
def _show_line(game: Game, x: np.ndarray, choices: np.ndarray) -> None:
    pool, gap, m = eligible_pool(game), game.status.gap, remaining(game)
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
    to_left, to_right = _length(pool, gap, -1, here), _length(pool, gap, 0, here)
    x[LEFT_SHARE] = min(to_left, HUGE) / (min(to_left, HUGE) + min(to_right, HUGE) + TINY)
    for step in range(NEIGHBOURS):
        x[FIRST_DISTANCE + step] = _scaled(_length(pool, gap, -1 - step, here), per_unit)
        x[FIRST_DISTANCE + NEIGHBOURS + step] = _scaled(_length(pool, gap, step, here), per_unit)

    if game.bipartite:
        own = game.pools[side_of(game, game.status.t)]
        own_gap = locate(own, here)
        x[OWN_LEFT] = _scaled(_length(own, own_gap, -1, here), per_unit)
        x[OWN_RIGHT] = _scaled(_length(own, own_gap, 0, here), per_unit)
        # Eligible requests to the left that neither the pool nor the future is likely to absorb.
        expected = (pool[0].total - own[0].total) * (around.below + around.tied)
        surplus = (rank_of(pool, gap) - rank_of(own, own_gap) - expected) / math.sqrt(m)
        x[SURPLUS_LEFT], x[SURPLUS_RIGHT] = min(max(surplus, 0), FAR), min(max(-surplus, 0), FAR)
        x[LINE_ELIGIBLE] = pool[0].total / m


@inlined
def _show_metric(game: Game, x: np.ndarray, choices: np.ndarray) -> float:
    pool, m = eligible_pool(game), remaining(game)
    unit, mean_distance, tied = metric_scales(game, game.matrix)
    _shared_features(game, x, unit, unit / mean_distance, tied)
    x[METRIC_ELIGIBLE] = pool[0].total / m
    for place, (length, request) in enumerate(nearest_four(game, CANDIDATES)):
        x[FIRST_DISTANCE + place] = NOBODY if request == WAIT else min(length / unit, FAR)
        choices[place + 1] = ILLEGAL if request == WAIT else request
    return mean_distance


@inlined
def show_end(buffers: Any, row: int) -> None:
    for index in range(buffers.features.shape[1]):
        buffers.features[row, index] = 0
    for action in range(buffers.choices.shape[1]):
        buffers.choices[row, action] = ILLEGAL if action else WAIT


@inlined
def observe_line(game: Game, buffers: Any, row: int) -> None:
    if remaining(game) == 0:
        show_end(buffers, row)
    else:
        buffers.choices[row, 0] = ILLEGAL if is_forced(game) else WAIT
        _show_line(game, buffers.features[row], buffers.choices[row])


@inlined
def observe_metric(game: Game, buffers: Any, row: int) -> float:
    """Return the mean distance to recent arrivals, too."""
    if remaining(game) == 0:
        show_end(buffers, row)
        return 0.0
    buffers.choices[row, 0] = ILLEGAL if is_forced(game) else WAIT
    return _show_metric(game, buffers.features[row], buffers.choices[row])


@inlined
def recover_choices(logs: np.ndarray, choices: np.ndarray) -> None:
    """Mark each action as ILLEGAL or not, by one observation alone."""
    is_over, stride = logs[REMAINING] == 0, NEIGHBOURS if len(choices) == 3 else 1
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
    name = "nearest"
    needs_past = True
    growing_features: ClassVar[list[int]] = [REMAINING, SLACK, SEEN]  # their range grows with n
    observation_space: spaces.Box

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        on_line = BIPARTITE_FEATURES if problem.bipartite else LINE_FEATURES
        self.size = on_line if problem.on_line else METRIC_FEATURES
        high = np.full(self.size, math.ceil(math.log(NOBODY)), np.float32)
        high[REMAINING] = math.ceil(math.log(MAX_N))
        self.observation_space = spaces.Box(np.zeros_like(high), high)
        self.action_space = spaces.Discrete(3 if problem.on_line else 1 + CANDIDATES)
        self.bytes_per_request = 8

    @property
    def observe(self) -> Callable[..., Any]:
        return observe_line if self.problem.on_line else observe_metric

    @property
    def finish(self) -> Callable[..., None]:
        return _take_logs

    def new_buffers(self, count: int) -> NearestBuffers:
        features = np.zeros((count, self.size), np.float32)
        return NearestBuffers(self._new_choices(count), features)

    def window(self, buffers: NearestBuffers, rows: int | slice) -> np.ndarray:
        return buffers.features[rows]

    def is_same(self, observation: Any, window: np.ndarray) -> bool:
        return observation.ndim == window.ndim and observation.tobytes() == window.tobytes()

    def copied(self, whole: np.ndarray) -> np.ndarray:
        return whole.copy()

    def checked(self, observation: Any) -> np.ndarray:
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
        counts, seen = values[:, [REMAINING, SEEN]], values[:, SEEN]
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
