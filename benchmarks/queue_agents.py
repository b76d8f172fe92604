"""Score the queue's agents as the docs report them, on a seed that nothing was chosen on.

Run: python benchmarks/queue_agents.py --chess FILE [--agents ppo,radius,window] [--wide]
FILE is a CSV of chess games with the column white_rating.
"""

import argparse
import math
from typing import Any

import linematch_env
from linematch_env.scoring.statistics import margin_of

SEED, QUEUE, SIDED = 1, "QueueMatch-v0", "BipartiteQueueMatch-v0"
ALL = "ppo,radius,window,radius:factor=1,last_call=0,delay-greedy,batch,waves,greedy"
SETTINGS: list[dict[str, Any]] = [
    {"rate": 1, "wait_cost": 2},
    {"rate": 0.1, "wait_cost": 1},
    {"rate": "swing", "wait_cost": 1},
]
WIDE: list[dict[str, Any]] = [
    {},
    {"rate": 0.01},
    {"rate": 100},
    {"timeout": math.inf},
    {"patience": "expon:scale=20"},
    {"max_distance": 50},
    {"wait_cost": 0},
    {"tick": 4},
    {"env": SIDED, "sides": "random"},
    {"env": SIDED, "sides": "random", "rate": 100},
    {"dim": 2, "arrivals": "ratings"},
    {"env": SIDED, "dim": 2, "arrivals": "ratings"},
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chess", required=True)
    parser.add_argument("--agents")
    parser.add_argument("--wide", action="store_true", help="other settings, as costs")
    given = parser.parse_args()
    chess = linematch_env.load_arrivals(given.chess, "resample", column="white_rating")
    usual = {"env": QUEUE, "arrivals": chess, "rate": 1, "n": 1000, "episodes": 60}
    agents = given.agents or ("ppo,ppo:version=2,radius,window" if given.wide else ALL)
    for setting in WIDE if given.wide else SETTINGS:
        table = linematch_env.compare(agents, seed=SEED, optimum=not given.wide, **usual | setting)
        print(setting, "" if given.wide else f"optimum {table['mean_opt'][0] / table['n'][0]:.2f}")
        for row in table.itertuples():
            margin = row.ratio_ci and margin_of(row.ratio, row.ratio_ci)
            ratio = f"{row.ratio:.3f} ± {margin:.3f}" if row.ratio_ci else ""
            print(f"  {row.mean_cost / row.n:7.2f}  {ratio}  {row.spec or row.agent}", flush=True)


if __name__ == "__main__":
    main()
