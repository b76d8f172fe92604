"""Copies of a user's functions, which keep the values that their outer names have now.

numba reads a function's globals when it first compiles it, and links that machine code into every
later caller. So the user's own functions may hold any earlier values. A copy has not been compiled,
and nobody can change what it reads. Its `fingerprint` therefore describes what will run.
"""

from types import CellType, FunctionType, ModuleType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import is_jitted

from . import code
from .fingerprint import is_jitable

F = TypeVar("F")


def frozen(function: F) -> F:
    """Copy a function that numba is to compile, with the user's functions and data that it uses."""
    freezer = _Freezer()
    copy = freezer.copy_function(function)
    for jitted, signatures in freezer.signatures:  # only now is everything that they call there
        for signature in signatures:
            jitted.compile(signature)
        jitted.disable_compile()
    return copy


class _Freezer:
    """Makes the copies, one of each function however often it is met.

    Attributes:
        signatures: Each copy of a function that was given its signatures, with those.
    """

    def __init__(self) -> None:
        self.signatures: list[tuple[Any, list[Any]]] = []
        self._copies: dict[int, Any] = {}

    def copy_function(self, original: Any) -> Any:
        function = getattr(original, "py_func", original)
        cells = {name: CellType() for name in function.__code__.co_freevars}
        outer = {"__name__": function.__globals__.get("__name__"), "__builtins__": __builtins__}
        plain = FunctionType(function.__code__, outer, function.__name__, None, (*cells.values(),))
        names = code.references_in(function.__code__).names
        plain.__defaults__ = self._copy(function.__defaults__, names)
        plain.__kwdefaults__ = function.__kwdefaults__
        copy = self._copies[id(original)] = self._compiled_like(original, plain)
        # The copy exists before what it reads, as it may call itself.
        outer |= {name: self._copy(x, names) for name, x in code.globals_of(function).items()}
        for name, value in code.closure_of(function).items():
            cells[name].cell_contents = self._copy(value, names)
        return copy

    def _compiled_like(self, original: Any, plain: FunctionType) -> Any:
        if not is_jitted(original):
            return numba.njit(error_model="numpy")(plain) if is_jitable(original) else plain
        copy = type(original)(plain, dict(original.locals), dict(original.targetoptions))
        if not original._can_compile:
            self.signatures.append((copy, original.nopython_signatures))
        return copy

    def _copy(self, value: Any, names: tuple[str, ...]) -> Any:
        """Of a module, only the attributes among `names` are kept."""
        if id(value) in self._copies:
            return self._copies[id(value)]
        if isinstance(value, np.ndarray):
            return value.copy(order="K")
        if isinstance(value, tuple):
            members = [self._copy(each, names) for each in value]
            return value._make(members) if hasattr(value, "_make") else tuple(members)
        if isinstance(value, ModuleType) and not code.is_built_in(code.package_of(value.__name__)):
            return self._copy_module(value, names)
        is_compiled = is_jitted(value) or (isinstance(value, FunctionType) and is_jitable(value))
        return self.copy_function(value) if is_compiled and code.is_users(value) else value

    def _copy_module(self, module: ModuleType, names: tuple[str, ...]) -> ModuleType:
        # Under a name that nothing can import, it is pickled with its contents.
        copy = ModuleType(f"{module.__name__}.<frozen>")
        for name in filter(vars(module).__contains__, names):
            is_module = isinstance(member := vars(module)[name], ModuleType)
            left = tuple(each for each in names if each != name) if is_module else names
            setattr(copy, name, self._copy(member, left))
        return copy
