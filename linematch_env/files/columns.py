"""Find the columns that the user means."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ..support.errors import LineMatchError, unknown_name
from .cells import clean, fold, is_missing, quote
from .numbers import is_number
from .options import Options
from .table import Table

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Choice:
    """The chosen columns, by position from 0, and the names of all columns."""

    names: Sequence[str]
    locations: list[int]
    side: int | None
    time: int | None
    notes: list[str]

    @property
    def positions(self) -> list[int]:
        """Every chosen position, once."""
        return sorted({at for at in (*self.locations, self.side, self.time) if at is not None})

    def table(self, cells_at: Callable[[int], pd.Series]) -> Table:
        """Collect the chosen columns from a function that gives the cells at a position."""
        columns = {at: cells_at(at).rename(self.names[at]) for at in self.positions}
        return Table(
            locations=[columns[at] for at in self.locations],
            side=None if self.side is None else columns[self.side],
            time=None if self.time is None else columns[self.time],
            notes=list(self.notes),
        )


def choose_columns(
    header: Sequence[object], options: Options, holds_numbers: Callable[[int], bool]
) -> Choice:
    """Resolve the options against a header. A column without a name is called by its position."""
    names = [clean(name) or str(at + 1) for at, name in enumerate(header)]
    side, time = (
        None if name is None else _find(name, names, flag)
        for name, flag in [
            (options.side_column, "--side-column"),
            (options.time_column, "--time-column"),
        ]
    )
    locations = [_find(name, names, "--column") for name in options.columns]
    if len(set(locations)) < len(locations):
        raise LineMatchError("--column names the same column twice. Give each once.")
    notes = []
    if not locations:
        free = [at for at in range(len(names)) if at not in (side, time)]
        if clean(header[0]) == "" and any(clean(name) for name in header) and len(free) > 1:
            free = [at for at in free if at != 0]  # The row numbers that pandas and R write.
        locations = [_only_location(free, names, holds_numbers)]
        if len(names) > 1 or names[0] != "1":
            notes.append(f"Read locations from column {names[locations[0]]!r}.")
    return Choice(names, locations, side, time, notes)


def mostly_numbers(cells: Iterable[object]) -> bool:
    """Say whether at least half of the cells that are not missing hold numbers."""
    texts = [text for text in map(clean, cells) if not is_missing(text)]
    return bool(texts) and 2 * sum(map(is_number, texts)) >= len(texts)


def name_key(name: object) -> str:
    """Give the form in which column names are compared. numpy starts a header with #."""
    return fold(name).removeprefix("# ")


def _find(wanted: str, names: list[str], flag: str) -> int:
    found = [at for at, name in enumerate(names) if name == wanted] or [
        at for at, name in enumerate(names) if name_key(name) == name_key(wanted)
    ]
    if len(found) > 1:
        raise LineMatchError(
            f"Several columns are called {wanted!r}. Give {flag} the position of one: "
            f"{' or '.join(str(at + 1) for at in found[:10])}."
        )
    if found:
        return found[0]
    if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    if all(name == str(at + 1) for at, name in enumerate(names)):
        raise LineMatchError(
            f"Unknown column {wanted!r}: the data has no header. "
            f"Give {flag} a position from 1 to {len(names)}."
        )
    hint = f" Check {flag}."
    if not wanted.isascii():
        hint += " If the file's names look garbled, give its --encoding."
    raise LineMatchError(f"{unknown_name('column', wanted, [name[:80] for name in names])}{hint}")


def _only_location(free: list[int], names: list[str], holds_numbers: Callable[[int], bool]) -> int:
    candidates = free if len(free) == 1 else [at for at in free if holds_numbers(at)]
    if len(candidates) == 1:
        return candidates[0]
    shown = [quote(names[at]) for at in candidates or range(len(names))]
    listing = ", ".join(shown[:25]) + (", ..." if len(shown) > 25 else "")
    if not candidates:
        raise LineMatchError(
            f"Found no column of numbers for the locations among {listing}. "
            "Name it with --column, or give --delimiter if the columns are split wrongly."
        )
    raise LineMatchError(f"Several columns hold numbers: {listing}. Choose with --column.")
