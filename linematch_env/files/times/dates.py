"""Read a column of text by one format, or a few, that account for all of it."""

import math
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd

from ..cells import clean, is_missing
from ..options import DATE_ORDERS
from ..seconds import CLOCK, DATE, DAY, Times
from ..table import Table
from . import fields, guessing, zones
from .doubts import check_fractions, check_guess
from .fields import IMPOSSIBLE, SECOND
from .formats import Fitted, layout_of
from .hints import Hints
from .shapes import Shape, shapes_of

DAY_NS = DAY * SECOND
NANOSECOND_DAYS = 100_000  # either side of 1970, within which nanoseconds fit 64 bits
PACKED_YEARS = (-25_567, 47_482)  # 1900 to 2099, in days since 1970
HOW_TO_SAY = "Give its --time-format in strptime's codes, as in '%d/%m/%Y %H:%M:%S'."


@dataclass
class _Reading:
    """A column as one choice of formats reads it. The arrays have an entry for each row."""

    days: np.ndarray
    nanoseconds: np.ndarray
    is_bad: np.ndarray
    fitted: list[Fitted] = field(default_factory=list)
    order: str | None = None

    @property
    def good_rows(self) -> int:
        """How many of the first rows it makes sense of."""
        return int(self.is_bad.argmax()) if self.is_bad.any() else len(self.is_bad)

    def agrees_with(self, other: "_Reading") -> bool:
        return np.array_equal(self.days, other.days)


def read_dates(cells: pd.Series, table: Table, hints: Hints) -> tuple[Times, np.ndarray]:
    """Return the times of all rows, and which are missing. Refuse a column that is in doubt."""
    shapes, missing = [], np.zeros(len(cells), bool)
    for shape in shapes_of(cells):
        if is_missing(shape.text.strip()):
            missing[shape.rows] = True
        else:
            shapes.append(shape)
    if hints.formats:
        reading = _read([_first_fit(hints.formats, x) for x in shapes], shapes, len(cells), hints)
    else:
        reading = _best_reading(shapes, cells, table, hints)
    if reading.is_bad.any():
        _refuse_bad_rows(reading, cells, table, hints)
    kind = _one_kind(reading.fitted, cells, table)
    formats = _named(reading.fitted)
    check_fractions(reading.fitted, bool(hints.formats), cells, table)
    if not hints.formats:
        check_guess(reading.fitted, reading.days, formats, cells, table)

    days = reading.days  # 0 for those that are missing
    has_nanoseconds = any(np.diff(x.layout.get("f", (0, 0))) > 6 for x in reading.fitted)
    if has_nanoseconds and np.abs(days).max() < NANOSECOND_DAYS:
        keys, unit = days * np.int64(DAY_NS) + reading.nanoseconds, "ns"
    else:
        keys, unit = days * np.int64(DAY_NS // 1000) + reading.nanoseconds // 1000, "us"
    times = Times(keys, unit, str(cells.name), kind, formats, order=reading.order)
    rows_of_zones = [(fields.zone_of(x.shape, x.layout), x.shape.rows) for x in reading.fitted]
    return zones.on_one_clock(times, rows_of_zones, cells, table, hints), missing


def _first_fit(formats: tuple[str, ...], shape: Shape) -> str | None:
    return next((format for format in formats if layout_of(format, shape.text)), None)


def _best_reading(shapes: list[Shape], cells: pd.Series, table: Table, hints: Hints) -> _Reading:
    """Try each order of day and month that the column may have, and keep the one that fits."""
    guesses = [guessing.formats_for(shape.text) for shape in shapes]
    orders = [x for x in DATE_ORDERS if any(x in guess for guess in guesses)]
    if hints.order in orders:
        orders = [hints.order]
    elif any("%b" in guess.get(guessing.YEAR_FIRST, "") for guess in guesses):
        orders = [guessing.DAY_FIRST]  # as Oracle and spreadsheets write 13-Mar-24

    def read_in(order: str | None) -> _Reading:
        formats = [x.get(guessing.ANY_ORDER, x.get(order or "")) for x in guesses]
        reading = _read(formats, shapes, len(cells), hints)
        reading.order = order
        return reading

    readings = list(map(read_in, orders)) or [read_in(None)]
    is_iso = all("%Y" in guess.get(guessing.YEAR_FIRST, "") for guess in guesses)
    if hints.order and is_iso and readings[0].is_bad.any():  # 20240131 needs no --date-order
        readings.append(read_in(guessing.YEAR_FIRST))
    best = max(readings, key=lambda reading: (reading.good_rows, -reading.is_bad.sum()))
    if hints.order is None and guesses and all(guessing.AS_CLOCK in guess for guess in guesses):
        best = _date_or_clock(best, read_in(guessing.AS_CLOCK), cells, table)
    if best.is_bad.any():
        return best
    rivals = [x for x in readings if not x.is_bad.any() and not x.agrees_with(best)]
    if rivals:
        choices = " or ".join(str(reading.order) for reading in [best, *rivals])
        remedy = (
            f"and the column fits several orders. Pass --date-order {choices}, or a --time-format."
        )
        table.refuse(cells, best.days != rivals[0].days, remedy)
    return best


def _date_or_clock(date: _Reading, clock: _Reading, cells: pd.Series, table: Table) -> _Reading:
    """Take texts such as 10.13.20 for dates, unless they are none or are out of order."""
    if date.is_bad.any() or clock.is_bad.any():
        return date if clock.is_bad.any() else clock
    if (np.diff(clock.nanoseconds) >= 0).all() and (is_back := np.diff(date.days) < 0).any():
        choices = " or ".join(reading.fitted[0].format for reading in (date, clock))
        reason = f"which may be a date or a clock. Give --time-format {choices}."
        table.refuse(cells, np.r_[False, is_back], reason)
    return date


def _read(formats: list[str | None], shapes: list[Shape], count: int, hints: Hints) -> _Reading:
    """Read each shape by its format. Rows are bad if they have none, or are no possible time."""
    reading = _Reading(np.zeros(count, np.int32), np.zeros(count, np.int64), np.zeros(count, bool))
    for format, shape in zip(formats, shapes, strict=True):
        if format and (layout := layout_of(format, shape.text)):
            reading.fitted.append(Fitted(shape, format, layout))
        else:
            reading.is_bad[shape.rows] = True
    year = fields.implied_year(reading.fitted)
    for shape, format, layout in reading.fitted:
        days = fields.days_of(shape, layout, year)
        if not hints.formats and any(x in format for x in ("%Y%m", "%d%Y", "%m%Y")):
            days[(days < PACKED_YEARS[0]) | (days >= PACKED_YEARS[1])] = IMPOSSIBLE
        most_hours = math.inf if fields.kind_of(layout) == CLOCK else 48 if hints.is_joined else 24
        nanoseconds, is_valid = fields.time_of_day(shape, layout, most_hours)
        if "sign" in layout:
            minutes = fields.offset_of(shape, layout)
            is_valid &= zones.is_offset(minutes, is_stated=bool(hints.formats))
            nanoseconds -= minutes * np.int64(60 * SECOND)
        reading.days[shape.rows], reading.nanoseconds[shape.rows] = days, nanoseconds
        reading.is_bad[shape.rows] = ~is_valid | (days == IMPOSSIBLE)
    return reading


def _refuse_bad_rows(reading: _Reading, cells: pd.Series, table: Table, hints: Hints) -> NoReturn:
    """Say why the first bad row is no time, and advise only what would help."""
    first, own = reading.good_rows, np.zeros(len(cells), bool)
    format = None
    for each in reading.fitted:
        own[each.shape.rows] = True
        if own[first]:
            format = each.format
            break
    drop = table.advice_to_drop(cells, reading.is_bad)
    if format is not None:
        reason = f"which is no possible time in the format {format!r}."
        if hints.order == reading.order is not None:
            reason += " Check --date-order."
        remedy = drop or ("Check --time-format." if hints.formats else HOW_TO_SAY)
    elif hints.formats:
        reason = f"which does not fit --time-format {' or '.join(map(repr, hints.formats))}."
        remedy = f"Give the flag once for each format that the column has. {drop}"
    elif any(mark.isdecimal() for mark in clean(cells.iloc[first])):
        reason, remedy = "which is no time in a format that we know.", f"{HOW_TO_SAY} {drop}"
        if reading.fitted:
            remedy = f"Other rows are {reading.fitted[0].format!r}. Give --time-format once for "
            remedy += f"each format, in strptime's codes. {drop}"
    else:
        reason, remedy = "which is not a time.", drop or "Choose another column."
    raise table.error(cells, reading.is_bad, f"{reason} {remedy}".strip())


def _one_kind(fitted: list[Fitted], cells: pd.Series, table: Table) -> str:
    """Refuse a column in which only some rows have a date, or a year."""
    kinds: dict[str, np.ndarray] = {}
    for shape, _, layout in fitted:
        kinds.setdefault(fields.kind_of(layout), np.zeros(len(cells), bool))[shape.rows] = True
    usual, *others = sorted(kinds, key=lambda kind: -kinds[kind].sum()) or [DATE]
    for kind in others:
        remedy = table.advice_to_drop(cells, kinds[kind]) or "Write them all alike."
        table.refuse(cells, kinds[kind], f"a {kind}, where other rows have a {usual}. {remedy}")
    return usual


def _named(fitted: list[Fitted]) -> tuple[str, ...]:
    """List the formats, the commonest first. One with a fraction serves for rows without, too."""
    rows = dict.fromkeys((each.format for each in fitted), 0)
    for shape, format, _ in fitted:
        rows[format] += len(shape.characters)
    served = {x.replace(mark, "") for x in rows for mark in (".%f", ",%f") if mark in x}
    return tuple(sorted(rows.keys() - served, key=lambda format: (-rows[format], format)))
