"""Read how long each request will wait: from a duration, or from the time at which it left."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ..cells import clean, is_missing, is_number
from ..numbers import parse_numbers
from ..options import Options, Patience
from ..seconds import CLOCK, COUNT, DATE, DAY, DURATION, EPOCH_YEARS, UNITS, YEAR, Times, in_seconds
from ..table import Table, distinct, mostly, sample_of
from . import formats
from .column import hints_of, read_times
from .durations import NEVER, is_duration, read_durations, unit_in_name
from .hints import Hints
from .sequence import ENOUGH_ROWS, period_of

PLACEHOLDERS = 0.1  # the share of rows with one odd value, that is worth a question
NEVER_YEAR = 9999  # in which databases date what has not happened
BEFORE_ARRIVING = 1 / 24  # of a day or a year; a clock that is so little earlier is not the next


class Arrival(NamedTuple):
    """When each row arrived, as read and before any day is added; and which rows do not say."""

    times: Times
    missing: np.ndarray


def read_patience(table: Table, options: Options, arrival: Arrival | None) -> Patience | None:
    """Return the patience of all rows, if a column gives it."""
    if table.leaves and arrival is not None:
        return _until_leaving(table.leaves, table, options, arrival)
    if (cells := table.cells_of("patience")) is None:
        return None
    cells = _with_never_blank(cells)
    sample = [text for text in sample_of(cells) if not is_missing(text)]
    unit, source = options.patience_unit, f"column {cells.name!r}"
    lacks_unit = False
    if cells.dtype.kind == "m":
        seconds = cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
    elif cells.dtype.kind in "iuf" or all(map(is_number, sample)):
        values = parse_numbers(cells, table, may_be_infinite=True)
        if unit is None and _are_times(values, arrival):
            return _as_leaving(cells, table, options, arrival)
        if unit is None and _are_packed(values, cells, sample):
            seconds = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
            source += " as %H%M%S; for a count, give --patience-unit"
        else:
            unit = unit or unit_in_name(str(cells.name))
            if unit is None:
                _check_may_be_seconds(values, str(cells.name), arrival)
                unit, lacks_unit = "s", True
            seconds, source = in_seconds(values, UNITS[unit]), f"{source} in {unit}"
    elif _are_dates(cells, sample) or _are_later_clocks(cells, table, arrival):
        return _as_leaving(cells, table, options, arrival)
    else:
        seconds = read_durations(cells, table, unit, "--patience-unit")
    if (is_negative := seconds < 0).any():
        remedy = table.advice_to_drop(cells, is_negative) or "Correct it."
        table.refuse(cells, is_negative, f"but a patience is at least 0. {remedy}")
    is_zero, usual = seconds == 0, _commonest(seconds, np.isfinite(seconds))
    is_most = 2 * is_zero.sum() > np.isfinite(seconds).sum()
    is_common = is_most or (usual is not None and is_zero[usual].all())
    if is_common and "outcome" not in table.roles:  # else it is the stay of one matched at once
        _ask_if_never("zero-patience", cells, is_zero, "so they would give up at once", table)
    return Patience(np.where(np.isnan(seconds), np.inf, seconds), source, lacks_unit=lacks_unit)


def _with_never_blank(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "iufmM":
        return cells
    codes, texts = distinct(cells)
    is_never = texts.str.lower().isin(NEVER).to_numpy(bool)[codes]
    return cells.mask(is_never) if is_never.any() else cells


def _are_packed(values: np.ndarray, cells: pd.Series, sample: list[str]) -> bool:
    """Return whether the column is text such as 000130, of which every row fits a clock."""
    is_padded = cells.dtype.kind not in "iuf" and any(text.startswith("0") for text in sample)
    if not is_padded or {len(text) for text in sample} != {6} or (values % 1 > 0).any():
        return False
    return not ((values % 100 >= 60) | (values // 100 % 100 >= 60)).any()


def _ask_if_never(
    oddity: str, cells: pd.Series, rows: np.ndarray, effect: str, table: Table
) -> None:
    remedy = table.advice_to_drop(cells, rows) or "If that means never, leave it blank."
    table.ask(
        oddity,
        f"{table.cell(cells, int(rows.argmax()))}, and {rows.mean():.0%} of "
        f"the {table.unit}s are like it, {effect}. {remedy}",
    )


def _are_dates(cells: pd.Series, sample: list[str]) -> bool:
    def is_date(text: str) -> bool:
        return not is_duration(text) and not is_number(text) and sum(map(str.isdecimal, text)) >= 6

    return cells.dtype.kind == "M" or mostly(is_date, sample)


def _are_later_clocks(cells: pd.Series, table: Table, arrival: Arrival | None) -> bool:
    """Return whether cells such as 10:01:23 are clocks, each soon after its row's arrival."""
    if arrival is None or arrival.times.kind in (COUNT, DURATION):
        return False
    try:
        left, missing, _ = read_times([cells], table.without_notes(), Hints(), None)
    except LineMatchError:
        return False
    is_known = ~(missing | arrival.missing)
    if left.kind != CLOCK or not is_known.any():
        return False
    arrived = arrival.times.keys[is_known] * arrival.times.seconds_each % DAY
    clocks = left.keys[is_known] * left.seconds_each % DAY
    return bool(np.median(clocks) > 3600 and np.mean((clocks - arrived) % DAY < 3600) > 0.9)


def _are_times(values: np.ndarray, arrival: Arrival | None) -> bool:
    """Return whether numbers are the times of leaving. As a patience they would be ten years."""
    known = values[np.isfinite(values) & (values > 0)]
    if arrival is None or not len(known) or arrival.missing.all():
        return False
    if arrival.times.kind != COUNT:  # packed dates
        return bool(np.median(known) > 1e11 and arrival.times.formats)
    arrived = np.median(arrival.times.keys[~arrival.missing])
    is_epoch = arrived * arrival.times.seconds_each >= EPOCH_YEARS[0]
    factors = np.median(known) / arrived * 1000.0 ** np.arange(-3, 4)  # its unit may be another
    return bool(is_epoch and (np.abs(factors - 1) < 0.01).any() and np.median(known) > 1e8)


def _as_leaving(
    cells: pd.Series, table: Table, options: Options, arrival: Arrival | None
) -> Patience:
    if arrival is None:
        raise LineMatchError(
            f"Column {cells.name!r} holds times, not durations. If they are when each request "
            "left, give it as --leave-column, with the --time-column of their arrival."
        )
    table.notes.append(
        f"Column {cells.name!r} holds times, not durations, so took them for when each request "
        "left (--leave-column)."
    )
    return _until_leaving([table.roles["patience"]], table, options, arrival)


def _check_may_be_seconds(values: np.ndarray, name: str, arrival: Arrival | None) -> None:
    """Bare numbers are seconds, unless the times beside them put that in doubt."""
    known = values[np.isfinite(values)]
    if arrival is None or arrival.times.kind != COUNT or not len(known):
        return
    times, middle = arrival.times, float(np.median(known))
    may_be_coarse = times.seconds_each > 1 and 0 < middle * times.seconds_each <= DAY
    if may_be_coarse or times.seconds_each < 1 <= middle * times.seconds_each:
        raise LineMatchError(
            f"The times are in {times.unit}, so column {name!r} may be too, or in seconds. Give "
            f"--patience-unit {times.unit} or --patience-unit s."
        )
    is_known = np.isfinite(values) & ~arrival.missing
    stays = values[is_known] - times.keys[is_known]
    if len(stays) >= ENOUGH_ROWS and stays.min() >= 0 and np.median(stays) < middle / 2:
        raise LineMatchError(
            f"Column {name!r} rises with the times, and is never below them. If it holds when each "
            "request left, give it as --leave-column. If it is a patience, give --patience-unit."
        )


def _until_leaving(parts: list[int], table: Table, options: Options, arrival: Arrival) -> Patience:
    """Read the times of leaving as those of arrival were read, and subtract."""
    arrived, columns = arrival.times, [_with_never_blank(table.cells[at]) for at in parts]
    arrived.check_is_settled()
    if all(is_missing(clean(cell)) for cell in columns[-1].dropna().unique()[:100]):
        return _until(columns[-1], np.full(len(arrival.missing), np.inf))
    left, missing, cells = _read_as(arrived, columns, table, options)
    is_known = ~(missing | arrival.missing)
    if left.kind == DATE:
        is_known &= left.keys * left.seconds_each < (NEVER_YEAR - 1970) * 365.24 * DAY
    is_comparable = (left.kind == COUNT) == (arrived.kind == COUNT)
    if not is_comparable or left.zone != arrived.zone:
        reason = f"which cannot be set beside column {arrived.column!r}."
        remedy = "Give --time-zone." if is_comparable else "Write both alike."
        table.refuse(cells, is_known, f"{reason} {remedy}")

    seconds, partial = _difference(left, arrived), left if period_of(left) else arrived
    if len(parts) > 1 and parts[0] == table.times[0]:  # on one date, so midnight may lie between
        seconds = _wrapped(seconds, DAY)
    elif period := period_of(partial):
        seconds = _wrapped(seconds, period * partial.seconds_each)
    if (is_early := is_known & (seconds < 0)).any():
        remedy = table.advice_to_drop(cells, is_early) or "Check both columns."
        table.refuse(cells, is_early, f"which is before that request's arrival. {remedy}")
    if (is_late := is_known & (seconds > YEAR)).any():
        _ask_if_never("leaving-times", cells, is_late, "over a year after they came", table)
    elif (is_usual := _commonest(left.keys, is_known)) is not None:
        _ask_if_never("leaving-times", cells, is_usual, "far more than share any other time", table)
    return _until(cells, np.where(is_known, seconds, np.inf))


def _until(cells: pd.Series, seconds: np.ndarray) -> Patience:
    return Patience(seconds, f"until the times in column {cells.name!r}", is_until_leaving=True)


def _read_as(
    arrived: Times, columns: list[pd.Series], table: Table, options: Options
) -> tuple[Times, np.ndarray, pd.Series]:
    """Do what `read_times` does, and settle what is in doubt by how the arrivals were read."""
    hints = hints_of(options)
    hints = hints._replace(order=hints.order or arrived.order, arrivals=arrived)
    if arrived.kind == COUNT and not hints.formats and mostly(is_number, sample_of(columns[0])):
        hints = hints._replace(formats=(formats.COUNT_FORMAT,))
    elif arrived.formats and not any(mark in arrived.formats[0] for mark in " :-/"):
        hints = hints._replace(formats=arrived.formats)  # packed digits alone may be in doubt
    left, missing, cells = read_times(columns, table, hints, None)
    has_own_unit = unit_in_name(left.column) or (
        arrived.is_epoch() and left._replace(keys=left.keys[~missing]).is_epoch()
    )
    if arrived.kind == left.kind == COUNT and (left.question or not has_own_unit):
        left = left._replace(unit=arrived.unit, question=None)
    left.check_is_settled()
    return left, missing, cells


def _commonest(keys: np.ndarray, is_known: np.ndarray) -> np.ndarray | None:
    """Return the rows that have the commonest value, if it is so common as to be a placeholder."""
    values, counts = np.unique(keys[is_known], return_counts=True)
    if len(counts) < 2:
        return None
    second, most = np.sort(counts)[-2:]
    is_placeholder = most >= max(ENOUGH_ROWS, 5 * second, PLACEHOLDERS * is_known.sum())
    return is_known & (keys == values[counts.argmax()]) if is_placeholder else None


def _difference(left: Times, arrived: Times) -> np.ndarray:
    """Subtract in the finer unit, before any rounding."""
    unit = min(left.seconds_each, arrived.seconds_each)
    later, earlier = (x.keys * float(round(x.seconds_each / unit)) for x in (left, arrived))
    rough = later.astype(np.float64) - earlier
    if "f" in (left.keys.dtype.kind, arrived.keys.dtype.kind):
        return in_seconds(rough, unit)
    # Whole numbers may overflow on the way, which cancels out unless the difference itself does.
    later, earlier = (
        x.keys.astype(np.int64) * round(x.seconds_each / unit) for x in (left, arrived)
    )
    return in_seconds(np.where(np.abs(rough) < 2.0**62, later - earlier, rough), unit)


def _wrapped(seconds: np.ndarray, period: float) -> np.ndarray:
    """Take the next time that a clock shows this, unless it is just before the arrival."""
    seconds = seconds % period
    return np.where(seconds > (1 - BEFORE_ARRIVING) * period, seconds - period, seconds).round(9)
