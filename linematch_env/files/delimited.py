"""Read CSV, TSV and one number a line."""

import io
import re
import warnings

import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .cells import quote
from .columns import Choice, choose_columns, mostly_numbers
from .dialect import find_delimiter, first_rows
from .header import Row, cell_at, find_heading, is_summary, usual_width
from .numbers import evident_decimal, is_number, point_note
from .options import Options
from .shape import filled_rows, ragged_row
from .table import Table

# The usual spellings keep a column on pandas' fast path. The rest are recognised later.
_COMMON_MISSING = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "?"]


def read_delimited(data: bytes, options: Options) -> Table:
    """Read the chosen columns of a text table, given as `to_utf8` returns it."""
    if len(data) > limits.MAX_ROWS:
        limits.check_rows(data.count(b"\n") - 1)
    delimiter = find_delimiter(data, options)
    rows = first_rows(data, delimiter)
    heading = find_heading(rows, options)
    sample = [row for row in rows[heading.start :] if any(row)]
    if not sample:
        raise LineMatchError(
            f"The file has no rows below {quote(', '.join(heading.names))}. "
            "Check that it was exported in full, with one request a line."
        )
    choice = choose_columns(
        heading.names, options, lambda at: mostly_numbers(cell_at(row, at) for row in sample)
    )
    notes = heading.notes
    body = data[_offset_of_row(data, delimiter, heading.start) :]
    last_line = body.rfind(b"\n", 0, _content_end(body, delimiter)) + 1
    if last_line and is_summary([*first_rows(body[last_line:], delimiter), []][0], sample):
        body = body[:last_line]
        notes.append("Skipped the row of totals below the table.")

    texts = [cell_at(row, at) for row in sample for at in choice.locations]
    decimal = options.decimal or evident_decimal(texts)
    width = _data_width(heading.names, sample)
    frame = _read_frame(body, delimiter, width, choice, decimal)
    index = range(heading.start + 1, heading.start + 1 + len(frame))
    frame.index = pd.RangeIndex(index.start, index.stop)
    _refuse_cells_beyond(frame, len(heading.names), width)

    gaps = any(_may_have_gaps(frame[at]) for at in choice.locations)
    filled = filled_rows(body, delimiter, width, index, gaps)
    if not filled.all():
        frame = frame[filled]
        inner_blanks = frame.index[-1] - frame.index[0] + 1 - len(frame) if len(frame) else 0
        if width == 1 and inner_blanks:  # A spreadsheet writes an empty cell that way too.
            notes.append(f"Skipped blank lines between the values: {inner_blanks:,}.")
    pointed = next((text for text in texts if "." in text and is_number(text)), None)
    if decimal is None and pointed and frame[choice.locations[0]].dtype.kind == "f":
        notes.append(point_note(pointed))

    table = choice.table(frame.__getitem__)
    table.notes[:0] = notes
    table.decimal, table.doubt_points = decimal, delimiter == ";"
    return table


def _offset_of_row(data: bytes, delimiter: str, row: int) -> int:
    """Find where a row starts. Line breaks inside the quoted cells above it do not count."""
    mark = re.escape(delimiter.encode())
    field = rb'(?: *"(?:[^"]|"")*+")?[^\n' + mark + rb"]*+"
    above = re.match(rb"(?:%b(?:%b%b)*+\n){%d}" % (field, mark, field, row), data)
    return above.end() if above else len(data)


def _content_end(body: bytes, delimiter: str) -> int:
    tail = body[-4096:]
    return len(body) - len(tail) + len(tail.rstrip(f" \n{delimiter}".encode()))


def _data_width(names: Row, sample: list[Row]) -> int:
    """Allow for a delimiter at the end of only the header, or of only the rows below it."""
    named = max((at + 1 for at, name in enumerate(names) if name), default=0)
    usual = usual_width(sample)
    if usual > len(names) and any(any(row[len(names) :]) for row in sample):
        return len(names)
    return max(usual, named)


def _read_frame(
    body: bytes, delimiter: str, width: int, choice: Choice, decimal: str | None
) -> pd.DataFrame:
    """Let pandas convert the numbers, but keep as text those whose decimal mark is in doubt."""
    positions = [*choice.positions, *range(len(choice.names), width)]
    width = max(width, len(choice.names))
    types: dict[int, object] = {}
    if choice.side is not None and choice.side not in (*choice.locations, choice.time):
        types[choice.side] = "category"
    frame = _parse(body, delimiter, width, positions, types, decimal or ".")
    if decimal is None:
        trusted = "iu" if delimiter == ";" else "iuf"
        doubtful = [at for at in choice.locations if frame[at].dtype.kind not in trusted]
        if delimiter == ";" and choice.time is not None and frame[choice.time].dtype.kind == "f":
            doubtful = sorted({*doubtful, choice.time})
        if doubtful:
            as_text = dict.fromkeys(doubtful, object)
            frame[doubtful] = _parse(body, delimiter, width, doubtful, as_text, ".")[doubtful]
    return frame


def _parse(
    body: bytes, delimiter: str, width: int, positions: list[int], types: dict, decimal: str
) -> pd.DataFrame:
    # A header of our own fixes the width, whatever the first row looks like.
    header = delimiter.join(map(str, range(width))).encode() + b"\n"
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(header + body),
                sep=delimiter,
                usecols=positions,
                index_col=False,
                dtype={str(at): kind for at, kind in types.items()},
                decimal=decimal,
                na_values=_COMMON_MISSING,
                keep_default_na=False,
                skip_blank_lines=False,  # So that rows keep their numbers.
                skipinitialspace=True,
            )
    except pd.errors.ParserError as error:
        raise LineMatchError(
            f"The file cannot be split into rows ({str(error).strip()}). "
            "Look for a quote that is not closed."
        ) from error
    return frame.rename(columns=int)


def _may_have_gaps(cells: pd.Series) -> bool:
    return cells.dtype.kind not in "iuf" or cells.hasnans


def _refuse_cells_beyond(frame: pd.DataFrame, columns: int, width: int) -> None:
    for at in range(columns, width):
        number = frame[at].first_valid_index()
        if number is not None:
            raise ragged_row(number, width, columns)
