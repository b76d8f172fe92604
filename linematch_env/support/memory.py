"""How much memory there is, and what to say when it runs out."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from .errors import LineMatchError

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class OutOfMemoryError(LineMatchError, MemoryError):
    """A `MemoryError` whose message names the arguments that the caller should lower."""


@cache
def memory_limit() -> int:
    """Return the bytes of the machine, or of its container or its `ulimit` if that has fewer."""
    limits = [2**46]
    with suppress(AttributeError, ValueError, OSError):  # Windows has no sysconf
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ImportError):  # nor this module
        import resource

        limits += [resource.getrlimit(x)[0] for x in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


@contextmanager
def blaming(arguments: str) -> Iterator[None]:
    """Turn a MemoryError into a message that says which `arguments` to lower."""
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        cause = f" ({error})" if str(error) else ""
        raise OutOfMemoryError(f"Memory ran out{cause}. Lower {arguments}.") from error
