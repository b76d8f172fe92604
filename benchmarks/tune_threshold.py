"""Choose the constants of `threshold` for each env, on a seed that no reported figure uses.

Run: python benchmarks/tune_threshold.py [ENV ...]
Each line gives a setting's cost over the best setting's, averaged over distributions and sizes.
"""

import sys

import pandas as pd

import linematch_env

SEED = 20_260
ARRIVALS = ["uniform", "normal", "gamma:a=3"]
GRIDS = {  # sizes, values of c, values of growth
    "LineMatch-v0": ([100, 1000, 10_000, 100_000], [1.1, 1.15, 1.2, 1.25], [0, 0.01, 0.02, 0.03]),
    "BipartiteLineMatch-v0": ([100, 1000, 10_000], [1, 1.4, 2, 2.8], [0.1, 0.2, 0.3, 0.4]),
    "MetricMatch-v0": ([100, 1000], [0.6, 0.7, 0.8, 0.9, 1], [0, 0.03]),
    "BipartiteMetricMatch-v0": ([100, 1000], [0.8, 1, 1.2, 1.4, 1.7], [0, 0.03]),
}


def main() -> None:
    for env in sys.argv[1:] or GRIDS:
        sizes, bars, growths = GRIDS[env]
        agents = [f"threshold:c={c},growth={growth}" for c in bars for growth in growths]
        requests = 50_000 if "Metric" in env else 400_000
        relative = {}
        for arrivals in ARRIVALS:
            for n in sizes:
                table = linematch_env.compare(
                    agents, n, arrivals, requests // n, SEED, env=env, optimum=False
                )
                costs = table.set_index("agent")["mean_cost"]
                relative[arrivals, n] = costs / costs.min()
        print(env, pd.DataFrame(relative).mean(axis=1).nsmallest(5).round(3).to_string(), sep="\n")


if __name__ == "__main__":
    main()
