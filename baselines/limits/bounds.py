"""A floor under every online policy on uniform arrivals. docs/limits.md proves each step."""

import functools
import math

import numpy as np

from linematch_env.toolkit import allocating_kernel, check_n

RECURSION_LENGTH = 10_000  # the recursion takes quadratic time; a closed form continues it
_LONGEST_FORCED_RUN = 64  # bounding longer ones moves the floor by less than 0.01%


def expected_uniform_optimum(n: int) -> float:
    """Return the expected cost of the best offline matching of requests uniform on [0, 1].

    Args:
        n: The number of requests, which is even.

    Returns:
        The exact expectation, n / (2 (n + 1)).

    Example:
        >>> expected_uniform_optimum(4)
        0.4
    """
    n = check_n(n)
    return n / (2 * (n + 1))


def uniform_online_floor(n: int, *, tightened: bool = True) -> float:
    """Return a lower bound on the expected cost of every online policy on uniform arrivals.

    Divide by `expected_uniform_optimum(n)` for a bound on the competitive ratio.

    Args:
        n: The number of requests, which is even. They are independent and uniform on [0, 1].
        tightened: Whether to add what even a policy that sees the future must pay. Without
            it the bound is the plain covering recursion, which is below the offline optimum
            for tiny n.

    Returns:
        The bound on the total cost of an episode.

    Example:
        >>> round(uniform_online_floor(100) / expected_uniform_optimum(100), 2)
        2.3
    """
    n = check_n(n)
    empty_pool, last_row = _recursion(tightened)
    if n <= RECURSION_LENGTH:
        return float(empty_pool[n])
    return extend_floor(last_row, n - RECURSION_LENGTH)


def extend_floor(row: np.ndarray, steps: int) -> float:
    """Bound the cost from an empty pool, `steps` requests before a row of the recursion.

    Every line under the row gives a true bound, so the search for the best slope affects
    only how tight the result is.

    Args:
        row: Bounds for pools of size 0, 2, ..., m with m requests left, where m is at least 8.
        steps: How many requests come before those m.
    """
    from scipy.optimize import minimize_scalar

    sizes = 2 * np.arange(len(row))

    def negated_bound(scaled_slope: float) -> float:
        slope = scaled_slope / sizes[-1]
        decay = 4 / (1 - 4 * slope)
        return -(np.min(row - slope * sizes) + math.log1p(steps * decay * slope) / decay)

    return -float(minimize_scalar(negated_bound, bounds=(0, 1), method="bounded").fun)


def forced_run_floor(length: int) -> float:
    """Bound the cost of matching any `length` fixed points to as many uniform requests."""
    from scipy.special import betainc, betaincinv

    # The i-th smallest request is Beta(i, length + 1 - i): sum the mean distances to the medians.
    ranks = np.arange(1, length + 1)
    medians = betaincinv(ranks, ranks[::-1], 0.5)
    means = ranks / (length + 1)
    return float(np.sum(means * (1 - 2 * betainc(ranks + 1, ranks[::-1], medians))))


@functools.cache
def _recursion(tightened: bool) -> tuple[np.ndarray, np.ndarray]:
    any_pool, full_pool = np.zeros((2, RECURSION_LENGTH + 1))
    if tightened:
        remaining = np.arange(RECURSION_LENGTH + 1)
        any_pool = remaining / (2 * (remaining + 1))
        for length in range(1, _LONGEST_FORCED_RUN + 1):
            full_pool[length] = forced_run_floor(length)
    return covering_recursion(any_pool, full_pool)


@allocating_kernel
def covering_recursion(
    any_pool: np.ndarray, full_pool: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Run the recursion, raising its entries to bounds that are known by other means.

    Args:
        any_pool: For each number of requests left, up to an even one, a bound for every pool.
        full_pool: Likewise, for a pool so large that every match is forced.

    Returns:
        The bound for an empty pool by the number left, and the last row by half the pool's size.
    """
    length = len(any_pool) - 1
    empty_pool = np.zeros(length + 1)
    by_size = np.zeros(length + 1)  # successive rows use sizes of opposite parity, so they share it
    for remaining in range(1, length + 1):
        for size in range(remaining % 2, remaining + 1, 2):
            if size == 0:
                bound = by_size[1]
            elif size == remaining:
                bound = max(1 / (4 * size) + by_size[size - 1], full_pool[remaining])
            else:
                saving = by_size[size + 1] - by_size[size - 1]
                chance = min(max(2 * size * saving, 0.0), 1.0)
                bound = chance**2 / (4 * size) + by_size[size + 1] - chance * saving
            by_size[size] = max(bound, any_pool[remaining])
        empty_pool[remaining] = by_size[0]
    return empty_pool, by_size[::2]
