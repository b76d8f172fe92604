"""Read text tables: by pandas if every line is plainly one whole row, and else row by row."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .cells import clean, counted, is_missing, is_number, is_value, quote
from .dialect import NO_DELIMITER, find_layout, first_rows, split_rows
from .footer import foot_length, is_labelled_as_total, likeness_to_total
from .header import Row, column_of, find_heading, usual_width
from .numbers import POINT_NOTE, evident_decimal
from .options import Options
from .table import Table, choose_columns

_FOOT_LINES = 30
_PACKED_TIME = re.compile(r"0\d+(\.\d+)?|(19|20)\d{14,}|(19|20)\d{12}\.\d+")
_COMMON_MISSING = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "?"]


@contextmanager
def _cells_of_any_size() -> Iterator[None]:
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


@_cells_of_any_size()
def read_delimited(data: bytes, options: Options, is_exact: bool = False) -> Table:
    """Take text as `to_utf8` gives it. With `is_exact`, no number's last digit is rounded."""
    if len(data) > limits.MAX_ROWS:
        limits.check_rows(data.count(b"\n") - 1)
    notes: list[str] = []
    data, delimiter = find_layout(data, options, notes)
    if delimiter == NO_DELIMITER and b'""' in data:  # there it is a missing value, not a blank row
        data = re.sub(rb'(?m)^""(?=\r?$)', b"NA", data)
    data, rows, last = _without_foot(data, delimiter, notes)
    names, start = find_heading(rows, options, notes)
    if not (sample := [row for row in rows[start:] if any(row)]):
        raise LineMatchError(
            f"The file has no rows below {quote(', '.join(names))}. "
            "Check that it was exported in full, with one request a line."
        )
    offset = sum(sum(map(len, lines)) for _, lines in islice(split_rows(data, delimiter), start))
    names, width = _fitted(names, sample, delimiter, data.startswith(b'"', offset), notes)
    table = choose_columns(names, options, partial(column_of, sample))
    texts = [text for at in table.numeric for text in column_of(sample, at)]
    table.decimal = options.decimal or evident_decimal(texts)
    table.points_are_ambiguous = delimiter == ";"
    table.notes[:0] = notes
    table.ends_in_total = partial(likeness_to_total, last, sample)

    data = data[offset:]
    if any(map(is_labelled_as_total, sample)):
        numbered = enumerate(split_rows(data, delimiter), start + 1)
        table.total_rows = [
            x for x, (row, _) in numbered if is_labelled_as_total([*map(clean, row)])
        ]
    frame = None if is_exact else _by_pandas(data, delimiter, width, table, sample, options)
    if frame is None:
        frame = _by_rows(data, delimiter, width, table, start + 1)
    else:
        frame.index += start + 1
    table.cells = {at: frame[at].rename(table.names[at]) for at in table.positions}
    if width == 1 and len(frame) and (blanks := frame.index[-1] - frame.index[0] + 1 - len(frame)):
        table.notes.append(f"Skipped blank lines between the values: {blanks:,}.")  # or empty cells
    pointed = next((text for text in texts if "." in text and is_number(text)), None)
    if table.decimal is None and pointed and frame[table.locations[0]].dtype.kind == "f":
        table.notes.append(POINT_NOTE.format(quote(pointed)))
    return table


def _without_foot(data: bytes, delimiter: str, notes: list[str]) -> tuple[bytes, list[Row], Row]:
    """Return the text down to the table's end, its first rows, and its last."""
    blank, cut = f" \r\n{delimiter}".encode(), max(len(data) - 2**16, 0)  # to copy little
    end = cut + kept if (kept := len(data[cut:].rstrip(blank))) else len(data.rstrip(blank))
    lines = data[max(end - 2**16, 0) : data.index(b"\n", end)].split(b"\n")[-_FOOT_LINES:]
    # A line with an odd number of quotes may be the end of a cell.
    last = [["0"] if x.count(b'"') % 2 else first_rows(x + b"\n", delimiter)[0] for x in lines]
    rows = first_rows(data, delimiter)
    body = [row for row in rows if any(map(is_value, row))]
    if count := foot_length(last[1:], body) if body else 0:
        label = next(cell for row in last[-count:] for cell in row if cell)
        notes.append(
            f"Skipped the totals or remarks below the table, starting with {quote(label)}."
        )
        data = data[: data.index(b"\n", end) - len(b"\n".join(lines[-count:]))]
        rows = first_rows(data, delimiter)
    return data, rows, next((row for row in last[-count - 1 :: -1] if any(row)), [""])


def _fitted(
    names: Row, sample: list[Row], delimiter: str, is_quoted: bool, notes: list[str]
) -> tuple[Row, int]:
    """Allow for R's row names, and a delimiter at the end of only the header or only the rows."""
    usual, labels = usual_width(sample), column_of(sample, 0)
    is_used = any(any(row[len(names) :]) for row in sample)
    if usual == len(names) + 1 and any(names) and len(set(labels)) == len(labels):
        is_numbered = all(map(str.isdecimal, labels))
        if is_used and (is_quoted or (is_numbered and delimiter != ",")):
            notes.append("The header is one name short: took the first column for R's row names.")
            return ["", *names], usual
        if not is_used and (is_quoted or is_numbered):
            notes.append(
                "Every row ends in an empty field that has no name. If the first holds R's row "
                "names, each name belongs one column further on: give --column that position."
            )
    named = max((at + 1 for at, name in enumerate(names) if name), default=0)
    return names, len(names) if is_used else max(usual, named)


def _needed_as_text(table: Table, sample: list[Row], options: Options) -> list[int]:
    """Find the times that would lose digits as numbers: 095950, or a date with its microseconds."""
    times = table.positions if options.takes_all else [*table.times, *table.leaves]
    if options.time_format and options.time_format != ("%s",):
        return times
    times += [at for role, at in table.roles.items() if role == "patience"]
    return [at for at in times if any(map(_PACKED_TIME.fullmatch, column_of(sample, at)))]


def _by_pandas(
    body: bytes, delimiter: str, width: int, table: Table, sample: list[Row], options: Options
) -> pd.DataFrame | None:
    """pandas pads short rows and cuts long ones, so the delimiters are counted first."""
    mark = delimiter.encode()
    outline = body.translate(None, bytes(set(range(256)) - set(mark + b'"\n')))
    if is_quoted := b'"' in outline:
        outline = re.sub(rb'"[^"\n]*"', b"", outline.replace(b'""', b""))
    line, extra = mark * (width - 1) + b"\n", list(range(len(table.names), width))
    if outline != line * (len(outline) // len(line)) or max(table.positions) >= width:
        return None

    def read(types: dict[int, Any]) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            return pd.read_csv(
                io.BytesIO(body),
                sep=delimiter,
                names=range(width),
                usecols=[*table.positions, *extra],
                dtype=types,
                # No number holds "\a", so pandas leaves an ambiguous one as text.
                decimal=table.decimal or ("\a" if table.points_are_ambiguous else "."),
                na_values=missing,
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=delimiter == " " or (is_quoted and b' "' in body),
            )

    # The rarer marks of a missing value are recognised later. Among labels, NA is a region.
    marks = [""] if options.takes_all else _COMMON_MISSING  # then any column may hold labels
    missing = {at: [] if at in table.labelled else marks for at in range(width)}
    types: dict[int, Any] = dict.fromkeys(table.side, "category")
    types |= dict.fromkeys([*table.labelled, *_needed_as_text(table, sample, options)], str)
    with suppress(ValueError):
        frame = read(types)
        # With one text in a column, pandas may have converted the others as it saw fit.
        others = [x for x in table.positions if x not in types and frame[x].dtype.kind not in "iuf"]
        if texts := [x for x in others if pd.api.types.infer_dtype(frame[x]) != "string"]:
            frame = read(types | dict.fromkeys(texts, str))
        first = frame[table.locations[0]]
        may_be_blank = first.dtype.kind not in "iuf" or first.hasnans
        is_blank = may_be_blank and re.search(rb'\n[ \t\r"%b]*\n' % re.escape(mark), b"\n" + body)
        if (
            len(frame) * len(line) == len(outline)
            and not is_blank
            and frame[extra].isna().all(axis=None)
        ):
            return frame
    return None


def _by_rows(body: bytes, delimiter: str, width: int, table: Table, first: int) -> pd.DataFrame:
    positions, named, kept, numbers = table.positions, len(table.names), [], []
    for number, (row, lines) in enumerate(split_rows(body, delimiter), first):
        if len(lines) > 1 and _swallows(lines, delimiter, width, table.locations[0]):
            raise LineMatchError(
                f"A quote in row {number} is not closed where its cell ends, and takes in the rows "
                'below. Remove it; inside quotes, write a quote as "".'
            )
        if not "".join(row).strip():
            continue
        if len(row) != width or "".join(row[named:]).strip():
            raise LineMatchError(
                f"Row {number} has {counted(len(row), 'field')}, but the table has "
                f"{min(width, named) if len(row) >= width else width}. Correct or remove it, put a "
                "pair of quotes around cells that contain the delimiter, or check --delimiter."
            )
        kept.append([row[at] if at < width else "" for at in positions])
        numbers.append(number)
    return pd.DataFrame(kept, numbers, positions, object)


def _swallows(lines: list[bytes], delimiter: str, width: int, at: int) -> bool:
    """Tell a cell with line breaks from a stray quote, whose lines each look like a row."""
    texts = [line.decode() for line in lines]
    try:
        next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True

    def is_row(text: str) -> bool:
        escaped = next(csv.reader([text.rstrip()], delimiter=delimiter, escapechar="\\"), [])
        cells = (
            clean(x[at]).strip('"') for x in (text.split(delimiter), escaped) if len(x) == width
        )
        return any(cell and (is_value(cell) or is_missing(cell)) for cell in cells)

    return at < width and sum(map(is_row, texts)) > 1
