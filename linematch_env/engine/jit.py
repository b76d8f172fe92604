"""Decorators that compile with numba.

Python calls *kernels*, whose machine code is cached on disk. Kernels call `inlined` functions and
`subroutine`s, which become part of them.

In all of them, dividing by zero raises nothing, as in NumPy, and indices are not checked.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import is_jitted

from ..support.code import is_users
from ..support.errors import LineMatchError
from ..support.fingerprint import fingerprint
from ..support.freezing import frozen
from ..support.progress import activity
from . import linking
from .cache import Entries, code_of

F = TypeVar("F", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise LineMatchError(
        "LineMatch cannot run with NUMBA_DISABLE_JIT set: parts of its engine are vector "
        "instructions that have no Python form. Unset it for this program."
    )


class _ShowCompiling(event.Listener):
    """Shows an activity while numba compiles one of our kernels. It does one at a time."""

    def __init__(self) -> None:
        self.under_way: list[ExitStack] = []

    def on_start(self, started: event.Event) -> None:
        self.under_way.append(ExitStack())
        if len(self.under_way) == 1 and isinstance(started.data["dispatcher"], _Kernel):
            self.under_way[0].enter_context(activity("Compiling"))

    def on_end(self, _: event.Event) -> None:
        if self.under_way:
            self.under_way.pop().close()


event.register("numba:compile", _ShowCompiling())


class _Linked(CPUDispatcher):
    """A compiled function that goes through `linking.Pipeline`."""

    def __init__(self, function: Any, locals: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, locals, options, pipeline_class=linking.Pipeline)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Keep numba from compiling again for each literal number that a caller passes."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)


class _Kernel(_Linked):
    """A compiled function whose machine code is kept on disk."""

    def __init__(self, function: Any, locals: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, locals, options)
        self._cache = Entries(self)


def _compile(kind: type[_Linked], function: F, **options: bool) -> F:
    return cast(F, kind(function, {}, {"nopython": True, "error_model": "numpy"} | options))


def _cached(function: F, **options: bool) -> F:
    return _compile(_Kernel, function, **{"no_cfunc_wrapper": True} | options)


def kernel(function: F, holds_gil: bool = False) -> F:
    """Compile a function that Python calls, and cache its machine code on disk.

    It cannot create arrays, which spares it numba's reference counting. Pass in any that it fills.

    Args:
        function: A function that numba can compile.
        holds_gil: Whether to keep Python's global lock during a call. That is quicker for very
            short calls, but other threads must wait.

    Returns:
        A function with the same arguments, which is compiled at its first call.

    Example:
        >>> import numpy as np
        >>> @kernel
        ... def double(values):
        ...     for index in range(len(values)):
        ...         values[index] *= 2
        >>> values = np.arange(3)
        >>> double(values)
        >>> values.tolist()
        [0, 2, 4]
    """
    return _cached(function, _nrt=False, nogil=not holds_gil)


def allocating_kernel(function: F) -> F:
    """Like `kernel`, for a function that creates arrays. It releases Python's global lock.

    Args:
        function: A function that numba can compile.

    Returns:
        A function with the same arguments, which is compiled at its first call.

    Example:
        >>> import numpy as np
        >>> @allocating_kernel
        ... def zeros(count):
        ...     return np.zeros(count)
        >>> zeros(2).tolist()
        [0.0, 0.0]
    """
    return _cached(function, nogil=True)


class _Internal(_Linked):
    """A compiled function with no entry for Python. A call from there compiles a second copy."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _copy_for_python(self.py_func)(*arguments, **keywords)


@cache
def _copy_for_python(function: F) -> F:
    return _compile(_Linked, function)


def _internal(function: F, **options: bool) -> F:
    """Compile a function without the wrappers through which Python and C would call it."""
    hidden = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return _compile(_Internal, function, **hidden, **options)


def subroutine(function: F) -> F:
    """Compile a function for other compiled functions to call.

    Unlike `inlined`, it leaves the compiler free to keep one copy for all callers, which suits a
    long function or one that is seldom called.

    Args:
        function: A function that numba can compile, and that creates no arrays.

    Returns:
        The compiled function. Python can call it too, for tests, which compiles a separate copy.

    Example:
        >>> @subroutine
        ... def triangular(count):
        ...     return count * (count + 1) // 2
        >>> triangular(4)
        10
    """
    return _internal(function, forceinline=False)


def inlined(function: F) -> F:
    """Compile a function whose code is copied into each compiled caller, so that calls are free.

    Use it for `decide`, and for the short functions that it calls at every step.

    Args:
        function: A function that numba can compile, and that creates no arrays.

    Returns:
        The compiled function. Python can call it too, for tests, which compiles a separate copy.

    Example:
        >>> @inlined
        ... def midpoint(low, high):
        ...     return (low + high) / 2
        >>> midpoint(1.0, 2.0)
        1.5
    """
    return _internal(function, forceinline=True)


def expanded(function: F) -> F:
    """Like `inlined`, for a function that returns an array, which numba allows only this way."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


_CURRENT: dict[str, Any] = {}


def current(function: F) -> F:
    """Return a compiled function that has the present values of the names that a user's reads."""
    if not (is_jitted(function) and is_users(function)):
        return function
    digest = fingerprint(function, is_compiled=True).digest
    if digest not in _CURRENT:
        _CURRENT[digest] = frozen(function)
    return cast(F, _CURRENT[digest])


def _name_after_contents(closure: Any) -> None:
    """Tell apart the closures that one factory makes, which Python gives the same name."""
    values = [cell.cell_contents for cell in closure.__closure__]
    values = [x for x in values if not isinstance(x, numba.types.Type)]  # their names are long
    names = [f"{x.__module__}.{x.__name__}" if is_jitted(x) else str(x) for x in values]
    original = closure.__name__
    # The cache keeps a few versions under each `__name__`, so each closure needs its own.
    closure.__name__ = "_".join([original, *names]).replace(".", "_")
    # numba names machine code after `__qualname__`, and two versions may be loaded at once.
    closure.__qualname__ = f"{original}_{code_of(closure).digest[:16]}"


def closure_kernel(closure: F, holds_gil: bool = False) -> F:
    """Compile, as a `kernel`, an inner function that uses the arguments of its factory.

    That is how a kernel is handed the functions that it calls, such as a variant's rules or an
    agent's `decide`. As arguments of the kernel itself they would keep it from being cached.
    """
    _name_after_contents(closure)
    return kernel(closure, holds_gil)


_C_FUNCTIONS: list[object] = []  # their machine code lives only as long as they do


def c_function_address(closure: Callable[..., int], argument_types: tuple[object, ...]) -> int:
    """Compile a closure as a C function, which any kernel can call without compiling it again."""
    _name_after_contents(closure)
    compiled: Any = _cached(closure, _nrt=False, no_cfunc_wrapper=False)
    _C_FUNCTIONS.append(compiled)
    compiled.compile(argument_types)
    return int(numba.types.CompileResultWAP(compiled.overloads[argument_types]).address)


_ENTRY_POINTS: dict[tuple[CPUDispatcher, bytes], Callable[..., Any]] = {}


def entry_point(function: CPUDispatcher, *arguments: object) -> Callable[..., Any]:
    """Return a kernel's machine code for one set of types, sparing numba's search at each call.

    Args:
        function: A `kernel` or an `allocating_kernel`.
        *arguments: Examples of what it will be given. The kernel is not called.

    Returns:
        A function that does what the kernel does. It checks nothing, so it must be given arguments
        of these very types: arrays of the same dtype, number of axes and layout.

    Example:
        >>> @kernel
        ... def add(first, second):
        ...     return first + second
        >>> add_floats = entry_point(add, 0.0, 0.0)
        >>> add_floats(1.5, 2.0)
        3.5
    """
    try:  # numba's own summary of the types takes a hundredth of the time of working them out
        key = function, numba._dispatcher.compute_fingerprint(arguments)
    except (NotImplementedError, ValueError):
        return function.compile(tuple(map(numba.typeof, arguments)))
    if key not in _ENTRY_POINTS:
        _ENTRY_POINTS[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return _ENTRY_POINTS[key]
