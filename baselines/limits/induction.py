"""Backward induction: the least expected cost still to pay from every state."""

import numpy as np

from linematch_env.toolkit import allocating_kernel, inlined

from .pools import Layout, advance, position, row_start

WAIT = -1


@allocating_kernel
def costs_to_go(
    points: np.ndarray, probabilities: np.ndarray, n: int, layout: Layout
) -> np.ndarray:
    """Return the value of every state, before its next request is drawn."""
    largest = len(layout.choose) - 1
    values = np.zeros(layout.blocks[-1])
    members = np.empty(largest, dtype=np.int64)
    without, leftward, rightward = np.empty(largest), np.empty(largest), np.empty(largest)
    matches = (without, leftward, rightward)
    for remaining in range(1, n + 1):
        for size in range(remaining % 2, min(largest, remaining, n - remaining) + 1, 2):
            pool = members[:size]
            for slot in range(size):
                pool[slot] = slot
            start = row_start(layout, remaining, size)
            for rank in range(layout.choose[size, -1]):
                if rank:
                    advance(pool)
                _values_without(values, layout, remaining, pool, rank, without)
                _cheapest_partners(points, pool, without, leftward, rightward)

                values[start + rank] = _mean_over_requests(
                    points, probabilities, values, layout, remaining, pool, matches
                )
    return values


@allocating_kernel
def best_slot(
    points: np.ndarray,
    values: np.ndarray,
    layout: Layout,
    remaining: int,
    pool: np.ndarray,
    request: int,
) -> int:
    """Return the slot of the best partner for a request at a point not in the pool, or `WAIT`."""
    best, least = WAIT, np.inf
    for slot in range(len(pool)):
        cost = abs(points[request] - points[pool[slot]])
        cost += values[position(layout, remaining - 1, pool[pool != pool[slot]])]
        if cost < least:
            best, least = slot, cost
    if len(pool) < remaining:
        grown = np.append(pool, request)
        for slot in range(len(pool), 0, -1):
            if grown[slot - 1] > request:
                grown[slot], grown[slot - 1] = grown[slot - 1], request
        if values[position(layout, remaining - 1, grown)] < least:
            return WAIT
    return best


@inlined
def _values_without(
    values: np.ndarray, layout: Layout, remaining: int, pool: np.ndarray, rank: int, out: np.ndarray
) -> None:
    """Look up, for each member, the value of the state that matching it leads to."""
    if len(pool) == 0:
        return
    shrunk = row_start(layout, remaining - 1, len(pool) - 1) + rank
    for slot in range(len(pool) - 1, -1, -1):
        shrunk -= layout.choose[slot + 1, pool[slot]]
        out[slot] = values[shrunk]
        shrunk += layout.choose[slot, pool[slot]]  # removing an earlier member moves it down a slot


@inlined
def _cheapest_partners(
    points: np.ndarray,
    pool: np.ndarray,
    without: np.ndarray,
    leftward: np.ndarray,
    rightward: np.ndarray,
) -> None:
    """Find the least distance plus value from each member, looking left and looking right.

    A request reaches any partner through one of its two neighbours, so these two sweeps let
    it weigh the whole pool in constant time.
    """
    for slot in range(len(pool)):
        leftward[slot] = rightward[slot] = without[slot]
    for slot in range(1, len(pool)):
        distance = points[pool[slot]] - points[pool[slot - 1]]
        leftward[slot] = min(leftward[slot], distance + leftward[slot - 1])
    for slot in range(len(pool) - 2, -1, -1):
        distance = points[pool[slot + 1]] - points[pool[slot]]
        rightward[slot] = min(rightward[slot], distance + rightward[slot + 1])


@inlined
def _mean_over_requests(
    points: np.ndarray,
    probabilities: np.ndarray,
    values: np.ndarray,
    layout: Layout,
    remaining: int,
    pool: np.ndarray,
    matches: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> float:
    """Average the cost of the best move over the next request."""
    without, leftward, rightward = matches
    size, choose = len(pool), layout.choose
    may_wait = size < min(remaining, len(points))
    grown = 0  # position of the pool with the request added, but for the request's own term
    if may_wait:
        grown = row_start(layout, remaining - 1, size + 1)
        for slot in range(size):
            grown += choose[slot + 2, pool[slot]]

    total, slot = 0.0, 0  # `slot` counts the members to the left of the request
    for request in range(len(points)):
        if slot < size and pool[slot] == request:
            best = without[slot]
            if may_wait:  # requests further right do not push this member up a slot
                grown += choose[slot + 1, request] - choose[slot + 2, request]
            slot += 1
        else:
            best = values[grown + choose[slot + 1, request]] if may_wait else np.inf
            if slot > 0:
                best = min(best, points[request] - points[pool[slot - 1]] + leftward[slot - 1])
            if slot < size:
                best = min(best, points[pool[slot]] - points[request] + rightward[slot])
        total += probabilities[request] * best
    return total
