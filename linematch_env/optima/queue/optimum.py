"""The exact offline optimum of a queue."""

import numpy as np

from ...problem.definition import too_large_for_optimum
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.restrictions import GROUP
from ...support.progress import activity
from .. import matching
from ..matching import ALONE, OutOfReachError, pairs_of
from ..pricing import by_blossom
from . import one_side
from .pairs import PairFinder

MAX_N = 50_000  # in an env's episode
MAX_RUN = 250_000  # requests in any run
ASSURED_OVERLAPS = 10_000_000  # an env's episode with no more is solved however long it takes
FEW_PAIRS = 2_000  # up to here, the exact solver is done before ours has been loaded
MAX_EXACT_WORK = 1.5e9  # in the units of `matching.blossom_work`
SMALL_GROUP, BUNDLE = 100, 1000  # requests; each problem takes some time to set up
MOST_LISTED = 10_000_000  # legal pairs; beyond this, one side goes to PyMatching


def check_optimum_is_computable(problem: QueueProblem) -> None:
    """Refuse an episode whose optimum would take too long, however sparse it is."""
    if problem.n > MAX_N:
        raise too_large_for_optimum(problem.env_id, problem.n, MAX_N)


def optimal_costs(problem: QueueProblem, instances: QueueInstances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each episode."""
    costs = []
    for requests, sides, times, patience in zip(*instances, strict=True):
        finder = PairFinder(problem, requests, sides, times, _stays(problem, times, patience))
        finder.is_limited = len(times) > MAX_N or finder.overlaps > ASSURED_OVERLAPS
        try:
            with activity("Solving the offline optimum"):
                partners = _solve_by_group(finder)
        except OutOfReachError as error:
            raise matching.with_remedy(error) from None
        pair_costs = finder.costs(*pairs_of(partners))
        costs.append(pair_costs.sum() + finder.losses[partners == ALONE].sum())
    return np.array(costs)


def optimal_partners(
    problem: QueueProblem,
    requests: np.ndarray,
    sides: np.ndarray,
    times: np.ndarray,
    stays: np.ndarray,
) -> np.ndarray:
    """Return each request's partner in the cheapest matching of one run, or -1 if it has none.

    Two can pair if the later arrives no later than the earlier leaves, for their distance plus
    `wait_cost` times the time between their arrivals. One left unmatched costs `loss_cost` plus
    `wait_cost` times its stay. Rounding provably adds under 0.01% of the pairs' cost.

    Args:
        problem: The metric, the costs and `max_distance`. Its `n` and `timeout` are not read.
        requests: A row for each: its location, and then any restrictions on whom it may meet.
        sides: Each request's side, 0 or 1. Empty if there is only one.
        times: The seconds of arrival, in order.
        stays: The seconds that each request would stay if nobody matched it. All are finite.

    Raises:
        OutOfReachError: If that would take over about a minute, or too much memory.
    """
    if not len(times):
        return np.full(0, ALONE)
    finder = PairFinder(problem, requests, sides, times, stays)
    return _solve_by_group(finder)


def _stays(problem: QueueProblem, times: np.ndarray, patience: np.ndarray) -> np.ndarray:
    """Return how long each request of an episode would stay if nobody matched it."""
    if problem.has_timeout:
        return np.minimum(patience, problem.timeout)
    # With no timeout, the episode closes at its last arrival, which rounding must not cut off.
    until_close = times[-1] - times
    falls_short = times + until_close < times[-1]
    until_close[falls_short] = np.nextafter(until_close[falls_short], np.inf)
    return np.minimum(patience, until_close)


def members_of_groups(problem: QueueProblem, requests: np.ndarray) -> list[np.ndarray]:
    """Split a run into problems of their own: a large group, or several small ones together.

    Each is given as the numbers of its requests, in order.
    """
    if requests.shape[1] == problem.metric.dim:
        return [np.arange(len(requests))]
    _, groups, sizes = np.unique(requests[:, problem.metric.dim + GROUP], False, True, True)
    is_small = sizes < SMALL_GROUP
    bundles = np.cumsum(sizes * is_small) // BUNDLE
    parts = np.where(is_small, -1 - bundles, np.arange(len(sizes)))[groups]
    order = np.argsort(parts, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(parts[order])) + 1)


def _solve_by_group(finder: PairFinder) -> np.ndarray:
    count = len(finder.times)
    if count > MAX_RUN:
        raise OutOfReachError(
            f"The exact optimum of a queue takes up to {MAX_RUN:,} requests, not {count:,}."
        )
    groups = members_of_groups(finder.problem, finder.requests)
    if len(groups) == 1:
        return _solve(finder)
    partners = np.full(count, ALONE)
    for members in groups:
        local = _solve(finder.among(members))
        partners[members] = np.where(local == ALONE, ALONE, members[local])
    return partners


def _solve(finder: PairFinder) -> np.ndarray:
    """Try a fast solver, which rounds, and fall back on the exact one."""
    if not finder.losses.any():
        return np.full(len(finder.times), ALONE)
    if finder.overlaps > FEW_PAIRS and (partners := _by_fast_solver(finder)) is not None:
        return partners
    graph = finder.graph(finder.losses)
    if finder.is_limited and matching.blossom_work(graph) > MAX_EXACT_WORK:
        raise OutOfReachError(
            "The exact optimum would take too long, as leaving a request unmatched costs "
            "immensely more than a usual match."
        )
    return matching.exactly(graph)


def _by_fast_solver(finder: PairFinder) -> np.ndarray | None:
    """Return the optimal partners, or None if the solver does not round finely enough."""
    # With two sides no pair can be left out: while one is short, the other's may be far apart.
    is_crowded = not finder.problem.bipartite and one_side.has_more_pairs(finder, MOST_LISTED)
    if is_crowded:
        if not matching.has_pymatching():
            raise matching.needs_pymatching("would have to weigh too many pairs")
        return one_side.cheapest_partners(finder)
    partners, error_bound = by_blossom(finder.graph(finder.losses), finder.is_limited)
    paid = finder.costs(*pairs_of(partners)).sum()
    # If all its pairs are free, what the solver rounds off is only the losses' last bits.
    return partners if not paid or error_bound <= matching.TOLERANCE * paid else None
