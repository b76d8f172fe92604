"""The exact offline optimum."""

import numpy as np

from ..support.errors import LineMatchError
from ..support.jit import kernel
from .definition import Instances, Problem

MAX_ASSIGNMENT_N = 10_000
MAX_BLOSSOM_N = 1_000


def is_sortable(problem: Problem) -> bool:
    """Whether sorting gives the optimum, at any n."""
    return problem.on_line and not problem.wait_cost


def check_optimum_is_computable(problem: Problem) -> None:
    limit = MAX_ASSIGNMENT_N if problem.bipartite else MAX_BLOSSOM_N
    if not is_sortable(problem) and problem.n > limit:
        priced = " with a wait cost" if problem.wait_cost else ""
        raise LineMatchError(
            f"The exact optimum of {problem.env_id}{priced} is computed up to n = {limit:,}, "
            f"not {problem.n:,}. Lower n, or do without it: optimum=False (--no-optimum)."
        )


def optimal_costs(problem: Problem, instances: Instances) -> np.ndarray:
    """Return the least cost of a perfect matching, for each instance."""
    requests, sides = instances
    if not is_sortable(problem):
        solve = _assignment if problem.bipartite else _blossom
        return np.array(
            [solve(problem, *instance) for instance in zip(requests, sides, strict=True)]
        )
    line, costs = requests[:, :, 0], np.empty(len(requests))
    if problem.bipartite:
        halves = np.empty((len(line), 2, problem.n // 2))
        _split_sides(line, sides, halves)
        halves.sort()
        _sum_gaps(halves[:, 0], halves[:, 1], costs)
    else:
        ordered = np.sort(line)
        _sum_gaps(ordered[:, 0::2], ordered[:, 1::2], costs)
    return costs


@kernel
def _split_sides(line: np.ndarray, sides: np.ndarray, halves: np.ndarray) -> None:
    for row in range(len(line)):
        ones = 0
        for t in range(line.shape[1]):
            side = sides[row, t]
            halves[row, side, ones if side else t - ones] = line[row, t]
            ones += side


@kernel
def _sum_gaps(first: np.ndarray, second: np.ndarray, costs: np.ndarray) -> None:
    for row in range(len(costs)):
        total = 0.0
        for pair in range(first.shape[1]):
            total += abs(first[row, pair] - second[row, pair])
        costs[row] = total


def _pair_costs(problem: Problem, requests: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    costs = problem.metric.distances(requests[a], requests[b])
    if problem.wait_cost:
        costs += problem.wait_cost * np.abs(a[:, None] - b)
    return costs


def _assignment(problem: Problem, requests: np.ndarray, sides: np.ndarray) -> float:
    from scipy.optimize import linear_sum_assignment

    costs = _pair_costs(problem, requests, np.flatnonzero(sides == 0), np.flatnonzero(sides))
    return float(costs[linear_sum_assignment(costs)].sum())


def _blossom(problem: Problem, requests: np.ndarray, _: np.ndarray) -> float:
    import rustworkx

    everyone = np.arange(problem.n)
    costs = _pair_costs(problem, requests, everyone, everyone)
    if not costs.any():
        return 0.0
    # The solver takes 128-bit integers. At 100 bits, rounding is far below float64's own.
    scaled = np.ldexp(costs, 100 - np.frexp(costs.max())[1])
    graph = rustworkx.PyGraph.from_adjacency_matrix(scaled, null_value=np.inf)
    pairs = rustworkx.max_weight_matching(
        graph, max_cardinality=True, weight_fn=lambda cost: 2**101 - int(cost)
    )
    return float(sum(sorted(costs[pair] for pair in pairs)))
