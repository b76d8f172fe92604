"""What a service needs of a live queue: a real clock, returns, withdrawals and new rules."""

import asyncio
import json
import math
import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from live_run import COSTS

from linematch_env import LineMatchError, LiveQueue, make_agent, make_env
from linematch_env.play.queue import clock, segment

TODAY, HOUR, DAY = 1.8e9, 3600, 86_400
WINDOW = "window:gap=0,widening=1,wait_of=older,last_call=0,tick=1"
ONLY_AT_LAST_CALL = "window:gap=0,widening=0,wait_of=older,tick=0"
ROOT = Path(__file__).resolve().parents[2]


def restored(live):
    return LiveQueue.from_json(live.to_json())


@pytest.fixture
def system(monkeypatch):
    """The system's two clocks. `sleep` moves both on, and `wall` alone can be set."""
    fake = SimpleNamespace(wall=TODAY, steady=0.0)
    fake.time, fake.monotonic = lambda: fake.wall, lambda: fake.steady
    fake.sleep = lambda x: vars(fake).update(wall=fake.wall + x, steady=fake.steady + x)
    monkeypatch.setattr(clock, "time", fake)
    return fake


@pytest.mark.parametrize("call", ["advance", "add", "cancel"])
@pytest.mark.parametrize("agent", [ONLY_AT_LAST_CALL, WINDOW, "batch:tick=5,cap=100"])
def test_after_an_outage_nobody_overdue_is_matched(agent, call, system):
    live = LiveQueue(agent)
    system.sleep(0.5)
    assert live.add("a", 1500) == live.add("b", 1550) == []
    assert restored(live).advance(TODAY + DAY)[0].kind == "match"  # as in the env
    live = restored(live)
    system.sleep(DAY)
    arguments = {"advance": (), "add": ("c", 1500), "cancel": ("a",)}[call]
    assert getattr(live, call)(*arguments) == [("timeout", (id,), TODAY + 60.5) for id in "ab"]
    assert restored(live).waiting == ["c"] * (call == "add")


def test_an_outage_spares_those_who_are_not_overdue_and_keeps_events_in_order(system):
    live = LiveQueue(WINDOW)
    live.add("gone", 1500)
    system.sleep(40)
    live.add("b", 1545), live.add("c", 1555)
    system.sleep(30)
    assert live.advance() == [("match", ("b", "c"), TODAY + 50), ("timeout", ("gone",), TODAY + 60)]


@pytest.mark.parametrize(
    ("late", "grace", "kind"), [(1.9, None, "match"), (2.1, None, "timeout"), (9, 10, "match")]
)
def test_a_last_call_may_be_late_by_the_grace(late, grace, kind, system):
    live = LiveQueue(ONLY_AT_LAST_CALL, grace=grace)
    live.add("a", 1500), live.add("b", 1700)
    system.sleep(60 + late)
    assert restored(live).advance()[0].kind == kind


def test_a_clock_that_is_set_back_freezes_nothing(system):
    live = LiveQueue("greedy", max_distance=10)
    live.add("a", 1500)
    system.sleep(20)
    system.wall -= HOUR
    assert live.add("b", 2000, since=system.wall - 5) == []
    assert live.add("c", 2500, since=TODAY + 18) == []  # noted before the clock was set
    assert live.now == TODAY + 20
    live = restored(live)
    system.sleep(59)
    ends = {"a": 60, "b": 75, "c": 78}
    assert live.advance() == [("timeout", (id,), TODAY + end) for id, end in ends.items()]


@pytest.mark.parametrize("first", [None, 7.0, TODAY])
@pytest.mark.parametrize("factor", [1e3, 1e6 / 1.9])
def test_a_time_in_a_smaller_unit_is_refused_and_changes_nothing(first, factor, system):
    system.wall = TODAY if factor == 1e3 else TODAY / 1.9
    live = LiveQueue("greedy")
    if first:
        live.add("a", 1500, now=first)
    before, wrong = live.to_json(), TODAY * factor
    for call in (live.advance, lambda x: live.add("b", 1, now=x), lambda x: live.cancel("a", x)):
        with pytest.raises(LineMatchError, match=r"Is it in (milli|micro)seconds"):
            call(wrong)
    assert live.to_json() == before


def test_a_program_that_counts_milliseconds_throughout_still_runs(system):
    live = LiveQueue("greedy", timeout=60_000)
    live.add("a", 1500, now=1000 * TODAY)
    assert live.advance(1000 * (TODAY + 61)) == [("timeout", ("a",), 1000 * (TODAY + 60))]


def frozen_state():
    """What release 0.2.0 saved after one call in milliseconds."""
    saved = json.loads((ROOT / "tests/released/0.2.0/queues/radius.json").read_text())
    assert saved["version"] == 1
    saved["ids"] = [None] * len(saved["ids"][1:]) + ["stuck"]
    saved["times"][-1] = saved["now"] = saved["clock"] = 1000 * TODAY
    return json.dumps(saved)


def test_a_frozen_state_runs_on_and_its_clock_can_be_reset(system):
    live = LiveQueue.from_json(frozen_state())
    assert live.advance() == []
    system.sleep(61)
    assert [event.ids for event in live.advance()] == [("stuck",)]

    live = LiveQueue.from_json(frozen_state())
    with pytest.raises(LineMatchError, match="use reset_clock"):
        live.advance(TODAY)
    live.reset_clock(TODAY)
    assert restored(live).advance(TODAY + 99) == [("timeout", ("stuck",), TODAY + 60)]
    live.reset_clock()
    assert live.now == pytest.approx(time.time(), abs=60)


class PlainQueue:
    """A queue of `WINDOW`, or of `greedy` within a limit, as a list in order of waiting."""

    def __init__(self, timeout, limit, widens):
        self.timeout, self.limit, self.widens = timeout, limit, widens
        self.pool, self.events, self.next_tick = [], [], 1 if widens else math.inf

    def turn(self, own, now, is_last=False):
        def gap(other):
            return math.dist(own[2], other[2])

        def allowed(other):
            wait = min(now - min(own[0], other[0]), self.timeout)
            return min(self.limit, wait) if self.widens else self.limit

        near = [x for x in self.pool if x is not own and gap(x) <= allowed(x)]
        leaving = [own, min(near, key=gap)] if near else [own] * is_last
        if leaving:
            ids = tuple(x[1] for x in self.pool if x in leaving)
            self.events.append(("match" if near else "timeout", ids, now))
            self.pool = [x for x in self.pool if x not in leaving]

    def play_before(self, now):
        while True:
            deadline = self.pool[0][0] + self.timeout if self.pool else math.inf
            if min(deadline, self.next_tick) >= now:
                return
            if deadline <= self.next_tick:
                self.turn(self.pool[0], deadline, is_last=True)
                continue
            for each in list(self.pool):
                if each in self.pool:
                    self.turn(each, self.next_tick)
            self.next_tick += 1

    def add(self, id, place, now, since):
        self.play_before(now)
        own = since, id, place
        self.pool.insert(sum(x[0] <= since for x in self.pool), own)
        self.turn(own, now)
        if own in self.pool and since + self.timeout < now:
            self.turn(own, now, is_last=True)

    def withdraw(self, id):
        before, self.pool = len(self.pool), [x for x in self.pool if x[1] != id]
        return len(self.pool) < before


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize(("agent", "timeout", "span"), [(WINDOW, 6, 150), ("greedy", 120, 4000)])
def test_returns_and_withdrawals_agree_with_a_plain_list(agent, timeout, span, dim, monkeypatch):
    """Locations and times are often equal, and `greedy` keeps a pool of hundreds."""
    monkeypatch.setattr(segment, "LEAST_ROOM", 300)
    monkeypatch.setattr(segment, "ROOM_FOR_EACH_KEPT", 2)
    rng, now, starts, events = np.random.default_rng(dim), 200.0, {}, []
    live = LiveQueue(agent, timeout=timeout, max_distance=2, dim=None if dim == 1 else dim)
    plain = PlainQueue(timeout, 2, agent == WINDOW)
    for step in range(1500):
        now += rng.integers(3) / 8
        id, since = step, now
        if step and rng.random() < 0.4:
            id = int(rng.choice(list(starts)[-int(rng.choice([5, 40, 500])) :]))
            assert live.withdraw(id) == plain.withdraw(id)
            since = starts[id] if rng.random() < 0.7 else now - rng.integers(9 * timeout) / 8
        place, starts[id] = rng.integers(span ** (1 / dim) * dim, size=dim).tolist(), since
        events += live.add(id, place, now=now, since=since)
        plain.add(id, place, now, since)
        assert live.waiting == [x[1] for x in plain.pool]
        live = live if step % 211 else restored(live)
    assert events == plain.events
    assert sum(event.kind == "match" for event in events) > 100


def test_those_who_return_keep_their_place_among_many_at_one_location():
    live, rng = (
        LiveQueue("greedy", env="BipartiteQueueMatch-v0", timeout=1e4),
        np.random.default_rng(0),
    )
    starts = rng.permutation(400).tolist()
    for start in starts:
        live.add(start, 1500, 0, now=500, since=start)
    gone = set(starts[::3])
    assert all(map(live.withdraw, gone))
    served = [live.add("other", 1500, 1, now=501)[0].ids[0] for _ in range(400 - len(gone))]
    assert served == sorted(set(starts) - gone)


@pytest.mark.parametrize("new_id", [False, True])
def test_a_return_leaves_the_traffic_as_it_was(new_id):
    # The half second keeps last calls from falling between a withdrawal and the return.
    steady, changing = (
        LiveQueue("radius", wait_cost=0.2, loss_cost=300, timeout=60.5) for _ in range(2)
    )
    for now, rating in enumerate(np.random.default_rng(0).normal(1500, 300, 400).tolist(), 1):
        own = {"player": now} if new_id else {}
        events = changing.add(now, rating, now=now, **own)
        if changing.withdraw(now):
            changing = changing if now % 20 else restored(changing)
            ticket = now + new_id / 2
            events += changing.add(ticket, rating, now=now + 1e-9, since=now, **own)
        expected = steady.add(now, rating, now=now, **own)
        assert [x.kind for x in events] == [x.kind for x in expected]
        assert list(map(int, changing.waiting)) == steady.waiting
    states = [json.loads(each.to_json()) for each in (steady, changing)]
    for name in ("requests", "times", "quits"):
        assert states[0][name] == states[1][name]


def test_arrivals_that_all_give_a_since_all_count_as_traffic():
    live = LiveQueue("greedy")
    for now in range(10, 110, 2):
        live.add(now % 8, 1500, now=now, since=now - 0.25)
    assert json.loads(live.to_json())["times"] == [now - 0.25 for now in range(10, 110, 2)]


@pytest.mark.parametrize(
    ("since", "cause"), [(TODAY + 2, "after now"), (12, "not its length"), ("1", "since must")]
)
def test_a_bad_since_is_refused(since, cause):
    live = LiveQueue("greedy")
    with pytest.raises(LineMatchError, match=cause):
        live.add("a", 1500, now=TODAY, since=since)
    assert (live.now, live.waiting) == (0, [])


def test_a_cancel_tells_whether_it_took_effect():
    live = LiveQueue(WINDOW)
    live.add("a", 1500, now=0), live.add("b", 1505, now=0), live.add("c", 2000, now=0)
    late, in_time = live.cancel("a", now=6), live.cancel("c", now=6)
    assert (late, late.cancelled) == ([("match", ("a", "b"), 5)], False)
    assert (in_time, in_time.cancelled) == ([], True)
    assert not live.cancel("c", now=6).cancelled


def test_a_player_in_two_queues_gets_one_game():
    blitz, rapid = LiveQueue(WINDOW), LiveQueue(WINDOW)
    for live in (blitz, rapid):
        live.add("both", 1500, now=0), live.add("other", 1505, now=0)
    assert blitz.advance(6) == [("match", ("both", "other"), 5)]
    assert (rapid.withdraw("both"), blitz.withdraw("both")) == (True, False)
    assert (rapid.advance(6), rapid.waiting) == ([], ["other"])


@pytest.mark.parametrize("id", "abc")
def test_anyone_can_be_withdrawn_while_a_failed_turn_is_open(id):
    def fragile(seen):
        if seen["waited"] == 5 and failures:
            raise failures.pop()
        return int(np.flatnonzero(seen["action_mask"])[-1]) if seen["waited"] == 5 else 0

    live, failures = LiveQueue(fragile, timeout=5), [ZeroDivisionError()]
    live.add("a", 2, now=0), live.add("b", 1, now=1)
    with pytest.raises(ZeroDivisionError):
        live.add("c", 3, now=9)
    assert live.withdraw(id)
    expected = {
        "a": [("timeout", ("b",), 6), ("timeout", ("c",), 14)],
        "b": [("timeout", ("a",), 5), ("timeout", ("c",), 14)],
        "c": [("match", ("a", "b"), 5)],
    }
    assert live.advance(20) == expected[id]


def test_a_new_timeout_holds_for_those_who_wait_and_is_saved():
    live = LiveQueue("greedy", max_distance=1)
    live.add("a", 0, now=0), live.add("b", 100, now=8), live.advance(10)
    live.timeout = 5
    assert restored(live).timeout == live.timeout == 5
    expected = [("timeout", ("a",), 10), ("timeout", ("b",), 13)]
    assert restored(live).advance(20) == live.advance(20) == expected


def test_a_shorter_timeout_is_no_outage(system):
    live = LiveQueue(ONLY_AT_LAST_CALL)
    live.add("a", 1500), live.add("b", 1700)
    system.sleep(30)
    live.advance()
    live.timeout = 5
    system.sleep(0.1)
    assert live.advance() == [("match", ("a", "b"), TODAY + 30)]


def impatient(seen):
    return int(np.flatnonzero(seen["action_mask"])[-1])


@pytest.mark.parametrize(
    ("agent", "name", "value"),
    [
        ("delay-greedy", "wait_cost", 20),
        (ONLY_AT_LAST_CALL, "loss_cost", 5),
        ("ppo", "timeout", 4),
        ("ppo", "wait_cost", 20),
        ("greedy", "max_distance", 50),
        (impatient, "max_distance", 50),
    ],
)
def test_a_rule_that_is_set_plays_as_if_it_had_been_given(agent, name, value):
    def events_of(live):
        ratings = np.random.default_rng(0).normal(1500, 300, 200).tolist()
        return [live.add(now, rating, now=now) for now, rating in enumerate(ratings)]

    changed, given = LiveQueue(agent, **COSTS), COSTS | {name: value}
    setattr(changed, name, value)
    assert events_of(changed) == events_of(LiveQueue(agent, **given))
    assert events_of(LiveQueue(agent, **COSTS)) != events_of(LiveQueue(agent, **given))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("timeout", -1, "timeout must"),
        ("wait_cost", None, "wait_cost must"),
        ("max_distance", math.nan, "max_distance must"),
        ("grace", 0, "grace must"),
        *((name, 5, "no effect") for name in ("tick", "patience", "metric", "agent", "time_out")),
    ],
)
def test_a_bad_setting_raises_and_changes_nothing(name, value, cause):
    live = LiveQueue("greedy")
    live.add("a", 1500, now=0), live.advance(3)
    before = live.to_json()
    with pytest.raises(LineMatchError, match=cause):
        setattr(live, name, value)
    assert live.to_json() == before


def test_an_agent_that_was_built_for_the_old_rules_refuses_new_ones():
    live = LiveQueue(make_agent("delay-greedy", make_env("QueueMatch-v0", tick=1)), **COSTS)
    with pytest.raises(LineMatchError, match=r"Cannot change wait_cost.*name or class"):
        live.wait_cost = 9
    assert live.wait_cost == 2


@pytest.mark.parametrize("pause", [0.1, 0.51])
def test_the_example_answers_both_calls_of_a_player_who_retries(pause, system):
    async def retry():
        lobby = runpy.run_path(str(ROOT / "examples" / "service.py"))["Lobby"]()
        first = asyncio.create_task(lobby.opponent_for("ann", 1500))
        await asyncio.sleep(0)
        system.sleep(pause)  # the clock's task has not run since
        second = asyncio.create_task(lobby.opponent_for("ann", 1500))
        ticking = asyncio.create_task(lobby.keep_time())
        calls = asyncio.gather(first, second, lobby.opponent_for("bob", 1500))
        answers = await asyncio.wait_for(calls, 30)
        await asyncio.sleep(0.03)
        return answers, ticking.done(), lobby.answers

    assert asyncio.run(retry()) == ([None, "bob", "ann"], False, {})
