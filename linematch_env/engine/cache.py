"""Kernels' machine code on disk, in the user's cache folder. It only ever saves time.

This uses private methods of numba, so it is imported only where `numba_support.py` allows.
"""

import hashlib
import multiprocessing
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ..support.atomic import write_atomically
from .fingerprint import field_names, fingerprint

VERSIONS_KEPT = 3  # of each kernel, so that a few installations can share the folder
MAX_FILES = 2000
CHECKSUM_BYTES = 32
if not (hasattr(NullCache, "load_overload") and hasattr(CompileResult, "_rebuild")):
    raise ImportError("its cache has other methods")


def folder() -> Path:
    chosen = numba.config.CACHE_DIR
    return Path(chosen, "linematch") if chosen else platformdirs.user_cache_path("linematch", False)


def attach(dispatcher: Any) -> None:
    dispatcher._cache = _Entries(dispatcher)


def _digest(*facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@cache
def _compiler() -> str:
    """Cover all that could make other machine code of the same function."""
    own = [Path(__file__).with_stem(name).read_bytes() for name in ("cache", "jit", "linking")]
    settings = {name: x for name, x in os.environ.items() if name.startswith("NUMBA_")}
    for name in ("NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS"):
        settings.pop(name, None)
    versions = [library.__version__ for library in (numba, llvmlite, np)]
    return _digest(own, versions, sorted(settings.items()), numba.config.BOUNDSCHECK)


@cache
def _announce() -> None:
    is_worker = multiprocessing.parent_process() is not None  # each would say it again
    if sys.stderr and sys.stderr.isatty() and not is_worker:
        print("LineMatch is compiling for this machine. This happens once.", file=sys.stderr)


class _Entries(NullCache):
    """One kernel's files, each named `KERNEL-USE-VERSION.bin`."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def path(self, signature: Any) -> Path | None:
        """Return None for a kernel whose code cannot be shown to be unchanged."""
        if (code := fingerprint(self.dispatcher)) is None:
            return None
        function, cpu = self.dispatcher.py_func, self.dispatcher.targetctx.codegen().magic_tuple()
        use = _digest(function.__module__, function.__name__, str(signature), cpu, sys.version)
        version = _digest(code, [*map(field_names, signature)], _compiler())
        name = "".join(filter(str.isalnum, function.__name__))[:24]
        return folder() / f"{name}-{use}-{version}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with an entry, compiling again mends it
            if (path := self.path(signature)) is None:
                return None
            content = path.read_bytes()
            checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                with suppress(OSError):
                    os.utime(path)  # the least recently used go first
                # Only code that allocates needs numba's runtime, which doubles the start-up time.
                if self.dispatcher.targetoptions.get("_nrt", True):
                    context.refresh()
                return CompileResult._rebuild(context, *pickle.loads(payload))
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            path = self.path(signature)
            if path and not result.library.has_dynamic_globals:  # addresses hold in one process
                payload = dumps(result._reduce())
                write_atomically(path, hashlib.sha256(payload).digest() + payload)
                _keep_newest(path.parent, f"{path.name.rpartition('-')[0]}-*.bin", VERSIONS_KEPT)
                _keep_newest(path.parent, "*.bin", MAX_FILES)


def _keep_newest(home: Path, pattern: str, count: int) -> None:
    paths = list(home.glob(pattern))
    if len(paths) > count:
        for path in sorted(paths, key=os.path.getmtime)[:-count]:
            path.unlink(missing_ok=True)
