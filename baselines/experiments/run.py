"""What every experiment is given, and how it plays agents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from linematch_env.evaluation.compare import run_comparison
from linematch_env.problem.env_ids import make_scenario
from linematch_env.scoring.summary import Row

LEARNED = ("value", "ppo")
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Run:
    """The options of `linematch reproduce` that every experiment receives.

    Attributes:
        quick: Whether to play smaller and fewer episodes.
        seed: Fixes the instances and the agents' choices.
        learned: Whether the shipped learned agents take part.
    """

    quick: bool = False
    seed: int = 0
    learned: bool = True

    def pick(self, quick: Choice, full: Choice) -> Choice:
        return quick if self.quick else full

    def admit(self, agents: Sequence[str]) -> list[str]:
        """Return those of `agents` that take part."""
        return [agent for agent in agents if self.learned or agent not in LEARNED]

    def play(
        self, agents: Sequence[str], arrivals: str, n: int, episodes: int, **setting: Any
    ) -> list[Row]:
        """Return the rows of `linematch compare`, each with its arrivals and setting."""
        admitted = self.admit(agents)
        if not admitted:
            return []
        scenario = make_scenario(n=n, arrivals=arrivals, **setting)
        rows = run_comparison(admitted, [scenario], episodes, self.seed, progress=True).rows
        return [{"arrivals": arrivals} | setting | row for row in rows]


def select(rows: Sequence[Row], **wanted: Any) -> list[Row]:
    """Return the rows that have the wanted values."""
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def distinct(rows: Sequence[Row], key: str) -> list[Any]:
    """Return the values of a column, in order of appearance."""
    return list(dict.fromkeys(row[key] for row in rows))
