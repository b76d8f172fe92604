"""Work out the delimiter of a text table, and split its first rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..support.errors import LineMatchError
from .cells import clean, is_missing, is_value
from .columns import SAMPLE_ROWS
from .header import Row, usual_width
from .numbers import is_number
from .options import Options

# The comma comes last, because it also appears inside numbers.
_CANDIDATES = "\t;|,"
# For a single column: a character that text does not contain.
NO_DELIMITER = "\x1f"
_SAMPLE_BYTES = 2**20


def split_rows(data: bytes, delimiter: str, first_number: int = 1) -> Iterator[Row]:
    """Split text into rows of fields by the same rules as pandas."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="replace", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    count = 0
    try:
        for row in reader:
            count += 1
            yield row
    except csv.Error as error:
        raise LineMatchError(
            f"Row {first_number + count} cannot be split into fields ({error}). "
            "Look for a quote that is not closed, and put each request on a line of its own."
        ) from error


def first_rows(data: bytes, delimiter: str, count: int = SAMPLE_ROWS) -> list[Row]:
    """Give the first rows, cleaned."""
    head = data[: data.rfind(b"\n", 0, _SAMPLE_BYTES) + 1 or _SAMPLE_BYTES]
    return [[clean(cell) for cell in row] for row in islice(split_rows(head, delimiter), count)]


def find_delimiter(data: bytes, options: Options) -> str:
    """Choose the delimiter that splits the first rows most evenly."""
    if options.delimiter is not None:
        return options.delimiter
    if re.match(rb'\s*(\{\s*"|\[\s*[{\[\d]|<[?!a-zA-Z]\w\w)', data):
        raise LineMatchError("The file looks like JSON, XML or HTML. Export the table as CSV.")
    declared = re.match(rb'"?sep=([\t -~])"?\r?\n', data, re.IGNORECASE)  # Excel's convention.
    if declared:
        return declared[1].decode()
    evenness = {mark: _evenness(data, mark) for mark in _CANDIDATES}
    best = max(evenness, key=evenness.__getitem__)
    if not evenness[best] or (best == "," and _commas_are_in_numbers(data, options)):
        return NO_DELIMITER
    return best


def _evenness(data: bytes, delimiter: str) -> float:
    """Give the share of rows that have the usual number of fields, or 0 if that is one field."""
    if delimiter.encode() not in data[:_SAMPLE_BYTES]:
        return 0
    try:
        rows = [row for row in first_rows(data, delimiter, 200) if any(row)]
    except LineMatchError:  # Under the wrong delimiter a quote can seem never to close.
        return 1e-9
    width = usual_width(rows)
    return sum(len(row) == width for row in rows) / len(rows) if width > 1 else 0


def _commas_are_in_numbers(data: bytes, options: Options) -> bool:
    """Say whether lines such as 1500,5 are one number each rather than two columns."""
    lines = [row[0] for row in first_rows(data, NO_DELIMITER) if row and not is_missing(row[0])]
    start = next((at for at, line in enumerate(lines) if is_value(line)), len(lines))
    values = lines[start:]
    if not values or 10 * sum(map(is_number, values)) < 9 * len(values):
        return False
    if values[0].startswith(",") or all(line.endswith(",") for line in values):
        return False
    if start:
        return "," not in lines[start - 1]
    if options.names not in ([], ["1"]):
        return False
    if options.decimal is not None or not all("," in line for line in values):
        return True
    raise LineMatchError(
        f"Lines such as {values[0]!r} could be one number or several columns. For one number, "
        "pass the decimal mark: --decimal ',' or --decimal '.'. "
        "For columns, pass --delimiter ',' and --column."
    )
