"""Time the queue's envs beside their peers, its optimum, and a live queue.

Run: python benchmarks/queue_speed.py [--requests 10000000] [--only-live]
"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from steps import ENVS, LINE, batched, compare_speeds, single
from timing import best_times

import linematch_env

QUEUE = "linematch_env:QueueMatch-v0"
CHUNK = 10_000


def envs() -> None:
    steps, views = 20_000, ("pool", "nearest")
    made = [gymnasium.make(QUEUE, view=view, optimum=False) for view in views]
    made += [gymnasium.make(QUEUE), gymnasium.make("CartPole-v1")]
    *speeds, peer = (steps / t for t in best_times(*(single(e, steps) for e in made), repeats=4))
    for name, speed in zip((*views, "pool, with the optimum,"), speeds, strict=True):
        compare_speeds(f"one env, {name} view", speed, peer, "CartPole-v1")
    calls = 1515  # more than an episode of either, so that resets count
    for view in views[::-1]:
        batches = [gymnasium.make_vec(x, ENVS, view=view, optimum=False) for x in (QUEUE, LINE)]
        seconds = best_times(*(batched(each, calls) for each in batches), repeats=3)
        ours, peer = (calls * ENVS / each for each in seconds)
        compare_speeds(f"1,024 envs, {view} view", ours, peer, "LineMatch-v0")


def optimum() -> None:
    for episodes in (10, 40):
        start = time.perf_counter()
        linematch_env.compare("greedy", 1000, episodes=episodes, env=QUEUE)
        print(
            f"greedy and the optimum, {episodes},000 requests: {time.perf_counter() - start:.2f} s"
        )


def resident_megabytes() -> float:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def stream(requests: int) -> None:
    queue = linematch_env.LiveQueue("radius", wait_cost=2, loss_cost=300)
    rng, sizes = np.random.default_rng(0), []
    start = time.perf_counter()
    for first in range(0, requests, CHUNK):
        for id, rating in enumerate(rng.normal(1500, 300, CHUNK).tolist(), first):
            queue.add(id, rating, now=float(id))
        sizes.append(resident_megabytes())
    print(f"live: {requests / (time.perf_counter() - start):,.0f} requests/s")
    print("MB after each tenth:", *(f"{x:.1f}" for x in sizes[:: max(len(sizes) // 10, 1)]))


def all_restrictions(id: int, rating: float) -> dict[str, Any]:
    accepts, avoid = (rating - 200, rating + 200), [f"p{id - back}" for back in range(1, 6)]
    return {"group": id % 10, "accepts": accepts, "avoid": avoid, "player": f"p{id}"}


# For each row: the queue's keywords, and a function that gives those of a request.
CROWDS: dict[str, tuple[dict[str, Any], Callable[[int, float], dict[str, Any]]]] = {
    "no restrictions": ({}, lambda id, x: {}),
    "10 groups": ({}, lambda id, x: {"group": id % 10}),
    "100 groups": ({}, lambda id, x: {"group": id % 100}),
    "3,000 groups": ({}, lambda id, x: {"group": id % 3000}),
    "accepts ±200": ({}, lambda id, x: {"accepts": (x - 200, x + 200)}),
    "accepts only those 300 higher": ({}, lambda id, x: {"accepts": (x + 300, None)}),
    "10 groups, accepts, a player and 5 to avoid": ({}, all_restrictions),
    "plane with weights": ({"metric": [1, 5]}, lambda id, x: {}),
    "plane with weights, all those restrictions": ({"metric": [1, 5]}, all_restrictions),
    "plane with weights, 100 groups": ({"metric": [1, 5]}, lambda id, x: {"group": id % 100}),
    "plane with a function": (
        {"metric": lambda a, b: abs(a[0] - b[0]) + 5 * abs(a[1] - b[1])},
        lambda id, x: {},
    ),
}


def timed(call: Callable[..., object], *arguments: object, **keywords: object) -> float:
    start = time.perf_counter()
    call(*arguments, **keywords)
    return 1e6 * (time.perf_counter() - start)


def crowded(name: str, waiting: int = 10_000, returns: int = 300) -> None:
    """A tiny wait cost and a long timeout keep the pool large."""
    rules, restrictions_of = CROWDS[name]
    costs = {"wait_cost": 1e-15, "loss_cost": 300}
    queue = linematch_env.LiveQueue("radius:tick=0", timeout=1.7 * waiting, **costs | rules)
    calls, rng = 6 * waiting, np.random.default_rng(0)
    ratings = rng.normal(1500, 300, calls).tolist()
    places = list(zip(ratings, rng.exponential(50, calls).tolist(), strict=True))

    def add(id: int, now: float, since: float | None = None) -> float:
        place, keywords = places[id] if rules else ratings[id], restrictions_of(id, ratings[id])
        return timed(queue.add, id, place, now=now, since=since, **keywords)

    micros = [add(id, float(id)) for id in range(calls)]
    median, p99, most = np.quantile(micros[2 * waiting :], [0.5, 0.99, 1])
    ids: list[Any] = queue.waiting
    print(f"{name}, {len(ids):,} waiting: {median:.0f} us, 99% {p99:,.0f}, most {most:,.0f}")
    if name in ("no restrictions", "plane with weights"):
        chosen = rng.choice(ids, returns).tolist()
        pairs = [(timed(queue.withdraw, id), add(id, queue.now, float(id))) for id in chosen]
        estimates = [timed(queue.estimate_wait, places[id] if rules else 1500) for id in chosen]
        print("  withdraw {:.0f} us, add with since {:.0f},".format(*np.median(pairs, 0)), end=" ")
        print(f"estimate_wait {np.median(estimates):,.0f},", end=" ")
        print(f"a new rule {timed(setattr, queue, 'loss_cost', 1):,.0f},", end=" ")
        print(f"to_json {timed(queue.to_json):,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=10_000_000)
    parser.add_argument("--only-live", action="store_true", help="leave out envs and the optimum")
    options = parser.parse_args()
    stream(options.requests)
    for name in CROWDS:
        crowded(name)
    if not options.only_live:
        envs()
        optimum()


if __name__ == "__main__":
    main()
