"""What the order of a log's rows tells of its times, and what looks wrong in them."""

import re

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ...support.formatting import duration_text
from ..options import question
from ..seconds import CLOCK, DATE, DAY, FIRST_DAY, YEAR, YEARLESS, Times
from ..table import Table
from .zones import HOUR, JITTER

IN_ORDER = 0.9  # the share of steps that go forward, in a log that counts as being in order
ENOUGH_ROWS = 10  # so many are not in order by chance
CHANGE_MONTHS = (3, 4, 9, 10, 11)  # in which clocks change, in one half of the world or the other
MOST_HOURS = 10**6  # a century
LAST_OF_FEBRUARY = 58  # days after 1 January
_GIVE_ZONE = "Give the log's --time-zone, such as Europe/Berlin; or UTC if its clock never changes."
# By the period of some times: what they lack, where they start again, and the period's name.
_WORDS = {HOUR: ("hours", "the full hour", "hour"), DAY: ("dates", "midnight", "day")}


def period_of(times: Times) -> int | None:
    """Return after how many of their units times start again, if they lack a larger part."""
    if times.kind == CLOCK:
        has_hours = re.search("%[-#_]?[HIklTXRr]", "".join(times.formats))
        return (DAY if has_hours else HOUR) * times.per_second
    if times.kind != YEARLESS:
        return None
    is_leap = _moment(times, times.keys.max()).is_leap_year
    return (365 + is_leap) * DAY * times.per_second


def in_sequence(times: Times, cells: pd.Series, table: Table) -> Times:
    """Place times that lack a date or a year, and stop at a clock that seems to have gone back.

    `times` and `cells` hold the rows in the file's order, and none is missing.
    """
    if (period := period_of(times)) is None:
        if times.kind == DATE and times.zone is None:
            _check_steps_back(times, cells, table)
        return times
    end = FIRST_DAY * DAY * times.per_second + period
    if times.kind == CLOCK and times.zone is None and times.keys.max() >= end:
        return times  # it counts on by itself, as past 24:00
    lacking, turn, lap = _WORDS.get(period // times.per_second, ("years", "the new year", "year"))
    steps = np.diff(times.keys)
    direction = -1 if np.sign(steps[np.abs(steps) < period // 2]).sum() < 0 else 1
    steps = (steps * direction)[::direction]
    laps = _laps(steps, period)
    if laps is not None:
        first = cells.index[::direction][(laps > 0).argmax()]
        table.notes.append(
            f"Column {cells.name!r} has no {lacking}, and is in order but for passing {turn}. So "
            f"took {table.unit} {first} to begin the next {lap}."
        )
        times = times._replace(keys=times.keys + laps[::direction] * period)
    else:
        table.notes.append(f"Column {cells.name!r} has no {lacking}: sorted it as a single {lap}.")
        if _is_in_order(steps) and (is_back := steps < -period // 24).any():
            table.ask(
                "steps-back",
                f"{table.place(cells[::direction], int(is_back.argmax()) + 1)} steps back by "
                f"{duration_text(-steps[is_back.argmax()] / times.per_second)}, in a log that is "
                f"otherwise in order. If it covers more than one {lap}, join its {lacking} to the "
                f"--time-column, as in {lap}+{cells.name}.",
            )
    if times.kind == YEARLESS and period == YEAR * times.per_second:
        _note_leap_day(times, cells, table)
    return times


def _laps(steps: np.ndarray, period: int) -> np.ndarray | None:
    """Count the periods before each row, if the rows are in order but for starting again."""
    slack = period // 24
    turns = (steps < -period // 2).astype(np.int64) - (steps > period - slack)
    laps, mended = np.r_[0, turns.cumsum()], steps + turns * period
    if laps[-1] <= 0 or laps.min() < 0 or mended.min() < -slack:
        return None
    is_plain = mended[turns > 0].max() <= 2 * slack or len(steps) >= ENOUGH_ROWS
    return laps if is_plain else None


def _is_in_order(steps: np.ndarray) -> bool:
    """One step back is allowed for, however short the log."""
    back, forward = int(np.count_nonzero(steps < 0)), int(np.count_nonzero(steps > 0))
    return back <= max((1 - IN_ORDER) * forward, min(forward - 1, 1))


def _moment(times: Times, key: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(key), times.unit))  # type: ignore[call-overload]


def _note_leap_day(times: Times, cells: pd.Series, table: Table) -> None:
    days = (times.keys // (DAY * times.per_second) - np.datetime64("2001", "D").astype(int)) % 365
    if ((days[:-1] <= LAST_OF_FEBRUARY) & (days[1:] > LAST_OF_FEBRUARY)).any():
        table.notes.append(f"Took the February in column {cells.name!r} to have 28 days.")


def _check_steps_back(times: Times, cells: pd.Series, table: Table) -> None:
    """Look for the end of summer time, and for a clock of twelve hours that lacks AM and PM."""
    steps = np.diff(times.keys)
    if not _is_in_order(steps):
        if not _is_in_order(steps := -steps[::-1]):
            return
        times, cells = times._replace(keys=times.keys[::-1]), cells[::-1]  # the newest was first
    hour = HOUR * times.per_second
    back = np.flatnonzero(steps < -JITTER * times.per_second)
    before, after = times.keys[back] // hour, times.keys[back + 1] // hour
    is_one_day = before // 24 == after // 24
    for at in back[(before == after) & ((before + 1) % 24 <= 4)][:1000]:
        if _may_be_change(_moment(times, times.keys[at])):
            raise LineMatchError(
                f"{table.place(cells, at + 1)} steps back within an hour in which summer time may "
                f"have ended, so two hours would be played as one. {_GIVE_ZONE}"
            )
    if (is_new_day := is_one_day & (before - after >= 20)).any():
        table.ask(
            "steps-back",
            f"{table.place(cells, back[is_new_day.argmax()] + 1)} steps back by nearly a day, in a "
            "log that is otherwise in order. If its clock passes midnight before its date changes, "
            "give the clock alone as the --time-column.",
        )
    is_afternoon = is_one_day & (before % 24 == 12) & (after % 24 < 12)
    if is_afternoon.any() and np.isin(times.keys // hour % 24, range(1, 13)).all():
        table.ask(
            "steps-back",
            f"{table.place(cells, back[is_afternoon.argmax()] + 1)} steps back from 12 o'clock, "
            "and no hour is above 12. If AM and PM were lost, mornings and afternoons would be "
            "played as one: export the times with 24 hours.",
        )


def question_on_hours(times: Times) -> str | None:
    """Look among sorted times for an empty or a doubled hour, where clocks may have changed."""
    if times.kind != DATE or times.zone:
        return None
    first, last = (times.keys[[0, -1]] // (HOUR * times.per_second)).tolist()
    if last - first > MOST_HOURS:
        return None
    edges = np.arange(first, last + 2) * (HOUR * times.per_second)
    counts = np.diff(times.keys.searchsorted(edges))
    before, own, after = counts[:-2], counts[1:-1], counts[2:]
    usual = np.maximum(before, after)
    is_empty = (own == 0) & (np.minimum(before, after) >= ENOUGH_ROWS)
    is_doubled = (own > 1.5 * usual) & (own > usual + 4 * np.sqrt(usual)) & (usual >= ENOUGH_ROWS)
    for hour in first + 1 + np.flatnonzero(is_empty | is_doubled):
        if _may_be_change(start := _moment(times, hour * HOUR * times.per_second)):
            return (
                f"Column {times.column!r} has {counts[hour - first]:,} requests in the hour from "
                f"{start}, unlike the hours around it, as if summer time began or ended. "
                f"{_GIVE_ZONE}"
            )
    return None


def _may_be_change(start: pd.Timestamp) -> bool:
    """Return whether clocks change somewhere in the hour that begins at `start`."""
    end = start + pd.Timedelta(hours=1)
    return end.hour <= 4 and end.day_name() == "Sunday" and end.month in CHANGE_MONTHS


def question_on_gap(times: Times, rows: np.ndarray, cells: pd.Series, table: Table) -> str | None:
    """Look for a year with no request. `times` are sorted, and `rows` tells whose each is."""
    if len(rows) < 2 or "gaps" in table.as_is:
        return None
    steps = np.diff(times.keys.astype(np.float64))
    at = int(steps.argmax())
    if (seconds := steps[at] * times.seconds_each) < YEAR:
        return None
    is_early = at + 1 <= len(rows) / 2  # the side with fewer rows is the suspect
    odd = np.zeros(len(cells), bool)
    odd[rows[: at + 1] if is_early else rows[at + 1 :]] = True
    suspect = rows[at] if is_early else rows[at + 1]
    remedy = table.advice_to_drop(cells, odd) or "Check the unit and the format of the times."
    return question(
        "gaps",
        f"{table.cell(cells, suspect)}, and the nearest of "
        f"the rest is {duration_text(seconds)} {'later' if is_early else 'earlier'}. {remedy}",
    )
