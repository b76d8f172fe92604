"""What the reader is asked, and what it answers. docs/files.md explains the options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_choice
from ..support.formatting import flag_of
from .seconds import UNITS, Times

DATE_ORDERS = ("day-first", "month-first", "year-first")
LEAVING = (
    "until the times in column"  # how the `source` of a patience starts, if it is a difference
)
CHOICES = {"time_unit": UNITS, "patience_unit": UNITS, "decimal": ".,", "date_order": DATE_ORDERS}
# The option without which each of these means nothing.
NEEDS = dict.fromkeys(
    ("time_unit", "time_format", "time_zone", "leave_column", "shuffle_ties"), "time_column"
) | {"patience_unit": "patience_column"}


class Labels(NamedTuple):
    """A column of names, such as groups or players.

    Attributes:
        codes: Each row's position among `texts`.
        texts: The distinct names, with None for an empty cell.
    """

    codes: np.ndarray
    texts: list[str | None]

    def of_rows(self, rows: np.ndarray) -> "Labels":
        return self._replace(codes=self.codes[rows])


class Patience(NamedTuple):
    """How long each request will wait.

    Attributes:
        seconds: Infinite for one who never gives up.
        source: How it was read, such as "column 'wait' in ms".
    """

    seconds: np.ndarray
    source: str


class Records(NamedTuple):
    """The requests of a file or table, in order of arrival."""

    locations: np.ndarray  # finite: (rows,) for one column, and (rows, k) for k
    names: tuple[str, ...]  # of those columns
    sides: np.ndarray | None
    times: Times | None
    patience: Patience | None
    notes: tuple[str, ...]  # on what was guessed or left out
    warnings: tuple[str, ...]  # of what may well have been misread
    has_many_ties: bool  # so that the export's order decides much, which a note has said
    groups: Labels | None = None
    players: Labels | None = None
    accepts: np.ndarray | None = None  # (rows, 2): the partner's least and most rating
    side_names: tuple[str, str] | None = None


@dataclass
class Options:
    """The user's choices for reading a file or table, checked before any file is opened.

    None leaves a choice to the reader. `load_arrivals` explains each field.
    """

    column: Any = None  # it becomes a tuple of texts, like the others that can be repeated
    side_column: str | None = None
    time_column: Any = None
    time_unit: str | None = None
    time_format: Any = None
    time_zone: str | None = None
    patience_column: str | None = None
    patience_unit: str | None = None
    leave_column: Any = None
    group_column: str | None = None
    accepts_columns: Any = None  # it becomes a pair, of which one may be None
    player_column: str | None = None
    skip_missing: bool = False
    missing: Any = None
    shuffle_ties: bool = False
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    sheet: str | None = None
    table: str | None = None
    takes_all: ClassVar[bool] = False  # whether every column is read

    def __post_init__(self) -> None:
        if isinstance(self.missing, Mapping):
            self.missing = [
                f"{name}={x}" for name in self.missing for x in _texts(self.missing[name])
            ]
        for name in ("column", "time_column", "time_format", "leave_column", "missing"):
            setattr(self, name, _texts(getattr(self, name)))
        for name, needed in NEEDS.items():
            if getattr(self, name) and getattr(self, needed) in (None, ()) and not self.takes_all:
                raise LineMatchError(f"{flag_of(name)} needs {flag_of(needed)}.")
        if self.leave_column and self.patience_column is not None:
            raise LineMatchError("Give either --patience-column or --leave-column, not both.")
        self.accepts_columns = _pair_of_names(self.accepts_columns)
        for name, known in CHOICES.items():
            if (value := getattr(self, name)) is not None:
                check_choice(flag_of(name), value, list(known))
        if self.header is not None and not isinstance(self.header, bool):
            raise LineMatchError(f"header must be True, False or None, not {self.header!r}.")
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise LineMatchError(
                f"Unknown --encoding {self.encoding!r}. Use a name such as utf-16, cp1252 or gbk."
            ) from None
        if self.delimiter is not None:
            given = str(self.delimiter)
            self.delimiter = mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(
                given.lower(), given
            )
            if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
                raise LineMatchError(
                    f"--delimiter must be one character, tab or space, not {given!r}."
                )

    @property
    def roles(self) -> dict[str, str]:
        """The name of each column that says more of a request than its place, side and time."""
        lowest, highest = self.accepts_columns
        named = {
            "patience": self.patience_column,
            "group": self.group_column,
            "player": self.player_column,
            "lowest": lowest,
            "highest": highest,
        }
        return {role: str(name) for role, name in named.items() if name is not None}

    @property
    def names(self) -> list[str]:
        """Every column that was asked for."""
        times = (part for name in self.time_column + self.leave_column for part in name.split("+"))
        return [*self.column, *_texts(self.side_column), *times, *self.roles.values()]


def _pair_of_names(given: Any) -> tuple[str | None, str | None]:
    """Read two names, or "low,high". One that is left out means no limit on that side."""
    if given is None:
        return None, None
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if len(names) == 1:
        names = str(names[0]).split(",")
    names = [None if name is None else str(name).strip() or None for name in names]
    if len(names) != 2 or names[0] == names[1]:
        raise LineMatchError(
            "--accepts-columns takes two columns, with the partner's least and most rating, as in "
            f"min_rating,max_rating; not {given!r}."
        )
    return names[0], names[1]


def _texts(given: Any) -> tuple[str, ...]:
    is_several = np.iterable(given) and not isinstance(given, str)
    return () if given is None else tuple(map(str, given if is_several else [given]))
