"""Which of numba's private hooks may be used with the numba that is installed.

Four hooks make compiling, loading and calling quicker: options that drop reference counting, our
own linking, our own cache, and numba's summary of argument types. A change to any of them could
crash the process or load wrong code. So they are used only with the versions that the tests have
passed on. With any other, kernels are plain `njit` functions, compiled anew in each process.
"""

import importlib
import os
import warnings
from functools import cache
from typing import Any

import numba

OLDEST_TRIED, NEWEST_TRIED = (0, 61), (0, 68)
OLDEST_FOR_LINKING = (0, 62)  # before that, its libraries ran other passes
PRIVATE_OPTIONS = ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper")
OVERRIDE = "LINEMATCH_TRUST_NUMBA"  # set it to 1 to try the hooks on a new version


def _version() -> tuple[int, ...]:
    return tuple(int(part) for part in numba.__version__.split(".")[:2])


@cache
def is_tried() -> bool:
    """Return whether the hooks may be used at all. If not, say so once."""
    if OLDEST_TRIED <= _version() <= NEWEST_TRIED or os.environ.get(OVERRIDE) == "1":
        return True
    major, minor = NEWEST_TRIED
    warnings.warn(
        f"This LineMatch was not tried with numba {numba.__version__}, so it keeps no compile "
        "cache and runs slower. Results are the same. Upgrade LineMatch, or run: "
        f'pip install "numba<{major}.{minor + 1}"',
        RuntimeWarning,
        stacklevel=2,
    )
    return False


def _warn_of_change(hook: str, cause: object) -> None:
    warnings.warn(
        f"numba {numba.__version__} has changed what LineMatch uses for {hook} ({cause}). "
        "Results are the same, but slower. Upgrade LineMatch, or install an earlier numba.",
        RuntimeWarning,
        stacklevel=2,
    )


def _import_hook(module: str) -> Any:
    try:
        return importlib.import_module(f".{module}", __package__)
    except (ImportError, AttributeError, TypeError) as error:
        _warn_of_change(f"its {module}", error)
        return None


@cache
def disk_cache() -> Any:
    """Return the module `cache`, or None if it cannot be used."""
    return _import_hook("cache") if is_tried() else None


@cache
def linking() -> Any:
    """Return the module `linking`, or None if it cannot be used."""
    return _import_hook("linking") if is_tried() and _version() >= OLDEST_FOR_LINKING else None


@cache
def has_private_options() -> bool:
    """Return whether numba takes `PRIVATE_OPTIONS`."""
    if not is_tried():
        return False
    try:
        return all(getattr(numba.core.cpu.CPUTargetOptions, name) for name in PRIVATE_OPTIONS)
    except AttributeError as error:
        _warn_of_change("its compiler options", error)
        return False
