"""Guess from their names and contents what the columns of a file are for."""

from typing import Any

from .seconds import CLOCK, DATE, DAY
from .survey import DURATIONS, LABELS, NUMBERS, POINTS, TIMES, Column, Survey

MOST_GROUPS = 50
_WORDS = {
    "rating": "rating elo mmr skill rank score glicko trueskill level price position location",
    "latitude": "lat latitude",
    "longitude": "lon lng long longitude",
    "arrival": "joined join arrived arrival created start started enqueued queued requested pickup",
    "leaving": "left leave leaving quit cancelled canceled cancel abandoned gave",
    "patience": "patience",
    "side": "side role team colour color",
    "group": "mode region group playlist server platform queue",
    "player": "player user account username customer",
    "number": "id index unnamed row no",
}


def _is_named(column: Column, role: str) -> bool:
    return bool(set(column.words) & set(_WORDS[role].split()))


def _first(columns: list[Column], role: str) -> Column | None:
    return next((column for column in columns if _is_named(column, role)), None)


def uses_of(column: Column, rows: int) -> list[str]:
    """Return the options that could take this column, the likeliest first."""
    if column.kind == TIMES:
        return ["leave_column"] if _is_named(column, "leaving") else ["time_column"]
    if column.kind == DURATIONS or (column.kind == NUMBERS and _is_named(column, "patience")):
        return ["patience_column"]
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
        options["leave_column"] = by_use["leave_column"][0].name
    if "player_column" in by_use:
        options["player_column"] = by_use["player_column"][0].name
    return {name: value for name, value in options.items() if value}


def _locations(columns: list[Column]) -> list[str]:
    place = [_first(columns, "latitude"), _first(columns, "longitude")]
    if rating := _first(columns, "rating"):
        return [rating.name]
    if all(place):
        return [column.name for column in place if column]
    unnumbered = [column for column in columns if not _is_named(column, "number")]
    return [column.name for column in (unnumbered or columns)[:1]]


def _time(columns: list[Column]) -> str:
    """Choose the column of arrival. If it has only days, join a column of clocks to it."""
    days = [x for x in columns if x.times and x.times.kind == DATE and _has_only_days(x)]
    clocks = [x for x in columns if x.times and x.times.kind == CLOCK]
    if days and clocks and not _first([x for x in columns if x not in days + clocks], "arrival"):
        return f"{days[0].name}+{(_first(clocks, 'arrival') or clocks[0]).name}"
    finer = [column for column in columns if column not in days] or columns
    return (_first(finer, "arrival") or finer[0]).name


def _has_only_days(column: Column) -> bool:
    assert column.times is not None
    return not (column.times.keys % (DAY * column.times.per_second)).any()
