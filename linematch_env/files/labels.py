"""Read the columns that say who may meet whom: groups, players, and limits on the partner."""

from collections import Counter
from numbers import Real

import numpy as np
import pandas as pd

from .cells import counted, fold, is_missing, quote
from .numbers import parse_numbers
from .options import Labels
from .table import Table

BUSY_PLAYER = 0.2  # the share of rows under one name that is worth a note
FEW_ROWS = 50  # in a shorter log, any player may have such a share


def read_labels(cells: pd.Series) -> Labels:
    """Take each cell's text as it is, but for spaces around it. An empty cell has no label."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        cells = cells.map(_text_of, na_action="ignore")  # True and 1 are equal; lists unhashable
    codes, values = pd.factorize(cells)
    # The last entry serves the code -1, which pandas gives to a null.
    texts = np.array([*map(_text_of, values.tolist()), ""], dtype=object)
    merged, distinct = pd.factorize(texts)
    return Labels(merged[codes], [text or None for text in distinct])


def _text_of(value: object) -> str:
    """Write a value of a typed table as a text file would. A gap turns pandas' 17 into 17.0."""
    if isinstance(value, Real) and not isinstance(value, bool | int) and float(value).is_integer():
        return str(int(value))  # type: ignore[call-overload]
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).strip()


def read_groups(cells: pd.Series, table: Table) -> Labels:
    groups = read_labels(cells)
    counts = _counts(groups)
    if blank := counts.pop(None, 0):
        table.notes.append(
            f"Column {cells.name!r} is empty in {counted(blank, table.unit)}, which form a group "
            "of their own."
        )
    spellings: dict[str, str] = {}
    for label in map(str, counts):
        if (other := spellings.setdefault(fold(label), label)) != label:
            table.notes.append(
                f"In column {cells.name!r}, {quote(other)} and {quote(label)} are different groups."
            )
            break
    if len(cells) > 2 and 2 * len(counts) > len(cells):
        table.notes.append(
            f"Column {cells.name!r} has {len(counts):,} groups in "
            f"{counted(len(cells), table.unit)}, so few can meet. For ids, use --player-column."
        )
    return groups


def read_players(cells: pd.Series, table: Table) -> Labels:
    if cells.dtype.kind == "f":
        is_rounded = np.abs(cells.to_numpy(np.float64, na_value=0.0)) > 2**53
        table.refuse(cells, is_rounded, "an id that a float has rounded. Read the ids as text.")
    players = read_labels(cells)
    for label, count in _counts(players).items():
        is_busy = count > BUSY_PLAYER * len(cells) and len(cells) >= FEW_ROWS
        if label is not None and count > 1 and (is_busy or is_missing(label)):
            table.notes.append(
                f"Took {quote(label)} in column {cells.name!r} for one player, so its "
                f"{counted(count, table.unit)} never meet. For an unnamed player, leave the cell "
                "empty."
            )
    return players


def _counts(labels: Labels) -> Counter[str | None]:
    counts = np.bincount(labels.codes, minlength=len(labels.texts)).tolist()
    return +Counter(dict(zip(labels.texts, counts, strict=True)))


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
        table.notes.append(
            f"Most {table.unit}s do not accept their own rating. --accepts-columns takes the "
            "partner's least and most rating, and not a difference from one's own."
        )
    return limits
