"""The options that say what is played, shared by the commands and by sweep files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ..support.errors import LineMatchError
from .arrivals.named import make_arrivals
from .arrivals.sequences import HOLD_OUT, load_arrivals

READING = "side_column time_column skip_missing decimal date_order encoding delimiter header sheet"


@dataclass(frozen=True)
class Setting:
    """Each field is annotated with its line of help."""

    env: Annotated[str, "The env id; `linematch list` shows them."] = "LineMatch-v0"
    arrivals: Annotated[str | None, "A distribution, such as beta:a=2,b=5.  [default: uniform]"] = (
        None
    )
    wait_cost: Annotated[float, "The charge for each step that a request waits."] = 0.0
    sides: Annotated[str | None, "random, alternating or one-sided."] = None
    metric: Annotated[
        str | None, "euclidean, manhattan, great-circle, or a matrix in a .npy file."
    ] = None
    dim: Annotated[int | None, "Coordinates of a location in a metric env."] = None
    file: Annotated[Path | None, "Your data, in place of --arrivals."] = None
    column: Annotated[
        list[str] | None, "The file's location column; repeat it for coordinates."
    ] = None
    order: Annotated[str | None, "file, shuffle or resample.  [default: file]"] = None
    hold_out: Annotated[float, "The share of the file, at its end, that training leaves out."] = (
        HOLD_OUT
    )
    held_out: Annotated[bool, "Play only the rows that training leaves out."] = False
    side_column: Annotated[str | None, "The file's column of sides."] = None
    time_column: Annotated[str | None, "A column to sort the rows by."] = None
    skip_missing: Annotated[bool, "Drop rows with missing values."] = False
    decimal: Annotated[str | None, "The file's decimal mark: . or ,"] = None
    date_order: Annotated[str | None, "day-first or month-first."] = None
    encoding: Annotated[str | None, "The file's encoding, such as cp1252."] = None
    delimiter: Annotated[str | None, "The file's column separator."] = None
    header: Annotated[bool | None, "Whether the file has a header row."] = None
    sheet: Annotated[str | None, "The sheet of an xlsx file."] = None

    def keywords(self) -> dict[str, Any]:
        """Load any files, and return keywords for `make_scenario`, `compare` and `train`."""
        shared = {"env": self.env, "sides": self.sides, "dim": self.dim}
        loaded = {"arrivals": self._arrivals(), "metric": self._metric()}
        return shared | loaded | {"wait_cost": self.wait_cost}

    def _arrivals(self) -> Any:
        reading = {
            name: getattr(self, name)
            for name in ["column", "order", "hold_out", "held_out", *READING.split()]
        }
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
        try:
            return np.load(self.metric, allow_pickle=False, mmap_mode="r")
        except (OSError, ValueError, EOFError) as error:
            raise LineMatchError(f"Cannot read a matrix from {self.metric}: {error}") from error
