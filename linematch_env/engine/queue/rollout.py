"""Playing queues with a compiled `decide`.

As in the paper's game, each agent gets a loop of its own, and all call one copy of the rules.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ...problem.queue.definition import QueueInstances
from ...problem.queue.history import ARRIVAL
from ...problem.restrictions import widened
from ..distances import coordinates_in
from ..jit import c_function_address, closure_kernel, kernel
from ..pointers import address_of, call_at, value_at
from ..state import WAIT
from .groups import join_group
from .rules import enter_pool, has_turn, may_match, play_turn, restart, resume
from .state import Queue, Queues, blank_groups, no_queues, queue_at, queue_type

ASK = -4  # in place of a partner: the agent has work for Python first
DONE, PAUSED, ASKING, REFUSED, GOES_ON = range(5)  # why `play` has returned, or that it need not
QueueDecision = Callable[[Any, int, Queue], int]


@cache
def address_of_rules(on_line: bool) -> int:
    """Compile the step between two decisions, and return its address."""
    numba_type = queue_type(on_line)

    def step(queue_address: int, partner: int, has_decided: int) -> int:
        """Play the open turn, if the agent has decided it, and go on to the next."""
        queue = value_at(queue_address, numba_type)
        if not has_decided:
            resume(queue)
        elif partner == WAIT or may_match(queue, partner):
            play_turn(queue, partner)
        else:
            return ASKING if partner == ASK else REFUSED
        return GOES_ON if has_turn(queue) else DONE

    return c_function_address(step, (numba.int64,) * 3)


@cache
def build_play_kernel(decide: QueueDecision) -> Callable[..., tuple[int, int]]:
    """Return the kernel that plays queues with this agent's decision."""

    def play(
        queues: Queues, state: Any, first: int, most_turns: int, rules_address: int
    ) -> tuple[int, int]:
        """Play the rows from `first` on, up to their horizons. Return why and where it stopped."""
        for row in range(first, len(queues.status)):
            queue = queue_at(queues, row)
            queue_address = address_of(queue)
            outcome = call_at(rules_address, queue_address, WAIT, 0)
            while outcome == GOES_ON:
                if most_turns == 0:
                    return PAUSED, row
                most_turns -= 1
                partner = np.int64(decide(state, row, queue))
                outcome = call_at(rules_address, queue_address, partner, 1)
            if outcome != DONE:
                return outcome, row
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


def make_room(queues: Queues, instances: QueueInstances) -> tuple[Queues, QueueInstances]:
    """Give the requests of both as many columns, as only some episodes may have restrictions."""
    dim = coordinates_in.py_func(queues.metric, queues.matrix)  # type: ignore[attr-defined]
    queues = with_columns(queues, dim, instances.requests.shape[-1])
    requests = widened(instances.requests, dim, queues.requests.shape[-1])
    return queues, instances._replace(requests=requests)


def with_columns(queues: Queues, dim: int, width: int) -> Queues:
    """Return the same queues with room for restrictions, in at least `width` columns."""
    if width <= queues.requests.shape[-1]:
        return queues
    buckets, links = blank_groups(*queues.times.shape)
    wider = queues._replace(
        requests=widened(queues.requests, dim, width), buckets=buckets, links=links
    )
    _link_groups(wider)
    return wider


@kernel
def _link_groups(queues: Queues) -> None:
    for row in range(len(queues.status)):
        queue = queue_at(queues, row)
        is_newcomer = queue.status.turn == ARRIVAL  # who has not entered the pool
        for request in range(queue.status.arrived - is_newcomer):
            if queue.partners[request] == WAIT:
                join_group(queue, request)


def compile_rules(on_line: bool) -> None:
    """Get ready what the loops of all agents share."""
    address_of_rules(on_line)
    fill_pools(no_queues(on_line), 0)
