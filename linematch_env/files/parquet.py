"""Read Parquet files, through the `files` extra."""

from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError, import_extra
from . import limits
from .columns import SAMPLE_ROWS, choose_columns, mostly_numbers
from .options import Options
from .table import Table


def read_parquet(path: Path, options: Options) -> Table:
    """Read only the chosen columns, once the file's footer shows that they are within limits."""
    arrow = import_extra("pyarrow", "files", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "files", "Reading Parquet")
    try:
        # As dictionaries, texts that repeat take no more room in memory than in the file.
        schema = parquet.read_schema(path)
        texts = [field.name for field in schema if _is_text(arrow, field.type)]
        with parquet.ParquetFile(path, read_dictionary=texts) as file:
            return _read_columns(arrow, file, options)
    except (arrow.ArrowException, OSError) as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged Parquet file ({error}). Export it again."
        ) from error


def _read_columns(arrow: ModuleType, file: Any, options: Options) -> Table:
    limits.check_rows(file.metadata.num_rows)
    fields = [
        field
        for field in file.schema_arrow
        if not field.name.startswith("__index_level_") and not arrow.types.is_nested(field.type)
    ]
    if not fields or not file.metadata.num_rows:
        raise LineMatchError("The Parquet file has no rows, or no columns of single values.")
    names = [field.name for field in fields]

    def holds_numbers(at: int) -> bool:
        if arrow.types.is_integer(fields[at].type) or arrow.types.is_floating(fields[at].type):
            return True
        _check_unpacked_size(file.metadata, {names[at]})
        batch = next(file.iter_batches(SAMPLE_ROWS, columns=[names[at]]))
        return mostly_numbers(batch.column(0).to_pylist())

    choice = choose_columns(names, options, holds_numbers)
    _check_unpacked_size(file.metadata, {names[at] for at in choice.positions})

    def cells_at(at: int) -> pd.Series:
        twin = names[:at].count(names[at])  # Asking by name gives every column of that name.
        column = file.read(columns=[names[at]]).column(twin)
        if arrow.types.is_decimal(column.type):  # As text, 1.500 would seem ambiguous.
            column = column.cast(arrow.string()).cast(arrow.float64())
        cells = column.to_pandas()
        return cells.set_axis(pd.RangeIndex(1, len(cells) + 1))

    return choice.table(cells_at)


def _is_text(arrow: ModuleType, kind: Any) -> bool:
    return kind in (arrow.string(), arrow.large_string(), arrow.binary(), arrow.large_binary())


def _check_unpacked_size(metadata: Any, names: set[str]) -> None:
    positions = [
        at for at in range(metadata.num_columns) if metadata.schema.column(at).path in names
    ]
    stored = sum(
        metadata.row_group(group).column(at).total_uncompressed_size
        for group in range(metadata.num_row_groups)
        for at in positions
    )
    # Runs of one value are stored in a few bytes, but fill whole arrays once read.
    row_bytes = sum(max(8, metadata.schema.column(at).length) for at in positions)
    limits.check_bytes(max(stored, metadata.num_rows * row_bytes), "Unpacked, the Parquet data")
