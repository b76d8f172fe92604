"""Arrivals made from given locations: fixed, in random order, or rows of data."""

from operator import length_hint
from pathlib import Path
from typing import Any

import numpy as np

from ...support.errors import LineMatchError, check_choice
from ...support.specs import check_options
from ..definition import Problem
from ..sides import as_sides
from .base import Arrivals, Draw, as_locations, dim_of
from .distributions import Empirical

ORDERS = ("file", "shuffle", "resample")
WINDOWS_WANTED = 20  # enough for a useful interval


class FixedSequence(Arrivals):
    """Adversarial arrivals: the same `requests` in the same order, in every episode."""

    name = "fixed sequence"

    def __init__(self, requests: Any, sides: Any = None) -> None:
        self.locations = as_locations(requests, f"The {self.name}")
        self.sides = None if sides is None else as_sides(sides, len(self.locations))
        self.dim = dim_of(self.locations)

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        return self.locations, self.sides

    def check(self, problem: Problem) -> None:
        if problem.n != len(self.locations):
            raise LineMatchError(
                f"The {self.name} has {len(self.locations)} requests, but n is {problem.n}."
            )
        _check_rows(problem, self.locations, self.sides)

    def suggested_n(self) -> int:
        return len(self.locations)

    def notes(self, n: int) -> list[str]:
        return ["Every episode has the same requests, so intervals say nothing of other ones."]

    def for_practice(self) -> Arrivals:
        return Resampled(self.locations)


class RandomOrder(FixedSequence):
    """Random-order arrivals: the same `requests`, shuffled anew for each episode."""

    name = "multiset"

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        order = rng.permutation(n)
        return self.locations[order], None if self.sides is None else self.sides[order]


def _check_rows(problem: Problem, locations: np.ndarray, sides: np.ndarray | None) -> None:
    if sides is not None and not problem.bipartite:
        raise LineMatchError(
            f"The arrivals have sides, but {problem.env_id} has none: "
            f"use Bipartite{problem.env_id}."
        )
    problem.metric.check(locations.reshape(len(locations), -1))


class Rows(Arrivals):
    """Rows of data. With sides, an episode takes n/2 rows of each."""

    def __init__(self, locations: np.ndarray, sides: np.ndarray | None, order: str) -> None:
        self.locations, self.sides, self.order = locations, sides, order
        self.dim = dim_of(locations)
        self.groups = [] if sides is None else [np.flatnonzero(sides == side) for side in (0, 1)]
        self.usable = 2 * min(map(len, self.groups)) if self.groups else len(locations)
        self.remarks: list[str] = []

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        if self.sides is None:
            return self.locations[self._pick(rng, len(self.locations), n, episode)], None
        picks = [group[self._pick(rng, len(group), n // 2, episode)] for group in self.groups]
        rows = np.concatenate(picks)
        rows = np.sort(rows) if self.order == "file" else rng.permutation(rows)
        return self.locations[rows], self.sides[rows]

    def _pick(self, rng: np.random.Generator, available: int, count: int, episode: int) -> Any:
        if self.order != "file":
            return rng.choice(available, count, replace=self.order == "resample")
        window = episode % (self.usable // (count * max(len(self.groups), 1)))
        return slice(window * count, (window + 1) * count)

    def check(self, problem: Problem) -> None:
        if problem.n > self.usable and self.order != "resample":
            balanced = " with equal sides" if self.groups else ""
            raise LineMatchError(
                f"Too few rows: {self.name} has {self.usable:,}{balanced}, but n is "
                f"{problem.n:,}. Lower n, or draw with replacement (--order resample)."
            )
        _check_rows(problem, self.locations, self.sides)

    def suggested_n(self) -> int:
        if self.order != "file":
            return 100 if self.order == "resample" else max(min(self.usable // 2 * 2, 100), 2)
        fitting = [n for n in (1000, 100, 50, 20, 10) if self.usable // n >= WINDOWS_WANTED]
        return fitting[0] if fitting else max(self.usable // 2 * 2, 2)

    def distinct_episodes(self, n: int) -> int | None:
        return self.usable // n if self.order == "file" else None

    def notes(self, n: int) -> list[str]:
        if self.order != "file":
            return self.remarks
        windows = self.usable // n
        spare = len(self.locations) - windows * n
        split = f"n = {n:,} gives {windows:,} window(s), with {spare:,} row(s) left over."
        return [*self.remarks, split]

    def for_practice(self) -> Arrivals:
        return self.with_replacement() if self.order == "file" else self

    def with_replacement(self) -> "Rows":
        rows = Rows(self.locations, self.sides, "resample")
        rows.name = self.name
        return rows


class Resampled(Empirical):
    """Rows of data drawn with replacement, which makes their distribution known."""

    def __init__(self, locations: np.ndarray) -> None:
        super().__init__(locations)
        self.dim = dim_of(locations)
        self.remarks: list[str] = []

    def notes(self, n: int) -> list[str]:
        return self.remarks


def _coordinate_columns(source: Any) -> list[str] | None:
    """Name every column of an array or a list of points, by position."""
    width = 0
    if isinstance(source, np.ndarray) and source.ndim == 2:
        width = source.shape[1]
    elif isinstance(source, list | tuple) and source and not isinstance(source[0], str | bytes):
        width = length_hint(source[0])
    return [str(position + 1) for position in range(width)] or None


def load_arrivals(source: Any, order: str = "file", **reading: Any) -> Arrivals:
    """Turn a file, array, list, Series or DataFrame into arrivals.

    Args:
        source: A path, or the data itself. The rows of an array or a list are points, unless
            columns are chosen.
        order: `"file"` plays consecutive windows of n rows; `"shuffle"` draws each episode's
            rows without replacement, and `"resample"` with.
        **reading: `column`, `side_column`, `time_column`, `skip_missing` and the other options
            of the file reader.
    """
    from ...files import read_records

    check_choice("order", order, ORDERS)
    check_options("load_arrivals", read_records, reading, reserved=["source"])
    if not reading.keys() & {"column", "side_column", "time_column"}:
        reading["column"] = _coordinate_columns(source)
    records = read_records(source, **reading)
    arrivals: Rows | Resampled
    if order == "resample" and records.sides is None:
        arrivals = Resampled(records.locations)
    else:
        arrivals = Rows(records.locations, records.sides, order)
    is_path = isinstance(source, str) or hasattr(source, "__fspath__")
    arrivals.name = Path(source).name if is_path else "the data"
    arrivals.remarks = list(records.notes)
    return arrivals
