"""The offline optimum of the paper's game."""

import warnings

import numpy as np

from ..support.subprocesses import call_in_subprocess
from .definition import Instances, Problem, too_large_for_optimum
from .matching import has_pymatching, needs_pymatching, with_remedy
from .pairing import CELLS, SLIGHT, Solution, despite_huge_costs, least_total

MAX_ASSIGNMENT_N, MAX_PAIRING_N = 10_000, 20_000
MAX_COMPLETE_N = 4_000  # without PyMatching, all pairs of requests are held in memory
# The solvers ignore Ctrl-C, so beyond these sizes they get a process that can be stopped.
QUICK_ASSIGNMENT_N, QUICK_PAIRING_N = 2_000, 1_000
# The blossom solver does not round. It serves up to the first size, and up to the second where
# the quick solver's error bound is too large.
SMALL_N, BLOSSOM_N = 128, 1_000
NOTABLE = 1e-4  # an error bound above this is warned of


def check_optimum_is_computable(problem: Problem) -> None:
    """Refuse an n at which the optimum would take too long."""
    limit = MAX_ASSIGNMENT_N if problem.bipartite else MAX_PAIRING_N
    if not problem.is_sortable and problem.n > limit:
        priced = " with a wait cost" if problem.wait_cost else ""
        raise too_large_for_optimum(f"{problem.env_id}{priced}", problem.n, limit)
    if problem.n > MAX_COMPLETE_N and _lacks_fast_solver(problem):
        cause = f"is computed up to n = {MAX_COMPLETE_N:,}, not {problem.n:,}"
        raise with_remedy(needs_pymatching(cause))


def optimal_costs(problem: Problem, instances: Instances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each instance."""
    if not problem.is_sortable:
        return _solved(problem, instances)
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


def _lacks_fast_solver(problem: Problem) -> bool:
    """Whether this is a problem for PyMatching, and that is missing."""
    is_for_pymatching = not (problem.is_sortable or problem.bipartite or problem.n <= SMALL_N)
    return is_for_pymatching and not has_pymatching()


def _solved(problem: Problem, instances: Instances) -> np.ndarray:
    if _lacks_fast_solver(problem):
        # Its stand-in does not round, and starts a subprocess itself when it needs one.
        check_optimum_is_computable(problem)
        return np.array([least_total(problem, each).total for each in instances.requests])
    is_quick = problem.n <= (QUICK_ASSIGNMENT_N if problem.bipartite else QUICK_PAIRING_N)
    if not (problem.bipartite or problem.metric.is_metric):
        is_quick = True  # this solver too starts a subprocess when it needs one
    found = (
        _solve(problem, instances) if is_quick else call_in_subprocess(_solve, problem, instances)
    )
    totals, error_bounds = np.array(found).reshape(-1, 2).T.copy()
    if problem.n <= BLOSSOM_N:
        for row in np.flatnonzero(error_bounds > SLIGHT):
            totals[row] = call_in_subprocess(_blossom, problem, instances.requests[row])
    elif (error_bounds > NOTABLE).any():
        warnings.warn(
            "These requests' distances differ so much that the optimum is proved only to within "
            f"{error_bounds.max():.2%}. It is the cost of a true matching, so never too low.",
            RuntimeWarning,
            stacklevel=2,
        )
    return totals


def _solve(problem: Problem, instances: Instances) -> list[Solution]:
    if problem.bipartite:
        return [Solution(_assignment(problem, *each), 0.0) for each in zip(*instances, strict=True)]
    if problem.n <= SMALL_N:
        return [Solution(_blossom(problem, each), 0.0) for each in instances.requests]
    return [least_total(problem, each) for each in instances.requests]


def _pair_costs(problem: Problem, requests: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    costs, size = np.empty((len(a), len(b))), max(CELLS // len(b), 1)
    columns = requests[b]
    for start in range(0, len(a), size):  # in blocks, as a function is given copies of each pair
        rows = slice(start, start + size)
        costs[rows] = problem.metric.distances(requests[a[rows]], columns)
    if problem.wait_cost:
        costs += problem.wait_cost * np.abs(a[:, None] - b)
    return costs


def _assignment(problem: Problem, requests: np.ndarray, sides: np.ndarray) -> float:
    from scipy.optimize import linear_sum_assignment

    costs = _pair_costs(problem, requests, np.flatnonzero(sides == 0), np.flatnonzero(sides))
    return float(costs[linear_sum_assignment(costs)].sum())


def _blossom(problem: Problem, requests: np.ndarray) -> float:
    import rustworkx

    everyone = np.arange(problem.n)
    costs = _pair_costs(problem, requests, everyone, everyone)
    np.fill_diagonal(costs, 0)  # no request is its own partner, whatever that would cost

    def solve(lowered: np.ndarray) -> float:
        # The solver takes 128-bit integers. At 100 bits, rounding is far below float64's own.
        scaled = np.ldexp(lowered, 100 - np.frexp(lowered.max())[1])
        graph = rustworkx.PyGraph.from_adjacency_matrix(scaled, null_value=np.inf)
        pairs = rustworkx.max_weight_matching(
            graph, max_cardinality=True, weight_fn=lambda cost: 2**101 - int(cost)
        )
        return float(sum(sorted(costs[pair] for pair in pairs)))

    return despite_huge_costs(solve, costs)
