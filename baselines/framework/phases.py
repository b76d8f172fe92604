"""Algorithm 1, one request at a time.

Waiting requests stay filed under their initial bucket f¹. A bucket of phase k is then a run of
β^(k-1) initial buckets, and merging moves nothing.
"""

from typing import NamedTuple

import numpy as np

from linematch_env.play.compiled import Plan
from linematch_env.problem import pool as pools
from linematch_env.problem.pool import NONE, id_at, insert, key_at, left_of, locate, right_of
from linematch_env.problem.rules import is_forced
from linematch_env.problem.state import WAIT, Game, Games
from linematch_env.support.errors import LineMatchError
from linematch_env.support.jit import inlined, kernel
from linematch_env.support.randomness import uniforms_at

from .buckets import FindInitialBuckets, Mapping
from .schedule import Schedule


class State(NamedTuple):
    t0: int
    b: int  # initial buckets, between the left one (0) and the right one (b + 1)
    width: int  # initial buckets in each bucket of this phase; 0 after the last phase
    first: int  # the step of `initial[:, 0]`
    initial: np.ndarray  # f¹ of the requests at hand
    waiting: np.ndarray  # for each game, a pool ordered by f¹


@inlined
def _bucket(state: State, initial: int) -> int:
    """f^k. The left and the right bucket never merge."""
    if initial > state.b:
        return initial
    return int(np.int64(np.uint32(initial + state.width - 1) // np.uint32(state.width)))


@inlined
def decide(state: State, row: int, game: Game) -> int:
    t = game.status.t
    if t < state.t0:
        return WAIT
    waiting, initial = state.waiting[row], int(np.int64(state.initial[row, t - state.first]))
    gap = locate(waiting, float(initial))
    in_phase = state.width > 0 and not is_forced(game)  # a forced match is the paper's break

    # The "arbitrary" request is the one fewest initial buckets away, which takes only order.
    chosen, fewest = NONE, state.b + 2
    for slot in (left_of(waiting, gap), right_of(waiting, gap)):
        if slot != NONE:
            other = int(key_at(waiting, slot))
            allowed = not in_phase or _bucket(state, other) == _bucket(state, initial)
            if allowed and abs(other - initial) < fewest:
                chosen, fewest = slot, abs(other - initial)

    if chosen == NONE:
        insert(waiting, gap, float(initial), t)
        return WAIT
    partner = id_at(waiting, chosen)
    pools.remove(waiting, chosen)
    return partner


@kernel
def _refile(waiting: np.ndarray, requests: np.ndarray, initial: np.ndarray) -> None:
    pools.clear(waiting)
    for index in range(len(requests)):
        key = float(initial[index])
        insert(waiting, locate(waiting, key), key, requests[index])


class Phases(Plan):
    """Calls FindInitialBuckets at t₀, and merges the buckets at the end of each phase."""

    def __init__(
        self, games: Games, seeds: np.ndarray, schedule: Schedule, t0: int, find: FindInitialBuckets
    ) -> None:
        self.games, self.seeds, self.schedule, self.find = games, seeds, schedule, find
        self.phase_ends = schedule.phase_ends
        self.mappings: list[Mapping] = []
        waiting = np.zeros((len(seeds), pools.nodes_needed(games.n // 2)), pools.NODE)
        initial = np.zeros((len(seeds), 0), np.int32)
        self.state = State(t0, schedule.buckets, 1, 0, initial, waiting)

    def prepare(self, start: int, stop: int) -> int:
        if start < self.state.t0:
            return min(stop, self.state.t0)
        if not self.mappings:
            self.catch_up()
        if not self.state.first <= start < self.state.first + self.state.initial.shape[1]:
            tags = uniforms_at(self.seeds, start, stop)
            locations = self.games.requests[:, start:stop, 0].copy()  # a user's f may write to it
            initial = [
                self._apply(*each) for each in zip(self.mappings, locations, tags, strict=True)
            ]
            self.state = self.state._replace(first=start, initial=np.array(initial))
        self.state = self.state._replace(width=self.width_at(start))
        ends = [end for end in self.phase_ends if end > start]
        return min(stop, self.state.first + self.state.initial.shape[1], *ends)

    def width_at(self, t: int) -> int:
        """Count the initial buckets in a bucket at step t (from 0); 0 after the last phase."""
        merges = sum(end <= t for end in self.phase_ends)
        return self.schedule.beta**merges if merges < len(self.phase_ends) else 0

    def catch_up(self) -> None:
        """Learn f from the first t₀ requests, and file everyone who waits."""
        t, t0 = int(self.games.status["t"][0]), self.state.t0
        self.mappings = []
        if t < t0:
            return
        self.state = self.state._replace(initial=self.state.initial[:, :0].copy())
        for row, tags in enumerate(uniforms_at(self.seeds, 0, t)):
            locations = self.games.requests[row, :t, 0].copy()
            mapping = self.find(locations[:t0], tags[:t0], self.state.b)
            self.mappings.append(mapping)
            waiting = np.flatnonzero(self.games.partners[row, :t] == WAIT)
            initial = self._apply(mapping, locations[waiting], tags[waiting])
            _refile(self.state.waiting[row], waiting, initial)

    def _apply(self, mapping: Mapping, locations: np.ndarray, tags: np.ndarray) -> np.ndarray:
        if not len(locations):
            return np.zeros(0, np.int32)
        buckets, last = np.asarray(mapping(locations, tags)), self.state.b + 1
        is_whole = buckets.shape == locations.shape and buckets.dtype.kind in "iu"
        if not is_whole or buckets.min() < 0 or buckets.max() > last:
            raise LineMatchError(f"The bucket mapping must give each request an int, 0 to {last}.")
        return buckets.astype(np.int32, copy=False)
