"""How often requests arrive near a location, estimated from the last `RECENT` of them alone.

A *span* is a number of consecutive arrivals. A rate is such a number over the time that it took.
"""

import math

import numpy as np

from ...problem.metrics import LINE
from ...problem.restrictions import GROUP
from ..candidates import cost_dimension, is_restricted
from ..density import TINY
from ..distances import fill_distances
from ..intrinsics import flattened, keep_small
from ..jit import inlined, subroutine
from ..state import RECENT
from .state import Queue

SHORTEST_SPAN = 5  # arrivals that a rate rests on, at least
# At a steady rate, the times that two spans of 5, 10 or 20 arrivals take differ by these factors
# about once in 200 times. A greater difference is taken to mean that the rate has changed.
CHANGE_RATIOS = (7.0, 3.8, 2.5)
FEWEST_WITHIN = 8.0  # arrivals that a radius rests on; a smaller radius is scaled down from theirs
MOST_PASSES = 14  # over the recent arrivals, in the search for a radius
ANY_FINITE = 1e308  # a limit that every distance is within, and infinity is not
LONGEST_SCALE = 600.0  # seconds
RANKED = 64  # arrivals that a quantile is taken among


@inlined
def _time_scale(queue: Queue) -> float:
    """Return the timeout; or a minute, if it is too long to say anything of the traffic."""
    return queue.timeout if queue.timeout <= LONGEST_SCALE else 60.0


@inlined
def _seconds_for(queue: Queue, count: int) -> float:
    """Return the time in which the last `count` arrived."""
    return queue.status.now - queue.times[queue.status.arrived - 1 - count]


@inlined
def rate_of_last(queue: Queue, count: int) -> float:
    """Return the arrivals a second over the last `count`, or over all if there are fewer."""
    count = min(count, queue.status.arrived - 1)
    # A millionth of that scale keeps the rate finite when the requests all share their time.
    return max(count, 1) / (_seconds_for(queue, count) + 1e-6 * _time_scale(queue) + TINY)


@inlined
def present_rate(queue: Queue) -> float:
    """Return the arrivals a second, over the longest of a few spans that shows no change."""
    count, most = SHORTEST_SPAN, min(queue.status.arrived, RECENT) - 1
    for ratio in CHANGE_RATIOS:
        newer = _seconds_for(queue, min(count, most))
        older = _seconds_for(queue, min(2 * count, most)) - newer
        has_changed = older > ratio * newer or newer > ratio * older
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


@subroutine
def _mean_of_finite(lengths: np.ndarray, size: int) -> float:
    """Return the mean of the finite entries of `lengths[:size]`, or 0 if there is none."""
    keep_small()
    total, count = 0.0, 0
    for index in range(size):
        if lengths[index] < np.inf:
            total, count = total + lengths[index], count + 1
    return total / max(count, 1)


@inlined
def _measure_recent(queue: Queue, request: int, side: int) -> tuple[int, int, float]:
    """Write to `queue.scratch` the distance from `request` to each recent arrival.

    The entries are infinite for the request itself, for arrivals that are not of `side`, and for
    those that it may not meet.

    Returns:
        The number of entries, how many of them stand for other requests, and the mean of three of
        the distances, as a first guess at their scale.
    """
    count, lengths = min(queue.status.arrived, RECENT), queue.scratch
    first = queue.status.arrived - count
    own = request - first  # its entry, if it is one of them
    fill_distances(queue.metric, queue.matrix, queue.requests, request, first, lengths[:count])
    if own >= 0:  # whatever it would cost to match with itself
        lengths[own] = 0.0
    usual = (lengths[0] + lengths[count >> 2] + lengths[count >> 1]) / 3
    if usual == np.inf:
        usual = _mean_of_finite(lengths, count)
    if queue.bipartite:
        for index in range(np.uint64(count)):
            is_of_side = queue.sides[np.uint64(first) + index] == side
            lengths[index] = lengths[index] if is_of_side else np.inf
    if own < 0:
        return count, count, usual
    lengths[own] = np.inf
    return count, count - 1, usual


@inlined
def _count(lengths: np.ndarray, size: int, limit: float) -> int:
    """Count the entries of `lengths[:size]` that are at most `limit`."""
    count = 0
    for index in range(np.uint64(size)):
        count += lengths[index] <= limit
    return count


@inlined
def search_radius(
    queue: Queue, request: int, price: float, haste: float, side: int, tolerance: float
) -> tuple[float, float]:
    """Estimate how far around a request one must look for partners to arrive often enough.

    It is the least radius r within which `price / r + haste` requests arrive a second, going by the
    recent arrivals. With `haste` at 0, that is where waiting for the next arrival within r is
    expected to cost r: as much as a match at that distance. It overwrites `queue.scratch`.

    Args:
        queue: The queue.
        request: The id of the request at the centre, which has arrived.
        price: The cost of a second's wait, such as `queue.wait_cost`.
        haste: The arrivals a second that are wanted even if waiting is free. For example, `2 /
            queue.timeout` asks for two within a timeout.
        side: The side whose arrivals count, usually `partner_side(queue, request)`. It is ignored
            if there are no sides.
        tolerance: The search ends once the number of arrivals within r is off by no more than this
            share, such as 0.1.

    Returns:
        The radius, or infinity if even all arrivals together come no faster than `haste`; and the
        estimated share of all arrivals that are of that side and within it.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=41)
        >>> requests = [*range(-20, 0), *range(1, 21), 0]
        >>> _ = env.reset(options={"requests": requests, "times": list(range(41))})
        >>> _ = [env.step(0) for _ in range(40)]
        >>> radius, share = search_radius(game_of(env), 40, 5.0, 0.0, 0, 0.1)
        >>> round(radius), round(share, 1)  # half come within 10, so the wait is 2 s and costs 10
        (10, 0.5)
    """
    size, others, usual = _measure_recent(queue, request, side)
    lengths, seconds = queue.scratch, others / present_rate(queue)
    may_be_infinite = queue.bipartite or queue.metric != LINE or is_restricted(queue)
    everyone = _count(lengths, size, ANY_FINITE) if may_be_infinite else others
    radius, within = np.inf, float(everyone)
    if everyone > haste * seconds:
        # `least` would be the answer if every arrival were within it, so none is smaller.
        least, fewest = price / (everyone / seconds - haste), min(FEWEST_WITHIN, (everyone + 1) / 2)
        radius = max(math.sqrt(least) * math.sqrt(usual), least, usual / 100, TINY)
        # The count grows as radius^dimension and the need falls as 1 / radius, so multiplying the
        # radius by (need / count)^power would make them equal. `low` and `high` bracket the answer.
        low, high, power = 0.0, np.inf, 1 / (cost_dimension(queue) + 1)
        for _ in range(MOST_PASSES):
            count, needed = _count(lengths, size, radius), (price / radius + haste) * seconds
            goal, within = max(needed, fewest), float(count)
            low, high = (radius, high) if count < goal else (low, radius)
            # `fewest` may lie between two whole counts, so half an arrival more is allowed there.
            is_found = abs(count - goal) <= tolerance * goal + 0.5 * (needed < fewest)
            if is_found or high < (1 + tolerance / 2) * low:
                if is_found or needed < fewest:  # between arrivals, take the density as even
                    change = _root(needed / max(count, 1), power)
                    radius, within = radius * change, min(needed / max(change, TINY), everyone)
                break
            radius *= _root(goal / max(count, 0.5), power)
            radius = radius if low < radius < high else math.sqrt(low) * math.sqrt(high)
        radius = max(radius, least, TINY)
    return radius, (within + 0.5) / (others + 1)  # the half keeps the share above zero


@inlined
def share_within(queue: Queue, length: float) -> float:
    """Return the share of recent arrivals within `length` of the last `search_radius`'s request."""
    size = min(queue.status.arrived, RECENT)
    return (_count(queue.scratch, size, length) + 0.5) / size


@inlined
def _root(x: float, power: float) -> float:
    """Return `x**power`. On the line that is a square root, which is much quicker."""
    return math.sqrt(x) if power == 0.5 else x**power


@inlined
def share_below(queue: Queue) -> float:
    """Return the share of the recent arrivals that are lower than the current one, on the line."""
    if is_restricted(queue):
        return _share_below_in_group(queue)
    count, line = min(queue.status.arrived, RANKED), flattened(queue.requests)
    first, here, balance = np.uint64(queue.status.arrived - count), line[queue.status.t], 0
    for index in range(np.uint64(count)):
        # Lower ones add 1 and higher ones take 1 away, so a tie counts as half below.
        balance += (line[first + index] < here) - (line[first + index] > here)
    return 0.5 + balance / (2 * count)


@subroutine
def _share_below_in_group(queue: Queue) -> float:
    """Do what `share_below` does, among those of the current request's group."""
    keep_small()
    own, count, balance = queue.requests[queue.status.t], 0, 0
    for request in range(max(queue.status.arrived - RANKED, 0), queue.status.arrived):
        other = queue.requests[request]
        if other[1 + GROUP] == own[1 + GROUP]:
            count += 1
            balance += (other[0] < own[0]) - (other[0] > own[0])
    return 0.5 + balance / (2 * max(count, 1))
