"""The offline optimum of the paper's game."""

import warnings

import numpy as np

from ..problem.definition import Instances, Problem, too_large_for_optimum
from ..support.progress import activity
from ..support.subprocesses import call_in_subprocess
from .matching import Graph, has_pymatching, needs_pymatching, pairs_of, with_remedy
from .pairing import CELLS, DEAREST, SLIGHT, least_total
from .pricing import by_blossom

MAX_ASSIGNMENT_N, MAX_PAIRING_N = 10_000, 20_000
# All pairs are listed up to the first size. Up to the second they are listed if PyMatching is
# missing, or if its error bound is too large.
SMALL_N, MAX_COMPLETE_N = 1_500, 4_000
QUICK_ASSIGNMENT_N = 2_000  # SciPy ignores Ctrl-C, so beyond this it gets a process of its own
NOTABLE = 1e-4  # an error bound above this is warned of
EXACT_RANGE = 2.0**6  # costs up to so many times the total leave 52 of the solver's 58 bits for it


def check_optimum_is_computable(problem: Problem) -> None:
    """Refuse an n at which the optimum would take too long."""
    limit = MAX_ASSIGNMENT_N if problem.bipartite else MAX_PAIRING_N
    if not problem.is_sortable and problem.n > limit:
        priced = " with a wait cost" if problem.wait_cost else ""
        raise too_large_for_optimum(f"{problem.env_id}{priced}", problem.n, limit)
    if problem.n > MAX_COMPLETE_N and not (
        problem.is_sortable or problem.bipartite or has_pymatching()
    ):
        cause = f"is computed up to n = {MAX_COMPLETE_N:,}, not {problem.n:,}"
        raise with_remedy(needs_pymatching(cause))


def optimal_costs(problem: Problem, instances: Instances) -> np.ndarray:
    """Return the least cost that anyone could have had, for each instance."""
    if not problem.is_sortable:
        with activity("Solving the offline optimum"):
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


def _solved(problem: Problem, instances: Instances) -> np.ndarray:
    if problem.bipartite:
        if problem.n <= QUICK_ASSIGNMENT_N:
            return _assignments(problem, instances)
        return call_in_subprocess(_assignments, problem, instances)
    if problem.n > SMALL_N and has_pymatching():
        return _among_near_pairs(problem, instances.requests)
    check_optimum_is_computable(problem)
    return np.array([_on_complete_graph(problem, each) for each in instances.requests])


def _among_near_pairs(problem: Problem, episodes: np.ndarray) -> np.ndarray:
    # PyMatching ignores Ctrl-C. The solver for other costs starts a process itself if it needs one.
    if problem.metric.is_metric:
        totals, error_bounds = call_in_subprocess(_least_totals, problem, episodes)
    else:
        totals, error_bounds = _least_totals(problem, episodes)
    if problem.n <= MAX_COMPLETE_N:
        for row in np.flatnonzero(error_bounds > SLIGHT):
            totals[row] = _on_complete_graph(problem, episodes[row])
    elif (error_bounds > NOTABLE).any():
        warnings.warn(
            "These requests' distances differ so much that the optimum is proved only to within "
            f"{error_bounds.max():.2%}. It is the cost of a true matching, so never too low.",
            RuntimeWarning,
            stacklevel=2,
        )
    return totals


def _least_totals(problem: Problem, episodes: np.ndarray) -> np.ndarray:
    """Return a row of totals, and a row of their error bounds."""
    return np.array([least_total(problem, each) for each in episodes]).reshape(-1, 2).T.copy()


def _pair_costs(problem: Problem, requests: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    costs, size = np.empty((len(a), len(b))), max(CELLS // len(b), 1)
    columns = requests[b]
    for start in range(0, len(a), size):  # in blocks, as a function is given copies of each pair
        rows = slice(start, start + size)
        costs[rows] = problem.metric.distances(requests[a[rows]], columns)
    if problem.wait_cost:
        costs += problem.wait_cost * np.abs(a[:, None] - b)
    return costs


def _assignments(problem: Problem, instances: Instances) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment

    totals = []
    for requests, sides in zip(*instances, strict=True):
        costs = _pair_costs(problem, requests, np.flatnonzero(sides == 0), np.flatnonzero(sides))
        totals.append(costs[linear_sum_assignment(costs)].sum())
    return np.array(totals)


def _on_complete_graph(problem: Problem, requests: np.ndarray) -> float:
    """Return the least total, exact to the last few bits.

    The solver rounds to a share of the greatest cost. One such as 1e100, given to keep a pair
    apart, would round all the others to 0. But a pair that costs more than a whole matching is
    never taken, so such costs are lowered for another try.
    """
    everyone = np.arange(problem.n)
    table = _pair_costs(problem, requests, everyone, everyone)
    is_pair = everyone[:, None] < everyone
    pairs, costs, ceiling = np.argwhere(is_pair), table[is_pair], DEAREST
    while (costs := np.minimum(costs, ceiling)).any():
        # At this loss, any two unmatched requests would be better off as a pair.
        losses = np.full(problem.n, costs.max())
        partners = by_blossom(Graph(pairs, costs, losses)).partners
        total = float(sum(sorted(table[pairs_of(partners)])))
        if total == 0 or costs.max() <= EXACT_RANGE * total:
            return total
        ceiling = 2 * total
    return 0.0
