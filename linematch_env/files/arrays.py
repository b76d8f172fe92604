"""Read arrays, lists and pandas objects, and what is saved as .npy or JSON."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .options import Options
from .table import SAMPLE_ROWS, Table, choose_columns

_MAX_COLUMNS = 10_000
_SPACE = re.compile(r"\s*")


def read_npy(file: IO[bytes], path: Path, options: Options) -> Table:
    try:
        array = np.load(file, allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TokenError) as error:
        raise LineMatchError(
            f"'{path}' is cut off, or holds Python objects, which are never unpickled ({error}). "
            "Save it again with numpy.save(path, numpy.asarray(values, dtype=float))."
        ) from error
    return read_in_memory(array, options)


def read_json(data: bytes, options: Options) -> Table | None:
    """Read records that follow one another, or stand in the one list. Other text gives None."""
    if options.delimiter or not re.match(rb'\s*(\{\s*"|\[\s*[-{\[\]\d])', data):
        return None
    text, decoder, values, end = data.decode(), json.JSONDecoder(), [], 0
    try:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
        whole = values[0] if len(values) == 1 else None
        parts = whole.values() if isinstance(whole, dict) else [whole]
        lists = [
            x for x in parts if isinstance(x, list) and (x is whole or dict in map(type, x[:1]))
        ]
        rows = lists[0] if len(lists) == 1 else values
        is_records = all(isinstance(row, dict) for row in rows)
        table = read_in_memory(pd.json_normalize(rows) if is_records else rows, options)
        if is_records and table.labelled:  # beside a null, pandas has rounded long ids to floats
            exact = pd.json_normalize([_with_text_for_integers(row) for row in rows])
            for at in table.labelled:
                cells = table.cells[at]
                table.cells[at] = exact.iloc[:, at].set_axis(cells.index).rename(cells.name)
    except (json.JSONDecodeError, RecursionError) as error:
        raise LineMatchError(f"The file looks like JSON, but is not: {error}.") from error
    table.unit = "record"
    return table


def _with_text_for_integers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_text_for_integers(each) for key, each in value.items()}
    return str(value) if isinstance(value, int) else value


def read_in_memory(source: object, options: Options) -> Table:
    frame = _to_frame(source)
    if 0 in frame.shape:
        raise LineMatchError("The data is empty. Pass at least one row of numbers.")
    # pandas labels nameless columns from 0, but positions count from 1 everywhere here.
    nameless = isinstance(frame.columns, pd.RangeIndex) and frame.columns[0] == 0
    names = [""] * frame.shape[1] if nameless else list(frame.columns)
    table = choose_columns(names, options, lambda at: frame.iloc[:, at].dropna().head(SAMPLE_ROWS))
    return table.filled(lambda at: frame.iloc[:, at])


def _to_frame(source: object) -> pd.DataFrame:
    if isinstance(source, pd.Series | pd.DataFrame):
        limits.check_rows(len(source))
        return pd.DataFrame(source)
    if isinstance(source, Sequence) and not isinstance(source, bytes | bytearray):
        limits.check_rows(len(source))
        array = np.array(source, dtype=object)  # Left to numpy, True would become 1.
    elif hasattr(source, "__array__"):
        array = np.asanyarray(source)
    else:
        raise LineMatchError(
            f"Cannot read requests from a {type(source).__name__}. "
            "Pass a path, an array, a list, or a pandas Series or DataFrame."
        )
    if array.ndim not in (1, 2) or (array.ndim == 2 and array.shape[1] > _MAX_COLUMNS):
        raise LineMatchError(
            f"The array has shape {array.shape}. Pass one with a row for each request, "
            f"of shape (rows,) or (rows, columns) with at most {_MAX_COLUMNS:,} columns."
        )
    limits.check_rows(len(array))
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if array.dtype.kind == "S":
        array = np.char.decode(array, "latin-1")
    try:
        return pd.DataFrame(array, dtype=object if array.dtype == object else None)
    except (ValueError, TypeError) as error:
        raise LineMatchError(
            f"Cannot read an array of type {array.dtype} ({error}). Pass an array of floats."
        ) from error
