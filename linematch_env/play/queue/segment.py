"""A segment of a live queue: it is played as one episode whose requests are written as they come.

When its arrays are full, the next one starts from a snapshot. So memory follows the pool.

An exception may come between any two lines, as Ctrl-C does. So the arrays are the truth, each edit
takes effect in one step, and `mend` works out the rest again.
"""

from collections.abc import Hashable
from operator import attrgetter
from typing import Any

import numpy as np

from ...engine.jit import entry_point
from ...engine.queue import editing
from ...engine.queue.rollout import with_columns
from ...engine.queue.state import NOBODY, no_queues
from ...engine.state import RECENT
from ...envs.simulator import Simulator
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, TIMED_OUT, WAITING
from ...problem.restrictions import NO_CODE, PLAYER, SHORT_ROW
from ...variants.queue import QUEUE
from ..protocol import view_of
from .agent import QueueAgent, Runner
from .configuration import Configuration
from .events import Event
from .snapshot import Snapshot
from .waits import END, KEPT_STAYS, stays_of

LEAST_ROOM, ROOM_FOR_EACH_KEPT = 8192, 4
SPARE_ROWS = 2  # one who returns is written to the last, and may need a new row besides
# Seconds by which a caller's note of when a request arrived may be later than the queue's.
NOTED_LATE = 1.0


class _Stepper:
    """Plays a live queue as `Runner` does, for an agent that must be shown observations."""

    def __init__(self, agent: Any, problem: QueueProblem, width: int) -> None:
        self.agent = agent
        self.simulator = Simulator(QUEUE, problem, view_of(agent), is_live=True)
        with_columns(no_queues(problem.on_line), 1, SHORT_ROW)  # so that no later call compiles it
        self.queues = with_columns(self.simulator.games, problem.metric.dim, width)
        self.simulator.replace_games(self.queues)

    def run(self) -> None:
        goes_on = self.simulator.show_next()
        while goes_on:
            goes_on = self.simulator.step_one(self.agent.act(self.simulator.observation()))[2]


class Segment:
    """The engine's arrays for up to a few thousand requests of a live queue, and their ids.

    The engine numbers requests in the order in which their waits began, and that order decides
    ticks, last calls and ties. A request's number is called its *index* here. It may change when
    another returns, unlike its *ticket*, which is its number in order of admission.

    Args:
        config: The agent and the rules.
        start: Those who wait and the latest arrivals, from the last segment or from a file.

    Attributes:
        waiting: The ticket of each request that waits, by the caller's id of it.
        restriction_columns: How many columns of restrictions each request has room for.
        is_torn: Whether a call is under way or was cut short. The caller sets it.
    """

    def __init__(self, config: Configuration, start: Snapshot) -> None:
        agent, problem = config.agent, config.problem
        room = max(LEAST_ROOM, ROOM_FOR_EACH_KEPT * len(start.ids))
        problem, width = problem.with_room_for(room + SPARE_ROWS), start.requests.shape[1]
        self._runner: Runner | _Stepper
        if isinstance(agent, QueueAgent):
            instances = QueueInstances.blank(problem, 1, width)
            self._runner = Runner(agent, instances, np.zeros(1, np.int64), config.decision)
        else:
            self._runner = _Stepper(agent, problem, width)
        self._queues = queues = self._runner.queues
        start.write_to(queues)
        self._tickets = tickets = editing.Tickets(np.arange(problem.n), np.arange(problem.n))
        # Compiled now, so that no later call stalls.
        self._take_out = entry_point(editing.take_out, queues, tickets, -1, 0.0, False)
        self._put_back = entry_point(editing.put_back, queues, tickets, -1, -1, -1, 0.0)
        self._metric, self._dim, self._room = problem.metric, problem.metric.dim, room
        self.restriction_columns, self.is_torn = width - self._dim, False
        self._ids = list(start.ids)  # by ticket
        self.waiting = {start.ids[x]: x for x in np.flatnonzero(start.is_waiting).tolist()}
        # How many departures have been turned into events, and those not handed out; and the same
        # for stays. Each pair is replaced as one.
        self._events, self._stays = (0, start.events), (0, start.stays)
        self._overdue: list[int] = []  # tickets whose timeouts are listed, but who may still wait
        # Every call reads or writes these, which is twice as quick through a memoryview.
        self._known, self._arrived, self._horizon, self._departed = (
            queues.status[name].data for name in ("known", "arrived", "horizon", "departed")
        )
        self._times, self._departures, self._partners, self._ends = (
            array[0].data
            for array in (queues.times, queues.departures, queues.partners, queues.ends)
        )
        self._ticket_at, self._index_of = (array.data for array in tickets)

    @property
    def is_full(self) -> bool:
        """One who returns may need no new index, but uses up room in the pools all the same."""
        return len(self._ids) >= self._room

    @property
    def is_busy(self) -> bool:
        """Whether a call was cut short, so that a turn or an arrival is still to be played."""
        status = self._queues.status[0]
        is_in_a_turn = status["turn"] != NO_TURN or status["ticking"] != NOBODY
        return bool(is_in_a_turn or status["arrived"] < status["known"])

    @property
    def latest(self) -> float:
        """The time of the latest turn or admission."""
        known, now = self._known[0], self._queues.status["now"].item()
        return max(now, self._times[known - 1]) if known else now

    def mend(self) -> None:
        """After a call that was cut short, find again who waits, and what has happened."""
        self._collect()
        is_there = self._queues.partners[0, : self._known[0]] == WAITING
        is_there[self._arrived[0] :] = True
        tickets = self._tickets.of_request[: len(is_there)][is_there].tolist()
        self.waiting = {self._ids[ticket]: ticket for ticket in tickets}
        self._remove_overdue(self.latest)

    def waiting_in_order(self) -> list[Hashable]:
        return sorted(self.waiting, key=lambda id: self._index_of[self.waiting[id]])

    @property
    def is_ticking(self) -> bool:
        """Whether the next tick would give anybody a turn."""
        queues, waiting = self._queues, self._tickets.requests[list(self.waiting.values())]
        if not queues.skips_idle_ticks:
            return len(waiting) > 0
        return len(set(queues.sides[0, waiting]) if queues.bipartite else waiting) > 1

    def deadline_of(self, id: Hashable) -> float:
        """Return when a waiting request has its last call."""
        return self._times[self._index_of[self.waiting[id]]] + self._queues.timeout

    def time_out_before(self, limit: float, now: float) -> None:
        """Let each whose deadline is before `limit` leave, with a timeout at `now` or later."""
        queues, oldest = self._queues, self._queues.status["oldest"].item()
        stop = np.searchsorted(queues.times[0, : self._known[0]], limit - queues.timeout)
        overdue = list(filter(self._waits, self._ticket_at[oldest:stop]))
        ids, (collected, held) = [self._ids[ticket] for ticket in overdue], self._events
        events = [Event("timeout", (id,), max(self.deadline_of(id), now)) for id in ids]
        vars(self).update(_events=(collected, held + events), _overdue=overdue)  # both or neither
        self._remove_overdue(now)

    def _waits(self, ticket: int) -> bool:
        return self.waiting.get(self._ids[ticket]) == ticket

    def _remove_overdue(self, now: float) -> None:
        for ticket in filter(self._waits, self._overdue):
            self.remove(self._ids[ticket], now, gives_up=False)
        self._overdue = []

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
        ticket = self._write(index, id, point, side, columns, now)
        self._known[0] = index + 1
        self.waiting[id] = ticket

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
        self._record_stays()  # before any row moves
        index = int(self._queues.times[0, : self._known[0]].searchsorted(since, "right"))
        free = self._free_index(id, NO_CODE if columns is None else columns[PLAYER], since, index)
        spare = self._room + SPARE_ROWS - 1
        ticket = self._write(spare, id, point, side, columns, since)
        self._put_back(self._queues, self._tickets, spare, free, index - (free < index), now)
        self.waiting[id] = ticket

    def _write(
        self,
        index: int,
        id: Hashable,
        point: Any,
        side: int | None,
        columns: list[float] | None,
        time: float,
    ) -> int:
        """Fill a row that is not in use, and return the request's ticket."""
        queues, ticket = self._queues, len(self._ids)
        self._ids.append(id)
        self._ticket_at[index], self._index_of[ticket] = ticket, index
        if columns is None:
            queues.requests[0, index] = point
        else:
            row, dim, end = queues.requests[0, index], self._dim, self._dim + len(columns)
            if end < len(row) and row[end] != NO_CODE:  # a longer list was here before
                row[end:] = NO_CODE
            row[:dim], row[dim:end] = point, columns
        self._times[index] = time
        if side is not None:
            queues.sides[0, index] = side
        return ticket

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
            is_own = self._ids[self._ticket_at[index]] == id or (
                player != NO_CODE and queues.requests.item(0, index, self._dim + PLAYER) == player
            )
            if is_own and partners[index] != WAITING:
                return index
        return count

    def remove(self, id: Hashable, now: float, gives_up: bool) -> None:
        """Let a request that waits leave at `now`, with no event, and play no turn."""
        index = self._index_of[self.waiting[id]]
        self._take_out(self._queues, self._tickets, index, now, gives_up)
        del self.waiting[id]

    def run(self, horizon: float) -> None:
        """Play all arrivals that are written, and every other turn up to the time `horizon`."""
        self._horizon[0] = horizon  # type: ignore[call-overload]
        self._runner.run()
        self._collect()

    def _collect(self) -> None:
        """Turn the new departures into events."""
        (collected, events), departed = self._events, self._departed[0]
        if collected == departed:
            return
        ids, ticket_at, events = self._ids, self._ticket_at, list(events)
        for request in self._departures[collected:departed]:
            partner, ticket = self._partners[request], ticket_at[request]
            if partner >= 0:
                earlier, later = ticket_at[min(request, partner)], ticket_at[max(request, partner)]
                events.append(Event("match", (ids[earlier], ids[later]), self._ends[request]))
                self.waiting.pop(ids[earlier], None)
                self.waiting.pop(ids[later], None)
            elif partner == TIMED_OUT:
                events.append(Event("timeout", (ids[ticket],), self._ends[request]))
                self.waiting.pop(ids[ticket], None)
        self._events = departed, events

    def hand_out(self, events: list[Event]) -> None:
        """Move the events that have happened to `events`, in order."""
        collected, held = self._events
        if held:
            events += sorted(held, key=attrgetter("time"))  # late timeouts were listed early
            self._events = collected, []

    def take_back(self, events: list[Event]) -> None:
        """Hold events again that have not reached the caller after all."""
        (collected, held), taken = self._events, set(map(id, events))
        self._events = collected, events + [event for event in held if id(event) not in taken]

    def _record_stays(self) -> None:
        """Turn the new departures into stays, two for each match."""
        queues, count, (recorded, stays) = self._queues, self._departed[0], self._stays
        if count > recorded:
            requests = queues.departures[0, max(count - KEPT_STAYS, recorded) : count]
            pairs = np.empty((len(requests), 2), np.int32)
            pairs[:, 0], pairs[:, 1] = requests, queues.partners[0].take(requests)
            new = stays_of(queues, pairs[pairs >= 0], self._dim)
            self._stays = count, np.concatenate([stays, new])[-KEPT_STAYS:]

    def stays(self, now: float) -> np.ndarray:
        """Return the latest stays that have ended, and then those under way, which end `now`."""
        self._record_stays()
        waiting = np.flatnonzero(self._queues.partners[0, : self._arrived[0]] == WAITING)
        under_way = stays_of(self._queues, waiting, self._dim)
        under_way[:, END] = now
        return np.concatenate([self._stays[1], under_way])

    def snapshot(self) -> Snapshot:
        self._record_stays()
        self._collect()
        ids = [self._ids[ticket] for ticket in self._ticket_at[: self._arrived[0]]]
        return Snapshot.of(self._queues, ids, self._stays[1], self._events[1], self._dim)
