"""Show what each piece of hand-written LLVM IR is worth, by putting plain numba in its place.

The plain functions here do what the intrinsics of the same names do. Each replacement is compiled
in a process of its own, with an empty cache. A printed ratio above 1 means that the intrinsic
helps.

Run: python benchmarks/intrinsics.py
"""

import json
import os
import sys
import time
from contextlib import ExitStack
from functools import partial
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

import numpy as np
from timing import best_times

from linematch_env.engine import dense, density, intrinsics, selection, sorted_arrays
from linematch_env.engine.jit import inlined

ROUNDS = 12


def count_lanes(values: np.ndarray, start: int, stop: int, limit: float) -> int:
    count = 0
    for index in range(np.uint64(start), np.uint64(min(start + sorted_arrays.LANES, stop))):
        count += values[index] <= limit
    return count


@inlined
def insert_at(values: np.ndarray, size: int, index: int, value: float) -> None:
    for place in range(size, index, -1):
        values[np.uint64(place)] = values[np.uint64(place - 1)]
    values[index] = value


def delete_at(values: np.ndarray, size: int, index: int) -> None:
    for place in range(index, size - 1):
        values[np.uint64(place)] = values[np.uint64(place + 1)]


def insert_sorted(values: np.ndarray, size: int, value: float) -> int:
    index = sorted_arrays.count_at_most(values, size, value)
    sorted_arrays.insert_at(values, size, index, value)
    return index


def dense_relu(inputs: np.ndarray, weights: np.ndarray, outputs: np.ndarray) -> None:
    for unit in range(dense.DENSE_WIDTH):
        outputs[unit] = weights[len(weights) - 1, unit]
    for index in range(len(weights) - 1):
        value, row = inputs[index], weights[index]
        for unit in range(dense.DENSE_WIDTH):
            outputs[unit] += value * row[unit]
    for unit in range(dense.DENSE_WIDTH):
        outputs[unit] = outputs[unit] if outputs[unit] > 0 else 0


def dense_dot(first: np.ndarray, second: np.ndarray) -> float:
    total = np.float32(0)
    for unit in range(dense.DENSE_WIDTH):
        total += first[unit] * second[unit]
    return total


def summary_of(lengths: np.ndarray, count: int) -> tuple[float, float, float]:
    """The least so far are kept in order at the start of `lengths`."""
    apart, total = 0, 0.0
    for index in range(count):
        new, place = lengths[index], min(apart, selection.KEPT)
        total += new
        if new > 0:
            while place and lengths[place - 1] > new:
                lengths[place], place = lengths[place - 1], place - 1
            lengths[place], apart = new, apart + 1
    return lengths[min(apart, selection.KEPT) - 1] if apart else 0.0, float(apart), total


# For each experiment: a module, and what to replace in it.
PLAIN: dict[str, tuple[ModuleType, dict[str, object]]] = {
    "nothing": (intrinsics, {}),
    "searching": (sorted_arrays, {"_count_lanes": inlined(count_lanes)}),
    "shifting": (sorted_arrays, {"insert_at": insert_at, "delete_at": inlined(delete_at)}),
    "merging": (sorted_arrays, {"insert_sorted": inlined(insert_sorted)}),
    "prefetching": (intrinsics, {"prefetch": inlined(lambda values, index: None)}),
    "dense layers": (dense, {"dense_relu": inlined(dense_relu), "dense_dot": inlined(dense_dot)}),
    "selecting": (density, {"summary_of": inlined(summary_of)}),
    "keeping small": (intrinsics, {"keep_small": inlined(lambda: None)}),
}


def serve(name: str) -> None:
    """Compile with one piece replaced. Then time each kind of work, whenever a line comes."""
    module, replacements = PLAIN[name]
    vars(module).update(replacements)
    import gymnasium
    from steps import LINE, METRIC, batched

    from linematch_env import compare

    start = time.process_time()
    works = {
        f"{count:,} envs": batched(gymnasium.make_vec(LINE, count, view="nearest"), 101)
        for count in (1024, 8192)
    }
    works["the plane"] = batched(
        gymnasium.make_vec(METRIC, 1024, view="nearest", optimum=False), 101
    )
    for agent, n in (("threshold", 300_000), ("value", 30_000)):
        works[agent] = partial(compare, agent, n, episodes=1, optimum=False, threads=1)
        compare(agent, 10, episodes=1)
    print(json.dumps({"compiling": time.process_time() - start}), flush=True)
    for _ in sys.stdin:
        times = best_times(*works.values(), repeats=1)
        print(json.dumps(dict(zip(works, times, strict=True))), flush=True)


def main() -> None:
    """Start a process for each experiment, and print its best times over those of "nothing"."""
    children: dict[str, Any] = {}
    best: dict[str, dict[str, float]] = {}
    with ExitStack() as stack:
        for name in PLAIN:
            variables = os.environ | {"NUMBA_CACHE_DIR": stack.enter_context(TemporaryDirectory())}
            child = Popen([sys.executable, __file__, name], stdin=PIPE, stdout=PIPE, env=variables)
            children[name] = stack.enter_context(child)
            best[name] = json.loads(children[name].stdout.readline())
        for name, child in list(children.items()) * ROUNDS:  # in turns, so noise hits all alike
            os.write(child.stdin.fileno(), b"\n")
            for work, seconds in json.loads(child.stdout.readline()).items():
                best[name][work] = min(best[name].get(work, seconds), seconds)
    usual = best.pop("nothing")
    for name, times in best.items():
        ratios = (f"{work} {seconds / usual[work]:.2f} x" for work, seconds in times.items())
        print(f"time without {name}: {', '.join(ratios)}")


if __name__ == "__main__":
    serve(sys.argv[1]) if sys.argv[1:] else main()
