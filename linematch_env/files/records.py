"""The one entry point for reading users' data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .options import Options, column_names
from .seconds import Times


@dataclass(frozen=True)
class Records:
    """The requests of a file or table, in order of arrival.

    Attributes:
        locations: Finite float64 values: `(rows,)` for one column, `(rows, k)` for k columns.
        sides: The side of each row, 0 or 1 as int8, or None without a side column.
        times: The time column, or None.
        patience: The patience column in seconds, infinite where it is blank; or None.
        notes: What the user should be told about how the data was read.
    """

    locations: np.ndarray
    sides: np.ndarray | None
    times: Times | None
    patience: np.ndarray | None
    notes: tuple[str, ...]


def read_records(
    source: Any,
    *,
    column: str | Sequence[str] | None = None,
    side_column: str | None = None,
    time_column: str | None = None,
    time_unit: str | None = None,
    patience_column: str | None = None,
    skip_missing: bool = False,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> Records:
    """Read requests from a file or from a table in memory.

    Args:
        source: A path, or an array, list, pandas Series or DataFrame.
        column: The location column or columns, by name or by position from 1. It may be left
            out when only one column holds numbers.
        side_column: A column that holds exactly two labels.
        time_column: A column of dates or numbers by which the rows are stably sorted.
        time_unit: What those numbers count, for a queue: "ns", "us", "ms", "s", "min", "h" or "d".
        patience_column: For a queue, the seconds after which each request gives up, or a blank.
        skip_missing: Drop rows with a missing value instead of refusing them.
        decimal: The decimal mark, "." or ",".
        date_order: "day-first" or "month-first", for dates such as 01/02/2024.
        encoding: The name of a text encoding, such as "cp1251".
        delimiter: The character between fields, or "tab" or "space".
        header: Whether the table has a row of column names.
        sheet: The worksheet of an xlsx file.

    Raises:
        LineMatchError: If the data is unreadable, ambiguous or too large.

    Example:
        >>> read_records([1500, None, 1320], skip_missing=True).locations
        array([1500., 1320.])
    """
    # Both import pandas, which is too slow to load with the package.
    from .convert import convert
    from .sources import read_table

    options = Options(
        columns=column_names(column),
        side_column=None if side_column is None else str(side_column),
        time_column=None if time_column is None else str(time_column),
        skip_missing=skip_missing,
        decimal=decimal,
        date_order=date_order,
        encoding=encoding,
        delimiter=delimiter,
        header=header,
        sheet=None if sheet is None else str(sheet),
        time_unit=time_unit,
        patience_column=None if patience_column is None else str(patience_column),
    )
    table = read_table(source, options)
    return Records(*convert(table, options), tuple(dict.fromkeys(table.notes)))  # type: ignore[call-arg]
