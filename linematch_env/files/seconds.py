"""A time column as the clock of a queue, and the words that show it back."""

import math
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from ..support.errors import LineMatchError
from ..support.formatting import duration_text

DAY = 86_400
YEAR = 365 * DAY
UNITS = {"ns": 1e-9, "100ns": 1e-7, "us": 1e-6, "ms": 1e-3, "s": 1.0}
UNITS |= {"min": 60.0, "h": 3600.0, "d": float(DAY)}
EPOCH_YEARS = (3e8, 4.2e9)  # in seconds since 1970: from 1979 to 2103
FIRST_DAY = 10_957  # 1 January 2000, on which a clock with no date is placed

# What a time column can hold.
COUNT, DURATION = "count", "duration"
DATE, YEARLESS, CLOCK = "date", "date with no year", "clock with no date"


class Times(NamedTuple):
    """The times of a table's rows, and how they were read.

    Attributes:
        keys: The times as numbers. In `Records` they are sorted.
        unit: What those count, such as "ms". Dates count from 1970.
        column: The column's name, for messages.
        kind: What the column holds.
        formats: The strptime formats that its text was read by.
        order: The --date-order that those have, if they could have had another.
        zone: The zone whose clock the keys show, or None if the column names none.
        question: Why they cannot be a queue's clock until the user says more.
        remark: Something to add when they are shown back.
        also_fit: The packed formats, such as %H%M, that plain numbers might have.
        local_zone: The --time-zone that they were turned into UTC from, in which they are shown.
    """

    keys: np.ndarray
    unit: str
    column: str
    kind: str = COUNT
    formats: tuple[str, ...] = ()
    order: str | None = None
    zone: str | None = None
    question: str | None = None
    remark: str = ""
    also_fit: tuple[str, ...] = ()
    local_zone: tzinfo | None = None

    @property
    def has_own_unit(self) -> bool:
        """Whether the column says what its numbers count, as plain numbers do not."""
        return self.kind != COUNT

    @property
    def seconds_each(self) -> float:
        return UNITS[self.unit]

    @property
    def per_second(self) -> int:
        """How many of a unit that is a second or less make a second."""
        return round(1 / self.seconds_each)

    def check_is_settled(self) -> None:
        if self.question is not None:
            raise LineMatchError(self.question)

    def seconds(self) -> np.ndarray:
        """Count from the first, before any rounding: floats do not hold epoch nanoseconds."""
        self.check_is_settled()
        seconds = in_seconds(self.keys - self.keys[0], self.seconds_each)
        if not 0 <= seconds[-1] <= 1e15:
            raise LineMatchError(f"Column {self.column!r} spans too long a time: see --time-unit.")
        return seconds

    def origin(self) -> float:
        """Return the first time in seconds, as a service's clock would have shown it."""
        seconds = float(in_seconds(float(self.keys[0]), self.seconds_each))
        return seconds if 0 <= seconds <= EPOCH_YEARS[1] else 0.0

    def manner(self) -> str:
        """Say how the column was read, as in "in ms since 1970"."""
        if self.formats:
            return "as " + " and ".join(map(repr, self.formats))
        if self.kind != COUNT:
            return f"as {self.kind}s"
        return f"in {self.unit}{' since 1970' if self.is_epoch() else ''} (--time-unit)"

    def extent(self) -> str:
        """Give the earliest and the latest time, as in "from 10:00:00 to 10:05:00"."""
        first, last = (self._text_of(key) for key in (self.keys.min(), self.keys.max()))
        zone = self.shown_zone()
        return f"from {first} to {last}{f' {zone}' if zone else ''}"

    def shown_zone(self) -> tzinfo | str | None:
        """Return the zone in which these are shown, if any is known."""
        return self.local_zone or ("UTC" if self.is_epoch() else self.zone)

    def tells_time(self) -> bool:
        """Return whether these say what a clock showed, as counts and durations do not."""
        return self.kind in (DATE, YEARLESS, CLOCK) or self.is_epoch()

    def is_epoch(self) -> bool:
        """Return whether these are numbers that count from 1970."""
        middle = float(np.median(self.keys[:: len(self.keys) // 1000 + 1])) * self.seconds_each
        return self.kind == COUNT and EPOCH_YEARS[0] <= middle <= EPOCH_YEARS[1]

    def _text_of(self, key: float) -> str:
        seconds = float(in_seconds(float(key), self.seconds_each))
        if self.kind == DURATION:
            return duration_text(seconds)
        if self.kind == COUNT and not (self.is_epoch() and abs(seconds) < 1e11):
            return f"{key:,}" if isinstance(key, np.integer) else f"{key:,.12g}"
        if self.local_zone is not None:
            seconds += _offset_at(seconds, self.local_zone)
        moment = str(np.datetime64(math.floor(seconds), "s")).replace("T", " ")
        if self.kind == CLOCK:
            day = math.floor(seconds) // DAY - FIRST_DAY
            return moment[-8:] + f" on day {day + 1}" * (day != 0)
        return moment[5:] if self.kind == YEARLESS else moment


def _offset_at(seconds: float, zone: tzinfo) -> float:
    """Return how far a zone's clock is ahead of UTC, so many seconds after 1970."""
    within_the_calendar = min(max(seconds, -1900 * YEAR), 8000 * YEAR)
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=within_the_calendar)
    return (moment.astimezone(zone).utcoffset() or timedelta()).total_seconds()


def in_seconds(values: np.ndarray | float, unit: float) -> np.ndarray:
    """Divide for a small unit, so that 83,000 ms is exactly 83 s."""
    return np.multiply(values, unit) if unit >= 1 else np.divide(values, round(1 / unit))
