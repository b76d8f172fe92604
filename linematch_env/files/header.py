"""Find where a table starts among its first rows."""

import re
from collections import Counter

from ..support.errors import LineMatchError
from .cells import counted, is_missing, is_value, name_key, quote
from .options import Options
from .table import mostly

Row = list[str]
_MAX_TITLE_ROWS = 100
_SPOILED_VALUE = re.compile(r"(?:^|[\s~<>=])\d[\d.,]*(?:\s|$)|^#[A-Z/0]+[!?]$")  # about 5, #DIV/0!


def usual_width(rows: list[Row]) -> int:
    """Give the commonest number of fields in rows that are not blank; the larger in a tie."""
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def column_of(rows: list[Row], at: int) -> Row:
    return [row[at] if at < len(row) else "" for row in rows]


def find_heading(rows: list[Row], options: Options, notes: list[str]) -> tuple[Row, int]:
    """Return the header, of empty texts if there is none, and the number of rows above the data."""
    filled = [at for at, row in enumerate(rows) if any(row)]
    if not filled:
        raise LineMatchError("The data has no rows, or starts with too many blank ones.")
    width, top = usual_width(rows[filled[len(filled) // 2] :]), filled[:_MAX_TITLE_ROWS]
    # A short row is a title only if it has no values, lest a ragged first row be lost.
    first = next((x for x in top if len(rows[x]) >= width or any(map(is_value, rows[x]))), top[0])
    header = None
    if options.header is not False:
        header = _row_with_names(rows, top, width, options.names)
        if header is None:
            header = _row_above_values(rows, top, width, sure=bool(options.header))
        is_from_pandas = width > 1 and rows[first] == ["", *map(str, range(width - 1))]
        if header is None and (options.header or is_from_pandas):
            header = first
    if skipped := filled.index(first if header is None else header):
        title = quote(next(cell for cell in rows[filled[0]] if cell))
        notes.append(f"Skipped {counted(skipped, 'row')} above the table, starting with {title}.")
    if header is not None:
        return rows[header], header + 1
    if options.header is None and (width > 1 or rows[first] == ["0"]):
        notes.append(f"Read row {first + 1} as data (--header if it holds column names).")
    # In a single column, an empty cell above the first value is a missing value.
    return [""] * width, 0 if width == 1 and not skipped else first


def _row_with_names(rows: list[Row], top: list[int], width: int, asked: list[str]) -> int | None:
    """Find the row that holds most of the names asked for; the fullest, then first, in a tie."""
    names = {name_key(name) for name in asked if not (name.isdecimal() and int(name) <= width)}
    # A number that is no position could be a year in the header, but also a value below it.
    words = {name for name in names if not name.isdecimal()}

    def score(at: int) -> tuple[int, int]:
        wanted = names if at == top[0] else words
        return len(wanted & set(map(name_key, rows[at]))), sum(map(bool, rows[at][:width]))

    best = max(top, key=score)
    return best if score(best)[0] else None


def _row_above_values(rows: list[Row], top: list[int], width: int, sure: bool) -> int | None:
    """Find the row that has words in the columns where the rows below it have values."""
    lower = [row for row in rows if not all(map(is_missing, row))]
    lower = lower[len(lower) // 2 :][-50:]
    valued = [at for at in range(width) if mostly(is_value, column_of(lower, at))]
    header, names = None, [""]
    for at in top:
        cells = [column_of([rows[at]], position)[0] for position in valued]
        if any(map(is_value, cells)) and len(rows[at]) >= width:
            if len(valued) == 1 and not sure and _SPOILED_VALUE.search(names[0]):
                raise LineMatchError(
                    f"Row {(header or 0) + 1} holds {quote(names[0])}, which could be a column's "
                    "name or a spoiled value. Pass --header if it is a name, or else correct it."
                )
            return header
        is_named = any(not is_missing(cell) and not is_value(cell) for cell in cells)
        if is_named and (
            header is None or sum(map(bool, rows[at])) >= sum(map(bool, rows[header]))
        ):
            header, names = at, cells
    return None if all(map(is_missing, rows[top[0]])) else top[0]
