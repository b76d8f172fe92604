"""All that a live queue's later matches depend on, and its form as JSON."""

import json
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ...engine.queue.rollout import fill_pools
from ...engine.queue.state import NOTES, Queues
from ...engine.state import RECENT
from ...problem.queue.definition import LATEST, QueueProblem, as_queue_sides, as_times
from ...problem.queue.history import TIMED_OUT, WAITING
from ...support.errors import LineMatchError, as_floats, check_nonnegative

FORMAT, VERSION = "linematch live queue", 1
TALLIES = ("now", "next_tick", "cost", "quits", "waited", "turns")


class Snapshot(NamedTuple):
    """Those who wait, and the latest arrivals, by which agents estimate the traffic."""

    ids: list[Hashable]  # None for one that has left
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    tallies: dict[str, float]
    notes: np.ndarray

    @classmethod
    def blank(cls, problem: QueueProblem) -> "Snapshot":
        arrays = np.zeros((0, problem.metric.dim)), np.zeros(0, np.int8), np.zeros(0)
        return cls([], *arrays, dict.fromkeys(TALLIES, 0.0) | {"next_tick": 1.0}, np.zeros(NOTES))

    @classmethod
    def of(cls, queues: Queues, ids: list[Hashable]) -> "Snapshot":
        """Take one between turns, when every request that was added has arrived."""
        count = int(queues.status["arrived"][0])
        is_waiting = queues.partners[0, :count] == WAITING
        kept = np.flatnonzero(is_waiting | (np.arange(count) >= count - RECENT))
        pairs = zip(kept.tolist(), is_waiting[kept].tolist(), strict=True)
        return cls(
            [ids[index] if waits else None for index, waits in pairs],
            queues.requests[0, kept],
            queues.sides[0, kept if queues.bipartite else kept[:0]],
            queues.times[0, kept],
            {name: float(queues.status[name][0]) for name in TALLIES},
            queues.notes[0].copy(),
        )

    def write_to(self, queues: Queues) -> None:
        count = len(self.ids)
        queues.requests[0, :count], queues.times[0, :count] = self.requests, self.times
        queues.sides[0, :count] = self.sides
        queues.partners[0, :count] = [TIMED_OUT if id is None else WAITING for id in self.ids]
        fill_pools(queues, count)
        for name, value in self.tallies.items():
            queues.status[name] = value
        queues.status["known"], queues.notes[0] = count, self.notes

    def to_json(self, settings: dict[str, Any]) -> str:
        arrays = {name: getattr(self, name).tolist() for name in ("requests", "sides", "times")}
        state = {"ids": list(map(_plain, self.ids)), **arrays, "notes": self.notes.tolist()}
        header = {"format": FORMAT, "version": VERSION}
        return json.dumps(header | settings | state | self.tallies, allow_nan=False)

    @classmethod
    def from_document(cls, saved: dict[str, Any], problem: QueueProblem) -> "Snapshot":
        """Check everything, as compiled code will rely on it."""
        ids = [_hashable(each) for each in saved["ids"]]
        count, waiting = len(ids), [id for id in ids if id is not None]
        requests = problem.metric.locations(saved["requests"], "requests")
        times, notes = as_times(saved["times"], (count,)), as_floats(saved["notes"], "notes")
        tallies = {name: check_nonnegative(name, saved[name]) for name in TALLIES}
        faults = {
            "an id waits twice": len(set(waiting)) < len(waiting),
            "its lists differ in length": len(requests) != count or notes.shape != (NOTES,),
            "its times disagree": not times.max(initial=0) <= tallies["now"] <= saved["clock"],
            "a number is out of range": not (
                saved["clock"] <= LATEST and tallies["turns"] < 2**62 and np.isfinite(notes).all()
            ),
        }
        for fault in filter(faults.get, faults):
            raise LineMatchError(fault)
        sides = as_queue_sides(saved["sides"], (count * problem.bipartite,))
        return cls(ids, requests, sides, times, tallies, notes)


def read_document(text: str | bytes) -> dict[str, Any]:
    try:
        saved = json.loads(text)
    except (TypeError, ValueError, RecursionError) as error:
        raise LineMatchError(f"The saved queue is cut off, or is no JSON: {error}") from error
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise LineMatchError("This JSON is not the state of a LiveQueue.")
    if saved.get("version") != VERSION:
        raise LineMatchError(
            f"The saved queue has format version {saved.get('version')}, and this LineMatch reads "
            f"version {VERSION}. If it is newer, upgrade LineMatch."
        )
    return saved


def _plain(id: Any) -> Any:
    """Give an id a form that comes back from JSON as an equal one."""
    if isinstance(id, tuple):
        return list(map(_plain, id))
    if id is None or isinstance(id, str | int) or (isinstance(id, float) and np.isfinite(id)):
        return id
    if isinstance(id, np.integer):
        return int(id)
    raise LineMatchError(f"JSON cannot hold the id {id!r}. Use strings, numbers or tuples of them.")


def _hashable(id: Any) -> Any:
    return tuple(map(_hashable, id)) if isinstance(id, list) else id
