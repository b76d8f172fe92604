"""A time column as the clock of a queue."""

from typing import NamedTuple

import numpy as np

from ..support.errors import LineMatchError

UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86_400.0}
YEARS = (3e8, 4.2e9)  # in seconds since 1970: from 1979 to 2103
SPREADSHEET_DAYS = (30_000, 70_000)  # since 1900


class Times(NamedTuple):
    """The arrival times of a table's rows, as they were read from its time column.

    Attributes:
        keys: The times as sorted numbers.
        unit: What they count, such as "ms". It is None for numbers whose unit nobody gave.
        column: The column's name, for messages.
        are_dates: Whether the column held dates, not plain numbers.
    """

    keys: np.ndarray
    unit: str | None
    column: str
    are_dates: bool = False

    def reading(self) -> str:
        if self.are_dates:
            return f"Column {self.column!r} gives the times"
        return f"Read column {self.column!r} in {self._unit()} (--time-unit)"

    def seconds(self) -> np.ndarray:
        """Count from the first, before any rounding: floats do not hold epoch nanoseconds."""
        unit, offsets = UNITS[self._unit()], self.keys - self.keys[0]
        seconds = offsets * unit if unit >= 1 else offsets / round(1 / unit)
        if not 0 <= seconds[-1] <= 1e15:
            raise LineMatchError(f"Column {self.column!r} spans too long a time: see --time-unit.")
        return seconds

    def origin(self) -> float:
        """Return the first time in seconds, as a service's clock would have shown it."""
        unit, first = UNITS[self._unit()], float(self.keys[0])
        seconds = first * unit if unit >= 1 else first / round(1 / unit)
        return float(seconds) if 0 <= seconds <= YEARS[1] else 0.0

    def _unit(self) -> str:
        """Numbers that are dates in ms, us or ns since 1970 are those, and others are seconds."""
        if self.unit is not None:
            return self.unit
        low, high = float(self.keys[0]), float(self.keys[-1])
        for unit in ("ms", "us", "ns"):
            if YEARS[0] <= low * UNITS[unit] <= high * UNITS[unit] <= YEARS[1]:
                return unit
        if SPREADSHEET_DAYS[0] <= low <= high <= SPREADSHEET_DAYS[1]:
            ambiguity = "may be a spreadsheet's days as well as seconds"
        elif high > YEARS[1] or 19_700_101 <= low <= high <= 21_001_231:
            ambiguity = "are not plainly seconds, and may be dates written without separators"
        else:
            return "s"
        raise LineMatchError(
            f"The numbers in column {self.column!r} {ambiguity}. Give --time-unit "
            f"({', '.join(UNITS)}), or write times as 2024-01-31 18:00:00."
        )
