"""The errors that mean "the caller can fix this"."""

import difflib
import importlib
from collections.abc import Iterable
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np


class LineMatchError(ValueError):
    """Bad input. The command line prints the message and exits with status 2."""


class UnsupportedError(LineMatchError):
    """An agent cannot play the problem that it was given."""


class NoSamplesError(LineMatchError):
    """An agent asked for requests to practise on, and nobody has described any."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> LineMatchError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if len(names) <= 25:
        hint += f" Choose from: {', '.join(names)}." if names else " There are none."
    return LineMatchError(f"Unknown {kind} {name!r}.{hint}")


def check_choice(kind: str, name: object, known: Iterable[str]) -> str:
    """Return `name` if it is one of `known`."""
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown_name(kind, name, names)
    return name


def check_integer(name: str, value: object, least: int) -> int:
    """Return `value` as an int if it is a whole number of at least `least`."""
    # `int` comes first because the test against `Integral` is far slower.
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or int(value) < least:
        raise LineMatchError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _is_moderate(value: Real) -> bool:
    try:
        return 0 <= float(value) < 1e300
    except OverflowError:
        return False


def check_nonnegative(name: str, value: object) -> float:
    """Return `value` as a float if it is finite and not negative."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_moderate(value):
        raise LineMatchError(f"{name} must be a finite number of at least 0, not {value!r}.")
    return float(value)


def check_positive(name: str, value: object, most: float) -> float:
    """Return `value` as a float if it is above 0 and at most `most`."""
    if isinstance(value, Real) and not isinstance(value, bool) and _is_moderate(value):
        number = float(value)
        if 0 < number <= most:
            return number
    raise LineMatchError(f"{name} must be a number above 0 and up to {most:g}, not {value!r}.")


def as_floats(values: Any, what: str) -> np.ndarray:
    """Copy `values` into an array of float64."""
    try:
        if np.iscomplexobj(values) or (type(values) is not np.ndarray and np.ma.is_masked(values)):
            raise TypeError("found complex or masked values")
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise LineMatchError(f"{what} must give real numbers: {error}") from error


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise LineMatchError(
            f"{purpose} needs the {extra!r} extra ({error}). "
            f'In the LineMatch checkout, run: pip install ".[{extra}]"'
        ) from error
