"""The one digest of code: for the compile cache, for cost functions and for a sweep's cells.

It reads functions and values as they are in memory, not their files. So it covers a constant from
another module, a notebook's cell, and a file that was edited while the program ran. Code that uses
a value which cannot be described in full gets a digest that no other process shares.
"""

import hashlib
import importlib
import importlib.util
import os
import sys
import uuid
from collections.abc import Collection
from enum import Enum
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

from . import code
from .plugins import OWN_PACKAGES

# Values that their `repr` describes in full.
PLAIN = (type(None), type(Ellipsis), bool, int, float, complex, str, bytes, np.generic, np.dtype)
# With these, code can reach what it does not name.
_DYNAMIC_GLOBALS = {"globals", "eval", "exec", "__import__"}
_DYNAMIC_NAMES = {"import_module", "environ", "getenv"}
_PROCESS = uuid.uuid4().hex
_UNKNOWN: dict[int, object] = {}  # kept for good, as their ids stand for them


class Fingerprint(NamedTuple):
    """What `fingerprint` has found.

    Attributes:
        digest: Equal for code that does the same, wherever it was written.
        is_lasting: Whether the digest covers everything, and so holds in other processes too.
        compiled: The digest of each numba function that was met.
    """

    digest: str
    is_lasting: bool
    compiled: dict[Any, str]


def fingerprint(value: Any, *, is_compiled: bool, packages: Collection[str] = ()) -> Fingerprint:
    """Describe a function, a class or an object, with all the code and values that it uses.

    Args:
        value: What to describe.
        is_compiled: Whether numba compiles it, and not Python runs it.
        packages: Those whose code is read although they are installed, or are ours.
    """
    reader = _Reader(packages)
    try:
        facts = reader.read(value, (), is_compiled, is_root=True)
    except Exception:  # a user's object may raise anything when it is looked at
        facts = reader.unknown(object())
    if reader.has_users_compiled_code and _has_users_extensions():
        reader.is_lasting = False
    installed = sorted(reader.installed) if reader.has_users_code else []
    facts = facts, [code.installed_digest(package) for package in installed]
    digest = _digest(facts if reader.is_lasting else (facts, _PROCESS, os.getpid()))
    return Fingerprint(digest, reader.is_lasting, reader.compiled)


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


class _Reader:
    """Turns values into facts, which are plain values and tuples of them.

    `is_compiled` tells whether numba compiles the code that reads a value. It then copies in the
    value as it stands, and takes only the attributes of a module that the code `names`.
    """

    def __init__(self, packages: Collection[str]) -> None:
        self.packages = packages
        self.is_lasting = True
        self.has_users_code = self.has_users_compiled_code = False
        self.installed: set[str] = set()
        self.compiled: dict[Any, str] = {}
        self._done: dict[tuple[int, bool], tuple[object, str]] = {}
        self._under_way: list[int] = []

    def unknown(self, value: object) -> object:
        self.is_lasting, _UNKNOWN[id(value)] = False, value
        return id(value)

    def read(
        self, value: Any, names: tuple[str, ...], is_compiled: bool, is_root: bool = False
    ) -> object:
        if isinstance(value, Enum):
            return value.name, self.read(type(value), names, is_compiled)
        if isinstance(value, PLAIN):
            plain = value.item() if isinstance(value, np.number) else value
            return type(value).__name__, repr(plain)
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple):
            kind = hasattr(value, "_fields") and self.read(type(value), names, is_compiled)
            return kind, [self.read(each, names, is_compiled) for each in value]
        if isinstance(value, numba.types.Type):
            return str(value), field_names(value)
        if id(value) in self._under_way:
            return "again", len(self._under_way) - self._under_way.index(id(value))
        key = id(value), is_compiled
        if key not in self._done or isinstance(value, ModuleType):  # that depends on `names`
            self._under_way.append(id(value))
            self._done[key] = value, _digest(self._read_object(value, names, is_compiled, is_root))
            self._under_way.pop()
        if is_jitted(value):
            self.compiled[value] = self._done[key][1]
        return self._done[key][1]

    def _read_object(
        self, value: Any, names: tuple[str, ...], is_compiled: bool, is_root: bool
    ) -> object:
        if is_jitted(value):
            return self._read_jitted(value)
        if type(value).__name__ == "_Intrinsic":  # Python runs it, to write LLVM's code
            return self._read_function(value.__wrapped__, is_compiled=False)
        if isinstance(value, FunctionType):
            # In compiled code, a plain function stands for code that was registered elsewhere.
            is_built_in = code.is_built_in(code.package_defining(value))
            if is_compiled and not (is_root or is_built_in or is_jitable(value)):
                return self.unknown(value)
            return self._read_function(value, is_compiled)
        if isinstance(value, ModuleType):
            return self._read_module(value, names, is_compiled)
        if isinstance(value, type):
            return self._read_class(value, is_compiled)
        if _has_a_built_in_name(value):
            return type(value).__name__, value.__name__
        if isinstance(value, list):
            return [self.read(each, names, is_compiled) for each in value]
        return self.unknown(value) if is_compiled else self._read_instance(value)

    def _is_library(self, package: str) -> bool:
        """Whether a package's name stands for its Python code."""
        if package in self.packages:
            return False
        if package in OWN_PACKAGES or code.is_built_in(package):
            return True
        if is_installed := code.is_installed(package):
            self.installed.add(package)
        return is_installed

    def _read_jitted(self, jitted: Any) -> object:
        signatures = [] if jitted._can_compile else list(map(str, jitted.signatures))
        options = [sorted(map(str, each.items())) for each in (jitted.targetoptions, jitted.locals)]
        return signatures, options, self._read_function(jitted.py_func, is_compiled=True)

    def _read_function(self, function: FunctionType, is_compiled: bool) -> object:
        package = code.package_defining(function)
        is_users = code.is_users(function)
        if not (is_users and is_compiled) and self._is_library(package):
            # A decorator's wrapper holds the function that it was given.
            wrapped = () if is_compiled else tuple(code.closure_of(function).values())
            return package, function.__qualname__, self.read(wrapped, (), is_compiled)
        self.has_users_code |= is_users
        self.has_users_compiled_code |= is_users and is_compiled
        names, loaded, imports = code.references_in(function.__code__)
        if _DYNAMIC_GLOBALS.intersection(loaded) or _DYNAMIC_NAMES.intersection(names):
            self.is_lasting = False
        values = (
            function.__defaults__,
            *(function.__kwdefaults__ or {}).items(),
            *vars(function).items(),
            *code.closure_of(function).values(),
            *code.globals_of(function).values(),
        )
        imported = [self._read_import(function, each, names) for each in imports]
        own = function.__name__, _digest_of_code(function.__code__)
        return own, self.read(values, names, is_compiled), imported

    def _read_import(
        self, function: FunctionType, statement: code.Import, names: tuple[str, ...]
    ) -> object:
        """Describe an import that happens only when the function is called."""
        try:
            home = function.__globals__.get("__package__")
            name = importlib.util.resolve_name(statement.module, home)
            if self._is_library(code.package_of(name)):
                return statement
            if code.package_of(name) not in self.packages:  # it may find any version of the file
                return self.unknown(function)
            module = __import__(name, fromlist=statement.names)
        except ImportError:  # the call would fail, or do without
            return None
        found = tuple(getattr(module, each, None) for each in statement.names)
        return self.read(found or module, names, is_compiled=False)

    def _read_module(self, module: ModuleType, names: tuple[str, ...], is_compiled: bool) -> object:
        package, members = code.package_of(module.__name__), vars(module)
        if code.is_built_in(package):
            return module.__name__
        named = {name: members[name] for name in names if name in members}
        if is_compiled:
            return self.read(tuple(named.items()), names, is_compiled)
        if self._is_library(package):  # but its settings may have been changed
            return module.__name__, [(x, repr(y)) for x, y in named.items() if isinstance(y, PLAIN)]
        public = ((name, x) for name, x in sorted(members.items()) if not name.startswith("__"))
        return self.read(tuple(public), names, is_compiled)

    def _read_class(self, kind: Any, is_compiled: bool) -> object:
        package = code.package_of(kind.__module__)
        if code.is_built_in(package) or (not is_compiled and self._is_library(package)):
            return package, kind.__qualname__
        if not is_compiled:
            self.has_users_code |= package not in OWN_PACKAGES
            members = [item for item in vars(kind).items() if _is_written(*item)]
        elif issubclass(kind, Enum):
            members = [(name, member.value) for name, member in kind.__members__.items()]
        elif hasattr(kind, "_fields"):
            members = [kind._fields, *kind._field_defaults.items()]
        else:
            return self.unknown(kind)
        return kind.__name__, self.read((kind.__bases__, *members), (), is_compiled)

    def _read_instance(self, value: Any) -> object:
        """Describe any object that Python code uses, by the parts that would be pickled."""
        package = code.package_of(type(value).__module__)
        if package == "llvmlite":
            return str(value)
        if isinstance(value, set | frozenset):  # its order changes from run to run
            return sorted(repr(self.read(each, (), False)) for each in value)
        if type(value) is dict:
            return self.read(tuple(value.items()), (), False)
        if package == "torch" and hasattr(value, "detach"):  # a tensor's pickle has its address
            return str(value.dtype), self.read(value.detach().cpu().double().numpy(), (), False)
        if isinstance(value, cached_property):
            return self.read(value.func, (), False)
        try:
            parts = _pickled_parts(value)
        except Exception:  # any `__reduce__` may have run
            return self.unknown(value)
        return self.read(parts, (), False)


def _pickled_parts(value: Any) -> tuple[Any, ...]:
    import cloudpickle

    reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):  # it is pickled by name, as a cached function is
        return parts, getattr(value, "__wrapped__", None)
    return *parts[:3], *(tuple(items or ()) for items in parts[3:5])


def _is_written(name: str, member: Any) -> bool:
    """Tell what a class's author wrote from the records that Python keeps in it."""
    is_method = isinstance(member, FunctionType | staticmethod | classmethod)
    return is_method or not (name.startswith("__") or name == "_abc_impl")


@cache
def _digest_of_code(body: CodeType) -> str:
    constants = [_fact_of_constant(each) for each in body.co_consts]
    arguments = body.co_varnames, body.co_argcount, body.co_kwonlyargcount
    return _digest((body.co_code, body.co_exceptiontable, body.co_names, arguments, constants))


def _fact_of_constant(constant: object) -> object:
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    return _digest_of_code(constant) if isinstance(constant, CodeType) else repr(constant)


def _has_a_built_in_name(value: Any) -> bool:
    """Whether Python or NumPy has this very object under its name, as `math.sqrt` or `np.add`."""
    name, module = getattr(value, "__name__", None), getattr(value, "__module__", None)
    homes = [x for x in (module, "numpy", "numpy.random") if isinstance(x, str)]
    modules = (sys.modules.get(home) for home in homes if code.is_built_in(code.package_of(home)))
    return isinstance(name, str) and any(getattr(each, name, None) is value for each in modules)


def _overloads() -> list[tuple[Any, FunctionType]]:
    """Return all that numba was taught through `overload`, each with the function that did so."""
    templates = [*builtin_registry.functions, *builtin_registry.attributes]
    return [(x.key, x._overload_func) for x in templates if hasattr(x, "_overload_func")]


def is_jitable(function: FunctionType) -> bool:
    """Whether numba compiles a plain function itself, as `register_jitable` has it do."""
    return any(key is function and "register_jitable" in x.__qualname__ for key, x in _overloads())


def _has_users_extensions() -> bool:
    """Whether anybody else has taught numba a function or a method.

    Such code can stand behind any name, even `np.sum` or an array's attribute.
    """
    # numba generates some of its own from text, and those have no module.
    packages = {code.package_of(source.__module__ or "numba") for _, source in _overloads()}
    return not all(map(code.is_built_in, packages))


def field_names(kind: numba.types.Type) -> tuple[object, ...] | None:
    """Return the names of a numba tuple type's members, which its printed form leaves out."""
    if not isinstance(kind, numba.types.BaseTuple):
        return None
    return getattr(kind, "fields", None), [field_names(member) for member in kind]
