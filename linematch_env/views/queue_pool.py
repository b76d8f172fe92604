"""The queue's pool view: those who wait and for how long, with an action for each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine.candidates import distance_at, distance_to, side_of
from ..engine.intrinsics import keep_small
from ..engine.jit import inlined, subroutine
from ..engine.pool import NONE
from ..engine.queue.neighbours import first_beside, next_beside
from ..engine.queue.rules import has_turn, may_match, waited_by
from ..engine.queue.state import Queue
from ..engine.sorted_arrays import LANES, count_at_most, insert_at
from ..engine.state import WAIT
from ..problem.metrics import LINE
from ..problem.queue.definition import QueueProblem
from ..problem.queue.history import ARRIVAL, LAST_CALL
from .base import ILLEGAL
from .pool import SIZE, PoolView, first_entry, take_next

TURN = 1  # among the counters


class QueueBuffers(NamedTuple):
    choices: np.ndarray
    locations: np.ndarray  # the request's coordinates, then those of the pool
    counters: np.ndarray
    flags: np.ndarray  # the action mask, the pool's sides, the request's, and the last call
    clocks: np.ndarray  # the request's wait, those of the pool, and the time
    scratch: np.ndarray


@subroutine
def _cut_off(queue: Queue, nearest: np.ndarray, room: int) -> tuple[float, int]:
    """Return the distance at which the nearest eligible requests fill the view.

    The second number is how many of those at that very distance have a place.
    """
    keep_small()
    found = 0
    for direction in range(2):
        slot = first_beside(queue, direction == 1)
        while slot != NONE:
            length = distance_at(queue, slot)
            if found < room or length < nearest[found - 1]:
                found = min(found + 1, room)
                insert_at(nearest, found - 1, count_at_most(nearest, found - 1, length), length)
            elif queue.metric == LINE:
                break
            slot = next_beside(queue, slot, direction == 1)
    if found == 0:
        return -1.0, 0
    bar = nearest[found - 1]
    return bar, found - count_at_most(nearest, found, np.nextafter(bar, -np.inf))


@inlined
def _observe(queue: Queue, buffers: QueueBuffers, row: int) -> None:
    choices, locations = buffers.choices[row], buffers.locations[row]
    flags, clocks, status = buffers.flags[row], buffers.clocks[row], queue.status
    t, actions, dim, is_on = status.t, len(choices), queue.requests.shape[1], has_turn(queue)
    for axis in range(dim):
        locations[axis] = queue.requests[t, axis] if is_on else 0.0
    choices[0], flags[0] = WAIT, 1
    flags[-2], flags[-1] = side_of(queue, t) if is_on else 0, status.turn == LAST_CALL
    clocks[0], clocks[-1] = waited_by(queue, t) if is_on else 0.0, status.now

    size, others = 0, status.waiting - (status.turn != ARRIVAL) if is_on else 0
    is_full = others >= actions
    bar, at_bar = _cut_off(queue, buffers.scratch, actions - 1) if is_full else (np.inf, 0)
    first, second = queue.pools[0], queue.pools[len(queue.pools) - 1]
    slot, other = first_entry(first), first_entry(second) if queue.bipartite else NONE
    for _ in range(status.waiting if is_on else 0):
        request, slot, other = take_next(first, second, slot, other)
        if request == t:
            continue
        if is_full:
            length = distance_to(queue, request)
            is_rival = queue.bipartite and queue.sides[request] == queue.sides[t]
            if is_rival or length > bar or (length == bar and at_bar == 0):
                continue
            at_bar -= length == bar
        size += 1
        for axis in range(dim):
            locations[size * dim + axis] = queue.requests[request, axis]
        flags[size], flags[actions + size - 1] = may_match(queue, request), side_of(queue, request)
        choices[size], clocks[size] = request if flags[size] else ILLEGAL, waited_by(queue, request)
    for action in range(size + 1, buffers.counters[row, SIZE] + 1):  # what the last pool left
        for axis in range(dim):
            locations[action * dim + axis] = 0.0
        flags[action] = flags[actions + action - 1] = 0
        choices[action], clocks[action] = ILLEGAL, 0.0
    buffers.counters[row, SIZE], buffers.counters[row, TURN] = size, (status.turns + 1) * is_on


class QueuePoolView(PoolView):
    is_countdown = False
    counter = "turn"

    def __init__(self, problem: QueueProblem) -> None:
        self.problem = problem

        def seconds(count: int) -> spaces.Box:
            return spaces.Box(0, 1e30, (count,), np.float64)

        parts = {
            "turn": spaces.Box(0, 2**62, (1,), np.int64),
            "last_call": spaces.MultiBinary(1),
            "time": seconds(1),
            "waited": seconds(1),
            "pool_waited": seconds(problem.pool_limit),
        }
        self._lay_out(problem.pool_limit, parts)
        self.bytes_per_request = 32

    @property
    def observe(self) -> Callable[..., None]:
        return _observe

    def new_buffers(self, count: int) -> Any:
        choices, locations, counters, _ = super().new_buffers(count)
        flags, clocks = (
            np.zeros((count, 2 * self.room + 3), np.int8),
            np.zeros((count, self.room + 2)),
        )
        return QueueBuffers(
            choices, locations, counters, flags, clocks, np.zeros(self.room + LANES)
        )

    def _places(self) -> dict[str, tuple[str, slice]]:
        end = 2 * self.room + 2
        return super()._places() | {
            "last_call": ("flags", slice(end, None)),
            "waited": ("clocks", slice(1)),
            "pool_waited": ("clocks", slice(1, -1)),
            "time": ("clocks", slice(-1, None)),
        }

    def starts_of(self, observations: Any) -> np.ndarray:
        return observations["turn"][:, 0] == 1
