"""A segment of a live queue: it is played as one episode whose requests are written as they come.

When its arrays are full, the next one starts from a snapshot. So memory follows the pool.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ...engine.jit import entry_point
from ...engine.queue import editing
from ...engine.state import RECENT
from ...envs.simulator import Simulator
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, TIMED_OUT, WAITING
from ...problem.restrictions import NO_CODE, PLAYER, widened
from ...variants.queue import QUEUE
from ..protocol import view_of
from .agent import QueueAgent, Runner
from .events import Event
from .snapshot import Snapshot
from .waits import END, KEPT_STAYS, stays_of

LEAST_ROOM, ROOM_FOR_EACH_KEPT = 8192, 4
# Seconds by which a caller's note of when a request arrived may be later than the queue's.
NOTED_LATE = 1.0


class _Stepper:
    """Plays a live queue as `Runner` does, for an agent that must be shown observations."""

    def __init__(self, agent: Any, problem: QueueProblem, width: int) -> None:
        self.agent = agent
        self.simulator = Simulator(QUEUE, problem, view_of(agent), is_live=True)
        games = self.simulator.games
        self.queues = games._replace(requests=widened(games.requests, problem.metric.dim, width))
        self.simulator.replace_games(self.queues)

    def run(self) -> None:
        goes_on = self.simulator.show_next()
        while goes_on:
            goes_on = self.simulator.step_one(self.agent.act(self.simulator.observation()))[2]


class Segment:
    """The engine's arrays for up to a few thousand requests of a live queue, and their ids.

    The engine numbers requests in the order in which their waits began, and that order decides
    ticks, last calls and ties. A request's number is called its *index* here.

    Args:
        agent: Decides each turn.
        problem: The rules.
        start: Those who wait and the latest arrivals, from the last segment or from a file.

    Attributes:
        waiting: The index of each request that waits, by the caller's id of it.
        restriction_columns: How many columns of restrictions each request has room for.
    """

    def __init__(self, agent: Any, problem: QueueProblem, start: Snapshot) -> None:
        room = max(LEAST_ROOM, ROOM_FOR_EACH_KEPT * len(start.ids))
        problem, width = problem.with_room_for(room), start.requests.shape[1]
        self._runner: Runner | _Stepper
        if isinstance(agent, QueueAgent):
            instances = QueueInstances.blank(problem, 1, width)
            self._runner = Runner(agent, instances, np.zeros(1, np.int64))
        else:
            self._runner = _Stepper(agent, problem, width)
        self._queues = queues = self._runner.queues
        start.write_to(queues)
        # Compiled now, so that no later call stalls.
        self._take_out = entry_point(editing.take_out, queues, -1, 0.0, False)
        self._put_back = entry_point(editing.put_back, queues, -1, 0.0, False)
        self._metric, self._dim = problem.metric, problem.metric.dim
        self.restriction_columns = width - self._dim
        self._ids, self._stays = list(start.ids), start.stays
        self._collected = self._recorded = 0  # departures turned into events; and into stays
        # One who returns may need no new index, but uses up room in the pools all the same.
        self._admissions_left = room - len(start.ids)
        indices = np.flatnonzero(start.is_waiting).tolist()
        self.waiting = {start.ids[index]: index for index in indices}
        # Every call reads or writes these, which is twice as quick through a memoryview.
        self._known, self._arrived, self._horizon, self._departed = (
            queues.status[name].data for name in ("known", "arrived", "horizon", "departed")
        )
        self._times, self._departures, self._partners, self._ends = (
            array[0].data
            for array in (queues.times, queues.departures, queues.partners, queues.ends)
        )

    @property
    def is_full(self) -> bool:
        return self._admissions_left <= 0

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

    def timeouts_before(self, limit: float, earliest: float) -> list[Event]:
        """Return a timeout, at `earliest` or later, for each whose deadline is before `limit`."""
        queues, oldest = self._queues, self._queues.status["oldest"].item()
        times = queues.times[0, : self._known[0]]
        stop = np.searchsorted(times, limit - queues.timeout)
        overdue = [self._ids[x] for x in range(oldest, stop) if self.waiting.get(self._ids[x]) == x]
        return [Event("timeout", (id,), max(self.deadline_of(id), earliest)) for id in overdue]

    def check_costs(self, point: np.ndarray) -> None:
        """Refuse a newcomer if the cost function is faulty for any pair that agents may measure."""
        queues, known = self._queues, self._known[0]
        recent = max(min(known, self._arrived[0]) - RECENT, 0)
        earlier = np.flatnonzero(queues.partners[0, :recent] == WAITING)
        places = queues.requests[0, :, : self._dim]
        others = point[None], places.take(earlier, axis=0), places[recent:known]
        self._metric.between(point[None], np.concatenate(others))

    def admit(
        self, id: Hashable, point: Any, side: int | None, columns: list[float] | None, now: float
    ) -> None:
        """Write a checked request, which arrives when `run` next reaches it."""
        index = self._known[0]
        self._write(index, point, side, columns, now)
        self._ids[index:], self._known[0], self.waiting[id] = [id], index + 1, index

    def readmit(
        self,
        id: Hashable,
        point: Any,
        side: int | None,
        columns: list[float] | None,
        since: float,
        now: float,
    ) -> None:
        """Open the turn of one whose wait began at `since`. All before `now` must be played."""
        count = self._known[0]
        self._record_stays()  # before any row moves
        index = int(self._queues.times[0, :count].searchsorted(since, "right"))
        free = self._free_index(id, NO_CODE if columns is None else columns[PLAYER], since, index)
        index -= free < index
        if free == count:
            self._ids[count:], self._known[0] = [None], count + 1
        are_renumbered = free != index and self._move_row(free, index)
        self._write(index, point, side, columns, since)
        self._ids[index], self.waiting[id] = id, index
        self._put_back(self._queues, index, now, are_renumbered)

    def _write(
        self, index: int, point: Any, side: int | None, columns: list[float] | None, time: float
    ) -> None:
        queues, dim = self._queues, self._dim
        self._admissions_left -= 1
        if columns is None:
            queues.requests[0, index] = point
        else:
            row, padding = queues.requests[0, index], self.restriction_columns - len(columns)
            row[:dim], row[dim:] = point, columns + [NO_CODE] * padding
        self._times[index] = time
        if side is not None:
            queues.sides[0, index] = side

    def _free_index(self, id: Hashable, player: float, since: float, place: int) -> int:
        """Choose the row that is given up for a request which belongs just before `place`.

        Agents estimate the traffic from the recent rows. Among those, only the row of its own
        earlier arrival may go, so that it counts once. Before those, any unused row will do.
        """
        queues, count = self._queues, self._known[0]
        partners, recent = queues.partners[0], count - RECENT
        if place <= recent:
            if place and partners[place - 1] != WAITING:
                return place - 1
            unused = np.flatnonzero(partners[:recent] != WAITING)
            return int(unused[np.abs(unused - place).argmin()]) if len(unused) else count
        first = max(int(queues.times[0, :count].searchsorted(since - NOTED_LATE)), recent)
        for index in range(first, count):
            is_own = self._ids[index] == id or (
                player != NO_CODE and queues.requests.item(0, index, self._dim + PLAYER) == player
            )
            if is_own and partners[index] != WAITING:
                return index
        return count

    def _move_row(self, old: int, new: int) -> bool:
        """Move a row that is not in use. Return whether any that waits has changed its index."""
        queues, ids = self._queues, self._ids
        low, high, step = min(old, new), max(old, new), 1 if new < old else -1
        sources = slice(low + (step < 0), high + (step < 0))
        targets = slice(sources.start + step, sources.stop + step)
        moved = [x for x in range(sources.start, sources.stop) if self.waiting.get(ids[x]) == x]
        self.waiting.update({ids[index]: index + step for index in moved})
        ids[targets] = ids[sources]
        for array in (queues.requests, queues.sides, queues.times, queues.partners):
            array[0, targets] = array[0, sources]
        return bool(moved)

    def remove(self, id: Hashable, now: float, gives_up: bool) -> None:
        """Let a request that waits leave at `now`, with no event, and play no turn."""
        index, last = self.waiting[id], self._known[0] - 1
        if index < self._arrived[0]:
            is_behind = self._arrived[0] <= last  # an arrival before `now` may be to come
            when = self._queues.status["now"].item() if is_behind else now
            self._take_out(self._queues, index, when, gives_up)
        else:  # a call was cut short before its arrival was played
            self._move_row(index, last)
            self._ids[last:], self._known[0] = [], last
        del self.waiting[id]

    def run(self, horizon: float) -> None:
        """Play all arrivals that are written, and every other turn up to the time `horizon`."""
        self._horizon[0] = horizon  # type: ignore[call-overload]  # this memoryview holds floats
        self._runner.run()

    def collect(self, events: list[Event]) -> None:
        """Append to `events` what has happened since the last call."""
        ids = self._ids
        for departure in range(self._collected, self._departed[0]):
            request = self._departures[departure]
            partner, when = self._partners[request], self._ends[request]
            if partner >= 0:
                pair = ids[min(request, partner)], ids[max(request, partner)]
                events.append(Event("match", pair, when))
                self.waiting.pop(pair[0], None)
                self.waiting.pop(pair[1], None)
            elif partner == TIMED_OUT:
                events.append(Event("timeout", (ids[request],), when))
                self.waiting.pop(ids[request], None)
            self._collected = departure + 1

    def _record_stays(self) -> None:
        """Turn the departures since the last call into stays, two for each match."""
        queues, count = self._queues, self._departed[0]
        if count > self._recorded:
            requests = queues.departures[0, max(count - KEPT_STAYS, self._recorded) : count]
            pairs = np.empty((len(requests), 2), np.int32)
            pairs[:, 0], pairs[:, 1] = requests, queues.partners[0].take(requests)
            stays = stays_of(queues, pairs[pairs >= 0], self._dim)
            self._stays = np.concatenate([self._stays, stays])[-KEPT_STAYS:]
            self._recorded = count

    def stays(self, now: float) -> np.ndarray:
        """Return the latest stays that have ended, and then those under way, which end `now`."""
        self._record_stays()
        waiting = np.flatnonzero(self._queues.partners[0, : self._arrived[0]] == WAITING)
        under_way = stays_of(self._queues, waiting, self._dim)
        under_way[:, END] = now
        return np.concatenate([self._stays, under_way])

    def snapshot(self) -> Snapshot:
        self._record_stays()
        return Snapshot.of(self._queues, self._ids, self._stays, self._dim)
