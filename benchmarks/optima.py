"""Time the optima of the paper's game that need a solver, beside libraries on the complete graph.

Run: python benchmarks/optima.py [sizes]
The peer is rustworkx, or with two sides SciPy's assignment. Times are seconds of CPU.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))

from solvers import by_rustworkx

from linematch_env import LineMatchError
from linematch_env.optima.paper import check_optimum_is_computable, optimal_costs
from linematch_env.problem.env_ids import make_scenario
from linematch_env.variants import generate_episodes

PLANE, SIDED = "MetricMatch-v0", "BipartiteMetricMatch-v0"
EPISODES = 3


def far_clusters(rng: np.random.Generator, n: int) -> np.ndarray:
    return 1000 * rng.integers(7, size=(n, 1)) + rng.normal(size=(n, 2))


def own_cost(a: np.ndarray, b: np.ndarray) -> float:
    return (a[0] - b[0]) ** 2 + 0.01 * max(a[1], b[1])


CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "the uniform plane": (PLANE, {}),
    "the normal plane": (PLANE, {"arrivals": "normal"}),
    "heavy tails": (PLANE, {"arrivals": "heavy-tail"}),
    "far clusters": (PLANE, {"arrivals": far_clusters, "dim": 2}),
    "ratings with wait cost 2": ("LineMatch-v0", {"arrivals": "ratings", "wait_cost": 2}),
    "a cost function": (PLANE, {"metric": own_cost}),
    "the uniform plane, two sides": (SIDED, {}),
}


def solved(env: str, arguments: dict[str, Any], n: int) -> tuple[float, float, Any, Any]:
    """Return the seconds for an episode, and the first one's optimum, problem and instance."""
    scenario = make_scenario(env, n, **arguments)
    check_optimum_is_computable(scenario.problem)
    instances = generate_episodes(scenario, np.random.default_rng(7), EPISODES)
    start = time.process_time()
    costs = optimal_costs(scenario.problem, instances)
    seconds = (time.process_time() - start) / EPISODES
    return seconds, costs[0], scenario.problem, [each[0] for each in instances]


def by_peer(problem: Any, requests: np.ndarray, sides: np.ndarray) -> float:
    steps = np.arange(problem.n)
    rows, columns = (steps[sides == 0], steps[sides == 1]) if problem.bipartite else (steps, steps)
    table = problem.metric.among(requests, rows[:, None], columns)
    table += problem.wait_cost * np.abs(rows[:, None] - columns)
    if problem.bipartite:
        return table[linear_sum_assignment(table)].sum()
    pairs = np.transpose(np.triu_indices(problem.n, 1))
    partners = by_rustworkx(pairs, table[*pairs.T], np.full(problem.n, table.max()))
    return table[steps, partners].sum() / 2


def main() -> None:
    for name, (env, arguments) in CASES.items():
        n = 10_000 if env == SIDED else 600
        solved(env, arguments, n)  # compiles
        ours, cost, problem, instance = solved(env, arguments, n)
        start = time.process_time()
        error = cost / by_peer(problem, *instance) - 1
        peer = time.process_time() - start
        print(f"{name}, n = {n:,}: {peer / ours:,.0f} x as fast as the peer, error {error:.0e}")
        for n in map(int, sys.argv[1:] or (1000, 10_000, 20_000, 50_000, 100_000)):
            try:
                print(f"  n = {n:,}: {solved(env, arguments, n)[0]:.3g} s", flush=True)
            except LineMatchError:
                print(f"  n = {n:,}: refused")


if __name__ == "__main__":
    main()
