"""Algorithm 1, one request at a time. examples/framework.py has it in plain Python.

Waiting requests stay filed under their initial bucket f¹. A bucket of phase k is then a run of
β^(k-1) initial buckets, and merging moves nothing.
"""

from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    NONE,
    WAIT,
    Game,
    Games,
    Plan,
    inlined,
    is_forced,
    kernel,
    key_at,
    label_at,
    left_of,
    new_labels,
    pools,
    right_of,
    uniforms_at,
    write_labels,
)

from .buckets import FindInitialBuckets, Mapping, for_batches
from .schedule import Schedule


class State(NamedTuple):
    """What the Framework's compiled `decide` reads and writes, for a batch of games."""

    t0: int
    b: int  # initial buckets, between the left one (0) and the right one (b + 1)
    widths: np.ndarray  # for each phase, the step that ends it and its initial buckets to a bucket
    initial: np.ndarray  # f¹ of the requests at hand
    waiting: np.ndarray  # for each game, a pool ordered by f¹


@inlined
def _bucket(state: State, initial: int, width: int) -> int:
    """f^k. The left and the right bucket never merge."""
    if initial > state.b:
        return initial
    return int(np.int64(np.uint32(initial + width - 1) // np.uint32(width)))


@inlined
def decide(state: State, row: int, game: Game) -> int:
    t, phase = game.status.t, 0
    if t < state.t0:
        return WAIT
    while t >= state.widths[phase, 0]:  # phases shrink geometrically, so this is seldom long
        phase += 1
    waiting, width = state.waiting[row], state.widths[phase, 1]
    initial = int(np.int64(label_at(state.initial, row, t)))
    position = pools.locate(waiting, float(initial))
    in_phase = width > 0 and not is_forced(game)  # a forced match is the paper's break

    # The "arbitrary" request is the one fewest initial buckets away, which takes only order.
    chosen, fewest = NONE, state.b + 2
    for slot in (left_of(waiting, position), right_of(waiting, position)):
        if slot != NONE:
            other = int(key_at(waiting, slot))
            allowed = not in_phase or _bucket(state, other, width) == _bucket(state, initial, width)
            if allowed and abs(other - initial) < fewest:
                chosen, fewest = slot, abs(other - initial)

    if chosen == NONE:
        pools.insert(waiting, position, float(initial), t)
        return WAIT
    partner = pools.id_at(waiting, chosen)
    pools.remove(waiting, chosen)
    return partner


@kernel
def _refile(
    waiting: np.ndarray, rows: np.ndarray, partners: np.ndarray, initial: np.ndarray
) -> None:
    for index in range(len(rows)):
        pool = waiting[rows[index]]
        pools.clear(pool)
        for request in range(initial.shape[1]):
            if partners[rows[index], request] == WAIT:
                key = float(initial[index, request])
                pools.insert(pool, pools.locate(pool, key), key, request)


class Phases(Plan):
    """The Framework's memory for a batch of games, and the part of its work that runs in Python.

    It calls FindInitialBuckets at step t₀, and gives each later request its initial bucket.
    """

    def __init__(
        self, games: Games, seeds: np.ndarray, schedule: Schedule, t0: int, find: FindInitialBuckets
    ) -> None:
        self.games, self.seeds, self.find = games, seeds, find
        self.mapping: Mapping | None = None  # f, for the rows that were last prepared
        self._learned_for = b""
        self._is_unfiled = np.ones(len(seeds), bool)
        waiting = np.zeros((len(seeds), pools.nodes_needed(games.n // 2)), pools.NODE)
        initial = new_labels(games, np.int32)
        self.state = State(t0, schedule.buckets, schedule.widths, initial, waiting)

    def prepare(self, rows: np.ndarray, start: int, stop: int) -> int:
        state = self.state
        if start < state.t0:
            return state.t0
        if self.mapping is None or self._learned_for != rows.tobytes():
            self.mapping = for_batches(self.find, *self._requests(rows, 0, state.t0), state.b)
            self._learned_for = rows.tobytes()
        unfiled = rows if self._is_unfiled[rows].any() else rows[:0]
        first = 0 if len(unfiled) else start
        initial = self.mapping(*self._requests(rows, first, stop))
        _refile(state.waiting, unfiled, self.games.partners, initial[:, : start - first].copy())
        self._is_unfiled[unfiled] = False
        write_labels(state.initial, rows, start, initial[:, start - first :])
        return stop

    def catch_up(self, rows: np.ndarray) -> None:
        self.mapping, self._is_unfiled[rows] = None, True

    def _requests(self, rows: np.ndarray, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Return locations and tags, in arrays that a user's function may write to."""
        return self.games.requests[rows, start:stop, 0], uniforms_at(self.seeds[rows], start, stop)
