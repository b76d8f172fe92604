"""Read a time column of numbers. They count some unit, unless they are a packed date or clock."""

import re
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ..cells import is_missing
from ..numbers import parse_numbers
from ..options import DATE_ORDERS
from ..seconds import CLOCK, COUNT, DAY, EPOCH_YEARS, FIRST_DAY, UNITS, YEAR, Times
from ..table import SAMPLE_ROWS, Table
from . import formats
from .dates import PACKED_YEARS, read_dates
from .durations import unit_in_name
from .hints import Hints

DOTNET_TICKS = (6.27e17, 6.63e17)  # 1988 to 2101; as nanoseconds since 1970 they would be in 1990
BEYOND_CHANCE = 12  # so many counts fit a clock by a chance of 0.2%, unless they are round
ROUND = 50  # multiples of this fit a clock too easily
_DAYS = {"%Y%m%d": DATE_ORDERS[2], "%d%m%Y": DATE_ORDERS[0], "%m%d%Y": DATE_ORDERS[1]}
_SHORT_DAYS = {day.replace("Y", "y"): order for day, order in _DAYS.items()}
# By the digits of the longest number: each packed format that it may have, with its date's order.
_PACKED: dict[int, dict[str, str | None]] = {
    4: {"%H%M": None},
    6: {"%H%M%S": None, **_SHORT_DAYS, "%Y%m": None},
    8: {**_DAYS},
    9: {"%H%M%S%f": None},
    10: {"%Y%m%d%H": None, "%y%m%d%H%M": None},
    12: {f"{day}%H%M": order for day, order in _DAYS.items()},
    14: {f"{day}%H%M%S": order for day, order in _DAYS.items()},
    17: {"%Y%m%d%H%M%S%f": None},
}
_PACKED[12] |= {f"{day}%H%M%S": order for day, order in _SHORT_DAYS.items()}


class _Numbers(NamedTuple):
    """A column of numbers.

    Attributes:
        cells: As they were read.
        values: Whole numbers if they all are, as floats round epoch nanoseconds. Else NaN marks
            those that are `missing`.
        width: The digits before the point of the longest, with any zeros in front.
        is_padded: Whether some are written with a 0 in front.
        are_texts: Whether the cells are those digits as text.
    """

    cells: pd.Series
    values: np.ndarray
    missing: np.ndarray
    width: int
    is_padded: bool
    are_texts: bool

    @property
    def present(self) -> np.ndarray:
        return self.values[~self.missing] if self.missing.any() else self.values

    def digits(self, width: int, count: int | None = None, places: int = 0) -> pd.Series:
        """Return the first `count` as text, with at least `width` digits and `places` decimals."""
        cells, values, missing = self.cells.iloc[:count], self.values[:count], self.missing[:count]
        if self.are_texts and self.width >= 12:  # a float may not hold all their digits
            return cells
        whole = np.nan_to_num(values).astype(np.int64)
        texts = np.array([str(x).zfill(width) for x in whole.tolist()], object)
        if (fractions := np.nan_to_num(values - whole).round(6)).any() or places:
            needed = (len(f"{x:.6f}".rstrip("0")) - 2 for x in np.unique(fractions).tolist())
            places = max(places, *needed)
            texts += np.array([f"{x:.{places}f}"[1:] for x in fractions.tolist()], object)
        return pd.Series(np.where(missing, "", texts), cells.index, object, cells.name)


def read_numbers(
    cells: pd.Series, sample: list[str], table: Table, hints: Hints, unit: str | None
) -> tuple[Times, np.ndarray]:
    """Return the times of all rows, and which are missing. `sample` has the first cells' texts."""
    numbers = _numbers_in(cells, sample, table)
    if hints.formats and hints.formats != (formats.COUNT_FORMAT,):
        return read_dates(_as_written(numbers, hints.formats[0]), table, hints)
    if numbers.missing.all():
        return Times(numbers.values, "s", str(cells.name)), numbers.missing
    count = _as_count(numbers, unit)
    packed = [] if hints.formats else _packed_readings(numbers, table, hints)
    if not packed:
        return count, numbers.missing
    return _choose(count, packed, numbers, hints.order, unit), numbers.missing


def _as_written(numbers: _Numbers, format: str) -> pd.Series:
    """Return the digits for a format that the user gave, with the zeros that numbers lose."""
    if "%H%M%S%f" not in format or "." in format:
        whole, _, fraction = format.partition(".")
        width, places = (
            sum(formats.WIDTHS.get(code, 3 * (code == "L")) for code in re.findall("%(.)", part))
            for part in (whole, fraction)
        )
        return numbers.digits(1 if format.startswith("%Y") else width, None, places)
    # Here the fraction has no fixed length, so a lost 0 shows only as an hour that cannot be.
    hour = numbers.present.max(initial=0) // 10 ** (numbers.width - 2)
    return numbers.digits(numbers.width + bool(format.startswith("%H") and hour >= 24))


def _numbers_in(cells: pd.Series, sample: list[str], table: Table) -> _Numbers:
    texts = [] if cells.dtype.kind in "iuf" else [x for x in sample if not is_missing(x)]
    are_texts = bool(texts) and all(re.fullmatch(r"\d+(\.\d+)?", text) for text in texts)
    typed = cells
    if texts and all(map(str.isdecimal, sample)):
        with suppress(ValueError, TypeError, OverflowError):
            typed = cells.astype(np.int64)
    is_whole = typed.dtype.kind in "iu" and not typed.hasnans
    values = typed.to_numpy() if is_whole else parse_numbers(cells, table)
    missing = np.zeros(len(values), bool) if is_whole else np.isnan(values)
    wholes = [text.partition(".")[0] for text in texts if are_texts]
    wholes.append(f"{np.max(values, initial=0, where=~missing) // 1:.0f}")
    is_padded = any(re.match(r"0\d", text) for text in wholes)
    return _Numbers(cells, values, missing, max(map(len, wholes)), is_padded, are_texts)


def _as_count(numbers: _Numbers, unit: str | None) -> Times:
    """Take numbers that are dates since 1970 in some unit for those, and ask about others."""
    name, present = str(numbers.cells.name), numbers.present
    times = Times(numbers.values, unit or "s", name, COUNT)
    if unit is not None:
        return times
    middle = float(np.median(present[:: len(present) // SAMPLE_ROWS + 1]))
    epochs = [
        x for x in ("s", "ms", "us", "ns") if EPOCH_YEARS[0] <= middle * UNITS[x] <= EPOCH_YEARS[1]
    ]
    named = unit_in_name(name)
    may_be_ticks = DOTNET_TICKS[0] <= middle <= DOTNET_TICKS[1]
    if named is not None and named not in epochs and not (epochs and UNITS[named] > 1):
        remark = "Its name gave the unit; --time-unit gives another."
        return times._replace(unit=named, remark=remark)
    if epochs and not may_be_ticks:
        return times._replace(unit=epochs[0])
    question = (
        f"Column {name!r} does not say what its numbers count. Give --time-unit "
        f"({', '.join(UNITS)}): d for a spreadsheet's or Julian days, and 100ns for .NET's ticks."
    )
    if present.max() < 24 and (present % 1).any():
        question += " For a clock such as 10.45, give --time-format %H.%M instead."
    return times._replace(question=question)


def _packed_readings(numbers: _Numbers, table: Table, hints: Hints) -> list[Times]:
    """Return the times by each packed format that fits every row."""
    width, readings = numbers.width, []
    if width < 3 or numbers.present.min() < 0 or (width > 17 and not numbers.are_texts):
        return []
    has_fraction = numbers.values.dtype.kind == "f" and bool((numbers.present % 1).any())
    for padded in (x for x in _PACKED if x - 1 <= min(width, 17) <= x):
        for format, order in _PACKED[padded].items():
            is_ruled_out = order and hints.order not in (None, order) and format[:2] != "%Y"
            if is_ruled_out or (has_fraction and format[-1] != "S"):
                continue
            stated = hints._replace(formats=(format + ".%f" * has_fraction,))
            if times := _as_packed(numbers, max(padded, width), table, stated):
                readings.append(times._replace(order=order))
    return readings


def _as_packed(numbers: _Numbers, width: int, table: Table, hints: Hints) -> Times | None:
    for count in (10, SAMPLE_ROWS, None):  # most formats fail on the first rows
        try:
            times, missing = read_dates(numbers.digits(width, count), table.without_notes(), hints)
        except LineMatchError:
            return None
        days = times.keys[~missing] // (DAY * times.per_second)
        first, last = (FIRST_DAY, FIRST_DAY + 1) if times.kind == CLOCK else PACKED_YEARS
        if ((days < first) | (days >= last)).any():
            return None
    return times


def _choose(
    count: Times, packed: list[Times], numbers: _Numbers, order: str | None, unit: str | None
) -> Times:
    """Take the digits for a packed time if that is certain, ask if it is open, or else say so."""
    name, is_present = count.column, ~numbers.missing

    def intervals_of(times: Times) -> bytes:
        return (np.diff(times.keys[is_present]) * times.seconds_each).round(6).tobytes()

    # Only the intervals matter, so formats that give the same are one reading.
    distinct: dict[bytes, Times] = {}
    for times in packed:
        distinct.setdefault(intervals_of(times), times)
    readings = list(distinct.values())
    certain = [times for times in readings if _is_certainly_packed(times, numbers, order, unit)]
    if len(certain) == 1 and (len(readings) == 1 or certain[0].kind != CLOCK):
        if unit is not None:
            raise LineMatchError(
                f"Column {name!r} fits {certain[0].formats[0]} in every row. Leave out --time-unit "
                "to read it as dates, or add --time-format %s if it is a count all the same."
            )
        return certain[0]

    distinct.pop(intervals_of(count), None)
    readings = list(distinct.values())
    if unit is not None or not readings:
        return count
    count = count._replace(also_fit=tuple(times.formats[0] for times in readings))
    choices = " or ".join(count.also_fit)
    is_chance = _may_be_unix_time(numbers) and not (
        numbers.is_padded or _fit_beyond_chance(numbers)
    )
    if count.question is None and (is_chance or not count.is_epoch()):
        return count._replace(remark=f"Every row also fits --time-format {choices}.")
    question = (
        f"The numbers in column {name!r} may be a count, but every row also fits {choices}. "
        f"Give --time-format {choices} for that, or --time-unit for a count."
    )
    is_sorted = (numbers.present[1:] >= numbers.present[:-1]).all()
    if not is_sorted and any(times.order in DATE_ORDERS[:2] for times in readings):
        raise LineMatchError(question)  # such dates would not even be sorted as numbers are
    return count._replace(question=question)


def _is_certainly_packed(
    times: Times, numbers: _Numbers, order: str | None, unit: str | None
) -> bool:
    """Return whether counts would hardly ever look like this."""
    format = times.formats[0]
    if times.order is not None and times.order == order:
        return True
    if format.startswith("%H%M%S"):
        reaches_1_am = numbers.present.max() >= 10 ** (numbers.width - 2)
        return unit is None and numbers.is_padded and numbers.width in (6, 9) and reaches_1_am
    has_whole_date = "%Y" in format and "%d" in format and format != "%Y%m%d%H"
    return has_whole_date and (_fit_beyond_chance(numbers) or not _may_be_unix_time(numbers))


def _may_be_unix_time(numbers: _Numbers) -> bool:
    """Return whether they may count from 1970. That goes by today: no log is from the future."""
    latest = float(numbers.present.max())
    return any(EPOCH_YEARS[0] <= latest * UNITS[x] <= time.time() + YEAR for x in ("s", "ms"))


def _fit_beyond_chance(numbers: _Numbers) -> bool:
    """Return whether the numbers skip where a clock does, with enough that are not round."""
    values = np.unique(numbers.present)
    skips = values[0] // 100 != values[-1] // 100
    return bool(skips and np.count_nonzero(values % ROUND) >= BEYOND_CHANCE)
