"""Read arrays, lists and pandas objects, and arrays saved as .npy."""

from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .columns import SAMPLE_ROWS, choose_columns, mostly_numbers
from .options import Options
from .table import Table

_MAX_COLUMNS = 10_000


def read_npy(path: Path, options: Options) -> Table:
    """Read a .npy file. It is mapped, so a false shape in its header allocates nothing."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, OverflowError, SyntaxError, TokenError) as error:
        raise LineMatchError(
            f"'{path}' is cut off, or holds Python objects, which are never unpickled ({error}). "
            "Save it again with numpy.save(path, numpy.asarray(values, dtype=float))."
        ) from error
    return read_in_memory(array, options)


def read_in_memory(source: object, options: Options) -> Table:
    """Read the chosen columns of an array, list, Series or DataFrame. Rows count from 1."""
    frame = _to_frame(source)
    if 0 in frame.shape:
        raise LineMatchError("The data is empty. Pass at least one row of numbers.")
    # pandas labels nameless columns from 0, but positions count from 1 everywhere here.
    nameless = isinstance(frame.columns, pd.RangeIndex) and frame.columns[0] == 0
    names = [""] * frame.shape[1] if nameless else list(frame.columns)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    choice = choose_columns(names, options, lambda at: _holds_numbers(frame.iloc[:, at]))
    return choice.table(lambda at: frame.iloc[:, at])


def _holds_numbers(cells: pd.Series) -> bool:
    return cells.dtype.kind in "iuf" or mostly_numbers(cells.head(SAMPLE_ROWS))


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
