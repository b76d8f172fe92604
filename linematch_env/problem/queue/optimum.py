"""The exact offline optimum of a queue."""

import numpy as np

from ...support.errors import LineMatchError
from ..matching import Graph, least_cost
from .definition import QueueInstances, QueueProblem

MAX_N = 50_000
MAX_OVERLAPS = 10_000_000


def optimal_costs(problem: QueueProblem, instances: QueueInstances) -> np.ndarray:
    return np.array([least_cost(_graph(problem, *each)) for each in zip(*instances, strict=True)])


def _graph(
    problem: QueueProblem,
    requests: np.ndarray,
    sides: np.ndarray,
    times: np.ndarray,
    patience: np.ndarray,
) -> Graph:
    """Join two requests if the later arrives no later than the earlier leaves."""
    stays, everyone = np.minimum(patience, problem.timeout), np.arange(len(times))
    losses = problem.loss_cost + problem.wait_cost * stays
    counts = np.searchsorted(times, times + stays, side="right") - everyone - 1
    if counts.sum() > MAX_OVERLAPS:
        raise LineMatchError(
            f"The exact optimum of a queue takes up to {MAX_OVERLAPS:,} pairs whose stays overlap, "
            f"not {counts.sum():,}. Lower n, or do without it: optimum=False (--no-optimum)."
        )
    first = everyone.repeat(counts)
    second = np.arange(len(first)) + (everyone + 1 - counts.cumsum() + counts).repeat(counts)
    distances = problem.metric.between(requests[first], requests[second])
    costs = distances + problem.wait_cost * (times[second] - times[first])
    useful = (distances <= problem.max_distance) & (costs < losses[first] + losses[second])
    if problem.bipartite:
        useful &= sides[first] != sides[second]
    return Graph(np.column_stack([first[useful], second[useful]]), costs[useful], losses)
