"""A digest of everything that decides a compiled function's machine code.

It reads the functions as they were imported, not their files, so it also covers a constant from
another module, a notebook's cell, and a file that was edited while the program ran.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

LIBRARIES = ("builtins", "math", "numpy", "numba", "llvmlite")  # their versions stand for them


def fingerprint(function: FunctionType) -> str:
    return hashlib.sha256(repr(list(_facts(function, set(), ()))).encode()).hexdigest()


def _facts(value: Any, seen: set[int], names: tuple[str, ...]) -> Iterator[Any]:
    """Describe `value`. Of a module, only the attributes among `names` can have been read."""
    if isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_argcount
        yield from _facts(value.co_consts, seen, names)
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", len(value))
        for each in value:
            yield from _facts(each, seen, names)
    elif isinstance(value, frozenset):  # its order changes from run to run
        yield sorted(map(repr, value))
    elif isinstance(value, numba.types.Type):
        yield str(value), field_names(value)
    elif not callable(value) and not isinstance(value, ModuleType):
        yield repr(value) if type(value).__repr__ is not object.__repr__ else type(value).__name__
    elif isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__):
            found = (vars(value)[name] for name in names if name in vars(value))
            others = tuple(name for name in names if getattr(value, name, None) is not value)
            yield from _facts([each for each in found if each is not value], seen, others)
    else:
        yield from _callable_facts(value, seen)


def _callable_facts(value: Any, seen: set[int]) -> Iterator[Any]:
    function = getattr(value, "__wrapped__", value)
    module = getattr(function, "__module__", None) or ""
    yield module, getattr(function, "__name__", type(function).__name__)
    if id(function) in seen or _is_library(module):
        return
    seen.add(id(function))
    if isinstance(function, FunctionType):
        yield sorted(getattr(value, "targetoptions", {}).items())
        names = tuple(dict.fromkeys(_names_in(function.__code__)))
        read = [function.__globals__[name] for name in names if name in function.__globals__]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from _facts([function.__code__, function.__defaults__, cells, read], seen, names)
    else:
        yield getattr(function, "_fields", None), getattr(function, "_field_defaults", None)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in LIBRARIES


def field_names(kind: Any) -> Any:
    """A numba tuple type prints its class and its members' types, but not their names."""
    if not isinstance(kind, numba.types.BaseTuple):
        return None
    return getattr(kind, "fields", None), [field_names(member) for member in kind]
