"""The kernels by which a live queue takes a request out, or puts one back, between turns.

Each works on the first row, and trusts its caller that the request is as it says. Each is a whole
edit, since Ctrl-C can come between two kernels but not inside one.
"""

from typing import NamedTuple

import numpy as np

from ...problem.queue.history import ARRIVAL, GAVE_UP, NO_TURN
from ..jit import inlined, kernel, subroutine
from ..state import WAIT
from .rules import (
    clear_pools,
    enter_pool,
    give_up,
    has_turn,
    leave_pool,
    open_turn,
    pass_time,
    record_departure,
)
from .state import Queue, Queues, queue_at


class Tickets(NamedTuple):
    """A *ticket* is a request's number in order of admission. It stays when the request's id moves.

    Attributes:
        of_request: The ticket of each request, by its id.
        requests: The id of each ticket's request.
    """

    of_request: np.ndarray
    requests: np.ndarray


@inlined
def _copy_row(queue: Queue, tickets: Tickets, source: int, target: int) -> None:
    for column in range(queue.requests.shape[1]):
        queue.requests[target, column] = queue.requests[source, column]
    if queue.bipartite:
        queue.sides[target] = queue.sides[source]
    queue.times[target], queue.partners[target] = queue.times[source], queue.partners[source]
    queue.memos[target] = queue.memos[source]
    if len(queue.is_idle):
        queue.is_idle[target] = queue.is_idle[source]
    tickets.of_request[target] = ticket = tickets.of_request[source]
    tickets.requests[ticket] = target


@subroutine
def _move_gap(queue: Queue, tickets: Tickets, gap: int, place: int) -> bool:
    """Shift rows until the unused row `gap` is at `place`. Return whether any of them waits."""
    has_moved, step = False, 1 if gap < place else -1
    for target in range(gap, place, step):
        has_moved |= queue.partners[target + step] == WAIT
        _copy_row(queue, tickets, target + step, target)
    return has_moved


@kernel
def take_out(queues: Queues, tickets: Tickets, request: int, when: float, gives_up: bool) -> None:
    """Let a request that still waits leave at `when`, unmatched.

    Only one that `gives_up` is a loss, and counts towards the rate of giving up. Any other may also
    leave during a turn that a failing agent has left open, and then time stands still.
    """
    queue = queue_at(queues, 0)
    status = queue.status
    if request >= status.arrived:  # a call was cut short before its arrival was played
        status.known -= 1
        _move_gap(queue, tickets, request, status.known)
        return
    if status.arrived < status.known:  # an arrival before `when` may be to come
        when = status.now
    if gives_up:
        cost = give_up(queue, request, when)
        status.cost += cost
        return
    if not has_turn(queue):
        cost = pass_time(queue, when)
        status.cost += cost
    is_current = has_turn(queue) and request == status.t
    if not (is_current and status.turn == ARRIVAL):  # a newcomer has not entered the pool
        leave_pool(queue, request)
    record_departure(queue, request, GAVE_UP)
    if is_current:
        status.turn = NO_TURN
    elif has_turn(queue):
        open_turn(queue, status.t, status.turn)  # its place in the pool may have moved


@kernel
def put_back(
    queues: Queues, tickets: Tickets, written: int, unused: int, request: int, when: float
) -> None:
    """Open the turn of a request that arrives at `when`, but has the id of an earlier time.

    No other event may be due before that.

    Args:
        written: The spare row that holds it.
        unused: The row that is given up for it, which may be the first after all the known ones.
        request: Its id, which is the row that it moves to.
    """
    queue = queue_at(queues, 0)
    status = queue.status
    cost = pass_time(queue, when)
    status.cost += cost
    status.known = status.arrived = max(status.known, unused + 1)
    are_renumbered = _move_gap(queue, tickets, unused, request)
    _copy_row(queue, tickets, written, request)
    queue.partners[request], status.oldest = WAIT, min(status.oldest, request)
    if are_renumbered:
        clear_pools(queue)
        status.oldest = 0
        for other in range(status.arrived):
            if other != request and queue.partners[other] == WAIT:
                enter_pool(queue, other)
        while queue.partners[status.oldest] != WAIT:
            status.oldest += 1
    open_turn(queue, request, ARRIVAL)
