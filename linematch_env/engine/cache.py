"""Kernels' machine code on disk, in the user's cache folder. It only ever saves time.

This uses private parts of numba, which is why `pyproject.toml` allows only tested versions.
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
from weakref import WeakKeyDictionary

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.extending import is_jitted

from ..support.atomic import write_atomically
from ..support.code import is_built_in, package_defining
from ..support.fingerprint import Fingerprint, field_names, fingerprint
from ..support.plugins import OWN_PACKAGES

VERSIONS_KEPT = 3  # of each kernel, so that a few installations can share the folder
MAX_FILES = 2000
CHECKSUM_BYTES = 32
# For each compiled function and signature, the digest of the code and values that went into it.
_CONTENTS: WeakKeyDictionary[Any, dict[Any, str]] = WeakKeyDictionary()


def folder() -> Path:
    chosen = numba.config.CACHE_DIR
    return Path(chosen, "linematch") if chosen else platformdirs.user_cache_path("linematch", False)


def code_of(function: Any) -> Fingerprint:
    """Describe a function that numba compiles, down to the last of our own that it calls."""
    return fingerprint(function, is_compiled=True, packages=OWN_PACKAGES)


def _note_contents(function: Any, signature: Any, code: Fingerprint) -> None:
    _CONTENTS.setdefault(function, {})[signature] = code.compiled[function]


def _holds(function: Any, digest: str) -> bool:
    """Whether all of a function's machine code is known to be of the code that has this digest.

    numba links it into each new caller, whatever has changed since it was compiled.
    """
    contents = _CONTENTS.get(function, {})
    return all(contents.get(signature) == digest for signature in function.overloads)


class _NoteContents(event.Listener):
    """Notes what each function reads when numba compiles it."""

    def on_start(self, started: event.Event) -> None:
        function = started.data["dispatcher"]
        if is_jitted(function) and not is_built_in(package_defining(function.py_func)):
            _note_contents(function, tuple(started.data["args"]), code_of(function))

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _NoteContents())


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


class Entries(NullCache):
    """One kernel's files, each named `KERNEL-USE-VERSION.bin`."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def path(self, signature: Any, code: Fingerprint) -> Path | None:
        """Return None for a kernel whose code cannot be shown to be unchanged."""
        if not code.is_lasting or not all(map(_holds, code.compiled, code.compiled.values())):
            return None
        function, cpu = self.dispatcher.py_func, self.dispatcher.targetctx.codegen().magic_tuple()
        use = _digest(function.__module__, function.__name__, str(signature), cpu, sys.version)
        version = _digest(code.digest, [*map(field_names, signature)], _compiler())
        name = "".join(filter(str.isalnum, function.__name__))[:24]
        return folder() / f"{name}-{use}-{version}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # whatever is wrong with an entry, compiling again mends it
            code = code_of(self.dispatcher)
            if (path := self.path(signature, code)) is None:
                return None
            content = path.read_bytes()
            checksum, payload = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() == checksum:
                with suppress(OSError):
                    os.utime(path)  # the least recently used go first
                # Only code that allocates needs numba's runtime, which doubles the start-up time.
                if self.dispatcher.targetoptions.get("_nrt", True):
                    context.refresh()
                result = CompileResult._rebuild(context, *pickle.loads(payload))
                _note_contents(self.dispatcher, signature, code)
                return result
        _announce()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            path = self.path(signature, code_of(self.dispatcher))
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
