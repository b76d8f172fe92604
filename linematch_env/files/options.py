"""What the reader is asked, and what it answers. docs/logs.md explains the options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_choice
from ..support.formatting import flag_of
from .seconds import UNITS, Times

DATE_ORDERS = ("day-first", "month-first", "year-first")
ALL, NONE = "all", "none"  # as the answers to who gave up, and to which column names the players
CHOICES = {"time_unit": UNITS, "patience_unit": UNITS, "decimal": ".,", "date_order": DATE_ORDERS}
CHOICES |= {"totals": ("drop", "keep")}
REPEATABLE = "column time_column time_format leave_column gave_up matched group_column missing"
# The option without which each of these means nothing.
NEEDS = dict.fromkeys(
    ("time_unit", "time_format", "time_zone", "leave_column", "shuffle_ties"), "time_column"
) | {"patience_unit": "patience_column", "matched": "outcome_column"}
# What looks like a mistake and stops the reader, unless --as-is names it.
ODDITIES = (
    "sorted", "steps-back", "repeated-hour", "gaps", "pace", "fractions", "zero-patience",
    "leaving-times", "unknown-stays", "labels", "groups", "players", "limits",
)  # fmt: skip


def question(oddity: str, text: str) -> str:
    """End the message about one of `ODDITIES` with the way to go on all the same."""
    return f"{text} Or add --as-is {oddity} to play the data as it stands."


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


class Outcomes(NamedTuple):
    """What became of a log's requests in the service that wrote it. The arrays follow its rows.

    Attributes:
        stays: The seconds until each left, for whatever reason; or NaN if the log does not say.
        gave_up: Whether it ran out of patience.
        matched: Whether it was matched; or None if the labels do not tell matches from timeouts.
        longest_stay: In the whole log, in seconds. Beyond it, nothing is known of patience.
    """

    stays: np.ndarray
    gave_up: np.ndarray
    matched: np.ndarray | None
    longest_stay: float

    def of_rows(self, rows: slice) -> "Outcomes":
        matched = None if self.matched is None else self.matched[rows]
        return Outcomes(self.stays[rows], self.gave_up[rows], matched, self.longest_stay)


class Patience(NamedTuple):
    """How long each request will wait.

    Attributes:
        seconds: Infinite for one who never gives up.
        source: How it was read, such as "column 'wait' in ms".
        is_until_leaving: Whether it is the difference of two times.
        lacks_unit: Whether it is bare numbers, which were taken for seconds.
        outcomes: What it was estimated from, if a column says why each request left.
    """

    seconds: np.ndarray
    source: str
    is_until_leaving: bool = False
    lacks_unit: bool = False
    outcomes: Outcomes | None = None


class Records(NamedTuple):
    """The requests of a file or table, in order of arrival."""

    locations: np.ndarray  # finite: (rows,) for one column, and (rows, k) for k
    names: tuple[str, ...]  # of those columns
    sides: np.ndarray | None
    times: Times | None
    patience: Patience | None
    notes: tuple[str, ...]  # on what was guessed or left out
    has_many_ties: bool  # so that the export's order decides much, which a note has said
    groups: Labels | None = None
    players: Labels | None = None
    accepts: np.ndarray | None = None  # (rows, 2): the partner's least and most rating
    side_names: tuple[str, str] | None = None
    unused_players: str | None = None  # a column that plainly names players, and was not chosen
    as_is: tuple[str, ...] = ()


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
    outcome_column: str | None = None
    gave_up: Any = None
    matched: Any = None
    group_column: Any = None
    accepts_columns: Any = None  # it becomes a pair, of which one may be None
    player_column: str | None = None
    skip_missing: bool = False
    missing: Any = None
    totals: str | None = None
    as_is: Any = None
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
        for name in REPEATABLE.split():
            setattr(self, name, _texts(getattr(self, name)))
        for name, needed in NEEDS.items():
            if getattr(self, name) and getattr(self, needed) in (None, ()) and not self.takes_all:
                raise LineMatchError(f"{flag_of(name)} needs {flag_of(needed)}.")
        if self.leave_column and self.patience_column is not None:
            raise LineMatchError("Give either --patience-column or --leave-column, not both.")
        if not self.takes_all:
            self._check_outcomes()
        self.as_is = tuple(x.strip() for text in _texts(self.as_is) for x in text.split(","))
        for oddity in self.as_is:
            check_choice("--as-is", oddity, ODDITIES)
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

    def _check_outcomes(self) -> None:
        if self.gave_up not in ((), (ALL,)) and self.outcome_column is None:
            raise LineMatchError("--gave-up needs --outcome-column, which holds those labels.")
        has_stays = self.leave_column or self.patience_column is not None
        if (self.gave_up or self.outcome_column is not None) and not has_stays:
            raise LineMatchError(
                "--outcome-column and --gave-up need to know when each request left: give "
                "--leave-column, or the length of each stay as --patience-column."
            )

    @property
    def roles(self) -> dict[str, str]:
        """The name of each column that says more than a request's place, side, time and group."""
        lowest, highest = self.accepts_columns
        named = {
            "patience": self.patience_column,
            "outcome": self.outcome_column,
            "player": None if self.player_column == NONE else self.player_column,
            "lowest": lowest,
            "highest": highest,
        }
        return {role: str(name) for role, name in named.items() if name is not None}

    @property
    def names(self) -> list[str]:
        """Every column that was asked for."""
        times = (part for name in self.time_column + self.leave_column for part in name.split("+"))
        others = [*_texts(self.side_column), *self.group_column, *self.roles.values()]
        return [*self.column, *times, *others]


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
