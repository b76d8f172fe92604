"""From a log to tables and pictures."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
from playing import make, rows, run
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES

import linematch_env
from linematch_env import LineMatchError, batched, load_arrivals
from linematch_env.problem.queue.definition import QueueInstances
from linematch_env.problem.queue.runs import Run
from linematch_env.scoring.queue.audit import audit
from linematch_env.scoring.queue.outcome import Outcome

SECONDS = np.array([90, 0, 2.5, 30])
START = pd.Timestamp("2026-03-01 12:00")
MOMENTS = pd.Series(START + pd.to_timedelta(SECONDS, "s"))


def history_of(log, env_id=QUEUE, **reading):
    env = make(env_id, arrivals=load_arrivals(log, column="x", time_column="t", **reading))
    run(env, lambda _: 0)
    return env.history


@pytest.mark.parametrize(
    ("times", "unit"),
    [
        (SECONDS, "s"),
        (SECONDS + 1.7e9, None),
        ((SECONDS + 1.7e9) * 1e3, None),
        ((SECONDS * 1e9).astype(int) + 1_700_000_000_000_000_001, None),
        (SECONDS * 1e3, "ms"),
        (SECONDS / 60, "min"),
        (MOMENTS, None),
        (MOMENTS.dt.as_unit("ms").dt.tz_localize("Asia/Tokyo"), None),
        (MOMENTS - START, None),
        (MOMENTS.dt.strftime("%Y-%m-%dT%H:%M:%S.%f+01:00"), None),
        (MOMENTS.dt.strftime("%b %d %Y %H:%M:%S.%f"), None),
        (MOMENTS.dt.strftime("%H:%M:%S.%f"), None),
    ],
)
def test_a_time_column_gives_true_seconds(times, unit, tmp_path):
    log = pd.DataFrame({"x": [4, 1, 2, 3], "t": times})
    log.to_csv(tmp_path / "log.csv", index=False)
    for source in [log, tmp_path / "log.csv"][: 1 + (log["t"].dtype.kind != "m")]:
        history = history_of(source, time_unit=unit)
        assert history.times == pytest.approx([0, 2.5, 30, 90], abs=1e-9)
        assert history.requests.ravel().tolist() == [1, 2, 3, 4]


def test_arrow_times_give_true_seconds_too():
    pytest.importorskip("pyarrow")
    log = pd.DataFrame({"x": 1, "t": MOMENTS.astype("timestamp[ms][pyarrow]")})
    assert history_of(log).times.tolist() == [0, 2.5, 30, 90]


@pytest.mark.parametrize(
    "times", [[0, 70], [45_000.1, 45_000.2], [240131, 240201], [99999999999999] * 2]
)
def test_numbers_that_may_be_no_seconds_need_their_unit(times):
    log = pd.DataFrame({"x": 1, "t": times})
    with pytest.raises(LineMatchError, match="--time-unit"):
        history_of(log)
    assert make(arrivals=load_arrivals(log, column="x", time_column="t")).problem.n == 2


def test_sides_and_patience_keep_to_their_rows_in_true_order():
    log = pd.DataFrame({"x": 0, "t": SECONDS, "s": list("baaa"), "p": [1, None, 7, 99]})
    history = history_of(log, BIPARTITE_QUEUE, side_column="s", patience_column="p", time_unit="s")
    assert history.sides.tolist() == [0, 0, 0, 1]
    assert history.waits.tolist() == [60, 7, 60, 1]
    with pytest.raises(LineMatchError, match="no patience column"):
        make(arrivals=load_arrivals(log, column="x", patience_column="p"))


def test_a_rate_beside_a_time_column_is_refused():
    log = load_arrivals(pd.DataFrame({"x": 0, "t": MOMENTS}), column="x", time_column="t")
    with pytest.raises(LineMatchError, match="either it or the rate"):
        make(QUEUE, arrivals=log, rate=2)


def test_the_columns_of_a_worked_example():
    log = pd.DataFrame({"x": [1500, 1900, 1510, 1880, 1200, 1230], "t": [0, 1, 3, 20, 50, 54]})
    arrivals = load_arrivals(log, column="x", time_column="t", time_unit="s")
    row = rows("greedy", 6, arrivals, env=QUEUE, timeout=10, loss_cost=100, bands=[1505])["greedy"]
    # The waits are 1, 0, 10, 10, 4 and 0, and the gaps 400 and 30.
    expected = {"ratio": 680 / 294, "mean_wait": 25 / 6, "median_wait": 2.5, "p95_wait": 10}
    expected |= {
        "mean_distance": 215,
        "median_distance": 215,
        "p95_distance": 400,
        "max_distance": 400,
        "lost_share": 1 / 3,
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    bands = [
        [x[key] for key in ("band", "share", "median_wait", "lost_share")] for x in row["bands"]
    ]
    assert bands == [["under 1,505", 0.5, 1, 0], ["from 1,505", 0.5, 10, 2 / 3]]


def nearest_in_pool(seen):
    gaps = np.where(seen["action_mask"][1:], np.abs(seen["pool"] - seen["request"]), np.inf)
    return int(gaps.argmin()) + 1 if gaps.min() < np.inf else 0


@batched(view="nearest")
def nearer_side(observations, masks, starts):
    nearer_side.starts += starts.sum()
    return masks[:, 1:].any(axis=1) * (1 + (observations[:, 10] < observations[:, 7]))


@pytest.mark.parametrize("env_id", [QUEUE, BIPARTITE_QUEUE])
def test_users_policies_are_scored_as_the_baselines_are(env_id):
    nearer_side.starts, queue = 0, {"env": env_id, "patience": "expon:scale=9", "tick": 4}
    table = linematch_env.compare(["greedy", nearest_in_pool, nearer_side], 51, episodes=7, **queue)
    assert table["mean_cost"].tolist() == pytest.approx([table["mean_cost"][0]] * 3)
    assert table["p95_wait"].nunique() == 1
    assert nearer_side.starts == 1


def test_workers_give_the_same_table(log_file):
    log = load_arrivals(log_file[1], column="rating", time_column="joined")
    arguments = ["ppo", "batch:cap=90,tick=2"], 500, log
    alone = linematch_env.compare(*arguments, env=QUEUE, optimum=False)
    assert linematch_env.compare(*arguments, env=QUEUE, optimum=False, workers=2).equals(alone)


def test_a_users_policy_may_bring_its_own_tick():
    def late(seen):
        return int(seen["waited"][0] > 0 and seen["pool_size"][0] > 0)

    without = rows([late], 20, episodes=1, env=QUEUE)["late"]
    late.tick = 0.5
    row = rows([late], 20, episodes=1, env=QUEUE)["late"]
    assert (row["tick"], row["mean_opt"]) == (0.5, without["mean_opt"])
    assert row["mean_wait"] < 3 < 40 < without["mean_wait"]


@pytest.mark.parametrize(
    ("partners", "ends", "cost"),
    [
        ([1, 0], [3, 3], 15),
        ([1, 0], [2, 2], 12),
        ([1, 0], [99, 99], 400),
        ([-2, -2], [9, 63], 738),
        ([-1, -1], [3, 3], 6),
    ],
)
def test_the_audit_catches_a_false_record(partners, ends, cost):
    times, patience = np.array([[0.0, 3]]), np.full((1, 2), np.inf)
    generated = QueueInstances(np.array([[[0.0], [10]]]), np.zeros((1, 0)), times, patience)
    problem, whole = make(QUEUE, n=2).problem, Run(generated, slice(0, 2), is_cut=False)
    true_record = Outcome(whole, np.array([1, 0]), np.array([3, 3]), 16)
    assert audit(problem, true_record).costs.tolist() == [11, 5]
    with pytest.raises(RuntimeError):
        audit(problem, Outcome(whole, np.array(partners), np.array(ends), cost))


def notes_of(arrivals=None, n=100, **queue):
    table = linematch_env.compare("greedy", n, arrivals, 5, env=QUEUE, optimum=False, **queue)
    return " ".join(table.attrs["notes"])


def test_notes_point_out_what_would_mislead():
    assert "--wait-cost" not in notes_of() + notes_of("uniform", wait_cost=2, loss_cost=300)
    assert "they would be --wait-cost 0.0067 --loss-cost 1" in notes_of("bernoulli:p=0.5")
    assert "--wait-cost" not in notes_of("uniform", wait_cost=1)
    assert "The rows arrive at random" in notes_of(np.arange(200) * 5)
    log = pd.DataFrame({"x": np.arange(200) * 5, "t": np.arange(200) // 10 * 60})
    arrivals = load_arrivals(log, column="x", time_column="t", time_unit="s")
    assert "90% of the requests share" in notes_of(arrivals)


@pytest.fixture
def log_file(tmp_path):
    rng = np.random.default_rng(0)
    joined = START + pd.to_timedelta(rng.exponential(1, 1000).cumsum(), "s")
    log = pd.DataFrame({"joined": joined, "rating": rng.normal(1500, 300, 1000).round()})
    log.to_csv(tmp_path / "log.csv", index=False)
    return f"--env {QUEUE} --column rating --time-column joined --file", tmp_path / "log.csv"


def test_the_command_prints_bands_and_writes_them_to_csv(linematch, log_file, tmp_path):
    files = "--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.png"
    status, out, _ = linematch(
        "compare --agents greedy,delay-greedy --bands 1500", *log_file, *files
    )
    assert status == 0
    assert all(text in out for text in ("gap p50", "under 1,500", "from 1,500", "1,000 requests"))
    row = next(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert float(row["band_1_share"]) + float(row["band_2_share"]) == 1


@pytest.mark.parametrize("prices", ["--wait-cost 2", "--wait-costs 2,5"])
def test_with_no_optimum_the_table_shows_the_cost(linematch, log_file, prices):
    command = "compare --agents greedy --no-optimum", prices, *log_file
    cost = json.loads(linematch(*command, "--json").out)["results"][0]["mean_cost"]
    assert f" {cost:,.0f} " in linematch(*command).out


@pytest.mark.parametrize("prices", ["--wait-cost 0", "--wait-costs 0,1"])
def test_a_cost_over_an_optimum_of_zero_is_unbounded(linematch, prices):
    command = f"compare --env {QUEUE} --agents greedy --loss-cost 0 --n 50 --episodes 1 {prices}"
    assert " unbounded " in linematch(command).out


def test_a_limit_picks_the_closest_matches_among_those_that_keep_it(linematch, log_file, tmp_path):
    command = "compare --agents radius:factor=1,greedy --no-optimum --limit p95_wait=20"
    _, out, err = linematch(command, *log_file, "--json --plot", tmp_path / "curves.png")
    table = pd.DataFrame(json.loads(out)["results"])
    radius = table[table["agent"] != "greedy"]
    assert radius["mean_wait"].is_monotonic_decreasing
    assert radius["p95_wait"].min() < 10 < 50 < radius["p95_wait"].max()
    (chosen,) = table[table["is_chosen"]].itertuples()
    assert chosen.p95_wait <= 20
    assert chosen.mean_distance == table[table["p95_wait"] <= 20]["mean_distance"].min()
    assert f"{chosen.spec} at wait cost {chosen.wait_cost:g}" in err
    assert (tmp_path / "curves.png").stat().st_size > 10_000
    assert "chosen" in linematch(command, *log_file, "--wait-costs 1,50").out
    assert "No policy has" in linematch(command, *log_file, "--limit p95_gap=1 --wait-cost 1").out


def test_a_limit_on_waits_counts_losses_against_a_policy():
    # The first has the narrowest gaps, but only because it lets nearly everyone go.
    agents = ["window:gap=0,widening=0,last_call=0", "radius:factor=1", "greedy"]
    queue = {"env": QUEUE, "episodes": 2, "optimum": False, "wait_cost": 2}
    table = linematch_env.compare(agents, limit="p95_wait=60", **queue)
    assert table["meets_limit"].all()
    assert table["mean_distance"].argmin() == 0
    assert table["is_chosen"].tolist() == [False, True, False]
    table = linematch_env.compare(agents, limit="lost_share=2%", **queue)
    assert table["meets_limit"].tolist() == [False, True, True]
    assert table["is_chosen"].tolist() == [False, False, True]


def test_the_printed_table_has_each_figure_under_its_heading(linematch, log_file):
    command = "compare --agents radius:factor=0.5", *log_file
    (row,) = json.loads(linematch(*command, "--json").out)["results"]
    heading, columns, _, line = linematch(*command).out.splitlines()[:4]
    assert heading.endswith(f"1,000 requests, optimum {row['mean_opt']:,.0f} per 200 of them")
    assert " ".join(columns.split()) == "agent ratio 95% CI vs best wait p50 p95 gap p50 p95 lost"
    _, ratio, interval, _, *figures, lost = line.split()
    keys = "mean_wait median_wait p95_wait median_distance p95_distance"
    shown = [ratio, *interval.split("-"), *figures, lost.removesuffix("%")]
    expected = [
        row["ratio"],
        *row["ratio_ci"],
        *map(row.get, keys.split()),
        100 * row["lost_share"],
    ]
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.051)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--limit fast", "Write a limit as"),
        ("--limit p99_wait=3", "Did you mean 'p95_wait'"),
        ("--limit lost_share=2", "lost_share=2%"),
        ("--wait-costs 1,2 --n 10,20", "takes one n"),
        ("--wait-costs 1,2 --wait-cost 1", "in place of"),
        ("--bands 3,1", "rising"),
        ("--env LineMatch-v0 --limit p95_wait=3", "for a queue"),
    ],
)
def test_mistakes_exit_with_their_cause(linematch, options, cause):
    env = "" if "--env" in options else f"--env {QUEUE}"
    status, _, err = linematch(f"compare {env} --agents greedy {options}")
    assert status == 2
    assert cause in err


@pytest.mark.parametrize("options", ["--patience 20 --out a.gif", "--dim 2 --out a.png"])
def test_show_draws_the_episode_that_compare_scores(linematch, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("linematch_env.plots.episode.MAX_FRAMES", 3)
    shared = f"--env {QUEUE} --n 31 {options.partition(' --out')[0]}"
    scored = linematch(f"compare {shared} --agents delay-greedy --episodes 1 --json").out
    cost = json.loads(scored)["results"][0]["mean_cost"]
    assert (
        f"cost {cost:,.0f}"
        in linematch(f"show --env {QUEUE} --n 31 --agent delay-greedy {options}").out
    )
    assert (tmp_path / options.split()[-1]).stat().st_size > 10_000


@pytest.mark.parametrize("case", ["queue-ticks", "queue-globe"])
def test_rendering_follows_the_clock(case):
    text, pixels = (QUEUE_CASES[case].make(n=3, render_mode=each) for each in ("ansi", "rgb_array"))
    frames = []
    run(text, lambda _: frames.append(text.render()) or 0, times=[0, 1, 1], patience=[99] * 3)
    assert "1.0 s: arrival of 2" in frames[1]
    assert "waited 9 of 9 s; 0 other(s) waiting, 2 lost" in frames[-1]
    assert "the end" in text.render()
    pixels.reset(seed=0)
    first = pixels.render()
    pixels.step(0)
    assert (pixels.render() != first).any()


def test_training_on_a_log_holds_out_its_end_which_alone_is_scored(linematch, log_file, tmp_path):
    pytest.importorskip("sb3_contrib")
    run = tmp_path / "run"
    assert linematch("train ppo --n 100 --steps 3e5", *log_file, "--out", run).status == 0

    def scored(*more):
        out = linematch("compare --n 100 --json", *log_file, "--agents greedy --agents", run, *more)
        return json.loads(out.out)["results"]

    greedy, trained = scored("--held-out")
    assert trained["ratio"] < 0.5 * greedy["ratio"]
    assert (trained["episodes"], trained["knows_distribution"]) == (2, False)
    assert scored() == [greedy, trained]
    assert "trained on the line" in linematch(f"compare --env {QUEUE} --dim 2 --agents", run).err
    assert "learned by ppo" in linematch(f"train dqn --env {QUEUE} --out", tmp_path / "dqn").err
