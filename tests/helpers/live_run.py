"""The plain loop with which a user would check a queue's table: a `LiveQueue`, fed by hand."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from linematch_env import LiveQueue, load_arrivals

COSTS = {"wait_cost": 2, "loss_cost": 300}  # the env's defaults
RULES = ("env", "timeout", "wait_cost", "loss_cost", "max_distance", "dim")


class Traffic(NamedTuple):
    times: np.ndarray
    places: np.ndarray
    sides: np.ndarray | None = None
    patience: np.ndarray | None = None

    def as_log(self, **options):
        columns = pd.DataFrame(self.places.reshape(len(self.times), -1)).add_prefix("x")
        reading = {"column": list(columns), "time_column": "t", "time_unit": "s"}
        columns["t"] = self.times
        for name, values in {"side": self.sides, "patience": self.patience}.items():
            if values is not None:
                columns[name], reading[f"{name}_column"] = values, name
        return load_arrivals(columns, **reading, **options)


def ratings_at(times, seed=0):
    return Traffic(times, np.random.default_rng([seed, 1]).normal(1500, 300, len(times)).round())


def steady(count, seed=0, rate=1, share=None, mean_patience=None):
    rng = np.random.default_rng(seed)
    return ratings_at(rng.exponential(1 / rate, count).cumsum(), seed)._replace(
        sides=None if share is None else (rng.random(count) < share).astype(int),
        patience=None if mean_patience is None else rng.exponential(mean_patience, count),
    )


def clumps(count, seed=0, size=10, within=2, period=600):
    offsets = np.random.default_rng(seed).uniform(0, within, count)
    return ratings_at(np.sort(np.arange(count) // size * period + offsets), seed)


class Fates(NamedTuple):
    """For each request: its wait, the gap of its match or NaN, and whether it was lost."""

    waits: np.ndarray
    gaps: np.ndarray
    is_lost: np.ndarray

    def of(self, which):
        return Fates(*(each[which] for each in self))

    def cost(self, wait_cost=2, loss_cost=300, **_):
        return np.mean(
            wait_cost * self.waits + np.nan_to_num(self.gaps) / 2 + loss_cost * self.is_lost
        )

    def columns(self):
        gaps = self.gaps[~np.isnan(self.gaps)]
        figures = {"lost_share": self.is_lost.mean(), "max_distance": gaps.max()}
        for name, values in {"wait": self.waits, "distance": gaps}.items():
            figures[f"mean_{name}"], figures[f"median_{name}"] = values.mean(), np.median(values)
            figures[f"p95_{name}"] = np.percentile(values, 95)
        return figures


def run_live(agent, traffic, **rules):
    """Feed the traffic. Then let the timeouts run out, if they are within an hour."""
    live = LiveQueue(agent, **COSTS | {name: rules[name] for name in RULES if name in rules})
    times, places, sides, patience = traffic
    calls = [(time, False, i) for i, time in enumerate(times.tolist())]
    if patience is not None:
        calls += [(time, True, i) for i, time in enumerate((times + patience).tolist())]
    timeout, events = rules.get("timeout", 60), []
    ends, gaps = np.full(len(times), np.nan), np.full(len(times), np.nan)
    for now, is_cancel, i in sorted(calls):
        if is_cancel:
            ends[i] = now  # unless an event says otherwise
            events += live.cancel(i, now=now)
        else:
            events += live.add(i, places[i], None if sides is None else int(sides[i]), now=now)
    events += live.advance(live.now + (timeout if timeout <= 3600 else 0))
    for kind, ids, time in events:
        ends[list(ids)] = time
        if kind == "match":
            gaps[list(ids)] = math.dist(*np.reshape(places[list(ids)], (2, -1)))
    is_lost = ~np.isnan(ends) & np.isnan(gaps)
    return Fates(np.where(np.isnan(ends), live.now, ends) - times, gaps, is_lost)
