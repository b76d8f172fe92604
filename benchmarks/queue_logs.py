"""Compare the queue's agents on logs, and replay each printed spec in a plain LiveQueue.

The table's tuned rules are cross-fitted, and a spec was tuned on the whole log, and may differ.

Run: python benchmarks/queue_logs.py [--chess FILE] [--taxi FILE]
The files are a CSV of Lichess games, and one of New York's yellow-cab trips. Without them, only the
made-up logs are played.
"""

import argparse
import runpy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import linematch_env

ONE_SIDE, TWO_SIDES = "QueueMatch-v0", "BipartiteQueueMatch-v0"
COSTS = {"wait_cost": 2, "loss_cost": 300}
AGENTS = ["ppo", "radius", "window", "batch", "greedy"]
Log = tuple[pd.DataFrame, dict[str, Any]]  # columns `time`, perhaps `side`, and places; the rules


def clumps() -> Log:
    """Ten players within two seconds, every ten minutes."""
    rng, count = np.random.default_rng(11), 10_000
    times = np.sort(np.arange(count) // 10 * 600 + rng.uniform(0, 2, count))
    return pd.DataFrame({"time": times, "rating": rng.normal(1500, 300, count)}), {"env": ONE_SIDE}


def whole_minutes() -> Log:
    """A player every five seconds, in a log that keeps only the minute."""
    rng, count = np.random.default_rng(12), 10_000
    times = rng.exponential(5, count).cumsum() // 60 * 60
    return pd.DataFrame({"time": times, "rating": rng.normal(1500, 300, count)}), {"env": ONE_SIDE}


def chess(path: str) -> Log:
    games = pd.read_csv(path)
    log = pd.DataFrame({"time": games["created_at"] / 1000, "rating": games["white_rating"]})
    return log, {"env": ONE_SIDE}


def taxi(path: str) -> Log:
    example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "taxi.py"))
    log = example["read_log"](path)
    log["time"] = (
        pd.to_datetime(log["time"], utc=True) - pd.Timestamp(0, tz="UTC")
    ).dt.total_seconds()
    log["side"] = (log["side"] == "pickup").astype(int)
    return log, {"env": TWO_SIDES} | example["QUEUE"]


def replay(spec: str, log: pd.DataFrame, places: list[str], rules: dict[str, Any]) -> str:
    queue, events = linematch_env.LiveQueue(spec, **COSTS | rules), []
    times, sides = log["time"].to_numpy(), log["side"].tolist() if "side" in log else None
    for row, place in enumerate(log[places].to_numpy().squeeze().tolist()):
        events += queue.add(row, place, sides and sides[row], now=times[row])
    events += queue.advance(times[-1] + rules.get("timeout", 60))
    waited = sum(event.time - times[row] for event in events for row in event.ids)
    lost = sum(event.kind == "timeout" for event in events)
    return f"{waited / len(log):.2f} s, {lost / len(log):.1%}"


def report(name: str, log: pd.DataFrame, rules: dict[str, Any]) -> None:
    log = log.sort_values("time", kind="stable")
    places = [column for column in log if column not in ("time", "side")]
    reading = {"time_column": "time", "time_unit": "s"} | (
        {"side_column": "side"} if "side" in log else {}
    )
    arrivals = linematch_env.load_arrivals(log, column=places, **reading)
    table = linematch_env.compare(AGENTS, None, arrivals, **rules)
    print(f"{name}: {len(log):,} rows over {np.ptp(log['time']) / 3600:,.1f} hours")
    for row in table.itertuples():
        low, high = row.ratio_ci
        print(
            f"  {row.ratio:.2f} ({low:.2f}-{high:.2f})  {row.mean_wait:.2f} s, {row.lost_share:.1%}"
            f"  live: {replay(row.spec, log, places, rules)}  {row.spec}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chess")
    parser.add_argument("--taxi")
    given = parser.parse_args()
    report("Clumps", *clumps())
    report("Whole minutes", *whole_minutes())
    if given.chess:
        report("Chess", *chess(given.chess))
    if given.taxi:
        report("Taxis", *taxi(given.taxi))


if __name__ == "__main__":
    main()
