"""All that a live queue's later matches and estimates depend on, apart from its rules."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...engine.queue.rollout import fill_pools
from ...engine.queue.state import NOTES, Queues
from ...engine.state import RECENT
from ...problem.queue.definition import QueueProblem
from ...problem.queue.history import TIMED_OUT, WAITING
from ...problem.restrictions import FIRST_AVOIDED, PLAYER, widened
from .events import Event
from .restrictions import Names
from .waits import END, LOCATION, START

TALLIES = ("now", "next_tick", "cost", "quits", "waited", "turns")


class Snapshot(NamedTuple):
    """Those who wait, and the latest arrivals, by which agents estimate the traffic.

    Attributes:
        ids: The caller's id of each. For one that has left it may be unknown, and is then None.
        is_waiting, requests, sides, times: An entry for each, in order of `times`.
        tallies: The fields of the queue's status that `TALLIES` names.
        notes, memos: The agent's, as `Queue` has them.
        stays: The latest that have ended, as `waits.py` has them.
        events: Those that a call which was cut short has not returned.
    """

    ids: list[Hashable]
    is_waiting: np.ndarray
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    tallies: dict[str, float]
    notes: np.ndarray
    memos: np.ndarray
    stays: np.ndarray
    events: list[Event]

    @classmethod
    def blank(cls, problem: QueueProblem) -> "Snapshot":
        dim = problem.metric.dim
        arrays = np.zeros(0, bool), np.zeros((0, dim)), np.zeros(0, np.int8), np.zeros(0)
        tallies = dict.fromkeys(TALLIES, 0.0) | {"next_tick": 1.0}
        stays = np.zeros((0, LOCATION + dim))
        return cls([], *arrays, tallies, np.zeros(NOTES), np.zeros(0), stays, [])

    @classmethod
    def of(
        cls, queues: Queues, ids: list[Hashable], stays: np.ndarray, events: list[Event], dim: int
    ) -> "Snapshot":
        """Take one between turns, when every request that was added has arrived."""
        count = int(queues.status["arrived"][0])
        is_waiting = queues.partners[0, :count] == WAITING
        kept = np.flatnonzero(is_waiting | (np.arange(count) >= count - RECENT))
        requests = queues.requests[0, kept]
        # The longest list of avoided players may have gone, and its columns with it.
        avoided = np.count_nonzero(requests[:, dim + FIRST_AVOIDED :].any(axis=0))
        return cls(
            [ids[index] for index in kept.tolist()],
            is_waiting[kept],
            requests[:, : dim + FIRST_AVOIDED + avoided],
            queues.sides[0, kept if queues.bipartite else kept[:0]],
            queues.times[0, kept],
            {name: float(queues.status[name][0]) for name in TALLIES},
            queues.notes[0].copy(),
            queues.memos[0, kept],
            stays,
            events,
        )

    def write_to(self, queues: Queues) -> None:
        count = len(self.ids)
        queues.requests[0, :count], queues.times[0, :count] = self.requests, self.times
        queues.sides[0, :count] = self.sides
        queues.partners[0, :count] = np.where(self.is_waiting, WAITING, TIMED_OUT)
        fill_pools(queues, count)
        for name, value in self.tallies.items():
            queues.status[name] = value
        queues.status["known"], queues.notes[0] = count, self.notes
        queues.memos[0, :count] = self.memos

    def widened(self, dim: int, width: int, names: Names) -> "Snapshot":
        """Make room for restrictions. Requests that had none become the players of their ids."""
        requests = widened(self.requests, dim, width)
        if self.requests.shape[1] == dim < width:
            requests[:, dim + PLAYER] = [names.code_of_id(id) for id in self.ids]
        return self._replace(requests=requests)

    def at(self, now: float, wait_cost: float) -> "Snapshot":
        """Let time pass until `now`, before which no turn may be due."""
        seconds = np.count_nonzero(self.is_waiting) * (now - self.tallies["now"])
        waited, cost = self.tallies["waited"] + seconds, self.tallies["cost"] + wait_cost * seconds
        return self._replace(tallies=self.tallies | {"now": now, "waited": waited, "cost": cost})

    def moved_to(self, now: float) -> "Snapshot":
        """Shift every time alike, so that the present is called `now`. None falls below 0."""
        present, stays = self.tallies["now"], self.stays.copy()
        stays[:, [START, END]] = np.clip(stays[:, [START, END]] - present + now, 0, now)
        times = np.clip(self.times - present + now, 0, now)
        tallies = self.tallies | {"now": now, "next_tick": 1.0}
        memos = np.full(len(times), np.nan)  # they may be times too
        return self._replace(times=times, tallies=tallies, memos=memos, stays=stays)
