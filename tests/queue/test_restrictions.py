"""Who may meet whom, from the keywords to the table, against a plain referee."""

import csv
import io
import pickle
import re

import gymnasium
import numpy as np
import pandas as pd
import pytest
from playing import make, observations, run
from queue_referee import Queue, nearest, referee
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, episode, events_of, played, restricted
from referee import manhattan

from linematch_env import Evaluation, LineMatchError, compare, load_arrivals, make_agent
from linematch_env.evaluation.queue.report import tables_of
from linematch_env.evaluation.report import print_table, to_csv

KINDS = ["group", "accepts", "avoid", "player"]
FOUR = {"requests": [1500, 1510, 1520, 1530], "times": [0, 1, 2, 3]}


def greedy_pairs(**restrictions):
    env = make(QUEUE, n=4, **restrictions)
    run(env, make_agent("greedy", env).act, **FOUR)
    return env.matching.tolist()


@pytest.mark.parametrize(
    ("restrictions", "pairs"),
    [
        ({}, [[0, 1], [2, 3]]),
        ({"group": ["eu", "us", "us", "eu"]}, [[1, 2], [0, 3]]),
        ({"group": [1, "1", 1.0, "1"]}, [[0, 2], [1, 3]]),
        ({"accepts": ([1520, 0, 0, 0], None)}, [[1, 2], [0, 3]]),  # the earlier one's wish
        ({"accepts": ([0, 1505, 0, 0], None)}, [[1, 2], [0, 3]]),  # the later one's
        ({"accepts": ([1510, 1500, 0, 0], [1510, 1500, 9e9, 9e9])}, [[0, 1], [2, 3]]),
        ({"accepts": (None, lambda ratings: ratings + 5)}, []),
        ({"avoid": [[1], [], [], []]}, [[1, 2], [0, 3]]),
        ({"avoid": {1: [0, 2]}}, [[0, 2], [1, 3]]),
        ({"player": ["ann", "ann", "bob", "bob"]}, [[1, 2], [0, 3]]),
        ({"player": [None, None, "bob", "bob"]}, [[0, 1]]),
        ({"player": ["a", "b", "c", "a"], "avoid": {"b": ["a"]}}, [[1, 2]]),
    ],
)
def test_each_restriction_in_a_worked_example(restrictions, pairs):
    assert greedy_pairs(**restrictions) == pairs


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["queue-ticks", "queue-sides-ties", "queue-plane"])
def test_greedy_plays_as_the_referee_under_each_restriction_alone(name, kind):
    case = QUEUE_CASES[name]
    env = case.make(n=300, rate=4, optimum=False)
    plain, free = episode(case, env, 1)
    options, queue = restricted(plain, free, 1, [kind])
    expected = referee(queue, lambda turn: nearest(queue, turn))
    played("greedy", env, **options)
    assert env.history.cost == pytest.approx(expected.cost)
    assert [event[2] for event in events_of(env.history)] == [x[2] for x in expected.events]


@pytest.mark.parametrize("name", ["queue", "queue-plane"])
def test_a_crowded_pool_offers_the_nearest_who_may_be_met(name):
    """Hundreds wait, so the pool view is full, and off the line the k-d tree is searched."""
    case = QUEUE_CASES[name]
    env = case.make(n=400, rate=60, tick=None, pool_limit=3, optimum=False)
    options, queue = restricted(*episode(case, env, 0), 0)
    close = case.make(n=400, rate=60, tick=None, view="nearest", optimum=False)
    shown, sizes = env.reset(options=options)[0], []
    close.reset(options=options)

    def choose(turn):
        nonlocal shown
        legal = [j for j in turn.pool if queue.may_pair(turn.request, j)]
        best = sorted(legal, key=lambda j: queue.gap(turn.request, j))
        offered = shown["pool"][shown["action_mask"][1:] == 1].reshape(-1, len(shown["request"]))
        gaps = [queue.gap(turn.request, j) for j in best[:3]]
        assert sorted(case.distance(place, shown["request"]) for place in offered) == gaps
        partners = [j for j in close.simulator.buffers.choices[0] if j >= 0]
        assert set(partners) <= set(legal)
        assert sorted(queue.gap(turn.request, j) for j in partners)[:1] == gaps[:1]
        shown = env.step(0)[0]
        close.step(0)
        sizes.append(len(turn.pool))

    referee(queue, choose)
    assert max(sizes) > 200


@pytest.mark.parametrize("view", ["pool", "nearest"])
@pytest.mark.parametrize("name", ["queue", "queue-sides", "queue-plane"])
def test_restrictions_that_forbid_nothing_change_no_observation(name, view):
    case = QUEUE_CASES[name]
    env = case.make(n=80, view=view)
    options = episode(case, env, 0)[0]
    agent = make_agent("radius:factor=0.5", env)
    plain = observations(env, agent.act, **options)
    harmless = observations(env, agent.act, **options, group=["all"] * 80, player=range(80))
    again = observations(env, agent.act, **options)
    np.testing.assert_equal(harmless, plain)
    np.testing.assert_equal(again, plain)


def test_radius_judges_the_traffic_of_a_group_by_that_group():
    """One group of four among as many arrivals is a queue of its own at a quarter of the rate."""
    common = {"env": QUEUE, "episodes": 40, "optimum": False}
    agent, four = "radius:factor=0.85", dict.fromkeys("abcd", 1)
    grouped = compare(agent, rate=4, group=four, **common).iloc[0]
    alone = compare(agent, rate=1, **common).iloc[0]
    for column in ("mean_cost", "mean_wait", "mean_distance"):
        assert grouped[column] == pytest.approx(alone[column], rel=0.07)


def test_a_batch_plays_as_single_envs_do_and_survives_a_pickle():
    rules = {"n": 50, "group": {"eu": 2, "us": 1}, "accepts": (1200, None), "view": "nearest"}
    envs = gymnasium.make_vec(BIPARTITE_QUEUE, 3, **rules)
    singles = [make(BIPARTITE_QUEUE, **rules) for _ in range(3)]
    seen = envs.reset(seed=5)[0]
    expected = [env.reset(seed=5 + row)[0] for row, env in enumerate(singles)]
    for _ in range(45):
        np.testing.assert_array_equal(seen, expected)
        actions = envs.action_masks()[:, 1].astype(int)
        singles = [pickle.loads(pickle.dumps(env)) for env in singles]
        seen = envs.step(actions)[0]
        expected = [env.step(action)[0] for env, action in zip(singles, actions, strict=True)]


def test_a_branch_draws_groups_at_their_shares_and_tells_nothing_of_the_future():
    env, futures = make(QUEUE, n=2000, group={"eu": 3, "us": 1}, optimum=False), []
    env.reset(seed=0)
    groups = env.branch(1).simulator.instances().requests[0, :, 1]
    assert max(np.unique(groups, return_counts=True)[1]) / 2000 == pytest.approx(0.75, abs=0.03)
    for later in ("us", "asia"):
        env.reset(seed=0, options={"group": ["eu"] + [later] * 1999})
        futures.append(env.branch(1).simulator.instances().requests)
    np.testing.assert_array_equal(*futures)


@pytest.fixture(scope="module")
def replay():
    """A table of three groups, and each group's events if it is played alone by the referee."""
    rng = np.random.default_rng(3)
    ratings, times = rng.normal(1500, 200, 180).round(1), rng.exponential(3, 180).cumsum()
    groups = rng.choice(["eu", "=us", "asia"], 180, p=[0.55, 0.35, 0.1])
    frame = pd.DataFrame({"rating": ratings, "time": times, "region": groups})

    def table_of(rows=slice(None), **columns):
        log = load_arrivals(
            frame[rows], column="rating", time_unit="s", time_column="time", **columns
        )
        return compare(["greedy", "window:gap=30,widening=5"], arrivals=log, env=QUEUE)

    return table_of, ratings, times, groups


def test_the_figures_of_a_group_are_those_of_that_group_played_alone(replay):
    table_of, ratings, times, groups = replay
    table = table_of(group_column="region")
    by_group = table.by_group().set_index(["agent", "group"])
    assert by_group.loc["greedy"].index.tolist() == ["eu", "=us", "asia"]
    for name in set(groups):
        own, row = groups == name, by_group.loc["greedy", name]
        queue = Queue(ratings[own, None].tolist(), times[own].tolist(), manhattan)
        cost = referee(queue, lambda turn, queue=queue: nearest(queue, turn)).cost
        assert row["requests"] == own.sum()
        assert row["mean_cost"] / 180 == pytest.approx(cost / own.sum())
        alone = table_of(own).set_index("agent").loc["greedy"]
        for column in ("ratio", "p95_wait", "mean_distance", "lost_share"):
            assert row[column] == pytest.approx(alone[column])


def test_groups_are_printed_and_written_as_text(replay, capsys):
    table_of, _, _, groups = replay
    table = table_of(group_column="region")
    for each in tables_of(rows := table.to_dict("records"), "A log"):
        print_table(each)
    printed = "\n".join([capsys.readouterr().out, *table.attrs["notes"]])
    assert re.search(rf"By group.*=us \({np.mean(groups == '=us'):.0%}\)", printed, re.DOTALL)
    counts = np.unique(groups, return_counts=True)[1]
    share = (counts * (counts - 1)).sum() / (180 * 179)
    assert float(re.search(r"about ([\d.]+)% of pairs", printed)[1]) == pytest.approx(
        100 * share, abs=1
    )
    assert next(csv.DictReader(io.StringIO(to_csv(rows))))["group_2_group"] == "'=us"


def test_an_own_loop_scores_what_compare_does():
    rules = {"env": QUEUE, "n": 500, "episodes": 2, "group": {"a": 1, "b": 1}, "view": "nearest"}
    evaluation = Evaluation(["radius:factor=0.85"], **rules)
    env = evaluation.make_env("mine")
    agent = make_agent("radius:factor=0.85", env)
    while not evaluation.done:
        run(env, agent.act, seed=None)
    ours, theirs = evaluation.table()["mean_cost"]
    assert ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("restrictions", "words"),
    [
        ({"group": "eu"}, "a list with an entry for each request"),
        ({"group": ["eu"] * 3}, "3 entries, for 4 requests"),
        ({"group": [1, 2, float("nan"), 1]}, "NaN"),
        ({"group": {"eu": 0}}, "a share above 0"),
        ({"accepts": 100}, r"a pair \(low, high\)"),
        ({"accepts": (1600, 1400)}, r"not \(1600, 1400\)"),
        ({"accepts": ([1, 2], None)}, "4 numbers"),
        ({"avoid": ["ann", [], [], []]}, "a list of ids"),
        ({"avoid": {0: ["ann"]}}, "forbids no pair"),
    ],
)
def test_a_mistake_is_named(restrictions, words):
    with pytest.raises(LineMatchError, match=words):
        greedy_pairs(**restrictions)


def test_the_papers_game_refuses_restrictions():
    with pytest.raises(LineMatchError, match="Only a queue can say who may meet whom"):
        make(n=4, group=["a"] * 4)


@pytest.mark.parametrize(
    ("reading", "keywords"),
    [
        ({"group_column": "g"}, {"group": {"ranked": 1}}),
        ({"accepts_columns": ("low", None)}, {"accepts": (0, None)}),
        ({"player_column": "g"}, {"player": [1, 1]}),
    ],
    ids=str,
)
def test_a_keyword_does_not_replace_what_a_log_says(reading, keywords):
    frame = pd.DataFrame({"x": [1500, 1600], "g": ["eu", "us"], "low": [1400, 1590]})
    log = load_arrivals(frame, column="x", **reading)
    with pytest.raises(LineMatchError, match="not both"):
        make(QUEUE, arrivals=log, rate=1, **keywords)
    env = make(QUEUE, arrivals=log, rate=1, accepts=(None, 9999))
    with pytest.raises(LineMatchError, match="not both"):
        env.reset(options=keywords)
    may_meet = "player_column" in reading
    assert any("hardly any two" in note for note in env.scenario.notes()) != may_meet
