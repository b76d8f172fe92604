"""What every format's reader hands on: the chosen columns, not yet converted."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import quote


@dataclass
class Table:
    """The chosen columns of a source.

    Each Series bears its column's name and is indexed by the row numbers that the user sees.

    Attributes:
        locations: The location columns.
        side: The side column, if one was asked for.
        time: The time column, if one was asked for.
        notes: What the user should be told so far.
        unit: What messages call a row.
        decimal: The decimal mark, if it is known.
        doubt_points: Whether 1.500 may well mean 1500, as in a file with semicolons.
    """

    locations: list[pd.Series]
    side: pd.Series | None
    time: pd.Series | None
    notes: list[str] = field(default_factory=list)
    unit: str = "row"
    decimal: str | None = None
    doubt_points: bool = False

    def place(self, cells: pd.Series, where: np.ndarray) -> str:
        """Name the first cell that the mask `where` marks."""
        return f"{self.unit.capitalize()} {cells.index[where.argmax()]} of column {cells.name!r}"

    def refuse(self, cells: pd.Series, where: np.ndarray, reason: str) -> None:
        """Raise for the first cell that the mask `where` marks, if there is one."""
        if where.any():
            cell = quote(cells.iloc[int(where.argmax())])
            raise LineMatchError(f"{self.place(cells, where)} holds {cell}, {reason}")


def distinct(cells: pd.Series) -> tuple[np.ndarray, pd.Series]:
    """Reduce a column to its distinct texts, so that each is parsed once.

    Returns:
        Each cell's position among the texts, and the texts, indexed by the row in which each
        first appears. A null becomes the empty text.
    """
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        cells = cells.map(str, na_action="ignore")  # True and 1 are equal, and lists unhashable.
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    # Codes are given in order of appearance, so a new text raises the running maximum.
    first = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    texts = np.where(pd.isna(values), "", np.asarray(values, dtype=object))
    return codes, pd.Series(texts, index=cells.index[first], name=cells.name, dtype=object)
