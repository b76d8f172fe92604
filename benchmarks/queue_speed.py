"""Time the queue's envs beside their peers, its optimum, and a live queue.

Run: python benchmarks/queue_speed.py [--requests 10000000]
"""

import argparse
import os
import time
from pathlib import Path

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
    queue, rng, sizes = linematch_env.LiveQueue("radius"), np.random.default_rng(0), []
    start = time.perf_counter()
    for first in range(0, requests, CHUNK):
        for id, rating in enumerate(rng.normal(1500, 300, CHUNK).tolist(), first):
            queue.add(id, rating, now=float(id))
        sizes.append(resident_megabytes())
    print(f"live: {requests / (time.perf_counter() - start):,.0f} requests/s")
    print("MB after each tenth:", *(f"{x:.1f}" for x in sizes[:: max(len(sizes) // 10, 1)]))


def crowded(waiting: int = 10_000, calls: int = 200_000) -> None:
    """A tiny wait cost and a long timeout keep the pool large."""
    queue = linematch_env.LiveQueue("radius", timeout=1.7 * waiting, wait_cost=1e-9)
    seconds, sizes = np.zeros(calls), []
    for id, rating in enumerate(np.random.default_rng(0).normal(1500, 300, calls).tolist()):
        start = time.perf_counter()
        queue.add(id, rating, now=float(id))
        seconds[id] = time.perf_counter() - start
        if id % CHUNK == 0 and id > 2 * waiting:
            sizes.append(len(queue.waiting))
    median, p99, most = np.quantile(seconds[3 * waiting :], [0.5, 0.99, 1]) * 1e6
    print(f"with {min(sizes):,} or more waiting: {median:.1f} us, 99% {p99:.1f}, most {most:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=10_000_000)
    stream(parser.parse_args().requests)
    crowded()
    envs()
    optimum()


if __name__ == "__main__":
    main()
