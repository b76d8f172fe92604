"""Finding whom the current request of a queue may match."""

import numpy as np

from ...problem.metrics import LINE
from ...problem.queue.history import ARRIVAL
from ..candidates import distance_at, eligible_pool, nearest_four
from ..jit import inlined, subroutine
from ..nearest import Found
from ..pool import NONE, id_at, key_at, left_of, locate, right_of
from ..state import WAIT
from .state import Queue


@inlined
def first_beside(queue: Queue, rightwards: bool) -> int:
    """Return the eligible entry next to the current request, which may itself be in that pool."""
    pool, status = eligible_pool(queue), queue.status
    if rightwards:
        return right_of(pool, status.gap + (status.turn != ARRIVAL and not queue.bipartite))
    return left_of(pool, status.gap)


@inlined
def next_beside(queue: Queue, slot: int, rightwards: bool) -> int:
    pool = eligible_pool(queue)
    return right_of(pool, slot + 1) if rightwards else left_of(pool, slot)


@inlined
def oldest_alike(queue: Queue, slot: int) -> int:
    """Return the entry that has waited longest at the location of `slot`, on the line."""
    pool = eligible_pool(queue)
    before = left_of(pool, slot)
    if before == NONE or key_at(pool, before) != key_at(pool, slot):
        return slot
    return right_of(pool, locate(pool, np.nextafter(key_at(pool, slot), -np.inf)))


@inlined
def neighbour(queue: Queue, rightwards: bool) -> tuple[int, float]:
    """Return the nearest legal partner on one side and its distance, or WAIT and infinity."""
    slot = first_beside(queue, rightwards)
    length = distance_at(queue, slot)
    if slot == NONE or length > queue.max_distance:
        return WAIT, np.inf
    return id_at(eligible_pool(queue), slot if rightwards else oldest_alike(queue, slot)), length


@inlined
def within_reach(queue: Queue, found: Found) -> tuple[int, float]:
    """Turn one of `nearest_four` into what `neighbour` gives."""
    return (found[1], found[0]) if found[0] <= queue.max_distance else (WAIT, np.inf)


@subroutine
def two_nearest(queue: Queue) -> tuple[int, float, int, float]:
    """Return two legal partners with their distances: on the line, one from each side."""
    if queue.metric != LINE:
        found = nearest_four(queue, 2)
        return within_reach(queue, found[0]) + within_reach(queue, found[1])
    (left, to_left), (right, to_right) = neighbour(queue, False), neighbour(queue, True)
    if to_left < to_right or (to_left == to_right and left < right):
        return left, to_left, right, to_right
    return right, to_right, left, to_left
