"""Digests of the files and code that a cell's figures depend on."""

import ast
import hashlib
import importlib.util
import json
from collections.abc import Iterator
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import Any

from ..support.plugins import OWN_PACKAGES


def digest(value: Any) -> str:
    """Return the SHA-256 of bytes, of a file's content, or of anything that JSON can hold."""
    if isinstance(value, Path):
        with value.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()


def plugin_digest(entry: EntryPoint) -> str:
    """Cover a plugin's version, its code, and the weights that its package ships."""
    home = home_of(entry.module)
    files = {} if home is None else sources(entry.module, home, with_neighbours=False)
    if home is not None and home.is_dir():
        files |= {path.relative_to(home).as_posix(): path for path in home.rglob("*.safetensors")}
    contents = {name: digest(path) for name, path in files.items()}
    return digest([entry.value, entry.dist and entry.dist.version, contents])


def home_of(module: str) -> Path | None:
    """Find the file or folder of a module's top-level package, without importing it."""
    try:
        spec = importlib.util.find_spec(module.partition(".")[0])
    except ValueError:  # it was made in memory
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    return Path(str(spec.origin)) if spec.has_location else None


def sources(module: str, home: Path, with_neighbours: bool) -> dict[str, Path]:
    """Map a module, and all that it imports from its own package, to their files.

    Args:
        module: A dotted name.
        home: The file or folder of its top-level package.
        with_neighbours: Whether to follow imports of the modules next to `home` too.
    """
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top, *inner = name.split(".")
        if top == module.partition(".")[0]:
            base = home if home.is_dir() else home.with_suffix("")
        elif with_neighbours and top not in OWN_PACKAGES:
            base = home.parent / top
        else:
            continue
        if inner:
            waiting.append(name.rpartition(".")[0])
        stem = base.joinpath(*inner)
        path = next(filter(Path.is_file, (stem / "__init__.py", Path(f"{stem}.py"))), None)
        if path is not None and name not in found:
            found[name] = path
            waiting += _imports(name, path)
    return found


def _imports(module: str, path: Path) -> Iterator[str]:
    """Yield every name that the file may import as a module, inside functions too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # importing it will say what is wrong
        return
    package = module.split(".")
    if path.name == "__init__.py":
        package.append("__init__")
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = (package[: -node.level] if node.level else []) + [node.module or ""]
            yield from (".".join(filter(None, [*parts, alias.name])) for alias in node.names)
