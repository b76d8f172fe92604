"""Digests of the data and code that a cell's figures depend on."""

import hashlib
import json
import uuid
from collections.abc import Collection
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import Any

from ..support.code import home_of, package_of
from ..support.fingerprint import fingerprint


def digest(value: Any) -> str:
    """Return the SHA-256 of bytes, of a file's content, or of anything that JSON can hold."""
    if isinstance(value, Path):
        with value.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


def code_digest(value: Any, packages: Collection[str]) -> str:
    """Describe code that Python runs. If that cannot be done in full, no cell of it is reused."""
    found = fingerprint(value, is_compiled=False, packages=packages)
    return found.digest if found.is_lasting else uuid.uuid4().hex


def plugin_digest(entry: EntryPoint) -> str:
    """Cover a plugin's code, and the weights that its package ships."""
    home = home_of(entry.module)
    weights = [] if home is None else sorted(home.rglob("*.safetensors"))
    code = code_digest(entry.load(), [package_of(entry.module)])
    return digest([code, *map(digest, weights)])
