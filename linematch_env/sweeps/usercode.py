"""Packing a user's `module:name` agent or cost for workers that do not have its files."""

import ast
import importlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType

import cloudpickle

from ..support.code import home_of, is_installed_at
from ..support.errors import LineMatchError, unknown_name
from ..support.plugins import OWN_PACKAGES
from .digests import code_digest


def pack_code(module: str, name: str, folder: Path, kind: str) -> tuple[bytes, str]:
    """Return the pickled object, and its digest.

    Installed packages travel by name. Other code travels by value. Messages call it a `kind`.
    """
    top = module.partition(".")[0]
    importlib.invalidate_caches()
    stem = folder.joinpath(*module.split("."))
    is_beside = stem.with_suffix(".py").is_file() or (stem / "__init__.py").is_file()
    home = home_of(module)
    if is_beside and top not in OWN_PACKAGES:
        home = folder / top if (folder / top).is_dir() else folder / f"{top}.py"
    if home is None or top == "__main__":
        raise LineMatchError(
            f"Cannot find the {kind} {module}:{name}. Put its module beside the sweep file."
        )
    by_value = top not in OWN_PACKAGES and not is_installed_at(home)
    files = _sources(module, home) if by_value else {}
    try:
        with _imported_afresh(files, home.parent):
            found = _load(module, name)
            return _pickled(found, files), code_digest(found, [] if by_value else [top])
    except LineMatchError:
        raise
    except (Exception, SystemExit) as error:
        raise LineMatchError(
            f"Cannot import and pickle the {kind} {module}:{name}: {type(error).__name__}: {error}"
        ) from error


def _load(module: str, name: str) -> object:
    found = vars(importlib.import_module(module))
    if name not in found:
        public = (each for each in found if not each.startswith("_"))
        raise unknown_name(f"name in {module}:", name, public)
    return found[name]


def _pickled(value: object, by_value: Iterable[str]) -> bytes:
    with ExitStack() as stack:
        for each in filter(None, map(sys.modules.get, by_value)):
            if each.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(each)
                stack.callback(cloudpickle.unregister_pickle_by_value, each)
        return cloudpickle.dumps(value)


@contextmanager
def _imported_afresh(files: dict[str, Path], root: Path) -> Iterator[None]:
    """Make imports run the files as they are now, and not as this process once read them."""
    if not files:
        yield
        return
    tops = {name.partition(".")[0] for name in files}

    def take_out() -> dict[str, ModuleType]:
        names = [name for name in sys.modules if name.partition(".")[0] in tops]
        return {name: sys.modules.pop(name) for name in names}

    for path in files.values():
        with suppress(OSError):  # bytecode misses an edit within a second that keeps the size
            Path(importlib.util.cache_from_source(str(path))).unlink()
    earlier = take_out()
    sys.path.insert(0, str(root))
    for top in tops - files.keys():
        # A folder without __init__.py would lose to any package of its name on the path.
        sys.modules[top] = ModuleType(top)
        sys.modules[top].__path__ = [str(root / top)]
    try:
        yield
    finally:
        sys.path.remove(str(root))
        take_out()
        sys.modules.update(earlier)


def _sources(module: str, home: Path) -> dict[str, Path]:
    """Map a module to its file, and all that it imports from its package or beside `home`."""
    found: dict[str, Path] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        top, *inner = name.split(".")
        if top == module.partition(".")[0]:
            base = home if home.is_dir() else home.with_suffix("")
        elif top not in OWN_PACKAGES:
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
