"""Take out what is no data: repeated headers, totals, and the values that --missing names."""

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import counted, is_number, name_key, quote
from .numbers import parse_numbers
from .options import Options
from .table import Table, distinct, for_shell


def drop_named_rows(table: Table, options: Options) -> None:
    """Drop the headers of files that were joined, and apply --missing.

    If all columns are read, none is known to be needed, so a value named for one keeps its row.
    """
    first = table.cells[table.locations[0]]
    if first.dtype.kind not in "iuf" and not is_number(str(first.name)):
        found = [_among(cells, [str(cells.name)]) for cells in table.cells.values()]
        _drop(table, np.logical_and.reduce(found), "with the header again")
    anywhere = []
    for given in options.missing:
        if (named := _column_and_value(given, table)) is None:
            anywhere.append(given)
        else:
            position, value = named
            is_required = position in table.required and not options.takes_all
            _apply_to_column(table, position, value, is_required)
    if anywhere:
        _apply_to_all(table, anywhere)
    if options.totals == "drop":
        _drop(table, table.cells[table.locations[0]].index.isin(table.total_rows), "of totals")
        cells = table.cells[table.locations[0]]
        if (
            len(cells)
            and not options.takes_all
            and table.ends_in_total(parse_numbers(cells, table))
        ):
            _drop(table, cells.index == cells.index[-1], "of totals")


def ask_about_totals(table: Table, values: np.ndarray, rows: np.ndarray) -> None:
    """Stop if one of the `rows` that would be played looks like a total. `values` has them all."""
    cells = table.cells[table.locations[0]]
    remedy = "Give --totals drop to leave out such rows, or --totals keep if they are requests."
    if table.total_rows:
        kept = cells.iloc[rows]
        table.refuse(kept, kept.index.isin(table.total_rows), f"in a row of totals. {remedy}")
    if rows[-1] == len(cells) - 1 and (reason := table.ends_in_total(values)):
        raise LineMatchError(f"{table.cell(cells, len(cells) - 1)}, which {reason}. {remedy}")


def _column_and_value(given: str, table: Table) -> tuple[int, str] | None:
    """Read "rating=0", if that is a chosen column. Either part may hold an equals sign itself."""
    for cut in (at for at, mark in enumerate(given) if mark == "="):
        for position in table.positions:
            if name_key(given[:cut]) in (name_key(table.names[position]), str(position + 1)):
                return position, given[cut + 1 :]
    return None


def _apply_to_column(table: Table, position: int, value: str, is_required: bool) -> None:
    """Drop the rows that cannot do without this column. In any other, the value is a blank."""
    cells = table.cells[position]
    rows, what = _among(cells, [value]), f"{quote(value)} in column {cells.name!r}"
    if is_required:
        _drop(table, rows, f"with {what}")
    elif rows.any():
        is_exact = cells.dtype.kind in "iu"  # a NaN among them would round long numbers
        table.cells[position] = (cells.astype("Int64") if is_exact else cells).mask(rows)
        table.notes.append(f"Took {what} for a blank, in {counted(int(rows.sum()), table.unit)}.")


def _apply_to_all(table: Table, values: list[str]) -> None:
    found = {at: _among(cells, values) for at, cells in table.cells.items()}
    names = [table.names[at] for at, rows in found.items() if rows.any()]
    shown = " or ".join(map(quote, values))
    if len(names) > 1 and any(map(is_number, values)):
        scoped = for_shell(f"{names[0]}={next(filter(is_number, values))}")
        raise LineMatchError(
            f"--missing finds {shown} in the columns {', '.join(map(repr, names))}. It may be a "
            f"true value in some. Write it as --missing {scoped} for each column that you mean."
        )
    if not names and "=" in values[0]:
        raise LineMatchError(
            f"--missing {shown} names no column that is read, and no value in one. Correct it, or "
            "leave it out."
        )
    _drop(table, np.logical_or.reduce(list(found.values())), f"with {shown}")


def _among(cells: pd.Series, texts: list[str]) -> np.ndarray:
    if cells.dtype.kind in "iuf":
        numbers = pd.to_numeric(texts, errors="coerce")
        return cells.isin(numbers).to_numpy(bool) & cells.notna().to_numpy()
    codes, found = distinct(cells)
    return found.map(name_key).isin(list(map(name_key, texts))).to_numpy(bool)[codes]


def _drop(table: Table, rows: np.ndarray, kind: str) -> None:
    if len(rows) and rows.all():
        raise LineMatchError(f"No {table.unit} is left, after dropping those {kind}.")
    if rows.any():
        table.cells = {at: cells[~rows] for at, cells in table.cells.items()}
        table.notes.append(f"Dropped {counted(int(rows.sum()), table.unit)} {kind}.")
