"""Read lengths of time, as people and libraries write them."""

import math
import re
from collections.abc import Iterable
from itertools import takewhile

import numpy as np
import pandas as pd

from ..cells import is_missing, is_number, words_of
from ..seconds import DAY, UNITS, in_seconds
from ..table import Table, distinct

_WORDS = {
    "ns": "ns nsec nanos nanosecond",
    "us": "us μs usec micros microsecond",
    "ms": "ms msec millis millisec millisecond",
    "s": 's sec second sek sekunde sekunden seconde seg segundo " ′′',
    "min": "m mn min minute minuten minuto ' ′",
    "h": "h hr hour std stunde stunden heure hora",
    "d": "d day tage jour",
}
_UNIT_OF = {word: unit for unit, words in _WORDS.items() for word in words.split()}
_UNIT_OF |= {f"{word}s": unit for word, unit in _UNIT_OF.items() if len(word) > 2 or word == "hr"}
_SECONDS_IN = {word: UNITS[unit] for word, unit in _UNIT_OF.items()}
_SECONDS_IN |= dict.fromkeys(["w", "wk", "week", "weeks"], 7.0 * DAY)
NEVER = ("inf", "+inf", "infinity", "infinite", "never", "∞")

_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[-+]?\d+)?"
_ISO = re.compile(
    rf"p(?=.)(?:0y)?(?:0m)?(?:(?P<w>{_NUMBER})w)?(?:(?P<d>{_NUMBER})d)?"
    rf"(?:t(?=.)(?:(?P<h>{_NUMBER})h)?(?:(?P<m>{_NUMBER})m)?(?:(?P<s>{_NUMBER})s)?)?"
)
# Python writes 1 day, 2:03:04; pandas 1 days 02:03:04; .NET 1.02:03:04; Slurm 1-02:03:04.
_CLOCK = re.compile(r"(?:(\d+)(?: ?d(?:ays?)?,? ?|[-.: ]))?(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
_TWO_PARTS = re.compile(r"(\d+):([0-5]\d)([.,]\d+)?")
_PART = re.compile(rf"({_NUMBER}) ?([^\W\d]+|['\"′]+)\.?(?:,? and |,? ?)")
# PostgreSQL's drivers start with no years or months, and some programs with their day 0.
_NOTHING = re.compile(r"^(?:0 years 0 mons |(?:1899-12-3[01]|1970-01-01)[ t](?=\d\d:\d\d:\d\d))")
_LAST_UNIT_LEFT_OUT = re.compile(r"(?:\d+h ?)?\d+(m|min|h) ?[0-5]\d")  # 1m02, 1h30
_TWO_PARTS_AND_UNIT = re.compile(r"(\d+):([0-5]\d) ?(min|h)")
# Python and pandas write -5 s as -1 day, 23:59:55.
_DAYS_BEFORE = re.compile(r"-(\d+) days?(?:, | \+)(\d+:[0-5]\d:[0-5]\d(?:\.\d+)?)")
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}(?!\d)")  # 1,500 ms has two readings


def unit_in_name(name: str) -> str | None:
    """Return the unit that a column's name states, as in wait_ms or "Patience (minutes)"."""
    words = list(takewhile(lambda word: word not in ("of", "per"), words_of(name)))  # time_of_day
    for at, word in reversed(list(enumerate(words))):
        # A short word may mean something else, as in min_wait or time_us_east.
        is_last = at == len(words) - 1 and (at > 0 or word == "ms")
        if word in _UNIT_OF and (len(word) > 3 or word == "sec" or is_last):
            return _UNIT_OF[word]
        if ending := re.search("(mins|minutes|millis|msecs?|hours)$", word):
            return _UNIT_OF[ending[1]]
    return None


def seconds_in(text: str) -> float | None:
    """Return the length of a duration that states its units, or None if the text is none."""
    text = " ".join(text.lower().split()).removeprefix("@ ")
    text = _NOTHING.sub("", text)
    if short := _LAST_UNIT_LEFT_OUT.fullmatch(text):
        text += "s" if short[1].startswith("m") else "m"
    elif short := _TWO_PARTS_AND_UNIT.fullmatch(text):
        text = f"{short[1]}{short[3]}{short[2]}{'s' if short[3] == 'min' else 'm'}"
    if before := _DAYS_BEFORE.fullmatch(text):
        return (seconds_in(before[2]) or 0.0) - int(before[1]) * DAY
    sign = -1 if text.startswith("-") else 1
    text = text[1:] if text[:1] in "+-" else text
    parts: Iterable[tuple[str, float]]
    if clock := _CLOCK.fullmatch(text):
        parts = zip(clock.groups("0"), (DAY, 3600, 60, 1), strict=True)
    elif iso := _ISO.fullmatch(text):
        parts = ((number, _SECONDS_IN[word]) for word, number in iso.groupdict("0").items())
    else:
        found = list(_PART.finditer(text))
        units = [_SECONDS_IN.get(part[2], math.nan) for part in found]
        is_whole = bool(found) and sum(len(part[0]) for part in found) == len(text)
        is_falling = all(a > b for a, b in zip(units, [*units[1:], 0], strict=False))
        if not (is_whole and is_falling) or _GROUPED.search(text):
            return None
        parts = zip((part[1] for part in found), units, strict=True)
    return sign * math.fsum(in_seconds(float(x.replace(",", ".")), unit) for x, unit in parts)


def is_duration(text: str) -> bool:
    return bool(_TWO_PARTS.fullmatch(text)) or seconds_in(text) is not None


def read_durations(cells: pd.Series, table: Table, unit: str | None, flag: str) -> np.ndarray:
    """Return the seconds of each cell, with NaN for a missing one.

    Args:
        cells, table: The column, and its table.
        unit: That of bare numbers, and of the last part of 01:23.
        flag: The option that gives `unit`, for messages.
    """
    codes, texts = distinct(cells)
    # Stopwatches and players leave out the hours while there are none.
    has_seconds = any(_CLOCK.fullmatch(x) or re.fullmatch(r"\d+:\d\d[.,]\d+", x) for x in texts)
    last_unit = unit or ("s" if has_seconds else None)
    seconds, is_bad = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
    for at, text in enumerate(texts):
        value = math.inf if text.lower() in NEVER else seconds_in(text)
        if two := _TWO_PARTS.fullmatch(text):
            if last_unit not in ("s", "min"):
                remedy = f"Give {flag} s for the first, or {flag} min for the second."
                reason = f"which may be minutes and seconds, or hours and minutes. {remedy}"
                raise table.error(cells, codes == at, reason)
            last = float(two[2] + (two[3] or "").replace(",", "."))
            value = (60 * int(two[1]) + last) * UNITS[last_unit]
        elif re.fullmatch(rf"-?{_NUMBER}", text) and not _GROUPED.match(text):
            number = float(text.replace(",", "."))
            if number and unit is None:
                raise table.error(
                    cells, codes == at, f"which has no unit, unlike other rows. Give {flag}."
                )
            value = float(in_seconds(number, UNITS[unit or "s"]))
        if value is None:
            is_bad[at] = not is_missing(text)
        else:
            seconds[at] = value
    if is_bad.any():
        remedy = "Write it as 83, 0:01:23, 1m23s or PT1M23S."
        first = texts.iloc[is_bad.argmax()]
        if is_number(first) or _GROUPED.search(first):
            remedy = "Leave out its thousands separator, or use a decimal point."
        drop = table.advice_to_drop(cells, is_bad[codes])
        table.refuse(cells, is_bad[codes], f"which is no duration. {remedy} {drop}".strip())
    return seconds[codes]
