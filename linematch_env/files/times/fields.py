"""Turn the fields of a shape into days, the time of day, and an offset, by Python's strptime."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np

from ..seconds import CLOCK, DATE, FIRST_DAY, YEARLESS
from .formats import Fitted, Layout
from .names import UTC, UTC_NAMES, month_number, weekday_number
from .shapes import Shape

SECOND = 10**9  # in nanoseconds
IMPOSSIBLE = np.iinfo(np.int32).min
LEAP_YEAR, COMMON_YEAR = 2000, 2001  # for dates that have none
_EPOCH = date(1970, 1, 1).toordinal()
_AFTERNOON = ("p", "P", "下午", "午後", "오후")
_SECONDS_IN = {"H": 3600, "I": 3600, "M": 60, "S": 1}
Fields = dict[str, str]  # the texts of one date or clock, by their codes


def kind_of(layout: Layout) -> str:
    if layout.keys() & set("YyG"):
        return DATE
    return YEARLESS if layout.keys() & set("mbdj") else CLOCK


@lru_cache(maxsize=2**16)
def _strptime(**fields: str) -> datetime:
    return datetime.strptime(" ".join(fields.values()), " ".join(f"%{code}" for code in fields))


def _each_row(
    shape: Shape, layout: Layout, codes: Sequence[str], read: Callable[[Fields], int]
) -> np.ndarray:
    """Call `read` once for each distinct value of these fields. What it refuses is IMPOSSIBLE."""
    present = [code for code in codes if code in layout]
    positions, distinct = shape.cut([layout[code] for code in present])
    values = np.empty(len(distinct), np.int64)
    for at, texts in enumerate(distinct):
        try:
            values[at] = read(dict(zip(present, texts, strict=True)))
        except (ValueError, OverflowError):
            values[at] = IMPOSSIBLE
    return values[positions]


def implied_year(fitted: Sequence[Fitted]) -> int:
    """Return the latest year that two digits can mean in a column, or that of dates with none.

    Years of two digits are kept close together, with the latest of them within 1969 to 2068.
    """
    if short := [x.shape.number(x.layout["y"]) for x in fitted if "y" in x.layout]:
        years = np.unique(np.concatenate(short))
        latest = int(years[np.diff(np.r_[years, years[0] + 100]).argmax()])
        return latest + (2000 if latest < 69 else 1900)
    yearless = (each for each in fitted if kind_of(each.layout) == YEARLESS)
    is_leap = any(IMPOSSIBLE in days_of(x.shape, x.layout, COMMON_YEAR) for x in yearless)
    return LEAP_YEAR if is_leap else COMMON_YEAR


def days_of(shape: Shape, layout: Layout, year: int) -> np.ndarray:
    """Return each row's days since 1970. `year` is the column's `implied_year`."""
    kind, named = kind_of(layout), {}
    if "b" in layout:  # strptime knows only the names of one language
        named["m"] = str(month_number(shape.text[slice(*layout["b"])]))
    if "a" in layout:
        named["u"] = str(weekday_number(shape.text[slice(*layout["a"])]))

    def day_of(fields: Fields) -> int:
        fields |= named
        if "w" in fields:
            fields["u"] = fields.pop("w").replace("0", "7")
        if kind == CLOCK:  # of a single day, or of days of the week
            return FIRST_DAY + (1 + int(fields["u"]) if "u" in fields else 0)
        if "y" in fields:
            fields["Y"] = str(year - (year - int(fields.pop("y"))) % 100)
        elif kind == YEARLESS:
            fields["Y"] = str(year)
        day = _strptime(**fields)
        # strptime ignores a weekday, and lets day 366 run into the next year.
        is_misnamed = kind == DATE and int(fields.get("u", day.isoweekday())) != day.isoweekday()
        if is_misnamed or int(fields.get("Y", day.year)) != day.year:
            return IMPOSSIBLE
        return day.toordinal() - _EPOCH

    return _each_row(shape, layout, "YyGmdjUWVuw", day_of)


def time_of_day(shape: Shape, layout: Layout, most_hours: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's nanoseconds since midnight, and whether its clock is a possible one."""
    # The largest field is a plain count, as strptime would refuse 24:00 and 27:30.
    largest, *others = [code for code in _SECONDS_IN if code in layout] or ["H"]
    count = shape.number(layout.get(largest, (0, 0)))
    seconds, is_valid = np.zeros(len(count), np.int64), np.ones(len(count), bool)
    for code in others:
        part = _each_row(shape, layout, [code], _seconds_of)
        seconds, is_valid = seconds + part, is_valid & (part != IMPOSSIBLE)
    if "p" in layout:
        is_pm = shape.text[slice(*layout["p"])].startswith(_AFTERNOON)
        is_valid &= (count >= 1) & (count <= 23) if is_pm else count <= 12
        count = count % 12 + 12 * is_pm
    seconds += count * _SECONDS_IN[largest]
    is_valid &= seconds <= 3600 * most_hours
    nanoseconds = seconds * SECOND
    if "f" in layout:  # strptime would stop at microseconds
        start, stop = layout["f"][0], min(layout["f"][1], layout["f"][0] + 9)
        nanoseconds += shape.number((start, stop)) * 10 ** (9 - (stop - start))
    if "L" in layout:
        nanoseconds += shape.number(layout["L"]) * 10**6
    for name in layout:
        if name.startswith("digit_"):
            is_valid &= shape.number(layout[name]) == int(name[-1])
    return nanoseconds, is_valid


def _seconds_of(fields: Fields) -> int:
    if fields == {"S": "60"}:  # a leap second, which Python's times cannot hold
        return 60
    clock = _strptime(**fields)
    return 60 * clock.minute + clock.second


def offset_of(shape: Shape, layout: Layout) -> np.ndarray:
    """Return the minutes by which each row's clock is ahead of UTC."""

    def minutes_of(fields: Fields) -> int:
        text = f"{shape.text[layout['sign'][0]]}{fields['hours']:0>2}{fields.get('minutes', '00')}"
        return (_strptime(z=text).utcoffset() or timedelta()) // timedelta(minutes=1)

    return _each_row(shape, layout, ["hours", "minutes"], minutes_of)


def zone_of(shape: Shape, layout: Layout) -> str | None:
    """Return the name of a shape's zone, which is UTC once an offset is applied; or None."""
    if "z" in layout:
        return UTC
    if "Z" not in layout:
        return None
    name = shape.text[slice(*layout["Z"])]
    return UTC if name.upper() in UTC_NAMES else name
