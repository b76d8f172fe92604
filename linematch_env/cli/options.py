"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any, get_args

from typer import Option

from ..problem.setting import Setting
from ..support.errors import LineMatchError
from ..support.formatting import flag_of


def _as_option(field: inspect.Parameter) -> inspect.Parameter:
    kind, text = get_args(field.annotation)
    flags = [flag_of(field.name)] if kind is bool else []  # it has no --no- form
    return field.replace(annotation=Annotated[kind, Option(*flags, help=text)])


Command = Callable[..., None]


def takes_setting(command: Command, names: Collection[str] | None = None) -> Command:
    """Offer the fields of `Setting`, or these of them, as options, and pass it in first."""
    own = list(inspect.signature(command).parameters.values())[1:]
    offered = inspect.signature(Setting).parameters.values()
    shared = [_as_option(each) for each in offered if names is None or each.name in names]

    @functools.wraps(command)
    def with_setting(**given: Any) -> None:
        command(Setting(**{each.name: given.pop(each.name) for each in shared}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in own + shared]
    with_setting.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_setting.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_setting


def parse_sizes(texts: list[str] | None) -> list[int] | None:
    """Read `--n 100,1000`, `--n 100 --n 1000` or `--n 1e6`."""
    if not texts:
        return None
    sizes = []
    for item in ",".join(texts).split(","):
        if len(item) == 3 and item.startswith("0"):
            raise LineMatchError("--n takes no thousands separators: a comma separates sizes.")
        sizes.append(parse_count("--n", item))
    return sizes


def parse_count(flag: str, text: str) -> int:
    try:
        if float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise LineMatchError(f"{flag} takes whole numbers, such as 100 or 1e6, not {text!r}.")


def parse_numbers(flag: str, text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise LineMatchError(f"{flag} takes numbers with commas between, not {text!r}.") from None
