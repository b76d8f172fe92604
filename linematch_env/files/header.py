"""Find where a table starts among its first rows, in text and in worksheets alike."""

import re
from collections import Counter
from dataclasses import dataclass

from ..support.errors import LineMatchError
from .cells import counted, is_missing, is_total, is_value, quote
from .columns import name_key
from .options import Options

Row = list[str]

TOTALS_NOTE = "Skipped the row of totals below the table."

_MAX_TITLE_ROWS = 100
# Such as "about 1500" or a spreadsheet's #DIV/0!.
_SPOILED_VALUE = re.compile(r"(?:^|[\s~<>=])\d[\d.,]*(?:\s|$)|^#[A-Z/0]+[!?]$")


@dataclass(frozen=True)
class Heading:
    """The top of a table.

    Attributes:
        names: The header's cells, or empty texts if there is no header.
        start: How many rows come before the data.
        notes: What the user should be told.
    """

    names: Row
    start: int
    notes: list[str]


def usual_width(rows: list[Row]) -> int:
    """Give the commonest number of fields in rows that are not blank; the larger in a tie."""
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def cell_at(row: Row, position: int) -> str:
    """Give a row's cell, or the empty text if the row is too short."""
    return row[position] if position < len(row) else ""


def find_heading(rows: list[Row], options: Options) -> Heading:
    """Tell title rows, header and data apart in cleaned rows."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    if not filled:
        raise LineMatchError("The data has no rows, or starts with too many blank ones.")
    width = usual_width(rows[filled[len(filled) // 2] :])
    top = filled[:_MAX_TITLE_ROWS]
    # A short row is a title only if it has no values, lest a ragged first row be lost.
    first = next(
        (at for at in top if len(rows[at]) >= width or any(map(is_value, rows[at]))), top[0]
    )
    header = None
    if options.header is not False:
        header = _row_with_names(rows, top, width, options.names)
        if header is None:
            header = _row_above_values(rows, top, width, sure=bool(options.header))
        if header is None and (options.header or _is_pandas_header(rows[first])):
            header = first

    notes = []
    skipped = filled.index(first if header is None else header)
    if skipped:
        title = quote(next(cell for cell in rows[filled[0]] if cell))
        notes.append(f"Skipped {counted(skipped, 'row')} above the table, starting with {title}.")
    if header is not None:
        return Heading(rows[header], header + 1, notes)
    if options.header is None and (width > 1 or rows[first] == ["0"]):
        notes.append(f"Read row {first + 1} as data (--header if it holds column names).")
    # In a single column, an empty cell above the first value is a missing value.
    return Heading([""] * width, 0 if width == 1 and not skipped else first, notes)


def is_summary(last: Row, earlier: list[Row]) -> bool:
    """Say whether the last row is a spreadsheet's totals, not a row that is called "total"."""
    labels = [at for at, cell in enumerate(last) if is_total(cell)]
    if not labels or not any(map(is_value, last)) or any(last[: labels[0]]):
        return False
    return not any(is_total(cell_at(row, labels[0])) for row in earlier if row != last)


def _row_with_names(rows: list[Row], top: list[int], width: int, asked: list[str]) -> int | None:
    """Find the row that holds most of the names asked for; the fullest, then first, in a tie."""
    names = {name_key(name) for name in asked if not (name.isdecimal() and int(name) <= width)}
    # A number that is no position could be a year in the header, but also a value below it.
    numbers = {name for name in names if name.isdecimal()}

    def score(at: int) -> tuple[int, int]:
        wanted = names if at == top[0] else names - numbers
        return len(wanted & set(map(name_key, rows[at]))), sum(map(bool, rows[at][:width]))

    best = max(top, key=score)
    return best if score(best)[0] else None


def _row_above_values(rows: list[Row], top: list[int], width: int, sure: bool) -> int | None:
    """Find the row that has words in the columns where the rows below it have values."""
    lower = [row for row in rows if any(row)]
    lower = lower[len(lower) // 2 :][-50:]
    valued = [at for at in range(width) if _mostly_values([cell_at(row, at) for row in lower])]
    header = None
    for at in top:
        cells = [cell_at(rows[at], position) for position in valued]
        if any(map(is_value, cells)) and len(rows[at]) >= width:
            if header is not None and len(valued) == 1 and not sure:
                _refuse_spoiled_value(cell_at(rows[header], valued[0]), header + 1)
            return header
        named = any(not is_missing(cell) and not is_value(cell) for cell in cells)
        if named and (header is None or _fullness(rows[at]) >= _fullness(rows[header])):
            header = at
    return None if all(map(is_missing, rows[top[0]])) else top[0]


def _refuse_spoiled_value(cell: str, number: int) -> None:
    if _SPOILED_VALUE.search(cell):
        raise LineMatchError(
            f"Row {number} holds {quote(cell)}, which could be a column's name or a spoiled "
            "value. Pass --header if it is a name or a title, or else correct it."
        )


def _fullness(row: Row) -> int:
    return sum(map(bool, row))


def _mostly_values(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and 2 * sum(map(is_value, present)) >= len(present)


def _is_pandas_header(row: Row) -> bool:
    """Recognise ",0,1", which pandas writes above an index and columns that have no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]
