"""The record of one episode of a queue, finished or not."""

from dataclasses import dataclass

import numpy as np

from .definition import QueueProblem

WAITING, TIMED_OUT, GAVE_UP = -1, -2, -3  # in place of a partner
# Why a request has a turn: it has just arrived; a tick gives one to all who wait; or its timeout
# has come, and it leaves unless it is matched now.
NO_TURN, ARRIVAL, TICK, LAST_CALL = range(4)


@dataclass(frozen=True, eq=False)
class QueueHistory:
    """What has happened so far. It holds no request that is yet to come, and nobody's patience.

    Attributes:
        problem: The public facts of the episode.
        requests: The locations, of shape (arrived, dim).
        sides: The side of each, or None.
        times: When each arrived.
        ends: When each was matched or left; for one that waits, the present.
        partners: Each one's partner; or -1 while it waits, -2 after a timeout, -3 if it gave up.
        departures: The requests that have left, in order. A match has one entry, for the request
            whose turn it was.
        current: The request whose turn it is, or None at the end.
        turn: The kind of that turn: 1 at its arrival, 2 at a tick, 3 at its last call.
        now: The time.
        cost: The cost so far.
    """

    problem: QueueProblem
    requests: np.ndarray
    sides: np.ndarray | None
    times: np.ndarray
    ends: np.ndarray
    partners: np.ndarray
    departures: np.ndarray
    current: int | None
    turn: int
    now: float
    cost: float

    @property
    def matching(self) -> np.ndarray:
        """The earlier and the later request of each match, in order of matching: (matches, 2)."""
        matched = self.departures[self.partners[self.departures] >= 0].astype(np.int64)
        return np.sort(np.column_stack([matched, self.partners[matched]]), axis=1)

    @property
    def lost(self) -> np.ndarray:
        """The requests that have left unmatched."""
        return np.flatnonzero(self.partners < WAITING)

    @property
    def waits(self) -> np.ndarray:
        """The seconds that each request has waited."""
        return self.ends - self.times
