"""Score agents as the docs report them, on a seed that nothing was tuned or chosen on.

Run: python benchmarks/agents.py [--agents value,ppo,threshold] [--chess FILE] [--unseen]
FILE is a CSV of chess games with a column white_rating, which is resampled.
"""

import argparse
from typing import Any

import linematch_env

SEED = 1
UNSEEN = ["laplace", "arcsine", "dweibull:c=3", "poisson:mu=20", "geom:p=0.05", "fisk:c=3"]


def report(name: str, agents: str, arrivals: Any, episodes: dict[int, int]) -> None:
    for n, count in episodes.items():
        table = linematch_env.compare(agents, n, arrivals, count, SEED)
        cells = (
            f"{r.agent} {r.ratio:.3f} ± {r.ratio_ci[1] - r.ratio:.3f}" for r in table.itertuples()
        )
        print(f"{name}, n = {n:,}: {', '.join(cells)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", default="value,ppo,threshold")
    parser.add_argument("--chess")
    parser.add_argument("--unseen", action="store_true", help="families that `varied` lacks")
    arguments = parser.parse_args()
    if arguments.unseen:
        for name in UNSEEN:
            report(name, arguments.agents, name, {10: 20_000, 10_000: 50, 100_000: 8})
        return
    episodes = {100: 20_000, 1000: 4000}
    report("uniform", arguments.agents, "uniform", episodes)
    if arguments.chess:
        chess = linematch_env.load_arrivals(arguments.chess, "resample", column="white_rating")
        report("chess", arguments.agents, chess, episodes)


if __name__ == "__main__":
    main()
