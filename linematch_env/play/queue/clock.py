"""The time of a live queue: read from the system's clock, or given by the caller and checked."""

import time
from numbers import Real

from ...problem.queue.definition import LATEST
from ...support.errors import LineMatchError

EARLIEST_DATE = 1e8  # seconds; from here on, a time is taken to count from 1970
ABSURD_FACTOR = 10  # by which no such time can grow between two calls
UNITS = {"milliseconds": 1e3, "microseconds": 1e6}
NEARLY = 0.1  # a time within this share of the present in such a unit is taken to be in that unit
LONG_TIMEOUT = 1000  # with a timeout this long, all of the caller's times may be in a smaller unit
WAITED_OUT = 0.5  # seconds; if the system's clock is no more behind, it is left to catch up
CLOCK_SKEW = 60.0  # seconds by which a `since` from another machine may lie ahead


def as_seconds(name: str, value: object) -> float:
    """Return a time that the caller has given as a float, or refuse it."""
    if type(value) is float and 0 <= value <= LATEST:
        return value
    if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= value <= LATEST):  # type: ignore[operator]
        raise LineMatchError(f"{name} must be seconds from 0 to {LATEST:g}, not {value!r}.")
    return float(value)


class Clock:
    """A time that never goes back, and runs on when the system's clock is set back.

    Attributes:
        now: The time of the latest call. Whoever has read or checked a time sets it here.
        offset: The seconds by which this clock is ahead of the system's.
    """

    def __init__(self, now: float = 0.0, offset: float = 0.0) -> None:
        self.now, self.offset = now, offset
        self._last_read = time.monotonic()

    def read(self) -> float:
        """Return the present. If the system's clock is behind, go on from the latest call."""
        system, steady = time.time(), time.monotonic()
        if system + self.offset < self.now - WAITED_OUT:
            self.offset = self.now + (steady - self._last_read) - system
        self._last_read = steady
        return max(system + self.offset, self.now)

    def checked(self, given: object, timeout: float) -> float:
        """Return the caller's `now`, unless it goes back or is plainly in the wrong unit."""
        if type(given) is float and self.now <= given <= EARLIEST_DATE:  # the usual replay
            return given
        now = as_seconds("now", given)
        if now < self.now:
            raise LineMatchError(
                f"Time cannot go back: now is {now}, after a call at {self.now}. If that call's "
                "time was wrong, use reset_clock."
            )
        if now > ABSURD_FACTOR * max(self.now, EARLIEST_DATE):
            self._check_jump(now, timeout)
        if now > EARLIEST_DATE:  # calls on the system's clock may follow
            self._last_read = time.monotonic()
        return now

    def _check_jump(self, now: float, timeout: float) -> None:
        if now - self.now <= ABSURD_FACTOR * timeout <= ABSURD_FACTOR * LATEST:
            return  # the caller lets a huge timeout run out
        present = time.time()
        unit = next((x for x in UNITS if abs(now / UNITS[x] - present) < NEARLY * present), None)
        if self.now == 0 and timeout >= LONG_TIMEOUT:
            return
        if unit or self.now >= EARLIEST_DATE:
            raise LineMatchError(
                f"now must be in seconds, but {now:.0f} is {(now - self.now) / 3.156e7:,.0f} years "
                f"after the last call, at {self.now:.0f}. Is it in {unit or 'milliseconds'}?"
            )

    def start_of_wait(self, since: object, now: float, is_read: bool) -> float:
        """Return a checked `since`. `is_read` tells that `now` comes from the system's clock."""
        start = as_seconds("since", since)
        if is_read and start + self.offset <= now:  # it was read from that clock as it is set now
            start += self.offset
        if start > now + CLOCK_SKEW * is_read:
            raise LineMatchError(
                f"since must be the time in seconds at which the wait began, but {start} is after "
                f"now, which is {now}."
            )
        if start < EARLIEST_DATE and now > ABSURD_FACTOR * EARLIEST_DATE:
            raise LineMatchError(
                f"since must be the time at which the wait began, not its length: {start:g} is "
                f"decades before now, which is {now:.0f}."
            )
        return min(start, now)
