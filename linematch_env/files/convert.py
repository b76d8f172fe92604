"""From chosen columns to locations and sides, in order of arrival."""

from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import counted, fold, is_missing, quote
from .dropping import ask_about_totals, drop_named_rows
from .labels import read_groups, read_limits, read_players, unused_players
from .numbers import parse_numbers
from .options import Options, Records
from .outcomes import with_outcomes
from .seconds import Times
from .table import Table, distinct
from .times.column import hints_of, read_times
from .times.patience import Arrival, read_patience
from .times.sequence import in_sequence, question_on_gap, question_on_hours

TIED = 0.2  # the share of rows with the time of the one before, that is worth a note


def convert(table: Table, options: Options) -> Records:
    table.decimal = options.decimal or table.decimal
    drop_named_rows(table, options)
    columns = [table.cells[at] for at in table.locations]
    if columns[0].empty:
        raise LineMatchError("The data has no rows. Check that it was exported in full.")
    numbers = [parse_numbers(cells, table) for cells in columns]
    gaps = list(zip(columns, map(np.isnan, numbers), strict=True))
    sides = side_names = times = arrival = None
    if table.side:
        codes, labels = _labels(side := table.cells[table.side[0]])
        gaps.append((side, codes < 0))
    if table.times:
        parts = [table.cells[at] for at in table.times]
        times, no_time, time = read_times(parts, table, hints_of(options), options.time_unit)
        arrival = Arrival(times, no_time)
        gaps.append((time, no_time))

    rows, has_many_ties = _complete_rows(gaps, table, options), False
    if options.totals is None:
        ask_about_totals(table, numbers[0], rows)
    patience = read_patience(table, options, arrival)
    if table.side:
        sides, side_names = _sides(side, codes, rows, labels, table)
    if times is not None:
        rows, times, has_many_ties = _by_time(times, time, rows, table, options.shuffle_ties)
    locations = numbers[0] if len(numbers) == 1 else np.column_stack(numbers)
    patience = patience and with_outcomes(patience, rows, sides, table, options)
    restrictions = _restrictions(table, numbers[0], rows)
    return Records(
        locations[rows],
        tuple(str(cells.name) for cells in columns),
        None if sides is None else sides[rows],
        times,
        patience,
        tuple(dict.fromkeys(table.notes)),
        has_many_ties,
        side_names=side_names,
        unused_players=unused_players(table),
        as_is=options.as_is,
        **restrictions,
    )


def _restrictions(table: Table, ratings: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
    """Return the fields of `Records` that say who may meet whom, for these rows."""
    fields: dict[str, Any] = {}
    if table.groups:
        fields["groups"] = read_groups(table).of_rows(rows)
    if (cells := table.cells_of("player")) is not None:
        fields["players"] = read_players(cells, table).of_rows(rows)
    if table.roles.keys() & {"lowest", "highest"}:
        fields["accepts"] = read_limits(table, ratings)[rows]
    return fields


def _complete_rows(
    gaps: list[tuple[pd.Series, np.ndarray]], table: Table, options: Options
) -> np.ndarray:
    """Find the rows in which no chosen column lacks a value."""
    incomplete = np.logical_or.reduce([missing for _, missing in gaps])
    if incomplete.all():
        name = max(gaps, key=lambda gap: gap[1].sum())[0].name
        raise LineMatchError(f"Every {table.unit} has a missing value. Check column {name!r}.")
    if incomplete.any():
        dropped = f"{counted(int(incomplete.sum()), table.unit)} with missing values"
        table.notes.append(f"Dropped {dropped}.")
        if not options.skip_missing:
            cells, missing = next(gap for gap in gaps if gap[1][incomplete.argmax()])
            raise LineMatchError(
                f"{table.place(cells, int(missing.argmax()))} has a missing value. "
                f"Fill it in, or pass --skip-missing to drop {dropped}."
            )
    return np.flatnonzero(~incomplete)


def _by_time(
    times: Times, cells: pd.Series, rows: np.ndarray, table: Table, shuffles_ties: bool
) -> tuple[np.ndarray, Times, bool]:
    """Return these rows in order of time, their times, and whether many of those are equal."""
    keys = times.keys.astype(np.float64 if times.keys.dtype.kind == "f" else np.int64, copy=False)
    kept = slice(None) if len(rows) == len(keys) else rows
    keys = in_sequence(times._replace(keys=keys[kept]), cells.iloc[kept], table).keys
    if shuffles_ties:
        order = np.random.default_rng(0).permutation(len(rows))
        keys, rows = keys[order], rows[order]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    is_new = np.r_[True, keys[1:] != keys[:-1]]
    has_many_ties = bool(not shuffles_ties and 1 - is_new.mean() > TIED)
    if has_many_ties:
        table.notes.append(
            f"{counted(len(rows), table.unit)} share {counted(int(is_new.sum()), 'time')}, so the "
            "export's order decides among ties. Try --shuffle-ties, or export finer times."
        )
    times, rows = times._replace(keys=keys), rows[order]
    question = (
        times.question or question_on_hours(times) or question_on_gap(times, rows, cells, table)
    )
    return rows, times._replace(question=question), has_many_ties


def _labels(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Give each row's position among the sorted labels, or -1 if it has none, and the labels."""

    def key_of(text: str) -> tuple[float, str]:  # Red and red are one label, as are 1 and 1.0
        number = pd.to_numeric(text, errors="coerce")
        return (number, "") if np.isfinite(number) else (np.inf, fold(text))

    codes, texts = distinct(cells)
    shown = dict(sorted((key_of(text), text) for text in texts if not is_missing(text)))
    position = {key: at for at, key in enumerate(shown)}
    found = np.array([-1 if is_missing(text) else position[key_of(text)] for text in texts])
    return found[codes], list(shown.values())


def _sides(
    cells: pd.Series, codes: np.ndarray, rows: np.ndarray, labels: list[str], table: Table
) -> tuple[np.ndarray, tuple[str, str]]:
    """Return each row's side, and the two labels. The one that sorts first is side 0."""
    counts, need = np.bincount(codes[rows]), "but --side-column needs exactly two labels"
    usual = sorted(np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), 2)])
    first, *second = (quote(labels[at]) for at in usual)
    if not second:
        raise LineMatchError(f"Column {cells.name!r} holds only {first}, {need}.")
    if np.count_nonzero(counts) > 2:
        remedy = f"besides {first} and {second[0]}, {need}. Correct it, or choose another column."
        table.refuse(cells.iloc[rows], ~np.isin(codes[rows], usual), remedy)
    table.notes.append(f"In column {cells.name!r}, {first} is side 0 and {second[0]} is side 1.")
    return (codes == usual[1]).astype(np.int8), (labels[usual[0]], labels[usual[1]])
