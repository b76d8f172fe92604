"""Decorators that compile with numba.

Four of numba's private hooks make that quicker: options that drop reference counting, our own
linking, our own cache, and its summary of argument types. Each is left out if numba has changed it,
down to plain `njit`.
"""

import importlib
import uuid
import warnings
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from ..support.errors import LineMatchError
from .fingerprint import fingerprint

F = TypeVar("F", bound=Callable[..., Any])
PRIVATE_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")

if numba.config.DISABLE_JIT:
    raise LineMatchError(
        "LineMatch cannot run with NUMBA_DISABLE_JIT set: parts of its engine are vector "
        "instructions that have no Python form. Unset it for this program."
    )


def _without(hook: str, cause: object) -> None:
    warnings.warn(
        f"numba {numba.__version__} has changed what LineMatch uses for {hook} ({cause}). "
        "Results are the same, but slower. Upgrade LineMatch, or install an earlier numba.",
        RuntimeWarning,
        stacklevel=2,
    )


@cache
def _hook(module: str) -> Any:
    try:
        return importlib.import_module(f".{module}", __package__)
    except (ImportError, AttributeError, TypeError) as error:
        return _without(f"its {module}", error)


@cache
def _has_private_options() -> bool:
    try:
        return all(getattr(numba.core.cpu.CPUTargetOptions, name) for name in PRIVATE_OPTIONS)
    except AttributeError as error:
        _without("its compiler options", error)
        return False


def _compile(function: Any, **options: Any) -> Any:
    if not _has_private_options():
        options = {name: x for name, x in options.items() if name not in PRIVATE_OPTIONS}
    linking = _hook("linking")
    if not (linking and linking.IS_TRIED):
        return numba.njit(error_model="numpy", **options)(function)
    compiled = numba.njit(error_model="numpy", pipeline_class=linking.Pipeline, **options)(function)
    linking.compile_once_for_all_constants(compiled)
    return compiled


def _cached(function: F, **options: Any) -> F:
    compiled = _compile(function, **{"no_cfunc_wrapper": True} | options)
    if disk := _hook("cache"):
        disk.attach(compiled)
    return cast(F, compiled)


def kernel(function: F, holds_gil: bool = False) -> F:
    """Compile a function that Python calls. It cannot allocate, so it counts no references."""
    return _cached(function, _nrt=False, nogil=not holds_gil)


def allocating_kernel(function: F) -> F:
    """Compile a function that Python calls and that may create arrays."""
    return _cached(function, nogil=True)


class _Internal(CPUDispatcher):
    """A compiled function with no entry for Python, which numba would call all the same."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return _callable_twin(self.py_func)(*arguments, **keywords)


@cache
def _callable_twin(function: Any) -> Any:
    return _compile(function)


def _internal(function: F, **options: Any) -> F:
    hidden = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = _compile(function, **hidden, **options)
    compiled.__class__ = _Internal
    return cast(F, compiled)


def subroutine(function: F) -> F:
    """Compile a function for other compiled functions to call. Python's calls compile a copy."""
    return _internal(function, forceinline=False)


def inlined(function: F) -> F:
    """Like `subroutine`, for short functions on the hot path."""
    return _internal(function, forceinline=True)


def expanded(function: F) -> F:
    """Like `inlined`, for a function that returns an array, which numba allows only this way."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def _bound(template: Any, values: dict[str, Any]) -> Any:
    function = FunctionType(template.__code__, template.__globals__ | values)
    named = (value for value in values.values() if not isinstance(value, numba.types.Type))
    names = (f"{v.__module__}.{v.__name__}" if callable(v) else str(v) for v in named)
    function.__name__ = "_".join([template.__name__, *names]).replace(".", "_")
    # numba names machine code after this, and two versions may be loaded at once.
    function.__qualname__ = (
        f"{template.__name__}_{(fingerprint(function) or uuid.uuid4().hex)[:16]}"
    )
    return function


@cache
def specialise(template: F, holds_gil: bool = False, **values: Any) -> F:
    """Compile `template` as a kernel, with some of its global names bound to `values`.

    Passing compiled functions as arguments would do the same, but could not be cached.
    """
    return cast(F, kernel(_bound(template, values), holds_gil))


_SHARED: list[Any] = []  # their machine code lives only as long as they do


def address_of(template: Any, signature: tuple[Any, ...], **values: Any) -> int:
    """Specialise `template` as a C function, which any kernel can call without compiling it."""
    _SHARED.append(
        compiled := _cached(_bound(template, values), _nrt=False, no_cfunc_wrapper=False)
    )
    compiled.compile(signature)
    return int(numba.types.CompileResultWAP(compiled.overloads[signature]).address)


_ENTRY_POINTS: dict[tuple[Any, bytes], Any] = {}


def entry_point(function: Any, *arguments: Any) -> Any:
    """Return a kernel's code for these arguments, sparing numba's search at each call.

    That code checks nothing, so it must be given arrays of these very types.
    """
    try:  # numba's own summary of the types takes a hundredth of the time of working them out
        key = function, numba._dispatcher.compute_fingerprint(arguments)
    except (AttributeError, NotImplementedError, ValueError):
        return function.compile(tuple(map(numba.typeof, arguments)))
    if key not in _ENTRY_POINTS:
        _ENTRY_POINTS[key] = function.compile(tuple(map(numba.typeof, arguments)))
    return _ENTRY_POINTS[key]
