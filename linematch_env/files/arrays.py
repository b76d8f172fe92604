"""Read arrays, lists and pandas objects, and what is saved as .npy."""

from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .lists import with_lists_spread
from .options import Options
from .table import SAMPLE_ROWS, Table, choose_columns

_MAX_COLUMNS = 10_000


def read_npy(file: IO[bytes], path: Path, options: Options) -> Table:
    try:
        array = np.load(file, allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TokenError) as error:
        raise LineMatchError(
            f"'{path}' is cut off, or holds Python objects, which are never unpickled ({error}). "
            "Save it again with numpy.save(path, numpy.asarray(values, dtype=float))."
        ) from error
    return read_in_memory(array, options)


def read_in_memory(source: object, options: Options) -> Table:
    frame = _to_frame(source)
    if 0 in frame.shape:
        raise LineMatchError("The data is empty. Pass at least one row of numbers.")
    # pandas labels nameless columns from 0, but positions count from 1 everywhere here.
    nameless = isinstance(frame.columns, pd.RangeIndex) and frame.columns[0] == 0
    if not nameless:
        frame, options = with_lists_spread(frame, options)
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
