"""Read how long each request will wait: from a duration, or from the time at which it left."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ..cells import clean, is_missing, is_number
from ..numbers import parse_numbers
from ..options import Options, Patience
from ..seconds import CLOCK, COUNT, DAY, DURATION, EPOCH_YEARS, UNITS, Times, in_seconds
from ..table import SAMPLE_ROWS, Table, mostly
from . import formats
from .column import hints_of, read_times
from .durations import NEVER, is_duration, read_durations, unit_in_name
from .sequence import ENOUGH_ROWS, period_of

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
    sample = [clean(cell) for cell in cells.dropna().head(SAMPLE_ROWS)]
    sample = [text for text in sample if not is_missing(text) and text.lower() not in NEVER]
    unit, source = options.patience_unit, f"column {cells.name!r}"
    if cells.dtype.kind == "m":
        seconds = cells.dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
    elif cells.dtype.kind in "iuf" or all(map(is_number, sample)):
        is_never = cells.dtype.kind not in "iuf" and cells.astype(str).str.lower().isin(NEVER)
        values = parse_numbers(cells.mask(is_never) if np.any(is_never) else cells, table, True)
        if unit is None and _are_times(values, arrival):
            return _as_leaving(cells, table, options, arrival)
        unit = unit or _unit_of(values, cells, table, arrival)
        seconds, source = in_seconds(values, UNITS[unit]), f"{source} in {unit}"
    elif _are_dates(cells, sample) or _are_later_clocks(cells, table, arrival):
        return _as_leaving(cells, table, options, arrival)
    else:
        seconds = read_durations(cells, table, unit, "--patience-unit")
    if (is_negative := seconds < 0).any():
        remedy = table.advice_to_drop(cells, is_negative, is_common=True) or "Correct it."
        table.refuse(cells, is_negative, f"but a patience is at least 0. {remedy}")
    return Patience(np.where(np.isnan(seconds), np.inf, seconds), source)


def _are_dates(cells: pd.Series, sample: list[str]) -> bool:
    def is_date(text: str) -> bool:
        return not is_duration(text) and not is_number(text) and sum(map(str.isdecimal, text)) >= 6

    return cells.dtype.kind == "M" or mostly(is_date, sample)


def _are_later_clocks(cells: pd.Series, table: Table, arrival: Arrival | None) -> bool:
    """Return whether cells such as 10:01:23 are clocks, each soon after its row's arrival."""
    if arrival is None or arrival.times.kind in (COUNT, DURATION):
        return False
    try:
        left, missing, _ = read_times([cells], table.without_notes(), hints_of(Options()), None)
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
    return bool(is_epoch and abs(np.median(known) / arrived - 1) < 0.01)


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


def _unit_of(values: np.ndarray, cells: pd.Series, table: Table, arrival: Arrival | None) -> str:
    """Bare numbers are seconds, unless their name or the unit of the times puts that in doubt."""
    name, known = str(cells.name), values[np.isfinite(values)]
    if named := unit_in_name(name):
        return named
    if arrival is None or arrival.times.kind != COUNT or not len(known):
        return "s"
    times, middle = arrival.times, float(np.median(known))
    if times.seconds_each > 1 and 0 < middle * times.seconds_each <= DAY:
        raise LineMatchError(
            f"The times are in {times.unit}, so column {name!r} may be too, or in seconds. Give "
            f"--patience-unit {times.unit} or --patience-unit s."
        )
    if times.seconds_each < 1 <= middle * times.seconds_each:
        table.warnings.append(
            f"Read column {name!r} in seconds, which makes the median patience {middle:,.0f} s, "
            f"though the times are in {times.unit}. Give --patience-unit {times.unit} or s."
        )
    is_known = np.isfinite(values) & ~arrival.missing
    stays = values[is_known] - times.keys[is_known]
    if len(stays) >= ENOUGH_ROWS and stays.min() >= 0 and np.median(stays) < middle / 2:
        table.warnings.append(
            f"Column {name!r} rises with the times, and is never below them. If it holds when each "
            "request left, give it as --leave-column."
        )
    return "s"


def _until_leaving(parts: list[int], table: Table, options: Options, arrival: Arrival) -> Patience:
    """Read the times of leaving as those of arrival were read, and subtract."""
    arrived, columns = arrival.times, [table.cells[at] for at in parts]
    arrived.check_is_settled()
    hints, unit = hints_of(options), None
    hints = hints._replace(order=hints.order or arrived.order, clock_zone=arrived.zone)
    if arrived.kind == COUNT and mostly(is_number, columns[0].dropna().head(SAMPLE_ROWS)):
        hints, unit = hints._replace(formats=(formats.COUNT,)), arrived.unit
    elif arrived.formats and not any(mark in arrived.formats[0] for mark in " :-/"):
        hints = hints._replace(formats=arrived.formats)  # packed digits alone may be in doubt
    if all(is_missing(clean(cell)) for cell in columns[-1].dropna().unique()[:100]):
        return Patience(np.full(len(arrival.missing), np.inf), f"column {columns[-1].name!r}")
    left, missing, cells = read_times(columns, table, hints, unit)
    left.check_is_settled()
    is_known = ~(missing | arrival.missing)
    period = period_of(left) or period_of(arrived)
    if (left.kind == COUNT) != (arrived.kind == COUNT) or (left.zone is None) != (
        arrived.zone is None
    ):
        remedy = "Write both alike." if COUNT in (left.kind, arrived.kind) else "Give --time-zone."
        table.refuse(
            cells, is_known, f"which cannot be set beside column {arrived.column!r}. {remedy}"
        )

    seconds = _difference(left, arrived)
    if set(parts) & set(table.times):  # the day is that of the arrival, so midnight may lie between
        seconds = _wrapped(seconds, DAY)
    elif period is not None:
        seconds = _wrapped(seconds, period * (left if period_of(left) else arrived).seconds_each)
    if (is_early := is_known & (seconds < 0)).any():
        remedy = table.advice_to_drop(cells, is_early, is_common=True) or "Check both columns."
        table.refuse(cells, is_early, f"which is before that request's arrival. {remedy}")
    return Patience(
        np.where(is_known, seconds, np.inf), f"until the times in column {cells.name!r}"
    )


def _difference(left: Times, arrived: Times) -> np.ndarray:
    """Subtract in the finer unit, before any rounding."""
    unit = min(left.seconds_each, arrived.seconds_each)
    later, earlier = (times.keys * round(times.seconds_each / unit) for times in (left, arrived))
    if later.dtype.kind == "u" or later.dtype != earlier.dtype:
        later, earlier = later.astype(np.float64), earlier.astype(np.float64)
    return in_seconds(later - earlier, unit)


def _wrapped(seconds: np.ndarray, period: float) -> np.ndarray:
    """Take the next time that a clock shows this, unless it is just before the arrival."""
    seconds = seconds % period
    return np.where(seconds > (1 - BEFORE_ARRIVING) * period, seconds - period, seconds).round(9)
