"""`estimate_wait` against closed forms, and against the waits that follow."""

import math

import numpy as np
import pandas as pd
import pytest
from forecasting import coverage, forecasts
from live_run import COSTS, steady

from linematch_env import Cost, LineMatchError, LiveQueue

COUNT = 8000
CASES = {
    "radius": ("radius", {}, {}),
    "ppo, slow": ("ppo", {}, {"rate": 0.1}),
    "window": ("window:gap=10,widening=2,wait_of=older", {}, {}),
    "batch, fast": ("batch:cap=30,tick=5", {}, {"rate": 3}),
    "cancels": ("radius", {}, {"mean_patience": 20}),
    "sides": ("radius", {"env": "BipartiteQueueMatch-v0"}, {"share": 0.4}),
}


@pytest.mark.parametrize("name", CASES)
def test_estimates_are_calibrated_and_tell_short_waits_from_long(name):
    agent, rules, traffic = CASES[name]
    times, places, sides, patience = steady(COUNT, **traffic)
    live = LiveQueue(agent, **COSTS | rules)
    table = forecasts(live, times, places, sides, patience=patience, every=4)
    assert len(table) == 1375
    for column, level in {"median": 0.5, "p90": 0.9}.items():
        below, at_most = coverage(table, column)
        assert below - 0.06 < level < at_most + 0.06
    assert table["mean"].mean() == pytest.approx(table["wait"].mean(), rel=0.12)
    assert table["match_chance"].mean() == pytest.approx(table["matched"].mean(), abs=0.03)
    thirds = table.groupby(pd.qcut(table["mean"], 3), observed=True)[["mean", "wait"]].mean()
    # The lowest of many noisy estimates are too low, which shows where waits are about a second.
    assert thirds["mean"].tolist() == pytest.approx(thirds["wait"].tolist(), rel=0.3, abs=1)
    assert thirds["wait"].iloc[-1] > 1.4 * thirds["wait"].iloc[0]


def test_each_group_has_the_wait_of_its_own_rate():
    """At one location `greedy` has a closed form, by the chance q that nobody comes in time."""
    live, rng = LiveQueue("greedy", timeout=4), np.random.default_rng(0)
    for id, now in enumerate(rng.exponential(1, 2000).cumsum().tolist()):
        live.add(id, 1500, now=now, group="eu" if rng.random() < 0.7 else "us")
    for group, rate in {"eu": 0.7, "us": 0.3}.items():
        estimate, q = live.estimate_wait(1500, group=group), math.exp(-4 * rate)
        assert estimate.mean == pytest.approx((1 - q) / (rate * (2 - q)), rel=0.1)
        assert estimate.match_chance == pytest.approx(1 - q / (2 - q), abs=0.04)
    assert live.estimate_wait(1500, group="asia") is live.estimate_wait(1500) is None


def test_an_estimate_is_saved_and_asking_for_one_changes_nothing():
    times, places, *_ = steady(3000)
    asked, quiet = LiveQueue("radius", **COSTS), LiveQueue("radius", **COSTS)
    for id, (now, rating) in enumerate(zip(times, places, strict=True)):
        assert asked.add(id, rating, now=now) == quiet.add(id, rating, now=now)
        if id % 100 == 0:
            assert (asked.estimate_wait(1500) is None) == (id == 0)
    assert asked.to_json() == quiet.to_json()
    assert LiveQueue.from_json(quiet.to_json()).estimate_wait(2000) == asked.estimate_wait(2000)
    asked.timeout = 60
    assert asked.estimate_wait(1500) == quiet.estimate_wait(1500)
    asked.timeout = 120
    assert asked.estimate_wait(1500) is None
    with pytest.raises(LineMatchError, match="The location"):
        asked.estimate_wait("high")


def test_there_is_no_estimate_far_from_everyone():
    live = LiveQueue("greedy", max_distance=100)
    for id, rating in enumerate(np.random.default_rng(0).normal(1500, 100, 500)):
        live.add(id, rating, now=id)
    assert (live.estimate_wait(2800), live.estimate_wait(1550).match_chance) == (None, 1)


def test_where_cheap_is_not_alike_a_node_goes_by_its_own_waits():
    table = np.array([[np.inf, 1], [1, np.inf]])
    live = LiveQueue("greedy", metric=Cost(table, is_metric=False))
    for id in range(100):
        live.add(id, id % 2, now=3.0 * id)
    assert [live.estimate_wait(node).median for node in (0, 1)] == [3, 0]
