"""Read a Parquet file, or a folder of its parts, through the `files` extra."""

from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..support.errors import LineMatchError, import_extra
from . import limits
from .arrays import read_in_memory
from .options import Options
from .table import Table


def read_parquet(source: IO[bytes] | Path, path: Path, options: Options) -> Table:
    """Read all columns. The fields of a struct become columns such as `player.rating`."""
    purpose = "Reading a Parquet file or folder"
    arrow = import_extra("pyarrow", "files", purpose)
    parquet = import_extra("pyarrow.parquet", "files", purpose)
    try:
        # In nanoseconds, 9999-12-31 would wrap round to 1816.
        stored = parquet.read_table(source, coerce_int96_timestamp_unit="us")
    except (arrow.ArrowException, OSError) as error:
        fault = "is cut-off or damaged, or has two columns of one name"
        if path.is_dir():
            fault = "is a folder, and not of Parquet files that belong together"
        cause = str(error).partition("\n")[0]
        raise LineMatchError(f"'{path}' {fault} ({cause}). Name a sound file.") from error
    if not stored.num_rows:
        raise LineMatchError(f"The Parquet file or folder '{path}' has no rows.")
    limits.check_bytes(stored.nbytes, "Unpacked, the Parquet data")
    while any(map(arrow.types.is_struct, stored.schema.types)):
        stored = stored.flatten()
    columns = [
        _as_series(column, arrow).rename(name)
        for name, column in zip(stored.column_names, stored.columns, strict=True)
        if not name.startswith("__index_level_")
    ]
    return read_in_memory(pd.concat(columns, axis=1), options)


def _as_series(column: Any, arrow: Any) -> pd.Series:
    """Convert a column without the losses that pandas' own types would bring."""
    kind = column.type
    if arrow.types.is_time(kind) or arrow.types.is_decimal(kind):
        column = column.cast(arrow.string())  # Python's clocks hold no nanoseconds
    if arrow.types.is_decimal(kind) and kind.scale > 0:
        column = column.cast(arrow.float64())  # as text, 1.500 would seem ambiguous
    if arrow.types.is_integer(kind) and column.null_count:
        return column.to_pandas(types_mapper=pd.ArrowDtype)  # floats would round long ids
    return column.to_pandas()
