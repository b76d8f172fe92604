"""From chosen columns to locations and sides, in order of arrival."""

from typing import Any

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import counted
from .numbers import parse_numbers
from .options import Options
from .seconds import Times
from .sides import parse_labels, to_sides
from .table import Table
from .times import parse_times


def convert(table: Table, options: Options) -> tuple[Any, ...]:
    """Give the locations, sides, times and patience, sorted by time. Adds to the table's notes."""
    if table.locations[0].empty:
        raise LineMatchError("The data has no rows. Check that it was exported in full.")
    table.decimal = options.decimal or table.decimal
    patience = _patience(table.locations.pop(), table) if options.patience_column else None
    numbers = [parse_numbers(cells, table) for cells in table.locations]
    gaps = list(zip(table.locations, map(np.isnan, numbers), strict=True))
    if table.side is not None:
        codes, labels = parse_labels(table.side)
        gaps.append((table.side, codes < 0))
    if table.time is not None:
        keys, no_time, unit = parse_times(table.time, table, options.date_order)
        gaps.append((table.time, no_time))

    kept = _complete_rows(gaps, table, options.skip_missing)
    locations = (numbers[0] if len(numbers) == 1 else np.column_stack(numbers))[kept]
    sides, times, patience = None, None, None if patience is None else patience[kept]
    if table.side is not None:
        sides = to_sides(table.side.iloc[kept], codes[kept], labels, table)
    if table.time is not None:
        from .ordering import stable_order  # Imports numba, which plain reading does not need.

        order = stable_order(keys[kept])
        locations = locations[order]
        sides, patience = (None if each is None else each[order] for each in (sides, patience))
        if unit and options.time_unit:
            raise LineMatchError(f"Column {table.time.name!r} holds dates: leave out --time-unit.")
        keys = np.array(keys[kept][order], np.float64 if keys.dtype.kind == "f" else np.int64)
        times = Times(keys, unit or options.time_unit, str(table.time.name), bool(unit))
    # A view could change with the caller's array, or keep a mapped file open.
    return np.require(locations, requirements=["OWNDATA", "WRITEABLE"]), sides, times, patience


def _patience(cells: pd.Series, table: Table) -> np.ndarray:
    """A blank is somebody who never gave up."""
    seconds = parse_numbers(cells, table)
    table.refuse(cells, seconds < 0, "but a patience is at least 0 seconds.")
    return np.where(np.isnan(seconds), np.inf, seconds)


def _complete_rows(
    gaps: list[tuple[pd.Series, np.ndarray]], table: Table, skip_missing: bool
) -> np.ndarray | slice:
    """Select the rows in which no chosen column lacks a value."""
    incomplete = np.logical_or.reduce([missing for _, missing in gaps])
    if not incomplete.any():
        return slice(None)
    cells, missing = next(gap for gap in gaps if gap[1][incomplete.argmax()])
    if incomplete.all():
        emptiest, _ = max(gaps, key=lambda gap: gap[1].sum())
        raise LineMatchError(
            f"Every {table.unit} has a missing value. Check column {emptiest.name!r}."
        )
    dropped = counted(int(incomplete.sum()), table.unit)
    if not skip_missing:
        raise LineMatchError(
            f"{table.place(cells, missing)} has a missing value. "
            f"Fill it in, or pass --skip-missing to drop {dropped} with missing values."
        )
    table.notes.append(f"Dropped {dropped} with missing values.")
    return ~incomplete
