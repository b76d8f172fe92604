"""The kernels by which a live queue takes a request out, or puts one back, between turns.

Each works on the first row, and trusts its caller that the request is as it says.
"""

from ...problem.queue.history import ARRIVAL, GAVE_UP, NO_TURN
from ..jit import kernel
from ..pool import clear
from ..state import WAIT
from .rules import enter_pool, give_up, has_turn, leave_pool, open_turn, pass_time, record_departure
from .state import Queues, queue_at


@kernel
def take_out(queues: Queues, request: int, when: float, gives_up: bool) -> None:
    """Let a request that has arrived and still waits leave at `when`, unmatched.

    Only one that `gives_up` is a loss, and counts towards the rate of giving up. Any other may also
    leave during a turn that a failing agent has left open, and then time stands still.
    """
    queue = queue_at(queues, 0)
    status = queue.status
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
def put_back(queues: Queues, request: int, when: float, are_renumbered: bool) -> None:
    """Open the turn of a request that arrives at `when`, but has the id of an earlier time.

    No other event may be due before that. If others who wait `are_renumbered` to make room for it,
    the pools are filled anew.
    """
    queue = queue_at(queues, 0)
    status = queue.status
    cost = pass_time(queue, when)
    status.cost += cost
    status.arrived, status.oldest = status.known, min(status.oldest, request)
    if are_renumbered:
        for side in range(len(queue.pools)):
            clear(queue.pools[side])
        status.waiting = status.oldest = 0
        status.stamp += 1
        for other in range(status.arrived):
            if other != request and queue.partners[other] == WAIT:
                enter_pool(queue, other)
        while status.oldest < request and queue.partners[status.oldest] != WAIT:
            status.oldest += 1
    queue.partners[request] = WAIT
    open_turn(queue, request, ARRIVAL)
