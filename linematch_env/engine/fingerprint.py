"""A digest of everything that decides a compiled function's machine code.

It reads the functions as they were imported, not their files, so it also covers a constant from
another module, a notebook's cell, and a file that was edited while the program ran. It accepts only
the kinds of value that it can describe in full. Code that uses any other has no digest, and is
compiled anew in each process.
"""

import dis
import hashlib
import sys
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from ..support.plugins import OWN_PACKAGES

# The code of these packages is not read: their version numbers stand for it.
LIBRARIES = (
    "builtins",
    "cmath",
    "math",
    "operator",
    "_operator",
    "typing",
    "numpy",
    "numba",
    "llvmlite",
)
# Values that their `repr` describes in full.
PLAIN = (type(None), type(Ellipsis), bool, int, float, complex, str, bytes, np.generic, np.dtype)


class _UnknownError(Exception):
    """A value's effect on the machine code cannot be read from the value."""


def fingerprint(function: Any) -> str | None:
    """Return the digest, or None if the function's code cannot be shown to be unchanged."""
    reader = _Reader()
    try:
        reader.read_function(function, is_compiled=True)
    except _UnknownError:
        return None
    if reader.has_users_code and _has_users_extensions():
        return None
    return hashlib.sha256(repr(reader.facts).encode()).hexdigest()


class _Reader:
    """Describes a function and all that it reads, as a list of `facts`.

    `is_compiled` tells whether numba compiles the code that reads a value. If not, that code is
    an intrinsic's, which Python runs.
    """

    def __init__(self) -> None:
        self.facts: list[object] = []
        self.seen: set[int] = set()
        self.has_users_code = False

    def _note(self, *facts: object) -> None:
        self.facts.append(facts)

    def _read(self, value: Any, names: tuple[str, ...], is_compiled: bool) -> None:
        """Describe a value. Of a module, only the attributes among `names` count."""
        if isinstance(value, Enum):
            self._note(value.name)
            self._read(type(value), names, is_compiled)
        elif isinstance(value, PLAIN):
            plain = value.item() if isinstance(value, np.number) else value
            self._note(type(value).__name__, repr(plain))
        elif isinstance(value, np.ndarray):
            self._note(value.dtype, value.shape, value.tobytes())
        elif isinstance(value, CodeType):
            self._note(value.co_code, value.co_names, value.co_varnames, value.co_argcount)
            self._read(value.co_consts, names, is_compiled)
        elif isinstance(value, tuple | list):
            self._note(getattr(value, "_fields", len(value)))
            for each in value:
                self._read(each, names, is_compiled)
        elif isinstance(value, frozenset):  # its order changes from run to run
            self._note(sorted(map(repr, value)))
        elif isinstance(value, numba.types.Type):
            self._note(str(value), field_names(value))
        elif isinstance(value, ModuleType):
            self._note(value.__name__)
            if _package_of(value.__name__) not in LIBRARIES:
                found = [vars(value)[name] for name in names if name in vars(value)]
                others = tuple(name for name in names if getattr(value, name, None) is not value)
                self._read([x for x in found if x is not value], others, is_compiled)
        elif isinstance(value, type):
            self._read_class(value, names, is_compiled)
        else:
            self._read_object(value, is_compiled)

    def _read_class(self, kind: Any, names: tuple[str, ...], is_compiled: bool) -> None:
        """Describe an enum, a named tuple or a library's class. Any other class is unknown."""
        self._note(kind.__module__, kind.__name__)
        if issubclass(kind, Enum):
            members = [(name, member.value) for name, member in kind.__members__.items()]
            self._read(members, names, is_compiled)
        elif issubclass(kind, tuple) and hasattr(kind, "_fields"):
            self._note(kind._fields)
            self._read(list(kind._field_defaults.items()), names, is_compiled)
        elif _package_of(kind.__module__) not in LIBRARIES:
            raise _UnknownError

    def _read_object(self, value: Any, is_compiled: bool) -> None:
        """Describe a function of any kind, or an LLVM type or constant that an intrinsic uses."""
        if numba.extending.is_jitted(value):
            if not getattr(value, "_can_compile", False):  # it was given its signatures
                self._note(list(map(str, value.signatures)))
            self.read_function(value, is_compiled=True)
        elif type(value).__name__ == "_Intrinsic":
            self.read_function(value, is_compiled=False)
        elif isinstance(value, FunctionType):
            if _package_of(value.__globals__.get("__name__", "")) in LIBRARIES:
                self._note(value.__module__, value.__qualname__)
            elif is_compiled:  # it only stands for code that `overload` has registered elsewhere
                raise _UnknownError
            else:
                self.read_function(value, is_compiled=False)
        elif _is_a_librarys_own(value):
            self._note(type(value).__name__, value.__name__)
        elif not is_compiled and _package_of(type(value).__module__) == "llvmlite":
            self._note(str(value))
        else:
            raise _UnknownError

    def read_function(self, value: Any, is_compiled: bool) -> None:
        """Describe a function's code and options, and the globals and closure cells it reads."""
        function = value if isinstance(value, FunctionType) else value.__wrapped__
        self._note(function.__module__, function.__name__)
        if id(function) in self.seen:
            return
        self.seen.add(id(function))
        self.has_users_code |= _package_of(function.__globals__["__name__"]) not in OWN_PACKAGES
        names, loaded = names_in(function.__code__)
        read = [function.__globals__[name] for name in loaded if name in function.__globals__]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, list((function.__kwdefaults__ or {}).items())
        for options in ("targetoptions", "locals"):
            self._note(sorted(map(str, getattr(value, options, {}).items())))
        self._read([function.__code__, defaults, cells, read], names, is_compiled)


@cache
def names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return all names in the code and in its inner functions, and those that are globals."""
    # Each instruction is two bytes, and disassembling them properly would slow every start.
    names, loaded, argument = list(code.co_names), [], 0
    for operation, low_byte in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        argument |= low_byte
        if operation == dis.opmap["LOAD_GLOBAL"]:
            loaded.append(code.co_names[argument >> 1])  # the lowest bit is a flag
        argument = argument << 8 if operation == dis.EXTENDED_ARG else 0
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += names_in(constant)[0]
            loaded += names_in(constant)[1]
    return tuple(dict.fromkeys(names)), tuple(dict.fromkeys(loaded))


def _package_of(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_a_librarys_own(value: Any) -> bool:
    """Whether a library has this very object under its name, as with `math.sqrt` or `np.add`."""
    homes = (getattr(value, "__module__", None) or "", "numpy", "numpy.random")
    modules = (sys.modules.get(home) for home in homes if _package_of(home) in LIBRARIES)
    name = getattr(value, "__name__", "")
    return any(getattr(module, name, None) is value for module in modules)


def _has_users_extensions() -> bool:
    """Whether anybody else has taught numba a function or a method.

    Such code can stand behind any name, even `np.sum` or an array's attribute.
    """
    try:
        registry = numba.core.typing.templates.builtin_registry
        templates = [*registry.functions, *registry.attributes]
    except AttributeError:
        return True
    for template in templates:
        source = getattr(template, "_overload_func", None)
        # numba generates some of its own from text, and those have no module.
        if source is not None and _package_of(source.__module__ or "numba") not in LIBRARIES:
            return True
    return False


def field_names(kind: numba.types.Type) -> tuple[object, ...] | None:
    """Return the names of a numba tuple type's members, which its printed form leaves out."""
    if not isinstance(kind, numba.types.BaseTuple):
        return None
    return getattr(kind, "fields", None), [field_names(member) for member in kind]
