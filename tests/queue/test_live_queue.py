import json
import math
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from live_run import COSTS
from queueing import QUEUE_CASES, RULE_TICKS, RULES, episode, played, streamed

from linematch_env import LineMatchError, LiveQueue, batched
from linematch_env.play.queue import segment


def live_for(agent, case, env):
    names = (*RULES, "metric", "dim")
    return LiveQueue(agent, env=case.env_id, **{name: getattr(env, name) for name in names})


def restored(live):
    return LiveQueue.from_json(live.to_json())


@pytest.mark.parametrize("name", RULE_TICKS)
@pytest.mark.parametrize("case", ["queue-ticks", "queue-sides-ties", "queue-globe"])
def test_it_makes_the_envs_matches_also_when_compacted_or_restored(name, case, monkeypatch):
    if "waves" in name and case == "queue-globe":
        case = "queue-sides"
    case = QUEUE_CASES[case]
    env = case.make(n=700, tick=RULE_TICKS[name], optimum=False)
    options, queue = episode(case, env, 1)
    expected, calls = played(name, env, **options), iter(range(10**6))
    assert streamed(live_for(name, case, env), queue) == expected
    monkeypatch.setattr(segment, "LEAST_ROOM", 300)
    monkeypatch.setattr(segment, "ROOM_FOR_EACH_KEPT", 2)
    assert streamed(live_for(name, case, env), queue) == expected
    now_and_then = lambda live: live if next(calls) % 97 else restored(live)  # noqa: E731
    assert streamed(live_for(name, case, env), queue, now_and_then) == expected


def patient(seen):
    legal = np.flatnonzero(seen["action_mask"])
    return int(legal[-1]) if seen["waited"] > 3 else 0


@batched(view="nearest")
def choosy(observations, masks):
    return (observations[:, 7] < 0.8) * masks[:, 1].astype(int)


@pytest.mark.parametrize("agent", [patient, choosy])
def test_a_users_own_policy_makes_the_envs_matches_too(agent, monkeypatch):
    monkeypatch.setattr(segment, "LEAST_ROOM", 300)
    case = QUEUE_CASES["queue-ticks"]
    env = case.make(n=400, view=getattr(agent, "view", "pool"), optimum=False)
    options, queue = episode(case, env, 0)
    live = live_for(agent, case, env)
    assert streamed(live, queue) == played(agent, env, **options)
    with pytest.raises(LineMatchError, match="pass agent="):
        restored(live)
    assert LiveQueue.from_json(live.to_json(), agent).now == live.now


def test_an_id_may_return_once_it_has_left():
    live = LiveQueue("radius", timeout=60, **COSTS)
    assert live.add("a", 1500, now=0) == live.cancel("a", now=4) == live.add("a", 1500, now=4) == []
    assert live.add("a", 1400, now=70) == [("timeout", ("a",), 64)]
    assert live.add("b", 1400, now=71) == [("match", ("a", "b"), 71)]
    assert live.cancel("b", now=72) == live.cancel("never here", now=72) == []
    assert live.add("b", 900, now=72) == []
    assert (live.waiting, "b" in live, "a" in live) == (["b"], True, False)
    assert live.advance(now=132) == [("timeout", ("b",), 132)]


def test_a_cancel_that_comes_too_late_returns_the_match():
    live = LiveQueue("batch:tick=5,cap=100")
    live.add("a", 1500, now=1), live.add("b", 1510, now=2)
    assert live.cancel("a", now=6) == [("match", ("a", "b"), 5)]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda q: q.add("x", math.nan, now=80), "finite"),
        (lambda q: q.add("x", [1, 2], now=80), "coordinate"),
        (lambda q: q.add("x", 10**400, now=80), "real numbers"),
        (lambda q: q.add("x", 1, 0, now=80), "no sides"),
        (lambda q: q.add("b", 1, now=75), "waiting already"),
        (lambda q: q.add(None, 1, now=80), "An id"),
        (lambda q: q.cancel([], now=80), "An id"),
        (lambda q: q.add("x", 1, now=19), "cannot go back"),
        (lambda q: q.cancel("a", now=19), "cannot go back"),
        (lambda q: q.advance(math.nan), "now must"),
        (lambda q: q.advance(math.inf), "now must"),
        (lambda q: q.advance("90"), "now must"),
    ],
)
def test_a_bad_call_raises_and_changes_nothing(call, cause):
    live = LiveQueue("delay-greedy", **COSTS)
    live.add("a", 0, now=10), live.add("b", 9000, now=20)
    before = live.to_json()
    with pytest.raises(LineMatchError, match=cause):
        call(live)
    assert live.to_json() == before


def test_no_event_is_lost_when_the_agent_fails():
    def fragile(seen):
        if seen["request"] == 7 and failures:
            raise failures.pop()
        return 0

    live, failures = LiveQueue(fragile, timeout=5), [KeyboardInterrupt()]
    live.add("a", 1, now=0)
    with pytest.raises(KeyboardInterrupt):
        live.add("b", 7, now=9)
    for queue in (LiveQueue.from_json(live.to_json(), fragile), live):
        assert queue.advance(20) == [("timeout", ("a",), 5), ("timeout", ("b",), 14)]


def test_threads_see_every_request_leave_exactly_once(monkeypatch):
    monkeypatch.setattr(segment, "LEAST_ROOM", 300)
    live, events, before = LiveQueue("radius", timeout=1e4, **COSTS), [], sys.getswitchinterval()

    def work(thread):
        for i, rating in enumerate(np.random.default_rng(thread).normal(1500, 300, 1500)):
            events.extend(live.add((thread, i), rating))

    threads = [threading.Thread(target=work, args=(each,)) for each in range(4)]
    sys.setswitchinterval(1e-5)
    try:
        [each.start() for each in threads], [each.join() for each in threads]
    finally:
        sys.setswitchinterval(before)
    live = restored(live)
    gone = [id for event in events + live.advance(live.now + 1e4) for id in event.ids]
    assert sorted(gone) == [(thread, i) for thread in range(4) for i in range(1500)]


def test_memory_does_not_grow_with_the_stream(monkeypatch):
    monkeypatch.setattr(segment, "LEAST_ROOM", 1000)
    live, sizes = LiveQueue("radius", **COSTS), []
    ratings = np.random.default_rng(0).normal(1500, 300, 30_000).tolist()
    tracemalloc.start()
    for i, rating in enumerate(ratings):
        live.add(f"player {i}", rating, now=i)
        sizes += [tracemalloc.get_traced_memory()[0]] * (i % 100 == 0)
    tracemalloc.stop()
    assert max(sizes[200:]) < max(sizes[:100]) + 100_000


def test_constants_are_tuned_once_and_saved(tmp_path):
    with pytest.raises(LineMatchError, match="Pass arrivals=... to LiveQueue"):  # noqa: RUF043
        LiveQueue("window")
    with pytest.raises(LineMatchError, match="give their rate"):
        LiveQueue("radius", arrivals="ratings")
    live = LiveQueue("radius", arrivals="ratings", rate=0.05)
    assert live.spec.startswith("radius:factor=")
    assert live.spec != LiveQueue("radius", **COSTS).spec
    live.save(tmp_path / "queue.json")
    assert LiveQueue.load(tmp_path / "queue.json").spec == live.spec


def test_an_id_that_json_cannot_hold_spoils_no_file(tmp_path):
    live = LiveQueue("greedy")
    live.save(tmp_path / "queue.json")
    live.add(frozenset([1]), 5)
    with pytest.raises(LineMatchError, match="cannot hold the id"):
        live.save(tmp_path / "queue.json")
    assert LiveQueue.load(tmp_path / "queue.json").waiting == []


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"version": 4}, "upgrade LineMatch"),
        ({"format": "other"}, "not the state"),
        ({"agent": "os:getcwd"}, "not built in"),
        ({"agent": "radius:evil"}, "not built in"),
        ({"ids": ["a", "a"]}, "waits twice"),
        ({"ids": ["a"]}, "times must be 1"),
        ({"ids": [{}, "b"]}, "unhashable"),
        ({"requests": [[1]]}, "differ in length"),
        ({"requests": [[1], [None]]}, "finite"),
        ({"times": [20, 10]}, "never go back"),
        ({"clock": 1}, "times disagree"),
        ({"notes": []}, "differ in length"),
        ({"next_tick": -1}, "next_tick must"),
        ({"rules": None}, "Cannot restore"),
    ],
)
def test_a_damaged_state_is_refused(damage, cause):
    live = LiveQueue("delay-greedy", **COSTS)
    live.add("a", 0, now=10), live.add("b", 9000, now=20)
    with pytest.raises(LineMatchError, match=cause):
        LiveQueue.from_json(json.dumps(json.loads(live.to_json()) | damage))
    with pytest.raises(LineMatchError, match="cut off"):
        LiveQueue.from_json(live.to_json()[:-9])


def test_a_state_of_format_version_1_opens():
    rules = {"timeout": 60, "wait_cost": 2, "loss_cost": 300, "tick": 1, "pool_limit": 128}
    saved = {"format": "linematch live queue", "version": 1, "env": "QueueMatch-v0", "rules": rules}
    saved |= {"agent": "delay-greedy:last_call=0,tick=1", "ids": [None, "a", ["b", 2]], "sides": []}
    saved |= {"requests": [[5], [1500], [1540]], "times": [0, 1, 3], "notes": [0] * 40, "clock": 4}
    saved |= {"now": 4, "next_tick": 5, "cost": 312, "quits": 1, "waited": 6, "turns": 7}
    assert LiveQueue.from_json(json.dumps(saved)).advance(30) == [("match", ("a", ("b", 2)), 12)]


@pytest.mark.parametrize("timeout", [50, math.inf])
def test_every_rule_is_saved(timeout):
    rules = {"timeout": timeout, "max_distance": 100, "wait_cost": 3, "loss_cost": 70}
    live = LiveQueue("greedy", tick=7, pool_limit=5, **rules)
    live.add("a", 1000, now=0)
    live = restored(live)
    assert json.loads(live.to_json())["rules"] == rules | {
        "timeout": "none" if timeout == math.inf else 50,
        "tick": 7,
        "pool_limit": 5,
    }
    assert live.add("b", 1101, now=1) == []
    assert len(live.advance(1e6)) == (0 if timeout == math.inf else 2)
