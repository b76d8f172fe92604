"""Time whole episodes, with their optimum, beside numpy.sort of the same array.

Run: python benchmarks/episodes.py, which takes several minutes.
"""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from timing import best_times

from linematch_env import compare
from linematch_env.evaluation.episodes import Block, generate_block
from linematch_env.optima.paper import optimal_costs
from linematch_env.play.registry import build_agent
from linematch_env.problem.env_ids import make_scenario

N = 1_000_000
BASELINES = ["framework", "threshold", "half-wait", "half-wait:one_sided=nearest"]


def episode(name: str, n: int) -> tuple[Callable[[], None], np.ndarray]:
    scenario = make_scenario(n=n)
    agent, (instances, seeds) = (
        build_agent(name, scenario),
        generate_block(scenario, Block(0, 0, 1)),
    )

    def work() -> None:
        agent.play(instances, seeds)
        optimal_costs(scenario.problem, instances)

    return work, instances.requests.ravel()


def peak_bytes(work: Callable[[], None]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    for name in BASELINES:
        (short, requests), (long, _) = episode(name, N), episode(name, 10 * N)
        peer, ours, longer = best_times(partial(np.sort, requests), short, long, repeats=3)
        memory = peak_bytes(long) / peak_bytes(short)
        print(
            f"{name}: {ours:.3f} s, {ours / peer:.1f} x numpy.sort ({peer:.4f} s); at ten times n, "
            f"{longer / ours:.1f} x the time and {memory:.1f} x the memory"
        )
    for name in ("value", "ppo"):
        sizes = (1000, 10_000, 100_000, N)
        seconds = best_times(*(episode(name, n)[0] for n in sizes), repeats=1)
        steps = (f"{1e6 * t / n:.1f} us at n = {n:,}" for t, n in zip(seconds, sizes, strict=True))
        print(f"a step of {name}: {', '.join(steps)}")
    for arrivals in ("uniform", "trend"):
        plane = partial(compare, "threshold", arrivals=arrivals, episodes=1, optimum=False)
        sizes = (10_000, 100_000, N)
        seconds = best_times(*(partial(plane, n, env="MetricMatch-v0") for n in sizes), repeats=1)
        times = (f"{t:.3f} s at n = {n:,}" for t, n in zip(seconds, sizes, strict=True))
        print(f"threshold on the plane, {arrivals}: {', '.join(times)}")
    one, two = best_times(*(partial(compare, n=1000, threads=k) for k in (1, 2)), repeats=3)
    print(f"compare at n = 1,000 on two threads: {two:.2f} s, {one / two:.2f} x as fast as on one")


if __name__ == "__main__":
    main()
