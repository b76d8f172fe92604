"""What a comparison gives, and the options that all of its tables share."""

from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..scoring.summary import Row
from .breakdown import Breakdown

if TYPE_CHECKING:
    from .table import Table


class Options(NamedTuple):
    """What all tables of a comparison share. `compare` describes all but the last two.

    Attributes:
        is_sweep: Whether the tables differ in their wait cost, and not in n.
        breaks_down: Whether to work out the `breakdowns` that a report draws.
    """

    episodes: int | None
    seed: int
    optimum: bool
    executor: Executor | None
    threads: int
    is_sweep: bool
    breaks_down: bool = False


class Recorded(NamedTuple):
    """A policy that has already played, in its author's own loop, with its scores."""

    scores: Any
    description: str
    tick: float | None
    training_seed: int


class EpisodeCosts(NamedTuple):
    """One agent's cost in each episode. `optima` is NaN where there are none."""

    agent: str
    n: int
    wait_cost: float
    training_seed: int
    costs: np.ndarray
    optima: np.ndarray


@dataclass
class Comparison:
    """The rows of a comparison, what a reader of them should know, and the costs behind them."""

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    episodes: list[EpisodeCosts] = field(default_factory=list)
    breakdowns: list[Breakdown] = field(default_factory=list)

    def extend(self, other: "Comparison") -> None:
        self.rows += other.rows
        self.notes += other.notes
        self.episodes += other.episodes
        self.breakdowns += other.breakdowns

    def frame(self) -> "Table":
        from .table import Table

        table = Table(self.rows).astype({"ratio": float, "mean_opt": float})
        table.attrs["notes"] = list(map(str, self.notes))  # a stored table opens without LineMatch
        table._episodes = tuple(self.episodes)
        return table


def episode_rows(episodes: "list[EpisodeCosts] | tuple[EpisodeCosts, ...]") -> list[Row]:
    """Return a row for each agent and episode."""
    return [
        {
            "agent": each.agent,
            "n": each.n,
            "wait_cost": each.wait_cost,
            "training_seed": each.training_seed,
            "episode": episode,
            "cost": cost,
            "optimum": None if np.isnan(optimum) else optimum,
        }
        for each in episodes
        for episode, (cost, optimum) in enumerate(
            zip(each.costs.tolist(), each.optima.tolist(), strict=True)
        )
    ]
