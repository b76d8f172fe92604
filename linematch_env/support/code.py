"""What a function's code refers to, and whose code it is."""

import dis
import hashlib
import importlib.util
import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from .plugins import OWN_PACKAGES

# Compiled code takes nothing from these but what numba has built in.
_NUMBAS_OWN = ("numba", "llvmlite", "numpy")
_LOAD_GLOBAL, _IMPORT_NAME = dis.opmap["LOAD_GLOBAL"], dis.opmap["IMPORT_NAME"]


class Import(NamedTuple):
    """An import statement inside a function. `module` has a dot for each level that it goes up."""

    module: str
    names: tuple[str, ...]


class References(NamedTuple):
    """What a piece of code and its inner functions refer to.

    Attributes:
        names: All of them, attributes included.
        globals: Those that are looked up in its module.
    """

    names: tuple[str, ...]
    globals: tuple[str, ...]
    imports: tuple[Import, ...]


@cache
def references_in(code: CodeType) -> References:
    # Each instruction is two bytes, and disassembling them properly would slow every start.
    operations, loaded, argument = code.co_code[::2], [], 0
    for operation, low_byte in zip(operations, code.co_code[1::2], strict=True):
        argument |= low_byte
        if operation == _LOAD_GLOBAL:
            loaded.append(code.co_names[argument >> 1])  # the lowest bit is a flag
        argument = argument << 8 if operation == dis.EXTENDED_ARG else 0
    names, imports = list(code.co_names), _imports_in(code) if _IMPORT_NAME in operations else []
    for inner in (references_in(x) for x in code.co_consts if isinstance(x, CodeType)):
        names += inner.names
        loaded += inner.globals
        imports += inner.imports
    return References(tuple(dict.fromkeys(names)), tuple(dict.fromkeys(loaded)), tuple(imports))


def _imports_in(code: CodeType) -> list[Import]:
    """The two instructions before an import load its level and its list of names."""
    steps = [step for step in dis.get_instructions(code) if step.opcode != dis.EXTENDED_ARG]
    return [
        Import("." * level.argval + step.argval, names.argval or ())
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False)
        if step.opcode == _IMPORT_NAME
    ]


def globals_of(function: FunctionType) -> dict[str, Any]:
    """Return the present value of each global that a function reads."""
    present = function.__globals__
    return {x: present[x] for x in references_in(function.__code__).globals if x in present}


def closure_of(function: FunctionType) -> dict[str, Any]:
    """Return the present value of each variable of an outer function that has one."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return {name: cell.cell_contents for name, cell in cells if _is_filled(cell)}


def _is_filled(cell: Any) -> bool:
    try:
        return cell.cell_contents is cell.cell_contents
    except ValueError:
        return False


def package_of(module: str | None) -> str:
    return (module or "").partition(".")[0]


def package_defining(function: FunctionType) -> str:
    """Go by its globals, as a decorator may have given it another function's `__module__`."""
    return package_of(function.__globals__.get("__name__"))


@cache
def is_built_in(package: str) -> bool:
    """Whether a package is part of Python, NumPy or numba, whose versions stand for their code."""
    if package in _NUMBAS_OWN:
        return True
    if package not in sys.stdlib_module_names:
        return False
    home = home_of(package)  # a user's `code.py` or `queue.py` may come first on the path
    return home is None or home.is_relative_to(Path(dis.__file__).parent.parent)


def home_of(module: str) -> Path | None:
    """Find the file or folder of a module's top-level package, without importing it."""
    try:
        spec = importlib.util.find_spec(package_of(module))
    except ValueError:  # it was made in memory
        return None
    if spec is None:
        return None
    if spec.submodule_search_locations:
        return Path(next(iter(spec.submodule_search_locations)))
    return Path(str(spec.origin)) if spec.has_location else None


def is_users(function: Any) -> bool:
    """Whether a function, compiled or plain, is neither ours nor numba's."""
    package = package_defining(getattr(function, "py_func", function))
    return not (package in OWN_PACKAGES or is_built_in(package))


def is_installed(package: str) -> bool:
    """Whether the package of this name is an installed one."""
    home = home_of(package)
    return home is not None and is_installed_at(home)


def is_installed_at(home: Path) -> bool:
    """Whether a package lies where installers put them, so that nobody edits it."""
    return home.parent.name in ("site-packages", "dist-packages")


@cache
def installed_digest(package: str) -> str:
    """Cover the version of an installed package, and the checksums that its installer recorded."""
    facts = []
    for name in sorted(_distributions().get(package, ())):
        lines = (metadata.distribution(name).read_text("RECORD") or "").splitlines()
        facts += [metadata.version(name), *sorted(x for x in lines if _is_source(x, package))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _is_source(record: str, package: str) -> bool:
    return record.startswith(package) and "__pycache__" not in record and "-info/" not in record


_distributions = cache(metadata.packages_distributions)
