"""Match free taxis to riders on the clock, in kilometres.

Run: python examples/taxi.py TRIPS.csv
The file has the columns of New York's yellow-cab records. Each drop-off frees a driver, and each
pick-up is a rider.
"""

import argparse

import pandas as pd

import linematch_env

# A minute's wait weighs as much as 300 m, and somebody who is not served in 5 minutes as 3 km.
QUEUE = {"metric": "great-circle", "timeout": 300, "wait_cost": 0.3 / 60, "loss_cost": 3}
AGENTS = ["ppo", "radius", "window", "batch", "greedy"]
COLUMNS = ["agent", "ratio", "median_distance", "median_wait", "p95_wait", "lost_share"]


def events(trips: pd.DataFrame, kind: str) -> pd.DataFrame:
    names = {f"tpep_{kind}_datetime": "time", f"{kind}_latitude": "lat", f"{kind}_longitude": "lon"}
    return trips[list(names)].rename(columns=names).assign(side=kind)


def read_log(path: str) -> pd.DataFrame:
    trips = pd.read_csv(path)
    # A lost GPS signal puts a taxi thousands of kilometres away, which would swamp every mean.
    coordinates = trips.filter(regex="_(latitude|longitude)$")
    is_near = (coordinates - coordinates.median()).abs().le(0.5).all(axis=1)
    print(f"Dropped {(~is_near).sum()} of {len(trips)} trips far from the city.")
    return pd.concat([events(trips[is_near], kind) for kind in ("dropoff", "pickup")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--n", type=int, help="the number of requests that costs are given for")
    arguments = parser.parse_args()
    log = read_log(arguments.file)
    arrivals = linematch_env.load_arrivals(
        log, column=["lat", "lon"], side_column="side", time_column="time"
    )
    table = linematch_env.compare(
        AGENTS, arguments.n, arrivals, env="BipartiteQueueMatch-v0", **QUEUE
    )
    print(table[COLUMNS].round(2).to_string(index=False))
    print(*table.attrs["notes"], sep="\n")


if __name__ == "__main__":
    main()
