"""No row of a log is scored under constants that were chosen on it."""

import numpy as np
import pytest
from live_run import run_live, steady

from linematch_baselines.queue.radius import Radius
from linematch_env import compare

QUEUE = {"env": "QueueMatch-v0", "optimum": False}
FACTORS = np.linspace(0.5, 1.3, 17).round(2).tolist()


class TunedByItsUser(Radius):
    def __init__(self, problem, practice):
        runs = practice.runs(30_000)
        best = min(FACTORS, key=lambda x: Radius(problem, practice, factor=x).cost_in(runs))
        super().__init__(problem, practice, factor=best)


def costs_by_row(factor, traffic):
    waits, gaps, is_lost = run_live(f"radius:factor={factor}", traffic)
    return 2 * waits + np.nan_to_num(gaps) / 2 + 300 * is_lost


def test_each_fifth_is_scored_with_what_was_best_on_the_others():
    traffic = steady(500, rate=0.2)
    traffic.times[-1], traffic.places[-1] = traffic.times[-1] + 100, 9999  # the end strands nobody
    fifths = np.array([costs_by_row(x, traffic).reshape(5, -1).sum(axis=1) for x in FACTORS])
    chosen = (fifths.sum(axis=1, keepdims=True) - fifths).argmin(axis=0)
    fair, flattered = fifths[chosen, range(5)].sum(), fifths.sum(axis=1).min()
    assert fair > 1.005 * flattered

    (row,) = compare(TunedByItsUser, None, traffic.as_log(), **QUEUE).to_dict("records")
    assert row["requests"] == 500
    assert row["mean_cost"] / row["n"] * 500 == pytest.approx(fair)
    assert not row["knows_distribution"]


def test_a_tuned_rule_on_a_short_log_costs_what_its_constants_do_on_another():
    ratios = []
    for seed in range(12):
        log, other = (steady(400, each, rate=0.2).as_log() for each in (seed, 100 + seed))
        here = compare(["window", "radius:factor=0.85"], None, log, **QUEUE)
        same, there = (compare(list(here["spec"]), None, x, **QUEUE) for x in (log, other))
        ratios.append([x["mean_cost"][0] / x["mean_cost"][1] for x in (here, same, there)])
    in_table, flattered, true = np.mean(ratios, axis=0)
    assert flattered < true - 0.03
    assert in_table == pytest.approx(true, abs=0.025)


class Scaled(Radius):
    """Its own constant is not part of its spec."""

    def __init__(self, problem, practice, scale):
        super().__init__(problem, practice, factor=1)
        self.scale = scale

    def constants(self):
        return super().constants()._replace(factor=self.scale)


def test_agents_with_one_spec_do_not_share_their_costs():
    traffic, costs = steady(500, rate=0.2), []

    class Trying(Radius):
        def __init__(self, problem, practice):
            runs = practice.runs(30_000)
            costs.append([Scaled(problem, practice, x).cost_in(runs) for x in (0.2, 0.8)])
            super().__init__(problem, practice, factor=1)

    compare(Trying, None, traffic.as_log(), **QUEUE)
    assert costs[0] == pytest.approx(
        [costs_by_row(x, traffic).mean() for x in (0.2, 0.8)], rel=0.03
    )


def test_an_agent_that_reads_the_practice_rows_in_its_own_way_gets_a_star():
    class Reading(Radius):
        def __init__(self, problem, practice):
            super().__init__(problem, practice, factor=practice.runs(500)[0].times[-1] / 1000)

    table = compare([Reading, "radius:factor=1", "ppo"], None, steady(500).as_log(), **QUEUE)
    assert table["knows_distribution"].tolist() == [True, False, False]
