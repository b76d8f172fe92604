"""An exception at any line of a live queue's call leaves that call whole, or not made at all."""

import json
import linecache
import math
import os
import sys
import threading
import time
from itertools import count

import pytest
from live_run import COSTS

from linematch_env import LineMatchError, LiveQueue, toolkit
from linematch_env.play.queue import segment

SPECS = ["window:gap=20,widening=20,tick=1", "waves:period=4,crowd=3"]
CALLS = {
    "add": lambda queue: queue.add("new", 1905, now=9.0),
    "add with restrictions": lambda queue: queue.add("new", 1905, now=9.0, avoid=["d", "x"]),
    "return": lambda queue: queue.add("new", 1905, now=9.0, since=2.5),
    "return of one who left": lambda queue: queue.add("a", 2950, now=9.0, since=0.0),
    "cancel": lambda queue: queue.cancel("f", now=9.0),
    "withdraw": lambda queue: queue.withdraw("d") and [],
    "advance": lambda queue: queue.advance(9.0),
    "change a rule": lambda queue: setattr(queue, "timeout", 7) or [],
}


def started(spec):
    queue, ratings = LiveQueue(spec, timeout=8), [1000, 1010, 1500, 1900, 1620, 2900]
    for now, (id, rating) in enumerate(zip("abcdef", ratings, strict=True)):
        queue.add(id, rating, now=float(now))
    return queue


def ending(queue, events):
    events = [*events, *queue.advance(9.0), *queue.add("late", 2890, now=10.0)]
    return sorted(events + queue.advance(50.0)), queue.waiting


def interrupted(call, queue, line):
    """Raise at the n-th line of the live queue's own code. Return None if there are fewer."""
    lines = count()

    def trace(frame, event, _):
        path = frame.f_code.co_filename
        if os.path.join("play", "queue") not in path and not path.endswith("rounds.py"):
            return None
        # No signal can come between the end of a `with` block and its release of the lock.
        is_with = linecache.getline(path, frame.f_lineno).lstrip().startswith("with self._lock")
        if event == "line" and not is_with and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    sys.settrace(trace)
    try:
        call(queue)
    except KeyboardInterrupt:
        return queue
    finally:
        sys.settrace(None)
    return None


@pytest.mark.parametrize("room", [7, 50])
@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("spec", SPECS)
def test_a_call_happens_whole_or_not_at_all(spec, name, room, monkeypatch):
    monkeypatch.setattr(segment, "LEAST_ROOM", room - 1)  # the smaller is full at the call
    state, call = started(spec).to_json(), CALLS[name]
    whole = LiveQueue.from_json(state)
    outcomes = [ending(whole, call(whole)), ending(LiveQueue.from_json(state), [])]
    seen = []
    for line in count():
        if (queue := interrupted(call, started(spec), line)) is None:
            break
        if line % 2:  # as a handler of the signal would
            queue = LiveQueue.from_json(queue.to_json())
        seen.append(ending(queue, []))
        assert seen[-1] in outcomes, line
    assert outcomes[1] in seen


def test_an_outage_that_is_interrupted_reports_each_timeout_once(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 100.0)
    expected = started(SPECS[0]).advance()
    assert [event.kind for event in expected] == ["timeout"] * 4
    for line in count():
        if (queue := interrupted(LiveQueue.advance, started(SPECS[0]), line)) is None:
            break
        assert (queue.advance(), queue.waiting) == (expected, [])


def test_a_round_that_runs_out_of_memory_leaves_the_queue_usable(monkeypatch):
    def no_memory(*_):
        raise MemoryError

    queue = LiveQueue("waves")
    for id, rating in enumerate([1500, 1510, 1520]):
        queue.add(id, rating, now=1.0)
    with monkeypatch.context() as patch:
        patch.setattr("linematch_env.toolkit.queues.most_pairs", no_memory)
        with pytest.raises(MemoryError):
            queue.advance(13.0)
    assert queue.withdraw(1)
    assert queue.advance(13.0) == [("match", (0, 2), 12.0)]


def test_the_file_has_every_player_whose_save_has_returned(tmp_path):
    def join(queue, id):
        queue.add(id, 1000.0 * id)
        queue.save(tmp_path / "queue.json")

    for _ in range(40):
        queue = LiveQueue("greedy", max_distance=1)
        threads = [threading.Thread(target=join, args=(queue, id)) for id in range(3)]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
        assert sorted(json.loads((tmp_path / "queue.json").read_text())["ids"]) == [0, 1, 2]


def test_a_save_goes_through_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "volume" / "state.json", tmp_path / "queue.json"
    queue = LiveQueue("greedy")
    queue.save(target)
    target.chmod(0o640)
    link.symlink_to(target)
    queue.add("ann", 1500)
    queue.save(link)
    assert (link.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o640)
    assert LiveQueue.load(target).waiting == ["ann"]
    os.mkfifo(pipe := tmp_path / "pipe")
    with pytest.raises(LineMatchError, match="a device or a pipe"):
        queue.save(pipe)


@pytest.mark.parametrize("restriction", [{}, {"group": "eu"}, {"avoid": ["2"]}])
def test_a_number_and_its_text_are_two_players(restriction):
    queue = LiveQueue("greedy")
    queue.add(1, 1500, now=0, **restriction)
    queue = LiveQueue.from_json(queue.to_json())
    assert queue.add("1", 1500, now=1, **restriction) == [("match", (1, "1"), 1)]
    queue.add(2, 1500, now=2, **restriction)
    assert queue.add(3, 1500, now=3, **restriction) == [("match", (2, 3), 3)]


def test_calls_twice_in_a_short_timeout_lose_no_last_call(monkeypatch):
    queue = LiveQueue("window:gap=0,widening=0", timeout=1)
    events = []
    for now, call in [(10.0, "ann"), (10.1, "bob"), (10.7, None), (11.2, None), (11.7, None)]:
        monkeypatch.setattr(time, "time", lambda now=now: now)
        events += queue.advance() if call is None else queue.add(call, 100 * now)
    assert events == [("match", ("ann", "bob"), 11.0)]


@pytest.mark.parametrize("agent", ["radius", "ppo", "window:gap=10,widening=1", "delay-greedy"])
@pytest.mark.parametrize("timeout", [math.inf, 1e9])
def test_two_who_are_alone_do_not_wait_for_ever(agent, timeout):
    queue = LiveQueue(agent, timeout=timeout, **COSTS)
    events = queue.add("ann", 1000, now=0) + queue.add("bob", 1900, now=1) + queue.advance(3600)
    assert [event.ids for event in events] == [("ann", "bob")]


def test_a_patience_that_would_do_nothing_is_refused():
    with pytest.raises(LineMatchError, match="Use timeout="):
        LiveQueue("greedy", patience=5)


@pytest.mark.parametrize("agent", ["radius", "ppo"])
def test_taking_the_timeout_away_leaves_further_turns(agent):
    changed, given = LiveQueue(agent, **COSTS), LiveQueue(agent, timeout=math.inf, **COSTS)
    for queue in (changed, given):
        queue.add("a", 1400, now=0)
        queue.add("b", 1700, now=1)
    changed.timeout = math.inf
    changed = LiveQueue.from_json(changed.to_json())
    assert changed.spec == given.spec
    assert changed.advance(86_400) == given.advance(86_400) != []


GAP = 100.0


@toolkit.inlined
def within_gap(state, row, queue):
    partner, length, _, _ = toolkit.queues.two_nearest(queue)
    return partner if length <= GAP else toolkit.WAIT


class WithinGap(toolkit.queues.QueueAgent):
    decision = property(lambda self: within_gap)


def test_a_running_queue_keeps_the_globals_that_it_began_with(monkeypatch):
    queue = LiveQueue(WithinGap)
    queue.add("a", 1500, now=0)
    monkeypatch.setitem(globals(), "GAP", 1.0)
    queue.timeout = 30  # which makes its arrays anew
    assert len(queue.add("b", 1550, now=1)) == 1
    later = LiveQueue(WithinGap)
    assert later.add("a", 1500, now=0) + later.add("b", 1550, now=1) == []
