"""Who may meet whom, and costs of one's own, in a live queue and in its saved state."""

import enum
import json
import math
import uuid

import numpy as np
import pytest
from children import output, start
from queue_referee import nearest, referee
from queueing import QUEUE_CASES, RULE_TICKS, RULES, episode, played, restricted

from linematch_env import Cost, LineMatchError, LiveQueue, Matchmaker
from linematch_env.play.queue import segment

KINDS = ("group", "accepts", "avoid", "player")
Mode = enum.Enum("Mode", "BLITZ RAPID")


def restored(live, **again):
    return LiveQueue.from_json(live.to_json(), **again)


def feed(live, queue, options, between=lambda live: live):
    """Like `streamed`, with the restrictions of `options` request by request."""
    calls = [(time, 0, i) for i, time in enumerate(queue.times)]
    calls += [(t + queue.stay(i), 1, i) for t, _, i in calls if queue.stay(i) < queue.timeout]
    lists = {kind: options[kind] for kind in KINDS if kind in options}
    if "accepts" in lists:
        lists["accepts"] = list(zip(*lists["accepts"], strict=True))
    events = []
    for now, is_cancel, i in sorted(calls):
        live, side = between(live), queue.sides[i] if queue.sides else None
        own = {kind: values[i] for kind, values in lists.items()}
        place = np.squeeze(queue.places[i])[()]
        events += live.cancel(i, now) if is_cancel else live.add(i, place, side, now=now, **own)
    return [tuple(event) for event in events + live.advance(now + queue.timeout)]


def live_for(agent, case, env):
    names = (*RULES, "metric", "dim")
    return LiveQueue(agent, env=case.env_id, **{name: getattr(env, name) for name in names})


@pytest.mark.parametrize("kinds", [*zip(KINDS), KINDS], ids="+".join)
@pytest.mark.parametrize("case", ["queue-ticks", "queue-sides-ties", "queue-plane"])
def test_greedy_makes_the_referees_matches_when_restored_before_every_call(case, kinds):
    case = QUEUE_CASES[case]
    env = case.make(n=80, optimum=False)
    options, queue = restricted(*episode(case, env, 1), 1, kinds)
    expected = referee(queue, lambda turn: nearest(queue, turn)).events
    assert feed(live_for("greedy", case, env), queue, options) == expected
    assert feed(live_for("greedy", case, env), queue, options, restored) == expected


@pytest.mark.parametrize("name", RULE_TICKS)
def test_every_agent_makes_the_envs_matches(name, monkeypatch):
    monkeypatch.setattr(segment, "LEAST_ROOM", 300)
    monkeypatch.setattr(segment, "ROOM_FOR_EACH_KEPT", 2)
    case, calls = QUEUE_CASES["queue-ticks"], iter(range(10**6))
    env = case.make(n=600, tick=RULE_TICKS[name], optimum=False)
    options, queue = restricted(*episode(case, env, 0), 0)
    expected = played(name, env, **options)
    assert sum(kind == "match" for kind, _, _ in expected) > 5
    assert feed(live_for(name, case, env), queue, options) == expected
    now_and_then = lambda live: live if next(calls) % 197 else restored(live)  # noqa: E731
    assert feed(live_for(name, case, env), queue, options, now_and_then) == expected


def last_legal(seen):
    return int(np.flatnonzero(seen["action_mask"])[-1])


def test_a_users_own_policy_is_shown_only_those_whom_it_may_meet():
    case = QUEUE_CASES["queue-ticks"]
    env = case.make(n=150, optimum=False)
    options, queue = restricted(*episode(case, env, 0), 0)
    live = live_for(last_legal, case, env)
    assert feed(live, queue, options) == played(last_legal, env, **options)


@pytest.mark.parametrize("id", ["ann", 17, ("eu", 3), uuid.UUID(int=5)])
def test_one_who_came_before_any_restriction_can_be_avoided_by_id(id):
    live = LiveQueue("greedy")
    live.add(id, 1500, now=0)
    live = restored(live)
    assert live.add("bob", 1500, now=1, avoid=[id]) == []
    assert live.add("again", 1500, now=2, player=id, avoid=["cy"]) == []
    assert restored(live).add("cy", 1700, now=3) == [("match", (id, "cy"), 3)]


def test_restrictions_and_uuids_hold_in_another_process(tmp_path):
    live = LiveQueue("greedy")
    live.add(uuid.UUID(int=1), 1500, now=0, group=("eu", 2), accepts=(None, 1600), avoid=["bob"])
    live.save(tmp_path / "queue.json")
    script = f"""
from linematch_env import LiveQueue
live = LiveQueue.load({str(tmp_path / "queue.json")!r})
for id, rating, mode in [("bob", 1500, 2), ("far", 1601, 2), ("other", 1500, 3), ("cy", 1600, 2)]:
    print(*(event.ids[0].int for event in live.add(id, rating, now=1, group=("eu", mode))), id)
    live.withdraw(id)
"""
    assert output(start("-c", script, PYTHONHASHSEED=7)) == ["bob", "far", "other", "1", "cy"]


def test_a_long_list_to_avoid_widens_the_state_only_while_it_is_needed():
    live = LiveQueue("greedy")
    live.add("picky", 1500, now=0, avoid=range(1000))
    assert live.add(999, 1500, now=1, group=None) == []
    assert sorted(map(len, json.loads(live.to_json())["restrictions"])) == [4, 1004]
    for id in range(300):
        live.add(id, 1500, now=100 + id, group=Mode.BLITZ)
    assert set(map(len, json.loads(live.to_json())["restrictions"])) == {4}


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"group": object()}, "A group must be a string"),
        ({"group": math.nan}, "not NaN"),
        ({"group": ["eu"]}, "A group must be"),
        ({"player": frozenset("a")}, "A player"),
        ({"avoid": "ann"}, "a list of ids"),
        ({"avoid": {"b": ["a"]}}, "not a dict"),
        ({"avoid": [object()]}, "an id in avoid"),
        ({"avoid": range(1001)}, "can avoid 1,000"),
        ({"accepts": 100}, "accepts must be"),
        ({"accepts": (1600, 1400)}, "accepts must be"),
        ({"accepts": (math.nan, None)}, "accepts must be"),
        ({"accepts": ("1", "2")}, "accepts must be"),
    ],
)
def test_a_bad_restriction_raises_and_changes_nothing(keywords, cause):
    live = LiveQueue("greedy")
    live.add("a", 1500, now=0)
    before = live.to_json()
    with pytest.raises(LineMatchError, match=cause):
        live.add("b", 1500, now=99, **keywords)
    assert live.to_json() == before


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"restrictions": []}, "differ in length"),
        ({"restrictions": [[0, 1]]}, "wrong length"),
        ({"restrictions": [[0, 2, 1, 0]]}, "out of range"),
        ({"restrictions": [[0, 1, 2, None]]}, "out of range"),
        ({"restrictions": [[0, 1, 2, 3, 0, 4]]}, "out of range"),
        ({"left": ["b"]}, "differ in length"),
        ({"ids": [{"uuid": "no"}]}, "UUID"),
        ({"stays": [[0, 1]]}, "stays must be 6"),
        ({"stays": [[0, 99, 1, 0, 0, 5]]}, "times disagree"),
        ({"clock_offset": -1}, "clock_offset must"),
        ({"grace": "long"}, "grace must"),
    ],
)
def test_a_damaged_state_of_version_2_is_refused(damage, cause):
    live = LiveQueue("greedy")
    live.add("a", 1500, now=5, group="eu")
    with pytest.raises(LineMatchError, match=cause):
        LiveQueue.from_json(json.dumps(json.loads(live.to_json()) | damage))


def lopsided(a, b):
    """It is negative between 13 and 50, and forbids gaps over 100."""
    gap = abs(a[0] - b[0])
    return -1.0 if a[0] * b[0] == 650 else gap**1.5 + abs(a[1] - b[1]) if gap <= 100 else np.inf


TABLE = np.array([[9, 1, np.inf], [1, np.inf, 7], [np.inf, 7, 0]])
COSTS = {
    "weights": ([1, 5], lambda a, b: math.hypot(a[0] - b[0], 5 * (a[1] - b[1]))),
    "squares": (
        Cost("sqeuclidean", [3, 1]),
        lambda a, b: (3 * (a[0] - b[0])) ** 2 + (a[1] - b[1]) ** 2,
    ),
    "matrix": (Cost(TABLE, is_metric=False), lambda a, b: TABLE[int(a[0]), int(b[0])]),
    "function": (lopsided, lopsided),
}


@pytest.mark.parametrize("name", COSTS)
def test_a_cost_of_ones_own_holds_across_saves(name):
    (metric, by_hand), rng = COSTS[name], np.random.default_rng(0)
    places = rng.integers(3, size=(90, 1)) if name == "matrix" else rng.uniform(100, 400, (90, 2))
    limit = {"weights": 200, "squares": 40_000}.get(name, math.inf)
    rules = {"timeout": 9, "max_distance": limit}
    _, queue = episode(QUEUE_CASES["queue"], QUEUE_CASES["queue"].make(n=90, optimum=False), 0)
    queue = queue._replace(places=places.tolist(), distance=by_hand, **rules)
    again = {"metric": metric} if name == "function" else {}

    def through_strict_json(live):
        json.loads(live.to_json(), parse_constant=pytest.fail)
        return restored(live, **again)

    events = feed(LiveQueue("greedy", metric=metric, **rules), queue, {}, through_strict_json)
    assert events == referee(queue, lambda turn: nearest(queue, turn)).events


def test_a_cost_function_must_be_given_again():
    live = LiveQueue("greedy", metric=lopsided)
    with pytest.raises(LineMatchError, match="function lopsided.*pass metric="):  # noqa: RUF043
        restored(live)
    with pytest.raises(LineMatchError, match="leave out metric="):
        restored(LiveQueue("greedy"), metric=lopsided)
    live.add("a", [13, 0], now=0), live.add("b", [500, 0], now=0)
    saved = json.loads(live.to_json())
    saved["rules"]["function"]["digest"] = "of another function"
    with pytest.warns(UserWarning, match="has other code"):
        assert LiveQueue.from_json(json.dumps(saved), metric=lopsided).waiting == ["a", "b"]
    saved["requests"][1][0] = 50
    with pytest.raises(LineMatchError, match="never be negative"):
        LiveQueue.from_json(json.dumps(saved), metric=lopsided)


def test_a_request_with_a_faulty_cost_is_refused_and_nothing_is_lost():
    live = LiveQueue("greedy", metric=lopsided, timeout=10)
    live.add("early", [900, 0], now=0), live.add("a", [13, 0], now=5)
    before = live.to_json()
    with pytest.raises(LineMatchError, match=r"never be negative.*50\.0"):
        live.add("b", [50, 0], now=12)
    assert live.to_json() == before
    assert live.add("b", [51, 0], now=12) == [
        ("timeout", ("early",), 10),
        ("match", ("a", "b"), 12),
    ]


@pytest.mark.parametrize("agent", ["greedy", last_legal])
def test_a_matchmaker_refuses_a_faulty_cost_and_stays_as_it_was(agent):
    matchmaker = Matchmaker(agent, 2, env="MetricMatch-v0", metric=lopsided)
    matchmaker.offer("a", [13, 0])
    with pytest.raises(LineMatchError, match="never be negative"):
        matchmaker.offer("b", [50, 0])
    assert (matchmaker.waiting, matchmaker.remaining, matchmaker.total_cost) == (["a"], 1, 0)
    assert (matchmaker.offer("b", [17, 1]), matchmaker.total_cost) == ("a", 9)
