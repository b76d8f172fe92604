"""What a queue's log does not say is asked for, or follows from its data."""

import numpy as np
import pandas as pd
import pytest
from live_run import steady

from linematch_env import LineMatchError, LiveQueue, compare, load_arrivals, make_env

QUEUE, SIDED = "QueueMatch-v0", "BipartiteQueueMatch-v0"
RATINGS = steady(2000)


def costs_of(queue):
    return queue.wait_cost, queue.loss_cost


def in_scale(factor):
    return RATINGS._replace(places=RATINGS.places * factor).as_log()


@pytest.mark.parametrize("order", ["file", "shuffle", "resample"])
def test_times_are_made_up_only_at_a_rate_that_is_given(order):
    rows = load_arrivals(pd.DataFrame({"rating": RATINGS.places}), order)
    for call in (make_env, lambda env, **given: compare("greedy", env=env, **given)):
        with pytest.raises(LineMatchError, match="--time-column; or --rate"):
            call(QUEUE, arrivals=rows)
    assert make_env(QUEUE, arrivals=rows, rate=3).scenario.clock.name == "3"


@pytest.mark.parametrize("env", [SIDED, "BipartiteLineMatch-v0"])
def test_sides_are_made_up_only_on_request(env):
    with pytest.raises(LineMatchError, match="--side-column; or --sides"):
        make_env(env, arrivals=RATINGS.as_log())
    assert make_env(env, arrivals=RATINGS.as_log(), sides="random").problem.bipartite


@pytest.mark.parametrize("factor", [1 / 60, 1000])
def test_a_log_in_other_units_gets_the_same_verdict_and_shows_its_costs(factor):
    agents = ["greedy", "radius", "delay-greedy"]
    usual, scaled = (compare(agents, None, in_scale(x), env=QUEUE) for x in (1, factor))
    assert scaled["ratio"].tolist() == pytest.approx(usual["ratio"].tolist(), rel=0.05)
    assert usual["ratio"][0] > 4 * usual["ratio"][1]
    assert f"--wait-cost {scaled['wait_cost'][0]:g} --loss-cost" in str(scaled)
    assert "--wait-cost" not in str(usual)


def test_only_costs_that_are_not_given_follow_the_data():
    assert costs_of(make_env(QUEUE, arrivals=in_scale(3)).problem) == (2, 300)
    problem = make_env(QUEUE, arrivals=in_scale(0.01), wait_cost=2).problem
    assert costs_of(problem) == pytest.approx((2, 3), rel=0.1)


@pytest.mark.parametrize(
    ("agent", "given", "lacking"),
    [
        ("radius", {}, "wait_cost and loss_cost"),
        ("ppo", {"wait_cost": 2}, "give loss_cost in"),
        ("delay-greedy", {"loss_cost": 2}, "give wait_cost in"),
    ],
)
def test_a_live_queue_that_weighs_costs_needs_them_or_arrivals(agent, given, lacking):
    with pytest.raises(LineMatchError, match=lacking):
        LiveQueue(agent, **given)
    log = in_scale(0.01)
    expected = costs_of(make_env(QUEUE, arrivals=log, **given).problem)
    assert costs_of(LiveQueue(agent, arrivals=log, **given)) == expected


def test_a_live_queue_takes_its_costs_from_a_distribution_too():
    live = LiveQueue("ppo", arrivals="normal:loc=25,scale=3", rate=1)
    assert costs_of(live) == pytest.approx((0.02, 3), rel=0.2)


def test_places_on_a_map_are_kilometres_apart():
    paris_and_london = pd.DataFrame({"Latitude": [48.8566, 51.5074], "lng": [2.3522, -0.1278]})
    rows = load_arrivals(paris_and_london, column=["Latitude", "lng"])
    table = compare("greedy", 2, rows, env="MetricMatch-v0")
    assert table["mean_cost"][0] == pytest.approx(343.6, abs=0.5)
    flat = compare("greedy", 2, rows, env="MetricMatch-v0", metric="euclidean")
    assert flat["mean_cost"][0] == pytest.approx(np.hypot(2.6508, 2.48))


def test_a_few_rows_do_not_settle_a_live_queues_costs():
    with pytest.raises(LineMatchError, match="20 or more arrivals"):
        LiveQueue("radius", arrivals=steady(15).as_log())
