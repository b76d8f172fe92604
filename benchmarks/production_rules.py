"""Score the rules of other matchmakers as the docs report them, and time a live first fit.

Run: python benchmarks/production_rules.py [--chess FILE]
FILE is a CSV of chess games with the column white_rating. Without it, this only times.
"""

import argparse
import time
from typing import Any

import numpy as np

import linematch_env
from linematch_env.scoring.statistics import margin_of

SEED, QUEUE, SIDED = 1, "QueueMatch-v0", "BipartiteQueueMatch-v0"
SHOWDOWN = "window:gap=100,steps=300@60/600@960,interpolate=1,partner=first,last_call=0"
WAITING = 10_000


def score(path: str) -> None:
    """Start from a tuned `window`, and make it more like FlexMatch one option at a time."""
    chess = linematch_env.load_arrivals(path, "resample", column="white_rating")
    usual: dict[str, Any] = {
        "env": QUEUE,
        "arrivals": chess,
        "rate": 1,
        "episodes": 60,
        "seed": SEED,
    }
    specs = [linematch_env.compare("window:wait_of=older", 1000, optimum=False, **usual)["spec"][0]]
    specs.append(specs[-1].replace("last_call=1", "last_call=0"))
    specs.append(f"{specs[-1]},partner=first")
    specs.append(specs[-1].replace("wait_of=older", "wait_of=newer"))
    specs += [SHOWDOWN, f"{SHOWDOWN},tick=0"]
    for row in linematch_env.compare(specs, 1000, **usual).itertuples():
        print(f"{row.ratio:.3f} ± {margin_of(row.ratio, row.ratio_ci):.3f}  {row.spec}", flush=True)


def time_calls(label: str, spec: str, places: np.ndarray, sides: Any, **rules: Any) -> None:
    """Add a thousand requests a second, and time the calls once the pool has filled."""
    queue = linematch_env.LiveQueue(f"{spec},partner=first,last_call=0", **rules)
    seconds, sizes = np.zeros(len(places)), []
    for id, (place, side) in enumerate(zip(places.tolist(), sides, strict=True)):
        start = time.perf_counter()
        queue.add(id, place, side, now=id / 1000)
        seconds[id] = time.perf_counter() - start
        if id % 1000 == 0 and id >= len(places) // 2:
            sizes.append(len(queue.waiting))
    median, p99, most = np.quantile(seconds[len(places) // 2 :], [0.5, 0.99, 1]) * 1e6
    print(
        f"{label}, {min(sizes):,} or more waiting: {median:.0f} us, 99% {p99:.0f}, most {most:,.0f}"
    )


def time_first_fit() -> None:
    rng, calls = np.random.default_rng(0), 6 * WAITING
    line, plane, no_sides = rng.random(calls), rng.random((calls, 2)), [None] * calls
    time_calls("the line", "window:gap=5e-6,steps=2e-5@5", line, no_sides, timeout=25)
    time_calls("the plane", "window:gap=1e-3,steps=3e-3@5", plane, no_sides, timeout=25, dim=2)
    sides = (rng.random(calls) < 0.25).astype(int).tolist()
    time_calls("a side in surplus", "window:gap=0.1,steps=1@5", line, sides, timeout=16, env=SIDED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chess")
    if path := parser.parse_args().chess:
        score(path)
    time_first_fit()


if __name__ == "__main__":
    main()
