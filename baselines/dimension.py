"""Finding in how many dimensions requests really lie, however many coordinates they have."""

import numpy as np

from linematch_env.toolkit import Practice, Problem

SAMPLE, FEWEST = 300, 20  # distinct locations
CROOKEDNESS = 0.002  # of a usual distance: how far from a line requests may lie
NEIGHBOURS, MANY, NEARLY_TWO = 10, 100, (1.7, 2.3)


def lower_dimension(problem: Problem, practice: Practice) -> int | None:
    """Return 1 if practice requests lie along a straight line, or 2 if they fill only a surface."""
    requests = practice(-(-SAMPLE // problem.n)).requests.reshape(-1, problem.metric.dim)
    points = np.unique(requests[:: len(requests) // SAMPLE], axis=0)
    costs = problem.metric.between(points[:, None], points)
    if len(points) >= FEWEST and _is_a_line(costs):
        return 1
    if problem.metric.cost_dimension > 2 and len(points) >= MANY and _is_a_surface(costs):
        return 2
    return None


def _is_a_line(costs: np.ndarray) -> bool:
    """On a line, the cost of two is the difference between their costs to either end."""
    from_an_end = costs[costs[0].argmax()]
    misfits = np.abs(np.abs(from_an_end[:, None] - from_an_end) - costs)
    return bool(costs.any() and misfits.max() <= CROOKEDNESS * np.median(costs))


def _is_a_surface(costs: np.ndarray) -> bool:
    """Go by Levina and Bickel's estimate, from how the costs to the nearest neighbours grow."""
    logs = np.log(np.sort(np.where(costs > 0, costs, np.inf))[:, :NEIGHBOURS])
    if not np.isfinite(logs).all():
        return False
    mean_log = np.mean(logs[:, -1:] - logs[:, :-1])
    return bool(NEARLY_TWO[0] * mean_log < 1 < NEARLY_TWO[1] * mean_log)
