"""A segment of a live queue: it is played as one episode whose requests are written as they come.

When its arrays are full, the next one starts from a snapshot. So memory follows the pool.
"""

from collections.abc import Hashable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...engine.jit import entry_point
from ...engine.queue import rollout
from ...envs.simulator import Simulator
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, TIMED_OUT
from ...variants.queue import QUEUE
from ..protocol import view_of
from .agent import QueueAgent, Runner
from .snapshot import Snapshot

LEAST_ROOM, ROOM_FOR_EACH_KEPT = 8192, 4


class Event(NamedTuple):
    """Something that has happened in a live queue.

    Attributes:
        kind: `"match"` or `"timeout"`.
        ids: The two who were matched, the earlier arrival first; or the one who timed out.
        time: When, in seconds.
    """

    kind: str
    ids: tuple[Hashable, ...]
    time: float


class _Stepper:
    """Plays a live queue as `Runner` does, for an agent that must be shown observations."""

    def __init__(self, agent: Any, problem: QueueProblem) -> None:
        self.agent = agent
        self.simulator = Simulator(QUEUE, problem, view_of(agent), is_live=True)
        self.queues = self.simulator.games

    def run(self) -> None:
        goes_on = self.simulator.show_next()
        while goes_on:
            goes_on = self.simulator.step_one(self.agent.act(self.simulator.observation()))[2]


class Segment:
    """The engine's arrays for up to a few thousand requests of a live queue, and their ids.

    Args:
        agent: Decides each turn.
        problem: The rules.
        start: Those who wait and the latest arrivals, from the last segment or from a file.

    Attributes:
        waiting: For the user's id of each request that waits, the engine's id of it.
    """

    def __init__(self, agent: Any, problem: QueueProblem, start: Snapshot) -> None:
        self._room = max(LEAST_ROOM, ROOM_FOR_EACH_KEPT * len(start.ids))
        problem = problem.with_room_for(self._room)
        self._runner: Runner | _Stepper
        if isinstance(agent, QueueAgent):
            self._runner = Runner(agent, QueueInstances.blank(problem, 1), np.zeros(1, np.int64))
        else:
            self._runner = _Stepper(agent, problem)
        self._queues = queues = self._runner.queues
        start.write_to(queues)
        self._ids, self._collected = list(start.ids), 0
        self.waiting = {id: index for index, id in enumerate(start.ids) if id is not None}
        self._known, self._horizon, self._departed = (
            queues.status[name] for name in ("known", "horizon", "departed")
        )

    @property
    def is_full(self) -> bool:
        return len(self._ids) >= self._room

    @property
    def is_busy(self) -> bool:
        """Whether a call was cut short, so that a turn or an arrival is still to be played."""
        status = self._queues.status[0]
        return bool(status["turn"] != NO_TURN or status["arrived"] < status["known"])

    @property
    def is_ticking(self) -> bool:
        """Whether the next tick would give anybody a turn."""
        queues, waiting = self._queues, list(self.waiting.values())
        if not queues.skips_idle_ticks:
            return len(waiting) > 0
        return len(set(queues.sides[0, waiting]) if queues.bipartite else waiting) > 1

    def deadline_of(self, id: Hashable) -> float:
        """Return when a waiting request has its last call."""
        return float(self._queues.times[0, self.waiting[id]]) + self._queues.timeout

    def admit(self, id: Hashable, point: Any, side: int | None, now: float) -> None:
        """Write a checked request, which arrives when `run` next reaches it."""
        queues, index = self._queues, self._known.item()
        queues.requests[0, index], queues.times[0, index] = point, now
        if side is not None:
            queues.sides[0, index] = side
        self._ids[index:], self._known[0], self.waiting[id] = [id], index + 1, index

    def cancel(self, id: Hashable, now: float) -> None:
        if id in self.waiting:
            self._cancel(self._queues, self.waiting[id], now)

    def run(self, horizon: float) -> None:
        """Play all arrivals that are written, and every other turn up to the time `horizon`."""
        self._horizon[0] = horizon
        self._runner.run()

    def collect(self, events: list[Event]) -> None:
        """Append to `events` what has happened since the last call."""
        queues, ids = self._queues, self._ids
        for departure in range(self._collected, self._departed.item()):
            request = queues.departures.item(departure)
            partner, when = queues.partners.item(request), queues.ends.item(request)
            if partner >= 0:
                pair = ids[min(request, partner)], ids[max(request, partner)]
                events.append(Event("match", pair, when))
                self.waiting.pop(ids[partner], None)
            elif partner == TIMED_OUT:
                events.append(Event("timeout", (ids[request],), when))
            self.waiting.pop(ids[request], None)
            self._collected = departure + 1

    def snapshot(self) -> Snapshot:
        return Snapshot.of(self._queues, self._ids)

    @cached_property
    def _cancel(self) -> Any:
        return entry_point(rollout.cancel, self._queues, -1, 0.0)
