"""Read Parquet files, through the `files` extra."""

from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..support.errors import LineMatchError, import_extra
from . import limits
from .options import Options
from .table import SAMPLE_ROWS, Table, choose_columns


def read_parquet(source: IO[bytes], path: Path, options: Options) -> Table:
    """Read only the chosen columns, once the file's footer shows that they are within limits."""
    arrow = import_extra("pyarrow", "files", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "files", "Reading Parquet")

    def sample_at(at: int) -> list[Any]:
        _check_unpacked_size(file.metadata, {names[at]})
        return next(file.iter_batches(SAMPLE_ROWS, columns=[names[at]])).column(0).to_pylist()

    def cells_at(at: int) -> pd.Series:
        twin = names[:at].count(names[at])  # asking by name gives every column of that name
        column = file.read(columns=[names[at]]).column(twin)
        if arrow.types.is_decimal(column.type) and at not in table.labelled:
            # As text, 1.500 would seem ambiguous.
            column = column.cast(arrow.string()).cast(arrow.float64())
        return column.to_pandas(integer_object_nulls=at in table.labelled)  # floats round ids

    try:
        # As dictionaries, texts that repeat take no more room in memory than in the file.
        fields = [x for x in parquet.read_schema(source) if not arrow.types.is_nested(x.type)]
        texts = [x.name for x in fields if str(x.type).endswith(("string", "binary"))]
        names = [x.name for x in fields if not x.name.startswith("__index_level_")]
        file = parquet.ParquetFile(source, read_dictionary=texts)
        limits.check_rows(file.metadata.num_rows)
        if not names or not file.metadata.num_rows:
            raise LineMatchError("The Parquet file has no rows, or no columns of single values.")
        table = choose_columns(names, options, sample_at)
        _check_unpacked_size(file.metadata, {names[at] for at in table.positions})
        return table.filled(cells_at)
    except (arrow.ArrowException, OSError) as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged Parquet file ({error}). Export it again."
        ) from error


def _check_unpacked_size(metadata: Any, names: set[str]) -> None:
    chosen = [at for at in range(metadata.num_columns) if metadata.schema.column(at).path in names]
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    stored = sum(group.column(at).total_uncompressed_size for group in groups for at in chosen)
    # Runs of one value are stored in a few bytes, but fill whole arrays once read.
    row_bytes = sum(max(8, metadata.schema.column(at).length) for at in chosen)
    limits.check_bytes(max(stored, metadata.num_rows * row_bytes), "Unpacked, the Parquet data")
