"""How often requests arrive near a location, estimated from the last `RECENT` of them alone."""

import math

import numpy as np

from ...problem.metrics import EUCLIDEAN, LINE
from ..candidates import dimension
from ..density import TINY
from ..distances import distance
from ..intrinsics import flattened
from ..jit import inlined
from ..state import RECENT
from .state import Queue

SHORTEST = 5  # arrivals that a rate rests on, at least
# Two spans of 5, 10 or 20 steady arrivals differ by these factors about once in 200 times.
TELLING = (7.0, 3.8, 2.5)
FEWEST = 8.0  # arrivals that an estimate rests on
PASSES = 14
RANKED = 64  # arrivals that a quantile is taken among


@inlined
def _time_scale(queue: Queue) -> float:
    """Return the timeout, or a minute if there is none."""
    return queue.timeout if queue.timeout < np.inf else 60.0


@inlined
def _seconds_for(queue: Queue, count: int) -> float:
    """Return the time in which the last `count` arrived."""
    return queue.status.now - queue.times[queue.status.arrived - 1 - count]


@inlined
def rate_of_last(queue: Queue, count: int) -> float:
    count = min(count, queue.status.arrived - 1)
    # Requests that all share their time have no finite rate.
    return max(count, 1) / (_seconds_for(queue, count) + 1e-6 * _time_scale(queue) + TINY)


@inlined
def present_rate(queue: Queue) -> float:
    """Return the arrivals a second, over the longest of a few spans that shows no change."""
    count, most = SHORTEST, min(queue.status.arrived, RECENT) - 1
    for telling in TELLING:
        newer = _seconds_for(queue, min(count, most))
        older = _seconds_for(queue, min(2 * count, most)) - newer
        has_changed = older > telling * newer or newer > telling * older
        if has_changed and newer > 0 and older > 0 and 2 * count <= most:
            break
        count *= 2
    # Tied times are a log's rounding, not a rush.
    while count < most and _seconds_for(queue, count >> 1) == 0:
        count *= 2
    return rate_of_last(queue, min(count, most))


@inlined
def quitting_rate(queue: Queue) -> float:
    """Return how many give up for each second of waiting."""
    return queue.status.quits / (queue.status.waited + _time_scale(queue))


@inlined
def _measure(queue: Queue, request: int, side: int) -> tuple[int, int, float]:
    """Put the distances to the recent arrivals of `side` in the scratch array, and else infinity.

    Returns the number of entries, that of the other requests among them, and a usual distance.
    """
    count, lengths = min(queue.status.arrived, RECENT), queue.scratch
    first = np.uint64(queue.status.arrived - count)
    if queue.metric == LINE:
        line, here = flattened(queue.requests), queue.requests[request, 0]
        for index in range(np.uint64(count)):
            lengths[index] = abs(line[first + index] - here)
    elif queue.metric == EUCLIDEAN:  # these loops run in vector instructions, unlike the next
        for index in range(np.uint64(count)):
            lengths[index] = 0.0
        for axis in range(np.uint64(queue.requests.shape[1])):
            here = queue.requests[request, axis]
            for index in range(np.uint64(count)):
                lengths[index] += (queue.requests[first + index, axis] - here) ** 2
        for index in range(np.uint64(count)):
            lengths[index] = math.sqrt(lengths[index])
    else:
        for index in range(np.uint64(count)):
            lengths[index] = distance(
                queue.metric, queue.matrix, queue.requests[request], queue.requests[first + index]
            )
    usual = (lengths[0] + lengths[count >> 2] + lengths[count >> 1]) / 3
    if queue.bipartite:
        for index in range(np.uint64(count)):
            lengths[index] = lengths[index] if queue.sides[first + index] == side else np.inf
    if request < queue.status.arrived - count:
        return count, count, usual
    lengths[request - (queue.status.arrived - count)] = np.inf
    return count, count - 1, usual


@inlined
def _count(lengths: np.ndarray, size: int, limit: float) -> int:
    count = 0
    for index in range(np.uint64(size)):
        count += lengths[index] <= limit
    return count


@inlined
def reach(
    queue: Queue, request: int, price: float, haste: float, side: int, tolerance: float
) -> tuple[float, float]:
    """Find the least u within which price / u + haste arrivals come a second, or infinity.

    They are counted around `request`, and with sides only those of `side`. The search ends once a
    count is within the share `tolerance` of its goal. Returns u, and the share of all arrivals
    that lies within it.
    """
    size, others, usual = _measure(queue, request, side)
    lengths, seconds = queue.scratch, others / present_rate(queue)
    everyone = _count(lengths, size, 1e308) if queue.bipartite else others
    u, within = np.inf, float(everyone)
    if everyone > haste * seconds:
        least, fewest = price / (everyone / seconds - haste), min(FEWEST, (everyone + 1) / 2)
        u = max(math.sqrt(least) * math.sqrt(usual), least, usual / 100, TINY)
        low, high, power = 0.0, np.inf, 1 / (dimension(queue) + 1)
        for _ in range(PASSES):
            count, needed = _count(lengths, size, u), (price / u + haste) * seconds
            goal, within = max(needed, fewest), float(count)
            low, high = (u, high) if count < goal else (low, u)
            is_found = abs(count - goal) <= tolerance * goal + 0.5 * (needed < fewest)
            if is_found or high < (1 + tolerance / 2) * low:
                if is_found or needed < fewest:  # between arrivals, take the density as even
                    change = _root(needed / max(count, 1), power)
                    u, within = u * change, min(needed / max(change, TINY), everyone)
                break
            u *= _root(goal / max(count, 0.5), power)
            u = u if low < u < high else math.sqrt(low) * math.sqrt(high)
        u = max(u, least, TINY)
    return u, (within + 0.5) / (others + 1)


@inlined
def share_within(queue: Queue, length: float) -> float:
    """After `reach`: the share of all arrivals within another length of that request."""
    size = min(queue.status.arrived, RECENT)
    return (_count(queue.scratch, size, length) + 0.5) / size


@inlined
def _root(x: float, power: float) -> float:
    return math.sqrt(x) if power == 0.5 else x**power


@inlined
def share_below(queue: Queue) -> float:
    """Return the share of the recent arrivals that are lower than the current one, on the line."""
    count, line = min(queue.status.arrived, RANKED), flattened(queue.requests)
    first, here, balance = np.uint64(queue.status.arrived - count), line[queue.status.t], 0
    for index in range(np.uint64(count)):
        balance += (line[first + index] < here) - (line[first + index] > here)
    return 0.5 + balance / (2 * count)
