"""Turn the fields of a shape into days, the time of day, and an offset."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..seconds import CLOCK, DATE, YEARLESS
from .formats import Layout
from .names import UTC, UTC_NAMES, month_number, weekday_number
from .shapes import Shape

SECOND = 10**9  # in nanoseconds
NO_DAY = np.iinfo(np.int32).min
LEAP_YEAR, COMMON_YEAR = 2000, 2001  # for dates that have none
_EPOCH = date(1970, 1, 1).toordinal()
_AFTERNOON = ("p", "P", "下午", "午後", "오후")
_DATE_CODES = "YyGmdjUWVuw"
Fields = dict[str, int]  # the numbers of one date, by their codes


def kind_of(layout: Layout) -> str:
    if layout.keys() & set("YyG"):
        return DATE
    return YEARLESS if layout.keys() & set("mbdj") else CLOCK


def distinct_dates(shape: Shape, layout: Layout) -> tuple[np.ndarray, list[Fields]]:
    """Return each row's position among the dates of a shape, and those. A log has few."""
    named = {}
    if "b" in layout:
        named["m"] = month_number(shape.text[slice(*layout["b"])]) or 0
    if "a" in layout:
        named["u"] = weekday_number(shape.text[slice(*layout["a"])]) or 0
    spans = {code: layout[code] for code in _DATE_CODES if code in layout}
    codes, numbers = pd.factorize(shape.number(*spans.values()))
    dates = []
    for number in numbers.tolist():
        fields = dict(named)
        for code, (start, stop) in reversed(spans.items()):
            number, fields[code] = divmod(number, 10 ** (stop - start))
        dates.append(fields)
    return codes, dates


class Calendar(NamedTuple):
    """What a column's dates leave unsaid, settled for all of them together.

    Attributes:
        last_year: The latest that a year of two digits can mean.
        usual_year: The year of dates that have none.
    """

    last_year: int
    usual_year: int

    @classmethod
    def of(cls, dates: Iterable[Fields]) -> "Calendar":
        """Keep years of two digits close together, and the latest of them within 1969 to 2068."""
        dates = list(dates)
        years = sorted({fields["y"] for fields in dates if "y" in fields}) or [68]
        latest = years[np.diff([*years, years[0] + 100]).argmax()]
        leap_days = ({"m": 2, "d": 29}.items(), {"j": 366}.items())
        is_leap = any(day <= fields.items() for fields in dates for day in leap_days)
        return cls(latest + (2000 if latest < 69 else 1900), LEAP_YEAR if is_leap else COMMON_YEAR)

    def day_of(self, fields: Fields) -> int:
        """Return the days since 1970, or NO_DAY if there is no such date."""
        with suppress(ValueError, OverflowError):
            return self._date_of(fields).toordinal() - _EPOCH
        return NO_DAY

    def _date_of(self, fields: Fields) -> date:
        weekday = fields.get("u", fields["w"] or 7 if "w" in fields else None)
        if not fields.keys() & set("YyGmdj"):  # the clock of a single day, or of days of the week
            return date(LEAP_YEAR, 1, 1 if weekday is None else 2 + weekday)
        year = fields.get("Y", fields.get("G", self.usual_year))
        if "y" in fields:
            year = self.last_year - (self.last_year - fields["y"]) % 100
        if "V" in fields:
            return date.fromisocalendar(year, fields["V"], weekday or 0)
        for code in fields.keys() & set("UW"):
            return datetime.strptime(f"{year} {fields[code]} {weekday}", f"%Y %{code} %u").date()
        if "j" in fields:
            day = date.fromordinal(date(year, 1, 1).toordinal() + fields["j"] - 1)
        else:
            day = date(year, fields.get("m", 1), fields.get("d", 1))
        has_year = bool(fields.keys() & set("Yy"))
        if day.year != year or (has_year and weekday not in (None, day.isoweekday())):
            raise ValueError("The fields disagree.")
        return day


def time_of_day(shape: Shape, layout: Layout, most_hours: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's nanoseconds since midnight, and whether its clock is a possible one."""
    seconds = np.zeros(len(shape.characters), np.int32)
    is_valid = np.ones(len(seconds), bool)
    is_first = kind_of(layout) == CLOCK  # then the largest field has no limit of its own
    for code, unit, limit in (("H", 3600, 99), ("I", 3600, 23), ("M", 60, 59), ("S", 1, 60)):
        if code not in layout:
            continue
        value = shape.number(layout[code])
        if unit == 3600 and "p" in layout:
            is_pm = shape.text[slice(*layout["p"])].startswith(_AFTERNOON)
            is_valid &= (value >= 1) & (value <= 23) if is_pm else value <= 12
            value = value % 12 + 12 * is_pm
        elif not is_first:
            is_valid &= value <= limit
        seconds += value * unit
        is_first = False
    is_valid &= seconds <= 3600 * most_hours
    nanoseconds = seconds * np.int64(SECOND)
    if "f" in layout:
        start, stop = layout["f"][0], min(layout["f"][1], layout["f"][0] + 9)
        nanoseconds += shape.number((start, stop)) * 10 ** (9 - (stop - start))
    for name in layout:
        if name.startswith("digit_"):
            is_valid &= shape.number(layout[name]) == int(name[-1])
    return nanoseconds, is_valid


def offset_of(shape: Shape, layout: Layout) -> np.ndarray:
    """Return the minutes by which each row's clock is ahead of UTC."""
    minutes = 60 * shape.number(layout["hours"])
    if "minutes" in layout:
        minutes += shape.number(layout["minutes"])
    return -minutes if shape.text[layout["sign"][0]] == "-" else minutes


def zone_of(shape: Shape, layout: Layout) -> str | None:
    """Return the name of a shape's zone, which is UTC once an offset is applied; or None."""
    if "z" in layout:
        return UTC
    if "Z" not in layout:
        return None
    name = shape.text[slice(*layout["Z"])]
    return UTC if name.upper() in UTC_NAMES else name
