"""Put times of several zones, or of one whose clocks change, on a single clock."""

import re
import zoneinfo
from datetime import datetime, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ..cells import counted
from ..seconds import CLOCK, DATE, DAY, Times
from ..table import Table
from .hints import Hints
from .names import SUMMER_OF, UTC

HOUR = 3600
# In minutes: every offset that a zone has had lately. Others are likely part of the clock.
_PARTS = [-570, -270, -210, -150, 210, 270, 330, 345, 390, 510, 525, 570, 630, 690, 765, 825]
_OFFSETS = [*range(-12 * 60, 15 * 60, 60), *_PARTS]
JITTER = 60  # seconds by which the rows of a log that is in order may still step back


def is_offset(minutes: np.ndarray, is_stated: bool) -> np.ndarray:
    """Return which can be a zone's offset. If the user's format says that they are, any can."""
    return np.abs(minutes) < 24 * 60 if is_stated else np.isin(minutes, _OFFSETS)


def zone_named(name: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    try:
        return zoneinfo.ZoneInfo(UTC if name.upper() == UTC else name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = (
            "" if zoneinfo.available_timezones() else " No zones are installed: pip install tzdata."
        )
        raise LineMatchError(
            f"Unknown time zone {name!r}. Use +01:00, UTC, or a name such as Europe/Berlin.{hint}"
        ) from None


def on_one_clock(
    times: Times,
    rows_of_zones: list[tuple[str | None, np.ndarray]],
    cells: pd.Series,
    table: Table,
    hints: Hints,
) -> Times:
    """Return the times in UTC if that is possible, and else on the clock that most of them share.

    Args:
        times: As written, but with any offsets applied.
        rows_of_zones: The name of a zone, or None, with rows that have it.
        cells, table: For messages.
        hints: Its `zone` holds for the rows that have none.
    """
    given, arrivals = hints.zone, hints.arrivals
    names = {name for name, _ in rows_of_zones}
    if names <= {UTC} or (names == {None} and given is None):
        return times._replace(zone=next(iter(names), None))
    rows = {name: np.zeros(len(cells), bool) for name in names}
    for name, chosen in rows_of_zones:
        rows[name][chosen] = True
    if None in rows and given is None:
        _refuse_mix(rows[None], np.logical_or.reduce([rows[x] for x in rows if x]), cells, table)

    local = [x or given for x in names if x is None or "/" in x]
    if times.kind != DATE and any("/" in str(name) for name in local):
        times = _on_day_of_arrival(times, arrivals, str(local[0]), len(local))
    keys, per_second = times.keys.copy(), times.per_second
    known = {} if given is None else _offsets_in(zone_named(given), times)
    for name in names - {UTC}:
        if name in known:
            keys[rows[name]] -= known[name] * per_second
        elif name is None or "/" in name:
            keys[rows[name]] = _in_utc(
                times, rows[name], name or str(given), cells, table, arrivals
            )
        else:
            continue
        rows[UTC] = rows.pop(name) | rows.get(UTC, False)

    # A name such as CST has several meanings, so only its own summer time can stand beside it.
    usual = max(rows, key=lambda name: (SUMMER_OF.get(str(name)) in rows, _usualness(rows[name])))
    clock = (arrivals and arrivals.zone) or usual
    for name in rows.keys() - {clock}:
        hours = (SUMMER_OF.get(str(clock)) == name) - (SUMMER_OF.get(str(name)) == clock)
        if not hours:
            remedy = "Write offsets, as +01:00, or give the --time-zone that this name is from."
            table.refuse(
                cells, rows[name], f"whose time zone cannot be set beside {clock}. {remedy}"
            )
        keys[rows[name]] -= hours * HOUR * per_second
    local_zone = zone_named(given) if given is not None and clock == UTC else None
    return times._replace(keys=keys, zone=clock, local_zone=local_zone)


def _on_day_of_arrival(times: Times, arrivals: Times | None, zone: str, zone_count: int) -> Times:
    """Give each clock of leaving its date, without which nobody can tell if it is summer time."""
    if arrivals is None or (arrivals.kind, times.kind, zone_count) != (DATE, CLOCK, 1):
        raise LineMatchError(
            f"Column {times.column!r} holds a {times.kind}, so it is unknown when {zone} had "
            "summer time. Join the missing part to it, as in day+clock, or leave the zone out."
        )
    came = pd.DatetimeIndex(arrivals.keys.view(f"M8[{arrivals.unit}]"), tz=UTC)
    came = came.tz_convert(zone_named(zone)).tz_localize(None).as_unit(times.unit)
    # When clocks go back, one who leaves later may do so at up to an hour earlier.
    earliest = came.to_numpy().view(np.int64) - HOUR * times.per_second
    keys = earliest + (times.keys - earliest) % (DAY * times.per_second)
    return times._replace(keys=keys, kind=DATE)


def _usualness(rows: np.ndarray) -> tuple[int, int]:
    """Rank kinds of row by their number, and then by which comes first."""
    return int(rows.sum()), -int(rows.argmax())


def _refuse_mix(without: np.ndarray, zoned: np.ndarray, cells: pd.Series, table: Table) -> None:
    """Blame the kind of row that is rarer."""
    odd, what = (zoned, "a") if _usualness(zoned) < _usualness(without) else (without, "no")
    remedy = "Give the --time-zone of the rows that have none, such as UTC or Europe/Berlin."
    drop = table.advice_to_drop(cells, odd)
    table.refuse(
        cells, odd, f"which has {what} time zone, unlike other rows. {remedy} {drop}".strip()
    )


def _offsets_in(zone: tzinfo, times: Times) -> dict[str | None, int]:
    """Return the seconds ahead of UTC of each name that a zone had in the log's last year."""
    year = min(max(1970 + int(times.keys.max() * 1.0 / times.per_second / 31_556_952), 1), 9999)
    moments = (datetime(year, month, 1, tzinfo=zone) for month in (1, 7))
    return {x.tzname(): int((x.utcoffset() or timedelta()).total_seconds()) for x in moments}


def _in_utc(
    times: Times,
    rows: np.ndarray,
    name: str,
    cells: pd.Series,
    table: Table,
    arrivals: Times | None,
) -> np.ndarray:
    """Convert these rows from a zone's clock. Where it repeats an hour, their order tells which."""
    keys, zone = times.keys[rows], zone_named(name)
    local = pd.DatetimeIndex(keys.view(f"M8[{times.unit}]"))
    summer, winter = (
        local.tz_localize(zone, np.full(len(keys), is_summer), "NaT") for is_summer in (True, False)
    )
    reason = f"which never was in {name}, as its clocks skipped that hour. Check --time-zone."
    table.refuse(cells[rows], summer.isna(), reason)
    both = [each.tz_convert(None).to_numpy().view(np.int64) for each in (summer, winter)]
    first, second = np.minimum(*both), np.maximum(*both)
    if arrivals is not None:  # nobody leaves before they come
        is_early = first * times.seconds_each < arrivals.keys[rows] * arrivals.seconds_each - 1e-3
        return np.where(is_early, second, first)
    repeated = np.flatnonzero(first != second)
    days = keys[repeated] // (DAY * times.per_second)
    direction = 1 if np.sign(np.diff(keys)).sum() >= 0 else -1
    for day in np.unique(days):
        own = repeated[days == day][::direction]
        if (is_later := _in_second_pass(np.diff(keys[own]) / times.per_second)) is not None:
            first[own[is_later]] = second[own[is_later]]
        else:
            table.ask(
                "repeated-hour",
                f"{table.place(cells[rows], own[0])} is in an hour that {name} had twice, and the "
                f"order of the rows does not show which is meant, so "
                f"{counted(len(own), table.unit)} would go in the first. Export the times in UTC, "
                "or in the order of arrival.",
            )
    return first


def _in_second_pass(steps: np.ndarray) -> np.ndarray | None:
    """Tell from the seconds between the rows of a repeated hour which came after the change."""
    if np.count_nonzero(steps < -JITTER) == 1:
        return np.r_[0, np.cumsum(steps < -JITTER)] > 0
    # Rows that are only nearly in order, as by the time of leaving, may cross the change often.
    crossings = (steps < -HOUR / 2).astype(int) - (steps > HOUR / 2)
    passes = np.r_[0, crossings.cumsum()]
    is_near = (np.abs(steps + HOUR * crossings) < HOUR / 3).all()
    return passes > 0 if is_near and set(passes) == {0, 1} else None
