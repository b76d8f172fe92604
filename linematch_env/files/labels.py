"""Read the columns that say who may meet whom: groups, players, and limits on the partner."""

from collections import Counter
from numbers import Real

import numpy as np
import pandas as pd

from .cells import counted, fold, is_missing, quote
from .naming import may_be_players
from .numbers import parse_numbers
from .options import Labels
from .table import SAMPLE_ROWS, Table, for_shell

BUSY_PLAYER = 0.2  # the share of rows under one name, beyond which it may stand for anybody
FEW_ROWS = 50  # in a shorter log, any player may have such a share, and any group be small
NO_LABEL = "(none)"  # what a report calls the group of the rows that name none


def read_labels(cells: pd.Series, as_is: bool = False) -> Labels:
    """Give the texts of the cells. An empty cell has no label.

    Unless they are taken `as_is`, those that differ only in case or spacing are spelled as the
    first of them.
    """
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        cells = cells.map(_text_of, na_action="ignore")  # True and 1 are equal; lists unhashable
    codes, values = pd.factorize(cells)
    # The last entry serves the code -1, which pandas gives to a null.
    texts = np.array([*map(_text_of, values.tolist()), ""], dtype=object)
    keys = texts if as_is or cells.dtype.kind in "iufmM" else np.array([*map(fold, texts)], object)
    merged = pd.factorize(keys)[0]
    firsts = np.unique(merged, return_index=True)[1]
    return Labels(merged[codes], [texts[at] if keys[at] else None for at in firsts])


def _text_of(value: object) -> str:
    """Write a value of a typed table as a text file would. A gap turns pandas' 17 into 17.0."""
    if isinstance(value, Real) and not isinstance(value, bool | int) and float(value).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).strip()


def read_groups(table: Table) -> Labels:
    """Return the group of each row, which is named as "EU / ranked" if several columns make it."""
    columns = [table.cells[at] for at in table.groups]
    parts = [read_labels(cells, "labels" in table.as_is) for cells in columns]
    for cells, part in zip(columns, parts, strict=True):
        if blank := _counts(part)[None]:
            table.notes.append(
                f"Column {cells.name!r} is empty in {counted(blank, table.unit)}, which form a "
                "group of their own."
            )
    groups = parts[0] if len(parts) == 1 else _combined(parts)
    rows, count = len(groups.codes), len(_counts(groups))
    if rows >= FEW_ROWS and 2 * count > rows:
        table.ask(
            "groups",
            f"--group-column makes {count:,} groups of {counted(rows, table.unit)}, so few can "
            "meet. For ids, use --player-column.",
        )
    return groups


def _combined(parts: list[Labels]) -> Labels:
    def shown(text: str | None) -> str:  # quotes keep "a / b" and "c" apart from "a" and "b / c"
        return repr(text) if text and "/" in text else text or NO_LABEL

    codes, found = pd.MultiIndex.from_arrays([part.codes for part in parts]).factorize()
    names = (zip(parts, positions, strict=True) for positions in found)
    return Labels(codes, [" / ".join(shown(x.texts[at]) for x, at in name) for name in names])


def read_players(cells: pd.Series, table: Table) -> Labels:
    if cells.dtype.kind == "f":
        is_rounded = np.abs(cells.to_numpy(np.float64, na_value=0.0)) > 2**53
        table.refuse(cells, is_rounded, "an id that a float has rounded. Read the ids as text.")
    players = read_labels(cells, as_is := "labels" in table.as_is)
    for at, text in enumerate(players.texts):
        if text is not None and is_missing(text) and not as_is:
            players.texts[at] = None
            table.notes.append(
                f"Took {quote(text)} in column {cells.name!r} for an unnamed player."
            )
    counts = _counts(players)
    del counts[None]
    (label, most), (_, second) = [*counts.most_common(2), (None, 0), (None, 0)][:2]
    if len(cells) >= FEW_ROWS and most > max(BUSY_PLAYER * len(cells), 3 * second):
        table.ask(
            "players",
            f"Column {cells.name!r} holds {quote(label)} in {counted(most, table.unit)}, which as "
            f"one player's would never meet. Give --missing {for_shell(f'{cells.name}={label}')} "
            "if it stands for anybody.",
        )
    return players


def unused_players(table: Table) -> str | None:
    """Return a column that was not chosen, and by which somebody would meet themself."""
    is_whole = len(table.cells[table.locations[0]]) < SAMPLE_ROWS / 2  # else repeats may come later
    for name, sample in table.likely_players.items():
        counts = _counts(read_labels(pd.Series(sample, dtype=object)))
        known = [count for text, count in counts.items() if text and not is_missing(text)]
        if may_be_players(len(known), len(sample)) and (max(known) > 1 or not is_whole):
            return name
    return None


def _counts(labels: Labels) -> Counter[str | None]:
    counts = np.bincount(labels.codes, minlength=len(labels.texts)).tolist()
    totals: Counter[str | None] = Counter()
    for text, count in zip(labels.texts, counts, strict=True):
        totals[text] += count
    return +totals


def read_limits(table: Table, ratings: np.ndarray) -> np.ndarray:
    """Return the least and the most rating that each row accepts. A blank is no limit."""
    limits = np.full((len(ratings), 2), (-np.inf, np.inf))
    for at, role in enumerate(("lowest", "highest")):
        if (cells := table.cells_of(role)) is not None:
            values = parse_numbers(cells, table, may_be_infinite=True)
            np.copyto(limits[:, at], values, where=~np.isnan(values))
    lowest, highest = limits.T
    if (is_reversed := lowest > highest).any():
        above = f"which is above that row's upper limit, {highest[is_reversed.argmax()]:g}."
        remedy = "Correct it, or give --accepts-columns with the lower limit first."
        table.refuse(table.cells[table.roles["lowest"]], is_reversed, f"{above} {remedy}")
    if np.mean((ratings < lowest) | (ratings > highest)) > 0.5:
        table.ask(
            "limits",
            f"Most {table.unit}s do not accept their own rating. --accepts-columns takes the "
            "partner's least and most rating, and not a difference from one's own.",
        )
    return limits
