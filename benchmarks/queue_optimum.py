"""Time the queue's offline optimum in CPU seconds, beside a run of `radius` on the same requests.

Run: python benchmarks/queue_optimum.py [n] [part of a case's name]
"""

import sys
import time
from typing import Any

import numpy as np

from linematch_env.optima.pricing import OutOfReachError
from linematch_env.optima.queue import optimal_partners
from linematch_env.play.registry import build_agent
from linematch_env.problem.env_ids import make_scenario
from linematch_env.variants import generate_episodes

ONE_SIDE, TWO_SIDES = "QueueMatch-v0", "BipartiteQueueMatch-v0"
DAY = 86_400
CASES: dict[str, dict[str, Any]] = {
    "defaults": {},
    "timeout 3,600": {"timeout": 3_600},
    "timeout 86,400": {"timeout": DAY},
    "timeout 1e9": {"timeout": 1e9},
    "a day, patience": {"timeout": DAY, "patience": "expon:scale=60"},
    "a day, max_distance": {"timeout": DAY, "max_distance": 50},
    "a day, wait cost 0": {"timeout": DAY, "wait_cost": 0},
    "a day, clumps": {"timeout": DAY, "rate": "clumps"},
    "plane": {"dim": 2},
    "rate 100": {"rate": 100},
    "rate 0.01": {"rate": 0.01},
    "wait cost 0": {"wait_cost": 0},
    "clumps": {"rate": "clumps"},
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


def timed(env_id: str, n: int, case: dict[str, Any]) -> str:
    scenario = make_scenario(env_id, n, **case)
    problem, instances = scenario.problem, generate_episodes(scenario, np.random.default_rng(0), 1)
    requests, sides, times, patience = (each[0] for each in instances)
    agent, start = build_agent("radius:factor=0.85,tick=0", scenario), time.process_time()
    agent.play(instances, [0])
    middle = time.process_time()
    try:
        optimal_partners(
            problem, requests, sides, times, times + patience.clip(max=problem.timeout)
        )
    except OutOfReachError:
        return f"out of reach after {time.process_time() - middle:.0f} s"
    seconds = time.process_time() - middle
    return f"{seconds:.3g} s, {seconds / (middle - start):.0f} x a run of radius"


def main() -> None:
    n = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000
    wanted = sys.argv[2] if len(sys.argv) > 2 else ""
    for sides, env_id in (("one side", ONE_SIDE), ("two sides", TWO_SIDES)):
        for name, case in CASES.items():
            if wanted in (label := f"{sides}, {name}"):
                timed(env_id, 200, case)  # compiles
                print(f"{label}, n = {n:,}: {timed(env_id, n, case)}", flush=True)


if __name__ == "__main__":
    main()
