"""Parse the rows of a text table with pandas, block by block, on several threads."""

import io
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .shape import filled_rows, filled_rows_exactly
from .times import CLOCK_WORDS

BLOCK_BYTES = 2**23
_MAX_THREADS = 8
# The usual spellings keep a column on pandas' fast path. The rest are recognised later.
_COMMON_MISSING = ["", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "?"]


@dataclass(frozen=True)
class Body:
    """The rows below a header: `data[start:end]`, which is too large to copy.

    Attributes:
        width: The number of fields in each row.
        first_number: The number by which the user knows the first row.
    """

    data: bytes
    start: int
    end: int
    delimiter: str
    width: int
    first_number: int


@dataclass(frozen=True)
class Request:
    """The columns to parse, by position, and how.

    Attributes:
        types: The pandas types of the columns whose type is not to be inferred.
        dates: The columns that seem to hold ISO dates.
    """

    positions: list[int]
    decimal: str = "."
    types: dict[int, str] = field(default_factory=dict)
    dates: list[int] = field(default_factory=list)


def parse_body(body: Body, request: Request) -> dict[int, pd.Series]:
    """Give the requested columns without blank rows, indexed by row number."""
    parse = partial(_parse_block, body, request)
    with ThreadPoolExecutor(min(_MAX_THREADS, os.cpu_count() or 1)) as pool:
        attempts = list(pool.map(parse, _spans(body)))
    blocks = [block for block in attempts if block is not None]
    if len(blocks) < len(attempts):  # A block ended at a line break inside a quoted cell.
        whole = parse((body.start, body.end))
        if whole is None:
            _check_rows(body)
            raise _unpaired_quotes(body)
        blocks = [whole]

    index = pd.RangeIndex(body.first_number, body.first_number + sum(len(f) for f, _ in blocks))
    masks = [filled for _, filled in blocks if filled is not None]
    filled = np.concatenate(masks) if len(masks) == len(blocks) else _check_rows(body)
    if len(filled) != len(index):
        raise _unpaired_quotes(body)
    columns = {
        at: _join([frame[str(at)] for frame, _ in blocks]).set_axis(index)
        for at in request.positions
    }
    return columns if filled.all() else {at: cells[filled] for at, cells in columns.items()}


def _spans(body: Body) -> Iterator[tuple[int, int]]:
    start = body.start
    while start < body.end:
        end = body.data.find(b"\n", start + BLOCK_BYTES, body.end) + 1 or body.end
        yield start, end
        start = end


def _parse_block(
    body: Body, request: Request, span: tuple[int, int]
) -> tuple[pd.DataFrame, np.ndarray | None] | None:
    """Give a block's columns and `filled_rows`, or None if it ends inside quotes."""
    text = body.data[slice(*span)]
    # A header of our own fixes the width, whatever the first row looks like.
    names = [f'"{at}"' for at in range(max(body.width, max(request.positions) + 1))]
    try:
        frame = pd.read_csv(
            io.BytesIO(body.delimiter.join(names).encode() + b"\n" + text),
            sep=body.delimiter,
            usecols=request.positions,
            index_col=False,
            dtype={str(at): kind for at, kind in request.types.items()},
            parse_dates=[str(at) for at in request.dates],
            date_format="ISO8601",
            cache_dates=False,
            decimal=request.decimal,
            na_values={
                str(at): _COMMON_MISSING + (CLOCK_WORDS if at in request.dates else [])
                for at in request.positions
            },
            keep_default_na=False,
            low_memory=False,
            skip_blank_lines=False,  # So that rows keep their numbers.
            # This is slow, and elsewhere the spaces are stripped later.
            skipinitialspace=body.delimiter == " " or (b'"' in text and b' "' in text),
        )
    except pd.errors.ParserError:
        return None
    # A column of numbers with none missing shows that no row is blank.
    dense = any(cells.dtype.kind in "iuf" and not cells.hasnans for _, cells in frame.items())
    return frame, filled_rows(text, body.delimiter, body.width, len(frame), dense)


def _join(parts: list[pd.Series]) -> pd.Series:
    """Join a column's blocks, for each of which pandas chose a type."""
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        labels = [part.array.rename_categories(part.cat.categories.astype(str)) for part in parts]
        return pd.Series(pd.api.types.union_categoricals(labels))
    zoned = [isinstance(part.dtype, pd.DatetimeTZDtype) for part in parts]
    if all(zoned):
        parts = [part.dt.tz_convert("UTC") for part in parts]
    elif any(part.dtype.kind == "b" for part in parts):  # Joined to numbers, True could become 1.
        parts = [part.astype(object) for part in parts]
    return pd.concat(parts, ignore_index=True)


def _check_rows(body: Body) -> np.ndarray:
    text = body.data[body.start : body.end]
    return filled_rows_exactly(text, body.delimiter, body.width, body.first_number)


def _unpaired_quotes(body: Body) -> LineMatchError:
    line = body.data.count(b"\n", 0, max(0, body.data.rfind(b'"', 0, body.end))) + 1
    return LineMatchError(f"A quote on line {line} or above is never closed. Close or remove it.")
