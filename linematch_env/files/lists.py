"""Spread a column whose cells are lists, such as GeoJSON's coordinates, over several columns."""

import copy
import re

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import name_key, quote
from .options import Options

MOST_ITEMS = 10_000
_LISTS = (list, tuple, np.ndarray)


def with_lists_spread(frame: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, Options]:
    """Add the columns `name.1`, `name.2`, ... for each column of lists that --column names.

    The options that are returned ask for all of those, where the user named the whole list.
    """
    positions = {name_key(name): at for at, name in enumerate(frame.columns)}
    chosen: list[str] = []
    for wanted in options.column:
        whole = wanted if name_key(wanted) in positions else re.sub(r"\.\d+$", "", wanted)
        at = positions.get(name_key(whole))
        if at is None or (items := _items_of(frame.iloc[:, at])) is None:
            chosen.append(wanted)
            continue
        names = [f"{frame.columns[at]}.{number}" for number in range(1, items.shape[1] + 1)]
        if wanted == whole and len(names) in (2, 3) and name_key(whole).endswith("coordinates"):
            axes = ("longitude", "latitude", "altitude")  # the order of GeoJSON
            names = [f"{name} ({axis})" for name, axis in zip(names, axes, strict=False)]
        chosen += names if wanted == whole else [wanted]
        if names[0] not in frame.columns:
            frame = pd.concat([frame, items.set_axis(names, axis=1)], axis=1)
    options = copy.copy(options)
    options.column = tuple(chosen)
    return frame, options


def _items_of(cells: pd.Series) -> pd.DataFrame | None:
    """Return a column for each item of the lists, or None if the cells are no lists."""
    first = next(iter(cells.dropna()), None) if cells.dtype == object else None
    if not isinstance(first, _LISTS) or not 0 < len(first) <= MOST_ITEMS:
        return None
    rows = []
    for number, (cell, is_null) in enumerate(zip(cells, cells.isna(), strict=True), 1):
        if not is_null and not (isinstance(cell, _LISTS) and len(cell) == len(first)):
            raise LineMatchError(
                f"Row {number} of column {cells.name!r} holds {quote(cell)}, where the first has a "
                f"list of {len(first)}. Correct or remove it."
            )
        rows.append([None] * len(first) if is_null else list(cell))
    return pd.DataFrame(rows, cells.index, dtype=object)
