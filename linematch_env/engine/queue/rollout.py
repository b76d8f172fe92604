"""Playing queues with a compiled `decide`."""

from collections.abc import Callable
from functools import cache
from typing import Any

from ..jit import closure_kernel, kernel
from ..state import WAIT
from .rules import enter_pool, has_turn, may_match, play_turn, restart, resume
from .state import Queue, Queues, queue_at

ASK = -4  # in place of a partner: the agent has work for Python first
DONE, PAUSED, ASKING, REFUSED = range(4)  # why `play` has returned
QueueDecision = Callable[[Any, int, Queue], int]


@cache
def build_play_kernel(decide: QueueDecision) -> Callable[[Queues, Any, int, int], tuple[int, int]]:
    """Return the kernel that plays queues with this agent's decision."""

    def play(queues: Queues, state: Any, first: int, most_turns: int) -> tuple[int, int]:
        """Play the rows from `first` on, up to their horizons. Return why and where it stopped."""
        for row in range(first, len(queues.status)):
            queue = queue_at(queues, row)
            resume(queue)
            while has_turn(queue):
                if most_turns == 0:
                    return PAUSED, row
                most_turns -= 1
                partner = decide(state, row, queue)
                if partner != WAIT and not may_match(queue, partner):
                    return ASKING if partner == ASK else REFUSED, row
                play_turn(queue, partner)
        return DONE, len(queues.status)

    return closure_kernel(play)


@kernel
def fill_pools(queues: Queues, arrived: int) -> None:
    """Start each row as if so many requests had arrived, of which `partners` tells who waits."""
    for row in range(len(queues.status)):
        queue = queue_at(queues, row)
        restart(queue)
        queue.status.arrived = arrived
        for request in range(arrived):
            if queue.partners[request] == WAIT:
                enter_pool(queue, request)
