"""Writing files so that a crash leaves the old content or the new, never half of either."""

import errno
import os
import platform
import re
import stat
import sys
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import LineMatchError

if sys.platform != "win32":
    import fcntl

# A scratch file's name has a random part, and then tells which machine writes it.
SCRATCH = re.compile(r"\.partial-[0-9a-f]{32}(?:-(?P<machine>[0-9a-f]{8}))?(?:\.[^.]*)?")
MACHINE = f"{zlib.crc32(os.fsencode(platform.node())):08x}"
ABANDONED_AFTER = 3600.0  # seconds without a write, where no lock can tell


def check_writable(path: str | Path, inputs: Iterable[Path | None] = ()) -> Path:
    """Fail now, before any long work, if `path` could not be written or is one of `inputs`."""
    path = Path(path)
    if any(each and path.resolve() == each.resolve() for each in inputs):
        raise LineMatchError(f"Writing {path} would replace your data. Give another name.")
    if path.is_dir():
        raise LineMatchError(f"Cannot write {path}: it is a folder. Give a file name.")
    if path.exists() and not path.is_file():
        raise LineMatchError(f"Cannot write {path}: it is a device or a pipe. Give a file name.")
    folder = next(parent for parent in _target_of(path).parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise LineMatchError(f"Cannot write {path}: {folder} is not a writable folder.")
    return path


def _target_of(path: Path) -> Path:
    """Follow links, so that a write changes the file that they lead to, and leaves them."""
    return Path(os.path.realpath(path))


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
    """Yield a scratch path with the same suffix, and move it over `path` on success.

    A file that is replaced keeps its permissions, and its owner if the process may set that.
    Scratch files that killed writers have left in the folder are deleted first.
    """
    path = check_writable(path)
    with naming(path):
        target = _target_of(path)
        target.parent.mkdir(parents=True, exist_ok=True)
        _delete_abandoned(target.parent)
        with _scratch_beside(target, path.suffix) as scratch:
            _copy_access(target, scratch, stat.S_IRUSR | stat.S_IWUSR)  # before it holds any data
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            _copy_access(target, scratch)
            scratch.replace(target)


def _copy_access(source: Path, target: Path, added: int = 0) -> None:
    """Copy what can be: the source may not exist, and some file systems have no owners or modes."""
    with suppress(OSError):
        status = source.stat()
        target.chmod(stat.S_IMODE(status.st_mode) | added)
        if sys.platform != "win32":
            os.chown(target, -1, status.st_gid)
            os.chown(target, status.st_uid, -1)


@contextmanager
def _scratch_beside(path: Path, suffix: str) -> Iterator[Path]:
    """Make an empty file that stays locked until it is done with, or until its process dies."""
    while True:
        scratch = path.with_name(f".partial-{uuid.uuid4().hex}-{MACHINE}{suffix}")
        try:
            with scratch.open("xb") as file:
                is_locked = _lock(file.fileno())
                if is_locked is None:
                    file.close()  # Windows cannot move a file that is open
                # Before it was locked, another writer may have taken it for abandoned.
                if is_locked is not False and scratch.exists():
                    yield scratch
                    return
        finally:
            scratch.unlink(missing_ok=True)


def _lock(descriptor: int) -> bool | None:
    """Try to lock an open file. Return False if it is in use, and None if there are no locks."""
    if sys.platform == "win32":
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def _delete_abandoned(folder: Path) -> None:
    """Delete the scratch files whose writers have died. A failure here must not stop a save."""
    try:
        names = [name for name in os.listdir(folder) if name.startswith(".partial-")]
    except OSError:
        return
    for match in filter(None, map(SCRATCH.fullmatch, names)):
        scratch = folder / match.string
        with suppress(OSError), scratch.open("rb+") as file:
            is_locked = _lock(file.fileno())
            if is_locked is None:
                file.close()
            # A shared disk may not show us the locks of other machines.
            has_died = is_locked and match["machine"] == MACHINE
            is_old = time.time() - scratch.stat().st_mtime > ABANDONED_AFTER
            if has_died or (is_old and is_locked is not False):
                scratch.unlink()


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace the file at `path` with `content` (text goes out as UTF-8)."""
    with atomic_path(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
