"""Guess from their names and contents what the columns of a file are for."""

import re
from collections.abc import Sequence
from typing import Any

from .cells import name_key, words_of
from .naming import (
    GAVE_UP,
    MATCHED,
    axis_of,
    is_length,
    is_named,
    may_be_players,
    meaning_of,
    rank_as_player,
)
from .options import NONE
from .outcomes import FEW_UNKNOWN
from .seconds import CLOCK, DATE, DAY
from .survey import DURATIONS, EMPTY, LABELS, NUMBERS, POINTS, TIMES, Column, Survey
from .times.names import ZONE_NAMES

MOST_GROUPS = 50
YES_OR_NO = ("true", "false", "yes", "no")
OF_A_QUEUE = {"patience_column", "leave_column", "group_column", "accepts_columns", "player_column"}
OF_A_QUEUE |= {"timeout"}
DATE_PARTS = ("year", "month", "day", "hour", "minute", "second")


def _named(columns: Sequence[Column], *roles: str) -> list[Column]:
    return [column for column in columns if is_named(column.name, *roles)]


def _likeliest_arrival(columns: Sequence[Column]) -> Column:
    return [*_named(columns, "arrival"), *_named(columns, "time"), *columns][0]


def _follows_a_clock(column: Column) -> bool:
    """Return whether a column holds the zone of a time in another, or its AM or PM."""
    is_zone = re.fullmatch(r"[A-Za-z]+(/[A-Za-z_-]+)+|[+-]\d\d:?\d\d", column.example)
    names_zone = is_named(column.name, "zone") and (is_zone or column.example in ZONE_NAMES)
    return bool(names_zone) or (column.labels <= 2 and column.example.upper() in ("AM", "PM"))


def _holds_outcomes(column: Column) -> bool:
    """A game's result or a payment's status has such a name too, so the labels must bear it out."""
    meanings = set(map(meaning_of, column.texts))
    return GAVE_UP in meanings or (MATCHED in meanings and is_named(column.name, "outcome"))


def uses_of(column: Column, rows: int) -> list[str]:
    """Return the options that could take this column, the likeliest first."""
    name, kind = column.name, column.kind
    if kind == EMPTY or _follows_a_clock(column):
        return ["time_column"] * (kind != EMPTY)
    if kind == LABELS and _holds_outcomes(column):
        return ["outcome_column"]
    if kind == TIMES:
        is_end = is_named(name, "leaving", "ending", "patience")
        return ["leave_column" if is_end else "time_column"]
    is_stay = kind == NUMBERS and is_length(name)
    # A patience is offered even if it cannot be read, so that the user learns why not.
    if kind == DURATIONS or is_named(name, "patience") or is_stay:
        return ["patience_column"]
    if kind == NUMBERS and name.lower() in DATE_PARTS:
        return ["time_column"]
    if kind == NUMBERS and is_named(name, "limit"):
        return ["accepts_columns"]
    if rank_as_player(name) is not None and may_be_players(column.labels, rows):
        return ["player_column"]
    is_readable = kind == POINTS or (kind == NUMBERS and not column.doubts)
    is_location = is_readable and not column.is_counter and not is_named(name, "key")
    is_coded = kind == NUMBERS and column.labels <= 2 < rows and not is_named(name, "count")
    if kind != LABELS and not is_coded:
        return ["column"] * is_location
    uses = ["side_column"] * (column.labels == 2)
    if 2 <= column.labels <= min(MOST_GROUPS, rows / 2):
        uses.insert(0 if is_named(name, "group") else len(uses), "group_column")
    return uses


def _by_use(survey: Survey, taken: dict[str, Any]) -> dict[str, list[Column]]:
    """List the columns that each option could take, without those that are `taken` by another."""
    by_use: dict[str, list[Column]] = {}
    for column in survey.columns:
        owners = [option for option, value in taken.items() if _is_among(column, option, value)]
        for use in owners or uses_of(column, survey.rows):
            by_use.setdefault(use, []).append(column)
    return by_use


def _is_among(column: Column, option: str, value: Any) -> bool:
    names = value if isinstance(value, list) else [str(value)]
    parts = [*names, *(part for name in names for part in re.split("[+,]", name))]
    return "column" in option and name_key(column.name) in map(name_key, parts)


def likely_options(survey: Survey, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options that this file most likely needs, with those that were `given`.

    A role is left open if there is no good guess. Sides and groups change what is played, so those
    are left to the user.
    """
    by_use = _by_use(survey, given)
    # A column that is named as a rating is meant even if it cannot be read, and the error says why.
    unread = [x for x in survey.columns if x.kind == NUMBERS and not uses_of(x, survey.rows)]
    ratings = [x for x in _named(unread, "rating") if not is_named(x.name, "key")]
    options: dict[str, Any] = {"column": _locations(by_use.get("column", []) + ratings)}
    options["time_column"] = _time(by_use.get("time_column", []))
    if is_of_a_queue(survey, options | given):
        options |= _patience(by_use, given, survey.rows)
        players = [x for x in by_use.get("player_column", []) if x.labels + x.blanks < survey.rows]
        players = sorted(players, key=lambda column: rank_as_player(column.name) or 0)
        options["player_column"] = [*(x.name for x in players), None][0]
    options = {name: value for name, value in options.items() if value} | given
    if 0 < max((x.blanks for x in _required(survey, options)), default=0) <= survey.rows / 2:
        options["skip_missing"] = True
    return options


def is_of_a_queue(survey: Survey, options: dict[str, Any]) -> bool:
    """Return whether the file has a clock to replay. Days alone serve only to sort its rows."""
    if not (time := options.get("time_column")):
        return False
    is_days = any(x.name == time and _has_only_days(x) for x in survey.columns)
    return not is_days or bool(options.keys() & OF_A_QUEUE)


def _required(survey: Survey, options: dict[str, Any]) -> list[Column]:
    by_use = _by_use(survey, options)
    needed = options.keys() & {"column", "time_column", "side_column"}
    return [x for use in needed for x in by_use.get(use, []) if _is_among(x, use, options[use])]


def _patience(by_use: dict[str, list[Column]], given: dict[str, Any], rows: int) -> dict[str, Any]:
    """Choose a column of patience; or else that of leaving, with the one that says why."""
    outcomes = by_use.get("outcome_column", [])
    if "outcome_column" in given:
        outcomes = [x for x in outcomes if _is_among(x, "outcome_column", given["outcome_column"])]
    elif "patience_column" in given:
        return {}
    elif "leave_column" not in given and (
        stated := _named(by_use.get("patience_column", []), "patience")
    ):
        return {"patience_column": stated[0].name}
    options: dict[str, Any] = {}
    is_given = bool(given.keys() & {"patience_column", "leave_column"})
    if not is_given and not (options := _leaving(by_use, bool(outcomes), rows)):
        return {}
    if outcomes and "gave_up" not in given:
        options["outcome_column"] = outcomes[0].name
        meanings = {text: meaning_of(text) for text in outcomes[0].texts}
        if meanings and all(meanings.values()):
            labels = [text for text, meaning in meanings.items() if meaning == GAVE_UP]
            has_commas = any("," in label for label in labels)
            options["gave_up"] = labels if has_commas else ",".join(labels) or NONE
    return options


def _leaving(by_use: dict[str, list[Column]], has_outcomes: bool, rows: int) -> dict[str, str]:
    """Choose the column that says when each request left, or else how long it stayed."""
    ends, stays = by_use.get("leave_column", []), by_use.get("patience_column", [])
    stays = [x for x in stays if is_length(x.name) and not is_named(x.name, "limit", "game")]
    if not has_outcomes:  # then only its name can say that they gave up
        ends, stays = _named(ends, "leaving", "patience"), _named(stays, "leaving")
    # With outcomes, it must have a value for those who were matched too.
    full = [x for x in ends + stays if has_outcomes and x.blanks <= FEW_UNKNOWN * rows]
    likeliest = full or ends + stays
    if ends := [column for column in likeliest if column in ends]:
        endings = [x for x in by_use.get("time_column", []) if _follows_a_clock(x)]
        return {"leave_column": _time(_named(ends, "leaving") or ends, endings)}
    return {"patience_column": likeliest[0].name} if likeliest else {}


def alternatives(survey: Survey, chosen: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Return what only the user can know: each a condition, and the options to add if it holds."""
    by_use = _by_use(survey, chosen)
    groups = _named(by_use.get("group_column", []), "group")
    sides = [x for x in by_use.get("side_column", []) if x not in groups]
    worded = [x for x in sides if x.kind == LABELS and x.example.lower() not in YES_OR_NO]
    limits = sorted(by_use.get("accepts_columns", []), key=lambda x: is_named(x.name, "upper"))
    sides = _named(sides, "side")[:1] or worded * (len(worded) == 1)
    found: list[tuple[str, dict[str, Any]]] = []
    if names := [column.name for column in groups]:
        shown = " and ".join(map(repr, names))
        found.append((f"requests meet only if they agree in {shown}", {"group_column": names}))
    if len(names := [column.name for column in limits]) == 2:
        condition = f"{names[0]!r} and {names[1]!r} are the limits of a partner's rating"
        found.append((condition, {"accepts_columns": names}))
    if sides:
        condition = f"a match needs one of each label in {sides[0].name!r}"
        found.append((condition, {"side_column": sides[0].name}))
    settled = chosen.keys() | (set() if is_of_a_queue(survey, chosen) else OF_A_QUEUE)
    found = [(text, options) for text, options in found if not options.keys() & settled]
    point = [x for name in chosen["column"] for x in survey.columns if x.name == name]
    if len(point) == 2 and all(map(_may_be_degrees, point)):
        x, y = (column.name for column in point)
        condition = f"{x!r} is the longitude and {y!r} the latitude"
        found.append((condition, {"column": [y, x], "metric": "great-circle"}))
    return found


def _may_be_degrees(column: Column) -> bool:
    """The places of one region lie close together, compared with their distance from 0."""
    low, high = column.extent or (0, 0)
    return not axis_of(column.name) and high - low < abs(low + high) / 2 <= 180


def _locations(columns: list[Column]) -> list[str]:
    """Go by the names; or else take the only column of numbers that could be meant."""
    columns = [x for x in columns if not is_named(x.name, "derived", "count")]
    if ratings := _named(columns, "rating"):
        return [ratings[0].name]
    if point := _point(columns):
        return point
    # Half of a place is no location.
    columns = [x for x in columns if not axis_of(x.name)]
    likeliest = _named(columns, "quantity") or columns
    return [likeliest[0].name] if len(likeliest) == 1 else []


def _point(columns: list[Column]) -> list[str]:
    """Find the coordinates of one point, whose names differ only in the axis."""
    points: dict[tuple[str, ...], dict[str, str]] = {}
    for column in columns:
        words = words_of(column.name)
        axes = [axis_of(word) or word for word in words]
        for at, axis in enumerate(axes):
            if axis in ("latitude", "longitude", "x", "y", "z"):
                rest = (*words[:at], *words[at + 1 :], *re.findall(r"\d+", column.name))
                points.setdefault(rest, {}).setdefault(axis, column.name)
    for wanted in (("latitude", "longitude"), ("x", "y", "z"), ("x", "y")):
        for point in points.values():
            if point.keys() >= set(wanted):
                return [point[axis] for axis in wanted]
    return []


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
    elif days and clocks and not _named(whole, "arrival"):
        parts = [_likeliest_arrival(days), _likeliest_arrival(clocks)]
    else:
        parts = [_likeliest_arrival(whole + clocks or days)] if whole + clocks + days else []
    if parts and not (parts[0].times and (parts[0].times.zone or parts[0].times.is_epoch())):
        parts += sorted(endings, key=lambda column: is_named(column.name, "zone"))[:2]
    return "+".join(dict.fromkeys(column.name for column in parts))


def _has_only_days(column: Column) -> bool:
    if (times := column.times) is None:  # its order may be in doubt
        return column.kind == TIMES and ":" not in column.example and len(column.example) >= 8
    return times.kind == DATE and not (times.keys % (DAY * times.per_second)).any()


def _may_be_clock(column: Column) -> bool:
    if (times := column.times) is None:
        return False
    return times.kind == CLOCK or any(x.startswith("%H") for x in times.also_fit)
