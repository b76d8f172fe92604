"""Time the optima that need a solver, beside rustworkx on the complete graph.

Run: python benchmarks/optima.py [further sizes]
"""

import sys
import time
from typing import Any

import numpy as np

from linematch_env.optima import matching
from linematch_env.optima import paper as optimum
from linematch_env.problem.env_ids import make_scenario
from linematch_env.variants import generate_episodes

CASES: dict[str, dict[str, Any]] = {
    "ratings with wait cost 2": {"env": "LineMatch-v0", "arrivals": "ratings", "wait_cost": 2},
    "the uniform plane": {"env": "MetricMatch-v0", "arrivals": "uniform"},
    "the normal plane": {"env": "MetricMatch-v0", "arrivals": "normal"},
}


def solved(case: dict[str, Any], n: int, episodes: int) -> tuple[float, np.ndarray, Any, Any]:
    arguments = dict(case)
    scenario = make_scenario(arguments.pop("env"), n, **arguments)
    instances = generate_episodes(scenario, np.random.default_rng(0), episodes)
    start = time.perf_counter()
    costs = optimum.optimal_costs(scenario.problem, instances)
    return (time.perf_counter() - start) / episodes, costs, scenario.problem, instances


def by_rustworkx(problem: Any, requests: np.ndarray) -> float:
    first, second = np.triu_indices(problem.n, 1)
    costs = problem.metric.between(requests[first], requests[second])
    costs += problem.wait_cost * (second - first)
    graph = matching.Graph(np.c_[first, second], costs, np.full(problem.n, costs.max()))
    return float(costs[matching.exactly(graph)[first] == second].sum())


def main() -> None:
    for name, case in CASES.items():
        solved(case, 200, 1)  # imports
        ours, costs, problem, instances = solved(case, 1000, 10)
        start = time.perf_counter()
        error = costs[0] / by_rustworkx(problem, instances.requests[0]) - 1
        peer = time.perf_counter() - start
        print(f"{name}, n = 1,000: {ours:.3f} s, {peer / ours:.0f} x as fast, error {error:.0e}")
        for n in map(int, sys.argv[1:] or (100, 10_000, 20_000)):
            print(f"  n = {n:,}: {solved(case, n, max(10_000 // n, 1))[0]:.3g} s", flush=True)


if __name__ == "__main__":
    main()
