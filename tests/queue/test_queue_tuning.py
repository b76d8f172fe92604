"""The constants that the queue's agents choose for themselves, and the matches that they refuse."""

import math

import numpy as np
import pytest
from live_run import COSTS, Traffic, clumps, ratings_at, run_live, steady
from playing import make, rows
from queueing import BIPARTITE_QUEUE, QUEUE

from linematch_agents.shipped import FOLDER
from linematch_env import LiveQueue, UnsupportedError, compare, make_agent
from linematch_env.support.specs import parse_spec

NO_RATIO = {"env": QUEUE, "optimum": False}
WEIGHTS = FOLDER / "ppo-QueueMatch-v0.version-3.safetensors"


def constants(agent, **arguments):
    return parse_spec(LiveQueue(agent, **arguments).spec)[1]


@pytest.mark.parametrize("timeout", [60, 3600, 86_400, math.inf])
def test_the_timeout_does_not_decide_the_factor_of_radius(timeout):
    for traffic in [{"arrivals": "ratings", "rate": 1}, {"arrivals": steady(3000).as_log()}]:
        assert 0.7 < constants("radius", timeout=timeout, **traffic)["factor"] < 1.05


def test_a_live_queue_tunes_itself_as_compare_does():
    log = steady(3000).as_log()
    assert (
        LiveQueue("window", arrivals=log).spec == compare("window", 70, log, **NO_RATIO)["spec"][0]
    )


def test_tuning_and_the_choice_of_a_tick_never_see_held_out_rows():
    def specs(tail):
        head = steady(4000)
        joined = Traffic(np.r_[head.times, 5000 + tail.times], np.r_[head.places, tail.places])
        table = compare("window,ppo", None, joined.as_log(held_out=True), **NO_RATIO)
        assert (table["requests"][0], table["knows_distribution"].any()) == (1000, False)
        return table["spec"].tolist()

    assert specs(steady(1000, 1)) == specs(clumps(1000))


def test_tuning_on_a_long_log_samples_all_of_it():
    fast, slow = steady(40_000, rate=10), steady(40_000, 1, rate=0.1)
    joined = Traffic(np.r_[fast.times, 5000 + slow.times], np.r_[fast.places, slow.places])
    first, both = (
        constants("window:widening=0,wait_of=older", arrivals=each.as_log())["gap"]
        for each in (fast, joined)
    )
    assert both > 2 * first


def test_a_bare_radius_minds_those_who_give_up():
    traffic = steady(20_000, mean_patience=20)
    bare, plain = (run_live(each, traffic).cost() for each in ("radius", "radius:factor=0.85"))
    assert bare < 72 < 84 < plain


def test_the_rate_of_giving_up_is_that_of_the_recent_past():
    def cost_after(earlier):
        later = steady(6000, 1, mean_patience=1e9)
        later = later._replace(times=later.times + 4000)
        joined = Traffic(
            *(x if x is None else np.r_[x, y] for x, y in zip(earlier, later, strict=True))
        )
        return run_live("radius", joined).of(slice(-3000, None)).waits.mean()

    impatient, patient = (steady(3000, mean_patience=each) for each in (3, 1e9))
    assert cost_after(impatient) == pytest.approx(cost_after(patient), rel=0.02)


def test_batch_tunes_its_last_call_on_a_log_rounded_to_the_timeout():
    minutes = np.random.default_rng(0).integers(1, 3, 1500).cumsum()
    log = ratings_at(60.0 * minutes).as_log()
    table = rows("batch,batch:last_call=0", None, log, **NO_RATIO)
    assert table["batch:last_call=0"]["lost_share"] == 1
    assert table["batch"]["lost_share"] < 0.7
    assert "last_call=1" in table["batch"]["spec"]


@pytest.mark.parametrize("agent", ["ppo", "radius", "window", "delay-greedy", "batch", "waves"])
@pytest.mark.parametrize(
    "rules", [{"loss_cost": 300, "wait_cost": 2}, {"loss_cost": 10, "wait_cost": 0.5}]
)
def test_no_default_agent_makes_a_match_that_costs_more_than_losing_both(agent, rules):
    traffic = steady(2000, rate=0.02)
    traffic = traffic._replace(places=3 * traffic.places)
    spec = LiveQueue(agent, arrivals=traffic.as_log(), **rules).spec
    waits, gaps, _ = run_live(spec, traffic, **rules)
    matched = np.flatnonzero(gaps > 0)
    assert len(matched) > 10
    # Each of a pair is charged half its gap, so compare the pairs' sums.
    shares = gaps / 2 + rules["wait_cost"] * waits
    ends = (traffic.times + waits).round(6)
    totals = [shares[(ends == ends[i]) & (gaps == gaps[i])].sum() for i in matched]
    assert max(totals) <= 2 * (rules["loss_cost"] + 60 * rules["wait_cost"]) + 1e-6


@pytest.mark.parametrize("agent", ["ppo", "radius"])
@pytest.mark.parametrize(
    ("space", "far"), [({}, 2200), ({"dim": 2}, [2200, 1000]), ({"env": BIPARTITE_QUEUE}, 2200)]
)
@pytest.mark.parametrize("second", [0, 1, 59])
def test_a_new_queue_does_not_pair_1000_with_2200(agent, space, far, second):
    live, sides = LiveQueue(agent, **COSTS, **space), (0, 1) if "env" in space else (None, None)
    events = live.add("a", np.full(np.shape(far), 1000)[()], sides[0], now=0)
    events += live.add("b", far, sides[1], now=second) + live.advance(200)
    assert [event.kind for event in events] == ["timeout", "timeout"]


def test_given_constants_are_played_as_they_are_written():
    for agent, matches in [
        ("window:gap=5000,widening=0", 1),
        ("window:gap=5000,widening=0,worthwhile=1", 0),
    ]:
        live = LiveQueue(agent)
        assert len(live.add("a", 1000, now=0) + live.add("b", 2200, now=1)) == matches


@pytest.mark.parametrize("rate", [0.01, 1, "swing"])
def test_on_steady_traffic_ppo_has_no_tick_and_ties_with_its_own_weights(rate):
    table = compare(["ppo", WEIGHTS], episodes=5, rate=rate, **NO_RATIO)
    assert table["spec"][0] == LiveQueue("ppo", **COSTS).spec == "ppo:version=3,tick=0"
    assert table["extra_cost"].tolist() == [0, 0]
    assert not table["knows_distribution"].any()


def test_ppo_is_not_worse_than_its_own_network_in_a_users_function():
    network = make_agent("ppo", make(QUEUE, view="nearest"))
    table = compare(["ppo", lambda seen: network.act(seen)], episodes=5, view="nearest", **NO_RATIO)
    assert table["extra_cost"].tolist() == [0, 0]


def test_with_no_timeout_ppo_takes_a_slow_tick_that_spares_outliers():
    table = compare("ppo,ppo:tick=0", episodes=300, timeout=math.inf, **NO_RATIO)
    assert table["tick"][0] == 60
    assert table["mean_cost"][0] < 0.98 * table["mean_cost"][1]


def test_on_clumps_ppo_takes_a_tick_and_says_so():
    traffic = clumps(3000, seed=3)
    table = compare(["ppo", WEIGHTS, lambda _: 0], None, traffic.as_log(), env=QUEUE)
    assert table["ratio"][0] == table["ratio"][1] < 1.45
    assert table["mean_cost"][0] == pytest.approx(600 * run_live(table["spec"][0], traffic).cost())
    notes = " ".join(table.attrs["notes"])
    assert f"ppo has tick={table['tick'][0]:g}, because the requests come in clumps" in notes
    assert "<lambda> played with no tick" in notes


@pytest.mark.parametrize(
    "setting", [{}, {"rate": 0.1, "wait_cost": 1}, {"dim": 2}, {"env": BIPARTITE_QUEUE}]
)
def test_on_steady_traffic_version_3_costs_at_most_1_percent_more(setting):
    table = compare("ppo,ppo:version=2", episodes=40, seed=2, **NO_RATIO | setting)
    assert table["mean_cost"][0] < 1.01 * table["mean_cost"][1]


@pytest.mark.slow
def test_training_on_clumps_takes_a_tick_and_the_agent_keeps_it(tmp_path):
    pytest.importorskip("sb3_contrib")
    from linematch_agents import train

    traffic = clumps(10_000, seed=4)
    result = train("ppo", tmp_path, env=QUEUE, arrivals=traffic.as_log(), steps=3_000_000)
    row = rows([tmp_path], None, traffic.as_log(held_out=True), env=QUEUE)[str(tmp_path)]
    assert row["ratio"] < 1.45
    assert row["tick"] > 0
    # Validation is a replay of the rows that were trained on.
    live = run_live(tmp_path, traffic).of(slice(8000))
    assert result.score == pytest.approx(1000 * live.cost(), rel=1e-3)
    with pytest.raises(UnsupportedError, match="this env has no tick"):
        make_agent(tmp_path, make(QUEUE))
