"""The exact offline optimum of a queue."""

import numpy as np

from ...support.errors import LineMatchError
from ..matching import Graph, cheapest_partners
from .definition import QueueInstances, QueueProblem

MAX_N = 50_000
MAX_OVERLAPS = 10_000_000


class OutOfReachError(LineMatchError):
    """The exact optimum would take too much time or memory. The message gives the cause."""


def optimal_costs(problem: QueueProblem, instances: QueueInstances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each episode."""
    costs = []
    for requests, sides, times, patience in zip(*instances, strict=True):
        stays = _stays(problem, times, patience)
        try:
            partners = optimal_partners(problem, requests, sides, times, stays)
        except OutOfReachError as error:
            remedy = "Lower n, or do without it: optimum=False (--no-optimum)."
            raise OutOfReachError(f"{error} {remedy}") from None
        first = np.flatnonzero(partners > np.arange(len(partners)))
        second = partners[first]
        distances = problem.metric.between(requests[first], requests[second])
        pair_costs = distances + problem.wait_cost * (times[second] - times[first])
        losses = problem.loss_cost + problem.wait_cost * stays[partners < 0]
        costs.append(pair_costs.sum() + losses.sum())
    return np.array(costs)


def _stays(problem: QueueProblem, times: np.ndarray, patience: np.ndarray) -> np.ndarray:
    """Return how long each request of an episode would stay if nobody matched it."""
    if np.isfinite(problem.timeout):
        return np.minimum(patience, problem.timeout)
    # With no timeout, the episode closes at its last arrival, which rounding must not cut off.
    until_close = times[-1] - times
    falls_short = times + until_close < times[-1]
    until_close[falls_short] = np.nextafter(until_close[falls_short], np.inf)
    return np.minimum(patience, until_close)


def optimal_partners(
    problem: QueueProblem,
    requests: np.ndarray,
    sides: np.ndarray,
    times: np.ndarray,
    stays: np.ndarray,
) -> np.ndarray:
    """Return each request's partner in the cheapest matching of one run, or -1 if it has none."""
    everyone = np.arange(len(times))
    losses = problem.loss_cost + problem.wait_cost * stays
    counts = np.searchsorted(times, times + stays, side="right") - everyone - 1
    if counts.sum() > MAX_OVERLAPS:
        raise OutOfReachError(
            f"The exact optimum of a queue takes up to {MAX_OVERLAPS:,} pairs whose stays overlap, "
            f"not {counts.sum():,}."
        )
    first = everyone.repeat(counts)
    second = np.arange(len(first)) + (everyone + 1 - counts.cumsum() + counts).repeat(counts)
    distances = problem.metric.between(requests[first], requests[second])
    costs = distances + problem.wait_cost * (times[second] - times[first])
    useful = (distances <= problem.max_distance) & (costs < losses[first] + losses[second])
    if problem.bipartite:
        useful &= sides[first] != sides[second]
    pairs = np.column_stack([first[useful], second[useful]])
    return cheapest_partners(Graph(pairs, costs[useful], losses))
