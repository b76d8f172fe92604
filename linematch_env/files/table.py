"""What every format's reader hands on: the columns that the user means, not yet converted."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError, unknown_name
from ..support.formatting import shell_command
from .cells import clean, is_missing, is_number, name_key, quote
from .naming import rank_as_player
from .options import Options, question

SAMPLE_ROWS = 1000
FEW_TEXTS, FEW_ROWS = 3, 0.5  # odd cells are worth dropping if they have so few texts, and rows
MOST_SURVEYED = 200  # columns
LABELLED = ("outcome", "player")  # the roles whose cells stay text, so that 007 is not 7


@dataclass
class Table:
    """The columns that the user chose from a file, as read and not yet converted to numbers.

    `locations`, `side`, `times`, `leaves`, `groups` and `roles` hold positions from 0 among
    `names`. Each of `cells` bears its column's name, and is indexed by the row numbers that the
    user sees.
    """

    names: list[str]
    locations: list[int]
    side: list[int]  # one or none
    times: list[int]  # the parts of a time, such as a date and a clock
    notes: list[str]
    as_is: tuple[str, ...] = ()  # the oddities that the user says are meant
    leaves: list[int] = field(default_factory=list)  # the parts of the time of leaving
    groups: list[int] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)  # as in `Options.roles`
    cells: dict[int, pd.Series] = field(default_factory=dict)
    unit: str = "row"  # what messages call one
    is_delimited: bool = False  # whether --delimiter has a say in its columns
    decimal: str | None = None
    points_are_ambiguous: bool = False  # whether 1.500 may well mean 1500, as between semicolons
    total_rows: list[int] = field(default_factory=list)  # those that are labelled as totals
    ends_in_total: Callable[[np.ndarray], str | None] = lambda _: None  # why it seems to
    # The first cells of each column that is named for players and was not chosen, likeliest first.
    likely_players: dict[str, list[object]] = field(default_factory=dict)

    @property
    def positions(self) -> list[int]:
        return sorted({*self.required, *self.leaves, *self.groups, *self.roles.values()})

    @property
    def required(self) -> list[int]:
        """The positions of the columns in which every row needs a value."""
        return [*self.locations, *self.side, *self.times]

    @property
    def labelled(self) -> list[int]:
        """The positions of the columns that a reader must not take for numbers."""
        return [*self.groups, *(at for role, at in self.roles.items() if role in LABELLED)]

    @property
    def numeric(self) -> list[int]:
        """The positions of the columns whose numbers may show the decimal mark."""
        return [*self.locations, *(at for role, at in self.roles.items() if role not in LABELLED)]

    def cells_of(self, role: str) -> pd.Series | None:
        return self.cells[self.roles[role]] if role in self.roles else None

    def filled(self, cells_at: Callable[[int], pd.Series]) -> "Table":
        """Take whole columns, whose rows count from 1."""
        for at in self.positions:
            cells = cells_at(at)
            self.cells[at] = cells.set_axis(pd.RangeIndex(1, len(cells) + 1)).rename(self.names[at])
        return self

    def without_notes(self) -> "Table":
        """Return a copy on which a reading can be tried, as it keeps its notes to itself."""
        return replace(self, notes=[])

    def place(self, cells: pd.Series, position: int) -> str:
        return f"{self.unit.capitalize()} {cells.index[position]} of column {cells.name!r}"

    def cell(self, cells: pd.Series, position: int) -> str:
        """Say where a cell is and what it holds, to begin a message."""
        return f"{self.place(cells, position)} holds {quote(cells.iloc[position])}"

    def error(self, cells: pd.Series, where: np.ndarray, reason: str) -> LineMatchError:
        """Return the error for the first cell that the mask `where` marks."""
        return LineMatchError(f"{self.cell(cells, int(where.argmax()))}, {reason}")

    def refuse(self, cells: pd.Series, where: np.ndarray, reason: str) -> None:
        """Raise for the first cell that the mask `where` marks, if there is one."""
        if where.any():
            raise self.error(cells, where, reason)

    def ask(self, oddity: str, text: str) -> None:
        """Stop at what looks like a mistake, unless the user has said that it is meant."""
        if oddity not in self.as_is:
            raise LineMatchError(question(oddity, text))

    def advice_to_drop(self, cells: pd.Series, where: np.ndarray) -> str:
        """Advise --missing for the marked cells, if they are a few odd ones; and else say nothing.

        In a column that may be blank they may fill most rows, as a mark for "never" does.
        """
        if str(cells.name) not in self.names or where.all():
            return ""
        is_common = self.names.index(str(cells.name)) not in self.required
        if where.mean() > FEW_ROWS and not is_common:
            return ""
        texts = distinct(cells[where])[1]
        if len(texts) > FEW_TEXTS or max(map(len, texts)) > 60:
            return ""
        # A number such as 0 may be a true value in another column.
        is_scoped = is_common or any(map(is_number, texts))
        values = (f"{cells.name}={text}" if is_scoped else text for text in texts)
        flags = " ".join(f"--missing {for_shell(value)}" for value in values)
        return f"Give {flags} to {'take it for a blank' if is_common else 'drop such rows'}."


def for_shell(text: str) -> str:
    """Write a flag's value for pasting. A plain word is quoted too, to set it off in a sentence."""
    return f"'{text}'" if text.isalpha() else shell_command([text])


def choose_columns(
    header: Sequence[object], options: Options, sample_at: Callable[[int], Iterable[object]]
) -> Table:
    """Resolve the options against a header. A column without a name is called by its position."""
    names = [clean(name) or str(at + 1) for at, name in enumerate(header)]
    if options.takes_all:
        return Table(names, list(range(min(len(names), MOST_SURVEYED))), [], [], [], options.as_is)
    side = [] if options.side_column is None else [_find(str(options.side_column), names)]
    times = _find_parts(options.time_column, names)
    table = Table(names, [_find(name, names) for name in options.column], side, times, [])
    table.as_is = options.as_is
    table.groups = list(dict.fromkeys(_find(name, names) for name in options.group_column))
    table.leaves = _find_parts(options.leave_column, names)
    table.roles = {role: _find(name, names) for role, name in options.roles.items()}
    if options.player_column is None:
        unused = sorted(set(range(len(names))) - set(table.positions))
        ranks = {at: rank for at in unused if (rank := rank_as_player(names[at])) is not None}
        for at in sorted(ranks, key=ranks.__getitem__):
            table.likely_players[names[at]] = list(sample_at(at))
    if len(set(table.locations)) < len(table.locations):
        raise LineMatchError("--column names the same column twice. Give each once.")
    if table.locations:
        return table
    free = [at for at in range(len(names)) if at not in table.positions]
    if clean(header[0]) == "" and any(map(clean, header)) and len(free) > 1:
        free = [at for at in free if at != 0]  # the row numbers that pandas and R write
    table.locations = [at for at in free if len(free) == 1 or mostly(is_number, sample_at(at))]
    shown = [quote(names[at]) for at in table.locations or range(len(names))]
    listing = ", ".join(shown[:25]) + ", ..." * (len(shown) > 25)
    if len(table.locations) > 1:
        raise LineMatchError(f"Several columns hold numbers: {listing}. Choose with --column.")
    if not table.locations:
        raise LineMatchError(
            f"Found no column of numbers for the locations among {listing}. Name it with --column; "
            "`linematch inspect` shows how each column is read."
        )
    table.notes += [f"Read locations from column {listing}."] * (names != ["1"])
    return table


def sample_of(cells: pd.Series) -> list[str]:
    """Return the cleaned texts of the first cells that are not null."""
    first = cells.head(SAMPLE_ROWS).dropna()
    return list(map(clean, first if len(first) else cells.dropna().head(SAMPLE_ROWS)))


def mostly(test: Callable[[str], bool], cells: Iterable[object]) -> bool:
    """Say whether at least half of the cells that are not missing pass."""
    texts = [text for text in map(clean, cells) if not is_missing(text)]
    return bool(texts) and 2 * sum(map(test, texts)) >= len(texts)


def _find_parts(wanted: Sequence[str], names: list[str]) -> list[int]:
    """Find the columns of a time, which may be written as day+clock."""
    keys = set(map(name_key, names))
    parts = ([name] if name_key(name) in keys else name.split("+") for name in wanted)
    return [_find(part, names) for each in parts for part in each]


def _find(wanted: str, names: list[str]) -> int:
    found = [at for at, name in enumerate(names) if name == wanted]
    found = found or [at for at, name in enumerate(names) if name_key(name) == name_key(wanted)]
    if len(found) > 1:
        positions = " or ".join(str(at + 1) for at in found[:10])
        raise LineMatchError(
            f"Several columns are called {wanted!r}. Give the position of one: {positions}."
        )
    if found or (wanted.strip().isdecimal() and 1 <= int(wanted) <= len(names)):
        return found[0] if found else int(wanted) - 1
    if all(name == str(at + 1) for at, name in enumerate(names)):
        raise LineMatchError(
            f"Unknown column {wanted!r}: the data has no header. "
            f"Give a position from 1 to {len(names)}."
        )
    is_garbled = not wanted.isascii() and not all(name.isascii() for name in names)
    hint = " If the file's names look garbled, give its --encoding." * is_garbled
    if len(names) == 1 and name_key(wanted) in name_key(names[0]):
        hint += " If the columns are split wrongly, give --delimiter."
    raise LineMatchError(f"{unknown_name('column', wanted, [name[:80] for name in names])}{hint}")


def distinct(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Return each cell's position among the distinct texts, so that each is parsed once.

    The texts are cleaned, and indexed by the row in which each first appears. A null is "".
    """
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        cells = cells.map(str, na_action="ignore")  # True and 1 are equal, and lists unhashable
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    # Codes are given in order of appearance, so a new text raises the running maximum.
    newest = (codes == len(values) - 1).argmax() if len(values) else 0
    first = np.maximum.accumulate(codes[: newest + 1]).searchsorted(np.arange(len(values)))
    texts = list(map(clean, np.where(pd.isna(values), "", np.asarray(values, dtype=object))))
    return codes, pd.Series(texts, index=cells.index[first], name=cells.name, dtype=object)
