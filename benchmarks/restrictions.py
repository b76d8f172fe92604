"""What restrictions cost: each job's time with them, over its time without.

Run: python benchmarks/restrictions.py
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from timing import best_times

import linematch_env

QUEUE = "QueueMatch-v0"


def log_of(rows: int, groups: int, rate: float, dim: int) -> Any:
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(1500, 300, (rows, dim))).rename(columns="x{}".format)
    columns = list(table.columns)
    table["second"] = rng.exponential(1 / rate, rows).cumsum()
    table["group"] = rng.integers(groups, size=rows)
    group = "group" if groups > 1 else None
    return linematch_env.load_arrivals(
        table, column=columns, time_column="second", time_unit="s", group_column=group
    )


def on_a_log(agents: str | None, rate: float, dim: int, is_restricted: bool) -> Callable[[], Any]:
    log = log_of(8000, 3000 if is_restricted else 1, rate, dim)
    return partial(linematch_env.compare, agents, env=QUEUE, arrivals=log, progress=False)


def crowded_round(is_restricted: bool) -> Callable[[], None]:
    ratings = np.random.default_rng(0).normal(1500, 300, 10_000).tolist()

    def job() -> None:
        queue = linematch_env.LiveQueue("batch:cap=1000,tick=5")
        for id, rating in enumerate(ratings):
            queue.add(id, rating, now=1.0, group=id // 2 if is_restricted else None)
        queue.advance(now=5.0)

    return job


def live_with_a_long_list(agent: str, is_restricted: bool) -> Callable[[], None]:
    ratings = np.random.default_rng(0).normal(1500, 300, 2000).tolist()

    def job() -> None:
        queue = linematch_env.LiveQueue(agent, wait_cost=2, loss_cost=300)
        for id, rating in enumerate(ratings):
            avoid = range(1000, 2000) if is_restricted and id == 5 else None
            queue.add(id, rating, now=float(id), avoid=avoid)

    return job


def compare_with_a_long_list(is_restricted: bool) -> Callable[[], Any]:
    avoid = {5: range(1000, 2000)} if is_restricted else None
    return partial(
        linematch_env.compare, env=QUEUE, n=2000, episodes=1, avoid=avoid, progress=False
    )


JOBS = {
    "3,000 groups in 8,000 rows: tuned window": partial(on_a_log, "window", 1, 1),
    "The same, all agents": partial(on_a_log, None, 1, 1),
    "The same, all agents in the plane": partial(on_a_log, None, 1, 2),
    "The same, tuned window at 20 arrivals a second": partial(on_a_log, "window", 20, 1),
    "A round of batch, 10,000 waiting in groups of two": crowded_round,
    "One avoid list of 1,000 in 2,000 requests: all agents": compare_with_a_long_list,
    "The same, live radius": partial(live_with_a_long_list, "radius"),
    "The same, live batch": partial(live_with_a_long_list, "batch:cap=100,tick=2"),
}


def main() -> None:
    print("| Job | Without, s | With, s | Ratio |\n|---|--:|--:|--:|")
    for name, make in JOBS.items():
        plain, restricted = best_times(make(False), make(True), repeats=3)
        print(f"| {name} | {plain:.3f} | {restricted:.3f} | {restricted / plain:.1f} |", flush=True)


if __name__ == "__main__":
    main()
