"""The options that say what is played, shared by the commands and by sweep files."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..support.errors import LineMatchError

READING = "side_column time_column skip_missing decimal date_order encoding delimiter header sheet"


@dataclass(frozen=True)
class Setting:
    env: Annotated[str, Option(help="The env id; `linematch list` shows them.")] = "LineMatch-v0"
    arrivals: Annotated[
        str | None, Option(help="A distribution, such as beta:a=2,b=5.  [default: uniform]")
    ] = None
    wait_cost: Annotated[float, Option(help="The charge for each step that a request waits.")] = 0.0
    sides: Annotated[str | None, Option(help="random, alternating or one-sided.")] = None
    metric: Annotated[
        str | None, Option(help="euclidean, manhattan, great-circle, or a matrix in a .npy file.")
    ] = None
    dim: Annotated[int | None, Option(help="Coordinates of a location in a metric env.")] = None
    file: Annotated[Path | None, Option(help="Your data, in place of --arrivals.")] = None
    column: Annotated[
        list[str] | None, Option(help="The file's location column; repeat it for coordinates.")
    ] = None
    order: Annotated[str | None, Option(help="file, shuffle or resample.  [default: file]")] = None
    side_column: Annotated[str | None, Option(help="The file's column of sides.")] = None
    time_column: Annotated[str | None, Option(help="A column to sort the rows by.")] = None
    skip_missing: Annotated[
        bool, Option("--skip-missing", help="Drop rows with missing values.")
    ] = False
    decimal: Annotated[str | None, Option(help="The file's decimal mark: . or ,")] = None
    date_order: Annotated[str | None, Option(help="day-first or month-first.")] = None
    encoding: Annotated[str | None, Option(help="The file's encoding, such as cp1252.")] = None
    delimiter: Annotated[str | None, Option(help="The file's column separator.")] = None
    header: Annotated[bool | None, Option(help="Whether the file has a header row.")] = None
    sheet: Annotated[str | None, Option(help="The sheet of an xlsx file.")] = None

    def keywords(self) -> dict[str, Any]:
        """Load any files, and return keywords for `make_scenario`, `compare` and `train`."""
        shared = {"env": self.env, "sides": self.sides, "dim": self.dim}
        loaded = {"arrivals": self._arrivals(), "metric": self._metric()}
        return shared | loaded | {"wait_cost": self.wait_cost}

    def _arrivals(self) -> Any:
        from ..problem.arrivals.named import make_arrivals
        from ..problem.arrivals.sequences import load_arrivals

        reading = {name: getattr(self, name) for name in ["column", "order", *READING.split()]}
        given = {key: value for key, value in reading.items() if value != getattr(Setting, key)}
        if self.file is None:
            if given:
                raise LineMatchError(f"--{next(iter(given)).replace('_', '-')} needs --file.")
            return make_arrivals("uniform" if self.arrivals is None else self.arrivals)
        if self.arrivals is not None:
            raise LineMatchError("Give either --arrivals or --file, not both.")
        return load_arrivals(self.file, **given)

    def _metric(self) -> Any:
        if self.metric is None or not self.metric.endswith(".npy"):
            return self.metric
        import numpy as np

        try:
            return np.load(self.metric, allow_pickle=False, mmap_mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise LineMatchError(f"Cannot read a matrix from {self.metric}: {error}") from error


def takes_setting(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of `Setting` as options, and pass them as the first argument."""
    own = list(inspect.signature(command).parameters.values())[1:]
    shared = list(inspect.signature(Setting).parameters.values())

    @functools.wraps(command)
    def with_setting(**given: Any) -> None:
        command(Setting(**{each.name: given.pop(each.name) for each in fields(Setting)}), **given)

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
