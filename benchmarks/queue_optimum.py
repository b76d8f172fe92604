"""Time the queue's offline optimum, in CPU seconds with its helper processes included.

Run: python benchmarks/queue_optimum.py [n] [part of a case's name]
Beside each time is that of solving in windows, and how much higher the cost then is.
"""

import os
import sys
from typing import Any

import numpy as np

from linematch_env.optima.matching import OutOfReachError
from linematch_env.optima.queue import rolling
from linematch_env.optima.queue.optimum import optimal_partners
from linematch_env.problem.env_ids import make_scenario
from linematch_env.variants import generate_episodes

ONE_SIDE, TWO_SIDES = "QueueMatch-v0", "BipartiteQueueMatch-v0"
DAY = 86_400
# The env's arguments, and under "clock" another way to time the arrivals.
CASES: dict[str, dict[str, Any]] = {
    "defaults": {},
    "timeout 3,600": {"timeout": 3_600},
    "timeout 86,400": {"timeout": DAY},
    "timeout 1e9": {"timeout": 1e9},
    "no timeout": {"timeout": 1e9, "clock": "closing"},
    "a day, patience": {"timeout": DAY, "patience": "expon:scale=60"},
    "a day, max_distance": {"timeout": DAY, "max_distance": 50},
    "a day, wait cost 0": {"timeout": DAY, "wait_cost": 0},
    "a day, clumps": {"timeout": DAY, "clock": "clumps"},
    "plane": {"dim": 2},
    "rate 100": {"rate": 100},
    "rate 0.01": {"rate": 0.01},
    "wait cost 0": {"wait_cost": 0},
    "clumps": {"clock": "clumps"},
    "whole minutes": {"clock": "minutes"},
    "restricted, two groups": {"group": {"large": 3, "small": 1}},
    "restricted, a day, a rare group": {"timeout": DAY, "group": {"usual": 500, "rare": 1}},
    "restricted, accepts": {"accepts": (lambda rating: rating - 30, None)},
    "restricted, a day, accepts": {"timeout": DAY, "accepts": (lambda rating: rating - 30, None)},
    "city": {
        "arrivals": "uniform:low=0,high=5000",
        "dim": 2,
        "rate": 2,
        "timeout": 900,
        "max_distance": 200,
        "wait_cost": 0.1,
        "loss_cost": 600,
    },
}


def made_up_run(env_id: str, n: int, case: dict[str, Any]) -> tuple[Any, ...]:
    """Return the arguments of `optimal_partners` for one run."""
    arguments, rng = dict(case), np.random.default_rng(0)
    clock = arguments.pop("clock", None)
    scenario = make_scenario(env_id, n, **arguments)
    requests, sides, times, patience = (each[0] for each in generate_episodes(scenario, rng, 1))
    if clock == "clumps":  # ten players within two seconds, every ten minutes
        times = np.sort(np.arange(n) // 10 * 600 + rng.uniform(0, 2, n))
    elif clock == "minutes":
        times = (times / 60).round() * 60
    stays = np.minimum(patience, scenario.problem.timeout)
    if clock == "closing":
        stays = np.minimum(stays, times[-1] - times)
    return scenario.problem, requests, sides, times, stays


def cpu_seconds() -> float:
    used = os.times()
    return used.user + used.system + used.children_user + used.children_system


def cost_of(run: tuple[Any, ...], partners: np.ndarray) -> float:
    problem, requests, _, times, stays = run
    distances = problem.metric.between(requests, requests[partners])
    paired = (distances + problem.wait_cost * np.abs(times - times[partners])) / 2
    return np.where(partners < 0, problem.loss_cost + problem.wait_cost * stays, paired).sum()


def timed(run: tuple[Any, ...]) -> str:
    try:
        start = cpu_seconds()
        exact, middle = cost_of(run, optimal_partners(*run)), cpu_seconds()
        if run[0].bipartite:  # two sides are solved whole wherever they can be
            return f"{middle - start:.2f} s"
        windowed = cost_of(run, rolling.best_partners(*run[:4], run[3] + run[4]))
    except OutOfReachError:
        return "out of reach"
    excess = windowed / exact - 1 if exact else 0
    return f"{middle - start:.2f} s; in windows {cpu_seconds() - middle:.2f} s, {excess:+.3%}"


def main() -> None:
    rolling.WHOLE = 0
    n = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000
    wanted = sys.argv[2] if len(sys.argv) > 2 else ""
    for sides, env_id in (("one side", ONE_SIDE), ("two sides", TWO_SIDES)):
        optimal_partners(*made_up_run(env_id, 200, {}))  # imports
        for name, case in CASES.items():
            if wanted in (label := f"{sides}, {name}"):
                print(f"{label}, n = {n:,}: {timed(made_up_run(env_id, n, case))}", flush=True)


if __name__ == "__main__":
    main()
