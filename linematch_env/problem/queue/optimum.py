"""The exact offline optimum of a queue."""

import numpy as np

from .. import matching
from ..definition import too_large_for_optimum
from ..matching import ALONE, OutOfReachError, Rounded, WorkBudget, pairs_of
from ..restrictions import GROUP
from . import one_side
from .definition import QueueInstances, QueueProblem
from .pairs import PairFinder

MAX_N = 50_000  # in an env's episode
MAX_RUN = 250_000  # requests in any run
ASSURED_OVERLAPS = 10_000_000  # an env's episode with no more is solved however long it takes
FEW_PAIRS = 2_000  # up to here, the exact solver is done before PyMatching has been imported
MAX_EXACT_WORK = 1.5e9  # in the units of `matching.blossom_work`
ASSIGNMENT_N = 30_000  # SciPy's time grows with n squared, so beyond this PyMatching goes first
MAX_ASSIGNMENT_N = 150_000  # the most that SciPy is given in the place of PyMatching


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
            partners = _solve_by_group(finder, WorkBudget())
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
    budget: WorkBudget | None = None,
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
        budget: The work allowed without PyMatching, if this is one of several calls that share it.

    Raises:
        OutOfReachError: If that would take over about a minute, or too much memory.
    """
    if not len(times):
        return np.full(0, ALONE)
    finder = PairFinder(problem, requests, sides, times, stays)
    return _solve_by_group(finder, budget or WorkBudget())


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
    """Return the numbers of each group's requests, in order. Each group is a problem of its own."""
    if requests.shape[1] == problem.metric.dim:
        return [np.arange(len(requests))]
    codes = requests[:, problem.metric.dim + GROUP]
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _solve_by_group(finder: PairFinder, budget: WorkBudget) -> np.ndarray:
    count = len(finder.times)
    if count > MAX_RUN:
        raise OutOfReachError(
            f"The exact optimum of a queue takes up to {MAX_RUN:,} requests, not {count:,}."
        )
    groups = members_of_groups(finder.problem, finder.requests)
    if len(groups) == 1:
        return _solve(finder, budget)
    partners = np.full(count, ALONE)
    for members in groups:
        local = _solve(finder.among(members), budget)
        partners[members] = np.where(local == ALONE, ALONE, members[local])
    return partners


def _solve(finder: PairFinder, budget: WorkBudget) -> np.ndarray:
    """Try the fast solvers, which round, and fall back on the exact one."""
    count = len(finder.times)
    if not finder.losses.any():
        return np.full(count, ALONE)
    if finder.overlaps > FEW_PAIRS:
        if finder.problem.bipartite:
            partners = _two_sides(finder)
        elif matching.has_pymatching():
            partners = one_side.cheapest_partners(finder)
        else:
            partners = _one_side_without_pymatching(finder, budget)
        if partners is not None:
            return partners

    graph = finder.graph(finder.losses)
    if finder.is_limited and matching.blossom_work(graph) > MAX_EXACT_WORK:
        raise OutOfReachError(
            "The exact optimum would take too long, as leaving a request unmatched costs thousands "
            "of times as much as a usual match."
        )
    return matching.exactly(graph)


def _one_side_without_pymatching(finder: PairFinder, budget: WorkBudget) -> np.ndarray:
    """Return the optimal partners. Unlike `one_side`, this must first list every useful pair."""
    try:
        graph = finder.graph(finder.losses)
    except OutOfReachError:
        raise matching.needs_pymatching("would have to weigh too many pairs") from None
    return matching.by_pruned_blossom(graph, budget)


def _two_sides(finder: PairFinder) -> np.ndarray | None:
    """Return the optimal partners, or None if no fast solver rounds finely enough.

    No pair is left out here: while one side is short, the other's best partners may be far away.
    """
    graph = finder.graph(finder.losses)
    if not len(graph.costs):
        return np.full(len(graph.losses), ALONE)

    def is_fine_enough(answer: Rounded) -> bool:
        pair_costs = finder.costs(*pairs_of(answer.partners))
        return answer.error_bound <= matching.TOLERANCE * pair_costs.sum()

    if len(graph.losses) > ASSIGNMENT_N:
        if matching.has_pymatching():
            answer = matching.by_sparse_blossom(graph)
            if is_fine_enough(answer):
                return answer.partners
        elif len(graph.losses) > MAX_ASSIGNMENT_N:
            raise matching.needs_pymatching("would take too long")
    answer = matching.by_assignment(graph, finder.sides)
    # If all its pairs are free, what this solver rounds off is only the losses' last bits.
    is_free = not finder.costs(*pairs_of(answer.partners)).any()
    return answer.partners if is_free or is_fine_enough(answer) else None
