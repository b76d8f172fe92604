"""Open a source and hand it to the reader of its format, told by content before name."""

import gzip
import os
import stat
import zlib
from pathlib import Path

from ..support.errors import LineMatchError
from . import limits
from .arrays import read_in_memory, read_npy
from .decoding import count_lines, to_utf8
from .delimited import read_delimited
from .options import Options
from .parquet import read_parquet
from .pgn import is_pgn, read_pgn
from .table import Table
from .workbook import read_workbook

_GZIP = b"\x1f\x8b"
_MAX_GZIP_RATIO = 1032  # The most that deflate can compress.
_ZIP = b"PK\x03\x04"
_BINARY_READERS = {b"\x93NUMPY": read_npy, b"PAR1\x15": read_parquet, _ZIP: read_workbook}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd. Unpack it first",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"BZh9": "packed with bzip2. Unpack it first",
    b"\x80\x04\x95": "a pickle, which is never loaded. Save the data as CSV or .npy",
    b"\x80\x05\x95": "a pickle, which is never loaded. Save the data as CSV or .npy",
}


def read_table(source: object, options: Options) -> Table:
    """Read the chosen columns of a file, or of data in memory."""
    if not isinstance(source, str | os.PathLike):
        return read_in_memory(source, options)
    path = Path(os.path.expanduser(os.fsdecode(source)))
    try:
        return _read_file(path, options)
    except FileNotFoundError:
        raise LineMatchError(f"File '{path}' does not exist. Check the path.") from None
    except OSError as error:
        raise LineMatchError(f"Cannot read '{path}': {error.strerror or error}.") from error


def _read_file(path: Path, options: Options) -> Table:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise LineMatchError(f"'{path}' is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise LineMatchError(f"'{path}' is a pipe or a device. Save the data to a file first.")
    limits.check_bytes(status.st_size, f"'{path}'")
    with path.open("rb") as file:
        start = file.read(8)
    if options.sheet is not None and not start.startswith(_ZIP):
        raise LineMatchError(f"'{path}' is not an xlsx workbook. Leave out --sheet.")
    for signature, reader in _BINARY_READERS.items():
        if start.startswith(signature):
            return reader(path, options)

    data = _gunzip(path) if start.startswith(_GZIP) else path.read_bytes()
    for signature, description in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise LineMatchError(f"'{path}' is {description}.")
    if data.startswith((_GZIP, *_BINARY_READERS)):
        raise LineMatchError(f"'{path}' is gzip of a format that is not text. Unpack it first.")
    data, notes = to_utf8(data, options.encoding, path)
    table = read_pgn(data, options) if is_pgn(data, path) else read_delimited(data, options)
    table.notes[:0] = notes
    return table


def _check_declared_size(path: Path) -> None:
    """Refuse at once by the size in gzip's last four bytes, unless it is plainly no size."""
    with path.open("rb") as file:
        packed = file.seek(0, os.SEEK_END)
        file.seek(max(0, packed - 4))
        declared = int.from_bytes(file.read(), "little")
    if declared <= packed * _MAX_GZIP_RATIO:
        limits.check_bytes(declared, f"'{path}' is cut off or, unpacked,")


def _gunzip(path: Path) -> bytes:
    """Unpack piece by piece, because the size that a gzip file declares can be wrong."""
    _check_declared_size(path)
    pieces, size, lines = [], 0, 0
    try:
        with gzip.open(path) as file:
            while piece := file.read(2**24):
                size += len(piece)
                limits.check_bytes(size, f"Unpacked, '{path}'")
                lines += count_lines(piece)
                limits.check_rows(lines - 1)
                pieces.append(piece)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged gzip file ({error}). Copy or pack it again."
        ) from error
    return b"".join(pieces)
