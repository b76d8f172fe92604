"""What a variant's `summarise` takes and gives."""

from collections.abc import Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

ScoresT = TypeVar("ScoresT")
Row = dict[str, Any]  # of a table, by the name of each column
Figures = Mapping[str, list[float]]  # for some columns, the figure of each training seed


class Entry(NamedTuple, Generic[ScoresT]):
    """What one row of a table is made from.

    Attributes:
        label: The agent's name in the table.
        scores: Those of the agent; or of each training seed, if the row stands for several.
        is_starred: Whether it was told the distribution, or tuned itself on it.
        tick, spec: In a queue, the tick that it played with, and its name with all its constants.
    """

    label: str
    scores: list[ScoresT]
    is_starred: bool
    tick: float | None
    spec: str | None


class Summary(NamedTuple):
    """The figures of a table. The first three have an item for each entry.

    Attributes:
        rows: The table's rows.
        figures: What each training seed reached, by which the intervals are then widened.
        episode_costs: For each training seed, its cost in each episode.
        optima: Each episode's offline optimum, or NaN.
    """

    rows: list[Row]
    figures: list[Figures]
    episode_costs: list[list[np.ndarray]]
    optima: np.ndarray
