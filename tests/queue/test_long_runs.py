"""A queue's table against a plain long run of `LiveQueue`, and against closed forms."""

import math

import numpy as np
import pytest
from live_run import Traffic, clumps, ratings_at, run_live, steady
from playing import make, rows, run
from queue_referee import Queue, brute_force
from queueing import BIPARTITE_QUEUE, QUEUE
from scipy import stats

import linematch_env
from linematch_env import FixedSequence, LineMatchError, LiveQueue, compare

RADIUS, WINDOW = "radius:factor=0.85", "window:gap=30,widening=2"
NO_RATIO = {"env": QUEUE, "optimum": False}


def only_row(agent, *arguments, **keywords):
    (row,) = rows([agent], *arguments, **NO_RATIO | keywords).values()
    return row


def notes_of(*arguments, **keywords):
    return " ".join(compare(*arguments, **NO_RATIO | keywords).attrs["notes"])


def assert_close(row, fates, rules):
    """Within 3%, or within the interval where chance alone may account for more."""
    expected = {
        "mean_cost": fates.cost(**rules) * row["n"],
        "mean_wait": fates.waits.mean(),
        "lost_share": fates.is_lost.mean(),
    }
    for name, value in expected.items():
        margin = row[f"{name}_ci"][1] - row[name]
        assert row[name] == pytest.approx(value, abs=max(0.03 * value, 2 * margin)), name
    assert row["mean_cost"] == pytest.approx(expected["mean_cost"], rel=0.03)


MADE_UP = [
    (RADIUS, {"timeout": 10}),
    (RADIUS, {"timeout": 3600}),
    ("ppo", {"timeout": math.inf}),
    (WINDOW, {"timeout": 86_400}),
    ("delay-greedy", {"rate": 0.02}),
    ("radius", {"rate": 100}),
    ("radius", {"timeout": math.inf, "mean_patience": 20}),
    ("batch:cap=80,tick=2", {"max_distance": 20}),
    ("greedy", {"share": 0.3, "timeout": 600, "max_distance": 100}),
    (RADIUS, {"share": 0.5, "timeout": 10}),
    (WINDOW, {"share": 0.5, "timeout": math.inf, "mean_patience": 30}),
]


@pytest.mark.parametrize(
    ("agent", "setting"),
    [pytest.param(*x, marks=[pytest.mark.slow] * (i % 3 > 0)) for i, x in enumerate(MADE_UP)],
)
def test_made_up_traffic_costs_what_a_long_live_run_does(agent, setting):
    rules = dict(setting)
    traffic = {key: rules.pop(key) for key in ("rate", "share", "mean_patience") if key in rules}
    rules["env"] = BIPARTITE_QUEUE if "share" in traffic else QUEUE
    patience = traffic.get("mean_patience")
    given = {"rate": traffic.get("rate"), "sides": traffic.get("share")}
    row = only_row(agent, patience=patience and f"expon:scale={patience}", **given, **rules)
    fates = run_live(row["spec"], steady(90_000, 5, **traffic), **rules)
    assert_close(row, fates.of(slice(5000, -5000)), rules)


@pytest.mark.parametrize("agent", ["greedy", "window", "batch", "waves", "ppo"])
def test_a_log_gives_exactly_the_figures_of_its_live_replay(agent):
    traffic = steady(3210, share=0.4, mean_patience=80)
    traffic = traffic._replace(times=traffic.times + 1.7e9 + 0.3)  # ticks go by the log's clock
    rules = {"env": BIPARTITE_QUEUE, "max_distance": 250, "wait_cost": 1}
    spec = only_row(agent, None, traffic.as_log(), **rules)["spec"]
    row = only_row(spec, None, traffic.as_log(), bands=[1400], **rules)
    fates = run_live(spec, traffic, **rules)
    assert (row["n"], row["episodes"], row["requests"]) == (642, 5, 3210)
    assert row["mean_cost"] == pytest.approx(642 * fates.cost(**rules))
    members = {
        "under 1,400": traffic.places < 1400,
        "from 1,400": traffic.places >= 1400,
        "side 0": traffic.sides == 0,
        "side 1": traffic.sides == 1,
    }
    assert [band["band"] for band in row["bands"]] == list(members)
    for found, which in zip([row, *row["bands"]], [slice(None), *members.values()], strict=True):
        expected = fates.of(which).columns()
        assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-5)
    shares = [which.mean() for which in members.values()]
    assert [band["share"] for band in row["bands"]] == pytest.approx(shares)


def test_n_sets_only_the_unit_of_cost():
    for arrivals, sizes in [
        (steady(3000).as_log(), [(7, None), (3000, None)]),
        ("ratings", [(10, 400), (4000, 1)]),
    ]:
        first, second = (only_row(RADIUS, n, arrivals, episodes) for n, episodes in sizes)
        assert first["mean_cost"] / first["n"] == pytest.approx(second["mean_cost"] / second["n"])
        assert first["mean_wait_ci"] == second["mean_wait_ci"]


def test_fewer_episodes_score_the_first_rows_while_the_later_ones_arrive():
    traffic = steady(3000)
    row = only_row(RADIUS, 100, traffic.as_log(), 3)
    assert row["mean_cost"] == pytest.approx(100 * run_live(RADIUS, traffic).of(slice(300)).cost())
    assert "the first 300 of the 3,000 rows" in notes_of(RADIUS, 100, traffic.as_log(), 3)
    assert only_row(RADIUS, 100, traffic.as_log(), 99)["episodes"] == 30


@pytest.mark.parametrize("timeout", [3600, 86_400, math.inf])
def test_the_end_of_a_log_strands_nobody_for_a_long_timeout(timeout):
    traffic, rules = steady(6000), {"timeout": timeout}
    log = Traffic(*(each[:4000] for each in traffic[:2])).as_log()
    row = rows([RADIUS], None, log, env=QUEUE, **rules)[RADIUS]
    assert_close(row, run_live(RADIUS, traffic, **rules).of(slice(4000)), rules)
    assert row["lost_share"] == 0
    assert 1.3 < row["ratio"] < 1.6


@pytest.mark.parametrize("timeout", [600, math.inf])
def test_where_a_log_starts_over_nobody_meets_their_own_copy(timeout):
    lonely = Traffic(np.arange(300.0), 100.0 * np.arange(300)).as_log()
    table = compare("greedy", None, lonely, env=QUEUE, timeout=timeout, max_distance=10)
    row, notes = table.iloc[0], " ".join(table.attrs["notes"])
    assert (row["lost_share"], row["mean_wait"]) == ((1, 600) if timeout == 600 else (0, 300))
    assert (row["ratio"], row["max_distance"]) == (1, None)
    assert "it starts over, unscored" in notes
    assert "count as never matched: 300 under greedy" in notes


def test_the_surplus_of_one_side_times_out_however_short_the_log():
    traffic, rules = steady(1500, share=0.43), {"env": BIPARTITE_QUEUE, "timeout": 3600}
    row = only_row("greedy", None, traffic.as_log(), **rules)
    assert row["lost_share"] == pytest.approx(abs(1 - 2 * traffic.sides.mean()))
    assert row["mean_wait"] == pytest.approx(run_live("greedy", traffic, **rules).waits.mean())


@pytest.mark.parametrize(("rate", "timeout"), [(0.05, 10), (1, 1), (0.001, 3000)])
def test_greedy_at_one_location_has_its_closed_form(rate, timeout):
    row = only_row("greedy", 10, "grid:points=1", 10_000, rate=rate, timeout=timeout)
    q = math.exp(-rate * timeout)
    assert row["lost_share"] == pytest.approx(q / (2 - q), rel=0.03)
    assert row["mean_wait"] == pytest.approx((1 - q) / (rate * (2 - q)), rel=0.03)


def test_with_no_timeout_greedy_loses_only_those_who_give_up():
    setting = {"timeout": math.inf, "patience": "expon:scale=2"}
    row = only_row("greedy", arrivals="grid:points=1", **setting)
    assert row["lost_share"] == pytest.approx(0.5 / 2.5, rel=0.03)


def test_a_short_sample_of_a_daily_cycle_is_spread_over_the_day():
    rates, timeout = np.array([0.1, 0.5, 2, 1]), 3
    q = np.exp(-rates * timeout)
    expected = (q / (2 - q)) @ rates / rates.sum()  # a tenth of it in the busiest hours
    for seed in range(3):
        setting = {"rate": rates, "timeout": timeout, "seed": seed}
        row = only_row("greedy", 1000, "grid:points=1", 10, **setting)
        assert row["lost_share"] == pytest.approx(expected, rel=0.45)
        assert row["lost_share_ci"][0] < expected < row["lost_share_ci"][1]


def test_a_warm_up_grows_with_the_stays():
    # Two in five of side 0 find nobody, and time out after 20,000 other arrivals.
    setting = {"env": BIPARTITE_QUEUE, "sides": 0.3, "rate": 100, "timeout": 200}
    row = only_row("greedy", 1000, "grid:points=1", 5, **setting)
    assert row["lost_share"] == pytest.approx(0.4, abs=0.04)
    assert row["bands"][-2]["mean_wait"] == pytest.approx(200, rel=0.01)


def test_each_margin_widens_by_itself():
    # These stays end within the first margin, which is still too short a warm-up for them.
    setting = {"env": BIPARTITE_QUEUE, "sides": 0.3, "rate": 100, "timeout": 4}
    assert "changes slowly" not in notes_of("greedy", 1000, "grid:points=1", 12, **setting)
    # A log has no warm-up, and here its last request is matched after 750 more arrivals.
    places = np.zeros(2001)
    places[[1500, 2000]] = [9000, 9001]
    agent, traffic = (
        "window:gap=0,widening=0.0008,wait_of=older",
        Traffic(np.arange(2001.0), places),
    )
    assert "still waited" not in notes_of(agent, None, traffic.as_log(), timeout=math.inf)


def test_sides_go_on_alternating_after_an_odd_n():
    sided = {"env": BIPARTITE_QUEUE, "sides": "alternating", "timeout": math.inf}
    table = compare("greedy", 5, episodes=200, **NO_RATIO | sided)
    assert [band["share"] for band in table["bands"][0][-2:]] == [0.5, 0.5]
    assert "piles up" not in " ".join(table.attrs["notes"])


def test_with_no_timeout_never_matching_does_not_come_out_best():
    row = only_row(lambda _: 0, 100, steady(300).as_log(), timeout=math.inf, wait_cost=0)
    assert (row["mean_cost"], row["lost_share"]) == (100 * 300, 0)


def test_sides_are_dealt_to_a_log_that_has_none():
    row = only_row("greedy", None, steady(3000).as_log(), env=BIPARTITE_QUEUE, sides=0.2)
    assert row["bands"][-1]["share"] == pytest.approx(0.2, abs=0.03)


def test_intervals_are_students_on_the_means_of_twenty_batches():
    traffic, rules = steady(8000, 2, rate=0.3), {"timeout": 20}
    table = compare([RADIUS, "greedy"], 400, traffic.as_log(), env=QUEUE, **rules)
    batches = [slice(first, first + 400) for first in range(0, 8000, 400)]
    own, other = (run_live(agent, traffic, **rules) for agent in (RADIUS, "greedy"))
    costs, greedys = (400 * np.array([x.of(part).cost() for part in batches]) for x in (own, other))
    optima = table.per_episode()["optimum"].to_numpy()[:20]
    ratio = costs.sum() / optima.sum()
    for agent, column, values in [
        (0, "mean_cost", costs),
        (0, "mean_wait", [own.waits[part].mean() for part in batches]),
        (0, "lost_share", [own.is_lost[part].mean() for part in batches]),
        (0, "ratio", ratio + (costs - ratio * optima) / optima.mean()),
        (1, "extra_cost", greedys - costs),
    ]:
        expected = stats.ttest_1samp(values, 0).confidence_interval()
        assert table[f"{column}_ci"][agent] == pytest.approx(expected), column


def test_the_ratio_is_to_the_optimum_of_the_whole_log():
    traffic = steady(1500, rate=0.5)
    env = make(QUEUE, n=1500)
    info = run(env, lambda _: 0, requests=traffic.places, times=traffic.times)[1][-1][4]
    row = rows([RADIUS], 100, traffic.as_log(), env=QUEUE)[RADIUS]
    assert 15 * row["mean_opt"] == pytest.approx(info["optimal_cost"], rel=1e-4)
    assert row["ratio"] == pytest.approx(run_live(RADIUS, traffic).cost() / row["mean_opt"] * 100)


@pytest.mark.parametrize("timeout", [4, 86_400, math.inf])
def test_a_worked_example_is_one_episode_of_the_env(timeout):
    traffic = steady(9)
    env = make(QUEUE, n=9, timeout=timeout)
    agent = linematch_env.make_agent(RADIUS, env)
    info = run(env, agent.act, requests=traffic.places, times=traffic.times)[1][-1][4]
    (row,) = rows([f"{RADIUS},tick=0"], None, traffic.as_log(), env=QUEUE, timeout=timeout).values()
    assert (row["mean_cost"], row["mean_opt"]) == pytest.approx(
        (info["total_cost"], info["optimal_cost"])
    )
    assert row["ratio_ci"] is None
    # With no timeout, whoever waits at the last arrival has their last call then.
    stays = np.minimum(timeout, traffic.times[-1] - traffic.times + (timeout < math.inf) * 1e9)
    queue = Queue(traffic.places, traffic.times, lambda a, b: abs(a - b), None, list(stays + 1e-9))
    assert row["mean_opt"] == pytest.approx(brute_force(queue._replace(timeout=timeout)))


def test_a_fixed_sequence_never_meets_its_own_repetition():
    row = only_row("greedy", None, FixedSequence([1500]), 3, timeout=10)
    assert (row["mean_cost"], row["lost_share"]) == (pytest.approx(320), 1)


def test_where_the_optimum_is_out_of_reach_there_are_costs_and_a_note(monkeypatch):
    from linematch_env.evaluation.queue import playing

    def refuse(*_):
        raise playing.OutOfReachError("There are too many pairs.")

    monkeypatch.setattr(playing, "optimal_partners", refuse)
    table = compare("greedy", episodes=1, env=QUEUE)
    assert table["ratio"].isna().all()
    assert table["mean_cost"][0] == only_row("greedy", episodes=1)["mean_cost"]
    assert "costs and no ratios. There are too many pairs." in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(("env", "share"), [(QUEUE, None), (BIPARTITE_QUEUE, 0.5)])
def test_the_optimum_of_a_long_log_is_that_of_its_days_apart(env, share):
    """Nobody waits across a night, so each day is a problem of its own."""
    day = steady(7000, share=share)
    sides = None if share is None else np.tile(day.sides, 10)
    times = (day.times + 86_400 * np.arange(10)[:, None]).ravel()
    whole = Traffic(times, np.tile(day.places, 10), sides)
    one, ten = (compare("greedy", 1000, x.as_log(), env=env) for x in (day, whole))
    assert ten["requests"][0] == 70_000
    assert ten["mean_opt"][0] == pytest.approx(one["mean_opt"][0], rel=1e-9)


def daily_swing(count, seed):
    """Two days of a rate that swings between 0.02 and 0.2, and so does the cost."""
    times = np.random.default_rng(seed).exponential(1, count).cumsum()
    clock = np.linspace(0, 4 * 86_400, 10_000)
    expected = np.cumsum(0.11 - 0.09 * np.cos(2 * np.pi * clock / 86_400)) * clock[1]
    return ratings_at(np.interp(times * 2 * 9504 / count, expected, clock), seed)


@pytest.mark.slow
@pytest.mark.parametrize("traffic", ["steady", "sides", "daily swing"])
def test_intervals_cover_the_true_figures(traffic):
    def table(seed):
        if traffic == "daily swing":
            return compare(agents, None, daily_swing(4000, seed).as_log(), env=QUEUE)
        env = BIPARTITE_QUEUE if traffic == "sides" else QUEUE
        return compare(agents, 1000, episodes=3, seed=seed, env=env, timeout=20)

    agents = [RADIUS, "greedy"]
    found = [table(seed).to_dict("records") for seed in range(100)]
    for agent, column in [(0, "ratio"), (0, "mean_cost"), (0, "mean_wait"), (1, "extra_cost")]:
        truth = np.mean([each[agent][column] for each in found])
        low, high = np.array([each[agent][f"{column}_ci"] for each in found]).T
        assert np.mean((low <= truth) & (truth <= high)) >= 0.9, column
        assert np.median(high - low) < 0.6 * truth


def test_an_interval_is_as_wide_as_chance_makes_it():
    # With free waiting, greedy pays the gaps of 2,500 independent pairs, each of variance 1/18.
    setting = {"arrivals": "uniform", "episodes": 5, "wait_cost": 0, "loss_cost": 0}
    found = [only_row("greedy", seed=seed, **setting) for seed in range(10)]
    margins = [row["mean_cost_ci"][1] - row["mean_cost"] for row in found]
    assert np.mean(margins) == pytest.approx(2.09 * math.sqrt(2500 / 18) / 5, rel=0.12)


def test_notes_say_when_the_run_decides_a_figure():
    sided = {"env": BIPARTITE_QUEUE, "episodes": 5}
    with pytest.raises(LineMatchError, match="piles up without bound"):
        notes_of("greedy", timeout=math.inf, **sided)
    assert "changes slowly beside this run under greedy" in notes_of("greedy", timeout=1e4, **sided)
    assert "known only to ±" in notes_of("greedy", timeout=60, **sided)
    assert "too few for intervals" in notes_of("greedy", 20, episodes=5)
    assert "too narrow" in notes_of("greedy", episodes=5, rate="varied")
    lonely = {"arrivals": "normal", "max_distance": 0, "timeout": math.inf}
    assert "waited when the run stopped: 50 under greedy" in notes_of(
        "greedy", 50, **lonely, episodes=1
    )
    assert "Nobody arrives after the end of the log" in notes_of(RADIUS, None, steady(100).as_log())
    assert "Nobody" not in notes_of(RADIUS, None, steady(9000).as_log())


def test_the_note_on_the_floor_gives_the_room_that_is_left():
    from linematch_baselines import queue_online_floor

    table = compare([RADIUS, "greedy"], **NO_RATIO)
    cost, floor = table["mean_cost"][0] / 1000, queue_online_floor()
    (note,) = table.attrs["notes"]
    assert note.startswith(f"{RADIUS} pays {cost:.1f} for each request")
    assert f"floor of {floor:.1f}: at most about {math.ceil(100 * (cost / floor - 1))}%" in note
    assert "floor" not in notes_of(RADIUS, None, steady(2000).as_log())
    slow = compare(RADIUS, episodes=5, env=QUEUE, rate=0.1, wait_cost=1)
    assert f"offline optimum of {slow['mean_opt'][0] / 1000:.1f}" in " ".join(slow.attrs["notes"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: compare("greedy", env=QUEUE, tick=1e-9), "tick must be at least"),
        (lambda: LiveQueue("delay-greedy:tick=1e-9"), "tick must be at least"),
        (lambda: compare("delay-greedy", env=QUEUE, tick=1e-4), "Give a longer tick"),
        (lambda: compare("window", env=QUEUE, tick=1e-4), "Give a longer tick"),
        (lambda: compare(WINDOW, None, steady(9).as_log(), env=QUEUE, timeout=1e12), "timeout=inf"),
        (lambda: make(QUEUE, timeout=1e12, tick=1), "timeout=inf"),
        (lambda: make(QUEUE, timeout=1e300), "For no timeout, give inf"),
    ],
)
def test_ticks_that_would_never_finish_are_refused(call, cause):
    with pytest.raises(LineMatchError, match=cause):
        call()


def test_a_huge_timeout_with_ticks_is_scored_like_none():
    huge, none = (only_row(WINDOW, episodes=3, timeout=each) for each in (1e12, math.inf))
    assert huge["mean_cost"] == none["mean_cost"]


def test_a_default_agent_with_too_many_ticks_is_left_out_by_name():
    log = clumps(300, period=1e7).as_log()
    table = compare(None, None, log, timeout=math.inf, **NO_RATIO)
    assert "waves" not in table["agent"].tolist()
    assert "Left out waves" in " ".join(table.attrs["notes"])


def test_a_live_queue_refuses_a_jump_over_endless_ticks_and_goes_on():
    live = LiveQueue(WINDOW, timeout=1e12, max_distance=100)
    live.add("a", 1000, now=0), live.add("b", 1050, now=0), live.add("c", 2000, now=0)
    live.add("d", 3000, now=0)
    with pytest.raises(LineMatchError, match="Cancel them"):
        live.advance(2e12)
    assert live.cancel("c", now=live.now) == [("match", ("a", "b"), 10)]
    assert live.advance(2e12) == [("timeout", ("d",), 1e12)]


@pytest.mark.parametrize("rate", [1, 100])
@pytest.mark.parametrize("agent", [RADIUS, "ppo"])
def test_a_huge_timeout_costs_what_none_does(agent, rate):
    options = {"env": QUEUE, "episodes": 5, "rate": rate, "optimum": False}
    costs = [compare(agent, timeout=x, **options)["mean_cost"][0] for x in (math.inf, 86_400, 1e9)]
    assert costs == pytest.approx([costs[0]] * 3, 0.03)
