"""The exact offline optimum of a queue."""

import numpy as np

from ..problem.definition import OPTIMUM_REMEDY, too_large_for_optimum
from ..problem.queue.definition import QueueInstances, QueueProblem
from ..support.progress import activity
from .pricing import Budget, OutOfReachError
from .requests import Requests

MAX_N = 250_000  # in an env's episode
MAX_WORK = 10_000_000_000  # a minute or two


def check_optimum_is_computable(problem: QueueProblem) -> None:
    """Refuse an episode whose optimum would take too long, however sparse it is."""
    if problem.n > MAX_N:
        raise too_large_for_optimum(problem.env_id, problem.n, MAX_N)


def optimal_costs(problem: QueueProblem, instances: QueueInstances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each episode."""
    costs = []
    for requests, sides, times, patience in zip(*instances, strict=True):
        stays = np.minimum(patience, problem.timeout)
        departures = times + stays
        if not problem.has_timeout:  # the episode closes at its last arrival
            stays, departures = np.minimum(stays, times[-1] - times), departures.clip(max=times[-1])
        losses = problem.loss_cost + problem.wait_cost * stays
        graph = Requests(problem, requests, sides, times, departures, problem.max_distance)
        try:
            with activity("Solving the offline optimum"):
                costs.append(graph.solve(losses, Budget(MAX_WORK)).cost)
        except OutOfReachError as error:
            raise OutOfReachError(f"{error} {OPTIMUM_REMEDY}") from None
    return np.array(costs)


def optimal_partners(
    problem: QueueProblem,
    requests: np.ndarray,
    sides: np.ndarray,
    times: np.ndarray,
    departures: np.ndarray,
) -> np.ndarray:
    """Return each request's partner in the cheapest matching of one run, or -1 if it has none.

    Args:
        problem: The metric, the costs and `max_distance`. Its `n` and `timeout` are not read.
        requests: A row for each: its location, and then any restrictions on whom it may meet.
        sides: Each request's side, 0 or 1. Empty if there is only one.
        times: When each arrives.
        departures: When each would leave if nobody matched it, for `loss_cost` and the cost of
            that wait. All are finite.

    Raises:
        OutOfReachError: If that would take minutes.
    """
    losses = problem.loss_cost + problem.wait_cost * (departures - times)
    graph = Requests(problem, requests, sides, times, departures, problem.max_distance)
    return graph.solve(losses, Budget(MAX_WORK)).partners
