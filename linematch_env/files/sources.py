"""Open a source and hand it to the reader of its format, told by content before name."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ..support.errors import LineMatchError
from . import limits, sqlite
from .arrays import read_in_memory, read_npy
from .decoding import to_utf8
from .delimited import read_delimited
from .json_tables import is_json, read_json
from .options import Options
from .parquet import read_parquet
from .pgn import is_pgn, read_pgn
from .table import Table
from .workbook import is_workbook, read_workbook

_NPY, _PARQUET, _ZIP = b"\x93NUMPY", b"PAR1\x15", b"PK\x03\x04"
_BINARY: dict[bytes, Any] = {_NPY: read_npy, _PARQUET: read_parquet, _ZIP: read_workbook}
_BINARY[sqlite.SIGNATURE] = sqlite.read_sqlite
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_UNSUPPORTED = {
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    (b"\x28\xb5\x2f\xfd", *_PACKED): "packed twice, or with zstd. Unpack it first",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "a pickle, which is never loaded. Save it as CSV or .npy",
    (b"ARROW1", b"FEA1"): "an Arrow or Feather file. Save it as Parquet or CSV",
    (b"\x89HDF",): "an HDF5 file. Save its table as Parquet or CSV",
    (b"Obj\x01", b"ORC\n", b"ORC\x11"): "an Avro or ORC file. Save its table as Parquet or CSV",
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"): "a file of R. Save its table with write.csv",
    (
        b"7z\xbc\xaf",
        b"Rar!\x1a",
        b"\x04\x22\x4d\x18",
    ): "packed with 7-Zip, RAR or LZ4. Unpack it first",
    (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"): "a document or a picture. Export its table as CSV",
}


def read_table(source: object, options: Options) -> Table:
    """Read the chosen columns of a file, or of data in memory."""
    if not isinstance(source, str | os.PathLike):
        return read_in_memory(source, options)
    path = Path(os.path.expanduser(os.fsdecode(source)))
    try:
        if path.is_dir():
            return read_parquet(path, path, options)
        if path.exists() and not path.is_file():
            raise LineMatchError(f"'{path}' is a pipe or a device. Name a file.")
        limits.check_bytes(path.stat().st_size, f"'{path}'")
        with path.open("rb", buffering=0) as file:  # a buffer would copy it all again
            return _read_file(_unpacked(file, path), path, options)
    except FileNotFoundError:
        raise LineMatchError(f"File '{path}' does not exist. Check the path.") from None
    except OSError as error:
        raise LineMatchError(f"Cannot read '{path}': {error.strerror or error}.") from error


def _start_of(file: IO[bytes]) -> bytes:
    file.seek(0)
    return (file.read(8), file.seek(0))[0]


def _read_file(file: IO[bytes], path: Path, options: Options) -> Table:
    start = _start_of(file)
    if options.sheet is not None and not start.startswith(_ZIP):
        remedy = "Give --table in place of" if start.startswith(sqlite.SIGNATURE) else "Leave out"
        raise LineMatchError(f"'{path}' is not an xlsx workbook. {remedy} --sheet.")
    no_tables = LineMatchError(f"'{path}' is neither SQLite nor JSON. Leave out --table.")
    if options.table is not None and start.startswith((_NPY, _PARQUET, _ZIP)):
        raise no_tables
    for signatures, description in _UNSUPPORTED.items():
        if start.startswith(signatures):
            raise LineMatchError(f"'{path}' is {description}.")
    for signature, reader in _BINARY.items():
        if start.startswith(signature):
            return reader(file, path, options)
    data, notes = to_utf8(file.read(), options.encoding, path)
    holds_games = is_pgn(data, path)
    if not holds_games and is_json(data, options):
        table = read_json(data, options)
    elif options.table is not None:
        raise no_tables
    else:
        limits.check_lines(data)
        table = read_pgn(data, options) if holds_games else read_delimited(data, options)
        table.is_delimited = not holds_games
    table.notes[:0] = notes
    return table


def _unpacked(file: IO[bytes], path: Path) -> IO[bytes]:
    start = _start_of(file)
    try:
        for signature, opener in _PACKED.items():
            if start.startswith(signature):
                return _measured(lambda opener=opener: opener(path), path)  # type: ignore[misc]
        if not start.startswith(_ZIP) or is_workbook(archive := zipfile.ZipFile(file)):
            return file
        names = [x for x in archive.namelist() if x[-1:] != "/" and Path(x).name[:1] != "."]
        tables = [x for x in names if not Path(x).name.lower().startswith(("readme", "licen"))]
        if len(tables) != 1:
            raise LineMatchError(
                f"'{path}' holds {len(tables)} files. Unpack the one that you mean."
            )
        return _measured(lambda: archive.open(tables[0]), path)
    except _DAMAGE as error:
        raise LineMatchError(
            f"'{path}' is cut-off, damaged or locked ({error}). Copy or pack it again."
        ) from error


def _measured(opened: Callable[[], IO[bytes]], path: Path) -> IO[bytes]:
    """Unpack twice, so that what is too large is never held. A declared size can be false."""
    with opened() as file:
        size = lines = 0
        while piece := file.read(2**22):
            size, lines = size + len(piece), lines + piece.count(b"\n")
            limits.check_bytes(size, f"Unpacked, '{path}'")
            limits.check_rows(lines - 1)
    with opened() as file:
        return io.BytesIO(file.read(size))
