"""Packing a user's `module:name` agent or cost for workers that do not have its files."""

import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import ModuleType

import cloudpickle

from ..support.errors import LineMatchError, unknown_name
from ..support.plugins import OWN_PACKAGES
from .fingerprints import digest, home_of, sources


def pack_code(module: str, name: str, folder: Path, kind: str) -> tuple[bytes, dict[str, str]]:
    """Return the pickled object, and a digest of each source file behind it.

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
    is_installed = home.parent.name in ("site-packages", "dist-packages")
    by_value = top not in OWN_PACKAGES and not is_installed
    files = sources(module, home, with_neighbours=by_value)
    digests = {each: digest(path) for each, path in files.items()}
    try:
        with _imported_afresh(files if by_value else {}, home.parent):
            return _pickled(module, name, list(files) if by_value else []), digests
    except LineMatchError:
        raise
    except (Exception, SystemExit) as error:
        raise LineMatchError(
            f"Cannot import and pickle the {kind} {module}:{name}: {type(error).__name__}: {error}"
        ) from error


def _pickled(module: str, name: str, by_value: list[str]) -> bytes:
    found = vars(importlib.import_module(module))
    if name not in found:
        public = (each for each in found if not each.startswith("_"))
        raise unknown_name(f"name in {module}:", name, public)
    with ExitStack() as stack:
        for each in filter(None, map(sys.modules.get, by_value)):
            if each.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(each)
                stack.callback(cloudpickle.unregister_pickle_by_value, each)
        return cloudpickle.dumps(found[name])


@contextmanager
def _imported_afresh(files: dict[str, Path], root: Path) -> Iterator[None]:
    """Make imports run the files as they are now, since that is what the digests describe."""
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
