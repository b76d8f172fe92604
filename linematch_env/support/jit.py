"""Decorators that compile with numba and cache the result on disk."""

import hashlib
import os
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.extending import _Intrinsic

F = TypeVar("F", bound=Callable[..., Any])
_INTERNAL = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _stamp(function: Any) -> str:
    """Fingerprint the function's file and every compiled function that its module imports.

    numba's cache watches only the former, so an edit to the rules would leave stale copies
    of them inside other modules' kernels.
    """
    imported = function.__globals__.values()
    intrinsics = [each.__wrapped__ for each in imported if isinstance(each, _Intrinsic)]
    files = sorted({each.__code__.co_filename for each in (function, *intrinsics)})
    versions = [(status.st_mtime_ns, status.st_size) for status in map(os.stat, files)]
    stamps = {
        value.source_stamp
        for value in imported
        if isinstance(value, numba.core.dispatcher.Dispatcher)
        and hasattr(value, "source_stamp")
        and value.py_func.__globals__ is not function.__globals__
    }
    text = repr((function.__module__, versions, sorted(stamps)))
    return hashlib.sha256(text.encode()).hexdigest()[:10]


class _QuickCache(FunctionCache):
    """Loads compiled code without first loading the compiler, which halves the start-up time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _WithoutRefresh(context))


class _WithoutRefresh:
    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        """The compiler refreshes its context itself, if it is needed after all."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def _compile(function: Any, cache: bool, **options: Any) -> Any:
    stamp = _stamp(function)
    function.__qualname__ += f"_{stamp}"  # numba names its cache files after this
    try:
        compiled = numba.njit(cache=cache, error_model="numpy", **options)(function)
        if cache and options.get("_nrt") is False:  # code that allocates needs numba's runtime
            compiled._cache = _QuickCache(function)
    except RuntimeError:  # no writable cache folder anywhere
        compiled = numba.njit(error_model="numpy", **options)(function)
    compiled.source_stamp = stamp
    return compiled


def kernel(function: F) -> F:
    """Compile a function that Python calls. It cannot allocate, so it counts no references."""
    return cast(F, _compile(function, True, _nrt=False, nogil=True, no_cfunc_wrapper=True))


def allocating_kernel(function: F) -> F:
    """Compile a function that Python calls and that may create arrays."""
    return cast(F, _compile(function, True, nogil=True, no_cfunc_wrapper=True))


def subroutine(function: F) -> F:
    """Compile a function that only other compiled functions call."""
    return cast(F, _compile(function, False, forceinline=False, **_INTERNAL))


def inlined(function: F) -> F:
    """Like `subroutine`, for short functions on the hot path."""
    return cast(F, _compile(function, False, forceinline=True, **_INTERNAL))


def expanded(function: F) -> F:
    """Like `inlined`, for a function that returns an array, which numba allows only this way."""
    return cast(F, _compile(function, False, inline="always"))


def specialise(template: F, **values: Any) -> F:
    """Compile `template` as a kernel, with some of its global names bound to `values`.

    Passing compiled functions as arguments would do the same, but could not be cached.
    """
    function = FunctionType(template.__code__, template.__globals__ | values)
    names = (f"{v.__module__}.{v.__name__}" if callable(v) else str(v) for v in values.values())
    function.__qualname__ = "_".join([template.__name__, *names]).replace(".", "_")
    return cast(F, kernel(function))
