"""Guess from their names and contents what the columns of a file are for."""

import re
from collections.abc import Sequence
from typing import Any

from .seconds import CLOCK, DATE, DAY
from .survey import DURATIONS, EMPTY, LABELS, NUMBERS, POINTS, TIMES, Column, Survey
from .times.names import ZONE_NAMES

MOST_GROUPS = 50
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")
_WORDS = {
    "rating": "rating elo mmr skill rank score glicko trueskill level price position location",
    "latitude": "lat latitude",
    "longitude": "lon lng long longitude",
    "arrival": "joined join arrived arrival created start started enqueued queued requested pickup",
    "leaving": "left leave leaving quit cancelled canceled cancel abandoned gave",
    "patience": "patience",
    "giving up": "give gives",
    "limit": "lo low lowest min hi high highest max accepts",
    "upper": "hi high highest max to",
    "zone": "zone timezone tz offset",
    "side": "side role team colour color",
    "group": "mode region group playlist server platform queue",
    "player": "player user account username customer",
    "number": "id index unnamed row no",
}


def _is_named(column: Column, role: str) -> bool:
    return bool(set(column.words) & set(_WORDS[role].split()))


def _first(columns: list[Column], role: str) -> Column | None:
    return next((column for column in columns if _is_named(column, role)), None)


def _follows_a_clock(column: Column) -> bool:
    """Return whether a column holds the zone of a time in another, or its AM or PM."""
    is_zone = re.fullmatch(r"[A-Za-z]+(/[A-Za-z_-]+)+|[+-]\d\d:?\d\d", column.example)
    is_named = _is_named(column, "zone") and (is_zone or column.example in ZONE_NAMES)
    return bool(is_named) or (column.labels <= 2 and column.example.upper() in ("AM", "PM"))


def uses_of(column: Column, rows: int) -> list[str]:
    """Return the options that could take this column, the likeliest first."""
    if column.kind == EMPTY or _follows_a_clock(column):
        return ["time_column"] * (column.kind != EMPTY)
    # These are offered even if they cannot be read, so that the user learns why not.
    if _is_named(column, "patience"):
        return ["patience_column"]
    if _is_named(column, "leaving") and column.kind != DURATIONS and column.labels > 2:
        return ["leave_column"]
    if column.kind == TIMES:
        return ["leave_column" if _is_named(column, "leaving") else "time_column"]
    if column.kind == DURATIONS or (column.kind == NUMBERS and _is_named(column, "giving up")):
        return ["patience_column"]
    if column.kind == NUMBERS and column.name.lower() in DATE_PARTS:
        return ["time_column"]
    if column.kind == NUMBERS and _is_named(column, "limit"):
        return ["accepts_columns"]
    is_number = column.kind in (NUMBERS, POINTS)
    if _is_named(column, "player") and not _is_named(column, "rating"):
        return ["player_column"]
    if column.kind != LABELS and not (column.kind == NUMBERS and column.labels <= 2 < rows):
        return ["column"] * is_number
    uses = ["side_column"] * (column.labels == 2)
    if 2 <= column.labels <= min(MOST_GROUPS, rows / 2):
        uses.insert(0 if _is_named(column, "group") else len(uses), "group_column")
    return uses or ["column"] * is_number


def likely_options(survey: Survey) -> dict[str, Any]:
    """Return the options that a queue on this file most likely needs.

    Sides and groups change what is played, so those are left to the user.
    """
    by_use: dict[str, list[Column]] = {}
    for column in survey.columns:
        for use in uses_of(column, survey.rows):
            by_use.setdefault(use, []).append(column)
    numbers = [x for x in survey.columns if x.kind in (NUMBERS, POINTS)]
    options: dict[str, Any] = {"column": _locations(by_use.get("column", numbers))}
    if times := by_use.get("time_column"):
        options["time_column"] = _time(times)
    if patience := _first(by_use.get("patience_column", []), "patience"):
        options["patience_column"] = patience.name
    elif times and "leave_column" in by_use:
        options["leave_column"] = _time(
            by_use["leave_column"], [x for x in times if _follows_a_clock(x)]
        )
    if "player_column" in by_use:
        options["player_column"] = by_use["player_column"][0].name
    return {name: value for name, value in options.items() if value}


def likely_restrictions(survey: Survey) -> dict[str, str]:
    """Return the options by which the file seems to say who may meet whom."""
    options, uses = {}, [(column, uses_of(column, survey.rows)) for column in survey.columns]
    for role in ("group", "side"):
        if column := _first([x for x, own in uses if f"{role}_column" in own], role):
            options[f"{role}_column"] = column.name
    two_labels = [x for x, own in uses if x.kind == LABELS and own[:1] == ["side_column"]]
    if len(two_labels) == 1:  # whatever its name
        options.setdefault("side_column", two_labels[0].name)
    limits = [column for column, own in uses if "accepts_columns" in own]
    limits.sort(key=lambda column: _is_named(column, "upper"))
    if len(limits) == 2:
        options["accepts_columns"] = ",".join(column.name for column in limits)
    return options


def _locations(columns: list[Column]) -> list[str]:
    place = [_first(columns, "latitude"), _first(columns, "longitude")]
    if rating := _first(columns, "rating"):
        return [rating.name]
    if all(place):
        return [column.name for column in place if column]
    unnumbered = [column for column in columns if not _is_named(column, "number")]
    return [column.name for column in (unnumbered or columns)[:1]]


def _time(columns: list[Column], endings: Sequence[Column] = ()) -> str:
    """Choose among columns of times, and join those that are parts of one."""
    endings = [*filter(_follows_a_clock, columns), *endings]
    columns = [column for column in columns if column not in endings]
    named = {column.name.lower(): column for column in columns}
    days = [column for column in columns if _has_only_days(column)]
    clocks = [column for column in columns if column not in days and _may_be_clock(column)]
    whole = [x for x in columns if x not in days + clocks and x.name.lower() not in DATE_PARTS]
    if not whole and named.keys() >= set(DATE_PARTS[:3]):
        parts = [named[name] for name in DATE_PARTS if name in named] + clocks[:1]
    elif days and clocks and not _first(whole, "arrival"):
        parts = [_first(each, "arrival") or each[0] for each in (days, clocks)]
    else:
        parts = [_first(each, "arrival") or each[0] for each in [whole or clocks or days] if each]
    if parts and not (parts[0].times and (parts[0].times.zone or parts[0].times.is_epoch())):
        parts += sorted(endings, key=lambda column: _is_named(column, "zone"))[:2]
    return "+".join(dict.fromkeys(column.name for column in parts))


def _has_only_days(column: Column) -> bool:
    if (times := column.times) is None:  # its order may be in doubt
        return column.kind == TIMES and ":" not in column.example and len(column.example) >= 8
    return times.kind == DATE and not (times.keys % (DAY * times.per_second)).any()


def _may_be_clock(column: Column) -> bool:
    if (times := column.times) is None:
        return False
    return times.kind == CLOCK or "%H" in (times.question or times.remark)
