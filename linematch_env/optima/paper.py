"""The offline optimum of the paper's game."""

import numpy as np

from ..engine.kd_tree import MOST_AXES
from ..problem.definition import Instances, Problem, too_large_for_optimum
from ..problem.metrics import FINITE, FUNCTION
from ..support.errors import LineMatchError
from ..support.progress import activity
from .blossom import NOBODY
from .requests import Requests

MAX_N, MAX_SIDED_N = 250_000, 50_000
MAX_UNBOUNDED_N = 20_000  # where no box bounds the cost, so that every pair is measured
FEW_ROWS = 2_000  # up to here, a matrix is solved without the short cut for metrics
SMALL_ASSIGNMENT = 2_000  # requests; beyond this, SciPy is slow and would ignore Ctrl-C for long


def check_optimum_is_computable(problem: Problem) -> None:
    """Refuse an n at which the optimum would take too long."""
    metric, limit = problem.metric, MAX_SIDED_N if problem.bipartite else MAX_N
    is_opaque = metric.kind == FUNCTION or (metric.kind == FINITE and not metric.is_metric)
    subject = problem.env_id + " with a wait cost" * problem.on_line
    if is_opaque or metric.dim > MOST_AXES:
        subject, limit = f"{problem.env_id} with such a cost", MAX_UNBOUNDED_N
    if not problem.is_sortable and problem.n > limit:
        raise too_large_for_optimum(subject, problem.n, limit)


def needs_solver(problem: Problem) -> bool:
    """Return whether the optimum takes our compiled solver."""
    return not (problem.is_sortable or (problem.bipartite and problem.n <= SMALL_ASSIGNMENT))


def optimal_costs(problem: Problem, instances: Instances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each instance."""
    if not problem.is_sortable:
        solve = _least_total if needs_solver(problem) else _assignment
        with activity("Solving the offline optimum"):
            return np.array([solve(problem, *each) for each in zip(*instances, strict=True)])
    line = instances.requests[:, :, 0]
    if problem.bipartite:
        places = (np.flatnonzero(instances.sides == side) for side in (0, 1))
        first, second = (line.take(each).reshape(len(line), -1) for each in places)
        first.sort()
        second.sort()
    else:
        ordered = np.sort(line)
        first, second = ordered[:, 0::2], ordered[:, 1::2]
    distances = np.abs(np.subtract(first, second, out=first), out=first)
    # Unlike a sum, this adds in one order whatever the batch, so the last bits agree too.
    return np.add.accumulate(distances, axis=1, out=second)[:, -1].copy()


def _least_total(problem: Problem, rows: np.ndarray, sides: np.ndarray) -> float:
    """Leaving a request unmatched is made to cost as much as some whole matching, so none is."""
    # A matrix may be a metric only to six digits, so it takes the short cut only where that pays.
    is_metric = problem.metric.is_metric and (problem.metric.kind != FINITE or len(rows) > FEW_ROWS)
    if is_metric and not (problem.wait_cost or problem.bipartite):
        rows = _odd_ones(rows)
    places = np.arange(len(rows))
    graph = Requests(problem, rows, sides, places.astype(float), np.full(len(rows), np.inf))
    with np.errstate(over="ignore"):
        loss = graph.cost_of(np.roll(places, len(rows) // 2) if problem.bipartite else places ^ 1)
        partners, cost = graph.solve(np.full(len(rows), loss))
    if cost and (partners == NOBODY).any():
        raise LineMatchError("These costs are too large or too small to be added up. Rescale them.")
    return cost


def _odd_ones(rows: np.ndarray) -> np.ndarray:
    """By the triangle inequality, two at one location can always be paired with each other."""
    if np.diff(np.sort(rows[:, 0])).all():  # far quicker than finding that no rows are equal
        return rows
    locations, counts = np.unique(rows, axis=0, return_counts=True)
    return locations[counts % 2 == 1]


def _assignment(problem: Problem, rows: np.ndarray, sides: np.ndarray) -> float:
    """On a small table, SciPy is done before a tree would be built and searched."""
    from scipy.optimize import linear_sum_assignment

    first, second = np.flatnonzero(sides == 0)[:, None], np.flatnonzero(sides)
    costs = problem.metric.among(rows, first, second) + problem.wait_cost * np.abs(first - second)
    return costs[linear_sum_assignment(costs)].sum()
