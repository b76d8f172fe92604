"""Planning a round of `batch` in compiled code, where its pool falls into small parts.

Most rounds are of this kind, and a call to Python takes a hundred times as long. If two plans are
equally good, the round is left to Python all the same, so that one solver breaks all ties.
"""

from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import queues, subroutine

SMALL_POOL, SMALL_PART = 128, 12
TIE = 1e-9  # of the round's longest allowed match: two totals this close count as equal
UNREACHED = 1e300


class Scratch(NamedTuple):
    """Room for one round's work. A *subset* of a part has a bit for each of its members.

    Attributes:
        pool: The ids of those who wait, with each connected part together.
        lengths: The distances within a part, or infinity for a pair that is not allowed.
        best, second: For each subset, the two least totals of deciding just its members.
        earlier: For each subset, the one that its best total was reached from.
    """

    pool: np.ndarray
    lengths: np.ndarray
    best: np.ndarray
    second: np.ndarray
    earlier: np.ndarray


def new_scratch() -> Scratch:
    subsets = 2**SMALL_PART
    return Scratch(
        pool=np.empty(SMALL_POOL, np.int64),
        lengths=np.empty((SMALL_PART, SMALL_PART)),
        best=np.empty(subsets),
        second=np.empty(subsets),
        earlier=np.empty(subsets, np.int64),
    )


@subroutine
def plan_small_round(
    cap: float, queue: queues.Queue, scratch: Scratch, partners: np.ndarray
) -> bool:
    """Write the most pairs within `cap`, at the least distance. Return False if Python must."""
    status, pool, count = queue.status, scratch.pool, 0
    for request in range(status.oldest, status.arrived):
        if queue.partners[request] == queues.WAIT:
            partners[request] = queues.WAIT
            if not queues.is_alone(queue, request):
                if count == SMALL_POOL:
                    return False
                pool[count], count = request, count + 1

    # A breadth-first search moves each part to `pool[first:stop]`.
    first, stop, longest, closest_call = 0, 1, 0.0, np.inf
    for place in range(count):
        for other in range(stop, count):
            if queues.may_pair(queue, pool[place], pool[other], cap):
                pool[stop], pool[other] = pool[other], pool[stop]
                stop += 1
        if stop - first > SMALL_PART:
            return False
        if place + 1 == stop:
            if stop - first > 1:
                widest = _measure_part(cap, queue, scratch, first, stop - first)
                lead = _plan_part(scratch, first, stop - first, widest, partners)
                longest, closest_call = max(longest, widest), min(closest_call, lead)
            first, stop = stop, stop + 1
    return closest_call > TIE * longest


@subroutine
def _measure_part(
    cap: float, queue: queues.Queue, scratch: Scratch, first: int, size: int
) -> float:
    """Fill in `lengths`, and return the longest that is allowed."""
    widest = 0.0
    for low in range(size):
        for high in range(low + 1, size):
            one, other = scratch.pool[first + low], scratch.pool[first + high]
            scratch.lengths[low, high] = np.inf
            if queues.may_pair(queue, one, other, cap):
                scratch.lengths[low, high] = queues.distance_between(queue, one, other)
                widest = max(widest, scratch.lengths[low, high])
    return widest


@subroutine
def _plan_part(
    scratch: Scratch, first: int, size: int, widest: float, partners: np.ndarray
) -> float:
    """Write a part's best plan, and return by how much it beats the second best.

    Members are decided in order: the lowest that is left stays alone, or takes a later one.
    Totals are in units of `widest`, so that staying alone can cost more than all pairs together.
    """
    best, second, everyone, unit = scratch.best, scratch.second, (1 << size) - 1, widest or 1.0
    for subset in range(everyone + 1):
        best[subset] = second[subset] = UNREACHED
    best[0] = 0.0
    for subset in range(everyone):
        if best[subset] == UNREACHED:
            continue
        low = 0
        while subset >> low & 1:
            low += 1
        for high in range(low, size):
            if not subset >> high & 1:
                cost = float(size) if high == low else scratch.lengths[low, high] / unit
                grown, total = subset | 1 << low | 1 << high, best[subset] + cost
                runner_up = min(second[grown], second[subset] + cost)
                second[grown] = min(runner_up, max(best[grown], total))
                if total < best[grown]:
                    best[grown], scratch.earlier[grown] = total, subset

    subset = everyone
    while subset:
        step, one = subset ^ scratch.earlier[subset], queues.WAIT
        for member in range(size):
            if step >> member & 1:
                other = scratch.pool[first + member]
                if one != queues.WAIT:
                    partners[one], partners[other] = other, one
                one = other
        subset = scratch.earlier[subset]
    return (second[everyone] - best[everyone]) * unit
