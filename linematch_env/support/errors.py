"""The errors that mean "the caller can fix this", and the checks of arguments that raise them."""

import difflib
import importlib
from collections.abc import Iterable
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np


class LineMatchError(ValueError):
    """A mistake that the caller can fix, such as a bad argument or an unreadable file.

    It is a `ValueError`, whose one argument is the message. The command line prints that message
    and exits with status 2.

    Example:
        >>> from linematch_env import Empirical
        >>> try:
        ...     Empirical([1, 2], weights=[0, 0])
        ... except LineMatchError as error:
        ...     print(error)
        weights must be 2 numbers, none negative and not all zero.
    """


class UnsupportedError(LineMatchError):
    """The input is valid, but this agent or bound does not cover such a problem.

    Raise it from your agent's constructor, with the reason as its argument. A sweep then shows
    "n/a" for that agent, and does not count it as a failure.

    Example:
        >>> from linematch_env import make_agent, make_env
        >>> try:
        ...     make_agent("framework", make_env("BipartiteLineMatch-v0"))
        ... except UnsupportedError as error:
        ...     print("it plays only LineMatch-v0" in str(error))
        True
    """


class NoSamplesError(LineMatchError):
    """An agent asked for sample requests to tune itself on, and no arrivals were described.

    This happens in live use, where the requests come from outside. An agent that has usable
    defaults can catch it around its call of `practice`. Its one argument is the message.

    Example:
        >>> def choose_gap(practice):
        ...     try:
        ...         return practice(10).requests.std()
        ...     except NoSamplesError:
        ...         return 50.0
        >>> def no_practice(episodes):
        ...     raise NoSamplesError("No arrivals were described.")
        >>> choose_gap(no_practice)
        50.0
    """


def unknown_name(kind: str, name: object, known: Iterable[str]) -> LineMatchError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = sorted(known)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if len(names) <= 25:
        hint += f" Choose from: {', '.join(names)}." if names else " There are none."
    return LineMatchError(f"Unknown {kind} {name!r}.{hint}")


def check_choice(kind: str, name: object, known: Iterable[str]) -> str:
    """Check that a value is one of a fixed set of names.

    Args:
        kind: What the message calls the value, such as `"view"`.
        name: The value to check, of any type.
        known: The names that are allowed.

    Returns:
        `name` itself.

    Raises:
        LineMatchError: If it is not among `known`. The message suggests a similar name, if any.

    Example:
        >>> check_choice("view", "pool", ["pool", "nearest"])
        'pool'
    """
    names = list(known)
    if not isinstance(name, str) or name not in names:
        raise unknown_name(kind, name, names)
    return name


def check_integer(name: str, value: object, least: int) -> int:
    """Check that a value is an integer, and not too small.

    Args:
        name: What the message calls the value.
        value: The value to check. NumPy's integers pass; bools and floats such as 2.0 do not.
        least: The smallest value that is allowed.

    Returns:
        The value as a plain int.

    Raises:
        LineMatchError: If it is no integer, or is below `least`.

    Example:
        >>> check_integer("episodes", np.int64(20), least=1)
        20
    """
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
    """Check that a value is a finite number of at least 0.

    Args:
        name: What the message calls the value.
        value: The value to check, of any type. A bool does not count as a number.

    Returns:
        The value as a plain float.

    Raises:
        LineMatchError: If it is no real number, or is negative, NaN, or 1e300 or more.

    Example:
        >>> check_nonnegative("wait_cost", 2)
        2.0
    """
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
