"""Writing files so that a crash leaves the old content or the new, never half of either."""

import errno
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import LineMatchError


def check_writable(path: str | Path, inputs: Iterable[Path | None] = ()) -> Path:
    """Fail now, before any long work, if `path` could not be written or is one of `inputs`."""
    path = Path(path)
    if any(each and path.resolve() == each.resolve() for each in inputs):
        raise LineMatchError(f"Writing {path} would replace your data. Give another name.")
    if path.is_dir():
        raise LineMatchError(f"Cannot write {path}: it is a folder. Give a file name.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise LineMatchError(f"Cannot write {path}: {folder} is not a writable folder.")
    return path


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put `path` in a write error, which the system gives with no name or a scratch file's."""
    try:
        yield
    except OSError as error:
        cause = f"{error.strerror or error} while writing"
        raise OSError(error.errno or errno.EIO, cause, os.fspath(path)) from error


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it over `path` on success."""
    path = check_writable(path)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex}{path.suffix}")
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace the file at `path` with `content` (text goes out as UTF-8)."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
