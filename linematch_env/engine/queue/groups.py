"""An index of the waiting requests by group, so that a small group costs no walk through the pool.

A hash of the group's code picks a *bucket*, whose waiting requests are linked in a *ring*. Two
groups may share a bucket, so a ring tells only who might be of a request's group. A queue with no
restrictions has no buckets.
"""

import math

import numpy as np

from ...problem.restrictions import GROUP
from ..distances import coordinates_in
from ..intrinsics import keep_small
from ..jit import inlined, subroutine
from .state import NOBODY, Queue

MEMBER, SIZE = range(2)  # the columns of a bucket; it names any one of its requests
NEXT, PREVIOUS = range(2)  # the columns of a request's links
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


@inlined
def _bucket_of(queue: Queue, request: int) -> int:
    code = queue.requests[request, coordinates_in(queue.metric, queue.matrix) + GROUP]
    bits = np.float64(code + 0.0).view(np.uint64)  # adding turns -0 into 0
    return int(np.int64(bits * HASH_FACTOR >> np.uint64(32)) & (len(queue.buckets) - 1))


@inlined
def clear_groups(queue: Queue) -> None:
    for bucket in range(len(queue.buckets)):
        queue.buckets[bucket, SIZE] = 0


@subroutine
def join_group(queue: Queue, request: int) -> None:
    """Link a request that enters the pool of a queue with restrictions."""
    keep_small()
    bucket, links = queue.buckets[_bucket_of(queue, request)], queue.links
    before = bucket[MEMBER] if bucket[SIZE] else request
    after = links[before, NEXT] if bucket[SIZE] else request
    links[request, PREVIOUS], links[request, NEXT] = before, after
    links[before, NEXT] = links[after, PREVIOUS] = bucket[MEMBER] = request
    bucket[SIZE] += 1


@subroutine
def leave_group(queue: Queue, request: int) -> None:
    """Unlink a request that leaves the pool of a queue with restrictions."""
    keep_small()
    bucket, links = queue.buckets[_bucket_of(queue, request)], queue.links
    before, after = links[request, PREVIOUS], links[request, NEXT]
    links[before, NEXT], links[after, PREVIOUS], bucket[MEMBER] = after, before, before
    bucket[SIZE] -= 1


@inlined
def is_only_member(queue: Queue, request: int) -> bool:
    """Return whether a waiting request has its ring to itself."""
    return len(queue.links) > 0 and queue.links[request, NEXT] == request


@inlined
def small_ring(queue: Queue) -> tuple[bool, int]:
    """Return whether the current request's ring is quicker to go through than the pool is.

    The second value is where the ring starts, or NOBODY if it is empty.
    """
    if not len(queue.buckets):
        return False, NOBODY
    bucket = queue.buckets[_bucket_of(queue, queue.status.t)]
    # A walk through the pool meets one of a ring's k requests after about `waiting / k` steps.
    is_small = bucket[SIZE] <= math.sqrt(queue.status.waiting)
    return is_small, bucket[MEMBER] if bucket[SIZE] else NOBODY


@inlined
def next_in_ring(queue: Queue, request: int, start: int) -> int:
    """Return the request after this one, or NOBODY once the ring is back at `start`."""
    after = queue.links[request, NEXT]
    return NOBODY if after == start else after
