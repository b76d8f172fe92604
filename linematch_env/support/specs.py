"""Names with options, such as `beta:a=2,b=5`."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any

from .errors import LineMatchError, unknown_name


def parse_spec(spec: str) -> tuple[str, dict[str, Any]]:
    """Split `name:key=value,...` into the name and its options, with numbers converted."""
    name, _, rest = spec.partition(":")
    options: dict[str, Any] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if not (equals and key and value):
            raise LineMatchError(f"Cannot read {item!r} in {spec!r}: write name:key=value,...")
        if key in options:
            raise LineMatchError(f"{spec!r} sets {key!r} twice.")
        options[key] = _convert(value)
    return name.strip(), options


def _convert(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def split_specs(text: str) -> list[str]:
    """Split a comma-separated list of specs, whose options hold commas too."""
    specs: list[str] = []
    for item in filter(None, map(str.strip, text.split(","))):
        if specs and "=" in item and ":" not in item and "=" in specs[-1]:
            specs[-1] += f",{item}"
        else:
            specs.append(item)
    return specs


def check_options(
    name: str, factory: Callable[..., Any], options: Iterable[str], reserved: Iterable[str] = ()
) -> None:
    """Refuse options that `factory` does not take, or that are `reserved` for us to pass."""
    known = set(inspect.signature(factory).parameters) - set(reserved)
    for key in options:
        if key not in known:
            raise unknown_name(f"option of {name!r}:", key, known)


def summary(thing: object) -> str:
    """Return the first line of a docstring."""
    return (inspect.getdoc(thing) or "").partition("\n")[0]
