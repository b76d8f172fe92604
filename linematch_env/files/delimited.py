"""Read CSV, TSV and one number a line."""

import re

import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .blocks import Body, Request, parse_body
from .cells import quote
from .columns import Choice, choose_columns, mostly_numbers
from .decoding import count_lines
from .dialect import find_delimiter, first_rows
from .header import TOTALS_NOTE, Row, cell_at, find_heading, is_summary, usual_width
from .numbers import evident_decimal, is_number, point_note
from .options import Options
from .shape import ragged_row
from .table import Table
from .times import is_plain_iso


def read_delimited(data: bytes, options: Options) -> Table:
    """Read the chosen columns of a text table, given as `to_utf8` returns it."""
    if len(data) > limits.MAX_ROWS:
        limits.check_rows(count_lines(data) - 1)
    delimiter = find_delimiter(data, options)
    rows = first_rows(data, delimiter)
    heading = find_heading(rows, options)
    sample = [row for row in rows[heading.start :] if any(row)]
    start = _offset_of_row(data, delimiter, heading.start)
    if not sample or start == len(data):
        raise LineMatchError(
            f"The file has no rows below {quote(', '.join(heading.names))}. "
            "Check that it was exported in full, with one request a line."
        )
    choice = choose_columns(
        heading.names, options, lambda at: mostly_numbers(cell_at(row, at) for row in sample)
    )
    end = _end_before_totals(data, start, delimiter, sample)
    width = _data_width(heading.names, sample)
    body = Body(data, start, end, delimiter, width, heading.start + 1)
    texts = [cell_at(row, at) for row in sample for at in choice.locations]
    decimal = options.decimal or evident_decimal(texts)

    table = choice.table(_read_columns(body, choice, sample, decimal).__getitem__)
    table.decimal, table.doubt_points = decimal, delimiter == ";"
    table.notes[:0] = heading.notes + ([TOTALS_NOTE] if end < len(data) else [])
    cells = table.locations[0]
    blanks = cells.index[-1] - cells.index[0] + 1 - len(cells) if len(cells) else 0
    if width == 1 and blanks:  # A spreadsheet writes an empty cell that way too.
        table.notes.append(f"Skipped blank lines between the values: {blanks:,}.")
    pointed = next((text for text in texts if "." in text and is_number(text)), None)
    if decimal is None and pointed and cells.dtype.kind == "f":
        table.notes.append(point_note(pointed))
    return table


def _offset_of_row(data: bytes, delimiter: str, row: int) -> int:
    """Find where a row starts. Line breaks inside the quoted cells above it do not count."""
    mark = re.escape(delimiter.encode())
    field = rb'(?: *"(?:[^"]|"")*+")?[^\n' + mark + rb"]*+"
    above = re.match(rb"(?:%b(?:%b%b)*+\n){%d}" % (field, mark, field, row), data)
    return above.end() if above else len(data)


def _end_before_totals(data: bytes, start: int, delimiter: str, sample: list[Row]) -> int:
    tail = data[-4096:]
    content_end = len(data) - len(tail) + len(tail.rstrip(f" \r\n{delimiter}".encode()))
    last_line = data.rfind(b"\n", 0, content_end) + 1
    if last_line > start and is_summary(first_rows(data[last_line:], delimiter)[0], sample):
        return last_line
    return len(data)


def _data_width(names: Row, sample: list[Row]) -> int:
    """Allow for a delimiter at the end of only the header, or of only the rows below it."""
    named = max((at + 1 for at, name in enumerate(names) if name), default=0)
    usual = usual_width(sample)
    if usual > len(names) and any(any(row[len(names) :]) for row in sample):
        return len(names)
    return max(usual, named)


def _read_columns(
    body: Body, choice: Choice, sample: list[Row], decimal: str | None
) -> dict[int, pd.Series]:
    """Let pandas convert the numbers, but keep as text those whose decimal mark is in doubt."""
    beyond_header = range(len(choice.names), body.width)
    request = Request([*choice.positions, *beyond_header], decimal or ".")
    if choice.side is not None and choice.side not in (*choice.locations, choice.time):
        request.types[choice.side] = "category"
    time = choice.time if choice.time not in choice.locations else None
    if time is not None and any(is_plain_iso(cell_at(row, time)) for row in sample):
        request.dates.append(time)
    columns = parse_body(body, request)
    for at in beyond_header:
        number = columns[at].first_valid_index()
        if number is not None:
            raise ragged_row(number, body.width, len(choice.names))
    if decimal is not None:
        return columns

    trusted = "iu" if body.delimiter == ";" else "iuf"
    doubtful = [at for at in choice.locations if columns[at].dtype.kind not in trusted]
    if body.delimiter == ";" and time is not None and columns[time].dtype.kind == "f":
        doubtful.append(time)
    if doubtful:
        columns |= parse_body(body, Request(doubtful, types=dict.fromkeys(doubtful, "str")))
    return columns
