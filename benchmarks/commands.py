"""Time the commands that users wait for, as multiples of a warm `linematch compare`.

Run: python benchmarks/commands.py [part of a row's name]
Each row takes turns with that peer, and the least time of each counts.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_times

from linematch_env import LiveQueue

WAITING = 2_000
Work = Callable[[], object]


def compare(options: str = "", *paths: Path, is_cold: bool = False) -> Work:
    command = [sys.executable, "-m", "linematch_env", "compare", *options.split(), *paths]

    def work() -> None:
        with tempfile.TemporaryDirectory() as cache:
            variables = os.environ | ({"NUMBA_CACHE_DIR": cache} if is_cold else {})
            subprocess.run(command, check=True, capture_output=True, env=variables)

    return work


def write_log(folder: str, rows: int) -> Path:
    """Write whole-number ratings that arrive once a second, with dates to the second."""
    rng, path = np.random.default_rng(1), Path(folder, f"{rows}.csv")
    seconds = pd.to_timedelta(rng.exponential(1, rows).cumsum().astype(int), unit="s")
    ratings = rng.normal(1500, 300, rows).round().astype(int)
    log = pd.DataFrame({"joined": pd.Timestamp("2026-03-01") + seconds, "rating": ratings})
    log.to_csv(path, index=False)
    return path


def write_city(folder: str, rows: int = 164_342) -> Path:
    """Write a day of tasks and workers in metres, around hot spots that the two weigh otherwise."""
    rng, path = np.random.default_rng(2), Path(folder, "city.csv")
    sides, spots = rng.permutation(rows) % 2, rng.normal(0, 4000, (40, 2))
    weights = rng.dirichlet(np.full(len(spots), 3), 2)
    chosen = np.where(sides, *(rng.choice(len(spots), rows, p=each) for each in weights))
    log = pd.DataFrame(rng.normal(spots[chosen], 900).round(), columns=["x", "y"])
    log["role"] = np.where(sides, "worker", "task")
    log["joined_s"] = np.sort(rng.beta(2, 1.5, rows) * 86_400).round()
    log.to_csv(path, index=False)
    return path


def tick_seconds(env: str, dim: int | None) -> float:
    """Time one tick of `batch` with no cap, so that any two may meet. One is left over."""
    rng = np.random.default_rng(0)
    queue = LiveQueue("batch:cap=1e9,tick=10", env=env, dim=dim)
    for id in range(WAITING + 1):
        side = id % 2 if "Bipartite" in env else None
        queue.add(id, rng.normal(1500, 300, dim), side, now=1 + id / WAITING)
    start = time.perf_counter()
    assert len(queue.advance(now=10)) == WAITING // 2
    return time.perf_counter() - start


def main() -> None:
    wanted, peer = "".join(sys.argv[1:]), compare()
    queue = "--env QueueMatch-v0 --column rating --time-column joined"
    city = (
        "--env BipartiteQueueMatch-v0 --column x --column y --side-column role "
        "--time-column joined_s --timeout 1500 --max-distance 300 --file"
    )
    with tempfile.TemporaryDirectory() as folder:
        log, long_log = write_log(folder, 10_000), write_log(folder, 1_000_000)
        rows = {
            "the plane": compare("--env MetricMatch-v0"),
            "the plane with sides": compare("--env BipartiteMetricMatch-v0"),
            "a wait cost": compare("--wait-cost 0.002"),
            "a log of 10,000 rows": compare(f"{queue} --file", log),
            "that log with a limit": compare(f"{queue} --limit p95_wait=20 --file", log),
            "that log, the first time": compare(f"{queue} --file", log, is_cold=True),
            "a log of a million rows": compare(f"{queue} --no-optimum --file", long_log),
            "a city of 164,342 tasks and workers": compare(city, write_city(folder)),
        }
        for name, work in rows.items():
            if wanted in name:
                before, ours, after = best_times(peer, work, peer, repeats=1)
                unit = min(before, after)
                print(f"{name}: {ours:.1f} s, {ours / unit:.1f} x {unit:.2f} s", flush=True)
    ticks = {
        "a tick on the line": ("QueueMatch-v0", None),
        "a tick on the plane": ("QueueMatch-v0", 2),
        "a tick on the line with sides": ("BipartiteQueueMatch-v0", None),
        "a tick on the plane with sides": ("BipartiteQueueMatch-v0", 2),
    }
    for name, (env, dim) in ticks.items():
        if wanted in name:
            (unit,) = best_times(peer, repeats=1)
            ours = min(tick_seconds(env, dim) for _ in range(2))
            print(f"{name}: {ours:.3f} s, {ours / unit:.3f} x {unit:.2f} s", flush=True)


if __name__ == "__main__":
    main()
