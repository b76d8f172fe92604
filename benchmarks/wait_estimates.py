"""Set a live queue's estimates of the wait beside the waits that follow.

Run: python benchmarks/wait_estimates.py
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))

from forecasting import coverage, forecasts
from live_run import COSTS, clumps, ratings_at, steady

from linematch_env import LiveQueue

COUNT = 60_000
WINDOW = "window:gap=10,widening=2,wait_of=older"


def show(name: str, table: pd.DataFrame) -> None:
    """Waits are often equal, so the share within an estimate is a range."""
    shares = ("{:.0%} to {:.0%}".format(*coverage(table, x)) for x in ("median", "p90"))
    means = table.mean()
    waits = f"{means['mean']:.1f} s", f"{means['wait']:.1f} s"
    chances = f"{means['match_chance']:.1%}", f"{means['matched']:.1%}"
    print("|", " | ".join([name, *waits, *shares, *chances]), "|", flush=True)


def main() -> None:
    print("| Case | Mean, said | Found | Within median | Within p90 | Matched, said | Found |")
    sided = {"env": "BipartiteQueueMatch-v0"}
    cases = {
        "`radius`, 1 a second": ("radius", {}, steady(COUNT)),
        "`ppo`, 0.1 a second": ("ppo", {}, steady(COUNT, rate=0.1)),
        "`window`, 1 a second": (WINDOW, {}, steady(COUNT)),
        "`batch`, 3 a second": ("batch:cap=30,tick=5", {}, steady(COUNT, rate=3)),
        "`radius`, sides of 60% and 40%": ("radius", sided, steady(COUNT, share=0.4)),
        "`radius`, cancels after 20 s on average": ("radius", {}, steady(COUNT, mean_patience=20)),
        "`window`, clumps of ten": (WINDOW, {}, clumps(COUNT)),
    }
    for name, (agent, rules, (times, places, sides, patience)) in cases.items():
        live = LiveQueue(agent, **COSTS, **rules)
        table = forecasts(live, times, places, sides, patience=patience, every=3)
        show(name, table)
        if name == "`radius`, 1 a second":
            deviations = np.abs(places[table.index] - 1500) / 300
            show("The same, within 1 deviation of the mean", table[deviations < 1])
            show("The same, beyond 2.5 deviations", table[deviations > 2.5])

    is_slow = np.arange(COUNT) // 3000 % 2 == 1
    times = np.random.default_rng(0).exponential(np.where(is_slow, 10, 1)).cumsum()
    table = forecasts(LiveQueue("radius", **COSTS), *ratings_at(times)[:2], every=3)
    is_just_after = is_slow[table.index] & (table.index % 3000 < 500)
    show("`radius`, the 500 after traffic falls tenfold", table[is_just_after])


if __name__ == "__main__":
    main()
