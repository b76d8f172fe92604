"""Read one table of an SQLite database, without changing the file."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ..support.errors import LineMatchError, unknown_name
from . import limits
from .cells import fold, name_key
from .options import Options
from .table import SAMPLE_ROWS, Table, choose_columns

SIGNATURE = b"SQLite f"
_TABLES = """SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view')
    AND name NOT LIKE 'sqlite!_%' ESCAPE '!' AND sql NOT LIKE 'CREATE VIRTUAL%'"""


def read_sqlite(file: IO[bytes], path: Path, options: Options) -> Table:
    """Read the table that was named, or the only one that has the chosen columns."""
    try:
        with closing(_connect(file, path)) as database:
            database.text_factory = lambda data: data.decode(errors="replace")
            database.execute("PRAGMA trusted_schema = OFF")
            kinds = dict(database.execute(_TABLES).fetchall())
            name = _choose_table(database, kinds, options)
            table = _read(database, name, kinds[name], options)
    except sqlite3.Error as error:
        raise LineMatchError(f"Cannot read the SQLite database '{path}': {error}.") from error
    if options.table is None and len(kinds) > 1:
        table.notes.insert(0, f"Read table {name!r} (--table names another).")
    return table


def _connect(file: IO[bytes], path: Path) -> sqlite3.Connection:
    if isinstance(file, io.BytesIO):  # it was unpacked
        database, data = sqlite3.connect(":memory:"), bytearray(file.getvalue())
        data[18:20] = b"\1\1"  # in memory there is no write-ahead log, so the header must name none
        database.deserialize(data)
        return database
    # A service may be writing to it, with its latest rows in a log beside it. If there is none,
    # SQLite is told not to make one.
    path = path.resolve()
    is_in_use = any(Path(f"{path}-{ending}").exists() for ending in ("wal", "journal"))
    return sqlite3.connect(f"{path.as_uri()}?{'mode=ro' if is_in_use else 'immutable=1'}", uri=True)


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))


def _columns(database: sqlite3.Connection, name: str) -> list[str]:
    cursor = database.execute(f"SELECT * FROM {_quoted(name)} LIMIT 0")
    return [column[0] for column in cursor.description]


def _choose_table(database: sqlite3.Connection, kinds: dict[str, str], options: Options) -> str:
    """A view may take any time to compute, so it is read only if it is named."""
    if options.table is not None:
        for name in kinds:
            if fold(name) == fold(options.table):
                return name
        raise unknown_name("--table", options.table, kinds)
    tables = [name for name, kind in kinds.items() if kind == "table"]
    if not tables:
        raise LineMatchError("The SQLite database has no tables. For a view, give --table.")
    asked = {name_key(name) for name in options.names if not name.isdecimal()}
    meant = [x for x in tables if asked <= set(map(name_key, _columns(database, x)))] or tables
    if len(meant) > 1:
        listing = ", ".join(map(repr, meant))
        raise LineMatchError(f"The database has several tables: {listing}. Choose with --table.")
    return meant[0]


def _read(database: sqlite3.Connection, name: str, kind: str, options: Options) -> Table:
    def rows_of(positions: list[int], count: int) -> list[Any]:
        # Through an index, the rows would come sorted by its column.
        source = _quoted(name) + " NOT INDEXED" * (kind == "table")
        columns = ", ".join(_quoted(names[at]) for at in positions)
        return database.execute(f"SELECT {columns} FROM {source} LIMIT {count}").fetchall()

    names = _columns(database, name)
    if not rows_of([0], 1):
        raise LineMatchError(f"The table {name!r} has no rows.")
    table = choose_columns(names, options, lambda at: [x for (x,) in rows_of([at], SAMPLE_ROWS)])
    rows = rows_of(table.positions, limits.MAX_ROWS + 1)
    limits.check_rows(len(rows))
    frame = pd.DataFrame(rows, columns=table.positions, dtype=object)
    # Beside a null, pandas would round long ids to floats.
    return table.filled(lambda at: frame[at] if at in table.labelled else frame[at].infer_objects())
