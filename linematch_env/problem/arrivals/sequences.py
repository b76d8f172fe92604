"""Arrivals made from given locations: fixed, in random order, or rows of data."""

import os
import warnings
from collections.abc import Mapping, Sequence, Sized
from operator import length_hint
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError, check_choice, check_nonnegative
from ...support.notes import Detail, Reading
from ...support.specs import check_options
from ..definition import Problem
from ..sides import as_sides
from . import inspection
from .base import Arrivals, Draw, as_locations, dim_of
from .distributions import Empirical
from .row_restrictions import restrictions_of

if TYPE_CHECKING:
    from ...files.options import Outcomes
    from ...files.seconds import Times

ORDERS = ("file", "shuffle", "resample")
HOLD_OUT = 0.2
IN_MEMORY = "the data"  # the name of data that comes from no file
WINDOWS_WANTED = 20  # enough for a useful interval


class FixedSequence(Arrivals):
    """The same requests in the same order in every episode: the paper's adversarial model.

    Args:
        requests: The locations in order of arrival, as numbers or as rows of coordinates. Their
            number is the episode's n.
        sides: For a bipartite env, the side of each request. Half are 0 and half are 1.

    Example:
        >>> from linematch_env import compare
        >>> table = compare(["greedy"], arrivals=FixedSequence([0, 10, 1, 11]), episodes=1)
        >>> table[["mean_cost", "mean_opt"]].to_numpy().tolist()
        [[20.0, 2.0]]
    """

    name = "fixed sequence"
    locations: np.ndarray

    def __init__(self, requests: ArrayLike, sides: ArrayLike | None = None) -> None:
        self.locations = as_locations(requests, f"The {self.name}")
        self.sides = None if sides is None else as_sides(sides, len(self.locations))
        self.dim = dim_of(self.locations)

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return the given locations and sides, whatever the arguments."""
        return self.locations, self.sides

    def check(self, problem: Problem) -> None:
        """Raise `LineMatchError` unless the requests fit the n, sides and metric of `problem`."""
        if problem.n != len(self.locations):
            raise LineMatchError(
                f"The {self.name} has {len(self.locations)} requests, but n is {problem.n}."
            )
        check_rows(problem, self.locations, self.sides)

    def suggested_n(self) -> int:
        """Return the number of requests, which is the only n that can be played."""
        return len(self.locations)

    def notes(self, n: int) -> list[str]:
        """Return the warning that results hold for these requests only."""
        return ["Every episode has the same requests, so intervals say nothing of other ones."]

    def for_practice(self) -> Arrivals:
        """Return independent draws from the requests, so that tuning cannot learn their order."""
        return Resampled(self.locations)


class RandomOrder(FixedSequence):
    """The same requests, shuffled anew for each episode: the paper's random-order model.

    Args:
        requests: The locations, as numbers or as rows of coordinates. Their number is the episode's
            n.
        sides: For a bipartite env, the side of each request. Half are 0 and half are 1.

    Example:
        >>> arrivals = RandomOrder([0, 1, 10, 11])
        >>> locations, sides = arrivals.draw(np.random.default_rng(0), n=4, episode=0)
        >>> sorted(locations.tolist())
        [0.0, 1.0, 10.0, 11.0]
    """

    name = "multiset"

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return the locations in an order drawn from `rng`. Each request keeps its side."""
        order = rng.permutation(n)
        return self.locations[order], None if self.sides is None else self.sides[order]


def check_rows(problem: Problem, locations: np.ndarray, sides: np.ndarray | None) -> None:
    if sides is not None and not problem.bipartite:
        raise LineMatchError(
            f"The arrivals have sides, but {problem.env_id} has none: "
            f"use Bipartite{problem.env_id}."
        )
    problem.metric.check(locations.reshape(len(locations), -1))


class Data(Arrivals):
    """The base of arrivals that come from a user's table, with one request in each row.

    Attributes:
        order: How episodes take their rows: one of `ORDERS`, or `"anywhere"` as in `Rows`.
        hold_out: The share of the rows, at their end, that training leaves out.
        remarks: What the reader noted about the file, to print under the results.
        patience_source: How the patience was read, to show it back.
        patience_lacks_unit: Whether it was bare numbers, which were taken for seconds.
        outcomes: What became of each request in the service, if the table says so.
        unused_players: A column that plainly names players, and was not read.
        as_is: The oddities that the user says are meant.
    """

    locations: np.ndarray
    sides: np.ndarray | None = None
    side_names: tuple[str, str] | None = None
    times: "Times | None" = None  # these two count only in a queue
    patience: np.ndarray | None = None
    patience_source = ""
    patience_lacks_unit = False
    outcomes: "Outcomes | None" = None
    unused_players: str | None = None
    as_is: tuple[str, ...] = ()
    order = "resample"
    hold_out = 0.0
    remarks: Sequence[str] = ()
    has_many_ties = False  # then a remark speaks of the order already

    @property
    def is_a_table(self) -> bool:
        """Whether it comes from a file or has named columns, so that it may hold more of them."""
        has_names = not all(map(str.isdigit, self.column_names))
        return bool(self.column_names) and (has_names or not self.name.startswith(IN_MEMORY))

    def part(self, rows: slice, order: str) -> "Data":
        """Return a slice of the rows as arrivals of their own, played in `order`."""
        part = from_rows(
            self.locations[rows], None if self.sides is None else self.sides[rows], order
        )
        part.name, part.column_names = self.name, self.column_names
        part.has_many_ties, part.side_names = self.has_many_ties, self.side_names
        part.unused_players, part.as_is = self.unused_players, self.as_is
        if self.times is not None:
            part.times = self.times._replace(keys=self.times.keys[rows])
        if self.patience is not None:
            part.patience, part.patience_source = self.patience[rows], self.patience_source
            part.patience_lacks_unit = self.patience_lacks_unit
        if self.outcomes is not None:
            part.outcomes = self.outcomes.of_rows(rows)
        if self.restrictions is not None:
            part.restrictions = self.restrictions._replace(columns=self.restrictions.columns[rows])
        return part

    @property
    def first_held_out(self) -> int:
        return max(round(len(self.locations) * (1 - self.hold_out)), min(len(self.locations), 2))

    def notes(self, n: int) -> list[str]:
        if (times := self.times) is None:
            return list(self.remarks)
        manner = "" if times.question else f", read {times.manner()}: {times.extent()}"
        return [*self.remarks, Reading(f"Sorted the rows by column {times.column!r}{manner}.")]

    def order_notes(self) -> list[str]:
        return (
            []
            if self.has_many_ties
            else inspection.order_notes(self.locations, self.times is not None)
        )

    def for_practice(self) -> Arrivals:
        if self.earlier is not None:
            return self.earlier.for_practice()
        return self.with_replacement() if self.order == "file" else self

    def with_replacement(self) -> "Rows":
        """Resample the rows, without telling any agent their distribution."""
        rows = Rows(self.locations, self.sides, "resample")
        rows.name, rows.restrictions = self.name, self.restrictions
        return rows

    def for_training(self, n: int) -> Arrivals:
        kept = self.part(slice(self.first_held_out), self.order.replace("file", "anywhere"))
        if isinstance(kept, Rows) and kept.usable < n and kept.order != "resample":
            warnings.warn(
                f"Only {kept.usable:,} rows are not held out, which is less than n = {n:,}. "
                "Training resamples them, and learns nothing of their order.",
                stacklevel=2,
            )
            return kept.with_replacement()
        return kept


class Rows(Data):
    """Data whose distribution no agent is told. With sides, an episode takes n/2 rows of each.

    Besides `ORDERS`, the order may be `"anywhere"`: consecutive rows from a random start.
    """

    def __init__(self, locations: np.ndarray, sides: np.ndarray | None, order: str) -> None:
        self.locations, self.sides, self.order = locations, sides, order
        self.dim = dim_of(locations)
        self.groups = [] if sides is None else [np.flatnonzero(sides == side) for side in (0, 1)]
        self.usable = 2 * min(map(len, self.groups)) if self.groups else len(locations)
        self.is_ordered = order in ("file", "anywhere")

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        count, available = (n // 2, self.usable // 2) if self.groups else (n, self.usable)
        start = episode % max(available // count, 1) * count
        if self.order == "anywhere":
            start = int(rng.integers(available - count + 1))
        if self.sides is None:
            return self.locations[self._pick(rng, len(self.locations), count, start)], None
        rows = np.concatenate(
            [each[self._pick(rng, len(each), count, start)] for each in self.groups]
        )
        rows = np.sort(rows) if self.is_ordered else rng.permutation(rows)
        return self.locations[rows], self.sides[rows]

    def _pick(
        self, rng: np.random.Generator, available: int, count: int, start: int
    ) -> slice | np.ndarray:
        if self.is_ordered:
            return slice(start, start + count)
        return rng.choice(available, count, replace=self.order == "resample")

    def check(self, problem: Problem) -> None:
        if problem.n > self.usable and self.order != "resample":
            balanced = " with equal sides" if self.groups else ""
            raise LineMatchError(
                f"Too few rows: {self.name} has {self.usable:,}{balanced}, but n is "
                f"{problem.n:,}. Lower n, or draw with replacement (--order resample)."
            )
        check_rows(problem, self.locations, self.sides)

    def suggested_n(self) -> int:
        if self.order != "file":
            return 100 if self.order == "resample" else max(min(self.usable // 2 * 2, 100), 2)
        fitting = [n for n in (1000, 100, 50, 20, 10) if self.usable // n >= WINDOWS_WANTED]
        return fitting[0] if fitting else max(self.usable // 2 * 2, 2)

    def distinct_episodes(self, n: int) -> int | None:
        return self.usable // n if self.order == "file" else None

    def notes(self, n: int) -> list[str]:
        if self.order != "file":
            return super().notes(n)
        windows = self.usable // n
        spare = len(self.locations) - windows * n
        split = f"n = {n:,} gives {windows:,} window(s), with {spare:,} row(s) left over."
        notes = [*super().notes(n), Detail(split), *self.order_notes()]
        if not self.groups:
            return notes
        times = self.times
        seconds = times.seconds() if times is not None and times.question is None else None
        return notes + inspection.side_notes(self.groups, n, seconds)


class Resampled(Data, Empirical):
    """Rows of data drawn with replacement, which makes their distribution known."""

    def __init__(self, locations: np.ndarray) -> None:
        super().__init__(locations)
        self.locations, self.dim = locations, dim_of(locations)


def from_rows(locations: np.ndarray, sides: np.ndarray | None, order: str) -> Data:
    if sides is not None and not 0 < sides.sum() < len(sides):
        raise LineMatchError("That part of the rows has only one side. Change --hold-out.")
    is_known = order == "resample" and sides is None
    return Resampled(locations) if is_known else Rows(locations, sides, order)


def _coordinate_columns(source: object) -> list[str] | None:
    """Name every column of an array or a list of points, by position."""
    width = 0
    if isinstance(source, np.ndarray) and source.ndim == 2:
        width = source.shape[1]
    elif isinstance(source, list | tuple) and source and not isinstance(source[0], str | bytes):
        width = length_hint(source[0])
    return [str(position + 1) for position in range(width)] or None


Values = str | float | Sequence[str | float]


class ReadingOptions(TypedDict, total=False):
    """The keywords that say how a file or table is read. `load_arrivals` explains them."""

    column: str | int | Sequence[str | int] | None
    side_column: str | None
    time_column: str | int | Sequence[str | int] | None
    time_unit: str | None
    time_format: str | Sequence[str] | None
    time_zone: str | None
    patience_column: str | None
    patience_unit: str | None
    leave_column: str | int | Sequence[str | int] | None
    outcome_column: str | int | None
    gave_up: Values | None
    matched: Values | None
    group_column: str | int | Sequence[str | int] | None
    accepts_columns: str | Sequence[str | int | None] | None
    player_column: str | int | None
    skip_missing: bool
    missing: Values | Mapping[str, Values] | None
    totals: str | None
    as_is: str | Sequence[str] | None
    shuffle_ties: bool
    decimal: str | None
    date_order: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    sheet: str | None
    table: str | None


def load_arrivals(
    source: str | os.PathLike[str] | Sized,
    order: str = "file",
    *,
    hold_out: float = HOLD_OUT,
    held_out: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Arrivals:
    """Turn a file, array, list, Series or DataFrame into arrivals.

    Where a reading option is left out, the reader works it out or asks for it. docs/logs.md has
    the formats and the details.

    Args:
        source: A path, or the data itself. The rows of an array or a list are points, unless
            columns are chosen.
        order: `"file"` plays consecutive windows of n rows; `"shuffle"` draws each episode's rows
            without replacement, and `"resample"` with.
        hold_out: The share of the rows, at their end, that `train` leaves out.
        held_out: Play only those. Agents that tune themselves then use only the others.

    Keyword Args:
        column: The column of locations, by name or by position from 1. Several give coordinates.
        side_column: The column of sides, for a bipartite env.
        time_column: The column to sort the rows by, or several as `"Date+Time"`. A queue takes its
            arrival times from it.
        time_unit: What a time column of numbers counts, such as `"s"` or `"ms"`.
        time_format: How the times are written, in strptime's codes; or a list of such formats.
            `"%s"` says that they are plain numbers.
        time_zone: The zone of times that name none, such as `"Europe/Berlin"`.
        patience_column: For a queue, the column that says how long each request will wait.
        patience_unit: What its numbers count. By default seconds.
        leave_column: In place of that, the column that says when each request left.
        outcome_column: The column that says why it left. The patience is then estimated, as those
            who did not give up had more of it than they show.
        gave_up: The labels in that column that mean giving up, or `"none"`. With no such column,
            `"all"` says that every time of leaving is one of giving up.
        matched: The labels that mean a match, if they are not plain words for that.
        group_column: For a queue, the column of modes or regions, or several. Only requests with
            equal labels in all of them meet.
        accepts_columns: For a queue, the two columns with the least and the most rating that a
            request accepts in its partner. An empty cell, or None for a column, is no limit.
        player_column: For a queue, the column of players' ids, so that nobody meets themself; or
            `"none"`, if a column only seems to hold them.
        skip_missing: Drop the rows that have missing values, instead of refusing them.
        missing: Drop the rows that hold this value or one of these, such as `"Unrated"`. For one
            column alone, give a dict such as `{"rating": 0}`, or the text `"rating=0"`.
        totals: `"drop"` or `"keep"`, for rows that look like totals.
        as_is: The oddity that an error names, such as `"zero-patience"`, if it is meant; or a list.
        shuffle_ties: Put rows of equal time in random order.
        decimal: The decimal mark, `"."` or `","`.
        date_order: `"day-first"`, `"month-first"` or `"year-first"`.
        encoding: The text's encoding, such as `"cp1252"`.
        delimiter: The character between columns.
        header: Whether the table has a row of column names.
        sheet: The sheet of an xlsx file.
        table: The table or view of an SQLite database, or the list of records in JSON.

    Returns:
        An object to pass as `arrivals` to an env, `compare` or `train`.

    Raises:
        LineMatchError: If the data cannot be read, can be read in more than one way, or looks like
            a mistake. The message names the option that settles it.

    Example:
        >>> _ = Path("log.csv").write_text("rating,second\\n1500,20\\n1320,5\\n")
        >>> load_arrivals("log.csv", column="rating", time_column="second").locations
        array([1320., 1500.])
    """
    from ...files import Options, read_records

    check_choice("order", order, ORDERS)
    if check_nonnegative("hold_out", hold_out) >= 1:
        raise LineMatchError(f"hold_out is a share below 1, not {hold_out}.")
    check_options("load_arrivals", Options, reading)
    if not any("column" in keyword for keyword in reading):
        reading["column"] = _coordinate_columns(source)
    records = read_records(source, **reading)
    arrivals = from_rows(records.locations, records.sides, order)
    arrivals.times, arrivals.side_names = records.times, records.side_names
    if (patience := records.patience) is not None:
        arrivals.patience, arrivals.patience_source = patience.seconds, patience.source
        arrivals.patience_lacks_unit, arrivals.outcomes = patience.lacks_unit, patience.outcomes
    arrivals.unused_players, arrivals.as_is = records.unused_players, records.as_is
    arrivals.restrictions = restrictions_of(records)
    arrivals.column_names, arrivals.has_many_ties = records.names, records.has_many_ties
    arrivals.remarks, arrivals.hold_out = list(map(Reading, records.notes)), hold_out
    arrivals.name = IN_MEMORY
    if isinstance(source, str | os.PathLike):
        arrivals.name = Path(source).name
        # An export may be sorted for its reader's sake. Data in memory is in its caller's order.
        if order == "file" and records.times is None and "sorted" not in records.as_is:
            inspection.check_is_unsorted(records.locations)
    return held_out_part(arrivals) if held_out else arrivals


def held_out_part(whole: Data) -> Data:
    first, count = whole.first_held_out, len(whole.locations)
    if count - first < 2:
        raise LineMatchError(
            f"Only {count - first} of {count:,} rows are held out: raise --hold-out."
        )
    part = whole.part(slice(first, None), whole.order)
    part.name = f"{whole.name} (held out)"
    part.earlier = whole.part(slice(first), whole.order)
    part.remarks = [
        *whole.remarks,
        Reading(f"Scored the held-out rows: the last {count - first:,} of {count:,}."),
    ]
    return part
