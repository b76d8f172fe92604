"""Read every column of a file in each way that it might be meant, to say what it holds."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from ..support.formatting import duration_text
from .cells import clean, counted, is_missing, is_number, quote, words_of
from .dropping import drop_named_rows
from .labels import read_labels
from .naming import axis_of, is_length, is_named, rank_as_player
from .numbers import parse_numbers
from .options import Options
from .seconds import DATE, Times
from .sources import read_table
from .table import SAMPLE_ROWS, Table, mostly
from .times.column import hints_of, read_times
from .times.durations import is_duration, read_durations, unit_in_name
from .times.sequence import in_sequence

NUMBERS, TIMES, DURATIONS, LABELS, POINTS, EMPTY = range(6)
SHOWN_LABELS = 4
MOST_KEPT_LABELS = 12


@dataclass
class Column:
    """What one column holds.

    Attributes:
        name: As --column takes it, which is its position if another has the same.
        kind: NUMBERS, TIMES, DURATIONS, LABELS, POINTS or EMPTY.
        reading: How it would be read, and the values that gives.
        doubts: The errors that reading it would bring.
        blanks: How many of its cells have no value.
        labels: How many distinct values it has.
        times: Its times, if it holds any.
        example: Its first value.
        texts: Its distinct values, if it has only a few.
        extent: Its least and its greatest number, if it holds any.
        is_counter: Whether its numbers only count the rows.
    """

    name: str
    kind: int
    reading: str
    doubts: list[str] = field(default_factory=list)
    blanks: int = 0
    labels: int = 0
    times: Times | None = None
    example: str = ""
    texts: list[str] = field(default_factory=list)
    extent: tuple[float, float] | None = None
    is_counter: bool = False


@dataclass
class Survey:
    """The columns of a file, with the number of its rows and the reader's notes on its layout."""

    columns: list[Column]
    rows: int
    unit: str
    notes: list[str]


class _ForAllColumns(Options):
    """Options with which no column has to be chosen, as all are read."""

    takes_all = True


def survey(source: Any, given: dict[str, Any]) -> Survey:
    """Read all columns. Of the `given` reading options, those on how values are written count."""
    options = _ForAllColumns(**given)
    options.missing = tuple(x for x in options.missing if "=" in x)  # others would apply to all
    hints_of(options)
    table = read_table(source, options)
    drop_named_rows(table, options)
    rows = len(table.cells[0])
    if not rows:
        raise LineMatchError("The data has no rows. Check that it was exported in full.")
    columns = [_describe(cells, table, options) for cells in table.cells.values()]
    for at, column in enumerate(columns):
        if table.names.count(column.name) > 1:
            column.name = str(at + 1)
    return Survey(columns, rows, table.unit, table.notes)


def _describe(cells: pd.Series, table: Table, options: Options) -> Column:
    first = cells.dropna().head(SAMPLE_ROWS)
    sample = [text for text in map(clean, first) if not is_missing(text)]
    column = Column(str(cells.name), EMPTY, "No values", example=next(iter(sample), ""))
    if len(first) and isinstance(first.iloc[0], list | tuple | np.ndarray):
        return replace(column, kind=POINTS, reading=f"Lists such as {quote(first.iloc[0])}")
    labels = read_labels(cells)
    counts = np.bincount(labels.codes, minlength=len(labels.texts))
    column.labels = int(np.count_nonzero(counts[[text is not None for text in labels.texts]]))
    if all(text is None or is_missing(text) for text in labels.texts):
        return column
    if column.labels <= MOST_KEPT_LABELS:
        column.texts = [text for text in labels.texts if text is not None]

    reader = None
    if cells.dtype.kind in "iuf" or mostly(is_number, sample):
        reader = _as_numbers
    elif cells.dtype.kind == "m" or (mostly(is_duration, sample) and not _names_a_time(column)):
        reader = _as_durations
    elif cells.dtype.kind == "M" or mostly(_may_be_time, sample):
        reader = _as_times
    if reader is not None:
        own = replace(table.without_notes(), decimal=options.decimal)
        try:
            reader(column, cells, own, options)
        except LineMatchError as error:
            column.doubts.append(str(error))
        column.reading = " ".join([f"{column.reading}.", *own.notes]).removesuffix(".")
    if column.kind == EMPTY:
        commonest = [at for at in np.argsort(-counts, kind="stable") if counts[at]]
        texts = [quote(x) for at in commonest[: SHOWN_LABELS + 1] if (x := labels.texts[at])]
        listing = ", ".join(texts[:SHOWN_LABELS]) + ", ..." * (column.labels > SHOWN_LABELS)
        column.kind, column.reading = LABELS, f"{counted(column.labels, 'label')}: {listing}"
        column.blanks = int(counts[[text is None for text in labels.texts]].sum())
    return column


def _names_a_time(column: Column) -> bool:
    name, events = column.name, ("arrival", "leaving", "ending")
    if is_named(name, "rating", "key", "count") or axis_of(name) or is_length(name):
        return False
    if column.kind != NUMBERS or is_named(name, "time"):
        return is_named(name, "time", *events)
    # Numbers called left_ms are times, and those called start_price are not.
    words = [word for word in words_of(name) if not unit_in_name(f"in {word}")]
    return len(words) == 1 and is_named(words[0], *events) and not set(column.texts) & {"0", "1"}


def _may_be_time(text: str) -> bool:
    """Return whether a text looks enough like a time for the reader's error to be of interest."""
    patterns = r"\d:\d\d|\b\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|^\d{8}[T _]\d|\b(19|20)\d\d\b|\d年"
    return len(text) < 80 and (bool(re.search(patterns, text)) or is_duration(text))


def _as_numbers(column: Column, cells: pd.Series, table: Table, options: Options) -> None:
    column.kind, column.reading = NUMBERS, "Numbers"
    values = parse_numbers(cells, table, may_be_infinite=True)
    column.blanks, known = int(np.isnan(values).sum()), values[np.isfinite(values)]
    if not len(known):
        return
    column.extent = float(known.min()), float(known.max())
    column.is_counter = known.min() <= 1 and bool((np.diff(known) == 1).all())
    low, middle, high = (
        f"{x:,.{7 if abs(x) < 1e7 else 19}g}" for x in (known.min(), np.median(known), known.max())
    )
    column.reading = f"Numbers from {low} to {high}, with the median {middle}"
    is_time = _names_a_time(column) or column.name in options.time_column
    if rank_as_player(column.name) is not None and not is_time:
        return
    if is_time or (np.median(known) > 1e7 and not is_named(column.name, "key")):
        trial, own = replace(column, doubts=[]), table if is_time else table.without_notes()
        _as_times(trial, cells, own, options)
        if is_time or (trial.times and (trial.times.kind == DATE or trial.times.is_epoch())):
            vars(column).update(vars(trial))


def _as_times(column: Column, cells: pd.Series, table: Table, options: Options) -> None:
    """The options for times hold for the --time-column, or for any if none is named."""
    is_meant = not options.time_column or column.name in options.time_column + options.leave_column
    hints = hints_of(options if is_meant else Options(date_order=options.date_order))
    if column.kind == EMPTY and (_names_a_time(column) or (is_meant and options.time_column)):
        column.kind, column.reading = TIMES, f"Times such as {quote(cells.dropna().iloc[0])}"
    try:
        times, missing, _ = read_times(
            [cells], table, hints, options.time_unit if is_meant else None
        )
    except LineMatchError as error:
        if column.kind == EMPTY and "--date-order" not in str(error):
            return  # labels, then
        column.kind, column.reading = TIMES, f"Times such as {quote(cells.dropna().iloc[0])}"
        raise
    if missing.all():
        return
    times = times._replace(keys=times.keys[~missing])
    column.kind, column.times, column.blanks = TIMES, times, int(missing.sum())
    column.times = times = in_sequence(times, cells[~missing], table)
    if times.question is None:
        column.reading = f"Times {times.manner()}, {times.extent()}. {times.remark}".rstrip(". ")
    else:
        column.doubts.append(times.question)


def _as_durations(column: Column, cells: pd.Series, table: Table, options: Options) -> None:
    column.kind, column.reading = DURATIONS, f"Durations such as {quote(cells.dropna().iloc[0])}"
    seconds = read_durations(cells, table, options.patience_unit, "--patience-unit")
    column.blanks, known = int(np.isnan(seconds).sum()), seconds[np.isfinite(seconds)]
    if len(known):
        low, middle, high = map(duration_text, (known.min(), np.median(known), known.max()))
        column.reading = f"Durations from {low} to {high}, with the median {middle}"
