"""Playing queues with a compiled `decide`, and what a live queue asks of the rules."""

from typing import Any

from ..jit import kernel
from ..state import WAIT
from .rules import empty, end_turn, enter, give_up, has_turn, may_match, resume
from .state import Queues, queue_at

ASK = -4  # in place of a partner: the agent has work for Python first
DONE, PAUSED, ASKING, REFUSED = range(4)
decide: Any = None  # each agent's kernel sees its own function under this name


def play(queues: Queues, state: Any, first: int, budget: int) -> tuple[int, int]:
    """Play the rows from `first` on, for at most `budget` turns. Return why and where it ended."""
    for row in range(first, len(queues.status)):
        queue = queue_at(queues, row)
        resume(queue)
        while has_turn(queue):
            if budget == 0:
                return PAUSED, row
            partner, budget = decide(state, row, queue), budget - 1
            if partner != WAIT and not may_match(queue, partner):
                return ASKING if partner == ASK else REFUSED, row
            end_turn(queue, partner)
    return DONE, len(queues.status)


@kernel
def fill_pools(queues: Queues, arrived: int) -> None:
    """Start each row with so many requests behind it, of which `partners` tells who waits."""
    for row in range(len(queues.status)):
        queue = queue_at(queues, row)
        empty(queue)
        queue.status.arrived = arrived
        for request in range(arrived):
            if queue.partners[request] == WAIT:
                enter(queue, request)


@kernel
def cancel(queues: Queues, request: int, when: float) -> None:
    """Let a request of the first row leave, if it waits and no turn is open."""
    queue = queue_at(queues, 0)
    is_there = 0 <= request < queue.status.arrived and queue.partners[request] == WAIT
    if is_there and not has_turn(queue):
        cost = give_up(queue, request, when)
        queue.status.cost += cost
