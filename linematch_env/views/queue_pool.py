"""The queue's pool view: those who wait and for how long, with an action for each."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine.candidates import distance_at, distance_to, is_restricted, side_of
from ..engine.distances import coordinates_in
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
from .base import ILLEGAL, Observe
from .pool import SIZE, Parts, PoolView, first_entry, take_next

TURN = 1  # the counter that holds the turn's number, in place of the requests left


class QueueBuffers(NamedTuple):
    """The observation buffers of the queue's pool view, with a row for each queue."""

    choices: np.ndarray  # the id of the partner that each action picks, or WAIT or ILLEGAL
    locations: np.ndarray  # the request's coordinates, then those of the pool
    counters: np.ndarray  # SIZE and TURN
    flags: np.ndarray  # the action mask, the pool's sides, the request's, and the last call
    clocks: np.ndarray  # the request's wait, those of the pool, and the time
    scratch: np.ndarray  # room for `_cut_off` to sort distances in; all rows share it


@subroutine
def _cut_off(queue: Queue, nearest: np.ndarray, room: int) -> tuple[float, int]:
    """Return the distance at which the nearest eligible requests fill the view.

    The second number is how many of those at that very distance have a place.
    """
    keep_small()
    found = 0
    # Among restrictions, a walk may end at `max_distance` in one direction and not in the other.
    limit = queue.max_distance if is_restricted(queue) else np.inf
    for direction in range(2):
        slot = first_beside(queue, direction == 1)
        while slot != NONE:
            length = distance_at(queue, slot)
            if length <= limit and (found < room or length < nearest[found - 1]):
                found = min(found + 1, room)
                insert_at(nearest, found - 1, count_at_most(nearest, found - 1, length), length)
            elif queue.metric == LINE:
                break
            slot = next_beside(queue, slot, direction == 1)
    if found == 0:
        return -1.0, 0
    farthest = nearest[found - 1]
    return farthest, found - count_at_most(nearest, found, np.nextafter(farthest, -np.inf))


@inlined
def _observe(queue: Queue, buffers: QueueBuffers, row: int) -> None:
    """Fill one row of the buffers."""
    choices = buffers.choices[row]
    locations = buffers.locations[row]
    flags = buffers.flags[row]
    clocks = buffers.clocks[row]
    status = queue.status
    t = status.t
    actions = len(choices)
    dim = coordinates_in(queue.metric, queue.matrix)
    is_on = has_turn(queue)

    for axis in range(dim):
        locations[axis] = queue.requests[t, axis] if is_on else 0.0
    choices[0] = WAIT
    flags[0] = 1  # waiting is always legal
    flags[-2] = side_of(queue, t) if is_on else 0
    flags[-1] = status.turn == LAST_CALL
    clocks[0] = waited_by(queue, t) if is_on else 0.0
    clocks[-1] = status.now

    # After its arrival the request is itself among those who wait, but is not shown with them.
    others = status.waiting - (status.turn != ARRIVAL) if is_on else 0
    is_full = others >= actions
    farthest, ties_left = _cut_off(queue, buffers.scratch, actions - 1) if is_full else (np.inf, 0)
    first = queue.pools[0]
    second = queue.pools[len(queue.pools) - 1]
    slot = first_entry(first)
    other = first_entry(second) if queue.bipartite else NONE
    size = 0
    for _ in range(status.waiting if is_on else 0):
        request, slot, other = take_next(first, second, slot, other)
        if request == t:
            continue
        if is_full:
            length = distance_to(queue, request)
            is_same_side = queue.bipartite and queue.sides[request] == queue.sides[t]
            if is_same_side or length > farthest or (length == farthest and ties_left == 0):
                continue
            ties_left -= length == farthest
        size += 1
        for axis in range(dim):
            locations[size * dim + axis] = queue.requests[request, axis]
        flags[size] = may_match(queue, request)
        flags[actions + size - 1] = side_of(queue, request)
        choices[size] = request if flags[size] else ILLEGAL
        clocks[size] = waited_by(queue, request)

    # If the pool has shrunk, blank what is left of the observation before.
    for action in range(size + 1, buffers.counters[row, SIZE] + 1):
        for axis in range(dim):
            locations[action * dim + axis] = 0.0
        flags[action] = flags[actions + action - 1] = 0
        choices[action] = ILLEGAL
        clocks[action] = 0.0
    buffers.counters[row, SIZE] = size
    buffers.counters[row, TURN] = (status.turns + 1) * is_on


class QueuePoolView(PoolView):
    """The view of `view="pool"` in a queue: the pool view, with waiting times and the clock.

    It shows up to `problem.pool_limit` requests. docs/queue.md lists the parts.
    """

    is_countdown = False
    counter = "turn"

    def __init__(self, problem: QueueProblem) -> None:
        self.problem = problem

        def seconds(count: int) -> spaces.Box:
            return spaces.Box(0, 1e30, (count,), np.float64)

        parts: dict[str, spaces.Box | spaces.MultiBinary] = {
            "turn": spaces.Box(0, 2**62, (1,), np.int64),
            "last_call": spaces.MultiBinary(1),
            "time": seconds(1),
            "waited": seconds(1),
            "pool_waited": seconds(problem.pool_limit),
        }
        self._lay_out(problem.pool_limit, parts)
        self.bytes_per_request = 32

    @property
    def observe(self) -> Observe:
        return _observe

    def new_buffers(self, count: int) -> QueueBuffers:
        plain = super().new_buffers(count)
        return QueueBuffers(
            choices=plain.choices,
            locations=plain.locations,
            counters=plain.counters,
            flags=np.zeros((count, 2 * self.room + 3), np.int8),
            clocks=np.zeros((count, self.room + 2)),
            scratch=np.zeros(self.room + LANES),
        )

    def _places(self) -> dict[str, tuple[str, slice]]:
        end = 2 * self.room + 2
        return super()._places() | {
            "last_call": ("flags", slice(end, None)),
            "waited": ("clocks", slice(1)),
            "pool_waited": ("clocks", slice(1, -1)),
            "time": ("clocks", slice(-1, None)),
        }

    def starts_of(self, observations: Parts) -> np.ndarray:
        return observations["turn"][:, 0] == 1
