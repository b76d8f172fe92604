"""Knowing who has nobody to meet, so that ticks can pass over them.

Off the line, under a `max_distance`, most of a crowded pool may wait for a partner to come within
reach. Such a request is marked *idle* after a turn, and stays so until one does.
"""

import numpy as np

from ..candidates import distance_to, eligible_pool
from ..intrinsics import keep_small
from ..jit import inlined, subroutine
from ..kd_tree import FEW
from ..pool import NONE, id_at, right_of, select
from .groups import is_only_member
from .neighbours import nearest_allowed
from .state import Queue


@subroutine
def note_wait(queue: Queue, has_arrived: bool) -> None:
    """Update the marks, as the current request ends its turn and waits."""
    keep_small()
    pool = eligible_pool(queue)
    is_idle = pool[0].total > FEW and nearest_allowed(queue, 1)[0][0] > queue.max_distance
    queue.is_idle[queue.status.t] = is_idle
    slot = select(pool, 0) if has_arrived and pool[0].total and not is_idle else NONE
    while slot != NONE:
        request, slot = id_at(pool, slot), right_of(pool, slot + 1)
        if queue.is_idle[request] and distance_to(queue, request) <= queue.max_distance:
            queue.is_idle[request] = False


@inlined
def is_alone(queue: Queue, request: int) -> bool:
    """Return whether it is plain at a glance that nobody waits whom a request may meet.

    Args:
        queue: The queue.
        request: The id of a request that is in a pool.

    Returns:
        True only if it is alone in its group, or has nobody in reach. False proves nothing.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3, group=["eu", "us", "eu"])
        >>> _ = env.reset(seed=0), env.step(0)
        >>> is_alone(game_of(env), 0)
        True
    """
    is_idle = len(queue.is_idle) > 0 and queue.is_idle[np.uint64(request)]
    return is_idle or is_only_member(queue, request)
