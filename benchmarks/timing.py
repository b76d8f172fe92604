"""Timing shared by the benchmarks."""

import time
from collections.abc import Callable


def best_times(*works: Callable[[], object], repeats: int = 7) -> list[float]:
    """Return the least seconds of each piece of work. They take turns, so noise hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats + 1):  # the first turn also compiles
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - start)
    return best
