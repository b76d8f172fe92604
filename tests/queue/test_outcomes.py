"""Patience from a log that says why each request left, against services whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import linematch_env
from linematch_env import LineMatchError, load_arrivals

QUEUE, TIMEOUT = "QueueMatch-v0", 120
SERVICE = "window:gap=50,widening=5,cap=400,wait_of=older,last_call=0,tick=1"
OTHERS = ["greedy", "radius:factor=1", "batch:cap=300,tick=10", "window:gap=20,widening=2,tick=1"]
READING = {"column": "rating", "time_column": "joined_s"}
WITH_OUTCOMES = READING | {"leave_column": "left_s", "outcome_column": "status"}
PATIENCE = {
    "lognormal": lambda rng, count: rng.lognormal(np.log(60), 0.7, count),
    "exponential": lambda rng, count: rng.exponential(45, count),
    "half never": lambda rng, count: rng.choice([1, np.inf], count) * rng.uniform(5, 40, count),
}


def simulated(patience, count=30_000, rate=0.1, seed=0):
    """Return the export of a service, with the true patience beside it."""
    rng = np.random.default_rng(seed)
    log = pd.DataFrame({"rating": rng.normal(1500, 300, count).round()})
    log["joined_s"] = np.r_[0, rng.exponential(1 / rate, count - 1).cumsum()]
    log["truth_s"] = PATIENCE[patience](rng, count)
    env = linematch_env.make_env(QUEUE, n=count, timeout=TIMEOUT, tick=1, optimum=False)
    agent = linematch_env.make_agent(SERVICE, env)
    given = {"requests": log["rating"], "times": log["joined_s"], "patience": log["truth_s"]}
    observation, is_over = env.reset(options=given)[0], False
    while not is_over:
        observation, _, is_over, _, _ = env.step(agent.act(observation))
    history = env.unwrapped.history
    status = pd.Series(history.partners).map({-2: "timeout", -3: "quit"}).fillna("matched")
    return log.assign(left_s=history.ends, status=status)


def table_of(arrivals):
    queue = {"env": QUEUE, "timeout": TIMEOUT, "wait_cost": 2, "loss_cost": 300, "optimum": False}
    return linematch_env.compare([SERVICE, *OTHERS], arrivals=arrivals, **queue)


@pytest.mark.parametrize("patience", PATIENCE)
def test_a_replay_has_the_logged_losses_and_the_true_costs(patience):
    log = simulated(patience)
    true = table_of(load_arrivals(log, patience_column="truth_s", **READING))
    estimated = table_of(load_arrivals(log, gave_up="quit", **WITH_OUTCOMES))
    logged = np.mean(log["status"] != "matched")
    assert estimated["lost_share"][0] == pytest.approx(logged, abs=0.001)
    assert estimated["mean_cost"].tolist() == pytest.approx(true["mean_cost"].tolist(), rel=0.02)
    # The test can tell: taking every stay for a patience is far off.
    naive = table_of(load_arrivals(log, leave_column="left_s", gave_up="all", **READING))
    assert naive["lost_share"][0] > 1.5 * logged


def test_the_logs_own_waits_and_losses_stand_beside_the_table():
    log = simulated("exponential", count=2000)
    stays, shares = log["left_s"] - log["joined_s"], log["status"].value_counts(normalize=True)
    printed = " ".join(table_of(load_arrivals(log, gave_up="quit", **WITH_OUTCOMES)).attrs["notes"])
    assert f"The log itself had a mean wait of {stays.mean():.1f} s" in printed
    assert f"lost {1 - shares['matched']:.1%}; {shares['quit']:.1%} gave up" in printed


def small(status, stays, **options):
    times = np.arange(len(status)) * 10.0
    log = pd.DataFrame(
        {"rating": 1500, "joined_s": times, "left_s": times + np.array(stays, float)}
    )
    return load_arrivals(log.assign(status=status)[::-1], **(WITH_OUTCOMES | options))


def test_one_who_was_matched_draws_from_beyond_their_stay():
    # Of those who outlast 5 s, a third give up at 10 s, a third at 20 s, and a third later.
    status, stays = ["quit", "quit", "quit", "matched"] + ["matched"] * 3000, [2, 10, 20, 30]
    data = small(status, stays + [5] * 3000, gave_up="quit")
    assert data.patience[:4].tolist() == [2, 10, 20, np.inf]
    values, counts = np.unique(data.patience[4:], return_counts=True)
    assert values.tolist() == [10, 20, np.inf]
    assert counts == pytest.approx([1000] * 3, rel=0.1)
    assert np.array_equal(small(status, stays + [5] * 3000, gave_up="quit").patience, data.patience)


def test_a_match_at_the_moment_that_another_gives_up_had_more_patience():
    assert small(["quit", "matched", "quit"], [5, 5, 9], gave_up="quit").patience[1] == 9


def test_the_record_follows_the_rows():
    status = ["Quit", "MATCHED", "timed_out", "cancelled", "waiting"]
    data = small(status, [4, 2, 60, 7, None], gave_up="quit, Cancelled")
    assert np.array_equal(data.outcomes.stays, [4, 2, 60, 7, np.nan], equal_nan=True)
    assert data.outcomes.gave_up.tolist() == [True, False, False, True, False]
    assert data.outcomes.matched.tolist() == [False, True, False, False, False]
    part = data.part(slice(1, 2), "file").outcomes
    assert [x.tolist() for x in part[:3]] + [part.longest_stay] == [[2], [False], [True], 60]


def test_labels_that_are_not_plain_tell_no_matches_until_they_are_named():
    assert small([0, 1, 2], [1, 2, 3], gave_up=2).outcomes.matched is None
    assert small([0, 1, 2], [1, 2, 3], gave_up=2, matched=0).outcomes.matched.tolist() == [1, 0, 0]
    assert not small(["not matched", "quit"], [1, 2], gave_up="quit").outcomes.matched.any()


def test_a_stay_may_be_a_duration_and_often_0():
    log = pd.DataFrame({"rating": 1, "joined_s": range(3), "wait_ms": [0, 0, 1500]})
    options = {"patience_column": "wait_ms", "outcome_column": "status", "gave_up": "quit"}
    data = load_arrivals(log.assign(status=["ok", "ok", "quit"]), **READING, **options)
    assert data.patience.tolist() == [1.5] * 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, r"'matched' \(2\), 'quit' \(1\).*--gave-up"),
        ({"gave_up": "quit,left"}, r"No row has 'left'.*'matched' \(2\), 'quit' \(1\)"),
        ({"gave_up": "quit", "matched": "paired"}, "No row has 'paired', which --matched"),
        ({"gave_up": "quit", "matched": "quit"}, "Both --gave-up and --matched"),
        ({"gave_up": "quit", "outcome_column": None}, "needs --outcome-column"),
        ({"gave_up": "quit", "leave_column": None}, "--leave-column"),
        ({"outcome_column": None}, "100% .*such as 'status'.*--outcome-column.*--gave-up all"),
    ],
    ids=str,
)
def test_a_mistake_lists_what_was_found(options, cause):
    with pytest.raises(LineMatchError, match=cause):
        small(["matched", "quit", "matched"], [1, 2, 3], **options)


def test_the_user_may_say_that_all_or_none_gave_up():
    everyone = small(["a", "b"], [1, 2], outcome_column=None, gave_up="all")
    assert (everyone.patience.tolist(), everyone.outcomes) == ([1, 2], None)
    assert small(["a", "b"], [1, 2], gave_up="none").patience.tolist() == [np.inf] * 2


def test_matches_with_no_time_of_leaving_are_asked_about():
    status, stays = ["matched", "matched", "quit"], [None, None, 3]
    with pytest.raises(LineMatchError, match=r"2 rows of 3 do not say.*--as-is unknown-stays"):
        small(status, stays, gave_up="quit")
    assert small(status, stays, gave_up="quit", as_is="unknown-stays").patience.tolist() == [3] * 3


def test_the_flags_reach_the_reader_and_the_estimate_is_shown(linematch, tmp_path):
    simulated("lognormal", 400).to_csv(path := tmp_path / "log.csv", index=False)
    flags = "--column rating --time-column joined_s --leave-column left_s --outcome-column status"
    status, out, _ = linematch(
        f"compare --env {QUEUE} --agents greedy", flags, "--gave-up quit --file", path
    )
    assert status == 0
    assert "these gave up: 'quit'" in out
    assert "estimated from the stays" in out


def test_each_side_has_a_patience_of_its_own():
    rng, count = np.random.default_rng(0), 20_000
    sides = rng.integers(2, size=count)
    truth, served = rng.exponential(np.where(sides, 400, 20)), rng.exponential(100, count)
    log = pd.DataFrame({"rating": 1, "joined_s": np.arange(count), "role": sides})
    log["left_s"] = log["joined_s"] + np.minimum(truth, served)
    log["status"] = np.where(truth < served, "quit", "matched")
    data = load_arrivals(log, side_column="role", gave_up="quit", **WITH_OUTCOMES)
    for side in (0, 1):
        found, true = (np.quantile(x[sides == side], [0.2, 0.4]) for x in (data.patience, truth))
        assert found == pytest.approx(true, rel=0.06)


def test_stays_beyond_the_default_timeout_ask_for_the_true_one():
    long, short = (small(["matched", "quit"], [5, stay], gave_up="quit") for stay in (200, 61))
    with pytest.raises(LineMatchError, match="--timeout"):
        linematch_env.make_env(QUEUE, arrivals=long)
    assert linematch_env.make_env(QUEUE, arrivals=long, timeout=60).problem.timeout == 60
    assert linematch_env.make_env(QUEUE, arrivals=short).problem.timeout == 60
