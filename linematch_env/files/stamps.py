"""Read timestamps that all have their digits in the same places, as programs write them.

pandas takes microseconds for each time with an offset or with its year last. Here whole columns
of digits are read at once. Anything unusual is left to the general parser in `times`.
"""

import re

import numpy as np
import pandas as pd

_CLOCK = (
    r"(?:[ T](?P<hour>\d\d):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<fraction>\d{1,6}))?)?"
    r" ?(?:Z|UTC|[+-](?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?)?"
)
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[./-](?P<month>\d\d)[./-](?P<day>\d\d)" + _CLOCK)
_YEAR_LAST = re.compile(r"(?P<day>\d\d)[./-](?P<month>\d\d)[./-](?P<year>\d{4})" + _CLOCK)
_CLOCK_FIELDS = {"hour": (24, 3600), "minute": (60, 60), "second": (60, 1)}


def parse_uniform(cells: pd.Series, date_order: str | None) -> np.ndarray | None:
    """Give microseconds since 1970, or None unless every cell is valid and laid out alike."""
    first = str(cells.iloc[0])
    layout = _YEAR_FIRST.fullmatch(first) or _YEAR_LAST.fullmatch(first)
    if layout is None or not first.isascii():
        return None
    characters = _by_position(cells, first)
    if characters is None:
        return None

    def field(name: str) -> np.ndarray:
        value = np.zeros(len(cells), dtype=np.int32)
        for position in range(*layout.span(name)):
            value *= 10
            value += characters[position] - ord("0")
        return value

    day, month = field("day"), field("month")
    if layout.re is _YEAR_LAST:
        if date_order is None and (day.max() > 12) == (month.max() > 12):
            return None
        if date_order == "month-first" or (date_order is None and month.max() > 12):
            day, month = month, day
    days = _days_since_1970(field("year"), month, day)
    if days is None:
        return None
    seconds = days * 86_400
    for name, (bound, length) in _CLOCK_FIELDS.items():
        value = field(name)
        if value.max() >= bound:
            return None
        seconds += value * length
    if layout["zone_hour"]:
        seconds -= (field("zone_hour") * 3600 + field("zone_minute") * 60) * (
            -1 if first[layout.start("zone_hour") - 1] == "-" else 1
        )
    seconds *= 10**6
    if layout["fraction"]:
        seconds += field("fraction") * 10 ** (6 - len(layout["fraction"]))
    return seconds


def _by_position(cells: pd.Series, first: str) -> np.ndarray | None:
    """Give a row of characters for each position, if cells differ from `first` only in digits."""
    pattern = np.frombuffer(first.encode() + b"\0", dtype=np.uint8)  # The end catches longer cells.
    is_digit = (pattern >= ord("0")) & (pattern <= ord("9"))
    lowest = np.where(is_digit, ord("0"), pattern).astype(np.uint8)[:, None]
    spread = np.where(is_digit, 9, 0)
    characters = np.empty((len(pattern), len(cells)), dtype=np.uint8)
    step = 2**15
    for start in range(0, len(cells), step):
        try:
            texts = np.asarray(cells.iloc[start : start + step], dtype=f"S{len(pattern)}")
        except (ValueError, TypeError):
            return None
        piece = characters[:, start : start + step]
        piece[:] = texts.view(np.uint8).reshape(len(texts), -1).T
        if ((piece - lowest).max(axis=1) > spread).any():  # Unsigned, so lower ones wrap around.
            return None
    return characters


def _days_since_1970(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    if month.min() < 1 or month.max() > 12 or day.min() < 1:
        return None
    calendar = np.arange("0000-01", "10000-02", dtype="datetime64[M]")
    month_starts = calendar.astype("datetime64[D]").astype(np.int64)
    months = year * 12 + month - 1
    if (day > np.diff(month_starts).astype(np.int8)[months]).any():
        return None
    return month_starts[months] + (day - 1)
