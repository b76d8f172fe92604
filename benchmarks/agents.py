"""Score agents as the docs report them, on a seed that nothing was tuned or chosen on.

Run: python benchmarks/agents.py [--agents value,ppo,threshold] [--chess FILE] [--unseen]
FILE is a CSV of chess games with the columns white_rating and black_rating.
"""

import argparse
from typing import Any

import numpy as np

import linematch_env
from linematch_env.scoring.statistics import margin_of

SEED = 1
UNSEEN = ["laplace", "arcsine", "dweibull:c=3", "poisson:mu=20", "geom:p=0.05", "fisk:c=3"]
DRIFTS = ["trend:size=1", "trend", "trend:size=60", "walk", "cycles", "regimes", "bursts"]
# Orders that training never shows, as functions of a generator and of time from 0 to 1.
UNSEEN_ORDERS = {
    "an S-shaped move": lambda rng, s: rng.normal(8 / (1 + np.exp(6 - 12 * s))),
    "a staircase": lambda rng, s: rng.normal(1.5 * np.floor(5 * s)),
    "a square wave": lambda rng, s: rng.normal(3.0 * (6 * s % 2 > 1)),
    "a quickening cycle": lambda rng, s: rng.normal(2 * np.sin(40 * s**2)),
    "a cycle on a trend": lambda rng, s: rng.normal(4 * s + np.sin(30 * s)),
    "two groups parting": lambda rng, s: rng.normal(5 * s * rng.choice([-1, 1], len(s))),
    "a passing spike": lambda rng, s: rng.normal(5 * np.exp(-200 * (s - 0.5) ** 2)),
    "a price": lambda rng, s: np.exp(
        rng.normal(0, 0.02, len(s)).cumsum() + rng.normal(0, 0.1, len(s))
    ),
}


def report(name: str, agents: str, arrivals: Any, episodes: dict[int, Any], **more: Any) -> None:
    for n, count in episodes.items():
        table = linematch_env.compare(agents, n, arrivals, count, SEED, **more)
        cells = (
            f"{r.agent} {r.ratio:.3f} ± {margin_of(r.ratio, r.ratio_ci):.3f}"
            for r in table.itertuples()
        )
        print(f"{name}, n = {n:,}: {', '.join(cells)}", flush=True)


def unseen(agents: str) -> None:
    for name in UNSEEN:
        report(name, agents, name, {10: 20_000, 10_000: 50})
    for name, order in UNSEEN_ORDERS.items():
        sampler = lambda rng, n, order=order: order(rng, np.linspace(0, 1, n))  # noqa: E731
        report(name, f"{agents},framework", sampler, {1000: 200})


def chess(agents: str, file: str) -> None:
    resampled = linematch_env.load_arrivals(file, "resample", column="white_rating")
    report("chess, resampled", agents, resampled, {100: 20_000, 1000: 1000})
    report("chess, resampled, wait cost 2", agents, resampled, {100: 1000}, wait_cost=2)
    for column in ("white_rating", "black_rating"):
        rows = linematch_env.load_arrivals(file, column=column)
        report(f"{column} in file order", f"{agents},framework", rows, {1000: None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", default="value,ppo,threshold")
    parser.add_argument("--chess")
    parser.add_argument("--unseen", action="store_true", help="families that `mixed` lacks")
    arguments = parser.parse_args()
    if arguments.unseen:
        unseen(arguments.agents)
        return
    report("uniform", arguments.agents, "uniform", {100: 20_000, 1000: 4000})
    report("normal", arguments.agents, "normal", {1000: 2000})
    for name in DRIFTS:
        report(name, f"{arguments.agents},framework", name, {1000: 500})
    if arguments.chess:
        chess(arguments.agents, arguments.chess)


if __name__ == "__main__":
    main()
